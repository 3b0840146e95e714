"""Text, Curve, Surface and Metaball objects as meshes."""

import re

import bmesh
import bpy
import numpy as np
from bpy.types import Curve, Mesh, Object

from ..blender import present
from ..core import Refusal
from ..record import extent_of
from ..settings import settings_of
from . import mesh_data

KINDS = ("CURVE", "FONT", "SURFACE", "META")
WELD = 1e-6  # of the size: Blender makes the caps and the sides of a curve apart


def is_bare(obj: Object) -> bool:
    """Whether only the lines of a Curve object flow, as they do unless the settings are an effect's."""
    return obj.type == "CURVE" and not settings_of(obj).is_effect


def family(obj: Object) -> list[Object]:
    """The metaballs that make one surface with this one, of which the first shows it. Other objects stand alone."""
    if obj.type != "META":
        return [obj]

    def stem(ball: Object) -> str:
        return re.sub(r"\.\d+$", "", ball.name)

    balls = [one for one in present(bpy.context.scene).objects if one.type == "META" and stem(one) == stem(obj)]
    return sorted(balls, key=lambda ball: ball.name) or [obj]


def mesh(obj: Object, *, bare: bool) -> Mesh:
    """A new one, in the space of the first of the object's family."""
    obj.update_from_editmode()
    return _lines(obj) if bare else _surface(family(obj)[0])


def _lines(obj: Object) -> Mesh:
    assert isinstance(obj.data, Curve)
    curve = obj.data.copy()
    bare = bpy.data.objects.new("Willmore Probe", curve)
    try:
        curve.dimensions, curve.bevel_mode, curve.bevel_depth, curve.extrude = "3D", "ROUND", 0, 0
        return bpy.data.meshes.new_from_object(bare)
    finally:
        bpy.data.objects.remove(bare)
        bpy.data.curves.remove(curve)


def _surface(obj: Object) -> Mesh:
    graph = bpy.context.evaluated_depsgraph_get()
    if obj.type == "MESH":
        return bpy.data.meshes.new_from_object(obj.evaluated_get(graph), preserve_all_data_layers=True, depsgraph=graph)
    try:
        mesh = bpy.data.meshes.new_from_object(obj.evaluated_get(graph))
    except RuntimeError:
        raise Refusal("The object shows no surface, so there is nothing to move.") from None
    with mesh_data.editing(mesh) as editable:
        size = float(np.max(extent_of(obj)))
        bmesh.ops.remove_doubles(editable, verts=editable.verts[:], dist=WELD * size)
        if obj.type in ("CURVE", "FONT"):  # only their caps are triangles, and some of those have no area
            bmesh.ops.beautify_fill(editable, faces=editable.faces[:], edges=editable.edges[:], use_restrict_tag=False)
    return mesh
