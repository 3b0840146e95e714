"""The number that changes along a branch: from its name to the keywords at a value."""

import re
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import is_number
from ..energy.handles import Handle
from ..errors import InputError
from .settings import KEYWORDS, checked_indices, checked_vectors

Parameter = str | Callable[[float], dict[str, Any]]

NUMBERS = [
    name
    for name in ("reduced_volume", "area", "volume", "spontaneous_curvature", "rigidity", "gaussian_modulus")
    if name in KEYWORDS
]


def varied(parameter: Parameter, keywords: dict[str, Any], vertices: ArrayLike) -> Callable[[float], dict[str, Any]]:
    """A number is set to the value, and an array is multiplied by it. For a handle, that is its displacement."""
    if callable(parameter):
        return lambda value: keywords | parameter(value)
    if parameter in NUMBERS:
        return lambda value: keywords | {parameter: _changed(keywords.get(parameter), value)}
    match = (
        re.fullmatch(r"(terms|handles|phases)\[(\d{1,9})]\.(\w+)", parameter) if isinstance(parameter, str) else None
    )
    if not match:
        raise InputError(
            f"parameter is {parameter!r}. Give one of {', '.join(NUMBERS)}, a field such as "
            '"terms[0].sigma" or "handles[0].positions", or a function from the value to keywords.'
        )
    group, number, name = match[1], int(match[2]), match[3]
    items = list(keywords.get(group, ()))
    if number >= len(items):
        raise InputError(f"parameter is {parameter!r}, but {group} has only {len(items)}. Count them from 0.")
    item = items[number]
    names = [field.name for field in fields(item) if "indices" not in field.name and field.name != "obstacles"]
    if name not in names:
        raise InputError(f"parameter is {parameter!r}. Of a {type(item).__name__}, choose {' or '.join(names)}.")

    def at(value: float) -> dict[str, Any]:
        new = _led(item, value, vertices) if isinstance(item, Handle) else _changed(getattr(item, name), value)
        return keywords | {group: [*items[:number], replace(item, **{name: new}), *items[number + 1 :]]}

    return at


def _changed(given: Any, value: float) -> Any:
    if given is None or isinstance(given, str) or is_number(given):
        return value
    try:
        return value * np.asarray(given, float)
    except (TypeError, ValueError):
        raise InputError(f"A branch cannot multiply this {type(given).__name__}. Give a number or an array.") from None


def _led(handle: Any, value: float, vertices: Any) -> Any:
    own = np.asarray(vertices, float)[checked_indices(handle.indices, len(vertices), "indices").ravel()]
    return own + value * (checked_vectors(handle.positions, own.shape, "positions") - own)
