"""One step of the adaptive scheme: the paper's two stages, with lumped masses and ϰ read from the shape.

As ϰ is read anew for each step, nothing is carried, and the Jacobian and the convection fall away.
"""

from typing import NamedTuple

import numpy as np

from . import forms
from .arrays import Floats, Mask
from .constraints import Constraints
from .linear_solver import Tolerance
from .membrane import Membrane
from .normal_stage import NormalStage
from .painted import slid
from .tangential_stage import TangentialStage

EXACT = Tolerance(absolute=1e-13, relative=1e-5)
ROUGHLY = Tolerance(absolute=1e-13, relative=2e-2)  # for sliding, which only shapes the cells, and for estimates
FAR_STEP = 1.3  # a factor made for a step this much longer or shorter is not worth iterating with


class Trial(NamedTuple):
    membrane: Membrane
    speed: Floats
    displacement: Floats


def bending_operator(pattern: forms.Pattern, membrane: Membrane, stiffness: Floats) -> Floats:
    """S = -Δₛ - |∇ₛν|² + ½(ϰ - ϰ̄)ϰ. Splitting off the anisotropy makes spheres exact."""
    curvature, surface = membrane.curvature, membrane.surface
    weingarten = membrane.anisotropy + curvature**2 / (surface.dimension - 1)
    return stiffness + pattern.diagonal(surface.voronoi_areas * (0.5 * membrane.excess * curvature - weingarten))


class LumpedStepper:
    """Takes steps on one topology. The `resting` vertices sit out."""

    def __init__(self, membrane: Membrane, resting: Mask, constraints: Constraints, tangential: str | None) -> None:
        self._pattern = forms.Pattern(membrane.surface.topology)
        self._normal_stage = NormalStage(self._pattern, membrane.held | resting, membrane.hinged | resting)
        self._tangential_stage = TangentialStage(self._pattern, membrane.held | resting) if tangential else None
        self._constraints, self._last_step = constraints, np.inf

    def step(self, membrane: Membrane, time: float, time_step: float, pull: float) -> Trial:
        """The step that ends at `time`. `pull` is the share of BGN in the sliding, the rest being MDR."""
        pattern, surface, normal_stage = self._pattern, membrane.surface, self._normal_stage
        stiffness, mass = forms.stiffness(pattern, surface), pattern.diagonal(surface.voronoi_areas)
        if not 1 / FAR_STEP < time_step / self._last_step < FAR_STEP:
            normal_stage.solver.forget()
        self._last_step = time_step

        normal_stage.set_up(mass, bending_operator(pattern, membrane, stiffness), mass, time_step)
        both = normal_stage.solve_from(membrane.excess, EXACT)
        steering = self._constraints.steering(membrane, normal_stage, time)
        speed = steering.steered(both, time_step)[0]
        displacement = time_step * speed * membrane.normals
        if self._tangential_stage is not None:
            pulling = pull * surface.area_gradient if pull else None
            displacement = self._tangential_stage.solve(stiffness, membrane.normals, time_step * speed, pulling, ROUGHLY)
        displacement = steering.corrected(displacement, time_step)[0]
        return Trial(slid(membrane, displacement), speed, displacement)

    def damped(self, membrane: Membrane, values: Floats) -> Floats:
        """What the last step's implicit operator leaves of a normal displacement: little, of stiff waves."""
        return self._normal_stage.response(membrane.surface.voronoi_areas * values, ROUGHLY)[0]
