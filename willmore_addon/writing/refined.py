"""Makes a mesh of our own into the one that shows a flow: its finer faces, the values on them, and its shading."""

import bmesh
import bpy
import numpy as np
from bpy.types import Mesh

from ..core import Array, frontend
from ..reading import attributes, mesh_data
from ..reading.mesh_data import read


def refine(mesh: Mesh, transfer: "frontend.Transfer", marks: tuple[str, ...], moving: Array) -> None:
    """The mesh has no shape keys. A new vertex that is `moving` is in none of the groups `marks`."""
    layers, names, count = list(attributes.layers(mesh)), mesh_data.group_names(mesh), len(mesh.vertices)
    weights, seams = mesh_data.weights(mesh, names), read(mesh.edges, "use_seam", bool)
    _set_topology(mesh, transfer)
    for layer in layers:
        layer._replace(values=_carried(layer, transfer)).write(mesh)
    mesh.edges.foreach_set("use_seam", seams[transfer.edge_origins] & (transfer.edge_origins >= 0))
    with mesh_data.probe_of(mesh) as probe:
        for group, old in zip(probe.vertex_groups, weights, strict=True):
            new = transfer.vertex_blend.means(old) * ~(moving & (group.name in marks))
            mesh_data.add_weights(group, new[count:], count)
    mesh.update()


def shade(mesh: Mesh, moving: Array, creases: Array | None) -> None:
    """Smooth wherever the shape moves, as its old edges would stay as lines on a round one. `creases` are sharp."""
    if mesh.has_custom_normals:
        with bpy.context.temp_override(mesh=mesh):
            bpy.ops.mesh.customdata_custom_splitnormals_clear()
    if len(mesh.polygons) == 0:
        return
    at_corners = moving[mesh_data.corners(mesh)]
    rounded = np.logical_or.reduceat(at_corners, read(mesh.polygons, "loop_start", np.int32))
    mesh.polygons.foreach_set("use_smooth", read(mesh.polygons, "use_smooth", bool) | rounded)
    sharp = read(mesh.edges, "use_edge_sharp", bool) & ~moving[read(mesh.edges, "vertices", np.int32, 2)].any(axis=1)
    mesh.edges.foreach_set("use_edge_sharp", sharp if creases is None else sharp | creases)
    mesh.update()


def _set_topology(mesh: Mesh, transfer: "frontend.Transfer") -> None:
    """The old vertices stay, and so keep their weights, which cannot be written in bulk."""
    points = transfer.vertex_blend.means(mesh_data.rest_points(mesh))
    with mesh_data.editing(mesh) as editable:
        bmesh.ops.delete(editable, geom=editable.edges[:], context="EDGES_FACES")
    mesh.vertices.add(len(points) - len(mesh.vertices))
    mesh.edges.add(len(transfer.edges))
    mesh.loops.add(len(transfer.corners))
    mesh.polygons.add(len(transfer.starts))
    mesh.vertices.foreach_set("co", points.astype(np.float32).ravel())
    mesh.edges.foreach_set("vertices", transfer.edges.astype(np.int32).ravel())
    mesh.loops.foreach_set("vertex_index", transfer.corners.astype(np.int32))
    mesh.loops.foreach_set("edge_index", transfer.corner_edges.astype(np.int32))
    mesh.polygons.foreach_set("loop_start", transfer.starts.astype(np.int32))


def _carried(layer: attributes.Layer, transfer: "frontend.Transfer") -> Array:
    if layer.domain == "FACE":
        return layer.values[transfer.face_origins]
    if layer.domain == "EDGE":
        return layer.values[transfer.edge_origins] * (transfer.edge_origins >= 0)[:, None]
    return layer.blended(transfer.vertex_blend if layer.domain == "POINT" else transfer.corner_blend)
