"""How an adaptive run ends: at rest, at a pinch, in a point, or by getting nowhere."""

import numpy as np

from ...arrays import Floats, Mask, inner, norm
from ...energy.bending import Bending
from ...energy.lagrangian import Lagrangian
from ...energy.membrane import Membrane, relaxation_time
from ...errors import Reason, Stop
from ...limits import MOST_ADAPTIVE_STEPS
from ...remesh.singularities import has_neck
from ...remesh.sizing import shortest_lengths
from ...results import Notice
from ..plan import Plan
from ..steadiness import Steadiness
from .closing import SHRINKING, check_lines
from .step import Trial

# A neck's radius, in shortest edges, at which it is closed, at which it is open, and at which it explains a stall.
CLOSED_NECK, OPEN_NECK, NARROW_NECK = 0.6, 1.5, 6.0
SETTLING = 8  # necks count once the flow has smoothed everything this many shortest edges wide
VANISHED = 0.1  # of a part's first radius
FURTHEST = 4.0  # radii of the mesh from its centre, to which a load may pull a vertex
STALL_WINDOW = 150  # steps, in which the time must grow by a tenth
CREEP_WINDOW, CREEP = 50, 3e-3  # steps, in which the energy must fall by this share
NO_FALL = "the energy has all but stopped falling, while a narrow place keeps the steps short"
SHARP_SHARE = 0.25  # of a steady part's energy, that may lie in unresolved places
CREEPING = Notice(
    "The energy still creeps down, as narrow necks or handles slide slowly. Its minimum may lie well below. "
    "Continue from the last frame to get nearer."
)


def stall(membrane: Membrane, cause: str) -> Stop:
    """Why a run that gets no further ends."""
    if has_neck(membrane, NARROW_NECK):
        return Stop(Reason.PINCH, "a neck is closing, and holds the flow back. The frames up to there are good")
    return Stop(Reason.STALLED, cause)


