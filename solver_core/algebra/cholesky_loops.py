# cython: boundscheck=False, legacy_implicit_noexcept=True
# mypy: disable-error-code="valid-type"
"""The loops behind `cholesky`, which has checked or made all indices."""

from typing import TypeAlias

import cython
import numpy as np
from cython.cimports.libc.math import sqrt

Index: TypeAlias = cython.typedef(cython.Py_ssize_t)
Real: TypeAlias = cython.typedef(cython.double)
Four: TypeAlias = cython.typedef(tuple[cython.double, cython.double, cython.double, cython.double])
Indices: TypeAlias = cython.typedef(cython.Py_ssize_t[::1])
Reals: TypeAlias = cython.typedef(cython.double[::1])


@cython.final
@cython.cclass
class MinimumDegree:
    """The approximate minimum degree of Amestoy, Davis and Duff (1996).

    A node is a variable, which stands for a chain of unknowns with the same neighbours, until it is eliminated.
    It is then an element, the clique that this leaves, until a larger one absorbs it.
    """

    links: Indices  # from its `begins` to its `ends`: the variables and elements beside a variable
    cliques: cython.Py_ssize_t[:, ::1]  # the same for an element: its supernode, each variable, and that one's size
    begins: Indices
    ends: Indices
    sizes: Indices  # the unknowns of a variable, minus those in an element, or 0 for what is gone
    degrees: Indices  # of a variable. Of an element: its unknowns outside the newest one
    marks: Indices  # the last pivot that has reached each node
    chained: Indices  # the next unknown of a variable
    tails: Indices  # and its last
    following: Indices  # in a ring for each degree. The ring's head has the number n + degree
    preceding: Indices

    def __init__(self, neighbours: np.ndarray, pointers: np.ndarray) -> None:
        count = len(pointers) - 1
        self.links, self.cliques = neighbours.astype(np.intp), np.empty((4 * count, 3), np.intp)
        self.begins, self.ends = pointers[:count].astype(np.intp), pointers[1:].astype(np.intp)
        self.sizes, self.degrees = np.ones(count, np.intp), np.diff(pointers).clip(0, count).astype(np.intp)
        self.marks, self.chained = np.full((2, count), -1, np.intp)
        self.tails = np.arange(count, dtype=np.intp)
        self.following, self.preceding = np.tile(np.arange(2 * count + 1, dtype=np.intp), (2, 1))

    def supernodes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The order, where each supernode begins in it, and (3, m) its rows, as runs of that order.

        A run is its supernode, its first unknown and its length.
        """
        count: Index = self.sizes.shape[0]
        order: Indices = np.empty(count, np.intp)
        firsts: Indices = np.zeros(count + 1, np.intp)
        alike: Indices = np.full(count, -1, np.intp)  # the last variable that had each hash
        seen: Indices = np.full(count, -1, np.intp)
        found: Index = 0
        done: Index = 0
        top: Index = 0
        least: Index = 0
        node: Index
        at: Index
        for node in range(count):
            self.enqueue(node)
        while done < count:
            if self.cliques.shape[0] < top + count:
                self.cliques = np.resize(self.cliques, (2 * top + count, 3))
            while self.following[count + least] == count + least:
                least += 1
            pivot: Index = self.following[count + least]
            self.eliminate(pivot, top)
            for at in range(top + 1, self.ends[pivot]):
                self.prune(self.cliques[at, 1], pivot, alike, seen)
            total: Index = 0
            end: Index = top
            for at in range(top, self.ends[pivot]):
                node = self.cliques[at, 1]
                if self.sizes[node]:
                    self.cliques[end, 0], self.cliques[end, 1], self.cliques[end, 2] = found, node, self.sizes[node]
                    total += self.sizes[node] * (node != pivot)
                    end += 1
            node = pivot
            while node >= 0:
                order[done], node = node, self.chained[node]
                done += 1
            for at in range(top + 1, end):
                node = self.cliques[at, 1]
                self.degrees[node] = min(self.degrees[node] + total, count - done) - self.sizes[node]
                least = min(least, self.degrees[node])
                self.enqueue(node)
            found += 1
            self.sizes[pivot], self.ends[pivot], firsts[found], top = -total, end, done, end
        return np.asarray(order), np.asarray(firsts)[: found + 1], np.asarray(self.cliques)[:top].T

    @cython.cfunc
    @cython.inline
    @cython.nogil
    def enqueue(self, node: Index) -> cython.void:
        head: Index = self.sizes.shape[0] + self.degrees[node]
        self.following[node], self.preceding[node] = self.following[head], head
        self.preceding[self.following[head]] = node
        self.following[head] = node

    @cython.cfunc
    @cython.inline
    @cython.nogil
    def reach(self, node: Index, pivot: Index, end: Index) -> Index:
        """Takes a variable from its ring into the pivot's clique, and gives that one's new `end`."""
        if self.sizes[node] <= 0 or self.marks[node] == pivot:
            return end
        self.following[self.preceding[node]] = self.following[node]
        self.preceding[self.following[node]] = self.preceding[node]
        self.marks[node], self.cliques[end, 1] = pivot, node
        return end + 1

    @cython.cfunc
    @cython.nogil
    def eliminate(self, pivot: Index, top: Index) -> cython.void:
        """Writes its clique from `top` on, and finds how much of each other element lies outside."""
        end: Index = self.reach(pivot, pivot, top)
        slot: Index
        at: Index
        for slot in range(self.begins[pivot], self.ends[pivot]):
            node: Index = self.links[slot]
            end = self.reach(node, pivot, end)
            if self.sizes[node] < 0:
                self.sizes[node] = 0
                for at in range(self.begins[node], self.ends[node]):
                    end = self.reach(self.cliques[at, 1], pivot, end)
        self.begins[pivot], self.ends[pivot] = top, end
        for at in range(top + 1, end):
            variable: Index = self.cliques[at, 1]
            for slot in range(self.begins[variable], self.ends[variable]):
                node = self.links[slot]
                if self.sizes[node] < 0:
                    outside: Index = self.degrees[node] if self.marks[node] == pivot else -self.sizes[node]
                    self.degrees[node], self.marks[node] = outside - self.sizes[variable], pivot

    @cython.cfunc
    @cython.inline
    @cython.nogil
    def prune(self, variable: Index, pivot: Index, alike: Indices, seen: Indices) -> cython.void:
        """Drops the links that the pivot's clique covers. It joins the pivot if none is left, or a twin."""
        begin: Index = self.begins[variable]
        end: Index = begin
        degree: Index = 0
        key: Index = 0
        slot: Index
        for slot in range(begin, self.ends[variable]):
            node: Index = self.links[slot]
            outside: Index = (
                self.degrees[node] if self.sizes[node] < 0 else self.sizes[node] * (self.marks[node] != pivot)
            )
            if outside:
                self.links[end], seen[node] = node, variable
                degree, key, end = degree + outside, key + node, end + 1
            elif self.sizes[node] < 0:
                self.sizes[node] = 0
        self.links[end], seen[pivot], self.ends[variable] = pivot, variable, end + 1
        self.degrees[variable] = min(self.degrees[variable], degree)
        key %= alike.shape[0]
        twin: Index = alike[key] if degree else pivot
        if twin != pivot or degree:
            same: cython.bint = twin >= 0 and twin != variable and self.sizes[twin] > 0
            same = same and self.ends[twin] - self.begins[twin] == end + 1 - begin
            same = same and twin != pivot and self.links[self.ends[twin] - 1] == pivot
            for slot in range(end - begin if same else 0):
                same &= seen[self.links[self.begins[twin] + slot]] == variable
            if not same:
                alike[key] = variable
                return
        self.chained[self.tails[twin]], self.tails[twin] = variable, self.tails[variable]
        self.sizes[twin], self.sizes[variable] = self.sizes[twin] + self.sizes[variable], 0


