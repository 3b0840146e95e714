"""The facets along which cells meet: the edges of triangles, and the ends of segments.

Facet k of cell j is number k * J + j, and so is corner k.
"""

import numpy as np

from ...arrays import Indices, Mask, groups, pair_keys
from ..topology import Topology

FACET_ENDS = {2: ([0, 1], [0, 1]), 3: ([1, 2, 0], [2, 0, 1])}


def facet_corners(cells: Indices) -> Indices:
    """(2, d * J): the corners at which each facet starts and ends."""
    corners = np.arange(cells.size).reshape(cells.shape)
    return np.array([corners[ends].ravel() for ends in FACET_ENDS[len(cells)]])


def facet_keys(cells: Indices) -> Indices:
    starts, ends = FACET_ENDS[len(cells)]
    return pair_keys(cells[starts], cells[ends], int(cells.max()) + 1).ravel()


def matches(keys: Indices) -> tuple[Indices, Indices]:
    """The pairs (2, n) that alone have their key, and for each entry how many have its key."""
    order, starts, counts = groups(keys)
    shared = np.empty_like(order)
    shared[order] = np.repeat(counts, counts)
    pairs = starts[counts == 2]
    return np.array([order[pairs], order[pairs + 1]]), shared


def facet_matches(cells: Indices) -> tuple[Indices, Indices]:
    """The same for the facets, by their vertices."""
    if len(cells) == 2:
        return matches(facet_keys(cells))
    topology = Topology(cells, int(cells.max()) + 1)
    counts = topology.side_counts
    return topology.edge_sides.compress(counts == 2, axis=1), counts.take(topology.side_edges.ravel())


def runs_forward(cells: Indices) -> Mask:
    """Two cells agree in winding where their common facet runs forward in just one of them."""
    if len(cells) == 2:
        return np.repeat([False, True], cells.shape[1])
    starts, ends = FACET_ENDS[3]
    return (cells[starts] < cells[ends]).ravel()
