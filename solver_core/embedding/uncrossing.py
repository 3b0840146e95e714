"""Under contact, the start's cells may cross where those of the solved mesh do not. In the frames they must not."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, norm
from ..energy.membrane import Membrane
from ..energy.obstacles import Course
from ..mesh.collisions import Proximity
from ..mesh.geometry import Surface
from ..mesh.mesh_map import Cut, MeshMap
from ..mesh.uncrossing import uncrossed
from ..results import Notice, Snapshot

TANGLED = Notice(
    "The mesh crosses or touches itself or an obstacle at the start. Contact leaves those places alone, "
    "and ignores an obstacle or a part that is crossed. Move them apart first."
)
CROSSED = Notice("Some faces cross in spite of contact. Subdivide the mesh, or widen the margin.", poor=True)


class _Shape(NamedTuple):
    """Of the solved mesh, which tells on which side each cell belongs."""

    time: float
    positions: Floats
    proximity: Proximity
    excused: Indices  # (2, n): the start's bodies that may cross


class Uncrossing:
    def __init__(self, start: Proximity, course: Course) -> None:
        self._course = course
        self._start, self._path, self._crossed = (
            start,
            [_Shape(0.0, start.rest.positions, start, start.excused_bodies)],
            False,
        )

    def follow(self, maps: Sequence[MeshMap], solved: Membrane, time: float) -> None:
        """After the changes of mesh that came before a step, and the step."""
        path, positions, proximity = self._path, solved.surface.positions, self._path[-1].proximity
        excused = np.unique(np.hstack([path[-1].excused, *map(self._cut_bodies, maps)]), axis=1)
        if maps:
            rest = Surface(solved.surface.topology, maps[-1].new.positions)
            proximity = replace(self._start, rest=rest, fixed=solved.fixed, excused=None)
            path.append(_Shape(path[-1].time, rest.positions, proximity, excused))
        last = path[-2:][0]
        if len(path) > 1 and last.proximity is proximity and norm(positions - last.positions).max() < proximity.margin:
            path.pop()  # or short steps would fill the memory
        path.append(_Shape(time, positions, proximity, excused))

    def _cut_bodies(self, change: MeshMap) -> Indices:
        """(2, n): each with itself. The cells that lay on a neck are hidden in the body, and cross there."""
        parts, old = np.arange(self._start.rest.topology.part_count), change.old.topology
        if not isinstance(change, Cut):
            parts = parts[:0]
        elif old.part_count == len(parts):
            parts = np.unique(old.cell_parts[change.cells < 0])
        return np.array([parts, parts])

    def finished(self, frame: Snapshot) -> Snapshot:
        if frame.time == 0:
            return frame
        at = min(bisect_left(self._path, frame.time, key=lambda shape: shape.time), len(self._path) - 1)
        (began, before, *_), (ended, after, proximity, excused) = self._path[at - 1 : at + 1]
        guide = Surface(proximity.rest.topology, before + (after - before) * (frame.time - began) / (ended - began))
        given = Surface(self._start.rest.topology, frame.positions)
        own, proximity = (self._course.followed(one, frame.time) for one in (self._start, proximity))
        clear, left = uncrossed(given, own, excused, guide, proximity)
        self._crossed |= bool(left.bodies.size)
        return frame._replace(positions=clear.positions)

    def notices(self) -> list[Notice]:
        return [TANGLED] * (self._start.excused is not None) + [CROSSED] * self._crossed
