# cython: initializedcheck=False
# mypy: disable-error-code="valid-type"
"""The loops behind `smoothing`."""

from typing import TypeAlias

import cython
import numpy as np
from cython.cimports.libc.math import fabs, pi, sqrt

from ..mesh.vectors_inline import TINY, Index, Real, Vector, cross, dot, minus, plus, times, unit

Vectors: TypeAlias = cython.typedef(cython.double[:, ::1])
Indices: TypeAlias = cython.typedef(cython.Py_ssize_t[::1])
Mask: TypeAlias = cython.typedef(cython.const[cython.uchar][::1])

STEP = cython.declare(cython.double, 0.7)  # of the way to the neighbours; all of it would flatten more than it must
CONE = cython.declare(cython.double, 0.71)  # the cosine of just under 45°
# The states of a cell, beside 0 for a sound one:
STALE = cython.declare(cython.uchar, 1)
FOLDED = cython.declare(cython.uchar, 2)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def angle(sine: Real, cosine: Real) -> Real:
    """The arc tangent for a sine that is not negative, within 1e-5 (Abramowitz and Stegun, 4.4.47)."""
    t: Real = (fabs(cosine) - sine) / (fabs(cosine) + sine + TINY)
    s: Real = t * t
    acute: Real = 0.25 * pi - t * (0.999866 + s * (-0.3302995 + s * (0.180141 + s * (-0.085133 + s * 0.0208351))))
    return acute if cosine > 0 else pi - acute


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
@cython.boundscheck(False)
def get(vectors: Vectors, at: Index) -> Vector:
    return vectors[0, at], vectors[1, at], vectors[2, at]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
@cython.boundscheck(False)
def put(vectors: Vectors, at: Index, value: Vector) -> cython.void:
    vectors[0, at], vectors[1, at], vectors[2, at] = value[0], value[1], value[2]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
@cython.boundscheck(False)
def add(sums: Vectors, at: Index, vector: Vector, number: Real) -> cython.void:
    put(sums, at, plus(get(sums, at), 1, vector))
    sums[3, at] += number


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def spoke_weight(spoke: Vector, area: Real) -> Real:
    """Neighbours beyond a cell of this area count less."""
    return 1 / sqrt(dot(spoke, spoke) + area)


