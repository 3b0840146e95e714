"""Lets an object show a copy in place of the user's mesh, and gives the user's back."""

import json

import bpy
import numpy as np
from bpy.types import ID, Mesh, Object
from mathutils import Matrix

from ..blender import mesh_of, named, present, set_bytes
from ..core import Array, frontend
from ..reading import attributes, baked, mesh_data, seen
from ..record import bake_on, copy_record, original_of
from . import animation

KEPT = 'You had worked on the copy, so it stays in the file as the mesh "{}".'


def swap_in(obj: Object) -> None:
    """The copy starts as a twin, and so has the shape keys with their actions and drivers."""
    original = mesh_of(obj)
    copy, space = original.copy(), (original.texspace_location[:], original.texspace_size[:])
    copy.name, copy.use_fake_user = f"{original.name} Flow", False
    copy.use_auto_texspace = False  # or generated textures would shift with the bounding box
    copy.texspace_location, copy.texspace_size = space
    record = copy_record(copy)
    record.original, record.materials = original, json.dumps(attributes.material_names(copy))
    mesh_data.set_mesh(obj, copy)


def fill(obj: Object, source: Mesh, shapes: list[Array]) -> None:
    """Give the object's copy the geometry of `source`, and its own shape keys these `shapes`."""
    mesh = mesh_of(obj)
    record, group_index = copy_record(mesh), obj.vertex_groups.active_index
    names = list(dict.fromkeys([*mesh_data.group_names(source), *obj.vertex_groups.keys()]))  # a Remesh drops them
    # Only BMesh resizes shape keys, and it reads their layers only from a mesh that has a vertex.
    mesh.clear_geometry()
    mesh.vertices.add(1)
    with mesh_data.editing(mesh) as editable:
        editable.verts.remove(next(iter(editable.verts)))
        editable.from_mesh(source)
        if obj.vertex_groups.keys() != names:
            obj.vertex_groups.clear()
            for name in names:
                obj.vertex_groups.new(name=name)
        obj.vertex_groups.active_index = group_index
    points = mesh_data.rest_points(source)
    for key in mesh_data.key_blocks(mesh):
        mesh_data.set_key_points(key, points)
    for key, shape in zip(baked.own_keys(mesh), shapes, strict=False):
        mesh_data.set_key_points(key, shape)
    mesh_data.set_points(mesh, points)
    _choose_layers(mesh, source)
    if json.loads(record.materials) == attributes.material_names(mesh):
        set_materials(mesh, source)
        record.materials = json.dumps(attributes.material_names(mesh))


def hide_modifiers(obj: Object, applied: tuple[int, ...]) -> None:
    """Turn off those whose work the copy holds."""
    record = copy_record(mesh_of(obj))
    hidden = record.modifiers
    for modifier in obj.modifiers:
        if modifier.persistent_uid in applied:
            hidden.setdefault(modifier.persistent_uid, modifier.show_render)
            modifier.show_viewport = modifier.show_render = False
    record.hidden = json.dumps(list(hidden.items()))


def show_modifiers(obj: Object) -> None:
    hidden = copy_record(mesh_of(obj)).modifiers
    for modifier in obj.modifiers:
        if modifier.persistent_uid in hidden:
            modifier.show_viewport, modifier.show_render = True, hidden[modifier.persistent_uid]


def is_as_made(copy: Mesh) -> bool:
    """Whether the user has not worked on it, and its original still has the same shape keys."""
    own, originals = ([key.name for key in baked.own_keys(one)] for one in (copy, present(original_of(copy))))
    return own == originals and copy_record(copy).digest == attributes.digest(copy)


def note(obj: Object, *, as_made: bool) -> None:
    """Once the copy is filled. One that was made from the user's work on an earlier copy holds that work."""
    mesh = mesh_of(obj)
    record = copy_record(mesh)
    record.digest = attributes.digest(mesh) if as_made else ""
    set_bytes(record, "points", mesh_data.rest_points(mesh).tobytes())


