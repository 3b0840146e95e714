"""The mesh that a run starts from, on the meshes that it is solved on."""

from collections.abc import Sequence
from dataclasses import replace

from ..arrays import Floats, Mask, norm
from ..energy.membrane import Membrane
from ..mesh.geometry import Surface
from ..mesh.mesh_map import Cut, MeshMap
from ..results import Notice, Snapshot
from .passengers import Passengers

COARSE_GAP = 0.03  # the share of the area that the caller's flat cells may lose against the flowed surface
TOO_COARSE = Notice("The mesh is too coarse to show the result. Subdivide it.", poor=True, too_coarse=True)


class Embedding:
    """It follows each step, in their order."""

    def __init__(self, start: Membrane, pinned: Mask | bool, *, conformal: bool) -> None:
        """The `pinned` vertices never slide. If `conformal`, the others slide so as to keep their angles."""
        self._start, self._conformal = start, conformal
        self._pinned = start.fixed | pinned
        self._solved, self._time, self._step_times = start.surface, 0.0, set[float]()
        self._passengers: Passengers | None = None

    @property
    def surface(self) -> Surface:
        """The mesh to measure for the history: the start's, unless that would cost more than a step."""
        return self._passengers.surface if self._passengers and not self._passengers.fine else self._solved

    def _carry(self, change: MeshMap, time: float) -> None:
        """Step over to a new mesh."""
        first, self._solved = self._passengers is None, change.new
        if self._passengers is None:
            own, start = replace(self._start, surface=change.old), replace(self._start, fixed=self._pinned)
            same = MeshMap.identity(change.old) if isinstance(change, Cut) else change
            self._passengers = Passengers(start, own, same.new, same.successors, time, conformal=self._conformal)
        if isinstance(change, Cut):
            self._passengers.cross(change, time)
        elif not first:
            self._passengers.change_mesh(change.old, change.new, change.successors, time)

    def follow(self, maps: Sequence[MeshMap], solved: Surface, curvature: Floats, time: float) -> Snapshot:
        """The start's vertices after the changes of mesh that came before a step, and the step."""
        for change in maps:
            self._carry(change, self._time)
        last, self._solved, self._time = self._solved, solved, time
        if self._passengers is None:
            return Snapshot(time, solved.positions, curvature)
        self._step_times.add(time)
        if time > 0:
            self._passengers.ride(solved, time, float(norm(solved.positions - last.positions).max()))
        return Snapshot(time, self._passengers.surface.positions, self._passengers.sample(curvature))

    def finished(self, frame: Snapshot) -> Snapshot:
        """A frame as it is to be shown. It may lie between two steps."""
        if self._passengers is None or frame.time in self._step_times:
            return frame
        return frame._replace(positions=self._passengers.ironed(frame.positions))

    def notices(self) -> list[Notice]:
        own = self._passengers.surface if self._passengers else self._solved
        return [TOO_COARSE] * bool(own.measures.sum() < (1 - COARSE_GAP) * self._solved.measures.sum())