@cython.final
@cython.cclass
class Triangles:
    """Any heap of triangles on K vertices. It checks its indices once, and the sizes of what it is given."""

    cells: cython.Py_ssize_t[:, ::1]  # (J, 3)
    side_edges: cython.Py_ssize_t[:, ::1]  # (J, 3)
    seams: cython.Py_ssize_t[:, ::1]  # (J, 3): see `split`
    star_starts: Indices  # (K + 1,): into `stars`, the cells at each vertex
    stars: Indices
    ring_starts: Indices  # (K + 1,): into `rings`, the neighbours of each vertex, and `spokes`, the edges to them
    rings: Indices
    spokes: Indices
    edge_count: Index
    positions: Vectors
    normals: Vectors
    fresh: cython.uchar[::1]  # (K,): while untangling, the normals that are those of the positions
    states: cython.uchar[::1]  # (J,)

    def __init__(self, cells: np.ndarray, side_edges: np.ndarray, edges: np.ndarray, vertex_count: int) -> None:
        self.cells, self.side_edges = np.array(cells.T, np.intp, order="C"), np.array(side_edges.T, np.intp, order="C")
        if (
            len(cells) != 3
            or side_edges.shape != cells.shape
            or not 0 <= side_edges.min() <= side_edges.max() < len(edges.T)
        ):
            raise IndexError("the cells do not fit their edges")
        self.star_starts, order = _grouped(cells.ravel(), vertex_count)
        self.stars = order % cells.shape[1]
        self.ring_starts, order = _grouped(edges.ravel(), vertex_count)
        self.rings, self.spokes = edges[::-1].astype(np.intp).ravel()[order], order % edges.shape[1]
        self.edge_count, self.seams = edges.shape[1], np.zeros((cells.shape[1], 3), np.intp)

    def split(self, seams: np.ndarray) -> None:
        """The corners (3, J) of a vertex that share a label, other than 0, have a normal of their own as well."""
        if seams.shape != (3, self.cells.shape[0]):
            raise IndexError("the labels do not fit the cells")
        self.seams = np.array(seams.T, np.intp, order="C")

    def place(self, positions: np.ndarray, normals: np.ndarray) -> None:
        """The arrays (3, K) that the other methods work on, in place."""
        if not positions.shape == normals.shape == (3, self.star_starts.shape[0] - 1):
            raise IndexError("the positions or the normals do not fit the cells")
        self.positions, self.normals = positions, normals

    @cython.boundscheck(False)
    def stresses(
        self, rest: Vectors, sizes: cython.double[::1], stiffness: cython.double[::1]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The force of the conformal energy on each vertex with its share of the Dirichlet energy (4, K), and springs.

        The `rest` weights (J, 3) are those of the squared sides. The `stiffness` (J,) follows how far these exceed
        the `sizes`. A folded cell only adds to the forces once it has stiffened.
        """
        count: Index = self.cells.shape[0]
        if not (count == rest.shape[0] == sizes.shape[0] == stiffness.shape[0] and rest.shape[1] == 3):
            raise IndexError("the values do not fit the cells")
        result = np.zeros((4, self.positions.shape[1])), np.zeros(self.edge_count)
        out: Vectors = result[0]
        springs: cython.double[::1] = result[1]
        cell: Index
        corner: Index
        with cython.nogil:
            for cell in range(count):
                weights: Vector = rest[cell, 0], rest[cell, 1], rest[cell, 2]
                if weights[0] + weights[1] == 0:
                    continue
                u: Vector = self.side(cell, 1, 2)
                v: Vector = self.side(cell, 2, 0)
                w: Vector = self.side(cell, 0, 1)
                squares: Vector = dot(u, u), dot(v, v), dot(w, w)
                grown: Real = stiffness[cell] * (squares[0] + squares[1] + squares[2])  # it lags, so as not to ring
                factor: Real = sqrt(grown / (3 * sizes[cell])) if grown > 3 * sizes[cell] else 1.0
                stiffness[cell] = factor
                for corner in range(3):
                    springs[self.side_edges[cell, corner]] += factor * rest[cell, corner]
                normal: Vector = unit(self.reference(cell))
                if factor == 1 and dot(cross(u, v), normal) < 0:
                    continue
                energy: Real = factor * dot(weights, squares) / 6
                normal = times(0.5, normal)
                pull_u: Vector = times(factor * weights[0], u)
                pull_v: Vector = times(factor * weights[1], v)
                pull_w: Vector = times(factor * weights[2], w)
                add(out, self.cells[cell, 0], plus(minus(pull_w, pull_v), 1, cross(normal, u)), energy)
                add(out, self.cells[cell, 1], plus(minus(pull_u, pull_w), 1, cross(normal, v)), energy)
                add(out, self.cells[cell, 2], plus(minus(pull_v, pull_u), 1, cross(normal, w)), energy)
        return result

    @cython.boundscheck(False)
    def smooth(self, springs: cython.double[::1], loads: Vectors, free: Mask, sweeps: Index, over: Real) -> None:
        """Successive over-relaxation of `springs` (E,) under `loads` (3, K), within the tangent planes."""
        count: Index = self.positions.shape[1]
        if not (
            free.shape[0] == loads.shape[1] == count and loads.shape[0] == 3 and springs.shape[0] == self.edge_count
        ):
            raise IndexError("the values do not fit the mesh")
        # Each vertex's coordinates lie together, and the weights in the order in which they are read.
        points: Vectors = np.array(np.transpose(self.positions), order="C")
        weights: cython.double[::1] = np.take(springs, self.spokes)
        half: Index = (count + 1) >> 1
        vertex: Index
        turn: Index
        slot: Index
        with cython.nogil:
            for _ in range(sweeps):
                for turn in range(count):
                    vertex = (turn >> 1) + half * (turn & 1)  # two sweeps at once, as each vertex waits for the last
                    if not free[vertex]:
                        continue
                    pull: Vector = get(loads, vertex)
                    total: Real = TINY
                    for slot in range(self.ring_starts[vertex], self.ring_starts[vertex + 1]):
                        other: Index = self.rings[slot]
                        pull = plus(pull, weights[slot], (points[other, 0], points[other, 1], points[other, 2]))
                        total += weights[slot]
                    own: Vector = points[vertex, 0], points[vertex, 1], points[vertex, 2]
                    normal: Vector = get(self.normals, vertex)
                    pull = plus(pull, -total, own)
                    own = plus(own, over / total, plus(pull, -dot(pull, normal), normal))
                    points[vertex, 0], points[vertex, 1], points[vertex, 2] = own[0], own[1], own[2]
            for vertex in range(count):
                put(self.positions, vertex, (points[vertex, 0], points[vertex, 1], points[vertex, 2]))

    @cython.boundscheck(False)
    def untangle(self, ups: Vectors, judged: Mask, free: Mask, harmless: Real, blind: Index, sweeps: Index) -> float:
        """Smooth the corners of folded cells until those have a `harmless` share of the area. Give what is left.

        A cell is folded if it faces against the angle-weighted normals at its corners, or against those of its own
        side of a seam. They are made here where they are needed, which is rare if earlier ones were placed.
        Smoothing keeps to the surface with the normals `ups` (3, K), unless they are empty.
        A cell that spans much of a shape folds by rules that no mean follows, so after the `blind` sweeps a move
        must show that it helps.
        """
        count: Index = self.cells.shape[0]
        vertex_count: Index = self.positions.shape[1]
        fits: cython.bint = judged.shape[0] == count and free.shape[0] == vertex_count
        if not (fits and ups.shape[0] == 3 and ups.shape[1] in (0, vertex_count)):
            raise IndexError("the values do not fit the mesh")
        self.fresh, self.states = np.zeros(vertex_count, np.uint8), np.zeros(count, np.uint8)
        marks: cython.uchar[::1] = np.zeros(vertex_count, np.uint8)  # the vertices to move
        folds: cython.double[::1] = np.empty(count)  # the area of each folded cell
        folded: Indices = np.empty(count, np.intp)
        left: Real = 0.0
        cell: Index
        vertex: Index
        corner: Index
        slot: Index
        spoke: Index
        sweep: Index
        with cython.nogil:
            area: Real = self.survey(marks)
            for sweep in range(sweeps + 1):
                left = 0.0
                found: Index = 0
                for cell in range(count):
                    if not self.states[cell]:
                        continue
                    if self.states[cell] == STALE:
                        folds[cell] = self.fold(cell) if judged[cell] else 0.0
                        self.states[cell] = FOLDED if folds[cell] > 0 else 0
                    if self.states[cell]:
                        left += folds[cell]
                        folded[found] = cell
                        found += 1
                if left <= harmless * area or sweep == sweeps:
                    break
                # Together, the cells that are passed over are harmless. They are many where a limb has shrunk.
                for slot in range(found):
                    if folds[folded[slot]] > 0.5 * harmless * area / found:
                        for corner in range(3):
                            vertex = self.cells[folded[slot], corner]
                            marks[vertex] = 1
                            if sweep % 4 == 3:  # a fold that lasts needs room
                                for spoke in range(self.ring_starts[vertex], self.ring_starts[vertex + 1]):
                                    marks[self.rings[spoke]] = 1
                for vertex in range(vertex_count):
                    if marks[vertex] and free[vertex]:
                        marks[vertex] = 0
                        if sweep < blind:
                            mean: Vector = plus(get(self.positions, vertex), STEP, self.laplacian(vertex, area / count))
                            if ups.shape[1]:
                                mean = plus(mean, 1, self.lift(vertex, mean, area / count, ups))
                            self.move(vertex, mean)
                        else:
                            self.search(vertex, judged, sweep)
                        for spoke in range(self.ring_starts[vertex], self.ring_starts[vertex + 1]):
                            self.doubt(self.rings[spoke])
            if left > harmless * area:  # smoothing has taken area away, on a coarse mesh much of it
                area = 0.0
                for cell in range(count):
                    wedge: Vector = self.wedge(cell)
                    area += 0.5 * sqrt(dot(wedge, wedge))
        return left / (area + TINY)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    @cython.boundscheck(False)
    def side(self, cell: Index, start: Index, end: Index) -> Vector:
        return plus(get(self.positions, self.cells[cell, end]), -1, get(self.positions, self.cells[cell, start]))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    @cython.boundscheck(False)
    def reference(self, cell: Index) -> Vector:
        """The sum of the normals at the corners."""
        both: Vector = plus(get(self.normals, self.cells[cell, 0]), 1, get(self.normals, self.cells[cell, 1]))
        return plus(both, 1, get(self.normals, self.cells[cell, 2]))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    @cython.boundscheck(False)
    def wedge(self, cell: Index) -> Vector:
        return cross(self.side(cell, 0, 1), self.side(cell, 0, 2))

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    @cython.boundscheck(False)
    def fold(self, cell: Index) -> Real:
        corner: Index
        for corner in range(3):
            vertex: Index = self.cells[cell, corner]
            if not self.fresh[vertex]:
                put(self.normals, vertex, self.normal(vertex, 0))
                self.fresh[vertex] = True
        wedge: Vector = self.wedge(cell)
        facing: Real = dot(wedge, self.reference(cell))
        if facing >= 0 and (self.seams[cell, 0] or self.seams[cell, 1] or self.seams[cell, 2]):
            facing = 0.0
            for corner in range(3):
                vertex = self.cells[cell, corner]
                label: Index = self.seams[cell, corner]
                facing += dot(wedge, self.normal(vertex, label) if label else get(self.normals, vertex))
        return 0.5 * sqrt(dot(wedge, wedge)) if facing < 0 else 0.0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    @cython.boundscheck(False)
    def laplacian(self, vertex: Index, area: Real) -> Vector:
        """From the vertex to a mean of its neighbours."""
        pull: Vector = 0.0, 0.0, 0.0
        total: Real = TINY
        own: Vector = get(self.positions, vertex)
        slot: Index
        for slot in range(self.ring_starts[vertex], self.ring_starts[vertex + 1]):
            spoke: Vector = plus(get(self.positions, self.rings[slot]), -1, own)
            weight: Real = spoke_weight(spoke, area)
            pull = plus(pull, weight, spoke)
            total += weight
        return plus((0.0, 0.0, 0.0), 1 / total, pull)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    @cython.boundscheck(False)
    def lift(self, vertex: Index, mean: Vector, area: Real, ups: Vectors) -> Vector:
        """From the `mean` that a step leads to, up to the surface with the normals `ups`, which follow.

        It is exact on a sphere.
        """
        own: Vector = get(self.positions, vertex)
        up: Vector = 0.0, 0.0, 0.0
        height: Real = 0.0
        total: Real = TINY
        slot: Index
        for slot in range(self.ring_starts[vertex], self.ring_starts[vertex + 1]):
            other: Vector = get(self.positions, self.rings[slot])
            weight: Real = spoke_weight(plus(other, -1, own), area)
            up = plus(up, weight, get(ups, self.rings[slot]))
            height += weight * dot(plus(other, -1, mean), get(ups, self.rings[slot]))
            total += weight
        up = plus(plus((0.0, 0.0, 0.0), 1 - STEP, get(ups, vertex)), STEP / total, up)
        height = (1 - STEP) * dot(plus(own, -1, mean), get(ups, vertex)) + STEP / total * height
        put(ups, vertex, unit(up))
        return plus((0.0, 0.0, 0.0), height / (1 + sqrt(dot(up, up))), unit(up))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    @cython.boundscheck(False)
    def move(self, vertex: Index, place: Vector) -> cython.void:
        put(self.positions, vertex, place)
        self.fresh[vertex] = False
        slot: Index
        for slot in range(self.ring_starts[vertex], self.ring_starts[vertex + 1]):
            self.fresh[self.rings[slot]] = False

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    @cython.boundscheck(False)
    def doubt(self, vertex: Index) -> cython.void:
        """Its cells are to be judged again."""
        slot: Index
        for slot in range(self.star_starts[vertex], self.star_starts[vertex + 1]):
            self.states[self.stars[slot]] = STALE

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    @cython.boundscheck(False)
    def survey(self, rough: cython.uchar[::1]) -> Real:
        """The area. It also doubts the cells that may be folded, and leaves `rough` as it was, all zeros.

        If a vertex's cells face within 45° of any direction, so does its normal, and none of them faces against that.
        """
        area: Real = 0.0
        cell: Index
        vertex: Index
        for cell in range(self.cells.shape[0]):
            a: Index = self.cells[cell, 0]
            b: Index = self.cells[cell, 1]
            c: Index = self.cells[cell, 2]
            wedge: Vector = self.wedge(cell)
            length: Real = sqrt(dot(wedge, wedge))
            area += 0.5 * length
            at_a: Real = dot(wedge, get(self.normals, a))
            at_b: Real = dot(wedge, get(self.normals, b))
            at_c: Real = dot(wedge, get(self.normals, c))
            if min(at_a, at_b, at_c) < CONE * length:
                rough[a] |= at_a < CONE * length
                rough[b] |= at_b < CONE * length
                rough[c] |= at_c < CONE * length
        for vertex in range(rough.shape[0]):
            if rough[vertex]:
                self.doubt(vertex)
                rough[vertex] = 0
        return area

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    @cython.boundscheck(False)
    def normal(self, vertex: Index, label: Index) -> Vector:
        """Weighted by the angles of the vertex's corners with this label, or of all for 0."""
        normal: Vector = 0.0, 0.0, 0.0
        slot: Index
        for slot in range(self.star_starts[vertex], self.star_starts[vertex + 1]):
            cell: Index = self.stars[slot]
            corner: Index = 0 if self.cells[cell, 0] == vertex else 1 if self.cells[cell, 1] == vertex else 2
            if label and self.seams[cell, corner] != label:
                continue
            u: Vector = self.side(cell, corner, (corner + 1) % 3)
            v: Vector = self.side(cell, corner, (corner + 2) % 3)
            wedge: Vector = cross(u, v)
            length: Real = sqrt(dot(wedge, wedge)) + TINY
            normal = plus(normal, angle(length, dot(u, v)) / length, wedge)
        return unit(normal)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    @cython.boundscheck(False)
    def search(self, vertex: Index, judged: Mask, turn: Index) -> cython.void:
        """Try a move to and from one neighbour, which changes with the `turn`, and keep the best."""
        own: Vector = get(self.positions, vertex)
        first: Index = self.ring_starts[vertex]
        spoke: Vector = plus(
            get(self.positions, self.rings[first + turn % (self.ring_starts[vertex + 1] - first)]), -1, own
        )
        best: Vector = own
        least: Real = self.folds_with(vertex, own, judged)
        share: Real = STEP
        for _ in range(3):
            trial: Real = self.folds_with(vertex, plus(own, share, spoke), judged)
            if trial < least:
                least, best = trial, plus(own, share, spoke)
            share *= -0.5
        self.move(vertex, best)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    @cython.boundscheck(False)
    def folds_with(self, vertex: Index, place: Vector, judged: Mask) -> Real:
        """Put the vertex there, and give the folded area around its neighbours. Nearer cells count more than once."""
        total: Real = 0.0
        slot: Index
        inner: Index
        self.move(vertex, place)
        for slot in range(self.ring_starts[vertex], self.ring_starts[vertex + 1]):
            for inner in range(self.star_starts[self.rings[slot]], self.star_starts[self.rings[slot] + 1]):
                if judged[self.stars[inner]]:
                    total += self.fold(self.stars[inner])
        return total


def _grouped(vertices: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Where the entries of each vertex begin once they are sorted, and the order that sorts them."""
    counts = np.bincount(vertices, minlength=count)
    if len(counts) != count:
        raise IndexError("a vertex's number is too large")
    starts = np.append(0, np.cumsum(counts)).astype(np.intp)
    order = np.empty(len(vertices), np.intp)
    keys: Indices = vertices.astype(np.intp)
    places: Indices = starts.copy()
    out: Indices = order
    index: Index
    for index in range(keys.shape[0]):
        out[places[keys[index]]] = index
        places[keys[index]] += 1
    return starts, order
