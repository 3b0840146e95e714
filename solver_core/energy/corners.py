"""What a cell's corner adds to the geometry of its vertex. The `points` (d, corners, n) begin with that vertex."""

from typing import Any

import numpy as np

from ..algebra import jets
from ..arrays import Indices
from ..mesh.topology import Topology


def corner_stencils(topology: Topology) -> Indices:
    """(corners, corners × J), in the order of `cells.ravel()`."""
    return np.hstack([np.roll(topology.cells, -corner, axis=0) for corner in range(topology.dimension)])


def corner_areas(points: Any) -> tuple[Any, Any]:
    """The Voronoi and the barycentric one."""
    left = points[:, 1] - points[:, 0]
    if len(points) == 2:
        return (jets.norm(left) / 2,) * 2
    right, across = points[:, 2] - points[:, 0], points[:, 2] - points[:, 1]
    left2, right2, across2 = (jets.dot(side, side) for side in (left, right, across))
    doubled = jets.norm(jets.cross(left, right))
    return (across2 * (left2 + right2) - (left2 - right2) ** 2) / (16 * doubled), doubled / 6


def corner_pulls(points: Any) -> Any:
    """(d, n): the gradient of the cell's measure."""
    left = points[:, 1] - points[:, 0]
    if len(points) == 2:
        return -left / jets.norm(left)
    normals = jets.cross(left, points[:, 2] - points[:, 0])
    return jets.cross(normals, points[:, 2] - points[:, 1]) / (2 * jets.norm(normals))


def corner_normals(points: Any, topology: Topology, corners: Indices | slice = slice(None)) -> Any:
    """(d, n): the terms of Max's sum, for these `corners` of all."""
    first = points[:, 1] - points[:, 0]
    if len(points) == 2:  # a segment's second corner looks back along it
        signs = np.repeat([1.0, -1.0], topology.cell_count)[corners]
        return first[[1, 0]] * np.array([-signs, signs]) / jets.dot(first, first)
    second = points[:, 2] - points[:, 0]
    return 0.5 * jets.cross(first, second) / (jets.dot(first, first) * jets.dot(second, second))
