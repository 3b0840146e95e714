"""The linear and the nonlinear scheme of Garcke, Nürnberg and Zhao, as published."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import sqrt
from typing import NamedTuple

import numpy as np

from ..algebra import forms
from ..algebra.factors import Layouts
from ..algebra.linear_solver import Extrapolation, Tolerance
from ..arrays import Floats, Mask, dot, inner, norm
from ..energy.lagrangian import Lagrangian
from ..energy.membrane import Membrane
from ..energy.paint import slid
from ..errors import Reason, Stop
from ..mesh.geometry import Surface
from ..results import Notice, Record, Snapshot
from .base import Scheme, Step
from .initial_data import initial_data, multiplier
from .multipliers import Multipliers
from .normal_stage import NormalStage, balanced
from .plan import Plan
from .steadiness import Steadiness
from .tangential_stage import TangentialStage

# A linear solve may err by this share of the last step's motion, so a whole run errs by about
# this share of its whole motion.
SOLVER_SHARE = 3e-5
LEAST_ERROR = 1e-12  # of the mesh's size
NONLINEAR_TOLERANCE = 1e-9  # on the relative growth of a cell in a step
NONLINEAR_ITERATIONS = 60  # a step that needs more is too long
ANDERSON_MEMORY = 8  # iterates; older ones only spoil the least squares' condition
PARTED_ENERGIES = 0.1  # on a mesh that resolves the shape they differ by about a percent
PARTED = (
    "The scheme's energy and the shape's have parted, so the carried curvature no longer describes the shape. "
    "Take a smoother mesh, a smaller time step, or the adaptive scheme."
)
FLATTEST_CELL = 1e-9  # its measure, relative to the start


class Solution(NamedTuple):
    speed: Floats
    excess: Floats  # ϰ - ϰ̄
    displacement: Floats
    energy: float
    dissipation: float
    multipliers: Floats | None


class LinearScheme(Scheme):
    def __init__(self, membrane: Membrane, plan: Plan, lagrangian: Lagrangian) -> None:
        self.plan, self.lagrangian = plan, lagrangian
        self.pattern = forms.Pattern(membrane.surface.topology)
        layouts = Layouts(self.pattern, membrane.surface.positions)
        self.normal_stage = NormalStage(layouts, membrane.fixed, membrane.hinged)
        self.tangential_stage = TangentialStage(layouts, membrane.fixed)
        given = membrane
        membrane, curvature = initial_data(given, self.pattern, self.tangential_stage, plan.initial_curvature)
        given.surface.forget()
        self.membrane = membrane.with_fixed_slope()
        self.excess = curvature - membrane.spontaneous_curvature
        self.old_measures = self.membrane.surface.measures
        self.velocity = np.zeros_like(membrane.surface.positions)
        self.motion = 0.0
        self.solutions = Extrapolation()

    def steps(self) -> Iterator[Step]:
        start, time = self.membrane.surface, self.membrane.time
        number = round(time / self.plan.time_step)
        energy, measures, folded = self.energy(start, self.excess), start.measures, start.folded
        steadiness = Steadiness(self.membrane, self.plan, in_parts=False, time=time)
        yield self._step(self._record(time, energy, 0.0))
        while time < self.plan.end_time:
            number += 1
            last_time, time = time, self.plan.clipped(number * self.plan.time_step)
            before, solution = self.membrane, self.solve(time, time - last_time)
            after = replace(slid(before, solution.displacement), time=time, multipliers=solution.multipliers)
            surface = after.surface
            _check_untangled(surface, measures, folded)
            self._advance(after, solution, time - last_time)
            yield self._step(self._record(time, solution.energy, solution.dissipation), before, solution.displacement)
            if self.plan.until_steady and last_time >= self.lagrangian.driven_until:
                steadiness.update(surface, time, energy - solution.energy, solution.dissipation, solution.energy)
                steadiness.check_end(surface)
            self.plan.check_count(number)
            energy = solution.energy

    def take_up(self, frame: Snapshot, *, remeshed: bool) -> None:
        super().take_up(frame, remeshed=remeshed)
        self.excess = frame.curvature - self.membrane.spontaneous_curvature
        self.old_measures = self.membrane.surface.measures

    def notices(self) -> list[Notice]:
        carried, true = self.energy(self.membrane.surface, self.excess), self.membrane.energy
        if abs(carried - true) <= PARTED_ENERGIES * max(carried, true, 1.0):
            return []
        return [Notice(PARTED)]

    def solve(self, time: float, time_step: float) -> Solution:
        """One step: the energy decides the normal motion, the mesh the tangential."""
        mass, stiffness, bending, transport = self.forms(time_step)
        root_jacobian_mass = forms.mass(self.pattern, np.sqrt(self.old_measures * self.membrane.surface.measures))
        history = self.pattern.times(root_jacobian_mass, self.excess)
        error = SOLVER_SHARE * self.motion + LEAST_ERROR

        self.normal_stage.set_up(mass, bending, transport, time_step)
        both = self.normal_stage.solve(history, Tolerance(error / time_step), self.solutions.guess())
        if not self.normal_stage.solver.direct:
            self.solutions.add(both)
        return self.move(both, mass, stiffness, time, time_step, error, history)

    def forms(self, time_step: float) -> tuple[Floats, Floats, Floats, Floats]:
        """The mass, the stiffness, and the normal stage's bending operator and transport."""
        pattern, surface = self.pattern, self.membrane.surface
        curvature = self.excess + self.membrane.spontaneous_curvature
        mass, stiffness = forms.mass(pattern, surface.measures), forms.stiffness(pattern, surface)
        bending = stiffness + forms.product_mass(pattern, surface, 0.5 * self.excess, curvature, -surface.weingarten)
        return mass, stiffness, bending, mass - forms.convection(pattern, surface, 0.5 * time_step * self.velocity)

    def move(
        self,
        both: Floats,
        mass: Floats,
        stiffness: Floats,
        time: float,
        time_step: float,
        error: float,
        history: Floats | None = None,
    ) -> Solution:
        """Finish a step from the normal stage's V and u."""
        membrane, surface = self.membrane, self.membrane.surface
        constraints = self.lagrangian.constraints
        response = partial(self.normal_stage.response, tolerance=Tolerance(relative=1e-8))
        multipliers = constraints and Multipliers(constraints, membrane, time, response, partial(dot, membrane.normals))
        both = multipliers.added(both, time_step) if multipliers else both
        weak_speed, weak_excess = self.pattern.times(mass, both)
        energy, dissipation = 0.5 * inner(both[1], weak_excess), time_step * inner(both[0], weak_speed)
        scale = 1.0 if history is None or constraints else balanced(both, history, energy, dissipation)

        normal_displacement = scale * time_step * weak_speed / norm(surface.weighted_normals) * ~membrane.fixed
        pull = surface.area_gradient if self.plan.tangential == "bgn" else None
        displacement = self.tangential_stage.solve(
            stiffness,
            surface.vertex_normals,
            normal_displacement,
            pull,
            Tolerance(error),
            extrapolate=history is not None,
        )
        excess = scale * both[1]
        if multipliers:
            displacement, added = multipliers.projected(displacement)
            excess = excess + added[1] / time_step
        values = multipliers.values if multipliers else None
        return Solution(scale * both[0], excess, displacement, scale**2 * energy, scale**2 * dissipation, values)

    def energy(self, surface: Surface, excess: Floats) -> float:
        return 0.5 * inner(excess, self.pattern.times(forms.mass(self.pattern, surface.measures), excess))

    def _advance(self, membrane: Membrane, solution: Solution, time_step: float) -> None:
        self.old_measures = self.membrane.surface.measures
        self.membrane.surface.forget()
        self.membrane = membrane
        self.excess, self.velocity = solution.excess, solution.displacement / time_step
        self.motion = time_step * sqrt(inner(solution.speed, solution.speed) / len(solution.speed))

    def _record(self, time: float, energy: float, dissipation: float) -> Record:
        surface = self.membrane.surface
        totals = self.lagrangian.totals(self.membrane)
        return Record(time, energy, self.membrane.energy, dissipation, surface.mesh_ratio, False, *totals)

    def _step(self, record: Record, before: Membrane | None = None, displacement: Floats | None = None) -> Step:
        curvature = self.excess + self.membrane.spontaneous_curvature

        def tangential_curvature() -> Floats:
            if before is None or displacement is None:
                return curvature
            force = self.pattern.times(forms.stiffness(self.pattern, before.surface), displacement)
            if self.plan.tangential == "bgn":
                return multiplier(before, force + before.surface.area_gradient)
            return multiplier(before, force / self.plan.time_step)

        return Step(record, self.membrane, curvature, (), self.motion, tangential_curvature)


