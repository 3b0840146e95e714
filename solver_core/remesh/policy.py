"""When the flow needs a new mesh."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..energy.accuracy import energy_error
from ..energy.membrane import Membrane
from ..mesh.mesh_map import MeshMap
from .remeshing import remesh
from .sizing import Sizing, shortest_lengths, vertex_count
from .thickening import thickened

WORST_QUALITY = 0.35  # about an angle of 12°
LONGEST = 2.0  # edges, in wanted lengths
# The most vertices, in wanted ones. The caller's own mesh gets more room, as every result on it is exact to its order.
SURPLUS, OWN_SURPLUS = 2.2, 3.0
THINNEST = 3.5  # sheet that the working mesh can follow, in its shortest edges
PASSAGE = 0.55  # the resolution of a surface on its way to rest, as a share of that at rest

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
            len(lengths) / vertex_count(surface, lengths),
            int((surface.folded & membrane.loose_cells).sum()),
        )

    def calls_for_remeshing(self, achieved: "Fitness", most_surplus: float) -> bool:
        """Whether the mesh is poor, and clearly worse than the last remeshing left it."""
        return (
            self.folds > 2 * achieved.folds  # beside a ragged rim, a few come and go
            or self.quality < min(WORST_QUALITY, 0.7 * achieved.quality)
            or self.stretch > max(LONGEST, 1.2 * achieved.stretch)
            or self.surplus > max(most_surplus, 1.3 * achieved.surplus)
        )


class RemeshingPolicy:
    def __init__(self, sizing: Sizing | None, *, passing: bool, liquid: bool = False) -> None:
        """With no `sizing` it keeps the caller's mesh. While `passing`, a coarser mesh will do.

        A `liquid` needs a new mesh the most where that raises its bending energy, as its rim swells out.
        """
        self._liquid = liquid
        self._sizing, self.passing = sizing, passing
        self._achieved = Fitness(1.0, 0.0, 0.0, 0)
        self._began = self._remeshed_once = False

    def refreshed(self, membrane: Membrane, *, forced: bool = False) -> Remeshed | None:
        """The membrane on a new mesh, if it needs one."""
        if self._sizing is None:
            return None
        first, self._began = not self._began, True
        lengths = self._lengths(membrane, first)
        fitness, most_surplus = Fitness.of(membrane, lengths), SURPLUS if self._remeshed_once else OWN_SURPLUS
        topology = membrane.surface.topology
        ragged = membrane.has_lines and (
            topology.border.any() or membrane.free[topology.edges[:, topology.chords]].any()
        )
        forced |= first and bool(self._sizing.resolution > 1 or ragged)
        if not (forced or fitness.calls_for_remeshing(self._achieved, most_surplus)):
            return None
        self._achieved = fitness  # so that an attempt that fails is not made at each step
        return self._remeshed(membrane, lengths, first, np.inf if first or self._liquid else 1.5 * membrane.energy + 10)

    def settled(self, membrane: Membrane, *, plain: bool) -> Remeshed | None:
        """At the end of the passage: the membrane on the mesh that it is to rest on. A `plain` one gets no extras."""
        sizing, coarse, self.passing = self._sizing, self.passing and self._remeshed_once, False
        if sizing is None or not (coarse or energy_error(membrane) > sizing.allowed_error(membrane)):
            return None
        self._sizing = sizing if plain else sizing.at_rest(membrane)
        return self._remeshed(membrane, self._sizing.lengths(membrane, rough=False))

    def _lengths(self, membrane: Membrane, rough: bool = True) -> Floats:
        assert self._sizing is not None
        return self._sizing.scaled(PASSAGE if self.passing else 1, 3).lengths(membrane, rough)

    def _remeshed(
        self, old: Membrane, lengths: Floats, first: bool = False, most_energy: float = np.inf
    ) -> Remeshed | None:
        """None if it has turned out badly."""
        surface = thickened(old.surface, THINNEST * shortest_lengths(old.surface), ~old.fixed) if first else old.surface
        new, mesh_map = remesh(replace(old, surface=surface), lengths, self._lengths if first else None, jagged=first)
        assert self._sizing is not None
        if new.energy > most_energy and (self.passing or self._sizing.resolution < 1):  # too coarse for a thin wall
            usual = self._sizing.scaled(max(1 / self._sizing.resolution, 1), 3)
            new, mesh_map = remesh(old, usual.lengths(old, rough=False))
        if not (new.energy < most_energy and new.surface.quality.min() > 0):
            return None
        self._achieved, self._remeshed_once = Fitness.of(new, self._lengths(new, rough=False)), True
        return new, replace(mesh_map, old=old.surface)
