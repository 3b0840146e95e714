import numpy as np
import pytest

from benchmarks.accuracy import PROLATES, ellipsoid, growing_sphere, prolate, sphere_error
from benchmarks.truth import area_and_volume, sphere_fit
from solver_core import InputError, evolve, example
from solver_core.mesh import shapes
from tests.shared_meshes import shared_mesh
from tests.slow import slow

from ..meshes import cap, cube, egg


@pytest.fixture(scope="module")
def exact():
    return ellipsoid(time_step=0.02 / 384).positions[-1]


def assert_error_is_known(flow, truth):
    assert 1 / 3 < flow.energy_error / abs(flow.history.energy[-1] - truth) < 3
    assert flow.warnings == ()


@pytest.mark.parametrize("settings", [{}, {"tolerance": 1e-6}])
def test_a_spheres_error_in_time_is_within_a_millionth_in_fifty_steps(settings):
    flow = growing_sphere(3, **settings)
    assert len(flow.history) <= 51
    assert np.abs(flow.positions[-1] - growing_sphere(3, time_step=0.2 / 96).positions[-1]).max() < 1e-6


def test_a_spheres_error_in_space_is_of_second_order():
    coarse, fine = (sphere_error(growing_sphere(subdivisions)) for subdivisions in (3, 4))
    assert coarse < 2e-5
    assert fine < coarse / 3.5


def test_the_order_in_time_is_two(exact):
    errors = [
        np.abs(ellipsoid(time_step=0.02 / count, tolerance=0.1).positions[-1] - exact).max() for count in (32, 64)
    ]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("tolerance", [1e-5, 1e-6])
def test_the_error_follows_the_tolerance(exact, tolerance):
    assert 0.3 < np.abs(ellipsoid(tolerance=tolerance).positions[-1] - exact).max() / tolerance < 3


def test_long_steps_leave_the_sphere_its_true_size():
    hasty, careful = (sphere_fit(evolve(*egg(3), tolerance=value).positions[-1])[0] for value in (None, 1e-4))
    assert hasty == pytest.approx(careful, rel=2e-3)


@pytest.mark.parametrize("reduced_volume", [0.9, 0.55, *slow(0.8, 0.7, 0.65, 0.6, 0.5)])
@pytest.mark.parametrize("resolution", [1, *slow(2)])
def test_prolate_vesicles_have_their_true_energy(reduced_volume, resolution):
    flow = prolate(reduced_volume, resolution)
    assert flow.stop_reason == "steady"
    assert flow.history.energy[-1] == pytest.approx(PROLATES[reduced_volume], rel={1: 5e-3, 2: 1e-3}[resolution])
    assert_error_is_known(flow, PROLATES[reduced_volume])
    area, volume = area_and_volume(flow.positions[-1], flow.cells)
    assert 6 * np.sqrt(np.pi) * volume / area**1.5 == pytest.approx(reduced_volume, rel=1e-8)


def test_the_energy_converges_with_the_square_of_the_resolution():
    flows = [evolve(*egg(2), resolution=resolution, frames=2) for resolution in (0.5, 1, 2)]
    errors = np.array([8 * np.pi - flow.history.energy[-1] for flow in flows])
    assert errors[:-1] / errors[1:] == pytest.approx(4, rel=0.3)
    for flow in flows:
        assert_error_is_known(flow, 8 * np.pi)


def test_the_error_is_known_on_a_torus_and_a_curve():
    assert_error_is_known(evolve(*shapes.torus(2, 0.7, 40, 16), frames=2), 4 * np.pi**2)
    vertices, cells = shapes.circle(48)
    curve = evolve(10 * vertices, cells, end_time=1e-3, remesh=False)
    assert_error_is_known(curve, np.pi / 10)


def test_the_papers_schemes_give_a_bound():
    flow = example("cigar", 0.5).evolve(time_step=5e-3)
    assert abs(flow.history.energy[-1] - 8 * np.pi) < flow.energy_error < 0.05 * 8 * np.pi


