"""The coarser of the two meshes that an equilibrium is solved on, and when it is made anew."""

from dataclasses import replace

import numpy as np

from ...arrays import TINY, Floats, Mask, dot, norm
from ...energy.membrane import Membrane
from ...remesh.policy import Fitness
from ...remesh.remeshing import remesh
from ...remesh.sizing import LASTING_RANGE, Sizing, graded, shortest_lengths
from ..plan import Plan
from .statics import Statics

COARSER = {2: 1.0, 3: 0.7}  # the resolution, as a share of a flow's
POINT_LOAD = 0.4  # a force times the length of the edges around it, over the rigidity
SPIKE = 1.0  # the energy of one vertex, over the rigidity; a resolved point load gives it a tenth of that
# Stricter than in a flow, as the error of a worn mesh does not fall as evenly when its edges are halved.
WORST_QUALITY, LONGEST, SURPLUS = 0.5, 1.7, 1.5


class Meshing:
    def __init__(self, start: Membrane, plan: Plan) -> None:
        sizing = Sizing.of(start.surface, COARSER[start.surface.dimension] * plan.resolution)
        self._sizing = replace(sizing, floor=1 / (LASTING_RANGE * sizing.resolution)) if plan.remesh else None
        self.resolution = plan.resolution
        self._achieved: Fitness | None = None

    def renewed(self, statics: Statics) -> Statics | None:
        """On a new mesh, the first time and whenever it has become clearly worse than it was."""
        if self._sizing is None:
            return None
        lengths, best = _lengths(self._sizing, statics), self._achieved
        self._achieved = now = Fitness.of(statics.membrane, lengths)
        if best and not (
            now.quality < min(WORST_QUALITY, 0.8 * best.quality)
            or now.stretch > max(LONGEST, 1.15 * best.stretch)
            or now.surplus > max(SURPLUS, 1.3 * best.surplus)
        ):
            self._achieved = best
            return None
        membrane, change = remesh(statics.membrane, lengths)
        self._achieved = Fitness.of(membrane, change.field(lengths))
        renewed = statics.carried(membrane, change) if membrane.surface.quality.min() > 0 else None
        return _blunted(renewed) if renewed else None


def _pins(membrane: Membrane) -> Mask:
    """The held vertices that stand alone."""
    return membrane.fixed & (membrane.surface.topology.adjacency @ membrane.fixed == 0)


def _blunted(statics: Statics) -> Statics:
    """A spike that a pin has drawn hides its curvature on any mesh. So the ring around it is lifted to its level."""
    membrane, surface = statics.membrane, statics.membrane.surface
    if not (spikes := _pins(membrane) & (membrane.vertex_energies > SPIKE)).any():
        return statics
    ends = np.hstack([surface.topology.edges, surface.topology.edges[::-1]])
    tips, ring = ends[:, spikes[ends[0]]]
    normals, lift = membrane.normals[:, tips], np.zeros_like(surface.positions)
    lift[:, ring] = normals * dot(normals, surface.positions[:, tips] - surface.positions[:, ring])
    after = statics.displaced(lift)
    return after if statics.lagrangian.admits(membrane, after.membrane) else statics


def _lengths(sizing: Sizing, statics: Statics) -> Floats:
    """Short also where a force acts on a point. Long edges would let it draw a spike, whose curvature they miss."""
    membrane, topology = statics.membrane, statics.membrane.surface.topology
    lengths = replace(sizing, sharpness=statics.lagrangian.sharpness).lengths(membrane, rough=False)
    pins = _pins(membrane)
    pulls = [norm(term.gradient(membrane)) for term in statics.lagrangian.terms if term.is_material]
    if topology.dimension == 2 or not (pins.any() or pulls):
        return lengths
    forces = np.sum([pins * norm(statics.gradient), *pulls], axis=0)
    spans = POINT_LOAD / (sizing.resolution * (forces + topology.adjacency @ forces) + TINY)
    return graded(
        membrane.surface, np.minimum(lengths, np.maximum(spans, sizing.floor * shortest_lengths(membrane.surface)))
    )
