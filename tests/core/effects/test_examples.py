"""What the paper claims for each example, on small versions of them."""

import numpy as np
import pytest

from benchmarks.convergence import arc_distances, circle_errors, orders, scheme_gap, sphere_error
from benchmarks.reference import CIRCLE_ERRORS
from benchmarks.truth import sphere_fit
from solver_core import EXAMPLES, InputError, example, manifold_distance
from solver_core.mesh import shapes


@pytest.mark.parametrize("name", CIRCLE_ERRORS)
def test_circle_errors_are_the_reference_and_of_order_two(name):
    errors = np.array([circle_errors(name, segments) for segments in (32, 64, 128)])
    np.testing.assert_allclose(errors, list(CIRCLE_ERRORS[name].values())[:3], rtol=0.02)
    assert orders(errors)[-1] == pytest.approx(2, abs=0.1)


def test_the_clamped_arc_converges_with_order_two():
    assert orders(arc_distances("arc-clamped", [128, 256, 512])) == pytest.approx(2, abs=0.1)


def test_the_navier_arc_converges_with_order_two():
    assert orders(arc_distances("arc-navier", [32, 64, 128])) == pytest.approx(2, abs=0.2)


@pytest.mark.slow
def test_the_fine_navier_arc_converges_with_order_two_in_space():
    """Its start does not fit ϰ = ϰ̄ at the hinges. That adds an error like √Δt, which shows from 128 segments on."""
    assert orders(arc_distances("arc-navier", [128, 256, 512], time_step=2e-4)) == pytest.approx(2, abs=0.2)


def test_navier_arc_relaxes_to_radius_two_and_even_spacing():
    flow = example("arc-flattening-navier", 0.125).evolve(time_step=2e-3, end_time=16)
    assert sphere_fit(flow.positions[-1])[0] == pytest.approx(2, rel=0.02)
    assert flow.history.mesh_ratio.max() > 1.1 > 1.001 > flow.history.mesh_ratio[-1]


@pytest.mark.parametrize("name", ["flattening", "bulging", "flipping"])
def test_a_clamped_end_keeps_its_tangent_and_a_hinged_one_turns(name):
    flow = example(f"arc-{name}-mixed").evolve(end_time=0.5)
    tangents = (flow.positions[:, [1, -1]] - flow.positions[:, [0, -2]]) @ [1, 1j]
    clamped, hinged = np.abs(np.angle(tangents[-1] / tangents[0]))
    assert clamped < 0.05 < 0.15 < hinged


def test_the_cigar_becomes_a_sphere():
    flow = example("cigar", 0.4).evolve(end_time=0.5)
    assert flow.history.energy[-1] == pytest.approx(8 * np.pi, rel=0.02)
    assert np.abs(sphere_fit(flow.positions[-1])[1]).max() < 0.03


def test_the_torus_becomes_cliffords_or_grows_or_closes():
    def radii(name, **settings):
        distances = np.linalg.norm(example(name, 0.5).evolve(**settings).positions[-1, :, :2], axis=1)
        return (distances.max() + distances.min()) / 2, np.ptp(distances) / 2

    major, minor = radii("torus", time_step=2e-3)
    assert major / minor == pytest.approx(np.sqrt(2), rel=0.05)
    assert radii("torus-growing", time_step=5e-3)[0] > 2.01
    assert np.subtract(*radii("torus-closing", end_time=0.1)) == pytest.approx(0.761, rel=0.02)


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name.startswith(("cap", "bubble"))])
def test_caps_lose_energy_on_their_fixed_rim_and_clamped_ones_keep_their_slope(name):
    """The triangles on a clamped rim turn only by their own width, so half as far on a mesh twice as fine."""
    turns = []
    for resolution in (0.4, 0.8):
        problem = example(name, resolution)
        rim = problem.settings[name.rpartition("-")[2]]
        flow = problem.evolve(end_time=0.2, time_step=2e-3, initial_curvature=-2)
        assert flow.stop_reason == "end_time"
        assert (np.diff(flow.history.energy) <= 1e-12).all()
        assert np.array_equal(flow.positions[-1, rim], problem.vertices[rim])
        corners = flow.positions[[0, -1]][:, problem.cells[np.isin(problem.cells, rim).sum(axis=1) == 2]]
        normals = np.cross(corners[:, :, 1] - corners[:, :, 0], corners[:, :, 2] - corners[:, :, 0])
        normals /= np.linalg.norm(normals, axis=2, keepdims=True)
        turns.append(np.linalg.norm(normals[1] - normals[0], axis=1).mean())
    assert (turns[1] < 0.7 * turns[0]) == ("clamped" in name)


def test_the_bubble_caps_rim_lies_on_its_three_neighbours():
    vertices, _ = shapes.quadruple_bubble_cap(6)
    angles = 2 * np.pi * np.arange(3) / 3
    centres = np.column_stack([np.cos(angles), np.sin(angles), np.full(3, -np.sqrt(2))]) / np.sqrt(3)
    assert np.linalg.norm(vertices[-36:, None] - centres, axis=2).min(axis=1) == pytest.approx(1)
    assert np.ptp(vertices[-36:, 2]) > 0.3


@pytest.mark.slow
def test_the_long_cigar_becomes_three_spheres_with_either_motion():
    flows = [example(f"pearls-coarse-{motion}", 0.7).evolve(end_time=1) for motion in ("bgn", "mdr")]
    for flow in flows:
        x, y, z = flow.positions[-1].T
        profile = np.polynomial.Chebyshev.fit(z, np.hypot(x, y), 20)(np.linspace(0.9 * z.min(), 0.9 * z.max(), 100))
        slopes = np.diff(profile)
        assert ((slopes[:-1] > 0) & (slopes[1:] < 0)).sum() == 3
    assert flows[0].history.energy[-1] == pytest.approx(flows[1].history.energy[-1], rel=0.1)


@pytest.mark.parametrize(("settings", "least_order"), [({}, 1), ({"scheme": "adaptive", "remesh": False}, 1.8)])
def test_a_growing_sphere_converges_to_its_exact_radius(settings, least_order):
    assert orders([sphere_error(resolution, **settings) for resolution in (0.5, 1)])[0] > least_order


def test_the_adaptive_scheme_converges_to_the_papers_flow():
    assert scheme_gap(1.0) < 0.25 * scheme_gap(0.3)


def test_the_manifold_distance_is_the_area_of_the_difference():
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)], float)
    diamond = np.sqrt(2) * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
    assert manifold_distance(square, square[::-1]) == 0
    assert manifold_distance(square, square + 1) == pytest.approx(6)
    assert manifold_distance(square, diamond) == pytest.approx(8 * (np.sqrt(2) - 1) ** 2)


def test_an_unknown_example_lists_the_known_ones():
    with pytest.raises(InputError, match="cigar"):
        example("cigarette")
