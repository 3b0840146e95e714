"""Where a surface crosses or touches itself or an obstacle."""

from typing import NamedTuple

import numpy as np

from ..arrays import Indices, Mask, among, components, dot, mask_of, norm, unit
from .bvh import BVH
from .gaps import Gaps
from .geometry import Surface
from .obstacles import Obstacles

NEAR = 2.0  # edges: gaps so narrow that reach a crossing belong to it
WINDING_ERROR = 0.1  # of the angle that the cells fill, as their centres tell it


class Crossings(NamedTuple):
    """Pairs of cells. Bodies are the surface's parts, and after them the obstacles."""

    corners: Indices  # (2, d, n): twice the same where the other cell is an obstacle's
    bodies: Indices  # (2, n)

    @classmethod
    def of(cls, surface: Surface, chosen: Mask, obstacles: Obstacles | None) -> "Crossings":
        """Among the cells whose corners are all `chosen`. Held ones are not, as a rim may well rest on an obstacle."""
        topology, cells = surface.topology, surface.topology.cells[:, surface.at_corners(chosen).all(axis=0)]
        tree = BVH(surface.positions, cells)
        pairs = np.zeros((2, 0), np.intp) if _is_star(surface) else tree.crossings()
        corners = cells[:, pairs].swapaxes(0, 1)
        bodies = topology.parts[corners[:, 0]]
        if obstacles is None:
            return cls(corners, bodies)
        ours, theirs = tree.crossings(obstacles.tree)
        with_obstacles = np.array([topology.parts[cells[0, ours]], topology.part_count + obstacles.owners[theirs]])
        return cls(np.concatenate([corners, [cells[:, ours]] * 2], axis=2), np.hstack([bodies, with_obstacles]))

    def between(self, bodies: Indices, *, invert: bool = False) -> "Crossings":
        """Those between these pairs of bodies, or the others."""
        kept = among_bodies(self.bodies, bodies) != invert
        return Crossings(self.corners[..., kept], self.bodies[:, kept])


def given_way(obstacle: Surface, surface: Surface, free: Mask, gap: float) -> Surface:
    """The obstacle, taken back by the `gap` if the surface just stands on it, so that each vertex has a side."""
    topology = surface.topology

    def touching(mesh: Surface) -> Mask:
        near, feet, _ = Obstacles([mesh], 6 * gap).nearest(surface.positions, gap)
        return mask_of(near[norm(feet - surface.positions[:, near]) < 0.25 * gap], len(free)) & free

    if not (standing := touching(obstacle)).any():
        return obstacle
    outward = surface.weighted_normals * np.where(topology.closed_parts, 1, -1)[topology.parts]  # a sheet lies face up
    moved = obstacle.moved(gap * unit(outward[:, standing].sum(axis=1, keepdims=True)))
    crossed = Crossings.of(surface, free, Obstacles([moved], gap)).bodies[1] >= topology.part_count
    return obstacle if touching(moved).any() or crossed.any() else moved


def _is_star(surface: Surface) -> bool:
    """Whether it is closed, and each ray from its centre meets it once. Then it cannot cross itself."""
    if surface.topology.part_count > 1 or not surface.topology.closed_parts.all():
        return False
    offsets, dimension = surface.cell_centres - surface.part_centres, surface.dimension
    angles = surface.measures * dot(offsets, surface.cell_normals) / norm(offsets) ** dimension
    return bool(angles.min() > 0 and abs(angles.sum() / (2 * (dimension - 1) * np.pi) - 1) < WINDING_ERROR)


def bodies_of(surface: Surface, gaps: Gaps) -> Indices:
    """(2, n)"""
    parts = surface.topology.parts[gaps.ends(surface)[0][:2]]
    return np.array([parts[0], np.where(gaps.owners < 0, parts[1], surface.topology.part_count + gaps.owners)])


def tangled(surface: Surface, gaps: Gaps, crossings: Crossings, closed: Mask) -> Mask:
    """The gaps that go with a crossing or a `closed` gap: all between two bodies, and the narrow ones within one."""
    topology, ends, bodies = surface.topology, gaps.ends(surface)[0], bodies_of(surface, gaps)
    inner, met = bodies[0] == bodies[1], np.hstack([crossings.bodies, bodies[:, closed]])
    seeds = np.append(crossings.corners[..., crossings.bodies[0] == crossings.bodies[1]], ends[:, closed & inner])
    narrow = ends[:, inner & (gaps.widths < NEAR * surface.spacing[ends[0]])]
    zone = topology.grown(mask_of(np.append(seeds, narrow), topology.vertex_count))
    starts, stops = topology.edges[:, zone[topology.edges].all(axis=0)]
    labels = components(starts, stops, topology.vertex_count)
    return np.where(inner, np.isin(labels[ends], labels[seeds]).any(axis=0), among_bodies(bodies, met))


def among_bodies(bodies: Indices, others: Indices) -> Mask:
    return among(bodies, others, 1 + max(bodies.max(initial=0), others.max(initial=0)))
