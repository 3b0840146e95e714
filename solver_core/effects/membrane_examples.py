"""Examples with phases, free rims and adhesion."""

import numpy as np

from ..arrays import Floats, Indices
from ..energy.adhesion import Adhesion
from ..energy.line_tension import LineTension
from ..energy.phases import Phase
from ..mesh import shapes
from ..problems import Problem


def two_phase(resolution: float) -> Problem:
    """The border between a stiff and a soft half draws a waist."""
    mesh = shapes.sphere_at(resolution)
    phases = [Phase(_top(mesh, 0.5), rigidity=2.0)]
    return Problem(*mesh, {"reduced_volume": 0.8, "phases": phases, "terms": [LineTension(12.0)]})


def budding_domain(resolution: float) -> Problem:
    """A coat that prefers to curve shortens its border by budding, until the neck closes."""
    mesh = shapes.sphere_at(resolution)
    phases = [Phase(_top(mesh, 0.15), spontaneous_curvature=-3.0)]
    return Problem(*mesh, {"area": "keep", "phases": phases, "terms": [LineTension(8.0)]})


def closing_disc(resolution: float) -> Problem:
    """At twice the line tension at which it starts to curl. It is a little hollow, as a flat one knows no way to go."""
    vertices, cells, rim = _disc(resolution)
    vertices[:, 2] = 0.1 * (vertices**2).sum(axis=1)
    return Problem(
        vertices, cells, {"free": rim, "area": "keep", "gaussian_modulus": -0.7, "terms": [LineTension(8.4)]}
    )


def wrapped_bead(resolution: float) -> Problem:
    """A vesicle draws itself over a bead, as far as the area that it can spare allows."""
    (vertices, cells), bead = shapes.sphere_at(resolution), shapes.sphere(3)
    adhesion = Adhesion(50.0, [(0.4 * bead[0] + [0, 0, 1.72], bead[1])])
    # The cells that come to lie on the bead are drawn out, so a Möbius map makes them small.
    vertices = np.hstack([0.8 * vertices[:, :2], vertices[:, 2:] + 0.6]) / (1 + 0.6 * vertices[:, 2:])
    # Blunt ends bulge, so the top presses on the bead.
    vertices /= np.hypot((vertices[:, :2] ** 2).sum(axis=1), vertices[:, 2] ** 2)[:, None] ** 0.5
    return Problem(vertices * [0.72, 0.72, 1.3], cells, {"area": "keep", "volume": "keep", "terms": [adhesion]})


def leaf(resolution: float) -> Problem:
    """It is clamped at its stalk, and prefers to curve. Only its look counts, so it is followed roughly."""
    vertices, cells, rim = _disc(resolution)
    along = (1 + vertices[:, 0]) / 2
    vertices[:, 1] *= 0.55 * (1 - 0.65 * along**2)
    stalk = np.flatnonzero(along < 0.04)
    marks = {"free": np.setdiff1d(rim, stalk), "clamped": stalk}
    material = {"spontaneous_curvature": 2.5, "gaussian_modulus": -0.8, "area": "keep"}
    return Problem(vertices, cells, marks | material | {"end_time": 0.1, "tolerance": 0.01, "resolution": 0.6})


def _top(mesh: shapes.Mesh, share: float) -> Indices:
    """The cells of a cap with this share of the unit sphere."""
    return np.flatnonzero(mesh[0][mesh[1], 2].mean(axis=1) > 1 - 2 * share)


def _disc(resolution: float) -> tuple[Floats, Indices, Indices]:
    rings = max(round(20 * resolution), 3)
    vertices, cells = shapes.disc(rings)
    return vertices, cells, np.arange(len(vertices) - 6 * rings, len(vertices))
