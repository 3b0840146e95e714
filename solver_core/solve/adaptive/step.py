"""One step of the adaptive scheme: the paper's two stages, with lumped masses and ϰ read from the shape.

As ϰ is read anew for each step, nothing is carried, and the Jacobian and the convection fall away.
"""

from typing import NamedTuple

import numpy as np

from ...algebra import forms
from ...algebra.factors import Layouts
from ...algebra.linear_solver import Tolerance
from ...arrays import Floats, Mask, dot, mask_of
from ...energy.membrane import Membrane
from ...energy.paint import slid
from ...energy.terms import Action, Moment, Terms
from ...mesh.geometry import Surface
from ...stages.normal import LumpedNormalStage
from ...stages.tangential import TangentialStage

# Of the solves, plain and precise. The rise errs well below the step itself, and sliding only shapes the cells.
RISING = Tolerance(1e-13, 1e-4), Tolerance(1e-13, 1e-8)
SLIDING = Tolerance(1e-13, 2e-2), Tolerance(1e-13, 1e-7)
LARGEST_STRAIN = 0.6  # the displacement's gradient in any cell
OUTLIERS, WORST_OUTLIER = 0.01, 10  # this share of the cells may strain this many times as much, and is then tamed
MOST_SMOOTH_DRAG = 5.0  # more would slow the whole surface, and pass for a steady state
UNRESOLVED_DRAG = 3.0  # the second derivative is a few times the squared error, where the mesh is too coarse
RESOLVED = 0.05  # anisotropy times a vertex's area, where the working mesh is as fine as it should be
TAMING_SWEEPS = 30  # enough to spread the worst outlier over its neighbours
# Up to so many vertices, a factor made for a step this much longer or shorter is not worth iterating with.
CHEAP_FACTOR, FAR_STEP = 10_000, 1.3


class Manner(NamedTuple):
    """How a step is taken."""

    pull: float  # the share of BGN in the sliding, the rest being MDR
    caution: float  # see `_drag`
    precise: bool = False  # for whoever asks for digits
    lagging: bool = False  # the step is too long for the size to come out right by itself


class Trial(NamedTuple):
    membrane: Membrane
    speed: Floats
    displacement: Floats
    strain: float  # the displacement's gradient, but for a few outliers
    work: Floats | float  # (K,): see `Action`
    gain: Floats  # (K,): the energy that the rise sets free, to first order
    errors: Floats | None = None  # (K,): along the normals, if the step has its own estimate


def bending_operator(pattern: forms.Pattern, membrane: Membrane, stiffness: Floats) -> Floats:
    """S = -Δₛ - |∇ₛν|² + ½(ϰ - ϰ̄)ϰ."""
    local = 0.5 * membrane.excess * membrane.curvature - membrane.weingarten
    return stiffness + pattern.diagonal(membrane.surface.voronoi_areas * local)


