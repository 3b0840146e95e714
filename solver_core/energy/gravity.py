"""The weight of the material, which is that of the area at the start."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import is_number
from ..errors import InputError
from .forces import Pulling
from .terms import Law, Scene, Term


@dataclass(frozen=True, eq=False)
class Gravity(Law):
    """Pulls on each unit of area, or of a curve's length, with `vector` (d,). Its unit is 1 / length³."""

    vector: ArrayLike

    def _term(self, scene: Scene) -> Term:
        surface, vector = scene.start.surface, np.asarray(self.vector, object)
        if vector.shape != (surface.dimension,) or not all(map(is_number, vector)):
            raise InputError(f"vector of Gravity is {self.vector!r}. Give {surface.dimension} finite numbers.")
        weight = scene.scaled(vector.astype(float), 3, "gravity")
        return Pulling(np.outer(weight, surface.barycentric_areas * ~scene.start.fixed), surface)
