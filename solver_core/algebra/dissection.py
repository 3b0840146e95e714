"""Nested dissection of a mesh: the order in which a large matrix is eliminated, and the dense fronts of that.

Space is halved again and again. The vertices along each cut are eliminated after the two halves, so the fronts of
one level are independent, and those of about one size can be stacked.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Indices, groups
from .forms import Pattern

LEAF, SMALL_LEAF = 20, 8  # the most vertices in a piece that is not cut: for stacks, and for SuperLU
PADDING = 1.2  # fronts share a stack if their sizes lie within this factor
LARGEST_STACK = 200_000  # entries, which bounds the temporary arrays


class Stack(NamedTuple):
    """Fronts, padded to one size with the vertex K. The last border is always padding."""

    nodes: Indices  # (m,)
    pivots: Indices  # (m, p): the vertices that they eliminate
    borders: Indices  # (m, b): the vertices of earlier cuts that this couples


class Level:
    """The fronts of all pieces after so many halvings. Pivots and borders come as sorted keys, node × K + vertex."""

    def __init__(self, pivots: Indices, borders: Indices, node_count: int, count: int) -> None:
        self._count, self.stacks = count, list[Stack]()
        sizes = np.array([np.bincount(keys // count, minlength=node_count) for keys in (pivots, borders)])
        firsts, classes = np.cumsum(sizes, axis=1) - sizes, (np.log(sizes + 4) / np.log(PADDING)).astype(np.intp)
        self.starts, self.widths, pivot_widths = np.zeros((3, node_count), np.int64)
        self.size = 0  # of all fronts, laid end to end
        order, starts, _ = groups(classes[0] * 100 + classes[1])
        for alike in np.split(order, starts[1:]):
            widths = sizes[:, alike].max(axis=1).clip(1) + np.array([0, 1])
            area = int(widths.sum()) ** 2
            for nodes in np.array_split(alike, min(1 + len(alike) * area // LARGEST_STACK, len(alike))):
                lists = zip((pivots, borders), firsts[:, nodes], sizes[:, nodes], widths, strict=True)
                self.stacks.append(Stack(nodes, *(_padded(*one, count) for one in lists)))
                self.starts[nodes] = self.size + area * np.arange(len(nodes))
                self.widths[nodes], pivot_widths[nodes] = widths.sum(), widths[0]
                self.size += area * len(nodes)
        keys, shifts = np.append(pivots, borders), (-firsts[0], pivot_widths - firsts[1])
        places = [np.arange(len(some)) + shifts[kind][some // count] for kind, some in enumerate((pivots, borders))]
        order = np.argsort(keys, kind="stable")
        self._keys, self._places = keys[order], np.concatenate(places)[order].astype(np.int32)

    def places(self, nodes: Indices, vertices: Indices) -> Indices:
        """The row of each vertex in the front of its node."""
        return self._places.take(np.searchsorted(self._keys, nodes * self._count + vertices), mode="clip")


class Dissection:
    """`levels` go from the leaves to the root. `entries` are those of the pattern that each takes, with their nodes."""

    def __init__(self, pattern: Pattern, positions: Floats) -> None:
        self.pattern, count = pattern, positions.shape[1]
        leaves, depth = _leaves(positions, LEAF)
        self._heights = heights = _heights(pattern.topology.edges, leaves, depth)
        self._nodes = nodes = leaves >> heights
        self.levels, borders = list[Level](), np.zeros(0, np.int64)
        for height in range(depth + 1):
            own, (entries, at) = np.flatnonzero(heights == height), self.entries(height)
            keys = np.append(at * count + pattern.columns[entries], borders // count // 2 * count + borders % count)
            borders = np.unique(keys[heights[keys % count] > height])
            self.levels.append(Level(np.sort(nodes[own] * count + own), borders, 2 ** (depth - height), count))

    def entries(self, height: int) -> tuple[Indices, Indices]:
        """The entries in the rows of a level's pivots that are not yet eliminated, and their nodes."""
        rows, columns = self.pattern.rows, self.pattern.columns
        entries = np.flatnonzero((self._heights == height)[rows])
        entries = entries[self._heights[columns[entries]] >= height]
        return entries, self._nodes[rows[entries]]


def elimination_order(edges: Indices, positions: Floats) -> Indices:
    """The same order for a factor that is not made of stacks: each cut comes right after its two halves."""
    leaves, depth = _leaves(positions, SMALL_LEAF)
    heights = _heights(edges, leaves, depth).astype(np.int64)
    return np.lexsort((heights, leaves | ((1 << heights) - 1)))


def _leaves(positions: Floats, size: int) -> tuple[Indices, int]:
    """(K,): each vertex's piece, whose bits tell its side of each cut, and the number of bits."""
    depth = max(int(np.ceil(np.log2(positions.shape[1] / size))), 1)
    jitter = 1e-9 * np.ptp(positions) * np.random.default_rng(0).random(positions.shape)  # so that there are no ties
    order, sizes = cKDTree((positions + jitter).T, size // 2 - 1).indices, np.array([positions.shape[1]])
    for _ in range(depth):  # a k-d tree halves at the median
        sizes = np.column_stack([sizes // 2, sizes - sizes // 2]).ravel()
    leaves = np.empty(len(order), np.int64)
    leaves[order] = np.repeat(np.arange(len(sizes)), sizes)
    return leaves, depth


def _heights(edges: Indices, leaves: Indices, depth: int) -> Indices:
    """(K,): the cut that each vertex belongs to, or 0. Of each edge across a cut, one end does."""
    edges = edges[:, leaves[edges[0]] != leaves[edges[1]]]
    cuts, heights = np.frexp(leaves[edges[0]] ^ leaves[edges[1]])[1], np.zeros(len(leaves), np.int8)
    for height in range(depth, 0, -1):
        starts, ends = edges[:, cuts == height]
        uncut = (heights[starts] == 0) & (heights[ends] == 0)
        heights[np.where(leaves[starts] < leaves[ends], starts, ends)[uncut]] = height
    return heights


def _padded(keys: Indices, firsts: Indices, sizes: Indices, width: int, count: int) -> Indices:
    real = np.arange(width) < sizes[:, None]
    vertices = np.full(real.shape, count, np.int32)
    vertices[real] = keys[(firsts[:, None] + np.arange(width))[real]] % count
    return vertices
