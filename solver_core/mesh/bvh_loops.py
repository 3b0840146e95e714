# mypy: disable-error-code="valid-type"
# cython: boundscheck=False
"""The loops behind `bvh`, which has checked all indices.

Every simplex is a triangle in space: a segment repeats its last corner, a point its only one, and the plane is z = 0.
Corners are (times, simplices, 3, 3). With two times they move in straight lines from the first to the second.
"""

from typing import TypeAlias

import cython
import numpy as np
from cython.cimports.libc.math import INFINITY, fabs, sqrt

from .vectors_inline import Index, Real, Vector, cross, dot, minus

Simplex: TypeAlias = cython.typedef(tuple[Vector, Vector, Vector])
Motion: TypeAlias = cython.typedef(tuple[Simplex, Simplex])  # its start and its end
Box: TypeAlias = cython.typedef(tuple[Vector, Vector])  # its lowest and its highest corner
Pair: TypeAlias = cython.typedef(tuple[Vector, Vector, cython.double])  # weights in two simplices, and their distance
Corners: TypeAlias = cython.typedef(cython.const[cython.double][:, :, :, ::1])
Table: TypeAlias = cython.typedef(cython.const[cython.Py_ssize_t][:, ::1])
Reals: TypeAlias = cython.typedef(cython.const[cython.double][::1])
Column: TypeAlias = cython.typedef(cython.const[cython.Py_ssize_t][::1])

