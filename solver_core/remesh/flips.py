"""Flips edges, as many at once as share no triangle."""

import numpy as np

from ..arrays import TINY, Floats, Indices, Mask, cross, dot, mask_of, norm, pair_keys, unit
from ..mesh.geometry import Surface
from ..mesh.topology import Topology
from .patch import NEVER, Patch, ranks

LARGEST_SHIFT = 0.2  # how far a flip may move the surface, in wanted edge lengths
SHARPEST_FOLD = 0.3  # the cosine between the new triangles, unless the old ones were far worse
WARP = 1e-5  # of an edge: what single precision leaves of a plane
ROUNDS = 3  # of choosing, for one new topology; later ones find few


def flip_to_delaunay(patch: Patch) -> Patch:
    """Flip the edges whose facing angles sum to more than π, where that keeps the shape."""
    surface, topology = patch.surface, patch.surface.topology
    if surface.dimension == 2:
        return patch
    weights = _cotangent_weights(surface)
    edges = np.flatnonzero((weights < -1e-3) & ~topology.rim_edges & ~patch.held_edges)
    if len(edges) == 0:
        return patch
    shift, old_fold, new_fold = _effects(surface, edges)
    sound = (
        (shift < LARGEST_SHIFT * patch.wanted_lengths[edges])
        & (new_fold > np.minimum(SHARPEST_FOLD, old_fold + 0.2))
        & ~patch.membrane.fixed[_quads(topology, edges)[2:]].all(axis=0)
    )
    flipped = _flipped(surface, edges[sound], np.pi * np.log(-1 / weights[edges[sound]]))
    return patch if flipped is surface else patch.with_surface(flipped)


def flip_in_planes(surface: Surface, allowed: Mask) -> Surface:
    """The same for the `allowed` edges between triangles in one plane, which leaves the shape as it is."""
    weights = _cotangent_weights(surface).clip(-1e6)
    edges = np.flatnonzero((weights < -1e-3) & allowed)
    shift, _, new_fold = _effects(surface, edges)
    edges = edges[(shift < WARP * surface.edge_lengths[edges]) & (new_fold > 1 - 100 * WARP)]
    return _flipped(surface, edges, np.pi * np.log(-1 / weights[edges]))


def flip_flat_cells(surface: Surface, flat: Mask) -> Surface:
    """Flip the longest side of each flat triangle, which leaves the shape as it is."""
    topology = surface.topology
    edges = np.unique(topology.side_edges[surface.squared_sides[:, flat].argmax(axis=0), flat])
    edges = edges[~topology.rim_edges[edges]]
    beside_flat = flat[topology.edge_sides[:, edges] % topology.cell_count].all(axis=0)
    return _flipped(surface, edges, 1.0 * beside_flat)


def _cotangent_weights(surface: Surface) -> Floats:
    return surface.side_weights.ravel()[surface.topology.edge_sides].sum(axis=0)


def _effects(surface: Surface, edges: Indices) -> tuple[Floats, Floats, Floats]:
    """How far a flip moves the surface, and the cosine between the two triangles before and after it."""
    topology = surface.topology
    start, end, left, right = np.moveaxis(surface.positions[:, _quads(topology, edges)], 1, 0)
    normals = unit(cross(right - start, left - start)), unit(cross(left - end, right - end))
    old_normals = surface.cell_normals[:, topology.edge_sides[:, edges] % topology.cell_count]
    across = cross(end - start, left - right)
    shift = np.abs(dot(left - start, across)) / (norm(across) + TINY)
    return shift, dot(old_normals[:, 0], old_normals[:, 1]), dot(*normals)


def _quads(topology: Topology, edges: Indices) -> Indices:
    """(4, n): each edge's start and end, and the corners to its left and right."""
    return np.vstack([topology.edges[:, edges], topology.cells.ravel()[topology.edge_sides[:, edges]]])


def _flipped(surface: Surface, edges: Indices, scores: Floats) -> Surface:
    topology, count = surface.topology, surface.topology.vertex_count
    start, end, left, right = _quads(topology, edges)
    waiting = (left != right) & ~topology.has_edges(left, right)
    waiting &= mask_of(np.unique(pair_keys(left, right, count), return_index=True)[1], len(edges))
    if not waiting.any():
        return surface
    pairs, rank, cells = topology.edge_sides[:, edges] % topology.cell_count, ranks(scores), topology.cells.copy()
    for _ in range(ROUNDS):
        best = np.full(topology.cell_count, NEVER)
        np.minimum.at(best, pairs[:, waiting].ravel(), np.tile(rank[waiting], 2))
        won = waiting & (best[pairs] == rank).all(axis=0)
        cells[:, pairs[0, won]] = start[won], right[won], left[won]
        cells[:, pairs[1, won]] = end[won], left[won], right[won]
        waiting &= ~mask_of(pairs[:, won], topology.cell_count)[pairs].any(axis=0)
    return Surface(Topology(cells, count), surface.positions)
