"""The closed panels that hold an artist's settings."""

from bpy.types import Context

from ..blender import present
from ..settings import settings_of
from .layout import Subpanel, active_if, aside, bake_button


class WILLMORE_PT_flow_settings(Subpanel):
    bl_label = "Flow Settings"

    def draw(self, context: Context) -> None:
        layout, obj = self.form(), present(context.object)
        settings = settings_of(obj)
        for name in ("frames", "solid", "refine", "subdivisions", "inflate", "detail"):
            if name != "subdivisions" or settings.refine:
                layout.prop(settings, name)
        bake_button(layout)


class WILLMORE_PT_marks(Subpanel):
    bl_label = "Held Vertices"

    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.object is not None and context.object.type == "MESH"

    def draw(self, context: Context) -> None:
        layout, obj = self.form(), present(context.object)
        for scope, label in (("BOUNDARY", "Whole boundary"), ("SELECTION", "Selection")):
            column = layout.column(align=True)
            column.label(text=label)
            column.enabled = scope == "BOUNDARY" or context.mode == "EDIT_MESH"
            row = column.row(align=True)
            for kind, text in (("NAVIER", "Hinge"), ("CLAMPED", "Clamp"), ("NONE", "Unmark")):
                button = row.operator("willmore.mark", text=text)
                button.kind, button.scope = kind, scope
        layout.prop_search(settings_of(obj), "region_group", obj, "vertex_groups")
        if settings_of(obj).region_group:
            layout.prop(settings_of(obj), "region_boundary")
            layout.prop(settings_of(obj), "soft_region")
        for setting in ("keep_sharp", "sharp_angle", "show_marks"):
            layout.prop(settings_of(obj), setting)


class WILLMORE_PT_collisions(Subpanel):
    bl_label = "Collisions"

    def draw(self, context: Context) -> None:
        layout, settings = self.form(), settings_of(present(context.object))
        active_if(layout, settings.obstacles is None).prop(settings, "self_collision")
        layout.prop(settings, "obstacles")
        active_if(layout, settings.has_contact).prop(settings, "margin")
        if settings.obstacles and not settings.self_collision:
            aside(layout, context, "With obstacles, the shape also collides with itself.")
