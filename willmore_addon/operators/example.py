"""Adds an example."""

from typing import Annotated

import bpy
from bpy.props import FloatProperty, StringProperty
from bpy.types import Context, Event

from ..blender import Outcome
from ..core import solver_core
from ..writing import examples
from .base import Operator


class WILLMORE_OT_add_example(Operator):
    """Add an example with its marks and settings. From the menu, it is baked at once"""

    bl_idname = "willmore.add_example"
    bl_label = "Add Willmore Example"
    bl_options = {"UNDO"}

    name: Annotated[str, StringProperty(name="Name", default="cigar")]
    resolution: Annotated[
        float, FloatProperty(name="Resolution", description="2 halves the edges", default=1, min=0.1, max=16)
    ]

    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.mode == "OBJECT"

    def invoke(self, context: Context, _event: Event) -> Outcome:
        result = self.execute(context)
        bake = bpy.ops.willmore.bake  # type: ignore[attr-defined]
        if result == {"FINISHED"} and bake.poll():
            bake("INVOKE_DEFAULT", True, selected=False)
        return result

    def run(self, context: Context) -> None:
        examples.add(context, self.name, solver_core.example(self.name, self.resolution))


CLASSES = (WILLMORE_OT_add_example,)
