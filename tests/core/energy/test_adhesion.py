"""Adhesion against the truth."""

import pickle
from math import pi

import numpy as np
import pytest
from scipy.optimize import brentq

from benchmarks.membranes import PLANE, SPREADING, contact_radius, disc
from solver_core import Adhesion, Contact, InputError, Keyed, Problem, Tension, branch, equilibrium, evolve, example
from solver_core.mesh import shapes
from solver_core.run.preparation import Prepared
from solver_core.run.settings import Settings

BALL = shapes.sphere(3)
LINE = np.array([[-9, -1.02], [9, -1.02]]), np.array([[0, 1]])


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("strength", "margin"), [(4, None), slow(3, None), slow(8, None), slow(16, None), slow(4, 0.003), slow(4, 0.05)]
)
def test_a_vesicle_spreads_on_a_plane_whatever_the_margin(strength, margin):
    rest = equilibrium(*BALL, area=4 * pi, modes=1, terms=[Contact([PLANE], margin), Adhesion(strength, [PLANE])])
    energy, radius = SPREADING[strength]
    assert rest.stable
    assert 8 * pi - rest.energy == pytest.approx(8 * pi - energy, rel=0.02)
    assert contact_radius(rest.vertices) == pytest.approx(radius, rel=0.03)
    assert np.quantile(rest.vertices[:, 2], 0.02) == pytest.approx(-1.02 + (margin or 0.015), abs=1e-3)


def test_below_its_threshold_a_sphere_stays_round():
    flow = evolve(*BALL, area="keep", terms=[Adhesion(1.8, [PLANE])], frames=2)
    assert np.ptp(flow.positions[-1], axis=0) == pytest.approx(np.ptp(BALL[0], axis=0), rel=2e-3)


def stuck_ring_energy(strength):
    """Of the length 2π. Off the line, ½κ² = W - T (1 - cos θ) at the angle θ, with the tension T that closes it."""
    angles = (np.arange(1000) + 0.5) * pi / 1000

    def curvatures(tension):
        return np.sqrt(2 * (strength - tension * (1 - np.cos(angles))))

    bends = curvatures(brentq(lambda at: np.mean((1 - np.cos(angles)) / curvatures(at)) - 1, 0, strength / 2))
    return pi * np.mean(bends + 2 * strength * np.cos(angles) / bends)


def test_a_ring_on_a_line_is_an_elastica_in_any_units():
    (vertices, cells), size, rigidity = shapes.circle(60), 20, 7
    terms = [Adhesion(3 * rigidity / size**2, [(size * LINE[0], LINE[1])])]
    rest = equilibrium(size * vertices, cells, area=2 * pi * size, rigidity=rigidity, terms=terms, modes=1)
    assert pi - rest.energy * size / rigidity == pytest.approx(pi - stuck_ring_energy(3), rel=0.005)


@pytest.mark.parametrize("margin", [0.01, 0.04])
def test_a_wrapped_bead_counts_with_its_own_area(margin):
    """The membrane lies on a larger sphere."""
    vertices, cells = shapes.sphere(4)
    terms = [Contact(margin=margin), Adhesion(50, [(vertices, cells)])]
    prepared = Prepared((1 + margin) * BALL[0], BALL[1], Settings(terms=terms))
    energy = prepared.lagrangian.energies[-1].value(prepared.membrane).sum()
    assert energy == pytest.approx(-50 * 4 * pi, rel=0.01)


def test_a_doublet_is_two_vesicles_on_a_plane_of_half_the_adhesion():
    vertices, cells = shapes.joined(*((BALL[0] + [0, 0, height], BALL[1]) for height in (-1.01, 1.01)))
    flow = evolve(vertices, cells, area=4 * pi, terms=[Adhesion(16)], frames=2)
    assert (flow.stop_reason, flow.warnings) == ("steady", ())
    assert 8 * pi - flow.history.energy[-1] / 2 == pytest.approx(8 * pi - SPREADING[8][0], rel=0.05)


