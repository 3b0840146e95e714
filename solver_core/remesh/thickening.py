"""Thickens foil, before it is first remeshed."""

import numpy as np

from ..arrays import Floats, Mask
from ..mesh.geometry import Surface


def thickened(surface: Surface, thickness: Floats, free: Mask) -> Surface:
    """Give closed parts that are thinner than a mesh can follow, such as foil, the `thickness` (K,)."""
    topology = surface.topology
    lacking = np.maximum(thickness - (2 * surface.part_volumes / surface.part_areas)[topology.parts], 0)
    lacking *= topology.closed_parts[topology.parts] * free * (surface.dimension == 3)
    if not lacking.any():
        return surface
    # Each vertex moves so that all of its cells rise alike, as far as one move can do that.
    normals = surface.cell_normals
    spread = topology.around_vertices((normals[:, None] * normals).reshape(9, -1)).T.reshape(-1, 3, 3)
    directions = np.linalg.solve(spread + 0.1 * np.eye(3), topology.around_vertices(normals).T[..., None])[..., 0]
    return surface.moved(0.5 * lacking * directions.T)
