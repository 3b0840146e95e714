"""The settings of a run, and the checks that input must pass before anything is computed."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import pi
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..arrays import Floats, Indices, is_number
from ..energy.adhesion import with_contact
from ..energy.handles import Handle
from ..energy.phases import Phase
from ..energy.pressure import Pressure
from ..energy.terms import Term
from ..energy.weight import Weight
from ..errors import InputError, counted
from ..front import Front
from ..keyed import Keyed, each_value

CHOICES = {
    "scheme": ("adaptive", "linear", "nonlinear"),
    "tangential": (None, "bgn", "mdr"),
    "spacing": (None, "time", "motion"),
    "remesh": (True, False),
    "solid": (True, False, "auto"),
    "melt_first": (True, False),
    "refine": (True, False),
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
    """The keywords of `evolve`, which explains them."""

    end_time: float | None = None
    time_step: float | None = None
    spontaneous_curvature: ArrayLike | Keyed = 0.0
    navier: ArrayLike = ()
    clamped: ArrayLike = ()
    scheme: str = "adaptive"
    tangential: str | None = None
    initial_curvature: ArrayLike | None = None
    frames: int | None = 50
    spacing: str | None = None
    detail: float | None = None
    remesh: bool = True
    area: float | Keyed | str | None = None
    volume: float | Keyed | str | None = None
    reduced_volume: float | Keyed | None = None
    solid: bool | str = False
    refine: bool = False
    melt_first: bool = False
    inflate: float | Keyed | None = None
    weights: ArrayLike = 1.0
    sharp: ArrayLike = ()
    sharp_angle: float | None = None
    terms: Sequence[Term] = ()
    resolution: float = 1.0
    tolerance: float | None = None
    rigidity: float = 1.0
    mobility: ArrayLike | Keyed = 1.0
    front: Front | None = None
    handles: Sequence[Handle] = ()
    free: ArrayLike = ()
    gaussian_modulus: float = 0.0
    phases: Sequence[Phase] = ()

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            if np.ndim(value) or value not in choices:
                raise InputError(f"{name} is {value!r}. Choose one of {', '.join(map(repr, choices))}.")
        for name in ("end_time", "time_step", "detail", "reduced_volume", "inflate"):
            given = getattr(self, name)
            for value in each_value(given) if name in ("reduced_volume", "inflate") else [given]:
                allowed = is_number(value) and (value > 0 or (value == 0 and given is not value and name == "inflate"))
                if value is not None and not allowed:
                    raise InputError(f"{name} is {value!r}. Give a number above zero, or None.")
        if not (is_number(self.rigidity) and self.rigidity > 0):
            raise InputError(f"rigidity is {self.rigidity!r}. Give a number above zero, in your unit of energy.")
        self._check_materials()
        if self.solid == "auto":
            object.__setattr__(self, "solid", self.scheme == "adaptive" and self.remesh and not self.has_lines)
        self._check_duration()
        self._check_frames()
        self._check_targets()
        self._check_effects()
        self._check_terms()
        self._check_directions()
        self._check_lines()
        self._check_accuracy()

    @property
    def duration(self) -> float | None:
        """The end time. A bump of width ℓ is half a wave, which fades in the time (ℓ / π)⁴."""
        return self.end_time if self.detail is None else (float(self.detail) / pi) ** 4

    @property
    def constrained(self) -> bool:
        return not (self.area is self.volume is self.reduced_volume is None)

    @property
    def has_free_rims(self) -> bool:
        return _indices(self.free, "free").size > 0

    @property
    def has_lines(self) -> bool:
        return self.has_free_rims or bool(self.phases)

    @property
    def has_materials(self) -> bool:
        return self.has_lines or bool(self.gaussian_modulus)

    @property
    def is_keyed(self) -> bool:
        """Whether an input changes in time."""
        values = *vars(self).values(), *(handle.positions for handle in self.handles)
        return any(isinstance(value, Keyed) for value in values) or any(term._is_keyed for term in self.terms)

    @property
    def is_local(self) -> bool:
        """Whether each place ends as its own neighbourhood decides, whenever it flows."""
        return bool(self.inflate or self.detail) and not (self.is_keyed or self.handles)

    def _check_duration(self) -> None:
        if self.end_time is not None and self.detail is not None:
            raise InputError("Both end_time and detail say how long to flow. Give one of them.")
        if self.detail is not None and not limits.SIZE_RANGE[0] < self.detail < limits.SIZE_RANGE[1]:
            raise InputError(f"detail is {self.detail!r}. Give a length in the units of the mesh.")
        if self.scheme != "adaptive" and self.time_step is None:
            raise InputError(f"The {self.scheme} scheme needs a time_step. Give one, or take the adaptive scheme.")
        if self.duration and self.time_step and self.duration / self.time_step > limits.MOST_STEPS:
            raise InputError(f"The run would take more than {limits.MOST_STEPS:,} steps. Take a larger time_step.")

    def _check_frames(self) -> None:
        frames = self.frames
        if frames is not None and not (isinstance(frames, Integral) and 2 <= frames <= limits.MOST_FRAMES):
            raise InputError(f"frames is {frames!r}. Give a whole number from 2 to {limits.MOST_FRAMES:,}, or None.")

    def _check_targets(self) -> None:
        for name in ("area", "volume"):
            for value in each_value(getattr(self, name)):
                if not (value is None or is_number(value) or (isinstance(value, str) and value == "keep")):
                    raise InputError(f'{name} is {value!r}. Give a number, "keep" or None.')
                if name == "area" and is_number(value) and value <= 0:
                    raise InputError(f"area is {value!r}. Give a number above zero.")
        if self.reduced_volume is not None and self.volume is not None:
            raise InputError("Both volume and reduced_volume say what to enclose. Give one of them.")
        if self.reduced_volume is not None and max(each_value(self.reduced_volume)) > 1:
            raise InputError("No shape has a reduced volume above 1, the sphere's. Give a smaller one.")

    def _check_effects(self) -> None:
        if (self.solid or self.inflate) and self.scheme != "adaptive":
            raise InputError(f"The {self.scheme} scheme knows neither solid nor inflate. Take the adaptive scheme.")
        if self.solid and not self.remesh:
            raise InputError("solid needs the working mesh. Turn remesh on, or solid off.")
        if self.inflate and self.duration is None:
            raise InputError("Inflating has no steady state. Give a detail to smooth away meanwhile, or an end_time.")
        if self.inflate and self.constrained:
            raise InputError("inflate changes the area and the volume. Leave them free, or do not inflate.")
        if self.inflate and (most := max(each_value(self.inflate))) > limits.MOST_INFLATION:
            raise InputError(f"inflate is {most!r}. Give at most {limits.MOST_INFLATION}; 1 is a full pillow.")

    def _check_terms(self) -> None:
        if not (isinstance(self.terms, Sequence) and all(isinstance(term, Term) for term in self.terms)):
            raise InputError("terms must be a list of terms, such as Contact, Pressure, Tension or Weight.")
        if self.terms and self.scheme != "adaptive":
            names = " or ".join(dict.fromkeys(type(term).__name__ for term in self.terms))
            raise InputError(
                f"The {self.scheme} scheme's energy estimate does not hold with {names}. Take the adaptive scheme."
            )
        object.__setattr__(self, "terms", with_contact(self.terms))

    def _check_directions(self) -> None:
        if not (isinstance(self.handles, Sequence) and all(isinstance(handle, Handle) for handle in self.handles)):
            raise InputError("handles must be a list, as in [Handle(indices, positions)].")
        if not (self.front is None or isinstance(self.front, Front)):
            raise InputError(f"front is {self.front!r}. Give one such as Front(direction=(1, 0, 0)), or None.")
        mobile = not (is_number(self.mobility) and self.mobility == 1)
        if self.scheme != "adaptive" and (mobile or self.front or self.handles or self.is_keyed):
            raise InputError(
                f"The {self.scheme} scheme's energy estimate does not hold with a mobility, a front, handles or "
                "keyed values. Take the adaptive scheme."
            )

    def _check_materials(self) -> None:
        if not (isinstance(self.phases, Sequence) and all(isinstance(phase, Phase) for phase in self.phases)):
            raise InputError("phases must be a list, as in [Phase(cell_indices, spontaneous_curvature=-4)].")
        if not is_number(self.gaussian_modulus):
            raise InputError(f"gaussian_modulus is {self.gaussian_modulus!r}. Give a finite number.")
        if self.scheme != "adaptive" and self.has_materials:
            raise InputError(
                f"The {self.scheme} scheme's energy estimate does not hold with free rims, phases or a Gaussian "
                "modulus. Take the adaptive scheme."
            )

    def _check_lines(self) -> None:
        if self.has_lines and self.solid:
            raise InputError("A solid body has neither free rims nor phases. Turn solid off.")
        if self.has_lines and self.tangential == "bgn":
            raise InputError("Free rims and phases decide how the vertices slide. Leave tangential out.")
        filled = self.inflate or not self.volume is self.reduced_volume is None
        if self.has_free_rims and (filled or any(isinstance(term, Pressure | Weight) for term in self.terms)):
            raise InputError(
                "A free rim holds no volume, so it takes no volume, inflate, Pressure or Weight. "
                "Hold the rim, or load it with Gravity or Forces."
            )

    def _check_accuracy(self) -> None:
        least, most = limits.RESOLUTIONS
        if not (is_number(self.resolution) and least <= self.resolution <= most):
            raise InputError(f"resolution is {self.resolution!r}. Give a number from {least} to {most}; 1 is normal.")
        least, most = limits.TOLERANCES
        if self.tolerance is not None and not (is_number(self.tolerance) and least <= self.tolerance <= most):
            raise InputError(f"tolerance is {self.tolerance!r}. Give a share of the radius from {least} to {most}.")
        if self.tolerance is not None and self.scheme != "adaptive":
            raise InputError(
                f"The {self.scheme} scheme takes no tolerance. Give a smaller time step, or take the adaptive scheme."
            )


KEYWORDS = tuple(Settings.__dataclass_fields__)


def checked_mesh(vertices: ArrayLike, cells: ArrayLike) -> tuple[Floats, Indices]:
    """The vertices (K, d) in double precision, and the cells (J, d)."""
    vertices, cells = _numbers(vertices, "vertices"), _numbers(cells, "cells")
    if vertices.ndim != 2 or vertices.shape[1] not in (2, 3):
        raise InputError(f"vertices has the shape {vertices.shape}. Give (K, 2) for a curve or (K, 3) for a surface.")
    count, dimension = vertices.shape
    if cells.size == 0:
        raise InputError("The mesh has no cells, so there is nothing to move. Give it faces, or edges for a curve.")
    if cells.ndim != 2 or cells.shape[1] != dimension:
        wanted = "segments, (J, 2)" if dimension == 2 else "triangles, (J, 3)"
        raise InputError(f"cells has the shape {cells.shape}. Vertices of {dimension} coordinates need {wanted}.")
    if count > limits.MOST_VERTICES or len(cells) > limits.MOST_CELLS:
        raise InputError(
            f"The limit is {limits.MOST_VERTICES:,} vertices and {limits.MOST_CELLS:,} cells. Decimate the mesh first."
        )
    if not np.isfinite(vertices).all():
        broken = np.flatnonzero(~np.isfinite(vertices).all(axis=1))
        raise InputError(
            f"NaN or infinity in {counted(len(broken), 'vertex', 'vertices')}. Move or delete them.", broken
        )
    return vertices.astype(float), checked_indices(cells, count, "cells")


def checked_indices(indices: Any, count: int, name: str, kind: str = "vertex") -> Indices:
    indices = _indices(indices, name)
    if indices.size == 0:
        return indices.astype(np.intp)
    if indices.dtype.kind == "b" or (indices.dtype.kind == "f" and (indices != np.round(indices)).any()):
        raise InputError(f"{name} must hold {kind} indices, which are whole numbers. For a mask, use np.flatnonzero.")
    if indices.min() < 0 or indices.max() >= count:
        worst = indices.min() if indices.min() < 0 else indices.max()
        kinds = "vertices" if kind == "vertex" else f"{kind}s"
        raise InputError(f"{name} holds the index {worst}, out of range for {count} {kinds}. Count them from 0.")
    return indices.astype(np.intp)


def checked_field(values: ArrayLike, count: int, name: str) -> Floats:
    """(K,), from a number or one value for each vertex."""
    values = _numbers(values, name)
    if values.shape not in ((), (count,)):
        raise InputError(f"{name} has the shape {values.shape}. Give one number, or one for each of {count} vertices.")
    if not np.isfinite(values).all():
        where = np.flatnonzero(~np.isfinite(values)) if values.ndim else ()
        raise InputError(f"{name} holds NaN or infinity. Give finite numbers.", where)
    return np.broadcast_to(values.astype(float), count)


def checked_vectors(vectors: ArrayLike, shape: tuple[int, int], name: str = "vectors") -> Floats:
    vectors = _numbers(vectors, name)
    if vectors.shape != shape:
        raise InputError(f"{name} has the shape {vectors.shape}. Give one for each vertex, {shape}.")
    if not (finite := np.isfinite(vectors).all(axis=1)).all():
        raise InputError(f"{name} holds NaN or infinity. Give finite numbers.", np.flatnonzero(~finite))
    return vectors.astype(float)


def _indices(indices: Any, name: str) -> Floats:
    return _numbers(list(indices) if isinstance(indices, set | frozenset) else indices, name)


def _numbers(values: Any, name: str) -> Floats:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"The rows of {name} differ in length. Give one array; triangulate any polygons.") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {array.dtype.name}.")
    return array
