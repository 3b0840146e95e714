"""Adds phases, gives them their faces, and removes them."""

from typing import Annotated

from bpy.props import IntProperty
from bpy.types import Context, Object

from ..blender import mesh_of, present
from ..core import Array, Refusal
from ..reading import mesh_data
from ..settings import settings_of
from ..writing import phases
from .base import Operator


class WILLMORE_OT_add_phase(Operator):
    """Give a region its own rigidity and curvature: in Edit Mode the selected faces, and else the active material"""

    bl_idname = "willmore.add_phase"
    bl_label = "Add Phase"
    bl_options = {"UNDO"}

    def run(self, context: Context) -> None:
        obj = _editable(context)
        settings, material = settings_of(obj), obj.active_material
        if obj.mode == "EDIT":
            with mesh_data.object_mode(obj):
                phases.add(obj, _selection(obj))
        elif material is None:
            raise Refusal("The object has no material to be a phase. Assign one to some faces, or select faces.")
        elif any(phase.material == material and not phase.attribute for phase in settings.phases):
            raise Refusal(f'"{material.name}" is a phase already. Make another material slot active, or select faces.')
        else:
            settings.phases.add().material = material
        settings.note_format()


class OfPhase(Operator):
    bl_options = {"UNDO"}

    index: Annotated[int, IntProperty(name="Index", min=0, options={"HIDDEN"})]

    def owner(self, context: Context) -> Object:
        if self.index >= len(settings_of(obj := _editable(context)).phases):
            raise Refusal(f"There is no phase {self.index}. They count from 0.")
        return obj


class WILLMORE_OT_assign_phase(OfPhase):
    """Make this phase just the selected faces"""

    bl_idname = "willmore.assign_phase"
    bl_label = "Assign"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.mode == "EDIT_MESH"

    def run(self, context: Context) -> None:
        with mesh_data.object_mode(obj := self.owner(context)):
            phases.assign(obj, settings_of(obj).phases[self.index], _selection(obj))


class WILLMORE_OT_remove_phase(OfPhase):
    """Remove this phase. Its material or its attribute stays"""

    bl_idname = "willmore.remove_phase"
    bl_label = "Remove Phase"

    def run(self, context: Context) -> None:
        settings = settings_of(self.owner(context))
        settings.phases[self.index].material = None  # or it would keep one user too many
        settings.phases.remove(self.index)
        settings.note_format()


def _editable(context: Context) -> Object:
    mesh_data.check_editable(obj := present(context.object))
    settings_of(obj).check_version()
    return obj


def _selection(obj: Object) -> Array:
    if not (selected := mesh_data.read(mesh_of(obj).polygons, "select", bool)).any():
        raise Refusal("No face is selected. Select those of the phase.")
    return selected


CLASSES = (WILLMORE_OT_add_phase, WILLMORE_OT_assign_phase, WILLMORE_OT_remove_phase)
