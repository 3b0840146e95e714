"""The mesh object that flows for a Text or a Curve, for several objects at once, or for sources that were edited."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import bpy
from bpy.types import Mesh, Object

from ..blender import mesh_of, present
from ..record import bake_of, copy_record, original_of, sources_of, stand_in_record
from ..settings import settings_of
from . import conversion, mesh_data, seen


def mesh_copy(obj: Object, partners: Sequence[Object], *, bare: bool) -> Object:
    """A new object, in no collection, with the settings of this one and the shape of all."""
    mesh = _joined([obj, *partners]) if partners else conversion.mesh(obj, bare=bare)
    mesh.name = f"{obj.name} Flow"
    copy = bpy.data.objects.new(mesh.name, mesh)
    copy.matrix_world = conversion.family(obj)[0].matrix_world
    settings_of(obj).copy_to(settings_of(copy))
    return copy


def edited_mesh(stand_in: Object) -> Mesh | None:
    """A new mesh of its sources, if all of them are still there, and no longer give the one that it was made with."""
    sources = sources_of(stand_in)
    if not sources or not all(one and one.name in present(bpy.context.view_layer).objects for one in sources):
        return None
    first, *others = map(present, sources)
    mesh = _joined([first, *others]) if others else conversion.mesh(first, bare=False)
    if stand_in_record(stand_in).digest.startswith(mesh_data.fingerprint(mesh)):
        bpy.data.meshes.remove(mesh)
        return None
    return mesh


def exchange_mesh(obj: Object, mesh: Mesh) -> None:
    """The modifiers that a copy has turned off go with it."""
    for data, shown in ((mesh_of(obj), True), (mesh, False)):
        hidden = copy_record(data).modifiers if original_of(data) else {}
        for modifier in [one for one in obj.modifiers if one.persistent_uid in hidden]:
            modifier.show_viewport, modifier.show_render = shown, shown and hidden[modifier.persistent_uid]
    mesh_data.set_mesh(obj, mesh)


@contextmanager
def as_mesh(obj: Object, partners: Sequence[Object] = (), *, bare: bool, renew: bool = True) -> Iterator[Object]:
    """The object itself, or for a while the one that flows for it."""
    if partners or obj.type != "MESH":
        copy = mesh_copy(obj, partners, bare=bare)
    elif renew and (mesh := edited_mesh(obj)):
        copy = obj.copy()
        exchange_mesh(copy, mesh)
    else:
        yield obj
        return
    try:
        yield copy
    finally:
        remove(copy)


def remove(copy: Object) -> None:
    mesh = mesh_of(copy)
    bpy.data.objects.remove(copy)
    if mesh.users == 0:
        bpy.data.meshes.remove(mesh)


def _joined(objects: list[Object]) -> Mesh:
    """In the first one's space. Blender's own Join matches their materials, groups and attributes."""
    to_first = conversion.family(objects[0])[0].matrix_world.inverted_safe()
    with ExitStack() as cleanup:
        probes = []
        for obj in objects:
            mesh, matrix = cleanup.enter_context(mesh_data.scratch(_shape(obj))), conversion.family(obj)[0].matrix_world
            if obj != objects[0]:
                mesh.transform(to_first @ matrix)
                if (to_first @ matrix).is_negative:
                    mesh.flip_normals()
            probes.append(bpy.data.objects.new("Willmore Probe", mesh))
            cleanup.callback(_remove_if_left, probes[-1].name)
            present(bpy.context.scene).collection.objects.link(probes[-1])
        present(bpy.context.view_layer).update()
        with bpy.context.temp_override(object=probes[0], active_object=probes[0], selected_editable_objects=probes):
            bpy.ops.object.join()
        return mesh_of(probes[0]).copy()


def _shape(obj: Object) -> Mesh:
    """As the viewport shows it, but before its own bake."""
    return seen.copy(obj, seen.recipe_for(obj, shaped=True)) if bake_of(obj) else conversion.mesh(obj, bare=False)


def _remove_if_left(name: str) -> None:
    if name in bpy.data.objects:
        bpy.data.objects.remove(bpy.data.objects[name])
