"""Adds vertices where a mesh is too coarse to show its flow. The shape stays exactly as it is.

It works on the cells as they are given. Where those have doubled vertices, as along the seams of a
texture, the new ones are doubled too, and no triangle comes to span the seam.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from ...arrays import Floats, Indices, Mask, dot, mask_of
from ...remesh.flips import flip_in_planes
from ...remesh.splits import bisected
from ..geometry import Surface
from ..topology import Topology

LONG = 1.5  # wanted lengths; the halves of such an edge are as much too short
# A mesh is left as it is unless this share of its area lies in cells of this many wanted lengths.
COARSE_SHARE, COARSE = 0.02, 3.0
MOST_ROUNDS = 30  # a round halves the longest edges
BUNDLE = 0.25  # of their length: edges whose middles are this close get one vertex between them
THINNED_ROUNDS = 12  # then bundles that no flip has opened are cut edge by edge
FLIP_BUDGET = 200_000  # cells times rounds: a fan of slivers opens by only a few a round
MOST_ADDED = 150_000  # vertices; a bundle of hairs would ask for millions


class Refined(NamedTuple):
    surface: Surface  # the new vertices follow the given ones
    weights: csr_array  # (K', K): each vertex as a mean of given ones
    origins: Indices  # (J',): the given cell that each one lies in, or beside in the same plane

    @classmethod
    def not_at_all(cls, surface: Surface) -> "Refined":
        topology = surface.topology
        return cls(surface, eye_array(topology.vertex_count, format="csr"), np.arange(topology.cell_count))

    def bisected(self, chosen: Mask) -> "Refined":
        """With a vertex in the middle of each chosen edge."""
        (surface, weights, origins), topology = self, self.surface.topology
        count, (first, second) = topology.vertex_count, topology.edges[:, chosen]
        cells, parents = bisected(surface, np.where(chosen, count + np.cumsum(chosen) - 1, -1)[topology.side_edges])
        middles = 0.5 * (surface.positions[:, first] + surface.positions[:, second])
        return Refined(
            Surface(Topology(cells, count + len(first)), np.hstack([surface.positions, middles])),
            vstack([weights, 0.5 * (weights[first] + weights[second])], "csr"),
            origins[parents],
        )

    def without_chords(self) -> "Refined":
        """No edge then runs from rim to rim, so another surface on the same rim cannot share one."""
        return self.bisected(self.surface.topology.chords)


def is_coarse(surface: Surface, lengths: Floats) -> bool:
    coarse = surface.squared_sides.max(axis=0) > (COARSE * surface.at_corners(lengths).min(axis=0)) ** 2
    return bool(surface.measures[coarse].sum() > COARSE_SHARE * surface.measures.sum())


def refined(surface: Surface, lengths: Floats, marked: Mask, patches: Indices, *, whole_rim: bool = False) -> Refined:
    """Bisect the edges that are longer than the `lengths` (K,) want. With `whole_rim`, the rim is not cut.

    No edge is flipped between two `marked` vertices, or between cells that differ in their label of `patches`.
    """
    mesh = Refined.not_at_all(surface)
    for round_number in range(MOST_ROUNDS):
        if surface.dimension == 3:
            mesh = mesh._replace(surface=_flipped(mesh, lengths, marked, patches[mesh.origins]))
        topology = mesh.surface.topology
        chosen = _long(mesh.surface, lengths) & ~(topology.rim_edges & whole_rim)
        if not chosen.any() or len(lengths) > surface.topology.vertex_count + MOST_ADDED:
            break
        if surface.dimension == 3 and round_number < THINNED_ROUNDS:
            chosen &= ~_crowded(mesh.surface, chosen & _flippable(mesh.surface, marked, patches[mesh.origins]))
        mesh, ends = mesh.bisected(chosen), topology.edges[:, chosen]
        lengths, marked = np.append(lengths, lengths[ends].min(axis=0)), np.append(marked, marked[ends].all(axis=0))
    return mesh


def _long(surface: Surface, lengths: Floats) -> Mask:
    return surface.edge_lengths > LONG * lengths[surface.topology.edges].min(axis=0)


def _flippable(surface: Surface, marked: Mask, patches: Indices) -> Mask:
    topology = surface.topology
    first, second = topology.edge_sides % topology.cell_count
    return topology.regular_edges & (patches[first] == patches[second]) & ~marked[topology.edges].all(axis=0)


def _crowded(surface: Surface, chosen: Mask) -> Mask:
    """Of the `chosen` edges in a plane, all but one of each bundle. Flips will take the others away."""
    topology = surface.topology
    first, second = topology.edge_sides % topology.cell_count
    edges = np.flatnonzero(chosen & (dot(surface.cell_normals[:, first], surface.cell_normals[:, second]) > 1 - 1e-9))
    octaves = np.floor(np.log2(surface.edge_lengths[edges]))
    boxes = np.floor(surface.positions[:, topology.edges[:, edges]].mean(axis=1) / (BUNDLE * 2**octaves))
    firsts = np.unique(
        np.vstack([boxes, octaves, np.rint(2 * surface.cell_normals[:, first[edges]])]), return_index=True, axis=1
    )[1]
    return mask_of(np.delete(edges, firsts), len(chosen))


def _flipped(mesh: Refined, lengths: Floats, marked: Mask, patches: Indices) -> Surface:
    """Without flips, slivers would breed more slivers. Cells that are small enough as given are left alone."""
    surface, given_count = mesh.surface, mesh.weights.shape[1]
    for _ in range(max(3, FLIP_BUDGET // (surface.topology.cell_count + 2_000))):
        topology = surface.topology
        touched = (_long(surface, lengths)[topology.side_edges] | (topology.cells >= given_count)).any(axis=0)
        allowed = _flippable(surface, marked, patches) & touched[topology.edge_sides % topology.cell_count].all(axis=0)
        last, surface = surface, flip_in_planes(surface, allowed)
        if surface is last:
            break
    return surface
