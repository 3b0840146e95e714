"""The faces of a phase, as an attribute."""

from bpy.types import Object

from ..blender import mesh_of
from ..core import Array
from ..reading import materials
from ..reading.attributes import Layer
from ..settings import settings_of
from ..settings.materials import WillmorePhase


def add(obj: Object, faces: Array) -> WillmorePhase:
    phase: WillmorePhase = settings_of(obj).phases.add()
    assign(obj, phase, faces)
    return phase


def assign(obj: Object, phase: WillmorePhase, faces: Array) -> None:
    """`faces` (F,) says which are in it. They leave the phases of other attributes."""
    mesh = mesh_of(obj)
    if materials.flags_named(mesh, phase.attribute) is None:  # Edit Mode shows no Boolean one to Python in Blender 4.2
        phase.attribute = mesh.attributes.new("Phase", "INT", "FACE").name
    for name in {other.attribute for other in settings_of(obj).phases}:
        if flags := materials.flags_named(mesh, name):
            inside = faces if name == phase.attribute else materials.flagged(mesh, name) & ~faces
            Layer(name, flags.data_type, "FACE", inside).write(mesh)
    mesh.update()
