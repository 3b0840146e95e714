"""One step of the adaptive scheme: a damped gradient step of the energy, in the paper's two stages."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...algebra.factors import Layouts
from ...algebra.linear_solver import LinearSolver, Tolerance
from ...arrays import TINY, Floats, Indices, Mask, components, dot
from ...energy.lagrangian import Lagrangian
from ...energy.membrane import Membrane
from ...energy.terms import Hessian, Model
from ...energy.unknowns import Unknowns, WithSlips
from ...errors import Reason, Stop
from ...mesh.geometry import Surface
from ..multipliers import Multipliers
from ..tangential_stage import TangentialStage
from .motion import AlongNormals, EvenStretching, Motion
from .normal_system import NormalSystem, Operator
from .sliding import Sliding
from .strain import LARGEST_STRAIN, limited_strain

# Of the solves, plain and precise. The speed errs well below the step itself, and sliding only shapes the cells.
MOVING = Tolerance(1e-13, 1e-4), Tolerance(1e-13, 1e-8)
SLIDING = Tolerance(1e-13, 2e-2)
# In a hollow corner the energy of contact has a kink, at which a shape rests while its gradient does not vanish.
# So it stays where it is, if a step fails that promised less than this share of that energy.
KINK = 0.01
FROZEN = 1e-12  # a mobility
MOST_REVISIONS = 8  # of the models in a step; one that needs more is too long
# Up to so many vertices, a factor made for a step this much longer or shorter is not worth iterating with.
CHEAP_FACTOR, FAR_STEP = 10_000, 1.3


class Trial(NamedTuple):
    membrane: Membrane
    speed: Floats
    strain: float  # the displacement's gradient, but for a few outliers
    gain: Floats  # (K,): the energy that the normal motion sets free, to first order
    normal_change: float  # of the energy, in the normal stage
    groups: Indices  # (parts,): a label that parts share if the energy couples them
    errors: Floats | None = None  # (K,): along the normals, if the step has its own estimate
    mobility: Floats | None = None
    slipping: float = 0.0  # what the slips add to ‖V‖²


class _Linearisation(NamedTuple):
    membrane: Membrane
    time: float  # of the inputs
    tolerance: Tolerance  # of the slides
    unknowns: Unknowns
    motion: Motion
    models: list[Model]
    force: Floats


class Stepper:
    """Takes steps on one topology, and keeps only what spares work. The `resting` vertices sit out."""

    def __init__(
        self,
        membrane: Membrane,
        lagrangian: Lagrangian,
        resting: Mask | bool = False,
        *,
        tangential: str | None = None,
        precise: bool = False,
        lagging: bool = False,
    ) -> None:
        """If `lagging`, the steps are too long for a free size to come out right by itself."""
        self.lagrangian, self._free, self._tangential = lagrangian, ~(membrane.fixed | resting), tangential
        self._lagging, self._layouts = lagging, Layouts(membrane.pattern)
        self._set_moving(self._free)
        slides_apart = lagging and membrane.surface.dimension == 3 and not any(e.is_material for e in lagrangian.terms)
        self._motion = EvenStretching if membrane.material else AlongNormals if slides_apart else Motion
        exact = precise or any(energy.is_material for energy in lagrangian.terms)
        self._tolerance, self._sliding = MOVING[precise], MOVING[precise] if exact else SLIDING

    def _set_moving(self, moving: Mask) -> None:
        self._moving, self._tangential_stage = moving, TangentialStage(self._layouts, ~moving)
        self._solver, self._last_step = LinearSolver(direct=self._layouts.pattern.topology.dimension == 2), np.inf
        self._last: _Linearisation | None = None

    def step(self, membrane: Membrane, time: float, damping: float, attempt: int = 0) -> Trial:
        """The step that ends at `time`. BGN slides by as much in any step, so a later `attempt` has less of it."""
        lagrangian, time_step = self.lagrangian, time - membrane.time
        bgn_share = 0.25**attempt * (self._tangential == "bgn")
        membrane, mobility = lagrangian.driven(membrane, time), lagrangian.mobility(membrane, time)
        self._drag = 1 if mobility is None else 1 / mobility.clip(FROZEN)
        if mobility is not None and ((moving := self._free & (mobility > FROZEN)) != self._moving).any():
            self._set_moving(moving)
        # Near rest the force is what is left of large ones, and a rough slide may hide the way down.
        sliding, count = self._sliding if attempt < 2 else MOVING[1], len(self._moving)
        *_, self._unknowns, motion, models, first_force = self._linearised(membrane, time, sliding)
        force, strain, led = first_force, np.inf, self._led(membrane, time, motion)
        given = self._unknowns.padded(dot(led, membrane.normals)) if led is not None else None
        drifts = [own for term in lagrangian.terms if (own := term.drift(membrane)) is not None]
        drift = sum(drifts) * time_step * self._moving / self._drag if drifts else 0.0
        for _ in range(MOST_REVISIONS):
            hopeless = max(0.5 * strain, LARGEST_STRAIN)  # the step is too long, and revising does not mend that
            speed, multipliers, groups = self._normal_stage(membrane, time, damping, motion, models, force, given)
            normal = time_step * speed
            displacement = motion.displacement(normal)
            if led is not None and given is not None:
                normal, displacement = normal + given, displacement + led
            displacement, strain = limited_strain(membrane, displacement + drift, ~self._moving)
            slid = self._unscaled(membrane, motion.second_stage(displacement, bgn_share), models)
            after = _moved(membrane, time, slid, multipliers)
            if isinstance(motion, EvenStretching) and self._tangential:
                after = motion.slid_over(after, normal, bgn_share)
            earlier, models = models, [model.revised(normal[:count], after) for model in models]
            if strain > hopeless or all(new is old for new, old in zip(models, earlier, strict=True)):
                break
            force = _force(motion, models)
            self._solver.forget()
        if not lagrangian.admits(membrane, after):
            raise Stop(
                Reason.STALLED, "the surface cannot be kept from passing through. Give it room, or a smaller load"
            )
        # A thin neck that travels needs its slide, so a step that descends as a whole counts as its own normal stage.
        start = lagrangian.value(membrane)
        change = float((lagrangian.value(after) - start).sum())
        if not change < 0 and membrane.time >= lagrangian.driven_until:
            halfway = _moved(membrane, time, motion.first_stage(displacement), multipliers)
            change = float((lagrangian.value(halfway) - start).sum())
        slipping = 0.0 if len(speed) == count else float((self._masses * speed**2)[count:].sum())
        gain, speed = self._unknowns.at_vertices(normal * first_force), speed[:count]
        if (
            change > 0
            and membrane.time >= lagrangian.driven_until
            and 0 < gain.sum() < KINK * lagrangian.supporting(membrane)
        ):
            return Trial(replace(after, surface=membrane.surface), 0 * speed, 0.0, 0 * gain, 0.0, groups)
        return Trial(after, speed, strain, gain, change, groups, mobility=mobility, slipping=slipping)

    def damped(self, membrane: Membrane, values: Floats) -> Floats:
        """What the last step's implicit operator leaves of a normal displacement: little, of stiff waves."""
        force = self._masses * self._unknowns.padded(values) / self._last_step
        return self._system.response(force, SLIDING)[: len(values)]

    def _led(self, membrane: Membrane, time: float, motion: Motion) -> Floats | None:
        """(d, K): how the handles move in the step, with the slide that this asks of the rest."""
        handles = self.lagrangian.handles
        if handles is None or not (led := handles.displacement(time) - handles.displacement(membrane.time)).any():
            return None
        return motion.following(led)

    def _linearised(self, membrane: Membrane, time: float, tolerance: Tolerance) -> _Linearisation:
        """The trials from one state share it, once the terms no longer change."""
        time = min(time, max((term.keys.max(initial=0) for term in self.lagrangian.terms), default=0))
        if self._last is None or self._last.membrane is not membrane or self._last[1:3] != (time, tolerance):
            constraints, unknowns = self.lagrangian.constraints, self.lagrangian.unknowns(membrane, self._moving)
            motion = (
                Sliding(unknowns, self._moving)
                if isinstance(unknowns, WithSlips)
                else self._motion(membrane, self._tangential_stage, tolerance)
            )
            models = [energy.at(time).model(membrane) for energy in self.lagrangian.energies]
            models += constraints.models(membrane) if constraints else []
            self._last = _Linearisation(membrane, time, tolerance, unknowns, motion, models, _force(motion, models))
        return self._last

    def _normal_stage(
        self,
        membrane: Membrane,
        time: float,
        damping: float,
        motion: Motion,
        models: list[Model],
        force: Floats,
        given: Floats | None,
    ) -> tuple[Floats, Multipliers | None, Indices]:
        """The speed V that minimises ½Δt‖V‖² and the models, the multipliers and the coupled parts.

        `given` is the normal displacement of the vertices that are led.
        """
        constraints, time_step, surface = self.lagrangian.constraints, time - membrane.time, membrane.surface
        if len(self._moving) < CHEAP_FACTOR and not 1 / FAR_STEP < time_step / self._last_step < FAR_STEP:
            self._solver.forget()
        self._last_step, multipliers, unknowns = time_step, None, self._unknowns
        self._masses = unknowns.masses * np.broadcast_to(self._drag, len(self._moving))[unknowns.vertices]
        mass = self._masses / time_step + damping * unknowns.masses * omitted_stiffness(membrane)[unknowns.vertices]
        hessians = [unknowns.reduced(model.stiffness) for model in models if model.stiffness]
        sparse = sum((hessian.matrix for hessian in hessians[1:]), hessians[0].matrix)
        dense: list[Operator] = [hessian.dense_part for hessian in hessians if hessian.rows is not None]
        dense += motion.stiffnesses(models)
        self._system = system = NormalSystem(self._moving[unknowns.vertices], self._solver, mass, sparse, dense)
        groups = _coupled(surface, surface.topology.parts[unknowns.vertices], hessians)
        if given is not None:
            force = force - sum((part(given) for part in dense), sparse @ given)
        speed = system.response(force / time_step, self._tolerance)
        if constraints:

            def response(force: Floats) -> Floats:
                return system.response(force / time_step, self._tolerance if slipping else MOVING[1])[None]

            slipping = (unknowns, motion.displacement) if membrane.has_lines else None
            multipliers = Multipliers(constraints, membrane, time, response, motion.transposed, groups, slipping)
            speed = multipliers.added(speed[None], time_step)[0]
        return speed, multipliers, groups

    def _unscaled(self, membrane: Membrane, displacement: Floats, models: list[Model]) -> Floats:
        """Without what it scales those parts by whose energy knows no size. Their true flow is orthogonal to scaling.

        Long steps are not, and would leave a cube's sphere some percent too large.
        """
        free = self.lagrangian.constraints is None and not self.lagrangian.mobilities
        if not (self._lagging and membrane.surface.dimension == 3 and free):
            return displacement
        sized = ~self._moving | membrane.free | (membrane.spontaneous_curvature != 0)
        for model in models[1:]:  # beside bending
            sized |= model.gradient.any(axis=0)
        middle, topology = membrane.surface.moved(0.5 * displacement), membrane.surface.topology
        offsets = middle.positions - middle.part_centres[:, topology.parts]
        scaling = middle.weighted_normals * dot(offsets, middle.vertex_normals)
        shares = topology.over_parts(dot(displacement, scaling)) / (topology.over_parts(dot(offsets, scaling)) + TINY)
        shares[topology.over_parts(1.0 * sized) > 0] = 0
        return displacement - shares[topology.parts] * (offsets + 0.5 * displacement)


def _force(motion: Motion, models: list[Model]) -> Floats:
    return -motion.transposed(np.sum([model.gradient for model in models], axis=0))


def _moved(membrane: Membrane, time: float, displacement: Floats, multipliers: Multipliers | None) -> Membrane:
    """On its targets."""
    if multipliers is None:
        return replace(membrane, surface=membrane.surface.moved(displacement), time=time)
    moved = membrane.surface.moved(multipliers.projected(displacement)[0])
    return replace(membrane, surface=moved, time=time, multipliers=multipliers.values)


def omitted_stiffness(membrane: Membrane) -> Floats:
    """(K,): about the size of the second derivatives that the bending's model lacks. They vanish on spheres."""
    return membrane.surface.topology.neighbour_mean(membrane.excess**2 * membrane.anisotropy)


def _coupled(surface: Surface, parts: Indices, hessians: list[Hessian]) -> Indices:
    """`parts` are those of the unknowns."""
    count = surface.topology.part_count
    if count == 1 or len(hessians) == 1:
        return np.arange(count)
    first, second = parts[np.hstack([hessian.matrix.nonzero() for hessian in hessians[1:]])]
    return components(first, second, count)
