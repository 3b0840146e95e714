"""What a motion that is made at once must not do: turn cells over, or change the volume."""

import numpy as np

from ..arrays import TINY, Floats, Indices, dot, mask_of, sum_by, unit
from ..mesh.geometry import Surface
from ..mesh.geometry_loops import turned
from ..mesh.pieces import piece

ROUNDS = 12  # of each iteration here; after them, the corners of a cell that still folds stay where they were
TIPPED, UPRIGHT = 0.3, 0.8  # cosines to its neighbours: a cell is all but flipped, or it lies with them
VOLUME_TOLERANCE = 3e-4  # of a part's size: a step of Newton's method that is so short is the last
MOST_LIFT = 3.0  # times a part's largest motion; where little may rise, it must not become a spike


def unfolded(start: Surface, guide: Surface, motion: Floats, weights: Floats) -> Surface:
    """The surface after the `weights` of a `motion` onto the guide, which is used up.

    Around a cell that noise has flipped, the vertices slide towards their places in the guide. Where the motion itself
    would turn a cell over, it is evened out.
    """
    end = start.moved(motion)
    if len(tipped := _apart(end, guide, TIPPED)):
        near, old = piece(guide, _near(guide, _near(guide, tipped)))
        motion[:, old] += _slides(Surface(near.topology, end.positions[:, old]), near, guide.vertex_normals[:, old])
    return _evened(start, motion * weights, weights)


def _slides(end: Surface, guide: Surface, normals: Floats) -> Floats:
    around, slides, cells = guide.at_corners(normals).sum(axis=1), np.zeros_like(normals), guide.topology.cells
    wanted, ways = TIPPED * np.abs(dot(guide.cell_normals, around)), guide.positions - end.positions
    for _ in range(ROUNDS):
        corners = cells[:, dot(end.moved(slides).cell_normals, around) < wanted].ravel()
        if len(corners) == 0:
            break
        slides[:, corners] = 0.5 * (slides[:, corners] + ways[:, corners])
    return slides


def _evened(start: Surface, motion: Floats, weights: Floats) -> Surface:
    end, rounds = start.moved(motion), 0
    while len(folded := _turned(start, end)):
        cells, rounds = start.topology.cells[:, folded], rounds + 1
        corners, places = np.unique(cells.ravel(), return_inverse=True)
        means = np.tile(motion[:, cells].mean(axis=1), len(cells))
        evened = sum_by(places, means, len(corners)) / np.bincount(places)
        motion[:, corners] = 0.5 * (motion[:, corners] + evened * weights[corners]) * (rounds <= ROUNDS)
        end = start.moved(motion)
    return end


def _turned(start: Surface, end: Surface) -> Indices:
    """The cells that lay with their neighbours, and now face the other way."""
    cells = _apart(start, end, 0)
    if len(cells) == 0:
        return cells
    near, old = piece(start, _near(start, cells))
    around = near.vertex_normals[:, np.searchsorted(old, start.topology.cells[:, cells])].sum(axis=1)
    return cells[dot(unit(start.area_vectors[:, cells]), unit(around)) > UPRIGHT]


def _apart(first: Surface, second: Surface, cosine: float) -> Indices:
    """The cells whose normals on the two have less than this cosine between them."""
    if first.dimension == 2:
        return np.flatnonzero(dot(first.cell_normals, second.cell_normals) < cosine)
    return np.flatnonzero(turned(first.positions, second.positions, first.topology.cells, cosine))


def _near(surface: Surface, cells: Indices) -> Indices:
    """All cells at the corners of these."""
    corners = mask_of(surface.topology.cells[:, cells], surface.topology.vertex_count)
    return np.flatnonzero(surface.at_corners(corners).any(axis=0))


def with_volume(start: Surface, end: Surface, lift: Floats) -> Surface:
    """The end, moved by a multiple of `lift` (d, K) in each part, so that the way from the start sweeps no volume."""
    motion = end.positions - start.positions
    most, moving = MOST_LIFT * np.sqrt(np.max(dot(motion, motion))), np.arange(motion.shape[1])
    heights, part = np.zeros(len(moving)), start
    for _ in range(ROUNDS):
        topology, own = part.topology, motion if part is start else motion[:, moving] + (heights * lift)[:, moving]
        gradient = part.moved(own).weighted_normals
        # Along the way the volume's gradient is linear in time on a curve, and quadratic on a surface.
        mean = 0.5 * (part.weighted_normals + gradient)
        if part.dimension == 3:
            mean -= Surface(topology, own).weighted_normals / 6
        swept = topology.over_parts(dot(mean, own))
        rates = topology.over_parts(dot(gradient, lift.take(moving, axis=1)))
        wanted = heights[moving] - (swept / (rates + TINY) * (rates > 0))[topology.parts]
        steps = wanted.clip(-most, most) - heights[moving]
        heights[moving] += steps
        far = np.abs(steps) > VOLUME_TOLERANCE * (np.abs(rates) ** (1 / (part.dimension - 1)))[topology.parts]
        if not far.any():
            break
        part, old = piece(part, far[topology.cells[0]])
        moving = moving[old]
    return end.moved(heights * lift)
