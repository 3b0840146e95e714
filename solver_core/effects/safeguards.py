"""What a motion that is made at once must not do: turn cells over, or change the volume."""

import numpy as np

from ..arrays import TINY, Floats, Indices, dot, norm, sum_by
from ..mesh.geometry import Surface
from ..mesh.topology import Topology

EVENING_ROUNDS = 12  # after these, the corners of a cell that still folds stay where they were
UPRIGHT = 0.8  # the cosine from which a given cell lies with its neighbours; noise has tipped the others already
VOLUME_ROUNDS, VOLUME_TOLERANCE = 4, 1e-2  # Newton's method, until its step is this share of the motion
MOST_LIFT = 3.0  # times a part's largest motion; where little may rise, it must not become a spike


def unfolded(start: Surface, motion: Floats, weights: Floats) -> Surface:
    """The surface after the motion, which is evened out where it would turn cells over."""
    topology, end = start.topology, start.moved(motion)
    turned = _turned(start, np.arange(topology.cell_count), end.area_vectors)
    if len(turned) == 0:
        return end
    motion, cells_at, rounds = motion.copy(), topology.incidence.tocsr(), 0
    while len(turned):
        rounds += 1
        corners, places = np.unique(topology.cells[:, turned], return_inverse=True)
        means = np.tile(motion[:, topology.cells[:, turned]].mean(axis=1), topology.dimension)
        evened = sum_by(places.ravel(), means, len(corners)) / np.bincount(places.ravel())
        motion[:, corners] = 0.5 * (motion[:, corners] + evened * weights[corners]) * (rounds <= EVENING_ROUNDS)
        near = np.unique(cells_at[corners].indices)
        cells = topology.cells[:, near].ravel()
        soup = Topology(np.arange(len(cells)).reshape(topology.dimension, -1), len(cells))
        turned = _turned(start, near, Surface(soup, start.positions[:, cells] + motion[:, cells]).area_vectors)
    return start.moved(motion)


def _turned(start: Surface, cells: Indices, area_vectors: Floats) -> Indices:
    cells = cells[dot(start.area_vectors.take(cells, axis=1), area_vectors) < 0]
    if len(cells) == 0:
        return cells
    around = start.vertex_normals[:, start.topology.cells[:, cells]].sum(axis=1)
    return cells[dot(start.cell_normals[:, cells], around) > UPRIGHT * norm(around)]


def with_volume(start: Surface, end: Surface, lift: Floats) -> Surface:
    """The end, moved by a multiple of `lift` (d, K) in each part, so that the way from the start sweeps no volume."""
    topology = start.topology
    reach = np.sqrt(np.max(dot(*[end.positions - start.positions] * 2)))
    for _ in range(VOLUME_ROUNDS):
        motion = end.positions - start.positions
        # Along the way the area vectors are linear in time on a curve, and quadratic on a surface.
        mean = 0.5 * (start.area_vectors + end.area_vectors)
        if start.dimension == 3:
            mean -= Surface(topology, motion).area_vectors / 6
        gradient = topology.around_vertices(mean) / start.dimension
        swept, rates = (topology.over_parts(dot(gradient, field)) for field in (motion, lift))
        heights = (-swept / (rates + TINY)).clip(-MOST_LIFT * reach, MOST_LIFT * reach) * (rates > 0)
        end = end.moved(heights[topology.parts] * lift)
        if np.abs(heights).max() <= VOLUME_TOLERANCE * reach:
            break
    return end
