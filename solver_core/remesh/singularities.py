"""Necks that close, which stay sharp however long the surface flows."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Indices, Mask, components, norm
from ..energy.membrane import Membrane
from ..mesh.geometry import Surface
from ..mesh.topology import Topology
from .sizing import shortest_lengths

SUSPECTS = 6  # the sharpest places to examine
NECK_BALL = 2.5  # radii of a neck: a ball about a point of it that holds all of its waist


def has_neck(membrane: Membrane, width: float) -> bool:
    """Whether the surface is a tube somewhere, with a radius of less than `width` of the shortest edges."""
    radii, topology = width * shortest_lengths(membrane.surface), membrane.surface.topology
    found = balls(membrane, neck_sharpness(membrane, radii), NECK_BALL * radii)
    return any(euler_characteristic(topology, ball) <= 0 and not membrane.fixed[ball].any() for _, ball in found)


def neck_sharpness(membrane: Membrane, radii: Floats) -> Floats:
    """(K,): above zero where the surface is sharp enough for a neck of these radii."""
    sharpness = np.sqrt(membrane.anisotropy) * radii * ~membrane.fixed
    return sharpness * (sharpness > 0.5)


def balls(membrane: Membrane, sharpness: Floats, radii: Floats, most: int = SUSPECTS) -> Iterator[tuple[int, Mask]]:
    """Each of the sharpest places, and the connected vertices around it."""
    for _ in range(most):
        vertex = int(sharpness.argmax())
        if not sharpness[vertex] > 0:
            return
        ball = ball_around(membrane.surface, vertex, radii[vertex])
        yield vertex, ball
        sharpness = sharpness * ~ball


def ball_around(surface: Surface, vertex: int, radius: float) -> Mask:
    """With the smaller islands that it encloses, such as the tip of a spike, which would pass for a tube's far side."""
    near, edges = norm(surface.positions - surface.positions[:, [vertex]]) < radius, surface.topology.edges
    labels = _connected(edges, near)
    ball = labels == labels[vertex]
    if euler_characteristic(surface.topology, ball) > 0:  # a disc has none
        return ball
    labels, parts = _connected(edges, ~ball), surface.topology.parts
    return ball | ((np.bincount(labels)[labels] < ball.sum()) & (parts == parts[vertex]))


def _connected(edges: Indices, vertices: Mask) -> Indices:
    starts, ends = edges.compress(_within(edges, vertices), axis=1)
    return components(starts, ends, len(vertices))


def euler_characteristic(topology: Topology, vertices: Mask) -> int:
    """It is 1 for a disc, and 0 for a tube."""
    edges, cells = (np.count_nonzero(_within(simplices, vertices)) for simplices in (topology.edges, topology.cells))
    return int(np.count_nonzero(vertices) - edges + cells)


def _within(simplices: Indices, vertices: Mask) -> Mask:
    return vertices.take(simplices).all(axis=0)
