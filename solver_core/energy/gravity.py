"""The weight of the material, which is that of the area at the start. It stays evenly spread as a part stretches."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from ..algebra.jets import dot
from ..arrays import Floats
from ..mesh.mesh_map import MeshMap
from .integrals import taut
from .membrane import Membrane
from .sums import SumEnergy, measures
from .terms import Energy, Model, Term, Units, checked_vector


@dataclass(frozen=True, eq=False)
class Gravity(Term):
    """Pulls on each unit of area, or of a curve's length, with `vector` (d,). Its unit is 1 / length³."""

    vector: ArrayLike

    def _energy(self, units: Units) -> Energy:
        surface = units.start.surface
        weight = units.scaled(checked_vector(self.vector, surface.dimension, "vector of Gravity"), 3, "gravity")
        return _Hanging(weight, surface.part_areas, weight @ surface.part_centres)


@dataclass(frozen=True, eq=False)
class _Hanging(SumEnergy):
    """The mass of each part, times how far its centre has sunk."""

    vector: Floats
    masses: Floats
    first_depths: Floats

    is_load = True

    def summands(self, membrane: Membrane, points: Any) -> list[Any]:
        areas = measures(points)
        return [areas, areas * dot(self.vector[:, None], points.sum(1)) / len(points)]

    def of_sums(self, membrane: Membrane, *sums: Any) -> Any:
        area, moment = sums
        return self.masses * (self.first_depths - moment / area)

    def model(self, membrane: Membrane) -> Model:
        """What hangs below pulls the rest taut."""
        surface, parts = membrane.surface, membrane.surface.topology.parts
        heights = self.vector @ (surface.part_centres[:, parts] - surface.positions)
        return Model(self.gradient(membrane), taut(membrane, (self.masses / surface.part_areas)[parts] * heights))

    def carried(self, change: MeshMap) -> Energy | None:
        return self if change.keeps_parts else None
