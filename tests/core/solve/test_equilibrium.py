"""Equilibria, against exact solutions and the shape equations."""

import pickle
from functools import cache
from math import pi

import numpy as np
import pytest

from benchmarks.equilibria import arch, clamped_disc, spheroid
from benchmarks.reference import OBLATE_RATES, PROLATE_ENERGIES, PROLATE_RATES
from benchmarks.truth import area_shares, pinned_elastica, sphere_fit
from solver_core import (
    Adhesion,
    Contact,
    Forces,
    Gravity,
    Handle,
    InputError,
    LineTension,
    Pressure,
    Tension,
    equilibrium,
    evolve,
    example,
)
from solver_core.mesh import shapes

from ...slow import slow
from ..meshes import egg


def assert_covers(rest, exact, within):
    assert abs(rest.energy - exact) < rest.energy_error < within * abs(exact)


@cache
def sphere():
    return equilibrium(2 * shapes.sphere(2)[0] + 5, shapes.sphere(2)[1], resolution=0.6)


def test_a_sphere_has_the_rates_24_and_120_and_no_neutral_motion_among_them():
    rest = sphere()
    radius = sphere_fit(rest.vertices)[0]
    assert_covers(rest, 8 * pi, 2e-3)
    assert rest.stable and not rest.warnings
    np.testing.assert_allclose(rest.rates * radius**4, [24] * 5 + [120], rtol=0.01)


def test_the_modes_are_orthonormal_and_the_same_at_the_callers_vertices():
    rest = sphere()
    normals = (rest.vertices - 5) / 2
    normal = (rest.modes * normals).sum(axis=2)
    weights = area_shares(rest.vertices, rest.cells) * rest.area
    np.testing.assert_allclose(normal * weights @ normal.T, np.eye(6), atol=0.02)
    nearest = np.linalg.norm(rest.positions[:, None] - rest.vertices, axis=2).argmin(axis=1)
    np.testing.assert_allclose(rest.position_modes, rest.modes[:, nearest], atol=0.2 * np.abs(rest.modes).max())
    np.testing.assert_allclose(rest.positions, 2 * shapes.sphere(2)[0] + 5, atol=0.01)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(rest)).modes, rest.modes)


