"""Plays the scene's frames, and notes what changes on the way."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np
from bpy.types import Object

from ..blender import present
from ..core import Keywords, Refusal, frontend
from ..settings import settings_of

REMESHED = (
    "An obstacle gains or loses vertices while the scene plays, so it cannot be followed. "
    "Animate it by its transform, by shape keys or by modifiers that only deform."
)


def frames_of(obj: Object) -> range:
    """Those over which the object's next bake will play."""
    settings, scene = settings_of(obj), present(bpy.context.scene)
    if settings.follow_timeline:
        if scene.frame_end == scene.frame_start:
            raise Refusal("The scene has one frame, so there is no timeline to follow. Give it a later End.")
        return range(scene.frame_start, scene.frame_end + 1)
    start = settings.start_frame if settings.is_property_set("start_frame") else scene.frame_start
    return range(start, start + (settings.length if settings.is_property_set("length") else settings.frames))


def played(read: Callable[[], Keywords], frames: range) -> Keywords:
    """What `read` gives. A number or an array that is not the same at all the frames is packed with all its values."""
    samples: list[Any] = [None]
    with _frame_kept() as scene:
        for frame in frames:
            scene.frame_set(frame)
            samples.append(_shared(read(), samples[-1]))
    return dict(_merged(samples[1:]))


@contextmanager
def _frame_kept() -> Iterator[bpy.types.Scene]:
    scene = present(bpy.context.scene)
    frame, subframe = scene.frame_current, scene.frame_subframe
    try:
        yield scene
    finally:
        scene.frame_set(frame, subframe=subframe)


def _shared(new: Any, last: Any) -> Any:
    """With the last frame's arrays where they are the same, so that what stands still takes no memory."""
    if isinstance(new, dict) and isinstance(last, dict):
        return {name: _shared(value, last.get(name)) for name, value in new.items()}
    if isinstance(new, list | tuple) and isinstance(last, list | tuple) and len(new) == len(last):
        return type(new)(map(_shared, new, last))
    if isinstance(new, np.ndarray) and isinstance(last, np.ndarray) and new.shape == last.shape:
        return last if new.dtype.kind == "i" or np.array_equal(new, last) else new  # a bent quad changes its diagonal
    return new


def _merged(samples: list[Any]) -> Any:
    """An amount that is off at some frames is missing there, and counts as zero."""
    given = [sample for sample in samples if sample is not None]
    first: Any = given[0] if given else None
    if isinstance(first, dict):
        names = dict.fromkeys(name for sample in given for name in sample)
        return {name: _merged([(sample or {}).get(name) for sample in samples]) for name in names}
    if isinstance(first, list | tuple | np.ndarray) and any(len(sample) != len(first) for sample in given):
        raise Refusal(REMESHED)
    if isinstance(first, list | tuple):
        return type(first)(_merged(list(items)) for items in zip(*given, strict=True))
    if all(sample is first or np.array_equal(sample, first) for sample in samples):
        return first
    return {frontend.BY_FRAME: np.array([np.zeros_like(first) if sample is None else sample for sample in samples])}
