"""The linear flow exp(-tL²) of a sparse Laplacian L, whose eigenvalues are real and not negative."""

from itertools import zip_longest
from math import sqrt

import numpy as np
from numpy.polynomial.chebyshev import chebinterpolate
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..arrays import TINY, Floats, Indices
from . import filters_loops
from .factors import sparse_factor

TERMS_PER_ROOT = 6.0  # a series needs about this many terms, times the square root of the largest eigenvalue of √t L
SMALLEST_TERM = 1e-3  # of the largest one
# A factor costs as much as so many terms times the cube root of the vertices, or as the second number if that is more.
TERMS_PER_FACTOR, FEWEST_TERMS_PER_FACTOR = 16, 200
IMPLICIT_STEPS = 8  # they leave 39% of the wave of which the flow leaves 37%


def spring_laplacian(edges: Indices, springs: Floats, rates: Floats) -> csr_array:
    """Each vertex's rate times the pull of the springs along its `edges` (2, E)."""
    arrays = filters_loops.laplacian(np.ascontiguousarray(edges, np.intp), springs, rates)
    return csr_array(arrays, (len(rates),) * 2)


class LinearFlow:
    """By a Chebyshev series where that is short, and else by backward Euler steps that share one factor."""

    def __init__(self, laplacian: csr_array) -> None:
        laplacian.check_format()
        self.laplacian = laplacian
        columns, starts = laplacian.indices.astype(np.int32, copy=False), laplacian.indptr.astype(np.int32, copy=False)
        # The series gives only the change, and that to `SMALLEST_TERM`, so single precision loses nothing.
        self._rows = laplacian.data.astype(np.float32), columns, starts
        # By Gershgorin's theorem, no eigenvalue is larger.
        sizes = csr_array((np.abs(self._rows[0]), columns, starts), laplacian.shape)
        self._reach = float(np.max(sizes @ np.ones(laplacian.shape[0], np.float32))) + TINY**0.1

    def changes(self, values: Floats, *times: float) -> list[Floats]:
        """What the flow has added to `values` (n, K) at each of the times."""
        return self.responses(np.array([self.laplacian @ row for row in values]), *times)

    def responses(self, loads: Floats, *times: float) -> list[Floats]:
        """The same for the values of which the `loads` (n, K) are the Laplacian."""
        terms = 4 + TERMS_PER_ROOT * sqrt(sqrt(max(times)) * self._reach)
        if terms > max(TERMS_PER_FACTOR * loads.shape[1] ** (1 / 3), FEWEST_TERMS_PER_FACTOR):
            return [self._by_steps(loads.T, time).T for time in times]
        series = np.array(list(zip_longest(*(self._series(time, int(1.5 * terms)) for time in times), fillvalue=0.0)))
        changes = [np.empty(loads.shape) for _ in times]
        for at in range(0, len(loads), 4):
            totals = self._by_series(_in_fours(loads[at : at + 4], 1 / self._reach), series)
            for change, total in zip(changes, totals, strict=True):
                change[at : at + 4] = total[: len(loads) - at]
        return changes

    def averages(self, values: Floats, sweeps: int) -> Floats:
        """Up to four `values` (n, K), after steps that each take away their Laplacian."""
        term, none = _in_fours(values), np.zeros((0, 0), np.float32)
        last = np.zeros_like(term)
        for _ in range(sweeps):
            filters_loops.recur(*self._rows, term, last, (-1.0, 1.0, 0.0), none, none.ravel())
            term, last = last, term
        return term.reshape(-1, 4).T[: len(values)].astype(float)

    def _series(self, time: float, degree: int) -> Floats:
        """Of (exp(-tλ²) - 1) / λ, times the reach. On L x, its error is a share of the change, not of x."""

        def response(places: Floats) -> Floats:
            eigenvalues = 0.5 * self._reach * (1 + places)
            return np.expm1(-time * eigenvalues**2) * (self._reach / eigenvalues)

        shares = chebinterpolate(response, degree)
        return shares[: 1 + np.flatnonzero(np.abs(shares) >= SMALLEST_TERM * np.abs(shares).max())[-1]]

    def _by_series(self, term: Floats, series: Floats) -> Floats:
        """(times, 4, K), for the shares (degrees, times) of Chebyshev's polynomials in 2L / reach - 1."""
        series, scale = series.astype(np.float32), 2 / self._reach
        totals, last = np.outer(series[0], term), np.zeros_like(term)
        for degree, shares in enumerate(series[1:], 1):
            twice, ended = min(degree, 2), int((shares != 0).argmax())  # an earlier time has a shorter series
            filters_loops.recur(*self._rows, term, last, (twice * scale, -twice, -1.0), totals[ended:], shares[ended:])
            term, last = last, term
        return totals.reshape(len(totals), -1, 4).transpose(0, 2, 1)

    def _by_steps(self, loads: Floats, time: float) -> Floats:
        """(I + i√Δt L)⁻¹ has the real part (I + ΔtL²)⁻¹, and as its imaginary part -√Δt L times that."""
        order = reverse_cuthill_mckee(self.laplacian)  # SuperLU's own ordering is slow from a scattered one
        root = sqrt(time / IMPLICIT_STEPS)
        entries = (eye_array(len(order), format="csr") + 1j * root * self.laplacian)[order][:, order].tocoo()
        solve = sparse_factor(entries.data, entries.row, entries.col, len(order))
        loads, change = loads[order], np.zeros(loads.shape)
        for _ in range(IMPLICIT_STEPS):
            solved = solve(loads.astype(complex))
            loads, change = solved.real, change + root * solved.imag
        return change[np.argsort(order)]


def _in_fours(values: Floats, factor: float = 1.0) -> Floats:
    """Up to four fields (n, K), as the loops take them."""
    fields = np.zeros((values.shape[1], 4), np.float32)
    np.multiply(values, factor, out=fields.T[: len(values)])
    return fields.ravel()
