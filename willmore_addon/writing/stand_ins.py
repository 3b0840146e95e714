"""The mesh object that gets the bake of a Text, Curve, Surface or Metaball object, or of several objects."""

import json

import bpy
from bpy.types import Mesh, Object

from ..blender import mesh_of, present
from ..reading import attributes, conversion, sources
from ..record import original_of, source_of, sources_of, stand_in_record
from ..settings import GROUPS, settings_of
from . import animation, copies

KEPT = 'You had worked on "{}", so it stays.'


def note(copy: Object) -> None:
    """Before the bake: how the mesh was made."""
    record, mesh = stand_in_record(copy), mesh_of(copy)
    record.digest, record.materials = attributes.digest(mesh), json.dumps(attributes.material_names(mesh))


def note_sources(copy: Object, objects: list[Object]) -> None:
    record = stand_in_record(copy)
    for source in objects:
        entry = record if source == objects[0] else record.partners.add()
        entry.rendered = not conversion.family(source)[0].hide_render or any(
            stand_in_record(one).rendered for one in _stand_ins(source)
        )
        entry.source = source


def put_in(copy: Object, source: Object) -> None:
    """Place the copy beside its source, as the selected and active object in its stead. Noted sources are hidden."""
    objects = present(bpy.context.view_layer).objects
    for collection in source.users_collection:
        collection.objects.link(copy)
    copy.select_set(source.select_get() or objects.active == source)
    if objects.active == source or objects.active in sources_of(copy):
        objects.active = copy
    source.select_set(False)
    if source_of(copy) is None:
        copy.property_unset("willmore_stand_in")
        return
    _move_like(copy, conversion.family(source)[0])
    for member in (member for one in sources_of(copy) for member in conversion.family(present(one))):
        member.hide_render = True
        member.select_set(False)
        member.hide_set(True)


def has_own_materials(obj: Object) -> bool:
    """Whether the user has chosen others since the copy was made."""
    return bool(json.loads(stand_in_record(obj).materials) != attributes.material_names(mesh_of(obj)))


def renewed(obj: Object, old: Mesh, digest: str, materials: list[str]) -> str:
    """After the copy got a new mesh, which had this digest and these materials. Returns what to say."""
    record, original = stand_in_record(obj), original_of(old)
    worked_on = record.digest != attributes.digest(original or old) or bool(original and not copies.is_as_made(old))
    record.digest, record.materials = digest, json.dumps(materials)
    if worked_on:
        old.use_fake_user = True
        return copies.KEPT.format(old.name)
    for mesh in (old, original):
        if mesh and mesh.users == 0:
            copies.remove(mesh)
    return ""


def retire(obj: Object) -> list[str]:
    """After its bake is cleared: show the sources again, and go unless the user has worked on the copy."""
    source, record, layer = source_of(obj), stand_in_record(obj), present(bpy.context.view_layer)
    entries = [one for one in (record, *record.partners) if one.source and one.source.name in layer.objects]
    for entry in entries:
        for member in conversion.family(present(entry.source)):
            member.hide_render = not entry.rendered
            member.hide_set(False)
    if source is None or len(entries) <= len(record.partners):  # the copy is all that is left of one
        release(obj)
        return []
    mesh, shown = mesh_of(obj), conversion.family(source)[0]
    worked_on = record.digest != attributes.digest(mesh) or len(obj.modifiers) or obj.children
    if worked_on or not _is_with(obj, shown) or (len(record.partners) and has_own_materials(obj)):
        release(obj)
        return [KEPT.format(obj.name)]
    if has_own_materials(obj):
        copies.set_materials(present(shown.data), mesh)
    settings_of(obj).copy_to(settings_of(source))
    if source.type != "MESH":  # which has no vertex groups
        settings_of(source).hooks.clear()
        for setting in (*GROUPS, "force", "relative_force"):
            settings_of(source).property_unset(setting)
    for entry in entries:
        present(entry.source).select_set(obj.select_get())
    if layer.objects.active == obj:
        layer.objects.active = source
    sources.remove(obj)
    return []


def release(obj: Object) -> None:
    """The copy is an object of its own from now on. Its sources stay as they are."""
    if obj.is_property_set("willmore_stand_in"):
        stand_in_record(obj).source = None
        stand_in_record(obj).partners.clear()
    obj.property_unset("willmore_stand_in")


def _stand_ins(source: Object) -> list[Object]:
    return [obj for obj in bpy.data.objects if source_of(obj) == source]


def _action(obj: Object) -> bpy.types.Action | None:
    return obj.animation_data.action if obj.animation_data else None


def _is_with(copy: Object, source: Object) -> bool:
    """Whether it still stands and moves as its source does."""
    apart = max(abs(value) for row in copy.matrix_basis - source.matrix_basis for value in row)  # type: ignore[attr-defined]
    return _action(copy) == _action(source) and copy.parent == source.parent and (apart < 1e-5 or bool(_action(copy)))


def _move_like(copy: Object, source: Object) -> None:
    for name in ("parent", "parent_type", "parent_bone", "matrix_parent_inverse", "rotation_mode", "matrix_basis"):
        if name != "parent_type" or source.parent:
            setattr(copy, name, getattr(source, name))
    for constraint in source.constraints:
        copy.constraints.copy(constraint)
    if action := _action(source):
        animation.play(copy.animation_data_create(), action, like=present(source.animation_data))
    for driver in source.animation_data.drivers if source.animation_data else ():
        if driver.data_path.startswith("willmore."):
            (copy.animation_data or copy.animation_data_create()).drivers.from_existing(src_driver=driver)
