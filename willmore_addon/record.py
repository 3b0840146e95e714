"""What a bake notes on its mesh, so that it can be shown, continued and taken away again."""

import json
from typing import Any

import bpy
import numpy as np
from bpy.props import BoolProperty, IntProperty, PointerProperty, StringProperty

from .core import Array, Refusal

FORMAT_VERSION = 1


class WillmoreBake(bpy.types.PropertyGroup):
    """Beside these it has the custom properties "levels", the bytes of each frame's colours, and "curvature"."""

    version: IntProperty()  # 0: no bake
    key_names: StringProperty(default="[]")  # JSON
    first_frame: IntProperty()
    fingerprint: StringProperty()  # of the mesh that was baked
    stop_reason: StringProperty()
    notes: StringProperty()  # one a line
    too_coarse: BoolProperty()
    history: StringProperty()  # CSV
    # What the bake added or changed besides its keys:
    made_basis: BoolProperty()
    made_animation: BoolProperty()
    made_slot: BoolProperty()
    made_action: BoolProperty()
    action_name: StringProperty()
    colour_name: StringProperty()
    shared_mesh: PointerProperty(type=bpy.types.Mesh)  # the mesh that the object shared with others before

    @property
    def names(self) -> list[str]:
        return list(json.loads(self.key_names))

    def column(self, name: str) -> Array:
        header, *rows = self.history.splitlines()
        at = header.split(",").index(name)
        return np.array([float(row.split(",")[at]) for row in rows])

    def check_version(self) -> None:
        if self.version > FORMAT_VERSION:
            raise Refusal("This bake comes from a newer Willmore Flow. Update the add-on.")


def bake_of(obj: Any) -> Any:
    """The record of the object's bake, or None."""
    if obj is None or obj.type != "MESH" or not obj.data.is_property_set("willmore_bake"):
        return None
    return obj.data.willmore_bake if obj.data.willmore_bake.version else None


CLASSES = (WillmoreBake,)


def register() -> None:
    bpy.types.Mesh.willmore_bake = PointerProperty(type=WillmoreBake)


def unregister() -> None:
    del bpy.types.Mesh.willmore_bake
