"""Adds and removes the hooks that a bake follows."""

from typing import Annotated

import bpy
import numpy as np
from bpy.props import IntProperty
from bpy.types import Context, Object

from ..blender import mesh_of, present
from ..core import Refusal
from ..reading import mesh_data
from ..reading.space import in_world
from ..record import radius
from ..settings import settings_of
from .base import Operator


class WILLMORE_OT_add_hook(Operator):
    """Let vertices follow an object. In Edit Mode the selection follows a new Empty, and else the active group"""

    bl_idname = "willmore.add_hook"
    bl_label = "Add Hook"
    bl_options = {"UNDO"}

    def run(self, context: Context) -> None:
        obj = present(context.object)
        settings, editing = settings_of(obj), obj.mode == "EDIT"
        mesh_data.check_editable(obj)
        settings.check_version()
        with mesh_data.object_mode(obj):
            mesh, group = mesh_of(obj), obj.vertex_groups.active
            if editing or group is None:
                chosen = mesh_data.read(mesh.vertices, "select", bool) & editing
            else:
                chosen = mesh_data.weights(mesh, [group.name])[0] > mesh_data.THRESHOLD
            if not chosen.any():
                raise Refusal("There is nothing to hook. Select some vertices in Edit Mode, or a group with weights.")
            if editing or group is None:
                group = obj.vertex_groups.new(name="Hook")
                group.add(np.flatnonzero(chosen).tolist(), 1.0, "REPLACE")
            hook = settings.hooks.add()
            hook.group = group.name
            hook.object = _empty(obj, in_world(obj, mesh_data.rest_points(mesh)[chosen]).mean(axis=0).tolist())
            settings.follow_timeline = True
            settings.follow_groups()


def _empty(obj: Object, location: list[float]) -> Object:
    empty = bpy.data.objects.new(f"{obj.name} Hook", None)
    empty.location, empty.empty_display_size = location, 0.5 * radius(obj)
    obj.users_collection[0].objects.link(empty)
    return empty


class WILLMORE_OT_remove_hook(Operator):
    """Remove this hook. Its group and its object stay"""

    bl_idname = "willmore.remove_hook"
    bl_label = "Remove Hook"
    bl_options = {"UNDO"}

    index: Annotated[int, IntProperty(name="Index", min=0, options={"HIDDEN"})]

    def run(self, context: Context) -> None:
        hooks = settings_of(present(context.object)).hooks
        if self.index >= len(hooks):
            raise Refusal(f"There is no hook {self.index}. They count from 0.")
        hooks.remove(self.index)


CLASSES = (WILLMORE_OT_add_hook, WILLMORE_OT_remove_hook)
