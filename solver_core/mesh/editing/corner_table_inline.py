# mypy: disable-error-code="valid-type"
"""How triangles hang together, and the three operations that change that: split, collapse and flip."""

import cython
import numpy as np
from cython.cimports.libc.math import sqrt

from ...arrays import Indices
from .. import curved
from ..vectors_inline import TINY, Index, Real, Vector, cross, dot, norm, times, unit
from .vertices_inline import FIXED, FOLDED, RIM, Mesh, grown

POOR = cython.declare(Real, 0.5)  # the quality of a triangle with an angle of 18°
SPIKE = cython.declare(Real, 0.47)  # the flatness of a knife's edge; a cube's corner has 0.58
SLIVER = cython.declare(Real, curved.SLIVER)


@cython.cfunc
@cython.inline
@cython.nogil
def after(halfedge: Index) -> Index:
    return halfedge - 2 if halfedge % 3 == 2 else halfedge + 1


@cython.cfunc
@cython.inline
@cython.nogil
def before(halfedge: Index) -> Index:
    return halfedge + 2 if halfedge % 3 == 0 else halfedge - 1


@cython.cfunc
@cython.inline
@cython.nogil
def quality(first: Vector, second: Vector, doubled_area: Real) -> Real:
    """Of the triangle that two sides from one corner span: 1 if it is equilateral, 0 if it has no area."""
    return sqrt(3) * doubled_area / (dot(first, first) + dot(second, second) - dot(first, second) + TINY)


