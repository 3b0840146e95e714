"""A spontaneous curvature that changes in time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..keyed import Keyed, turning_times
from .membrane import Membrane


@dataclass(frozen=True, eq=False)
class KeyedCurvature:
    values: Keyed  # (T, K), at the vertices of the start

    @cached_property
    def keys(self) -> Floats:
        return turning_times(self.values)

    @property
    def is_painted(self) -> bool:
        return bool(np.ptp(self.values.values, axis=1).any())

    def applied(self, membrane: Membrane, time: float) -> Membrane:
        values, material = self.values.at(time), membrane.material
        if material is None:
            return replace(membrane, spontaneous_curvature=np.full(len(membrane.fixed), values[0]))
        paint = material.paint + material.origins.interpolated(material.start.topology, values - material.first_paint)
        return replace(
            membrane, spontaneous_curvature=paint, material=replace(material, first_paint=values, paint=paint)
        )
