"""The effects, as keywords of `evolve` whose lengths are taken from the shape. The buttons and the shell run these."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Sampled, unit
from ..embedding.proxy import has_bodies_apart
from ..energy.contact import Contact
from ..errors import InputError
from ..mesh.measures import round_radius
from ..run.input_mesh import InputMesh, half_widths
from ..run.quiet import quietly
from ..run.settings import Settings
from .puddle import puddle

Keywords = dict[str, Any]

BUD_CURVATURES = (-2.0, -4.5)  # of the body and of the bud, on the unit sphere
ROUNDING = 0.9  # the detail that inflating smooths away, in half-widths
DETAILS = (0.01, 0.11)  # its range, in radii: on a shape that has them, eyes and noses stay
BODY: Keywords = {"solid": "auto", "refine": True}  # a press must show something on any mesh


def preset(name: str, vertices: ArrayLike, cells: ArrayLike, **options: Any) -> Keywords:
    """The keywords of `evolve` for an effect on this mesh, such as "puddle", "melt" or "inflate".

    Only "puddle" has options:
        flatness: From 0 for a bead to 1 for a thin pool.
        from_top: From 0, where it melts at its feet and sinks, to 1, where it stands and melts from the top down.
        down: The direction in which it falls.
        obstacles: What it lies on beside its floor, as for `Contact`.
    """
    if not isinstance(name, str) or (key := name.lower().replace("-", "_")) not in PRESETS:
        raise InputError(f"There is no preset {name!r}. Choose one of {', '.join(PRESETS)}.")
    known = list(signature(PRESETS[key]).parameters)[1:]
    if unknown := options.keys() - known:
        cure = f"Choose from {', '.join(known)}" if known else "Leave it out"
        raise InputError(f"The preset {key} has no option {min(unknown)}. {cure}.")
    with quietly():
        return PRESETS[key](InputMesh(vertices, cells, Settings(solid=True)), **options)


@dataclass(frozen=True)
class TopPatch:
    """A curvature that is `painted` within 45° of the last axis, as seen from the middle of the shape's box."""

    plain: float
    painted: float

    def __call__(self, vertices: Floats) -> Floats:
        heights = unit((vertices - (vertices.min(axis=0) + vertices.max(axis=0)) / 2).T)[-1]
        paint = (0.5 + (0.25 * np.pi - np.arccos(heights.clip(-1, 1))) / 0.2).clip(0, 1)
        return self.plain + (self.painted - self.plain) * paint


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


def _check_body(mesh: InputMesh) -> None:
    """With its area kept, a plane sheet cannot move."""
    surface = mesh.repaired.surface
    if surface.dimension == 3 and np.allclose(surface.part_shadows, surface.part_areas):
        raise InputError("This effect needs a closed body, such as a sphere. Press Inflate and Apply first.")


def _vesicle(reduced_volume: float, mesh: InputMesh) -> Keywords:
    _check_body(mesh)
    return BODY | {"melt_first": True, "reduced_volume": reduced_volume}


def _bud(mesh: InputMesh) -> Keywords:
    """The area is kept, so it decides the size. By the box of a cube, the neck would close."""
    _check_body(mesh)
    patch = TopPatch(*np.divide(BUD_CURVATURES, mesh.size * round_radius(mesh.repaired.surface)).tolist())
    return BODY | {"spontaneous_curvature": Sampled.of(patch, mesh.vertices), "area": "keep"}


PRESETS: dict[str, Callable[..., Keywords]] = {
    "puddle": puddle,
    "melt": _melt,
    "inflate": _inflate,
    "smooth": lambda mesh: BODY | {"detail": 0.2 * _radius(mesh), "volume": "keep"},
    "relax": lambda _: {"refine": True},
    "red_blood_cell": partial(_vesicle, 0.62),
    "dumbbell": partial(_vesicle, 0.7),
    "stomatocyte": partial(_vesicle, 0.58),
    "bud": _bud,
}
