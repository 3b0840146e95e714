"""How a round vesicle leaves the sphere.

A sphere that must lose volume at a fixed area has no direction to prefer, and no first order way to
do it. So it is led towards the family that has the least energy at its reduced volume (Seifert,
Berndl and Lipowsky, 1991), and the flow does the rest.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import TINY, Floats, norm
from ...energy.constraints import Constraints
from ...energy.membrane import Membrane
from ...energy.targets import ROUND, SPHERICAL

PROLATE_FROM, OBLATE_FROM = 0.652, 0.592  # the reduced volumes down to which these families have the least energy
CUP_THICKNESS, CUP_ANGLE = 0.17, 2.3  # of the disc that is bent into a cup, and by how much
LEADING_STEPS = 12  # so that the animation shows no jump


@dataclass(frozen=True)
class Departure:
    start: Membrane
    constraints: Constraints
    goals: Floats  # the reduced volume of each part that has to leave the sphere, and 0 for the others

    @classmethod
    def of(cls, membrane: Membrane, constraints: Constraints | None) -> "Departure | None":
        """None if no part has to."""
        if constraints is None or (volumes := constraints.reduced_volumes()) is None:
            return None
        start, goal = volumes
        free = membrane.surface.topology.over_parts(1.0 * membrane.fixed) == 0
        goals = goal * ((start > ROUND) & (goal < start - np.minimum(1e-3, (1 - goal) / 2)) & (goal < SPHERICAL) & free)
        return cls(membrane, constraints, goals) if goals.any() else None

    @property
    def duration(self) -> float:
        return self.constraints.ramp_time / 5

    def path(self) -> Iterator[tuple[float, Floats]]:
        """Times and positions."""
        for share in np.linspace(0, 1, LEADING_STEPS + 1)[1:]:
            yield share * self.duration, _led_away(self.start, self.goals, share)


def _led_away(membrane: Membrane, goals: Floats, share: float) -> Floats:
    """(d, K): the positions after this share of the way, about the last axis and at the same area."""
    surface, parts = membrane.surface, membrane.surface.topology.parts
    centres, radii, goal = surface.part_centres[:, parts], surface.part_radii[parts], goals[parts]
    offsets = (surface.positions - centres) / radii
    cup = (goal < OBLATE_FROM) & (surface.dimension == 3)
    stretch = np.exp(np.minimum(1.5 * np.sqrt(1 - goal), 0.6))
    heights = offsets[-1] * np.where(cup, CUP_THICKNESS, np.where(goal >= PROLATE_FROM, stretch, 1 / stretch)) ** share
    distances, bend = norm(offsets[:-1]), np.where(cup, CUP_ANGLE * share**2, 0) + 1e-6
    arms = 1 / bend - heights
    shape = np.vstack(
        [
            offsets[:-1] * arms * np.sin(bend * distances) / (distances + TINY),
            1 / bend - arms * np.cos(bend * distances),
        ]
    )
    shaped = surface.moved(shape - surface.positions)
    scales = (surface.part_areas / shaped.part_areas) ** (1 / (surface.dimension - 1))
    return np.where(goal > 0, centres + (shape - shaped.part_centres[:, parts]) * scales[parts], surface.positions)
