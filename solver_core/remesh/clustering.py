"""Takes a fine mesh to as little as a twentieth of its vertices at once, where collapses would need twenty passes."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ..arrays import Indices, Mask, groups, largest_by, mask_of
from ..mesh.topology import Topology
from .patch import NEVER, Patch, ranks

MOST_HOPS = 3  # edges, within which a seed has no other
SEEDING_ROUNDS = 3  # each fills the gaps that the last left
ATTEMPTS = 5  # then collapses do the work
MANY = 30_000  # vertices
STEEPEST = 0.7  # the angle between the normals of a vertex and its cells, once they are wider
SMALL_PART = 300  # vertices; such a part is left as it is


def clustered(patch: Patch) -> Patch:
    """The dual of a Voronoi diagram on the mesh. Where it would change the topology, it gets more seeds."""
    surface, topology = patch.surface, patch.surface.topology
    count = topology.vertex_count
    graph = csr_array(
        (np.tile(surface.edge_lengths, 2), (topology.edges.ravel(), topology.edges[::-1].ravel())), (count, count)
    )
    needed = patch.membrane.fixed | (np.bincount(topology.parts)[topology.parts] < SMALL_PART)
    widening = patch.lengths / surface.spacing
    if count < MANY:  # collapses spare thin places; on a large mesh they cost too much, and noise would pass for such
        tilts = np.arccos(topology.least_nearby(surface.flatness).clip(-1, 1))
        widening = np.minimum(widening, STEEPEST / (tilts + 1e-9))
    # Seeds that are over n edges apart lie about n + 1 apart.
    hops = (widening - 0.8).clip(0, MOST_HOPS).astype(int) * ~needed
    seeds = hops == 0
    if seeds.mean() > 0.6:
        return patch
    for reach in np.unique(hops[~seeds]):
        seeds = _spread_out(topology, seeds, hops == reach, reach)
    for attempt in range(ATTEMPTS):
        kept = np.flatnonzero(seeds)
        distances, _, owners = dijkstra(graph, indices=kept, min_only=True, return_predecessors=True)
        labels = (np.cumsum(seeds) - 1)[owners]
        corners = labels[topology.cells]
        cells = corners[:, (corners != np.roll(corners, 1, axis=0)).all(axis=0)]
        faulty = _faulty(topology, labels, corners, Topology(cells, len(kept)), topology.boundary[kept])
        if not faulty.any():
            parents = np.array([kept, kept])
            return patch.rebuilt(
                cells, surface.positions[:, kept], parents, patch.membrane.fixed[kept], labels[patch.successors]
            )
        farthest = distances == largest_by(labels, distances, len(kept))[labels]
        seeds |= faulty[labels] & (farthest | (attempt > 0))
    return patch


def _spread_out(topology: Topology, seeds: Mask, among: Mask, hops: int) -> Mask:
    rank = np.where(among, ranks(np.zeros(topology.vertex_count)), NEVER)
    for _ in range(SEEDING_ROUNDS):
        near = seeds
        for _ in range(hops):
            near = topology.grown(near)
        best = np.where(near, NEVER, rank)
        for _ in range(hops):
            best = topology.least_nearby(best)
        seeds = seeds | ((best == rank) & among)
    return seeds


def _faulty(fine: Topology, labels: Indices, corners: Indices, dual: Topology, on_rim: Mask) -> Mask:
    """The clusters that are no discs, or that meet a neighbour more than once, or that have too few."""
    count, ends = dual.vertex_count, labels[fine.edges]
    euler = np.bincount(labels, minlength=count) - np.bincount(ends[0, ends[0] == ends[1]], minlength=count)
    euler += np.bincount(corners[0, (corners[0] == corners[1]) & (corners[0] == corners[2])], minlength=count)
    order, starts, repeats = groups((dual.side_starts * count + dual.side_ends).ravel())
    twice = mask_of(dual.side_starts.ravel()[order[starts[repeats > 1]]], count)
    return (euler != 1) | twice | (dual.valences + on_rim < 3) | (dual.boundary != on_rim)