@cython.cclass
class CornerTable(Mesh):
    """Halfedge 3 j + k runs from corner k of triangle j to the next corner.

    The halfedges along one edge form a cycle of twins: of one on the rim, and of three or more where cells branch.
    """

    twins: cython.Py_ssize_t[::1]
    patches: cython.Py_ssize_t[::1]  # of the given cells; no edge between two patches is flipped
    given_count: Index  # of the vertices
    fan: cython.Py_ssize_t[::1]  # room for the halfedges around two vertices
    pending: cython.Py_ssize_t[::1]  # a stack of edges that may want a flip
    pending_count: Index

    def connect(self, side_edges: Indices, patches: Indices) -> None:
        """Comes first. `side_edges` (3, J) numbers the edge that faces each corner."""
        self.patches, self.given_count = np.array(patches, np.intp).reshape(self.cell_count), self.vertex_count
        self.twins, self.pending_count = np.arange(3 * self.cell_count, dtype=np.intp), 0
        self.fan, self.pending = np.empty(0, np.intp), np.empty(0, np.intp)
        self.reserve(0, 0)
        edges: cython.const[cython.Py_ssize_t][:, :] = np.asarray(side_edges, np.intp).reshape(3, self.cell_count)
        if side_edges.min(initial=0) < 0:
            raise IndexError("An edge has a negative number.")
        firsts: cython.Py_ssize_t[::1] = np.full(side_edges.max(initial=0) + 1, -1, np.intp)
        halfedge: Index
        for halfedge in range(3 * self.cell_count):
            edge: Index = edges[before(halfedge) % 3, halfedge // 3]
            if self.is_degenerate(halfedge):
                continue
            if firsts[edge] < 0:
                firsts[edge] = halfedge
            else:
                self.join(firsts[edge], halfedge)
        for halfedge in range(3 * self.cell_count):
            if not self.is_regular(halfedge):
                self.flags[self.corners[halfedge]] |= RIM
                self.flags[self.end(halfedge)] |= RIM

    def reserve(self, vertices: Index, cells: Index) -> None:
        Mesh.reserve(self, vertices, cells)
        count = self.corners.shape[0]
        self.twins, self.pending = grown(self.twins, count), grown(self.pending, count)
        self.fan = np.empty(count, np.intp)

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    def end(self, halfedge: Index) -> Index:
        return self.corners[after(halfedge)]

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    def tip(self, halfedge: Index) -> Index:
        return self.corners[before(halfedge)]

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    def is_regular(self, halfedge: Index) -> cython.bint:
        """Whether just two triangles share the edge, and agree in winding."""
        twin: Index = self.twins[halfedge]
        return self.twins[twin] == halfedge and self.corners[twin] != self.corners[halfedge]

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    def is_line(self, halfedge: Index) -> cython.bint:
        """Whether the edge lies on a rim, or between two patches."""
        return (
            not self.is_regular(halfedge)
            or self.patches[self.origins[halfedge // 3]] != self.patches[self.origins[self.twins[halfedge] // 3]]
        )

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    def is_degenerate(self, halfedge: Index) -> cython.bint:
        """Whether its triangle names a vertex twice. Such a one is joined to none, and left as it is."""
        start: Index = self.corners[halfedge]
        return start == self.end(halfedge) or start == self.tip(halfedge) or self.end(halfedge) == self.tip(halfedge)

    @cython.cfunc
    @cython.final
    @cython.nogil
    def is_chord(self, halfedge: Index) -> cython.bint:
        ends: Index = self.flags[self.corners[halfedge]] & self.flags[self.end(halfedge)]
        return ends & RIM != 0 and self.is_regular(halfedge)

    @cython.cfunc
    @cython.final
    @cython.nogil
    def is_held(self, halfedge: Index) -> cython.bint:
        """Whether the edge is fixed with its ends. A chord is not, unless the rim may be a seam."""
        ends: Index = self.flags[self.corners[halfedge]] & self.flags[self.end(halfedge)]
        return ends & FIXED != 0 and (self.exact or not self.is_chord(halfedge))

    @cython.cfunc
    @cython.final
    @cython.nogil
    def sides_along(self, halfedge: Index) -> Index:
        count: Index = 1
        current: Index = halfedge
        while (current := self.twins[current]) != halfedge:
            count += 1
        return count

    @cython.cfunc
    @cython.final
    @cython.nogil
    def gather(self, halfedge: Index, count: Index) -> Index:
        """Appends all halfedges that start where this one does to the `count` in the fan, and gives the new count."""
        current: Index = halfedge
        while True:
            self.fan[count] = current
            count += 1
            if not self.is_regular(before(current)):
                break
            current = self.twins[before(current)]
            if current == halfedge:
                return count
        current = halfedge
        while self.is_regular(current):
            self.fan[count] = current = after(self.twins[current])
            count += 1
        return count

    @cython.cfunc
    @cython.final
    @cython.nogil
    def touches(self, first: Index, last: Index, vertex: Index) -> cython.bint:
        """Whether this stretch of the fan reaches the vertex."""
        place: Index
        for place in range(first, last):
            if self.end(self.fan[place]) == vertex or self.tip(self.fan[place]) == vertex:
                return True
        return False

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    def join(self, first: Index, second: Index) -> cython.void:
        """Makes one cycle of the twins of both."""
        self.twins[first], self.twins[second] = self.twins[second], self.twins[first]

    @cython.cfunc
    @cython.final
    @cython.nogil
    def hand_over(self, old: Index, new: Index) -> cython.void:
        """The new halfedge takes the place of the old among its twins."""
        last: Index = old
        while self.twins[last] != old:
            last = self.twins[last]
        self.twins[last] = new
        self.twins[new] = self.twins[old]

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    def push(self, halfedge: Index) -> cython.void:
        if self.pending_count < self.pending.shape[0]:
            self.pending[self.pending_count] = halfedge
            self.pending_count += 1

    @cython.cfunc
    @cython.final
    @cython.nogil
    def split(self, halfedge: Index, vertex: Index) -> cython.void:
        """Cuts each triangle along an edge in two, at a new vertex. There must be room for them."""
        start: Index = self.corners[halfedge]
        current: Index = halfedge
        first_new: Index = 3 * self.cell_count
        other: Index
        for _ in range(self.sides_along(halfedge)):
            following: Index = self.twins[current]
            new: Index = 3 * self.cell_count
            self.origins[self.cell_count] = self.origins[current // 3]
            self.cell_count += 1
            self.corners[new], self.corners[new + 1], self.corners[new + 2] = (
                vertex,
                self.end(current),
                self.tip(current),
            )
            self.corners[after(current)] = vertex
            self.hand_over(after(current), new + 1)
            self.twins[after(current)], self.twins[new + 2] = new + 2, after(current)
            self.twins[current], self.twins[new] = current, new
            if current != halfedge:
                along: cython.bint = self.corners[current] == start
                self.join(halfedge, current if along else new)
                self.join(first_new, new if along else current)
            for other in range(first_new, new, 3):  # doubled cells share their new edge too
                if self.corners[other + 2] == self.corners[new + 2]:
                    self.join(other + 2, new + 2)
                    break
            self.push(before(current))
            self.push(new + 1)
            current = following

    @cython.cfunc
    @cython.final
    @cython.nogil
    def collapse(self, halfedge: Index) -> cython.void:
        """Moves the start of an edge onto its end. The start must lie inside."""
        twin: Index = self.twins[halfedge]
        end: Index = self.corners[twin]
        place: Index
        for place in range(self.gather(halfedge, 0)):
            self.corners[self.fan[place]] = end
        self.hand_over(after(halfedge), self.twins[before(halfedge)])
        self.hand_over(before(twin), self.twins[after(twin)])
        self.corners[halfedge - halfedge % 3] = self.corners[twin - twin % 3] = -1

    @cython.cfunc
    @cython.final
    @cython.nogil
    def collapse_rim(self, halfedge: Index, outgoing: Index, kept: Index) -> cython.void:
        """Moves the end of a rim's edge at which `outgoing` starts onto the other. The other sides must lie inside."""
        place: Index
        first: Index = self.twins[after(halfedge)]
        second: Index = self.twins[before(halfedge)]
        for place in range(self.gather(outgoing, 0)):
            self.corners[self.fan[place]] = kept
        self.twins[first], self.twins[second] = second, first
        self.corners[halfedge - halfedge % 3] = -1

    @cython.cfunc
    @cython.final
    @cython.nogil
    def flip(self, halfedge: Index) -> cython.void:
        twin: Index = self.twins[halfedge]
        self.corners[after(halfedge)], self.corners[after(twin)] = self.tip(twin), self.tip(halfedge)
        self.hand_over(after(twin), halfedge)
        self.hand_over(after(halfedge), twin)
        self.twins[after(halfedge)], self.twins[after(twin)] = after(twin), after(halfedge)
        self.push(halfedge)
        self.push(before(halfedge))
        self.push(twin)
        self.push(before(twin))

    @cython.cfunc
    @cython.final
    @cython.nogil
    def drop_collapsed_cells(self) -> cython.void:
        """The last cells move into their places."""
        cell: Index
        side: Index
        for cell in range(self.cell_count - 1, -1, -1):
            if self.corners[3 * cell] < 0:
                self.cell_count -= 1
                self.origins[cell] = self.origins[self.cell_count]
                for side in range(3 if cell < self.cell_count else 0):
                    self.corners[3 * cell + side] = self.corners[3 * self.cell_count + side]
                    self.hand_over(3 * self.cell_count + side, 3 * cell + side)

    @cython.cfunc
    @cython.final
    @cython.nogil
    def cell_quality(self, cell: Index) -> Real:
        first: Vector = self.chord(self.corners[3 * cell], self.corners[3 * cell + 1])
        second: Vector = self.chord(self.corners[3 * cell], self.corners[3 * cell + 2])
        return quality(first, second, norm(cross(first, second)))

    @cython.cfunc
    @cython.final
    @cython.nogil
    def update_normals(self) -> cython.void:
        """With the weights of `Surface.sphere_normals`. Also what they tell: flatness, smoothness and folds."""
        self.clear_normals()
        cell: Index
        a: Index
        b: Index
        c: Index
        for cell in range(self.cell_count):
            a, b, c = self.corners[3 * cell], self.corners[3 * cell + 1], self.corners[3 * cell + 2]
            facing: Vector = self.squared_length(b, c), self.squared_length(c, a), self.squared_length(a, b)
            normal: Vector = cross(self.chord(a, b), self.chord(a, c))
            normal = times(1 / (facing[0] * facing[1] * facing[2] + TINY), normal)
            self.add_normal(a, facing[0], normal)
            self.add_normal(b, facing[1], normal)
            self.add_normal(c, facing[2], normal)
        self.normalize()
        for cell in range(self.cell_count):
            a, b, c = self.corners[3 * cell], self.corners[3 * cell + 1], self.corners[3 * cell + 2]
            normal = cross(self.chord(a, b), self.chord(a, c))
            sliver: cython.bint = quality(self.chord(a, b), self.chord(a, c), norm(normal)) < SLIVER
            normal = unit(normal)
            if (
                self.note_cell(a, normal, sliver)
                + self.note_cell(b, normal, sliver)
                + self.note_cell(c, normal, sliver)
                < 0
            ):
                self.flags[a] |= FOLDED
                self.flags[b] |= FOLDED
                self.flags[c] |= FOLDED
