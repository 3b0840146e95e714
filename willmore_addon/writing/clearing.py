"""Takes a bake off an object, with or without the shape that it shows."""

from bpy.types import Mesh, Object

from ..blender import mesh_of
from ..core import Refusal
from ..reading import baked, mesh_data
from ..record import original_of, record_of
from . import blending, colours, copies, modes, shape_keys, stand_ins, timing

SELECTIONS = (".select_", ".uv_select_", ".vs.", ".es.")  # how their attributes begin; the last two until Blender 5.0


def clear(obj: Object, *, share_again: bool = True) -> list[str]:
    """Leave the object with the user's mesh and modifiers. Returns what the user should know."""
    mesh_data.check_editable(obj)
    mesh = mesh_of(obj)
    record_of(mesh).check_version()
    with mesh_data.object_mode(obj):
        copies.follow_transform(obj)
        shared = record_of(mesh).shared_mesh
        if not (original_of(mesh) and mesh_data.is_shared(obj)):  # which go on showing the copy
            blending.remove(obj)
            modes.remove(obj)
            _remove_bake(obj)
        if original_of(mesh):
            return copies.swap_out(obj)
        if shared and share_again and mesh.users == 1 and _same(mesh, shared):
            mesh_data.set_mesh(obj, shared)
            copies.remove(mesh)
    return []


def apply_frame(obj: Object, frame: float) -> None:
    mesh_data.check_editable(obj)
    mesh = mesh_of(obj)
    record_of(mesh).check_version()
    with mesh_data.object_mode(obj):
        if baked.progress(mesh, frame) == 0:
            raise Refusal(
                "The bake is at its start, so applying it would only discard it. "
                "Go to a later frame or move the slider, or press Clear."
            )
        displacement = baked.displacement_at(mesh, frame)
        blending.freeze(obj)
        _remove_bake(obj)
        shape_keys.displace(mesh, displacement)
        if original_of(mesh):
            copies.adopt(obj)
        stand_ins.release(obj)


def _remove_bake(obj: Object) -> None:
    mesh = mesh_of(obj)
    timing.forget(obj)
    shape_keys.remove(obj)
    colours.remove(mesh)
    record_of(mesh).shared_mesh = None
    mesh.property_unset("willmore_bake")
    mesh.update()


def _same(mesh: Mesh, other: Mesh) -> bool:
    """Whether nothing of the user's would be lost in going back from a copy to its original."""

    def summary(data: Mesh) -> object:
        blocks = mesh_data.key_blocks(data)
        return list(data.materials), [(key.name, mesh_data.key_points(key).tobytes()) for key in blocks]

    with mesh_data.scratch(_unselected(mesh)) as first, mesh_data.scratch(_unselected(other)) as second:
        return summary(mesh) == summary(other) and first.unit_test_compare(mesh=second, threshold=0) == "Same"


def _unselected(mesh: Mesh) -> Mesh:
    copy = mesh_data.bare_copy(mesh)
    for name in [attribute.name for attribute in copy.attributes if attribute.name.startswith(SELECTIONS)]:
        copy.attributes.remove(copy.attributes[name])
    return copy
