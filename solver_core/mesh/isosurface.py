"""The surface on which a field on a grid is zero, by surface nets (Gibson, 1998): a vertex for each cube."""

from functools import cache
from itertools import product

import numpy as np

from ..arrays import Floats, Indices, Mask, components, norm, sum_by
from .geometry import Surface
from .topology import Topology

CORNERS = np.array(list(product((0, 1), repeat=3)))
MARGIN = 0.05  # of an edge, which keeps the triangles near a node from vanishing


def isosurface(field: Floats) -> Surface:
    """A closed manifold, in the grid's coordinates. The field is positive inside, and negative near the walls."""
    strides, values = np.array([field.shape[1] * field.shape[2], field.shape[2], 1]), field.ravel()
    inside, quads, points = _well_composed(values > 0, CORNERS @ strides), [], []
    for axis, stride in enumerate(strides):
        nodes = np.flatnonzero(inside[:-stride] != inside[stride:])
        ends = np.abs(values[[nodes, nodes + stride]])
        crossings = np.array(np.unravel_index(nodes, field.shape), float)
        crossings[axis] += (ends[0] / ends.sum(axis=0)).clip(MARGIN, 1 - MARGIN)
        first, second = strides[(axis + 1) % 3], strides[(axis + 2) % 3]
        around = nodes - np.array([[0], [first], [first + second], [second]])
        quads.append(np.where(inside[nodes], around, around[::-1]))
        points.append(crossings)
    cubes, corners = np.unique(np.hstack(quads).ravel(), return_inverse=True)
    positions = sum_by(corners, np.tile(np.hstack(points), 4), len(cubes)) / np.bincount(corners)
    corners = corners.reshape(4, -1)
    diagonals = norm(positions[:, corners[:2]] - positions[:, corners[2:]])
    corners = np.where(diagonals[0] <= diagonals[1], corners, np.roll(corners, 1, axis=0))
    return Surface(Topology(np.hstack([corners[[0, 1, 2]], corners[[0, 2, 3]]]), len(cubes)), positions)


def _well_composed(inside: Mask, steps: Indices) -> Mask:
    """Fill each cube in which the surface would touch itself. The `steps` lead from its first node to its corners."""
    while True:
        count = len(inside) - steps[-1]
        codes = sum(inside[step : step + count].view(np.uint8) << np.uint8(bit) for bit, step in enumerate(steps))
        cubes = np.flatnonzero(_ambiguous().take(codes))
        if len(cubes) == 0:
            return inside
        nodes = cubes[:, None] + steps
        # Only the box around its inner corners, or the filling could spread to the walls.
        filled = (inside[nodes][:, None, :, None] & (CORNERS[:, None] == CORNERS)).any(axis=2).all(axis=2)
        inside[nodes[filled]] = True


@cache
def _ambiguous() -> Mask:
    """For each set of a cube's corners, as bits: whether they, or the others, fall apart along its edges."""
    starts, ends = np.nonzero(np.abs(CORNERS[:, None] - CORNERS).sum(axis=2) == 1)
    codes, edges = np.nonzero((np.arange(256)[:, None] >> starts & 1) == (np.arange(256)[:, None] >> ends & 1))
    labels = np.sort(components(8 * codes + starts[edges], 8 * codes + ends[edges], 8 * 256).reshape(256, 8))
    return np.count_nonzero(np.diff(labels), axis=1) > 1
