from itertools import islice

import numpy as np
import pytest

from benchmarks.literal import literal_steps
from benchmarks.reference import ENERGIES
from solver_core import evolve, example, steps
from solver_core.algebra import factors
from solver_core.mesh import shapes
from solver_core.solve import paper
from tests.shared_meshes import shared_mesh
from tests.slow import slow

from ..meshes import cap, egg, joined, noisy_sphere

CAP, RIM = cap()[:2], cap()[2]
PROBLEMS = {
    "closed curve": (shapes.circle(40, 0.2)[0] * [1.4, 1], shapes.circle(40)[1], [], []),
    "navier arc": (*shapes.arc(24), [0, 24], []),
    "clamped arc": (*shapes.arc(24), [], [0, 24]),
    "mixed arc": (*shapes.arc(24), [0], [24]),
    "closed surface": (*egg(), [], []),
    "navier cap": (*CAP, RIM, []),
    "clamped cap": (*CAP, [], RIM),
    "mixed cap": (*CAP, RIM[:15], RIM[15:]),
    "two parts": (*joined(CAP, (egg()[0] + 3, egg()[1])), RIM[:15], RIM[15:]),
}


def run(name, **settings):
    vertices, cells, navier, clamped = PROBLEMS[name]
    return evolve(vertices, cells, navier=navier, clamped=clamped, spontaneous_curvature=-1.5, **settings)


@pytest.mark.parametrize("banded", [True, False])
@pytest.mark.parametrize("tangential", ["bgn", "mdr"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_tuned_scheme_is_the_literal_one(name, tangential, banded, monkeypatch):
    monkeypatch.setattr(factors, "WIDEST_BAND", dict.fromkeys([True, False], 1000 * banded))
    vertices, cells, navier, clamped = PROBLEMS[name]
    positions, curvature, energy = zip(
        *islice(literal_steps(vertices, cells, 1e-3, -1.5, navier, clamped, tangential), 21), strict=True
    )
    flow = run(name, scheme="linear", tangential=tangential, time_step=1e-3, end_time=0.02, frames=None)
    np.testing.assert_allclose(flow.positions, positions, atol=1e-5, rtol=0)
    np.testing.assert_allclose(flow.curvature, curvature, atol=1e-4)
    np.testing.assert_allclose(flow.history.energy, energy, rtol=1e-5)


@pytest.mark.parametrize("scheme", ["linear", "nonlinear"])
@pytest.mark.parametrize("time_step", [1e-6, 1e-4, 1e-2, 1.0])
@pytest.mark.parametrize("name", PROBLEMS)
def test_energy_and_dissipation_never_exceed_the_energy_before(name, time_step, scheme):
    flow = run(name, scheme=scheme, time_step=time_step, end_time=10 * time_step)
    energy, dissipation = flow.history.energy, flow.history.dissipation
    assert flow.stop_reason == "end_time"
    assert (energy[1:] + dissipation[1:] <= energy[:-1] + (1e-13 if scheme == "linear" else 1e-9) * energy[0]).all()


@pytest.mark.parametrize("name", [name for name in ENERGIES if name.startswith("arc")])
def test_arc_energies_are_the_reference(name):
    energies = example(name).evolve(end_time=max(ENERGIES[name]) / 1000).history.energy
    assert energies[list(ENERGIES[name])] == pytest.approx(list(ENERGIES[name].values()), abs=1e-5)


def reference(name, last_step):
    return {step: energy for step, energy in ENERGIES[name].items() if step <= last_step}


@pytest.mark.parametrize("last_step", [100, *slow(1000)])
def test_torus_energies_are_the_reference(last_step):
    expected, energies = (
        reference("torus", last_step),
        example("torus").evolve(end_time=last_step / 1000).history.energy,
    )
    assert energies[list(expected)] == pytest.approx(list(expected.values()), abs=1e-3)


@pytest.mark.parametrize("last_step", [200, *slow(np.inf)])
@pytest.mark.parametrize("name", [name for name in ENERGIES if name.startswith("c")])
def test_energies_on_the_reference_meshes_are_the_reference(name, last_step):
    mesh, expected = shared_mesh(f"{name.partition('-')[0]}.obj"), reference(name, last_step)
    clamped = np.flatnonzero(mesh.vertices[:, 2] > -0.500001) if "clamped" in name else ()
    flow = mesh.evolve(**example(name).settings | {"navier": (), "clamped": clamped, "end_time": max(expected) / 1000})
    assert flow.history.energy[list(expected)] == pytest.approx(
        list(expected.values()), abs=1e-3 if name == "cigar" else 1e-4
    )


def test_the_two_schemes_meet_as_the_step_shrinks():
    def gap(time_step):
        ends = [
            run("closed surface", scheme=scheme, tangential="mdr", time_step=time_step, end_time=0.02).positions[-1]
            for scheme in ("linear", "nonlinear")
        ]
        return np.abs(ends[0] - ends[1]).max()

    assert gap(5e-4) < 0.6 * gap(1e-3) < 1e-3


def test_a_nonlinear_step_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(paper, "NONLINEAR_ITERATIONS", 2)
    flow = run("closed surface", scheme="nonlinear", time_step=0.1, end_time=1)
    assert flow.stop_reason.startswith("not converged")
    assert flow.times.tolist() == [0]


def test_frames_between_steps_are_interpolated_and_the_last_step_is_cut():
    every = run("navier arc", scheme="linear", time_step=0.02, end_time=0.05, frames=None)
    kept = run("navier arc", scheme="linear", time_step=0.02, end_time=0.05, frames=6)
    assert every.times == pytest.approx([0, 0.02, 0.04, 0.05])
    assert kept.times == pytest.approx(np.linspace(0, 0.05, 6))
    np.testing.assert_allclose(kept.positions[3], every.positions[1:3].mean(axis=0), atol=1e-12)


def test_a_given_curvature_leaves_the_start_where_it_is():
    vertices, cells = egg()
    start = next(steps(vertices, cells, scheme="linear", time_step=1e-3, initial_curvature=-2))
    assert np.array_equal(start.positions, vertices)
    assert start.curvature == pytest.approx(-2)


def test_the_linear_scheme_runs_until_steady():
    assert run("mixed arc", scheme="linear", time_step=1e-2).stop_reason == "steady"


def test_a_rough_mesh_parts_the_energies_and_is_told_so():
    flow = evolve(*noisy_sphere(3, 0.15), scheme="linear", time_step=1e-3, end_time=0.05)
    assert any("parted" in warning for warning in flow.warnings)


def test_a_run_that_tangles_keeps_its_good_frames():
    flow = example("pearls-coarse-bgn", 0.5).evolve(spontaneous_curvature=-8, time_step=0.01, end_time=20, frames=None)
    assert flow.stop_reason.startswith("tangled")
    assert np.isfinite(flow.positions).all()
    assert len(flow.times) == len(flow.history)
