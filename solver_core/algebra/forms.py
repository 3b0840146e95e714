"""The bilinear forms of piecewise linear elements, integrated exactly.

A form is kept as its entries in the order of a `Pattern`, so adding forms is adding arrays.
"""

from collections.abc import Iterable
from copy import copy
from functools import cached_property
from weakref import WeakKeyDictionary, proxy

import numpy as np
from scipy.sparse import csr_array, diags_array

from ..arrays import Floats, Indices, sum_by
from ..mesh.geometry import Surface
from ..mesh.topology import Topology
from . import forms_loops

STIFFEST = 1e3  # spring, against the 0.6 of a regular mesh; only slivers have more


class Pattern:
    """Where a form on a topology can be other than zero: at each vertex, and both ways along each edge."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        count, edges = topology.vertex_count, topology.edges
        rows, columns = (np.concatenate([np.arange(count), *ends], dtype=np.int32) for ends in (edges, edges[::-1]))
        self._template = template = csr_array((np.ones(len(rows)), (rows, columns)), (count, count))
        self.rows, self.columns = (
            np.repeat(np.arange(count), np.diff(template.indptr)),
            template.indices.astype(np.intp),
        )

    @cached_property
    def corner_places(self) -> Indices:
        """(d, d, J): the entry in the row of each corner of a cell and the column of each."""
        return forms_loops.corner_places(self.topology.cells, self._template.indptr, self._template.indices)

    @cached_property
    def corner_columns(self) -> Indices:
        """(d, d, J): the columns of those entries."""
        return self._template.indices[self.corner_places]

    def matrix(self, entries: Floats) -> csr_array:
        matrix = copy(self._template)  # far cheaper than the constructor's checks
        matrix.data = entries
        return matrix

    def times(self, entries: Floats, values: Floats) -> Floats:
        """The form applied to numbers (K,), or to each component of vectors (d, K)."""
        rows, own = np.ascontiguousarray(values, float).reshape(-1, values.shape[-1]), self._template
        return forms_loops.products(own.indptr, own.indices, entries, rows).reshape(values.shape)

    def least_squares(self, terms: Iterable[tuple[Floats, Floats]], directions: Floats) -> tuple[Floats, csr_array]:
        """The gradient (d, K) of ½Σr², and Gauss and Newton's matrix for displacements along the `directions`.

        Each of the `terms` is a residual for each vertex, and their Jacobian (d, N) on the pattern.
        """
        (square, pairs), own, directions = self._square, self._template, np.ascontiguousarray(directions)
        gradient, matrix = np.zeros(directions.shape), copy(square)
        matrix.data = np.zeros(square.nnz)
        for residuals, jacobian in terms:
            forms_loops.add_squares(
                own.indptr, own.indices, pairs, residuals, jacobian, directions, gradient, matrix.data
            )
        return gradient, matrix

    @cached_property
    def _square(self) -> tuple[csr_array, Indices]:
        own, square = self._template, self._template @ self._template
        square.sort_indices()
        return square, forms_loops.pair_places(own.indptr, own.indices, square.indptr, square.indices)

    def diagonal(self, vertex_values: Floats) -> Floats:
        return np.where(self.rows == self.columns, vertex_values[self.rows], 0.0)


_PATTERNS = WeakKeyDictionary[Topology, Pattern]()


def pattern_of(topology: Topology) -> Pattern:
    """It is made once, and lasts as long as the topology."""
    if topology not in _PATTERNS:
        _PATTERNS[topology] = Pattern(proxy(topology))
    return _PATTERNS[topology]


def stiffness(pattern: Pattern, surface: Surface, cell_factors: Floats | None = None) -> Floats:
    """(∇ₛu, ∇ₛv), or with a factor that is constant on each cell."""
    weights = surface.side_weights if cell_factors is None else surface.side_weights * cell_factors
    return forms_loops.stiffness(pattern.corner_places, len(pattern.rows), weights)


def mass(pattern: Pattern, weighted_measures: Floats) -> Floats:
    """(w u, v), given the measure of each cell times the constant w on it."""
    return forms_loops.mass(pattern.corner_places, len(pattern.rows), weighted_measures)


def product_mass(pattern: Pattern, surface: Surface, first: Floats, second: Floats, constant: Floats) -> Floats:
    """((a b + c) u, v) for piecewise linear a and b, and a c that is constant on each cell."""
    places, cells = pattern.corner_places, surface.topology.cells
    return forms_loops.product_mass(places, len(pattern.rows), cells, surface.measures, first, second, constant)


def convection(pattern: Pattern, surface: Surface, velocity: Floats) -> Floats:
    """The antisymmetric term (η·∇ₛu, v) - (η·∇ₛv, u) for a piecewise linear velocity η."""
    places, cells, velocity = pattern.corner_places, surface.topology.cells, np.ascontiguousarray(velocity)
    return forms_loops.convection(places, len(pattern.rows), cells, surface.positions, surface.side_weights, velocity)


def spring_weights(surface: Surface) -> Floats:
    """(E,): the stiffness along each edge, kept positive, so that a vertex at rest lies among its neighbours."""
    topology = surface.topology
    weights = sum_by(topology.side_edges, surface.side_weights, topology.edges.shape[1])
    return weights.clip(1 / STIFFEST, STIFFEST)


def laplacian(edges: Indices, weights: Floats, count: int) -> csr_array:
    links = csr_array((np.tile(weights, 2), (edges.ravel(), edges[::-1].ravel())), (count, count))
    return (diags_array(links @ np.ones(count)) - links).tocsr()