def test_a_mesh_that_does_not_resolve_its_shape_says_so():
    flow = evolve(*cube(2), end_time=1e-6, remesh=False)
    assert any("does not resolve" in warning for warning in flow.warnings)
    assert flow.energy_error > 0.05 * flow.history.energy[-1]


def test_a_draft_has_fewer_vertices_to_show():
    counts = [evolve(*cube(), refine=True, resolution=value, frames=2).positions.shape[1] for value in (0.5, 1)]
    assert counts[1] > 2 * counts[0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"resolution": 0}, "1 is normal"),
        ({"resolution": None}, "1 is normal"),
        ({"resolution": 100}, "1 is normal"),
        ({"tolerance": 0}, "share of the radius"),
        ({"tolerance": float("nan")}, "share of the radius"),
        ({"tolerance": 1e-4, "scheme": "linear", "time_step": 1e-3}, "smaller time step"),
    ],
)
def test_bad_requests_for_accuracy_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        evolve(*egg(), **settings)


def test_a_tight_tolerance_is_no_stall():
    vertices, cells = shapes.circle(32)
    flow = evolve(vertices * [1, 1.002], cells, area="keep", tolerance=1e-9, remesh=False)
    assert flow.stop_reason == "steady"
    assert len(flow.history) > 100


@pytest.mark.slow
def test_a_draft_keeps_thin_limbs():
    flow = shared_mesh("scorpion_low_resolution.obj").evolve(resolution=0.5, frames=2)
    assert flow.history.energy[-1] == pytest.approx(8 * np.pi, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("resolution", [0.5, 1])
def test_a_run_that_ends_far_above_its_minimum_says_so(resolution):
    """Lawson's surfaces stay below 16π with any number of handles."""
    flow = shared_mesh("featuretype.STL").evolve(resolution=resolution, frames=2)
    said = "creeps" if flow.stop_reason == "steady" else "draft" if resolution < 1 else "pinch"
    assert flow.history.energy[-1] < 16 * np.pi or any(said in words for words in (flow.stop_reason, *flow.warnings))


@pytest.mark.parametrize("resolution", [1, 2])
def test_a_coarse_clamped_rim_stands_for_a_smooth_one(resolution):
    vertices, cells, rim = cap(6)
    flow = evolve(vertices, cells, clamped=rim, resolution=resolution, frames=2)
    sine = np.sin(np.arctan(np.ptp(vertices[:, 2]) / np.hypot(*vertices[rim[0], :2])))  # of half the cap's angle
    assert flow.history.remeshed.any()
    assert flow.history.energy[-1] == pytest.approx(8 * np.pi * sine**2, rel={1: 5e-3, 2: 2e-3}[resolution])


def test_a_vesicle_comes_to_the_same_rest_in_a_timed_run():
    vertices, cells = shapes.sphere(3)
    settings = {"reduced_volume": 0.8, "spontaneous_curvature": -2, "frames": 2}
    steady, timed = (evolve(vertices * [1, 1, 1.5], cells, end_time=end, **settings).history for end in (None, 30))
    assert timed.energy[-1] == pytest.approx(steady.energy[-1], abs=0.005 * 8 * np.pi)
    assert timed.dissipation[-1] == 0
    assert not timed.remeshed[timed.dissipation == 0][1:].any()


def test_a_mesh_that_distorts_a_dumbbell_says_so():
    settings = {"reduced_volume": 0.72, "spontaneous_curvature": -2, "frames": 2}
    coarse, fine = (evolve(vertices * [1, 1, 1.6], cells, **settings) for vertices, cells in map(shapes.sphere, (1, 3)))
    assert np.ptp(coarse.positions[-1, :, 2]) < 0.95 * np.ptp(fine.positions[-1, :, 2])
    assert any("distorts" in warning for warning in coarse.warnings)
    assert (coarse.too_coarse, fine.too_coarse) == (True, False)


@pytest.mark.parametrize("settings", [{"remesh": False}, {"scheme": "linear", "time_step": 1e-3}])
def test_a_resolution_with_no_effect_is_named(settings):
    for resolution in (1, 2):
        flow = evolve(*egg(3), end_time=2e-3, resolution=resolution, **settings)
        assert any("no effect" in warning for warning in flow.warnings) == (resolution == 2)
