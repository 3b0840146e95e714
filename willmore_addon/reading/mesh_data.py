"""Blender's meshes as arrays, in bulk."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager

import bmesh
import bpy
import numpy as np
from bpy.types import Action, AnimData, Curve, Mesh, Object, ShapeKey, VertexGroup
from numpy.typing import DTypeLike

from ..blender import T, named, present
from ..core import Array, Refusal
from ..record import bake_on

THRESHOLD = 0.5  # a vertex is in a group if its weight is nearer to 1 than to 0


def read(collection: "bpy.types.bpy_prop_collection[T]", name: str, kind: DTypeLike, width: int = 1) -> Array:
    values = np.empty(len(collection) * width, kind)
    collection.foreach_get(name, values)
    return values.reshape(-1, width) if width > 1 else values


def scalars(mesh: Mesh, name: str, domain: str) -> Array:
    """Blender leaves out an attribute that is zero everywhere."""
    attribute = named(mesh.attributes, name)
    if attribute is None or attribute.domain != domain or attribute.data_type not in ("FLOAT", "BOOLEAN"):
        return np.zeros(len(mesh.edges if domain == "EDGE" else mesh.vertices))
    kind = bool if attribute.data_type == "BOOLEAN" else np.float32
    return read(attribute.data, "value", kind).astype(float)  # type: ignore[attr-defined]


def corners(mesh: Mesh) -> Array:
    """The vertex of each. Through its attribute that is read many times faster."""
    attribute = named(mesh.attributes, ".corner_vert")
    return read(attribute.data, "value", np.int32) if attribute else np.zeros(0, np.int32)  # type: ignore[attr-defined]


def key_points(key: ShapeKey) -> Array:
    return read(key.points, "co", np.float32, 3)


def set_key_points(key: ShapeKey, points: Array) -> None:
    key.points.foreach_set("co", np.ascontiguousarray(points, np.float32).ravel())


def rest_points(mesh: Mesh) -> Array:
    return key_points(mesh.shape_keys.reference_key) if mesh.shape_keys else read(mesh.vertices, "co", np.float32, 3)


def cells(mesh: Mesh) -> Array:
    """Blender's own triangles, which are right for concave faces, or the edges if there are no faces."""
    if len(mesh.polygons) == 0:
        return read(mesh.edges, "vertices", np.int32, 2)
    return read(mesh.loop_triangles, "vertices", np.int32, 3)


def fingerprint(mesh: Mesh, points: Array | None = None) -> str:
    """Changes when the mesh is edited. Blender may put the edges of faces in any order."""
    faces = corners(mesh) if len(mesh.loops) else np.array([len(mesh.edges)])
    points = rest_points(mesh) if points is None else points
    return f"{zlib.crc32(points.tobytes()):08x}{zlib.crc32(faces.astype(np.int32).tobytes()):08x}"


def weights(mesh: Mesh, names: list[str]) -> list[Array]:
    """These vertex groups' weights. Blender gives them in bulk only as the mix of a shape key, so a copy gets one."""
    count = len(mesh.vertices)
    if not (names and count):
        return [np.zeros(count) for _ in names]
    with scratch(bare_copy(mesh)) as bare, probe_of(bare) as probe:
        known = probe.vertex_groups.keys()
        # On a mesh with no weights at all, a group would mask nothing.
        probe.vertex_groups.new().add([0], 1.0, "REPLACE")
        set_key_points(probe.shape_key_add(from_mix=False), np.zeros((count, 3)))
        ones = probe.shape_key_add(from_mix=False)
        set_key_points(ones, np.ones((count, 3)))
        ones.value, mixes = 1.0, []
        for name in names:
            ones.vertex_group = name
            mix = probe.shape_key_add(from_mix=True)
            mixes.append(key_points(mix)[:, 0].astype(float) * (name in known))
            probe.shape_key_remove(mix)
        return mixes


def add_weights(group: VertexGroup, weights: Array, first: int) -> None:
    """One call for each distinct weight."""
    members = np.flatnonzero(weights > 0)
    members = members[np.argsort(weights[members].astype(np.float32))]
    values, starts = np.unique(weights[members].astype(np.float32), return_index=True)
    for value, vertices in zip(values.tolist(), np.split(members + first, starts[1:]), strict=False):
        group.add(vertices.tolist(), value, "REPLACE")


