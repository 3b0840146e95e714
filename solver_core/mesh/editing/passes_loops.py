# cython: boundscheck=False, legacy_implicit_noexcept=True
# mypy: disable-error-code="valid-type"
"""The passes of remeshing, after Botsch and Kobbelt (2004): split, collapse, flip and relax.

A mesh checks its input once, and makes all other indices itself.
"""

import cython

from ..vectors_inline import Index, Real, dot
from .collapses_inline import shortest_side, try_collapse
from .corner_table_inline import POOR, CornerTable
from .flips_inline import can_flip, flip_pending, wants_flip
from .lines_inline import fair_line, relax_along_line, try_shortening
from .polyline_inline import Polyline
from .relaxation_inline import relax_vertex
from .splits_inline import is_long, longer_neighbour, split_edge
from .vertices_inline import BORDER, FOLDED, NEEDLE, SHORT, SLIDING, VISITED

__all__ = ["Polyline", "Triangles"]


@cython.final
@cython.cclass
class Triangles(CornerTable):
    def split_long_edges(self, rim_too: cython.bint) -> int:
        """Halves each of them once, the longest of a triangle first, and tells how many there were."""
        count: Index = self.vertex_count
        halfedge: Index = 0
        self.begin_pass()
        while halfedge < 3 * self.cell_count:
            if not is_long(self, halfedge, rim_too):
                halfedge += 1
                continue
            if self.vertex_count == count and not self.exact:
                self.update_normals()
            longest: Index = halfedge
            while (longer := longer_neighbour(self, longest, rim_too)) != longest:
                longest = longer
            split_edge(self, longest)
            flip_pending(self)
        return self.vertex_count - count

    def split_chords(self) -> None:
        """The inner edges between two vertices of the rim."""
        halfedge: Index = 0
        while halfedge < 3 * self.cell_count:
            if self.is_chord(halfedge):
                split_edge(self, halfedge)
            halfedge += 1
        self.pending_count = 0

    def collapse_short_edges(self, needles_only: cython.bint) -> int:
        """The shortest side of each triangle, if it is short or the triangle poor. No vertex takes part twice."""
        count: Index = self.vertex_count
        cell: Index
        with cython.nogil:
            self.update_normals()
            self.begin_pass()
            for cell in range(self.cell_count):
                if self.corners[3 * cell] >= 0:
                    halfedge: Index = shortest_side(self, cell)
                    start: Index = self.corners[halfedge]
                    either: Index = self.flags[start] | self.flags[self.end(halfedge)]
                    if not either & VISITED and (
                        not self.exceeds(start, self.end(halfedge), NEEDLE if needles_only else SHORT)
                        or (not needles_only and self.cell_quality(cell) < POOR)
                    ):
                        if either & SLIDING and self.is_line(halfedge):
                            try_shortening(self, halfedge)
                        else:
                            try_collapse(self, halfedge)
            self.drop_collapsed_cells()
            self.drop_merged_vertices()
        return count - self.vertex_count

    def flip_edges(self) -> None:
        """Toward a Delaunay mesh, as far as that keeps the shape."""
        halfedge: Index
        with cython.nogil:
            for halfedge in range(3 * self.cell_count):
                if halfedge < self.twins[halfedge] and wants_flip(self, halfedge):
                    self.flip(halfedge)
                    flip_pending(self)

    def flip_flat_cells(self, least_quality: Real) -> int:
        """Flips the longest side of each, which leaves the shape as it is, and tells how many there were."""
        count: Index = 0
        halfedge: Index
        for halfedge in range(3 * self.cell_count):
            start: Index = self.corners[halfedge]
            tip: Index = self.tip(halfedge)
            facing_obtuse: cython.bint = dot(self.chord(tip, start), self.chord(tip, self.end(halfedge))) < 0
            if facing_obtuse and self.cell_quality(halfedge // 3) < least_quality and can_flip(self, halfedge):
                self.flip(halfedge)
                count += 1
        self.pending_count = 0
        return count

    def relax(self) -> None:
        """Slides each free vertex toward the centre of its cells, or along its line."""
        halfedge: Index
        with cython.nogil:
            self.update_normals()
            self.begin_pass()
            for halfedge in range(3 * self.cell_count):
                vertex: Index = self.corners[halfedge]
                if not (self.flags[vertex] & VISITED or self.stays(vertex)):
                    self.flags[vertex] |= VISITED
                    relax_vertex(self, halfedge)
                elif self.flags[vertex] & (VISITED | SLIDING) == SLIDING and self.is_line(halfedge):
                    self.flags[vertex] |= VISITED
                    relax_along_line(self, halfedge)

    def fair_borders(self) -> None:
        """Takes out some of what they zigzag by."""
        halfedge: Index
        with cython.nogil:
            self.update_normals()
            for halfedge in range(3 * self.cell_count):
                flags: Index = self.flags[self.corners[halfedge]]
                if flags & BORDER and flags & SLIDING and self.is_line(halfedge):
                    fair_line(self, halfedge)

    def is_poor(self) -> bool:
        """Whether a vertex that can move has a poor triangle, or had a fold when it was last relaxed."""
        halfedge: Index
        for halfedge in range(3 * self.cell_count):
            if not self.stays(self.corners[halfedge]) and (
                self.flags[self.corners[halfedge]] & FOLDED or self.cell_quality(halfedge // 3) < POOR
            ):
                return True
        return False
