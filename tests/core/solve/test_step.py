"""The adaptive step: a function from a state to a state, whose normal stage lowers the energy."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pytest

from benchmarks.energy_budget import changes, problems
from solver_core import evolve
from solver_core.algebra import jets
from solver_core.energy.sums import SumEnergy, measures
from solver_core.energy.terms import Term
from solver_core.errors import Stop
from solver_core.mesh import shapes
from solver_core.run.preparation import Prepared
from solver_core.run.settings import Settings
from solver_core.solve.adaptive.step import Stepper

from ..energy.test_derivatives import assert_derivatives_are_exact
from ..meshes import egg

PROBLEMS = dict(problems())


@pytest.mark.parametrize("name", PROBLEMS)
def test_no_normal_stage_raises_the_energy_and_sliding_and_remeshing_stay_within_the_error(name):
    normal, whole, remeshing = np.transpose(changes(PROBLEMS[name]))
    assert len(normal) > 4
    assert normal.max() < 1e-11
    assert whole.max() < 1
    assert remeshing.max() < 1


def test_a_coarse_mesh_does_not_crumple_to_hide_its_curvature():
    """Each spike of this ball is one vertex."""
    vertices, cells = shapes.sphere(2)
    vertices = vertices * np.random.default_rng(0).choice([0.8, 1, 1.5], (len(vertices), 1)) * [1, 0.4, 1]
    assert evolve(vertices, cells, detail=0.5, remesh=False, frames=2).stop_reason == "end_time"


@pytest.mark.parametrize("name", ["Vesicle", "Contact"])
def test_a_step_leaves_no_trace(name):
    prepared = Prepared(PROBLEMS[name].vertices, PROBLEMS[name].cells, Settings(**PROBLEMS[name].settings))
    fresh, used = (Stepper(prepared.membrane, prepared.lagrangian, precise=True) for _ in range(2))
    with suppress(Stop):
        used.step(prepared.membrane, 0.02, 1.0)
    ends = [stepper.step(prepared.membrane, 1e-3, 0.2).membrane.surface.positions for stepper in (fresh, used)]
    np.testing.assert_allclose(*ends, atol=1e-8)


@dataclass(frozen=True)
class Stretching(Term):
    """As in docs/development.md."""

    modulus: float
    rest_area: float

    def _energy(self, units):
        return _Stretching(units.scaled(self.modulus, 2, "modulus"), self.rest_area / units.size**2)


@dataclass(frozen=True)
class _Stretching(SumEnergy):
    modulus: float
    rest_area: float

    def summands(self, membrane, points):
        return [measures(points)]

    def of_sums(self, membrane, area):
        return 0.5 * self.modulus * (area - self.rest_area) ** 2 / self.rest_area


@dataclass(frozen=True)
class Trap(Term):
    """∫ log(1 + exp |x - centre|²)"""

    centre: tuple

    def _energy(self, units):
        return _Trap(units.point(self.centre)[:, None], units.size)


@dataclass(frozen=True, eq=False)
class _Trap(SumEnergy):
    centre: np.ndarray
    size: float

    def summands(self, membrane, points):
        offsets = self.size * (points.sum(-2) / 3 - self.centre)
        return [self.size**2 * measures(points) * jets.log(1 + jets.exp(jets.dot(offsets, offsets))) ** 1]

    def of_sums(self, membrane, integral):
        return integral


def test_a_term_can_name_a_place():
    (vertices, cells), centre = shapes.sphere(3), (5.0, 0, -3)
    prepared = Prepared(2 * vertices + centre, cells, Settings(terms=[Trap(centre)]))
    (trap,), membrane = prepared.lagrangian.terms, prepared.membrane
    assert trap.value(membrane).sum() == pytest.approx(16 * np.pi * np.log(1 + np.exp(4)), rel=0.02)
    assert_derivatives_are_exact(trap, membrane)


def test_a_new_term_needs_only_its_value():
    """A sphere has 2π(2 - r)² + ½k(4πr² - A)² / A."""
    term, radii = Stretching(30.0, 4 * np.pi), np.linspace(0.9, 1.2, 30001)
    prepared = Prepared(*egg(), Settings(terms=[term]))
    assert_derivatives_are_exact(prepared.lagrangian.terms[0], prepared.membrane)
    energies = 2 * np.pi * (2 - radii) ** 2 + 0.5 * 30 * 4 * np.pi * (radii**2 - 1) ** 2
    history = evolve(*egg(4), spontaneous_curvature=-1, terms=[term], frames=2).history
    assert history.energy[-1] == pytest.approx(energies.min(), rel=0.01)
    assert history.area[-1] == pytest.approx(4 * np.pi * radii[energies.argmin()] ** 2, rel=0.005)
    assert len(history) < 25
