"""Tells when a load has crumpled a shape, which the flow would else go on with for minutes."""

import numpy as np

from ..arrays import Floats, Indices
from ..mesh.geometry import Surface
from ..mesh.topology import Topology

CREASED = 0.5  # the cosine between a cell's normal and its neighbours'
CRUMPLED = 0.005  # the share of the area in such cells, beyond the start's


def is_crumpled(first: Floats, positions: Floats, cells: Indices) -> bool:
    """Of two frames (K, d)."""
    topology = Topology(np.ascontiguousarray(cells.T), len(first))

    def creased(points: Floats) -> float:
        surface = Surface(topology, np.ascontiguousarray(points.T))
        return float(surface.measures @ (surface.facing(surface.vertex_normals) < CREASED) / surface.measures.sum())

    return creased(positions) > creased(first) + CRUMPLED
