"""The bending energy ½Σr², with the residual r = √(αA) (ϰ - ϰ̄) of each vertex, as read from the shape alone.

The rigidity α is 1 but in phases.

That ϰ is the normal part of the area's gradient. Where a mesh does not resolve its shape, it could hide curvature in
the tangential part t by crumpling, and an exact gradient finds that way. So each vertex has a second residual in
q = |t|² / A. On a smooth shape the energy of all these falls with the sixth power of the edges.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import block_array, csr_array, hstack

from ..algebra import jets
from ..arrays import Floats, Indices, Mask, dot, sum_by, tangential_part
from ..mesh.geometry import LEAST_VORONOI_SHARE
from . import stars
from .corners import corner_areas, corner_normals, corner_pulls, corner_stencils
from .membrane import Membrane
from .phases import corner_weights
from .sums import SumEnergy
from .terms import Hessian, Model

PENALTY = 2.0  # with half of it coarse meshes still fold, and with twice as much they lock


class Bending(SumEnergy):
    """Each vertex is a group, of its corners. Only the Hessian goes by the summands, as a step needs the rest fast."""

    def value(self, membrane: Membrane) -> Floats:
        return membrane.vertex_energies + 0.5 * _penalised(membrane, _hidden(membrane)[1]) ** 2

    def gradient(self, membrane: Membrane) -> Floats:
        """Jᵀr in one pass, as J is linear in the slopes. A test of stability asks for dozens."""
        pattern, count, kinds = membrane.pattern, len(membrane.fixed), list(_residuals(membrane))
        gradient = stars.gradient(membrane, sum(one * slopes for one, slopes in kinds))
        if membrane.phases:
            gradient += sum_by(pattern.columns, _of_mixing(membrane) * kinds[0][0][pattern.rows], count)
        return gradient

    def model(self, membrane: Membrane) -> Model:
        """Gauss and Newton's, JᵀJ."""
        first, *others = _residuals(membrane)
        residuals = [
            (first[0], jacobian(membrane, first[1])),
            *((one, stars.entries(membrane, by)) for one, by in others),
        ]
        gradient, matrix = membrane.pattern.least_squares(residuals, membrane.normals)
        if membrane.has_lines:
            whole, count = along_frames(membrane, residuals[0][1]), len(membrane.fixed)
            normal, slips = whole[:, :count], whole[:, count:]
            mixed = csr_array(slips.T) @ normal
            matrix = block_array([[matrix, mixed.T], [mixed, slips.T @ slips]], format="csr")
        return Model(gradient, Hessian(matrix))

    def stencils(self, membrane: Membrane) -> Indices:
        return corner_stencils(membrane.surface.topology)

    def groups(self, membrane: Membrane) -> Indices:
        return np.arange(len(membrane.fixed))

    def summands(self, membrane: Membrane, points: Any) -> list[Any]:
        """A corner's share of the area's gradient, of Max's normal, and of the Voronoi and the barycentric area.

        With phases, also its weight, and that times its spontaneous curvature and its compliance.
        """
        normal = corner_normals(points, membrane.surface.topology)
        summands = [vector[axis] for vector in (corner_pulls(points), normal) for axis in range(len(points))]
        summands += corner_areas(points)
        if membrane.phases:
            weights = corner_weights(points)
            summands += [weights, *(weights * values for values in membrane.corner_material)]
        return summands

    def of_sums(self, membrane: Membrane, *sums: Any) -> Any:
        dimension = membrane.surface.dimension
        pull, normal = sums[:dimension], sums[dimension : 2 * dimension]
        voronoi, barycentric, *material = sums[2 * dimension :]
        preferred, compliances = [one / material[0] for one in material[1:]] or (membrane.spontaneous_curvature, 1.0)
        length, turning, floored = sum(part**2 for part in normal) ** 0.5, _turning(membrane), stars.floored(membrane)
        normal = tuple(
            turning * own / length + ~turning * now for own, now in zip(normal, membrane.normals, strict=True)
        )
        areas = ~floored * voronoi + floored * LEAST_VORONOI_SHARE * barycentric
        along = sum(first * second for first, second in zip(pull, normal, strict=True))
        hidden = _is_inner(membrane) * (sum(part**2 for part in pull) - along**2) / areas
        bending = ~membrane.hinged * areas * (along / areas + preferred) ** 2 / compliances
        return 0.5 * (bending + _penalised(membrane, hidden) ** 2)


def jacobian(membrane: Membrane, slopes: Floats | None = None) -> Floats:
    """(d, N): the derivative of each r by the positions of its vertex and its neighbours, on the pattern."""
    entries = stars.entries(membrane, next(_residuals(membrane))[1] if slopes is None else slopes)
    return entries + _of_mixing(membrane) if membrane.phases else entries


