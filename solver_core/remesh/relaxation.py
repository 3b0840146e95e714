"""Evens out the vertices along the surface."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Mask, dot, mask_of, tangential_part
from ..energy.paint import slid
from ..mesh.curved import smoothness
from ..mesh.geometry import Surface
from .patch import GOOD_QUALITY, SPIKE, Patch

CREASE_SWEEPS = 8  # each takes away half of a move across a right angle, and a percent of one along a sphere
CHECKS = 3  # taking one move back can harm the next cell


def relax(patch: Patch) -> Patch:
    """Move each free vertex to the centre of its cells, but along creases, and never so that a cell suffers."""
    membrane, surface, topology = patch.membrane, patch.surface, patch.surface.topology
    dimension, normals = surface.dimension, surface.sphere_normals
    weights = surface.measures / surface.at_corners(patch.lengths).mean(axis=0) ** 2
    centres = topology.around_vertices(surface.cell_centres * weights)
    slide = tangential_part(centres / topology.around_vertices(weights) - surface.positions, normals)
    products = (surface.area_vectors[:, None] * surface.cell_normals).reshape(dimension**2, -1)
    spread = (topology.around_vertices(products) / (dimension * surface.barycentric_areas)).reshape(
        dimension, dimension, -1
    )
    for _ in range(CREASE_SWEEPS):
        slide -= dot(spread, slide[:, None])
    smooth = smoothness(surface)
    turn = np.array([dot(surface.gradient(component), slide) for component in normals])
    displacement = (slide - smooth * (dot(slide, normals) + 0.5 * dot(turn, slide)) * normals) * ~membrane.fixed

    for _ in range(CHECKS):
        moved = surface.moved(displacement)
        harmed = moved.quality * dot(moved.cell_normals, surface.cell_normals) < 0.5 * np.minimum(
            surface.quality, GOOD_QUALITY
        )
        if not harmed.any():
            break
        displacement[:, mask_of(topology.cells[:, harmed], topology.vertex_count)] = 0
    return replace(patch, membrane=slid(membrane, displacement))


def spikes(patch: Patch, *, cracks_only: bool = False) -> Mask:
    """The free vertices on folds and spikes that a mesh as fine as it may be cannot resolve."""
    surface = patch.surface
    sharp = (surface.flatness < SPIKE) & ~patch.membrane.fixed & (surface.spacing < 1.5 * patch.lengths)
    pins = patch.membrane.fixed & ~surface.topology.boundary
    if pins.any():  # they would be left behind on a thread
        sharp &= ~surface.topology.grown(surface.topology.grown(pins))
    return sharp & (dot(surface.area_gradient, surface.vertex_normals) < 0) if cracks_only else sharp


def iron(patch: Patch, sharp: Mask) -> Patch:
    """Pull in sharp vertices, where the flow has no normal to follow. They move by less than an edge."""
    surface, topology = patch.surface, patch.surface.topology
    if not sharp.any():
        return patch
    pull = topology.neighbour_mean(surface.positions) - surface.positions
    return patch.with_surface(surface.moved(0.3 * (1.0 * sharp + topology.grown(sharp)) * ~patch.membrane.fixed * pull))


def thickened(surface: Surface, thickness: Floats, free: Mask) -> Surface:
    """Give closed parts that are thinner than a mesh can follow, such as foil, the `thickness` (K,)."""
    topology = surface.topology
    lacking = np.maximum(thickness - (2 * surface.part_volumes / surface.part_areas)[topology.parts], 0)
    lacking *= topology.closed_parts[topology.parts] * free * (surface.dimension == 3)
    if not lacking.any():
        return surface
    # Each vertex moves so that all of its cells rise alike, as far as one move can do that.
    normals = surface.cell_normals
    spread = topology.around_vertices((normals[:, None] * normals).reshape(9, -1)).T.reshape(-1, 3, 3)
    directions = np.linalg.solve(spread + 0.1 * np.eye(3), topology.around_vertices(normals).T[..., None])[..., 0]
    return surface.moved(0.5 * lacking * directions.T)
