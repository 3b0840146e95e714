"""Numberings of the vertices."""

import numpy as np

from .. import graph_loops
from ..arrays import Indices, norm
from .geometry import Surface
from .topology import Topology

GRAIN = 1e6 * np.pi  # positions are compared on this grid, which no round number sits on


def canonical_order(surface: Surface) -> Indices:
    """An order that the shape alone decides, so that ties in remeshing fall alike however it came numbered."""
    centre = surface.positions @ surface.barycentric_areas / surface.measures.sum()
    offsets = surface.positions - centre[:, None]
    keys = np.rint(GRAIN * np.array([*offsets, norm(offsets)])).astype(np.int64)
    return np.lexsort(keys)


def banded_order(topology: Topology, roots: Indices | None = None) -> Indices:
    """Part by part, in waves from one far end. That keeps matrices banded and neighbours close in memory.

    `roots` has a vertex of each part, in the order that they are to come in.
    """
    adjacency, parts = topology.adjacency, topology.parts
    rows = adjacency.indices.astype(np.int32, copy=False), adjacency.indptr.astype(np.int32, copy=False)
    roots = first_vertices(topology) if roots is None else roots
    far_ends = graph_loops.breadth_first(*rows, roots)[np.cumsum(np.bincount(parts)[parts[roots]]) - 1]
    return graph_loops.breadth_first(*rows, far_ends)


def first_vertices(topology: Topology) -> Indices:
    """Of each part."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(topology.parts), prepend=-1))


def renumbered(surface: Surface, order: Indices) -> tuple[Surface, Indices]:
    """The surface with its vertices in this order and its cells sorted, and each vertex's new number."""
    numbers = np.empty(len(order), np.intp)
    numbers[order] = np.arange(len(order))
    cells = numbers[surface.topology.cells]
    if surface.dimension == 3:
        cells = np.take_along_axis(cells, (cells.argmin(axis=0) + np.arange(3)[:, None]) % 3, axis=0)
    sorting, domains = graph_loops.sorting_order(cells[0] * len(order) + cells[1]), surface.topology.domains
    topology = Topology(cells[:, sorting], len(order), None if domains is None else domains[sorting])
    return Surface(topology, surface.positions[:, order]), numbers
