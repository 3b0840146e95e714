"""The Jacobian of the bending energy's residuals, cell by cell.

The residual of a vertex depends on four sums over its corners: the area's gradient, Max's normal, and the Voronoi and
the barycentric area. Given its derivatives by those, each corner adds to the derivatives by its cell's vertices.
The surface's geometry has checked the cells.
"""

# mypy: disable-error-code="valid-type"
from typing import TypeAlias

import cython
import numpy as np
from cython.cimports.libc.math import sqrt

from ..mesh.vectors_inline import Index, Real, Vector, cross, dot

Table: TypeAlias = cython.typedef(cython.const[cython.double][:, ::1])
Cells: TypeAlias = cython.typedef(cython.const[cython.Py_ssize_t][:, ::1])
Places: TypeAlias = cython.typedef(cython.const[cython.int][:, :, ::1])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def mix(s: Real, a: Vector, t: Real, b: Vector) -> Vector:
    return s * a[0] + t * b[0], s * a[1] + t * b[1], s * a[2] + t * b[2]


@cython.boundscheck(False)
def of_triangles(positions: Table, cells: Cells, slopes: Table, places: Places, count: Index) -> np.ndarray:
    """(3, count), from the `slopes` (8, K) by the sums. `places` (3, 3, J) are the entries of pairs of corners."""
    entries = np.zeros((3, count))
    out: cython.double[:, ::1] = entries
    cell: Index
    corner: Index
    with cython.nogil:
        for cell in range(cells.shape[1]):
            for corner in range(3):
                following: Index = (corner + 1) % 3
                last: Index = (corner + 2) % 3
                i: Index = cells[corner, cell]
                j: Index = cells[following, cell]
                k: Index = cells[last, cell]
                here: Vector = positions[0, i], positions[1, i], positions[2, i]
                left: Vector = mix(1, (positions[0, j], positions[1, j], positions[2, j]), -1, here)
                right: Vector = mix(1, (positions[0, k], positions[1, k], positions[2, k]), -1, here)
                across: Vector = mix(1, right, -1, left)
                left2: Real = dot(left, left)
                right2: Real = dot(right, right)
                across2: Real = dot(across, across)
                normal: Vector = cross(left, right)
                twice: Real = sqrt(dot(normal, normal))
                normal = mix(1 / twice, normal, 0, normal)

                # The corner adds ½ normal × across, ½ twice normal / (left2 right2), this, and twice / 6.
                voronoi: Real = (across2 * (left2 + right2) - (left2 - right2) * (left2 - right2)) / (16 * twice)
                by_pull: Vector = slopes[0, i], slopes[1, i], slopes[2, i]
                by_max: Vector = slopes[3, i], slopes[4, i], slopes[5, i]
                by_voronoi: Real = slopes[6, i] / (16 * twice)
                weight: Real = 0.5 / (left2 * right2)
                of_max: Real = weight * twice * dot(by_max, normal)
                lever: Vector = cross(across, by_pull)
                along: Real = slopes[7, i] / 6 - (slopes[6, i] * voronoi + 0.5 * dot(lever, normal)) / twice
                by_product: Vector = mix(1, mix(0.5 / twice, lever, weight, by_max), along, normal)
                by_left2: Real = by_voronoi * (across2 - 2 * (left2 - right2)) - of_max / left2
                by_right2: Real = by_voronoi * (across2 + 2 * (left2 - right2)) - of_max / right2
                by_across: Vector = mix(0.5, cross(by_pull, normal), 2 * by_voronoi * (left2 + right2), across)
                by_j: Vector = mix(1, mix(1, cross(right, by_product), 2 * by_left2, left), -1, by_across)
                by_k: Vector = mix(1, mix(1, cross(by_product, left), 2 * by_right2, right), 1, by_across)

                i, j, k = places[corner, corner, cell], places[corner, following, cell], places[corner, last, cell]
                out[0, j], out[1, j], out[2, j] = mix(1, (out[0, j], out[1, j], out[2, j]), 1, by_j)
                out[0, k], out[1, k], out[2, k] = mix(1, (out[0, k], out[1, k], out[2, k]), 1, by_k)
                out[0, i], out[1, i], out[2, i] = mix(1, (out[0, i], out[1, i], out[2, i]), -1, mix(1, by_j, 1, by_k))
    return entries


@cython.boundscheck(False)
def of_segments(positions: Table, cells: Cells, slopes: Table, places: Places, count: Index) -> np.ndarray:
    """(2, count): the same for a curve, with `slopes` (6, K)."""
    entries = np.zeros((2, count))
    out: cython.double[:, ::1] = entries
    cell: Index
    corner: Index
    with cython.nogil:
        for cell in range(cells.shape[1]):
            for corner in range(2):
                i: Index = cells[corner, cell]
                j: Index = cells[1 - corner, cell]
                side: Vector = positions[0, j] - positions[0, i], positions[1, j] - positions[1, i], 0.0
                length: Real = sqrt(dot(side, side))
                side = mix(1 / length, side, 0, side)

                # The corner adds -side, the segment's normal / length, and half of the length to both areas.
                by_pull: Vector = slopes[0, i], slopes[1, i], 0.0
                by_max: Vector = (1 - 2 * corner) * slopes[3, i], (2 * corner - 1) * slopes[2, i], 0.0
                along: Real = (dot(by_pull, side) - 2 * dot(by_max, side) / length) / length
                along += 0.5 * (slopes[4, i] + slopes[5, i])
                by_j: Vector = mix(1, mix(-1 / length, by_pull, 1 / (length * length), by_max), along, side)

                i, j = places[corner, corner, cell], places[corner, 1 - corner, cell]
                out[0, j], out[1, j] = out[0, j] + by_j[0], out[1, j] + by_j[1]
                out[0, i], out[1, i] = out[0, i] - by_j[0], out[1, i] - by_j[1]
    return entries
