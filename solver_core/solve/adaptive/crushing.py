"""An obstacle that moves can leave the shape no room."""

import numpy as np
from scipy.spatial import cKDTree

from ...arrays import dot
from ...energy.lagrangian import Lagrangian
from ...energy.membrane import Membrane
from ...errors import Reason, Stop
from ...mesh.geometry import Surface

THINNEST = 0.4  # of a body's mean thickness at the start. A ball is then a disc fifteen times as wide as it is thick.
CRUSHED = Reason.CRUSHED, "an obstacle leaves the shape no room. The frames up to there are good. Move it less far"


def thickness(surface: Surface) -> float:
    """The least of the closed parts' means: that of a plate with their area and volume."""
    return float((2 * surface.part_volumes / surface.part_areas)[surface.topology.closed_parts].min(initial=np.inf))


def is_pushed(membrane: Membrane, lagrangian: Lagrangian) -> bool:
    """Whether something that moves presses on it."""
    return any(term.keys.max(initial=0) > membrane.time and term.supports(membrane).any() for term in lagrangian.terms)


def check_room(membrane: Membrane, lagrangian: Lagrangian, first_thickness: float) -> None:
    """Raise `Stop` if it is pressed from both sides, and has all but closed between them."""
    if not (first_thickness < np.inf and is_pushed(membrane, lagrangian)):
        return
    pressed, least = lagrangian.supports(membrane), THINNEST * first_thickness
    points, normals = membrane.surface.positions[:, pressed], membrane.normals[:, pressed]
    # One side moved inward by that much meets the other.
    across = cKDTree(points.T).query((points - least * normals).T)[1]
    depths, parts = dot(points - points[:, across], normals), membrane.surface.topology.parts[pressed]
    if ((dot(normals, normals[:, across]) < -0.8) & (depths > 0) & (depths < least) & (parts == parts[across])).any():
        raise Stop(*CRUSHED)
