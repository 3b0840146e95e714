"""A result is right, or says what is wrong with it."""

from math import pi

import numpy as np
import pytest

from benchmarks.truth import area_and_volume, elastica_energy
from solver_core import Contact, Forces, Gravity, Tension, evolve, example
from solver_core.mesh import shapes
from tests.slow import slow

from ..meshes import egg, joined


def says(flow, words):
    return any(words in warning for warning in flow.warnings)


def line(count, bow=0.0):
    along = np.linspace(0, 1, count + 1)
    return np.column_stack([along, bow * np.sin(pi * along)]), np.arange(count)[:, None] + [0, 1]


@pytest.mark.parametrize("contact", [False, *slow(True)])
def test_an_oblate_that_passes_through_itself_says_so(contact):
    vertices, cells = shapes.sphere(3)
    flow = evolve(vertices * [1, 1, 0.3], cells, reduced_volume=0.45, terms=[Contact()] * contact, frames=2)
    assert flow.poor == says(flow, "passes through itself") == (not contact)


@pytest.mark.parametrize(("apart", "poor"), [(1.1, False), (2.1, True), (5.0, False)])
def test_parts_may_only_overlap_if_they_came_so(apart, poor):
    vertices, cells = shapes.circle(24)
    flow = evolve(*joined((vertices, cells), (vertices + np.array([apart, 0]), cells)), end_time=0.5, frames=2)
    assert flow.poor == says(flow, "passes through itself") == poor


@pytest.mark.parametrize(("settings", "poor"), [({"end_time": 1e-6}, True), ({"detail": 0.1}, False)])
def test_smoothing_is_not_blamed_for_a_crossing_that_was_there(settings, poor):
    angles, cells = 2 * pi * (np.arange(40) + 0.3) / 40, shapes.circle(40)[1]
    assert evolve(np.column_stack([np.sin(angles), np.sin(2 * angles)]), cells, **settings).poor == poor


def test_a_result_with_a_fold_says_so():
    vertices, cells = shapes.disc(4)
    vertices[0] = [0.3, 0.1, 0.01]
    flow = evolve(vertices, cells, end_time=1e-14, remesh=False, frames=2)
    assert flow.poor
    assert says(flow, "has folds")


@pytest.mark.parametrize("mesh", [shapes.sphere(3), egg(3)], ids=["sphere", "egg"])
def test_the_tension_of_a_nearly_round_vesicle_tends_to_minus_six(mesh):
    flow = evolve(*mesh, reduced_volume=0.999, frames=2)
    assert flow.stop_reason == "steady"
    assert flow.history.tension[-1] * flow.history.area[-1] / (4 * pi) == pytest.approx(-5.9, abs=0.3)
    assert flow.history.energy[-1] == pytest.approx(8 * pi * 1.002, abs=1.2 * flow.energy_error)


def test_a_sphere_says_that_its_tension_is_not_known():
    flow = evolve(*shapes.sphere(3), reduced_volume=1, frames=2)
    assert flow.stop_reason == "steady"
    assert says(flow, "not independent")


CURVES = {
    "ring": (shapes.circle(24), {"area": 7}, 2 * pi**2 / 7),
    "full ring": (shapes.circle(60), {"volume": 2 * pi}, pi / 2**0.5),
    "taut ring": (shapes.circle(24), {"terms": [Tension(2)]}, 4 * pi),
    "pinned": (line(100, 0.2), {"area": 2}, elastica_energy(2)),
    "coarse": (line(24, 0.2), {"area": 2, "remesh": False}, elastica_energy(2)),
    "straight": (line(24), {"area": 1.1}, elastica_energy(1.1)),
    "clamped": (line(24), {"area": 1.3, "clamped": [0, 24]}, elastica_energy(1.3, 2)),
}


@pytest.mark.parametrize("name", CURVES)
def test_the_error_bar_of_a_curve_covers_its_error(name):
    mesh, settings, truth = CURVES[name]
    flow = evolve(*mesh, frames=2, **settings)
    assert flow.stop_reason == "steady"
    assert 1 < flow.energy_error / abs(flow.history.energy[-1] - truth) < 3


@pytest.mark.parametrize(
    ("settings", "side"),
    [({"volume": 0.4}, 1), ({"volume": -0.4}, -1), ({"volume": 0}, 0), ({}, 1), ({"terms": [Gravity([0, 0, -1])]}, -1)],
)
def test_a_flat_disc_buckles_to_its_area(settings, side):
    flow = evolve(*shapes.disc(8), area=3.4, frames=2, **settings)
    area, volume = area_and_volume(flow.positions[-1], flow.cells)
    assert (flow.stop_reason, flow.poor) == ("steady", False)
    assert (area, volume) == pytest.approx((3.4, settings.get("volume", side * 0.455)), abs=0.01)


@pytest.mark.parametrize("share", [1.1, *slow(1.15, 1.2)])
def test_a_tether_is_only_steady_below_its_greatest_force(share):
    """Long steps take it over the barrier, or hold it back for so long that it seems to rest."""
    tether, vectors = example("tether"), np.zeros_like(example("tether").vertices)
    vectors[0, 2] = share * 2 * pi * 12
    flow = evolve(tether.vertices, tether.cells, terms=[Tension(72.0), Forces(vectors)], frames=2)
    assert flow.stop_reason.startswith("steady" if share < 1.13 else "unbounded")
    assert (np.diff(flow.history.time) > 0).all()
    if share < 1.13:
        assert flow.stable and flow.positions[-1, 0, 2] == pytest.approx(0.5, abs=0.02)
