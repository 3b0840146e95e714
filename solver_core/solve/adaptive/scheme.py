"""The default scheme's loop: steps of its own choice, on a mesh that is kept fit to flow."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Mask
from ...energy.membrane import Membrane, relaxation_time
from ...energy.paint import is_painted
from ...energy.terms import Terms
from ...errors import Stop
from ...mesh.mesh_map import MeshMap
from ...remesh import necks
from ...remesh.policy import Remeshed, RemeshingPolicy
from ...remesh.sizing import Sizing
from ...results import Notice, Record
from ..base import Scheme, Step
from ..plan import Plan
from .control import Control, wave_life, will_not_move
from .doubling import doubled
from .step import LumpedStepper, Manner, Trial
from .stopping import StoppingCriteria, stall
from .vesicles import Departure

# Each attempt at a step is several times shorter than the last. When a few fail, the mesh is the likelier cause.
MOST_ATTEMPTS, ATTEMPTS_BEFORE_REMESHING = 24, 5
PATIENCE, MOST_RESCUES = 12, 30  # short steps before a body loses what holds it back, and how often it may
CUT = Notice("Narrow necks were cut.")
IGNORED_START = "The adaptive scheme reads the curvature from the shape, so initial_curvature has no effect."


class AdaptiveScheme(Scheme):
    def __init__(self, membrane: Membrane, plan: Plan, terms: Terms) -> None:
        self.membrane, self.plan, self.terms = membrane.with_fixed_slope(), plan, terms
        sizing = Sizing.of(membrane.surface, plan.resolution, plan.end_time) if plan.remesh else None
        self.settling = plan.until_steady and plan.remesh  # the mesh that it rests on is yet to come
        self.relaxed = np.inf  # when that mesh is smooth enough to tell a vesicle's area and volume
        passing = self.settling and not plan.on_time and membrane.surface.dimension == 3
        self.policy = RemeshingPolicy(sizing, passing=passing)
        # Unless told how to slide, the vertices of a painted surface follow its material.
        self.tangential = plan.tangential or (None if is_painted(membrane) else "mdr")
        self.time, self.remeshed, self.rescues = 0.0, False, 0
        self.maps, self.has_cut, self.has_remeshed = list[MeshMap](), False, False
        self.lookout = self._lookout()
        self.stepper: LumpedStepper | None = None

    def steps(self) -> Iterator[Step]:
        given = self.membrane
        self._refresh()
        # The first step lasts no longer than what a coarser mesh has left out.
        longest_first = wave_life(given) if len(self.membrane.fixed) < len(given.fixed) else np.inf
        yield self._step(0.0)
        yield from self._leave_the_sphere()
        if self.plan.solid and self._cut(necks.narrow_handles(self.membrane)):
            self._refresh()
        control, count = Control(self.membrane, self.plan, self.terms, longest_first), 0
        while self.time < self.plan.end_time:
            ramping = not self.terms.reached(self.time)
            try:
                yield from self._advance(control)
            except Stop as stop:
                if stop.word in ("pinch", "stalled") and self._rescued():
                    control = self._control()
                elif stop.word in ("steady", "stalled") and self._settled(stop.word):
                    control.settle()
                else:
                    raise
            count += 1
            self.plan.check_count(count)
            if self.time < self.plan.end_time:
                if self.plan.solid and self.lookout.is_crawling(PATIENCE) and self._rescued():
                    control = self._control()
                elif self.plan.solid:
                    self._cut(necks.narrow_handles(self.membrane))
                # The way to its targets draws a vesicle's cells out, which spoils its energy if no other mesh follows.
                arrived = ramping and self.terms.reached(self.time) and self.terms.stresses
                self._refresh(forced=arrived and not self.plan.until_steady)

    def notices(self) -> list[Notice]:
        ignored = [Notice(IGNORED_START)] * (self.plan.initial_curvature is not None)
        return self.policy.notices() + [CUT] * self.has_cut + self.lookout.notices() + ignored

    def _lookout(self) -> StoppingCriteria:
        rough = self.policy.passing or (self.plan.until_steady and self.terms.touching)
        return StoppingCriteria(self.membrane, self.plan, self.terms, self.time, passing=rough)

    def _control(self) -> Control:
        return Control(self.membrane, self.plan, self.terms)

    def _advance(self, control: Control) -> Iterator[Step]:
        if self.time >= self.relaxed:
            self.relaxed = np.inf
            self._take((self.membrane, MeshMap.identity(self.membrane.surface)))
        trial, time = self._accepted(control)
        before, taken = self.membrane, time - self.time
        self.membrane, self.time = trial.membrane, time
        dissipation = taken * before.surface.voronoi_areas * trial.speed**2
        yield self._step(float(dissipation.sum()))
        if self.lookout.watch(before, self.membrane, time, taken, trial.gain, trial.work):
            self.stepper = None
        if control.cornered and not self.terms.members:
            self.lookout.check_cornered(self.membrane)

    def _accepted(self, control: Control) -> tuple[Trial, float]:
        """Try ever shorter steps. Give the first good one, and its end."""
        cause, steady = "no step lowers the energy and keeps the cells unfolded", self.lookout.steady
        for attempt in range(MOST_ATTEMPTS):
            if attempt == ATTEMPTS_BEFORE_REMESHING and not self.remeshed:
                self._refresh(forced=True)
            membrane, ironed = self.membrane, self.has_remeshed
            time = control.next_time(membrane, self.time, ~steady)
            if not time > self.time:
                break
            if self.stepper is None:
                resting = steady[membrane.surface.topology.parts]
                self.stepper = LumpedStepper(membrane, resting, self.terms, self.tangential)
                control.forget()
            try:
                pull = 0.25**attempt * (self.tangential == "bgn")
                manner = Manner(pull, control.caution, control.precise, lagging=not self.plan.on_time)
                step = doubled if control.doubles() else LumpedStepper.step
                trial = step(self.stepper, membrane, time, control.time_step, manner)
                if control.accepts(membrane, trial, self.stepper, self.time, first=attempt == 0, ironed=ironed):
                    return trial, time
            except Stop as stop:
                cause = stop.cause
                control.shorten()
        raise stall(self.membrane, cause if self.plan.remesh else f"{cause}. Allow remeshing")

    def _refresh(self, *, forced: bool = False) -> None:
        if will_not_move(self.membrane, self.terms) and not forced:
            return
        if remeshed := self.policy.refreshed(self.membrane, self.time, forced=forced):
            self._take(remeshed)
            if self.lookout.steady.any() and not self.plan.until_steady:  # a new mesh is not at rest
                self.lookout = self._lookout()

    def _settled(self, word: str) -> bool:
        """Once, when a run until steady would end with this `word`: go on with a mesh that is good for the energy."""
        if not self.settling:
            return False
        self.settling, passing = False, self.policy.passing
        remeshed = self.policy.settled(self.membrane, plain=self.terms.touching or word != "steady")
        if remeshed or (word == "steady" and self.terms.stresses):
            self._take(remeshed or (self.membrane, MeshMap.identity(self.membrane.surface)))
        elif not (word == "steady" and passing):
            return False
        if self.terms.stresses:
            self.relaxed = self.time + float(relaxation_time(self.membrane.surface.part_radii).min())
        earlier, self.lookout, self.stepper = self.lookout, self._lookout(), None
        self.lookout.succeed(earlier)
        return True

    def _rescued(self) -> bool:
        """Cut out what holds a body's flow back."""
        rescued = self.plan.solid and self.rescues < MOST_RESCUES and self._cut(necks.obstacles(self.membrane))
        self.rescues += rescued
        return rescued

    def _cut(self, removed: Mask) -> bool:
        topology = self.membrane.surface.topology
        parts = topology.part_count
        if removed.any():  # linked parts stay linked
            removed = removed & ~np.broadcast_to(self.terms.joined_parts(), parts)[topology.parts]
        cut = necks.cut(self.membrane, removed) if removed.any() else None
        if cut is None or (self.terms.counts_parts and cut[0].surface.topology.part_count != parts):
            return False
        if not self.terms.allows(cut[0]):
            return False
        self._take(cut)
        self._refresh(forced=True)
        self.has_cut = True
        self.lookout = self._lookout()
        return True

    def _take(self, remeshed: Remeshed) -> None:
        membrane, change = remeshed
        if change.new is not change.old:
            self.maps.append(change)
            self.has_remeshed = True
        self.membrane, self.remeshed, self.stepper = self.terms.carried(membrane, change, self.time), True, None

    def _leave_the_sphere(self) -> Iterator[Step]:
        departure = Departure.of(self.membrane, self.terms)
        if departure is None:
            return
        for time, positions in departure.path():
            led = self.membrane.moved(positions - self.membrane.surface.positions)
            self.membrane, self.time = led if self.terms.allows(led) else self.membrane, time
            yield self._step(0.0)
        departure.arrive(self.membrane.surface)
        self._refresh()

    def _step(self, dissipation: float) -> Step:
        membrane, energy = self.membrane, self.terms.energy(self.membrane)
        totals = self.terms.balance(membrane.surface, self.time).totals()
        record = Record(self.time, energy, energy, dissipation, membrane.surface.mesh_ratio, self.remeshed, *totals)
        maps, self.maps, self.remeshed = self.maps, [], False
        return Step(record, membrane.surface, membrane.curvature, maps)
