# mypy: disable-error-code="valid-type"
"""Rims, and borders between patches: their smooth course, and how a vertex slides or goes along it."""

import cython
from cython.cimports.libc.math import fabs, sqrt

from .. import curved
from ..vectors_inline import TINY, Index, Real, Vector, dot, minus, norm, plus, times, unit
from .collapses_inline import keeps_shape
from .corner_table_inline import CornerTable, after, before
from .relaxation_inline import bears, slide
from .vertices_inline import NORMAL, POSITION, RIM, SLIDING

CORNER = cython.declare(Real, curved.CORNER)
TOOTH = cython.declare(Real, 0.35)  # wanted lengths: a corner with a shorter side is only the raggedness of a rim


@cython.cfunc
@cython.nogil
def last_on_line(mesh: CornerTable, halfedge: Index) -> Index:
    """The halfedge that ends where this one starts, on the outline of the same patch."""
    last: Index = before(halfedge)
    while not mesh.is_line(last):
        last = before(mesh.twins[last])
    return last


@cython.cfunc
@cython.nogil
def next_on_line(mesh: CornerTable, halfedge: Index) -> Index:
    following: Index = after(halfedge)
    while not mesh.is_line(following):
        following = after(mesh.twins[following])
    return following


@cython.cfunc
@cython.nogil
def turn(mesh: CornerTable, a: Index, b: Index, c: Index) -> Real:
    return norm(minus(unit(mesh.chord(b, c)), unit(mesh.chord(a, b))))


@cython.cfunc
@cython.nogil
def is_smooth(mesh: CornerTable, halfedge: Index) -> cython.bint:
    """Whether a line has no corner at either end of this edge."""
    b: Index = mesh.corners[halfedge]
    c: Index = mesh.end(halfedge)
    a: Index = mesh.corners[last_on_line(mesh, halfedge)]
    return max(turn(mesh, a, b, c), turn(mesh, b, c, mesh.end(next_on_line(mesh, halfedge)))) < CORNER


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
def line_bulge(mesh: CornerTable, halfedge: Index, column: Index) -> Vector:
    """What a smooth course adds to the mean of a vector over an edge, as far as both ends agree in it."""
    b: Index = mesh.corners[halfedge]
    c: Index = mesh.end(halfedge)
    first: Vector = bend(mesh, mesh.corners[last_on_line(mesh, halfedge)], b, c, column)
    second: Vector = bend(mesh, b, c, mesh.end(next_on_line(mesh, halfedge)), column)
    agreement: Real = max(dot(first, second), 0) / (max(dot(first, first), dot(second, second)) + TINY)
    return times(-sqrt(agreement) * mesh.squared_length(b, c) / 16, plus(first, 1, second))


@cython.cfunc
@cython.nogil
def point_on_line(mesh: CornerTable, halfedge: Index, share: Real) -> Vector:
    """On the smooth surface, and on the smooth course of the line within it."""
    start: Index = mesh.corners[halfedge]
    end: Index = mesh.end(halfedge)
    point: Vector = mesh.point_at(start, end, end, share, 0)
    if not is_smooth(mesh, halfedge):
        return point
    normal: Vector = unit(plus(mesh.get(start, NORMAL), 1, mesh.get(end, NORMAL)))
    lift: Vector = line_bulge(mesh, halfedge, POSITION)
    return plus(point, 4 * share * (1 - share), plus(lift, -dot(lift, normal), normal))


@cython.cfunc
@cython.nogil
def may_go(mesh: CornerTable, last: Index, vertex: Index, following: Index, ragged: cython.bint) -> cython.bint:
    """Whether a line keeps its course without the vertex."""
    return mesh.flags[vertex] & SLIDING != 0 and (ragged or turn(mesh, last, vertex, following) < CORNER)


