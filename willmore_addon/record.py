"""What a bake notes on its mesh, so that it can be shown, continued and taken away again."""

import json
from typing import Annotated, Any

import bpy
import numpy as np
from bpy.props import (
    BoolProperty,
    CollectionProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    PointerProperty,
    StringProperty,
)
from bpy.types import Mesh, Object

from .core import Array, Refusal

# In 1, each key has its own curve in time. In 2 they follow one slider, and the mesh may be a copy.
# In 3 the keys may be unevenly apart, and the mesh may stand in for several objects. Other bakes are still of format 2.
FORMAT_VERSION = 3
EDITED = "The mesh was edited after its bake. Bake it again."

# The stop reasons of a run that ended as asked. Every other is a word, a colon and the cause.
AS_ASKED = {
    "steady": "The shape came to rest",
    "end_time": "The bake is complete",
    "cancelled": "Stopped, with the frames so far",
    "stable": "The shape is in equilibrium, and stable",
    "unstable": "The shape is in equilibrium, but unstable: a push along its first mode would grow",
}
# In an artist's words. The solver's own cause is shown for any other, and under Membranes.
CUT_SHORT = {
    "pinch": "A neck closes, where the surface would have to tear. The bake ends there",
    "unbounded": "The shape grows or drifts without end. Hold it with obstacles or marks, or lower the forces",
    "vanishing": "The shape shrinks to a point. Lower the forces, or keep its area",
    "stalled": "The shape is stuck, so the bake ends early. Give it room, lower the forces, or look for sharp folds",
    "crushed": "The obstacles crush the shape, so the bake ends early. Leave it more room",
    "step limit": "The shape has not come to rest yet. Press Continue",
}


class WillmoreBake(bpy.types.PropertyGroup):
    """Beside these it has the custom properties "levels", the bytes of each frame's colours, and "curvature"."""

    version: Annotated[int, IntProperty()]  # 0: no bake
    key_names: Annotated[str, StringProperty(default="[]")]  # JSON
    key_places: Annotated[str, StringProperty(default="[]")]  # JSON: each key's shape, if some are left out
    first_frame: Annotated[int, IntProperty()]  # the scene's, when it was baked
    extent: Annotated[tuple[float, float, float], FloatVectorProperty()]  # of the object before its bake, unscaled
    fingerprint: Annotated[str, StringProperty()]  # of the mesh that was baked
    inputs: Annotated[str, StringProperty()]  # their digest, if Live was on
    followed: Annotated[str, StringProperty()]  # the digest of the animation that it followed, if any
    stop_reason: Annotated[str, StringProperty()]
    notes: Annotated[str, StringProperty()]  # one a line
    too_coarse: Annotated[bool, BoolProperty()]
    poor: Annotated[bool, BoolProperty()]
    history: Annotated[str, StringProperty()]  # CSV
    energy_error: Annotated[float, FloatProperty()]  # of the last energy; 0 if it is not known
    # What the bake added or changed besides its keys:
    mode_rates: Annotated[str, StringProperty(default="{}")]  # JSON: of an equilibrium, by the names of their keys
    made_basis: Annotated[bool, BoolProperty()]
    made_animation: Annotated[bool, BoolProperty()]
    made_slot: Annotated[bool, BoolProperty()]
    made_action: Annotated[bool, BoolProperty()]
    action_name: Annotated[str, StringProperty()]
    slot_handle: Annotated[int, IntProperty()]  # in that action; 0 if it is not known
    colour_name: Annotated[str, StringProperty()]
    shared_mesh: Annotated[Mesh | None, PointerProperty(type=Mesh)]  # which the object shared with others before

    @property
    def has_slider(self) -> bool:
        return self.version > 1

    @property
    def names(self) -> list[str]:
        return list(json.loads(self.key_names))

    @property
    def places(self) -> list[int]:
        return list(json.loads(self.key_places) or range(len(self.names)))

    @property
    def rates(self) -> dict[str, float]:
        return dict(json.loads(self.mode_rates))

    @property
    def shapes(self) -> int:
        """How many the flow gave. A light bake has fewer keys."""
        return max(self.places, default=-1) + 1

    def column(self, name: str) -> Array:
        header, *rows = self.history.splitlines()
        at = header.split(",").index(name)
        return np.array([float(row.split(",")[at]) for row in rows])

    def last(self, name: str) -> float:
        """The column's last value. 0 if the bake is older than the column."""
        header, row = self.history.partition("\n")[0], self.history.rstrip().rpartition("\n")[2]
        return float(dict(zip(header.split(","), row.split(","), strict=True)).get(name, 0))

    def check_version(self) -> None:
        if self.version > FORMAT_VERSION:
            raise Refusal("This bake comes from a newer Willmore Flow. Update the add-on.")


