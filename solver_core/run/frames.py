"""Which states of a run to keep. A frame between two steps is their linear interpolation."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Floats, norm
from ..keyed import Keyed
from ..results import Snapshot
from ..solve.plan import Plan
from .fronts import SWEEP
from .settings import Settings

# A run of unknown length keeps this many positions to choose its frames from, or two for each frame.
POSITIONS_IN_RESERVE = 30_000_000
STEPS_IN_RESERVE = 2_000  # on small meshes; more would not move a frame visibly


def between(earlier: Snapshot, later: Snapshot, share: float) -> Snapshot:
    if not 0 < share < 1:
        return earlier if share <= 0 else later

    def blend(first: Any, second: Any) -> Any:
        mixed = second - first
        mixed *= share
        mixed += first
        return mixed

    return Snapshot(*map(blend, earlier, later))


class EveryStep:
    def __init__(self) -> None:
        self.kept: list[Snapshot] = []

    def add(self, snapshot: Snapshot, motion: float) -> None:
        self.kept.append(snapshot)

    def frames(self) -> Iterable[Snapshot]:
        return self.kept

    def __len__(self) -> int:
        return len(list(self.frames()))


class AtTimes(EveryStep):
    """Equal times up to a known end. A run that stops early keeps those it reached, and its last state."""

    def __init__(self, count: int, end_time: float) -> None:
        super().__init__()
        self._times = np.linspace(0, end_time, count).tolist()
        self._last: Snapshot | None = None

    def add(self, snapshot: Snapshot, motion: float) -> None:
        last, self._last = self._last or snapshot, snapshot
        while len(self.kept) < len(self._times) and (time := self._times[len(self.kept)]) <= snapshot.time:
            share = (time - last.time) / (snapshot.time - last.time) if snapshot is not last else 0.0
            self.kept.append(between(last, snapshot, share)._replace(time=time))

    def frames(self) -> Iterable[Snapshot]:
        ended_between = self._last is not None and self._last.time > self.kept[-1].time
        return [*self.kept, self._last] if ended_between and self._last else self.kept


class Spread(EveryStep):
    """Equal shares of the motion or the time, chosen at the end from a reserve that is thinned as it fills."""

    def __init__(self, count: int, *, by_motion: bool, passage: float = 0.0) -> None:
        """Until the time `passage` a front is on its way."""
        super().__init__()
        self._count, self._by_motion, self._passage = count, by_motion, passage
        self._progress: list[float] = []

    def add(self, snapshot: Snapshot, motion: float) -> None:
        travelled = self._progress[-1] + motion if self.kept else 0.0
        self._progress.append(travelled if self._by_motion or self._passage else snapshot.time)
        self.kept.append(snapshot)
        if len(self.kept) > max(
            2 * self._count, min(STEPS_IN_RESERVE, POSITIONS_IN_RESERVE // len(snapshot.curvature))
        ):
            self._thin()

    def _thin(self) -> None:
        """Drop the states whose loss leaves the smallest gaps, but never two in a row."""
        gaps = np.subtract(self._progress[2::2], self._progress[:-2:2])
        dropped = set((1 + 2 * np.argsort(gaps, kind="stable")[: len(gaps) // 4 + 1]).tolist())
        self.kept = [item for index, item in enumerate(self.kept) if index not in dropped]
        self._progress = [item for index, item in enumerate(self._progress) if index not in dropped]

    def frames(self) -> Iterable[Snapshot]:
        if len(self.kept) < 2:
            return self.kept
        steps = np.arange(len(self.kept))
        # The small second term keeps the times apart where nothing moves.
        progress = np.array(self._progress) / (self._progress[-1] or 1) + 1e-9 * steps / len(steps)
        if self._passage:
            progress = self._paced(progress)
        places = np.interp(np.linspace(0, progress[-1], self._count), progress, steps)
        earlier = np.minimum(places.astype(int), len(steps) - 2)
        return (
            between(self.kept[at], self.kept[at + 1], place - at) for at, place in zip(earlier, places, strict=True)
        )

    def _paced(self, progress: Floats) -> Floats:
        """A front goes evenly, but slows down where it sets a thin limb racing, unless it must keep its time."""
        passed = np.minimum([one.time / self._passage for one in self.kept], 1)
        rest = (progress - progress[passed.argmax()]).clip(0)
        if self._by_motion:
            moves = [norm(new.positions - old.positions).max() for old, new in pairwise(self.kept)]
            strides = np.diff(passed)
            moves = moves * (strides > 0)
            passed[1:] = np.cumsum(np.maximum(strides, moves / (moves.sum() or 1)))
        return SWEEP * passed / (passed[-1] or 1) + (1 - SWEEP) * rest / (rest[-1] or 1)

    def __len__(self) -> int:
        return self._count if len(self.kept) > 1 else 1


def keeper(settings: Settings, plan: Plan, passage: float) -> EveryStep:
    """What keeps the frames that the settings ask for."""
    timed = not plan.until_steady
    clocked = settings.scheme != "adaptive" or settings.is_keyed or passage
    by_time = settings.spacing == "time" or bool(settings.spacing is None and clocked and timed)
    if settings.frames is None:
        return EveryStep()
    if by_time and timed:
        return AtTimes(settings.frames, plan.end_time)
    if settings.front and passage and not settings.spacing:
        return Spread(settings.frames, by_motion=not isinstance(settings.front.origin, Keyed), passage=passage)
    return Spread(settings.frames, by_motion=not by_time)
