"""A mesh as the surface of a body."""

import numpy as np
import pytest
from scipy.spatial import Delaunay
from scipy.spatial.transform import Rotation

from benchmarks.melt import judged, melted
from benchmarks.truth import area_and_volume, shear, sphere_fit
from solver_core import InputError, Problem, evolve, steps
from solver_core.embedding import caps
from solver_core.mesh import shapes
from solver_core.mesh.geometry import Surface
from solver_core.mesh.pieces import piece
from solver_core.mesh.topology import Topology
from tests.shared_meshes import shared_mesh
from tests.slow import slow

from ..meshes import cap, cube, disc, egg, joined, moebius_strip, soup


def ball(radius=1.0, at=(0, 0, 0), subdivisions=3):
    vertices, cells = shapes.sphere(subdivisions)
    return radius * vertices + at, cells


def dumbbell(radius, waist):
    """A unit ball and a second one, on triangles that are far from Delaunay's."""
    heights = np.linspace(-2, 2 * radius, 120)
    radii = np.sqrt(np.max([1 - (heights + 1) ** 2, radius**2 - (heights - radius) ** 2, 0 * heights], axis=0))
    radii = np.maximum(radii, waist * (np.abs(heights) < 0.3))
    return shapes.revolved(radii, heights, np.where(radii > 1e-6, 32, 1))


def without(mesh, gone):
    vertices, cells = mesh
    return vertices, cells[~gone(*vertices[cells].mean(axis=1).T)]


def off_sphere(points):
    return np.abs(sphere_fit(points)[1])


def assert_looks_right(flow):
    assert judged(flow, 0).faults == []
    assert not flow.poor


def test_holes_move_with_the_body_where_held_rims_would_collapse_it():
    vertices, cells = without(egg(3), lambda x, y, z: (x > 1.03) | (z > 1.5))
    flow = evolve(vertices, cells, solid=True)
    assert_looks_right(flow)
    assert off_sphere(flow.positions[-1, np.unique(cells)]).max() < 0.01
    assert np.array_equal(flow.positions[0], vertices)
    assert np.array_equal(flow.cells, cells)
    assert (flow.positions[-1] != vertices).any(axis=1)[cells].all()


@pytest.mark.parametrize("levels", [1, 2, 3])
def test_caps_have_no_flat_cell_where_a_rim_is_coarse_or_runs_straight(levels):
    vertices, cells = without(egg(1), lambda x, y, z: z > 0.9)
    for _ in range(levels):
        vertices, cells = shapes.subdivided(vertices, cells)
    surface = piece(Surface(Topology(cells.T, len(vertices)), vertices.T))[0]
    closed = caps.capped(surface, caps.holes(surface, np.zeros(len(vertices), bool)), 0.07)
    assert closed.topology.regular_edges.all()
    assert closed.quality.min() > 0.01


def test_a_marked_rim_holds_while_the_other_hole_moves():
    vertices, cells = without(egg(3), lambda x, y, z: np.abs(z) > 1.2)
    rims = np.intersect1d(cells, without(egg(3), lambda x, y, z: np.abs(z) <= 1.2)[1])
    low, high = rims[vertices[rims, 2] < 0], rims[vertices[rims, 2] > 0]
    flow = evolve(vertices, cells, solid=True, clamped=low)
    assert (flow.positions[:, low] == vertices[low]).all()
    assert np.linalg.norm(flow.positions[-1, high] - vertices[high], axis=1).min() > 0.05


def test_a_sheet_keeps_its_outer_rim_and_its_hole_sinks_with_it():
    *mesh, rim = cap(10)
    vertices, cells = without(mesh, lambda x, y, z: z > 0.95)
    flow = evolve(vertices, cells, solid=True)
    assert (flow.positions[:, rim] == vertices[rim]).all()
    assert flow.positions[-1, np.unique(cells), 2] == pytest.approx(0.5, abs=0.01)


def test_a_flat_sheet_says_that_nothing_moves():
    flow = evolve(*disc()[:2], solid=True)
    assert (flow.poor, len(flow.warnings)) == (True, 1)


@pytest.mark.parametrize("height", [1.5, 1.9])
def test_a_button_on_or_over_the_body_ends_on_it(height):
    body, button = egg(3), ball(0.15, (0, 0, height), 2)
    flow = evolve(*joined(body, button), solid=True)
    assert_looks_right(flow)
    body_end, button_end = np.split(flow.positions[-1], [len(body[0])])
    heights = np.linalg.norm(button_end - body_end.mean(axis=0), axis=1) / sphere_fit(body_end)[0]
    assert heights == pytest.approx(1, abs=0.05)
    assert heights.max() > 1.005
    assert np.ptp(button_end[:, 0]) > 0.1


def test_parts_that_overlap_end_as_one_ball():
    vertices, cells = joined(ball(), ball(0.8, (1.2, 0, 0)))
    first, second = np.linalg.norm(vertices - [[[0, 0, 0]], [[1.2, 0, 0]]], axis=2)
    flow = evolve(vertices, cells, solid=True)
    assert_looks_right(flow)
    visible = (first > 0.999) & (second > 0.799)
    assert np.quantile(off_sphere(flow.positions[-1, visible]), 0.95) < 0.02
    assert np.ptp(flow.positions[-1], axis=0) == pytest.approx(2 * sphere_fit(flow.positions[-1, visible])[0], rel=0.03)