class WillmoreCopy(bpy.types.PropertyGroup):
    """On a mesh that an object shows in place of the user's. Its custom property "points" is where it was made."""

    original: Annotated[Mesh | None, PointerProperty(type=Mesh)]  # which this keeps in the file
    hidden: Annotated[str, StringProperty(default="[]")]  # JSON: each applied modifier's id, and if it was rendered
    digest: Annotated[str, StringProperty()]  # of the copy as it was made, to tell whether the user has worked on it
    materials: Annotated[str, StringProperty(default="[]")]  # JSON: their names then
    two_sided: Annotated[bool, BoolProperty()]

    @property
    def modifiers(self) -> dict[int, bool]:
        return dict(json.loads(self.hidden))


class WillmorePartner(bpy.types.PropertyGroup):
    source: Annotated[Object | None, PointerProperty(type=Object)]
    rendered: Annotated[bool, BoolProperty()]


class WillmoreStandIn(bpy.types.PropertyGroup):
    """On a mesh object that stands in for a hidden Text, Curve, Surface or Metaball, or for several objects."""

    source: Annotated[Object | None, PointerProperty(type=Object)]
    rendered: Annotated[bool, BoolProperty()]  # the source was
    partners: Annotated[Any, CollectionProperty(type=WillmorePartner)]  # the other sources
    digest: Annotated[str, StringProperty()]
    materials: Annotated[str, StringProperty(default="[]")]


def copy_record(mesh: Mesh) -> WillmoreCopy:
    record: WillmoreCopy = mesh.willmore_copy  # type: ignore[attr-defined]
    return record


def original_of(mesh: Mesh) -> Mesh | None:
    """The user's mesh, if this one is a copy."""
    return copy_record(mesh).original if mesh.is_property_set("willmore_copy") else None


def stand_in_record(obj: Object) -> WillmoreStandIn:
    record: WillmoreStandIn = obj.willmore_stand_in  # type: ignore[attr-defined]
    return record


def source_of(obj: Object) -> Object | None:
    return stand_in_record(obj).source if obj.is_property_set("willmore_stand_in") else None


def sources_of(obj: Object) -> list[Object | None]:
    """All that it stands in for, with None for a partner that was deleted."""
    return [source, *(one.source for one in stand_in_record(obj).partners)] if (source := source_of(obj)) else []


def extent_of(obj: Object) -> Array:
    """The sides of the object's box as it is with no bake, and before its scale."""
    bake = bake_of(obj)
    return np.array(bake.extent) if bake and any(bake.extent) else np.ptp(np.array(obj.bound_box), axis=0)


def radius(obj: Object) -> float:
    return float(np.abs(extent_of(obj) * obj.matrix_world.to_scale()[:]).max()) / 2 or 1.0


def record_of(mesh: Mesh) -> WillmoreBake:
    """The record to write in. Asking for it puts an empty one on the mesh."""
    record: WillmoreBake = mesh.willmore_bake  # type: ignore[attr-defined]
    return record


def bake_on(mesh: Mesh) -> WillmoreBake | None:
    """The record of the mesh's bake, if it has one."""
    return record_of(mesh) if mesh.is_property_set("willmore_bake") and record_of(mesh).version else None


def bake_of(obj: Object | None) -> WillmoreBake | None:
    return bake_on(obj.data) if obj is not None and isinstance(obj.data, Mesh) else None


def sentence(stop_reason: str) -> str:
    """Why a run ended, in plain words."""
    word, _, cause = stop_reason.partition(": ")
    text = (AS_ASKED | CUT_SHORT).get(word, cause)
    return f"{text[:1].upper()}{text[1:]}."


RECORDS = (
    (Mesh, "willmore_bake", WillmoreBake),
    (Mesh, "willmore_copy", WillmoreCopy),
    (Object, "willmore_stand_in", WillmoreStandIn),
)
CLASSES = (WillmorePartner, *(record for _, _, record in RECORDS))


def register() -> None:
    for owner, name, record in RECORDS:
        setattr(owner, name, PointerProperty(type=record))  # type: ignore[func-returns-value]


def unregister() -> None:
    for owner, name, _ in RECORDS:
        delattr(owner, name)
