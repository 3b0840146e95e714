"""The geometry of segments and triangles, cell by cell. Side k of a triangle faces corner k."""

# mypy: disable-error-code="valid-type"
from typing import TypeAlias

import cython
import numpy as np
from cython.cimports.libc.math import sqrt

from .cells_inline import Cells, check
from .vectors_inline import TINY, Index, Real, Vector, cross, dot, times

Row: TypeAlias = cython.typedef(cython.const[cython.double][::1])
Table: TypeAlias = cython.typedef(cython.const[cython.double][:, ::1])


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


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
@cython.boundscheck(False)
def change(vectors: Table, start: Index, end: Index) -> Vector:
    """Of plane or spatial vectors, between two vertices that `check` has seen."""
    third: Real = vectors[2, end] - vectors[2, start] if vectors.shape[0] == 3 else 0.0
    return vectors[0, end] - vectors[0, start], vectors[1, end] - vectors[1, start], third


@cython.boundscheck(False)
def of_vertices(
    positions: Table, cells: Cells, vectors: Table, measures: Row, squares: Table, weights: Table
) -> np.ndarray:
    """(K, 1 + 2d), from the cells' area vectors and measures, and their sides' squares and weights.

    The sums over each vertex's corners of the Voronoi area, Max's normal and the area's gradient.
    """
    dimension: Index = cells.shape[0]
    result = np.zeros((positions.shape[1], 1 + 2 * dimension))
    sums: cython.double[:, ::1] = result
    cell: Index
    corner: Index
    axis: Index
    least: Real = sqrt(sqrt(TINY))
    with cython.nogil:
        for cell in range(cells.shape[1] * (dimension == 2)):
            side: Vector = change(positions, cells[0, cell], cells[1, cell])
            for corner in range(2):
                i: Index = cells[corner, cell]
                sums[i, 0] += 0.5 * measures[cell]
                for axis in range(2):
                    sums[i, 1 + axis] += vectors[axis, cell] / (squares[0, cell] + least)
                sums[i, 3] += (2 * corner - 1) * weights[0, cell] * side[0]
                sums[i, 4] += (2 * corner - 1) * weights[0, cell] * side[1]
        for cell in range(cells.shape[1] * (dimension == 3)):
            vector: Vector = vectors[0, cell], vectors[1, cell], vectors[2, cell]
            scale: Real = 1 / ((squares[0, cell] + least) * (squares[1, cell] + least) * (squares[2, cell] + least))
            for corner in range(3):
                following: Index = corner + 1 if corner < 2 else 0
                last: Index = corner - 1 if corner > 0 else 2
                i = cells[corner, cell]
                left: Vector = change(positions, cells[following, cell], i)
                right: Vector = change(positions, cells[last, cell], i)
                to_left: Real = weights[last, cell]
                to_right: Real = weights[following, cell]
                of_max: Real = scale * (squares[corner, cell] + least)
                sums[i, 0] += 0.25 * (to_left * squares[last, cell] + to_right * squares[following, cell])
                sums[i, 1] += of_max * vector[0]
                sums[i, 2] += of_max * vector[1]
                sums[i, 3] += of_max * vector[2]
                sums[i, 4] += to_left * left[0] + to_right * right[0]
                sums[i, 5] += to_left * left[1] + to_right * right[1]
                sums[i, 6] += to_left * left[2] + to_right * right[2]
    return result


@cython.boundscheck(False)
def gradient_products(first: Table, second: Table, cells: Cells, weights: Table) -> np.ndarray:
    """(J,): ∫∇ₛa : ∇ₛb over each cell, for piecewise linear vectors (d, K) and the weights of the sides."""
    check(cells, first.shape[1] if first.shape[0] == cells.shape[0] else 0)
    check(cells, second.shape[1] if second.shape[0] == cells.shape[0] else 0)
    result = np.zeros(cells.shape[1])
    products: cython.double[::1] = result
    cell: Index
    side: Index
    with cython.nogil:
        for cell in range(cells.shape[1]):
            for side in range(weights.shape[0]):
                start: Index = cells[side + 1 if side + 1 < cells.shape[0] else 0, cell]
                end: Index = cells[0 if cells.shape[0] == 2 else side - 1 if side > 0 else 2, cell]
                products[cell] += weights[side, cell] * dot(change(first, start, end), change(second, start, end))
    return result


