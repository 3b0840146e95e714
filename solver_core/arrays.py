"""Array types, and the vector algebra of arrays that keep their components first, as (d, n)."""

from collections.abc import Callable
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import graph_loops

Floats = NDArray[Any]
Indices = NDArray[Any]
Mask = NDArray[Any]

TINY = 1e-300  # keeps 0 / 0 at 0


class Sampled(np.ndarray[Any, Any]):
    """A field (K,) that remembers its `function` of the vertices (K, d), so that a refined mesh can sample it anew."""

    function: Callable[[Floats], Floats] | None = None  # an array that is computed from this one has none

    @classmethod
    def of(cls, function: Callable[[Floats], Floats], vertices: Floats) -> "Sampled":
        values = function(vertices).view(cls)
        values.function = function
        return values

    def __reduce__(self) -> tuple[Any, ...]:
        return np.ndarray.view, (np.asarray(self), Sampled), vars(self)

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state)


def dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("i...,i...->...", first, second)


def inner(first: Floats, second: Floats) -> float:
    return float(first.ravel() @ second.ravel())


def norm(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Floats) -> Floats:
    return vectors / (norm(vectors) + TINY)


def cross(first: Floats, second: Floats) -> Floats:
    product = np.empty(np.broadcast(first, second).shape, np.result_type(first, second))
    for axis, (i, j) in enumerate([(1, 2), (2, 0), (0, 1)]):
        np.multiply(first[i], second[j], out=product[axis])
        product[axis] -= first[j] * second[i]
    return product


def tangential_part(vectors: Floats, normals: Floats) -> Floats:
    return vectors - dot(vectors, normals) * normals


def limited(vectors: Floats, longest: Floats | float) -> Floats:
    return vectors * np.minimum(1, longest / (norm(vectors) + TINY))


def sum_by(labels: Indices, values: Floats, count: int) -> Floats:
    """Add up the values of each label. Values of one more dimension are vectors."""
    if values.ndim > labels.ndim:
        return np.array([sum_by(labels, component, count) for component in values])
    return np.bincount(labels.ravel(), values.ravel(), count)


def largest_by(labels: Indices, values: Floats, count: int) -> Floats:
    """The largest value of each label, or -inf."""
    largest = np.full(count, -np.inf)
    np.maximum.at(largest, labels, values)
    return largest


def mask_of(indices: Indices, count: int) -> Mask:
    mask = np.zeros(count, bool)
    mask[indices] = True
    return mask


def components(first: Indices, second: Indices, count: int) -> Indices:
    """Label `count` nodes by the connected component that the given links put them in."""
    return graph_loops.components(np.array([first.ravel(), second.ravel()], np.intp), count)


def pair_keys(first: Indices, second: Indices, count: int) -> Indices:
    """One integer for each unordered pair."""
    return np.minimum(first, second).astype(np.int64) * count + np.maximum(first, second)


def among(edges: Indices, others: Indices, count: int) -> Mask:
    """Which of the edges (2, n) are among the others, in either direction."""
    return np.isin(pair_keys(edges[0], edges[1], count), pair_keys(others[0], others[1], count))


def groups(keys: Indices) -> tuple[Indices, Indices, Indices]:
    """The order that sorts the keys, and where each run of equal keys starts in it, and its length."""
    order = graph_loops.sorting_order(np.ascontiguousarray(keys - keys.min(initial=0), np.intp))
    ordered = keys[order]
    starts = np.flatnonzero(np.concatenate([[len(keys) > 0], ordered[1:] != ordered[:-1]]))
    return order, starts, np.diff(starts, append=len(keys))


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and isfinite(value)
