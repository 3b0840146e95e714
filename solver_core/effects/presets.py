"""The effects, as keywords of `evolve` whose lengths are taken from the shape."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, unit
from ..embedding.body import has_bodies_apart
from ..energy.contact import Contact
from ..errors import NO_AREA, InputError
from ..mesh.geometry import Surface
from ..mesh.measures import round_radius
from ..mesh.topology import Topology
from ..run.input_mesh import InputMesh, half_widths
from ..run.quiet import quietly
from ..run.settings import Settings

Keywords = dict[str, Any]

BUD_CURVATURES = (-2.0, -4.5)  # of the body and of the bud, on the unit sphere
LEAST_RADIUS = 1e-6  # of the mesh's size: a ball that small has only the area of rounding errors
ROUNDING = 0.9  # the detail that inflating smooths away, in half-widths
DETAILS = (0.01, 0.11)  # its range, in radii: on a shape that has them, eyes and noses stay


def preset(name: str, vertices: ArrayLike, cells: ArrayLike) -> Keywords:
    """The keywords of `evolve` for an effect on this mesh, such as "melt" or "inflate"."""
    if not isinstance(name, str) or (key := name.lower().replace("-", "_")) not in PRESETS:
        raise InputError(f"There is no preset {name!r}. Choose one of {', '.join(PRESETS)}.")
    with quietly():
        return PRESETS[key](InputMesh(vertices, cells, Settings(solid=True)))


def bud_paint(vertices: Floats) -> Floats:
    """From 1 within 45° of the last axis to 0 outside, as seen from the middle of the box of `vertices` (K, d)."""
    heights = unit((vertices - (vertices.min(axis=0) + vertices.max(axis=0)) / 2).T)[-1]
    return (0.5 + (0.25 * np.pi - np.arccos(heights.clip(-1, 1))) / 0.2).clip(0, 1)


def ball_radius(vertices: ArrayLike, cells: ArrayLike) -> float:
    """Of the sphere with the mesh's area, or the circle with its length."""
    mesh = InputMesh(vertices, cells, Settings())
    radius = round_radius(Surface(Topology(mesh.cells.T, len(mesh.vertices)), mesh.positions))
    if radius < LEAST_RADIUS:
        raise InputError(NO_AREA)
    return mesh.size * radius


def _radius(mesh: InputMesh) -> float:
    return 0.5 * mesh.size * float(np.ptp(mesh.positions, axis=1).max())


def _melt(mesh: InputMesh) -> Keywords:
    if len(mesh.positions) == 2:  # a closed curve would grow for ever, and an open one cannot keep its length
        return {"refine": True} | ({"area": "keep"} if mesh.repaired.surface.topology.closed_parts.all() else {})
    return {"solid": True, "refine": True} | ({"terms": [Contact()]} if has_bodies_apart(mesh.repaired.surface) else {})


def _inflate(mesh: InputMesh) -> Keywords:
    surface = mesh.repaired.surface
    width = float(np.average(half_widths(surface), weights=surface.part_areas)) * mesh.size
    least, most = (share * _radius(mesh) for share in DETAILS)
    detail = np.clip(ROUNDING * width, least, np.inf if surface.flat_parts.all() else most)
    return {"solid": True, "refine": True, "inflate": 1.0, "detail": float(detail), "terms": [Contact()]}


def _bud(mesh: InputMesh) -> Keywords:
    plain, painted = np.array(BUD_CURVATURES) / _radius(mesh)
    paint = bud_paint(mesh.positions.T)
    return {"spontaneous_curvature": plain + (painted - plain) * paint, "area": "keep"}


PRESETS: dict[str, Callable[[InputMesh], Keywords]] = {
    "melt": _melt,
    "inflate": _inflate,
    "smooth": lambda mesh: {"detail": 0.2 * _radius(mesh), "volume": "keep"},
    "relax": lambda _: {},
    "red_blood_cell": lambda _: {"reduced_volume": 0.62},
    "dumbbell": lambda _: {"reduced_volume": 0.7},
    "stomatocyte": lambda _: {"reduced_volume": 0.58},
    "bud": _bud,
}
