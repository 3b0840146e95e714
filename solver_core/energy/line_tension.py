"""A line tension: the energy γL of the free rims and the borders between phases."""

from dataclasses import dataclass
from typing import Any

from ..algebra.jets import norm
from ..arrays import Floats, Indices
from ..errors import InputError
from ..keyed import Keyed, each_value
from .membrane import Membrane
from .sums import SumEnergy
from .terms import Energy, Model, Term, Units


@dataclass(frozen=True)
class LineTension(Term):
    """Adds `gamma` times the length of the free rims and of the borders between phases. Its unit is 1 / length."""

    gamma: float | Keyed

    def __post_init__(self) -> None:
        self._require_numbers("gamma")
        if min(each_value(self.gamma)) < 0:
            raise InputError(
                f"gamma of LineTension is {self.gamma!r}, so a line would grow without end. Give 0 or more."
            )

    def _energy(self, units: Units) -> Energy:
        if units.start.surface.dimension == 2:
            raise InputError("The ends and borders of a curve are points, so LineTension needs a surface.")
        if not units.start.line_edges.any():
            raise InputError(
                "LineTension acts on free rims and on borders between phases, and the mesh has neither. "
                "Give free or phases, of which none may cover a whole part."
            )
        return _Length(float(units.scaled(self.gamma, 1, "line tension")))


@dataclass(frozen=True)
class _Length(SumEnergy):
    gamma: float

    def __post_init__(self) -> None:
        vars(self)["tightens_lines"] = self.gamma > 0

    def stencils(self, membrane: Membrane) -> Indices:
        return membrane.surface.topology.edges[:, membrane.line_edges]

    def summands(self, membrane: Membrane, points: Any) -> list[Any]:
        return [norm(points[:, 1] - points[:, 0])]

    def of_sums(self, membrane: Membrane, *sums: Any) -> Any:
        return self.gamma * sums[0]

    def value(self, membrane: Membrane) -> Floats:
        return self.gamma * membrane.line_lengths

    def model(self, membrane: Membrane) -> Model:
        """The length is convex."""
        return Model(self.gradient(membrane), self.hessian(membrane, membrane.frames)._replace(rows=None))
