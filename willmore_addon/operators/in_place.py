"""What Smooth and Fill Holes share: they change the selected meshes at once, in Object, Edit and Sculpt Mode."""

from typing import Literal

import bpy
from bpy.types import Context, Object

from ..blender import Outcome, present
from ..child import background
from ..core import Refusal
from ..reading import mesh_data, modes
from .base import ForSelected, renew_brush_data_on_undo


class InPlace(ForSelected):
    only_geometry = True

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select a mesh in Object, Edit or Sculpt Mode, and wait for any running bake")
        return super().poll(context) and context.mode in ("OBJECT", "EDIT_MESH", "SCULPT") and not background.running

    def change(self, obj: Object, mode: str) -> None:
        """The object is in Object Mode by now, and will go back to `mode`."""
        raise NotImplementedError

    def execute(self, context: Context) -> Outcome:
        active = present(context.object)
        self._mode = active.mode
        self._meshes = {obj.data for obj in self._at_hand(context)}
        if self._mode == "SCULPT" and not self.options.is_repeat:
            # Sculpt Mode's own steps hold only what its strokes changed, so undo could not go back to one of them.
            bpy.ops.ed.undo_push(message=f"Before {self.bl_label}")
        with mesh_data.object_mode(active):
            outcome = super().execute(context)
        if outcome == {"FINISHED"}:
            renew_brush_data_on_undo()
        return outcome

    def run_on(self, obj: Object) -> None:
        if obj.type != "MESH" and self._mode == "OBJECT":
            raise Refusal("It is no mesh. Use Object > Convert > Mesh first.")
        if obj.data in self._meshes:
            self._meshes.remove(obj.data)  # objects may share it
            mesh_data.check_editable(obj)
            self.change(obj, self._mode)
            if others := modes.other_keys_shown(obj, self._mode):
                self.tell(
                    obj,
                    "WARNING",
                    f'This worked on the shape key "{present(modes.edited_key(obj, self._mode)).name}", but you also '
                    f'see "{others[0]}". To work on that one, make it active and go into Edit Mode.',
                )

    def tell(self, obj: Object, level: Literal["INFO", "WARNING"], message: str) -> None:
        self.report({level}, self.about(obj.session_uid, message))

    def _at_hand(self, context: Context) -> list[Object]:
        active = present(context.object)
        if active.mode == "OBJECT":
            return [active, *(context.selected_objects or ())]
        return list(context.objects_in_mode or ()) if active.mode == "EDIT" else [active]
