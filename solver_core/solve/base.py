"""What the time loop asks of a scheme."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from ..energy.membrane import Membrane
from ..results import Notice, Snapshot, Step


class Scheme(ABC):
    membrane: Membrane  # as the last step left it

    @abstractmethod
    def steps(self) -> Iterator[Step]:
        """The start, and then each step. It raises `Stop` to end for any reason but the time."""

    def finished(self, frame: Snapshot) -> Snapshot:
        """A frame as it is to be shown. It may lie between two steps."""
        return frame

    def notices(self) -> list[Notice]:
        return []
