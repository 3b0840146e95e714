"""Keeps the caller's triangles unfolded and in shape, by sliding their corners along the working mesh."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Indices, Mask, dot, limited, mask_of, tangential_part
from ..mesh.geometry import Surface
from ..mesh.pieces import surroundings
from .unfolding import unfolded

# Takes vertices and slides (d, n) to where they land, and to what makes those marked in a mask stay there.
Slider = Callable[[Indices, Floats], tuple[Floats, Callable[[Mask], None]]]

# A cell is poor once it is below both this quality and this share of its first one.
POOR_QUALITY, POOR_SHARE = 0.3, 0.5
POOR_AREA = 0.005  # the share that calls for a sweep; what it leaves waits for the next call
SMALL = 0.7  # the cosine between the normals at the corners of a cell that is small against the curvature
MARGIN = 0.3  # the cosine by which a cell should face with its neighbours
HARMLESS, VISIBLE = 1e-3, 2e-3  # shares of the area, as weighed by `_folding`
IRONED = 4e-3  # the share of a frame's area that may stay folded
RINGS = 3  # around the folds, in which they are worked on
TRIALS = 100  # in each step
PATIENCE, PROGRESS = (3, 25), 0.95  # trials that must leave only this share of harmless folds, and of visible ones


class Mender:
    def __init__(self, start: Surface, held: Mask) -> None:
        self._topology, self._held = start.topology, held
        self._troubled = False
        self._poor = np.minimum(POOR_QUALITY, POOR_SHARE * start.quality)
        facing = start.facing(start.angle_normals)
        self._margins = np.where(facing > 0, np.minimum(MARGIN, 0.7 * facing), -1)
        self._random = np.random.default_rng(0)

    def mended(self, surface: Surface, normals: Floats, slider: Slider, reach: float) -> Surface:
        """`normals` are the working mesh's. No single slide is longer than `reach`, so the animation stays calm."""
        corners = surface.at_corners(normals)
        small = dot(corners, np.roll(corners, 1, axis=1)).min(axis=0) > SMALL
        area, facing = surface.measures.sum(), surface.facing(normals)
        poor = small & (surface.quality * facing < self._poor)
        if surface.measures[poor].sum() > POOR_AREA * area:
            surface = self._centred(surface, poor, normals, slider, reach)
        if surface.measures[~small | (facing < SMALL)].sum() <= HARMLESS * area:
            return surface
        folding = _folding(surface, self._margins)
        if folding.sum() <= HARMLESS * area:
            return surface
        self._troubled = True
        # Folds of next to no area are many, and not worth their cost.
        faulty = folding > 0.2 * HARMLESS * area / np.count_nonzero(folding)
        patch, old, cells, inner = surroundings(surface, faulty, RINGS)
        margins = np.where(inner[patch.topology.cells].all(axis=0), self._margins[cells], -1)
        free = ~(self._held[old] | patch.topology.grown(~inner))

        def in_patch(vertices: Indices, slides: Floats) -> tuple[Floats, Callable[[Mask], None]]:
            return slider(old[vertices], limited(tangential_part(slides, normals[:, old[vertices]]), reach))

        folding, sums = _folding(patch, margins), list[float]()
        while len(sums) < TRIALS and (left := folding.sum()) > HARMLESS * area:
            patience = PATIENCE[int(left > VISIBLE * area)]
            if len(sums) >= patience and left > PROGRESS * sums[-patience]:
                break
            sums.append(left)
            patch, folding = self._unfolded(patch, folding, margins, free, in_patch)
        return _with(surface, old, patch.positions)

    def ironed(self, positions: Floats) -> Floats:
        """A frame between two steps, in which slivers turn over that neither step has folded."""
        if not self._troubled:
            return positions
        return unfolded(Surface(self._topology, positions), self._margins < 0, self._held, IRONED)[0]

    def _centred(self, surface: Surface, poor: Mask, normals: Floats, slider: Slider, reach: float) -> Surface:
        """Move the corners of poor cells to the centre of their cells."""
        topology = surface.topology
        moving = np.flatnonzero(mask_of(topology.cells[:, poor], topology.vertex_count) & ~self._held)
        centres = topology.around_vertices(surface.cell_centres * surface.measures)
        slides = (centres / (3 * surface.barycentric_areas) - surface.positions)[:, moving]
        landed, settle = slider(moving, limited(tangential_part(slides, normals[:, moving]), reach))
        settle(np.ones(len(moving), bool))
        return _with(surface, moving, landed)

    def _unfolded(
        self, surface: Surface, folding: Floats, margins: Floats, free: Mask, slider: Slider
    ) -> tuple[Surface, Floats]:
        """Try a random slide at each of the worst vertices, and keep those that help.

        A cell that spans much of the shape, as in CAD files, folds by rules that no averaging follows.
        """
        topology, random = surface.topology, self._random
        adjacency, urgency = topology.adjacency, topology.around_vertices(folding) * free
        urgency *= random.random(len(urgency)) ** 3
        highest = urgency
        for _ in range(2):  # far enough apart to judge each by itself
            highest = -topology.least_nearby(-highest)
        moving = np.flatnonzero((urgency > 0) & (urgency == highest))
        neighbours = adjacency.indices[
            adjacency.indptr[moving] + random.integers(topology.valences[moving], size=(2, len(moving)))
        ]
        slides = (surface.positions[:, neighbours] - surface.positions[:, None, moving]) * random.uniform(
            -0.3, 0.4, neighbours.shape
        )
        landed, settle = slider(moving, slides.sum(axis=1))
        gains = topology.around_vertices(folding - _folding(_with(surface, moving, landed), margins))
        helping = (gains + adjacency @ gains)[moving] > 0
        kept = _with(surface, moving[helping], landed[:, helping])
        if not (helping.any() and (left := _folding(kept, margins)).sum() < folding.sum()):
            return surface, folding
        settle(helping)
        return kept, left


def _folding(surface: Surface, margins: Floats) -> Floats:
    """(J,): the area of each cell, weighed by how far it has turned past its margin."""
    return surface.measures * np.maximum(margins - surface.facing(surface.angle_normals), 0)


def _with(surface: Surface, vertices: Indices, points: Floats) -> Surface:
    positions = surface.positions.copy()
    positions[:, vertices] = points
    return Surface(surface.topology, positions)
