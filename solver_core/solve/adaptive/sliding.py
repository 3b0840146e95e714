"""How the vertices of a membrane with free rims or borders move: so as to strain it least.

Unlike the displacement's gradient, the strain ignores turning, so a sheet keeps its outline as it curls.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack

from ...algebra.factors import Inverse, definite_inverse
from ...algebra.linear_solver import SINGULAR
from ...arrays import Floats, Mask, cross, dot, unit
from ...energy import bending
from ...energy.membrane import Membrane
from ...energy.terms import Model
from ...energy.unknowns import WithSlips
from ...errors import Stop
from .motion import Motion
from .normal_system import Operator

FRICTION = (
    0.01  # over a squared radius. It decides the slides that strain nothing, as that of a flat sheet in its plane.
)


class Sliding(Motion):
    """The slips of taut lines are given to the slide. The others are what a force on the outline adds to it."""

    def __init__(self, unknowns: WithSlips, moving: Mask, near: "Sliding | None" = None) -> None:
        """The factor of one that is `near`, as for a finite difference, serves with one refinement."""
        self._membrane = membrane = unknowns.membrane
        self._surface, self._unknowns, slips = membrane.surface, unknowns, unknowns.slips
        surface, self._count = membrane.surface, len(moving)
        self._given = slips if unknowns.taut else 0 * slips
        self._loose = np.concatenate([0 * moving, *[moving] * (surface.dimension - 1)]) > self._given.sum(axis=1)
        self._axes = _axes(membrane)
        self._strains = self._linear_strains()
        friction = FRICTION * surface.barycentric_areas / surface.part_radii[surface.topology.parts] ** 2
        self._friction = np.tile(friction, surface.dimension)[self._loose]
        self._gram = None if near else csr_array(self._strains.T @ self._strains)
        self._inverse: Inverse = partial(self._refined, near._inverse) if near else self._factored()
        self._swellings = np.zeros((0, self._loose.sum()))
        if not unknowns.taut and slips.shape[1]:
            outlines = slips[self._loose].T.toarray()
            loads = outlines * unknowns.lengths[self._loose]
            responses = self._inverse(loads)
            self._swellings = outlines @ loads.T @ np.linalg.pinv(responses @ loads.T) @ responses

    def displacement(self, normal: Floats) -> Floats:
        amounts = self._given @ normal[self._count :]
        amounts[: self._count] = normal[: self._count]
        amounts = self._completed(amounts)
        if len(self._swellings):
            amounts[self._loose] += normal[self._count :] @ self._swellings
        return self._in_space(amounts)

    def transposed(self, force: Floats) -> Floats:
        forces = self._in_frames(force)
        left = forces - self._stresses(self._everywhere(self._inverse(forces[self._loose])))
        slips = self._swellings @ forces[self._loose] if len(self._swellings) else left @ self._given
        return np.append(left[: self._count], slips)

    def following(self, led: Floats) -> Floats:
        return self._in_space(self._completed(self._in_frames(led)))

    def second_stage(self, displacement: Floats, bgn_share: float) -> Floats:
        """Takes out the strain of second order, by which a sheet would grow as it turns."""
        slopes = np.einsum("acj,icj->aij", self._slopes, self._surface.at_corners(displacement))
        first, second, weights = self._components
        squares = 0.5 * (slopes[first] * slopes[second]).sum(axis=1) * weights
        amounts = np.zeros(len(self._loose))
        amounts[self._loose] = -self._inverse((squares.ravel() @ self._strains)[self._loose])
        return displacement + self._in_space(amounts)

    def stiffnesses(self, models: Sequence[Model]) -> list[Operator]:
        """PᵀHP, less what the models have of it: for bending, and for those that feel slides."""
        membrane, unknowns, entries = self._membrane, self._unknowns, bending.jacobian(self._membrane)
        by_positions = hstack([membrane.pattern.matrix(component) for component in entries], "csr")
        by_unknowns = bending.along_frames(membrane, entries) @ unknowns.basis
        felt = [model.stiffness for model in models if model.feels_slides and model.stiffness]
        reduced = [unknowns.reduced(hessian).matrix for hessian in felt]

        def added(values: Floats) -> Floats:
            displacement = self.displacement(values)
            force = (by_positions.T @ (by_positions @ displacement.ravel())).reshape(displacement.shape)
            force = sum((self._in_space(hessian.matrix @ self._in_frames(displacement)) for hessian in felt), force)
            modelled = sum((matrix @ values for matrix in reduced), by_unknowns.T @ (by_unknowns @ values))
            return self.transposed(force) - modelled

        return [added]

    def _factored(self) -> Inverse:
        assert self._gram is not None
        try:
            return definite_inverse(self._gram[self._loose][:, self._loose] + diags_array(self._friction))
        except np.linalg.LinAlgError:
            raise Stop(*SINGULAR) from None

    def _refined(self, inverse: Inverse, loads: Floats) -> Floats:
        first = inverse(loads)
        return first + inverse(
            loads - self._stresses(self._everywhere(first))[..., self._loose] - self._friction * first
        )

    def _stresses(self, amounts: Floats) -> Floats:
        """(..., dK): the derivative of half the squared strain. For a few of them the matrix is not worth forming."""
        return (self._strains.T @ (self._strains @ amounts.T) if self._gram is None else self._gram @ amounts.T).T

    def _everywhere(self, slides: Floats) -> Floats:
        amounts = np.zeros((*slides.shape[:-1], len(self._loose)))
        amounts[..., self._loose] = slides
        return amounts

    def _linear_strains(self) -> csr_array:
        """(components × J, dK): each times the root of its cell's measure."""
        surface, cells = self._surface, self._surface.topology.cells
        self._slopes = np.einsum("aij,icj->acj", self._axes, surface.hat_gradients)
        first, second = np.triu_indices(len(self._axes))
        weights = np.sqrt(np.where(first == second, 1, 2)[:, None] * surface.measures)
        self._components = first, second, weights
        moves = np.einsum("aij,wicj->awcj", self._axes, surface.at_corners(self._membrane.frames))
        entries = np.empty((len(first), cells.shape[1], len(cells), len(cells)))
        for own, one, other, weight in zip(entries, first, second, 0.5 * weights, strict=True):
            own.transpose(1, 2, 0)[:] = moves[one] * (weight * self._slopes[other]) + moves[other] * (
                weight * self._slopes[one]
            )
        columns = np.broadcast_to(cells.T[:, None] + self._count * np.arange(len(cells))[:, None], entries.shape)
        starts = np.arange(0, entries.size + 1, len(cells) ** 2)
        return csr_array((entries.ravel(), columns.ravel(), starts), (weights.size, len(self._loose)))

    def _completed(self, amounts: Floats) -> Floats:
        amounts[self._loose] = -self._inverse(self._stresses(amounts)[self._loose])
        return amounts

    def _in_space(self, amounts: Floats) -> Floats:
        return dot(self._membrane.frames, amounts.reshape(-1, 1, self._count))

    def _in_frames(self, vectors: Floats) -> Floats:
        return np.einsum("wik,ik->wk", self._membrane.frames, vectors).ravel()


def _axes(membrane: Membrane) -> Floats:
    """(d - 1, d, J): orthonormal, in each cell."""
    first = unit(membrane.surface.sides[:, 0])
    return first[None] if len(first) == 2 else np.array([first, cross(membrane.surface.cell_normals, first)])
