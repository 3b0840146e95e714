"""The coarser of the two meshes that an equilibrium is solved on, and when it is made anew."""

from dataclasses import replace

from ...energy.membrane import Membrane
from ...remesh.policy import Fitness
from ...remesh.remeshing import remesh
from ...remesh.sizing import LASTING_RANGE, Sizing
from ..plan import Plan
from .statics import Statics

COARSER = {2: 1.0, 3: 0.7}  # the resolution, as a share of a flow's
# Stricter than in a flow, as the error of a worn mesh does not fall as evenly when its edges are halved.
WORST_QUALITY, LONGEST, SURPLUS = 0.5, 1.7, 1.5


class Meshing:
    def __init__(self, start: Membrane, plan: Plan) -> None:
        sizing = Sizing.of(start.surface, COARSER[start.surface.dimension] * plan.resolution)
        self._sizing = replace(sizing, floor=1 / (LASTING_RANGE * sizing.resolution)) if plan.remesh else None
        self._achieved: Fitness | None = None

    def renewed(self, statics: Statics) -> Statics | None:
        """On a new mesh, the first time and whenever it has become clearly worse than it was."""
        if self._sizing is None:
            return None
        lengths, best = self._sizing.lengths(statics.membrane, rough=False), self._achieved
        self._achieved = now = Fitness.of(statics.membrane, lengths)
        if best and not (
            now.quality < min(WORST_QUALITY, 0.8 * best.quality)
            or now.stretch > max(LONGEST, 1.15 * best.stretch)
            or now.surplus > max(SURPLUS, 1.3 * best.surplus)
        ):
            self._achieved = best
            return None
        membrane, change = remesh(statics.membrane, lengths)
        self._achieved = Fitness.of(membrane, self._sizing.lengths(membrane, rough=False))
        return statics.carried(membrane, change) if membrane.surface.quality.min() > 0 else None
