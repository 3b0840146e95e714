import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.truth import newly_folded_share, round_radius, sphere_fit
from solver_core import evolve, example, steps
from solver_core.mesh import shapes
from tests.shared_meshes import shared_mesh
from tests.slow import slow

from ..meshes import cap, cube, disc, egg, joined, noisy_sphere


def assert_energy_falls(history):
    between_remeshings = ~history.remeshed[1:]
    assert (history.shape_energy[1:] <= 1.001 * history.shape_energy[:-1] + 1e-12)[between_remeshings].all()


def assert_is_a_sphere(flow, cells):
    assert flow.stop_reason == "steady"
    assert flow.history.shape_energy[-1] == pytest.approx(8 * np.pi, rel=0.01)
    assert np.abs(sphere_fit(flow.positions[-1])[1]).max() < 0.02
    assert newly_folded_share(flow.positions, cells) < 0.005
    assert_energy_falls(flow.history)


@pytest.mark.parametrize("settings", [{}, {"end_time": 0.05}, {"remesh": False}, {"tangential": "bgn"}])
@pytest.mark.parametrize("share", [0.01, 0.1, 0.3])
def test_a_noisy_sphere_keeps_less_than_five_percent_of_its_noise(share, settings):
    vertices, cells = noisy_sphere(4, share)
    flow = evolve(vertices, cells, **settings)
    mesh_error = 1e-4  # by which a working mesh at rest is not round
    assert sphere_fit(flow.positions[-1])[1].std() < max(0.05 * sphere_fit(vertices)[1].std(), mesh_error)
    assert_energy_falls(flow.history)


def test_a_coarse_and_a_fine_cube_become_the_same_sphere():
    radii = []
    for subdivisions in (0, 4):
        vertices, cells = cube(subdivisions)
        flow = evolve(vertices, cells)
        assert_is_a_sphere(flow, cells)
        assert np.array_equal(flow.positions[0], vertices)
        assert flow.too_coarse == (subdivisions == 0)
        radii.append(sphere_fit(flow.positions[-1])[0])
    assert radii[0] == pytest.approx(radii[1], rel=0.01)


@pytest.mark.parametrize("name", ["bunny", *slow("spot_control_mesh", "koala_low_resolution", "fish_low_resolution")])
def test_real_meshes_become_spheres_with_no_jump(name):
    mesh = shared_mesh(f"{name}.obj")
    flow = mesh.evolve()
    assert_is_a_sphere(flow, mesh.cells)
    moves = np.sqrt((np.diff(flow.positions, axis=0) ** 2).sum(axis=2).mean(axis=1))
    assert moves.max() < 1.5 * np.median(moves)


def test_foil_becomes_a_sphere():
    vertices, cells = cube()
    assert_is_a_sphere(evolve(vertices * [1, 0.7, 0.002], cells), cells)


@pytest.mark.parametrize("grid", [(120, 46), (48, 12)])
def test_a_torus_reaches_cliffords_energy(grid):
    flow = evolve(*shapes.torus(2, 0.5, *grid))
    assert flow.stop_reason == "steady"
    assert flow.history.shape_energy[-1] == pytest.approx(4 * np.pi**2, rel=0.01)


@pytest.mark.parametrize("rings", [10, 19, 38])
def test_the_clamped_cap_has_its_known_height(rings):
    vertices, cells, rim = cap(rings)
    flow = evolve(vertices, cells, clamped=rim, spontaneous_curvature=-4, end_time=0.1)
    assert np.ptp(flow.positions[-1, :, 2]) == pytest.approx(0.370, rel=0.01)
    assert (flow.positions[:, rim] == vertices[rim]).all()
    assert flow.times[-1] == 0.1


def test_a_mixed_cap_lies_between_the_hinged_and_the_clamped_one():
    vertices, cells, rim = cap(10)
    energies = [
        evolve(vertices, cells, clamped=rim[:count], spontaneous_curvature=-4).history.energy[-1]
        for count in (0, 30, 60)
    ]
    assert energies[0] + 0.1 < energies[1] < energies[2] - 0.1


@pytest.mark.parametrize(
    ("mesh", "curvature"),
    [(shapes.circle(64), -2), (shapes.circle(64), 0), (shapes.sphere(3), -1), (shapes.sphere(3), -4)],
)
def test_round_shapes_follow_their_exact_radius(mesh, curvature):
    flow = evolve(*mesh, spontaneous_curvature=curvature, end_time=0.5)
    exact = round_radius(mesh[0].shape[1], curvature, flow.times)
    assert np.linalg.norm(flow.positions, axis=2) / exact[:, None] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("name", "energy"), [("arc-bulging-clamped", 0.97883), ("arc-flipping-navier", 0.76145)])
def test_arcs_come_to_rest_where_the_papers_scheme_does(name, energy):
    flow = example(name).evolve(scheme="adaptive", end_time=None, time_step=None)
    assert flow.history.energy[-1] == pytest.approx(energy, rel=0.02)


def test_a_square_of_four_vertices_ends_on_its_circle():
    flow = evolve(*shapes.circle(4), spontaneous_curvature=-2)
    assert np.linalg.norm(flow.positions[-1], axis=1) == pytest.approx(0.5, rel=0.01)


def test_a_closed_curve_that_grows_for_ever_ends_and_says_so():
    assert evolve(*shapes.circle(64)).stop_reason.startswith("unbounded")


def test_a_far_steady_state_is_reached_and_a_vanishing_sphere_says_so():
    assert np.linalg.norm(evolve(*shapes.sphere(3), spontaneous_curvature=-0.1).positions[-1], axis=1) == pytest.approx(
        20, rel=0.01
    )
    assert evolve(*shapes.sphere(3), spontaneous_curvature=1).stop_reason.startswith("vanishing")


