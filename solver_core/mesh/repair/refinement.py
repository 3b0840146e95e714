"""Adds vertices where a mesh is too coarse to show its flow. The shape stays exactly as it is.

It works on the cells as they are given. Where those have doubled vertices, as along the seams of a
texture, the new ones are doubled too, and no triangle comes to span the seam.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from ...arrays import Floats, Indices, Mask
from ..editing import Polyline, Triangles, editable, surface_of
from ..geometry import Surface

# A mesh is left as it is unless this share of its area lies in cells of this many wanted lengths.
COARSE_SHARE, COARSE = 0.02, 3.0
MOST_ADDED = 150_000  # vertices; a bundle of hairs would ask for millions


class Refined(NamedTuple):
    surface: Surface  # the new vertices follow the given ones
    weights: csr_array  # (K', K): each vertex as a mean of given ones
    origins: Indices  # (J',): the given cell that each one lies in, or beside in the same plane

    @classmethod
    def not_at_all(cls, surface: Surface) -> "Refined":
        topology = surface.topology
        return cls(surface, eye_array(topology.vertex_count, format="csr"), np.arange(topology.cell_count))

    def without_chords(self) -> "Refined":
        """No edge then runs from rim to rim, so another surface on the same rim cannot share one."""
        count = self.surface.topology.vertex_count
        mesh = editable(self.surface, np.ones(count), np.zeros(count, bool), exact=True)
        assert isinstance(mesh, Triangles)
        mesh.split_chords()
        return self._followed_by(mesh, [count, mesh.vertex_count])

    def _followed_by(self, mesh: Polyline | Triangles, counts: list[int]) -> "Refined":
        """`counts` are those of the vertices, at first and after each round of splits."""
        (parents, origins), weights = mesh.ancestry(), self.weights
        for first, last in pairwise(counts):
            ends, rows = parents[:, first:last].T.ravel(), np.arange(0, 2 * (last - first) + 1, 2)
            means = csr_array((np.full(len(ends), 0.5), ends, rows), (last - first, first))
            weights = vstack([weights, means @ weights], "csr")
        weights.sort_indices()
        return Refined(surface_of(mesh), weights, self.origins[origins])


def is_coarse(surface: Surface, lengths: Floats) -> bool:
    """A triangle is judged by its middle side, as its longest may be only the diagonal of a quad."""
    coarse = np.median(surface.squared_sides, axis=0) > (COARSE * surface.at_corners(lengths).min(axis=0)) ** 2
    return bool(surface.measures[coarse].sum() > COARSE_SHARE * surface.measures.sum())


def refined(surface: Surface, lengths: Floats, marked: Mask, patches: Indices, *, whole_rim: bool = False) -> Refined:
    """Bisect the edges that are longer than the `lengths` (K,) want. With `whole_rim`, the rim is not cut.

    Edges within a plane are flipped, or slivers would breed more slivers. But none is between two `marked` vertices,
    or between cells that differ in their label of `patches`.
    """
    mesh = editable(surface, lengths, marked, exact=True, patches=patches)
    mesh.flip_edges()
    counts = [mesh.vertex_count]
    while counts[-1] <= counts[0] + MOST_ADDED and mesh.split_long_edges(not whole_rim):
        counts.append(mesh.vertex_count)
    return Refined.not_at_all(surface)._followed_by(mesh, counts)
