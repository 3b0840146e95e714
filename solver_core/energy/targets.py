"""What each part's area and volume must be at each time, and how far a mesh is from that."""

from functools import cached_property

import numpy as np

from ..arrays import TINY, Floats, dot
from ..mesh.curved import smoothness, surplus
from ..mesh.geometry import Surface
from .isoperimetry import check_possible, sphere_volume
from .membrane import Membrane, relaxation_time

Target = float | str | None  # None is free, "keep" is the value at the start

LARGEST_BIAS = 0.03  # beyond it, the caller's mesh is too coarse to steer the working mesh by
ROUND = 0.98  # a reduced volume above this is a sphere's, as far as a mesh tells
SMOOTH = 0.97  # the share of a part that must be so, for its cells' bulges to be known
RAMP = 1.0  # a target is reached after this many relaxation times, or half of the run


class Targets:
    def __init__(
        self, membrane: Membrane, end_time: float, area: Target, volume: Target, reduced_volume: float | None
    ) -> None:
        area = "keep" if reduced_volume is not None and area is None else area
        self._kinds = np.flatnonzero([area is not None, volume is not None or reduced_volume is not None])
        self.ramp_time = self._ramp_start = 0.0
        surface = membrane.surface
        self._starts = _values(surface)
        self._goals = self._starts.copy()
        for goal, target in zip(self._goals, (area, volume), strict=True):
            if isinstance(target, float):
                goal[:] = target
        if reduced_volume is not None:
            self._goals[1] = reduced_volume * sphere_volume(self._goals[0], surface.dimension)
        self._movable = surface.topology.over_parts(1.0 * ~membrane.fixed) > 0
        check_possible(surface, self._movable, *(self._goals[kind] if kind in self._kinds else None for kind in (0, 1)))
        self._kept = self._goals == self._starts
        self._bias = np.zeros_like(self._goals)
        self._start, self._reduced = surface, reduced_volume is not None
        self._closed = surface.topology.closed_parts
        self._curved = np.zeros_like(self._closed)
        self._dimension = surface.dimension
        if (self._goals != self._starts).any():
            change = np.abs(self._goals / self._scales(self._starts) - self._starts / self._scales(self._starts))
            growth = max(1.0, float(np.sqrt(self._goals[0] / self._starts[0]).max()))
            natural = relaxation_time(growth * surface.part_radii).max() * max(1.0, min(change.max(), 4.0))
            self.ramp_time = min(RAMP * float(natural), 0.5 * end_time)

    def targets(self, time: float) -> Floats:
        """(2, parts). Closed parts change by equal ratios, so that no pair on the way is impossible."""
        if time >= self.ramp_time:
            return self._goals
        share = (time - self._ramp_start) / (self.ramp_time - self._ramp_start) if time > self._ramp_start else 0.0
        share = share**2 * (3 - 2 * share)
        by_ratio = self._starts * np.abs(self._goals / (self._starts + TINY)) ** share
        return np.where(
            self._closed & (self._starts > 0), by_ratio, self._starts + share * (self._goals - self._starts)
        )

    def reduced_volumes(self) -> tuple[Floats, Floats] | None:
        """Each closed part's volume as a share of a sphere's, at the start and at the goal, if both are held."""
        if len(self._kinds) < 2:
            return None
        start, goal = (volume / sphere_volume(area, self._dimension) for area, volume in (self._starts, self._goals))
        return start * self._closed, goal * self._closed

    def restart(self, surface: Surface, time: float) -> None:
        """Let the way to the targets begin here. Until then, only what is to be kept is held."""
        self._starts, self._ramp_start = np.where(self._kept, self._starts, _values(surface) - self._bias), time

    def follow(self, working: Surface, old: Surface) -> None:
        """Allow for the area and volume that two meshes of one shape differ by.

        A vesicle meets its targets with the smooth surface through the working mesh. With flat cells, whether that
        mesh's or the caller's, a tube's energy would be seven times as far off.
        """
        bias = self._bias + _values(working) - _values(old)
        self._bias = bias * (np.abs(bias) < LARGEST_BIAS * self._scales(self._goals)).all(axis=0)
        if (volumes := self.reduced_volumes()) is not None:
            smooth = working.topology.over_parts(smoothness(working) * working.barycentric_areas) / working.part_areas
            self._curved = self._closed & (volumes[1] < ROUND) & (self._curved | (smooth > SMOOTH))
            self._bias = np.where(self._curved, self._kept_surplus - surplus(working), self._bias)

    @cached_property
    def _kept_surplus(self) -> Floats:
        """(2, parts): what is kept is the value of the smooth surface that the start samples."""
        extra = surplus(self._start) * self._kept
        if self._reduced:
            extra[1] = self._goals[1] * extra[0] / self._goals[0] * self._dimension / (self._dimension - 1)
        return extra

    def misses(self, surface: Surface, time: float, *, own: bool = False) -> Floats:
        """(kinds, parts): how far each value is from its target, on the working mesh or the caller's `own`."""
        targets = self.targets(time)
        misses = (_values(surface) - targets - (0 if own else self._bias)) / self._scales(targets)
        return misses[self._kinds] * self._binding(time)

    def gradients(self, surface: Surface, normals: Floats, time: float) -> Floats:
        """(kinds, K): how `misses` changes as each vertex moves along the given normals."""
        gradients = np.array([dot(surface.area_gradient, normals), dot(surface.weighted_normals, normals)])
        return gradients[self._kinds] * self._weights(time)[:, surface.topology.parts]

    def _binding(self, time: float) -> Floats:
        """(kinds, parts): 1 where a target counts."""
        return 1.0 * (self._kept | (time >= self._ramp_start))[self._kinds] * self._movable

    def _weights(self, time: float) -> Floats:
        return self._binding(time) / self._scales(self.targets(time))[self._kinds]

    def _scales(self, targets: Floats) -> Floats:
        """A volume that may be zero, as under a flat rim, is measured against the area."""
        return np.array([targets[0], np.maximum(np.abs(targets[1]), 1e-3 * sphere_volume(targets[0], self._dimension))])


def _values(surface: Surface) -> Floats:
    return np.array([surface.part_areas, surface.part_volumes])
