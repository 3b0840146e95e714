# mypy: disable-error-code="valid-type"
"""Which edge to split, and where its new vertex goes."""

import cython
import numpy as np
from cython.cimports.libc.math import sqrt

from ..vectors_inline import TINY, Index, Real, Vector, dot, minus, norm, plus, times, unit
from .corner_table_inline import CornerTable, after, before
from .vertices_inline import CLAMPED, FIXED, LONG, NORMAL, POSITION, RIM, TIE, VISITED

CORNER = cython.declare(Real, 2 * np.sin(np.radians(33) / 2))  # of a rim's unit tangent; a circle of 12 sides has less


@cython.cfunc
@cython.nogil
def is_long(mesh: CornerTable, halfedge: Index, rim_too: cython.bint) -> cython.bint:
    start: Index = mesh.corners[halfedge]
    end: Index = mesh.end(halfedge)
    if (mesh.flags[start] | mesh.flags[end]) & VISITED or not mesh.exceeds(start, end, LONG):
        return False
    if mesh.twins[halfedge] == halfedge:
        return rim_too and not mesh.is_degenerate(halfedge)
    within_fixed: Index = mesh.flags[mesh.tip(halfedge)] & mesh.flags[mesh.tip(mesh.twins[halfedge])] & FIXED
    return mesh.exact or not (within_fixed and mesh.is_held(halfedge))


@cython.cfunc
@cython.nogil
def longer_neighbour(mesh: CornerTable, halfedge: Index, rim_too: cython.bint) -> Index:
    """A longer edge of the same triangles that is to be split too, or else this one."""
    limit: Real = (1 + TIE) * mesh.squared_length(mesh.corners[halfedge], mesh.end(halfedge))
    current: Index = halfedge
    while True:
        tip: Index = mesh.tip(current)
        if mesh.squared_length(mesh.end(current), tip) > limit and is_long(mesh, after(current), rim_too):
            return after(current)
        if mesh.squared_length(mesh.corners[current], tip) > limit and is_long(mesh, before(current), rim_too):
            return before(current)
        current = mesh.twins[current]
        if current == halfedge:
            return halfedge


@cython.cfunc
@cython.exceptval(-1)
def split_edge(mesh: CornerTable, halfedge: Index) -> Index:
    """Gives the new vertex."""
    if mesh.cell_count + mesh.sides_along(halfedge) > len(mesh.origins) or mesh.vertex_count == len(mesh.flags):
        mesh.reserve(mesh.vertex_count, mesh.cell_count)
    vertex: Index = mesh.add_vertex(mesh.corners[halfedge], mesh.end(halfedge), mesh.is_held(halfedge))
    if not mesh.is_regular(halfedge):
        mesh.flags[vertex] |= RIM
        if mesh.flags[mesh.corners[halfedge]] & mesh.flags[mesh.end(halfedge)] & CLAMPED:
            follow_rim(mesh, vertex, halfedge)
    mesh.split(halfedge, vertex)
    return vertex


@cython.cfunc
@cython.nogil
def follow_rim(mesh: CornerTable, vertex: Index, halfedge: Index) -> cython.void:
    """Clamps a new vertex on the smooth course of the rim. A straight edge would leave kinks against the slope."""
    last: Index = before(halfedge)
    while mesh.is_regular(last):
        last = before(mesh.twins[last])
    following: Index = after(halfedge)
    while mesh.is_regular(following):
        following = after(mesh.twins[following])
    a: Index = mesh.corners[last]
    b: Index = mesh.corners[halfedge]
    c: Index = mesh.corners[following]
    d: Index = mesh.end(following)
    mesh.flags[vertex] |= CLAMPED
    if max(turn(mesh, a, b, c), turn(mesh, b, c, d)) < CORNER:
        normal: Vector = mesh.get(vertex, NORMAL)
        lift: Vector = rim_bulge(mesh, a, b, c, d, POSITION)
        mesh.put(vertex, POSITION, plus(mesh.get(vertex, POSITION), 1, plus(lift, -dot(lift, normal), normal)))
        normal = times(0.5, plus(mesh.get(b, NORMAL), 1, mesh.get(c, NORMAL)))
        mesh.put(vertex, NORMAL, unit(plus(normal, 1, rim_bulge(mesh, a, b, c, d, NORMAL))))


@cython.cfunc
@cython.nogil
def turn(mesh: CornerTable, a: Index, b: Index, c: Index) -> Real:
    return norm(minus(unit(mesh.chord(b, c)), unit(mesh.chord(a, b))))


@cython.cfunc
@cython.nogil
def bend(mesh: CornerTable, a: Index, b: Index, c: Index, column: Index) -> Vector:
    """The second derivative of a vector along a path, at b."""
    behind: Real = norm(mesh.chord(a, b)) + TINY
    ahead: Real = norm(mesh.chord(b, c)) + TINY
    slope: Vector = times(1 / ahead, minus(mesh.get(c, column), mesh.get(b, column)))
    return times(2 / (behind + ahead), plus(slope, 1 / behind, minus(mesh.get(a, column), mesh.get(b, column))))


@cython.cfunc
@cython.nogil
def rim_bulge(mesh: CornerTable, a: Index, b: Index, c: Index, d: Index, column: Index) -> Vector:
    """What a smooth course adds to the mean of a vector between b and c, as far as both ends agree in it."""
    first: Vector = bend(mesh, a, b, c, column)
    second: Vector = bend(mesh, b, c, d, column)
    agreement: Real = max(dot(first, second), 0) / (max(dot(first, first), dot(second, second)) + TINY)
    return times(-sqrt(agreement) * mesh.squared_length(b, c) / 16, plus(first, 1, second))
