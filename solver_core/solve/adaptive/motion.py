"""How the vertices move in the normal stage: a linear map P from normal displacements (K,) to displacements (d, K).

The force of a step is Pᵀ times the energy's gradient, so it is the exact derivative of what judges that stage.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...algebra import forms
from ...algebra.factors import Layout
from ...algebra.linear_solver import SINGULAR, Tolerance
from ...arrays import Floats, dot, mask_of, sum_by, tangential_part
from ...energy import bending
from ...energy.membrane import Membrane
from ...energy.terms import Model
from ...errors import Stop
from ...mesh.mesh_map import MeshMap
from ...mesh.topology import times
from ..tangential_stage import TangentialStage
from .normal_system import Operator


class Motion:
    """The vertices slide so as to deform the mesh least, and the force knows it. It then has no net part or torque."""

    def __init__(self, membrane: Membrane, stage: TangentialStage, tolerance: Tolerance) -> None:
        self._membrane, self._surface, self._stage, self._tolerance = membrane, membrane.surface, stage, tolerance
        self._laplacian = forms.stiffness(membrane.pattern, membrane.surface)

    def displacement(self, normal: Floats) -> Floats:
        return self._stage.solve(self._laplacian, self._membrane.normals, normal, None, self._tolerance)

    def transposed(self, force: Floats) -> Floats:
        """(K,): the normal force that does the same work as this one (d, K)."""
        normals = self._membrane.normals
        return dot(force, normals) + self._stage.transmitted(self._laplacian, normals, force, self._tolerance)

    def following(self, led: Floats) -> Floats:
        """(d, K): this displacement of held vertices, with the slide by which the others follow it."""
        pull, still = times(self._membrane.pattern.matrix(self._laplacian), led), np.zeros(led.shape[1])
        return led + self._stage.solve(self._laplacian, self._membrane.normals, still, pull, self._tolerance)

    def stiffnesses(self, models: Sequence[Model]) -> list[Operator]:
        """What the slide adds to the models, if they need it."""
        return []

    def first_stage(self, displacement: Floats) -> Floats:
        """What the normal stage does of a `displacement`."""
        return displacement

    def second_stage(self, displacement: Floats, bgn_share: float) -> Floats:
        """The `displacement`, with the slide that does not go with the step's length."""
        if not bgn_share:
            return displacement
        pull, still = bgn_share * self._surface.area_gradient, np.zeros(displacement.shape[1])
        return displacement + self._stage.solve(self._laplacian, self._membrane.normals, still, pull, self._tolerance)


class AlongNormals(Motion):
    """All sliding is left to the second stage. That is for long steps, as the models lack the slide's stiffness."""

    def transposed(self, force: Floats) -> Floats:
        return dot(force, self._membrane.normals)

    def first_stage(self, displacement: Floats) -> Floats:
        return dot(displacement, self._membrane.normals) * self._membrane.normals


class EvenStretching(Motion):
    """The vertices follow a material that stretches alike everywhere: they slide by ∇ₛψ, with Δₛψ = ϰV + const."""

    def __init__(self, membrane: Membrane, stage: TangentialStage, tolerance: Tolerance) -> None:
        super().__init__(membrane, stage, tolerance)
        topology, self._moving = self._surface.topology, stage.free
        grounded = mask_of(np.unique(topology.parts, return_index=True)[1], topology.vertex_count)
        try:
            layout = Layout(membrane.pattern, ~grounded[None], definite=True)
            self._poisson = layout.factor(self._laplacian[None, None], careful=True)
        except np.linalg.LinAlgError:
            raise Stop(*SINGULAR) from None
        self._growth = dot(self._surface.area_gradient, membrane.normals) * self._moving
        self._jacobian = bending.jacobian(membrane)

    def stiffnesses(self, models: Sequence[Model]) -> list[Operator]:
        return [self._paints_stiffness]

    def displacement(self, normal: Floats) -> Floats:
        return normal * self._membrane.normals + self._shedding(self._growth * normal)

    def second_stage(self, displacement: Floats, bgn_share: float) -> Floats:
        """Gives each vertex its rest area back, which the first stage keeps only to first order."""
        surface, material = self._surface.moved(displacement), self._membrane.material
        assert material is not None
        rest_areas = material.shares * surface.part_areas[surface.topology.parts]
        return displacement + self._shedding(surface.barycentric_areas - rest_areas)

    def slid_over(self, after: Membrane, normal: Floats, bgn_share: float) -> Membrane:
        """For whoever asks for the paper's slide: the vertices go there as on to a new mesh."""
        wanted = super().second_stage(super().displacement(normal), bgn_share) + self._surface.positions
        moved = after.surface.moved(tangential_part(wanted - after.surface.positions, after.normals))
        return replace(after, surface=moved).repainted(after, replace(MeshMap.identity(after.surface), new=moved))

    def _shedding(self, areas: Floats) -> Floats:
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

    def _paints_stiffness(self, normal: Floats) -> Floats:
        """(PᵀJᵀJP - NᵀJᵀJN) V, for the normals N: what the slide of the paint adds to the bending's model."""
        normals = self._membrane.normals
        return self.transposed(self._bent(self.displacement(normal))) - dot(self._bent(normal * normals), normals)

    def _bent(self, displacement: Floats) -> Floats:
        pattern, count = self._membrane.pattern, displacement.shape[1]
        residuals = sum_by(pattern.rows, dot(self._jacobian, displacement.take(pattern.columns, axis=1)), count)
        return sum_by(pattern.columns, self._jacobian * residuals.take(pattern.rows), count)
