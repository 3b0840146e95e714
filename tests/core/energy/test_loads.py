"""Pressure, tension, forces, gravity and the area difference."""

import pickle
from itertools import count
from math import pi, sqrt

import numpy as np
import pytest

from benchmarks.contact import disc_facts, sphere_facts, tether_facts
from benchmarks.truth import area_and_volume, sphere_fit
from solver_core import (
    AreaDifference,
    Contact,
    Forces,
    Gravity,
    InputError,
    Pressure,
    Problem,
    Tension,
    evolve,
    example,
    steps,
)
from solver_core.mesh import shapes

from ...slow import slow
from ..meshes import cap, egg

MESHES = {"egg": egg(), "cap": cap()[:2], "curve": (shapes.circle(40, 0.2)[0] * [1, 1.6], shapes.circle(40)[1])}
LAWS = {
    "Pressure": lambda _: Pressure(1.5),
    "Tension": lambda _: Tension(2.0),
    "Forces": lambda vertices: Forces(np.sin(3 * vertices[:, ::-1]) / len(vertices)),
    "Gravity": lambda vertices: Gravity([0.3, -0.5, 0.2][: vertices.shape[1]]),
    "AreaDifference": lambda _: AreaDifference(1.4, 1.3),
}
PAIRS = [(law, mesh) for law in LAWS for mesh in MESHES if (law, mesh) != ("AreaDifference", "curve")]


def falls(history):
    return (np.diff(history.energy)[~history.remeshed[1:]] < 1e-4 * np.abs(history.energy).max()).all()


@pytest.mark.parametrize("rings", [8, 16, *slow(40)])
def test_a_clamped_disc_sags_as_a_plate(rings):
    (_, *pressed), (_, *pulled) = disc_facts(rings)
    assert pressed[0] == pytest.approx(pressed[1], rel=0.02)
    assert pulled[0] == pytest.approx(pulled[1], rel=0.05)


def test_a_taut_sphere_holds_laplaces_pressure():
    ((_, found, exact),) = sphere_facts()
    assert found == pytest.approx(exact, rel=0.02)


def test_a_pressure_in_a_sphere_of_fixed_area_makes_laplaces_tension():
    assert evolve(*shapes.sphere(3), area="keep", terms=[Pressure(6)]).history.tension[-1] == pytest.approx(3, rel=0.02)


@pytest.mark.parametrize("resolution", [0.6, *slow(1.0)])
def test_a_tether_has_its_exact_radius_and_force(resolution):
    for name, found, exact in tether_facts(resolution):
        assert found == pytest.approx(exact, rel=0.05), name


@pytest.mark.slow
@pytest.mark.parametrize("share", [0.95, 1.05])
def test_a_tether_grows_under_more_than_its_force_and_draws_back_under_less(share):
    tether = example("tether")
    tension, pull = tether.settings["terms"]
    vectors = share * 2 * pi * sqrt(2 * tension.sigma) * np.sign(pull.vectors)
    tube = tether.evolve(end_time=0.0045).positions[-1]
    tips = evolve(tube, tether.cells, end_time=0.005, terms=[tension, Forces(vectors)]).positions[:, 0, 2]
    assert (tips[-1] - tips[0]) * np.sign(share - 1) > 0.05


def test_the_error_covers_that_of_the_loads():
    flow = evolve(*egg(3), volume=4 * pi / 3, terms=[Tension(100)], frames=2)
    assert 1 < flow.energy_error / abs(flow.history.energy[-1] - 408 * pi) < 10


def test_a_taut_circle_has_its_exact_radius():
    """π/r + 2πσr is least at r = 1/√(2σ)."""
    flow = evolve(*MESHES["curve"], terms=[Tension(2)])
    assert sphere_fit(flow.positions[-1])[0] == pytest.approx(0.5, rel=0.01)


