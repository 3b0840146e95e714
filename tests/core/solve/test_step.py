"""The adaptive step: a function from a state to a state, whose normal stage lowers the energy."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pytest

from solver_core import AreaDifference, Contact, Forces, Gravity, Pressure, Tension, evolve
from solver_core.energy.accuracy import energy_error
from solver_core.energy.sums import SumEnergy, measures
from solver_core.energy.terms import Term
from solver_core.errors import Stop
from solver_core.mesh import shapes
from solver_core.run.preparation import Prepared
from solver_core.run.settings import Settings
from solver_core.solve.adaptive.control import Control
from solver_core.solve.adaptive.scheme import AdaptiveScheme
from solver_core.solve.adaptive.step import Stepper

from ..energy.test_derivatives import assert_derivatives_are_exact
from ..meshes import cap, cube, egg

EGG, OVAL = egg(3), (shapes.circle(60)[0] * [2, 1], shapes.circle(60)[1])
BOX = 1.7 * cube()[0], cube()[1]
CASES = {
    "cube": (cube(2), {}),
    "torus": (shapes.torus(2, 0.5, 48, 12), {}),
    "timed": (EGG, {"end_time": 0.02}),
    "bgn": (EGG, {"tangential": "bgn"}),
    "vesicle": (EGG, {"area": "keep", "volume": "keep", "terms": [AreaDifference(1.4, 1.1)]}),
    "paint": (EGG, {"spontaneous_curvature": -5.0 * (EGG[0][:, 2] > 1.1), "area": "keep"}),
    "contact": (EGG, {"terms": [Pressure(20), Tension(1), Contact([BOX])], "resolution": 0.5}),
    "loads": (cap()[:2], {"terms": [Gravity([0, 1, 2]), Forces(0.02 * cap()[0])]}),
    "painted curve": (OVAL, {"spontaneous_curvature": -1 - 1.0 * (OVAL[0][:, 0] > 1), "area": "keep"}),
}


@pytest.mark.parametrize("name", CASES)
def test_no_normal_stage_raises_the_energy_and_sliding_stays_within_the_error(name, monkeypatch):
    (mesh, settings), accepted, accepts = CASES[name], [], Control.accepts

    def noted(control, before, trial, stepper, **keywords):
        if good := accepts(control, before, trial, stepper, **keywords):
            change = (stepper.lagrangian.value(trial.membrane) - stepper.lagrangian.value(before)).sum()
            accepted.append((trial.normal_change, change / energy_error(before)))
        return good

    monkeypatch.setattr(Control, "accepts", noted)
    assert evolve(*mesh, frames=2, **settings).stop_reason in ("steady", "end_time")
    normal, whole = np.transpose(accepted)
    assert len(normal) > 4
    assert normal.max() < 1e-11
    assert whole.max() < 1


@pytest.mark.parametrize("name", ["cube", "torus", "vesicle", "paint"])
def test_a_new_mesh_of_a_smooth_shape_changes_the_energy_by_about_its_error(name):
    """Its first step takes out the new mesh's roughness. Both meshes have an error."""
    prepared, states = Prepared(*CASES[name][0], Settings(**CASES[name][1])), []
    with suppress(Stop):
        states.extend(AdaptiveScheme(prepared.membrane, prepared.plan, prepared.lagrangian).steps())
    last = max(number for number, step in enumerate(states) if step.maps)
    before, rest = states[last - 1], states[-1]
    errors = energy_error(before.membrane) + energy_error(rest.membrane)
    assert rest.record.energy - before.record.energy < errors


@pytest.mark.parametrize("name", ["vesicle", "contact"])
def test_a_step_leaves_no_trace(name):
    prepared = Prepared(*CASES[name][0], Settings(**CASES[name][1]))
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

    def _energy(self, scene):
        return _Stretching(scene.scaled(self.modulus, 2, "modulus"), self.rest_area / scene.size**2)


@dataclass(frozen=True)
class _Stretching(SumEnergy):
    modulus: float
    rest_area: float

    def summands(self, membrane, points):
        return [measures(points)]

    def of_sums(self, membrane, area):
        return 0.5 * self.modulus * (area - self.rest_area) ** 2 / self.rest_area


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
