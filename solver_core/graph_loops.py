# mypy: disable-error-code="valid-type"
"""Sorting and searching in graphs. Every index is checked where it is used."""

from typing import TypeAlias

import cython
import numpy as np

Index: TypeAlias = cython.typedef(cython.Py_ssize_t)
Table: TypeAlias = cython.typedef(cython.const[cython.Py_ssize_t][:, ::1])
Column: TypeAlias = cython.typedef(cython.const[cython.Py_ssize_t][::1])
Narrow: TypeAlias = cython.typedef(cython.const[cython.int][::1])  # as scipy keeps its indices

DIGIT = cython.declare(Index, 11)  # bits; the counts of so many digits stay in the fastest cache


def components(cells: Table, count: Index) -> np.ndarray:
    """(K,): the component of each vertex, in the order of their first vertices. Each column of `cells` is connected."""
    result = np.arange(count, dtype=np.intp)
    parents: cython.Py_ssize_t[::1] = result
    corner: Index
    cell: Index
    vertex: Index
    found: Index = 0
    with cython.nogil:
        for cell in range(cells.shape[1]):
            for corner in range(1, cells.shape[0]):
                a: Index = cells[0, cell]
                b: Index = cells[corner, cell]
                while parents[a] != parents[b]:  # Rem's algorithm, in which a parent is never above its child
                    if parents[a] < parents[b]:
                        a, b = b, a
                    above: Index = parents[a]
                    parents[a] = parents[b]
                    a = above
        for vertex in range(count):
            if parents[vertex] == vertex:
                parents[vertex] = found
                found += 1
            else:
                parents[vertex] = parents[parents[vertex]]
    return result


def sorting_order(keys: Column) -> np.ndarray:
    """A stable radix sort, for keys that are not negative."""
    # The keys move with their numbers, as looking them up would miss the cache.
    items: cython.Py_ssize_t[:, ::1] = np.column_stack([keys, np.arange(keys.shape[0], dtype=np.intp)])
    spare: cython.Py_ssize_t[:, ::1] = np.empty_like(items)
    starts: cython.Py_ssize_t[::1] = np.empty((1 << DIGIT) + 1, np.intp)
    mask: Index = (1 << DIGIT) - 1
    shift: Index
    place: Index
    for shift in range(0, int(np.max(keys, initial=0)).bit_length(), DIGIT):
        with cython.nogil:
            starts[:] = 0
            for place in range(keys.shape[0]):
                starts[(items[place, 0] >> shift & mask) + 1] += 1
            for place in range(mask):
                starts[place + 1] += starts[place]
            for place in range(keys.shape[0]):
                digit: Index = items[place, 0] >> shift & mask
                spare[starts[digit], 0], spare[starts[digit], 1] = items[place, 0], items[place, 1]
                starts[digit] += 1
        items, spare = spare, items
    return np.asarray(items)[:, 1].copy()


def first_equals(keys: Column) -> np.ndarray:
    """For each key, the place of the first one that equals it, by a hash table."""
    size: Index = 2 * keys.shape[0] + 1
    table: cython.Py_ssize_t[::1] = np.full(size, -1, np.intp)
    firsts: cython.Py_ssize_t[::1] = np.empty(keys.shape[0], np.intp)
    place: Index
    with cython.nogil:
        for place in range(keys.shape[0]):
            slot: Index = (keys[place] & 0x7FFFFFFF) * 1_000_003 % size  # a prime, which scatters runs of keys
            while table[slot] >= 0 and keys[table[slot]] != keys[place]:
                slot = (slot + 1) % size
            if table[slot] < 0:
                table[slot] = place
            firsts[place] = table[slot]
    return np.asarray(firsts)


def neighbours(edges: Table, count: Index) -> tuple[np.ndarray, np.ndarray]:
    """The indices and the pointers of the adjacency matrix. If the edges (2, E) are sorted, so is each row."""
    pointers: cython.int[::1] = np.zeros(count + 2, np.int32)
    indices: cython.int[::1] = np.empty(2 * edges.shape[1], np.int32)
    edge: Index
    end: Index
    vertex: Index
    with cython.nogil:
        for end in range(2):
            for edge in range(edges.shape[1]):
                pointers[edges[end, edge] + 2] += 1
        for vertex in range(count):
            pointers[vertex + 2] += pointers[vertex + 1]
        for edge in range(edges.shape[1]):
            for end in range(2):
                indices[pointers[edges[end, edge] + 1]] = cython.cast(cython.int, edges[1 - end, edge])
                pointers[edges[end, edge] + 1] += 1
    return np.asarray(indices), np.asarray(pointers)[: count + 1]


def breadth_first(indices: Narrow, pointers: Narrow, roots: Column) -> np.ndarray:
    """The vertices in the order of a search from each root in turn."""
    order: cython.Py_ssize_t[::1] = np.empty(pointers.shape[0] - 1, np.intp)
    seen: cython.uchar[::1] = np.zeros(pointers.shape[0] - 1, np.uint8)
    found: Index = 0
    root: Index
    entry: Index
    with cython.nogil:
        for root in range(roots.shape[0]):
            done: Index = found
            order[found], seen[roots[root]] = roots[root], 1
            found += 1
            while done < found:
                for entry in range(pointers[order[done]], pointers[order[done] + 1]):
                    if not seen[indices[entry]]:
                        order[found], seen[indices[entry]] = indices[entry], 1
                        found += 1
                done += 1
    return np.asarray(order)[:found]


def limit_rises(values: cython.double[::1], edges: Table, rises: cython.const[cython.double][::1]) -> None:
    """Lowers the values until none rises by more than `rises` (E,) along an edge."""
    settled: cython.bint = False
    step: Index
    with cython.nogil:
        while not settled:
            settled = True
            for step in range(-edges.shape[1], edges.shape[1]):  # there and back
                edge: Index = step if step >= 0 else -1 - step
                low: Index = edges[0, edge]
                high: Index = edges[1, edge]
                if values[low] > values[high]:
                    low, high = high, low
                limit: cython.double = values[low] + rises[edge]
                if values[high] > limit:
                    values[high], settled = limit, False
