"""Solves a sequence of slowly changing linear systems, keeping each factor for as long as it pays."""

from collections.abc import Callable
from math import sqrt
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, inner
from ..errors import Reason, Stop
from .factors import Inverse, Sparsity

# A factor costs this many iterations times √unknowns: a count and not a clock, so that a run repeats exactly.
FACTOR_COST = 0.25
SINGULAR = Reason.SINGULAR, "a linear system has no solution, as the mesh has degenerated"
MOST_ITERATIONS = 12  # a preconditioner that needs more is stale
HIGHEST_ORDER = 4  # of extrapolation; beyond it, rounding and solver errors grow faster than the gain


class System(NamedTuple):
    """A matrix, as what applies it and what factors it."""

    apply: Callable[[Floats], Floats]
    factor: Callable[[bool], Inverse]  # takes `careful`


class Tolerance(NamedTuple):
    """The error allowed in a solution: a root mean square, or a share of the solution if that is more."""

    absolute: float = 0.0
    relative: float = 1e-12


class LinearSolver:
    """Generalised conjugate residuals, preconditioned by the factor of an earlier matrix.

    With `direct`, every matrix is factored and nothing is iterated. If `careful`, no factor is in single precision.
    """

    def __init__(self, *, direct: bool, careful: bool = False) -> None:
        self.direct = direct
        self.sparsity: Sparsity | None = None  # of the last matrix, for whoever cannot tell that it stays the same
        self._inverse: Inverse | None = None
        self._factored: System | None = None
        self._careful = direct or careful
        self._spent = self._solves = 0

    def forget(self) -> None:
        """Drop the factor, as the next matrix will be far from the last."""
        self._inverse = None

    def solve(self, system: System, load: Floats, tolerance: Tolerance, guess: Floats | None = None) -> Floats:
        """Try the kept factor, then a new one, then one in double precision."""
        for _ in range(3):
            try:
                solution = self._attempt(system, load, tolerance, guess)
            except np.linalg.LinAlgError:
                solution, self._factored = None, system
            if solution is not None:
                return solution
            self._careful |= self._factored is system
            self.forget()
        raise Stop(*SINGULAR)

    def _attempt(self, system: System, load: Floats, tolerance: Tolerance, guess: Floats | None) -> Floats | None:
        if self._inverse is None or (self.direct and self._factored is not system):
            self._inverse = None  # frees the old factor before the new one takes its memory
            self._inverse, self._factored = system.factor(self._careful), system
            self._spent, self._solves = max(10, round(FACTOR_COST * sqrt(load.size))), 0
        if self.direct:
            return self._inverse(load)
        solution, iterations = _iterate(system.apply, self._inverse, load, tolerance, guess)
        self._spent += iterations
        self._solves += 1
        if solution is not None and iterations > max(1, self._spent / self._solves) and self._factored is not system:
            self.forget()  # a new factor now lowers the mean cost of a solve
        return solution


def _iterate(
    apply: Callable[[Floats], Floats], inverse: Inverse, load: Floats, tolerance: Tolerance, guess: Floats | None
) -> tuple[Floats | None, int]:
    solution = np.zeros_like(load) if guess is None else guess.copy()
    residual = load.copy() if guess is None else load - apply(solution)
    searched: list[tuple[Floats, Floats]] = []
    gain = np.inf  # from a residual to the error that it stands for
    for iteration in range(MOST_ITERATIONS + 1):
        size = sqrt(inner(residual, residual))
        allowed = max(tolerance.absolute * sqrt(load.size), tolerance.relative * sqrt(inner(solution, solution)))
        if size == 0 or gain * size <= allowed:
            return solution, iteration
        direction = inverse(residual / size)  # of unit size, to stay in the range of single precision
        gain = sqrt(inner(direction, direction))
        image = apply(direction)
        for earlier_direction, earlier_image in searched:
            overlap = inner(image, earlier_image)
            direction -= overlap * earlier_direction
            image -= overlap * earlier_image
        length = sqrt(inner(image, image))
        if not 0 < length < np.inf:
            break
        direction /= length
        image /= length
        searched.append((direction, image))
        step = inner(residual, image)
        solution += step * direction
        residual -= step * image
    return None, MOST_ITERATIONS


class Extrapolation:
    """Guesses the next of a sequence of arrays by Newton's backward differences, while they shrink."""

    def __init__(self) -> None:
        self._differences: list[Floats] = []

    def add(self, value: Floats) -> None:
        differences, size = [value], np.inf
        for earlier in self._differences[:HIGHEST_ORDER]:
            difference = differences[-1] - earlier
            last, size = size, inner(difference, difference)
            if size >= last:
                break
            differences.append(difference)
        self._differences = differences

    def guess(self) -> Floats | None:
        return sum(self._differences[1:], self._differences[0]) if self._differences else None