@pytest.mark.slow
def test_a_taut_drop_has_youngs_angle():
    """W = σ gives a right angle, so it is half a ball, but for its rounded edge."""
    flow = evolve(*BALL, volume="keep", terms=[Tension(300), Adhesion(300, [PLANE])], frames=2)
    assert np.ptp(flow.positions[-1, :, 2]) == pytest.approx(2 ** (1 / 3), rel=0.1)


@pytest.mark.slow
def test_a_sheet_that_would_curl_lies_flat():
    vertices, cells, rim = disc(8)
    keywords = {"free": rim, "area": "keep", "gaussian_modulus": -0.7, "spontaneous_curvature": 1, "resolution": 0.5}
    flow = evolve(vertices - [0, 0, 1], cells, **keywords, terms=[Adhesion(8, [PLANE])], frames=2)
    assert np.ptp(flow.positions[-1, :, 2]) < 0.01


@pytest.mark.slow
def test_a_ring_sticks_once_it_is_keyed_to_and_follows_its_line():
    line = Keyed([4, 8], [LINE[0], LINE[0] - [0, 0.5]]), LINE[1]
    terms = [Adhesion(Keyed([0, 1], [0, 3]), [line])]
    flow = evolve(*shapes.circle(40), area="keep", terms=terms, end_time=9, tolerance=0.01, resolution=0.4, frames=2)
    assert flow.positions[-1, :, 1].min() == pytest.approx(-1.505, abs=0.01)
    assert np.ptp(flow.positions[-1, :, 1]) < 1.5


@pytest.mark.slow
def test_a_branch_follows_the_strength():
    path = branch(*BALL, "terms[0].strength", 4, 8, area=4 * pi, terms=[Adhesion(4, [PLANE])])
    assert path.equilibria[-1].energy == pytest.approx(SPREADING[8][0], abs=0.1)


@pytest.mark.slow
def test_a_vesicle_wraps_half_of_its_bead():
    flow = example("wrapped-bead").evolve(frames=2)
    offsets = flow.positions[-1] - [0, 0, 1.72]
    distances = np.linalg.norm(offsets, axis=1)
    assert (flow.stop_reason, flow.warnings) == ("steady", ())
    assert distances.min() > 0.4
    assert np.ptp(offsets[distances < 0.42, 0]) > 0.78


def test_a_problem_keeps_its_terms_as_they_were_given():
    problem = Problem(*BALL, {"terms": [Adhesion(4, [PLANE])]})
    Settings(**problem.settings)
    (term,) = pickle.loads(pickle.dumps(problem)).settings["terms"]
    assert (term.strength, len(term.obstacles)) == (4, 1)


@pytest.mark.parametrize(
    ("arguments", "keywords", "words"),
    [
        ((-1, [PLANE]), {}, "Give 0 or more"),
        (("4", [PLANE]), {}, "finite number"),
        ((4, PLANE[0]), {}, "list of meshes"),
        ((4, [PLANE], "no"), {}, "True, False"),
        ((4, [LINE]), {}, "Obstacle 1: .* 2 coordinates"),
        ((4,), {}, "nothing to stick to"),
        ((1e30, [PLANE]), {}, "out of all proportion"),
        ((4, [PLANE]), {"scheme": "linear", "time_step": 1e-3}, "does not hold with Adhesion"),
    ],
)
def test_bad_input_is_refused_with_its_cure(arguments, keywords, words):
    with pytest.raises(InputError, match=words):
        evolve(*BALL, terms=[Adhesion(*arguments)], **keywords)


@pytest.mark.parametrize("lift", [0, 0.5])
def test_a_ring_that_rests_out_of_reach_says_so(lift):
    ring, segments = shapes.circle(40)
    flow = evolve(ring + np.array([0, lift]), segments, area="keep", terms=[Adhesion(2, [LINE])], frames=2)
    assert any("Nothing sticks" in warning for warning in flow.warnings) == bool(lift)
