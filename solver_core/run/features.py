"""The caller's soft weights, mobility and sharp edges, checked."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Indices
from ..errors import InputError
from ..keyed import Keyed, converted
from .settings import checked_field, checked_indices, is_number


def checked_weights(weights: ArrayLike, count: int) -> Floats:
    """(K,)"""
    weights = checked_field(weights, count, "weights")
    if weights.min() < 0 or weights.max() > 1:
        raise InputError("weights must lie between 0 and 1. Clip them.", np.flatnonzero((weights < 0) | (weights > 1)))
    return weights


def checked_mobility(mobility: ArrayLike | Keyed, count: int) -> Keyed:
    """Of the shape (K,)."""
    keyed = converted(mobility, lambda values: checked_field(values, count, "mobility"), 1.0)
    if keyed.values.min() < 0:
        raise InputError("mobility is negative. Give 0 where nothing is to move.", np.nonzero(keyed.values < 0)[1])
    if not 1e-12 < keyed.values.max() < 1e12:
        raise InputError(f"The largest mobility is {keyed.values.max():.3g}. Give about 1 where the shape is to flow.")
    return keyed


def checked_sharp(sharp: ArrayLike, count: int, dimension: int) -> Indices:
    """(2, n). The corners of a curve become edges from a vertex to itself."""
    sharp = checked_indices(sharp, count, "sharp")
    if sharp.size == 0 or (dimension == 2 and sharp.ndim == 1):
        return np.tile(sharp.ravel(), (2, 1))
    if dimension == 2 or sharp.ndim != 2 or sharp.shape[1] != 2:
        wanted = "the corners of a curve as (n,)" if dimension == 2 else "edges by their two vertices, as (n, 2)"
        raise InputError(f"sharp has the shape {sharp.shape}. Give {wanted}.")
    return sharp.T


def checked_angle(angle: float) -> float:
    """In radians, from degrees."""
    if not (is_number(angle) and 0 < angle <= 180):
        raise InputError(f"sharp_angle is {angle!r}. Give degrees above 0 and up to 180, or None.")
    return float(np.radians(angle))
