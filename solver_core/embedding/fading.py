"""Weights blend each frame with the start. Such a blend of two shapes has less volume than either."""

import numpy as np

from ..arrays import TINY, Floats, Indices, Mask, dot, sum_by
from ..mesh.geometry import Surface


class FadedVolumes:
    def __init__(self, start: Surface, weights: Floats, bodies: Indices, closed: Mask) -> None:
        """Each vertex has a weight and a body. Only the `closed` bodies have a volume."""
        self._start, self._weights, self._bodies, self._closed = start, weights, bodies, closed
        self._shares = self._means(weights)
        self._first = self._volumes(start)

    def restored(self, positions: Floats) -> Floats:
        """A frame, with each body scaled so that the blend's volume is the blend of the volumes."""
        start, weights, bodies = self._start, self._weights, self._bodies
        targets = self._first + self._shares * (self._volumes(Surface(start.topology, positions)) - self._first)
        outward = positions - self._means(positions)[:, bodies]
        for _ in range(3):  # of Newton's method
            blend = start.moved(weights * (positions - start.positions))
            slopes = self._sums(weights * dot(outward, blend.weighted_normals))
            growth = np.where(self._closed & (slopes > 0), (targets - self._volumes(blend)) / (slopes + TINY), 0)
            positions = positions + growth.clip(-0.5, 0.5)[bodies] * outward
        return positions

    def _sums(self, values: Floats) -> Floats:
        return sum_by(self._bodies, values, len(self._closed))

    def _means(self, values: Floats) -> Floats:
        areas = self._start.barycentric_areas
        return self._sums(values * areas) / (self._sums(areas) + TINY)

    def _volumes(self, surface: Surface) -> Floats:
        offsets = surface.positions - self._means(surface.positions)[:, self._bodies]
        return self._sums(dot(offsets, surface.weighted_normals)) / 3
