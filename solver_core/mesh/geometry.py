"""The geometry of a polyhedral curve or surface. Each quantity is computed when first asked for."""

from functools import cached_property

import numpy as np

from ..arrays import TINY, Floats, Mask, cross, dot, norm, sum_by, unit
from . import geometry_loops
from .topology import SIDE_ENDS, Topology

# Around obtuse triangles a Voronoi cell can vanish. It keeps this share of the barycentric one.
LEAST_VORONOI_SHARE = 0.4
FLAT = 0.9  # a part's shadow over its area; a cap that reaches 37° from its pole has as much


class Surface:
    """A curve or a surface: a topology and its `positions` (d, K), which never change."""

    def __init__(self, topology: Topology, positions: Floats) -> None:
        self.topology = topology
        self.positions = np.ascontiguousarray(positions, float)
        self.dimension = topology.dimension

    def moved(self, displacement: Floats) -> "Surface":
        return Surface(self.topology, self.positions + displacement)

    def forget(self) -> None:
        """Free what was computed, which takes thirty times the memory of the positions."""
        self.__dict__ = vars(Surface(self.topology, self.positions))

    def at_corners(self, values: Floats) -> Floats:
        """Numbers (K,) or vectors (d, K) at the corners of each cell: (..., d, J)."""
        return values.take(self.topology.cells, axis=-1, mode="wrap")  # the fastest mode

    def along_sides(self, values: Floats) -> Floats:
        """How numbers (K,) or vectors (d, K) change along the sides of each cell: (..., sides, J)."""
        return along_sides(self.at_corners(values))

    @cached_property
    def _of_vertices(self) -> list[Floats]:
        of_cells = self.area_vectors, self.measures, self.squared_sides, self.side_weights
        sums = geometry_loops.of_vertices(self.positions, self.topology.cells, *of_cells).T.copy()
        return [sums[0], *sums[1:].reshape(2, self.dimension, -1)]

    @cached_property
    def sides(self) -> Floats:
        return self.along_sides(self.positions)

    @cached_property
    def squared_sides(self) -> Floats:
        return geometry_loops.squared_sides(self.positions, self.topology.cells)

    @cached_property
    def edge_lengths(self) -> Floats:
        return np.sqrt(self.squared_sides.ravel()[self.topology.edge_sides[0]])

    @cached_property
    def spacing(self) -> Floats:
        """(K,): the mean length of the edges at each vertex."""
        topology = self.topology
        return sum_by(topology.edges.ravel(), np.tile(self.edge_lengths, 2), topology.vertex_count) / topology.valences

    @cached_property
    def area_vectors(self) -> Floats:
        """(d, J): each cell's normal times its measure."""
        if self.dimension == 2:
            return np.array([-self.sides[1, 0], self.sides[0, 0]])
        return geometry_loops.area_vectors(self.positions, self.topology.cells)

    @cached_property
    def measures(self) -> Floats:
        """(J,): lengths of segments, or areas of triangles."""
        return norm(self.area_vectors) + TINY

    @cached_property
    def cell_centres(self) -> Floats:
        return self.at_corners(self.positions).mean(axis=1)

    @cached_property
    def cell_normals(self) -> Floats:
        return self.area_vectors / self.measures

    @cached_property
    def side_weights(self) -> Floats:
        """(sides, J): over a cell, |∇f|² integrates to the sum of weight × (change of f along a side)²."""
        if self.dimension == 2:
            return 1 / self.measures[None]
        squared = self.squared_sides  # half the cotangent of the facing angle, by the law of cosines
        return (0.5 * squared.sum(axis=0) - squared) * (0.25 / self.measures)

    def gradient_product(self, first: Floats, second: Floats) -> Floats:
        """(J,): ∇ₛa : ∇ₛb of piecewise linear vectors (d, K)."""
        first, second, cells = np.ascontiguousarray(first), np.ascontiguousarray(second), self.topology.cells
        return geometry_loops.gradient_products(first, second, cells, self.side_weights) / self.measures

    def squared_gradient(self, vectors: Floats) -> Floats:
        return self.gradient_product(vectors, vectors)

    @cached_property
    def weingarten(self) -> Floats:
        """(J,): the paper's 𝒲, the squared gradient of its vertex normals."""
        return self.squared_gradient(self.vertex_normals)

    @cached_property
    def hat_gradients(self) -> Floats:
        """(d, corners, J): the gradient of each corner's hat function."""
        if self.dimension == 2:
            return self.sides * np.array([[-1.0], [1.0]]) / self.squared_sides
        return cross((self.area_vectors * (0.5 / (self.measures**2 + TINY)))[:, None], self.sides)

    def cell_gradients(self, values: Floats) -> Floats:
        """(d, J): the gradient of piecewise linear numbers (K,)."""
        return np.einsum("ikj,kj->ij", self.hat_gradients, self.at_corners(values))

    def gradient(self, values: Floats) -> Floats:
        """(d, K): the same, averaged around each vertex."""
        in_cells = self.cell_gradients(values)
        return self.topology.around_vertices(in_cells * self.measures) / (self.dimension * self.barycentric_areas)

    @cached_property
    def barycentric_areas(self) -> Floats:
        return self.topology.around_vertices(self.measures) / self.dimension

    @cached_property
    def voronoi_areas(self) -> Floats:
        """(K,): the areas with which a mesh inscribed in a sphere has exactly the sphere's curvature."""
        return np.maximum(self._of_vertices[0], LEAST_VORONOI_SHARE * self.barycentric_areas)

    @cached_property
    def weighted_normals(self) -> Floats:
        """(d, K): the paper's vertex normal ω times the lumped mass. It is the gradient of the volume."""
        if self.dimension == 2:
            return self.topology.around_vertices(self.area_vectors) / 2
        sums = geometry_loops.area_vectors(self.positions, self.topology.cells, around=True)
        return np.multiply(sums.T, 1 / 3, order="C")

    @cached_property
    def vertex_normals(self) -> Floats:
        """(d, K): the paper's unit normals, ω / |ω|."""
        return unit(self.weighted_normals)

    @cached_property
    def sphere_vectors(self) -> Floats:
        """(d, K): the sums of Max, "Weights for computing vertex normals from facet normals", 1999."""
        return self._of_vertices[1]

    @cached_property
    def sphere_normals(self) -> Floats:
        """(d, K): unit normals that are exact wherever a vertex and its neighbours lie on a sphere."""
        return unit(self.sphere_vectors)

    @cached_property
    def angles(self) -> Floats:
        """(3, J): at the corners of triangles."""
        return 0.5 * np.pi - np.arctan(2 * self.side_weights)

    @cached_property
    def angle_normals(self) -> Floats:
        """(d, K): unit normals weighted by the cells' angles, which do not depend on how a face was triangulated."""
        if self.dimension == 2:
            return unit(self.topology.around_vertices(self.cell_normals))
        return unit(self.topology.over_corners(self.cell_normals[:, None] * self.angles))

    @cached_property
    def area_gradient(self) -> Floats:
        """(d, K): (∇ₛid, ∇ₛφ) for each hat function φ, the weak form of -ϰν."""
        return self._of_vertices[2]

    @cached_property
    def quality(self) -> Floats:
        """(J,): 1 for an equilateral triangle and for any segment, 0 for a triangle of no area."""
        if self.dimension == 2:
            return np.ones_like(self.measures)
        return triangle_quality(self.measures, self.squared_sides)

    @cached_property
    def flatness(self) -> Floats:
        """(K,): the least cosine between a vertex's normal and those of its cells."""
        return geometry_loops.alignments(self.sphere_normals, self.topology.cells, self.cell_normals)[1]

    @cached_property
    def mesh_ratio(self) -> float:
        return float(self.measures.max() / self.measures.min())

    def facing(self, normals: Floats) -> Floats:
        """(J,): the cosine between each cell's normal and the sum of the given normals at its corners."""
        return geometry_loops.alignments(np.ascontiguousarray(normals, float), self.topology.cells, self.cell_normals)[
            0
        ]

    @cached_property
    def folded(self) -> Mask:
        """(J,): the cells that face against the cells around them."""
        return self.facing(self.vertex_normals) < 0

    @cached_property
    def part_areas(self) -> Floats:
        return self._enclosed[0]

    @cached_property
    def _enclosed(self) -> Floats:
        """In one pass that keeps nothing, as each step asks for just these of a mesh that may be large."""
        topology = self.topology
        closed = topology.part_count == 1 and topology.closed_parts[0]  # then any apex will do
        apexes = np.ascontiguousarray(self.positions[:, :1] if closed else self.part_apexes)
        return geometry_loops.enclosed(self.positions, topology.cells, topology.cell_parts[None], apexes)

    def spread(self, part_values: Floats) -> Floats:
        """(K,): each part's value, shared among its vertices by area."""
        return (part_values / self.part_areas)[self.topology.parts] * self.barycentric_areas

    @cached_property
    def part_shadows(self) -> Floats:
        """The largest shadow of each part's rim."""
        return norm(self.topology.over_parts(self.weighted_normals))

    @cached_property
    def flat_parts(self) -> Mask:
        return self.part_shadows > FLAT * self.part_areas

    @cached_property
    def part_centres(self) -> Floats:
        return self.topology.over_parts(self.positions * self.barycentric_areas) / self.part_areas

    @cached_property
    def part_radii(self) -> Floats:
        """Each part's root mean square distance from its centre: the radius, for a sphere."""
        offsets = self.positions - self.part_centres[:, self.topology.parts]
        return np.sqrt(self.topology.over_parts(dot(offsets, offsets) * self.barycentric_areas) / self.part_areas)

    @cached_property
    def part_volumes(self) -> Floats:
        """The volume of each part. An open one is closed by a cone from the centre of its boundary."""
        return self._enclosed[1]

    @cached_property
    def part_apexes(self) -> Floats:
        """(d, parts): of those cones."""
        topology = self.topology
        weights = topology.closed_parts[topology.parts] * 1.0
        if self.dimension == 2:
            weights += topology.boundary
        else:
            rim = topology.edges[:, topology.rim_edges]
            lengths = norm(self.positions[:, rim[1]] - self.positions[:, rim[0]])
            weights += sum_by(rim.ravel(), np.tile(lengths, 2), topology.vertex_count)
        return topology.over_parts(self.positions * weights) / (topology.over_parts(weights) + TINY)


def along_sides(at_corners: Floats) -> Floats:
    if at_corners.shape[-2] == 2:
        return at_corners[..., 1:, :] - at_corners[..., :1, :]
    change = np.empty_like(at_corners)
    for side, (start, end) in enumerate(zip(*SIDE_ENDS[3], strict=True)):
        np.subtract(at_corners[..., end, :], at_corners[..., start, :], out=change[..., side, :])
    return change


def triangle_quality(areas: Floats, squared_sides: Floats) -> Floats:
    return 4 * np.sqrt(3) * areas / (squared_sides.sum(axis=0) + TINY)
