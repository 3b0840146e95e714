"""A Laplacian as the arrays of a sparse matrix's rows, and its products with four fields at once."""

# mypy: disable-error-code="valid-type"
from typing import TypeAlias

import cython
import numpy as np

Index: TypeAlias = cython.typedef(cython.Py_ssize_t)
Real: TypeAlias = cython.typedef(cython.float)
Fields: TypeAlias = cython.typedef(cython.const[cython.float][::1])
Numbers: TypeAlias = cython.typedef(cython.const[cython.double][::1])
Places: TypeAlias = cython.typedef(cython.const[cython.int][::1])
Edges: TypeAlias = cython.typedef(cython.const[cython.Py_ssize_t][:, ::1])


@cython.boundscheck(False)
def laplacian(edges: Edges, springs: Numbers, rates: Numbers) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The entries, columns and row starts of each vertex's rate times the pull of its springs. The diagonal leads."""
    count: Index = rates.shape[0]
    row_starts = np.append(0, np.cumsum(np.bincount(np.ravel(edges), minlength=count) + 1)).astype(np.int32)
    if len(row_starts) != count + 1 or edges.shape[0] != 2 or edges.shape[1] != springs.shape[0]:
        raise IndexError("the edges do not fit the springs and the rates")
    arrays = np.zeros(row_starts[count]), np.empty(row_starts[count], np.int32), row_starts
    entries: cython.double[::1] = arrays[0]
    columns: cython.int[::1] = arrays[1]
    starts: Places = row_starts
    free: cython.int[::1] = row_starts + np.int32(1)
    edge: Index
    end: Index
    row: Index
    with cython.nogil:
        for row in range(count):
            columns[starts[row]] = cython.cast(cython.int, row)
        for edge in range(edges.shape[1]):
            for end in range(2):
                row = edges[end, edge]
                entries[free[row]] = -rates[row] * springs[edge]
                entries[starts[row]] += rates[row] * springs[edge]
                columns[free[row]] = cython.cast(cython.int, edges[1 - end, edge])
                free[row] += 1
    return arrays


@cython.boundscheck(False)  # `LinearFlow` has checked the matrix, and made the fields for it
def recur(
    entries: Fields,
    columns: Places,
    starts: Places,
    term: Fields,
    last: cython.float[::1],
    factors: tuple[Real, Real, Real],
    totals: cython.float[:, ::1],
    shares: Fields,
) -> None:
    """Overwrite `last` by the sum of `factors` times (L term, term, last), and add its `shares` to the `totals`.

    The fields have four numbers for each vertex in a row.
    """
    row: Index
    entry: Index
    total: Index
    a: Real = factors[0]
    b: Real = factors[1]
    c: Real = factors[2]
    with cython.nogil:
        for row in range(starts.shape[0] - 1):
            x: Real = 0.0
            y: Real = 0.0
            z: Real = 0.0
            w: Real = 0.0
            for entry in range(starts[row], starts[row + 1]):
                at: Index = 4 * cython.cast(Index, columns[entry])
                x += entries[entry] * term[at]
                y += entries[entry] * term[at + 1]
                z += entries[entry] * term[at + 2]
                w += entries[entry] * term[at + 3]
            at = 4 * row
            x = a * x + b * term[at] + c * last[at]
            y = a * y + b * term[at + 1] + c * last[at + 1]
            z = a * z + b * term[at + 2] + c * last[at + 2]
            w = a * w + b * term[at + 3] + c * last[at + 3]
            last[at], last[at + 1], last[at + 2], last[at + 3] = x, y, z, w
            for total in range(shares.shape[0]):
                share: Real = shares[total]
                p: Real = totals[total, at] + share * x
                q: Real = totals[total, at + 1] + share * y
                r: Real = totals[total, at + 2] + share * z
                s: Real = totals[total, at + 3] + share * w
                totals[total, at], totals[total, at + 1], totals[total, at + 2], totals[total, at + 3] = p, q, r, s
