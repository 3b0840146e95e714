"""What changes the energy beside the normal stage: sliding and remeshing, against the mesh's own error."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from solver_core import AreaDifference, Contact, Forces, Gravity, Pressure, Problem, Tension
from solver_core.energy.membrane import Membrane
from solver_core.errors import Stop
from solver_core.mesh import shapes
from solver_core.run.preparation import Prepared
from solver_core.run.quiet import quietly
from solver_core.run.settings import Settings
from solver_core.solve.adaptive.control import Control
from solver_core.solve.adaptive.scheme import AdaptiveScheme
from solver_core.solve.adaptive.step import Trial

from .timing import header, row


class Change(NamedTuple):
    """Of the energy in a step, and since the last one."""

    normal: float
    whole: float  # with the slide, in errors of the step's mesh
    remeshing: float  # by the end of the step, in the sum of the errors of both meshes


class _Audited(AdaptiveScheme):
    changes: list[Change]
    _last: tuple[Membrane, float, float] | None = None  # with its energy and its error

    def _accepted(self, control: Control) -> Trial:
        trial = super()._accepted(control)
        before, after = (float(self.lagrangian.value(state).sum()) for state in (self.membrane, trial.membrane))
        if self.membrane.time >= self.lagrangian.driven_until:
            remeshing, error = 0.0, self.lagrangian.error(self.membrane)
            if self._last and self._last[0].surface.topology is not self.membrane.surface.topology:
                remeshing = (after - self._last[1]) / (self._last[2] + self.lagrangian.error(trial.membrane))
            self.changes.append(Change(trial.normal_change, (after - before) / error, remeshing))
        self._last = trial.membrane, after, self.lagrangian.error(trial.membrane)
        return trial


def changes(problem: Problem) -> list[Change]:
    """Of each step after the targets are reached."""
    with quietly():
        prepared = Prepared(problem.vertices, problem.cells, Settings(**problem.settings))
        scheme = _Audited(prepared.membrane, prepared.plan, prepared.lagrangian)
        scheme.changes = []
        with suppress(Stop):
            for _ in scheme.steps():
                pass
    return scheme.changes


def problems() -> Iterator[tuple[str, Problem]]:
    (ball, cells), (ring, segments), cap = shapes.sphere(3), shapes.circle(60), shapes.cap(6)
    egg, oval, cage = ball * [1, 1.15, 1.5], ring * [2, 1], (1.9 * shapes.sphere(0)[0], shapes.sphere(0)[1])
    keep: dict[str, Any] = {"area": "keep"}
    yield "Cigar", Problem(*shapes.cigar(4, 1000))
    yield "Torus", Problem(*shapes.torus(2, 0.5, 48, 12))
    yield "Timed", Problem(egg, cells, {"end_time": 0.02})
    yield "BGN", Problem(egg, cells, {"tangential": "bgn"})
    yield "Vesicle", Problem(egg, cells, keep | {"volume": "keep", "terms": [AreaDifference(1.4, 1.1)]})
    yield "Paint", Problem(egg, cells, keep | {"spontaneous_curvature": -5.0 * (egg[:, 2] > 1.1)})
    yield "Contact", Problem(egg, cells, {"terms": [Pressure(20), Tension(1), Contact([cage])], "resolution": 0.5})
    yield "Loads", Problem(*cap, {"terms": [Gravity([0, 1, 2]), Forces(0.02 * cap[0])]})
    yield "Painted curve", Problem(oval, segments, keep | {"spontaneous_curvature": -1 - 1.0 * (oval[:, 0] > 1)})


def energy_budget() -> None:
    header("What raises the energy", "Case", "Steps", "Normal stages that do", "Sliding, at most", "Remeshing, at most")
    for name, problem in problems():
        normal, sliding, remeshing = np.transpose(changes(problem))
        row(name, len(normal), int((normal > 1e-11).sum()), f"{sliding.max(initial=0):.3f}", f"{remeshing.max():.2f}")
