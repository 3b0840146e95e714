"""Frames as relative shape keys, which add to the user's own and survive export."""

import json
from collections.abc import Iterable

import bpy
from bpy.types import Mesh, Object, ShapeKey

from ..blender import mesh_of, present
from ..core import Array
from ..reading import baked, mesh_data
from ..record import record_of, sources_of
from . import animation


def write(obj: Object, frames: Iterable[Array], places: list[int], *, append: bool) -> None:
    """Replace or extend the bake's keys. The old ones go only once all new ones stand.

    `places` are the frames' numbers among the shapes of their flow.
    """
    mesh = mesh_of(obj)
    old, active, made_basis = baked.keys(mesh), obj.active_shape_key_index, mesh.shape_keys is None
    new: list[ShapeKey] = []
    try:
        if made_basis:
            obj.shape_key_add(name="Basis", from_mix=False)
        for points in frames:
            new.append(obj.shape_key_add(name=f"Willmore New {len(new)}", from_mix=False))
            new[-1].value = 0.0
            mesh_data.set_key_points(new[-1], points)
    except BaseException:
        _remove_keys(obj, new, with_basis=made_basis)
        raise
    bake = record_of(mesh)
    if append:
        known = bake.places if len(old) == len(bake.names) else list(range(len(old)))  # the user may have deleted some
        places = [*known, *(max(known, default=0) + place for place in places)]
    animation.own_action(mesh)
    animation.remove(mesh, set(map(baked.path_of, old)), tidy=False)
    if not append:
        _remove_keys(obj, old, with_basis=False)
    kept = [*old, *new] if append else new
    for number, key in enumerate(new, len(kept) - len(new) + 1):
        key.name = f"Willmore {number:03}"
    bake.made_basis |= made_basis
    bake.key_names = json.dumps([key.name for key in kept])
    uneven = places != list(range(len(kept)))
    bake.key_places = json.dumps(places if uneven else [])
    bake.version = 3 if uneven or len(sources_of(obj)) > 1 else 2
    animation.drive(mesh, kept, places)
    obj.active_shape_key_index = min(present(active), len(mesh_data.key_blocks(mesh)) - 1)


def remove(obj: Object) -> None:
    mesh = mesh_of(obj)
    old = baked.keys(mesh)
    animation.own_action(mesh)
    animation.remove(mesh, {*map(baked.path_of, old), *baked.curves(mesh), baked.SLIDER_PATH}, tidy=True)
    if mesh.shape_keys and baked.slider_value(mesh) is not None:
        del mesh.shape_keys[baked.SLIDER]
    _remove_keys(obj, old, with_basis=record_of(mesh).made_basis)


def displace(mesh: Mesh, displacement: Array) -> None:
    """Move the mesh, and its shape keys with it."""
    mesh_data.set_points(mesh, mesh_data.rest_points(mesh) + displacement)
    for key in mesh_data.key_blocks(mesh):
        mesh_data.set_key_points(key, mesh_data.key_points(key) + displacement)
    mesh.update()


def _remove_keys(obj: Object, keys: list[ShapeKey], *, with_basis: bool) -> None:
    active = obj.active_shape_key
    active_name = None if active is None or active in keys else active.name
    for key in reversed(keys):
        obj.shape_key_remove(key)
    left = mesh_of(obj).shape_keys
    if left is not None and with_basis and len(left.key_blocks) == 1:
        obj.shape_key_remove(left.key_blocks[0])
    elif left is not None:
        obj.active_shape_key_index = left.key_blocks.find(active_name) if active_name else 0
    present(bpy.context.view_layer).update()
