"""Passes over the cells of a mesh that need no position."""

# mypy: disable-error-code="valid-type"
from typing import TypeAlias

import cython
import numpy as np

from .cells_inline import Cells, check
from .vectors_inline import Index

Table: TypeAlias = cython.typedef(cython.const[cython.double][:, ::1])


@cython.boundscheck(False)
def around_vertices(values: Table, cells: Cells, count: Index) -> np.ndarray:
    """(n, K): the sums of `values` (n, J) over the cells at each vertex."""
    check(cells, count if values.shape[1] == cells.shape[1] else 0)
    result = np.zeros((values.shape[0], count))
    out: cython.double[:, ::1] = result
    row: Index
    corner: Index
    cell: Index
    with cython.nogil:
        for row in range(values.shape[0]):
            for corner in range(cells.shape[0]):
                for cell in range(cells.shape[1]):
                    out[row, cells[corner, cell]] += values[row, cell]
    return result


@cython.boundscheck(False)
def tally(cells: Cells, count: Index) -> tuple[np.ndarray, np.ndarray]:
    """The edges (2, E), sorted and with the lower end first, and (2, E) how many sides run up and down each."""
    check(cells, count if 2 <= cells.shape[0] <= 3 else 0)
    sides: Index = 2 * cells.shape[0] - 3
    # Two counting sorts: by the upper end, and then by the lower. An entry is twice the other end, plus 1 if down.
    uppers: cython.Py_ssize_t[::1] = np.zeros(count + 2, np.intp)
    lowers: cython.Py_ssize_t[::1] = np.zeros(count + 2, np.intp)
    by_upper: cython.int[::1] = np.empty(sides * cells.shape[1], np.int32)
    by_lower: cython.int[::1] = np.empty(sides * cells.shape[1], np.int32)
    side: Index
    cell: Index
    vertex: Index
    entry: Index
    found: Index = -1
    with cython.nogil:
        for side in range(sides):
            for cell in range(cells.shape[1]):
                a: Index = cells[side, cell]
                b: Index = cells[(side + 1) % 3, cell]
                uppers[max(a, b) + 2] += 1
                lowers[min(a, b) + 2] += 1
        for vertex in range(count):
            uppers[vertex + 2] += uppers[vertex + 1]
            lowers[vertex + 2] += lowers[vertex + 1]
        for side in range(sides):
            for cell in range(cells.shape[1]):
                a, b = cells[side, cell], cells[(side + 1) % 3, cell]
                by_upper[uppers[max(a, b) + 1]] = cython.cast(cython.int, 2 * min(a, b) + (a > b))
                uppers[max(a, b) + 1] += 1
        for vertex in range(count):
            for entry in range(uppers[vertex], uppers[vertex + 1]):
                a = by_upper[entry] >> 1
                by_lower[lowers[a + 1]] = cython.cast(cython.int, 2 * vertex + (by_upper[entry] & 1))
                lowers[a + 1] += 1
    arrays = np.empty((2, by_lower.shape[0]), np.intp), np.zeros((2, by_lower.shape[0]), np.int32)
    edges: cython.Py_ssize_t[:, ::1] = arrays[0]
    counts: cython.int[:, ::1] = arrays[1]
    with cython.nogil:
        for vertex in range(count):
            b = -1
            for entry in range(lowers[vertex], lowers[vertex + 1]):
                found += by_lower[entry] >> 1 != b
                b = by_lower[entry] >> 1
                edges[0, found], edges[1, found] = vertex, b
                counts[by_lower[entry] & 1, found] += 1
    return np.ascontiguousarray(arrays[0][:, : found + 1]), arrays[1][:, : found + 1]


@cython.boundscheck(False)
def sides_on(edges: Cells, cells: Cells, count: Index) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The edge of each side, and (2, E) each edge's first and last side, and the ends of the first.

    The `edges` are the `tally` of the cells.
    """
    sides: Index = 2 * cells.shape[0] - 3
    result = np.empty((sides, cells.shape[1]), np.intp), np.full_like(edges, -1), np.empty_like(edges)
    side_edges: cython.Py_ssize_t[:, ::1] = result[0]
    edge_sides: cython.Py_ssize_t[:, ::1] = result[1]
    ends: cython.Py_ssize_t[:, ::1] = result[2]
    rows: cython.Py_ssize_t[::1] = np.append(0, np.cumsum(np.bincount(edges[0], minlength=count))).astype(np.intp)
    side: Index
    cell: Index
    with cython.nogil:
        for side in range(sides):
            start: Index = (side + 1) % 3 if sides == 3 else 0
            end: Index = (start + 1) % 3
            for cell in range(cells.shape[1]):
                lower: Index = min(cells[start, cell], cells[end, cell])
                upper: Index = max(cells[start, cell], cells[end, cell])
                edge: Index = rows[lower]
                left: Index = rows[lower + 1] - edge
                while left > 1:  # a bisection, as a pole may have any number of edges
                    edge += (left >> 1) * (edges[1, edge + (left >> 1)] <= upper)
                    left -= left >> 1
                side_edges[side, cell] = edge
                edge_sides[1, edge] = side * cells.shape[1] + cell
                if edge_sides[0, edge] < 0:
                    edge_sides[0, edge] = edge_sides[1, edge]
                    ends[0, edge], ends[1, edge] = cells[start, cell], cells[end, cell]
    return result
