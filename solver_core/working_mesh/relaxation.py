"""Evens out the vertices along the surface."""

from dataclasses import replace

import numpy as np

from ..arrays import dot, mask_of, norm, tangential_part
from ..painted import slid
from .patch import SPIKE, Patch, flatness, smoothness

CREASE_SWEEPS = 8  # each takes away half of a move across a right angle, and a percent of one along a sphere
import os
SWELL=float(os.environ.get('SW',1))
CHECKS = 3
FAIR_QUALITY = 0.5


def relax(patch: Patch) -> Patch:
    """Move each free vertex to the centre of its cells, but along creases, and never so that a cell suffers."""
    membrane, surface, topology = patch.membrane, patch.surface, patch.surface.topology
    dimension, normals = surface.dimension, surface.sphere_normals
    weights = surface.measures / surface.at_corners(patch.lengths).mean(axis=0) ** 2
    centres = topology.around_vertices(surface.at_corners(surface.positions).mean(axis=1) * weights)
    slide = tangential_part(centres / topology.around_vertices(weights) - surface.positions, normals)
    products = (surface.area_vectors[:, None] * surface.cell_normals).reshape(dimension**2, -1)
    spread = (topology.around_vertices(products) / (dimension * surface.barycentric_areas)).reshape(dimension, dimension, -1)
    for _ in range(CREASE_SWEEPS):
        slide -= dot(spread, slide[:, None])
    slide = tangential_part(slide, normals)
    turn = np.array([dot(surface.gradient(component), slide) for component in normals])
    displacement = (slide - 0.5 * dot(turn, slide) * smoothness(surface) * normals) * ~membrane.held

    for _ in range(CHECKS):
        moved = surface.moved(displacement)
        harmed = moved.quality * dot(moved.cell_normals, surface.cell_normals) < 0.5 * np.minimum(surface.quality, FAIR_QUALITY)
        if not harmed.any():
            break
        displacement[:, mask_of(topology.cells[:, harmed], topology.vertex_count)] = 0
    return replace(patch, membrane=slid(membrane, displacement))


def iron(patch: Patch) -> Patch:
    """Pull in the vertices of folds and spikes, where the flow has no normal to follow.

    They move by less than an edge of a mesh that is as fine as it may be, so no resolved shape suffers.
    """
    surface, topology = patch.surface, patch.surface.topology
    spikes = flatness(surface) < SPIKE
    moving = topology.grown(spikes) & ~patch.membrane.held & (surface.spacing < 1.5 * patch.lengths)
    if not moving.any():
        return patch
    pull = topology.neighbour_mean(surface.positions) - surface.positions
    # The neighbours give way as under the flow, so that a knife's edge gets blunt and does not just recede.
    swell = -topology.neighbour_mean(spikes * np.sign(dot(pull, surface.vertex_normals)) * norm(pull))
    displacement = np.where(spikes, 0.6 * pull, 0.3 * pull + SWELL * swell * surface.vertex_normals)
    return patch.with_surface(surface.moved(moving * displacement))
