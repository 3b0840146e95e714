"""Numberings of the vertices."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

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


def banded_order(topology: Topology) -> Indices:
    """Part by part, in waves from one far end. That keeps matrices banded and neighbours close in memory."""
    adjacency, count, parts = topology.adjacency, topology.vertex_count, topology.parts
    order = np.arange(count)[::-1]
    for _ in range(2):  # the first sweep ends far from where it began
        starts = np.empty(topology.part_count, adjacency.indices.dtype)
        starts[parts[order]] = order
        indices, pointers = (
            np.append(adjacency.indices, starts),
            np.append(adjacency.indptr, adjacency.nnz + len(starts)),
        )
        with_root = csr_array((np.ones(len(indices)), indices, pointers), (count + 1,) * 2)
        order = breadth_first_order(with_root, count, return_predecessors=False)[1:]
    return order[np.argsort(parts[order], kind="stable")].astype(np.intp)


def renumbered(surface: Surface, order: Indices) -> tuple[Surface, Indices]:
    """The surface with its vertices in this order and its cells sorted, and each vertex's new number."""
    numbers = np.empty_like(order)
    numbers[order] = np.arange(len(order))
    cells = numbers[surface.topology.cells]
    if surface.dimension == 3:
        cells = np.take_along_axis(cells, (cells.argmin(axis=0) + np.arange(3)[:, None]) % 3, axis=0)
    cells = cells[:, np.argsort(cells[0] * len(order) + cells[1])]
    return Surface(Topology(cells, len(order)), surface.positions[:, order]), numbers
