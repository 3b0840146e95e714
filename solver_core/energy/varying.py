"""An energy whose numbers are keyed."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats, Mask
from ..keyed import Keyed, turning_times
from ..mesh.mesh_map import MeshMap
from .membrane import Membrane
from .terms import Energy, Hessian, Model, Term, Units


def energy_of(term: Term, units: Units) -> Energy:
    """A term need not know of time: its energy is made at each key, and what those differ in is interpolated."""
    times = term._key_times()
    if not times.size:
        return term._energy(units)
    energies: Sequence[Any] = term._energies([term._at(time) for time in times], units)
    first, changing = energies[0], {}
    for field in fields(first):
        values = [getattr(energy, field.name) for energy in energies]
        if isinstance(values[0], float | np.ndarray) and not all(np.array_equal(values[0], one) for one in values):
            changing[field.name] = Keyed(times / units.time_unit, values)
    return Varying(first, changing) if changing else first


@dataclass(frozen=True, eq=False)
class Varying(Energy):
    energy: Any  # a dataclass
    changing: dict[str, Keyed]  # some of its fields

    def __post_init__(self) -> None:
        kinds = {name: getattr(self.energy, name) for name in ("is_load", "is_material")}
        vars(self).update(kinds, driven_until=float(self.keys.max(initial=0)))

    @cached_property
    def keys(self) -> Floats:
        return np.concatenate([turning_times(keyed) for keyed in self.changing.values()])

    def at(self, time: float) -> Energy:
        return replace(self.energy, **{name: keyed.at(time) for name, keyed in self.changing.items()})

    def value(self, membrane: Membrane) -> Floats:
        return self.at(membrane.time).value(membrane)

    def gradient(self, membrane: Membrane) -> Floats:
        return self.at(membrane.time).gradient(membrane)

    def hessian(self, membrane: Membrane, directions: Floats) -> Hessian:
        return self.at(membrane.time).hessian(membrane, directions)

    def model(self, membrane: Membrane) -> Model:
        return self.at(membrane.time).model(membrane)

    def supports(self, membrane: Membrane) -> Mask:
        return self.at(membrane.time).supports(membrane)

    def carried(self, change: MeshMap) -> Energy | None:
        energy = self.energy.carried(change)
        return energy and replace(self, energy=energy)
