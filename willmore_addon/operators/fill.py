"""Fills holes, with no selection."""

from typing import Annotated

import numpy as np
from bpy.props import EnumProperty, FloatProperty
from bpy.types import Object

from ..blender import mesh_of
from ..core import Array, Refusal, frontend
from ..reading import modes, modifiers
from ..reading.job import place
from ..record import bake_of
from ..settings.marks import RIMS
from ..settings.section import as_typed
from ..writing import caps
from .base import faults
from .in_place import InPlace


class WILLMORE_OT_fill_holes(InPlace):
    """Close the holes with smooth caps that continue the UVs, colours, weights and shape keys around them"""

    bl_idname = "willmore.fill_holes"
    bl_label = "Willmore Fill Holes"

    largest: Annotated[
        float,
        FloatProperty(
            name="Up To",
            description="Leave holes that are wider than this. With 0, fill all",
            min=0,
            step=1,
            unit="LENGTH",
            options={"SKIP_SAVE"},
        ),
    ]
    boundary: Annotated[str, EnumProperty(name="Edge", description="How a cap meets the rest", items=RIMS)]

    def change(self, obj: Object, mode: str) -> None:
        if len(mesh_of(obj).polygons) == 0:
            raise Refusal("The mesh has no faces, and so no holes. Give it faces first.")
        if bake_of(obj):
            raise Refusal("The object shows a bake, which new faces would spoil. Press Apply or Clear first.")
        points = modes.edited_points(obj, mode)
        placement = place(obj, points, mirrored=False)
        filling = frontend.fill(
            placement.vertices,
            placement.cells,
            boundary=self.boundary.lower(),
            largest=as_typed(self.largest) or None,
            spared={
                "it touches the plane of a Mirror modifier": _on_mirrors(obj, points),
                "it is hidden": np.flatnonzero(modes.hidden(mesh_of(obj), mode)),
            },
        )
        caps.add(obj, filling, placement, points)
        self.tell(obj, "WARNING" if filling.failed else "INFO", filling.report)
        if filling.failed:  # the panel offers to select those rims
            faults[obj.session_uid] = Refusal(filling.report, np.concatenate([rim.vertices for rim in filling.failed]))


def _on_mirrors(obj: Object, points: Array) -> Array:
    reaches = np.full(3, -1.0)
    for axis, distance in modifiers.mirror_planes(obj):
        reaches[axis] = distance
    return np.flatnonzero((np.abs(points) <= reaches).any(axis=1))


CLASSES = (WILLMORE_OT_fill_holes,)
