"""What a liquid lies on: a floor, and obstacles that may move."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Floats
from .floor import Floor
from .obstacles import placed
from .terms import Units

TRACING_STEPS = 12  # each goes down by the distance to the ground, which over a slope of 60° halves it


class Ground:
    def __init__(self, floor: Floor, obstacles: Sequence[tuple[Any, Any]], units: Units) -> None:
        self.up, self._level = floor.up, floor.level(units)
        self._obstacles, self._paths = placed(obstacles, units, 0.0)
        self.still_from = max((float(path.times[-1]) for path in self._paths), default=0.0)

    def distances(self, points: Floats, time: float) -> Floats:
        """(n,): negative under the floor."""
        heights = self.up @ points - self._level
        if self._obstacles is None:
            return heights
        tree = self._obstacles.tree
        if self.still_from > 0:
            tree = tree.at(np.hstack([path.at(time) for path in self._paths]))
        return np.minimum(heights, tree.closest_points(points, heights.clip(0)).distances)

    def levels(self, points: Floats) -> Floats:
        """(n,): at which these points would land at the start."""
        for _ in range(TRACING_STEPS):
            points = points - self.up[:, None] * self.distances(points, 0.0)
        return self.up @ points