@cython.boundscheck(False)
def alignments(normals: Table, cells: Cells, cell_normals: Table) -> tuple[np.ndarray, np.ndarray]:
    """The cosine between each cell's normal and the sum of the `normals` at its corners, and each vertex's least."""
    check(cells, normals.shape[1] if normals.shape[0] == cells.shape[0] else 0)
    results = np.empty(cells.shape[1]), np.full(normals.shape[1], np.inf)
    of_sum: cython.double[::1] = results[0]
    least: cython.double[::1] = results[1]
    spatial: cython.bint = cells.shape[0] == 3
    cell: Index
    corner: Index
    with cython.nogil:
        for cell in range(cells.shape[1]):
            own: Vector = cell_normals[0, cell], cell_normals[1, cell], cell_normals[2, cell] if spatial else 0.0
            total: Vector = 0.0, 0.0, 0.0
            for corner in range(cells.shape[0]):
                i: Index = cells[corner, cell]
                normal: Vector = normals[0, i], normals[1, i], normals[2, i] if spatial else 0.0
                total = total[0] + normal[0], total[1] + normal[1], total[2] + normal[2]
                least[i] = min(least[i], dot(own, normal))
            of_sum[cell] = dot(own, total) / (sqrt(dot(total, total)) + TINY)
    return results


@cython.boundscheck(False)
def enclosed(positions: Table, cells: Cells, parts: Cells, apexes: Table) -> np.ndarray:
    """(2, parts): the measure of the cells, and the volume of their cones. `parts` (1, J) index the `apexes`."""
    check(cells, positions.shape[1] if 2 <= positions.shape[0] == cells.shape[0] == apexes.shape[0] else 0)
    check(parts, apexes.shape[1] if parts.shape[0] == 1 and parts.shape[1] == cells.shape[1] else -1)
    result = np.zeros((2, apexes.shape[1]))
    sums: cython.double[:, ::1] = result
    spatial: cython.bint = cells.shape[0] == 3
    share: Real = 0.5 if spatial else -1.0
    cell: Index
    with cython.nogil:
        for cell in range(cells.shape[1]):
            i: Index = cells[0, cell]
            part: Index = parts[0, cell]
            second: Vector = change(positions, i, cells[2, cell]) if spatial else (0.0, 0.0, 1.0)
            vector: Vector = times(share, cross(change(positions, i, cells[1, cell]), second))
            third: Real = positions[2, i] - apexes[2, part] if spatial else 0.0
            sums[0, part] += sqrt(dot(vector, vector)) + TINY
            sums[1, part] += dot(vector, (positions[0, i] - apexes[0, part], positions[1, i] - apexes[1, part], third))
    result[1] /= cells.shape[0]
    return result


def samples(positions: Table, cells: Cells, squares: Table, spacing: Real) -> tuple[np.ndarray, np.ndarray]:
    """Rows run along a triangle's shortest side, so that a sliver costs its length and not the square of it."""
    if not np.isfinite(np.max(squares, initial=0) / spacing):
        raise ValueError("the cells have no finite size")
    check(cells, positions.shape[1] if 2 <= positions.shape[0] == cells.shape[0] else 0)
    points: cython.double[:, ::1] = np.empty((positions.shape[0], 0))
    owners: cython.Py_ssize_t[::1] = np.empty(0, np.intp)
    count: Index = 0
    cell: Index
    side: Index
    row: Index
    step: Index
    axis: Index
    writing: Index
    for writing in range(2):  # the first pass only counts
        points, owners, count = np.empty((positions.shape[0], count)), np.empty(count, np.intp), 0
        for cell in range(cells.shape[1]):
            tip: Index = 0
            longest: Real = 0
            for side in range(squares.shape[0]):
                tip = side if squares[side, cell] < squares[tip, cell] else tip
                longest = max(longest, squares[side, cell])
            width: Real = sqrt(squares[tip, cell]) / spacing * (cells.shape[0] == 3)
            rows: Index = cython.cast(Index, sqrt(longest) / spacing) + 1
            apex: Index = cells[tip, cell]
            left: Index = cells[(tip + 1) % cells.shape[0], cell]
            right: Index = cells[(tip + cells.shape[0] - 1) % cells.shape[0], cell]
            for row in range(rows):
                down: Real = (row + 0.5) / rows
                steps: Index = cython.cast(Index, width * down) + 1
                for step in range(steps * writing):
                    owners[count + step] = cell
                    for axis in range(positions.shape[0]):
                        base: Real = positions[axis, left]
                        base += (step + 0.5) / steps * (positions[axis, right] - base)
                        points[axis, count + step] = positions[axis, apex] + down * (base - positions[axis, apex])
                count += steps
    return np.asarray(points), np.asarray(owners)
