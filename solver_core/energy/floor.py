"""A level floor, as a one-sided spring under each vertex. It costs far less than contact, and leaves no gap."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import diags_array

from ..arrays import Floats
from ..mesh.measures import round_radius
from ..mesh.mesh_map import MeshMap
from .membrane import Membrane
from .terms import Energy, Hessian, Model, Term, Units

GIVE = 0.001  # of the radius of a sphere with the mesh's area: how far the loads press a spring in
REACH = 90  # times that: about as far as a vertex falls in a step


@dataclass(frozen=True, eq=False)
class Floor(Term):
    """The plane through `point` with the unit normal `up`."""

    point: Floats
    up: Floats

    def _energy(self, units: Units) -> "Springs":
        surface, give = units.start.surface, GIVE * round_radius(units.start.surface)
        return Springs(self.up, self.level(units), give, units.load / give, surface.barycentric_areas)

    def level(self, units: Units) -> float:
        return float(self.up @ units.point(self.point))


@dataclass(frozen=True, eq=False)
class Springs(Energy):
    """They stand `give` above the `level`, so that under their load they are flush with it."""

    up: Floats
    level: float
    give: float
    modulus: float
    areas: Floats  # (K,): that each stands for

    def gaps(self, membrane: Membrane) -> Floats:
        return self.up @ membrane.surface.positions - self.level - self.give

    def lifted(self, positions: Floats) -> Floats:
        """With what is under the floor on it."""
        return positions + self.up[:, None] * (self.level - self.up @ positions).clip(0)

    def value(self, membrane: Membrane) -> Floats:
        return 0.5 * self.modulus * self.areas * self.gaps(membrane).clip(max=0) ** 2

    def gradient(self, membrane: Membrane) -> Floats:
        return self.up[:, None] * (self.modulus * self.areas * self.gaps(membrane).clip(max=0))

    def hessian(self, membrane: Membrane, directions: Floats) -> Hessian:
        springs = self.modulus * self.areas * (self.gaps(membrane) < 0)
        return Hessian(diags_array(springs * (self.up @ directions) ** 2, format="csr"))

    def model(self, membrane: Membrane) -> Model:
        """Over a gap it is just so stiff that the load closes the gap, as a film that is squeezed out would be.

        So a step need not find out which vertices land.
        """
        gaps, facing = self.gaps(membrane).clip(0), (self.up @ membrane.normals).clip(max=0) ** 2
        springs = self.modulus * self.areas * self.give / (self.give + gaps) * np.exp(-gaps / (REACH * self.give))
        return Model(self.gradient(membrane), Hessian(diags_array(springs * facing, format="csr")))

    def carried(self, change: MeshMap) -> Energy:
        return replace(self, areas=change.new.barycentric_areas)
