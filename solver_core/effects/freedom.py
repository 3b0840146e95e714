"""How each vertex may be smoothed: with the surface around it, along a crease or a border, or not at all."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from ..algebra.filters import spring_laplacian
from ..arrays import TINY, Floats, Indices, Mask, among, dot, mask_of, norm, sum_by, tangential_part, unit
from ..mesh.geometry import Surface, triangle_quality
from ..mesh.repair.welding import Graph
from ..mesh.topology import Topology

FULL_PACE = 0.1  # below this weight a vertex also holds its neighbours back, so that a selection ends with no step
SLIVERS = 0.35  # a vertex in or beside cells of a lower quality was placed by a CAD program, and hardly moves
NEEDLE, NEEDLE_SHARE = 0.2, 0.2  # a part with such a share of cells under that quality comes from a CAD program
COPLANAR = 1e-4  # radians between two cells: more than single precision leaves, and less than any noise
FLATTEST = 1e-4  # a triangle's area over its squared sides, as far as the Laplacian is concerned


class Freedom:
    """`weights` (K,) fade the motion. The `sharp` edges are (2, n), and one from a vertex to itself holds it."""

    def __init__(self, graph: Graph, weights: Floats, sharp: Indices, hold_border: bool) -> None:
        self._graph, count = graph, graph.vertex_count
        self._lines = graph.rim_edges.copy()
        if sharp.size:
            self._lines |= among(graph.edges, sharp, count)
        lines = np.bincount(graph.edges[:, self._lines].ravel(), minlength=count)
        held = ((lines != 0) & (lines != 2)) | mask_of(sharp[0, sharp[0] == sharp[1]], count)
        if hold_border or graph.dimension == 2:
            held |= graph.boundary
        self.weights = weights * ~held
        self.free = (lines == 0) & (self.weights > 0)
        self._on_line = (lines == 2) & (self.weights > 0)

    def graph_laplacian(self, surface: Surface) -> csr_array:
        """A vertex less the mean of its neighbours, so that lengths count in edges."""
        graph = self._graph
        ends, springs, drag = graph.edges, np.ones(graph.edges.shape[1]), np.ones(graph.vertex_count)
        if graph.dimension == 3:
            areas, squares = graph.around_vertices(np.array([surface.measures, surface.squared_sides.sum(axis=0)]))
            drag = np.maximum(1, SLIVERS / (triangle_quality(areas, squares[None]) + FLATTEST)) ** 4
            beside = ends[:, (drag > 1)[ends].any(axis=0)]
            np.maximum.at(drag, beside.ravel(), drag[beside[::-1].ravel()])
            drag[_drawn(surface)] = np.inf
        return self._assembled(springs, drag * graph.valences, springs[self._lines], 2 * drag)

    def laplacian(self, surface: Surface) -> csr_array:
        """-Δₛ, and along lines minus the second derivative by their length."""
        graph, count, surface = self._graph, self._graph.vertex_count, _Padded(surface.topology, surface.positions)
        ends = (
            np.minimum(graph.side_starts, graph.side_ends).ravel(),
            np.maximum(graph.side_starts, graph.side_ends).ravel(),
        )
        springs = csr_array((surface.side_weights.ravel(), ends), (count, count)).data
        starts, stops = graph.edges[:, self._lines]
        lengths = norm(surface.positions[:, stops] - surface.positions[:, starts])
        lengths += FLATTEST * np.sqrt(surface.squared_sides.mean())
        masses = 0.5 * sum_by(graph.edges[:, self._lines].ravel(), np.tile(lengths, 2), count)
        return self._assembled(springs, surface.voronoi_areas, 1 / lengths, masses)

    def across(self, start: Surface, guide: Surface, normals: Floats) -> Floats:
        """(d, K): the motion onto the smooth `guide`, which slides neither across its `normals` nor along its lines."""
        graph, motion = self._graph, guide.positions - start.positions
        # The guide's vertices have slid. A chord of a sphere is square to the mean of the normals at its ends.
        landed = start.moved(dot(motion, normals) * normals).vertex_normals
        normals = unit(normals + landed)
        kept = dot(motion, normals) * normals
        kept[:, graph.branching] = motion[:, graph.branching]  # there is no normal
        if self._on_line.any():
            own = guide.positions[:, self._on_line]
            ahead, behind = (unit(guide.positions[:, others] - own) for others in self._line_neighbours)
            kept[:, self._on_line] = tangential_part(motion[:, self._on_line], unit(ahead - behind))
        return kept

    @cached_property
    def _line_neighbours(self) -> Indices:
        """(2, n): of the vertices that move along a line."""
        ends = self._graph.edges[:, self._lines]
        own, others = ends.ravel(), ends[::-1].ravel()
        return others[self._on_line[own]][np.argsort(own[self._on_line[own]])].reshape(-1, 2).T

    def _assembled(self, springs: Floats, masses: Floats, line_springs: Floats, line_masses: Floats) -> csr_array:
        """The surface feels its lines, but they do not feel it. So the eigenvalues stay real."""

        edges, paces = self._graph.edges, np.minimum(self.weights / FULL_PACE, 1)
        laplacian = spring_laplacian(edges, springs, self.free * paces / (masses + TINY**0.25))
        if self._on_line.any():
            rates = self._on_line * paces / (line_masses + TINY**0.25)
            laplacian += spring_laplacian(edges[:, self._lines], line_springs, rates)
        return laplacian


def _drawn(surface: Surface) -> Mask:
    """(K,): on an exactly flat face of a CAD part. However small the face is, it is no noise."""
    graph = surface.topology
    parts = graph.parts[graph.cells[0]]
    chosen = (np.bincount(parts, (surface.quality < NEEDLE) - NEEDLE_SHARE) > 0)[parts]
    if not chosen.any():
        return np.zeros(graph.vertex_count, bool)
    cells = graph.cells[:, chosen]
    topology, normals = Topology(cells, graph.vertex_count), surface.cell_normals[:, chosen]
    beside = topology.edge_sides[:, topology.regular_edges] % topology.cell_count
    flat = norm(normals[:, beside[0]] - normals[:, beside[1]]) < COPLANAR
    return mask_of(cells[:, beside[:, flat]], graph.vertex_count)


class _Padded(Surface):
    """Cells of no area count as thin ones, which only scales their stiffness down."""

    @cached_property
    def measures(self) -> Floats:
        squared = self.squared_sides.sum(axis=0)
        least = FLATTEST * (squared + FLATTEST * squared.mean() if self.dimension == 3 else np.sqrt(squared.mean()))
        return np.maximum(norm(self.area_vectors), least)
