"""The cap of one hole: the surface of least bending with the rim's place and slope, and nothing else of the mesh.

Inversions keep the bending energy. So the cap is meshed and solved in a chart in which it is nearly flat, where
the linear equation is nearly right, and only then does the flow finish it.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay

from ..algebra import forms
from ..algebra.factors import definite_inverse
from ..arrays import Floats, Indices, among, components, cross, dot, norm, unit
from ..energy.lagrangian import Lagrangian
from ..energy.membrane import Membrane
from ..errors import Reason, Stop
from ..mesh.geometry import Surface
from ..mesh.polygons import LONGEST_AT_ONCE, least_area_triangles
from ..mesh.repair.refinement import Refined
from ..mesh.topology import Topology, times
from ..remesh.remeshing import remesh
from ..remesh.sizing import graded, held_lengths
from ..solve.adaptive.step import Stepper
from ..solve.adaptive.strain import LARGEST_STRAIN
from .fairing import FOLDED_SHARE, folded_share
from .rims import Rim

STEEPEST = np.radians(170)  # bulge; a cap is then 130 times as large as its hole
CLEARANCE = 0.5  # of the rim's mean distance from the centre of inversion, that its nearest point must keep
MOST_VERTICES = 5_000  # of a cap, about; a larger one gets coarser away from its rim
SETTLED, MOST_STEPS = 3e-3, 30  # of the cap's size: a step that moves it by less is the last
CRUMPLED = 4  # times as many vertices are only wanted by a span that is far from flat


class Chart(NamedTuple):
    """The conformal map x ↦ (x + b|x|²) / |1 + bx|², which sends -b / |b|² to infinity. That of -b undoes it."""

    bend: Floats  # (3, 1): b

    @classmethod
    def flattening(cls, rim: Rim) -> "Chart":
        """For a rim that is centred and has the radius 1."""
        bend, points = rim.axis * np.tan(0.5 * np.clip(rim.bulge, -STEEPEST, STEEPEST)), rim.offsets / rim.radius
        while (shrinking := cls(bend).shrinking(points)).min() < CLEARANCE**2 * shrinking.mean():
            bend = 0.8 * bend
        return cls(bend)

    @property
    def inverse(self) -> "Chart":
        return Chart(-self.bend)

    def shrinking(self, points: Floats) -> Floats:
        """(n,): lengths are divided by this."""
        return 1 + 2 * dot(points, self.bend) + dot(self.bend, self.bend) * dot(points, points)

    def __call__(self, points: Floats) -> Floats:
        return (points + self.bend * dot(points, points)) / self.shrinking(points)

    def normals(self, points: Floats, normals: Floats) -> Floats:
        rates = 2 * dot(self.bend + dot(self.bend, self.bend) * points, normals)
        return unit(normals + 2 * self.bend * dot(points, normals) - self(points) * rates)


def cap_of(rims: list[Rim], curvature: float, *, clamped: bool) -> Surface:
    """About the first rim's centre and in units of its radius. Others are islands. The rims' vertices come first."""
    try:
        start = _linear_start(rims, clamped)
    except np.linalg.LinAlgError:
        raise Stop(Reason.TANGLED, "its rim runs back along itself. Merge the vertices there") from None
    curvature += _wall_curvature(rims) if clamped else 0
    if start.fixed.all():
        return start.surface
    surface = _settled(replace(start, spontaneous_curvature=np.full(len(start.fixed), float(curvature)))).surface
    if not np.isfinite(surface.positions).all() or folded_share(surface) > FOLDED_SHARE:
        raise Stop(Reason.TANGLED, "its cap would fold over. Delete the faces along its rim, and fill again")
    return surface


def _wall_curvature(rims: list[Rim]) -> float:
    """Of the arc that joins the two sides of a wall, if there is one. With no curvature to prefer, a ring balloons."""
    outer, inner = rims[0], list(filter(rims[0].is_wall_with, rims[1:]))
    if not inner:
        return 0.0
    thickness = 2 * (outer.area - sum(rim.area for rim in inner)) / sum(rim.length for rim in [outer, *inner])
    sines = np.sin(outer.bulge) - np.mean([np.sin(rim.bulge) for rim in inner])
    return float(-sines * outer.radius / thickness)


def _settled(membrane: Membrane) -> Membrane:
    """By steps of the flow that are as long as lower the energy."""
    stepper = Stepper(membrane, Lagrangian(), lagging=True)
    size = float(np.sqrt(membrane.surface.measures.sum() / np.pi))
    time_step = longest = size**4
    for _ in range(MOST_STEPS):
        trial = stepper.step(replace(membrane, time=0.0), time_step, damping=1.0)
        moved = norm(trial.membrane.surface.positions - membrane.surface.positions).max()
        better = trial.strain < LARGEST_STRAIN and trial.membrane.energy < membrane.energy
        better = better and folded_share(trial.membrane.surface) <= folded_share(membrane.surface)
        membrane, time_step = (trial.membrane, min(4 * time_step, longest)) if better else (membrane, time_step / 16)
        if moved < SETTLED * size:
            break
    return membrane


def _linear_start(rims: list[Rim], clamped: bool) -> Membrane:
    outer = rims[0]
    points = (np.hstack([rim.points for rim in rims]) - outer.centre) / outer.radius
    normals = np.hstack([rim.normals for rim in rims])
    dome = clamped and not any(map(outer.is_wall_with, rims[1:]))
    chart = Chart.flattening(outer) if dome else Chart(np.zeros((3, 1)))
    flat, sizes = chart(points), [len(rim.vertices) for rim in rims]
    cells = _delaunay(flat, outer.axis, sizes) if sum(sizes) > LONGEST_AT_ONCE else None
    if cells is None:
        polygon = _bridged(flat, sizes)
        cells = polygon[least_area_triangles(flat[:, polygon].T)].T
    span = Surface(Topology(cells, flat.shape[1]), flat)
    topology = span.topology
    if not (topology.regular_edges | topology.rim_edges).all() or topology.rim_edges.sum() != flat.shape[1]:
        raise Stop(Reason.TANGLED, "its islands cannot be joined to its rim")
    edge = float(np.mean(np.concatenate([norm(rim.sides) for rim in rims]))) / outer.radius
    area = 2 * np.pi / (1 + np.cos(2 * np.arctan(norm(chart.bend)[0])))
    surface = _meshed(span, chart.inverse, max(edge, np.sqrt(area / MOST_VERTICES)))
    count, rim_normals = surface.topology.vertex_count, np.zeros_like(surface.positions)
    held = np.arange(count) < points.shape[1]
    rim_normals[:, held] = chart.normals(points, normals)
    if not held.all():
        surface = _linear_cap(surface, rim_normals if clamped else None)
    positions, rim_normals[:, held] = chart.inverse(surface.positions), normals
    positions[:, held] = points
    hinged = held & (not clamped)
    return Membrane(
        Surface(surface.topology, positions), held, hinged, np.zeros(count), rim_normals if clamped else None
    )


def _delaunay(points: Floats, axis: Floats, sizes: list[int]) -> Indices | None:
    """The cells (3, J) within the loops as they are seen along the axis, if Delaunay's triangulation has their sides.

    On a long rim it mostly does, and the search for the least area would take seconds.
    """
    starts, first = np.arange(sum(sizes)), unit(cross(axis, np.eye(3)[:, [np.abs(axis).argmin()]]))
    ends = np.concatenate([np.roll(loop, -1) for loop in np.split(starts, np.cumsum(sizes)[:-1])])
    plane = np.column_stack([dot(points, first), dot(points, cross(axis, first))])
    topology = Topology(Delaunay(plane).simplices.T, len(starts))  # they run anticlockwise
    sides = ends[topology.side_starts] == topology.side_ends
    beside = topology.edge_sides[:, ~among(topology.edges, np.array([starts, ends]), len(starts))] % topology.cell_count
    regions = components(beside[0], beside[1], topology.cell_count)
    cells = topology.cells[:, np.isin(regions, regions[sides.any(axis=0)])]
    return cells if sides.sum() == len(starts) == cells.shape[1] + 4 - 2 * len(sizes) else None


def _bridged(points: Floats, sizes: list[int]) -> Indices:
    """One polygon, which reaches each island by the shortest bridge and returns by it."""
    polygon, *waiting = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    while waiting:
        gaps = [norm(points[:, polygon, None] - points[:, None, island]) for island in waiting]
        nearest = int(np.argmin([gap.min() for gap in gaps]))
        gap, island = gaps[nearest], waiting.pop(nearest)
        once = np.bincount(polygon)[polygon] == 1  # at the end of a bridge, it would be unclear on which side to start
        at, to = np.unravel_index(np.where(once[:, None], gap, np.inf).argmin(), gap.shape)
        polygon = np.concatenate([polygon[: at + 1], np.roll(island, -to), island[[to]], polygon[at:]])
    return polygon


def _meshed(span: Surface, to_space: Chart, length: float) -> Surface:
    """With edges that will have this length in space, or that of the rim near it. The rim's vertices stay first."""
    rim_count = span.topology.vertex_count
    least = CLEARANCE**2 / (1 + dot(to_space.bend, to_space.bend)) ** 2  # a warped span may pass through infinity

    def lengths(membrane: Membrane) -> Floats:
        surface = membrane.surface
        wanted = length * to_space.shrinking(surface.positions).clip(least)
        return graded(surface, np.minimum(wanted, held_lengths(membrane)))

    # An edge from rim to rim may be one that the mesh around the hole already has.
    surface = Refined.not_at_all(span).without_chords().surface
    rim = surface.topology.boundary
    start = Membrane(surface, rim, rim, np.zeros(len(rim)))
    _, change = remesh(start, lengths(start), lengths, split_rim=False, most_vertices=CRUMPLED * MOST_VERTICES)
    surface, numbers = change.new, change.successors[:rim_count]
    order = np.append(numbers, np.setdiff1d(np.arange(surface.topology.vertex_count), numbers))
    return Surface(Topology(np.argsort(order)[surface.topology.cells], len(order)), surface.positions[:, order])


def _linear_cap(surface: Surface, rim_normals: Floats | None) -> Surface:
    """The least ∫|ΔₛX|². With `rim_normals`, the surface is to leave its rim across them, and else it is hinged."""
    topology, pattern = surface.topology, forms.Pattern(surface.topology)
    stiffness, inner = pattern.matrix(forms.stiffness(pattern, surface)), ~topology.boundary
    pull, rates = surface.area_gradient, inner / surface.voronoi_areas
    if rim_normals is not None:
        starts, ends = topology.edges[:, topology.rim_edges]
        sides, chords = surface.positions[:, ends] - surface.positions[:, starts], np.zeros_like(pull)
        chords[:, starts] += 0.5 * sides
        chords[:, ends] += 0.5 * sides
        pull, rates = pull - cross(chords, rim_normals), 1 / surface.voronoi_areas
    rows = stiffness[inner]
    motion = np.zeros_like(pull)
    motion[:, inner] = -definite_inverse(rows.multiply(rates) @ rows.T)(times(rows, rates * pull))
    return surface.moved(motion)
