"""A digest of what a bake depends on, which is far quicker to take than reading its job."""

from collections.abc import Iterator

import bpy
import numpy as np
from bpy.types import Object

from ..blender import mesh_of, present
from ..record import sources_of
from ..settings import GROUPS, settings_of
from ..settings.playback import Playback
from . import followed, materials, mesh_data, obstacles

# These change no shape. A live bake is a draft at any quality.
IDLE = {*Playback.__annotations__, "rna_type", "name", "version", "group_names", "effect", "quality", "show_marks"}
IDLE |= {"loaded", "hooks", "phases", "stickiness"}


def chosen(obj: Object) -> str:
    """The settings alone, but for those that change with the frame."""
    settings, keyed = settings_of(obj), {curve.data_path.removeprefix("willmore.") for curve in followed.curves_of(obj)}
    values = [getattr(settings, name) for name in sorted({*settings.bl_rna.properties.keys()} - IDLE - keyed)]
    values += [(hook.group, hook.object, hook.bone) for hook in settings.active_hooks]
    values += [
        one for phase in settings.phases for one in (phase.material, phase.attribute, *phase.properties().values())
    ]
    values += [settings_of(one).stickiness for one in settings.obstacles.all_objects] if settings.obstacles else []
    return repr([value if isinstance(value, int | float | str) else np.array(value).tolist() for value in values])


def digest(obj: Object) -> str:
    return followed.checksum(_inputs(obj))


def _inputs(obj: Object) -> Iterator[object]:
    settings, mesh, scene = settings_of(obj), mesh_of(obj), present(bpy.context.scene)
    yield chosen(obj)
    yield mesh_data.fingerprint(mesh)
    yield from mesh_data.weights(mesh, [group.name for setting in GROUPS if (group := settings.group(setting))])
    yield from mesh_data.weights(mesh, [hook.group for hook in settings.active_hooks])
    yield from (materials.cells_of(phase, obj, mesh) for phase in settings.phases)
    yield followed.digest(obj), followed.of_sources(obj, [source for source in sources_of(obj) if source])
    if settings.keep_sharp:
        yield from (mesh_data.scalars(mesh, name, "EDGE") for name in ("sharp_edge", "crease_edge"))
    if settings.follow_timeline:  # the rest changes with the frame
        return
    yield [f"{scale:.4g}" for scale in obj.matrix_world.to_scale()[:]]  # a turn changes the last digits
    if settings.is_directed:
        yield from (np.array(obj.matrix_world), scene.gravity[:], scene.use_gravity)
    for member in obstacles.members(settings.obstacles, obj) if settings.obstacles else ():
        shown = member.evaluated_get(bpy.context.evaluated_depsgraph_get())
        yield np.array(shown.matrix_world)
        if (surface := shown.to_mesh()) is not None:
            yield mesh_data.read(surface.vertices, "co", np.float32, 3)
        shown.to_mesh_clear()
