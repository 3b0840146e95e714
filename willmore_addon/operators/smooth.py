"""Smooths at once, with a redo panel."""

import zlib
from math import pi
from typing import Annotated

import bpy
import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty, StringProperty
from bpy.types import Context, MultiresModifier, Object, OperatorProperties, UILayout

from ..blender import mesh_of, present
from ..core import Array, Refusal, frontend
from ..reading import attributes, modes
from ..reading.job import place
from ..record import bake_of
from ..settings.marks import KEEP_SHARP, SHARP_ANGLE
from ..settings.section import as_degrees, as_typed
from ..writing import moving
from .in_place import InPlace

KEPT_FOR = 60.0  # seconds after its last use; that of a large scan takes much memory
STILL = 1e-5  # of the mesh's size: a motion that nobody sees
BORDERS = [
    ("HELD", "Held", "The border stays where it is", 0),
    ("SMOOTH", "Smooth", "Smooth the border along itself, which rounds its corners too", 1),
]

# What the solver has prepared for each object, with a digest of its input. The redo panel asks for it again and again.
_prepared: "dict[int, tuple[object, frontend.Smoother]]" = {}


class WILLMORE_OT_smooth(InPlace):
    """Remove noise at once, and keep the shape, its volume and its textures. It respects the selection and the mask"""

    bl_idname = "willmore.smooth"
    bl_label = "Willmore Smooth"

    strength: Annotated[
        float,
        FloatProperty(
            name="Strength", description="Scales the width of what is removed", default=1, min=0, soft_max=5, max=20
        ),
    ]
    detail: Annotated[
        float,
        FloatProperty(
            name="Smaller Than",
            description="Remove bumps narrower than this. With 0, remove noise as wide as the edges",
            min=0,
            step=0.1,
            precision=4,
            unit="LENGTH",
            options={"SKIP_SAVE"},
        ),
    ]
    keep_sharp: Annotated[bool, BoolProperty(name="Keep Sharp", description=KEEP_SHARP, default=True)]
    sharp_angle: Annotated[
        float, FloatProperty(name="Sharp Over", description=SHARP_ANGLE, min=0, max=pi, step=100, subtype="ANGLE")
    ]
    border: Annotated[str, EnumProperty(name="Border", items=BORDERS)]
    vertex_group: Annotated[
        str,
        StringProperty(
            name="Limit To", description="Vertex group whose weights fade the effect", options={"SKIP_SAVE"}
        ),
    ]

    def draw(self, context: Context) -> None:
        draw_settings(present(self.layout), self.properties, context)

    def change(self, obj: Object, mode: str) -> None:
        _check(obj, mode)
        points, weights = modes.edited_points(obj, mode), modes.freedom(obj, mode, self.vertex_group)
        if len(weights) and not weights.any():
            self.tell(obj, "WARNING", "Nothing is free to move. Select, unmask or weight what is to be smoothed.")
            return
        placement = place(obj, points)
        sharp = attributes.sharp(mesh_of(obj), placement) if self.keep_sharp else np.zeros(0, int)
        smoother = self._smoother(obj, placement, placement.repeated(weights), sharp)
        smoothed = placement.in_mesh(smoother(strength=self.strength, detail=as_typed(self.detail) or None))
        smoothed = np.where(weights[:, None] > 0, smoothed, points)
        moving.move(mesh_of(obj), modes.edited_key(obj, mode), smoothed)
        if self.strength and np.abs(smoothed - points).max() <= STILL * np.ptp(points, axis=0).max():
            self.tell(obj, "INFO", "Nothing moved: the mesh is smooth already, too coarse, or held by sharp edges.")

    def _smoother(
        self, obj: Object, placement: "frontend.Placement", weights: Array, sharp: Array
    ) -> "frontend.Smoother":
        arrays = (placement.vertices, placement.cells, weights, sharp)
        digest = [zlib.crc32(np.ascontiguousarray(array).data) for array in arrays], self.sharp_angle, self.border
        _keep_for_a_while()
        if obj.session_uid not in _prepared or _prepared[obj.session_uid][0] != digest:
            _prepared.pop(obj.session_uid, None)
            angle, border = as_degrees(self.sharp_angle), self.border.lower()
            smoother = frontend.Smoother(*arrays[:2], weights=weights, sharp=sharp, sharp_angle=angle, border=border)
            _prepared[obj.session_uid] = digest, smoother
        return _prepared[obj.session_uid][1]


def draw_settings(layout: UILayout, properties: OperatorProperties | None, context: Context) -> None:
    layout.use_property_split = True
    for name in ("strength", "detail", "keep_sharp", "sharp_angle", "border"):
        layout.prop(properties, name)
    if context.object:
        layout.prop_search(properties, "vertex_group", context.object, "vertex_groups")


def _check(obj: Object, mode: str) -> None:
    if bake_of(obj):
        raise Refusal("The object shows a bake, which smoothing would spoil. Press Apply or Clear first.")
    multires = [one for one in obj.modifiers if isinstance(one, MultiresModifier) and one.show_viewport]
    if mode == "SCULPT" and any(one.sculpt_levels for one in multires):
        raise Refusal("What you sculpt lies in the Multires modifier. Apply it, or set its Sculpt level to 0.")


def _keep_for_a_while() -> None:
    if bpy.app.timers.is_registered(_forget):
        bpy.app.timers.unregister(_forget)
    bpy.app.timers.register(_forget, first_interval=KEPT_FOR, persistent=True)


def _forget() -> None:
    _prepared.clear()


CLASSES = (WILLMORE_OT_smooth,)


def unregister() -> None:
    if bpy.app.timers.is_registered(_forget):
        bpy.app.timers.unregister(_forget)
    _forget()
