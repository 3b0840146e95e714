"""How the vertices slide as the surface moves along its normals: a linear map P from (K,) to (d, K)."""

import numpy as np

from ...algebra import forms
from ...algebra.factors import Layout
from ...algebra.linear_solver import SINGULAR, Tolerance
from ...arrays import Floats, dot, mask_of, sum_by, tangential_part
from ...energy import bending
from ...energy.membrane import Membrane
from ...errors import Stop
from ..tangential_stage import TangentialStage


class MinimalDeformation:
    """The paper's tangential stage."""

    def __init__(self, membrane: Membrane, stage: TangentialStage, tolerance: Tolerance) -> None:
        self._membrane, self._stage, self._tolerance = membrane, stage, tolerance
        self._stiffness = forms.stiffness(membrane.pattern, membrane.surface)

    def displacement(self, normal: Floats, bgn_share: float = 0.0) -> Floats:
        pull = bgn_share * self._membrane.surface.area_gradient if bgn_share else None
        return self._stage.solve(self._stiffness, self._membrane.normals, normal, pull, self._tolerance)

    def transposed(self, force: Floats) -> Floats:
        """(K,): the normal force that does the same work as this one (d, K)."""
        normals = self._membrane.normals
        return dot(force, normals) + self._stage.transmitted(self._stiffness, normals, force, self._tolerance)


class EvenStretching:
    """The vertices follow a material that stretches alike everywhere: they slide by ∇ₛψ, with Δₛψ = ϰV + const."""

    def __init__(self, membrane: Membrane, moving: Floats) -> None:
        self._membrane, self._surface, self._moving = membrane, membrane.surface, moving
        topology, pattern = self._surface.topology, membrane.pattern
        grounded = mask_of(np.unique(topology.parts, return_index=True)[1], topology.vertex_count)
        try:
            stiffness = forms.stiffness(pattern, self._surface)[None, None]
            self._poisson = Layout(pattern, ~grounded[None], definite=True).factor(stiffness, careful=True)
        except np.linalg.LinAlgError:
            raise Stop(*SINGULAR) from None
        self._growth = dot(self._surface.area_gradient, membrane.normals) * moving
        self._jacobian = bending.jacobian(membrane)

    def displacement(self, normal: Floats) -> Floats:
        return normal * self._membrane.normals + self.shedding(self._growth * normal)

    def shedding(self, areas: Floats) -> Floats:
        """(d, K): the slide that takes these areas from the vertices, and spreads them over their parts."""
        surface = self._surface
        potential = self._poisson(areas - surface.spread(surface.topology.over_parts(areas)))
        return tangential_part(surface.gradient(potential), self._membrane.normals) * self._moving

    def transposed(self, force: Floats) -> Floats:
        surface, topology, normals = self._surface, self._surface.topology, self._membrane.normals
        shares = tangential_part(force, normals) * self._moving / (surface.dimension * surface.barycentric_areas)
        in_cells = surface.at_corners(shares).sum(axis=1) * surface.measures
        tension = self._poisson(topology.over_corners(dot(surface.hat_gradients, in_cells[:, None])))
        tension -= (topology.over_parts(surface.barycentric_areas * tension) / surface.part_areas)[topology.parts]
        return dot(force, normals) + self._growth * tension

    def stiffness(self, normal: Floats) -> Floats:
        """(PᵀJᵀJP - NᵀJᵀJN) V, for the normals N: what the slide of the paint adds to the bending's model."""
        normals = self._membrane.normals
        return self.transposed(self._bent(self.displacement(normal))) - dot(self._bent(normal * normals), normals)

    def _bent(self, displacement: Floats) -> Floats:
        pattern, count = self._membrane.pattern, displacement.shape[1]
        residuals = sum_by(pattern.rows, dot(self._jacobian, displacement.take(pattern.columns, axis=1)), count)
        return sum_by(pattern.columns, self._jacobian * residuals.take(pattern.rows), count)
