"""Text, Curve, Surface and Metaball objects as mesh objects."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import bmesh
import bpy
import numpy as np
from bpy.types import Curve, Mesh, Object

from ..blender import mesh_of, present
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


def mesh_copy(obj: Object, *, bare: bool) -> Object:
    """A new object, in no collection, with the shape and the settings of this one."""
    obj.update_from_editmode()
    shown = family(obj)[0]
    mesh = _lines(obj) if bare else _surface(shown)
    mesh.name = f"{obj.name} Flow"
    copy = bpy.data.objects.new(mesh.name, mesh)
    copy.matrix_world = shown.matrix_world
    settings_of(obj).copy_to(settings_of(copy))
    return copy


@contextmanager
def as_mesh(obj: Object, *, bare: bool) -> Iterator[Object]:
    """The object itself, or its mesh copy for a while."""
    if obj.type == "MESH":
        yield obj
        return
    copy = mesh_copy(obj, bare=bare)
    try:
        yield copy
    finally:
        remove(copy)


def remove(copy: Object) -> None:
    mesh = mesh_of(copy)
    bpy.data.objects.remove(copy)
    if mesh.users == 0:
        bpy.data.meshes.remove(mesh)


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
    try:
        mesh = bpy.data.meshes.new_from_object(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()))
    except RuntimeError:
        raise Refusal("The object shows no surface, so there is nothing to move.") from None
    with mesh_data.editing(mesh) as editable:
        size = float(np.max(extent_of(obj)))
        bmesh.ops.remove_doubles(editable, verts=editable.verts[:], dist=WELD * size)
        if obj.type in ("CURVE", "FONT"):  # only their caps are triangles, and some of those have no area
            bmesh.ops.beautify_fill(editable, faces=editable.faces[:], edges=editable.edges[:], use_restrict_tag=False)
    return mesh
