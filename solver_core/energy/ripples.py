"""What keeps a free rim from rippling.

A ripple that fades inward as a harmonic function does costs no bending. Only the Gaussian modulus resists it, and not
where it is as fine as the cells. So each edge of the rim has a residual in how fast the rim's normal curvature changes,
times the depth of its cell. On a smooth shape the energy of all these falls with the third power of the edges.
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..algebra.jets import dot, norm
from ..arrays import Floats, Indices, sum_by
from .membrane import Membrane
from .sums import SumEnergy, area_vectors
from .terms import Hessian, Model


class Ripples(SumEnergy):
    """Each edge is a group, named by its start. The mesh must have a free rim."""

    def stencils(self, membrane: Membrane) -> Indices:
        """An edge's ends, the tip of its cell, and the vertices before and after it."""
        topology, (edges, sides, cells) = membrane.surface.topology, _free_edges(membrane)
        (starts, ends), (last, following) = topology.edges[:, topology.rim_edges], np.zeros((2, len(membrane.fixed)), int)
        last[ends], following[starts] = starts, ends
        return np.array([*edges, topology.cells[sides, cells], last[edges[0]], following[edges[1]]])

    def groups(self, membrane: Membrane) -> Indices:
        return (np.cumsum(np.bincount(_free_edges(membrane)[0][0], minlength=len(membrane.fixed))) - 1).clip(0)

    def summands(self, membrane: Membrane, points: Any) -> list[Any]:
        """With the third derivative as a divided difference."""
        chords = [points[:, end] - points[:, start] for start, end in ((3, 0), (0, 1), (1, 4))]
        (before, own, after), across = map(norm, chords), area_vectors(points)
        behind, ahead = dot(chords[0], across) / before, dot(chords[2], across) / after
        change = 6 * (ahead / (own + after) + behind / (before + own)) / (before + own + after)
        return [change * 2 * (membrane.rigidities[_free_edges(membrane)[2]] * norm(across)) ** 0.5 / own]

    def of_sums(self, membrane: Membrane, *sums: Any) -> Any:
        return 0.5 * sums[0] ** 2

    def value(self, membrane: Membrane) -> Floats:
        return sum_by(np.sort(_free_edges(membrane)[0][0]), self.of_sums(membrane, *self.sums(membrane)), len(membrane.fixed))

    def model(self, membrane: Membrane) -> Model:
        """Gauss and Newton's, with the slips: a long one along frames that are a little rough would ripple the rim."""
        rows, residuals = self.jacobian(membrane, membrane.frames), self.sums(membrane)[0]
        gradient = dot(membrane.frames, (residuals @ rows).reshape(3, 1, -1))
        return Model(gradient, Hessian(csr_array(rows.T @ rows)))


def _free_edges(membrane: Membrane) -> tuple[Indices, Indices, Indices]:
    """Their ends (2, n), and the side and the cell that each is."""
    topology = membrane.surface.topology
    chosen = np.flatnonzero(topology.rim_edges & membrane.line_edges)
    return topology.edges[:, chosen], *np.divmod(topology.edge_sides[0, chosen], topology.cell_count)
