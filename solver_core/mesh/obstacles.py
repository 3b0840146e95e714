"""The nearest points of fixed cells, which need be neither a manifold nor oriented."""

import numpy as np

from ..arrays import Floats, Indices
from .bvh import BVH
from .geometry import Surface
from .pieces import joined


class Obstacles:
    def __init__(self, meshes: list[Surface], spacing: float) -> None:
        self.surface = joined(meshes)
        self.owners = np.repeat(np.arange(len(meshes)), [mesh.topology.cell_count for mesh in meshes])
        self.tree, self._spacing = BVH.of(self.surface), spacing

    def nearest(self, points: Floats, reach: float) -> tuple[Indices, Floats, Indices]:
        """Which of the points (d, n) have a cell within reach, the nearest point on it, and its owner."""
        found = self.tree.closest_points(points, reach + self._spacing)
        near = np.flatnonzero(found.cells >= 0)
        return near, self.tree.points(found)[:, near], self.owners[found.cells[near]]
