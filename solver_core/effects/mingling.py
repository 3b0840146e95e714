"""Where the bodies of a puddle have met, so that their colours can blend across the seams."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ..arrays import TINY, Floats, Indices, norm, sum_by
from ..keyed import smoothstep
from ..mesh.geometry import Surface
from ..mesh.topology import Topology

WIDTH = 0.15  # to each side of a seam, in roots of the smaller body's area
TOUCHING = 0.3  # widths
MOST_VOXELS = 100  # along a side


class Mingling(NamedTuple):
    colours: Floats  # (K, 3): the mean of those around each vertex, at the end
    shares: Floats  # (K,): of that mean, up to 1 on a seam
    onsets: Floats  # (K,): the frame from which on it is near another body, which its own has met


def mingling(frames: Floats, cells: Indices, colours: Floats) -> Mingling:
    """Of frames (F, K, 3), triangles (J, 3) and colours (K, 3), which are NaN where they are not known."""
    count, last = frames.shape[1], frames[-1]
    spots, places = np.unique(frames[0], axis=0, return_inverse=True)
    places = places.ravel()
    surface = Surface(Topology(places[cells.T], len(spots)), spots.T)
    parts, used = surface.topology.parts[places], np.unique(cells)
    distances, partners = np.full(count, np.inf), np.arange(count)
    labels = np.unique(parts[used], return_inverse=True)[1]
    for bit in range(int(labels.max()).bit_length()):  # two bodies differ in some bit of their labels
        odd = labels >> bit & 1 > 0
        for ours, theirs in ((used[odd], used[~odd]), (used[~odd], used[odd])):
            found, nearest = cKDTree(last[theirs]).query(last[ours], eps=0.1)
            nearer = found < distances[ours]
            distances[ours[nearer]], partners[ours[nearer]] = found[nearer], theirs[nearest[nearer]]
    widths = WIDTH * np.sqrt(surface.part_areas[[parts, parts[partners]]].min(axis=0))
    shares, near = np.zeros(count), np.flatnonzero(distances < widths)
    shares[near] = smoothstep(1 - distances[near] / widths[near])

    pairs = np.unique(np.sort([parts[near], parts[partners[near]]], axis=0), axis=1, return_inverse=True)[1].ravel()
    gaps = norm((frames[:, near] - frames[:, partners[near]]).transpose(2, 0, 1)) / widths[near]
    touching = gaps < TOUCHING
    met, onsets = np.full(len(near), np.inf), np.zeros(count)
    np.minimum.at(met, pairs, np.where(touching.any(axis=0), touching.argmax(axis=0), np.inf))
    shares[near] *= met[pairs] < np.inf
    onsets[near] = np.maximum(met[pairs], (gaps < 1).argmax(axis=0)).clip(max=len(frames) - 1)
    shares *= np.abs(colours[partners] - colours).sum(axis=1) > 0  # NaN is not
    if not shares.any():
        return Mingling(np.zeros_like(last), shares, onsets)
    areas = Surface(Topology(cells.T, count), last.T).barycentric_areas * np.isfinite(colours[:, 0])
    return Mingling(_blurred(last, np.nan_to_num(colours), areas, np.average(widths, weights=shares)), shares, onsets)


def _blurred(points: Floats, values: Floats, weights: Floats, width: float) -> Floats:
    """In space, so that it is continuous from one body's surface to another's."""
    size = max(0.4 * width, np.ptp(points, axis=0).max() / MOST_VOXELS)
    spots = (points - points.min(axis=0)).T / size
    shape = tuple(spots.max(axis=1).astype(int) + 2)
    voxels = np.ravel_multi_index(tuple(np.rint(spots).astype(int)), shape)
    grids = sum_by(voxels, np.vstack([values.T * weights, weights]), int(np.prod(shape))).reshape(-1, *shape)
    sums = np.array([ndimage.map_coordinates(ndimage.gaussian_filter(grid, 1), spots, order=1) for grid in grids])
    return (sums[:-1] / (sums[-1] + TINY)).T
