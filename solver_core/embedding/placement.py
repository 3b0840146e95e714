"""Where the vertices of a mesh begin on a proxy that is not made of them.

The cells that can be seen cover the proxy. The others, in a tunnel or within another part, are hidden: their
vertices are interpolated between the rest, and so stay inside.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..algebra.factors import definite_inverse
from ..algebra.forms import laplacian, spring_weights
from ..arrays import TINY, Floats, Indices, Mask, components, dot, largest_by, mask_of, norm, unit
from ..mesh.geometry import Surface
from ..mesh.pieces import piece
from ..mesh.surface_points import SurfacePoints, walk
from ..mesh.topology import Topology, times
from .seams import borders, sealed

KEPT_HEIGHT, TALLEST = 0.15, 0.025  # an ornament stays as a relief: of its own height, and of the proxy's radius
LAYERS = 0.15  # offsets between the largest part and the smallest, so that a belt stays over a coat
SPREAD = 0.6  # the least length of the mean normal at a covering cell's corners; a slot's wall spans front and back


class Placement(NamedTuple):
    points: SurfacePoints  # of each vertex
    heights: Floats  # (K,): that it keeps over the surface
    widths: Floats  # (K,): of the detail that it belongs to, which tells how fast its offset fades
    hidden: Mask  # (K,): the vertices that are interpolated instead
    covering: Mask  # (J,): the cells that lie in the surface

    @classmethod
    def at_vertices(cls, surface: Surface, vertices: Indices, cell_count: int) -> "Placement":
        points, count = SurfacePoints.at_vertices(surface.topology, vertices), len(vertices)
        return cls(points, np.zeros(count), np.ones(count), np.zeros(count, bool), np.ones(cell_count, bool))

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
            self._pulls, self._inverse = -rows[:, ~inner], definite_inverse(rows[:, inner])
            self._known = old[~inner]

    def of(self, values: Floats) -> Floats:
        """(3, n), from vectors (3, K)."""
        return self._inverse(times(self._pulls, values[:, self._known])) if len(self.unknown) else values[:, :0]


def hidden_vertices(topology: Topology, anchored: Mask) -> Mask:
    """All others but one of each part that has none. Such a part gathers under that one."""
    lost = topology.over_parts(1.0 * anchored) == 0
    return ~(anchored | mask_of(np.unique(topology.parts, return_index=True)[1][lost], len(anchored)))


def projected(mesh: Surface, proxy: Surface, offset: float, seen: Mask, ornaments: Mask) -> Placement:
    """The proxy lies `offset` above the `seen` vertices. The `ornaments` stand on it, or hover over it."""
    topology, tree = mesh.topology, _tree(proxy.cell_centres)
    width, sizes = max(offset, float(np.median(proxy.spacing))), 0.5 * np.sqrt(mesh.part_areas)[topology.parts]
    targets = mesh.positions + _drops(mesh, tree, ornaments, width)
    # Which side of a thin wall a vertex takes is told by its normal. An ornament takes one side as a whole.
    nudges = 0.5 * offset * mesh.angle_normals
    if ornaments.any():
        places, normals = _frames(proxy, _nearest(proxy, tree, targets, targets))
        ups = topology.over_parts(normals * dot(targets - places, normals).clip(0))
        nudges = np.where(ornaments, sizes * unit(ups)[:, topology.parts], nudges)
    points, covering = _nearest(proxy, tree, targets, targets + nudges), np.zeros(topology.cell_count, bool)
    if offset > 0:
        points, covering = _covered(mesh, proxy, tree, points, seen, ornaments, width)

    anchored, (places, normals) = ornaments | mask_of(topology.cells[:, covering], len(seen)), _frames(proxy, points)
    heights = np.where(anchored, LAYERS * offset * _smallness(mesh)[topology.parts], -0.5 * width)
    heights = np.where(ornaments, _relief(topology, dot(targets - places, normals), proxy), heights)
    points, heights = sealed(topology, proxy, points, covering, borders(topology, covering), heights, width)
    widths = np.maximum(np.maximum(sizes, norm(targets - mesh.positions)) * ornaments, width)
    return Placement(points, heights, widths, hidden_vertices(topology, anchored), covering)


def _covered(
    mesh: Surface, proxy: Surface, tree: cKDTree, points: SurfacePoints, seen: Mask, ornaments: Mask, width: float
) -> tuple[SurfacePoints, Mask]:
    """Which cells cover the proxy, and the points with those of the pockets."""
    topology = mesh.topology

    def judged(near: Mask) -> tuple[Mask, Floats, Floats]:
        """Which cells lie on the proxy in one piece, with the areas of their images, and how those face."""
        image = Surface(topology, places)
        whole = norm(image.at_corners(normals).mean(axis=1)) > SPREAD
        return near[topology.cells].all(axis=0) & whole, image.measures, image.facing(normals)

    places, normals = _frames(proxy, points)
    whole, _, facing = judged(seen & ~ornaments)
    covering = whole & (facing > 0) & (mesh.facing(normals) > 0)
    hidden = hidden_vertices(topology, ornaments | mask_of(topology.cells[:, covering], len(seen)))

    # The floor of a pocket, once it is stretched between its rim, lies close under the proxy, and can cover it.
    stretched = places
    stretched[:, hidden] = Harmonic(mesh, hidden).of(places)
    points = points.replaced(hidden, _nearest(proxy, tree, stretched[:, hidden], stretched[:, hidden]))
    places, normals = _frames(proxy, points)
    whole, areas, facing = judged(norm(stretched - places) < width)
    whole &= np.isin(topology.cell_parts, topology.cell_parts[covering])
    covering |= whole & (facing > 0)

    # So can a small patch that is only folded, as smoothing will open it. Between two spheres any patch can.
    if topology.part_count == 1 and topology.regular_edges.all() and topology.handles == proxy.topology.handles == 0:
        return points, np.ones_like(covering)
    rest = topology.cells[:, ~covering]
    patches = components(rest[:-1], rest[1:], len(seen))[rest[0]]
    sound = np.bincount(patches, ~whole[~covering]) == 0
    sound &= np.bincount(patches, (areas * facing)[~covering]) > -np.pi * width**2
    covering[~covering] = sound[patches]
    return points, covering


def _nearest(proxy: Surface, tree: cKDTree, places: Floats, starts: Floats) -> SurfacePoints:
    """Where the places project, as found from the cells nearest to the `starts`."""
    return walk(proxy, places, tree.query(starts.T, eps=0.5)[1])


def _frames(proxy: Surface, points: SurfacePoints) -> tuple[Floats, Floats]:
    """Their places, and the normals there."""
    both = points.interpolated(proxy.topology, np.vstack([proxy.positions, proxy.vertex_normals]))
    return both[:3], unit(both[3:])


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
    """(parts,): from 0 for the largest to 1 for the smallest. No two are equal, as a renderer would mix them."""
    ranks = np.argsort(np.argsort(-np.log(mesh.part_areas).round(3), kind="stable"))
    return ranks / max(ranks.max(), 1)
