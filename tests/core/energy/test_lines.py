"""Free rims, phases, line tension and the Gaussian modulus, against the truth."""

from math import pi

import numpy as np
import pytest

from benchmarks import membranes
from benchmarks.membranes import CAPS, CURLING, area_share, border_radii, capped, disc, patch
from benchmarks.truth import sphere_fit
from solver_core import Forces, InputError, LineTension, Phase, Pressure, Tension, branch, equilibrium, evolve, example
from solver_core.mesh import shapes
from solver_core.mesh.topology import Topology

BALL = shapes.sphere(3)
TOP = patch(BALL, [0, 0, 1], 0.2)
BEAM = np.column_stack([np.linspace(0, 1, 41), np.zeros(41)]), shapes.arc(40)[1]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def test_the_plates_converge_with_order_two():
    coarse, fine = map(membranes.plate_errors, (4, 8))
    assert np.abs(fine).max() < 0.05
    assert np.log2(coarse / fine)[[0, 2]] == pytest.approx(2, abs=0.15)


@pytest.mark.slow
def test_the_free_plate_has_kirchhoffs_rates():
    vertices, cells, rim = disc(8)
    rest = equilibrium(vertices, cells, free=rim, gaussian_modulus=-0.67)
    assert np.sqrt(rest.rates[:5]) == pytest.approx([5.262, 5.262, 9.069, 12.24, 12.24], rel=0.002)


@pytest.mark.parametrize("modulus", [0.0, slow(-0.7)])
def test_a_free_disc_starts_to_curl_at_its_line_tension(modulus):
    assert membranes.curling_tension(modulus, 5) == pytest.approx(CURLING[modulus], rel=0.01)


@pytest.mark.parametrize(("modulus", "gamma"), [(-1.5, 5), slow(0, 12), slow(-1.9, 2)])
def test_well_above_that_it_closes_to_a_vesicle(modulus, gamma):
    flow = example("closing-disc", 0.5).evolve(gaussian_modulus=modulus, terms=[LineTension(gamma)], frames=2)
    assert flow.stop_reason.startswith("closed: a pore")
    assert flow.history.energy[-1] == pytest.approx(8 * pi + 4 * pi * modulus, abs=2)
    assert sphere_fit(flow.positions[-1])[0] == pytest.approx(0.5, rel=0.05)


def test_a_free_disc_with_no_modulus_takes_its_curvature_and_keeps_a_smooth_rim():
    vertices, cells, rim = disc(8)
    flow = evolve(vertices, cells, free=rim, spontaneous_curvature=-1.5, frames=2)
    radius, distances = sphere_fit(flow.positions[-1])
    assert (flow.stop_reason, flow.warnings) == ("steady", ())
    assert radius == pytest.approx(4 / 3, rel=0.01)
    assert np.abs(distances).max() < 1e-3


@pytest.mark.parametrize(("sigma", "reason"), [(2, "closed"), (8, "vanishing")])
def test_a_pore_closes_below_its_critical_radius_and_opens_above_it(sigma, reason):
    """That is γ / σ, and this one has a quarter."""
    vertices, cells, _ = disc(8)
    cells = cells[np.linalg.norm(vertices[cells].mean(axis=1), axis=1) > 0.25]
    flow = evolve(vertices, cells, free=range(7, 19), terms=[LineTension(1), Tension(sigma)], frames=2, resolution=0.5)
    assert flow.stop_reason.startswith(reason)


def test_free_beams_have_the_rates_of_euler_and_bernoulli():
    assert equilibrium(*BEAM, free=[0, 40]).rates[:2] ** 0.25 == pytest.approx([4.7300, 7.8532], rel=1e-4)
    assert equilibrium(*BEAM, free=[40], clamped=[0]).rates[:2] ** 0.25 == pytest.approx([1.8751, 4.6941], rel=1e-3)


def test_a_cantilever_flows_all_the_way_to_the_elastica():
    """Bisshopp and Drucker's, for a unit load."""
    load = Forces(np.outer(np.arange(41) == 40, [0, -1]))
    flow = evolve(*BEAM, free=[40], clamped=[0], area="keep", terms=[load])
    assert flow.positions[-1, -1] == pytest.approx([0.9436, -0.3017], abs=2e-3)


@pytest.mark.parametrize("cap", [CAPS[7], *map(slow, CAPS[:7])], ids=str)
def test_a_jagged_cap_flows_to_its_equilibrium(cap):
    mesh = shapes.sphere(4)
    keywords = capped(mesh, cap)
    flow, inside = evolve(*mesh, **keywords, frames=3), keywords["phases"][0].cell_indices
    radii = border_radii(flow.positions[-1], mesh[1], inside)
    assert (flow.stop_reason, flow.stable) == ("steady", True)
    assert flow.history.energy[-1] == pytest.approx(cap.energy, rel=0.005)
    assert radii.mean() == pytest.approx(cap.radius, rel=0.02)
    topology = Topology(mesh[1].T, len(mesh[0]), flow.phases)
    lengths = np.linalg.norm(
        np.subtract(*flow.positions[:, topology.edges[:, topology.border_edges]].swapaxes(0, 1)), axis=2
    )
    before, after = lengths[::2].sum(axis=1) / [border_radii(*mesh, inside).mean(), radii.mean()] - 2 * pi
    assert after < 0.25 * before  # what its teeth add to a circle; the frames keep a trace of them
    assert np.array_equal(np.flatnonzero(flow.phases == 0), np.sort(inside))
    for positions in flow.positions:
        assert area_share(positions, mesh[1], inside) == pytest.approx(area_share(*mesh, inside), rel=1e-3)


