"""What a remeshing, a cut or a merge returns: the way from the old mesh to the new one, for fields and for points."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ..arrays import Floats, Indices, Mask
from .bvh import BVH
from .curved import control_points
from .geometry import Surface
from .offset_surface import Voxels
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


@dataclass(frozen=True, eq=False)
class Merge(MeshMap):
    """The new mesh lies around old parts that met, and buries some of their surface."""

    parts: Indices  # (parts,): the new one that holds each old one
    grids: Sequence[Voxels]  # one for each part that was made anew

    def buries(self, points: Floats) -> Mask:
        return np.any([grid.hidden(points) for grid in self.grids], axis=0)

    def points(self, points: SurfacePoints) -> SurfacePoints:
        """Which side of a thin limb a point takes is told by its normal."""
        old, topology = self.old, self.old.topology
        places = points.points(topology, control_points(old))
        ahead = places + self.grids[0].size * points.interpolated(topology, old.vertex_normals)
        return walk(self.new, places, cKDTree(self.new.cell_centres.T).query(ahead.T, eps=0.5)[1])

    @cached_property
    def sources(self) -> SurfacePoints:
        closest = BVH.of(self.old).closest_points(self.new.positions)
        return SurfacePoints(closest.cells, closest.weights)
