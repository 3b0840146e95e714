"""From any start to an equilibrium on the coarser mesh: the flow until it is near, and then Newton's method."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from math import inf, sqrt

from ...energy.lagrangian import Lagrangian
from ...energy.membrane import Membrane, relaxation_time
from ...errors import Reason, Stop
from ...mesh.mesh_map import MeshMap
from ..adaptive.scheme import AdaptiveScheme
from ..plan import Plan
from .descent import RemeshedDescent
from .extrapolation import Solution
from .meshing import Meshing
from .newton import REACH, Newton, advanced, settled, smoothed, watched
from .spectrum import SLIGHT, Spectrum
from .statics import Statics

Report = Callable[[str, float], object]

SLOW = 0.02  # radii in a relaxation time: the speed of a flow that is near rest
FINER = 1.4  # times the resolution


class Search:
    def __init__(self, start: Membrane, lagrangian: Lagrangian, plan: Plan, report: Report) -> None:
        anchored = start.surface.topology.over_parts(1.0 * start.fixed) > 0
        if lagrangian.constraints and (lagrangian.constraints.held[0] & anchored).all():
            plan = replace(plan, room=inf)  # a tube that a load draws out ends when the area is used up
        self._scheme, self._plan, self._report = AdaptiveScheme(start, plan, lagrangian), plan, report
        self.start = self._scheme.membrane  # with its rim's slope and its material
        self._scheme.membrane = _on_targets(self.start, lagrangian)
        self.meshing = Meshing(start, plan)

    def solution(self, stable: bool, modes: int) -> Solution:
        """A saddle too shallow for the coarser mesh gets a push. If the two meshes still disagree, both get finer."""
        coarse = self.minimum() if stable else self.nearest()
        for factor in (1, FINER):
            self._report("Halving the edges", 0.6)
            solution = None
            with suppress(Stop):
                solution = Solution.of(coarse, modes)
            if solution is None or (solution.disagrees and factor == 1):
                statics = self.refined(coarse.statics, factor * FINER)
                coarse = (not stable and self.converged(statics)) or self.descended(statics)
            elif solution.is_stable or not stable:
                return solution
            else:
                push = REACH * coarse.modes.amplitudes[0] * coarse.modes.vectors[0]
                coarse = self.descended(self.refined((advanced(coarse.statics, push) or (coarse.statics,))[0], factor))
        return Solution.of(coarse, modes)

    def minimum(self) -> Spectrum:
        """The one that the flow leads to, past any saddle."""
        return self.descended(next(self._flowed(eager=False)))

    def nearest(self) -> Spectrum:
        """The first that Newton's method finds from the start, or from where the flow pauses."""
        for statics in self._flowed(eager=True):
            self.meshing = Meshing(self.start, self._plan)
            found = self.converged(self.meshing.renewed(statics) or statics)
            if found and found.statics.touches >= statics.touches:  # out of reach, all that sticks is at rest
                return found
        return self.descended(statics)

    def refined(self, statics: Statics, factor: float) -> Statics:
        self.meshing = Meshing(self.start, replace(self._plan, resolution=factor * self._plan.resolution))
        return self.meshing.renewed(statics) or statics

    def converged(self, statics: Statics) -> Spectrum | None:
        """By Newton's method alone, on a mesh that fits the result."""
        self._report("Newton's method", 0.5)
        spectrum = smoothed(statics)
        found = None if spectrum.preconditioner.neutral.is_pushed else Newton().corrected(watched(spectrum))
        if found and (renewed := self.meshing.renewed(found[0])):
            return self.converged(renewed)
        return found and settled(found[0])

    def descended(self, statics: Statics) -> Spectrum:
        self._report("Newton's method", 0.5)
        for _ in (descent := RemeshedDescent(statics, self.meshing, self._plan.room)):
            self._report("Going downhill", 0.5)
        return descent.spectrum

    def _flowed(self, *, eager: bool) -> Iterator[Statics]:
        """Where the flow is slow. If `eager`, also the start, and where it gathers speed as it leaves a saddle."""
        scheme, maps, last, slow, slowing = self._scheme, list[MeshMap](), inf, SLOW, True
        time = scheme.membrane.time

        def here() -> Statics:
            return Statics.of(scheme.membrane, scheme.lagrangian, (*maps, *scheme.maps))

        try:
            for step in scheme.steps():
                maps += step.maps
                surface, duration = step.membrane.surface, step.record.time - time
                driven = time < scheme.lagrangian.driven_until
                time, radius = step.record.time, surface.part_radii.min()
                self._report("Flowing", 0.4 * time / (time + float(relaxation_time(radius))))
                if driven or not duration:
                    if eager and not driven:
                        yield here()
                    continue
                speed = sqrt(step.record.dissipation / (duration * surface.measures.sum()))
                speed *= float(relaxation_time(step.membrane.spans.max())) / radius
                if speed < slow or (eager and slowing and speed > last):
                    slow = min(slow, speed / 4)
                    yield here()
                last, slowing = speed, speed < last
        except Stop as stop:
            if stop.reason not in (Reason.STEADY, Reason.STALLED):
                raise
        yield here()


def _on_targets(start: Membrane, lagrangian: Lagrangian) -> Membrane:
    """At the end of their ramp, if a slight move takes it there. The flow would spend most of its steps on that."""
    targets = lagrangian.constraints
    if (
        not targets
        or lagrangian.keys.size
        or targets.ramp_time < lagrangian.driven_until
        or targets.aims_near_a_sphere()
    ):
        return start
    move = targets.enforced(start, start.curvature, targets.ramp_time)
    if move is None or not start.surface.squared_gradient(move).max() < (2 * SLIGHT) ** 2:
        return start
    after = replace(start.moved(move), time=targets.ramp_time)
    return after if lagrangian.admits(start, after) else start
