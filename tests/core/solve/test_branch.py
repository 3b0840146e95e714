"""Branches of equilibria: their values, folds and changes of stability, against what is known of them."""

import pickle
from functools import cache
from math import pi, sqrt

import numpy as np
import pytest

from benchmarks.equilibria import arch, spheroid
from benchmarks.second_variation import vesicle_rates
from benchmarks.truth import pinned_elastica
from solver_core import Forces, Handle, InputError, Pressure, Tension, branch, example
from solver_core.mesh import shapes

DRAFT = {"resolution": 0.4, "modes": 2}


def test_the_elastica_is_followed_as_it_lengthens():
    path = branch(*arch(1), "area", 1.1, 1.9, points=3, **DRAFT)
    assert path.stop_reason == "end" and not path.changes.size and not path.folds.size
    assert {1.1, 1.5, 1.9} <= set(path.values.round(9))
    for length, rest in zip(path.values, path.equilibria, strict=True):
        assert abs(rest.energy - pinned_elastica(length)[0]) < rest.energy_error < 1e-3


def test_a_ring_buckles_under_the_pressure_3():
    path = branch(*shapes.circle(60), "terms[0].p", 0, -5, points=2, area=2 * pi, terms=[Pressure(0)], **DRAFT)
    assert [path.equilibria[0].stable, path.equilibria[-1].stable] == [True, False]
    assert path.changes == pytest.approx([-3], abs=2e-3)


@cache
def snapping(resume=None, until=np.inf):
    """A shallow arch of the length 1 + ε, pressed at its crown."""
    vertices, cells = arch(1)
    vectors = np.zeros_like(vertices)
    vectors[30, 1] = -1
    settings = {"area": 1.002, "terms": [Forces(vectors)], "points": 3, "resume": resume} | DRAFT
    mesh = vertices * [1, 0.1], cells
    return branch(*mesh, "terms[0].vectors", 0, 8, on_point=lambda path: len(path.values) >= until, **settings)


def test_a_pressed_arch_tips_over_before_its_fold_and_the_branch_goes_round_that():
    """Under the thrust k², its slope is F (cos kx / cos(k/2) - 1) / 2k². It tips over at k = 2π."""
    along, thrusts = (np.arange(2000)[:, None] + 0.5) / 4000, np.linspace(2 * pi, 2.9 * pi, 2000)
    slopes = (np.cos(thrusts * along) / np.cos(thrusts / 2) - 1) / (2 * thrusts**2)
    forces, path = np.sqrt(2 * 0.002 / (slopes**2).mean(axis=0)), snapping()
    assert path.changes == pytest.approx([forces[0]], rel=0.01)
    assert path.folds == pytest.approx([forces.max()], rel=0.01)
    assert path.stop_reason.startswith("returned") and path.values[-1] == 0
    assert path.equilibria[-1].energy == pytest.approx(pinned_elastica(1.002, 3)[0], rel=1e-3)


def test_a_branch_goes_on_from_where_it_was_cancelled():
    part, whole = snapping(None, 2), snapping()
    assert part.stop_reason == "cancelled" and len(part.values) == 2
    resumed = snapping(pickle.loads(pickle.dumps(part)))
    np.testing.assert_allclose(resumed.values, whole.values, atol=1e-4)
    np.testing.assert_allclose(resumed.changes, whole.changes, atol=1e-4)
    with pytest.raises(InputError, match="another branch"):
        branch(*arch(1), "area", 1.1, 1.9, resume=part, **DRAFT)


def test_the_force_on_a_handle_is_the_slope_of_the_energy():
    vertices, cells = arch(1)
    handle = Handle([60], [[0.0, 0.0]])
    path = branch(vertices, cells, "handles[0].positions", -0.1, 0.2, points=4, area=1.3, handles=[handle], **DRAFT)
    for value, rest in zip(path.values, path.equilibria, strict=True):
        span = 1 - value
        ahead, behind = (pinned_elastica(1.3 / near)[0] / near for near in (span + 1e-5, span - 1e-5))
        np.testing.assert_allclose(rest.positions[60], [span, 0], atol=1e-9)
        np.testing.assert_allclose(rest.reactions[60], [(ahead - behind) / 2e-5, 0], atol=2e-3)


def test_a_function_may_change_any_number():
    def preferring(curvature):
        return {"spontaneous_curvature": -curvature}

    path = branch(*shapes.circle(40), preferring, 0.8, 1.2, points=3, **DRAFT)
    assert path.parameter == "preferring"
    np.testing.assert_allclose([rest.area for rest in path.equilibria], 2 * pi / path.values, rtol=1e-4)


@pytest.mark.parametrize("parameter", ["colour", "terms[1].p", "terms[0].sigma", "terms[0].__class__", 3])
def test_a_parameter_that_names_no_number_is_refused(parameter):
    with pytest.raises(InputError, match="parameter is"):
        branch(*arch(1), parameter, 0, 1, terms=[Pressure(0)])


@pytest.mark.slow
def test_the_oblates_gain_stability_near_three_quarters():
    path = branch(*spheroid(0.6), "reduced_volume", 0.9, 0.65, points=4, modes=1)
    assert path.stop_reason == "end" and len(path.changes) == 1 and 0.74 < path.changes[0] < 0.76
    assert path.equilibria[-1].rates[0] * (path.equilibria[-1].area / (4 * pi)) ** 2 == pytest.approx(
        vesicle_rates(0.65, prolate=False)[0], abs=0.15
    )


@pytest.mark.slow
def test_the_vesicles_branches_cross_where_seifert_berndl_and_lipowsky_found():
    from examples.vesicle_diagram import crossing, families  # it needs matplotlib

    paths = {name: problem.solve() for name, problem in families().items()}
    assert crossing(paths["prolate"], paths["oblate"])[0] == pytest.approx(0.652, abs=0.002)
    assert crossing(paths["stomatocyte"], paths["oblate"])[0] == pytest.approx(0.592, abs=0.002)
    cups = paths["stomatocyte"]
    assert cups.stop_reason.startswith("returned") and cups.folds == pytest.approx([0.659], abs=0.003)
    assert np.isclose(cups.values, 0.64).sum() == 2  # no step passes a value that was asked for


@pytest.mark.slow
def test_a_tethers_force_overshoots_and_settles_on_its_plateau():
    tether, plateau = example("tether", 0.6), 2 * pi * sqrt(2 * 72)
    settings = {"terms": [Tension(72.0)], "handles": [Handle([0], [[0, 0, 1.0]])], "points": 7, "modes": 1}
    path = branch(tether.vertices, tether.cells, "handles[0].positions", 0, 1.5, **settings)
    forces = np.array([rest.reactions[0, 2] for rest in path.equilibria]) / plateau
    assert 1.05 < forces.max() < 1.14 and forces[-1] == pytest.approx(1, abs=0.005)
    assert max(np.abs(rest.reactions.sum(axis=0)).max() for rest in path.equilibria) < 0.005 * plateau
