"""A bounding volume hierarchy over segments in the plane or triangles in space: closest points, and crossings.

The cells need be neither a manifold nor oriented. To find closest points, they may be mere points too.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Floats, Indices, Mask, mask_of
from . import bvh_loops
from .geometry import Surface

_NONE = np.zeros(0, np.intp)


class Closest(NamedTuple):
    """For each of n points or simplices. Where nothing is within reach, the cell is -1 and the distance the reach."""

    cells: Indices  # (n,)
    weights: Floats  # (d, n): of the closest point in its cell
    own_weights: Floats  # (corners, n): of the closest point in the simplex
    distances: Floats  # (n,)
    times: Floats  # (n,): the share of the motion at which they were measured. It is under 1 where they have met.


class Ignored(NamedTuple):
    """What a simplex does not see: all that any of its vertices names."""

    names: csr_array  # (K, J + L): cells, and after them labels of cells
    labels: Indices  # (J,): from 0 to L - 1


class BVH:
    """Over `cells` (d, J) at `positions` (d, K). With a `displacement` (d, K) they move along it."""

    def __init__(
        self, positions: Floats, cells: Indices, displacement: Floats | None = None, like: "BVH | None" = None
    ) -> None:
        """If it is `like` another over the same cells, only the boxes are made anew."""
        self.positions, self.cells = positions, cells
        self._table: Indices = like._table if like else _padded(cells)
        corners = _corners(positions, self._table, displacement)
        self._nodes: Indices = like._nodes if like else bvh_loops.split(np.einsum("jci->ji", corners[0], order="C"))
        self._tree = bvh_loops.Tree(self._nodes, self._table, corners, len(cells))

    @classmethod
    def of(cls, surface: Surface) -> "BVH":
        return cls(surface.positions, surface.topology.cells)

    def at(self, positions: Floats, displacement: Floats | None = None) -> "BVH":
        return BVH(positions, self.cells, displacement, self)

    def closest_points(self, points: Floats, reach: Floats | float = np.inf) -> Closest:
        return self.closest(points, np.arange(points.shape[1])[None], reach)

    def closest(
        self,
        positions: Floats,
        simplices: Indices,
        reach: Floats | float,
        ignored: Ignored | None = None,
        displacement: Floats | None = None,
        share: float = 0.0,
    ) -> Closest:
        """The cell nearest to each of the points, segments or triangles (corners, n), which must cross none.

        If either side moves, it is the one nearest in the end. But if on the way the distance to a cell falls to this
        `share` of what it was, or of the reach, they have met, and the first such meeting is given.
        """
        rows, names, labels, count = self._checked(ignored, positions)
        corners = _corners(positions, _padded(simplices), displacement)
        table, reaches = np.ascontiguousarray(simplices.T, np.intp), np.full(simplices.shape[1], reach, float)
        cells, found = bvh_loops.Search(self._tree, labels, count, share).run(corners, table, reaches, rows, names)
        own, weights = _unpadded(found[:, :3].T, len(simplices)), _unpadded(found[:, 3:6].T, len(self.cells))
        return Closest(cells, weights, own, found[:, 6], found[:, 7])

    def points(self, closest: Closest) -> Floats:
        """(d, n): where those closest points lie."""
        return (self.positions[:, self.cells[:, closest.cells]] * closest.weights).sum(axis=1)

    def crossings(self, other: "BVH | None" = None) -> Indices:
        """(2, n): which cells cross which of the `other`, or of their own. Those that share a vertex never do."""
        other = other or self
        return bvh_loops.Crossings(self._tree, other._tree, other.positions is self.positions).found().T

    def _checked(self, ignored: Ignored | None, positions: Floats) -> tuple[Indices, Indices, Indices, int]:
        """For the loops: the rows, their entries, each cell's label among these, and how many there can be."""
        if ignored is None:
            return _NONE, _NONE, _NONE, 0
        (names, labels), count = ignored, len(self._table)
        fits = (names.shape[0], len(labels)) == (positions.shape[1], count)
        if not (fits and labels.min(initial=0) >= 0 and count + labels.max(initial=0) < names.shape[1]):
            raise IndexError("what is to be ignored does not fit the meshes")
        rows, entries, labels = (np.asarray(part, np.intp) for part in (names.indptr, names.indices, count + labels))
        return rows, entries, labels, names.shape[1]


def crossing(positions: Floats, cells: Indices, others: Indices) -> Mask:
    """(J,): the `cells` (d, J) that cross one of the `others` (d, J') with which they share no vertex."""
    return mask_of(BVH(positions, cells).crossings(BVH(positions, others))[0], cells.shape[1])


def is_star_shaped(surface: Surface) -> bool:
    """Whether it is closed, and each ray from its centre meets it once. Then it cannot cross itself."""
    if surface.dimension == 2 or not surface.topology.closed_parts.all():
        return False
    offsets = surface.positions - surface.positions.mean(axis=1, keepdims=True)
    return bvh_loops.covers_once(offsets, surface.topology.cells)


def neighbourhoods(surface: Surface, radii: Floats) -> csr_array:
    """(K, J): the cells that can be reached from each vertex without leaving the ball of its radius."""
    topology, count = surface.topology, surface.topology.vertex_count
    seeds = np.zeros(count, np.intp)
    seeds[topology.cells] = np.arange(topology.cell_count)
    points, corners = (_corners(surface.positions, _padded(part)) for part in (np.arange(count)[None], topology.cells))
    across = np.ascontiguousarray(topology.neighbour_cells.T, np.intp)
    rows, cells = bvh_loops.flood(points, np.full(count, radii, float), seeds, corners, across)
    return csr_array((np.ones(len(cells), bool), cells, rows), (count, topology.cell_count))


def _padded(simplices: Indices) -> Indices:
    """(n, 3), with the last corner repeated."""
    if simplices.min(initial=0) < 0:
        raise IndexError("a vertex's number is negative")
    return np.ascontiguousarray(simplices[np.minimum(np.arange(3), len(simplices) - 1)].T, np.intp)


def _unpadded(weights: Floats, count: int) -> Floats:
    return np.vstack([weights[: count - 1], weights[count - 1 :].sum(axis=0)])


def _corners(positions: Floats, table: Indices, displacement: Floats | None = None) -> Floats:
    points = np.zeros((1 if displacement is None else 2, positions.shape[1], 3))
    points[..., : len(positions)] = positions.T
    if displacement is not None:
        points[1, :, : len(positions)] += displacement.T
    return points.take(table, axis=1)