class StoppingCriteria:
    def __init__(self, start: Membrane, plan: Plan, *, passing: bool) -> None:
        self._plan = plan
        self._steadiness = Steadiness(start, plan, in_parts=True, time=start.time, passing=passing)
        self._first_radii, self._area = start.surface.part_radii, float(start.surface.measures.sum())
        self._first_areas, self._necks_were_open = start.surface.part_areas, False
        self._trail: list[tuple[float, float]] = []

    @property
    def steady(self) -> Mask:
        """The parts that are at rest, and sit out."""
        return self._steadiness.steady

    def succeed(self, earlier: "StoppingCriteria") -> None:
        """Go on from another that watched the same parts."""
        self._steadiness.all_work += earlier._steadiness.all_work

    def notices(self) -> list[Notice]:
        return [CREEPING] * bool(self._steadiness.creeping.any() and not self._plan.solid)

    def is_crawling(self, window: int) -> bool:
        """Whether the time has grown by under a tenth in so many steps, and by less than a few of the longest."""
        window *= self._plan.patience
        if len(self._trail) <= window:
            return False
        then, now = self._trail[-window][0], self._trail[-1][0]
        return now - then < 0.1 * min(then, window * self._plan.time_step)

    def watch(self, before: Membrane, trial: Trial, lagrangian: Lagrangian) -> bool:
        """Raise `Stop` if the run should end after this step. Else tell whether a part has come to rest, or left it."""
        plan, steadiness, after, time = self._plan, self._steadiness, trial.membrane, trial.membrane.time
        self._check_necks(after, time)
        self._check_size(after, lagrangian.is_loaded)
        if after.has_lines:
            self._check_sheets(after)
            check_lines(after, plan.resolution, before)
        free, resting = before.time >= lagrangian.driven_until, self.steady.copy()
        if free:
            self._update(before, trial, lagrangian)
        else:
            steadiness.restart(after, time)
            self._area = float(after.surface.measures.sum())
        if (self.steady > resting).any():
            self._check_rest(after, self.steady)
        if plan.until_steady:
            steadiness.check_end(after.surface, *["a smaller load"] * lagrangian.is_loaded)
        if plan.until_steady and lagrangian.is_loaded:
            self._check_drift(after)
        if time - before.time < 0.99 * plan.time_step and time not in lagrangian.keys:
            self._check_pace(after, float(lagrangian.value(after).sum()), ~self.steady & (free and plan.until_steady))
        return bool((self.steady != resting).any())

    def _update(self, before: Membrane, trial: Trial, lagrangian: Lagrangian) -> None:
        """Coupled parts pass energy between them, so they are judged by its sum, and only rest together."""
        after, groups = trial.membrane, trial.groups

        def summed(values: Floats) -> Floats:
            return np.bincount(groups, after.surface.topology.over_parts(values))[groups]

        earlier, energies = summed(lagrangian.value(before)), summed(lagrangian.value(after))
        fall, loaded = earlier - energies, lagrangian.is_loaded
        work = fall - summed(Bending().value(before) - Bending().value(after)) if loaded else None
        self._steadiness.update(after.surface, after.time, fall, summed(trial.gain), energies, work)
        if loaded:  # as a part shrinks away, its relaxation time shrinks faster
            self.steady[after.surface.part_radii < (1 - SHRINKING) * before.surface.part_radii] = False
        self.steady[:] = (np.bincount(groups, ~self.steady) == 0)[groups]

    def _check_drift(self, membrane: Membrane) -> None:
        surface = membrane.surface
        growth = max(float(surface.measures.sum()) / self._area, 1) ** (1 / (surface.dimension - 1))
        if norm(surface.positions).max() > FURTHEST * growth + self._plan.room:
            raise Stop(
                Reason.UNBOUNDED,
                "the load pulls the shape ever further, and has no steady state. "
                "Give an end time or a smaller load, or hold some vertices",
            )

    def _check_necks(self, membrane: Membrane, time: float) -> None:
        """A neck that the mesh came with, such as a scan's stray handle, may yet open, and ends no run."""
        if time < (SETTLING * shortest_lengths(membrane.surface).max()) ** 4:
            return
        closed = has_neck(membrane, CLOSED_NECK if self._necks_were_open else OPEN_NECK)
        if closed and self._necks_were_open:
            raise Stop(
                Reason.PINCH, "a neck has closed, where the surface would have to tear. The frames up to there are good"
            )
        self._necks_were_open |= not closed

    def _check_size(self, membrane: Membrane, loaded: bool) -> None:
        """A closed shape shrinks to a point in a finite time if it prefers to curve inward, or under a load."""
        surface, topology = membrane.surface, membrane.surface.topology
        small = topology.closed_parts & (surface.part_radii < VANISHED * self._first_radii)
        if surface.dimension == 2 or not small.any():
            return
        preferred = topology.over_parts(membrane.spontaneous_curvature * surface.barycentric_areas) / surface.part_areas
        if (small & (preferred > 0)).any():
            cure = "Give a negative spontaneous curvature"
        elif loaded and (small & (-preferred * surface.part_radii < VANISHED)).any():
            cure = "Its load has no steady state. Give an end time"
        else:
            return
        raise Stop(Reason.VANISHING, f"the surface shrinks to a point. {cure}, or keep its area")

    def _check_sheets(self, membrane: Membrane) -> None:
        surface = membrane.surface
        if (surface.part_areas < 2 * VANISHED**2 * self._first_areas)[surface.topology.parts[membrane.free]].any():
            raise Stop(Reason.VANISHING, "the sheet shrinks away from its free rim. Keep its area")

    def _check_pace(self, membrane: Membrane, now: float, settling: Mask) -> None:
        """After a step that chose its own length. `settling` are the parts on their free way to a steady state."""
        trail, surface, time = self._trail, membrane.surface, membrane.time
        trail.append((time, now if settling.any() else float("inf")))
        if len(trail) > MOST_ADAPTIVE_STEPS * self._plan.patience:
            raise Stop(Reason.STEP_LIMIT, "the flow has not settled. Continue from the last frame, or give an end time")
        if self.is_crawling(STALL_WINDOW):
            raise stall(membrane, "the steps have become too short to get anywhere")
        window = CREEP_WINDOW * self._plan.patience
        if len(trail) > window and settling.any():
            then, energy = trail[-window]
            scale = max(membrane.energy, 0.5 * inner(surface.voronoi_areas, membrane.spontaneous_curvature**2))
            brief = time - then < min(then, relaxation_time(surface.part_radii[settling]).min())
            if brief and energy - now < CREEP * scale:
                raise stall(membrane, NO_FALL)

    def _check_rest(self, membrane: Membrane, steady: Mask) -> None:
        """A part is not at rest if only the damping holds its unresolved places, with much of its energy in them."""
        if self._necks_were_open and has_neck(membrane, OPEN_NECK):  # only the mesh keeps it from closing
            raise stall(membrane, NO_FALL)
        topology = membrane.surface.topology
        sharp = (membrane.anisotropy * membrane.surface.voronoi_areas > 1) & ~topology.grown(membrane.fixed)
        locked = topology.over_parts(membrane.vertex_energies * sharp)
        if (steady & (locked > 1 + SHARP_SHARE * topology.over_parts(membrane.vertex_energies))).any():
            raise stall(
                membrane, "the surface has sharp folds that the flow cannot open. Check it for self-intersections"
            )