GRAZE = cython.declare(
    cython.double, 1e-9
)  # of a cell's size: so little is rounding, and cells in a plane do not cross
ARRIVED = cython.declare(cython.double, 1.1)  # times the distance that an advancement aims at, and never quite reaches
MOST_ADVANCES = cython.declare(
    cython.Py_ssize_t, 32
)  # a pair that needs more counts as met, which errs on the safe side


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def mixed(a: Vector, b: Vector, share: Real) -> Vector:
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2])


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def read(corners: Corners, time: Index, row: Index) -> Simplex:
    return (
        (corners[time, row, 0, 0], corners[time, row, 0, 1], corners[time, row, 0, 2]),
        (corners[time, row, 1, 0], corners[time, row, 1, 1], corners[time, row, 1, 2]),
        (corners[time, row, 2, 0], corners[time, row, 2, 1], corners[time, row, 2, 2]),
    )


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def between(start: Simplex, end: Simplex, time: Real) -> Simplex:
    return mixed(start[0], end[0], time), mixed(start[1], end[1], time), mixed(start[2], end[2], time)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def corner(s: Simplex, number: Index) -> Vector:
    return s[1] if number == 1 else s[2] if number == 2 else s[0]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def on_side(side: Index, share: Real) -> Vector:
    """The weights of a point on the way from a corner to the next."""
    return corner(((1 - share, share, 0.0), (0.0, 1 - share, share), (share, 0.0, 1 - share)), side)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def point(s: Simplex, weights: Vector) -> Vector:
    return (
        weights[0] * s[0][0] + weights[1] * s[1][0] + weights[2] * s[2][0],
        weights[0] * s[0][1] + weights[1] * s[1][1] + weights[2] * s[2][1],
        weights[0] * s[0][2] + weights[1] * s[1][2] + weights[2] * s[2][2],
    )


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def normal(s: Simplex, flat: cython.bint) -> Vector:
    """Of a triangle, or of a segment if the world is `flat`. It is as long as the cell is large."""
    return cross(minus(s[1], s[0]), (0.0, 0.0, 1.0) if flat else minus(s[2], s[0]))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def separation(a: Simplex, b: Simplex, axis: Vector) -> Real:
    """By how much all of `a` lies beyond all of `b` along the axis."""
    lowest: Real = min(dot(a[0], axis), dot(a[1], axis), dot(a[2], axis))
    return lowest - max(dot(b[0], axis), dot(b[1], axis), dot(b[2], axis))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def projected(p: Vector, start: Vector, end: Vector) -> Real:
    """How far along a segment its closest point lies."""
    along: Vector = minus(end, start)
    ahead: Real = dot(minus(p, start), along)
    return 0.0 if ahead <= 0 else 1.0 if ahead >= dot(along, along) else ahead / dot(along, along)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def foot(p: Vector, s: Simplex, count: Index) -> Vector:
    """The weights of the closest point in a simplex with so many corners."""
    if count < 3:
        return on_side(0, projected(p, s[0], s[1]))
    first: Vector = minus(s[1], s[0])
    second: Vector = minus(s[2], s[0])
    up: Vector = cross(first, second)
    size: Real = dot(up, up)
    weights: Vector = -1.0, -1.0, -1.0
    if size > GRAZE * GRAZE * dot(first, first) * dot(second, second):
        turned: Vector = cross(up, minus(p, s[0]))
        u: Real = dot(turned, second) / size
        v: Real = -dot(turned, first) / size
        weights = 1 - u - v, u, v
    best: Vector = weights
    least: Real = INFINITY
    side: Index
    for side in range(3):
        if dot(weights, on_side((side + 2) % 3, 0.0)) < 0:  # the point lies beyond this side
            share: Real = projected(p, corner(s, side), corner(s, side + 1))
            offset: Vector = minus(p, mixed(corner(s, side), corner(s, side + 1), share))
            if dot(offset, offset) < least:
                least, best = dot(offset, offset), on_side(side, share)
    return best


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def closer(best: Pair, a: Simplex, b: Simplex, in_a: Vector, in_b: Vector) -> Pair:
    offset: Vector = minus(point(a, in_a), point(b, in_b))
    if dot(offset, offset) < best[2] * best[2]:
        return in_a, in_b, sqrt(dot(offset, offset))
    return best


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def closest(a: Simplex, count: Index, b: Simplex, other_count: Index) -> Pair:
    """The closest points of two simplices that do not cross, with so many corners."""
    best: Pair = (1.0, 0.0, 0.0), (1.0, 0.0, 0.0), INFINITY
    i: Index
    j: Index
    for i in range(count if other_count > 1 or count == 1 else 0):
        best = closer(best, a, b, on_side(i, 0.0), foot(corner(a, i), b, other_count))
    for j in range(other_count if count > 1 else 0):
        best = closer(best, a, b, foot(corner(b, j), a, count), on_side(j, 0.0))
        theirs: Vector = minus(corner(b, j + 1), corner(b, j))
        for i in range(0 if other_count == 1 else 3 if count == 3 else 1):
            ours: Vector = minus(corner(a, i + 1), corner(a, i))
            across: Vector = cross(ours, theirs)
            size: Real = dot(across, across)
            turned: Vector = cross(across, minus(corner(b, j), corner(a, i)))
            u: Real = dot(turned, theirs)
            v: Real = dot(turned, ours)
            if 0 < u < size and 0 < v < size:
                best = closer(best, a, b, on_side(i, u / size), on_side(j, v / size))
    return best


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def heights(a: Simplex, b: Simplex, flat: cython.bint) -> Vector:
    """Of the corners of `a` over the plane of `b`, in any unit. What grazes it is at zero."""
    up: Vector = normal(b, flat)
    least: Real = GRAZE * sqrt(dot(up, up) * dot(minus(b[1], b[0]), minus(b[1], b[0])))
    h: Vector = dot(minus(a[0], b[0]), up), dot(minus(a[1], b[0]), up), dot(minus(a[2], b[0]), up)
    return h[0] * (fabs(h[0]) > least), h[1] * (fabs(h[1]) > least), h[2] * (fabs(h[2]) > least)


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def pierces(a: Simplex, h: Vector, b: Simplex) -> cython.bint:
    """Whether a side of `a`, whose corners have the heights `h`, runs through `b`."""
    side: Index
    for side in range(3):
        if dot(h, on_side(side, 0.0)) * dot(h, on_side(side, 1.0)) < 0:
            start: Vector = corner(a, side)
            along: Vector = minus(corner(a, side + 1), start)
            u: Real = dot(cross(minus(b[0], start), minus(b[1], start)), along)
            v: Real = dot(cross(minus(b[1], start), minus(b[2], start)), along)
            w: Real = dot(cross(minus(b[2], start), minus(b[0], start)), along)
            if min(u, v, w) >= 0 or max(u, v, w) <= 0:
                return True
    return False


