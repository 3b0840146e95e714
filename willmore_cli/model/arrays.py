"""Rows of unequal length, and rows that repeat. Indices have 64 bits, as numpy 1 on Windows would give 32."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def counting(count: int) -> Array:
    return np.arange(count, dtype=np.int64)


def starts_of(sizes: Array) -> Array:
    return np.cumsum(sizes, dtype=np.int64) - sizes


def spans(starts: Array, sizes: Array, step: int = 1) -> Array:
    """The ranges that begin at `starts` and have `sizes` entries, one after the other."""
    places = np.repeat(starts - step * starts_of(sizes), sizes)
    return places + step * counting(len(places))


@dataclass(frozen=True, eq=False)
class Ragged:
    values: Array  # row after row
    sizes: Array

    @classmethod
    def of(cls, rows: Array) -> "Ragged":
        return cls(rows.ravel(), np.full(len(rows), rows.shape[1] if rows.ndim > 1 else 1, np.int64))

    @classmethod
    def joined(cls, *parts: "Ragged") -> "Ragged":
        return cls(np.concatenate([part.values for part in parts]), np.concatenate([part.sizes for part in parts]))

    @classmethod
    def beside(cls, *parts: "Ragged") -> "Ragged":
        """Each row is the parts' rows, one after the other."""
        sizes = np.sum([part.sizes for part in parts], axis=0, dtype=np.int64)
        values, places = np.empty(sizes.sum(), np.result_type(*(part.values for part in parts))), starts_of(sizes)
        for part in parts:
            values[spans(places, part.sizes)] = part.values
            places += part.sizes
        return cls(values, sizes)

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, rows: Array | slice) -> "Ragged":
        return Ragged(self.values[self.places(rows)], self.sizes[rows])

    @cached_property
    def starts(self) -> Array:
        return starts_of(self.sizes)

    @cached_property
    def owners(self) -> Array:
        """The row of each value."""
        return np.repeat(counting(len(self)), self.sizes)

    def places(self, rows: Array | slice) -> Array:
        return spans(self.starts[rows], self.sizes[rows])

    def holding(self, values: Array) -> "Ragged":
        return Ragged(values, self.sizes)

    def after(self, skipped: Array | int) -> "Ragged":
        """Without the first values of each row."""
        sizes = np.maximum(self.sizes - skipped, 0)
        return Ragged(self.values[spans(self.starts + skipped, sizes)], sizes)

    def padded(self, width: int, fill: float = 0) -> Array:
        """(rows, width): short rows are filled, and long ones cut."""
        if (self.sizes == width).all():
            return self.values.reshape(len(self), width)
        rows, there = np.full((len(self), width), fill, self.values.dtype), np.arange(width) < self.sizes[:, None]
        rows[there] = self.values[spans(self.starts, np.minimum(self.sizes, width))]
        return rows


def distinct(*columns: Array) -> tuple[Array, Array]:
    """The first of each set of equal rows, in their order, and for each row the number of its set.

    Rows are compared by a hash of 64 bits, as sorting whole rows takes several times as long.
    """
    keys = np.zeros(len(columns[0]), np.uint64)
    for column in (column for block in columns for column in np.atleast_2d(block.T)):
        keys ^= (column.astype(float) + 0.0).view(np.uint64)  # the sum makes -0 into 0
        for _ in range(2):
            keys ^= keys >> np.uint64(32)
            keys *= np.uint64(0x9E3779B97F4A7C15)
    _, firsts, sets = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return firsts[order], np.argsort(order)[sets]


def grouped(labels: Array, count: int = 0) -> list[Array]:
    """The rows of each label from 0 on, for at least `count` labels."""
    return np.split(np.argsort(labels, kind="stable"), starts_of(np.bincount(labels, minlength=count))[1:])


def unit(vectors: Array, fallback: Any = (0.0, 0.0, 1.0)) -> Array:
    lengths = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))[..., None]
    usable = (lengths > 0) & (lengths < np.inf)
    return np.where(usable, vectors / np.where(usable, lengths, 1), fallback)


def summed(labels: Array, vectors: Array, count: int) -> Array:
    return np.column_stack([np.bincount(labels, component, count) for component in vectors.T])