def follow_transform(obj: Object) -> None:
    """Applying the object's transform, or setting its origin, moves only the copy. Move the original with it."""
    if obj.type != "MESH" or (original := original_of(copy := mesh_of(obj))) is None:
        return
    record, points = copy_record(copy), mesh_data.rest_points(copy)
    if record.get("points") is not None:
        before = np.frombuffer(record["points"], np.float32).reshape(-1, 3)
    else:  # a copy of release 1.1 begins with the vertices that its modifiers gave
        with seen.mesh(obj, seen.Recipe(from_original=True, modifiers=tuple(record.modifiers))) as made:
            before = mesh_data.rest_points(made)
    count = min(len(before), len(points))
    if np.array_equal(before[:count], points[:count]):
        return
    if (found := frontend.affine_map(before[:count], points[:count])) is None:
        return
    matrix, whole = found
    if original.users > 1 + original.use_fake_user:
        original = record.original = original.copy()
    original.transform(Matrix(matrix.tolist()), shape_keys=True)
    original.update()
    whole &= len(before) == len(points)
    moved = points if whole else before @ matrix[:3, :3].T + matrix[:3, 3]
    set_bytes(record, "points", moved.astype(np.float32).tobytes())
    if whole:  # which is no work on the copy
        record.digest = record.digest.replace(mesh_data.fingerprint(copy, before), mesh_data.fingerprint(copy))


def swap_out(obj: Object, *, keep_work: bool = True) -> list[str]:
    """Bring the original back, with the materials and key values that were chosen since. Returns what to say."""
    copy = mesh_of(obj)
    original = present(original_of(copy))
    if json.loads(copy_record(copy).materials) != attributes.material_names(copy):
        set_materials(original, copy)
    _set_key_values(original, copy)
    show_modifiers(obj)
    mesh_data.set_mesh(obj, original)
    if copy.users:
        return []
    if keep_work and copy_record(copy).digest != attributes.digest(copy):
        copy_record(copy).original = None
        copy.property_unset("willmore_copy")
        copy.use_fake_user = True
        return [KEPT.format(copy.name)]
    remove(copy)
    return []


def adopt(obj: Object) -> None:
    """Make the copy the user's mesh, as applying the modifiers would."""
    mesh = mesh_of(obj)
    record = copy_record(mesh)
    original, hidden = present(record.original), record.modifiers
    for user in [other for other in bpy.data.objects if other.data == mesh]:
        for modifier in [one for one in user.modifiers if one.persistent_uid in hidden and not one.show_viewport]:
            user.modifiers.remove(modifier)
    record.original = None
    mesh.property_unset("willmore_copy")
    if original.users == 0:
        name = original.name
        remove(original)
        mesh.name = name


def remove(mesh: Mesh) -> None:
    action = mesh_data.action_of(mesh)
    bpy.data.meshes.remove(mesh)
    if action and action.users == 0:
        bpy.data.actions.remove(action)


def set_materials(data: ID, source: Mesh) -> None:
    """Slot by slot, as emptying the list would reset every face."""
    slots = data.materials  # type: ignore[attr-defined]
    while len(slots) > len(source.materials):
        slots.pop()
    for index, material in enumerate(source.materials):
        if index == len(slots):
            slots.append(material)
        else:
            slots[index] = material


def _choose_layers(mesh: Mesh, source: Mesh) -> None:
    colours, chosen = mesh.color_attributes, source.color_attributes
    colours.active_color_name, colours.default_color_name = chosen.active_color_name, chosen.default_color_name
    for layer in source.uv_layers:
        if layer.active_render:
            mesh.uv_layers[layer.name].active_render = True
        if layer.active:
            mesh.uv_layers[layer.name].active = True


def _set_key_values(original: Mesh, copy: Mesh) -> None:
    if original.shape_keys is None:
        return
    for key in baked.own_keys(copy):
        if same := named(original.shape_keys.key_blocks, key.name):
            same.value, same.mute = key.value, key.mute
    action = mesh_data.action_of(copy)
    if action and not bake_on(copy) and not mesh_data.action_of(original):  # first keyed on the copy
        player = original.shape_keys.animation_data or original.shape_keys.animation_data_create()
        animation.play(player, action, like=present(mesh_data.animation_of(copy)))
