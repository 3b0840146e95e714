"""What the panels are built from."""

import textwrap
from typing import Literal

from bpy.types import Context, Object, Panel, UILayout

from ..blender import present
from ..reading.job import can_flow
from ..record import bake_of
from ..settings import settings_of

CHARACTER_WIDTH, PADDING = 6.3, 75  # pixels, of Blender's font and around a label, which does not wrap by itself


class Sidebar(Panel):
    bl_space_type, bl_region_type, bl_category = "VIEW_3D", "UI", "Willmore"

    def form(self) -> UILayout:
        layout = present(self.layout)
        layout.use_property_split, layout.use_property_decorate = True, False
        return layout


class Subpanel(Sidebar):
    bl_parent_id = "WILLMORE_PT_flow"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: Context) -> bool:
        return can_flow(context.object)


class OfBake(Subpanel):
    @classmethod
    def poll(cls, context: Context) -> bool:
        return bake_of(context.object) is not None


def effect_button(layout: UILayout, obj: Object | None, name: str, text: str, icon: str = "NONE") -> None:
    """It is lit while the object shows that effect."""
    shown = bool(obj and bake_of(obj) and settings_of(obj).effect == name)
    layout.operator("willmore.effect", text=text, icon=icon, depress=shown).effect = name  # type: ignore[arg-type]


def bake_button(layout: UILayout) -> None:
    row = layout.row()
    row.scale_y = 1.4
    row.operator("willmore.bake", icon="PLAY")


def paragraph(
    layout: UILayout, context: Context, text: str, icon: Literal["CHECKMARK", "ERROR", "INFO", "NONE"] = "NONE"
) -> None:
    width = context.region.width / present(context.preferences).system.ui_scale if context.region else 300
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(textwrap.wrap(text, max(int((width - PADDING) / CHARACTER_WIDTH), 16))):
        column.label(text=line, icon=icon if number == 0 or icon == "NONE" else "BLANK1")


def active_if(layout: UILayout, active: bool) -> UILayout:
    column = layout.column()
    column.active = active
    return column


def aside(layout: UILayout, context: Context, text: str) -> None:
    paragraph(active_if(layout, False), context, text)
