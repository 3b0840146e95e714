"""Collision detection: where a surface is near itself or an obstacle, and where it crosses either.

Bodies are the surface's parts, and after them the obstacles.
"""

from collections.abc import Iterator
from copy import copy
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
SHORTER = 0.6
# The least and the most that a coarse mesh needs, in edges. Between them it is four times what the surface bulges by.
BULGES = 0.1, 0.3
CLOSING = 0.2  # a motion that leaves less than this share of a gap counts as a collision


class Obstacles:
    displacement: Floats | None = None  # (d, n): while the surface makes its own

    def __init__(self, meshes: list[Surface]) -> None:
        whole, self.count = joined(meshes), len(meshes)
        self.owners = np.repeat(np.arange(len(meshes)), [mesh.topology.cell_count for mesh in meshes])
        self.tree, (used, firsts) = BVH.of(whole), np.unique(whole.topology.cells.T, return_index=True)
        tips = BVH(whole.positions, used[None]), self.owners[firsts // whole.dimension]
        self.trees = (self.tree, self.owners), tips  # of the cells and of the vertices, with the obstacle of each

    def at(self, positions: Floats, displacement: Floats | None = None) -> "Obstacles":
        moved = copy(self)
        cells, tips = ((tree.at(positions, displacement), owners) for tree, owners in self.trees)
        moved.tree, moved.trees, moved.displacement = cells[0], (cells, tips), displacement
        return moved


class _Target(NamedTuple):
    tree: BVH
    bodies: Indices  # of its cells
    ignored: Ignored | None
    displacement: Floats | None  # of its vertices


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

    keys: Indices  # (n,): each names the same gap at any time
    bodies: Indices  # (2, n)
    ends: Indices  # (2d, n): the corners of the simplex and then of the cell, or -1 - its number for an obstacle's
    weights: Floats  # (2d, n): of the closest points, and negative in the cell
    directions: Floats  # (d, n): from the cell to the simplex
    widths: Floats  # (n,): at the end of a motion. Beyond a collision they go on linearly.
    ranges: Floats  # (n,)
    shares: Floats  # (n,): how much each counts. Six edges may end at the vertex that is nearest to something.
    collided: Mask  # (n,)

    def chosen(self, kept: Mask) -> "Gaps":
        return Gaps(*(column[..., kept] for column in self))

    @classmethod
    def none(cls, dimension: int) -> "Gaps":
        ends, vectors = np.zeros((2 * dimension, 0), np.intp), np.zeros((dimension, 0))
        return cls(ends[0], ends[:2], ends, 1.0 * ends, vectors, vectors[0], vectors[0], vectors[0], ends[0] > 0)

    def gradient(self, values: Floats, count: int) -> Floats:
        """(d, K): that of the widths times these values (n,)."""
        pulls = (self.ends >= 0) * self.weights * values
        return sum_by(self.ends.clip(0), self.directions[:, None] * pulls, count)

    def jacobian(self, directions: Floats) -> csr_array:
        """(n, K): how fast each widens as a vertex moves along its one of the `directions` (d, K)."""
        gaps, ends = np.nonzero(((self.ends >= 0) & (self.weights != 0)).T)
        vertices, rows = self.ends[ends, gaps], np.searchsorted(gaps, np.arange(len(self.keys) + 1))
        rates = self.weights[ends, gaps] * dot(directions[:, vertices], self.directions[:, gaps])
        return csr_array((rates, vertices, rows), (len(self.keys), directions.shape[1]))

    def hessian(self, values: Floats, directions: Floats, positions: Floats) -> csr_array:
        """(K, K): that of the widths times these values, along the `directions`. The ends index the `positions`.

        The closest points slide in the edge or the triangle that they lie in. A Schur complement takes that out.
        """
        size, count = self.weights.shape
        inside = 1.0 * (self.weights != 0).T.reshape(count, 2, size // 2, 1)
        centred = inside * (np.eye(size // 2) - inside.swapaxes(2, 3) / inside.sum(axis=2, keepdims=True))
        slides = np.einsum("nsij,st->nsitj", centred, np.eye(2)).reshape(count, size, size)  # changes of the weights
        tangents = slides @ (positions[:, self.ends] - positions[:, self.ends[:1]]).T
        moves = (directions[:, self.ends.clip(0)] * (self.ends >= 0)).T
        shifts, rises = moves * self.weights.T[..., None], moves @ self.directions.T[..., None]
        rates, mixed = rises * self.weights.T[..., None], shifts @ tangents.swapaxes(1, 2)
        mixed += self.widths[:, None, None] * rises * slides
        inverses = np.linalg.pinv(tangents @ tangents.swapaxes(1, 2), 1e-12, hermitian=True)
        blocks = shifts @ shifts.swapaxes(1, 2) - rates * rates.swapaxes(1, 2) - mixed @ inverses @ mixed.swapaxes(1, 2)
        rows, columns = np.broadcast_arrays(self.ends.T.clip(0)[:, :, None], self.ends.T.clip(0)[:, None])
        entries = (blocks * (values / self.widths)[:, None, None]).ravel()
        return csr_array((entries, (rows.ravel(), columns.ravel())), (directions.shape[1],) * 2)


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
    sticks: bool = False  # adhesion holds gaps at the margin, so the ranges must end before it

    @cached_property
    def tree(self) -> BVH:
        return BVH.of(self.rest)

    @cached_property
    def ranges(self) -> Floats:
        """(K,): the margin, or what coarse cells need to slide over each other and to be remeshed."""
        rest, topology = self.rest, self.rest.topology
        if self.sticks:
            return np.full(topology.vertex_count, SHORTER * self.margin)
        turns = topology.around_vertices(norm(rest.along_sides(rest.vertex_normals)).mean(axis=0))
        turns = topology.neighbour_mean(turns / np.bincount(topology.cells.ravel()))
        return np.maximum(self.margin, rest.spacing * (0.5 * turns).clip(*BULGES))

    @cached_property
    def excused_bodies(self) -> Indices:
        """(2, n)"""
        return np.zeros((2, 0), np.intp) if self.excused is None else np.unique(self.excused.bodies, axis=1)

    def facing(self, obstacles: Obstacles) -> "Proximity":
        """With the obstacles elsewhere. It keeps what it knows of its own mesh."""
        moved = replace(self, obstacles=obstacles)
        vars(moved).update(
            {name: getattr(self, name) for name in ("tree", "ranges", "_own_ignored", "_ignored_others")}
        )
        return moved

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
        for (tree, _, ignored, _), *_ in self._targets(self.tree.at(positions), None):
            closest = tree.closest(positions, np.arange(len(pushes))[None], surface.spacing + self.margin, ignored)
            offsets = (positions - tree.points(closest)) * (closest.cells >= 0)
            pushes += dot(offsets, surface.vertex_normals) / (closest.distances**2 + TINY)
        return np.sign(pushes + surface.topology.neighbour_mean(pushes))

    def gaps(self, surface: Surface, displacement: Floats | None = None) -> Gaps:
        """Those within their range after the `displacement` (d, K), and those that collide on the way."""
        positions, found, first = surface.positions, [Gaps.none(surface.dimension)], 0
        ended = surface if displacement is None else surface.moved(displacement)
        # No point of a cell is further from all its corners than 1/√3 of its longest side.
        reach = self.ranges + np.maximum(_longest_edges(surface), _longest_edges(ended)) / np.sqrt(3)
        for targets in self._targets(self.tree.at(positions, displacement), displacement):
            # Most of a surface is far from everything, as its vertices can tell.
            tree, _, ignored, _ = targets[0]
            near = tree.closest(positions, self._simplices[0], reach, ignored, displacement, 1.0).cells >= 0
            for simplices, target in zip(self._simplices, targets, strict=False):
                if (chosen := np.flatnonzero(near[simplices].any(axis=0) > self.fixed[simplices].any(axis=0))).size:
                    found.append(self._measured(surface, displacement, simplices[:, chosen], target, first + chosen))
                first += simplices.shape[1]
        return Gaps(*(np.concatenate(columns, axis=-1) for columns in zip(*found, strict=True)))

    def _measured(
        self, surface: Surface, displacement: Floats | None, simplices: Indices, target: _Target, keys: Indices
    ) -> Gaps:
        positions, dimension, tree = surface.positions, surface.dimension, target.tree
        ranges = self.ranges[simplices].mean(axis=0) * (1 if len(simplices) == 1 else SHORTER)
        closest = tree.closest(positions, simplices, ranges, target.ignored, displacement, CLOSING)
        kept = np.flatnonzero(closest.cells >= 0)
        cells, times, weights = closest.cells[kept], closest.times[kept], np.zeros((2 * dimension, len(kept)))
        weights[: len(simplices)] = closest.own_weights[:, kept]
        weights[dimension : dimension + len(tree.cells)] = -closest.weights[:, kept]
        ours, theirs = _filled(simplices[:, kept], dimension), _filled(tree.cells[:, cells], dimension)
        ends = np.vstack([ours, theirs if tree.positions is positions else -1 - theirs])
        points = np.hstack([positions[:, ours], tree.positions[:, theirs]])
        offsets = (points * weights).sum(axis=1)
        sides = zip((displacement, target.displacement), (ours, theirs), np.split(weights, 2), strict=True)
        moves = sum((moved[:, corners] * shares).sum(axis=1) for moved, corners, shares in sides if moved is not None)
        directions, bodies = unit(offsets + times * moves), [surface.topology.parts[ours[0]], target.bodies[cells]]
        widths, shares = (
            dot(offsets + moves, directions),
            np.full(len(kept), 1 / 6 if 1 < len(simplices) < dimension else 1),
        )
        return Gaps(keys[kept], np.array(bodies), ends, weights, directions, widths, ranges[kept], shares, times < 1)

    def _targets(self, tree: BVH, displacement: Floats | None) -> Iterator[list[_Target]]:
        """What the vertices, the edges and the triangles look at: in the mesh, and then in the obstacles.

        Two surfaces first touch at a vertex or an edge of one of them, so a cell only looks at an obstacle's vertices.
        """
        topology = self.rest.topology
        yield [_Target(tree, topology.cell_parts, self._own_ignored, displacement)] * (topology.dimension - 1)
        if obstacles := self.obstacles:
            cells, tips = (
                _Target(tree, topology.part_count + owners, ignored, obstacles.displacement)
                for (tree, owners), ignored in zip(obstacles.trees, self._ignored_others, strict=True)
            )
            yield [cells] * (topology.dimension - 1) + [tips]

    @cached_property
    def _simplices(self) -> list[Indices]:
        topology = self.rest.topology
        return [np.arange(topology.vertex_count)[None], topology.edges, topology.cells][: topology.dimension]

    @cached_property
    def _ignored_others(self) -> list[Ignored | None]:
        """In each tree of the obstacles."""
        ignored, parts = [], self.rest.topology.part_count
        for _, owners in self.obstacles.trees if self.obstacles else ():
            names = hstack([csr_array((len(self.fixed), len(owners)), dtype=bool), self._excused_others], "csr")
            ignored.append(Ignored(names, parts + owners) if names.nnz else None)
        return ignored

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
        # The cells may then shrink by half before anything comes within range of its neighbours.
        names = hstack([neighbourhoods(self.rest, _longest_edges(self.rest) + 2 * self.margin), others], "csr")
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
        narrow = self.tree.closest(rest.positions, everyone, rest.spacing + self.margin, ignored).cells >= 0
        zone = topology.grown(topology.grown(seeds) | narrow)
        starts, ends = topology.edges[:, zone[topology.edges].all(axis=0)]
        labels = components(starts, ends, topology.vertex_count)
        return np.isin(labels, labels[seeds])


def _longest_edges(surface: Surface) -> Floats:
    """(K,): of the cells at each vertex."""
    cells, longest = surface.topology.cells, surface.squared_sides.max(axis=0)
    return np.sqrt(largest_by(cells.ravel(), np.tile(longest, len(cells)), surface.topology.vertex_count))


def _filled(simplices: Indices, count: int) -> Indices:
    """With the last corner repeated."""
    return simplices[np.minimum(np.arange(count), len(simplices) - 1)]