@cython.cfunc
@cython.nogil
@cython.exceptval(check=False)
def crosses(a: Simplex, b: Simplex, flat: cython.bint) -> cython.bint:
    ours: Vector = heights(a, b, flat)
    if not min(ours[0], ours[1], ours[2]) < 0 < max(ours[0], ours[1], ours[2]):
        return False
    theirs: Vector = heights(b, a, flat)
    if not min(theirs[0], theirs[1], theirs[2]) < 0 < max(theirs[0], theirs[1], theirs[2]):
        return False
    return flat or pierces(a, ours, b) or pierces(b, theirs, a)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def union(a: Box, b: Box) -> Box:
    return (
        (min(a[0][0], b[0][0]), min(a[0][1], b[0][1]), min(a[0][2], b[0][2])),
        (max(a[1][0], b[1][0]), max(a[1][1], b[1][1]), max(a[1][2], b[1][2])),
    )


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def box_of(s: Simplex) -> Box:
    return union(union((s[0], s[0]), (s[1], s[1])), (s[2], s[2]))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def lasting(start: Vector, end: Vector) -> Real:
    """The largest of three gaps that stays open as they go from `start` to `end`."""
    return max(min(start[0], end[0]), min(start[1], end[1]), min(start[2], end[2]))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def clearance(a: Box, a_end: Box, b: Box, b_end: Box) -> Real:
    """A distance that two moving boxes keep all the way."""
    over: Real = lasting(minus(a[0], b[1]), minus(a_end[0], b_end[1]))
    return max(over, lasting(minus(b[0], a[1]), minus(b_end[0], a_end[1])))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def is_between(axis: Vector, a: Motion, b: Motion, distance: Real) -> cython.bint:
    """Whether `a` stays this far beyond `b` along an axis of any length."""
    least: Real = min(separation(a[0], b[0], axis), separation(a[1], b[1], axis))
    return least * fabs(least) > distance * distance * dot(axis, axis)


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def squared_distance(a: Box, b: Box) -> Real:
    over: Vector = minus(a[0], b[1])
    under: Vector = minus(b[0], a[1])
    gaps: Vector = max(over[0], under[0]), max(over[1], under[1]), max(over[2], under[2])
    gaps = gaps[0] + fabs(gaps[0]), gaps[1] + fabs(gaps[1]), gaps[2] + fabs(gaps[2])  # no branch to mispredict
    return 0.25 * dot(gaps, gaps)


def split(centres: cython.double[:, ::1]) -> np.ndarray:
    """The nodes of a tree over these points, which it shuffles. Each halves its box across the longest axis.

    An inner node's first child follows it, and it holds the number of the second. A leaf holds -1 - its point.
    """
    count: Index = centres.shape[0]
    nodes = np.empty(max(2 * count - 1, 0), np.intp)
    links: Index[::1] = nodes
    order: Index[::1] = np.arange(count, dtype=np.intp)
    spans: Index[:, ::1] = np.full((2 * count + 1, 2), [0, count], np.intp)
    node: Index
    at: Index
    k: Index
    with cython.nogil:
        for node in range(2 * count - 1):
            first: Index = spans[node, 0]
            end: Index = spans[node, 1]
            if end - first == 1:
                links[node] = -1 - order[first]
                continue
            box: Box = (INFINITY, INFINITY, INFINITY), (-INFINITY, -INFINITY, -INFINITY)
            for at in range(first, end):
                centre: Vector = centres[at, 0], centres[at, 1], centres[at, 2]
                box = union(box, (centre, centre))
            size: Vector = minus(box[1], box[0])
            axis: Index = 0 if size[0] >= max(size[1], size[2]) else 1 if size[1] >= size[2] else 2
            plane: Real = dot(mixed(box[0], box[1], 0.5), on_side(axis, 0.0))
            middle: Index = first
            for at in range(first, end):
                if centres[at, axis] < plane:
                    order[at], order[middle] = order[middle], order[at]
                    for k in range(3):
                        centres[at, k], centres[middle, k] = centres[middle, k], centres[at, k]
                    middle += 1
            if not first < middle < end:  # they coincide
                middle = (first + end) // 2
            links[node] = node + 2 * (middle - first)
            spans[node + 1, 0], spans[node + 1, 1] = first, middle
            spans[links[node], 0], spans[links[node], 1] = middle, end
    return nodes