def test_the_area_difference_has_the_literatures_normalisation():
    """A sphere of any size has Δa = 1."""
    vertices, cells = shapes.sphere(4)
    plain, stiff = (
        next(steps(7 * vertices, cells, remesh=False, terms=terms)).energy for terms in ([], [AreaDifference(1.4, 1.5)])
    )
    assert stiff - plain == pytest.approx(8 * pi**2 * 1.4 * 0.5**2, rel=0.005)


@pytest.mark.parametrize("resolution", [0.5, *slow(1.0, 2.0)])
def test_the_pear_rests_with_unequal_ends_and_an_open_neck(resolution):
    flow = example("pear", resolution).evolve()
    last = flow.positions[-1] - flow.positions[-1].mean(axis=0)
    slices = (0.999 * 10 * (last[:, 2] - last[:, 2].min()) / np.ptp(last[:, 2])).astype(int)
    widths = np.array([np.linalg.norm(last[slices == index, :2], axis=1).mean() for index in range(10)])
    assert (flow.stop_reason, flow.warnings) == ("steady", ())
    assert 0.25 < widths[7:9].min() / widths[:5].max() < widths[7:].max() / widths[:5].max() < 0.5


def test_a_bud_from_the_area_difference_is_seen_to_rest():
    taken = count()
    flow = example("pear", 0.5).evolve(
        reduced_volume=0.8, terms=[AreaDifference(10, 1.3)], on_step=lambda _: next(taken) > 40
    )
    assert flow.stop_reason == "steady"


@pytest.mark.parametrize(("law", "mesh"), PAIRS)
def test_the_total_energy_falls(law, mesh):
    vertices, cells = MESHES[mesh]
    history = evolve(vertices, cells, end_time=0.02, remesh=False, terms=[LAWS[law](vertices)]).history
    assert (np.diff(history.energy) < 0).all()
    assert history.energy[0] - history.energy[-1] == pytest.approx(history.dissipation.sum(), rel=0.25)


@pytest.mark.parametrize("mesh", ["egg", "curve"])
def test_a_scaled_problem_has_the_scaled_flow(mesh):
    vertices, cells = MESHES[mesh]
    dimension, vectors = vertices.shape[1], LAWS["Forces"](vertices).vectors

    def flow(size):
        terms = [Pressure(1 / size**3), Tension(2 / size**2), Forces(vectors / size ** (4 - dimension))]
        terms += [Gravity(np.ones(dimension) / size**3), *[AreaDifference(1, 1.2)] * (dimension == 3)]
        return evolve(size * vertices, cells, end_time=0.01 * size**4, remesh=False, terms=terms)

    small, large = flow(1), flow(64)
    np.testing.assert_allclose(large.positions[-1], 64 * small.positions[-1], atol=1e-4)
    assert large.history.energy == pytest.approx(small.history.energy * 64 ** (dimension - 3.0), rel=1e-5)


def test_loads_combine_with_paint_and_a_held_rim():
    vertices, cells, rim = cap(8)
    problem = Problem(vertices, cells, {"spontaneous_curvature": -2.0 * (vertices[:, 0] > 0), "clamped": rim})
    terms = [Pressure(8), Tension(1), Gravity([0, 0, -1]), AreaDifference(0.1, 0.5), Contact()]
    plain, loaded = problem.evolve(), problem.evolve(terms=terms)
    assert loaded.stop_reason == "steady"
    assert falls(loaded.history)
    assert (loaded.positions[:, rim] == vertices[rim]).all()
    assert loaded.positions[-1, 0, 2] > plain.positions[-1, 0, 2] + 0.02


def test_opposite_forces_stretch_a_vesicle_that_keeps_its_area_and_volume():
    vertices, cells = egg(3)
    vectors, ends = np.zeros_like(vertices), [vertices[:, 2].argmin(), vertices[:, 2].argmax()]
    vectors[ends, 2] = -6, 6
    plain, pulled = (evolve(vertices, cells, area="keep", volume="keep", terms=t) for t in ([], [Forces(vectors)]))
    assert pulled.stop_reason == "steady"
    assert np.ptp(pulled.positions[-1, :, 2]) > 1.02 * np.ptp(plain.positions[-1, :, 2])
    assert area_and_volume(pulled.positions[-1], cells) == pytest.approx(area_and_volume(vertices, cells), rel=1e-8)


