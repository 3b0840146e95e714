"""Assembly. `places` (d, d, J) are the entries in the row and the column of each pair of a cell's corners."""

# mypy: disable-error-code="valid-type"
from typing import TypeAlias

import cython
import numpy as np

from ..mesh.vectors_inline import Index, Real, Vector, dot, minus, plus, times

Row: TypeAlias = cython.typedef(cython.const[cython.double][::1])
Table: TypeAlias = cython.typedef(cython.const[cython.double][:, ::1])
Cells: TypeAlias = cython.typedef(cython.const[cython.Py_ssize_t][:, ::1])
Numbers: TypeAlias = cython.typedef(cython.const[cython.int][::1])
Places: TypeAlias = cython.typedef(cython.const[cython.int][:, :, ::1])


def corner_places(cells: Cells, pointers: Numbers, columns: Numbers) -> np.ndarray:
    """Of a matrix in compressed rows that has them all. The other loops trust them."""
    result = np.empty((cells.shape[0], cells.shape[0], cells.shape[1]), np.int32)
    places: cython.int[:, :, ::1] = result
    cell: Index
    row: Index
    column: Index
    with cython.nogil:
        for cell in range(cells.shape[1]):
            for row in range(cells.shape[0]):
                for column in range(cells.shape[0]):
                    place: cython.int = pointers[cells[row, cell]]
                    while columns[place] != cells[column, cell]:
                        place += 1
                    places[row, column, cell] = place
    return result


@cython.boundscheck(False)
def stiffness(places: Places, count: Index, weights: Table) -> np.ndarray:
    """From the `weights` (sides, J)."""
    result = np.zeros(count)
    entries: cython.double[::1] = result
    cell: Index
    side: Index
    with cython.nogil:
        for side in range(weights.shape[0]):
            start: Index = (side + 1) % places.shape[0]
            end: Index = (side + 2) % places.shape[0]
            for cell in range(weights.shape[1]):
                entries[places[start, start, cell]] += weights[side, cell]
                entries[places[end, end, cell]] += weights[side, cell]
                entries[places[start, end, cell]] -= weights[side, cell]
                entries[places[end, start, cell]] -= weights[side, cell]
    return result


@cython.boundscheck(False)
def mass(places: Places, count: Index, measures: Row) -> np.ndarray:
    result = np.zeros(count)
    entries: cython.double[::1] = result
    corners: Index = places.shape[0]
    cell: Index
    row: Index
    column: Index
    with cython.nogil:
        for row in range(corners):
            for column in range(corners):
                share: Real = (1 + (row == column)) / (corners * (corners + 1))
                for cell in range(measures.shape[0]):
                    entries[places[row, column, cell]] += share * measures[cell]
    return result


@cython.boundscheck(False)
def product_mass(
    places: Places, count: Index, cells: Cells, measures: Row, first: Row, second: Row, constant: Row
) -> np.ndarray:
    """The mean of four hat functions' product is Π(powers!) (d - 1)! / (d + 3)!.

    Π(powers!) counts the permutations of the four that keep each one's corner, so it is a sum over their cycles.
    """
    result = np.zeros(count)
    entries: cython.double[::1] = result
    corners: Index = places.shape[0]
    cell: Index
    row: Index
    column: Index
    quartic: Real = 1 / (corners * (corners + 1) * (corners + 2) * (corners + 3))
    with cython.nogil:
        for cell in range(measures.shape[0]):
            a: Real = 0
            b: Real = 0
            ab: Real = 0
            for row in range(corners):
                a += first[cells[row, cell]]
                b += second[cells[row, cell]]
                ab += first[cells[row, cell]] * second[cells[row, cell]]
            common: Real = a * b + ab + constant[cell] * (corners + 2) * (corners + 3)
            scale: Real = quartic * measures[cell]
            for row in range(corners):
                a_row: Real = first[cells[row, cell]]
                b_row: Real = second[cells[row, cell]]
                for column in range(row + 1):
                    a_both: Real = a_row + first[cells[column, cell]]
                    b_both: Real = b_row + second[cells[column, cell]]
                    own: Real = a_row * b_row + (a_both - a_row) * (b_both - b_row)
                    value: Real = scale * (common + a * b_both + b * a_both + a_both * b_both + own)
                    entries[places[row, column, cell]] += value
                    entries[places[column, row, cell]] += value
    return result


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
@cython.boundscheck(False)
def at(vectors: Table, vertex: Index) -> Vector:
    return vectors[0, vertex], vectors[1, vertex], vectors[2, vertex] if vectors.shape[0] == 3 else 0.0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
@cython.boundscheck(False)
def add_skew(
    entries: cython.double[::1], places: Places, cell: Index, row: Index, column: Index, value: Real
) -> cython.void:
    entries[places[row, column, cell]] += value
    entries[places[column, row, cell]] -= value


