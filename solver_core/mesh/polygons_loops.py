# mypy: disable-error-code="valid-type"
"""The loop behind `polygons`."""

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY

from .vectors_inline import Index, Real, Vector, cross, dot, minus, norm


@cython.boundscheck(False)
def least_area_tips(points: cython.const[cython.double][:, ::1]) -> np.ndarray:
    """(n, n): for each chord of the polygon (n, 3), the third corner of its triangle (Barequet and Sharir, 1995)."""
    count: Index = points.shape[0]
    if points.shape[1] != 3:
        raise IndexError("the points are not in space")
    costs: cython.double[:, ::1] = np.zeros((count, count))
    tips: cython.Py_ssize_t[:, ::1] = np.zeros((count, count), np.intp)
    span: Index
    start: Index
    middle: Index
    with cython.nogil:
        for span in range(2, count):
            for start in range(count - span):
                end: Index = start + span
                origin: Vector = points[start, 0], points[start, 1], points[start, 2]
                chord: Vector = minus((points[end, 0], points[end, 1], points[end, 2]), origin)
                square: Real = dot(chord, chord)
                costs[start, end], tips[start, end] = INFINITY, start + 1
                for middle in range(start + 1, end):
                    side: Vector = minus((points[middle, 0], points[middle, 1], points[middle, 2]), origin)
                    area: Real = norm(cross(chord, side))
                    # Of equal areas, that with the shortest chords wins. Corners in a line make no triangle.
                    area += (1.0 if area < 1e-5 * square else 1e-3) * square
                    cost: Real = costs[start, middle] + costs[middle, end] + area
                    if cost < costs[start, end]:
                        costs[start, end], tips[start, end] = cost, middle
    return np.asarray(tips)