@pytest.mark.parametrize(
    ("term", "word"),
    [(Pressure(5), "unbounded"), (Gravity([0, 0, -3]), "unbounded"), (Tension(5), "vanishing")],
    ids=["pressure", "gravity", "tension"],
)
def test_a_load_with_no_steady_state_ends_the_run_and_says_so(term, word):
    reason = evolve(*shapes.sphere(2), terms=[term]).stop_reason
    assert reason.startswith(word)
    assert "no steady state" in reason


@pytest.mark.parametrize("scheme", ["linear", "nonlinear"])
@pytest.mark.parametrize("name", [*LAWS, "Contact"])
def test_the_papers_schemes_refuse_a_term_by_name(scheme, name):
    term = LAWS[name](egg()[0]) if name in LAWS else Contact()
    with pytest.raises(InputError, match=f"{scheme} scheme.* {name}"):
        evolve(*egg(), scheme=scheme, time_step=1e-3, terms=[term])


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        (lambda: [Pressure(np.nan)], "p of Pressure"),
        (lambda: [Tension("1")], "sigma of Tension"),
        (lambda: [Pressure(1e300)], "out of all proportion"),
        (lambda: [AreaDifference(-1, 1)], "at least 0"),
        (lambda: [AreaDifference(1, 1)], "needs a surface"),
        (lambda: [Forces(np.ones((3, 2)))], "one for each vertex"),
        (lambda: [Forces(np.full((40, 2), np.inf))], "NaN or infinity"),
        (lambda: [Gravity([0, 0, 1])], "Give 2 finite numbers"),
        (lambda: Pressure(1), "must be a list"),
        (lambda: [Pressure], "must be a list"),
    ],
)
def test_bad_input_is_refused_with_its_cause(terms, message):
    with pytest.raises(InputError, match=message):
        evolve(*MESHES["curve"], terms=terms())


def test_the_history_has_the_terms_energy_and_the_new_columns_last():
    vertices, cells = egg()
    problem = Problem(vertices, cells, {"end_time": 0.01, "remesh": False})
    plain, flow = problem.evolve(), problem.evolve(terms=[Pressure(3), Tension(2)])
    history, (area, volume) = flow.history, area_and_volume(vertices, cells)
    assert history.energy[0] == pytest.approx(plain.history.energy[0] + 2 * area - 3 * volume)
    assert (history.area[-1], history.volume[-1]) == pytest.approx(area_and_volume(flow.positions[-1], cells))
    assert not history.tension.any()
    assert not history.pressure.any()
    header, *rows = history.to_csv().splitlines()
    assert header == "time,energy,shape_energy,dissipation,mesh_ratio,remeshed,area,volume,tension,pressure"
    assert [float(value) for value in rows[0].split(",")[-4:]] == pytest.approx([area, volume, 0, 0])


def test_a_problem_pickles_with_its_terms_and_runs_again_alike():
    vertices, cells = egg()
    terms = [*(law(vertices) for law in LAWS.values()), Contact([(3 * vertices, cells)], 0.1)]
    problem = Problem(vertices, cells, {"end_time": 1e-3, "remesh": False, "frames": 3, "terms": terms})
    first = problem.evolve()
    assert (pickle.loads(pickle.dumps(problem)).evolve().positions == first.positions).all()


def test_a_force_on_held_vertices_alone_is_refused():
    vertices, cells = shapes.disc(3)
    vectors = np.zeros_like(vertices)
    vectors[-1, 2] = 1
    with pytest.raises(InputError, match="only on vertices that are held"):
        evolve(vertices, cells, terms=[Forces(vectors)])
