"""What a remeshing or a cut returns: the way from the old mesh to the new one, for fields and for points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..arrays import Floats, Indices
from .curved import control_points
from .geometry import Surface
from .surface_points import SurfacePoints, cells_beside, walk


@dataclass(frozen=True, eq=False)
class MeshMap:
    """Between two meshes of one shape."""

    old: Surface
    new: Surface
    successors: Indices  # (K,): for each old vertex, a new one that is near it along the surface

    @staticmethod
    def identity(surface: Surface) -> "MeshMap":
        return MeshMap(surface, surface, np.arange(surface.topology.vertex_count))

    @property
    def keeps_parts(self) -> bool:
        """Then they keep their numbers too."""
        return self.new.topology.part_count == self.old.topology.part_count

    def field(self, values: Floats) -> Floats:
        """Numbers or vectors at the old vertices, at the new ones."""
        cells, weights = self.sources
        return (values[..., self.old.topology.cells[:, cells]] * weights).sum(axis=-2)

    def points(self, points: SurfacePoints) -> SurfacePoints:
        """Points of the old mesh, on the new one."""
        old, centres = self.old, self.old.cell_centres
        starts = cells_beside(self.new, self.successors[old.topology.cells[0]], centres, old.cell_normals)
        heirs = walk(self.new, centres, starts).cells
        return walk(self.new, points.points(old.topology, control_points(old)), heirs[points.cells])

    @cached_property
    def sources(self) -> SurfacePoints:
        """The new vertices, on the old mesh."""
        new, predecessors = self.new, np.full(self.new.topology.vertex_count, -1)
        predecessors[self.successors] = np.arange(len(self.successors))
        known = np.flatnonzero(predecessors >= 0)
        nearest = dijkstra(new.topology.adjacency, indices=known, min_only=True, return_predecessors=True)[2]
        starts = cells_beside(self.old, predecessors[nearest], new.positions, new.vertex_normals)
        return walk(self.old, new.positions, starts)


@dataclass(frozen=True, eq=False)
class Cut(MeshMap):
    """The new mesh lacks some cells, and has a fan of triangles over each rim that this leaves."""

    cells: Indices  # (J,): what has become of each old cell, or -1
    sides: Indices  # (K,): for each old vertex, the centre of the fan that is nearest along the surface, or -1
