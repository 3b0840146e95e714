"""Arrays that carry their first and second derivatives through arithmetic: automatic differentiation, forward.

A formula that is written once, with the functions here, gives a value for arrays and all three for jets.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ..arrays import Floats


@dataclass(frozen=True)
class Jet:
    """Values (...), with their derivatives by m variables. Indices count from the front."""

    value: Floats
    first: Floats  # (..., m)
    second: Floats | None = None  # (..., m, m), where it is asked for

    __array_ufunc__ = None  # so that an array on the left leaves the operation to the jet

    @classmethod
    def linear(cls, value: Floats, first: Floats, order: int) -> "Jet":
        """What is linear in the variables, with derivatives up to this order."""
        first = np.broadcast_to(first, (*value.shape, first.shape[-1]))
        return cls(value, first, np.broadcast_to(0.0, (*first.shape, first.shape[-1])) if order > 1 else None)

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, index: Any) -> "Jet":
        return Jet(self.value[index], self.first[index], None if self.second is None else self.second[index])

    def sum(self, axis: int) -> "Jet":
        axis %= self.value.ndim
        return Jet(self.value.sum(axis), self.first.sum(axis), None if self.second is None else self.second.sum(axis))

    def __add__(self, other: Any) -> "Jet":
        if not isinstance(other, Jet):
            return _chained(self.value + other, [(self, np.ones_like(self.value + other))])
        second = None if self.second is None else self.second + other.second
        return Jet(self.value + other.value, self.first + other.first, second)

    def __mul__(self, other: Any) -> "Jet":
        if not isinstance(other, Jet):
            return _chained(self.value * other, [(self, np.asarray(other))])
        return _chained(self.value * other.value, [(self, other.value), (other, self.value)], [(self, other, 2.0)])

    def __pow__(self, power: float) -> "Jet":
        if power == 1:
            return self
        curvature = 0.0 if self.second is None else power * (power - 1) * self.value ** (power - 2)
        return _chained(self.value**power, [(self, power * self.value ** (power - 1))], [(self, self, curvature)])

    def __neg__(self) -> "Jet":
        return self * -1.0

    def __sub__(self, other: Any) -> "Jet":
        if not isinstance(other, Jet):
            return self + -other
        second = None if self.second is None else self.second - other.second
        return Jet(self.value - other.value, self.first - other.first, second)

    def __rsub__(self, other: Any) -> "Jet":
        return -self + other

    def __truediv__(self, other: Any) -> "Jet":
        return self * other**-1.0

    def __rtruediv__(self, other: Any) -> "Jet":
        return self**-1.0 * other

    __radd__, __rmul__ = __add__, __mul__


def _chained(
    value: Floats, slopes: Sequence[tuple[Jet, Floats]], curvatures: Sequence[tuple[Jet, Jet, Floats | float]] = ()
) -> Jet:
    """The chain rule, from a function's derivatives by its arguments. A mixed second one is given doubled."""
    first = reduce(np.add, [slope[..., None] * jet.first for jet, slope in slopes])
    if slopes[0][0].second is None:
        return Jet(value, first)
    second = reduce(np.add, [slope[..., None, None] * jet.second for jet, slope in slopes])
    for one, other, curvature in curvatures:
        outer = 0.5 * np.asarray(curvature)[..., None, None] * one.first[..., :, None] * other.first[..., None, :]
        second = second + outer + outer.swapaxes(-1, -2)
    return Jet(value, first, second)


def value_of(values: Any) -> Floats:
    return values.value if isinstance(values, Jet) else values


def dot(first: Any, second: Any) -> Any:
    return (first * second).sum(0)


def norm(vectors: Any) -> Any:
    return dot(vectors, vectors) ** 0.5


def cross(first: Any, second: Any) -> Any:
    following, last = [1, 2, 0], [2, 0, 1]
    return first[following] * second[last] - first[last] * second[following]


def exp(x: Any) -> Any:
    if not isinstance(x, Jet):
        return np.exp(x)
    value = np.exp(x.value)
    return _chained(value, [(x, value)], [(x, x, value)])


def log(x: Any) -> Any:
    if not isinstance(x, Jet):
        return np.log(x)
    return _chained(np.log(x.value), [(x, 1 / x.value)], [(x, x, -1 / x.value**2)])


def arctan2(y: Any, x: Any) -> Any:
    if not isinstance(y, Jet):
        return np.arctan2(y, x)
    by_y, by_x = np.array([x.value, -y.value]) / (x.value**2 + y.value**2)
    curvatures = [(y, y, 2 * by_x * by_y), (x, x, -2 * by_x * by_y), (x, y, 2 * (by_x**2 - by_y**2))]
    return _chained(np.arctan2(y.value, x.value), [(y, by_y), (x, by_x)], curvatures)
