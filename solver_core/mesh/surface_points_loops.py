# cython: initializedcheck=False
# mypy: disable-error-code="valid-type"
"""The loops behind `surface_points`. A plane curve is taken as a wall that stands on it, so both share the code."""

from typing import TypeAlias

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, sqrt

from .vectors_inline import TINY, Index, Real, Vector, cross, dot, minus, times

Reals: TypeAlias = cython.typedef(cython.const[cython.double][:, ::1])
Table: TypeAlias = cython.typedef(cython.const[cython.Py_ssize_t][:, ::1])
Indices: TypeAlias = cython.typedef(cython.const[cython.Py_ssize_t][::1])

LONGEST_WALK = cython.declare(cython.Py_ssize_t, 40)  # in cells; it ends a walk that goes round in a circle
STEEPEST = cython.declare(cython.double, 0.3)  # the least cosine between a cell's normal and the projection


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def blend(weights: Vector, a: Vector, b: Vector, c: Vector) -> Vector:
    return dot(weights, (a[0], b[0], c[0])), dot(weights, (a[1], b[1], c[1])), dot(weights, (a[2], b[2], c[2]))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def clipped(weights: Vector) -> Vector:
    """Twice their positive parts, with no branch to mispredict."""
    return weights[0] + fabs(weights[0]), weights[1] + fabs(weights[1]), weights[2] + fabs(weights[2])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
@cython.boundscheck(False)
def column(vectors: Reals, at: Index) -> Vector:
    return vectors[0, at], vectors[1, at], vectors[2, at] if vectors.shape[0] == 3 else 0.0


@cython.boundscheck(False)
def walk(
    positions: Reals, normals: Reals, cells: Table, neighbours: Table, points: Reals, starts: Indices
) -> tuple[np.ndarray, np.ndarray]:
    dimension: Index = cells.shape[0]
    check(cells, min(positions.shape[1], normals.shape[1]), starts, np.empty((dimension, points.shape[1])))
    check(neighbours, cells.shape[1], starts, np.empty((dimension, points.shape[1])))
    if not positions.shape[0] == normals.shape[0] == points.shape[0] == dimension > 1 or (
        neighbours.shape[1] != cells.shape[1]
    ):
        raise IndexError("the points do not fit the mesh")
    result = np.array(starts), np.full((dimension, starts.shape[0]), 1 / dimension)
    found: cython.Py_ssize_t[::1] = result[0]
    found_weights: cython.double[:, ::1] = result[1]
    index: Index
    _step: Index
    with cython.nogil:
        for index in range(points.shape[1]):
            point: Vector = column(points, index)
            cell: Index = starts[index]
            previous: Index = cell
            least: Real = INFINITY
            for _step in range(LONGEST_WALK):
                i: Index = cells[0, cell]
                j: Index = cells[1, cell]
                k: Index = cells[dimension - 1, cell]
                a: Vector = minus(column(positions, i), point)
                b: Vector = minus(column(positions, j), point)
                c: Vector = minus(column(positions, k), point) if dimension == 3 else (a[0], a[1], -1.0)
                normal: Vector = cross(minus(b, a), minus(c, a))
                # Barycentric coordinates, but for a factor, are these along the direction in which the point is seen.
                u: Vector = cross(b, c)
                v: Vector = cross(c, a)
                w: Vector = cross(a, b)
                weights: Vector = dot(u, normal), dot(v, normal), dot(w, normal)
                kept: Vector = clipped(weights)
                direction: Vector = blend(kept, column(normals, i), column(normals, j), column(normals, k))
                cosine: Real = dot(direction, normal)
                steepest: Real = STEEPEST * (kept[0] + kept[1] + kept[2])
                if cosine * fabs(cosine) > steepest * steepest * dot(normal, normal):
                    weights = dot(u, direction), dot(v, direction), dot(w, direction)
                    kept = clipped(weights)
                lowest: Real = min(weights[0], weights[1], weights[2])
                corner: Index = 0 if weights[0] == lowest else 1 if weights[1] == lowest else 2
                total: Real = kept[0] + kept[1] + kept[2]
                weights = times(1 / total, kept) if total > TINY else (1.0, 0.0, 0.0)
                offset: Vector = blend(weights, a, b, c)
                # A true projection is preferred to a point on a cell's border that is a little nearer.
                distance: Real = dot(offset, offset) * (2.25 if lowest < 0 else 1.0)  # squared
                if distance < least:
                    least, found[index] = distance, cell
                    found_weights[dimension - 1, index] = weights[2]
                    found_weights[0, index], found_weights[1, index] = weights[0], weights[1]
                if not (lowest < 0 and distance < 9 * least):
                    break
                following: Index = neighbours[corner, cell]
                if following == cell or following == previous:  # noqa: SIM109
                    break
                previous, cell = cell, following
    return result


