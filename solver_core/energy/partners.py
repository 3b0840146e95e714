"""What each vertex may stick to: the nearest point of an obstacle or of another part, and the curvature there."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array

from ..algebra import jets
from ..arrays import TINY, Floats, Indices, dot, norm, sum_by
from ..keyed import Keyed
from ..mesh.bvh import BVH, Closest, Ignored
from ..mesh.curved import smoothness
from ..mesh.geometry import Surface
from ..mesh.topology import Topology
from .membrane import Membrane
from .obstacles import placed
from .terms import Units

CREASE = 0.6  # radians: an obstacle that turns by more at one edge is no smooth surface there


class Geometry(NamedTuple):
    """Vectors (d, n) for each corner of n cells."""

    points: Sequence[Any]
    normals: Sequence[Any]  # they fade at creases
    curvatures: Sequence[Any]  # Δx


class Partners(NamedTuple):
    """Of n vertices. The corners of each one's nearest cell begin with those between which its foot lies."""

    vertices: Indices  # (n,)
    sizes: Indices  # (n,): how many corners those are
    corners: Indices  # (d, n)
    geometry: Geometry | None = None  # of an obstacle. Else the corners are the membrane's.


@dataclass(frozen=True, eq=False)
class Supports:
    """Sticky obstacles, as one mesh."""

    tree: BVH
    paths: Sequence[Keyed]
    gap: float
    _shapes: dict[float, tuple[BVH, Floats]] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, meshes: Sequence[Any], units: Units, gap: float) -> "Supports | None":
        obstacles, paths = placed(meshes, units, gap)
        return None if obstacles is None else cls(obstacles.tree, paths, gap)

    @property
    def move(self) -> bool:
        return any(len(path.times) > 1 for path in self.paths)

    def partners(self, membrane: Membrane, furthest: float, time: float) -> Partners:
        tree, fields = self._at(min(time, max(path.times[-1] for path in self.paths)))
        vertices, sizes, corners = _found(membrane, tree, tree.closest_points(membrane.surface.positions, furthest))
        return Partners(vertices, sizes, corners, Geometry(*fields[..., corners].swapaxes(1, 2)))

    def _at(self, time: float) -> tuple[BVH, Floats]:
        """With the geometry (3, d, K) of its vertices. A ripple that is finer than the gap does not show."""
        if time not in self._shapes:
            positions = np.hstack([path.at(time) for path in self.paths])
            surface = Surface(Topology(self.tree.cells, positions.shape[1]), positions)
            normals, curvatures = surface.sphere_normals * smoothness(surface), _curvatures(surface)
            curvatures /= np.maximum(norm(curvatures) * self.gap, 1)
            self._shapes.clear()
            self._shapes[time] = self.tree.at(positions), np.array([positions, normals, curvatures])
        return self._shapes[time]


_TREES = WeakKeyDictionary[Topology, BVH]()


def of_parts(membrane: Membrane, furthest: float) -> Partners:
    surface, topology, everyone = membrane.surface, membrane.surface.topology, np.arange(len(membrane.fixed))
    tree = _TREES[topology] = _TREES[topology].at(surface.positions) if topology in _TREES else BVH.of(surface)
    shape = len(everyone), topology.cell_count + topology.part_count
    own = csr_array((everyone >= 0, (everyone, topology.cell_count + topology.parts)), shape)
    closest = tree.closest(surface.positions, everyone[None], furthest, Ignored(own, topology.cell_parts))
    return Partners(*_found(membrane, tree, closest))


def foot_weights(points: Any, corners: Sequence[Any], sizes: Indices) -> list[Any]:
    """Of the point that is nearest in the span of so many of the `corners`, each (d, n)."""
    offset, first, on_edge = points - corners[0], corners[1] - corners[0], 1.0 * (sizes > 1)
    scale = on_edge / (jets.dot(first, first) + (1 - on_edge))
    along = scale * jets.dot(offset, first)
    if len(corners) == 2:
        return [1 - along, along]
    second, on_face = corners[2] - corners[0], 1.0 * (sizes > 2)
    skew = scale * jets.dot(second, first)
    height = second - skew * first
    across = on_face * jets.dot(offset, height) / (jets.dot(height, height) + (1 - on_face))
    along = along - skew * across
    return [1 - along - across, along, across]


def _found(membrane: Membrane, tree: BVH, closest: Closest) -> tuple[Indices, Indices, Indices]:
    vertices = np.flatnonzero((closest.cells >= 0) & (closest.distances > 0) & ~membrane.fixed)
    weights = closest.weights[:, vertices]
    corners = np.take_along_axis(tree.cells[:, closest.cells[vertices]], np.argsort(-weights, axis=0), axis=0)
    return vertices, (weights > 0).sum(axis=0), corners


def _curvatures(surface: Surface) -> Floats:
    """(d, K): Δx of any mesh, from how it turns between two cells. Creases and rims do not count."""
    topology, conormals = surface.topology, -surface.hat_gradients * surface.measures
    if surface.dimension == 2:
        joints, pulls, spans = topology.cells, conormals, topology.valences
    else:
        joints, pulls, spans = topology.side_edges, -conormals, topology.side_counts
    turns, sizes = sum_by(joints, pulls, len(spans)), sum_by(joints, norm(pulls), len(spans)) / 2
    turns *= (spans == 2) & (dot(turns, turns) < (CREASE * sizes) ** 2)
    if surface.dimension == 2:
        return turns / (surface.barycentric_areas + TINY)
    in_cells = turns[:, joints].sum(axis=1)
    return topology.around_vertices(in_cells) / (3 * surface.barycentric_areas + TINY)
