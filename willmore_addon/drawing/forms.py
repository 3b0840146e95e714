"""The closed panels that hold an object's settings."""

import bpy
from bpy.types import Context, UILayout, UnitSettings

from ..blender import mesh_of, present
from ..reading import conversion
from ..settings import settings_of
from .layout import Subpanel, active_if, aside


def curvature_hint(curvature: float, *, curve: bool, units: UnitSettings) -> str:
    """What a spontaneous curvature means."""
    if curvature == 0:
        return "Prefers to be straight" if curve else "Prefers no bending: spheres, soap films"
    length = (1 if curve else 2) / abs(curvature)
    radius = (
        f"{length:.3g}"
        if units.system == "NONE"
        else bpy.utils.units.to_string(units.system, "LENGTH", length * units.scale_length, precision=3)
    )
    motion = "Bulges outward" if curvature < 0 else "Curves inward"
    return f"{motion}, like a {'circle' if curve else 'sphere'} of radius {radius}"


def _hint(layout: UILayout, context: Context, curvature: float) -> None:
    obj = present(context.object)
    curve = conversion.is_bare(obj) or (obj.type == "MESH" and len(mesh_of(obj).polygons) == 0)
    aside(layout, context, curvature_hint(curvature, curve=curve, units=present(context.scene).unit_settings))


class WILLMORE_PT_flow_settings(Subpanel):
    bl_label = "Flow Settings"

    def draw(self, context: Context) -> None:
        layout, obj = self.form(), present(context.object)
        settings = settings_of(obj)
        layout.operator_menu_enum("willmore.preset", "preset", text="Load Preset", icon="PRESET")
        layout.prop(settings, "duration")
        if settings.duration != "STEADY":
            layout.prop(settings, "detail" if settings.duration == "DETAIL" else "end_time")
        for name in ("frames", "solid", "refine", "subdivisions", "inflate", "spontaneous_curvature"):
            if name != "subdivisions" or settings.refine:
                layout.prop(settings, name)
        _hint(layout, context, settings.spontaneous_curvature)
        row = layout.row()
        row.scale_y = 1.4
        row.operator("willmore.bake", icon="PLAY")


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
        for setting in ("navier_group", "clamped_group"):  # prop_search would be red until their groups are made
            layout.prop(settings_of(obj), setting, icon="GROUP_VERTEX")
        layout.prop_search(settings_of(obj), "region_group", obj, "vertex_groups")
        if settings_of(obj).region_group:
            layout.prop(settings_of(obj), "region_boundary")
            layout.prop(settings_of(obj), "soft_region")
        for setting in ("keep_sharp", "sharp_angle", "show_marks"):
            layout.prop(settings_of(obj), setting)


class WILLMORE_PT_membrane(Subpanel):
    bl_label = "Area, Volume and Paint"

    def draw(self, context: Context) -> None:
        layout, settings = self.form(), settings_of(present(context.object))
        for name in ("area", "volume"):
            column = layout.column(align=True)
            column.active = name == "area" or settings.reduced_volume == 0
            column.prop(settings, name)
            if getattr(settings, name) == "TARGET":
                column.prop(settings, f"{name}_target")
        layout.prop(settings, "reduced_volume")
        layout.prop(settings, "melt_first")
        layout.prop_search(settings, "paint_group", context.object, "vertex_groups")
        layout.prop(settings, "paint_top")
        if settings.paint_group or settings.paint_top:
            layout.prop(settings, "use_paint")
            layout.prop(settings, "painted_curvature", text="Curvature")
            _hint(layout, context, settings.painted_curvature)


class WILLMORE_PT_area_difference(Subpanel):
    bl_label = "Area Difference"
    bl_parent_id = "WILLMORE_PT_membrane"

    def draw(self, context: Context) -> None:
        layout, settings = self.form(), settings_of(present(context.object))
        layout.prop(settings, "area_difference")
        active_if(layout, settings.area_difference > 0).prop(settings, "preferred_difference")


class WILLMORE_PT_collisions(Subpanel):
    bl_label = "Collisions"

    def draw(self, context: Context) -> None:
        layout, settings = self.form(), settings_of(present(context.object))
        active_if(layout, settings.obstacles is None).prop(settings, "self_collision")
        layout.prop(settings, "obstacles")
        active_if(layout, settings.has_contact).prop(settings, "margin")
        if settings.obstacles and not settings.self_collision:
            aside(layout, context, "With obstacles, the shape also collides with itself.")


class WILLMORE_PT_loads(Subpanel):
    bl_label = "Pressure and Forces"

    def draw(self, context: Context) -> None:
        layout, obj = self.form(), present(context.object)
        settings = settings_of(obj)
        for name in ("pressure", "tension", "gravity"):
            layout.prop(settings, name)
        if obj.type == "MESH":
            layout.prop_search(settings, "force_group", obj, "vertex_groups")
        if settings.force_group or settings.counterforce_group or settings.force:
            layout.prop_search(settings, "counterforce_group", obj, "vertex_groups")
            layout.prop(settings, "force")
            layout.prop(settings, "force_direction")


class WILLMORE_PT_advanced(Subpanel):
    bl_label = "Advanced"

    def draw(self, context: Context) -> None:
        layout, settings = self.form(), settings_of(present(context.object))
        for name in ("scheme", "time_step", "tolerance", "tangential", "spacing"):
            layout.prop(settings, name)
        layout.prop(settings, "remesh" if settings.scheme == "ADAPTIVE" else "use_initial_curvature")
        if settings.scheme != "ADAPTIVE" and settings.use_initial_curvature:
            layout.prop(settings, "initial_curvature")
