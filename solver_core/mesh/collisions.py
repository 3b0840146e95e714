"""Collision detection: where a surface is near itself or an obstacle, and where it crosses either.

Bodies are the surface's parts, and after them the obstacles.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from ..arrays import TINY, Floats, Indices, Mask, among, components, dot, largest_by, mask_of, norm, sum_by, unit
from .bvh import BVH, Ignored, is_star_shaped, neighbourhoods
from .geometry import Surface
from .pieces import joined

# The range of an edge or a cell, against a vertex's. One that lies flat on something has no single closest point, so
# they only act where the vertices do not hold: across a ridge or a wire, and on a tip.
SHORTER = 0.7
# The least and the most that a coarse mesh needs, in edges. Between them it is four times what the surface bulges by.
BULGES = 0.1, 0.3
COVER = 0.6  # no point of a cell is further from all its corners than 1/√3 of its longest side
CLOSING = 0.2  # a motion that leaves less than this share of a gap counts as a collision


class Obstacles:
    def __init__(self, meshes: list[Surface]) -> None:
        whole, self.count = joined(meshes), len(meshes)
        self.owners = np.repeat(np.arange(len(meshes)), [mesh.topology.cell_count for mesh in meshes])
        self.tree, (used, firsts) = BVH.of(whole), np.unique(whole.topology.cells.T, return_index=True)
        tips = BVH(whole.positions, used[None]), self.owners[firsts // whole.dimension]
        self.trees = (self.tree, self.owners), tips  # of the cells and of the vertices, with the obstacle of each


class _Target(NamedTuple):
    tree: BVH
    bodies: Indices  # of its cells
    ignored: Ignored | None


class Collisions(NamedTuple):
    """Pairs of simplices that cross or touch."""

    corners: Indices  # (2, d, n): twice the same where the second is an obstacle's
    bodies: Indices  # (2, n)

    def chosen(self, kept: Mask) -> "Collisions":
        return Collisions(self.corners[..., kept], self.bodies[:, kept])

    def beside(self, bodies: Indices) -> "Collisions":
        """Without those between these pairs of bodies (2, m)."""
        return self.chosen(~among(self.bodies, bodies, 1 + max(self.bodies.max(initial=0), bodies.max(initial=0))))


class Gaps(NamedTuple):
    """Each is between a vertex, an edge or a triangle, and the cell that is nearest to it."""

    keys: Indices  # (n,): they rise, and name the same gap at any time
    bodies: Indices  # (2, n)
    ends: Indices  # (2d, n): the corners of the simplex and then of the cell, or -1 for an obstacle's
    points: Floats  # (d, 2d, n): where they were when the gap was measured
    weights: Floats  # (2d, n): of the closest points, and negative in the cell
    directions: Floats  # (d, n): from the cell to the simplex
    widths: Floats  # (n,): at the end of a motion. Beyond a collision they go on linearly.
    ranges: Floats  # (n,)
    collided: Mask  # (n,)

    def chosen(self, kept: Mask) -> "Gaps":
        return Gaps(*(column[..., kept] for column in self))

    def rates(self, directions: Floats) -> Floats:
        """(2d, n): how fast each widens as one of its ends moves along its one of the `directions` (d, K)."""
        return (self.ends >= 0) * self.weights * dot(directions[:, self.ends], self.directions[:, None])

    def jacobian(self, directions: Floats) -> csr_array:
        """(n, K): the same as a matrix."""
        rates = self.rates(directions)
        ends, gaps = np.nonzero(rates)
        return csr_array((rates[ends, gaps], (gaps, self.ends[ends, gaps])), (len(self.keys), directions.shape[1]))

    def hessian(self, values: Floats, directions: Floats) -> csr_array:
        """(K, K): the second derivative of the widths times these values (n,), along the `directions` (d, K).

        The closest points slide within the edge or the triangle that they lie in, which takes a Schur complement.
        """
        size, count = self.weights.shape
        inside = (self.weights != 0).T.reshape(count, 2, size // 2)
        changes = (
            np.eye(size // 2) * inside[..., None]
            - inside[..., None] * inside[:, :, None] / inside.sum(axis=2)[..., None, None]
        )
        slides = np.einsum("nsij,st->nsitj", changes, np.eye(2)).reshape(count, size, size)  # of the weights
        moves = (directions[:, self.ends] * (self.ends >= 0)).T  # (n, 2d, d)
        tangents, shifts = slides @ (self.points - self.points[:, :1]).T, moves * self.weights.T[..., None]
        rises = np.einsum("nei,in->ne", moves, self.directions)
        mixed = shifts @ tangents.swapaxes(1, 2) + (self.widths[:, None] * rises)[..., None] * slides
        rates = rises * self.weights.T
        blocks = shifts @ shifts.swapaxes(1, 2) - rates[:, :, None] * rates[:, None]
        blocks -= (
            mixed @ np.linalg.pinv(tangents @ tangents.swapaxes(1, 2), 1e-12, hermitian=True) @ mixed.swapaxes(1, 2)
        )
        rows, columns = np.broadcast_arrays(self.ends.T.clip(0)[:, :, None], self.ends.T.clip(0)[:, None])
        entries = (blocks * (values / self.widths)[:, None, None]).ravel()
        return csr_array((entries, (rows.ravel(), columns.ravel())), (directions.shape[1],) * 2)

    def gathered(self, values: Floats, count: int) -> Floats:
        """(d, K): the gradient of the widths times these values (n,)."""
        return sum_by(self.ends + 1, self.directions[:, None] * (self.weights * values), count + 1)[:, 1:]


@dataclass(frozen=True, eq=False)
class Proximity:
    """Finds the gaps of one mesh in any of its shapes. That at `rest` decides what is a vertex's neighbourhood.

    The bodies of an `excused` collision do not see each other. Within one part that holds only for the place.
    """

    rest: Surface
    fixed: Mask  # what has such a corner has no gap of its own
    margin: float
    obstacles: Obstacles | None
    excused: Collisions | None = None

    @cached_property
    def tree(self) -> BVH:
        return BVH.of(self.rest)

    @cached_property
    def ranges(self) -> Floats:
        """(K,): the margin, or what coarse cells need to slide over each other and to be remeshed."""
        rest, topology = self.rest, self.rest.topology
        turns = topology.around_vertices(norm(rest.along_sides(rest.vertex_normals)).mean(axis=0))
        turns = topology.neighbour_mean(turns / np.bincount(topology.cells.ravel()))
        return np.maximum(self.margin, rest.spacing * (0.5 * turns).clip(*BULGES))

    @cached_property
    def excused_bodies(self) -> Indices:
        """(2, n)"""
        return np.zeros((2, 0), np.intp) if self.excused is None else np.unique(self.excused.bodies, axis=1)

    def excusing(self, collisions: Collisions) -> "Proximity":
        return replace(self, excused=collisions) if collisions.bodies.size else self

    def crossings(self, surface: Surface, cells: Mask | None = None) -> Collisions:
        """Of all cells, or of these. Those with a fixed corner do not count, as a rim may well rest on something."""
        topology, star, none = surface.topology, is_star_shaped(surface), np.zeros((2, 0), np.intp)
        if star and self.obstacles is None:  # which is thirty times as quick to tell
            return Collisions(np.zeros((2, surface.dimension, 0), np.intp), none)
        tree = self.tree.at(surface.positions)
        some = tree if cells is None else BVH(surface.positions, topology.cells[:, cells])
        ours, theirs = none if star else some.crossings(tree)
        corners = np.array([some.cells[:, ours], tree.cells[:, theirs]])
        bodies = topology.parts[corners[:, 0]]
        if self.obstacles is not None:
            ours, theirs = some.crossings(self.obstacles.tree)
            owners = topology.part_count + self.obstacles.owners[theirs]
            corners = np.concatenate([corners, [some.cells[:, ours]] * 2], axis=2)
            bodies = np.hstack([bodies, [topology.parts[some.cells[0, ours]], owners]])
        return Collisions(corners, bodies).chosen(~self.fixed[corners].any(axis=1).all(axis=0))

    def collisions(self, distance: float) -> Collisions:
        """At rest: the cells that cross, and the gaps that are narrower than this."""
        crossings, gaps = self.crossings(self.rest), self.gaps(self.rest)
        gaps = gaps.chosen(gaps.widths < distance)
        own, other = np.split(gaps.ends, 2)
        touching = np.array([own, np.where(other < 0, own, other)]), gaps.bodies
        return Collisions(*(np.concatenate(both, axis=-1) for both in zip(crossings, touching, strict=True)))

    def sides(self, surface: Surface) -> Floats:
        """(K,): 1 where something is within about an edge behind a vertex, -1 where it is before it, and else 0."""
        positions, pushes = surface.positions, np.zeros(len(self.fixed))
        for (tree, _, ignored), *_ in self._targets(self.tree.at(positions)):
            closest = tree.closest(positions, np.arange(len(pushes))[None], _cover(surface) + self.ranges, ignored)
            offsets = (positions - tree.points(closest)) * (closest.cells >= 0)
            pushes += dot(offsets, surface.vertex_normals) / (closest.distances**2 + TINY)
        return np.sign(pushes + surface.topology.neighbour_mean(pushes))

    def gaps(self, surface: Surface, displacement: Floats | None = None) -> Gaps:
        """Those within their range after the `displacement` (d, K), and those that collide on the way."""
        positions, dimension = surface.positions, surface.dimension
        vertices, found, first = self._simplices[0], list[tuple[Floats, ...]](), 0
        reach = (_cover(surface) + self.ranges)[vertices[0]]
        for targets in self._targets(self.tree.at(positions, displacement)):
            # Most of a surface is far from everything, as its vertices can tell.
            around = targets[0].tree.closest(positions, vertices, reach, targets[0].ignored, displacement, 1.0)
            near = mask_of(vertices[0, around.cells >= 0], len(self.fixed))
            for simplices, (tree, bodies, ignored) in zip(self._simplices, targets, strict=False):
                keys = np.flatnonzero(near[simplices].any(axis=0))
                own, keys, first = simplices[:, keys], first + keys, first + simplices.shape[1]
                if found and not len(keys):
                    continue
                ranges = self.ranges[own].mean(axis=0) * (1 if len(own) == 1 else SHORTER)
                closest = tree.closest(positions, own, ranges, ignored, displacement, CLOSING)
                kept = np.flatnonzero(closest.cells >= 0)
                cells, theirs = closest.cells[kept], _filled(tree.cells[:, closest.cells[kept]], dimension)
                own, weights = _filled(own[:, kept], dimension), np.zeros((2, dimension, len(kept)))
                weights[0, : len(simplices)] = closest.own_weights[:, kept]
                weights[1, : len(tree.cells)] = -closest.weights[:, kept]
                ends = np.vstack([own, theirs if tree.positions is positions else np.full_like(theirs, -1)])
                points = np.hstack([positions[:, own], tree.positions[:, theirs]])
                pairs = np.array([surface.topology.parts[own[0]], bodies[cells]])
                found.append(
                    (keys[kept], pairs, ends, points, np.concatenate(weights), ranges[kept], closest.times[kept])
                )
        keys, pairs, ends, points, weights, ranges, times = (
            np.concatenate(one, -1) for one in zip(*found, strict=True)
        )
        moves = 0 * points if displacement is None else displacement[:, ends] * (ends >= 0)
        directions = unit(((points + times * moves) * weights).sum(axis=1))
        widths = dot(((points + moves) * weights).sum(axis=1), directions)
        return Gaps(keys, pairs, ends, points + times * moves, weights, directions, widths, ranges, times < 1)

    def _targets(self, tree: BVH) -> Iterator[list[_Target]]:
        """What the vertices, the edges and the triangles look at: in the mesh, and then in the obstacles.

        Two surfaces first touch at a vertex or an edge of one of them, so a cell only looks at an obstacle's vertices.
        """
        topology = self.rest.topology
        yield [_Target(tree, topology.cell_parts, self._own_ignored)] * (topology.dimension - 1)
        if self.obstacles is not None:
            yield self._in_obstacles

    @cached_property
    def _simplices(self) -> list[Indices]:
        topology = self.rest.topology
        kinds = [np.arange(topology.vertex_count)[None], topology.edges, topology.cells][: topology.dimension]
        return [simplices[:, ~self.fixed[simplices].any(axis=0)] for simplices in kinds]

    @cached_property
    def _in_obstacles(self) -> list[_Target]:
        assert self.obstacles is not None
        targets, parts = [], self.rest.topology.part_count
        for tree, owners in self.obstacles.trees:
            names = hstack([csr_array((len(self.fixed), len(owners)), dtype=bool), self._excused_others], "csr")
            targets.append(_Target(tree, parts + owners, Ignored(names, parts + owners) if names.nnz else None))
        return [targets[0]] * (self.rest.dimension - 1) + [targets[1]]

    @cached_property
    def _excused_others(self) -> csr_array:
        """(K, bodies): those beside its own part that a vertex does not see."""
        first, second = self.excused_bodies[:, self.excused_bodies[0] != self.excused_bodies[1]]
        count = self.rest.topology.part_count + (self.obstacles.count if self.obstacles else 0)
        pairs = csr_array((np.ones(len(first), bool), (first, second)), (count, count))
        return (pairs + pairs.T)[self.rest.topology.parts]

    @cached_property
    def _own_ignored(self) -> Ignored:
        """A cell's label is its part. In a tangle it has another, which the vertices of that tangle name too."""
        topology, others = self.rest.topology, self._excused_others
        # Twice the range, so that the cells may shrink by half before a vertex sees its neighbours.
        names = hstack([neighbourhoods(self.rest, _cover(self.rest) + 2 * self.ranges), others], "csr")
        if self.excused is None:
            return Ignored(names, topology.cell_parts)
        tangled = self._tangled(self.excused, Ignored(names, topology.cell_parts))
        places = csr_array((tangled[tangled], (np.flatnonzero(tangled), topology.parts[tangled])), others.shape)
        labels = topology.cell_parts + others.shape[1] * tangled[topology.cells].any(axis=0)
        return Ignored(hstack([names, others + places], "csr"), labels)

    def _tangled(self, excused: Collisions, ignored: Ignored) -> Mask:
        """(K,): the places where a part collides with itself, with all the narrow gaps that lead to them."""
        rest, topology = self.rest, self.rest.topology
        seeds = mask_of(excused.corners[..., excused.bodies[0] == excused.bodies[1]], topology.vertex_count)
        everyone = np.arange(topology.vertex_count)[None]
        narrow = self.tree.closest(rest.positions, everyone, _cover(rest) + self.ranges, ignored).cells >= 0
        zone = topology.grown(topology.grown(seeds) | narrow)
        starts, ends = topology.edges[:, zone[topology.edges].all(axis=0)]
        labels = components(starts, ends, topology.vertex_count)
        return np.isin(labels, labels[seeds])


def _cover(surface: Surface) -> Floats:
    """(K,): the radii of balls about the vertices that cover the surface."""
    topology = surface.topology
    longest = np.tile(surface.squared_sides.max(axis=0), surface.dimension)
    return COVER * np.sqrt(largest_by(topology.cells.ravel(), longest, topology.vertex_count))


def _filled(simplices: Indices, count: int) -> Indices:
    """With the last corner repeated."""
    return simplices[np.minimum(np.arange(count), len(simplices) - 1)]