def test_an_oblate_at_0_9_is_a_saddle_that_leads_to_the_prolate():
    settings = {"area": 4 * pi, "reduced_volume": 0.9, "resolution": 0.7, "modes": 1}
    nearest, least = (equilibrium(*spheroid(0.45, 1.02), stable=stable, **settings) for stable in (False, True))
    assert not nearest.stable and least.stable
    assert [*nearest.rates, *least.rates] == pytest.approx([OBLATE_RATES[0.9], PROLATE_RATES[0.9]], abs=0.5)
    assert_covers(least, PROLATE_ENERGIES[0.9], 3e-3)
    assert least.energy == pytest.approx(PROLATE_ENERGIES[0.9], rel=5e-4)
    assert 2 * least.tension * least.area == pytest.approx(3 * least.pressure * least.volume, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("volume", PROLATE_ENERGIES)
def test_the_prolates_are_those_of_the_shape_equations(volume):
    rest = equilibrium(*spheroid(3), reduced_volume=volume)
    assert_covers(rest, PROLATE_ENERGIES[volume], 2e-3)
    assert rest.energy == pytest.approx(PROLATE_ENERGIES[volume], rel=5e-4)


@pytest.mark.slow
def test_the_tension_tends_to_minus_six_at_the_sphere():
    assert equilibrium(*shapes.sphere(4), area=4 * pi, reduced_volume=0.999).tension == pytest.approx(-6, abs=0.15)


@pytest.mark.parametrize("resolution", [0.6, *slow(1)])
def test_a_torus_becomes_cliffords_whose_conformal_images_are_neutral(resolution):
    rest = equilibrium(*shapes.torus(2, 0.8, 24, 12), resolution=resolution, modes=1)
    assert_covers(rest, 4 * pi**2, 4e-3)
    assert rest.rates[0] * (rest.area / (4 * pi)) ** 2 > 10


@pytest.mark.parametrize(("start", "stable", "end"), [(1, True, 1), (2, False, 2), (2, True, 1)])
def test_only_the_first_mode_of_a_pinned_elastica_is_stable(start, stable, end):
    rest, (energy, tension) = equilibrium(*arch(start), area=1.3, stable=stable), pinned_elastica(1.3, end)
    assert_covers(rest, energy, 1e-4)
    assert rest.tension == pytest.approx(tension, rel=1e-5)
    assert rest.stable == (end == 1) == (rest.rates[0] > 0)


def test_a_clamped_plate_sags_rings_and_bears_its_load_in_the_callers_units():
    radius, rigidity, pressure = 50.0, 80.0, 6e-5
    vertices, cells, rim = clamped_disc(8)
    rest = equilibrium(
        radius * vertices, cells, clamped=rim, terms=[Pressure(pressure)], rigidity=rigidity, resolution=0.6, modes=1
    )
    assert_covers(rest, -pi * pressure**2 * radius**6 / (384 * rigidity), 1e-2)
    assert rest.positions[0, 2] == pytest.approx(pressure * radius**4 / (64 * rigidity), rel=0.01)
    assert rest.rates[0] == pytest.approx(3.19622**4 * rigidity / radius**4, rel=2e-3)
    np.testing.assert_allclose(rest.reactions.sum(axis=0) / (pressure * pi * radius**2), [0, 0, -1], atol=1e-3)
    assert not np.delete(rest.reactions, rim, axis=0).any()


@pytest.mark.parametrize("load", ["forces", "gravity"])
def test_the_reactions_balance_loads_that_are_not_normal(load):
    vertices, cells = shapes.arc(40)
    vectors = np.tile([0.01, 0.02], (len(vertices), 1))
    length = np.linalg.norm(np.diff(vertices, axis=0), axis=1).sum()
    term = Forces(vectors) if load == "forces" else Gravity(vectors.sum(axis=0) / length)
    rest = equilibrium(vertices, cells, clamped=[0], area="keep", terms=[term])
    np.testing.assert_allclose(rest.reactions.sum(axis=0), -vectors.sum(axis=0), rtol=1e-4)


@pytest.mark.parametrize(
    "settings", [{}, {"area": "keep", "terms": [Gravity([0, -1.0])]}], ids=["it grows", "it falls"]
)
def test_it_says_where_there_is_none(settings):
    with pytest.raises(InputError, match="No equilibrium lies this way"):
        equilibrium(*shapes.circle(40), **settings)


@pytest.mark.parametrize(("term", "words"), [(Tension(0.01), "shrinks"), (Pressure(0.01), "grows")])
def test_no_load_is_too_small_to_change_a_size_that_nothing_holds(term, words):
    with pytest.raises(InputError, match=words):
        equilibrium(*shapes.sphere(2), terms=[term], resolution=0.5)


def test_the_nearest_equilibrium_of_a_ring_that_falls_is_on_the_floor():
    terms = [Gravity([0, -0.5]), Contact([([[-9, -1.3], [9, -1.3]], [[0, 1]])])]
    rest = equilibrium(*shapes.circle(40), area="keep", terms=terms, stable=False, resolution=0.3, modes=1)
    assert rest.vertices[:, 1].min() == pytest.approx(-1.3, abs=0.02)


@pytest.mark.parametrize("bad", [{"modes": 0}, {"stable": "yes"}, {"inflate": 1}, {"mobility": 0.5}, {"area": -1}])
def test_bad_settings_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        equilibrium(*shapes.circle(40), **bad)


@pytest.mark.parametrize("mode", [1, 2])
def test_a_flow_that_rests_on_a_saddle_says_so(mode):
    flow = evolve(*arch(mode, 200), area="keep", remesh=False, frames=2)
    assert flow.stop_reason == "steady" and flow.stable is (mode == 1)
    assert any("`equilibrium`" in text for text in flow.warnings) == (mode == 2)


@pytest.mark.parametrize("settings", [{"end_time": 1e-3}, {"solid": True}])
def test_other_runs_are_not_examined(settings):
    assert evolve(*spheroid(1.2, 1, 2), frames=2, resolution=0.5, **settings).stable is None


def test_a_buckled_ring_turns_for_nothing():
    assert equilibrium(*shapes.circle(60), area="keep", volume=2.0, resolution=0.5, modes=1).rates[0] > 20


@pytest.mark.parametrize("name", slow("pear", "bud"))
def test_a_stiff_term_and_paint_come_to_rest_where_their_flows_do(name):
    problem = example(name)
    rest, flow = equilibrium(problem.vertices, problem.cells, modes=1, **problem.settings), problem.evolve(frames=2)
    assert rest.stable and abs(rest.energy - flow.history.energy[-1]) < 2 * (rest.energy_error + flow.energy_error)


def test_no_spike_is_left_where_a_handle_pulls_hard():
    vertices, cells = egg(3)
    handle = Handle([vertices[:, 2].argmax(), vertices[:, 2].argmin()], [[0, 0, 1.7], [0, 0, -1.7]])
    settings = {"area": "keep", "volume": "keep", "handles": [handle], "modes": 1}
    *coarser, fine = (equilibrium(vertices, cells, resolution=resolution, **settings) for resolution in (0.8, 1, 1.7))
    for rest in coarser:
        assert not rest.poor and abs(rest.energy - fine.energy) < 2 * rest.energy_error


def test_no_twin_of_a_mode_is_missed():
    """A long prolate bends alike in both directions, though each mesh takes that for a saddle."""
    rates = equilibrium(*spheroid(3), reduced_volume=0.5, modes=2).rates
    assert rates == pytest.approx([1.03, 1.03], abs=0.5)  # by the spectral method; the next is 5.4


def test_a_taut_free_rim_has_its_pairs_of_modes_within_the_sheet_too():
    vertices, cells = shapes.disc(7)
    rim = np.arange(len(vertices))[-42:]
    rest = equilibrium(vertices, cells, free=rim, area=pi, gaussian_modulus=-0.7, terms=[LineTension(1.0)])
    # The rim turns oval, and then three-lobed. Then come two waves across the sheet, by a Ritz method.
    assert rest.rates[[0, 2, 4]] == pytest.approx(rest.rates[[1, 3, 5]], rel=0.02)
    assert rest.rates[4] == pytest.approx(39.14, rel=0.02)


@pytest.mark.parametrize("height, word", [(-0.9, "crosses or touches"), (-1.5, "Nothing sticks")])
def test_a_floor_that_cannot_hold_the_shape_is_named(height, word):
    floor = np.array([[-9, -9, height], [9, -9, height], [0, 9, height]]), [[0, 1, 2]]
    rest = equilibrium(*shapes.sphere(2), area="keep", terms=[Adhesion(0.1, [floor])], resolution=0.5, modes=1)
    assert any(word in warning for warning in rest.warnings)
