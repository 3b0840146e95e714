"""The smooth surface that a mesh samples: quadratic over each cell, and flat beside creases."""

import numpy as np

from ..arrays import Floats, Indices, cross, dot, norm, sum_by
from .geometry import Surface

# A vertex is smooth while its cells tilt by less than the first of these cosines, and a crease beyond the second.
SMOOTH, CREASE = np.cos(np.radians([22, 34]))
CORNER = 2 * np.sin(np.radians(33) / 2)  # the turn of a rim's unit tangent; a circle of 12 sides has less
SLIVER = 0.2  # the normals of triangles below this quality say nothing about a smooth surface


def smoothness(surface: Surface) -> Floats:
    """(K,): from 0 on a crease or a sliver to 1 where the mesh samples a smooth surface."""
    smooth = ((surface.flatness - CREASE) / (SMOOTH - CREASE)).clip(0, 1)
    smooth[surface.topology.cells[:, surface.quality < SLIVER]] = 0
    return smooth


def bulges(surface: Surface, edges: Indices, normals: Floats | None = None) -> Floats:
    """(d, n): from the middle of each edge to the smooth surface through its ends. On a sphere it is exact to h⁴."""
    normals = (surface.sphere_normals if normals is None else normals).take(edges, axis=1)
    chords = surface.positions.take(edges[1], axis=1) - surface.positions.take(edges[0], axis=1)
    heights = dot(normals, chords[:, None]) * smoothness(surface)[edges].min(axis=0)
    return (heights[1] * normals[:, 1] - heights[0] * normals[:, 0]) / 8


def control_points(surface: Surface) -> Floats:
    """(d, K + E): the vertices, then the bulges of the edges."""
    return np.hstack([surface.positions, _inner_bulges(surface)])


def surplus(surface: Surface) -> Floats:
    """(2, parts): the area and the volume that the smooth surface has beyond the flat cells'."""
    topology, sides = surface.topology, surface.sides
    lifts = _inner_bulges(surface)[:, topology.side_edges]
    if surface.dimension == 2:
        pieces, mean_lift = norm(0.5 * sides + lifts * [[1], [-1]]), 2 / 3 * lifts[:, 0]
    else:
        following, last = np.roll(lifts, -1, axis=1), np.roll(lifts, 1, axis=1)
        between = 0.5 * sides + following - last
        corners = cross(between, 0.5 * np.roll(sides, -1, axis=1) - following)
        pieces, mean_lift = 0.5 * np.vstack([norm(corners), norm(cross(between[:, 0], between[:, 1]))]), lifts.mean(1)
    # Halving the edges wins back three quarters of the area.
    gains = np.array([4 / 3 * (pieces.sum(axis=0) - surface.measures), dot(mean_lift, surface.area_vectors)])
    return sum_by(topology.cell_parts, gains, topology.part_count)


def _inner_bulges(surface: Surface) -> Floats:
    """The boundary stays straight."""
    return bulges(surface, surface.topology.edges) * ~surface.topology.rim_edges
