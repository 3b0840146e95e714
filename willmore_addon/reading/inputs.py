"""A digest of what a bake depends on, which is far quicker to take than reading its job."""

import zlib
from collections.abc import Iterator

import bpy
import numpy as np
from bpy.types import Object

from ..blender import mesh_of, present
from ..settings import GROUPS, settings_of
from ..settings.playback import Playback
from . import mesh_data, obstacles

# These change no shape. A live bake is a draft at any quality.
IDLE = {*Playback.__annotations__, "rna_type", "name", "version", "group_names", "effect", "quality", "show_marks"}


def chosen(obj: Object) -> str:
    """The settings alone."""
    settings = settings_of(obj)
    values = [getattr(settings, name) for name in sorted({*settings.bl_rna.properties.keys()} - IDLE)]
    return repr([value if isinstance(value, int | float | str) else np.array(value).tolist() for value in values])


def digest(obj: Object) -> str:
    total = 0
    for part in _inputs(obj):
        total = zlib.crc32(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode(), total)
    return f"{total:08x}"


def _inputs(obj: Object) -> Iterator[object]:
    settings, mesh, scene = settings_of(obj), mesh_of(obj), present(bpy.context.scene)
    yield chosen(obj)
    yield mesh_data.fingerprint(mesh)
    yield from mesh_data.weights(mesh, [group.name for setting in GROUPS if (group := settings.group(setting))])
    if settings.keep_sharp:
        yield from (mesh_data.scalars(mesh, name, "EDGE") for name in ("sharp_edge", "crease_edge"))
    yield [f"{scale:.4g}" for scale in obj.matrix_world.to_scale()[:]]  # a turn changes the last digits
    if settings.obstacles or settings.force or settings.gravity:
        yield from (np.array(obj.matrix_world), scene.gravity[:], scene.use_gravity)
    for member in obstacles.members(settings.obstacles, obj) if settings.obstacles else ():
        shown = member.evaluated_get(bpy.context.evaluated_depsgraph_get())
        yield np.array(shown.matrix_world)
        if (surface := shown.to_mesh()) is not None:
            yield mesh_data.read(surface.vertices, "co", np.float32, 3)
        shown.to_mesh_clear()
