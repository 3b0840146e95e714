"""Where the bodies of a puddle have met, so that their colours can blend across the seams."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Indices, norm
from ..keyed import smoothstep
from ..mesh.geometry import Surface
from ..mesh.topology import Topology

WIDTH = 0.15  # to each side of a seam, in roots of the smaller body's area
TOUCHING = 0.3  # widths


class Mingling(NamedTuple):
    partners: Indices  # (K,): the nearest vertex of another body, at the end
    shares: Floats  # (K,): of that one's colour, up to a half
    onsets: Floats  # (K,): the frame at which those two bodies met


def mingling(frames: Floats, cells: Indices) -> Mingling:
    """Of frames (F, K, 3) and triangles (J, 3)."""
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
    shares[near] = 0.5 * smoothstep(1 - distances[near] / widths[near])

    pairs = np.unique(np.sort([parts[near], parts[partners[near]]], axis=0), axis=1, return_inverse=True)[1].ravel()
    touching = norm((frames[:, near] - frames[:, partners[near]]).transpose(2, 0, 1)) < TOUCHING * widths[near]
    met, onsets = np.full(len(near), np.inf), np.zeros(count)
    np.minimum.at(met, pairs, np.where(touching.any(axis=0), touching.argmax(axis=0), np.inf))
    shares[near] *= met[pairs] < np.inf
    onsets[near] = met[pairs].clip(max=len(frames) - 1)
    return Mingling(partners, shares, onsets)
