"""Automatic differentiation in reverse, for n formulas side by side that each have many inputs and one result.

All derivatives cost about three times the value, where jets take a pass for each input. If the inputs are jets, so are
the derivatives, which gives the second ones.
"""

from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np

from . import jets

_SERIALS = count()


class Traced:
    """Numbers (n,) or vectors (d, n), with what they were made of, and their derivative by each of those."""

    __array_ufunc__ = None  # so that an array on the left leaves the operation to this

    def __init__(self, value: Any, *sources: "tuple[Traced, Any]") -> None:
        self.value, self._sources, self._serial = value, sources, next(_SERIALS)

    @property
    def plain(self) -> Any:
        """With no derivatives."""
        return jets.value_of(self.value)

    def derivatives(self, inputs: "Sequence[Traced]") -> list[Any]:
        """Of these numbers, each in the shape of its input."""
        adjoints, waiting = {self: np.ones_like(self.plain)}, [self]
        while waiting:
            later = waiting.pop()
            for source, slope in later._sources:
                share = adjoints[later] if slope is None else adjoints[later] * slope
                share = share.sum(0) if jets.value_of(share).ndim > source.plain.ndim else share
                if source not in adjoints:
                    waiting.append(source)
                adjoints[source] = adjoints[source] + share if source in adjoints else share
            waiting.sort(key=lambda one: one._serial)
        return [adjoints[one] if one in adjoints else 0 * one.value for one in inputs]

    def sum(self, axis: int) -> "Traced":
        """Of the components of vectors, so the `axis` is 0."""
        return Traced(self.value.sum(axis), (self, np.ones((len(self.value), 1))))

    def exp(self) -> "Traced":
        value = jets.exp(self.value)
        return Traced(value, (self, value))

    def positive_part(self) -> "Traced":
        return self * (self.plain > 0)

    def __add__(self, other: Any) -> "Traced":
        if isinstance(other, Traced):
            return Traced(self.value + other.value, (self, None), (other, None))
        return Traced(self.value + other, (self, None))

    def __mul__(self, other: Any) -> "Traced":
        if isinstance(other, Traced):
            return Traced(self.value * other.value, (self, other.value), (other, self.value))
        return Traced(self.value * other, (self, other))

    def __pow__(self, power: float) -> "Traced":
        return Traced(self.value**power, (self, power * self.value ** (power - 1)))

    def __neg__(self) -> "Traced":
        return self * -1.0

    def __sub__(self, other: Any) -> "Traced":
        return self + -other

    def __rsub__(self, other: Any) -> "Traced":
        return -self + other

    def __truediv__(self, other: Any) -> "Traced":
        return self * other**-1.0

    def __rtruediv__(self, other: Any) -> "Traced":
        return self**-1.0 * other

    __radd__, __rmul__ = __add__, __mul__
