"""When a bake plays: the keyframes of its slider. They are the truth, and the settings only move them."""

from typing import NamedTuple

import bpy
import numpy as np
from bpy.types import FCurve, Mesh, Object, Scene

from ..blender import mesh_of, present
from ..core import Array
from ..reading import baked, mesh_data
from ..record import bake_of, record_of
from ..settings import settings_of
from ..settings.playback import on_timing
from . import animation

PLACES = ("co", "handle_left", "handle_right")
STYLES = ("interpolation", "easing", "handle_left_type", "handle_right_type")


class Earlier(NamedTuple):
    """The timing of a bake that is about to be replaced, perhaps on another mesh."""

    shapes: int
    first_frame: int
    value: float | None  # of the slider, which format 1 has not
    keyframes: dict[str, Array]


def earlier(obj: Object) -> Earlier | None:
    bake, mesh = bake_of(obj), mesh_of(obj)
    if bake is None or mesh.shape_keys is None:
        return None
    keyframes = {}
    if curve := baked.slider_curve(mesh):
        keyframes = {name: mesh_data.read(curve.keyframe_points, name, np.float32, 2) for name in PLACES}
        keyframes |= {name: mesh_data.read(curve.keyframe_points, name, np.int32) for name in STYLES}
    return Earlier(bake.shapes, bake.first_frame, baked.slider_value(mesh), keyframes)


def after_bake(obj: Object, before: Earlier | None, *, append: bool, first_frame: int | None = None) -> None:
    """What the user has chosen stays. Otherwise the bake shows one shape a frame, from the scene's first.

    One that has followed the timeline from a `first_frame` plays in step with that.
    """
    mesh, settings = mesh_of(obj), settings_of(obj)
    bake = record_of(mesh)
    curve: FCurve | None
    if first_frame is not None:
        curve = animation.key_slider(mesh, np.array([(first_frame, 0), (first_frame + bake.shapes - 1, 1)]))
        present(mesh.shape_keys)[baked.SLIDER] = curve.evaluate(present(bpy.context.scene).frame_current_final)
    elif before is None or before.value is None:
        start = settings.start_frame if settings.is_property_set("start_frame") else bake.first_frame
        _key_anew(obj, start, settings.length if settings.is_property_set("length") else bake.shapes)
    else:
        present(mesh.shape_keys)[baked.SLIDER] = before.value
        curve = baked.slider_curve(mesh) or _restored(mesh, before.keyframes)
        if curve is not None and len(curve.keyframe_points) == 2:
            start, length = span(curve)
            if append or length == before.shapes:
                length = round((length - 1) * (bake.shapes - 1) / max(before.shapes - 1, 1)) + 1
            _move(curve, bake.first_frame if start == before.first_frame else start, length)
    if curve := baked.slider_curve(mesh):
        start, length = span(curve)
        for name, value in (("start_frame", start), ("length", max(length, 2)), ("reverse", _is_reversed(curve))):
            if getattr(settings, name) != value:
                setattr(settings, name, value)


def forget(obj: Object) -> None:
    """Before a bake goes: what only followed it shall follow the next."""
    bake, settings = record_of(mesh_of(obj)), settings_of(obj)
    for name, default in (("start_frame", bake.first_frame), ("length", bake.shapes)):
        if getattr(settings, name) == default:
            settings.property_unset(name)


def span(curve: FCurve) -> tuple[int, int]:
    """The first frame, and the length."""
    first, last = baked.keyframes(curve)[[0, -1], 0].round().astype(int).tolist()
    return first, last - first + 1


def show_result(obj: Object, scene: Scene) -> None:
    """Go to the frame at which the slider is furthest."""
    mesh = mesh_of(obj)
    if curve := baked.slider_curve(mesh):
        frames, values = baked.keyframes(curve).T
        scene.frame_set(round(float(frames[values.argmax()])))
    else:
        present(mesh.shape_keys)[baked.SLIDER] = 1.0
        present(mesh.shape_keys).update_tag()


def _retime(obj: Object, changed: str) -> None:
    bake, settings = bake_of(obj), settings_of(obj)
    if bake is None or not bake.has_slider or not (mesh := mesh_of(obj)).shape_keys or mesh.library:
        return
    animation.own_action(mesh)
    curve = baked.slider_curve(mesh)
    if curve is None:
        curve = _key_anew(obj, settings.start_frame, settings.length)
    start, length = span(curve)
    if changed == "reverse" and settings.reverse != _is_reversed(curve):
        _transform(curve, (1, -1), (0, 1))
    _move(
        curve,
        settings.start_frame if changed == "start_frame" else start,
        settings.length if changed == "length" else length,
    )
    present(mesh.shape_keys)[baked.SLIDER] = curve.evaluate(present(bpy.context.scene).frame_current_final)
    present(mesh.shape_keys).update_tag()


def _key_anew(obj: Object, start: int, length: int) -> FCurve:
    values = (1, 0) if settings_of(obj).reverse else (0, 1)
    return animation.key_slider(mesh_of(obj), np.column_stack([(start, start + length - 1), values]))


def _restored(mesh: Mesh, keyframes: dict[str, Array]) -> FCurve | None:
    if not keyframes:
        return None
    curve = animation.key_slider(mesh, keyframes["co"])
    for name in (*STYLES, *PLACES):
        curve.keyframe_points.foreach_set(name, keyframes[name].ravel())
    curve.update()
    return curve


def _is_reversed(curve: FCurve) -> bool:
    first, last = baked.keyframes(curve)[[0, -1], 1]
    return bool(first > (0.5 if first == last else last))


def _move(curve: FCurve, start: int, length: int) -> None:
    old_start, old_length = span(curve)
    if (start, length) != (old_start, old_length):
        stretch = (length - 1) / (old_length - 1) if old_length > 1 else 1
        _transform(curve, (stretch, 1), (start - stretch * old_start, 0))


def _transform(curve: FCurve, factors: tuple[float, float], offsets: tuple[float, float]) -> None:
    for name in PLACES:
        places = mesh_data.read(curve.keyframe_points, name, np.float32, 2) * np.array(factors) + offsets
        curve.keyframe_points.foreach_set(name, places.astype(np.float32).ravel())
    curve.update()


def register() -> None:
    on_timing.append(_retime)


def unregister() -> None:
    on_timing.remove(_retime)