@cython.cfunc
@cython.nogil
def try_shortening(mesh: CornerTable, halfedge: Index) -> cython.void:
    """Collapses an edge of a line, onto one of its ends."""
    free: Index = mesh.corners[halfedge]
    other: Index = mesh.end(halfedge)
    outgoing: Index = halfedge
    others: Index = after(halfedge)
    beyond: Index = mesh.corners[last_on_line(mesh, halfedge)]
    ragged: cython.bint = not mesh.exceeds(free, other, TOOTH)
    if not may_go(mesh, beyond, free, other, ragged):
        free, other, outgoing, others = other, free, others, outgoing
        beyond = mesh.end(next_on_line(mesh, halfedge))
        if not may_go(mesh, other, free, beyond, ragged):
            return
    left: Index = mesh.tip(halfedge)
    right: Index = mesh.tip(mesh.twins[halfedge])
    if beyond in (left, right) or mesh.is_line(after(halfedge)) or mesh.is_line(before(halfedge)):
        return
    own: Index = mesh.gather(outgoing, 0)
    both: Index = mesh.gather(others, own)
    place: Index
    for place in range(2 * own):
        neighbour: Index = mesh.end(mesh.fan[place // 2]) if place % 2 else mesh.tip(mesh.fan[place // 2])
        if neighbour not in (other, left, right) and mesh.touches(own, both, neighbour):
            return
    point: Vector = mesh.get(other, POSITION)
    if keeps_shape(mesh, both, point, free, other):
        if mesh.flags[free] & RIM:
            mesh.collapse_rim(halfedge, outgoing, other)
        else:
            mesh.collapse(halfedge if outgoing == halfedge else mesh.twins[halfedge])
        mesh.merge(free, other, point, 1)


@cython.cfunc
@cython.nogil
def relax_along_line(mesh: CornerTable, halfedge: Index) -> cython.void:
    """Slides the start of a line's edge toward the middle between its neighbours."""
    behind: Index = last_on_line(mesh, halfedge)
    last: Index = mesh.corners[behind]
    vertex: Index = mesh.corners[halfedge]
    following: Index = mesh.end(halfedge)
    back: Real = norm(mesh.chord(last, vertex)) / mesh.wanted(last, vertex)
    ahead: Real = norm(mesh.chord(vertex, following)) / mesh.wanted(vertex, following)
    share: Real = 0.5 * fabs(ahead - back) / (max(ahead, back) + TINY)
    toward: Index = following if ahead > back else last
    point: Vector = point_on_line(mesh, halfedge, share) if ahead > back else point_on_line(mesh, behind, 1 - share)
    if may_go(mesh, last, vertex, following, False) and bears(mesh, vertex, mesh.gather(halfedge, 0), point):
        mesh.place(vertex, point, vertex, toward, toward, share, 0)


@cython.cfunc
@cython.nogil
def fair_line(mesh: CornerTable, halfedge: Index) -> cython.void:
    """Slides the start of a border's edge to where the border bends as at its neighbours, so it does not shrink."""
    behind: Index = last_on_line(mesh, halfedge)
    last: Index = mesh.corners[behind]
    vertex: Index = mesh.corners[halfedge]
    following: Index = mesh.end(halfedge)
    excess: Vector = bend(mesh, last, vertex, following, POSITION)
    if mesh.flags[last] & SLIDING:
        excess = plus(excess, -0.5, bend(mesh, mesh.corners[last_on_line(mesh, behind)], last, vertex, POSITION))
    if mesh.flags[following] & SLIDING:
        excess = plus(excess, -0.5, bend(mesh, vertex, following, mesh.end(next_on_line(mesh, halfedge)), POSITION))
    way: Vector = times(norm(mesh.chord(last, vertex)) * norm(mesh.chord(vertex, following)) / 4, excess)
    way = plus(way, -dot(way, mesh.get(vertex, NORMAL)), mesh.get(vertex, NORMAL))
    slide(mesh, vertex, mesh.gather(halfedge, 0), way)
