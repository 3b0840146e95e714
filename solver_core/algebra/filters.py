"""The linear flow exp(-tL²) of a sparse Laplacian L, whose eigenvalues are real and not negative."""

from functools import cached_property
from math import sqrt

import numpy as np
from numpy.polynomial.chebyshev import chebinterpolate
from scipy.linalg.blas import daxpy
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..arrays import TINY, Floats
from .factors import sparse_factor

TERMS_PER_ROOT = 6.0  # a series needs about this many terms, times the square root of the largest eigenvalue of √t L
SMALLEST_TERM = 1e-3  # of the largest one
# A factor costs as much as so many terms times the cube root of the vertices, or as the second number if that is more.
TERMS_PER_FACTOR, FEWEST_TERMS_PER_FACTOR = 8, 100
IMPLICIT_STEPS = 8  # they leave 39% of the wave of which the flow leaves 37%


class LinearFlow:
    """By a Chebyshev series where that is short, and else by backward Euler steps that share one factor."""

    def __init__(self, laplacian: csr_array) -> None:
        self.laplacian = laplacian
        # By Gershgorin's theorem, no eigenvalue is larger.
        self._reach = float(np.max(abs(laplacian) @ np.ones(laplacian.shape[0]))) + TINY**0.25

    def changes(self, values: Floats, *times: float) -> list[Floats]:
        """What the flow has added to `values` (n, K) at each of the times."""
        columns = np.ascontiguousarray(values.T)
        terms = 4 + TERMS_PER_ROOT * sqrt(sqrt(max(times)) * self._reach)
        if terms < max(TERMS_PER_FACTOR * len(columns) ** (1 / 3), FEWEST_TERMS_PER_FACTOR):
            changes = self._by_series(columns, [self._series(time, int(1.5 * terms)) for time in times])
        else:
            changes = [self._by_steps(columns, time) for time in times]
        return [np.ascontiguousarray(change.T) for change in changes]

    def _series(self, time: float, degree: int) -> Floats:
        """Of (exp(-tλ²) - 1) / λ. Applied to L x, its error is a share of the change and not of the positions."""

        def response(places: Floats) -> Floats:
            eigenvalues = 0.5 * self._reach * (1 + places)
            return np.expm1(-time * eigenvalues**2) / eigenvalues

        shares = chebinterpolate(response, degree)
        return shares[: 1 + np.flatnonzero(np.abs(shares) >= SMALLEST_TERM * np.abs(shares).max())[-1]]

    def _by_series(self, values: Floats, series: list[Floats]) -> list[Floats]:
        last = self.laplacian @ values
        term, totals = 0.5 * (self._doubled @ last), [shares[0] * last.ravel() for shares in series]
        for degree in range(1, max(map(len, series))):
            if degree > 1:
                following = self._doubled @ term
                following -= last
                last, term = term, following
            for total, shares in zip(totals, series, strict=True):
                if degree < len(shares):
                    daxpy(term.ravel(), total, a=shares[degree])
        return [total.reshape(values.shape) for total in totals]

    @cached_property
    def _doubled(self) -> csr_array:
        """Twice the Laplacian whose eigenvalues are moved to [-1, 1]."""
        return self.laplacian * (4 / self._reach) - 2 * eye_array(self.laplacian.shape[0], format="csr")

    def _by_steps(self, values: Floats, time: float) -> Floats:
        """(I + ΔtL²)⁻¹ is the real part of (I + i√Δt L)⁻¹."""
        order = reverse_cuthill_mckee(self.laplacian)  # SuperLU's own ordering is slow from a scattered one
        matrix = eye_array(len(order), format="csr") + 1j * sqrt(time / IMPLICIT_STEPS) * self.laplacian
        entries = matrix[order][:, order].tocoo()
        solve = sparse_factor(entries.data, entries.row, entries.col, len(order))
        flowed = values[order]
        for _ in range(IMPLICIT_STEPS):
            flowed = solve(flowed.astype(complex)).real
        return flowed[np.argsort(order)] - values
