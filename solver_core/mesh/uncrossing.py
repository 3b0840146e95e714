"""Undoes the few crossings of a mesh that follows a surface which has none."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import spsolve
from scipy.spatial import cKDTree

from ..arrays import Floats, Indices, Mask, dot, mask_of, unit
from .geometry import Surface
from .obstacles import Obstacles
from .tangles import Crossings

REACH, FIRST_STRIDE = 5.0, 0.2  # margins: around a narrow gap, and by which crossing cells are drawn back
ROUNDS = 12  # of growing strides, which add up to fifteen margins
CREASED = 0.5  # the cosine between a cell's normal and its corners', under which it may lie in a crumple


class Retreats(NamedTuple):
    """Places at narrow gaps, each with the way in which it would widen its gap."""

    places: Floats  # (2d, n): see `_placed`
    directions: Floats  # (d, n)

    @classmethod
    def of(cls, surface: Surface, sides: Floats, margin: float) -> "Retreats":
        """`sides` (K,) are 1 along the normal, -1 against it, and 0 away from any gap."""
        return cls(_placed(surface, margin)[:, sides != 0], (sides * surface.vertex_normals)[:, sides != 0])


def uncrossed(
    surface: Surface, held: Mask, retreats: list[Retreats], margin: float, obstacles: Obstacles | None, excused: Indices
) -> tuple[Surface, bool]:
    """The best that was found, and whether nothing crosses in it but the `excused` pairs of bodies.

    Cells cross at a narrow gap, where they are drawn back, and where a limb has shrunk to a crumple, which is
    evened out. Nowhere else is searched.
    """
    topology, count = surface.topology, len(held)
    chosen = topology.grown(mask_of(topology.cells[:, surface.facing(surface.vertex_normals) < CREASED], count))
    if retreats:
        places, ways = (np.hstack(column) for column in zip(*retreats, strict=True))
        tree, placed = cKDTree(places.T, balanced_tree=False), _placed(surface, margin)
        reach = REACH * margin + surface.spacing
        chosen |= tree.query(placed.T, eps=0.2, distance_upper_bound=reach.max())[0] < reach
    elif not chosen.any():
        return surface, True
    best, fewest, evened = surface, np.inf, np.zeros(count, bool)
    for stride in FIRST_STRIDE * margin * 1.3 ** np.arange(ROUNDS):
        corners, bodies = Crossings.of(surface, topology.grown(chosen) & ~held, obstacles).between(excused, invert=True)
        if corners.shape[2] < fewest:
            best, fewest = surface, corners.shape[2]
        if fewest == 0:
            break
        crossing, directions = mask_of(corners, count), np.zeros_like(surface.positions)
        near = topology.grown(crossing) & ~held
        if retreats:
            distances, nearest = tree.query(placed[:, near].T)
            directions[:, near] = ways[:, nearest] * (distances < 2 * reach[near])
        # Two sheets retreat in opposite ways.
        crumpled = (bodies[0] == bodies[1]) & (dot(*directions[:, corners].sum(axis=2).swapaxes(0, 1)) >= 0)
        retreating = 1.0 * mask_of(corners[..., ~crumpled], count)
        surface = surface.moved(stride * (retreating + topology.neighbour_mean(retreating)) * directions)
        if crumpled.any():
            again = mask_of(corners[..., crumpled], count)
            evened = (evened | topology.grown(again | topology.grown(again & evened))) & ~held
            surface = surface.moved(
                spanning(surface, evened & (topology.over_parts(1.0 * ~evened) > 0)[topology.parts])
            )
        chosen = topology.grown(near | evened)
    return best, fewest == 0


def spanning(surface: Surface, free: Mask) -> Floats:
    """(d, K): what puts each `free` vertex at the mean of its neighbours, which unfolds a disc (Tutte, 1963)."""
    topology, displacement = surface.topology, np.zeros_like(surface.positions)
    if free.any():
        laplacian = (diags_array(1.0 * topology.valences) - topology.adjacency).tocsr()[free]
        displacement[:, free] = spsolve(laplacian[:, free].tocsc(), -(laplacian @ surface.positions.T)).T
    return displacement


def _placed(surface: Surface, margin: float) -> Floats:
    """Positions with the normals as further coordinates, so that the nearest place is on the same side of a gap."""
    normals = unit(surface.topology.neighbour_mean(surface.weighted_normals))
    return np.vstack([surface.positions, 0.8 * REACH * margin * normals])
