"""Phases: regions of the membrane that are of another material, with a sharp border across which the normal goes on.

The moment is the same on both sides of a border. So a vertex on it bends as springs in series do: it has the mean of
its corners' spontaneous curvatures, and of their compliances, which are one over their rigidities.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.jets import value_of
from ..arrays import Floats, Indices, is_number, sum_by
from ..errors import InputError
from ..mesh.geometry import LEAST_VORONOI_SHARE, Surface
from .corners import corner_areas, corner_stencils


@dataclass(frozen=True, eq=False)
class Phase:
    """These cells are of another material, and keep their share of the area. What is None is as outside."""

    cell_indices: ArrayLike
    rigidity: float | None = None
    spontaneous_curvature: float | None = None
    gaussian_modulus: float | None = None

    def __post_init__(self) -> None:
        for name in ("rigidity", "spontaneous_curvature", "gaussian_modulus"):
            if (value := getattr(self, name)) is not None and not is_number(value):
                raise InputError(f"{name} of a Phase is {value!r}. Give a finite number, or None.")
        if self.rigidity is not None and self.rigidity <= 0:
            raise InputError(f"rigidity of a Phase is {self.rigidity!r}. Give a number above zero, or None.")


@dataclass(frozen=True, eq=False)
class Phases:
    """What each of a mesh's D domains is made of, in the solver's units."""

    numbers: Indices  # (D,): of its phase in the caller's list, or -1 for the rest
    rigidities: Floats
    spontaneous_curvatures: Floats  # NaN where it is the membrane's own
    gaussian_moduli: Floats

    def at_corners(self, surface: Surface, outside: Floats) -> Floats:
        """(2, corners × J): the spontaneous curvature and the compliance. The membrane's own is `outside`."""
        domains = np.tile(np.asarray(surface.topology.domains), surface.dimension)
        curvatures = self.spontaneous_curvatures[domains]
        return np.array([np.where(np.isnan(curvatures), outside, curvatures), 1 / self.rigidities[domains]])


def vertex_means(surface: Surface, values: Floats) -> Floats:
    """(n, K), of `values` (n, corners × J)."""
    topology, vertices = surface.topology, surface.topology.cells.ravel()
    weights, mixed = np.ones(len(vertices)), topology.border[vertices]
    weights[mixed] = corner_weights(surface.positions[:, corner_stencils(topology)[:, mixed]])
    return sum_by(vertices, weights * values, topology.vertex_count) / np.bincount(vertices, weights)


def corner_weights(points: Any) -> Any:
    """(n,): how much a corner counts in those means. That of an obtuse triangle may have no Voronoi area."""
    voronoi, barycentric = corner_areas(points)
    excess = voronoi - LEAST_VORONOI_SHARE * barycentric
    return voronoi - (value_of(excess) < 0) * excess
