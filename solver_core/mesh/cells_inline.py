# mypy: disable-error-code="valid-type"
"""The check that lets a loop over cells do without its own."""

from typing import TypeAlias

import cython

from .vectors_inline import Index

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