@cython.final
@cython.cclass
class Tree:
    """The boxes of the nodes from `split`, around cells."""

    links: Column
    cells: Table
    corners: Corners
    boxes: cython.double[:, :, ::1]
    last: Index  # of the times
    count: Index  # of a cell's corners

    def __init__(self, links: Column, cells: Table, corners: Corners, count: Index) -> None:
        self.links, self.cells, self.corners, self.last, self.count = links, cells, corners, corners.shape[0] - 1, count
        self.boxes = np.empty((corners.shape[0], links.shape[0], 6))
        time: Index
        node: Index
        box: Box
        with cython.nogil:
            for time in range(corners.shape[0]):
                for node in range(links.shape[0] - 1, -1, -1):
                    if links[node] < 0:
                        box = box_of(read(corners, time, -1 - links[node]))
                    else:
                        box = union(self.box(time, node + 1), self.box(time, links[node]))
                    self.boxes[time, node, 0], self.boxes[time, node, 1], self.boxes[time, node, 2] = box[0]
                    self.boxes[time, node, 3], self.boxes[time, node, 4], self.boxes[time, node, 5] = box[1]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def box(self, time: Index, node: Index) -> Box:
        return (
            (self.boxes[time, node, 0], self.boxes[time, node, 1], self.boxes[time, node, 2]),
            (self.boxes[time, node, 3], self.boxes[time, node, 4], self.boxes[time, node, 5]),
        )


@cython.final
@cython.cclass
class Crossings:
    """Descends two trees at once. If their vertices are `shared`, cells with one in common do not count."""

    ours: Tree
    theirs: Tree
    shared: cython.bint
    pairs: cython.Py_ssize_t[:, ::1]
    count: Index

    def __init__(self, ours: Tree, theirs: Tree, shared: cython.bint) -> None:
        self.ours, self.theirs, self.shared = ours, theirs, shared

    def found(self) -> np.ndarray:
        """(n, 2). Of a tree with itself, each pair comes once."""
        alone: cython.bint = self.ours is self.theirs
        node: Index
        room: Index = self.ours.links.shape[0]
        while True:
            self.pairs, self.count = np.empty((room, 2), np.intp), 0
            with cython.nogil:
                if alone:
                    for node in range(self.ours.links.shape[0]):
                        if self.ours.links[node] >= 0:
                            self.visit(node + 1, self.ours.links[node])
                elif self.ours.links.shape[0] and self.theirs.links.shape[0]:
                    self.visit(0, 0)
            if self.count <= room:
                return np.asarray(self.pairs)[: self.count]
            room = self.count

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def visit(self, ours: Index, theirs: Index) -> cython.void:
        a: Box = self.ours.box(0, ours)
        b: Box = self.theirs.box(0, theirs)
        over: Vector = minus(a[0], b[1])
        under: Vector = minus(b[0], a[1])
        if max(over[0], over[1], over[2], under[0], under[1], under[2]) <= 0:
            self.descend(ours, theirs, dot(minus(minus(a[1], a[0]), minus(b[1], b[0])), (1.0, 1.0, 1.0)) > 0)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def descend(self, ours: Index, theirs: Index, larger: cython.bint) -> cython.void:
        a: Index = self.ours.links[ours]
        b: Index = self.theirs.links[theirs]
        if a >= 0 and (larger or b < 0):
            self.visit(ours + 1, theirs)
            self.visit(a, theirs)
        elif b >= 0:
            self.visit(ours, theirs + 1)
            self.visit(ours, b)
        else:
            self.test(-1 - a, -1 - b)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def test(self, ours: Index, theirs: Index) -> cython.void:
        common: cython.bint = False
        i: Index
        j: Index
        for i in range(3):
            for j in range(3):
                common |= self.ours.cells[ours, i] == self.theirs.cells[theirs, j]
        if common and self.shared:
            return
        if crosses(read(self.ours.corners, 0, ours), read(self.theirs.corners, 0, theirs), self.ours.count == 2):
            if self.count < self.pairs.shape[0]:
                self.pairs[self.count, 0], self.pairs[self.count, 1] = ours, theirs
            self.count += 1


