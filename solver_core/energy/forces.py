"""Forces on the caller's vertices: the energy -ΣF·(x - x⁰)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from ..arrays import Floats, Mask, dot, sum_by
from ..errors import InputError
from ..mesh.mesh_map import MeshMap
from ..mesh.surface_points import SurfacePoints
from .material import vertex_points
from .membrane import Membrane
from .terms import Energy, Hessian, Term, Units

ANCHORING = 0.005  # a vertex that bears this share of all the force may not slide to mend its triangles


@dataclass(frozen=True, eq=False)
class Forces(Term):
    """Pulls on each vertex with its row of `vectors` (K, d). Their unit is 1 / length, or 1 / length² on a curve."""

    vectors: ArrayLike

    def _energy(self, units: Units) -> Energy:
        return self._energies([self], units)[0]

    def _energies(self, terms: Sequence[Any], units: Units) -> Sequence[Energy]:
        surface = units.start.surface
        given = np.array([units.gathered(term.vectors) for term in terms])
        vectors = given * ~units.start.fixed
        if given.any() and not vectors.any():
            raise InputError("The forces pull only on vertices that are held, or on the boundary. Pull others.")
        vectors = units.scaled(vectors, 4 - surface.dimension, "force")
        strongest = np.linalg.norm(vectors, axis=1).max(axis=0)
        pulled, anchors = np.flatnonzero(strongest), strongest > ANCHORING * strongest.sum()
        points, origins = vertex_points(surface).only(pulled), surface.positions[:, pulled]
        return [PointForces(points, one[:, pulled], origins, anchors) for one in vectors]


@dataclass(frozen=True, eq=False)
class PointForces(Energy):
    points: SurfacePoints
    vectors: Floats  # (d, n)
    origins: Floats  # (d, n)
    anchors: Mask  # of the start's vertices

    is_load = is_material = True

    def value(self, membrane: Membrane) -> Floats:
        work = dot(self.gradient(membrane), membrane.surface.positions)
        return work + self._at_vertices(membrane, dot(self.vectors, self.origins))

    def gradient(self, membrane: Membrane) -> Floats:
        return -self._at_vertices(membrane, self.vectors)

    def hessian(self, membrane: Membrane, directions: Floats) -> Hessian:
        return Hessian(csr_array((len(membrane.fixed),) * 2))

    def carried(self, change: MeshMap) -> Energy:
        return replace(self, points=change.points(self.points))

    def _at_vertices(self, membrane: Membrane, values: Floats) -> Floats:
        corners = membrane.surface.topology.cells[:, self.points.cells]
        return sum_by(corners, values[..., None, :] * self.points.weights, len(membrane.fixed))
