"""A surface tension: the energy σA."""

from dataclasses import dataclass

from .integrals import Area
from .terms import Energy, Term, Units


@dataclass(frozen=True)
class Tension(Term):
    """Adds `sigma` times the area to the energy, or times the length of a curve. Its unit is 1 / length²."""

    sigma: float

    def __post_init__(self) -> None:
        self._require_numbers("sigma")

    def _energy(self, units: Units) -> Energy:
        return Area(units.scaled(float(self.sigma), 2, "tension"))
