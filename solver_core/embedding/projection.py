"""Puts each frame on the targets. The solved mesh is on them, but the frame has other cells, or lies between steps."""

from ..arrays import norm
from ..energy.constraints import Constraints
from ..energy.membrane import Membrane
from ..results import Notice, Snapshot

OFF_TARGET = "The mesh is too coarse to hold the area and the volume in every frame. Subdivide it."
# Where ϰ is nearly even, as on a dumbbell, the little that flat cells lack takes a large change of shape to make up.
DISTORTION = 0.05  # of a part's radius
DISTORTED = "The mesh is so coarse that holding the area and the volume distorts its frames. Subdivide it."


class Projection:
    def __init__(self, start: Membrane, constraints: Constraints) -> None:
        self._start, self.constraints = start, constraints
        self._missed = self._distorted = False

    def finished(self, frame: Snapshot) -> Snapshot:
        membrane = self._start.moved(frame.positions - self._start.surface.positions)
        displacement = self.constraints.unbiased().enforced(membrane, frame.curvature, frame.time)
        self._missed |= displacement is None
        if displacement is None:
            return frame
        radii = membrane.surface.part_radii[membrane.surface.topology.parts]
        self._distorted = len(self.constraints.kinds) == 2 and bool((norm(displacement) > DISTORTION * radii).any())
        return frame._replace(positions=frame.positions + displacement)

    def notices(self) -> list[Notice]:
        text = OFF_TARGET if self._missed else DISTORTED
        return [Notice(text, poor=True, too_coarse=True)] * (self._missed or self._distorted)
