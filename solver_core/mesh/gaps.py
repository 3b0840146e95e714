"""The gaps across which a surface faces itself or an obstacle."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ..arrays import Floats, Indices, Mask, dot, largest_by, norm, tangential_part, unit
from .geometry import Surface
from .obstacles import Obstacles
from .surface_points import walk

FACING = -0.3  # the cosine between two normals of one part, under which they face each other
ASIDE = 0.1  # edges by which a point may lie beside the normal of its foot
BANDS = 8  # into which a sheet that curls is cut, as its layers may touch with their normals alike
FURTHEST = 4.0  # radii of the mesh; a step that moves further is taken back anyway
OBSTACLE = -1


class Gaps(NamedTuple):
    """Each is from a vertex to its foot in a cell, or between a fixed point and a vertex or a foot."""

    vertices: Indices  # (n,), or OBSTACLE
    cells: Indices  # (n,), or OBSTACLE
    owners: Indices  # (n,): which obstacle, or -1
    points: Floats  # (d, n): on the obstacle
    weights: Floats  # (d, n): of the foot in its cell
    directions: Floats  # (d, n): from the foot, or else from the fixed point
    widths: Floats  # (n,)

    @classmethod
    def none(cls, dimension: int) -> "Gaps":
        numbers, vectors = np.zeros(0, np.intp), np.zeros((dimension, 0))
        return cls(numbers, numbers, numbers, vectors, vectors, vectors, np.zeros(0))

    def chosen(self, kept: Mask) -> "Gaps":
        return Gaps(*(column[..., kept] for column in self))

    def ends(self, surface: Surface) -> tuple[Indices, Floats]:
        """(d + 1, n): the vertices that a gap depends on, and how it widens as each moves in its direction."""
        corners = np.where(self.cells < 0, self.vertices, surface.topology.cells[:, self.cells])
        vertices = np.vstack([np.where(self.vertices < 0, corners[0], self.vertices), corners])
        return vertices, np.vstack([1.0 * (self.vertices >= 0), -self.weights])

    def after(self, start: Surface, moved: Surface, obstacles: Obstacles | None, reach: float) -> Floats:
        """(n,): the widths on the moved surface. They are negative where it has passed through."""
        widths, footed, loose = np.full(len(self.widths), np.inf), self.cells >= 0, np.flatnonzero(self.cells < 0)
        points = np.where(self.vertices < 0, self.points, moved.positions[:, self.vertices])
        cells, _, normals, heights, sound = _stand(moved, points[:, footed], self.cells[footed])
        sides = np.sign(dot(self.directions[:, footed], start.cell_normals[:, self.cells[footed]]))
        sound &= (moved.topology.cells[:, cells] != self.vertices[footed]).all(axis=0)
        widths[footed] = np.where(
            sound & (dot(normals, start.cell_normals[:, self.cells[footed]]) > 0), sides * heights, np.inf
        )
        if obstacles is not None and len(loose):
            near, feet, _ = obstacles.nearest(points[:, loose], reach)
            near, offsets = loose[near], points[:, loose[near]] - feet
            behind = dot(points[:, near] - self.points[:, near], self.directions[:, near]) < 0
            widths[near] = np.where(behind & (dot(offsets, self.directions[:, near]) < 0), -1, 1) * norm(offsets)
        return widths


class Search:
    """Hands out each gap once it might close. Measuring costs more than finding, and most never come near."""

    def __init__(self, surface: Surface, obstacles: Obstacles | None, clearance: Floats, move: float) -> None:
        """Each vertex needs its `clearance` (K,), and moves by up to `move`."""
        self._surface, self.move = surface, move
        reach = 1.1 * min(move, FURTHEST) + float(surface.spacing.max() + 2 * clearance.max())
        self._pairs = first, second = strangers(surface, reach + 1.1 * min(move, FURTHEST))
        self._offsets = surface.positions[:, first] - surface.positions[:, second]
        # The nearest vertex is further away than the nearest point.
        self._room = 0.8 * norm(self._offsets) - 0.6 * surface.spacing[second] - clearance[first] - clearance[second]
        self._fixed = [to_obstacles(surface, obstacles, reach)] if obstacles else []

    def closing(self, displacement: Floats) -> Gaps:
        first, second = self._pairs
        nearing = -dot(displacement[:, first] - displacement[:, second], unit(self._offsets))
        risky = self._room < np.maximum(nearing, 0)
        self._room[risky] = np.inf
        found, self._fixed = self._fixed + ([between(self._surface, self._pairs[:, risky])] if risky.any() else []), []
        return together([Gaps.none(self._surface.dimension), *found])


def strangers(surface: Surface, reach: float) -> Indices:
    """(2, n): vertices, each with the nearest that faces it in its own part, and with those nearest in others."""
    positions, normals, parts = surface.positions, surface.sphere_normals, surface.topology.parts
    found = [np.zeros((2, 0), np.intp)]
    winding = np.flatnonzero(~_plain_parts(surface)[parts])
    if len(winding):
        # With the normal as further coordinates, one search finds what is near and faces the other way.
        place, turn = np.vstack([positions, 2 * reach * parts])[:, winding], 0.6 * reach * normals[:, winding]
        pairs = winding[_nearest(np.vstack([place, -turn]), np.vstack([place, turn]), reach)]
        found.append(pairs[:, dot(normals[:, pairs[0]], normals[:, pairs[1]]) < FACING])
    found += _across(positions, parts, np.arange(len(parts)), reach)
    curled = winding[~surface.topology.closed_parts[parts[winding]]]
    if len(curled):
        found += _layers(surface, curled, reach)
    return np.hstack(found)


def between(surface: Surface, pairs: Indices) -> Gaps:
    """From the first of each pair of `strangers` to its foot near the second."""
    topology, vertices = surface.topology, pairs[0]
    starts = np.empty(topology.vertex_count, np.intp)
    starts[topology.cells] = np.arange(topology.cell_count)
    gaps, sound = _onto(surface, vertices, np.full(len(vertices), -1), surface.positions[:, vertices], starts[pairs[1]])
    if len(vertices):  # a walk may have come home
        corners = topology.cells[:, gaps.cells]
        sound &= ~topology.adjacency[np.tile(vertices, len(corners)), corners.ravel()].reshape(corners.shape).any(
            axis=0
        )
    once = np.unique(vertices.astype(np.int64) * topology.cell_count + gaps.cells, return_index=True)[1]
    return gaps.chosen(once[sound[once]])


def to_obstacles(surface: Surface, obstacles: Obstacles, reach: float) -> Gaps:
    """From the obstacles to each vertex, and to each cell from the edges and tips that may pass between its corners."""
    vertices, feet, owners = obstacles.nearest(surface.positions, reach)
    offsets, none = surface.positions[:, vertices] - feet, np.full(len(vertices), OBSTACLE)
    direct = Gaps(vertices, none, owners, feet, np.zeros_like(feet), unit(offsets), norm(offsets))
    # Over a flat or hollow obstacle, the directions at a cell's corners do not part, and no point of it is nearer.
    directions = np.zeros_like(surface.positions)
    directions[:, vertices] = direct.directions
    known = surface.at_corners(directions.any(axis=0)).all(axis=0)
    parting = (dot(surface.along_sides(directions), surface.sides) > ASIDE * np.sqrt(surface.squared_sides)).any(axis=0)
    cells = np.flatnonzero(known & parting)
    if len(cells) == 0:
        return direct
    near, points, owners = obstacles.nearest(surface.cell_centres[:, cells], reach)
    gaps, sound = _onto(surface, np.full(len(near), OBSTACLE), owners, points, cells[near])
    return together([direct, gaps.chosen(sound)])


def together(several: list[Gaps]) -> Gaps:
    return Gaps(*(np.concatenate(columns, axis=-1) for columns in zip(*several, strict=True)))


def _onto(surface: Surface, vertices: Indices, owners: Indices, points: Floats, cells: Indices) -> tuple[Gaps, Mask]:
    cells, weights, normals, heights, sound = _stand(surface, points, cells)
    return Gaps(
        vertices, cells, owners, points, weights, np.where(heights < 0, -normals, normals), np.abs(heights)
    ), sound


def _stand(surface: Surface, points: Floats, cells: Indices) -> tuple[Indices, Floats, Floats, Floats, Mask]:
    """The feet's cells, weights and normals, the points' heights over them, and whether they do stand over them."""
    cells, weights = walk(surface, points, cells)
    corners = surface.topology.cells[:, cells]
    feet, normals = (
        (values[:, corners] * weights).sum(axis=1) for values in (surface.positions, surface.sphere_normals)
    )
    normals, offsets = unit(normals), points - feet
    heights = dot(offsets, normals)
    sound = norm(tangential_part(offsets, normals)) < ASIDE * (surface.spacing[corners[0]] + np.abs(heights))
    return cells, weights, normals, heights, sound


def _plain_parts(surface: Surface) -> Mask:
    """The parts that are seen whole from their centre, or from far away, and so cannot come near themselves."""
    topology, normals = surface.topology, surface.sphere_normals
    outward = (surface.positions - surface.part_centres[:, topology.parts]) / surface.part_radii[topology.parts]
    facing = unit(topology.over_parts(surface.weighted_normals))[:, topology.parts]
    heights = np.where(topology.closed_parts[topology.parts], dot(outward, normals), dot(facing, normals))
    return -largest_by(topology.parts, -heights, topology.part_count) > 0.3


def _nearest(points: Floats, targets: Floats, reach: float) -> Indices:
    distances, nearest = cKDTree(targets.T, balanced_tree=False).query(points.T, eps=0.2, distance_upper_bound=reach)
    near = np.flatnonzero(distances < np.inf)
    return np.array([near, nearest[near]])


def _across(positions: Floats, labels: Indices, vertices: Indices, reach: float) -> Iterator[Indices]:
    """Two labels differ in some bit, so a search between the halves of each bit finds the nearest with another."""
    for bit in range(int(labels.max()).bit_length()):
        halves = [vertices[(labels >> bit) & 1 == value] for value in (0, 1)]
        for asking, asked in (halves, halves[::-1]):
            near, nearest = _nearest(positions[:, asking], positions[:, asked], reach)
            yield np.array([asking[near], asked[nearest]])


def _layers(surface: Surface, vertices: Indices, reach: float) -> Iterator[Indices]:
    """Pairs that are much nearer in space than along their sheet."""
    topology, positions = surface.topology, surface.positions
    lengths = csr_array((surface.edge_lengths, tuple(topology.edges)), (topology.vertex_count,) * 2)
    firsts = np.unique(topology.parts, return_index=True)[1]  # in the banded order, they lie at a far end
    along = dijkstra(lengths, directed=False, indices=firsts, min_only=True)
    bands = (BANDS * along / (1.001 * largest_by(topology.parts, along, topology.part_count))[topology.parts]).astype(
        int
    )
    for first, second in _across(positions, bands[vertices], vertices, reach):
        far = np.abs(along[first] - along[second]) > 2 * norm(positions[:, first] - positions[:, second])
        yield np.array([first[far], second[far]])
