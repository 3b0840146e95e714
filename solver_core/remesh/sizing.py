"""How long the working mesh's edges should be: short where the curvature is high, within a budget."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

from .. import graph_loops
from ..arrays import Floats, components, dot, largest_by, norm, sum_by
from ..energy.accuracy import energy_error
from ..energy.membrane import Membrane
from ..mesh.geometry import Surface

# For curves, and for surfaces:
TURN = {2: 0.1, 3: 0.26}  # the angle by which the normal may turn along an edge
BASE_COUNT = {2: 200, 3: 1_200}  # vertices on a shape with no features; a sphere's energy is then 0.3% low
TIMED_COUNT = {2: 2_000, 3: 6_000}  # a run to a given time keeps the caller's resolution up to this
BUDGET = 4_000  # vertices for the features, before they are resolved less well
LEAST_BUDGET = 800  # even in a draft; with fewer, linked rings pinch
LARGEST_COUNT = 50_000  # to resolve what a short run leaves standing
# What is sharp at rest will stay so. It gets this many times the budget, and edges this many times shorter.
LASTING_BUDGET, LASTING_RANGE = 4, 2
ENERGY_ERROR = 3.5e-3  # its share, at rest
FINEST_REST = 1.7  # times the resolution, to meet that
HOPELESS = 6  # times that error comes of corners in a rim, which a finer mesh would only chase

WIDEST_TURN = 0.65  # to stay in the budget. Beyond it the thinnest limbs go, or all small parts would collapse
GROWTH = 0.4  # of the edge length, from one edge to the next
RANGE = 10  # the longest edge over the shortest


@dataclass(frozen=True)
class Sizing:
    resolution: float
    base: float  # vertices on a shape with no features
    budget: float
    floor: float  # the shortest edges, in `shortest_lengths`
    sharpness: Callable[[Membrane], Floats | float] | None = None  # a curvature that the energies are about to bring

    @classmethod
    def of(cls, surface: Surface, resolution: float, end_time: float = np.inf, *, hurried: bool = False) -> "Sizing":
        dimension, count = surface.dimension, surface.topology.vertex_count
        density = resolution ** (dimension - 1)
        base = BASE_COUNT[dimension] * density
        if end_time < np.inf:
            # What is left at the end is wider than π t^¼, and two edges must span that. More show in no picture.
            needed = min(vertex_count(surface, np.full(count, 0.5 * np.pi * end_time**0.25)), LARGEST_COUNT)
            kept = min(count, needed if hurried else max(TIMED_COUNT[dimension], needed))
            base = max(base, kept * (min(density, 1) if hurried else density))
        return cls(resolution, base, BUDGET * density, min(1 / resolution, 1))

    def scaled(self, factor: float, dimension: int) -> "Sizing":
        density = factor ** (dimension - 1)
        return replace(
            self, resolution=factor * self.resolution, base=density * self.base, budget=density * self.budget
        )

    def at_rest(self, membrane: Membrane) -> "Sizing":
        """For a shape that has all but stopped: as fine as its energy needs."""
        lasting = replace(self, budget=LASTING_BUDGET * self.budget, floor=1 / (LASTING_RANGE * self.resolution))
        excess = energy_error(membrane, lasting.lengths(membrane, rough=False)) / self.allowed_error(membrane)
        if excess > HOPELESS:
            return self
        return lasting.scaled(min(max(sqrt(excess), 1), FINEST_REST), membrane.surface.dimension)

    def allowed_error(self, membrane: Membrane) -> float:
        return ENERGY_ERROR * max(membrane.energy, 1) / self.resolution**2

    def lengths(self, membrane: Membrane, rough: bool = True) -> Floats:
        """(K,). A `rough` mesh may have slivers and thin walls."""
        surface = membrane.surface
        longest: Floats | float = even_length(surface, self.base)
        radii = surface.part_radii[surface.topology.parts]
        shortest, rim = self.floor * shortest_lengths(surface), held_lengths(membrane)
        if (rim < np.inf).any():  # Its corners are singular, and finer cells than its own would only chase that.
            beside = -graded(surface, -0.65 * np.where(rim < np.inf, rim, 0))
            shortest, longest = np.maximum(shortest, beside), beside.clip(longest, longest * max(self.resolution, 1))
        coming = self.sharpness(membrane) if self.sharpness else 0.0
        bends = 1 / np.maximum(sharpest_curvature(membrane, rough), coming + 1e-9)
        bends = np.minimum(bends, loop_radii(membrane)) if membrane.has_lines else bends

        def at_turn(turn: float) -> Floats:
            floor = np.minimum(max(turn - WIDEST_TURN, 0) * 0.4 * self.resolution * longest, 0.6 * radii)
            return np.minimum(np.maximum(min(turn, WIDEST_TURN) * bends, np.maximum(shortest, floor)), longest)

        turn = min(TURN[surface.dimension] / self.resolution, WIDEST_TURN)
        most = self.base + max(self.budget, LEAST_BUDGET)
        while turn < 6 * WIDEST_TURN and vertex_count(surface, at_turn(turn)) > most:
            turn *= 1.1
        return graded(surface, np.minimum(at_turn(turn), rim))


def shortest_lengths(surface: Surface) -> Floats:
    """(K,): what is finer than this is a crease, noise or a singularity, which no length would resolve."""
    shortest = even_length(surface, BASE_COUNT[surface.dimension]) / RANGE
    return np.minimum(shortest, 0.15 * surface.part_radii)[surface.topology.parts]


def sharpest_curvature(membrane: Membrane, rough: bool) -> Floats:
    """(K,): the larger principal curvature that the shape has, or that the paint asks for, evened out."""
    surface, topology = membrane.surface, membrane.surface.topology
    normals = surface.sphere_normals
    if rough:  # on the edge of a thin wall, these tell the two sides apart
        normals = np.where(dot(normals, surface.vertex_normals) < 0.8, surface.vertex_normals, normals)
    along_edges = (
        norm(normals.take(topology.edges[0], axis=1) - normals.take(topology.edges[1], axis=1)) / surface.edge_lengths
    )
    # The normals at the corners of a rim are no guide.
    along_edges *= ~membrane.fixed[topology.edges].any(axis=0)
    curvature = largest_by(topology.edges.ravel(), np.tile(along_edges, 2), topology.vertex_count)
    curvature = np.maximum(curvature, 0.5 * np.abs(membrane.preferred_curvature) / (surface.dimension - 1))
    # In the mean of square roots, one wild normal counts for little.
    roots, known = np.sqrt(curvature), 1.0 * (curvature > 0)
    return (
        (0.3 * roots + 0.7 * topology.neighbour_mean(roots))
        / (0.3 * known + 0.7 * topology.neighbour_mean(known) + 1e-9)
    ) ** 2


def loop_radii(membrane: Membrane) -> Floats:
    """(K,): that of a circle as long as the free rim or the border, if this is a closed loop. Elsewhere infinite."""
    topology = membrane.surface.topology
    ends = topology.edges[:, membrane.line_edges]
    labels = components(ends[0], ends[1], topology.vertex_count)
    is_open = np.bincount(labels, np.bincount(ends.ravel(), minlength=len(labels)) < 2) > 0
    return np.where(is_open, np.inf, np.bincount(labels, membrane.line_lengths) / (2 * np.pi))[labels]


def held_lengths(membrane: Membrane) -> Floats:
    """(K,): held vertices cannot be removed, so the mesh must be as fine as they lie. Elsewhere infinite."""
    surface, count = membrane.surface, membrane.surface.topology.vertex_count
    held = membrane.fixed[surface.topology.edges].all(axis=0)
    ends = surface.topology.edges[:, held].ravel()
    numbers = np.bincount(ends, minlength=count)
    return np.where(
        numbers > 0, 1.25 * sum_by(ends, np.tile(surface.edge_lengths[held], 2), count) / numbers.clip(1), np.inf
    )


def graded(surface: Surface, lengths: Floats) -> Floats:
    """The lengths, cut down so that they grow slowly along the surface."""
    lengths = np.array(lengths, float)
    graph_loops.limit_rises(lengths, surface.topology.edges, GROWTH * surface.edge_lengths)
    return lengths


def vertex_count(surface: Surface, lengths: Floats) -> float:
    """How many vertices a mesh with these edge lengths has."""
    return float((surface.barycentric_areas / lengths ** (surface.dimension - 1)).sum() / _share(surface))


def even_length(surface: Surface, count: float) -> float:
    """The edge length of a regular mesh of so many vertices."""
    return float(surface.measures.sum() / (count * _share(surface))) ** (1 / (surface.dimension - 1))


def _share(surface: Surface) -> float:
    """The measure around a vertex of a regular mesh with unit edges."""
    return 1.0 if surface.dimension == 2 else sqrt(3) / 2
