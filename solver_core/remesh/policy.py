"""When the flow needs a new mesh."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..energy.accuracy import energy_error
from ..energy.membrane import Membrane
from ..mesh.mesh_map import MeshMap
from ..results import Notice
from .remeshing import remesh
from .singularities import unknotting
from .sizing import Sizing, shortest_lengths, vertex_count
from .thickening import thickened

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
UNKNOTTED = Notice("The surface crossed itself in a sharp fold, which was smoothed out.")

Remeshed = tuple[Membrane, MeshMap]


class Fitness(NamedTuple):
    quality: float  # of the worst triangle
    stretch: float  # the longest edges, in wanted lengths
    surplus: float  # the vertices, in wanted ones
    folds: int

    @classmethod
    def of(cls, membrane: Membrane, lengths: Floats) -> "Fitness":
        surface, topology = membrane.surface, membrane.surface.topology
        free = ~membrane.fixed[topology.edges].all(axis=0) | topology.chords
        stretch = (surface.edge_lengths / lengths[topology.edges].mean(axis=0))[free]
        longest = float(np.partition(stretch, -6)[-6:].mean()) if len(stretch) > 6 else float(stretch.max(initial=0))
        return cls(
            float(surface.quality[membrane.loose_cells].min(initial=1.0)),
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
    def __init__(self, sizing: Sizing | None, *, passing: bool) -> None:
        """With no `sizing` it keeps the caller's mesh. While `passing`, a coarser mesh will do."""
        self._sizing, self.passing = sizing, passing
        self._achieved = Fitness(1.0, 0.0, 0.0, 0)
        self._care = 1.0  # times the resolution, for a shape whose thin places a coarse mesh has failed on
        self._began = self._remeshed_once = self._unknotted = False

    def refreshed(self, membrane: Membrane, time: float, *, forced: bool = False) -> Remeshed | None:
        """The membrane on a new mesh, if it needs one."""
        if self._sizing is None:
            return None
        first, self._began = not self._began, True
        unknot = unknotting(membrane, time)
        ready = membrane if unknot is None else membrane.moved(unknot)
        lengths = self._lengths(ready, first)
        fitness = Fitness.of(ready, lengths)
        forced |= unknot is not None or (first and self._sizing.resolution > 1)
        kind = "own" if not self._remeshed_once else "passing" if self.passing else "working"
        if not (forced or fitness.calls_for_remeshing(self._achieved, kind)):
            return None
        new = self._remeshed(ready, lengths, first, np.inf if first else 1.5 * membrane.energy + 10)
        if new is None:
            self._achieved = fitness  # so that the same attempt is not made at each step
            return None
        self._unknotted |= unknot is not None
        return new

    def settled(self, membrane: Membrane, *, plain: bool) -> Remeshed | None:
        """At the end of the passage: the membrane on the mesh that it is to rest on. A `plain` one gets no extras."""
        sizing, coarse, self.passing = self._sizing, self.passing and self._remeshed_once, False
        if sizing is None or not (coarse or energy_error(membrane) > sizing.allowed_error(membrane)):
            return None
        self._sizing, self._care = sizing if plain else sizing.at_rest(membrane), 1.0
        return self._remeshed(membrane, self._sizing.lengths(membrane, rough=False))

    def notices(self) -> list[Notice]:
        return [UNKNOTTED] * self._unknotted

    def _lengths(self, membrane: Membrane, rough: bool = True) -> Floats:
        assert self._sizing is not None
        return self._sizing.scaled(self._fineness(), 3).lengths(membrane, rough)

    def _fineness(self) -> float:
        return self._care * (PASSAGE if self.passing else 1)

    def _remeshed(
        self, old: Membrane, lengths: Floats, first: bool = False, most_energy: float = np.inf
    ) -> Remeshed | None:
        """None if it has turned out badly."""
        surface = thickened(old.surface, THINNEST * shortest_lengths(old.surface), ~old.fixed) if first else old.surface
        assert self._sizing is not None
        while True:
            new, mesh_map = remesh(replace(old, surface=surface), lengths, self._lengths if first else None)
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
        self._remeshed_once = True
        return new, replace(mesh_map, old=old.surface)
