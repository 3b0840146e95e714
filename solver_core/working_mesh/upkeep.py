"""When the flow needs a new working mesh, and how the caller's mesh is shown from it."""

from dataclasses import replace

import numpy as np

from ..arrays import dot, inner
from ..errors import Stop
from ..geometry import Surface
from ..membrane import Membrane
from ..plan import Plan
from ..results import Snapshot
from .patch import Patch
from .passengers import Passengers
from .relaxation import thickened
from .remeshing import remesh, worst_quality
from .singularities import has_neck, unknotting
from .sizing import Sizing, shortest_lengths, vertex_count

WORST_QUALITY = 0.35  # about an angle of 12°
# The longest edges, in wanted lengths, and the most vertices, in wanted ones. The caller's own mesh
# gets more room, as every result on it is exact to its own order.
LONGEST = {"own": 2.6, "working": 2.0}
SURPLUS = {"own": 2.5, "working": 1.6}
THINNEST = 3.5  # sheet that the working mesh can follow, in its shortest edges
# A neck's radius, in shortest edges, at which it is closed, at which it is open, and at which it explains a stall.
CLOSED_NECK, OPEN_NECK, NARROW_NECK = 0.6, 1.5, 6.0
SETTLING = 8  # necks count once the flow has smoothed everything this many shortest edges wide
PINCH = "pinch: a neck has closed, where the surface would have to tear. The frames up to there are good"
CLOSING = "pinch: a neck is closing, and the rest has all but come to rest. The frames up to there are good"
COARSE_GAP = 0.03  # the share of the area that the caller's flat cells may lose against the flowed surface


class Upkeep:
    def __init__(self, start: Membrane, plan: Plan) -> None:
        self._start, self._enabled = start, plan.remesh
        self._sizing = Sizing(start.surface, plan.end_time)
        self.passengers: Passengers | None = None
        self._achieved = (1.0, 0.0, 0.0)  # by the last remeshing: quality, stretch and surplus
        self._folds = 0
        self._began = self.unknotted = self._necks_were_open = False

    def refreshed(self, membrane: Membrane, time: float, *, forced: bool = False) -> Membrane:
        """The membrane, on a new mesh if it needs one."""
        if not self._enabled:
            return membrane
        rough, self._began = not self._began, True
        unknot = unknotting(membrane, time)
        if unknot is not None:
            self.unknotted, forced, membrane = True, True, membrane.moved(unknot)
        lengths = self._sizing.lengths(membrane, rough)
        quality, stretch, surplus = _fitness(membrane, lengths)
        kind, (best_quality, best_stretch, best_surplus) = "working" if self.passengers else "own", self._achieved
        if not (
            forced
            or (membrane.surface.folded & membrane.loose_cells).sum() > self._folds
            or quality < min(WORST_QUALITY, 0.7 * best_quality)
            or stretch > max(LONGEST[kind], 1.2 * best_stretch)
            or surplus > max(SURPLUS[kind], 1.3 * best_surplus)
        ):
            return membrane
        resize = self._sizing.lengths if rough else None
        surface = membrane.surface
        if rough:
            surface = thickened(surface, THINNEST * shortest_lengths(surface), ~membrane.held)
        new, successors = remesh(replace(membrane, surface=surface), lengths, resize)
        if not (new.energy < (np.inf if rough else 1.5 * membrane.energy + 10) and new.surface.quality.min() > 0):
            self._achieved, self._folds = (quality, stretch, surplus), int(membrane.surface.folded.sum())
            return membrane
        self._achieved = _fitness(new, self._sizing.lengths(new, False))
        self._folds = int((new.surface.folded & new.loose_cells).sum())
        if self.passengers is None:
            self.passengers = Passengers(self._start, membrane, new.surface, successors, time)
        else:
            self.passengers.change_mesh(membrane.surface, new.surface, successors, time)
        return new

    def own_surface(self, membrane: Membrane) -> Surface:
        return self.passengers.surface if self.passengers else membrane.surface

    def shown(self, membrane: Membrane, time: float, reach: float) -> Snapshot:
        """The caller's mesh after a step in which the vertices moved by up to `reach`."""
        if self.passengers is None:
            return Snapshot(time, membrane.surface.positions, membrane.curvature)
        if time > 0:
            self.passengers.ride(membrane.surface, time, reach)
        return Snapshot(time, self.passengers.surface.positions, self.passengers.sample(membrane.curvature))

    def check_necks(self, membrane: Membrane, time: float) -> None:
        """End the run at a pinch. A neck that the mesh came with, such as a scan's stray handle, may yet open."""
        if time < (SETTLING * shortest_lengths(membrane.surface).max()) ** 4:
            return
        closed = has_neck(membrane, CLOSED_NECK if self._necks_were_open else OPEN_NECK)
        if closed and self._necks_were_open:
            raise Stop(PINCH)
        self._necks_were_open |= not closed

    def is_too_coarse(self, membrane: Membrane) -> bool:
        return bool(self.own_surface(membrane).measures.sum() < (1 - COARSE_GAP) * membrane.surface.measures.sum())


def stall(membrane: Membrane, cause: str) -> Stop:
    """Why a run that gets no further ends."""
    return Stop(CLOSING if has_neck(membrane, NARROW_NECK) else f"stalled: {cause}")


def _fitness(membrane: Membrane, lengths: np.ndarray) -> tuple[float, float, float]:
    """The worst triangle, the longest edges in wanted lengths, and the vertices in wanted ones."""
    patch = Patch(membrane, lengths, np.zeros(0, np.intp))
    stretch = patch.stretch[~patch.held_edges]
    longest = float(np.sort(stretch)[-6:].mean()) if len(stretch) else 0.0
    return worst_quality(membrane), longest, len(lengths) / vertex_count(membrane.surface, lengths)
