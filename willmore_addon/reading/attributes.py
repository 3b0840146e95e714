"""The values on a mesh's vertices, edges, faces and corners, as arrays."""

import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from bpy.types import Mesh

from ..blender import named
from ..core import Array, frontend
from ..record import bake_on
from . import baked, mesh_data
from .mesh_data import read, scalars

# For each type of attribute: the name of its value, and that value's type and width.
TYPES: dict[str, tuple[str, type, int]] = {
    "FLOAT": ("value", np.float32, 1),
    "FLOAT2": ("vector", np.float32, 2),
    "FLOAT_VECTOR": ("vector", np.float32, 3),
    "FLOAT_COLOR": ("color", np.float32, 4),
    "BYTE_COLOR": ("color", np.float32, 4),
    "QUATERNION": ("value", np.float32, 4),
    "FLOAT4X4": ("value", np.float32, 16),
    "BOOLEAN": ("value", bool, 1),
    "INT": ("value", np.int32, 1),
    "INT8": ("value", np.int32, 1),
    "INT16_2D": ("value", np.int32, 2),
    "INT32_2D": ("value", np.int32, 2),
}
BLEND, BLEND_TIMING = "Willmore Blend", "Willmore Blend Timing"  # they are a bake's, and none of the user's
SHADING = ("sharp_face", "sharp_edge", "custom_normal")
CARRIED_INTERNALS = (".sculpt_face_set", ".sculpt_mask")  # the others are topology, selection and hiding
CREASED = 0.94  # the cosine of 20°, between a corner's normal and its vertex's, from which a streak shows
STREAKED = 0.002  # the share of such corners that one short sharp edge gives a fine mesh


class Layer(NamedTuple):
    name: str
    kind: str
    domain: str
    values: Array  # (elements, width)

    @property
    def has_means(self) -> bool:
        return self.values.dtype.kind == "f" and self.kind not in ("QUATERNION", "FLOAT4X4")

    def blended(self, blend: "frontend.Blend | frontend.Extension") -> Array:
        return blend.means(self.values) if self.has_means else self.values[blend.nearest()]

    def write(self, mesh: Mesh) -> None:
        field, kind, _ = TYPES[self.kind]
        attribute = named(mesh.attributes, self.name) or mesh.attributes.new(self.name, self.kind, self.domain)  # type: ignore[arg-type]
        attribute.data.foreach_set(field, self.values.astype(kind).ravel())  # type: ignore[attr-defined]


def layers(mesh: Mesh) -> Iterator[Layer]:
    for name, attribute in mesh.attributes.items():
        internal = name in ("position", BLEND, BLEND_TIMING) or (name.startswith(".") and name not in CARRIED_INTERNALS)
        if attribute is not None and not internal and attribute.data_type in TYPES:
            field, kind, width = TYPES[attribute.data_type]
            values = read(attribute.data, field, kind, width)  # type: ignore[attr-defined]
            yield Layer(name, attribute.data_type, attribute.domain, values.reshape(-1, width))


def polygons(mesh: Mesh) -> tuple[Array, ...]:
    """The fields of the solver's `Polygons`. Shading sets no limits to refinement, as a copy is shaded anew."""
    found = [layer for layer in layers(mesh) if layer.name not in SHADING]

    def on(domain: str, count: int) -> Array:
        return np.hstack([np.zeros((count, 0), np.float32), *(one.values for one in found if one.domain == domain)])

    return (
        mesh_data.rest_points(mesh),
        read(mesh.edges, "vertices", np.int32, 2),
        mesh_data.corners(mesh),
        read(mesh.polygons, "loop_start", np.int32),
        read(mesh.loop_triangles, "loops", np.int32, 3),
        on("FACE", len(mesh.polygons)),
        on("EDGE", len(mesh.edges)).any(axis=1) | read(mesh.edges, "use_seam", bool),
        on("CORNER", len(mesh.loops)),
    )


def sharp(mesh: Mesh, placement: "frontend.Placement") -> Array:
    """The solver's `sharp`: the edges that are marked sharp or creased, and the creased vertices."""
    corners = np.flatnonzero(scalars(mesh, "crease_vert", "POINT"))
    if len(mesh.polygons) == 0:
        return placement.with_images(corners)
    marked = (scalars(mesh, "sharp_edge", "EDGE") > 0) | (scalars(mesh, "crease_edge", "EDGE") > 0)
    edges = read(mesh.edges, "vertices", np.int32, 2)[marked]
    return placement.with_images(np.vstack([edges, np.column_stack([corners, corners])]))


def face_sizes(mesh: Mesh) -> Array:
    return read(mesh.polygons, "loop_total", np.int32)


def is_creased(mesh: Mesh) -> bool:
    """Whether sharp edges or custom normals draw lines across smooth faces, which would stay on a round shape."""
    if len(mesh.polygons) == 0 or not (mesh.has_custom_normals or "sharp_edge" in mesh.attributes):
        return False
    smooth = np.repeat(read(mesh.polygons, "use_smooth", bool), face_sizes(mesh))
    corners, normals = mesh_data.corners(mesh), read(mesh.corner_normals, "vector", np.float32, 3)
    # Blender's normals of vertices and faces follow the custom ones, in some versions.
    means = frontend.vertex_normals(mesh_data.rest_points(mesh), mesh_data.cells(mesh))[corners]
    return bool((smooth & ((normals * means).sum(axis=1) < CREASED)).mean() > STREAKED)


def material_names(mesh: Mesh) -> list[str]:
    return [material.name if material else "" for material in mesh.materials]


def digest(mesh: Mesh) -> str:
    """Changes with any work of the user's on a mesh, but for its list of materials, and not with a bake."""
    colours, groups = bake.colour_name if (bake := bake_on(mesh)) else "", mesh_data.group_names(mesh)
    parts = [(layer.name, layer.values) for layer in layers(mesh) if layer.name != colours and layer.domain != "EDGE"]
    parts += [(layer.name, np.sort(layer.values, axis=0)) for layer in layers(mesh) if layer.domain == "EDGE"]
    parts = [(name, values) for name, values in parts if values.any() and name != "uv_seam"]
    parts += [(f"key {key.name}", mesh_data.key_points(key)) for key in baked.own_keys(mesh)]
    parts += zip(groups, mesh_data.weights(mesh, groups), strict=True)
    parts.append(("seams", np.sort(read(mesh.edges, "use_seam", bool))))
    total = sum(zlib.crc32(name.encode() + values.tobytes()) for name, values in parts)
    return f"{mesh_data.fingerprint(mesh)}{total:x}"
