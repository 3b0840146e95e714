"""The weight of what a shape encloses, which acts on it as a hydrostatic pressure."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import diags_array

from ..algebra.jets import dot
from ..arrays import Floats, unit
from .membrane import Membrane
from .sums import SumEnergy, area_vectors
from .terms import Energy, Hessian, Model, Term, Units, checked_vector


@dataclass(frozen=True, eq=False)
class Weight(Term):
    """Pulls on each unit of the enclosed volume with `vector` (d,). Its unit is 1 / length⁴.

    Its pressure is zero at the height of the start's centre, which only matters while the volume is free.
    """

    vector: ArrayLike

    def _energy(self, units: Units) -> Energy:
        surface = units.start.surface
        vector = units.scaled(checked_vector(self.vector, surface.dimension, "vector of Weight"), 4, "weight")
        up, centre = -unit(vector), np.average(surface.part_centres, axis=1, weights=surface.part_areas)
        return _Hydrostatic(up, float(up @ centre), float(-up @ vector))


@dataclass(frozen=True, eq=False)
class _Hydrostatic(SumEnergy):
    """∫wh over the inside, for the height h over `level`. That is the flux of ½wh² `up` through the surface."""

    up: Floats
    level: float
    weight: float

    is_load = True

    def summands(self, membrane: Membrane, points: Any) -> list[Any]:
        heights, corners = dot(self.up[:, None, None], points) - self.level, len(points)
        total = heights.sum(0)
        mean_squares = (dot(heights, heights) + total * total) / (corners * (corners + 1))
        return [dot(self.up[:, None], area_vectors(points)) * mean_squares]

    def of_sums(self, membrane: Membrane, *sums: Any) -> Any:
        return 0.5 * self.weight * sums[0]

    def model(self, membrane: Membrane) -> Model:
        return Model(self.gradient(membrane), levelling(membrane, self.weight * self.up[:, None]))


def levelling(membrane: Membrane, slopes: Floats) -> Hessian:
    """What draws a surface back to its level, where its potential has the gradient `slopes` (d, K)."""
    springs = (slopes * membrane.normals).sum(axis=0).clip(0) * membrane.surface.voronoi_areas
    return Hessian(diags_array(springs, format="csr"))
