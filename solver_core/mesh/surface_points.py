"""Where points stand on a mesh: a cell, and barycentric coordinates in it."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Floats, Indices, dot, norm
from .geometry import Surface
from .topology import Topology

LONGEST_WALK = 40  # in cells
INSIDE = -1e-3  # a barycentric weight; with no slack, a point on an edge would walk to and fro
STEEPEST = 0.3  # the least cosine between a cell's normal and the direction of projection


class SurfacePoints(NamedTuple):
    cells: Indices  # (n,)
    weights: Floats  # (d, n)

    def points(self, topology: Topology, controls: Floats) -> Floats:
        """(d, n): the points on the curved surface with these control points: the vertices, then the edges' bulges."""
        columns, entries = self._stencils(topology)
        return (controls[:, columns] * entries).sum(axis=1)

    def matrix(self, topology: Topology) -> csr_array:
        """The same as a matrix, for points that stay where they are over many steps."""
        columns, entries = self._stencils(topology)
        shape = (len(self.cells), topology.vertex_count + topology.edges.shape[1])
        return csr_array((entries.T.ravel(), columns.T.ravel(), np.arange(0, columns.size + 1, len(columns))), shape)

    def _stencils(self, topology: Topology) -> tuple[Indices, Floats]:
        quadratic = 4 * self.weights[topology.start_corners] * self.weights[topology.end_corners]
        edges = topology.vertex_count + topology.side_edges.take(self.cells, axis=1)
        return np.vstack([topology.cells.take(self.cells, axis=1), edges], dtype=np.int32), np.vstack(
            [self.weights, quadratic]
        )


def cells_beside(surface: Surface, vertices: Indices, points: Floats, normals: Floats) -> Indices:
    """Of the cells at each given vertex, the one nearest to the point and most like its normal."""
    incidence, centres = surface.topology.incidence.tocsr(), surface.cell_centres
    firsts, counts = incidence.indptr[vertices], np.diff(incidence.indptr)[vertices]
    best, costs, scale = np.zeros(len(vertices), np.intp), np.full(len(vertices), np.inf), surface.spacing[vertices]
    for slot in range(min(int(counts.max()), 12)):
        at = np.flatnonzero(counts > slot)
        cells = incidence.indices[firsts[at] + slot]
        cost = norm(centres.take(cells, axis=1) - points.take(at, axis=1))
        cost -= scale[at] * dot(surface.cell_normals.take(cells, axis=1), normals.take(at, axis=1))
        better = cost < costs[at]
        best[at[better]], costs[at[better]] = cells[better], cost[better]
    return best


def walk(surface: Surface, points: Floats, cells: Indices) -> SurfacePoints:
    """Walk from the given cells to where each point projects along the interpolated normals.

    That projection is continuous across edges, and a walk cannot jump through a thin fin.
    """
    topology, dimension, count = surface.topology, surface.dimension, len(cells)
    found, distances = SurfacePoints(cells.copy(), np.full((dimension, count), 1 / dimension)), np.full(count, np.inf)
    walking = np.arange(count)
    for _ in range(LONGEST_WALK):
        normals, gradients = surface.cell_normals.take(cells, axis=1), surface.hat_gradients.take(cells, axis=2)
        corners = topology.cells.take(cells, axis=1)
        offsets = points.take(walking, axis=1) - surface.positions.take(corners[0], axis=1)
        heights, weights = dot(offsets, normals), dot(gradients, offsets[:, None])
        weights[0] += 1
        directions = np.einsum("ikn,kn->in", surface.sphere_normals.take(corners, axis=1), _clipped(weights))
        slopes = dot(directions, normals)
        weights -= dot(gradients, directions[:, None]) * np.where(slopes > STEEPEST, heights / slopes, 0)
        clipped, exits = _clipped(weights), weights.argmin(axis=0)
        outside = np.flatnonzero(weights.min(axis=0) < INSIDE)

        distance = np.abs(heights)
        nearest = np.einsum("ikn,kn->in", surface.positions.take(corners[:, outside], axis=1), clipped[:, outside])
        distance[outside] = 1.5 * norm(points.take(walking[outside], axis=1) - nearest)  # prefers a true projection
        better = distance < distances[walking]
        at = walking[better]
        found.cells[at], found.weights[:, at], distances[at] = cells[better], clipped[:, better], distance[better]

        following = topology.neighbour_cells[exits[outside], cells[outside]]
        going = (following != cells[outside]) & (distance[outside] < 3 * distances[walking[outside]])
        walking, cells = walking[outside[going]], following[going]
        if len(walking) == 0:
            break
    return found


def _clipped(weights: Floats) -> Floats:
    weights = np.maximum(weights, 0)
    return weights / weights.sum(axis=0)
