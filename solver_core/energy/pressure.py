"""A difference of pressure across the surface: the energy -pV."""

from dataclasses import dataclass

from .integrals import Volume
from .terms import Energy, Term, Units


@dataclass(frozen=True)
class Pressure(Term):
    """Adds -`p` times the volume to the energy, so a positive one pushes along the normal. Its unit is 1 / length³."""

    p: float

    def __post_init__(self) -> None:
        self._require_numbers("p")

    def _energy(self, units: Units) -> Energy:
        return Volume(-units.scaled(float(self.p), 3, "pressure"))
