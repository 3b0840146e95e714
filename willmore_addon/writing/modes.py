"""The modes of an equilibrium, as shape keys that add to its bake."""

import json

from bpy.types import Object

from ..blender import mesh_of
from ..core import Array, frontend
from ..reading import baked, mesh_data
from ..record import record_of
from . import animation


def write(obj: Object, modes: list[tuple[float, Array]], placement: "frontend.Placement") -> None:
    """In the place of any earlier ones. Each has its rate, and its displacement of the placement's vertices."""
    remove(obj)
    mesh, rates = mesh_of(obj), {}
    for number, (rate, mode) in enumerate(modes, 1):
        key = obj.shape_key_add(name=f"Willmore Mode {number}", from_mix=False)
        key.slider_min, key.value, rates[key.name] = -1.0, 0.0, rate
        shift = placement.in_mesh(placement.vertices + mode) - placement.in_mesh(placement.vertices)
        mesh_data.set_key_points(key, mesh_data.rest_points(mesh) + shift)
    if rates:
        bake = record_of(mesh)
        bake.mode_rates, bake.version = json.dumps(rates), 3


def remove(obj: Object) -> None:
    mesh, active = mesh_of(obj), obj.active_shape_key
    if keys := baked.modes(mesh):
        animation.own_action(mesh)
        animation.remove(mesh, set(map(baked.path_of, keys)), tidy=False)
        name = None if active is None or active in keys else active.name
        for key in keys:
            obj.shape_key_remove(key)
        obj.active_shape_key_index = [key.name for key in mesh_data.key_blocks(mesh)].index(name) if name else 0
    record_of(mesh).property_unset("mode_rates")