def test_large_parts_that_stand_apart_melt_each_where_it_stood():
    vertices, cells = egg(3)
    flow = evolve(*joined((vertices, cells), (0.7 * vertices + [2, 0, 0], cells)), solid=True)
    for first, last in zip(*(np.split(flow.positions[frame], 2) for frame in (0, -1)), strict=True):
        assert off_sphere(last).max() < 0.01
        assert last.mean(axis=0) == pytest.approx(first.mean(axis=0), abs=0.05)


def test_a_shell_within_another_stays_hidden():
    outer, inner = egg(3), (0.9 * egg(3)[0], egg(3)[1][:, ::-1])
    outer_end, inner_end = np.split(evolve(*joined(outer, inner), solid=True).positions[-1], 2)
    assert off_sphere(outer_end).max() < 0.01
    assert (Delaunay(outer_end).find_simplex(inner_end) >= 0).all()


def test_a_ring_stays_a_ring_and_a_narrow_tunnel_is_cut():
    ring, bead = (evolve(*shapes.torus(1, minor, 48, 32), solid=True) for minor in (0.3, 0.8))
    assert ring.history.energy[-1] == pytest.approx(4 * np.pi**2, rel=0.01)
    assert bead.history.energy[-1] == pytest.approx(8 * np.pi, rel=0.01)
    assert_looks_right(bead)
    last = Surface(Topology(bead.cells.T, bead.positions.shape[1]), bead.positions[-1].T)
    assert last.measures.min() > 1e-14  # so that the cut cells have normals


def test_a_closing_neck_is_cut_and_both_halves_flow_on():
    vertices, cells = dumbbell(1, 0.2)
    assert evolve(vertices, cells, spontaneous_curvature=-1.9).stop_reason.startswith("pinch")
    flow = evolve(vertices, cells, spontaneous_curvature=-1.9, solid=True)
    assert_looks_right(flow)
    for side in (1, -1):
        assert sphere_fit(flow.positions[-1, side * vertices[:, 2] > 0.5])[0] == pytest.approx(2 / 1.9, rel=0.01)
    assert shear(vertices, flow.positions[-1], cells) < 1.1


def test_the_few_triangles_of_a_waist_do_not_come_to_cover_the_ball():
    vertices, cells = dumbbell(1, 0.06)
    end = evolve(vertices, cells, solid=True).positions[-1]
    assert off_sphere(end[cells].mean(axis=1)).max() < 0.02


def two_fans():
    points, faces = egg(3)
    vertices, cells = joined((points, faces), (2 * points[10] - points, faces))
    return vertices, np.where(cells == len(points) + 10, 10, cells)


@pytest.mark.parametrize("mesh", [two_fans, *slow(moebius_strip)])
def test_two_fans_in_a_vertex_and_a_one_sided_band_melt(mesh):
    flow = melted(Problem(*mesh()))
    assert flow.stop_reason == "steady"
    assert flow.history.energy[-1] < 1.01 * 4 * np.pi**2


def test_a_soup_of_slivers_melts_with_no_fold_no_gap_and_little_shear():
    vertices, cells, origins = soup(cube()[0] * [1, 0.4, 2], cube()[1], np.random.default_rng(0))
    cells = np.where((np.linalg.det(vertices[cells]) > 0)[:, None], cells, cells[:, ::-1])
    flow = melted(Problem(vertices, cells))
    assert_looks_right(flow)
    assert shear(flow.positions[0], flow.positions[-1], flow.cells) < 1.2
    assert len(np.unique(flow.positions[-1, : len(origins)], axis=0)) == 8


def test_a_body_can_keep_its_volume():
    vertices, cells = cube(4)
    flow = evolve(vertices, cells, solid=True, volume="keep")
    assert area_and_volume(flow.positions[-1], cells)[1] == pytest.approx(8, rel=1e-6)


def test_the_ball_does_not_depend_on_units_place_or_numbering():
    vertices, cells = without(joined(egg(3), ball(0.2, (0, 0, 1.5), 1)), lambda x, y, z: x > 1.03)
    turn, order = Rotation.from_rotvec([0.3, -1, 2]).as_matrix(), np.random.default_rng(0).permutation(len(vertices))
    plain = evolve(vertices, cells, solid=True).positions[-1]
    moved = evolve(1e-4 * (vertices[order] @ turn + 100), np.argsort(order)[cells], solid=True).positions[-1]
    np.testing.assert_allclose((1e4 * moved - 100) @ turn.T, plain[order], atol=0.02)


def test_steps_gives_the_states_that_evolve_keeps():
    mesh, keywords = joined(egg(), ball(0.2, (0, 0, 1.5), 1)), {"solid": True, "refine": True, "end_time": 1e-4}
    flow, states = evolve(*mesh, frames=None, **keywords), list(steps(*mesh, **keywords))
    assert np.array_equal([state.positions for state in states], flow.positions)
    assert np.array_equal(states[0].cells, flow.cells)


@pytest.mark.parametrize(
    ("keywords", "cause"), [({"scheme": "linear", "time_step": 1e-3}, "adaptive"), ({"remesh": False}, "working mesh")]
)
def test_solid_is_refused_where_it_cannot_work(keywords, cause):
    with pytest.raises(InputError, match=cause):
        evolve(*egg(), solid=True, **keywords)


@pytest.mark.parametrize("name", ["plate_holes.STL", "cow.obj", *slow("teapot.obj")])
def test_real_meshes_end_as_balls(name):
    flow = melted(shared_mesh(name))
    assert_looks_right(flow)
    assert flow.history.energy[-1] == pytest.approx(8 * np.pi, rel=0.01)