class LumpedStepper:
    """Takes steps on one topology. The `resting` vertices sit out."""

    def __init__(self, membrane: Membrane, resting: Mask, terms: Terms, tangential: str | None) -> None:
        self._pattern = forms.Pattern(membrane.surface.topology)
        self._normal_stage = LumpedNormalStage(self._pattern, membrane.fixed | resting, membrane.hinged | resting)
        self._tangential_stage = (
            TangentialStage(Layouts(self._pattern), membrane.fixed | resting) if tangential else None
        )
        self._terms, self._last_step = terms, np.inf
        topology = membrane.surface.topology
        fixed = membrane.fixed | resting | (membrane.spontaneous_curvature != 0)
        self._scale_free = (topology.over_parts(1.0 * fixed) == 0) & (topology.dimension == 3) & terms.inert

    def step(self, membrane: Membrane, time: float, time_step: float, manner: Manner) -> Trial:
        """The step that ends at `time`."""
        pull, caution, precise, lagging = manner
        pattern, surface, normal_stage = self._pattern, membrane.surface, self._normal_stage
        stiffness, areas = forms.stiffness(pattern, surface), surface.voronoi_areas
        if len(areas) < CHEAP_FACTOR and not 1 / FAR_STEP < time_step / self._last_step < FAR_STEP:
            normal_stage.solver.forget()
        self._last_step = time_step

        bending = bending_operator(pattern, membrane, stiffness)
        action = self._terms.action(Moment(membrane, pattern, stiffness, normal_stage, time, time_step))
        mass = areas * (1 + time_step * _drag(membrane, caution))
        force = pattern.matrix(bending) @ membrane.excess + self._pulled(membrane, stiffness, action)
        while True:
            normal_stage.set_up(mass, bending, areas, time_step, action.matrices)
            speed = action.steered(normal_stage.response(force + action.force, RISING[precise]))[0]
            if not action.revised(time_step * speed):
                break

        rise = time_step * speed
        with_material = action.slide(rise)
        if self._tangential_stage is None:
            displacement = rise * membrane.normals + with_material
        else:
            pulling = pull * surface.area_gradient if pull else None
            displacement = self._tangential_stage.solve(stiffness, membrane.normals, rise, pulling, SLIDING[precise])
        displacement, strain = _tamed(membrane, displacement)
        if lagging and self._scale_free.any() and not (self._terms.touching or np.any(action.work)):
            displacement = _unscaled(surface, displacement, self._scale_free)
        displacement = action.corrected(displacement)[0]
        after = slid(membrane, displacement, with_material) if self._tangential_stage else membrane.moved(displacement)
        return Trial(after, speed, displacement, strain, action.work, rise * (force + action.force))

    def damped(self, membrane: Membrane, values: Floats) -> Floats:
        """What the last step's implicit operator leaves of a normal displacement: little, of stiff waves."""
        return self._normal_stage.response(membrane.surface.voronoi_areas * values, SLIDING[0])[0]

    def _pulled(self, membrane: Membrane, stiffness: Floats, action: Action) -> Floats | float:
        """(K,): the action's pull as a normal force. Its other part works through the slide that a rise brings."""
        pull, normals, stage = action.pull, membrane.normals, self._tangential_stage
        if not isinstance(pull, np.ndarray):
            return 0.0
        along = action.transmitted(pull) if stage is None else stage.transmitted(stiffness, normals, pull, RISING[0])
        return dot(pull, normals) + along


def _drag(membrane: Membrane, caution: float) -> Floats:
    """(K,): an implicit friction that keeps long steps from overshooting. It vanishes with Δt.

    S² is the energy's second derivative but for terms in (ϰ - ϰ̄) times the anisotropy, and but for
    its error where the mesh does not resolve the anisotropy. The drag has the size of both.
    """
    anisotropy, surface = membrane.anisotropy, membrane.surface
    error = anisotropy * np.maximum(anisotropy * surface.voronoi_areas - RESOLVED, 0)
    drag = min(caution, MOST_SMOOTH_DRAG) * membrane.excess**2 * anisotropy + caution * UNRESOLVED_DRAG * error**2
    return surface.topology.neighbour_mean(drag)


def _unscaled(surface: Surface, displacement: Floats, parts: Mask) -> Floats:
    """Without what it scales these parts by. Their energy knows no size, so their true flow is orthogonal to scaling.

    Long steps are not, and would leave a cube's sphere some percent too large.
    """
    middle, topology = surface.moved(0.5 * displacement), surface.topology
    offsets = middle.positions - middle.part_centres[:, topology.parts]
    scaling = middle.weighted_normals * dot(offsets, middle.vertex_normals)
    shares = topology.over_parts(dot(displacement, scaling)) / topology.over_parts(dot(offsets, scaling))
    return displacement - np.where(parts, shares, 0)[topology.parts] * (offsets + 0.5 * displacement)


def _tamed(membrane: Membrane, displacement: Floats) -> tuple[Floats, float]:
    """The displacement, evened out where it would tear a cell, and its strain but for those outliers.

    A kink in the mesh relaxes fully in any step that is long for its cells, so shortening the step
    would not help until the rest of the surface stood still. Tamed, it relaxes over a few steps.
    """
    surface, topology = membrane.surface, membrane.surface.topology
    strains = np.sqrt(np.abs(surface.squared_gradient(displacement)))
    usual = round((1 - OUTLIERS) * (len(strains) - 1))
    strain = float(max(np.partition(strains, usual)[usual], strains.max() / WORST_OUTLIER))
    torn = strains > LARGEST_STRAIN
    for _ in range(TAMING_SWEEPS):
        if not (torn.any() and strain < LARGEST_STRAIN):
            break
        evened = mask_of(topology.cells[:, torn], topology.vertex_count) & ~membrane.fixed
        displacement = displacement + 0.5 * evened * (topology.neighbour_mean(displacement) - displacement)
        torn = np.abs(surface.squared_gradient(displacement)) > LARGEST_STRAIN**2
    return displacement, strain
