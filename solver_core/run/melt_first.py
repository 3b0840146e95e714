"""Two runs in a row. Only a sphere deflates to a vesicle of a chosen family, so any other shape melts to one first."""

from collections.abc import Callable
from dataclasses import astuple, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Indices
from ..energy.contact import Contact
from ..energy.forces import Forces
from ..energy.gravity import Gravity
from ..energy.weight import Weight
from ..errors import Reason
from ..results import Flow, History, Origins, is_idle
from .settings import Settings, checked_mesh

Evolver = Callable[[ArrayLike, ArrayLike, Settings, Indices | None], tuple[Flow, Origins | None]]

MELTING = 0.4  # its share of the frames


def melting(vertices: ArrayLike, cells: ArrayLike, settings: Settings) -> Settings | None:
    """The settings of the first run. There is none for a curve, or if anything belongs to a place on the shape."""
    if not settings.melt_first or settings.inflate or checked_mesh(vertices, cells)[0].shape[1] == 2:
        return None
    marked = settings.sharp_angle or any(map(np.size, (settings.navier, settings.clamped, settings.sharp)))
    fields: tuple[Any, ...] = (
        settings.spontaneous_curvature,
        settings.initial_curvature,
        settings.weights,
        settings.mobility,
    )
    painted = any(np.ndim(field) for field in fields if field is not None)
    contacts = [term for term in settings.terms if isinstance(term, Contact)]
    loaded = any(isinstance(term, Forces | Gravity | Weight) for term in settings.terms)
    directed = settings.handles or settings.front or settings.is_keyed
    if marked or painted or settings.has_lines or directed or loaded or any(contact.obstacles for contact in contacts):
        return None
    frames = settings.frames and max(round(MELTING * settings.frames), 2)
    kept = {name: getattr(settings, name) for name in ("solid", "refine", "resolution", "rigidity")}
    return Settings(**kept, frames=frames, terms=contacts)


def melted_first(
    evolve: Evolver, vertices: ArrayLike, cells: ArrayLike, free: Settings, settings: Settings, patches: Indices | None
) -> tuple[Flow, Origins | None]:
    """One flow of a `free` run and one with the `settings`, or just the second if the shape needs no melting."""
    first, origins = evolve(vertices, cells, free, patches)
    if first.stop_reason != Reason.STEADY:
        return first, origins
    if is_idle(first.positions):
        return evolve(vertices, cells, settings, patches)
    frames = settings.frames and settings.frames - len(first.times) + 1
    kept = slice(1 if frames == 1 else None)  # two frames in all leave none for the ball
    assert first.cells is not None
    rest = replace(settings, refine=False, frames=frames and max(frames, 2))
    return _joined(first, evolve(first.positions[-1], first.cells, rest, None)[0], kept), origins


def _joined(first: Flow, second: Flow, kept: slice) -> Flow:
    """With only the `kept` frames of the first."""
    later = replace(second.history, time=second.history.time + first.times[-1])
    columns = (np.append(old, new[1:]) for old, new in zip(astuple(first.history), astuple(later), strict=True))
    return replace(
        second,
        times=np.append(first.times[kept], second.times[1:] + first.times[-1]),
        positions=np.concatenate([first.positions[kept], second.positions[1:]]),
        curvature=np.concatenate([first.curvature[kept], second.curvature[1:]]),
        history=History(*columns),
        repairs=first.repairs,
        warnings=tuple(dict.fromkeys(first.warnings + second.warnings)),
        too_coarse=first.too_coarse or second.too_coarse,
        poor=first.poor or second.poor,
    )
