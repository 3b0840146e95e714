"""What can be done with a finished bake: clear it, apply it, export its history, or give an old one its slider."""

import shutil
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import bpy
from bpy.props import BoolProperty, StringProperty
from bpy.types import Context, Event, Object
from bpy_extras.io_utils import ExportHelper

from ..blender import Outcome, mesh_of, present
from ..core import Refusal
from ..reading import baked, mesh_data
from ..record import bake_of
from ..writing import baking, clearing, stand_ins
from .base import ForSelected, OnBake


class WILLMORE_OT_clear(ForSelected):
    """Take away what the bake added, and bring back your own mesh and modifiers"""

    bl_idname = "willmore.clear"
    bl_label = "Clear"
    bl_options = {"UNDO"}

    selected: Annotated[bool, BoolProperty(name="All Selected", options={"HIDDEN", "SKIP_SAVE"})]

    def run_on(self, obj: Object) -> None:
        if bake_of(obj):
            messages = clearing.clear(obj)
            with mesh_data.object_mode(obj):
                messages += stand_ins.retire(obj)
            for message in messages:
                self.report({"WARNING"}, message)


class WILLMORE_OT_apply_frame(OnBake):
    """Make the shape that you see the mesh, and remove the animation"""

    bl_idname = "willmore.apply_frame"
    bl_label = "Apply Frame"

    def invoke(self, context: Context, event: Event) -> Outcome:
        progress = baked.progress(mesh_of(present(context.object)), present(context.scene).frame_current_final)
        if bpy.app.background or progress == 0:
            return self.execute(context)
        message = f"Keep the shape at {progress:.0%} as the mesh, and remove the animation?"
        return present(context.window_manager).invoke_confirm(self, event, message=message, confirm_text="Apply")

    def run(self, context: Context) -> None:
        present(context.view_layer).update()
        clearing.apply_frame(present(context.object), present(context.scene).frame_current_final)


class WILLMORE_OT_add_slider(OnBake):
    """Give a bake of an earlier release the slider, with its start, length and reverse"""

    bl_idname = "willmore.add_slider"
    bl_label = "Add the Slider"

    def run(self, context: Context) -> None:
        baking.add_slider(present(context.object))


class WILLMORE_OT_export_history(OnBake, ExportHelper):  # type: ignore[misc]
    """Save the time, energies, mesh ratio, area, volume, tension and pressure of each step"""

    bl_idname = "willmore.export_history"
    bl_label = "Export History"
    bl_options = {"REGISTER"}

    filename_ext = ".csv"
    filter_glob: Annotated[str, StringProperty(default="*.csv", options={"HIDDEN"})]

    def run(self, context: Context) -> None:
        path = Path(bpy.path.abspath(self.filepath)).resolve()  # type: ignore[attr-defined]
        draft = path.parent / f".willmore-{uuid.uuid4().hex}"
        try:
            draft.write_text(present(bake_of(context.object)).history)
            with suppress(OSError):  # there may be no file yet, and not every drive has permissions
                shutil.copymode(path, draft)
            draft.replace(path)
        except OSError as error:
            with suppress(OSError):
                draft.unlink()
            raise Refusal(f"Cannot write {path}: {error.strerror}. Choose another place.") from None


CLASSES = (WILLMORE_OT_clear, WILLMORE_OT_apply_frame, WILLMORE_OT_add_slider, WILLMORE_OT_export_history)
