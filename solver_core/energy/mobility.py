"""How readily each place flows: its normal speed is its mobility times the force on it. At 0 it is frozen."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..keyed import Keyed, smoothstep, turning_times
from ..mesh.mesh_map import MeshMap
from .membrane import Membrane

RISE_STEPS = 6  # in which a front passes a place; with fewer it leaves ripples


class Mobility(ABC):
    @abstractmethod
    def at(self, membrane: Membrane, time: float) -> Floats:
        """(K,): for the step from this membrane to that time."""

    @abstractmethod
    def carried(self, change: MeshMap) -> "Mobility": ...

    @property
    def keys(self) -> Floats:
        """The times on which steps must end. After the last it does not depend on the time."""
        return np.zeros(0)


@dataclass(frozen=True, eq=False)
class PaintedMobility(Mobility):
    values: Keyed  # (T, K)

    @cached_property
    def keys(self) -> Floats:
        return turning_times(self.values)

    def at(self, membrane: Membrane, time: float) -> Floats:
        return self.values.at(0.5 * (membrane.time + time))

    def carried(self, change: MeshMap) -> Mobility:
        """What is frozen stays so up to its border, which interpolation alone would wear away."""
        values = self.values.values
        return PaintedMobility(
            Keyed(self.values.times, change.field(values) * (change.field(1.0 * (values > 0)) > 0.5))
        )


@dataclass(frozen=True, eq=False)
class Advancing(Mobility):
    """From its onset, each place takes the time `rise` to become as mobile as any."""

    onsets: Floats  # (K,)
    rise: float
    end: float  # of the last rise

    @property
    def keys(self) -> Floats:
        return np.linspace(0, self.end, 2 + round(RISE_STEPS * self.end / self.rise))[1:]

    def at(self, membrane: Membrane, time: float) -> Floats:
        """A flow smooths lengths that go with the fourth root of its time, and those are to grow evenly."""
        return smoothstep((0.5 * (membrane.time + time) - self.onsets) / self.rise) ** 2

    def carried(self, change: MeshMap) -> Mobility:
        return replace(self, onsets=change.field(self.onsets))