@cython.boundscheck(False)
def interpolated(values: Reals, cells: Table, at: Indices, weights: Reals) -> np.ndarray:
    check(cells, values.shape[1], at, weights)
    result = np.empty((values.shape[0], at.shape[0]))
    out: cython.double[:, ::1] = result
    last: Index = cells.shape[0] - 1
    index: Index
    row: Index
    with cython.nogil:
        for index in range(at.shape[0]):
            i: Index = cells[0, at[index]]
            j: Index = cells[min(1, last), at[index]]
            k: Index = cells[last, at[index]]
            shares: Vector = (
                weights[0, index],
                weights[1, index] if last > 0 else 0.0,
                weights[2, index] if last > 1 else 0.0,
            )
            for row in range(values.shape[0]):
                out[row, index] = dot(shares, (values[row, i], values[row, j], values[row, k]))
    return result


@cython.boundscheck(False)
def curved(controls: Reals, count: Index, cells: Table, sides: Table, at: Indices, weights: Reals) -> np.ndarray:
    """On quadratic cells. The `controls` are `count` vertices, and then the bulges of the edges that `sides` name."""
    check(cells, min(count, controls.shape[1]), at, weights)
    check(sides, controls.shape[1] - count, at, np.empty((sides.shape[0], at.shape[0])))
    result = np.empty((controls.shape[0], at.shape[0]))
    out: cython.double[:, ::1] = result
    last: Index = cells.shape[0] - 1
    last_side: Index = sides.shape[0] - 1
    index: Index
    row: Index
    with cython.nogil:
        for index in range(at.shape[0]):
            i: Index = cells[0, at[index]]
            j: Index = cells[min(1, last), at[index]]
            k: Index = cells[last, at[index]]
            p: Index = count + sides[0, at[index]]
            q: Index = count + sides[min(1, last_side), at[index]]
            r: Index = count + sides[last_side, at[index]]
            shares: Vector = weights[0, index], weights[min(1, last), index], weights[2, index] if last > 1 else 0.0
            lifts: Vector = times(4, (shares[1] * shares[2], shares[2] * shares[0], shares[0] * shares[1]))
            for row in range(controls.shape[0]):
                flat: Real = dot(shares, (controls[row, i], controls[row, j], controls[row, k]))
                out[row, index] = flat + dot(lifts, (controls[row, p], controls[row, q], controls[row, r]))
    return result


@cython.boundscheck(False)
def check(cells: Table, vertex_count: Index, at: Indices, weights: Reals) -> None:
    """Once, so that the loops need not."""
    index: Index
    corner: Index
    signs: Index = 0
    for corner in range(cells.shape[0]):
        for index in range(cells.shape[1]):
            signs |= cells[corner, index] | (vertex_count - 1 - cells[corner, index])
    for index in range(at.shape[0]):
        signs |= at[index] | (cells.shape[1] - 1 - at[index])
    if signs < 0 or not (0 < cells.shape[0] == weights.shape[0] <= 3 and at.shape[0] == weights.shape[1]):
        raise IndexError("the points or the values do not fit the mesh")


@cython.boundscheck(False)
def summed(values: Reals, cells: Table, at: Indices, weights: Reals, count: Index) -> np.ndarray:
    check(cells, count if values.shape[1] == at.shape[0] else 0, at, weights)
    result = np.zeros((values.shape[0], count))
    out: cython.double[:, ::1] = result
    index: Index
    corner: Index
    row: Index
    with cython.nogil:
        for index in range(at.shape[0]):
            for corner in range(cells.shape[0]):
                vertex: Index = cells[corner, at[index]]
                weight: Real = weights[corner, index]
                for row in range(values.shape[0]):
                    out[row, vertex] += weight * values[row, index]
    return result


def cells_beside(
    firsts: Indices, stars: Indices, cell_places: Reals, vertices: Indices, places: Reals, scales: Reals
) -> np.ndarray:
    """A place is a position and a normal, (2d, n). The `scales` (1, K) weigh normals against distances."""
    result = np.zeros(vertices.shape[0], np.intp)
    best: cython.Py_ssize_t[::1] = result
    dimension: Index = places.shape[0] // 2
    index: Index
    slot: Index
    axis: Index
    with cython.nogil:
        for index in range(vertices.shape[0]):
            vertex: Index = vertices[index]
            least: Real = INFINITY
            for slot in range(firsts[vertex], firsts[vertex + 1]):
                cell: Index = stars[slot]
                squared: Real = 0.0
                cosine: Real = 0.0
                for axis in range(dimension):
                    squared += (cell_places[axis, cell] - places[axis, index]) ** 2
                    cosine += cell_places[dimension + axis, cell] * places[dimension + axis, index]
                cost: Real = sqrt(squared) - scales[0, vertex] * cosine
                if cost < least:
                    least, best[index] = cost, cell
    return result
