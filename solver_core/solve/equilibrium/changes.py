"""Where a branch loses or gains its stability."""

from typing import NamedTuple

import numpy as np

from ...errors import Stop
from .continuation import Continuation, Point
from .extrapolation import Solution

MOST_TRIALS = 4
LOCATED = 2e-3  # of the way


class Solved(NamedTuple):
    point: Point
    solution: Solution

    @property
    def share(self) -> float:
        return float(self.solution.limit(lambda statics: statics.share))

    @property
    def margin(self) -> float:
        return self.solution.margin


def change_between(continuation: Continuation, before: Solved, after: Solved) -> float | None:
    """The share at which the least rate is zero, by false position. None if both are stable, or neither."""
    if before.solution.is_stable == after.solution.is_stable:
        return None
    if folds := [one.share for one in (before, after) if one.point.turns_along_its_least_mode]:
        return folds[0]

    def root() -> float:
        return before.share + (after.share - before.share) * before.margin / (before.margin - after.margin)

    for _ in range(MOST_TRIALS):
        share = root()
        if min(abs(share - before.share), abs(share - after.share)) < LOCATED:
            break
        marks = np.sort([share, 2 * before.point.share - share])
        try:
            *_, point = continuation.stops(before.point, marks)
            trial = Solved(point, continuation.solved(point))
        except Stop:  # the branch point itself may be too singular
            break
        before, after = (trial, after) if trial.margin * before.margin > 0 else (before, trial)
    return root()
