"""The caller's description of a front."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from .arrays import is_number
from .errors import InputError
from .keyed import Keyed


@dataclass(frozen=True, eq=False)
class Front:
    """Lets an effect travel through the shape. What it has not reached is exactly the caller's. Give one way of three.

    Args:
        direction: (d,): along it.
        origin: (d,): out from this point. If it is `Keyed`, its times are shares of the frames, from 0 to 1.
        order: (K,): from the least of these to the greatest.
        width: Of the front, as a share of its way.
        by_parts: Each part starts as a whole, one after another. With no way given, they go along the first axis.
        duration: The flow time of its passage. None takes it from the shape, or from the end time.
    """

    direction: ArrayLike | None = None
    origin: ArrayLike | Keyed | None = None
    order: ArrayLike | None = None
    width: float = 0.25
    by_parts: bool = False
    duration: float | None = None

    def __post_init__(self) -> None:
        ways = sum(way is not None for way in (self.direction, self.origin, self.order))
        if ways > 1 or not (ways or self.by_parts):
            raise InputError("A Front travels one way. Give just one of direction, origin and order.")
        if not (is_number(self.width) and 0.02 <= self.width <= 4):
            raise InputError(f"The width of the front is {self.width!r}. Give a share of its way from 0.02 to 4.")
        if self.duration is not None and not (is_number(self.duration) and self.duration > 0):
            raise InputError(f"The duration of the front is {self.duration!r}. Give a flow time above zero, or None.")