@cython.cfunc
@cython.inline
@cython.nogil
def plus(a: Four, factor: Real, b: Four) -> Four:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2], a[3] + factor * b[3]


@cython.final
@cython.cclass
class Supernodes:
    """Each is a run of columns with the same rows. They lie in a panel, column by column, with inverted pivots."""

    order: Indices
    firsts: Indices  # (S + 1,): of the columns
    starts: Indices  # (S + 1,): into the `rows`, which are sorted
    rows: Indices
    offsets: Indices  # (S + 1,): of the panels
    owners: Indices  # (n,): the supernode of each column
    room = cython.declare(Index, visibility="readonly")

    def __init__(self, order: np.ndarray, firsts: np.ndarray, starts: np.ndarray, rows: np.ndarray) -> None:
        self.order, self.firsts, self.starts, self.rows = (
            np.asarray(one, np.intp) for one in (order, firsts, starts, rows)
        )
        self.offsets = np.append(0, np.cumsum(np.diff(self.firsts) * np.diff(self.starts))).astype(np.intp)
        self.owners = np.repeat(np.arange(len(firsts) - 1, dtype=np.intp), np.diff(firsts))
        self.room = self.offsets[len(firsts) - 1] + 3  # as four numbers are read at once

    def places(self, entries: cython.Py_ssize_t[:, :]) -> np.ndarray:
        """In the panels, of these pairs (2, m) of a row and a column, or of their mirror images."""
        places: Indices = np.empty(entries.shape[1], np.intp)
        entry: Index
        with cython.nogil:
            for entry in range(entries.shape[1]):
                column: Index = min(entries[0, entry], entries[1, entry])
                row: Index = max(entries[0, entry], entries[1, entry])
                node: Index = self.owners[column]
                at: Index = self.starts[node]
                left: Index = self.starts[node + 1] - at
                while left > 1:
                    at += (left >> 1) * (self.rows[at + (left >> 1)] <= row)
                    left -= left >> 1
                places[entry] = self.column(node, column - self.firsts[node]) + at - self.starts[node]
        return np.asarray(places)

    def factor(self, panels: Reals) -> bool:
        """In place, from left to right. It tells whether the matrix was positive definite."""
        count: Index = self.firsts.shape[0] - 1
        local: Indices = np.empty(self.order.shape[0], np.intp)  # each row's place in the panel at hand
        # Each earlier supernode waits in the list of the next one that it changes, with its first row in that.
        waiting: Indices = np.full(count, -1, np.intp)
        behind: Indices = np.empty(count, np.intp)
        reached: Indices = np.empty(count, np.intp)
        definite: cython.bint = True
        node: Index
        at: Index
        column: Index
        with cython.nogil:
            for node in range(count):
                width: Index = self.firsts[node + 1] - self.firsts[node]
                for at in range(self.starts[node], self.starts[node + 1]):
                    local[self.rows[at]] = at - self.starts[node]
                source: Index = waiting[node]
                while source != node:
                    following: Index = node if source < 0 else behind[source]
                    if source < 0:
                        for column in range(0, width, 4):
                            self.subtract(panels, node, column, column, min(column + 4, width), node, local)
                            definite &= self.finish(panels, node, column, min(column + 4, width))
                        source, at = node, self.starts[node] + width
                    else:
                        at = self.starts[source] + reached[source]
                        while at < self.starts[source + 1] and self.rows[at] < self.firsts[node + 1]:
                            at += 1
                        depth: Index = self.firsts[source + 1] - self.firsts[source]
                        self.subtract(panels, source, depth, reached[source], at - self.starts[source], node, local)
                    if at < self.starts[source + 1]:
                        target: Index = self.owners[self.rows[at]]
                        reached[source], behind[source] = at - self.starts[source], waiting[target]
                        waiting[target] = source
                    source = following
        return definite

    def solve(self, panels: Reals, load: cython.const[cython.double][::1]) -> np.ndarray:
        """Two columns go at once, which halves the accesses to the solution."""
        if load.shape[0] != self.order.shape[0]:
            raise IndexError("the load does not fit the matrix")
        values: Reals = np.empty(load.shape[0])
        solution: Reals = np.empty(load.shape[0])
        node: Index
        pair: Index
        at: Index
        with cython.nogil:
            for at in range(load.shape[0]):
                values[at] = load[self.order[at]]
            for node in range(self.firsts.shape[0] - 1):
                first: Index = self.firsts[node]
                start: Index = self.starts[node]
                width: Index = self.firsts[node + 1] - first
                for pair in range((width + 1) >> 1):
                    j: Index = 2 * pair
                    k: Index = min(j + 1, width - 1)
                    left: Index = self.column(node, j)
                    right: Index = self.column(node, k)
                    x: Real = values[first + j] * panels[left + j]
                    y: Real = (values[first + k] - panels[left + k] * x) * panels[right + k] if k > j else 0.0
                    values[first + k], values[first + j] = y, x
                    for at in range(k + 1, self.starts[node + 1] - start):
                        values[self.rows[start + at]] -= panels[left + at] * x + panels[right + at] * y
            for node in range(self.firsts.shape[0] - 2, -1, -1):
                first, start, width = self.firsts[node], self.starts[node], self.firsts[node + 1] - self.firsts[node]
                for pair in range((width - 1) >> 1, -1, -1):
                    j, k = 2 * pair, min(2 * pair + 1, width - 1)
                    left, right = self.column(node, j), self.column(node, k)
                    x, y = values[first + j], values[first + k]
                    for at in range(self.starts[node + 1] - start - 1, k, -1):
                        x -= panels[left + at] * values[self.rows[start + at]]
                        y -= panels[right + at] * values[self.rows[start + at]]
                    y = y * panels[right + k] if k > j else 0.0
                    values[first + k], values[first + j] = y, (x - panels[left + k] * y) * panels[left + j]
            for at in range(load.shape[0]):
                solution[self.order[at]] = values[at]
        return np.asarray(solution)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    def column(self, node: Index, number: Index) -> Index:
        """Where it begins in the panels."""
        return self.offsets[node] + number * (self.starts[node + 1] - self.starts[node])

    @cython.cfunc
    @cython.inline
    @cython.nogil
    def subtract(
        self, panels: Reals, source: Index, depth: Index, begin: Index, end: Index, target: Index, local: Indices
    ) -> cython.void:
        """From the target: the source's rows from `begin` on times those up to `end`, in `depth` columns."""
        start: Index = self.starts[source]
        height: Index = self.starts[source + 1] - start
        i: Index
        j: Index = begin
        while j < end and depth:
            a: Index = self.column(target, local[self.rows[start + j]])
            b: Index = self.column(target, local[self.rows[start + min(j + 1, end - 1)]])
            c: Index = self.column(target, local[self.rows[start + min(j + 2, end - 1)]])
            d: Index = self.column(target, local[self.rows[start + min(j + 3, end - 1)]])
            i = j
            while i < height:  # sixteen sums at once, which stay in registers
                p: Four = 0.0, 0.0, 0.0, 0.0
                q: Four = p
                r: Four = p
                s: Four = p
                at: Index = self.offsets[source]
                for _ in range(depth):
                    across: Four = panels[at + j], panels[at + j + 1], panels[at + j + 2], panels[at + j + 3]
                    p, q = plus(p, panels[at + i], across), plus(q, panels[at + i + 1], across)
                    r, s = plus(r, panels[at + i + 2], across), plus(s, panels[at + i + 3], across)
                    at += height
                for at in range(i, min(i + 4, height)):
                    row: Index = local[self.rows[start + at]]
                    panels[a + row] -= p[0]
                    if j + 1 < end:
                        panels[b + row] -= p[1]
                    if j + 2 < end:
                        panels[c + row] -= p[2]
                    if j + 3 < end:
                        panels[d + row] -= p[3]
                    p, q, r = q, r, s
                i += 4
            j += 4

    @cython.cfunc
    @cython.inline
    @cython.nogil
    def finish(self, panels: Reals, node: Index, begin: Index, end: Index) -> cython.bint:
        """Factors a few columns that all earlier ones were subtracted from, unless a pivot is not positive."""
        height: Index = self.starts[node + 1] - self.starts[node]
        j: Index
        k: Index
        i: Index
        for j in range(begin, end):
            own: Index = self.column(node, j)
            for k in range(begin, j):
                other: Index = self.column(node, k)
                factor: Real = panels[other + j]
                for i in range(j, height):
                    panels[own + i] -= factor * panels[other + i]
            if not panels[own + j] > 0:
                return False
            factor = 1 / sqrt(panels[own + j])
            for i in range(j + 1, height):
                panels[own + i] *= factor
            panels[own + j] = factor
        return True