@pytest.mark.slow
def test_a_branch_follows_the_line_tension():
    path = branch(*BALL, "terms[0].gamma", 1, 3, **capped(BALL, CAPS[2]), resolution=0.7)
    assert [path.equilibria[end].energy for end in (0, -1)] == pytest.approx([CAPS[2].energy, CAPS[3].energy], rel=1e-3)


@pytest.mark.slow
def test_three_domains_come_to_a_stable_rest():
    flow, rest = (solve(*BALL, **membranes.three_domains(BALL)) for solve in (evolve, equilibrium))
    assert (flow.stop_reason, flow.stable, rest.stable) == ("steady", True, True)
    assert flow.history.energy[-1] == pytest.approx(rest.energy, rel=0.01)


@pytest.mark.slow
def test_domains_that_meet_end_the_search():
    mesh = shapes.sphere(4)
    phases = [Phase(phase.cell_indices) for phase in membranes.three_domains(mesh)["phases"]]
    with pytest.raises(InputError, match="all but met"):
        equilibrium(*mesh, reduced_volume=0.9, phases=phases, terms=[LineTension(3)])


@pytest.mark.parametrize("modulus", [None, slow(-1.0)])
def test_a_bud_ends_the_run_as_its_neck_closes(modulus):
    phases = [Phase(TOP, spontaneous_curvature=-3, gaussian_modulus=modulus)]
    flow = evolve(*BALL, area="keep", phases=phases, terms=[LineTension(12)], frames=2)
    assert flow.stop_reason.startswith("pinch: the neck of a bud")
    assert border_radii(flow.positions[-1], BALL[1], TOP).max() < 0.08


def test_a_phase_keeps_its_share_with_no_other_constraint():
    flow = evolve(*BALL, phases=[Phase(TOP, spontaneous_curvature=-4)], spontaneous_curvature=-4, resolution=0.5)
    assert sphere_fit(flow.positions[-1])[0] == pytest.approx(0.5, rel=0.02)
    assert area_share(flow.positions[-1], BALL[1], TOP) == pytest.approx(area_share(*BALL, TOP), rel=0.01)


@pytest.mark.slow
def test_a_modulus_adds_its_multiple_of_the_euler_characteristic():
    plain, more = (evolve(*BALL, gaussian_modulus=one, end_time=1e-3, tolerance=0.01, remesh=False) for one in (0, 5))
    assert more.history.energy[-1] - plain.history.energy[-1] == pytest.approx(5 * 4 * pi)


@pytest.mark.slow
def test_a_leaf_curls_from_its_stalk_and_keeps_its_area():
    problem = example("leaf")
    flow, stalk = problem.evolve(frames=2), problem.settings["clamped"]
    assert (flow.stop_reason, flow.warnings) == ("end_time", ())
    assert np.array_equal(flow.positions[-1, stalk], problem.vertices[stalk])
    assert flow.positions[-1, :, 2].max() > 0.8
    assert flow.history.area[-1] == pytest.approx(flow.history.area[0], rel=1e-3)


DISC, RIM = disc(3)[:2], disc(3)[2]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [({"gaussian_modulus": 0.5}, "safe range"), ({"free": RIM[:9]}, "nothing resists waves")],
)
def test_a_doubtful_modulus_is_warned_of(keywords, words):
    flow = evolve(*DISC, **keywords, remesh=False)
    assert any(words in warning for warning in flow.warnings)


@pytest.mark.parametrize(
    ("mesh", "keywords", "words"),
    [
        (BALL, {"phases": [Phase([0, 1]), Phase([1, 2])]}, "Phases 0 and 1 overlap in 1 cell"),
        (BALL, {"phases": [Phase([])]}, "Phase 0 has no cells"),
        (BALL, {"phases": [Phase([5000])]}, "out of range"),
        (BALL, {"phases": [TOP]}, "phases must be a list"),
        (BALL, {"phases": [Phase(TOP, gaussian_modulus=3)]}, "In the place of 0, give one from 1 to 5"),
        (BALL, {"phases": [Phase(TOP)], "scheme": "linear", "time_step": 1e-3}, "estimate does not hold"),
        (BALL, {"terms": [LineTension(1)]}, "Give free or phases"),
        (DISC, {"free": [0]}, "on no rim"),
        (DISC, {"free": RIM, "scheme": "nonlinear", "time_step": 1e-3}, "estimate does not hold"),
        (DISC, {"free": RIM, "gaussian_modulus": 0.1}, "from -2, which is -2 times the rigidity, to 0"),
        (DISC, {"free": RIM, "gaussian_modulus": -7, "rigidity": 3}, "from -6,"),
        (DISC, {"free": RIM, "terms": [Pressure(1)]}, "holds no volume"),
        (BEAM, {"free": [3]}, "on no rim"),
        (BEAM, {"gaussian_modulus": -1}, "needs a surface"),
    ],
)
def test_bad_input_is_refused_with_its_cure(mesh, keywords, words):
    with pytest.raises(InputError, match=words):
        evolve(*mesh, **keywords)
