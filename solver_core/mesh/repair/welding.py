"""A light repair for the tools that work at once: seams are closed, and nothing is cut apart."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Indices, Mask, dot, mask_of
from ...errors import NO_AREA, InputError
from ..geometry import Surface
from ..topology import Topology
from .seams import first_of_each, same_places
from .winding import turned_cells

RIDDLED, FEWEST_TOUCHES = 0.005, 10  # edges of four faces, for each vertex and in all; fewer are there by design


class Graph(Topology):
    """Cells that may branch."""

    @cached_property
    def edges(self) -> Indices:
        """(2, E): the lower end first, which spares finding their sides."""
        return self._tally[0]

    @cached_property
    def branching(self) -> Mask:
        """(K,): on an edge of three or more faces, or at a fork."""
        if self.dimension == 2:
            return self.valences > 2
        return mask_of(self.edges[:, self.side_counts > 2], self.vertex_count)

    @cached_property
    def riddled(self) -> Mask:
        """(K,): in a part that touches itself all over, as one of rough voxels does."""
        touching = np.bincount(self.parts[self.edges[0, self.side_counts >= 4]], minlength=self.part_count)
        return (touching >= np.maximum(FEWEST_TOUCHES, RIDDLED * np.bincount(self.parts)))[self.parts]

    @property
    def unsewn(self) -> Mask:
        """(K,): where a seam may be."""
        if self.dimension == 2:
            return self.valences == 1
        return mask_of(self.edges[:, ~self.regular_edges], self.vertex_count)

    @property
    def clashes(self) -> bool:
        """Whether two neighbouring cells disagree in their winding."""
        if self.dimension == 2:
            return bool((np.bincount(self.cells[0], minlength=self.vertex_count) != 1)[self.valences == 2].any())
        return bool(((self.side_counts == 2) & ~self.regular_edges).any())


class Welded(NamedTuple):
    graph: Graph
    positions: Floats  # (d, K')
    numbers: Indices  # (K,): the vertex that each given one stands at, or -1
    cell_origins: Indices  # (J',): the given cell that each one is

    @property
    def surface(self) -> Surface:
        return Surface(self.graph, self.positions)


def welded(positions: Floats, cells: Indices, *, walls: bool = False) -> Welded:
    """Of `cells` (d, J) on `positions` (d, K) of size 1. With `walls`, closed parts are joined where they touch."""
    count, origins = positions.shape[1], np.arange(cells.shape[1])
    graph, spots = Graph(cells, count), np.arange(count)
    unsewn = graph.unsewn | (_doubled(positions) & (graph.valences > 0)) if walls else graph.unsewn
    if unsewn.any():
        spots = same_places(positions, np.flatnonzero(unsewn))
        cells = spots.take(cells) if (spots != np.arange(count)).any() else cells
    kept = (cells != np.roll(cells, 1, axis=0)).all(axis=0)
    suspects = np.flatnonzero(kept & (unsewn | graph.branching)[graph.cells].all(axis=0))
    if len(suspects):
        kept[suspects] = first_of_each(cells[:, suspects])
    if not kept.any():
        raise InputError(NO_AREA)
    if not kept.all():
        cells, origins = cells[:, kept], origins[kept]
    used = mask_of(cells, count)
    numbers = np.where(used, np.cumsum(used) - 1, -1)
    if not (used.all() and kept.all()):
        graph, positions = Graph(numbers[cells], int(used.sum())), positions[:, used]
    if graph.clashes:
        cells = graph.cells
        graph = Graph(np.where(turned_cells(positions, cells, None), cells[::-1], cells), graph.vertex_count)
    return Welded(graph, positions, numbers[spots], origins)


def _doubled(positions: Floats) -> Mask:
    """(K,): the vertices that may have an exact copy. Sorting by one number is far quicker than a search in space."""
    keys = dot(np.sqrt([2.0, 3.0, 5.0])[: len(positions), None], positions)
    ordered = np.sort(keys)
    return np.isin(keys, ordered[1:][ordered[1:] == ordered[:-1]])
