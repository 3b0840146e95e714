"""The surface and the curvature that the paper's schemes start from."""

import numpy as np

from ..algebra import forms
from ..algebra.linear_solver import Tolerance
from ..arrays import Floats, dot, norm
from ..energy.membrane import Membrane
from .tangential_stage import TangentialStage


def initial_data(
    membrane: Membrane, pattern: forms.Pattern, tangential_stage: TangentialStage, curvature: Floats | None
) -> tuple[Membrane, Floats]:
    """Γ⁰ and ϰ⁰. Unless ϰ⁰ is given, they come from one BGN stage with no normal speed.

    That stage gives ϰ̄ on the whole boundary. A given ϰ⁰ keeps its values where the boundary is clamped.
    """
    surface = membrane.surface
    if curvature is None:
        stiffness, still = forms.stiffness(pattern, surface), np.zeros(surface.topology.vertex_count)
        exact = Tolerance(absolute=1e-13)
        slide = tangential_stage.solve(stiffness, surface.vertex_normals, still, surface.area_gradient, exact)
        curvature = multiplier(membrane, surface.area_gradient + pattern.times(stiffness, slide))
        membrane = membrane.moved(slide)
    return membrane, np.where(membrane.hinged, membrane.spontaneous_curvature, curvature)


def multiplier(membrane: Membrane, force: Floats) -> Floats:
    """(K,): the curvature κ of the tangential stage, which balances the `force` that is left along the normals."""
    surface = membrane.surface
    balance = -dot(force, surface.vertex_normals) / norm(surface.weighted_normals)
    return np.where(surface.topology.boundary, membrane.spontaneous_curvature, balance)
