"""Points on a mesh: a cell, and barycentric coordinates in it."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask
from . import surface_points_loops as loops
from .geometry import Surface
from .topology import Topology


class SurfacePoints(NamedTuple):
    cells: Indices  # (n,)
    weights: Floats  # (d, n)

    @classmethod
    def at_vertices(cls, topology: Topology, vertices: Indices) -> "SurfacePoints":
        cells = np.zeros(topology.vertex_count, np.intp)
        cells[topology.cells] = np.arange(topology.cell_count)
        return cls(cells[vertices], 1.0 * (topology.cells[:, cells[vertices]] == vertices))

    def only(self, chosen: Indices | Mask) -> "SurfacePoints":
        return SurfacePoints(self.cells[chosen], self.weights[:, chosen])

    def replaced(self, chosen: Indices | Mask, others: "SurfacePoints") -> "SurfacePoints":
        cells, weights = self.cells.copy(), self.weights.copy()
        cells[chosen], weights[:, chosen] = others
        return SurfacePoints(cells, weights)

    def interpolated(self, topology: Topology, values: Floats) -> Floats:
        """Numbers (K,) or vectors (m, K) of the vertices, at the points."""
        found = loops.interpolated(_reals(values), topology.cells, _indices(self.cells), _reals(self.weights))
        return found.reshape(*values.shape[:-1], -1)

    def summed(self, topology: Topology, values: Floats) -> Floats:
        """Vectors (m, n) of the points, shared among the vertices. It is the transpose of `interpolated`."""
        return loops.summed(
            _reals(values), topology.cells, _indices(self.cells), _reals(self.weights), topology.vertex_count
        )

    def points(self, topology: Topology, controls: Floats) -> Floats:
        """(d, n): the points on the curved surface with these control points: the vertices, then the edges' bulges."""
        mesh = _reals(controls), topology.vertex_count, topology.cells, _indices(topology.side_edges)
        return loops.curved(*mesh, _indices(self.cells), _reals(self.weights))


def cells_beside(surface: Surface, vertices: Indices, points: Floats, normals: Floats) -> Indices:
    """Of the cells at each given vertex, the one nearest to the point and most like its normal."""
    stars = surface.topology.incidence.tocsr()
    return loops.cells_beside(
        _indices(stars.indptr),
        _indices(stars.indices),
        _reals(np.vstack([surface.cell_centres, surface.cell_normals])),
        _indices(vertices),
        _reals(np.vstack([points, normals])),
        _reals(surface.spacing),
    )


def walk(surface: Surface, points: Floats, cells: Indices) -> SurfacePoints:
    """Walk from the given cells to where each point projects along the interpolated normals.

    That projection is continuous across edges, and a walk cannot jump through a thin fin.
    """
    topology = surface.topology
    mesh = _reals(surface.positions), _reals(surface.sphere_normals), topology.cells, _indices(topology.neighbour_cells)
    return SurfacePoints(*loops.walk(*mesh, _reals(points), _indices(cells)))


def _reals(values: Floats) -> Floats:
    return np.ascontiguousarray(np.atleast_2d(values), float)


def _indices(values: Indices) -> Indices:
    return np.ascontiguousarray(values, np.intp)
