"""Finds the solver, and loads it only when it is needed, as it brings scipy with it."""

from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def solver(module: str = "") -> Any:
    """`solver_core` or one of its modules. In the extension it is our sibling, and else at the top level."""
    parent = str(__package__).rpartition(".")[0]
    try:
        return import_module(".".join(filter(None, [parent, "solver_core", module])))
    except ImportError as error:
        raise Refusal(
            f"The solver cannot load ({error}). Install the zip made for this system and this Blender."
        ) from error


class Refusal(ValueError):
    """The add-on's own kind of the solver's `InputError`."""

    def __init__(self, message: str, vertices: ArrayLike = ()) -> None:
        super().__init__(message)
        self.vertices = np.asarray(vertices, np.intp)
