"""The part of the caller's shape that is too fine for the solved mesh.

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


class Detail:
    def __init__(self, tension: float = 0.0) -> None:
        """A `tension` σ adds σk² to the rates."""
        self._tension = tension
        self._bands: list[tuple[Floats, Floats]] = []  # offsets (d, K), and their rates (K,)
        self._recent: Floats = np.zeros(1)  # what the solved mesh just fails to hold, as it changes

    def add(self, offsets: Floats) -> None:
        """Take offsets that fade with the spacing of the solved mesh."""
        self._recent = self._recent + offsets

    def add_band(self, offsets: Floats, spacing: Floats) -> None:
        """Take offsets that a mesh of this edge length just fails to hold."""
        self._bands.append((offsets.astype(np.float32), self._rate(spacing).astype(np.float32)))

    def add_in_bands(self, own: Surface, offsets: Floats, spacing: Floats) -> None:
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
            self.add_band(offsets - coarser, np.minimum(0.6 * own.spacing * sqrt(sweeps), spacing))
            offsets, sweeps = coarser, 4 * sweeps
        self.add(offsets)

    def faded(self, duration: Floats | float, spacing: Floats) -> Floats:
        """The sum of all offsets after this much more time at each vertex, on a solved mesh of this edge length."""
        self._recent = self._recent * np.exp(-duration * self._rate(spacing))
        self._bands = [
            (offsets * np.exp(np.asarray(-duration, np.float32) * rates), rates)
            for offsets, rates in self._bands
            if (duration * rates).min() < GONE
        ]
        return sum((offsets for offsets, _ in self._bands), self._recent)

    def _rate(self, spacing: Floats) -> Floats:
        squares = (COARSEST_WAVE / spacing) ** 2
        return squares * (squares + self._tension)
