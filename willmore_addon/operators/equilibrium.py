"""Finds an equilibrium, and bakes it with its modes."""

from typing import Annotated

from bpy.props import BoolProperty, IntProperty
from bpy.types import Context, Event, Object, OperatorProperties

from ..blender import Outcome, object_by_id, present
from ..reading.job import Job, equilibrium_job
from ..writing import timing
from .bake import Baking

NEAREST = "Go to the nearest shape on which the forces balance, even if it is a saddle, and add its modes as shape keys"


class WILLMORE_OT_equilibrium(Baking):
    """Go on to a stable shape on which the forces balance, and add its softest modes as shape keys"""

    bl_idname = "willmore.equilibrium"
    bl_label = "Find Equilibrium"
    escape = "Esc cancels"

    stable: Annotated[
        bool,
        BoolProperty(
            name="Stable", description="Leave any saddle, and go on to a minimum", default=True, options={"SKIP_SAVE"}
        ),
    ]
    modes: Annotated[int, IntProperty(name="Modes", description="How many to find", default=6, min=1, soft_max=20)]

    @classmethod
    def description(cls, _context: Context, properties: OperatorProperties) -> str:
        return str(cls.__doc__) if properties.stable else NEAREST

    def modal(self, context: Context, event: Event) -> Outcome:
        """A search has nothing to keep, so a stop ends it at once."""
        if self._process.stopping:
            return self._leave(context)
        return super().modal(context, event)

    def end(self, context: Context) -> Outcome:
        """The modes belong to the last frame, so a script is taken there too."""
        if obj := object_by_id(self._shown):
            timing.show_result(obj, present(context.scene))
        return super().end(context)

    def is_puddle(self, obj: Object) -> bool:
        return False

    def job(self, obj: Object, _partners: list[Object]) -> Job:
        return equilibrium_job(obj, stable=self.stable, modes=self.modes)


CLASSES = (WILLMORE_OT_equilibrium,)
