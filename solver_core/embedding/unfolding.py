"""Irons out the last folds of a frame."""

import numpy as np

from ..arrays import Floats, Mask, mask_of
from ..mesh.geometry import Surface
from ..mesh.pieces import surroundings

FOLDED_SHARE = 1e-3  # of the area; no eye finds less
RINGS = 3  # around the folds, in which they are worked on
ROUNDS, SWEEPS = 3, 8  # a round looks at the whole mesh, and a sweep only at those rings


def folded(surface: Surface) -> Mask:
    """(J,). Normals that are weighted by angles do not depend on how a face was triangulated."""
    return surface.facing(surface.angle_normals) < 0


def folded_share(surface: Surface, excused: Mask) -> float:
    return float(surface.measures[folded(surface) & ~excused].sum() / surface.measures.sum())


def unfolded(surface: Surface, excused: Mask, held: Mask, allowed: float = FOLDED_SHARE) -> tuple[Floats, float]:
    """Draw the corners of folded cells towards their neighbours. Give the positions, and the share still folded."""
    topology, best = surface.topology, (surface.positions, np.inf)
    for round_number in range(ROUNDS + 1):
        faulty, area = folded(surface) & ~excused, surface.measures.sum()
        share = float(surface.measures[faulty].sum() / area)
        best = min(best, (surface.positions, share), key=lambda pair: pair[1])
        if share < allowed or round_number == ROUNDS:
            break
        # Folds of next to no area are many, and not worth their cost.
        faulty &= surface.measures > 0.5 * allowed * area / faulty.sum()
        patch, old, near, inner = surroundings(surface, faulty, RINGS)
        judged = ~excused[near] & inner[patch.topology.cells].all(axis=0)
        positions = surface.positions.copy()
        positions[:, old] = _ironed(patch, judged, inner & ~held[old], 0.5 * allowed * area)
        surface = Surface(topology, positions)
    return best


def _ironed(patch: Surface, judged: Mask, free: Mask, harmless: float) -> Floats:
    topology = patch.topology
    for _ in range(SWEEPS):
        faulty = folded(patch) & judged
        if patch.measures[faulty].sum() < harmless:
            break
        moving = mask_of(topology.cells[:, faulty], topology.vertex_count) & free
        patch = patch.moved(0.6 * moving * (topology.neighbour_mean(patch.positions) - patch.positions))
    return patch.positions
