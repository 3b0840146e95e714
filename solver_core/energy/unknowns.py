"""What a solver solves for: how far each vertex moves along its normal, and how far the lines slip in the surface.

The lines are the free rims and the borders between phases. With a line tension, each of their vertices has a slip of
its own. Without one they would branch ever more finely. So then they go with the material, and have only the slips
that their areas need: one with which each domain swells, and one for each part with a free rim.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack

from ..arrays import Floats, Indices, Mask, dot, sum_by
from .corners import corner_pulls, corner_stencils
from .membrane import Membrane
from .shares import kept_domains
from .terms import Hessian

# In radii of its part: the width of what a line drags along. On a disc that swells evenly, the norm is that of ∫|V|².
DRAGGED = 0.35


class Unknowns:
    """Of a membrane with no lines: one for each vertex."""

    vertices: Indices | slice = slice(None)  # the one that each belongs to

    def __init__(self, membrane: Membrane) -> None:
        self.membrane = membrane

    @property
    def masses(self) -> Floats:
        return self.membrane.surface.voronoi_areas

    def at_vertices(self, values: Floats) -> Floats:
        """(..., K): the sums of values (..., N) of the unknowns."""
        return values

    def padded(self, normal: Floats) -> Floats:
        """(..., N): with no slip."""
        return normal

    def of(self, displacements: Floats) -> Floats:
        """(..., N): the unknowns that change the shape as these (..., d, K) do. The material's slips are left out."""
        return np.einsum("...ik,ik->...k", displacements, self.membrane.normals)

    def reduced(self, hessian: Hessian) -> Hessian:
        """In the unknowns, from one along the normals or along all of the `frames`."""
        return hessian


class WithSlips(Unknowns):
    """The m slips follow the K normal displacements."""

    vertices: Indices

    def __init__(self, membrane: Membrane, moving: Mask, *, taut: bool, stretching: bool) -> None:
        """`taut` lines have a tension. Only a `stretching` part changes its area through a rim that has none."""
        super().__init__(membrane)
        self.taut, count, lines = taut, len(moving), membrane.on_lines & moving
        self.lengths = np.tile(membrane.line_lengths, membrane.surface.dimension)
        # (dK, m): how far the vertices move along their frames
        self.slips = _of_vertices(membrane, lines) if taut else _of_regions(membrane, lines, stretching)
        columns = self.slips.tocsc()
        self.vertices = np.append(np.arange(count), columns.indices[columns.indptr[:-1]] % count)

    @cached_property
    def basis(self) -> csr_array:
        """(dK, N)"""
        return hstack([eye_array(self.slips.shape[0], len(self.membrane.fixed)), self.slips], "csr")

    @cached_property
    def masses(self) -> Floats:
        surface = self.membrane.surface
        widths = DRAGGED * surface.part_radii[surface.topology.parts[self.vertices[surface.topology.vertex_count :]]]
        return np.append(surface.voronoi_areas, widths * (self.lengths @ self.slips.power(2)))

    def at_vertices(self, values: Floats) -> Floats:
        sums = sum_by(self.vertices, values.reshape(-1, values.shape[-1]), len(self.membrane.fixed))
        return sums.reshape(*values.shape[:-1], -1)

    def padded(self, normal: Floats) -> Floats:
        return np.concatenate([normal, np.zeros((*normal.shape[:-1], self.slips.shape[1]))], axis=-1)

    def of(self, displacements: Floats) -> Floats:
        if not self.taut:
            return self.padded(super().of(displacements))
        amounts = np.einsum("...ik,wik->...wk", displacements, self.membrane.frames)
        return amounts.reshape(*amounts.shape[:-2], self.basis.shape[0]) @ self.basis

    def reduced(self, hessian: Hessian) -> Hessian:
        basis = self.basis[: hessian.matrix.shape[0]]
        rows = None if hessian.rows is None else hessian.rows @ basis
        return Hessian(csr_array(basis.T @ hessian.matrix @ basis), rows, hessian.weights)


def _of_vertices(membrane: Membrane, lines: Mask) -> csr_array:
    """Across its line, and where lines meet in both directions."""
    ways = np.flatnonzero([np.zeros_like(lines), lines, lines & membrane.surface.topology.junctions])
    return csr_array((np.ones(len(ways)), (ways, np.arange(len(ways)))), (3 * len(lines), len(ways)))


def _of_regions(membrane: Membrane, lines: Mask, stretching: bool) -> csr_array:
    """Each moves the outline of a domain or a part outward by 1."""
    surface, topology = membrane.surface, membrane.surface.topology
    corners = np.flatnonzero(lines[topology.cells.ravel()])
    stencils, cells = corner_stencils(topology)[:, corners], corners % topology.cell_count
    vertices, count = stencils[0], len(lines)
    amounts = dot(
        membrane.frames[1:, :, vertices].swapaxes(0, 1), corner_pulls(surface.positions[:, stencils])[:, None]
    )
    rows = vertices + count * np.arange(1, surface.dimension)[:, None]

    def outlines(labels: Indices, chosen: Mask) -> csr_array:
        regions, columns = np.unique(labels[chosen], return_inverse=True)
        places = rows[:, chosen].ravel(), np.tile(columns, len(rows))
        return csr_array((amounts[:, chosen].ravel(), places), (surface.dimension * count, len(regions)))

    slips = [outlines(topology.cell_parts[cells], membrane.free[vertices] & stretching)]
    if topology.domains is not None:
        slips.append(outlines(topology.domains[cells], kept_domains(topology)[topology.domains[cells]]))
    scales = np.tile(1 / np.where(lines, membrane.line_lengths, 1), surface.dimension)
    return csr_array(diags_array(scales) @ hstack(slips))
