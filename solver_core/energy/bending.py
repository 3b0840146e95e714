"""The bending energy ½Σr², with the residual r = √A (ϰ - ϰ̄) of each vertex, as read from the shape alone.

That ϰ is the normal part of the area's gradient. Where a mesh does not resolve its shape, it could hide curvature in
the tangential part t by crumpling, and an exact gradient finds that way. So each vertex has a second residual in
q = |t|² / A. On a smooth shape the energy of all these falls with the sixth power of the edges.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..algebra import jets
from ..arrays import Floats, Indices, Mask, dot, norm, tangential_part
from ..mesh.geometry import LEAST_VORONOI_SHARE
from . import bending_loops
from .membrane import Membrane
from .sums import SumEnergy, area_vectors
from .terms import Hessian, Model

PENALTY = 2.0  # with half of it coarse meshes still fold, and with twice as much they lock


class Bending(SumEnergy):
    """Each vertex is a group, of its corners. Only the Hessian goes by the summands, as a step needs the rest fast."""

    def value(self, membrane: Membrane) -> Floats:
        return membrane.vertex_energies + 0.5 * _penalised(_hidden(membrane)[1]) ** 2

    def gradient(self, membrane: Membrane) -> Floats:
        return self.model(membrane).gradient

    def model(self, membrane: Membrane) -> Model:
        """Gauss and Newton's, JᵀJ."""
        gradient, matrix = membrane.pattern.least_squares(_residuals(membrane), membrane.normals)
        return Model(gradient, Hessian(matrix))

    def stencils(self, membrane: Membrane) -> Indices:
        cells = membrane.surface.topology.cells
        return np.hstack([np.roll(cells, -corner, axis=0) for corner in range(len(cells))])

    def groups(self, membrane: Membrane) -> Indices:
        return np.arange(len(membrane.fixed))

    def summands(self, membrane: Membrane, points: Any) -> list[Any]:
        """A corner's share of the area's gradient, of Max's normal, and of the Voronoi and the barycentric area."""
        vectors, left = area_vectors(points), points[:, 1] - points[:, 0]
        measures, left2 = jets.norm(vectors), jets.dot(left, left)
        if len(points) == 2:
            sides = np.repeat([1.0, -1.0], membrane.surface.topology.cell_count)
            pull, normal, voronoi = -left / measures, sides * vectors / left2, measures / 2
        else:
            right, across = points[:, 2] - points[:, 0], points[:, 2] - points[:, 1]
            right2, across2 = jets.dot(right, right), jets.dot(across, across)
            pull, normal = jets.cross(vectors, across) / (2 * measures), vectors / (left2 * right2)
            voronoi = (across2 * (left2 + right2) - (left2 - right2) ** 2) / (32 * measures)
        return [
            *(vector[axis] for vector in (pull, normal) for axis in range(len(points))),
            voronoi,
            measures / len(points),
        ]

    def of_sums(self, membrane: Membrane, *sums: Any) -> Any:
        dimension = membrane.surface.dimension
        pull, normal, (voronoi, barycentric) = sums[:dimension], sums[dimension:-2], sums[-2:]
        length, turning, floored = sum(part**2 for part in normal) ** 0.5, _turning(membrane), _floored(membrane)
        normal = tuple(
            turning * own / length + ~turning * now for own, now in zip(normal, membrane.normals, strict=True)
        )
        areas = ~floored * voronoi + floored * LEAST_VORONOI_SHARE * barycentric
        along = sum(first * second for first, second in zip(pull, normal, strict=True))
        hidden = _is_inner(membrane) * (sum(part**2 for part in pull) - along**2) / areas
        bending = ~membrane.hinged * areas * (along / areas + membrane.spontaneous_curvature) ** 2
        return 0.5 * (bending + _penalised(hidden) ** 2)


def jacobian(membrane: Membrane) -> Floats:
    """(d, N): the derivative of each r by the positions of its vertex and its neighbours, on the pattern."""
    scale = ~membrane.hinged / np.sqrt(membrane.surface.voronoi_areas)
    by_normal = tangential_part(membrane.surface.area_gradient, membrane.normals) * _turning(membrane)
    by_area = 0.5 * (membrane.curvature + membrane.spontaneous_curvature)
    return _chained(membrane, -scale, membrane.normals, by_normal, by_area)


def _residuals(membrane: Membrane) -> Iterator[tuple[Floats, Floats]]:
    """Both kinds, each with its Jacobian."""
    areas = membrane.surface.voronoi_areas
    yield np.sqrt(areas) * membrane.excess, jacobian(membrane)
    if membrane.surface.dimension == 3:
        tangential, hidden = _hidden(membrane)
        scale = PENALTY * (2 + hidden) / ((1 + hidden) ** 1.5 * areas)
        by_normal = membrane.curvature * areas * tangential
        yield _penalised(hidden), _chained(membrane, scale, tangential, by_normal, -0.5 * hidden)


def _chained(membrane: Membrane, scale: Floats, by_pull: Floats, by_normal: Floats, by_area: Floats) -> Floats:
    """A Jacobian, from the derivatives by each vertex's area gradient, normal and area, all times the `scale`."""
    surface, pattern, floored = membrane.surface, membrane.pattern, _floored(membrane)
    by_areas = [by_area * ~floored, by_area * floored * LEAST_VORONOI_SHARE]
    slopes = scale * np.vstack([by_pull, by_normal / norm(surface.sphere_vectors), *by_areas])
    loop = bending_loops.of_segments if surface.dimension == 2 else bending_loops.of_triangles
    return loop(surface.positions, surface.topology.cells, slopes, pattern.corner_places, len(pattern.rows))


def _hidden(membrane: Membrane) -> tuple[Floats, Floats]:
    """t and q."""
    tangential = tangential_part(membrane.surface.area_gradient, membrane.normals) * _is_inner(membrane)
    return tangential, dot(tangential, tangential) / membrane.surface.voronoi_areas


def _penalised(hidden: Any) -> Any:
    return PENALTY * hidden / (1 + hidden) ** 0.5


def _is_inner(membrane: Membrane) -> Mask:
    """On a rim the tangential part is the conormal, and a curve can hide nothing in it."""
    return ~(membrane.hinged | membrane.surface.topology.boundary) & (membrane.surface.dimension == 3)


def _turning(membrane: Membrane) -> Mask:
    """Where the normal follows the shape: everywhere but on a clamped rim."""
    return np.ones_like(membrane.fixed) if membrane.rim_normals is None else ~membrane.rim_normals.any(axis=0)


def _floored(membrane: Membrane) -> Mask:
    return membrane.surface.voronoi_areas <= LEAST_VORONOI_SHARE * membrane.surface.barycentric_areas