def along_frames(membrane: Membrane, entries: Floats) -> csr_array:
    """(K, dK): such a Jacobian, along the normals and for the slips. A line takes its neighbours along as it slips."""
    pattern, lines, normals = membrane.pattern, membrane.on_lines, membrane.normals
    rows, columns, count = pattern.rows, pattern.columns, len(lines)
    shifts = sum_by(rows, tangential_part(entries, normals[:, columns]), count)
    near = 1.0 * np.where(lines[rows], rows == columns, lines[columns])
    near /= np.bincount(rows, near).clip(1)[rows]
    slips = [near * dot(shifts[:, rows], tangents[:, columns]) for tangents in membrane.frames[1:]]
    matrix = hstack([pattern.matrix(part) for part in (dot(entries, normals[:, columns]), *slips)], "csr")
    matrix.eliminate_zeros()
    return matrix


def _of_mixing(membrane: Membrane) -> Floats:
    """(d, N): what r on a border changes by, as the phases' shares of its vertex do."""
    surface, topology, dimension = membrane.surface, membrane.surface.topology, membrane.surface.dimension
    corners = np.flatnonzero(topology.border[topology.cells.ravel()])
    stencils, (own, cells) = corner_stencils(topology)[:, corners], np.divmod(corners, topology.cell_count)
    seeds = np.eye(dimension**2).reshape(dimension, dimension, 1, -1)
    weights, vertices = corner_weights(jets.Jet.linear(surface.positions[:, stencils], seeds, 1)), stencils[0]
    (curvatures, compliances), mean = membrane.corner_material[:, corners], np.asarray(membrane.compliances)[vertices]
    rates = (
        membrane.preferred_curvature[vertices] - curvatures - 0.5 * membrane.excess[vertices] * (compliances / mean - 1)
    )
    rates *= ~membrane.hinged[vertices] * np.sqrt(surface.voronoi_areas[vertices] / mean)
    rates /= np.bincount(vertices, weights.value)[vertices]
    places = membrane.pattern.corner_places[own, (own + np.arange(dimension)[:, None]) % dimension, cells]
    return sum_by(places, (rates * weights.first.T).reshape(dimension, dimension, -1), len(membrane.pattern.rows))


def _residuals(membrane: Membrane) -> Iterator[tuple[Floats, Floats]]:
    """Both kinds, each with its slopes."""
    areas = membrane.surface.voronoi_areas
    scale = ~membrane.hinged / np.sqrt(areas * membrane.compliances)
    by_normal = tangential_part(membrane.surface.area_gradient, membrane.normals) * _turning(membrane)
    by_area = 0.5 * (membrane.curvature + membrane.preferred_curvature)
    slopes = -scale * stars.slopes_of(membrane, membrane.normals, by_normal, by_area)
    yield np.sqrt(areas / membrane.compliances) * membrane.excess, slopes
    if membrane.surface.dimension == 3:
        tangential, hidden = _hidden(membrane)
        scale = _penalty(membrane) * (2 + hidden) / ((1 + hidden) ** 1.5 * areas)
        by_normal = membrane.curvature * areas * tangential
        yield _penalised(membrane, hidden), scale * stars.slopes_of(membrane, tangential, by_normal, -0.5 * hidden)


def _hidden(membrane: Membrane) -> tuple[Floats, Floats]:
    """t and q."""
    tangential = tangential_part(membrane.surface.area_gradient, membrane.normals) * _is_inner(membrane)
    return tangential, dot(tangential, tangential) / membrane.surface.voronoi_areas


def _penalised(membrane: Membrane, hidden: Any) -> Any:
    return _penalty(membrane) * hidden / (1 + hidden) ** 0.5


def _penalty(membrane: Membrane) -> Floats | float:
    """It goes with the rigidity, but not with how the phases share a vertex."""
    if membrane.phases is None:
        return PENALTY
    vertices = membrane.surface.topology.cells.ravel()
    return PENALTY * np.sqrt(np.bincount(vertices) / np.bincount(vertices, membrane.corner_material[1]))


def _is_inner(membrane: Membrane) -> Mask:
    """On a rim the tangential part is the conormal, and a curve can hide nothing in it."""
    return ~(membrane.hinged | membrane.surface.topology.boundary) & (membrane.surface.dimension == 3)


def _turning(membrane: Membrane) -> Mask:
    """Where the normal follows the shape: everywhere but on a clamped rim."""
    return np.ones_like(membrane.fixed) if membrane.rim_normals is None else ~membrane.rim_normals.any(axis=0)
