"""The caller's obstacles in the solver's units, and where they are at each time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats, Mask, unit
from ..errors import InputError
from ..keyed import Keyed, each_value, turning_times
from ..mesh.bvh import BVH
from ..mesh.collisions import Obstacles, Proximity
from ..mesh.geometry import Surface
from .membrane import Membrane
from .terms import Units

GIVING_WAY = 0.25  # in margins: how far an obstacle yields, so that no gap is without a side to keep


@dataclass(frozen=True, eq=False)
class Course:
    """Of the obstacles' vertices, and of the margin."""

    positions: Sequence[Keyed]  # (d, n) of each obstacle
    margin: Keyed

    @cached_property
    def keys(self) -> Floats:
        return np.concatenate([turning_times(one) for one in (*self.positions, self.margin)])

    def followed(self, proximity: Proximity, time: float, until: float | None = None) -> Proximity:
        """At this time, with the obstacles on their way to where they are at the other."""
        if not self.keys.size:
            return proximity
        if (margin := float(self.margin.at(until or time))) != proximity.margin:
            proximity = replace(proximity, margin=margin)
        if proximity.obstacles is None:
            return proximity
        now, then = (np.hstack([one.at(when) for one in self.positions]) for when in (time, until or time))
        return proximity.facing(proximity.obstacles.at(now, then - now if until else None))


def placed(meshes: Sequence[Any], units: Units, margin: float) -> tuple[Obstacles | None, list[Keyed]]:
    """At the start, and the positions of each."""
    surfaces, paths = [], []
    for number, (vertices, cells) in enumerate(meshes):
        try:
            shapes = [units.placed(one, cells) for one in each_value(vertices)]
        except InputError as error:
            raise InputError(f"Obstacle {number + 1}: {error}") from None
        times = vertices.times / units.time_unit if isinstance(vertices, Keyed) else [0]
        path = Keyed(times, [shape.positions for shape in shapes])
        first = Surface(shapes[0].topology, path.at(0))
        surfaces.append(_given_way(first, units.start, margin))
        paths.append(Keyed(path.times, path.values + (surfaces[-1].positions - first.positions)))
    return Obstacles(surfaces) if surfaces else None, paths


def _given_way(obstacle: Surface, start: Membrane, margin: float) -> Surface:
    """The obstacle, taken back a little if the shape just stands on it, so that each vertex has a side."""
    surface, topology, gap = start.surface, start.surface.topology, GIVING_WAY * margin

    def standing(mesh: Surface) -> Mask:
        return (BVH.of(mesh).closest_points(surface.positions, GIVING_WAY * gap).cells >= 0) & ~start.fixed

    if not (feet := standing(obstacle)).any():
        return obstacle
    outward = surface.weighted_normals * np.where(topology.closed_parts, 1, -1)[topology.parts]  # a sheet lies face up
    moved = obstacle.moved(gap * unit(outward[:, feet].sum(axis=1, keepdims=True)))
    crossed = Proximity(surface, start.fixed, margin, Obstacles([moved])).crossings(surface).bodies
    return obstacle if standing(moved).any() or (crossed >= topology.part_count).any() else moved
