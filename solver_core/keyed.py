"""A value that changes in time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .errors import InputError


@dataclass(frozen=True, eq=False, init=False)
class Keyed:
    """A number or an array with one of its `values` at each of the `times`: linear between them, constant beyond."""

    times: Floats  # (T,)
    values: Floats  # (T, ...)

    def __init__(self, times: ArrayLike, values: ArrayLike) -> None:
        try:
            times, values = np.array(times, float), np.array(values, float)
        except (TypeError, ValueError):
            raise InputError("Keyed takes real numbers, and values that all have one shape.") from None
        if times.ndim != 1 or not times.size or values.shape[:1] != times.shape:
            raise InputError(
                f"Keyed has times of the shape {times.shape}, and values of {values.shape}. "
                "Give a list of times, and one value for each."
            )
        if not (np.isfinite(times).all() and np.isfinite(values).all()):
            raise InputError("Keyed holds NaN or infinity. Give finite numbers.")
        if (np.diff(times) <= 0).any():
            raise InputError("The times of Keyed do not rise. Sort them, and give each once.")
        vars(self).update(times=times, values=values)

    def at(self, time: float) -> Any:
        """The value at this time."""
        later = int(np.searchsorted(self.times, time, "right"))
        if not 0 < later < len(self.times):
            return self.values[min(later, len(self.times) - 1)]
        (start, end), (first, second) = self.times[later - 1 : later + 1], self.values[later - 1 : later + 1]
        return first + (time - start) / (end - start) * (second - first)


class Ratio(Keyed):
    """As an area or a volume: so many times each part's own at the start."""


def as_keyed(value: Any) -> Keyed:
    return value if isinstance(value, Keyed) else Keyed([0.0], [value])


def each_value(value: Any) -> list[Any]:
    """Those at the keys, or the one that never changes."""
    return list(value.values) if isinstance(value, Keyed) else [value]


def converted(value: Any, convert: Callable[[Any], Any], time_unit: float) -> Keyed:
    """With each value converted, and the times in this unit."""
    times = value.times / time_unit if isinstance(value, Keyed) else [0.0]
    return Keyed(times, [convert(one) for one in each_value(value)])


def turning_times(keyed: Keyed) -> Floats:
    """The times after the start at which the value begins to change, ends that, or changes its pace."""
    values = keyed.values.reshape(len(keyed.times), -1)
    rates = np.pad(np.diff(values, axis=0) / np.diff(keyed.times)[:, None], [(1, 1), (0, 0)])
    turns = np.abs(np.diff(rates, axis=0)).max(axis=1, initial=0) > 1e-9 * np.abs(rates).max(initial=0)
    return keyed.times[turns & (keyed.times > 0)]


def smoothstep(shares: Any) -> Any:
    """From 0 to 1 as the shares are, with no kink at either end."""
    shares = np.clip(shares, 0, 1)
    return shares**2 * (3 - 2 * shares)
