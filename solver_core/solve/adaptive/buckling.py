"""How a flat sheet or a straight curve starts to gain area on its fixed rim.

It has no first order way to do that, and no side to prefer. So it is led into the sag of a plate under an even load,
and the flow does the rest.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import spsolve

from ...arrays import TINY, Floats, Mask, dot, largest_by, norm
from ...energy.bending import Bending
from ...energy.lagrangian import Lagrangian
from ...energy.membrane import Membrane
from .vesicles import LEADING_STEPS

FLAT = 0.1  # the root mean square of ϰ times the radius, below which a push along ϰ gains too little area
MOST_GAIN = 0.05  # of the area; up to there it goes with the square of the slope
LED = 0.8  # the share of the way to the area that is led, which leaves the volume some room


@dataclass(frozen=True)
class Buckling:
    start: Membrane
    duration: float
    displacement: Floats  # (d, K)

    @classmethod
    def of(cls, membrane: Membrane, lagrangian: Lagrangian) -> "Buckling | None":
        """None if no part has to."""
        constraints, surface, topology = lagrangian.constraints, membrane.surface, membrane.surface.topology
        if constraints is None or 0 not in constraints.kinds or not constraints.ramp_time:
            return None
        areas, volumes = constraints.targets(constraints.ramp_time) - [surface.part_areas, surface.part_volumes]
        bends = topology.over_parts(surface.voronoi_areas * membrane.curvature**2 * ~membrane.fixed)
        framed = ~topology.closed_parts & (topology.over_parts(1.0 * (topology.boundary & ~membrane.fixed)) == 0)
        parts = framed & (areas > 0) & (bends * surface.part_radii**2 < FLAT**2 * surface.part_areas)
        if not (moving := parts[topology.parts] & ~membrane.fixed).any():
            return None
        gains = np.minimum(LED * areas, MOST_GAIN * surface.part_areas).clip(0)
        bulge, wave = _shapes(membrane, moving)
        if 1 in constraints.kinds:  # what the volume leaves of the area goes into the wave
            heights = (LED**0.5 * volumes / (topology.over_parts(surface.voronoi_areas * bulge) + TINY)) * parts
            heights = heights.clip(-np.sqrt(LED * gains), np.sqrt(LED * gains))  # a symmetric start may end on a saddle
            rise = heights[topology.parts] * bulge + np.sqrt((gains - heights**2).clip(0))[topology.parts] * wave
        else:
            rise = (_sides(membrane, lagrangian, bulge) * np.sqrt(gains))[topology.parts] * bulge
        return cls(membrane, constraints.ramp_time / 5, rise * membrane.normals)

    def path(self) -> Iterator[tuple[float, Floats]]:
        """Times and positions."""
        for share in np.linspace(0, 1, LEADING_STEPS + 1)[1:]:
            yield share * self.duration, self.start.surface.positions + share * self.displacement


def _shapes(membrane: Membrane, moving: Mask) -> list[Floats]:
    """The sag under an even load, and under one that changes sign along the part. Each gains a unit of area."""
    surface, topology, stiffness = membrane.surface, membrane.surface.topology, Bending().model(membrane).stiffness
    assert stiffness is not None
    offsets = surface.positions - surface.part_centres[:, topology.parts]
    furthest = norm(offsets) == largest_by(topology.parts, norm(offsets), topology.part_count)[topology.parts]
    axes = np.zeros_like(surface.part_centres)
    axes[:, topology.parts[furthest]] = offsets[:, furthest]
    loads = surface.voronoi_areas * np.array([np.ones(len(moving)), dot(offsets, axes[:, topology.parts])])
    sags, matrix = np.zeros_like(loads), stiffness.matrix + diags_array(surface.voronoi_areas)
    sags[:, moving] = spsolve(matrix.tocsr()[moving][:, moving].tocsc(), loads[:, moving].T).reshape(-1, 2).T
    slopes = (dot(slope, slope) * surface.measures for slope in map(surface.cell_gradients, sags))
    gains = (0.5 * np.bincount(topology.cell_parts, squares) for squares in slopes)
    return [sag / np.sqrt(gain + TINY)[topology.parts] for sag, gain in zip(sags, gains, strict=True)]


def _sides(membrane: Membrane, lagrangian: Lagrangian, bulge: Floats) -> Floats:
    """(parts,): ±1, for the side to which the loads push, or else to which it leans already, or else its normal's."""
    surface, over_parts = membrane.surface, membrane.surface.topology.over_parts
    pushes = -sum((dot(term.gradient(membrane), membrane.normals) for term in lagrangian.terms), 0 * bulge)
    leaning = -surface.voronoi_areas * (membrane.curvature * ~membrane.fixed + membrane.spontaneous_curvature)
    return np.where(over_parts((pushes + leaning) * bulge) < -1e-9, -1.0, 1.0)
