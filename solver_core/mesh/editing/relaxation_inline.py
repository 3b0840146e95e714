# mypy: disable-error-code="valid-type"
"""Where a vertex goes so that its triangles become even."""

import cython

from ..vectors_inline import TINY, Index, Real, Vector, cross, dot, minus, norm, plus, times
from .corner_table_inline import POOR, SPIKE, CornerTable, quality
from .vertices_inline import FLATNESS, FOLDED, LENGTH, NORMAL, POSITION, SMOOTH

CREASE_SWEEPS = cython.declare(Index, 8)  # each halves a slide across a right angle, and spares one along it


@cython.cfunc
@cython.nogil
def relax_vertex(mesh: CornerTable, halfedge: Index) -> cython.void:
    """The one at which the halfedge starts. In a fold or a crack there is no surface to slide on, so it is smoothed."""
    vertex: Index = mesh.corners[halfedge]
    count: Index = mesh.gather(halfedge, 0)
    if mesh.flags[vertex] & FOLDED or mesh.values[vertex, FLATNESS] < SPIKE:
        pull: Vector = 0.0, 0.0, 0.0
        place: Index
        for place in range(count):
            pull = plus(pull, 1 / count, mesh.chord(vertex, mesh.end(mesh.fan[place])))
        if mesh.flags[vertex] & FOLDED or dot(pull, mesh.get(vertex, NORMAL)) > 0:
            mesh.put(vertex, POSITION, plus(mesh.get(vertex, POSITION), 0.5, pull))
            return
    slide(mesh, vertex, count, relaxation(mesh, vertex, count))


@cython.cfunc
@cython.nogil
def relaxation(mesh: CornerTable, vertex: Index, count: Index) -> Vector:
    """The way to the centre of the triangles in the fan, less what of it would leave their planes."""
    way: Vector = 0.0, 0.0, 0.0
    x: Vector = way  # the rows of the mean of ν νᵀ
    y: Vector = way
    z: Vector = way
    weights: Real = TINY
    areas: Real = TINY
    place: Index
    for place in range(count):
        left: Index = mesh.end(mesh.fan[place])
        right: Index = mesh.tip(mesh.fan[place])
        normal: Vector = cross(mesh.chord(vertex, left), mesh.chord(vertex, right))
        area: Real = norm(normal) + TINY
        length: Real = mesh.values[vertex, LENGTH] + mesh.values[left, LENGTH] + mesh.values[right, LENGTH]
        weight: Real = area / (length * length)
        way = plus(way, weight, plus(mesh.chord(vertex, left), 1, mesh.chord(vertex, right)))
        weights, areas = weights + weight, areas + area
        direction: Vector = times(1 / area, normal)
        x, y, z = plus(x, normal[0], direction), plus(y, normal[1], direction), plus(z, normal[2], direction)
    way = times(1 / (3 * weights), way)
    way = plus(way, -dot(way, mesh.get(vertex, NORMAL)), mesh.get(vertex, NORMAL))
    for _ in range(CREASE_SWEEPS if mesh.values[vertex, FLATNESS] < SMOOTH else 0):
        way = plus(way, -1 / areas, (dot(x, way), dot(y, way), dot(z, way)))
    return way


@cython.cfunc
@cython.nogil
def slide(mesh: CornerTable, vertex: Index, count: Index, way: Vector) -> cython.void:
    """Moves a vertex over the triangle of its fan that lies that way, unless one of them would suffer."""
    across: Vector = cross(mesh.get(vertex, NORMAL), way)
    place: Index
    for place in range(count):
        left: Index = mesh.end(mesh.fan[place])
        right: Index = mesh.tip(mesh.fan[place])
        s: Real = dot(across, mesh.chord(vertex, right))
        t: Real = -dot(across, mesh.chord(vertex, left))
        if s >= 0 and t >= 0:
            span: Real = dot(mesh.get(vertex, NORMAL), cross(mesh.chord(vertex, left), mesh.chord(vertex, right)))
            if s + t < span:
                point: Vector = mesh.point_at(vertex, left, right, s / span, t / span)
                if bears(mesh, vertex, count, point):
                    mesh.place(vertex, point, vertex, left, right, s / span, t / span)
                return


@cython.cfunc
@cython.nogil
def bears(mesh: CornerTable, vertex: Index, count: Index, point: Vector) -> cython.bint:
    """Whether no triangle of the fan turns far or loses much of its quality if the vertex moves to the point."""
    shift: Vector = minus(point, mesh.get(vertex, POSITION))
    place: Index
    for place in range(count):
        first: Vector = mesh.chord(vertex, mesh.end(mesh.fan[place]))
        second: Vector = mesh.chord(vertex, mesh.tip(mesh.fan[place]))
        normal: Vector = cross(first, second)
        area: Real = norm(normal) + TINY
        least: Real = 0.5 * min(quality(first, second, area), POOR)
        first, second = minus(first, shift), minus(second, shift)
        if not quality(first, second, dot(cross(first, second), normal) / area) >= least:
            return False
    return True
