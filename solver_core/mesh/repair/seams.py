"""Turns any heap of cells into a manifold: seams are sewn, and what is not manifold is cut apart."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import Floats, Indices, Mask, components, mask_of, pair_keys
from .facets import facet_corners, facet_keys, facet_matches, matches

SEAM_GAP = 1e-6  # of the mesh's size: what single precision and text files lose


class Sewn(NamedTuple):
    kept: Mask  # (J,): false for doubled cells
    fans: Indices  # (d, kept): the cells, on one new vertex for each fan of corners
    branched: Indices  # the old vertices on facets of three or more cells
    branch_count: int  # of such facets
    pairs: Indices  # (2, n): the facets that were joined
    altered: bool  # some facets had no partner by their vertices alone


def sew(positions: Floats, cells: Indices) -> Sewn:
    """Join cells along facets that have the same vertices, then along open facets in the same place.

    Only facets are joined, and only in pairs, so parts that merely touch stay apart.
    """
    kept = first_of_each(cells)
    cells = cells[:, kept]
    pairs, by_index = facet_matches(cells)
    corners, spots, branched = facet_corners(cells), np.arange(positions.shape[1]), np.zeros(0, np.intp)
    if (by_index != 2).any():
        spots = same_places(positions, np.flatnonzero(mask_of(cells.ravel()[corners[:, by_index != 2]], len(spots))))
        single = first_of_each(spots[cells])
        if not single.all():
            kept[kept], cells = single, cells[:, single]
            corners, (pairs, by_index) = facet_corners(cells), facet_matches(cells)
    keys, waiting = facet_keys(spots[cells]), np.flatnonzero(by_index != 2)
    seams, by_place = matches(keys[waiting])
    pairs = np.hstack([pairs, waiting[seams]])
    crowded = by_place > 2
    if crowded.any():
        # An even crowd may be closed parts that touch: each then has a pair of its own.
        parts = components(pairs[0] % cells.shape[1], pairs[1] % cells.shape[1], cells.shape[1])
        touching = waiting[crowded & (by_place % 2 == 0) & (by_index[waiting] == 1)]
        places = np.unique(keys[touching], return_inverse=True)[1]
        pairs = np.hstack([pairs, touching[matches(places * len(parts) + parts[touching % len(parts)])[0]]])
        branched = np.setdiff1d(waiting[crowded], pairs)
    fans = _fans(spots[cells], corners, pairs)
    branch_vertices = cells.ravel()[corners[:, branched]].ravel()
    return Sewn(kept, fans, branch_vertices, len(np.unique(keys[branched])), pairs, len(waiting) > 0)


def split_fans(cells: Indices) -> Indices:
    """The cells on one vertex for each fan, with no regard to positions."""
    return _fans(cells, facet_corners(cells), facet_matches(cells)[0])


def _fans(cells: Indices, corners: Indices, pairs: Indices) -> Indices:
    ours, theirs = corners[:, pairs[0]], corners[:, pairs[1]]
    theirs = np.where(cells.ravel()[ours[0]] == cells.ravel()[theirs[0]], theirs, theirs[::-1])
    return components(ours, theirs, cells.size).reshape(cells.shape)


def same_places(positions: Floats, candidates: Indices) -> Indices:
    """(K,): for each vertex, one that stands for all candidates in the same place."""
    # Exact copies go first, or a pole of n copies would give the tree n² pairs.
    points = positions[:, candidates]
    order = np.lexsort(points)
    new = np.concatenate([[True], (np.diff(points[:, order], axis=1) != 0).any(axis=0)])
    distinct = order[new]
    near = cKDTree(points[:, distinct].T, balanced_tree=False).query_pairs(SEAM_GAP, output_type="ndarray")
    labels = components(near[:, 0], near[:, 1], len(distinct))
    leaders = np.empty(labels.max() + 1, np.intp)
    leaders[labels] = candidates[distinct]
    spots = np.arange(positions.shape[1])
    spots[candidates[order]] = leaders[labels[np.cumsum(new) - 1]]
    return spots


def first_of_each(cells: Indices) -> Mask:
    """False for the cells that repeat an earlier one's vertices."""
    lowest, highest = cells.min(axis=0), cells.max(axis=0)
    outer, middle = pair_keys(lowest, highest, int(highest.max()) + 1), cells.sum(axis=0)
    order = np.lexsort((middle, outer))
    repeats = (np.diff(outer[order]) == 0) & (np.diff(middle[order]) == 0)
    return ~mask_of(order[1:][repeats], cells.shape[1])
