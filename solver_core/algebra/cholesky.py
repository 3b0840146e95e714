"""Cholesky's factor of a sparse positive definite matrix, by supernodes in an order of minimum degree.

On a shape with limbs that takes a twentieth of the work of a band, and the unknowns may come in any order.
"""

from collections.abc import Callable

import numpy as np

from .. import graph_loops
from ..arrays import Floats, Indices
from . import cholesky_loops


class Cholesky:
    """It factors any matrix whose entries lie at these places, each named once. Only the lower half is read."""

    def __init__(self, rows: Indices, columns: Indices, size: int) -> None:
        self._stored = np.flatnonzero(rows >= columns)
        entries = np.array([rows.take(self._stored), columns.take(self._stored)], np.intp)
        graph = graph_loops.neighbours(entries.compress(entries[0] != entries[1], axis=1), size)
        order, firsts, (owners, leaders, lengths) = cholesky_loops.MinimumDegree(*graph).supernodes()
        numbers = np.empty_like(order)
        numbers[order] = np.arange(size)
        runs = graph_loops.sorting_order(owners * size + numbers[leaders])
        leaders, lengths = numbers[leaders[runs]], lengths[runs]
        ends = np.cumsum(lengths)
        filled = np.repeat(leaders + lengths - ends, lengths) + np.arange(ends[-1])
        starts = np.append(0, ends[np.cumsum(np.bincount(owners)) - 1])
        self._supernodes = cholesky_loops.Supernodes(order, firsts, starts, filled)
        self._places = self._supernodes.places(numbers[entries])

    def factor(self, entries: Floats) -> Callable[[Floats], Floats]:
        """What applies the inverse to loads (n,) or (n, m)."""
        supernodes, panels = self._supernodes, np.zeros(self._supernodes.room)
        panels[self._places] = entries.take(self._stored)
        if not supernodes.factor(panels):
            raise np.linalg.LinAlgError("the matrix is not positive definite")

        def solve(load: Floats) -> Floats:
            solutions = [supernodes.solve(panels, np.ascontiguousarray(one, float)) for one in np.atleast_2d(load.T)]
            return solutions[0] if load.ndim == 1 else np.array(solutions).T

        return solve
