# mypy: disable-error-code="valid-type"
"""Which edge may collapse, without harm to the topology or the shape."""

import cython
from cython.cimports.libc.math import fabs

from ..vectors_inline import Index, Real, Vector, cross, dot, minus, norm
from .corner_table_inline import SLIVER, SPIKE, CornerTable, quality
from .vertices_inline import FLATNESS, LARGEST_SHIFT, LARGEST_TURN, LONG, NEEDLE, POSITION, RIM, TIE


@cython.cfunc
@cython.nogil
def shortest_side(mesh: CornerTable, cell: Index) -> Index:
    a: Real = mesh.squared_length(mesh.corners[3 * cell], mesh.corners[3 * cell + 1])
    b: Real = (1 + TIE) * mesh.squared_length(mesh.corners[3 * cell + 1], mesh.corners[3 * cell + 2])
    c: Real = (1 + 2 * TIE) * mesh.squared_length(mesh.corners[3 * cell + 2], mesh.corners[3 * cell])
    return 3 * cell + (0 if a <= min(b, c) else 1 if b <= c else 2)


@cython.cfunc
@cython.nogil
def try_collapse(mesh: CornerTable, halfedge: Index) -> cython.void:
    if mesh.stays(mesh.corners[halfedge]):
        if mesh.stays(mesh.end(halfedge)):
            return
        halfedge = mesh.twins[halfedge]
    free: Index = mesh.corners[halfedge]
    other: Index = mesh.end(halfedge)
    own: Index = mesh.gather(halfedge, 0)
    both: Index = mesh.gather(mesh.twins[halfedge], own)
    # A thread only goes from its tip, where there is no shape to keep.
    own_tip: cython.bint = own == 3 and mesh.values[free, FLATNESS] < SPIKE
    other_tip: cython.bint = both - own == 3 and mesh.values[other, FLATNESS] < SPIKE and not mesh.stays(other)
    share: Real = 1.0 if own_tip else 0.0 if other_tip else mesh.meeting_share(free, other)
    point: Vector = mesh.point_at(free, other, other, share, 0)
    if (own_tip or other_tip or keeps_shape(mesh, both, point, free, other)) and keeps_topology(mesh, own, both, other):
        mesh.collapse(halfedge)
        mesh.merge(free, other, point, share)


@cython.cfunc
@cython.nogil
def keeps_topology(mesh: CornerTable, own: Index, both: Index, other: Index) -> cython.bint:
    """The link condition: the ends share no neighbour but the tips of the edge's own triangles.

    Nor may two fixed vertices be joined, as their edge would count as fixed.
    """
    place: Index
    for place in range(2, own - 1):
        neighbour: Index = mesh.end(mesh.fan[place])
        if mesh.touches(own, both, neighbour) or (mesh.stays(other) and mesh.stays(neighbour)):
            return False
    return own > 3 or both - own > 3 or mesh.flags[other] & RIM != 0  # or the part is a tetrahedron, or less


@cython.cfunc
@cython.nogil
def keeps_shape(mesh: CornerTable, count: Index, point: Vector, free: Index, other: Index) -> cython.bint:
    """Whether the triangles in the fan can bear it if both ends of an edge move to the point."""
    needle: cython.bint = not mesh.exceeds(free, other, NEEDLE)
    worst_before: Real = SLIVER
    worst_after: Real = 1
    place: Index
    for place in range(count):
        vertex: Index = mesh.corners[mesh.fan[place]]
        left: Index = mesh.end(mesh.fan[place])
        right: Index = mesh.tip(mesh.fan[place])
        first: Vector = mesh.chord(vertex, left)
        second: Vector = mesh.chord(vertex, right)
        normal: Vector = cross(first, second)
        area: Real = norm(normal)
        old_quality: Real = quality(first, second, area)
        worst_before = min(worst_before, old_quality)
        shift: Vector = minus(point, mesh.get(vertex, POSITION))
        if left in (free, other) or right in (free, other) or dot(shift, shift) == 0:
            continue
        wanted: Real = mesh.wanted(vertex, left)
        longest: Real = max(LONG * LONG * wanted * wanted, (1 + TIE) * dot(first, first))
        first, second = minus(first, shift), minus(second, shift)
        if dot(first, first) > longest and not needle:
            return False
        new_normal: Vector = cross(first, second)
        new_area: Real = norm(new_normal)
        worst_after = min(worst_after, quality(first, second, new_area))
        if old_quality > 0.1 * SLIVER and (
            dot(normal, new_normal) < LARGEST_TURN * area * new_area
            or fabs(dot(shift, normal)) > LARGEST_SHIFT * wanted * area
        ):
            return False
    return needle or worst_after > (1 - TIE) * worst_before
