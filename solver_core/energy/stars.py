"""The chain rule through the sums over each vertex's corners: its area gradient, its normal and its area."""

from typing import Any

import numpy as np

from ..arrays import Floats, Indices, Mask, norm
from ..mesh.geometry import LEAST_VORONOI_SHARE
from . import bending_loops
from .membrane import Membrane


def slopes_of(membrane: Membrane, by_pull: Floats, by_normal: Floats, by_area: Floats) -> Floats:
    """The derivatives by the loops' sums, from those by each vertex's area gradient, unit normal and area."""
    least = floored(membrane)
    by_areas = [by_area * ~least, by_area * least * LEAST_VORONOI_SHARE]
    return np.vstack([by_pull, by_normal / norm(membrane.surface.sphere_vectors), *by_areas])


def entries(membrane: Membrane, slopes: Floats) -> Floats:
    """(d, N): the Jacobian on the pattern of a number at each vertex that has these slopes."""
    return _chained(membrane, slopes, membrane.pattern.corner_places, len(membrane.pattern.rows))


def gradient(membrane: Membrane, slopes: Any) -> Floats:
    """(d, K): that of their sum."""
    return _chained(membrane, slopes, membrane.pattern.corner_columns, len(membrane.fixed))


def floored(membrane: Membrane) -> Mask:
    """Where the area is a share of the barycentric one."""
    return membrane.surface.voronoi_areas <= LEAST_VORONOI_SHARE * membrane.surface.barycentric_areas


def _chained(membrane: Membrane, slopes: Floats, places: Indices, count: int) -> Floats:
    """(d, count): the derivatives by the positions, summed in the `places` (d, d, J) of the pairs of corners."""
    surface = membrane.surface
    loop = bending_loops.of_segments if surface.dimension == 2 else bending_loops.of_triangles
    return loop(surface.positions, surface.topology.cells, slopes, places, count)
