"""Examples, and the export of the history."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import bpy
from bpy.props import FloatProperty, StringProperty
from bpy.types import Context, Event
from bpy_extras.io_utils import ExportHelper

from ..blender import Outcome, present
from ..core import Refusal, solver_core
from ..record import bake_of
from ..writing import examples
from .base import OnBake, Operator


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


class WILLMORE_OT_export_history(OnBake, ExportHelper):  # type: ignore[misc]
    """Save the time, energies, mesh ratio, area, volume, tension and pressure of each step"""

    bl_idname = "willmore.export_history"
    bl_label = "Export History"
    bl_options = {"REGISTER"}

    filename_ext = ".csv"
    filter_glob: Annotated[str, StringProperty(default="*.csv", options={"HIDDEN"})]

    def run(self, context: Context) -> None:
        path = Path(bpy.path.abspath(self.filepath))  # type: ignore[attr-defined]
        draft = path.parent / f"{path.name}.draft"
        try:
            draft.write_text(present(bake_of(context.object)).history)
            draft.replace(path)
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            raise Refusal(f"Cannot write {path}: {error.strerror}. Choose another place.") from None


CLASSES = (WILLMORE_OT_add_example, WILLMORE_OT_export_history)
