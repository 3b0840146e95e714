# mypy: disable-error-code="valid-type"
"""The types and the vector algebra that all compiled loops share."""

from typing import TypeAlias

import cython
from cython.cimports.libc.math import sqrt

Index: TypeAlias = cython.typedef(cython.Py_ssize_t)
Real: TypeAlias = cython.typedef(cython.double)
Vector: TypeAlias = cython.typedef(tuple[cython.double, cython.double, cython.double])

TINY = cython.declare(Real, 1e-300)  # keeps 0 / 0 at 0


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def plus(a: Vector, factor: Real, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def times(factor: Real, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def dot(a: Vector, b: Vector) -> Real:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def norm(a: Vector) -> Real:
    return sqrt(dot(a, a))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def unit(a: Vector) -> Vector:
    return times(1 / (norm(a) + TINY), a)