@pytest.mark.parametrize("resolution", [0.5, *slow(1)])
def test_a_closing_neck_ends_the_run_with_its_frames(resolution):
    """Between two distant rings, the least area is that of two discs."""
    vertices, cells = shapes.revolved(np.ones(16), np.linspace(-1, 1, 16), np.full(16, 40))
    flow = evolve(vertices, cells, area=2.002 * np.pi, resolution=resolution)
    assert any("draft" in warning for warning in flow.warnings) == (resolution < 1)
    assert flow.stop_reason.startswith("pinch")
    assert newly_folded_share(flow.positions, cells) < 0.005


@pytest.mark.parametrize("settings", [{}, {"end_time": 1.0}])
def test_parts_of_very_different_sizes_all_come_to_rest(settings):
    vertices, cells = egg(3)
    flow = evolve(*joined((vertices, cells), (0.05 * vertices + 3, cells)), **settings)
    for part in np.split(flow.positions[-1], 2):
        assert np.abs(sphere_fit(part)[1]).max() < 0.01


def test_a_flat_part_stays_flat():
    flow = evolve(*disc()[:2])
    assert flow.stop_reason == "steady"
    assert not flow.positions[..., 2].any()
    assert len(flow.history) <= 3


def test_a_flat_part_does_not_stall_a_closed_one():
    (vertices, cells), (flat, flat_cells, _) = egg(3), disc()
    flow = evolve(*joined((vertices, cells), (flat + np.array([3, 0, 0]), flat_cells)))
    assert flow.stop_reason == "steady"
    assert np.abs(sphere_fit(flow.positions[-1, : len(vertices)])[1]).max() < 0.01


@pytest.mark.parametrize("kind", ["navier", "clamped"])
def test_inner_marks_hold_their_vertices(kind):
    vertices, cells = egg(3)
    marked = np.append(np.flatnonzero(vertices[:, 2] < -0.8), vertices[:, 0].argmax())
    flow = evolve(vertices, cells, **{kind: marked})
    assert (flow.positions[:, marked] == vertices[marked]).all()
    assert np.abs(flow.positions[-1] - vertices).max() > 0.1


@pytest.mark.parametrize("settings", [{"end_time": 0.05}, {"end_time": 0.02, "scheme": "linear", "time_step": 1e-3}])
@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_nothing_depends_on_units_place_or_numbering(scale, settings):
    (vertices, cells), random = egg(), np.random.default_rng(1)
    turn, order = Rotation.from_rotvec([0.3, -1, 2]).as_matrix(), random.permutation(len(vertices))
    scaled = {name: value * scale**4 if "time" in name else value for name, value in settings.items()}
    plain = evolve(vertices, cells, spontaneous_curvature=-1, **settings)
    moved = evolve(
        scale * (vertices[order] @ turn + 1000), np.argsort(order)[cells], spontaneous_curvature=-1 / scale, **scaled
    )
    np.testing.assert_allclose((moved.positions[-1] / scale - 1000) @ turn.T, plain.positions[-1, order], atol=2e-3)
    np.testing.assert_allclose(moved.history.energy[-1], plain.history.energy[-1], rtol=2e-3)


@pytest.mark.parametrize("subdivisions", [5, *slow(6)])
def test_a_scan_with_holes_loses_its_noise_and_keeps_its_shape_and_rims(subdivisions):
    smooth, cells = egg(subdivisions)
    centres = smooth[cells].mean(axis=1)
    holes = (centres[:, 2] > 1.4) | (centres[:, 0] > 1.02)
    rims = np.intersect1d(cells[holes], cells[~holes])
    noise = 2e-3 * np.random.default_rng(0).normal(size=(len(smooth), 1))
    noisy = smooth * (1 + noise)
    flow = evolve(noisy, cells[~holes], detail=0.2, frames=None)
    still = evolve(smooth, cells[~holes], detail=0.2, frames=2).positions[-1]
    inner = np.setdiff1d(cells[~holes], rims)
    left = np.abs(((flow.positions - still) * smooth).sum(axis=2) / (smooth**2).sum(axis=1))[:, inner].mean(axis=1)
    assert left[-1] < 0.25 * left[0]
    assert left[1] > 0.5 * left[0]  # it fades, and does not vanish at once
    assert np.abs(still - smooth).max() < 0.005 * np.ptp(smooth)
    assert (flow.positions[:, rims] == noisy[rims]).all()


def test_the_working_mesh_can_be_turned_off():
    assert evolve(*cube(2), end_time=1e-3).history.remeshed.any()
    assert not evolve(*cube(2), end_time=1e-3, remesh=False).history.remeshed.any()


def test_the_time_step_is_an_upper_limit():
    assert np.diff(evolve(*egg(3), end_time=0.01, time_step=1e-4).history.time).max() <= 1e-4 * (1 + 1e-9)


def test_steps_gives_the_states_that_evolve_keeps():
    run, flow = steps(*egg(3)), evolve(*egg(3), frames=None)
    assert np.array_equal([state.positions for state in run], flow.positions)
    assert run.stop_reason == flow.stop_reason == "steady"


def test_a_cancelled_run_keeps_its_frames():
    flow = evolve(*egg(3), frames=7, on_step=lambda state: state.time > 0.01)
    assert (flow.stop_reason, len(flow.times)) == ("cancelled", 7)
    assert flow.times[-1] == flow.history.time[-1] > 0.01
