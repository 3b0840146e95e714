"""The closed panel for membranes: vesicles, energies and schemes, in the equation's own words and units."""

import bpy
from bpy.types import Context, UILayout, UnitSettings

from ..blender import mesh_of, present
from ..child import background
from ..reading import baked, conversion
from ..record import WillmoreBake, bake_of
from ..settings import settings_of
from ..settings.marks import MARKS
from . import overlay, plot
from .layout import OfBake, Subpanel, active_if, aside, bake_button, effect_button, paragraph

VESICLES = {"RED_BLOOD_CELL": "Blood Cell", "DUMBBELL": "Dumbbell", "STOMATOCYTE": "Cup", "BUD": "Bud"}
# What a phase may have of its own: the switch, the value and the label.
OWN_VALUES = (
    ("use_curvature", "spontaneous_curvature", "Curvature"),
    ("use_gaussian_modulus", "gaussian_modulus", "Gaussian"),
)


def figures(bake: WillmoreBake) -> list[str]:
    """The last energy, and what it then took to hold the area and the volume."""
    held = {"tension": "area", "pressure": "volume"}
    return [
        f"Energy {bake.last('energy'):.4g}" + (f" ± {bake.energy_error:.2g}" if bake.energy_error else ""),
        *(f"{name.title()} {value:.4g} holds the {what}" for name, what in held.items() if (value := bake.last(name))),
    ]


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


class WILLMORE_PT_membranes(Subpanel):
    bl_label = "Membranes"

    def draw(self, context: Context) -> None:
        layout, obj = self.form(), present(context.object)
        settings, bake = settings_of(obj), bake_of(obj)
        buttons = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
        for name, text in VESICLES.items():
            effect_button(buttons, obj, name, text)
        layout.operator_menu_enum("willmore.preset", "preset", text="Load Preset", icon="PRESET")
        layout.prop(settings, "duration")
        if settings.duration != "STEADY":
            layout.prop(settings, "detail" if settings.duration == "DETAIL" else "end_time")
        layout.prop(settings, "reduced_volume")
        if settings.effect == "BUD":
            layout.prop(settings, "painted_curvature", text="Bud Curvature")
        layout.prop(settings, "spontaneous_curvature")
        _hint(layout, context, settings.spontaneous_curvature)
        bake_button(layout)
        row = layout.split(factor=2 / 3, align=True)
        row.operator("willmore.equilibrium")
        row.operator("willmore.equilibrium", text="Nearest").stable = False
        column = layout.column(align=True)
        if background.running and "equilibrium" in background.running.job.keywords:
            aside(column, context, "Finding the equilibrium…")
        elif background.running and (progress := background.running.progress):
            aside(column, context, "Time {time:.3g}, energy {energy:.5g}".format(**progress))
        elif bake:
            for line in (bake.stop_reason.replace("_", " ").capitalize(), *figures(bake)):
                aside(column, context, line)
            column, rates = layout.column(align=True), bake.rates
            column.use_property_split = False
            for number, key in enumerate(baked.modes(mesh_of(obj)), 1):
                column.prop(key, "value", text=f"Mode {number}, rate {rates[key.name]:.4g}", slider=True)


class OfMembranes(Subpanel):
    bl_parent_id = "WILLMORE_PT_membranes"


class WILLMORE_PT_membrane(OfMembranes):
    bl_label = "Area, Volume and Paint"

    def draw(self, context: Context) -> None:
        layout, settings = self.form(), settings_of(present(context.object))
        for name in ("area", "volume"):
            column = layout.column(align=True)
            column.active = name == "area" or settings.reduced_volume == 0
            column.prop(settings, name)
            if getattr(settings, name) == "TARGET":
                column.prop(settings, f"{name}_target")
        layout.prop(settings, "melt_first")
        layout.prop_search(settings, "paint_group", context.object, "vertex_groups")
        layout.prop(settings, "paint_top")
        if settings.paint_group or settings.paint_top:
            layout.prop(settings, "use_paint")
            layout.prop(settings, "painted_curvature", text="Curvature")
            _hint(layout, context, settings.painted_curvature)


class WILLMORE_PT_phases(OfMembranes):
    bl_label = "Phases and Rims"

    def draw(self, context: Context) -> None:
        layout, obj = self.form(), present(context.object)
        settings = settings_of(obj)
        for index, phase in enumerate(settings.phases):
            box = layout.box().column()
            row = box.row(align=True)
            row.use_property_split = False
            row.label(text=f"Phase {index}", icon=overlay.PHASE_ICONS[index % len(overlay.PHASE_ICONS)])
            row.operator("willmore.assign_phase").index = index
            row.operator("willmore.remove_phase", text="", icon="X").index = index
            box.prop(phase, "attribute" if phase.attribute else "material")
            box.prop(phase, "rigidity")
            for switch, name, heading in OWN_VALUES:
                row = box.row(align=True, heading=heading)
                row.prop(phase, switch, text="")
                active_if(row, getattr(phase, switch)).prop(phase, name, text="")
        layout.operator("willmore.add_phase", icon="ADD")
        layout.prop(settings, "gaussian_modulus", text="Gaussian")
        has_lines = bool(settings.phases or settings.free_group)
        active_if(layout, has_lines).prop(settings, "line_tension")
        if not has_lines:
            aside(layout, context, "It needs a phase, or a rim that is marked Free under Held Vertices.")


class WILLMORE_PT_area_difference(OfMembranes):
    bl_label = "Area Difference"

    def draw(self, context: Context) -> None:
        layout, settings = self.form(), settings_of(present(context.object))
        layout.prop(settings, "area_difference")
        active_if(layout, settings.area_difference > 0).prop(settings, "preferred_difference")


class WILLMORE_PT_loads(OfMembranes):
    bl_label = "Loads"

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


class WILLMORE_PT_energy(OfBake):
    bl_label = "Energy and Curvature"
    bl_parent_id = "WILLMORE_PT_membranes"

    def draw(self, context: Context) -> None:
        layout, obj = present(self.layout), present(context.object)
        icon, caption = plot.icon(present(bake_of(obj)))
        layout.template_icon(icon_value=icon, scale=7)
        paragraph(layout, context, caption)
        layout.prop(settings_of(obj), "show_curvature")
        layout.operator("willmore.export_history", icon="EXPORT")


class WILLMORE_PT_advanced(OfMembranes):
    bl_label = "Advanced"

    def draw(self, context: Context) -> None:
        layout, settings = self.form(), settings_of(present(context.object))
        for name in ("scheme", "time_step", "tolerance", "tangential", "spacing"):
            layout.prop(settings, name)
        layout.prop(settings, "remesh" if settings.scheme == "ADAPTIVE" else "use_initial_curvature")
        if settings.scheme != "ADAPTIVE" and settings.use_initial_curvature:
            layout.prop(settings, "initial_curvature")
        for setting in MARKS:  # prop_search would be red until their groups are made
            layout.prop(settings, setting, icon="GROUP_VERTEX")


# In the sidebar's order.
CLASSES = (
    WILLMORE_PT_membranes,
    WILLMORE_PT_membrane,
    WILLMORE_PT_phases,
    WILLMORE_PT_area_difference,
    WILLMORE_PT_loads,
    WILLMORE_PT_energy,
    WILLMORE_PT_advanced,
)
