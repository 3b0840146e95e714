"""Single passes over the cells of a mesh."""

# mypy: disable-error-code="valid-type"
from typing import TypeAlias

import cython
import numpy as np

Index: TypeAlias = cython.typedef(cython.Py_ssize_t)
Real: TypeAlias = cython.typedef(cython.double)
Vector: TypeAlias = cython.typedef(tuple[cython.double, cython.double, cython.double])
Table: TypeAlias = cython.typedef(cython.const[cython.double][:, ::1])
Cells: TypeAlias = cython.typedef(cython.const[cython.Py_ssize_t][:, ::1])


@cython.cfunc
@cython.boundscheck(False)
def check(indices: Cells, count: Index) -> cython.int:
    """One pass beforehand is cheaper than a check at each use."""
    row: Index
    column: Index
    signs: Index = 0
    for row in range(indices.shape[0]):
        for column in range(indices.shape[1]):
            signs |= indices[row, column] | (count - 1 - indices[row, column])
    if signs < 0:
        raise IndexError("a vertex's number is out of range")
    return 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def area_vector(a: Vector, b: Vector, c: Vector) -> Vector:
    return (
        0.5 * ((c[1] - b[1]) * (a[2] - c[2]) - (c[2] - b[2]) * (a[1] - c[1])),
        0.5 * ((c[2] - b[2]) * (a[0] - c[0]) - (c[0] - b[0]) * (a[2] - c[2])),
        0.5 * ((c[0] - b[0]) * (a[1] - c[1]) - (c[1] - b[1]) * (a[0] - c[0])),
    )


@cython.cfunc
@cython.boundscheck(False)
def packed(positions: Table, cells: Cells) -> cython.double[::1]:
    """With each vertex's coordinates side by side, which saves most of the cache's misses. For triangles."""
    check(cells, positions.shape[1] if positions.shape[0] == cells.shape[0] == 3 else 0)
    points: cython.double[::1] = np.empty(3 * positions.shape[1])
    vertex: Index
    for vertex in range(positions.shape[1]):
        points[3 * vertex] = positions[0, vertex]
        points[3 * vertex + 1] = positions[1, vertex]
        points[3 * vertex + 2] = positions[2, vertex]
    return points


@cython.boundscheck(False)
def turned(first: Table, second: Table, cells: Cells, cosine: Real) -> np.ndarray:
    """(J,): the triangles whose normals in two placements have less than this cosine between them."""
    p: cython.double[::1] = packed(first, cells)
    q: cython.double[::1] = packed(second, cells)
    result = np.empty(cells.shape[1], np.uint8)
    out: cython.uchar[::1] = result
    cell: Index
    with cython.nogil:
        for cell in range(cells.shape[1]):
            a: Index = 3 * cells[0, cell]
            b: Index = 3 * cells[1, cell]
            c: Index = 3 * cells[2, cell]
            u: Vector = area_vector((p[a], p[a + 1], p[a + 2]), (p[b], p[b + 1], p[b + 2]), (p[c], p[c + 1], p[c + 2]))
            v: Vector = area_vector((q[a], q[a + 1], q[a + 2]), (q[b], q[b + 1], q[b + 2]), (q[c], q[c + 1], q[c + 2]))
            squares: Real = (u[0] * u[0] + u[1] * u[1] + u[2] * u[2]) * (v[0] * v[0] + v[1] * v[1] + v[2] * v[2])
            product: Real = u[0] * v[0] + u[1] * v[1] + u[2] * v[2]
            out[cell] = product * abs(product) < cosine * abs(cosine) * squares
    return result.view(bool)


@cython.boundscheck(False)
def area_vectors(positions: Table, cells: Cells, around: cython.bint = False) -> np.ndarray:
    """Of triangles: (3, J), or summed `around` each vertex, (K, 3)."""
    p: cython.double[::1] = packed(positions, cells)
    result = np.zeros((positions.shape[1], 3)) if around else np.empty((3, cells.shape[1]))
    out: cython.double[::1] = result.ravel()
    count: Index = cells.shape[1]
    cell: Index
    with cython.nogil:
        for cell in range(count):
            a: Index = 3 * cells[0, cell]
            b: Index = 3 * cells[1, cell]
            c: Index = 3 * cells[2, cell]
            u: Vector = area_vector((p[a], p[a + 1], p[a + 2]), (p[b], p[b + 1], p[b + 2]), (p[c], p[c + 1], p[c + 2]))
            if around:
                out[a], out[a + 1], out[a + 2] = out[a] + u[0], out[a + 1] + u[1], out[a + 2] + u[2]
                out[b], out[b + 1], out[b + 2] = out[b] + u[0], out[b + 1] + u[1], out[b + 2] + u[2]
                out[c], out[c + 1], out[c + 2] = out[c] + u[0], out[c + 1] + u[1], out[c + 2] + u[2]
            else:
                out[cell], out[count + cell], out[2 * count + cell] = u
    return result


@cython.boundscheck(False)
def squared_sides(positions: Table, cells: Cells) -> np.ndarray:
    """(3, J) of triangles, of which side k faces corner k, or (1, J) of segments in any space."""
    check(cells, positions.shape[1] if 2 <= cells.shape[0] <= 3 else 0)
    result = np.zeros((2 * cells.shape[0] - 3, cells.shape[1]))
    out: cython.double[:, ::1] = result
    last: Index = out.shape[0] - 1
    axis: Index
    cell: Index
    with cython.nogil:
        for axis in range(positions.shape[0]):
            for cell in range(cells.shape[1]):
                a: Real = positions[axis, cells[0, cell]]
                b: Real = positions[axis, cells[1, cell]]
                out[last, cell] += (b - a) * (b - a)
                if last:
                    c: Real = positions[axis, cells[2, cell]]
                    out[0, cell] += (c - b) * (c - b)
                    out[1, cell] += (a - c) * (a - c)
    return result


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
