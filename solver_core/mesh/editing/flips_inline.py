# mypy: disable-error-code="valid-type"
"""Which edge to flip, toward a Delaunay mesh of the same shape."""

import cython
from cython.cimports.libc.math import fabs, sqrt

from ..vectors_inline import TINY, Index, Real, Vector, cross, dot, minus, norm, unit
from .corner_table_inline import CornerTable, before
from .vertices_inline import FIXED, FREE, LARGEST_SHIFT, LARGEST_TURN, LONG, RIM, TIE

WARP = cython.declare(Real, 1e-5)  # of an edge: what single precision leaves of a plane


@cython.cfunc
@cython.nogil
def flip_pending(mesh: CornerTable) -> cython.void:
    while mesh.pending_count:
        mesh.pending_count -= 1
        if wants_flip(mesh, mesh.pending[mesh.pending_count]):
            mesh.flip(mesh.pending[mesh.pending_count])


@cython.cfunc
@cython.nogil
def can_flip(mesh: CornerTable, halfedge: Index) -> cython.bint:
    """Whether the mesh stays a manifold, with the same fixed edges and patches, and no chord of a free rim."""
    twin: Index = mesh.twins[halfedge]
    left: Index = mesh.flags[mesh.tip(halfedge)]
    right: Index = mesh.flags[mesh.tip(twin)]
    return (
        not mesh.is_line(halfedge)
        and not mesh.is_held(halfedge)
        and not left & right & FIXED
        and not (left & right & RIM and (left | right) & FREE)
        and mesh.tip(halfedge) != mesh.tip(twin)
        and not mesh.touches(0, mesh.gather(before(halfedge), 0), mesh.tip(twin))
    )


@cython.cfunc
@cython.nogil
def wants_flip(mesh: CornerTable, halfedge: Index) -> cython.bint:
    """Whether the facing angles sum to more than π, and a flip keeps the shape.

    It must also widen the least angle, so flips come to an end.
    """
    start: Index = mesh.corners[halfedge]
    end: Index = mesh.end(halfedge)
    left: Index = mesh.tip(halfedge)
    right: Index = mesh.tip(mesh.twins[halfedge])
    left_start: Vector = mesh.chord(left, start)
    left_end: Vector = mesh.chord(left, end)
    right_start: Vector = mesh.chord(right, start)
    right_end: Vector = mesh.chord(right, end)
    if min(dot(left_start, left_end), dot(right_start, right_end)) >= 0:
        return False
    old_left: Vector = cross(left_start, left_end)
    old_right: Vector = cross(right_end, right_start)
    left_area: Real = norm(old_left)
    right_area: Real = norm(old_right)
    cotangents: Real = dot(left_start, left_end) * right_area + dot(right_start, right_end) * left_area
    if not cotangents < -TIE * left_area * right_area:
        return False
    at_start: Vector = cross(right_start, left_start)
    at_end: Vector = cross(left_end, right_end)
    old_sine: Real = min(least_sine(left_start, left_end, left_area), least_sine(right_start, right_end, right_area))
    new_sine: Real = min(
        least_sine(left_start, right_start, norm(at_start)), least_sine(left_end, right_end, norm(at_end))
    )
    if not new_sine > (1 + TIE) * old_sine + TIE * WARP:
        return False
    shift: Real = fabs(dot(left_start, unit(cross(mesh.chord(start, end), mesh.chord(right, left)))))
    fold: Real = dot(unit(at_start), unit(at_end))
    if mesh.exact:
        sound: cython.bint = shift < WARP * norm(mesh.chord(start, end)) and fold > 1 - 100 * WARP
        sound = sound and is_refined(mesh, halfedge // 3) and is_refined(mesh, mesh.twins[halfedge] // 3)
    else:
        sound = shift < LARGEST_SHIFT * mesh.wanted(start, end)
        sound = sound and fold > min(LARGEST_TURN, dot(unit(old_left), unit(old_right)) + 0.2)
    return sound and can_flip(mesh, halfedge)


@cython.cfunc
@cython.nogil
def is_refined(mesh: CornerTable, cell: Index) -> cython.bint:
    """Whether a triangle is new or too large. An exact mesh leaves the others as they were given."""
    halfedge: Index
    for halfedge in range(3 * cell, 3 * cell + 3):
        start: Index = mesh.corners[halfedge]
        if start >= mesh.given_count or mesh.exceeds(start, mesh.end(halfedge), LONG):
            return True
    return False


@cython.cfunc
@cython.inline
@cython.nogil
def least_sine(first: Vector, second: Vector, doubled_area: Real) -> Real:
    """Of the angles of the triangle that two sides from one corner span."""
    third: Vector = minus(second, first)
    a: Real = dot(first, first)
    b: Real = dot(second, second)
    c: Real = dot(third, third)
    return doubled_area / (sqrt(max(a * b, b * c, c * a)) + TINY)
