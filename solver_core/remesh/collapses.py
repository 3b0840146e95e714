"""Collapses short edges, as many at once as share no cell."""

import numpy as np

from ..arrays import Floats, Indices, Mask, dot, largest_by, mask_of, norm
from ..mesh.curved import SLIVER, SMOOTH, bulges
from ..mesh.geometry import Surface
from ..mesh.topology import Topology
from .patch import NEVER, SPIKE, Patch, ranks

ROUNDS = 4  # of choosing, for one new topology; later ones find few
BATCHES, REFUSED = 4, 0.2  # if this share of the chosen edges must stay, those that they stood before get a turn
LONGEST_NEW_EDGE = 1.45  # in wanted edge lengths
LARGEST_SHIFT = 0.25  # how far a collapse may move the surface, in wanted edge lengths
LARGEST_TURN = 0.4  # the cosine between a cell's normals before and after


def collapse(patch: Patch, chosen: Mask, salt: int) -> Patch:
    """Collapse those chosen edges that can go without harm to the topology or the shape, the shortest first."""
    surface, topology, held = patch.surface, patch.surface.topology, patch.membrane.fixed
    count = topology.vertex_count
    flat = surface.flatness.copy()
    # Ironing can leave a thread, which only goes from its tip. There, and in tiny spikes, there is no shape to keep.
    tips = (flat < SPIKE) & (topology.valences == 3) & ~held & (surface.spacing < 1.5 * patch.lengths)
    flat[tips] = 1
    candidates = np.flatnonzero((chosen | tips[topology.edges].any(axis=0)) & ~held[topology.edges].all(axis=0))
    if len(candidates) == 0:
        return patch
    rank, ends = ranks(2.1 * np.log(patch.stretch[candidates] + 1e-9), salt), topology.edges[:, candidates]
    junk = ((flat[ends] < SPIKE).all(axis=0) & (patch.stretch[candidates] < 0.35)) | tips[ends].any(axis=0)
    junk &= ~held[ends].any(axis=0)
    positions, parents, gone = surface.positions.copy(), np.tile(np.arange(count), (2, 1)), np.arange(count)
    accepted = 0
    for _ in range(BATCHES):
        won = _apart(topology, ends, rank)
        edges = np.sort(ends[:, won], axis=0)
        sources = _sources(held, flat, edges)
        targets = surface.positions.take(sources, axis=1).mean(axis=1) + bulges(surface, sources)
        sound = _keeps_topology(topology, edges) & (junk[won] | _keeps_shape(patch, edges, targets))
        kept, dropped = edges[:, sound]
        positions[:, kept], parents[:, kept], gone[dropped] = targets[:, sound], sources[:, sound], kept
        accepted += len(kept)
        if len(sound) - len(kept) <= REFUSED * accepted:
            break
        waiting = ~won & ~topology.grown(mask_of(edges[:, sound], count))[ends].any(axis=0)
        rank, ends, junk = rank[waiting], ends[:, waiting], junk[waiting]
        if not waiting.any():
            break
    left = gone == np.arange(count)
    if left.all():
        return patch
    numbers = (np.cumsum(left) - 1)[gone]
    cells = numbers[topology.cells]
    cells = cells[:, (cells != np.roll(cells, 1, axis=0)).all(axis=0)]
    return patch.rebuilt(cells, positions[:, left], parents[:, left], held[parents[0, left]], numbers[patch.successors])


def _apart(topology: Topology, ends: Indices, rank: Indices) -> Mask:
    """Edges of which no two touch one cell, those of low rank first."""
    count, chosen, waiting = topology.vertex_count, np.zeros(len(rank), bool), np.arange(len(rank))
    for _ in range(ROUNDS):
        best = np.full(count, NEVER)
        np.minimum.at(best, ends.ravel(), np.concatenate([rank, rank]))
        won = (topology.least_nearby(best).take(ends) == rank).all(axis=0)
        chosen[waiting[won]] = True
        free = ~topology.grown(mask_of(ends.compress(won, axis=1), count)).take(ends).any(axis=0)
        waiting, ends, rank = waiting[free], ends.compress(free, axis=1), rank[free]
        if len(waiting) == 0:
            break
    return chosen


def _sources(held: Mask, flat: Floats, edges: Indices) -> Indices:
    """(2, n): the new vertex lies between these. It stays on a held end, and on the sharper end of a crease."""
    sharpness = np.where(held[edges], np.inf, np.maximum(SMOOTH - flat[edges], 0))
    return np.where(sharpness[0] > sharpness[1] + 1e-6, edges[0], np.where(sharpness[1] > 0, edges[1], edges))


def _keeps_topology(topology: Topology, edges: Indices) -> Mask:
    """The link condition: the ends share no neighbour but the tips of the edge's own triangles."""
    adjacency, valences = topology.adjacency, topology.valences[edges[0]]
    owners = np.repeat(np.arange(len(valences)), valences)
    places = np.arange(len(owners)) + (adjacency.indptr[edges[0]] - np.cumsum(valences) + valences)[owners]
    neighbours = adjacency.indices[places]
    common = topology.has_edges(neighbours, edges[1, owners])
    cornered = common & (topology.valences + topology.boundary <= 3)[neighbours]
    counts = np.bincount(owners[common], minlength=len(valences))
    return (counts == 2 * (topology.dimension - 2)) & ~mask_of(owners[cornered], len(valences))


def _keeps_shape(patch: Patch, edges: Indices, targets: Floats) -> Mask:
    surface, topology, held = patch.surface, patch.surface.topology, patch.membrane.fixed
    count = edges.shape[1]
    owners = np.full(topology.vertex_count, -1)
    owners[edges] = np.arange(count)
    moving = (owners >= 0)[topology.cells]
    ring = np.flatnonzero(moving.sum(axis=0) == 1)
    cells, moving = topology.cells[:, ring], moving[:, ring]
    owner = owners[cells].max(axis=0)
    corners = surface.positions.take(cells, axis=1)
    shift = targets[:, owner] - (corners * moving).sum(axis=1)
    corners += shift[:, None] * moving
    after = Surface(Topology(np.arange(cells.size).reshape(cells.shape), cells.size), corners.reshape(len(corners), -1))
    wanted, normals, quality = patch.lengths[cells].mean(axis=0), surface.cell_normals[:, ring], surface.quality[ring]
    longest = np.maximum((LONGEST_NEW_EDGE * wanted) ** 2, 1.05 * surface.squared_sides[:, ring].max(axis=0))
    faulty = after.squared_sides.max(axis=0) > longest
    faulty |= dot(after.cell_normals, normals) < np.where(quality < 0.1 * SLIVER, -0.5, LARGEST_TURN)
    faulty |= (np.abs(dot(shift, normals)) > LARGEST_SHIFT * wanted) & (quality > 0.1 * SLIVER)
    # Needles go even at the price of new slivers, which later flips remove.
    needle = norm(shift) < 0.2 * wanted
    worst = -largest_by(owner, -quality, count)
    faulty |= after.quality < np.minimum(SLIVER, np.where(needle, 0.3, 1) * worst[owner])
    # An edge between two held vertices would count as held itself.
    new_link = held[edges].any(axis=0)[owner] & ~(held[cells] & moving).any(axis=0)
    faulty |= new_link & (held[cells] | moving).all(axis=0)
    return ~mask_of(owner[faulty], count)
