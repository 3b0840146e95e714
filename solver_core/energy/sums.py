"""Energies that are functions of sums over small stencils. They give their value, and the derivatives follow."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import bsr_array, csr_array, diags_array, vstack

from ..algebra.jets import Jet, cross, norm
from ..arrays import Floats, Indices, sum_by
from .membrane import Membrane
from .terms import Energy, Hessian, Model


class SumEnergy(Energy):
    """Σ f(S₁, S₂, …) over groups, where each S is a sum over the group's n stencils of s vertices.

    Unless overridden, the stencils are the cells, and the groups are the parts.
    """

    @abstractmethod
    def summands(self, membrane: Membrane, points: Any) -> Sequence[Any]:
        """(n,) for each S, from the stencils' `points` (d, s, n). Those are an array or a jet."""

    @abstractmethod
    def of_sums(self, membrane: Membrane, *sums: Any) -> Any:
        """f of each group."""

    def stencils(self, membrane: Membrane) -> Indices:
        """(s, n)"""
        return membrane.surface.topology.cells

    def groups(self, membrane: Membrane) -> Indices:
        """(K,). A stencil belongs to the group of its first vertex."""
        return membrane.surface.topology.parts

    def value(self, membrane: Membrane) -> Floats:
        """Each group's is shared among its vertices by area."""
        groups, areas = self.groups(membrane), membrane.surface.barycentric_areas
        return (self.of_sums(membrane, *self.sums(membrane)) / np.bincount(groups, areas))[groups] * areas

    def sums(self, membrane: Membrane) -> Floats:
        """(sums, groups)"""
        stencils, groups = self.stencils(membrane), self.groups(membrane)
        summands = self.summands(membrane, membrane.surface.positions[:, stencils])
        return sum_by(groups[stencils[0]], np.array(summands), groups.max() + 1)

    def jacobian(self, membrane: Membrane, directions: Floats) -> csr_array:
        """(groups × sums, nK): by how far each vertex moves along each of its `directions` (n, d, K)."""
        return _Expansion(self, membrane, directions, 1, 1).rows

    def gradient(self, membrane: Membrane) -> Floats:
        return _Expansion.along_axes(self, membrane, 1).gradient().reshape(membrane.surface.positions.shape)

    def hessian(self, membrane: Membrane, directions: Floats) -> Hessian:
        expansion = _Expansion(self, membrane, directions.reshape(-1, *directions.shape[-2:]), 2, 2)
        return Hessian(expansion.inner_hessian(), expansion.rows, _block_diagonal(expansion.outer.second))

    def model(self, membrane: Membrane) -> Model:
        """Gauss and Newton's: the sums are taken as linear, and f as convex."""
        expansion, count = _Expansion.along_axes(self, membrane, 2), len(membrane.fixed)
        rows = expansion.rows @ vstack([diags_array(component) for component in membrane.normals], format="csr")
        values, vectors = np.linalg.eigh(expansion.outer.second)
        convex = _block_diagonal((vectors * values.clip(0)[:, None]) @ vectors.swapaxes(1, 2))
        return Model(expansion.gradient().reshape(-1, count), Hessian(csr_array((count, count)), rows, convex))


class _Expansion:
    """In how far each vertex moves along each of its `directions` (n, d, K). The sums and f go to these orders."""

    def __init__(self, energy: SumEnergy, membrane: Membrane, directions: Floats, order: int, outer_order: int) -> None:
        stencils, groups = energy.stencils(membrane), energy.groups(membrane)
        self._size, self._groups = len(directions) * len(groups), groups[stencils[0]]
        self._unknowns = np.vstack([stencils + way * len(groups) for way in range(len(directions))]).T
        seeds = np.einsum("wisn,st->isnwt", directions[:, :, stencils], np.eye(len(stencils)))
        points = Jet.linear(membrane.surface.positions[:, stencils], seeds.reshape(*seeds.shape[:3], -1), order)
        self._summands = summands = energy.summands(membrane, points)
        kinds, count = len(summands), groups.max() + 1
        sums = [sum_by(self._groups, summand.value, count) for summand in summands]
        self.outer = energy.of_sums(membrane, *map(Jet.linear, sums, np.eye(kinds), [outer_order] * kinds))
        rows, columns = np.broadcast_arrays(
            (kinds * self._groups + np.arange(kinds)[:, None])[..., None], self._unknowns
        )
        slopes = np.ravel([summand.first for summand in summands])
        self.rows = csr_array((slopes, (rows.ravel(), columns.ravel())), (kinds * count, self._size))

    @classmethod
    def along_axes(cls, energy: SumEnergy, membrane: Membrane, outer_order: int) -> "_Expansion":
        dimension, count = membrane.surface.positions.shape
        axes = np.broadcast_to(np.eye(dimension)[..., None], (dimension, dimension, count))
        return cls(energy, membrane, axes, 1, outer_order)

    def gradient(self) -> Floats:
        return self.rows.T @ self.outer.first.ravel()

    def inner_hessian(self) -> csr_array:
        """That of the sums, each times the derivative of f by it."""
        slopes = self.outer.first[self._groups].T[..., None, None]
        blocks = sum(slope * summand.second for slope, summand in zip(slopes, self._summands, strict=True))
        rows, columns = np.broadcast_arrays(self._unknowns[:, :, None], self._unknowns[:, None])
        return csr_array((np.ravel(blocks), (rows.ravel(), columns.ravel())), (self._size,) * 2)


def _block_diagonal(blocks: Any) -> csr_array:
    return bsr_array((np.array(blocks), np.arange(len(blocks)), np.arange(len(blocks) + 1))).tocsr()


def area_vectors(points: Any) -> Any:
    """(d, n): of the segments or triangles with these first corners, as in `Surface`."""
    side = points[:, 1] - points[:, 0]
    if len(side) == 2:
        return side[[1, 0]] * np.array([[-1.0], [1.0]])
    return 0.5 * cross(side, points[:, 2] - points[:, 0])


def measures(points: Any) -> Any:
    """(n,): their lengths or areas."""
    return norm(area_vectors(points))
