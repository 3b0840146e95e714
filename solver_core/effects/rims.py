"""The rims of a mesh: the slope at which the surface reaches them, and which of them bound one hole."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist

from ..arrays import (
    TINY,
    Floats,
    Indices,
    Mask,
    among,
    components,
    cross,
    dot,
    groups,
    limited,
    mask_of,
    norm,
    pair_keys,
    sum_by,
    tangential_part,
    unit,
)
from ..embedding.caps import SHEET, SLIT
from ..limits import MOST_RIM_VERTICES
from ..mesh.curved import CREASE
from ..mesh.geometry import FLAT, Surface
from ..mesh.pieces import piece
from ..mesh.polygons import loops_of
from ..mesh.repair.seams import split_fans
from ..mesh.topology import Topology

MOST_BEND = 2.0  # the slope may turn this many times as much towards the rim as it does between the next two rings
INSIDE = np.radians(120)  # from this bulge on, the surface lies inside its rim and not around it
ROUND = 0.02  # in radians, how far the normals along a rim may miss those of one sphere
WALL = 0.1  # the product of the sines at which a wall's sides meet the cut; an eye in a shallow socket has less
ISLAND_REACH = 0.5  # of a hole's radius: how far from its likely cap an island may lie


@dataclass(frozen=True, eq=False)
class Rim:
    vertices: Indices  # (n,): wound as a cap must be
    points: Floats  # (3, n)
    normals: Floats  # (3, n)
    part: int

    @cached_property
    def sides(self) -> Floats:
        return np.roll(self.points, -1, axis=1) - self.points

    @cached_property
    def length(self) -> float:
        return float(norm(self.sides).sum())

    @cached_property
    def shares(self) -> Floats:
        """(n,): of the rim's length."""
        lengths = norm(self.sides) + TINY
        return (lengths + np.roll(lengths, 1)) / (2 * lengths.sum())

    @cached_property
    def centre(self) -> Floats:
        return (self.points @ self.shares)[:, None]

    @cached_property
    def offsets(self) -> Floats:
        return self.points - self.centre

    @cached_property
    def radius(self) -> float:
        return float(np.sqrt(dot(self.offsets, self.offsets) @ self.shares))

    @cached_property
    def width(self) -> float:
        """Its largest distance across, from at most a thousand or so of its vertices."""
        return float(pdist(self.points.T[:: 1 + len(self.vertices) // MOST_RIM_VERTICES]).max())

    @cached_property
    def area_vector(self) -> Floats:
        return 0.5 * cross(self.offsets, self.sides).sum(axis=1, keepdims=True)

    @cached_property
    def area(self) -> float:
        """Of its largest shadow."""
        return float(norm(self.area_vector)[0])

    @cached_property
    def axis(self) -> Floats:
        return unit(self.area_vector)

    @cached_property
    def is_slit(self) -> bool:
        return self.area <= SLIT * self.length**2

    @cached_property
    def bulge(self) -> float:
        """The angle from its pole at which a spherical cap with the rim's mean slope would end; below 0, a bowl."""
        outward = unit(cross(self.sides + np.roll(self.sides, 1, axis=1), self.axis))
        return float(np.arctan2(dot(self.normals, outward) @ self.shares, dot(self.normals, self.axis) @ self.shares))

    @property
    def is_round(self) -> bool:
        """Whether the surface meets it as a sphere would."""
        mean = (self.normals @ self.shares)[:, None]
        curvature = dot(self.normals, self.offsets) @ self.shares / self.radius**2
        return bool(
            norm(self.normals - mean - curvature * self.offsets) @ self.shares < ROUND * abs(curvature) * self.radius
        )

    def turned(self) -> "Rim":
        return Rim(self.vertices[::-1], self.points[:, ::-1], -self.normals[:, ::-1], self.part)

    def around(self, other: "Rim") -> "Rim":
        """With a detour along a piece that hangs on it by one vertex, which it then passes twice."""
        at, start = (int(each[0]) for each in np.intersect1d(self.vertices, other.vertices, return_indices=True)[1:])
        count, detour = len(self.vertices), np.roll(np.arange(len(other.vertices)), -start)
        order = np.concatenate([np.arange(at), count + detour, np.arange(at, count)])
        pairs = (self.vertices, other.vertices), (self.points, other.points), (self.normals, other.normals)
        vertices, points, normals = (np.hstack(pair)[..., order] for pair in pairs)
        return Rim(vertices, points, normals, self.part)

    def is_wall_with(self, other: "Rim") -> bool:
        """Whether the two sides of a wall that is cut open end in them: the surfaces run side by side, back to back."""
        return bool(dot(self.axis, other.axis)[0] < 0 and np.sin(self.bulge) * np.sin(other.bulge) < -WALL)

    def surrounds(self, other: "Rim") -> bool:
        """Seen along the axis, and with the other between the rim's plane and a spherical cap, or near them."""
        offsets = other.points[:, ~np.isin(other.vertices, self.vertices)] - self.centre
        if offsets.size == 0:
            return False
        heights, top = dot(offsets, self.axis) / self.radius, np.tan(0.5 * np.clip(self.bulge, -np.pi / 2, np.pi / 2))
        if heights.min() < min(top, 0) - ISLAND_REACH or heights.max() > max(top, 0) + ISLAND_REACH:
            return False
        if norm(offsets).max() > 2 * norm(self.offsets).max():
            return False
        rays = tangential_part(self.offsets[:, :, None] - offsets[:, None], self.axis[..., None])
        following = np.roll(rays, -1, axis=1)
        turns = np.arctan2(dot(cross(rays, following), self.axis[..., None]), dot(rays, following)).sum(axis=0)
        return bool((turns > np.pi).all())


def rims_of(surface: Surface) -> tuple[list[Rim], Surface]:
    """And the surface on which a piece that hangs by one vertex is a part of its own."""
    topology, count = surface.topology, surface.topology.vertex_count
    on_rims, normals = np.flatnonzero(topology.boundary), np.zeros_like(surface.positions)
    normals[:, on_rims] = _normals(surface, on_rims)

    # Several rims may pass a vertex, so each fan of cells around it gets a number of its own.
    beside = np.flatnonzero(topology.boundary[topology.cells].any(axis=0))
    near = Topology(topology.cells[:, beside], count)
    whole = ~topology.boundary | mask_of(near.edges[:, ~near.regular_edges & ~near.rim_edges], count)
    fans = Topology(np.where(whole[near.cells], near.cells, count + split_fans(near.cells)), count + near.cells.size)
    origins, cells = np.arange(fans.vertex_count) % count, topology.cells.copy()
    origins[fans.cells], cells[:, beside] = near.cells, fans.cells
    sides = fans.edges[:, fans.rim_edges]
    sides = sides[:, among(origins[sides], topology.edges[:, topology.rim_edges], count)]
    walks = loops_of(np.array([sides[0], _next_fans(surface.positions, normals, origins, *sides)[sides[1]]]))
    loops = [loop for walk in walks for loop in loops_of(origins[np.array([np.roll(walk, -1), walk])])]
    if not loops:
        return [], surface

    # The fans between which a loop passes belong together.
    keys, vertices = pair_keys(origins[sides[0]], origins[sides[1]], count), np.concatenate(loops)
    order, links = np.argsort(keys), []
    for step in (1, -1):
        others = np.concatenate([np.roll(loop, step) for loop in loops])
        ends = sides[:, order[np.searchsorted(keys, pair_keys(vertices, others, count), sorter=order)]]
        links.append(np.where(origins[ends[0]] == vertices, ends[0], ends[1]))
    labels = components(links[0], links[1], len(origins))
    positions = surface.positions[:, origins[np.unique(labels, return_index=True)[1]]]
    apart, used = piece(Surface(Topology(labels[cells], positions.shape[1]), positions))
    firsts = labels[links[0][np.cumsum([len(loop) for loop in loops]) - 1]]
    parts = apart.topology.parts[np.searchsorted(used, firsts)].tolist()
    pairs = zip(loops, parts, strict=True)
    return [Rim(loop, surface.positions[:, loop], normals[:, loop], part) for loop, part in pairs], apart


def _next_fans(positions: Floats, normals: Floats, origins: Indices, starts: Indices, ends: Indices) -> Indices:
    """For each fan, the next around its vertex. A hole lies between the two, so its rim leads from one to the other."""
    vertices = origins[starts]
    rays, normals = positions[:, origins[ends]] - positions[:, vertices], normals[:, vertices]
    references = np.zeros_like(positions)
    references[:, vertices] = tangential_part(rays, normals)
    angles = np.arctan2(dot(cross(references[:, vertices], rays), normals), dot(references[:, vertices], rays))
    order = np.lexsort((angles, vertices))
    _, firsts, counts = groups(vertices[order])
    places = np.arange(1, len(order) + 1)
    places[firsts + counts - 1] = firsts
    following = np.arange(len(origins))
    following[starts[order]] = starts[order[places]]
    return following


def outer_borders(surface: Surface, rims: list[Rim]) -> list[Rim]:
    """The largest rim of each part that is a sheet. What is left of a sphere is none, unless it is all but flat."""
    largest, borders = {rim.part: rim for rim in sorted(rims, key=lambda rim: rim.area)}, []
    for part, rim in largest.items():
        shadow = surface.part_shadows[part] / surface.part_areas[part]
        if shadow > FLAT or ((shadow > SHEET or abs(rim.bulge) > INSIDE) and not rim.is_round):
            borders.append(rim)
    return borders


def islands(surface: Surface, rims: list[Rim], borders: list[Rim]) -> dict[Rim, Rim]:
    """For the outline of each flat part in a hole, and for the inner rim of each wall, the smallest hole around it."""
    holes = sorted((rim for rim in rims if rim not in borders and not rim.is_slit), key=lambda rim: rim.area)
    outlines = {rim.part: rim for rim in sorted(rims, key=lambda rim: rim.area)}.values()
    flat = {rim for rim in outlines if surface.part_shadows[rim.part] > SHEET * surface.part_areas[rim.part]}
    tree, found = cKDTree(np.hstack([rim.centre for rim in rims]).T), dict[Rim, Rim]()
    taken = set[Rim]()
    for hole in holes:
        for index in tree.query_ball_point(hole.centre[:, 0], 2 * norm(hole.offsets).max()):
            inner = rims[index]
            free = inner not in taken and hole not in found and inner.area < hole.area
            fits = free and ((inner in flat and inner.part != hole.part) or hole.is_wall_with(inner))
            if fits and hole.surrounds(inner):
                found[inner] = hole
                taken |= {inner, hole}
    return found


def _normals(surface: Surface, on_rims: Indices) -> Floats:
    """(3, n): at the rim itself. The faces beside it have the slope of half a face further in.

    A quadric through two rings of neighbours corrects that, exactly on a sphere. It is trusted only as far as the
    surface is seen to bend there, so the long faces of a cylinder or a cone keep their own slope.
    """
    near = mask_of(on_rims, surface.topology.vertex_count)
    for _ in range(3):
        cells = surface.at_corners(near).any(axis=0)
        near = mask_of(surface.topology.cells[:, cells], len(near))
    surface, old = piece(surface, cells)
    topology, own = surface.topology, np.searchsorted(old, on_rims)
    smooth: Mask = (surface.flatness > CREASE) & ~topology.boundary
    first = topology.adjacency[own]
    rows, others = (first + first.multiply(smooth | topology.boundary) @ topology.adjacency).nonzero()
    rows, others = rows[others != own[rows]], others[others != own[rows]]

    normals = surface.angle_normals[:, own]
    across = unit(tangential_part(surface.area_gradient[:, own], normals))
    across = np.where(across.any(axis=0), across, unit(cross(normals, np.roll(normals, 1, axis=0) * [[1], [-2], [3]])))
    along, offsets = cross(normals, across), surface.positions[:, others] - surface.positions[:, own[rows]]
    offsets /= surface.spacing[own[rows]] + TINY
    u, v, height = (dot(offsets, axis[:, rows]) for axis in (across, along, normals))
    squared = dot(offsets, offsets) + TINY**0.25
    terms = np.array([u, v, squared, u * u - v * v, u * v]) / squared
    gram = sum_by(rows, (terms[:, None] * terms).reshape(25, -1), len(own)).T.reshape(-1, 5, 5)
    load = sum_by(rows, terms * height / squared, len(own)).T[..., None]
    slopes = np.linalg.solve(gram + 1e-9 * np.eye(5), load)[:, :2, 0].T

    turns = dot(surface.sphere_normals[:, others], across[:, rows]) * smooth[others]
    bend = np.abs(sum_by(rows, turns, len(own))) / sum_by(rows, 1.0 * smooth[others], len(own)).clip(1)
    slopes = limited(slopes, MOST_BEND * bend)
    return unit(normals - slopes[0] * across - slopes[1] * along)
