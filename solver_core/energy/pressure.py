"""A difference of pressure across the surface: the energy -pV."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Floats, dot
from .membrane import Membrane
from .terms import Action, Law, Moment, Scene, Term


@dataclass(frozen=True)
class Pressure(Law):
    """Adds -`p` times the volume to the energy, so a positive one pushes along the normal. Its unit is 1 / length³."""

    p: float

    def __post_init__(self) -> None:
        self._require_numbers("p")

    def _term(self, scene: Scene) -> Term:
        return _Pushing(scene.scaled(float(self.p), 3, "pressure"))


class _Pushing(Term):
    is_load = True

    def __init__(self, pressure: float) -> None:
        self._pressure = pressure

    def energies(self, membrane: Membrane) -> Floats:
        return membrane.surface.spread(-self._pressure * membrane.surface.part_volumes)

    def action(self, moment: Moment) -> Action:
        action, membrane = Action(), moment.membrane
        action.force = self._pressure * dot(membrane.surface.weighted_normals, membrane.normals)
        action.matrices = [resistance(moment, self._pressure)]
        return action


def resistance(moment: Moment, pressure: Floats | float) -> csr_array:
    """Δt times the second derivative of -pV, where that is positive."""
    membrane, pattern = moment.membrane, moment.pattern
    springs = np.maximum(pressure * membrane.curvature, 0) * membrane.surface.voronoi_areas
    return pattern.matrix(pattern.diagonal(moment.time_step * springs))
