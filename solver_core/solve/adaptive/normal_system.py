"""The adaptive scheme's normal stage, (M + Δt D + Δt H) V = force, which is symmetric and positive definite."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, cg

from ...algebra.factors import Inverse, Sparsity
from ...algebra.linear_solver import MOST_ITERATIONS, LinearSolver, System, Tolerance
from ...arrays import Floats, Mask

Operator = Callable[[Floats], Floats]


class NormalSystem:
    def __init__(
        self, moving: Mask, solver: LinearSolver, diagonal: Floats, sparse: csr_array, dense: Sequence[Operator]
    ):
        """The matrix is the sum of the three. Its sparse part is factored, and is the preconditioner for the rest."""
        self._moving, self._solver, self._dense = moving, solver, dense
        matrix, own = sparse if moving.all() else sparse[moving][:, moving], diagonal[moving]

        def factor(careful: bool) -> Inverse:
            whole = matrix.copy()
            whole.setdiag(matrix.diagonal() + own)
            rows = np.repeat(np.arange(len(own)), np.diff(whole.indptr))
            if not (solver.sparsity and solver.sparsity.has(rows, whole.indices)):
                solver.sparsity = Sparsity(rows, whole.indices, len(own), definite=True)
            # A matrix of fourth order is too ill-conditioned for single precision.
            return solver.sparsity.factor(whole.data, careful=True)

        self._system = System(lambda speed: matrix @ speed + own * speed, factor)

    def response(self, force: Floats, tolerance: Tolerance) -> Floats:
        """(K,): the speed that a normal force in weak form brings about."""

        def apply(speed: Floats) -> Floats:
            everywhere = self._everywhere(speed)
            return sum((dense(everywhere)[self._moving] for dense in self._dense), self._system.apply(speed))

        def solve(load: Floats) -> Floats:
            return self._solver.solve(self._system, load, tolerance)

        load = force[self._moving]
        if not load.any():
            return self._everywhere(load)
        if not self._dense:
            return self._everywhere(solve(load))
        matrix, inverse = (LinearOperator((len(load),) * 2, function, dtype=float) for function in (apply, solve))
        return self._everywhere(cg(matrix, load, rtol=tolerance.relative, maxiter=MOST_ITERATIONS, M=inverse)[0])

    def _everywhere(self, speed: Floats) -> Floats:
        values = np.zeros(len(self._moving))
        values[self._moving] = speed
        return values
