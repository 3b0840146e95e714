"""A spontaneous curvature that varies over the surface, and belongs to its material.

With u = ϰ - ϰ̄, a normal speed V and a slide τ of the material change the energy by

    ∫ (Δₛu + |∇ₛν|²u - ½u²ϰ) V + u ∇ₛϰ̄·τ.

The first term is the paper's with Δₛϰ̄ added. The second needs a law for τ. With none, a patch would
lower its energy by shrinking away. So in the adaptive scheme the material stretches evenly, as a
fluid membrane does: τ = ∇ₛψ with Δₛψ = ϰV + const. The paper's schemes keep their estimate with τ = 0.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from ..algebra.factors import Layout
from ..algebra.linear_solver import SINGULAR
from ..arrays import Floats, dot, largest_by, mask_of, tangential_part
from ..errors import Stop
from ..stages.normal import LumpedNormalStage
from .membrane import Membrane
from .terms import Action, Moment, Term


def is_painted(membrane: Membrane) -> bool:
    values = membrane.spontaneous_curvature
    return bool(values.min() < values.max())


def slid(membrane: Membrane, displacement: Floats, with_material: Floats | float = 0.0) -> Membrane:
    """The membrane with its vertices displaced. Where they slide over the material, they find other paint."""
    moved = membrane.moved(displacement)
    if not is_painted(membrane):
        return moved
    surface, values = membrane.surface, membrane.spontaneous_curvature
    change = dot(surface.gradient(values), tangential_part(displacement - with_material, membrane.normals))
    # No value may leave the range of its neighbours, or a sharp rim of paint would ring.
    edges, count = surface.topology.edges, len(values)
    neighbours = values[edges[::-1].ravel()]
    highest = np.maximum(values, largest_by(edges.ravel(), neighbours, count))
    lowest = np.minimum(values, -largest_by(edges.ravel(), -neighbours, count))
    return replace(moved, spontaneous_curvature=(values + change).clip(lowest, highest))


class Paint(Term):
    """The even stretching of the material. Its energy is the bending's, and its values travel in the membrane."""

    def action(self, moment: Moment) -> Action:
        return _Stretching(moment)


class _Stretching(Action):
    """It is implicit, like the bending."""

    def __init__(self, moment: Moment[LumpedNormalStage]) -> None:
        self._membrane = membrane = moment.membrane
        self._stage = moment.stage
        surface, topology = membrane.surface, membrane.surface.topology
        grounded = mask_of(np.unique(topology.parts, return_index=True)[1], topology.vertex_count)
        try:
            self._poisson = Layout(moment.pattern, ~grounded[None], definite=True).factor(
                moment.stiffness[None, None], careful=True
            )
        except np.linalg.LinAlgError:
            raise Stop(*SINGULAR) from None
        # (χ, ∇ₛϰ̄·∇ₛψ): what the slide ∇ₛψ adds to u, in weak form
        along_paint = surface.cell_gradients(membrane.spontaneous_curvature)
        entries = dot(surface.hat_gradients, along_paint[:, None]) * surface.measures / surface.dimension
        cells = np.tile(np.arange(topology.cell_count), surface.dimension)
        self._shift = topology.incidence @ csr_array((entries.ravel(), (cells, topology.cells.ravel())))
        self.force, self.matrices = self._tension_force(membrane.excess), [self._resistance]

    def slide(self, rise: Floats) -> Floats:
        membrane = self._membrane
        return tangential_part(membrane.surface.gradient(self._potential(rise)), membrane.normals) * ~membrane.fixed

    def transmitted(self, pull: Floats) -> Floats:
        membrane, surface = self._membrane, self._membrane.surface
        shares = (
            tangential_part(pull, membrane.normals) * ~membrane.fixed / (surface.dimension * surface.barycentric_areas)
        )
        in_cells = surface.at_corners(shares).sum(axis=1) * surface.measures
        potential = self._poisson(surface.topology.over_corners(dot(surface.hat_gradients, in_cells[:, None])))
        return -surface.voronoi_areas * membrane.curvature * self._less_mean(potential)

    def _resistance(self, speed: Floats) -> Floats:
        """The force that is lost as the slide changes u, and as all of u's change alters the tension."""
        bending, rates = self._stage.bending, self._stage.excess_rates
        by_slide = rates * (self._shift @ self._potential(speed))
        return -(bending @ by_slide) - self._tension_force(by_slide - rates * (bending @ speed))

    def _tension_force(self, excess: Floats) -> Floats:
        """(K,): ϰσ in weak form, with the tension σ from Δₛσ = ∇ₛ·(u∇ₛϰ̄)."""
        tension = self._less_mean(self._poisson(self._shift.T @ excess))
        return self._membrane.surface.voronoi_areas * self._membrane.curvature * tension

    def _potential(self, rise: Floats) -> Floats:
        membrane = self._membrane
        return self._poisson(-membrane.surface.voronoi_areas * self._less_mean(membrane.curvature * rise))

    def _less_mean(self, values: Floats) -> Floats:
        areas, topology = self._membrane.surface.voronoi_areas, self._membrane.surface.topology
        return values - (topology.over_parts(areas * values) / topology.over_parts(areas))[topology.parts]
