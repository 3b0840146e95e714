"""The area-difference elasticity of a bilayer (Miao, Seifert, Wortis and Döbereiner, 1994).

Leaflets that are D apart differ in area by ΔA = -D∫ϰ. At a bending rigidity of 1, the energy of a part is

    απ (ΔA - ΔA₀)² / (2AD²) = 8π²α (Δa - Δa₀)²,

where the reduced difference Δa = -∫ϰ / (4√(πA)) is 1 for a sphere. On a polyhedron, -∫ϰ is the sum over the
edges of the length times the angle by which the faces turn.
"""

from dataclasses import dataclass
from math import pi
from typing import Any

import numpy as np

from ..algebra.jets import arctan2, cross, dot, norm
from ..arrays import Indices
from ..errors import InputError
from ..keyed import each_value
from .membrane import Membrane
from .sums import SumEnergy, area_vectors
from .terms import Energy, Term, Units


@dataclass(frozen=True)
class AreaDifference(Term):
    """Adds 8π²α (Δa - Δa₀)² for each part, with α the `stiffness` and Δa₀ `preferred`. A sphere has Δa = 1."""

    stiffness: float
    preferred: float

    def __post_init__(self) -> None:
        self._require_numbers("stiffness", "preferred")
        if min(each_value(self.stiffness)) < 0:
            raise InputError(f"stiffness of AreaDifference is {self.stiffness!r}. Give at least 0; lipids have 1.4.")

    def _energy(self, units: Units) -> Energy:
        if units.start.surface.dimension == 2:
            raise InputError("A curve's ∫ϰ is the angle that it turns by, so AreaDifference needs a surface.")
        ratios = np.array([self.stiffness, self.preferred], float)  # α is a share of the rigidity already
        stiffness, preferred = units._replace(rigidity=1.0).scaled(ratios, 0, "area difference")
        return _Bilayer(8 * pi**2 * stiffness, preferred)


@dataclass(frozen=True)
class _Bilayer(SumEnergy):
    modulus: float
    preferred: float

    def stencils(self, membrane: Membrane) -> Indices:
        """Each edge's start and end, and the corners to its left and right. On a rim these two are the same."""
        topology = membrane.surface.topology
        return np.vstack([topology.edges, topology.cells.ravel()[topology.edge_sides]])

    def summands(self, membrane: Membrane, points: Any) -> list[Any]:
        inner = 1.0 * ~membrane.surface.topology.rim_edges
        edge, left = points[:, 1] - points[:, 0], area_vectors(points)
        right, length = (2 * inner - 1) * area_vectors(points[:, [1, 0, 3]]), norm(edge)
        turn = arctan2(dot(cross(left, right), edge) / length, dot(left, right))
        return [length * turn, (norm(left) + inner * norm(right)) / 3]

    def of_sums(self, membrane: Membrane, *sums: Any) -> Any:
        total_curvature, area = sums
        return self.modulus * (total_curvature / (4 * (pi * area) ** 0.5) - self.preferred) ** 2
