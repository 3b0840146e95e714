"""From the world to the space in which an object flows."""

from typing import NamedTuple

import numpy as np
from bpy.types import Object

from ..core import Array, frontend
from .conversion import family


class Space(NamedTuple):
    """The solver's origin (3,) and axes (d, 3) in the world. They are orthonormal, unless the scale is animated."""

    origin: Array
    axes: Array

    @classmethod
    def of(cls, obj: Object, placement: "frontend.Placement") -> "Space":
        dimension = placement.vertices.shape[1]
        corners = in_world(family(obj)[0], placement.new_in_mesh(np.eye(dimension + 1, dimension)))
        return cls(corners[-1], corners[:-1] - corners[-1])

    def points(self, points: Array) -> Array:
        return (points - self.origin) @ np.linalg.pinv(self.axes)

    def in_world(self, points: Array) -> Array:
        return self.origin + points @ self.axes

    def vector(self, vector: Array) -> Array:
        """For a curve, the part that lies in its plane."""
        return self.axes @ vector


def in_world(obj: Object, points: Array) -> Array:
    matrix = np.array(obj.matrix_world, float)
    return points @ matrix[:3, :3].T + matrix[:3, 3]
