"""Closes the gaps between the cells that cover a proxy.

The border of such a sheet has hidden cells beside it, which spoil its normals, so a butt joint renders as a dark crack.
Each sheet therefore laps under the one that it meets.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ..arrays import TINY, Floats, Indices, Mask, dot, mask_of, norm, unit
from ..keyed import smoothstep
from ..mesh.bvh import BVH
from ..mesh.geometry import Surface
from ..mesh.surface_points import SurfacePoints, walk
from ..mesh.topology import Topology, times

OPENING = 0.01  # of a closed hole's width, which leaves its cells their normals
LAP, SINK = 2.0, 0.15  # how far a sheet reaches under another, in widths, and how deep it ends, in laps
STRETCH = 0.4  # of a sheet near its border, which gives the material for that


def borders(topology: Topology, covering: Mask) -> Mask:
    """(K,): the vertices between covering cells and others."""
    count = topology.vertex_count
    return mask_of(topology.cells[:, covering], count) & mask_of(topology.cells[:, ~covering], count)


class Hem:
    """The `border` of the covering cells, and the cells along it."""

    def __init__(self, topology: Topology, covering: Mask) -> None:
        self.border = border = borders(topology, covering)
        self._cells = Topology(topology.cells[:, covering & border[topology.cells].any(axis=0)], len(border))

    def outward(self, places: Floats) -> Floats:
        """(3, K): across the border, and as long as each vertex's share of it."""
        return Surface(self._cells, places).area_gradient * self.border

    def laps(self, places: Floats, ways: Floats, wanted: Floats) -> Floats:
        """As much of the `wanted` laps as will not turn the border over. Where a hole closes to a point, none."""
        starts, ends = rim = self._rim
        places, ways, wanted = (self._smoothed(vectors, 8) for vectors in (places, ways, wanted))
        tangents = unit(places[:, ends] - places[:, starts])
        lengths = (dot(one[:, ends] - one[:, starts], tangents) for one in (places + ways, -wanted))
        room, needed = self._smoothed(
            np.array([np.bincount(rim.ravel(), np.tile(one, 2), len(self.border)) for one in lengths]), 8
        )
        return wanted * (room / np.maximum(2 * needed, TINY)).clip(0, 1)

    def stitches(self, solved: Topology, points: SurfacePoints, outward: Floats, forces: Floats) -> Floats:
        """(3, K): what holds it against its mean tension nearby. Else stretched cells would tear their seams open."""
        sums = points.summed(solved, np.array([-dot(forces, unit(outward)), norm(outward)]))
        pulls, lengths = points.interpolated(solved, solved.neighbour_mean(sums))
        return outward * pulls.clip(0) / (lengths + TINY)

    def closing(self, places: Floats, outward: Floats) -> Floats:
        """(3, K): a motion that shrinks the holes and notches that have opened, and never widens a gap."""
        ways = self._smoothed(places, 1) - places
        return ways * (dot(ways, outward) > 0)

    @cached_property
    def _rim(self) -> Indices:
        edges = self._cells.edges
        return edges[:, self._cells.rim_edges & self.border[edges].all(axis=0)]

    @cached_property
    def _averaging(self) -> csr_array:
        rim = self._rim
        links = csr_array((np.ones(rim.size), (rim.ravel(), rim[::-1].ravel())), (len(self.border),) * 2)
        links += diags_array(links.sum(axis=1).clip(1))
        return csr_array(diags_array(1 / links.sum(axis=1)) @ links)

    def _smoothed(self, values: Floats, sweeps: int) -> Floats:
        """Along the border."""
        for _ in range(sweeps):
            values = times(self._averaging, values)
        return values


def sealed(
    topology: Topology,
    proxy: Surface,
    points: SurfacePoints,
    covering: Mask,
    border: Mask,
    heights: Floats,
    width: float,
) -> tuple[SurfacePoints, Floats]:
    """The points and their heights, with the gaps closed that the `covering` cells leave at this `border`."""
    if not border.any():
        return points, heights
    places = points.interpolated(proxy.topology, proxy.positions)
    sheets = Surface(Topology(topology.cells[:, covering], len(border)), places)
    hem = Hem(topology, covering)
    outward = unit(hem.outward(places))
    ways = np.zeros_like(places)
    ways[:, border] = _to_medial_axis(sheets, proxy, places[:, border], outward[:, border], width)
    laps = hem.laps(places, ways, LAP * width * outward) * border

    graph = csr_array((sheets.edge_lengths + TINY, tuple(sheets.topology.edges)), (len(border),) * 2)
    ways, lengths = ways + laps, norm(laps)
    reaches = np.maximum(norm(ways) / STRETCH, width)
    distances, _, sources = dijkstra(
        graph, False, np.flatnonzero(border), min_only=True, return_predecessors=True, limit=reaches.max()
    )
    near = sources >= 0
    distances, sources = distances[near], sources[near]
    shares = (1 - distances / reaches[sources]).clip(0)
    under = (1 - distances * (1 + STRETCH) / (lengths[sources] + TINY)).clip(0)
    heights = heights.copy()
    heights[near] = heights[near] * smoothstep(1 - 1.5 * shares) - SINK * lengths[sources] * under**2
    return points.replaced(near, walk(proxy, places[:, near] + shares * ways[:, sources], points.cells[near])), heights


def _to_medial_axis(sheets: Surface, proxy: Surface, places: Floats, outward: Floats, width: float) -> Floats:
    """From these places of the border, to the middle of what the sheets leave bare."""
    tree, samples = BVH.of(sheets), np.hstack([proxy.positions, proxy.cell_centres])
    gaps = tree.points(tree.closest_points(samples)) - samples
    squares = dot(gaps, gaps)
    bare = squares > 2 * dot(gaps, np.hstack([proxy.vertex_normals, proxy.cell_normals])) ** 2  # no cell is under it
    if not bare.any():
        return 0 * places
    # Each bare sample is the centre of an empty ball. Once those have grown, the large ones swallow the small,
    # as in the scale axis transform. A vertex takes the one that it faces, by their power diagram.
    samples, powers, ahead = samples[:, bare], 2 * squares[bare], places + 0.5 * width * outward
    lifted = cKDTree(np.vstack([samples, np.sqrt(powers.max() - powers)]).T, balanced_tree=False, compact_nodes=False)
    chosen = lifted.query(np.vstack([ahead, 0 * ahead[0]]).T)[1]
    ways = samples[:, chosen] - places
    return (1 - OPENING) * ways * (dot(ways, ways) < powers[chosen] + 0.5 * width**2)
