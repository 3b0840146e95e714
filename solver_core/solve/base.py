"""What the time loop asks of a scheme."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..arrays import Floats
from ..energy.lagrangian import Lagrangian
from ..energy.membrane import Membrane
from ..mesh.mesh_map import MeshMap
from ..results import Notice, Record, Snapshot


class Step(NamedTuple):
    record: Record
    membrane: Membrane
    curvature: Floats
    maps: Sequence[MeshMap] = ()  # the remeshings and cuts that came before it, in their order
    motion: float | None = None  # root mean square distance moved along the normal, if the scheme knows it
    tangential_curvature: Callable[[], Floats] | None = None
    mobility: Floats | None = None  # (K,): in this step, unless it is 1


class Scheme(ABC):
    membrane: Membrane  # as the last step left it
    lagrangian = Lagrangian()  # on its mesh

    @abstractmethod
    def steps(self) -> Iterator[Step]:
        """The start, and then each step. It raises `Stop` to end for any reason but the time."""

    def take_up(self, frame: Snapshot, *, remeshed: bool) -> None:
        """Before `steps`: start from this frame of an earlier run, which may have had a mesh of its own."""
        driven = self.lagrangian.driven(self.membrane, frame.time)
        self.membrane = replace(driven.moved(frame.positions - driven.surface.positions), time=frame.time)

    def notices(self) -> list[Notice]:
        return []
