"""The closed panels that hold an artist's settings."""

from bpy.types import Context

from ..blender import present
from ..reading import obstacles
from ..settings import settings_of
from .layout import Subpanel, active_if, aside, bake_button


class WILLMORE_PT_flow_settings(Subpanel):
    bl_label = "Flow Settings"

    def draw(self, context: Context) -> None:
        layout, obj = self.form(), present(context.object)
        settings = settings_of(obj)
        for name in ("frames", "solid", "refine", "subdivisions", "inflate", "detail"):
            if name != "subdivisions" or settings.refine:
                active_if(layout, name != "frames" or not settings.follow_timeline).prop(settings, name)
        layout.prop(settings, "light")
        active_if(layout, settings.light).prop(settings, "light_error")
        bake_button(layout)


class WILLMORE_PT_front(Subpanel):
    bl_label = "Front"

    def draw(self, context: Context) -> None:
        layout, obj = self.form(), present(context.object)
        settings = settings_of(obj)
        layout.prop(settings, "front")
        if settings.front == "NONE":
            return
        if settings.front == "GROUP":
            layout.prop_search(settings, "front_group", obj, "vertex_groups")
        else:
            layout.prop(settings, "front_direction" if settings.front == "DIRECTION" else "front_object")
        layout.prop(settings, "front_width")
        layout.prop(settings, "front_by_parts")


class WILLMORE_PT_timeline(Subpanel):
    bl_label = "Timeline"

    def draw(self, context: Context) -> None:
        layout, obj = self.form(), present(context.object)
        settings = settings_of(obj)
        layout.prop(settings, "follow_timeline")
        column = active_if(layout, settings.follow_timeline)
        column.prop(settings, "speed")
        for index, hook in enumerate(settings.hooks):
            box = column.box().column()
            row = box.row(align=True)
            row.prop_search(hook, "group", obj, "vertex_groups")
            row.operator("willmore.remove_hook", text="", icon="X").index = index
            box.prop(hook, "object")
            if hook.object and hook.object.type == "ARMATURE":
                box.prop_search(hook, "bone", hook.object.data, "bones")
        layout.operator("willmore.add_hook", icon="HOOK")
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
            for kind, text in (("NAVIER", "Hinge"), ("CLAMPED", "Clamp"), ("FREE", "Free"), ("NONE", "Unmark")):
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
        layout.prop(settings, "self_stickiness")
        if members := obstacles.members(settings.obstacles, present(context.object)) if settings.obstacles else []:
            column = layout.column(align=True)
            column.label(text="Stickiness")
            for member in members:
                column.prop(settings_of(member), "stickiness", text=member.name, translate=False)


class WILLMORE_PT_strengths(Subpanel):
    bl_label = "Pressure and Forces"

    def draw(self, context: Context) -> None:
        layout, obj = self.form(), present(context.object)
        settings, has_groups = settings_of(obj), obj.type == "MESH"
        for name in ("relative_pressure", "relative_tension", "relative_gravity", "bulge"):
            layout.prop(settings, name)
        if has_groups:
            active_if(layout, settings.bulge != 0).prop_search(settings, "bulge_group", obj, "vertex_groups")
            layout.prop_search(settings, "force_group", obj, "vertex_groups")
        if settings.force_group or settings.counterforce_group or settings.relative_force:
            layout.prop_search(settings, "counterforce_group", obj, "vertex_groups")
            layout.prop(settings, "relative_force")
            layout.prop(settings, "force_direction")
        bake_button(layout)
