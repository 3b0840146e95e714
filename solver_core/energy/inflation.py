"""Blows a shape up like a balloon, over the whole of a run.

A pressure lifts a taut skin by the u with -Δₛu = ν. That goes with the square of the local width, so
the speed is its root: then a thin stroke and a broad face swell alike, each to its own roundness.
If the skin could not slide, it would rise by the h with -Δₛh + |∇ₛν|²h = 1, which holds edges back and
lets faces bulge. The speed has a share of both. Where the skin presses on something it is tied down, so that it bulges
around it.
"""

import numpy as np
from scipy.sparse import diags_array

from ..algebra.factors import definite_inverse
from ..arrays import TINY, Floats, Mask, dot
from .terms import Action, Moment, Term

# Over a run at the amount 1: how far a flat strip would rise in half-widths, and a round shape's area would grow.
RISE, STRETCH = 2.0, 0.35
BULGING = 0.7  # the share of the skin that cannot slide; with more, eyes and noses sink in
LOOSE = 0.05  # ties a closed part to its place, far more weakly than its skin holds it together


class Inflation(Term):
    counts_parts = True

    def __init__(self, amount: float, end_time: float) -> None:
        self._rate, self.ramp_time = amount / end_time, end_time

    def action(self, moment: Moment) -> Action:
        membrane, widths, action = moment.membrane, _widths(moment, moment.membrane.fixed), Action()
        if np.any(moment.blocked):  # with the heights' own ratio and not its root, or a wire would cut in
            widths = _widths(moment, membrane.fixed | moment.blocked) ** 2 / (widths + TINY)
        surface, topology = membrane.surface, membrane.surface.topology
        weighted = surface.voronoi_areas * widths
        stretching = np.maximum(topology.over_parts(-membrane.curvature * weighted) / surface.part_areas, 0)
        action.force = weighted * (self._rate / (1 / RISE + stretching / STRETCH))[topology.parts]
        return action


def _widths(moment: Moment, tied: Mask) -> Floats:
    membrane, surface = moment.membrane, moment.membrane.surface
    areas, free, stiffness = (
        surface.voronoi_areas,
        ~tied,
        moment.pattern.matrix(moment.stiffness),
    )
    ties = LOOSE / surface.part_radii[surface.topology.parts] ** 2

    def lifted(springs: Floats, load: Floats) -> Floats:
        lift = np.zeros_like(load)
        lift[..., free] = definite_inverse((stiffness + diags_array(areas * springs))[free][:, free])(load[..., free])
        return lift

    sliding = dot(lifted(ties, surface.weighted_normals), membrane.normals)
    bulging = lifted(ties + membrane.weingarten, areas)
    return (1 - BULGING) * np.sqrt(2 * sliding.clip(0)) + BULGING * np.sqrt(2 * bulging.clip(0))
