"""Under contact, the start's cells may cross where those of the solved mesh do not. In the frames they must not."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from ..arrays import norm
from ..energy.membrane import Membrane
from ..mesh.collisions import Proximity
from ..mesh.geometry import Surface
from ..mesh.mesh_map import MeshMap
from ..mesh.uncrossing import uncrossed
from ..results import Notice, Snapshot

TANGLED = Notice(
    "The mesh crosses or touches itself or an obstacle at the start. Contact leaves those places alone, "
    "and ignores an obstacle or a part that is crossed. Move them apart first."
)
CROSSED = Notice("Some faces cross in spite of contact. Subdivide the mesh, or widen the margin.", poor=True)


class Uncrossing:
    def __init__(self, start: Proximity) -> None:
        self._start, self._crossed = start, False
        self._path = [
            (0.0, start.rest.positions, start)
        ]  # the solved shapes, which tell on which side each cell belongs

    def follow(self, maps: Sequence[MeshMap], solved: Membrane, time: float) -> None:
        """After the changes of mesh that came before a step, and the step."""
        path, surface = self._path, solved.surface
        began, _, proximity = path[-1]
        if maps:
            rest = Surface(surface.topology, maps[-1].new.positions)
            proximity = replace(self._start, rest=rest, fixed=solved.fixed, excused=None)
            path.append((began, rest.positions, proximity))
        elif (
            len(path) > 1
            and path[-2][2] is proximity
            and norm(surface.positions - path[-2][1]).max() < proximity.margin
        ):
            path.pop()  # or short steps would fill the memory
        path.append((time, surface.positions, proximity))

    def finished(self, frame: Snapshot) -> Snapshot:
        if frame.time == 0:
            return frame
        at = min(bisect_left(self._path, frame.time, key=lambda entry: entry[0]), len(self._path) - 1)
        (began, before, _), (ended, after, proximity) = self._path[at - 1 : at + 1]
        guide = Surface(proximity.rest.topology, before + (after - before) * (frame.time - began) / (ended - began))
        given = Surface(self._start.rest.topology, frame.positions)
        clear, left = uncrossed(given, self._start, self._start.excused_bodies, guide, proximity)
        self._crossed |= bool(left.bodies.size)
        return frame._replace(positions=clear.positions)

    def notices(self) -> list[Notice]:
        return [TANGLED] * (self._start.excused is not None) + [CROSSED] * self._crossed
