"""Examples with contact and loads."""

from math import pi, sqrt

import numpy as np

from ..energy.area_difference import AreaDifference
from ..energy.contact import Contact
from ..energy.forces import Forces
from ..energy.tension import Tension
from ..mesh import shapes
from ..problems import Problem


def rings(resolution: float) -> Problem:
    """Each is filled until its hole is too narrow for the other. Left free, both would drift towards spheres."""
    vertices, cells = _hoop(1.0, 0.25, 48 * resolution, 14 * resolution)
    linked = shapes.joined((vertices - [0.5, 0, 0], cells), (vertices[:, [0, 2, 1]] * [1, -1, 1] + [0.5, 0, 0], cells))
    return Problem(*linked, {"reduced_volume": 0.66, "terms": [Contact()]})


def cage(resolution: float) -> Problem:
    """A taut balloon is filled to more than the sphere that fits in three hoops of wire."""
    vertices, cells = _hoop(1.2, 0.03, 64, 8)
    wire = shapes.joined(*((np.roll(vertices, axis, axis=1), cells) for axis in range(3)))
    return Problem(*shapes.sphere_at(resolution), {"volume": 8.0, "terms": [Tension(30.0), Contact([wire])]})


def tether(resolution: float) -> Problem:
    """A tube of the radius 1/√(2σ) grows for ever under more than the force 2π√(2σ)."""
    vertices, cells = _graded_disc(resolution)
    tension, vectors = 72.0, np.zeros_like(vertices)
    vectors[0, 2] = 1.2 * 2 * pi * sqrt(2 * tension)
    return Problem(vertices, cells, {"end_time": 0.0035, "terms": [Tension(tension), Forces(vectors)]})


def pear(resolution: float) -> Problem:
    """An outer leaflet that is too large for a dumbbell. The egg at the start decides which end narrows.

    The term is stiff, as in the bilayer-couple model. With a lipid's stiffness the neck would close, and leave a bud.
    """
    vertices, cells = shapes.sphere_at(resolution)
    widths = 1 - 0.2 * vertices[:, 2:]
    egg = np.hstack([widths * vertices[:, :2], 1.6 * vertices[:, 2:]])
    return Problem(egg, cells, {"reduced_volume": 0.85, "terms": [AreaDifference(30.0, 1.16)]})


def _graded_disc(resolution: float) -> shapes.Mesh:
    """The unit disc, fine at the centre, from where the whole of a tube's cells come. That is the first vertex."""
    radii = [0.0]
    while radii[-1] < 1:
        radii.append(radii[-1] + min(0.006 + 0.09 * radii[-1], 0.07) / resolution)
    rings = np.array(radii) / radii[-1]
    counts = np.rint(0.9 * 2 * pi * rings / np.gradient(rings)).astype(int)
    vertices, cells = shapes.revolved(rings, 0 * rings, np.append(1, counts[1:].clip(5)))
    return vertices, cells[:, ::-1]


def _hoop(major: float, minor: float, around: float, across: float) -> shapes.Mesh:
    return shapes.torus(major, minor, max(round(around), 8), max(round(across), 4))
