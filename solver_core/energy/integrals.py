"""The area and the volume of each part, times a factor. They serve as energies and as constraints."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import diags_array

from ..algebra import forms
from ..algebra.jets import dot
from ..arrays import Floats
from .membrane import Membrane
from .sums import SumEnergy, area_vectors, measures
from .terms import Hessian, Model


@dataclass(frozen=True, eq=False)
class Integral(SumEnergy):
    """The surface has the sums and their gradients at hand, so only the Hessian takes the summands."""

    factors: Floats | float = 1.0  # for all parts, or for each

    is_load = True

    def of_sums(self, membrane: Membrane, *sums: Any) -> Any:
        return self.factors * sums[0]

    def _at_vertices(self, membrane: Membrane) -> Floats:
        topology = membrane.surface.topology
        return np.broadcast_to(self.factors, topology.part_count)[topology.parts]


class Area(Integral):
    stretches = True

    def summands(self, membrane: Membrane, points: Any) -> list[Any]:
        return [measures(points)]

    def sums(self, membrane: Membrane) -> Floats:
        return membrane.surface.part_areas[None]

    def gradient(self, membrane: Membrane) -> Floats:
        return self._at_vertices(membrane) * membrane.surface.area_gradient

    def model(self, membrane: Membrane) -> Model:
        return Model(self.gradient(membrane), taut(membrane, self._at_vertices(membrane)))


class Volume(Integral):
    def summands(self, membrane: Membrane, points: Any) -> list[Any]:
        surface = membrane.surface
        apexes = surface.part_apexes[:, surface.topology.cell_parts]
        return [dot(points[:, 0] - apexes, area_vectors(points)) / surface.dimension]

    def sums(self, membrane: Membrane) -> Floats:
        return membrane.surface.part_volumes[None]

    def gradient(self, membrane: Membrane) -> Floats:
        return self._at_vertices(membrane) * membrane.surface.weighted_normals

    def model(self, membrane: Membrane) -> Model:
        """The second variation is -∫ϰV²."""
        springs = np.maximum(-self._at_vertices(membrane) * membrane.curvature, 0) * membrane.surface.voronoi_areas
        return Model(self.gradient(membrane), Hessian(diags_array(springs, format="csr")))


def taut(membrane: Membrane, tensions: Floats) -> Hessian:
    """∫σ|∇V|², where the `tensions` (K,) are positive."""
    surface = membrane.surface
    in_cells = surface.at_corners(tensions).mean(axis=0).clip(0)
    return Hessian(membrane.pattern.matrix(forms.stiffness(membrane.pattern, surface, in_cells)))
