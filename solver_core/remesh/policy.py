"""When the flow needs a new working mesh, and how the caller's mesh is shown from it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import eye_array

from ..arrays import Floats, Mask
from ..embedding.passengers import Passengers
from ..energy.accuracy import energy_error
from ..energy.membrane import Membrane
from ..energy.paint import is_painted
from ..energy.terms import Riders
from ..mesh.geometry import Surface
from ..results import Notice, Snapshot
from .necks import Cut
from .patch import Patch
from .relaxation import thickened
from .remeshing import remesh, worst_quality
from .singularities import unknotting
from .sizing import Sizing, shortest_lengths, vertex_count

WORST_QUALITY = 0.35  # about an angle of 12°
# The longest edges, in wanted lengths, and the most vertices, in wanted ones. The caller's own mesh
# gets more room, as every result on it is exact to its own order.
LONGEST = {"own": 2.1, "working": 2.0, "passing": 2.0}
SURPLUS = {"own": 3.0, "working": 1.6, "passing": 2.2}
CHEAP = {2: 0, 3: 200}  # vertices too many, which cost less than removing them
THINNEST = 3.5  # sheet that the working mesh can follow, in its shortest edges
PASSAGE = 0.55  # the resolution of a surface on its way to rest, as a share of that at rest
CRAMPED = 0.25  # the quality that a new mesh only falls below where it is too coarse for the shape
EASING = 1.2  # of the extra care, with each remeshing
COARSE_GAP = 0.03  # the share of the area that the caller's flat cells may lose against the flowed surface
TOO_COARSE = Notice("The mesh is too coarse to show the result. Subdivide it.", poor=True, too_coarse=True)
CUT = Notice("Narrow necks were cut.")
UNKNOTTED = Notice("The surface crossed itself in a sharp fold, which was smoothed out.")


class Fitness(NamedTuple):
    quality: float  # of the worst triangle
    stretch: float  # the longest edges, in wanted lengths
    surplus: float  # the vertices, in wanted ones
    folds: int

    @classmethod
    def of(cls, membrane: Membrane, lengths: Floats) -> "Fitness":
        patch, surface = Patch(membrane, lengths, np.zeros(0, np.intp)), membrane.surface
        stretch = patch.stretch[~patch.held_edges]
        longest = float(np.partition(stretch, -6)[-6:].mean()) if len(stretch) > 6 else float(stretch.max(initial=0))
        return cls(
            worst_quality(membrane),
            longest,
            len(lengths) / (vertex_count(surface, lengths) + CHEAP[surface.dimension]),
            int((surface.folded & membrane.loose_cells).sum()),
        )

    def calls_for_remeshing(self, achieved: "Fitness", kind: str) -> bool:
        """Whether the mesh is poor, and clearly worse than the last remeshing left it."""
        return (
            self.folds > 2 * achieved.folds  # beside a ragged rim, a few come and go
            or self.quality < min(WORST_QUALITY, 0.7 * achieved.quality)
            or self.stretch > max(LONGEST[kind], 1.2 * achieved.stretch)
            or self.surplus > max(SURPLUS[kind], 1.3 * achieved.surplus)
        )


class RemeshingPolicy:
    def __init__(
        self, start: Membrane, sizing: Sizing | None, anchors: Mask | bool, *, passing: bool, solid: bool
    ) -> None:
        """With no `sizing` it keeps the caller's mesh. While `passing`, a coarser mesh will do."""
        self._start, self._sizing, self.passing = replace(start, fixed=start.fixed | anchors), sizing, passing
        self._conformal = solid and not is_painted(start)  # paint must stay with its vertices
        self.passengers: Passengers | None = None
        self._achieved = Fitness(1.0, 0.0, 0.0, 0)
        self._cuts = 0
        self._care = 1.0  # times the resolution, for a shape whose thin places a coarse mesh has failed on
        self._began = self._unknotted = False

    def refreshed(self, membrane: Membrane, time: float, *, forced: bool = False) -> Membrane:
        """The membrane, on a new mesh if it needs one."""
        if self._sizing is None:
            return membrane
        first, self._began = not self._began, True
        unknot = unknotting(membrane, time)
        ready = membrane if unknot is None else membrane.moved(unknot)
        lengths = self._lengths(ready, first)
        fitness = Fitness.of(ready, lengths)
        forced |= unknot is not None or (first and self._sizing.resolution > 1)
        kind = "own" if self.passengers is None else "passing" if self.passing else "working"
        if not (forced or fitness.calls_for_remeshing(self._achieved, kind)):
            return membrane
        new = self._remeshed(ready, lengths, time, first, np.inf if first else 1.5 * membrane.energy + 10)
        if new is None:
            self._achieved = fitness  # so that the same attempt is not made at each step
            return membrane
        self._unknotted |= unknot is not None
        return new

    def settled(self, membrane: Membrane, time: float, *, plain: bool) -> Membrane:
        """At the end of the passage: the membrane on the mesh that it is to rest on. A `plain` one gets no extras."""
        sizing, coarse, self.passing = self._sizing, self.passing and self.passengers is not None, False
        if sizing is None or not (coarse or energy_error(membrane) > sizing.allowed_error(membrane)):
            return membrane
        self._sizing, self._care = sizing if plain else sizing.at_rest(membrane), 1.0
        return self._remeshed(membrane, self._sizing.lengths(membrane, rough=False), time) or membrane

    def with_cut(self, membrane: Membrane, cut: Cut, time: float) -> Membrane:
        if self.passengers is None:
            everyone = np.arange(len(membrane.fixed))
            self.passengers = Passengers(
                self._start, membrane, membrane.surface, everyone, time, conformal=self._conformal
            )
        self.passengers.cross(membrane.surface, cut, time)
        self._cuts += 1
        return self.refreshed(cut.membrane, time, forced=True)

    def own_surface(self, membrane: Membrane) -> Surface:
        return self.passengers.surface if self.passengers else membrane.surface

    def measured_surface(self, membrane: Membrane) -> Surface:
        """For the history: the caller's mesh, unless measuring that would cost more than a step."""
        return membrane.surface if self.passengers and self.passengers.fine else self.own_surface(membrane)

    def riders(self, membrane: Membrane) -> Riders:
        count = membrane.surface.topology.vertex_count
        weights = self.passengers.weights(count) if self.passengers else eye_array(count, format="csr")
        return Riders(self.own_surface(membrane), weights)

    def detail_life(self, amplitude: float) -> float:
        return self.passengers.detail.shortest_life(amplitude) if self.passengers else np.inf

    def shown(self, membrane: Membrane, time: float, reach: float) -> Snapshot:
        """The caller's mesh after a step in which the vertices moved by up to `reach`."""
        if self.passengers is None:
            return Snapshot(time, membrane.surface.positions, membrane.curvature)
        if time > 0:
            self.passengers.ride(membrane.surface, time, reach)
        return Snapshot(time, self.passengers.surface.positions, self.passengers.sample(membrane.curvature))

    def notices(self, membrane: Membrane) -> list[Notice]:
        coarse = self.own_surface(membrane).measures.sum() < (1 - COARSE_GAP) * membrane.surface.measures.sum()
        return [TOO_COARSE] * bool(coarse) + [UNKNOTTED] * self._unknotted + [CUT] * bool(self._cuts)

    def _lengths(self, membrane: Membrane, rough: bool = True) -> Floats:
        assert self._sizing is not None
        return self._sizing.scaled(self._fineness(), 3).lengths(membrane, rough)

    def _fineness(self) -> float:
        return self._care * (PASSAGE if self.passing else 1)

    def _remeshed(
        self, old: Membrane, lengths: Floats, time: float, first: bool = False, most_energy: float = np.inf
    ) -> Membrane | None:
        """With the passengers on it. None if it has turned out badly."""
        surface = thickened(old.surface, THINNEST * shortest_lengths(old.surface), ~old.fixed) if first else old.surface
        assert self._sizing is not None
        while True:
            new, successors = remesh(replace(old, surface=surface), lengths, self._lengths if first else None)
            roomy = new.surface.quality[~new.surface.at_corners(new.fixed).any(axis=0)].min(initial=1) > CRAMPED
            # A neck that has become too narrow for its cells gets creases with new ones, which soon go.
            mended = roomy and not new.surface.folded.any() and self._care > 1
            sound = new.energy < (np.inf if mended else most_energy) and new.surface.quality.min() > 0
            lack = 1 / (self._fineness() * self._sizing.resolution)
            if lack < 1.01 or (sound and roomy):
                break
            self._care *= min(lack, 2)
            lengths = self._lengths(old, first)
        if not sound:
            return None
        self._care = max(self._care / EASING, 1)
        self._achieved = Fitness.of(new, self._lengths(new, rough=False))
        if self.passengers is None:
            self.passengers = Passengers(self._start, old, new.surface, successors, time, conformal=self._conformal)
        else:
            self.passengers.change_mesh(old.surface, new.surface, successors, time)
        return new
