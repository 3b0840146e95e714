# mypy: disable-error-code="valid-type"
"""Which edge to split, and where its new vertex goes."""

import cython

from ..vectors_inline import Index, Real, Vector, plus, unit
from .corner_table_inline import CornerTable, after, before
from .lines_inline import is_smooth, line_bulge, point_on_line
from .vertices_inline import BORDER, CLAMPED, CURVED, FIXED, FREE, LONG, NORMAL, POSITION, RIM, SLIDING, TIE, VISITED


@cython.cfunc
@cython.nogil
def is_long(mesh: CornerTable, halfedge: Index, rim_too: cython.bint) -> cython.bint:
    start: Index = mesh.corners[halfedge]
    end: Index = mesh.end(halfedge)
    either: Index = mesh.flags[start] | mesh.flags[end]
    # No inner vertex would feel how the cells beyond a chord of a free rim turn.
    if either & VISITED or not (mesh.exceeds(start, end, LONG) or (either & FREE and mesh.is_chord(halfedge))):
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
    start: Index = mesh.flags[mesh.corners[halfedge]]
    end: Index = mesh.flags[mesh.end(halfedge)]
    held: cython.bint = mesh.is_held(halfedge)
    vertex: Index = mesh.add_vertex(mesh.corners[halfedge], mesh.end(halfedge), held)
    if not mesh.is_regular(halfedge):
        mesh.flags[vertex] |= RIM | (start & end & (CLAMPED | CURVED)) | (FREE | SLIDING if (start | end) & FREE else 0)
    elif start & end & BORDER and mesh.is_line(halfedge):
        mesh.flags[vertex] |= BORDER | (0 if held else SLIDING)
    if mesh.flags[vertex] & (CLAMPED | CURVED | SLIDING) and is_smooth(mesh, halfedge):
        follow_line(mesh, vertex, halfedge)
    mesh.split(halfedge, vertex)
    return vertex


@cython.cfunc
@cython.nogil
def follow_line(mesh: CornerTable, vertex: Index, halfedge: Index) -> cython.void:
    """Puts a new vertex on the smooth course of its line. On a clamped rim a straight edge would leave kinks."""
    mesh.put(vertex, POSITION, point_on_line(mesh, halfedge, 0.5))
    if mesh.flags[vertex] & CLAMPED:
        normal: Vector = plus(mesh.get(mesh.corners[halfedge], NORMAL), 1, mesh.get(mesh.end(halfedge), NORMAL))
        mesh.put(vertex, NORMAL, unit(plus(normal, 2, line_bulge(mesh, halfedge, NORMAL))))
