"""Fills in a bake's record: its history, and what the panel says of it."""

from collections.abc import Iterator

import bpy
import numpy as np
from bpy.types import Object

from ..blender import mesh_of, present, set_bytes
from ..child.worker import Result
from ..reading import baked, mesh_data, modifiers
from ..record import radius, record_of
from ..settings import settings_of
from . import colours, timing


def write(obj: Object, result: Result, warnings: list[str], *, append: bool) -> None:
    mesh = mesh_of(obj)
    bake, count = record_of(mesh), len(mesh.vertices)
    bake.history = _joined(bake.history, result["history"]) if append else result["history"]
    bake.fingerprint, bake.stop_reason = mesh_data.fingerprint(mesh), result["stop_reason"]
    bake.notes = "\n".join([*warnings, *result["notes"], *_remarks(obj)])
    bake.energy_error = result["energy_error"] or 0
    bake.too_coarse, bake.poor = result["too_coarse"], result["poor"] or bool(warnings)
    set_bytes(bake, "curvature", result["curvature"][-1, :count].astype(np.float32).tobytes())
    colours.keep(bake, result["curvature"][append:, :count], radius(obj), append=append)


def _remarks(obj: Object) -> Iterator[str]:
    curve = baked.slider_curve(mesh_of(obj))
    if curve and sum(timing.span(curve)) - 1 > present(bpy.context.scene).frame_end:
        yield "The bake runs past the scene's last frame."
    settings = settings_of(obj)
    if settings.is_directed and not settings.refine and modifiers.mirrors(obj):
        yield "Mirror keeps the result symmetric. If the forces or obstacles are not, turn Refine on."
    bake, scene = record_of(mesh_of(obj)), present(bpy.context.scene)
    if settings.follow_timeline and (last := scene.frame_start + bake.shapes - 1) < scene.frame_end:
        yield f"Its last frame is {last}."
    if settings.light:
        yield f"The light bake has {len(bake.names)} shape keys for {bake.shapes} frames."
    if obj.show_only_shape_key:
        yield "A shape key is pinned, which hides the bake."
    if record_of(mesh_of(obj)).shared_mesh:
        yield "The object got its own copy of a shared mesh."


def _joined(earlier: str, later: str) -> str:
    """The rows of an earlier release lack the last columns."""
    (_, *old), (header, _, *new) = earlier.splitlines(), later.splitlines()
    end = float(old[-1].partition(",")[0])
    old = [row + ",nan" * (header.count(",") - row.count(",")) for row in old]
    new = [f"{end + float(time):.12g},{rest}" for time, _, rest in (row.partition(",") for row in new)]
    return "\n".join([header, *old, *new, ""])
