"""The sidebar: the effects, and what their bake gave."""

from bpy.types import Context, Object, UILayout

from ..blender import mesh_of, present
from ..child import background
from ..operators import live
from ..operators.base import chosen, faults
from ..operators.effects import PRESETS
from ..reading import baked
from ..reading.job import can_flow
from ..record import AS_ASKED, EDITED, bake_of, original_of, sentence, sources_of
from ..settings import WillmoreSettings, settings_of
from . import forms, overlay
from .layout import OfBake, Sidebar, aside, effect_button, paragraph

EFFECTS = {"PUDDLE": "MATFLUID", "MELT": "SPHERE", "INFLATE": "FULLSCREEN_ENTER"}  # with their icons
OUT_OF_STEP = "The animation that this bake followed has changed. Press Bake Again."
SELECT = "Select a mesh, a text, a curve, a surface or a metaball."


class WILLMORE_PT_flow(Sidebar):
    bl_label = "Willmore Flow"

    def draw(self, context: Context) -> None:
        background.anticipate()
        layout, obj = present(self.layout), context.object
        objects = [one for one in chosen(context, by_hand=True) if can_flow(one)]
        _effects(layout, obj)
        if obj and can_flow(obj):
            layout.row().prop(settings_of(obj), "quality", expand=True)
        if (process := background.running) is not None:
            layout.progress(text=process.status(), factor=process.progress["progress"] if process.progress else 0)
            layout.operator("willmore.stop", icon="CANCEL")
        if len(objects) != 1:
            aside(layout, context, f"For {len(objects)} selected objects" if objects else SELECT)
        if context.mode == "EDIT_MESH":
            layout.operator("willmore.fair", icon="MOD_SMOOTH")
        for one in objects:
            if (fault := faults.get(one.session_uid)) is not None:
                box = layout.box()
                paragraph(box, context, str(fault) if one == obj else f"{one.name}: {fault}", "ERROR")
                if len(fault.vertices) and one == obj and one.type == "MESH":
                    box.operator("willmore.select_faults", icon="RESTRICT_SELECT_OFF")
                if fault.too_coarse and one == obj and one.type == "MESH":
                    box.operator("willmore.subdivide", icon="MOD_SUBSURF")


def _effects(layout: UILayout, obj: Object | None) -> None:
    large = layout.column(align=True)
    large.scale_y = 1.7
    for name, icon in EFFECTS.items():
        effect_button(large, obj, name, PRESETS[name][0], icon)
    large.operator("willmore.smooth", text="Smooth", icon="MOD_SMOOTH")
    small = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
    small.operator("willmore.fill_holes", text="Fill Holes")
    effect_button(small, obj, "SMOOTH", "Animated Smooth")


def _amounts(layout: UILayout, settings: WillmoreSettings) -> None:
    """The settings that say how much of an effect there is."""
    if settings.puddle:
        layout.prop(settings, "flatness")
        layout.prop(settings, "from_top")
    if settings.inflate or settings.effect == "INFLATE":
        layout.prop(settings, "inflate")
    elif settings.detail:
        layout.prop(settings, "detail")


class WILLMORE_PT_result(OfBake):
    bl_label = "Result"
    bl_options = set()

    def draw(self, context: Context) -> None:
        layout, obj = present(self.layout), present(context.object)
        bake, settings = present(bake_of(obj)), settings_of(obj)
        _timing(layout, obj)
        _amounts(layout.column(align=True), settings)
        for source in sources_of(obj):
            if source and source.type == "FONT":
                layout.prop(source.data, "body", text="")
        buttons = layout.column(align=True)
        row = buttons.split(factor=2 / 3, align=True)
        row.operator("willmore.bake", text="Bake Again", icon="FILE_REFRESH")
        waiting = live.process is not None and live.process.job.object_id == obj.session_uid
        row.prop(settings, "live", toggle=True, text="Live…" if waiting else "Live")
        row = buttons.row(align=True)
        row.operator("willmore.continue_bake")
        row.operator("willmore.apply_frame", text="Apply")
        row.operator("willmore.clear").selected = True
        as_asked = bake.stop_reason in AS_ASKED
        if not (as_asked and bake.poor):
            paragraph(layout, context, sentence(bake.stop_reason), "CHECKMARK" if as_asked else "ERROR")
        if overlay.fingerprint(obj) != bake.fingerprint:
            paragraph(layout, context, EDITED, "ERROR")
        if bake.followed and overlay.followed_digest(obj) != bake.followed:
            paragraph(layout, context, OUT_OF_STEP, "ERROR")
        for note in bake.notes.splitlines():
            paragraph(layout, context, note, "ERROR" if bake.poor else "INFO")
        if bake.too_coarse:
            layout.operator("willmore.subdivide", icon="MOD_SUBSURF")
        if names := ", ".join(f'"{source.name}"' for source in sources_of(obj) if source):
            aside(layout, context, f"This is a mesh copy. Clear brings {names} back.")
        elif original_of(mesh_of(obj)):
            aside(layout, context, "This is a copy of your mesh. Clear brings yours back.")


def _timing(layout: UILayout, obj: Object) -> None:
    keys = mesh_of(obj).shape_keys
    if baked.slider_value(mesh_of(obj)) is None:
        layout.operator("willmore.add_slider")
        return
    row = layout.row(align=True)
    row.scale_y = 1.4
    row.prop(keys, baked.SLIDER_PATH, text="Progress", slider=True)
    row = layout.row(align=True)
    row.prop(settings_of(obj), "start_frame")
    row.prop(settings_of(obj), "length")
    layout.prop(settings_of(obj), "reverse")


# In the sidebar's order.
CLASSES = (
    WILLMORE_PT_flow,
    WILLMORE_PT_result,
    forms.WILLMORE_PT_front,
    forms.WILLMORE_PT_timeline,
    forms.WILLMORE_PT_collisions,
    forms.WILLMORE_PT_strengths,
    forms.WILLMORE_PT_marks,
    forms.WILLMORE_PT_flow_settings,
)
