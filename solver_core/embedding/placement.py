"""Where the vertices of a mesh begin on a proxy that is not made of them.

The cells that can be seen cover the proxy. The others, in a tunnel or within another part, are hidden: their
vertices are interpolated between the rest, and so stay inside.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..algebra.factors import definite_inverse
from ..algebra.forms import laplacian, spring_weights
from ..arrays import TINY, Floats, Indices, Mask, components, dot, largest_by, mask_of, norm, tangential_part, unit
from ..mesh.bvh import BVH
from ..mesh.geometry import Surface
from ..mesh.pieces import piece
from ..mesh.surface_points import SurfacePoints, walk
from ..mesh.topology import Topology, times

KEPT_HEIGHT, TALLEST = 0.15, 0.025  # an ornament stays as a relief: of its own height, and of the proxy's radius
LAYERS = 0.15  # offsets between the largest part and the smallest, so that a belt stays over a coat
CLOSE = 1.0  # offsets under the proxy, within which the floor of a pocket rises to it
FACING = 0.2  # the least cosine between a covering cell's normal and the proxy's
TORN = 2.5  # times its length, and as many offsets: the ends of such an edge lie on different limbs
OPENING = 0.01  # of a closed hole's width, which leaves its cells their normals


class Placement(NamedTuple):
    points: SurfacePoints  # of each vertex
    heights: Floats  # (K,): that it keeps over the surface
    hidden: Mask  # (K,): the vertices that are interpolated instead
    covering: Mask  # (J,): the cells that lie in the surface

    @classmethod
    def at_vertices(cls, surface: Surface, vertices: Indices, cell_count: int) -> "Placement":
        points, count = SurfacePoints.at_vertices(surface.topology, vertices), len(vertices)
        return cls(points, np.zeros(count), np.zeros(count, bool), np.ones(cell_count, bool))

    @classmethod
    def joined(cls, placements: list["Placement"]) -> "Placement":
        points, *rest = zip(*placements, strict=True)
        return cls(SurfacePoints(*map(np.hstack, zip(*points, strict=True))), *map(np.hstack, rest))


class Harmonic:
    """Interpolates values at the `unknown` vertices of a mesh from those at the others."""

    def __init__(self, mesh: Surface, unknown: Mask) -> None:
        self.unknown = np.flatnonzero(unknown)
        if unknown.any():
            near = unknown[mesh.topology.cells].any(axis=0)
            patch, old = piece(mesh, near)
            inner = unknown[old]
            rows = laplacian(patch.topology.edges, spring_weights(patch), len(inner))[inner]
            self._pulls, self._inverse = -rows[:, ~inner], definite_inverse(rows[:, inner], often=True)
            self._known = old[~inner]

    def of(self, values: Floats) -> Floats:
        """(3, n), from vectors (3, K)."""
        return self._inverse(times(self._pulls, values[:, self._known])) if len(self.unknown) else values[:, :0]


def hidden_vertices(topology: Topology, anchored: Mask) -> Mask:
    """All others but one of each part that has none. Such a part gathers under that one."""
    lost = topology.over_parts(1.0 * anchored) == 0
    return ~(anchored | mask_of(np.unique(topology.parts, return_index=True)[1][lost], len(anchored)))


def borders(topology: Topology, covering: Mask) -> Mask:
    """(K,): the vertices between covering cells and others."""
    count = topology.vertex_count
    return mask_of(topology.cells[:, covering], count) & mask_of(topology.cells[:, ~covering], count)


def projected(mesh: Surface, proxy: Surface, offset: float, seen: Mask, ornaments: Mask) -> Placement:
    """The proxy lies `offset` above the `seen` vertices. The `ornaments` stand on it, or hover over it."""
    topology, tree = mesh.topology, _tree(proxy.cell_centres)
    width = max(offset, float(np.median(proxy.spacing)))

    def nearest(places: Floats, nudges: Floats | float = 0.0) -> SurfacePoints:
        return walk(proxy, places, tree.query((places + nudges).T, eps=0.3)[1])

    def frames(points: SurfacePoints) -> tuple[Floats, Floats]:
        return points.interpolated(proxy.topology, proxy.positions), unit(
            points.interpolated(proxy.topology, proxy.vertex_normals)
        )

    def judged(source: Floats, near: Mask) -> tuple[Mask, Floats, Floats]:
        """Which cells lie in one piece on the proxy, with the areas of their images, and how those face."""
        feet, normals = frames(points)
        image, before = Surface(topology, feet), np.sqrt(Surface(topology, source).squared_sides)
        whole = (np.sqrt(image.squared_sides) < TORN * (before + width)).all(axis=0)
        whole &= norm(image.at_corners(normals).mean(axis=1)) > 0.6
        return (near & ~ornaments)[topology.cells].all(axis=0) & whole, image.measures, image.facing(normals)

    targets = mesh.positions + _drops(mesh, tree, ornaments, width)
    points = nearest(targets, 0.5 * offset * mesh.angle_normals * ~ornaments)
    whole, _, facing = judged(mesh.positions, seen)
    covering = whole & (facing > FACING) & (mesh.facing(frames(points)[1]) > 0)
    hidden = hidden_vertices(topology, ornaments | mask_of(topology.cells[:, covering], len(seen)))

    # The floor of a pocket, once it is stretched between its rim, lies close under the proxy, and can cover it.
    stretched = frames(points)[0]
    stretched[:, hidden] = Harmonic(mesh, hidden).of(stretched)
    points = points.replaced(hidden, nearest(stretched[:, hidden]))
    whole, areas, facing = judged(stretched, norm(stretched - frames(points)[0]) < CLOSE * width)
    whole &= np.isin(topology.cell_parts, topology.cell_parts[covering])
    covering |= whole & (facing > FACING)
    # So can a patch that is only folded, as smoothing will open it.
    rest = topology.cells[:, ~covering]
    patches = components(rest[:-1], rest[1:], len(seen))[rest[0]]
    sound = np.bincount(patches, ~whole[~covering]) == 0
    sound &= np.bincount(patches, (areas * facing)[~covering]) > -2 * width**2
    covering[~covering] = sound[patches]
    anchored = ornaments | mask_of(topology.cells[:, covering], len(seen))
    points = _sealed(topology, proxy, points, covering, width)

    feet, normals = frames(points)
    heights = np.where(anchored, LAYERS * offset * _smallness(mesh)[topology.parts], -0.5 * width)
    heights = np.where(ornaments, _relief(topology, dot(targets - feet, normals), proxy), heights)
    return Placement(points, heights, hidden_vertices(topology, anchored), covering)


def _sealed(topology: Topology, proxy: Surface, points: SurfacePoints, covering: Mask, width: float) -> SurfacePoints:
    """With the borders of the covering cells at the medial axis of what they leave bare, so that the gaps close."""
    border = borders(topology, covering)
    if not border.any():
        return points
    cells, feet = topology.cells[:, covering], points.interpolated(proxy.topology, proxy.positions)
    tree, samples = BVH(feet, cells), np.hstack([proxy.positions, proxy.cell_centres])
    gaps = tree.points(tree.closest_points(samples)) - samples
    radii = norm(tangential_part(gaps, np.hstack([proxy.vertex_normals, proxy.cell_normals])))
    bare = radii > 0.7 * norm(gaps)
    if not bare.any():
        return points
    # Of the empty balls, each vertex takes the one that it is deepest in once all have grown: a power diagram.
    samples, powers = samples[:, bare], 2 * norm(gaps[:, bare]) ** 2
    outward = unit(Surface(Topology(cells, len(border)), feet).area_gradient[:, border])
    lifted = _tree(np.vstack([samples, np.sqrt(powers.max() - powers)]))
    chosen = lifted.query(np.vstack([feet[:, border] + 0.5 * width * outward, np.zeros(border.sum())]).T)[1]
    ways = samples[:, chosen] - feet[:, border]
    ways *= (1 - OPENING) * (dot(ways, ways) < powers[chosen] + 0.5 * width**2)
    feet[:, border] += ways
    # Two parts overlap, as their borders would never fit.
    beyond = 0.7 * width * outward
    met = tree.at(feet).closest_points(feet[:, border] + beyond).cells
    beyond *= topology.parts[cells[0, met]] != topology.parts[border]
    return points.replaced(border, walk(proxy, feet[:, border] + beyond, points.cells[border]))


def _tree(points: Floats) -> cKDTree:
    return cKDTree(points.T, balanced_tree=False, compact_nodes=False)


def _drops(mesh: Surface, tree: cKDTree, ornaments: Mask, width: float) -> Floats:
    """(3, K): what takes each hovering part down to the proxy."""
    parts, drops = mesh.topology.parts, np.zeros((3, mesh.topology.part_count))
    chosen = np.flatnonzero(ornaments)
    distances, cells = tree.query(mesh.positions[:, chosen].T)
    order = np.argsort(-distances)  # the nearest is written last
    shares = np.maximum(1 - width / (distances + TINY), 0)
    drops[:, parts[chosen[order]]] = ((tree.data[cells].T - mesh.positions[:, chosen]) * shares)[:, order]
    return drops[:, parts]


def _relief(topology: Topology, heights: Floats, proxy: Surface) -> Floats:
    tallest = largest_by(topology.parts, heights, topology.part_count).clip(TINY)
    return heights * np.minimum(KEPT_HEIGHT, TALLEST * proxy.part_radii.max() / tallest)[topology.parts]


def _smallness(mesh: Surface) -> Floats:
    """(parts,): from 0 for the largest to 1 for the smallest."""
    ranks = np.unique(-np.log(mesh.part_areas).round(3), return_inverse=True)[1]
    return ranks / max(ranks.max(), 1)
