"""What each part's area and volume must be at each time, and how far a mesh is from that."""

from copy import copy
from typing import Self

import numpy as np

from ..arrays import TINY, Floats, Indices, Mask, sum_by
from ..keyed import Keyed, Ratio, as_keyed, smoothstep, turning_times
from ..mesh.curved import smoothness, surplus
from ..mesh.geometry import Surface
from ..mesh.mesh_map import Merge, MeshMap
from .isoperimetry import check_possible, sphere_volume
from .membrane import Membrane, relaxation_time

Target = float | Keyed | str | None  # None is free, "keep" is the value at the start

LARGEST_BIAS = 0.03  # a new mesh that differs by more, as thickened foil does, has another shape
ROUND = 0.98  # a reduced volume above this is a sphere's, as far as flat cells tell
SPHERICAL = 0.9996  # and above this, as far as the smooth surface through them tells
SMOOTH = 0.97  # the share of a part that must be so, for its cells' bulges to be known
RAMP = 1.0  # a target is reached after this many relaxation times, or half of the run


class Targets:
    _part_masks: tuple[str, ...] = "_movable", "_kept", "_closed", "_curved"

    def __init__(
        self, membrane: Membrane, end_time: float, area: Target, volume: Target, reduced_volume: Target
    ) -> None:
        area = "keep" if reduced_volume is not None and area is None else area
        self.kinds = np.flatnonzero([area is not None, volume is not None or reduced_volume is not None])
        self.ramp_time = self._ramp_start = 0.0
        surface = membrane.surface
        self._starts = _values(surface)
        path = _goals(self._starts, surface.dimension, area, volume, reduced_volume)
        self._goals, self.keys = path.values[-1], turning_times(path)
        self._lags = Keyed(path.times, path.values - self._goals) if self.keys.size else None
        self._movable = surface.topology.over_parts(1.0 * ~membrane.fixed) > 0
        for goals in path.values:
            check_possible(
                surface,
                self._movable & (surface.topology.over_parts(1.0 * membrane.free) == 0),
                *(goals[kind] if kind in self.kinds else None for kind in (0, 1)),
            )
        self._kept = (path.values == self._starts).all(axis=0)
        self._bias = np.zeros_like(self._goals)
        self._reduced = reduced_volume is not None
        self._first_surplus = surplus(surface) if len(self.kinds) == 2 else 0.0
        self._given = np.array([[isinstance(area, float)], [isinstance(volume, float)]])  # if only by chance kept
        self._closed = surface.topology.closed_parts
        self._curved = np.zeros_like(self._closed)
        self._dimension = surface.dimension
        if not self._kept.all():
            change = np.abs(self._goals / self._scales(self._starts) - self._starts / self._scales(self._starts))
            growth = max(1.0, float(np.sqrt(self._goals[0] / self._starts[0]).max()))
            natural = relaxation_time(growth * surface.part_radii).max() * max(1.0, min(change.max(), 4.0))
            self.ramp_time = min(RAMP * float(natural), 0.5 * end_time)

    def targets(self, time: float) -> Floats:
        """(2, parts)"""
        if self._lags is None:
            return self._ramped(self._goals, time)
        first = self._lags.at(min(self._ramp_start, time))
        return self._ramped(self._goals + first, time) + self._lags.at(time) - first

    def _ramped(self, goals: Floats, time: float) -> Floats:
        """Closed parts change by equal ratios, so that no pair on the way is impossible."""
        if time >= self.ramp_time:
            return goals
        share = (time - self._ramp_start) / (self.ramp_time - self._ramp_start) if time > self._ramp_start else 0.0
        by_ratio = self._starts * np.abs(goals / (self._starts + TINY)) ** (share := smoothstep(share))
        return np.where(self._closed & (self._starts > 0), by_ratio, self._starts + share * (goals - self._starts))

    def reduced_volumes(self) -> tuple[Floats, Floats] | None:
        """Each closed part's smooth volume as a share of a sphere's, at the start and at the goal, if both are held."""
        if len(self.kinds) < 2:
            return None
        smooth = self._starts + self._first_surplus, self._goals + self._kept_surplus
        start, goal = (volume / sphere_volume(area, self._dimension) for area, volume in smooth)
        return start * self._closed, goal * self._closed

    def aims_near_a_sphere(self) -> bool:
        """Then flat cells may fall short of the volume at any shape, and only the smooth surface can get there."""
        volumes = self.reduced_volumes()
        return volumes is not None and bool((volumes[1] > ROUND).any() and self.ramp_time)

    def holds_a_sphere(self) -> bool:
        return (volumes := self.reduced_volumes()) is not None and bool((volumes[1] > SPHERICAL).any())

    def restarted(self, surface: Surface, time: float) -> Self:
        """With the way to the targets beginning here. Until then, only what is to be kept is held."""
        new = copy(self)
        new._starts, new._ramp_start = np.where(self._kept, self._starts, _values(surface) - self._bias), time
        return new

    def unbiased(self) -> Self:
        """For the mesh that the run started from, whose flat cells are to meet the targets."""
        new = copy(self)
        new._bias = 0 * self._bias
        return new

    def carried(self, change: MeshMap) -> Self | None:
        """Allowing for the area and volume that two meshes of one shape differ by.

        A vesicle meets its targets with the smooth surface through its mesh. With flat cells, a tube's energy would be
        seven times as far off.
        """
        if isinstance(change, Merge):
            return self._joined(change.parts)
        if not change.keeps_parts:
            return None
        new, surface = copy(self), change.new
        bias: Floats = self._bias + _values(surface) - _values(change.old)
        new._bias = bias * (np.abs(bias) < LARGEST_BIAS * self._scales(self._goals)).all(axis=0)
        if (volumes := self.reduced_volumes()) is not None:
            smooth = surface.topology.over_parts(smoothness(surface) * surface.barycentric_areas) / surface.part_areas
            beyond = (
                (1 - SPHERICAL / np.maximum(volumes[1], SPHERICAL)) * self._goals * [[0], [1]]
            )  # no mesh gets there
            new._curved = self._closed & ~(self._kept & (beyond > 0))[1] & (self._curved | (smooth > SMOOTH))
            new._bias = np.where(new._curved, self._kept_surplus - surplus(surface) - beyond, new._bias)
        return new

    def _joined(self, parts: Indices) -> Self | None:
        """Parts that merge add their volumes. They would lose some of an area."""
        if 0 in self.kinds:
            return None
        new, count = copy(self), parts.max() + 1
        firsts = np.unique(parts, return_index=True)[1]
        for name in self._part_masks:
            setattr(new, name, getattr(self, name)[..., firsts])
        new._starts, new._goals = (sum_by(parts, values, count) for values in (self._starts, self._goals))
        new._bias = 0 * new._goals
        if self._lags:
            new._lags = Keyed(self._lags.times, self._lags.values @ np.eye(count)[parts])
        return new

    def energy_error(self, membrane: Membrane) -> float:
        """What the energy would change by if the smooth surface through the mesh met the targets."""
        if membrane.multipliers is None:
            return 0.0
        areas, volumes = self._bias + surplus(membrane.surface) - self._kept_surplus
        return float(np.abs(membrane.multipliers[0] * areas - membrane.multipliers[1] * volumes).sum())

    @property
    def held(self) -> Mask:
        """(2, parts): the values that have a target of their own. A sphere's volume follows from its area."""
        held = np.isin([[0], [1]], self.kinds) & self._movable
        if (volumes := self.reduced_volumes()) is not None:
            held[1] &= volumes[1] <= SPHERICAL
        return held

    @property
    def smooth_goals(self) -> Floats:
        """(2, parts): the last targets, for the smooth shape."""
        return self._goals + self._kept_surplus

    @property
    def _kept_surplus(self) -> Floats:
        """(2, parts): what is kept is the value of the smooth surface that the start samples."""
        extra = self._first_surplus * (self._kept & ~self._given)
        if self._reduced:
            extra[1] = self._goals[1] * extra[0] / self._goals[0] * self._dimension / (self._dimension - 1)
        return extra

    def misses(self, surface: Surface, time: float) -> Floats:
        """(kinds, parts): how far each value is from its target."""
        targets = self.targets(time)
        misses = (_values(surface) - targets - self._bias) / self._scales(targets)
        return misses[self.kinds] * self._binding(time)

    def gradients(self, surface: Surface, time: float) -> Floats:
        """(kinds, d, K): of `misses`."""
        gradients = np.array([surface.area_gradient, surface.weighted_normals])[self.kinds]
        return gradients * self._weights(time)[:, None, surface.topology.parts]

    def _binding(self, time: float) -> Floats:
        """(kinds, parts): 1 where a target counts."""
        return 1.0 * (self._kept | (time >= self._ramp_start))[self.kinds] * self._movable

    def _weights(self, time: float) -> Floats:
        return self._binding(time) / self._scales(self.targets(time))[self.kinds]

    def _scales(self, targets: Floats) -> Floats:
        """A volume that may be zero, as under a flat rim, is measured against the area."""
        return np.array([targets[0], np.maximum(np.abs(targets[1]), 1e-3 * sphere_volume(targets[0], self._dimension))])


def _goals(starts: Floats, dimension: int, *targets: Target) -> Keyed:
    """Of the shape (2, parts), from the area, the volume and the reduced volume."""
    keyed = [None if target is None or isinstance(target, str) else as_keyed(target) for target in targets]
    times = np.unique(np.concatenate([[0.0], *(one.times for one in keyed if one)]))
    goals = np.repeat(starts[None], len(times), axis=0)
    for kind, one in enumerate(keyed):
        if one:
            values = np.reshape([one.at(time) for time in times], (len(times), -1))
            unit = sphere_volume(goals[:, 0], dimension) if kind == 2 else starts[kind] if isinstance(one, Ratio) else 1
            goals[:, min(kind, 1)] = values * unit
    return Keyed(times, goals)


def _values(surface: Surface) -> Floats:
    return np.array([surface.part_areas, surface.part_volumes])
