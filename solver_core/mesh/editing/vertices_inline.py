# mypy: disable-error-code="valid-type"
"""The vertices of a mesh that is being edited, and the smooth surface that they sample."""

import cython
import numpy as np

from ...arrays import Floats, Indices, Mask
from .. import curved
from ..vectors_inline import Index, Real, Vector, dot, minus, plus, times, unit

# In wanted edge lengths:
LONG = cython.declare(Real, 1.4142)  # a longer edge is split
SHORT = cython.declare(Real, 0.7071)  # and a shorter one collapsed
NEEDLE = cython.declare(Real, 0.1)  # even at the price of new slivers, or clusters of vertices would never go
LARGEST_SHIFT = cython.declare(Real, 0.22)  # of the surface by a collapse or a flip; with more, thin walls would go

LARGEST_TURN = cython.declare(Real, 0.35)  # the least cosine between two normals that is not yet a fold
TIE = cython.declare(Real, 1e-4)  # what differs by a smaller share is equal, so that rounding decides nothing
SMOOTH = cython.declare(Real, curved.SMOOTH)
CREASE = cython.declare(Real, curved.CREASE)

# The columns of a vertex's values, all of which a new vertex interpolates, and the bits of its flags.
POSITION = cython.declare(Index, 0)
NORMAL = cython.declare(Index, 3)
LENGTH = cython.declare(Index, 6)
FLATNESS = cython.declare(Index, 7)
SMOOTHNESS = cython.declare(Index, 8)
FIELD = cython.declare(Index, 9)
FIXED = cython.declare(Index, 1)
HINGED = cython.declare(Index, 2)
CLAMPED = cython.declare(Index, 4)  # its normal is given
RIM = cython.declare(Index, 8)
VISITED = cython.declare(Index, 16)  # in the pass that is under way
FOLDED = cython.declare(Index, 32)  # one of its cells faces against those around it
FREE = cython.declare(Index, 64)  # on a rim that nothing holds
BORDER = cython.declare(Index, 128)  # between two patches
SLIDING = cython.declare(Index, 256)  # one of those two, but neither fixed nor where lines meet
CURVED = cython.declare(Index, 512)  # on a rim that stands for a smooth curve, even if it is hinged


