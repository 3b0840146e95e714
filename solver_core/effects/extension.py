"""Continues values from the rims over the caps, as harmonic functions.

The weights are never formed: there would be one for each vertex of a cap and each of its rim.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ..algebra import forms
from ..algebra.factors import definite_inverse
from ..arrays import TINY, Floats, Indices, Mask, mask_of
from ..mesh.geometry import Surface

DAMPING = 2e-3  # of the squared distance: a rim that is all but straight tells nothing of the way across it


@dataclass(frozen=True)
class Extension:
    """Each new element as a copy of an old one, or as a vertex of a cap. It can stand in for a `Blend`."""

    copies: Indices  # (n,): the nearest old element
    places: Indices  # (n,): the vertex of the caps, or -1 for a copy
    sources: Indices  # (r,): the old elements on the rims
    solve: Callable[[Floats], Floats]  # from their values (r, m) to those of the caps' vertices

    @classmethod
    def over(cls, caps: Surface, rim: Indices, sources: Indices, plane: Floats | None = None) -> "Extension":
        """The vertices `rim` have the values of `sources`. Every part must have some of them.

        Where they bound only a part of it, a linear fit in the coordinates `plane` (K, 2) carries the values on.
        """
        edges, count = caps.topology.edges, caps.topology.vertex_count
        inner, old = ~mask_of(rim, count), np.empty(count, np.intp)
        rows = forms.laplacian(edges, forms.spring_weights(caps), count)[inner]
        inverse, coupling, old[rim] = definite_inverse(rows[:, inner]), -rows[:, rim], sources

        def harmonic(values: Floats) -> Floats:
            result = np.empty((count, values.shape[1]))
            result[rim], result[inner] = values, inverse((coupling @ values).T).T
            return result

        nearest = old[nearest_nodes(edges, caps.edge_lengths, rim, count)]
        solve = harmonic if plane is None else _extrapolating(harmonic, plane[rim], plane)
        return cls(nearest, np.where(inner, np.arange(count), -1), sources, solve)

    def means(self, values: Floats) -> Floats:
        result, mixed = values[self.copies].astype(float), self.mixed()
        if mixed.any() and values.size:
            solved = self.solve(values[self.sources].reshape(len(self.sources), -1).astype(float))
            result[mixed] = solved[self.places[mixed]].reshape(-1, *values.shape[1:])
        return result

    def nearest(self) -> Indices:
        return self.copies

    def mixed(self) -> Mask:
        return self.places >= 0

    def rows(self, chosen: Indices) -> "Extension":
        return replace(self, copies=self.copies[chosen], places=self.places[chosen])

    def renumbered(self, number: Callable[[Indices], Indices]) -> "Extension":
        return replace(self, copies=number(self.copies), sources=number(self.sources))

    def after_copies(self, count: int) -> "Extension":
        """The old elements as they are, and then these."""
        places = np.append(np.full(count, -1), self.places)
        return replace(self, copies=np.append(np.arange(count), self.copies), places=places)


def nearest_nodes(links: Indices, lengths: Floats, sources: Indices, count: int) -> Indices:
    """For each node of the graph of `links` (2, n), the one of the `sources` that the shortest path leads to."""
    graph = csr_array((lengths + TINY, tuple(links.astype(np.int32))), (count, count))
    return dijkstra(graph, directed=False, indices=sources, min_only=True, return_predecessors=True)[2].astype(np.intp)


def _extrapolating(harmonic: Callable[[Floats], Floats], sources: Floats, places: Floats) -> Callable[[Floats], Floats]:
    """Moving least squares with the harmonic weights, which reaches `places` (K, 2) beyond its `sources` (r, 2)."""

    def covariances(values: Floats, means: Floats) -> Floats:
        """(K, 2, m): with the coordinates."""
        products = harmonic((sources[:, :, None] * values[:, None]).reshape(len(sources), -1))
        return products.reshape(len(places), 2, -1) - centres[:, :, None] * means[:, None]

    centres = harmonic(sources)
    reach = places - centres
    damping = DAMPING * (reach**2).sum(axis=1) + 1e-12 * np.ptp(sources, axis=0).max() ** 2
    slopes = np.linalg.solve(covariances(sources, centres) + damping[:, None, None] * np.eye(2), reach[..., None])

    def solve(values: Floats) -> Floats:
        means = harmonic(values)
        return means + (slopes * covariances(values, means)).sum(axis=1)

    return solve
