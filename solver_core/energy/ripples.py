"""What keeps a free rim, or a border between two Gaussian moduli, from rippling.

A ripple that fades inward as a harmonic function does costs no bending. Only the Gaussian modulus resists it, and one
that is as fine as the cells it even drives. So each edge of such a line has a residual in how fast the line's curvature
changes, times the depth of its cell. On a smooth shape the energy of all these falls with the third power of the edges.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..algebra.jets import cross, dot, norm
from ..arrays import Floats, Indices, Mask, sum_by
from .membrane import Membrane
from .sums import SumEnergy, area_vectors
from .terms import Energy, Hessian, Model, tighten_lines

# The residual's weight is the least, and this share of the modulus. With half of it a closing pore ripples at -2.
LEAST_WEIGHT, BY_MODULUS = 0.5, 0.75
SIDEWAYS = 0.3  # times that, for a ripple within the surface, which is only driven where that curves


class _Edges(NamedTuple):
    """The n edges of those lines. On a border they run with the higher domain on their left."""

    stencils: Indices  # (5, n): the ends, the tip of the cell, and the vertices before and after
    weights: Floats
    on_rim: Mask
    smooth: Mask  # the line goes on at both ends, and meets no other

    @classmethod
    def of(cls, membrane: Membrane) -> "_Edges":
        topology = membrane.surface.topology
        chosen = np.flatnonzero(rippling_edges(membrane))
        sides, on_rim = topology.edge_sides[:, chosen], topology.rim_edges[chosen]
        domains = 0 * sides if topology.domains is None else topology.domains[sides % topology.cell_count]
        sides = np.where(domains[0] >= domains[1], sides[0], sides[1])
        ends, tips = (
            np.array([topology.side_starts.flat[sides], topology.side_ends.flat[sides]]),
            topology.cells.flat[sides],
        )
        smooth = ~(membrane.fixed | topology.junctions)[ends].any(axis=0)
        # A vertex has two neighbours on its line, so their sum less one of them is the other.
        lines = (topology.edges[:, edges] for edges in (topology.rim_edges, topology.border_edges))
        sums = [sum_by(line, 1.0 * line[::-1], topology.vertex_count).astype(np.intp)[ends] for line in lines]
        beyond = np.where(on_rim | smooth, np.where(on_rim, *sums) - ends[::-1], tips)
        roots, jumps = np.sqrt(membrane.rigidities[sides % topology.cell_count]), np.abs(_jumps(membrane)[chosen])
        return cls(np.vstack([ends, tips, beyond]), LEAST_WEIGHT * roots + BY_MODULUS * jumps / roots, on_rim, smooth)


def rippling_edges(membrane: Membrane) -> Mask:
    return membrane.line_edges & (membrane.surface.topology.rim_edges | (_jumps(membrane) != 0))


def _jumps(membrane: Membrane) -> Floats:
    """(E,): of the Gaussian modulus, which is zero beyond a rim."""
    topology = membrane.surface.topology
    left, right = membrane.gaussian_moduli[topology.edge_sides % topology.cell_count]
    return left - right * ~topology.rim_edges


@dataclass(frozen=True)
class Ripples(SumEnergy):
    """Each vertex at which such an edge starts is a group. The mesh must have one."""

    taut: bool = False  # else a line goes with the material, and keeps its corners

    def among(self, terms: Sequence[Energy]) -> Energy:
        return Ripples(tighten_lines(terms))

    def stencils(self, membrane: Membrane) -> Indices:
        return _Edges.of(membrane).stencils

    def groups(self, membrane: Membrane) -> Indices:
        groups, starts = np.zeros(len(membrane.fixed), np.intp), np.unique(self.stencils(membrane)[0])
        groups[starts] = np.arange(len(starts))
        return groups

    def summands(self, membrane: Membrane, points: Any) -> list[Any]:
        """The line's third derivative, as a divided difference, along the cell's normal and its conormal."""
        edges, chords = (
            _Edges.of(membrane),
            [points[:, end] - points[:, start] for start, end in ((3, 0), (0, 1), (1, 4))],
        )
        (before, own, after), across = map(norm, chords), area_vectors(points)
        third = chords[0] / (before * (before + own)) + chords[2] / (after * (own + after))
        scale = 12 * edges.weights * norm(across) ** 0.5 / (own * (before + own + after))
        sideways = SIDEWAYS * (self.taut & edges.smooth) * dot(third, cross(across, chords[1])) / own
        return [scale * (edges.on_rim | edges.smooth) * dot(third, across), scale * sideways]

    def of_sums(self, membrane: Membrane, *sums: Any) -> Any:
        return 0.5 * (sums[0] ** 2 + sums[1] ** 2)

    def value(self, membrane: Membrane) -> Floats:
        values = np.zeros(len(membrane.fixed))
        values[np.unique(self.stencils(membrane)[0])] = self.of_sums(membrane, *self.sums(membrane))
        return values

    def model(self, membrane: Membrane) -> Model:
        """Gauss and Newton's, with the slips: a long one along frames that are a little rough would ripple the line."""
        rows, residuals = self.jacobian(membrane, membrane.frames), self.sums(membrane).T.ravel()
        gradient = dot(membrane.frames, (residuals @ rows).reshape(3, 1, -1))
        return Model(gradient, Hessian(csr_array(rows.T @ rows)), feels_slides=True)
