"""The share that each domain has of its part's area. No material passes from one domain to another."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Indices, Mask, groups, mask_of
from ..mesh.geometry import Surface
from ..mesh.topology import Topology
from .integrals import taut
from .membrane import Membrane
from .sums import SumEnergy, measures
from .terms import Model


def domain_parts(topology: Topology) -> Indices:
    """(D,)"""
    assert topology.domains is not None
    parts = np.empty(topology.domains.max() + 1, np.intp)
    parts[topology.domains] = topology.cell_parts
    return parts


def kept_domains(topology: Topology) -> Mask:
    """(D,): all but the first of each part, which has what they leave."""
    parts = domain_parts(topology)
    return ~mask_of(np.unique(parts, return_index=True)[1], len(parts))


class Shares:
    """Constraints in rows, each of which has one domain of every part that has so many."""

    def __init__(self, start: Surface) -> None:
        self._parts, kept = domain_parts(start.topology), np.flatnonzero(kept_domains(start.topology))
        order, firsts, sizes = groups(self._parts[kept])
        self._domains = np.full((sizes.max(initial=0), start.topology.part_count), -1)  # (rows, parts)
        self._domains[np.arange(len(kept)) - np.repeat(firsts, sizes), self._parts[kept[order]]] = kept[order]
        self.held, self.goals = self._domains >= 0, self._of(start)

    def misses(self, surface: Surface) -> Floats:
        """(rows, parts), relative."""
        return (self._of(surface) / self.goals - 1) * self.held

    def gradients(self, surface: Surface) -> Floats:
        """(rows, d, K): of the `misses`."""
        topology, pulls = surface.topology, surface.hat_gradients * surface.measures
        return np.array([topology.over_corners(pulls * rates) for rates in self.rates(surface)])

    def rates(self, surface: Surface) -> Floats:
        """(rows, J): the derivatives of the `misses` by the area of each cell."""
        parts = surface.topology.cell_parts
        return (self.inside(surface.topology) - self._of(surface)[:, parts]) * (
            self.held / (self.goals * surface.part_areas)
        )[:, parts]

    def inside(self, topology: Topology) -> Mask:
        """(rows, J)"""
        return self._domains[:, topology.cell_parts] == topology.domains

    def load(self, multipliers: Floats) -> "_Load":
        return _Load(self, multipliers * self.held)

    def _of(self, surface: Surface) -> Floats:
        areas = np.bincount(np.asarray(surface.topology.domains), surface.measures)
        return areas[self._domains] / surface.part_areas


@dataclass(frozen=True, eq=False)
class _Load(SumEnergy):
    """The misses, times their `multipliers` (rows, parts). It is a tension that differs between the domains."""

    shares: Shares
    multipliers: Floats

    def summands(self, membrane: Membrane, points: Any) -> list[Any]:
        topology, areas = membrane.surface.topology, measures(points)
        weights = (self.multipliers / self.shares.goals)[:, topology.cell_parts] * self.shares.inside(topology)
        return [weights.sum(axis=0) * areas, areas]

    def of_sums(self, membrane: Membrane, *sums: Any) -> Any:
        return sums[0] / sums[1] - self.multipliers.sum(axis=0)

    def gradient(self, membrane: Membrane) -> Floats:
        surface = membrane.surface
        return surface.topology.over_corners(surface.hat_gradients * surface.measures * self._tensions(surface))

    def model(self, membrane: Membrane) -> Model:
        surface = membrane.surface
        tensions = surface.topology.around_vertices(self._tensions(surface) * surface.measures / surface.dimension)
        return Model(self.gradient(membrane), taut(membrane, tensions / surface.barycentric_areas))

    def _tensions(self, surface: Surface) -> Floats:
        return (self.multipliers[:, surface.topology.cell_parts] * self.shares.rates(surface)).sum(axis=0)
