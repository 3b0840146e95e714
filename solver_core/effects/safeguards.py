"""What a motion that is made at once must not do: leave cells flipped, or change the volume."""

import numpy as np

from ..arrays import TINY, Floats, Mask, dot, mask_of
from ..mesh.geometry import Surface
from ..mesh.geometry_loops import turned
from ..mesh.pieces import piece

ROUNDS = 12  # of either iteration, which mostly needs two or three
TIPPED = 0.3  # the cosine to its neighbours below which a cell is all but flipped; with 0, noise leaves a few more
VOLUME_TOLERANCE = 3e-4  # of a part's size: a step of Newton's method that is so short is the last
MOST_LIFT = 3.0  # times a part's largest motion; where little may rise, it must not become a spike


def upright(start: Surface, guide: Surface, motion: Floats) -> Floats:
    """The `motion` onto the guide, in which the corners of flipped cells also slide towards their places there."""
    if start.dimension == 2:
        tipped = dot(start.moved(motion).cell_normals, guide.cell_normals) < TIPPED
    else:
        tipped = turned(start.positions + motion, guide.positions, guide.topology.cells, TIPPED)
    if not tipped.any():
        return motion
    near, old = piece(guide, _near(guide, _near(guide, tipped)))
    end, motion = Surface(near.topology, start.positions[:, old] + motion[:, old]), motion.copy()
    motion[:, old] += _slides(end, near, guide.vertex_normals[:, old])
    return motion


def _slides(end: Surface, guide: Surface, normals: Floats) -> Floats:
    around, slides, cells = guide.at_corners(normals).sum(axis=1), np.zeros_like(normals), guide.topology.cells
    wanted, ways = TIPPED * np.abs(dot(guide.cell_normals, around)), guide.positions - end.positions
    for _ in range(ROUNDS):
        corners = cells[:, dot(end.moved(slides).cell_normals, around) < wanted].ravel()
        if len(corners) == 0:
            break
        slides[:, corners] = 0.5 * (slides[:, corners] + ways[:, corners])
    return slides


def _near(surface: Surface, cells: Mask) -> Mask:
    """All cells at the corners of these."""
    return surface.at_corners(mask_of(surface.topology.cells[:, cells], surface.topology.vertex_count)).any(axis=0)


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