def group_names(mesh: Mesh) -> list[str]:
    with probe_of(mesh) as probe:
        return probe.vertex_groups.keys()


def on_rim(mesh: Mesh) -> Array:
    """(K,): the vertices of edges that have just one face."""
    uses = np.bincount(read(mesh.loops, "edge_index", np.int32), minlength=len(mesh.edges))
    return np.isin(np.arange(len(mesh.vertices)), read(mesh.edges, "vertices", np.int32, 2)[uses == 1])


def set_points(mesh: Mesh, points: Array) -> None:
    mesh.vertices.foreach_set("co", np.ascontiguousarray(points, np.float32).ravel())
    mesh.update()


def set_mesh(obj: Object, mesh: Mesh) -> None:
    """Blender would also change the levels of a Multires modifier."""
    names = ("sculpt_levels", "render_levels", "levels")
    levels = [(one, name, getattr(one, name)) for one in obj.modifiers if one.type == "MULTIRES" for name in names]
    obj.data = mesh
    for modifier, name, level in levels:
        setattr(modifier, name, level)


def bare_copy(mesh: Mesh) -> Mesh:
    """A copy of the basis, with no shape keys and no records."""
    copy = mesh.copy()
    action, keys_id = action_of(copy), copy.shape_keys.session_uid if copy.shape_keys else None
    with probe_of(copy) as probe:
        probe.shape_key_clear()
    # Blender counts one user too many for the keys of a copy, and so leaves them behind.
    if left := [keys for keys in bpy.data.shape_keys if keys.session_uid == keys_id]:
        bpy.data.batch_remove(left)
    if action is not None and action != action_of(mesh):  # some versions of Blender copy it too
        bpy.data.actions.remove(action)
    if (bake := bake_on(mesh)) and (colours := named(copy.color_attributes, bake.colour_name)):
        copy.color_attributes.remove(colours)
    copy.property_unset("willmore_bake")
    copy.property_unset("willmore_copy")
    set_points(copy, rest_points(mesh))
    return copy


@contextmanager
def probe_of(mesh: Mesh) -> Iterator[Object]:
    """An object for a while, as only objects give access to vertex groups and make shape keys."""
    probe = bpy.data.objects.new("Willmore Probe", mesh)
    try:
        yield probe
    finally:
        bpy.data.objects.remove(probe)


@contextmanager
def scratch(mesh: Mesh) -> Iterator[Mesh]:
    """Removes the mesh afterwards."""
    try:
        yield mesh
    finally:
        bpy.data.meshes.remove(mesh)


@contextmanager
def editing(mesh: Mesh) -> Iterator[bmesh.types.BMesh]:
    """The mesh takes the changes, unless they fail."""
    editable = bmesh.new()
    try:
        editable.from_mesh(mesh)
        yield editable
        editable.to_mesh(mesh)
    finally:
        editable.free()


def key_blocks(mesh: Mesh) -> list[ShapeKey]:
    return list(mesh.shape_keys.key_blocks) if mesh.shape_keys else []


def animation_of(mesh: Mesh) -> AnimData | None:
    return mesh.shape_keys.animation_data if mesh.shape_keys else None


def action_of(mesh: Mesh) -> Action | None:
    animation = animation_of(mesh)
    return animation.action if animation else None


def is_shared(obj: Object) -> bool:
    return any(other.data == obj.data and other != obj for other in bpy.data.objects)


def check_editable(obj: Object) -> None:
    data = present(obj.data)
    if obj.library or data.library or data.override_library:
        raise Refusal("The object is linked from another file. Use Object > Relations > Make Local first.")


@contextmanager
def object_mode(obj: Object) -> Iterator[None]:
    """Leave Edit or Sculpt Mode for a while, as they work on copies of the mesh."""
    objects = present(bpy.context.view_layer).objects
    active = objects.active
    in_use = obj.mode != "OBJECT" or (isinstance(obj.data, Mesh | Curve) and obj.data.is_editmode)
    mode = active.mode if active is not None and in_use else "OBJECT"
    if mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
    finally:
        if mode != "OBJECT" and objects.active == active:
            bpy.ops.object.mode_set(mode=mode)
