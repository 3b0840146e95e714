"""A long flow hands out what it has now and then, and goes on from that after a kill."""

from collections.abc import Callable
from time import monotonic

import numpy as np

from ..keyed import Keyed, each_value
from ..results import Flow
from .settings import Settings

INTERVAL = 30.0  # seconds
PATIENCE = 20  # times as long as keeping the last one took, so that a large run is not slowed


class Checkpoints:
    def __init__(self, earlier: Flow | None, keep: Callable[[Flow], object]) -> None:
        """Frames that show the shape poorly are no place to go on from."""
        self.earlier = earlier if earlier and not earlier.too_coarse else None
        self._keep, self._due = keep, monotonic() + INTERVAL

    def offer(self, so_far: Callable[[], Flow]) -> None:
        if (began := monotonic()) >= self._due:
            self._keep(so_far())
            self._due = monotonic() + max(INTERVAL, PATIENCE * (monotonic() - began))


def can_go_on(settings: Settings) -> bool:
    """Whether the frames are the solved shape itself. Those of an effect only stand for it."""
    effect = settings.solid or settings.inflate or settings.melt_first or settings.front
    slides = settings.scheme != "adaptive" or settings.tangential  # over its paint, which no frame records
    effect = effect or (slides and any(map(np.ndim, each_value(settings.spontaneous_curvature))))
    return not (effect or isinstance(settings.mobility, Keyed)) and bool(
        np.all(np.asarray(settings.weights, object) == 1)
    )
