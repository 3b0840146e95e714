"""How the cells of a curve or a surface hang together. Nothing here knows a position."""

from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array

from .. import graph_loops
from ..arrays import Floats, Indices, Mask, components, mask_of, sum_by
from . import topology_loops

# The corners at which the sides of a cell start and end. Side k of a triangle faces corner k.
SIDE_ENDS = {2: (np.array([0]), np.array([1])), 3: (np.array([1, 2, 0]), np.array([2, 0, 1]))}


class Topology:
    """An oriented manifold of J segments or triangles, `cells` (d, J), on K vertices.

    It may be divided into `domains` (J,): connected sets of cells, whose numbers and borders any new mesh keeps.
    """

    def __init__(self, cells: Indices, vertex_count: int, domains: Indices | None = None) -> None:
        self.cells = np.ascontiguousarray(cells, dtype=np.intp)
        self.vertex_count, self.domains = vertex_count, domains
        self.dimension, self.cell_count = cells.shape
        self.start_corners, self.end_corners = SIDE_ENDS[self.dimension]

    @cached_property
    def side_starts(self) -> Indices:
        return self.cells[self.start_corners]

    @cached_property
    def side_ends(self) -> Indices:
        return self.cells[self.end_corners]

    @cached_property
    def _tally(self) -> tuple[Indices, Indices]:
        return topology_loops.tally(self.cells, self.vertex_count)

    @cached_property
    def _sides(self) -> tuple[Indices, Indices, Indices]:
        return topology_loops.sides_on(self._tally[0], self.cells, self.vertex_count)

    @cached_property
    def edge_sides(self) -> Indices:
        """(2, E): the sides along each edge, as side * J + cell. An edge of one cell names its side twice."""
        return self._sides[1]

    @cached_property
    def edges(self) -> Indices:
        """(2, E): the ends of each edge, in the direction of its first side."""
        return self._sides[2]

    @cached_property
    def side_edges(self) -> Indices:
        """(sides, J): the edge that each side lies on."""
        return self._sides[0]

    @cached_property
    def side_counts(self) -> Indices:
        """(E,): how many sides run along each edge."""
        return np.add(*self._tally[1])

    @cached_property
    def rim_edges(self) -> Mask:
        """(E,): the edges that only one triangle has."""
        return (self.side_counts == 1) & (self.dimension == 3)

    @cached_property
    def regular_edges(self) -> Mask:
        """(E,): the edges of just two triangles that agree in winding, for cells that are not yet repaired."""
        return (self.side_counts == 2) & (self._tally[1][0] == 1)

    @cached_property
    def valences(self) -> Indices:
        return np.bincount(self._tally[0].ravel(), minlength=self.vertex_count)

    @cached_property
    def boundary(self) -> Mask:
        if self.dimension == 2:
            return self.valences == 1
        return mask_of(self._tally[0].compress(self.rim_edges, axis=1), self.vertex_count)

    @cached_property
    def border_edges(self) -> Mask:
        """(E,): the edges between triangles of two domains."""
        if self.domains is None:
            return np.zeros(self.edges.shape[1], bool)
        left, right = self.domains[self.edge_sides % self.cell_count]
        return left != right

    @cached_property
    def border(self) -> Mask:
        """(K,): the vertices of several domains."""
        if self.domains is None:
            return np.zeros(self.vertex_count, bool)
        some = np.empty(self.vertex_count, np.intp)
        some[self.cells] = self.domains
        return mask_of(self.cells[some[self.cells] != self.domains], self.vertex_count)

    @cached_property
    def junctions(self) -> Mask:
        """(K,): where borders meet each other or a rim."""
        return np.bincount(self.edges[:, self.rim_edges | self.border_edges].ravel(), minlength=self.vertex_count) > 2

    @cached_property
    def chords(self) -> Mask:
        """(E,): the inner edges between two vertices of the boundary."""
        return self.boundary[self.edges].all(axis=0) & ~self.rim_edges

    @cached_property
    def cell_parts(self) -> Indices:
        return self.parts[self.cells[0]]

    @cached_property
    def neighbour_cells(self) -> Indices:
        """(d, J): the cell across from each corner, or the cell itself at the boundary."""
        own = np.arange(self.cell_count)
        if self.dimension == 2:
            starting, ending = np.full((2, self.vertex_count), -1)
            starting[self.cells[0]], ending[self.cells[1]] = own, own
            across = np.array([starting[self.cells[1]], ending[self.cells[0]]])
            return np.where(across < 0, own, across)
        return (self.edge_sides % self.cell_count).sum(axis=0)[self.side_edges] - own

    @cached_property
    def parts(self) -> Indices:
        """(K,): the connected part of each vertex."""
        return graph_loops.components(self.cells, self.vertex_count)

    @cached_property
    def part_count(self) -> int:
        return int(self.parts.max()) + 1

    @cached_property
    def closed_parts(self) -> Mask:
        return ~mask_of(self.parts[self.boundary], self.part_count)

    @cached_property
    def loop_labels(self) -> Indices:
        """(K,): a label that the vertices of each loop of a surface's rim share."""
        return components(self.edges[0, self.rim_edges], self.edges[1, self.rim_edges], self.vertex_count)

    @cached_property
    def handles(self) -> int:
        """The genus of a surface, summed over its parts."""
        euler = self.vertex_count - len(self.side_counts) + self.cell_count
        return self.part_count - (euler + len(np.unique(self.loop_labels[self.boundary]))) // 2

    @cached_property
    def adjacency(self) -> csr_array:
        rows = graph_loops.neighbours(self._tally[0], self.vertex_count)
        return csr_array((np.ones(len(rows[0])), *rows), (self.vertex_count,) * 2)

    @cached_property
    def incidence(self) -> csc_array:
        """(K, J): 1 where a cell has a vertex."""
        return gathering(self.cells, self.vertex_count)

    def around_vertices(self, cell_values: Floats) -> Floats:
        """Sum numbers (J,) or vectors (d, J) over the cells at each vertex."""
        rows = np.ascontiguousarray(np.atleast_2d(cell_values), float)
        sums = topology_loops.around_vertices(rows, self.cells, self.vertex_count)
        return sums if cell_values.ndim > 1 else sums[0]

    def over_corners(self, corner_values: Floats) -> Floats:
        """Sum numbers (d, J) or vectors (d, d, J) over the corners at each vertex."""
        rows = np.ascontiguousarray(corner_values, float).reshape(-1, self.cells.size)
        sums = topology_loops.around_vertices(rows, self.cells.reshape(1, -1), self.vertex_count)
        return sums.reshape(*corner_values.shape[:-2], -1)

    def over_parts(self, vertex_values: Floats) -> Floats:
        """Sum numbers (K,) or vectors (d, K) over each part."""
        if self.part_count == 1:
            return vertex_values.sum(axis=-1, keepdims=True, dtype=float)
        return sum_by(self.parts, vertex_values, self.part_count)

    def neighbour_mean(self, vertex_values: Floats) -> Floats:
        return times(self.adjacency, vertex_values) / self.valences

    def grown(self, vertices: Mask) -> Mask:
        """The vertices and their neighbours."""
        return vertices | (self.adjacency @ vertices > 0)


def gathering(places: Indices, count: int) -> csc_array:
    """The matrix that adds the value of each column of `places` to all the places in that column."""
    pointers = np.arange(0, places.size + 1, len(places), dtype=np.int32)
    return csc_array(
        (np.ones(places.size), places.T.astype(np.int32, order="C").ravel(), pointers), (count, places.shape[1])
    )


def times(matrix: csr_array | csc_array, values: Floats) -> Floats:
    """Apply a sparse matrix to numbers (n,), or to each component of vectors (d, n)."""
    return matrix @ values if values.ndim == 1 else np.array([matrix @ row for row in values])
