"""Free rims, phases and the Gaussian modulus, as keywords for the solver."""

import numpy as np
from bpy.types import Attribute, Material, Mesh, Object

from ..blender import named
from ..core import Array, Keywords, Refusal, frontend
from ..settings import settings_of
from ..settings.materials import WillmorePhase
from ..settings.section import as_typed
from . import mesh_data

FLAGS: dict[str, type] = {"INT": np.int32, "BOOLEAN": bool}  # the types of attribute that can hold a phase


def keywords(obj: Object, mesh: Mesh, marked: Array, held: Array, placement: "frontend.Placement") -> Keywords:
    """`marked` and `held` are vertices of the placement: those with the Free mark, and those that cannot have it."""
    settings, phases = settings_of(obj), []
    for number, phase in enumerate(settings.phases):
        if not (cells := cells_of(phase, obj, mesh)).any():
            what = phase.attribute or (phase.material and phase.material.name)
            cure = f'Assign "{what}" to some' if what else "Pick its material"
            raise Refusal(f"Phase {number} has no faces. {cure}, or remove the phase.")
        phases.append({"cell_indices": np.flatnonzero(placement.repeated(cells)), **phase.properties()})
    free = np.setdiff1d(on_rim(marked, placement), held)
    found = {"free": free, "phases": phases, "gaussian_modulus": as_typed(settings.gaussian_modulus)}
    return found | ({"solid": False} if phases or len(free) else {})  # whose skin would have neither


def on_rim(marked: Array, placement: "frontend.Placement") -> Array:
    """The others are dropped, as paint and subdivision spread a mark inward, where nothing is held anyway."""
    if len(marked) == 0:
        return marked
    if len(rim := np.intersect1d(marked, frontend.boundary_vertices(placement.vertices, placement.cells))) == 0:
        raise Refusal("Only a rim can be free, and none of these vertices is on one. Mark the boundary.", marked)
    return rim


def cells_of(phase: WillmorePhase, obj: Object, mesh: Mesh) -> Array:
    """(J,): whether each triangle is in it. The `mesh` is the object's, or was made from it."""
    slots = mesh_data.read(mesh.polygons, "material_index", np.int32).clip(max=len(mesh.materials) - 1)
    faces = flagged(mesh, phase.attribute) if phase.attribute else np.isin(slots, slots_of(phase.material, obj, mesh))
    return faces[mesh_data.read(mesh.loop_triangles, "polygon_index", np.int32)]


def slots_of(material: Material | None, obj: Object, mesh: Mesh) -> list[int]:
    own = {number: slot.material for number, slot in enumerate(obj.material_slots) if slot.link == "OBJECT"}
    shown = (own.get(number, one) for number, one in enumerate(mesh.materials))
    return [number for number, one in enumerate(shown) if one and one.original == material]


def flagged(mesh: Mesh, name: str) -> Array:
    """(F,): where the faces' attribute of this name is not zero."""
    if (flags := flags_named(mesh, name)) is None:
        return np.zeros(len(mesh.polygons), bool)
    return mesh_data.read(flags.data, "value", FLAGS[flags.data_type]).astype(bool)  # type: ignore[attr-defined]


def flags_named(mesh: Mesh, name: str) -> Attribute | None:
    found = named(mesh.attributes, name)
    return found if found and found.domain == "FACE" and found.data_type in FLAGS else None
