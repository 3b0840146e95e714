"""Keeps the caller's triangles in shape, by sliding them along the working mesh towards a harmonic map.

Such a map of a sphere is conformal: a texture on it is scaled but not sheared, and nothing folds.
"""

from functools import partial

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import LinearOperator, cg

from ..algebra import forms
from ..algebra.factors import Inverse, definite_inverse
from ..arrays import Floats, Indices, Mask, tangential_part, unit
from ..mesh.geometry import Surface
from ..mesh.topology import times

REACH = 0.7  # of a part's radius. Wider waves are left to the flow, or the texture would drift along Möbius images
ITERATIONS = 3  # in each step; what is left waits for the next
STIFFEST = 30  # side of a triangle, against the 0.3 of a regular one. Slivers are softened to it
FACET = 0.1  # of a part's radius: a triangle that grows past such sides would show, and stiffens
MOST_STIFFENING = 100
STALE = 3  # a factor is renewed once a triangle's stiffness has changed this much


class Springs:
    def __init__(self, start: Surface, held: Mask) -> None:
        self._start, self._held, self._pattern = start, held, forms.Pattern(start.topology)
        self._softening = np.minimum(1, STIFFEST / np.abs(start.side_weights).max(axis=0))
        self._drag = diags_array(start.barycentric_areas / (REACH * start.part_radii[start.topology.parts]) ** 2)
        self._stiffening = self._factored = np.ones(start.topology.cell_count)
        self._inverse: Inverse | None = None
        self._tie(np.arange(len(held)))

    def tear(self, torn: Mask, knots: Indices) -> None:
        """Drop the cells on `torn` edges. The vertices that share a label of `knots` now move as one; -1 is none."""
        self._softening = self._softening * ~torn[self._start.topology.side_edges].any(axis=0)
        self._tie(np.where(knots < 0, self._knots, len(knots) + knots))

    def slides(self, feet: Floats, normals: Floats) -> Floats:
        """(3, K): towards the least energy within the tangent planes, by conjugate gradients.

        The springs in space are the preconditioner, as their matrix seldom changes.
        """
        spread, start = self._spread, self._start
        self._stiffen(Surface(start.topology, feet))
        springs = self._pattern.matrix(forms.stiffness(self._pattern, start, self._softening * self._stiffening))
        matrix = (spread.T @ (springs + self._drag) @ spread).tocsr()
        if self._inverse is None or np.abs(np.log(self._stiffening / self._factored)).max() > np.log(STALE):
            self._inverse, self._factored = definite_inverse(matrix, often=True), self._stiffening
        normals = unit(times(spread.T, normals))

        def in_tangents(operator: Inverse) -> LinearOperator:
            def apply(values: Floats) -> Floats:
                return tangential_part(operator(values.reshape(3, -1)), normals).ravel()

            return LinearOperator((normals.size,) * 2, apply, dtype=float)

        forces = tangential_part(-times(spread.T, times(springs, feet)), normals).ravel()
        slides = cg(in_tangents(partial(times, matrix)), forces, maxiter=ITERATIONS, M=in_tangents(self._inverse))[0]
        return times(spread, slides.reshape(3, -1))

    def _stiffen(self, now: Surface) -> None:
        """Else the few triangles of a waist would come to cover half of the ball. It lags, so as not to ring."""
        topology = now.topology
        allowed = np.maximum(
            (FACET * now.part_radii[topology.cell_parts]) ** 2, 2 * self._start.squared_sides.mean(axis=0)
        )
        growth = topology.around_vertices(now.squared_sides.mean(axis=0) / allowed) / topology.valences
        self._stiffening = (self._stiffening**0.8 * now.at_corners(growth).mean(axis=0) ** 0.5).clip(1, MOST_STIFFENING)

    def _tie(self, knots: Indices) -> None:
        self._knots, free = np.unique(knots, return_inverse=True)[1], np.flatnonzero(~self._held)
        unknowns, columns = np.unique(knots[free], return_inverse=True)
        self._spread = csr_array((np.ones(len(free)), (free, columns)), (len(knots), len(unknowns)))
        self._inverse = None
