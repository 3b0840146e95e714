"""Places that stay sharp however long the surface flows: necks that close, and folds that cross themselves."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Mask, components, norm, sum_by
from ..energy.membrane import Membrane
from ..mesh.geometry import Surface
from ..mesh.topology import Topology
from ..mesh.uncrossing import spanning
from .sizing import shortest_lengths

SUSPECTS = 6  # the sharpest places to examine
NECK_BALL = 2.5  # radii of a neck: a ball about a point of it that holds all of its waist
KNOT = np.cos(np.radians(40))  # the tilt of a cell against a vertex's normal
WINDING = 3.5  # the angle in excess around a vertex and its neighbours; at a branch point it is 2π
KNOT_REACH = 2.5  # in t^¼, the width of what the flow would have smoothed by the time t


def has_neck(membrane: Membrane, width: float) -> bool:
    """Whether the surface is a tube somewhere, with a radius of less than `width` of the shortest edges."""
    radii, topology = width * shortest_lengths(membrane.surface), membrane.surface.topology
    found = balls(membrane, neck_sharpness(membrane, radii), NECK_BALL * radii)
    return any(euler_characteristic(topology, ball) <= 0 and not membrane.fixed[ball].any() for _, ball in found)


def neck_sharpness(membrane: Membrane, radii: Floats) -> Floats:
    """(K,): above zero where the surface is sharp enough for a neck of these radii."""
    sharpness = np.sqrt(membrane.anisotropy) * radii * ~membrane.fixed
    return sharpness * (sharpness > 0.5)


def unknotting(membrane: Membrane, time: float) -> Floats | None:
    """(d, K): the displacement that flattens each point at which the surface still crosses itself, if any.

    The flow is not defined at such a branch point, and would grow a bubble on it.
    """
    surface, topology = membrane.surface, membrane.surface.topology
    reach = np.minimum(KNOT_REACH * time**0.25, 0.4 * surface.part_radii[topology.parts])
    if surface.dimension == 2 or (membrane.anisotropy * surface.voronoi_areas).max() < 0.3:
        return None
    sharpness = (
        np.maximum(KNOT - surface.flatness, 0)
        * (reach > np.maximum(6 * shortest_lengths(surface), 4 * surface.spacing))
        * ~topology.grown(membrane.fixed)
    )
    defects = (2 * np.pi - sum_by(topology.cells, surface.angles, topology.vertex_count)) * ~topology.boundary
    sharpness *= defects + topology.adjacency @ defects < -WINDING
    knots = np.zeros(topology.vertex_count, bool)
    for _, ball in balls(membrane, sharpness, reach):
        is_disc = euler_characteristic(topology, ball) > 0
        if is_disc and not membrane.fixed[ball].any() and (topology.grown(ball) > ball).any():
            knots |= ball
    return spanning(surface, knots) if knots.any() else None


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
    near, edges = norm(surface.positions - surface.positions[:, [vertex]]) < radius, surface.topology.edges
    starts, ends = edges[:, near[edges].all(axis=0)]
    labels = components(starts, ends, len(near))
    return labels == labels[vertex]


def euler_characteristic(topology: Topology, vertices: Mask) -> int:
    """It is 1 for a disc, and 0 for a tube."""
    return int(vertices.sum() - vertices[topology.edges].all(axis=0).sum() + vertices[topology.cells].all(axis=0).sum())
