"""The material of a painted membrane. It stretches evenly, as a fluid membrane does, so a patch keeps its share."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import TINY, Floats, largest_by
from ..mesh.geometry import Surface
from ..mesh.mesh_map import MeshMap
from ..mesh.surface_points import SurfacePoints, walk
from ..mesh.topology import Topology


@dataclass(frozen=True, eq=False)
class Material:
    """Each vertex knows where it was at the start. Its paint is read from there, so new meshes never blur it."""

    start: Surface
    first_paint: Floats  # at the vertices of the start
    origins: SurfacePoints  # (K,), on the start
    shares: Floats  # (K,): the rest area of each vertex, as a share of its part's
    paint: Floats  # (K,)

    @classmethod
    def of(cls, surface: Surface, paint: Floats) -> "Material":
        return cls(surface, paint, vertex_points(surface), area_shares(surface), paint)

    def carried(self, change: MeshMap) -> "Material":
        cells, weights = change.sources
        nearest = change.old.topology.cells[weights.argmax(axis=0), cells]
        places = change.field(self._at(self.origins, self.start.positions))
        origins, topology = walk(self.start, places, self.origins.cells[nearest]), change.new.topology
        shares = area_shares(change.new) * change.field(self.shares / area_shares(change.old))
        shares = shares / topology.over_parts(shares)[topology.parts]
        paint = self._at(origins, self.first_paint)
        if change.keeps_parts:
            paint = _with_means(topology, shares, paint, change.old.topology.over_parts(self.shares * self.paint))
        return replace(self, origins=origins, shares=shares, paint=paint)

    def _at(self, points: SurfacePoints, values: Floats) -> Floats:
        return (values[..., self.start.topology.cells[:, points.cells]] * points.weights).sum(axis=-2)


def area_shares(surface: Surface) -> Floats:
    return surface.barycentric_areas / surface.part_areas[surface.topology.parts]


def vertex_points(surface: Surface) -> SurfacePoints:
    """The vertices, as points of their own mesh."""
    topology, corners = surface.topology, np.empty(surface.topology.vertex_count, np.intp)
    corners[topology.cells.ravel()] = np.arange(topology.cells.size)
    corners, cells = np.divmod(corners, topology.cell_count)
    return SurfacePoints(cells, np.eye(surface.dimension)[:, corners])


def _with_means(topology: Topology, shares: Floats, paint: Floats, means: Floats) -> Floats:
    """Sampling misses a little of each part's paint. That is made up where it varies, so a border moves a little."""
    lack = (means - topology.over_parts(shares * paint))[topology.parts]
    ends, signs = topology.edges.ravel(), np.sign(lack)
    room = largest_by(ends, signs[ends] * (paint[topology.edges[::-1].ravel()] - paint[ends]), len(paint)).clip(0)
    return paint + room * (lack / (topology.over_parts(shares * room)[topology.parts] + TINY)).clip(-1, 1)
