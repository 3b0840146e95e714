"""The part of the caller's shape that is too fine for the working mesh.

So small a wave, of wave number k, fades as exp(-k⁴t) whatever the large shape does. The detail is
split into bands an octave apart, and each fades at its own rate.
"""

from math import sqrt

import numpy as np

from ..arrays import Floats
from ..mesh.geometry import Surface

COARSEST_WAVE = 2.0  # the wave number of what a mesh just fails to hold, in 1 / edge length
MOST_SWEEPS = 64  # each band costs four times the last, and wider ones are nearly held by the mesh
GONE = 30.0  # the exponent at which a band is dropped


def fading_rate(spacing: Floats) -> Floats:
    """Of what a mesh of this edge length just fails to hold."""
    return (COARSEST_WAVE / spacing) ** 4


class Detail:
    def __init__(self) -> None:
        self._bands: list[tuple[Floats, Floats, float]] = []  # offsets (d, K), rates (K,), and when they were whole

    def add(self, offsets: Floats, spacing: Floats, time: float) -> None:
        """Take offsets that a mesh of this edge length just fails to hold."""
        self._bands.append((offsets.astype(np.float32), fading_rate(spacing).astype(np.float32), time))

    def add_in_bands(self, own: Surface, offsets: Floats, spacing: Floats, time: float) -> None:
        """Take offsets of every width, from the edges of the caller's `own` mesh up to `spacing`."""
        # A sweep takes a wave down by k²h²/6, so n sweeps take out the waves of kh > √(6 / n).
        topology, sweeps = own.topology, 1
        averaging = topology.adjacency.multiply(2 / 3 / topology.valences[:, None]).tocsr().astype(np.float32)

        def blur(values: Floats, count: int) -> Floats:
            for _ in range(count):
                values = values / 3 + averaging @ values
            return values

        blurred, done = np.ascontiguousarray(offsets.T, np.float32), 0
        while 2 * sweeps <= MOST_SWEEPS and np.median(own.spacing * sqrt(sweeps) / spacing) < 1:
            once = blur(blurred, sweeps - done)
            blurred, done = blur(once, sweeps), 2 * sweeps
            coarser = (2 * once - blurred).T  # a filter of fourth order, like the flow
            self.add(offsets - coarser, np.minimum(0.6 * own.spacing * sqrt(sweeps), spacing), time)
            offsets, sweeps = coarser, 4 * sweeps
        self.add(offsets, spacing, time)

    def at(self, time: float) -> Floats | float:
        self._bands = [band for band in self._bands if band[1].min() * (time - band[2]) < GONE]
        return sum((offsets * np.exp(rates * np.float32(start - time)) for offsets, rates, start in self._bands), 0.0)
