"""The convex models that the flow steps with, as an approximate inverse of the Hessian on the constraints."""

from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy.sparse import diags_array

from ...algebra.factors import Sparsity
from ...algebra.linear_solver import SINGULAR
from ...arrays import Floats
from ...energy.membrane import relaxation_time
from ...errors import Stop
from ..adaptive.step import omitted_stiffness
from .neutral import Neutral, neutral_motions
from .statics import Statics

DAMPING = 0.2  # as in the flow


class ConvexModel:
    """A positive definite matrix in the unknowns, with its factor. It serves shapes nearby too. Vectors are rows."""

    def __init__(self, statics: Statics) -> None:
        membrane, moving, surface = statics.membrane, statics.freedom.moving, statics.membrane.surface
        models = [energy.model(membrane) for energy in (*statics.lagrangian.energies, *statics.loads)]
        hessians = [statics.coordinates.reduced(model.stiffness) for model in models if model.stiffness]
        rates = 1 / relaxation_time(membrane.spans)[surface.topology.parts] + DAMPING * omitted_stiffness(membrane)
        masses = diags_array(rates[statics.coordinates.vertices] * statics.coordinates.masses, format="csr")
        scales = diags_array(statics.scales)
        for weight in 2.0 ** np.arange(8):  # some terms take stiffness from bending, on a rough shape too much
            matrix = sum((hessian.matrix for hessian in hessians[1:]), weight * (hessians[0].matrix + masses))
            self.matrix = scales @ (matrix if moving.all() else matrix[moving][:, moving]) @ scales
            entries = self.matrix.tocoo()
            sparsity = Sparsity(entries.row, entries.col, len(statics.scales), definite=True)
            with suppress(np.linalg.LinAlgError):
                self._inverse = sparsity.factor(entries.data, careful=True)
                break
        else:
            raise Stop(*SINGULAR)
        self.springs = np.zeros((0, len(statics.scales)))  # the rest of the matrix is their Gram matrix
        for _, rows, weights in hessians:
            if rows is not None and weights is not None:
                values, vectors = np.linalg.eigh(weights.toarray())
                roots = (vectors * np.sqrt(values.clip(0))).T @ rows
                self.springs = np.vstack([self.springs, (roots[:, moving] * statics.scales)[values > 0]])

    def times(self, vectors: Floats) -> Floats:
        return (self.matrix @ vectors.T).T + vectors @ self.springs.T @ self.springs

    def norm(self, vector: Floats) -> float:
        return float(np.sqrt(vector @ self.times(vector)))

    def solve(self, loads: Floats) -> Floats:
        """Without the springs."""
        return self._inverse(loads.T).T if loads.size else loads


class Preconditioner:
    """The model, bordered with the gradients of the constraints and with the neutral motions."""

    def __init__(self, statics: Statics, model: ConvexModel | None = None, neutral: Neutral | None = None) -> None:
        self.model, self.neutral = model or ConvexModel(statics), neutral or neutral_motions(statics)
        gradients = [statics.reduced(gradient) for gradient in statics.constraint_gradients]
        self._count, self._rigid = len(gradients), np.vstack([*gradients, self.neutral.motions])
        self._border = np.vstack([self._rigid, self.model.springs])
        self._responses = self.model.solve(self._border)
        compliance = self._responses @ self._border.T + np.diag(np.arange(len(self._border)) >= len(self._rigid))
        self._stiffness = np.linalg.pinv(compliance, 1e-14, hermitian=True)

    def __call__(self, loads: Floats) -> Floats:
        """The response that keeps the constraints."""
        return self.model.solve(loads) - loads @ self._responses.T @ self._stiffness @ self._responses

    def restoring(self, misses: Floats) -> Floats:
        """The smoothest move that cancels the misses."""
        return -misses @ self._stiffness[: self._count] @ self._responses

    def multipliers(self, residual: Floats) -> Floats:
        """The changes of the multipliers that cancel most of the residual."""
        return -self._stiffness[: self._count] @ (self._responses @ residual)

    def projected(self, vectors: Floats) -> Floats:
        """Without what breaks a constraint or is neutral."""
        return vectors - vectors @ self._basis @ self._basis.T

    @cached_property
    def _basis(self) -> Floats:
        return np.linalg.qr(self._rigid.T)[0]
