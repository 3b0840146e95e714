"""The default scheme's loop: steps of its own choice, on a mesh that is kept fit to flow."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import TINY, Mask, inner
from ...energy.lagrangian import Lagrangian
from ...energy.material import Material
from ...energy.membrane import Membrane, relaxation_time
from ...energy.paint import is_painted
from ...energy.terms import tighten_lines
from ...errors import Reason, Stop
from ...mesh.mesh_map import MeshMap
from ...remesh import merging, necks
from ...remesh.policy import RemeshingPolicy
from ...remesh.sizing import Sizing
from ...results import Notice, Record, Snapshot
from ..base import Scheme, Step
from ..plan import Plan
from . import crushing
from .buckling import Buckling
from .control import Control, wave_life, will_not_move
from .doubling import doubled
from .step import Stepper, Trial
from .stopping import StoppingCriteria, stall
from .vesicles import Departure

# Each attempt at a step is several times shorter than the last. When a few fail, the mesh is the likelier cause.
MOST_ATTEMPTS, ATTEMPTS_BEFORE_REMESHING = 24, 5
# A body is cut after so many short steps, as a thin neck can take a hundred, and at most so often.
PATIENCE, MOST_RESCUES = 12, 30
CUT = Notice("Narrow necks were cut.")
SPHERE = Notice(
    "The area and the volume are a sphere's, on which they are not independent. "
    "So of the tension σ and the pressure p, only the difference p - 2σ/R is known."
)
IGNORED_START = "The adaptive scheme reads the curvature from the shape, so initial_curvature has no effect."


class AdaptiveScheme(Scheme):
    def __init__(self, membrane: Membrane, plan: Plan, lagrangian: Lagrangian) -> None:
        self.membrane, self.plan, self.lagrangian = membrane.with_fixed_slope(), plan, lagrangian
        painted = is_painted(membrane) or bool(lagrangian.curvature and lagrangian.curvature.is_painted)
        if painted:
            self.membrane = replace(
                self.membrane, material=Material.of(membrane.surface, membrane.spontaneous_curvature)
            )
        sizing = (
            Sizing.of(membrane.surface, plan.resolution, plan.end_time, hurried=plan.hurried) if plan.remesh else None
        )
        sizing = sizing and replace(sizing, sharpness=lagrangian.sharpness)
        self.settling = plan.until_steady and plan.remesh  # the mesh that it rests on is yet to come
        self.remeasuring_time = np.inf  # when that mesh is smooth enough to tell a vesicle's area and volume
        passing = self.settling and not plan.on_time and membrane.surface.dimension == 3
        passing &= not painted  # a coarse mesh would stretch the material unevenly within its cells
        passing &= not membrane.has_lines or tighten_lines(lagrangian.terms)  # and it would lose their course
        passing &= not membrane.free.any()  # and leave a closing pore too few sides
        self.liquid = any(term.ends_when_undriven for term in lagrangian.terms)
        self.policy, self.rescues = RemeshingPolicy(sizing, passing=passing, liquid=self.liquid), 0
        self.maps, self.remeshed, self.has_cut = list[MeshMap](), False, False
        self.touching = False  # as it settles: its energy is then only as certain as the gaps between flat cells
        self.criteria, self.thickness = self._criteria(), crushing.thickness(membrane.surface)
        self.stepper: Stepper | None = None

    def steps(self) -> Iterator[Step]:
        given, plan = self.membrane, self.plan
        self._refresh(forced=self.remeshed)
        # The first step lasts no longer than what a coarser mesh has left out.
        coarser = len(self.membrane.fixed) < len(given.fixed) and not self.liquid
        longest_first = wave_life(given) if coarser else np.inf
        yield self._step(0.0)
        if given.time == 0:
            yield from self._depart()
        else:  # the history has that start already, so the next entry tells of the new mesh
            self.remeshed = self.membrane is not given
        if plan.solid:
            self._cut(necks.narrow_handles(self.membrane, bars=not self.liquid))
        control, count = Control(self.membrane, plan, self.lagrangian, longest_first), 0
        while self.membrane.time < plan.end_time:
            driven = self.membrane.time < self.lagrangian.driven_until
            try:
                yield from self._advance(control)
            except Stop as stop:
                stuck = stop.reason in (Reason.PINCH, Reason.STALLED)
                if stuck and crushing.is_pushed(self.membrane, self.lagrangian):
                    raise Stop(*crushing.CRUSHED) from None
                if stuck and self._rescued():
                    control = Control(self.membrane, plan, self.lagrangian)
                elif not (stop.reason in (Reason.STEADY, Reason.STALLED) and self._settled(stop.reason)):
                    raise
            if plan.until_steady and self.lagrangian.has_set(self.membrane.time):
                raise Stop(Reason.STEADY)
            count += 1
            plan.check_count(count)
            if self.membrane.time < plan.end_time:
                self._merge()
                if plan.solid and self.criteria.is_crawling(PATIENCE) and self._rescued():
                    control = Control(self.membrane, plan, self.lagrangian)
                elif plan.solid:
                    self._cut(necks.narrow_handles(self.membrane, bars=not self.liquid))
                # The way to its targets draws a vesicle's cells out, which spoils its energy if no other mesh follows.
                arrived = driven and self.membrane.time >= self.lagrangian.driven_until
                self._refresh(forced=arrived and self.lagrangian.is_vesicle and not plan.until_steady)

    def take_up(self, frame: Snapshot, *, remeshed: bool) -> None:
        super().take_up(frame, remeshed=remeshed)
        self.criteria, self.remeshed = self._criteria(), remeshed

    def notices(self) -> list[Notice]:
        ignored = [Notice(IGNORED_START)] * (self.plan.initial_curvature is not None)
        sphere = bool(self.lagrangian.constraints and self.lagrangian.constraints.holds_a_sphere())
        return [CUT] * self.has_cut + [SPHERE] * sphere + self.criteria.notices() + ignored

    def _criteria(self) -> StoppingCriteria:
        return StoppingCriteria(self.membrane, self.plan, passing=self.policy.passing or self.touching)

    def _advance(self, control: Control) -> Iterator[Step]:
        if self.membrane.time >= self.remeasuring_time:
            self.remeasuring_time = np.inf
            self._take(self.membrane, MeshMap.identity(self.membrane.surface))
        trial = self._accepted(control)
        before, self.membrane = self.membrane, trial.membrane
        masses = before.surface.voronoi_areas / (1 if trial.mobility is None else trial.mobility + TINY)
        step = self._step((self.membrane.time - before.time) * (inner(masses, trial.speed**2) + trial.slipping))
        yield step._replace(mobility=trial.mobility)
        crushing.check_room(self.membrane, self.lagrangian, self.thickness)
        if self.criteria.watch(before, trial, self.lagrangian):
            self.stepper = None

    def _accepted(self, control: Control) -> Trial:
        """The first good one of ever shorter steps."""
        cause, plan = "no step lowers the energy and keeps the cells unfolded", self.plan
        for attempt in range(MOST_ATTEMPTS):
            if attempt == ATTEMPTS_BEFORE_REMESHING and not self.remeshed:
                self._refresh(forced=True)
            membrane, steady = self.membrane, self.criteria.steady
            time = control.next_time(membrane, ~steady)
            if not time > membrane.time:
                break
            if self.stepper is None:
                resting = steady[membrane.surface.topology.parts]
                self.stepper = Stepper(
                    membrane,
                    self.lagrangian,
                    resting,
                    tangential=plan.tangential,
                    precise=control.precise,
                    lagging=not plan.on_time,
                )
                control.forget()
            try:
                if control.doubles():
                    trial = doubled(self.stepper, membrane, time, control.damping)
                else:
                    trial = self.stepper.step(membrane, time, control.damping, attempt)
                if control.accepts(membrane, trial, self.stepper, first=attempt == 0):
                    return trial
            except Stop as stop:
                cause = stop.cause
                control.shorten()
        raise stall(self.membrane, cause if plan.remesh else f"{cause}. Allow remeshing")

    def _refresh(self, *, forced: bool = False) -> None:
        if will_not_move(self.membrane, self.lagrangian) and not forced:
            return
        remeshed = self.policy.refreshed(self.membrane, forced=forced)
        if remeshed and self._take(*remeshed) and self.criteria.steady.any() and not self.plan.until_steady:
            self.criteria = self._criteria()  # a new mesh is not at rest

    def _settled(self, reason: Reason) -> bool:
        """Once, when a run until steady would end for this `reason`: go on with a mesh that is good for the energy."""
        if not self.settling:
            return False
        self.settling, passing, vesicle = False, self.policy.passing, self.lagrangian.is_vesicle
        self.touching = bool(self.lagrangian.supports(self.membrane).any())
        remeshed = self.policy.settled(self.membrane, plain=reason != Reason.STEADY or self.touching)
        if remeshed or (reason == Reason.STEADY and vesicle):
            self._take(*remeshed or (self.membrane, MeshMap.identity(self.membrane.surface)))
        elif not (reason == Reason.STEADY and passing):
            return False
        if vesicle:
            self.remeasuring_time = self.membrane.time + float(relaxation_time(self.membrane.surface.part_radii).min())
        earlier, self.criteria, self.stepper = self.criteria, self._criteria(), None
        self.criteria.succeed(earlier)
        return True

    def _rescued(self) -> bool:
        """Cut out what holds a body's flow back."""
        rescued = self.plan.solid and self.rescues < MOST_RESCUES and self._cut(necks.sharpest_places(self.membrane))
        self.rescues += rescued
        return rescued

    def _cut(self, removed: Mask) -> bool:
        if removed.any():  # linked parts stay linked
            removed = removed & ~self.lagrangian.linked(self.membrane)
        cut = necks.cut(self.membrane, removed) if removed.any() else None
        if cut is None or not self._take(*cut):
            return False
        self.criteria, self.has_cut = self._criteria(), True
        self._refresh(forced=True)
        return True

    def _merge(self) -> None:
        """Join the liquid that meets."""
        for reaches in (term.wets(self.membrane) for term in self.lagrangian.terms):
            if reaches is not None and (merge := merging.merged(self.membrane, reaches)) and self._take(*merge):
                self.criteria = self._criteria()
                self._refresh(forced=True)

    def _take(self, membrane: Membrane, change: MeshMap) -> bool:
        """Go on with a new mesh, if the energies and the constraints can."""
        lagrangian = self.lagrangian.carried(change)
        if change.new is not change.old:
            membrane = membrane.repainted(self.membrane, change)
        if not change.keeps_parts:
            membrane = replace(membrane, multipliers=None)
        if lagrangian and lagrangian.constraints:
            displacement = lagrangian.constraints.enforced(membrane, membrane.curvature, membrane.time)
            membrane = membrane if displacement is None else membrane.moved(displacement)
        if not (fitted := lagrangian and lagrangian.fitted(membrane, change)):
            return False
        lagrangian, membrane = fitted
        self.maps += [change] * (change.new is not change.old)
        self.membrane, self.lagrangian, self.remeshed, self.stepper = membrane, lagrangian, True, None
        return True

    def _depart(self) -> Iterator[Step]:
        """Lead a sphere or a plane away, if the targets ask for what no first order motion gives."""
        if (constraints := self.lagrangian.constraints) is None:
            return
        departure = Departure.of(self.membrane, constraints) or Buckling.of(self.membrane, self.lagrangian)
        if departure is None:
            if constraints.aims_near_a_sphere():
                constraints = constraints.carried(MeshMap.identity(self.membrane.surface))
                self.lagrangian = replace(self.lagrangian, constraints=constraints)
            return
        self.lagrangian = replace(self.lagrangian, constraints=constraints.restarted(self.membrane.surface, np.inf))
        for time, positions in departure.path():
            led = self.membrane.moved(positions - self.membrane.surface.positions)
            self.membrane = replace(led if self.lagrangian.admits(self.membrane, led) else self.membrane, time=time)
            yield self._step(0.0)
        surface = self.membrane.surface
        constraints = constraints.restarted(surface, departure.duration).carried(MeshMap.identity(surface))
        self.lagrangian = replace(self.lagrangian, constraints=constraints)
        self._refresh()

    def _step(self, dissipation: float) -> Step:
        membrane, energy = self.membrane, float(self.lagrangian.value(self.membrane).sum())
        totals = self.lagrangian.totals(membrane)
        record = Record(membrane.time, energy, energy, dissipation, membrane.surface.mesh_ratio, self.remeshed, *totals)
        maps, self.maps, self.remeshed = self.maps, [], False
        return Step(record, membrane, membrane.curvature, maps)
