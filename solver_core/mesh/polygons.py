"""Polygons: the rims of holes, and the triangles that span them."""

from itertools import pairwise

import numpy as np

from ..arrays import Floats, Indices, Mask
from . import polygons_loops
from .topology import Topology

LONGEST_AT_ONCE = 150  # corners; the cost goes with their cube


def least_area_triangles(polygon: Floats) -> Indices:
    """(n - 2, 3): a triangulation of the polygon (n, 3) that does not overlap itself where it is concave."""
    tips = polygons_loops.least_area_tips(np.ascontiguousarray(polygon - polygon[0], float))
    triangles, spans = [], [(0, len(polygon) - 1)]
    while spans:
        start, end = spans.pop()
        if end > start + 1:
            triangles.append((start, tips[start, end], end))
            spans += [(start, tips[start, end]), (tips[start, end], end)]
    return np.array(triangles)


def spanning_triangles(polygon: Floats) -> Indices:
    """The same for a polygon of any size: runs of a long one are spanned first, and then what their chords leave."""
    count = len(polygon)
    if count <= LONGEST_AT_ONCE:
        return least_area_triangles(polygon)
    ends = np.linspace(0, count, LONGEST_AT_ONCE + 1).astype(np.intp)
    runs = [np.arange(start, end + 1) % count for start, end in pairwise(ends) if end > start + 1]
    return np.vstack([run[spanning_triangles(polygon[run])] for run in [*runs, ends[:-1]]])


def rim_loops(cells: Indices, chosen: Mask) -> list[Indices]:
    """The closed loops of boundary edges among the chosen vertices, wound as a patch must be."""
    topology = Topology(cells[chosen[cells].sum(axis=1) > 1].T, len(chosen))
    edges = topology.edges[:, topology.rim_edges]
    return loops_of(edges[:, chosen[edges].all(axis=0)])


def loops_of(edges: Indices) -> list[Indices]:
    """The simple loops among the edges (2, n), each wound against most of its own."""
    directed, loops = set(zip(*edges.tolist(), strict=True)), []
    neighbours: dict[int, list[int]] = {}
    for start, end in sorted(directed):
        neighbours.setdefault(start, []).append(end)
        neighbours.setdefault(end, []).append(start)
    for first in list(neighbours):
        path, places = [first], {first: 0}
        while neighbours[path[-1]]:
            following = neighbours[path[-1]].pop()
            neighbours[following].remove(path[-1])
            at = places.get(following, len(path))
            if path[at : at + 1] == [following]:  # two holes may share a vertex, so each return closes a loop
                loop, path = path[at:], path[:at]
                with_the_mesh = sum(edge in directed for edge in zip(loop, loop[1:] + loop[:1], strict=True))
                loops.append(np.array(loop[::-1] if 2 * with_the_mesh > len(loop) else loop))
            places[following] = len(path)
            path.append(following)
    return loops
