# mypy: disable-error-code="valid-type"
"""Split, collapse and relax, for curves."""

import cython
import numpy as np
from cython.cimports.libc.math import fabs, sqrt

from ..vectors_inline import TINY, Index, Real, Vector, cross, dot, minus, norm, unit
from .vertices_inline import (
    FIXED,
    LARGEST_SHIFT,
    LARGEST_TURN,
    LONG,
    NEEDLE,
    POSITION,
    RIM,
    SHORT,
    SMOOTHNESS,
    TIE,
    VISITED,
    Mesh,
)


@cython.final
@cython.cclass
class Polyline(Mesh):
    """Segments in the plane. Only an `exact` one may fork."""

    neighbours: cython.Py_ssize_t[:, ::1]  # before and after each vertex, or itself at an end

    def split_long_edges(self, rim_too: cython.bint) -> int:
        """Halves each of them once, and tells how many there were."""
        count: Index = self.vertex_count
        self.reserve(self.cell_count, self.cell_count)
        if not self.exact:
            self._update_normals()
        cell: Index
        for cell in range(self.cell_count):
            start: Index = self.corners[2 * cell]
            end: Index = self.corners[2 * cell + 1]
            held: cython.bint = self.flags[start] & self.flags[end] & FIXED != 0
            held = held and (self.exact or not self.flags[start] & self.flags[end] & RIM)
            if self.exceeds(start, end, LONG) and (self.exact or not held):
                new: Index = self.cell_count
                self.cell_count += 1
                self.corners[2 * cell + 1] = self.corners[2 * new] = self.add_vertex(start, end, held)
                self.corners[2 * new + 1], self.origins[new] = end, self.origins[cell]
        return self.vertex_count - count

    def collapse_short_edges(self, needles_only: cython.bint) -> int:
        """Those of which no two are neighbours. It tells how many there were."""
        count: Index = self.vertex_count
        kept: Index = 0
        self._update_normals()
        self.begin_pass()
        cell: Index
        for cell in range(self.cell_count):
            start: Index = self.corners[2 * cell]
            end: Index = self.corners[2 * cell + 1]
            if self.exceeds(start, end, NEEDLE if needles_only else SHORT) or not self.try_collapse(start, end):
                self.corners[2 * kept], self.corners[2 * kept + 1] = start, end
                self.origins[kept] = self.origins[cell]
                kept += 1
        self.cell_count = kept
        self.drop_merged_vertices()
        return count - self.vertex_count

    def flip_edges(self) -> None:
        """A curve has none to flip."""

    def fair_borders(self) -> None:
        """Those of a curve are points."""

    def is_poor(self) -> bool:
        return False

    def relax(self) -> None:
        """Slides each vertex toward the middle between its neighbours, as far as the curve is smooth there."""
        self._update_normals()
        vertex: Index
        for vertex in range(self.vertex_count):
            if not self.stays(vertex):
                last: Index = self.neighbours[vertex, 0]
                following: Index = self.neighbours[vertex, 1]
                behind: Real = norm(self.chord(last, vertex)) / self.wanted(last, vertex)
                ahead: Real = norm(self.chord(vertex, following)) / self.wanted(vertex, following)
                toward: Index = following if ahead > behind else last
                share: Real = 0.5 * self.values[vertex, SMOOTHNESS] * fabs(ahead - behind) / (max(ahead, behind) + TINY)
                self.place(vertex, self.point_at(vertex, toward, toward, share, 0), vertex, toward, toward, share, 0)

    def _update_normals(self) -> None:
        self.neighbours = np.repeat(np.arange(self.vertex_count, dtype=np.intp), 2).reshape(-1, 2)
        self.clear_normals()
        corner: Index
        for corner in range(2 * self.cell_count):
            self.neighbours[self.corners[corner], 1 - corner % 2] = self.corners[corner ^ 1]
            squared: Real = self.squared_length(self.corners[corner], self.corners[corner ^ 1])
            self.add_normal(self.corners[corner], 1 / (sqrt(squared) + TINY), self.normal(corner // 2))
        self.normalize()
        for corner in range(2 * self.cell_count):
            vertex: Index = self.corners[corner]
            self.note_cell(vertex, self.normal(corner // 2), False)
            if self.neighbours[vertex, corner % 2] == vertex:
                self.flags[vertex] |= RIM

    @cython.cfunc
    def normal(self, cell: Index) -> Vector:
        tangent: Vector = unit(self.chord(self.corners[2 * cell], self.corners[2 * cell + 1]))
        return -tangent[1], tangent[0], 0.0

    @cython.cfunc
    def try_collapse(self, start: Index, end: Index) -> cython.bint:
        free: Index = end if self.stays(start) else start
        other: Index = start + end - free
        beyond_free: Index = self.neighbours[free, 0] + self.neighbours[free, 1] - other
        beyond_other: Index = self.neighbours[other, 0] + self.neighbours[other, 1] - free
        if self.stays(free) or (self.flags[free] | self.flags[other]) & VISITED or beyond_free == beyond_other:
            return False
        if self.stays(other) and self.stays(beyond_free):
            return False
        share: Real = self.meeting_share(free, other)
        point: Vector = self.point_at(free, other, other, share, 0)
        if not (
            self.keeps_shape(free, beyond_free, point) and (share == 1 or self.keeps_shape(other, beyond_other, point))
        ):
            return False
        self.merge(free, other, point, share)
        self.flags[beyond_free] |= VISITED
        self.flags[beyond_other] |= VISITED
        return True

    @cython.cfunc
    def keeps_shape(self, vertex: Index, neighbour: Index, point: Vector) -> cython.bint:
        """Whether the segment between them can bear it if the vertex moves to the point."""
        old: Vector = self.chord(neighbour, vertex)
        new: Vector = minus(point, self.get(neighbour, POSITION))
        wanted: Real = self.wanted(vertex, neighbour)
        return (
            norm(new) <= max(LONG * wanted, (1 + TIE) * norm(old))
            and dot(unit(old), unit(new)) > LARGEST_TURN
            and norm(cross(unit(old), new)) < LARGEST_SHIFT * wanted
        )
