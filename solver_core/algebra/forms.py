"""The bilinear forms of piecewise linear elements, integrated exactly.

A form is kept as its entries in the order of a `Pattern`, so adding forms is adding arrays.
"""

from collections import Counter
from copy import copy
from functools import cache, cached_property
from itertools import product
from math import factorial, prod
from weakref import WeakKeyDictionary, proxy

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array

from ..arrays import Floats, Indices, cross, dot, sum_by
from ..mesh.geometry import Surface
from ..mesh.topology import SIDE_ENDS, Topology, gathering

STIFFEST = 1e3  # spring, against the 0.6 of a regular mesh; only slivers have more


class Pattern:
    """Where a form on a topology can be other than zero: at each vertex, and both ways along each edge."""

    def __init__(self, topology: Topology) -> None:
        self.topology = topology
        count, edges = topology.vertex_count, topology.edges
        vertices, edge_numbers = np.arange(count), count + np.arange(edges.shape[1])
        rows, columns = np.concatenate([vertices, *edges]), np.concatenate([vertices, *edges[::-1]])
        self._template = csr_array((np.arange(len(rows)), (rows, columns)), (count, count))
        order = self._template.data
        self.rows, self.columns = rows[order], columns[order]
        self._places = np.concatenate([vertices, edge_numbers, edge_numbers])[order]
        self._directions = np.repeat([0.0, 1.0, -1.0], [count, edges.shape[1], edges.shape[1]])[order]
        self._place_count = count + edges.shape[1]
        self._diagonal = np.flatnonzero(order < count)

    @cached_property
    def corner_places(self) -> Indices:
        """(d, d, J): the entry in the row of each corner of a cell and the column of each."""
        cells, count = self.topology.cells, self.topology.vertex_count
        return np.searchsorted(self.rows * count + self.columns, cells[:, None] * count + cells)

    def matrix(self, entries: Floats) -> csr_array:
        matrix = copy(self._template)  # far cheaper than the constructor's checks
        matrix.data = entries
        return matrix

    def diagonal(self, vertex_values: Floats) -> Floats:
        entries = np.zeros(len(self.rows))
        entries[self._diagonal] = vertex_values
        return entries

    def symmetric(self, values: Floats) -> Floats:
        """Assemble the cells' values (d + sides, J): those on the diagonal, then those along their sides."""
        return (self._from_values @ values.ravel()).take(self._places, mode="clip")

    def like_mass(self, cell_values: Floats) -> Floats:
        """Assemble one value a cell, which counts twice on the diagonal."""
        return (self._from_cells @ cell_values).take(self._places, mode="clip")

    def antisymmetric(self, along_sides: Floats) -> Floats:
        """Assemble the values in the row of each side's start and the column of its end."""
        values = sum_by(
            self._cell_places[self.topology.dimension :], along_sides * self._side_directions, self._place_count
        )
        return values.take(self._places, mode="clip") * self._directions

    @cached_property
    def _cell_places(self) -> Indices:
        topology = self.topology
        return np.vstack([topology.cells, topology.vertex_count + topology.side_edges])

    @cached_property
    def _from_values(self) -> csc_array:
        return gathering(self._cell_places.reshape(1, -1), self._place_count)

    @cached_property
    def _from_cells(self) -> csc_array:
        return gathering(np.vstack([self.topology.cells, self._cell_places]), self._place_count)

    @cached_property
    def _side_directions(self) -> Floats:
        topology = self.topology
        return np.where(topology.side_starts == topology.edges[0][topology.side_edges], 1.0, -1.0)


_PATTERNS = WeakKeyDictionary[Topology, Pattern]()


def pattern_of(topology: Topology) -> Pattern:
    """It is made once, and lasts as long as the topology."""
    if topology not in _PATTERNS:
        _PATTERNS[topology] = Pattern(proxy(topology))
    return _PATTERNS[topology]


def stiffness(pattern: Pattern, surface: Surface, cell_factors: Floats | None = None) -> Floats:
    """(∇ₛu, ∇ₛv), or with a factor that is constant on each cell."""
    weights = surface.side_weights if cell_factors is None else surface.side_weights * cell_factors
    at_corners = np.repeat(weights, 2, axis=0) if surface.dimension == 2 else weights.sum(axis=0) - weights
    return pattern.symmetric(np.vstack([at_corners, -weights]))


def mass(pattern: Pattern, weighted_measures: Floats) -> Floats:
    """(w u, v), given the measure of each cell times the constant w on it."""
    corners = pattern.topology.dimension
    return pattern.like_mass(weighted_measures / (corners * (corners + 1)))


def product_mass(pattern: Pattern, surface: Surface, first: Floats, second: Floats, constant: Floats) -> Floats:
    """((a b + c) u, v) for piecewise linear a and b, and a c that is constant on each cell."""
    corners = surface.dimension
    products = (surface.at_corners(first) * surface.measures)[:, None] * surface.at_corners(second)
    products += constant * surface.measures
    values = _quartic_moments(corners) @ products.reshape(corners**2, -1)
    return pattern.symmetric(values)


def convection(pattern: Pattern, surface: Surface, velocity: Floats) -> Floats:
    """The antisymmetric term (η·∇ₛu, v) - (η·∇ₛv, u) for a piecewise linear velocity η."""
    corners = surface.dimension
    # ∫ηφ, up to a factor. Single precision will do, as the term is small and stays exactly antisymmetric.
    weighted = surface.at_corners(velocity.astype(np.float32))
    weighted += weighted.sum(axis=1, keepdims=True)
    sides = surface.sides.astype(np.float32)
    if corners == 2:
        return pattern.antisymmetric(dot(weighted[:, :1] + weighted[:, 1:], sides) / (6 * surface.measures))
    gradients = cross(surface.cell_normals.astype(np.float32)[:, None] / np.float32(24), sides)
    pairs = zip(*SIDE_ENDS[3], strict=True)
    return pattern.antisymmetric(
        np.array([dot(weighted[:, i], gradients[:, j]) - dot(weighted[:, j], gradients[:, i]) for i, j in pairs])
    )


@cache
def _quartic_moments(corners: int) -> Floats:
    """The mean of four hat functions' product over a cell. Rows: the corners, then the sides."""

    def mean(*hats: int) -> float:
        powers = prod(factorial(power) for power in Counter(hats).values())
        return powers * factorial(corners - 1) / factorial(corners + 3)

    pairs = [(corner, corner) for corner in range(corners)] + list(zip(*SIDE_ENDS[corners], strict=True))
    return np.array([[mean(*pair, *other) for other in product(range(corners), repeat=2)] for pair in pairs])


def spring_weights(surface: Surface) -> Floats:
    """(E,): the stiffness along each edge, kept positive, so that a vertex at rest lies among its neighbours."""
    topology = surface.topology
    weights = sum_by(topology.side_edges, surface.side_weights, topology.edges.shape[1])
    return weights.clip(1 / STIFFEST, STIFFEST)


def laplacian(edges: Indices, weights: Floats, count: int) -> csr_array:
    links = csr_array((np.tile(weights, 2), (edges.ravel(), edges[::-1].ravel())), (count, count))
    return (diags_array(links @ np.ones(count)) - links).tocsr()