class NonlinearScheme(LinearScheme):
    """The growth of the surface in the step itself takes the place of the last step's Jacobian."""

    def solve(self, time: float, time_step: float) -> Solution:
        """Iterate on the growth of each cell, ½∇ₛX : ∇ₛ(X - id), with Anderson's acceleration."""
        surface = self.membrane.surface
        mass, stiffness, bending, transport = self.forms(time_step)
        history = self.pattern.times(mass, self.excess)
        growth, both = _growth(surface, time_step * self.velocity), None
        images: list[Floats] = []
        misses: list[Floats] = []
        for _ in range(NONLINEAR_ITERATIONS):
            growing = transport + forms.mass(self.pattern, growth * surface.measures)
            self.normal_stage.set_up(mass, bending, growing, time_step)
            both = self.normal_stage.solve(history, Tolerance(LEAST_ERROR / time_step), both)
            solution = self.move(both, mass, stiffness, time, time_step, LEAST_ERROR)
            image = _growth(surface, solution.displacement)
            if np.abs(image - growth).max() <= NONLINEAR_TOLERANCE:
                return solution._replace(energy=self.energy(surface.moved(solution.displacement), solution.excess))
            if not np.isfinite(image).all():
                break
            images, misses = [*images[-ANDERSON_MEMORY:], image], [*misses[-ANDERSON_MEMORY:], image - growth]
            weights = np.linalg.lstsq(np.diff(misses, axis=0).T, misses[-1], rcond=None)[0]
            growth = image - weights @ np.diff(images, axis=0)
        raise Stop(Reason.NOT_CONVERGED, "a step of the nonlinear scheme did not converge. Take a smaller time step")


def _growth(surface: Surface, displacement: Floats) -> Floats:
    return 0.5 * surface.gradient_product(surface.positions + displacement, displacement)


def _check_untangled(surface: Surface, measures: Floats, folded: Mask) -> None:
    """Against the cells of the start."""
    if not (surface.measures > FLATTEST_CELL * measures).all() or (surface.folded > folded).any():
        raise Stop(Reason.TANGLED, "cells fold over or collapse. Take a smaller time step, or the adaptive scheme")