@cython.boundscheck(False)
def convection(
    places: Places, count: Index, cells: Cells, positions: Table, weights: Table, velocity: Table
) -> np.ndarray:
    """A cell's measure times the gradient of a hat function is its stiffness applied to the positions."""
    result = np.zeros(count)
    entries: cython.double[::1] = result
    last: Index = cells.shape[0] - 1
    third: Real = last - 1  # a segment's second corner stands in for it, and counts for nothing
    share: Real = 1 / ((last + 1) * (last + 2))
    cell: Index
    with cython.nogil:
        for cell in range(cells.shape[1]):
            i: Index = cells[0, cell]
            j: Index = cells[1, cell]
            k: Index = cells[last, cell]
            ij: Vector = times(weights[weights.shape[0] - 1, cell], minus(at(positions, j), at(positions, i)))
            jk: Vector = times(third * weights[0, cell], minus(at(positions, k), at(positions, j)))
            ki: Vector = times(third * weights[last - 1, cell], minus(at(positions, i), at(positions, k)))
            total: Vector = plus(plus(at(velocity, i), 1, at(velocity, j)), third, at(velocity, k))
            u: Vector = times(share, plus(total, 1, at(velocity, i)))
            v: Vector = times(share, plus(total, 1, at(velocity, j)))
            add_skew(entries, places, cell, 0, 1, dot(u, minus(ij, jk)) - dot(v, minus(ki, ij)))
            if third:
                w: Vector = times(share, plus(total, 1, at(velocity, k)))
                add_skew(entries, places, cell, 1, 2, dot(v, minus(jk, ki)) - dot(w, minus(ij, jk)))
                add_skew(entries, places, cell, 2, 0, dot(w, minus(ki, ij)) - dot(u, minus(jk, ki)))
    return result


@cython.boundscheck(False)
def products(pointers: Numbers, columns: Numbers, entries: Row, values: Table) -> np.ndarray:
    """A square matrix times each of up to three rows of `values`. They go at once, as reading it takes the time."""
    last: Index = values.shape[0] - 1
    if not (0 <= last < 3 and values.shape[1] == pointers.shape[0] - 1 and entries.shape[0] == columns.shape[0]):
        raise IndexError("the values do not fit the pattern")
    result = np.empty((values.shape[0], values.shape[1]))
    out: cython.double[:, ::1] = result
    middle: Index = min(1, last)
    row: Index
    entry: Index
    with cython.nogil:
        for row in range(values.shape[1]):
            x: Real = 0
            y: Real = 0
            z: Real = 0
            for entry in range(pointers[row], pointers[row + 1]):
                column: Index = columns[entry]
                x += entries[entry] * values[0, column]
                y += entries[entry] * values[middle, column]
                z += entries[entry] * values[last, column]
            out[0, row], out[middle, row], out[last, row] = x, y, z
    return result


def pair_places(pointers: Numbers, columns: Numbers, wide_pointers: Numbers, wide_columns: Numbers) -> np.ndarray:
    """For each pair of entries in each row of a pattern, the entry of its square in their two columns."""
    result = np.empty(int(np.square(np.diff(pointers), dtype=np.intp).sum()), np.int32)
    places: cython.int[::1] = result
    count: Index = 0
    row: Index
    first: Index
    second: Index
    with cython.nogil:
        for row in range(pointers.shape[0] - 1):
            for first in range(pointers[row], pointers[row + 1]):
                place: cython.int = wide_pointers[columns[first]]
                for second in range(pointers[row], pointers[row + 1]):  # both come sorted
                    while wide_columns[place] != columns[second]:
                        place += 1
                    places[count] = place
                    count += 1
    return result


@cython.boundscheck(False)
def add_squares(
    pointers: Numbers,
    columns: Numbers,
    pairs: Numbers,
    residuals: Row,
    jacobian: Table,
    directions: Table,
    gradient: cython.double[:, ::1],
    entries: cython.double[::1],
) -> None:
    """Add Jᵀr to the `gradient`, and JᵀJ along the `directions` to the `entries` of the pattern's square."""
    along: cython.double[::1] = np.zeros(columns.shape[0])
    count: Index = 0
    row: Index
    first: Index
    second: Index
    axis: Index
    with cython.nogil:
        for row in range(pointers.shape[0] - 1):
            for first in range(pointers[row], pointers[row + 1]):
                for axis in range(jacobian.shape[0]):
                    along[first] += jacobian[axis, first] * directions[axis, columns[first]]
                    gradient[axis, columns[first]] += jacobian[axis, first] * residuals[row]
            for first in range(pointers[row], pointers[row + 1]):
                for second in range(pointers[row], pointers[row + 1]):
                    entries[pairs[count]] += along[first] * along[second]
                    count += 1