@cython.final
@cython.cclass
class Search:
    """Finds for one simplex after the other the cell that it meets first, or else the one that is nearest in the end.

    A simplex meets a cell when their distance has fallen to a `share` of what it was, or of the reach.
    """

    tree: Tree
    count: Index  # of the simplex's corners
    moving: cython.bint
    share: Real
    marks: cython.Py_ssize_t[::1]  # the cells, and then their labels: the last query that ignored each
    labels: Column
    query: Index
    start: Simplex
    end: Simplex
    start_box: Box
    end_box: Box
    reach: Real
    cell: Index
    time: Real
    best: Pair

    def __init__(self, tree: Tree, labels: Column, mark_count: Index, share: Real) -> None:
        self.tree, self.labels, self.share, self.marks = tree, labels, share, np.full(mark_count, -1, np.intp)

    def run(
        self,
        corners: Corners,
        simplices: Table,
        reaches: Reals,
        rows: Column,
        ignored: Column,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The cells, or -1, and (n, 8) with the weights on both sides, the distance and the time.

        Each vertex of the `simplices` has a row of the sparse matrix (`rows`, `ignored`), if there is one.
        """
        cells: Index[::1] = np.empty(corners.shape[1], np.intp)
        out: cython.double[:, ::1] = np.empty((corners.shape[1], 8))
        self.count, self.moving = simplices.shape[1], corners.shape[0] > 1 or self.tree.last > 0
        n: Index
        k: Index
        at: Index
        with cython.nogil:
            for n in range(corners.shape[1]):
                for k in range(self.count if rows.shape[0] else 0):
                    for at in range(rows[simplices[n, k]], rows[simplices[n, k] + 1]):
                        self.marks[ignored[at]] = n
                self.start, self.end = read(corners, 0, n), read(corners, corners.shape[0] - 1, n)
                self.start_box, self.end_box = box_of(self.start), box_of(self.end)
                self.query, self.reach, self.cell, self.time = n, reaches[n], -1, 1.0
                self.best = (1.0, 0.0, 0.0), (1.0, 0.0, 0.0), reaches[n]
                if self.tree.links.shape[0]:
                    self.visit(0, 0.0)
                cells[n], out[n, 6], out[n, 7] = self.cell, self.best[2], self.time
                out[n, 0], out[n, 1], out[n, 2] = self.best[0]
                out[n, 3], out[n, 4], out[n, 5] = self.best[1]
        return np.asarray(cells), np.asarray(out)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def visit(self, node: Index, squared: Real) -> cython.void:
        """The node's box has this `squared` distance in the end."""
        if self.time == 1 and squared < self.best[2] * self.best[2]:
            self.descend(node)
        elif self.moving and self.time > 0:
            start: Box = self.tree.box(0, node)
            if (
                clearance(self.start_box, self.end_box, start, self.tree.box(self.tree.last, node))
                < self.share * self.reach
            ):
                self.descend(node)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def descend(self, node: Index) -> cython.void:
        second: Index = self.tree.links[node]
        if second < 0:
            cell: Index = -1 - second
            if not self.labels.shape[0] or self.marks[cell] != self.query != self.marks[self.labels[cell]]:
                self.measure(cell)
            return
        first: Index = node + 1
        near: Real = squared_distance(self.end_box, self.tree.box(self.tree.last, first))
        far: Real = squared_distance(self.end_box, self.tree.box(self.tree.last, second))
        if far < near:
            first, second, near, far = second, first, far, near
        self.visit(first, near)
        self.visit(second, far)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def measure(self, cell: Index) -> cython.void:
        start: Simplex = read(self.tree.corners, 0, cell)
        end: Simplex = read(self.tree.corners, self.tree.last, cell)
        # What lies well to one side of the cell's plane, or of the plane between the closest points, needs no more.
        axis: Vector = normal(end, self.tree.count == 2)
        if dot(minus(self.end[0], end[0]), axis) < 0:
            axis = minus((0.0, 0.0, 0.0), axis)
        if self.time == 1 and not separation(self.end, end, axis) > self.best[2] * sqrt(dot(axis, axis)):
            pair: Pair = closest(self.end, self.count, end, self.tree.count)
            if pair[2] < self.best[2]:
                self.best, self.cell = pair, cell
            axis = minus(point(self.end, pair[0]), point(end, pair[1]))
        if self.moving and not is_between(axis, (self.start, self.end), (start, end), self.share * self.reach):
            self.advance(cell, start, end)

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def advance(self, cell: Index, start: Simplex, end: Simplex) -> cython.void:
        """Conservative advancement (Mirtich, 1996). Along a fixed axis the separation is concave in time."""
        time: Real = 0.0
        ours: Simplex = self.start
        theirs: Simplex = start
        pair: Pair = closest(ours, self.count, theirs, self.tree.count)
        aim: Real = self.share * min(pair[2], self.reach)
        _: Index
        for _ in range(MOST_ADVANCES):
            if pair[2] <= ARRIVED * aim:
                break
            left: Real = separation(self.end, end, minus(point(ours, pair[0]), point(theirs, pair[1]))) / pair[2]
            if left >= aim:
                return
            time += (1 - time) * (pair[2] - aim) / (pair[2] - left)
            if time >= self.time:
                return
            ours, theirs = between(self.start, self.end, time), between(start, end, time)
            pair = closest(ours, self.count, theirs, self.tree.count)
        self.best, self.cell, self.time = pair, cell, time


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def within(centre: Simplex, s: Simplex, count: Index, radius: Real) -> cython.bint:
    offsets: Simplex = minus(s[0], centre[0]), minus(s[1], centre[0]), minus(s[2], centre[0])
    nearest: Real = min(dot(offsets[0], offsets[0]), dot(offsets[1], offsets[1]), dot(offsets[2], offsets[2]))
    return nearest < radius * radius or closest(centre, 1, s, count)[2] < radius


def flood(
    points: Corners, radii: Reals, seeds: Column, corners: Corners, neighbours: Table
) -> tuple[np.ndarray, np.ndarray]:
    """For each point, the cells that hang together with its seed within its radius, as the rows of a sparse matrix."""
    total: Index = corners.shape[1]
    rows: Index[::1] = np.zeros(points.shape[1] + 1, np.intp)
    cells: Index[::1] = np.empty(0, np.intp)
    seen: Index[::1] = np.full(total, -1, np.intp)
    n: Index
    side: Index
    for n in range(points.shape[1]):
        if cells.shape[0] < rows[n] + total:
            cells = np.concatenate([cells[: rows[n]], np.empty(rows[n] + total, np.intp)])
        centre: Simplex = read(points, 0, n)
        at: Index = rows[n]
        end: Index = at + 1
        cells[at], seen[seeds[n]] = seeds[n], n
        while at < end:
            for side in range(neighbours.shape[1]):
                cell: Index = neighbours[cells[at], side]
                if seen[cell] != n and within(centre, read(corners, 0, cell), neighbours.shape[1], radii[n]):
                    cells[end] = cell
                    end += 1
                seen[cell] = n
            at += 1
        rows[n + 1] = end
    return np.asarray(rows), np.asarray(cells)[: rows[points.shape[1]]]


@cython.boundscheck(True)
def covers_once(points: cython.const[cython.double][:, ::1], cells: Table) -> bool:
    """Whether all triangles (3, J) of the points (3, K) face away from the origin, and a ray from it meets just one."""
    ray: Vector = 1.0, sqrt(2.0), sqrt(5.0)  # which no symmetry of a mesh is likely to share
    hits: Index = 0
    n: Index
    for n in range(cells.shape[1]):
        a: Vector = points[0, cells[0, n]], points[1, cells[0, n]], points[2, cells[0, n]]
        b: Vector = points[0, cells[1, n]], points[1, cells[1, n]], points[2, cells[1, n]]
        c: Vector = points[0, cells[2, n]], points[1, cells[2, n]], points[2, cells[2, n]]
        if not dot(cross(a, b), c) > 0:
            return False
        hits += min(dot(cross(a, b), ray), dot(cross(b, c), ray), dot(cross(c, a), ray)) >= 0
    return hits == 1