@cython.cclass
class Mesh:
    """What curves and surfaces share: the vertices, and where a new one goes.

    An `exact` mesh keeps its shape to the last digit. Any other stands for the smooth surface through its vertices.
    """

    vertex_count = cython.declare(Index, visibility="readonly")
    cell_count: Index
    dimension: Index
    exact: cython.bint
    values: cython.double[:, ::1]
    flags: cython.Py_ssize_t[::1]
    parents: cython.Py_ssize_t[:, ::1]  # the ends of the edge on which a vertex was made
    merged: cython.Py_ssize_t[::1]  # the vertex that one was collapsed into, or itself
    corners: cython.Py_ssize_t[::1]  # the vertices of each cell in turn, and -1 for a cell that is gone
    origins: cython.Py_ssize_t[::1]  # the given cell that each one comes from
    heirs: cython.Py_ssize_t[::1]  # what has become of each given vertex

    def __init__(self, positions: Floats, cells: Indices, lengths: Floats, fixed: Mask, exact: bool) -> None:
        """`positions` (d, K), `cells` (d, J), and the wanted edge `lengths` (K,)."""
        self.dimension, self.vertex_count = positions.shape
        self.cell_count, self.exact, count = cells.shape[1], exact, self.vertex_count
        if len(cells) != self.dimension or cells.min(initial=0) < 0 or cells.max(initial=-1) >= count:
            raise IndexError("The cells do not fit the vertices.")
        values = np.zeros((count, FIELD + 1))
        values[:, : self.dimension], values[:, LENGTH] = positions.T, lengths
        self.values, self.flags = values, np.where(np.reshape(fixed, count), FIXED, 0).astype(np.intp)
        self.parents = np.zeros((count, 2), np.intp)
        self.merged, self.heirs = np.arange(count, dtype=np.intp), np.arange(count, dtype=np.intp)
        self.corners, self.origins = cells.T.astype(np.intp, "C").ravel(), np.arange(self.cell_count, dtype=np.intp)

    def set_lengths(self, lengths: Floats) -> None:
        np.asarray(self.values)[: self.vertex_count, LENGTH] = lengths

    def set_material(self, field: Floats, hinged: Mask, rim_normals: Floats | None) -> None:
        """A `field` (K,) to interpolate, and the conditions on the fixed vertices."""
        values, flags = np.asarray(self.values)[: self.vertex_count], np.asarray(self.flags)[: self.vertex_count]
        values[:, FIELD] = field
        flags[hinged] |= HINGED
        if rim_normals is not None:
            values[:, NORMAL : NORMAL + self.dimension] = rim_normals.T
            flags[rim_normals.any(axis=0)] |= CLAMPED

    def set_lines(self, free: Mask, border: Mask, sliding: Mask, rounded: Mask) -> None:
        flags = FREE * free + BORDER * border + SLIDING * sliding + CURVED * rounded
        np.asarray(self.flags)[: self.vertex_count] |= flags

    def geometry(self) -> tuple[Floats, Indices]:
        """The positions (d, K) and the cells (d, J)."""
        cells = np.asarray(self.corners)[: self.dimension * self.cell_count].reshape(self.cell_count, self.dimension)
        return np.asarray(self.values)[: self.vertex_count, : self.dimension].T.copy(), cells.T.copy()

    def material(self) -> tuple[Mask, Mask, Floats, Floats]:
        """Which vertices are fixed and which hinged, the field, and the rim's normals."""
        values, flags = np.asarray(self.values)[: self.vertex_count], np.asarray(self.flags)[: self.vertex_count]
        rim_normals = np.ascontiguousarray(values[:, NORMAL : NORMAL + self.dimension].T) * (flags & CLAMPED > 0)
        return flags & FIXED > 0, flags & (HINGED | FREE) > 0, values[:, FIELD].copy(), rim_normals

    def successors(self) -> Indices:
        return np.array(self.heirs)

    def ancestry(self) -> tuple[Indices, Indices]:
        """The parents (2, K) of the new vertices, if nothing was collapsed, and the given cell of each cell."""
        return np.asarray(self.parents)[: self.vertex_count].T, np.asarray(self.origins)[: self.cell_count]

    def reserve(self, vertices: Index, cells: Index) -> None:
        """Room for so many more."""
        if self.vertex_count + vertices > self.values.shape[0]:
            count = self.vertex_count + vertices
            self.values, self.flags = grown(self.values, count), grown(self.flags, count)
            self.parents, self.merged = grown(self.parents, count), grown(self.merged, count)
        if self.cell_count + cells > self.origins.shape[0]:
            count = self.cell_count + cells
            self.corners, self.origins = grown(self.corners, self.dimension * count), grown(self.origins, count)

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    def get(self, vertex: Index, column: Index) -> Vector:
        return self.values[vertex, column], self.values[vertex, column + 1], self.values[vertex, column + 2]

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    def put(self, vertex: Index, column: Index, vector: Vector) -> cython.void:
        self.values[vertex, column], self.values[vertex, column + 1], self.values[vertex, column + 2] = vector

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    def chord(self, start: Index, end: Index) -> Vector:
        return minus(self.get(end, POSITION), self.get(start, POSITION))

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    def squared_length(self, start: Index, end: Index) -> Real:
        chord: Vector = self.chord(start, end)
        return dot(chord, chord)

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    def wanted(self, start: Index, end: Index) -> Real:
        return 0.5 * (self.values[start, LENGTH] + self.values[end, LENGTH])

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    def exceeds(self, start: Index, end: Index, stretch: Real) -> cython.bint:
        """Whether an edge is longer than so many wanted lengths."""
        limit: Real = stretch * self.wanted(start, end)
        return self.squared_length(start, end) > limit * limit

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    def stays(self, vertex: Index) -> cython.bint:
        return self.flags[vertex] & (FIXED | RIM | BORDER) != 0

    @cython.cfunc
    @cython.final
    @cython.nogil
    def bulge(self, start: Index, end: Index) -> Vector:
        """From the middle of an edge to the smooth surface, as in `curved.bulges`."""
        share: Real = min(self.values[start, SMOOTHNESS], self.values[end, SMOOTHNESS]) / 8
        chord: Vector = self.chord(start, end)
        first: Vector = self.get(start, NORMAL)
        second: Vector = self.get(end, NORMAL)
        return plus(times(share * dot(second, chord), second), -share * dot(first, chord), first)

    @cython.cfunc
    @cython.final
    @cython.nogil
    def point_at(self, a: Index, b: Index, c: Index, s: Real, t: Real) -> Vector:
        """The point of the smooth surface over a + s (b - a) + t (c - a)."""
        point: Vector = plus(self.get(a, POSITION), s, self.chord(a, b))
        point = plus(point, 4 * (1 - s - t) * s, self.bulge(a, b))
        if t > 0:
            point = plus(plus(point, t, self.chord(a, c)), 4 * (1 - s - t) * t, self.bulge(a, c))
            point = plus(point, 4 * s * t, self.bulge(b, c))
        return point

    @cython.cfunc
    @cython.final
    @cython.nogil
    def place(self, vertex: Index, point: Vector, a: Index, b: Index, c: Index, s: Real, t: Real) -> cython.void:
        """Puts a vertex at that point, with the values that are found there."""
        column: Index
        for column in range(NORMAL, FIELD + 1):
            own: Real = self.values[a, column]
            self.values[vertex, column] = own + s * (self.values[b, column] - own) + t * (self.values[c, column] - own)
        self.put(vertex, POSITION, point)
        self.put(vertex, NORMAL, unit(self.get(vertex, NORMAL)))

    @cython.cfunc
    @cython.final
    @cython.nogil
    def add_vertex(self, start: Index, end: Index, held: cython.bint) -> Index:
        """In the middle of an edge. On a `held` edge it is fixed too, and a hinged edge stays straight."""
        vertex: Index = self.vertex_count
        self.vertex_count += 1
        hinged: Index = (self.flags[start] | self.flags[end]) & HINGED if held else 0
        self.flags[vertex] = VISITED | hinged | (FIXED if held else 0)
        self.parents[vertex, 0], self.parents[vertex, 1], self.merged[vertex] = start, end, vertex
        middle: Vector = times(0.5, plus(self.get(start, POSITION), 1, self.get(end, POSITION)))
        self.place(vertex, middle if hinged else plus(middle, 1, self.bulge(start, end)), start, end, end, 0.5, 0)
        return vertex

    @cython.cfunc
    @cython.final
    @cython.nogil
    def meeting_share(self, free: Index, other: Index) -> Real:
        """Where the ends of an edge meet if it collapses: at one that stays, at the sharper one, or halfway."""
        own: Real = min(self.values[free, FLATNESS], SMOOTH)
        others: Real = min(self.values[other, FLATNESS], SMOOTH)
        if self.stays(other) or others < min(own + TIE, SMOOTH):
            return 1
        return 0 if own < SMOOTH else 0.5

    @cython.cfunc
    @cython.final
    @cython.nogil
    def merge(self, free: Index, other: Index, point: Vector, share: Real) -> cython.void:
        if share < 1:
            self.place(other, point, free, other, other, share, 0)
        self.merged[free] = other
        self.flags[free] |= VISITED
        self.flags[other] |= VISITED

    @cython.cfunc
    @cython.final
    @cython.nogil
    def begin_pass(self) -> cython.void:
        vertex: Index
        for vertex in range(self.vertex_count):
            self.flags[vertex] &= ~VISITED

    @cython.cfunc
    @cython.final
    @cython.nogil
    def drop_merged_vertices(self) -> cython.void:
        """Numbers the others anew. None may have been merged into one that is itself gone."""
        count: Index = 0
        vertex: Index
        column: Index
        for vertex in range(self.vertex_count):
            if self.merged[vertex] == vertex:
                for column in range(FIELD + 1):
                    self.values[count, column] = self.values[vertex, column]
                self.flags[count], self.parents[vertex, 0] = self.flags[vertex], count
                count += 1
        for vertex in range(self.heirs.shape[0]):
            self.heirs[vertex] = self.parents[self.merged[self.heirs[vertex]], 0]
        corner: Index
        for corner in range(self.dimension * self.cell_count):
            self.corners[corner] = self.parents[self.merged[self.corners[corner]], 0]
        for vertex in range(count):
            self.merged[vertex] = vertex
        self.vertex_count = count

    @cython.cfunc
    @cython.final
    @cython.nogil
    def clear_normals(self) -> cython.void:
        vertex: Index
        for vertex in range(self.vertex_count):
            self.values[vertex, FLATNESS], self.values[vertex, SMOOTHNESS] = 1, 1
            self.flags[vertex] &= ~FOLDED
            if not self.flags[vertex] & CLAMPED:
                self.put(vertex, NORMAL, (0.0, 0.0, 0.0))

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    def add_normal(self, vertex: Index, weight: Real, normal: Vector) -> cython.void:
        if not self.flags[vertex] & CLAMPED:
            self.put(vertex, NORMAL, plus(self.get(vertex, NORMAL), weight, normal))

    @cython.cfunc
    @cython.final
    @cython.nogil
    def normalize(self) -> cython.void:
        vertex: Index
        for vertex in range(self.vertex_count):
            self.put(vertex, NORMAL, unit(self.get(vertex, NORMAL)))

    @cython.cfunc
    @cython.final
    @cython.inline
    @cython.nogil
    def note_cell(self, vertex: Index, normal: Vector, sliver: cython.bint) -> Real:
        """Lowers a vertex's flatness and smoothness to what one of its cells allows, and gives their cosine."""
        cosine: Real = dot(self.get(vertex, NORMAL), normal)
        smoothness: Real = 0 if sliver else max((cosine - CREASE) * (1 / (SMOOTH - CREASE)), 0)
        self.values[vertex, FLATNESS] = min(self.values[vertex, FLATNESS], cosine)
        self.values[vertex, SMOOTHNESS] = min(self.values[vertex, SMOOTHNESS], smoothness)
        return cosine


def grown(view: object, count: int) -> np.ndarray:
    old = np.asarray(view)
    new = np.empty((count, *old.shape[1:]), old.dtype)
    new[: len(old)] = old
    return new
