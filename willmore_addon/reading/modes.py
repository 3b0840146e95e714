"""What Object, Edit and Sculpt Mode let a tool move."""

from bpy.types import Mesh, Object, ShapeKey

from ..blender import mesh_of, present
from ..core import Array, Refusal
from . import mesh_data
from .mesh_data import scalars


def hidden(mesh: Mesh, mode: str) -> Array:
    """(K,). Object Mode shows all vertices."""
    return scalars(mesh, ".hide_vert", "POINT") * (mode != "OBJECT") > 0


def freedom(obj: Object, mode: str, group: str) -> Array:
    """(K,): from 0 to 1, by Edit Mode's selection, Sculpt Mode's mask and a vertex group."""
    mesh = mesh_of(obj)
    weights = 1.0 * ~hidden(mesh, mode)
    if mode == "EDIT":
        weights *= scalars(mesh, ".select_vert", "POINT")
    if mode == "SCULPT":
        weights *= 1 - scalars(mesh, ".sculpt_mask", "POINT").clip(0, 1)
    if group:
        if group not in obj.vertex_groups:
            raise Refusal(f'There is no vertex group "{group}". Pick another, or empty the field.')
        weights *= mesh_data.weights(mesh, [group])[0].clip(0, 1)
    return weights


def edited_key(obj: Object, mode: str) -> ShapeKey | None:
    """The active shape key, as for Blender's own tools, but in Object Mode the basis."""
    keys = mesh_of(obj).shape_keys
    if keys is None:
        return None
    return keys.reference_key if mode == "OBJECT" else obj.active_shape_key or keys.reference_key


def edited_points(obj: Object, mode: str) -> Array:
    key = edited_key(obj, mode)
    return mesh_data.key_points(key) if key else mesh_data.rest_points(mesh_of(obj))


def other_keys_shown(obj: Object, mode: str) -> list[str]:
    """The names of the shape keys that make the screen differ from the shape that a tool works on."""
    edited, blocks = edited_key(obj, mode), mesh_data.key_blocks(mesh_of(obj))
    if edited is None or (mode == "EDIT" and not obj.use_shape_key_edit_mode):
        return []
    if obj.show_only_shape_key:
        shown = [key for key in blocks if key == obj.active_shape_key]
    elif (keys := present(mesh_of(obj).shape_keys)).use_relative:
        shown = [key for key in blocks[1:] if key.value]
    else:
        shown = [min(blocks, key=lambda key: (key.frame < keys.eval_time, abs(key.frame - keys.eval_time)))]
    return [key.name for key in shown if key != edited and not key.mute]
