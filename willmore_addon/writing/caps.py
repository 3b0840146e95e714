"""Adds the caps of holes to a mesh, with values that continue those around them."""

import numpy as np
from bpy.types import Mesh, Object

from ..blender import mesh_of
from ..core import Array, Refusal, frontend
from ..reading import attributes, mesh_data
from ..reading.attributes import Layer
from ..reading.mesh_data import read


def add(obj: Object, filling: "frontend.Filling", placement: "frontend.Placement", shape: Array) -> None:
    """The holes were filled on the placement of the points `shape`. The new faces are selected."""
    if not filling.filled:
        return
    mesh, count, blend = mesh_of(obj), len(shape), filling.vertex_blend
    triangles = read(mesh.loop_triangles, "loops", np.int32, 3)
    faces = read(mesh.loop_triangles, "polygon_index", np.int32)
    materials = read(mesh.polygons, "material_index", np.int32)[faces, None]

    def at_corners(values: Array) -> "frontend.Extension":
        """Each layer has seams of its own."""
        return filling.continued(values[triangles], materials).corners.renumbered(triangles.take)

    def continued(layer: Layer) -> Array:
        if layer.domain == "POINT":
            return layer.blended(blend)
        is_uv = layer.kind == "FLOAT2"
        new = layer.blended(at_corners(layer.values if is_uv else layer.values[:, :0]))
        return np.vstack([layer.values, new if is_uv else new.clip(layer.values.min(axis=0), layer.values.max(axis=0))])

    layers = [one for one in attributes.layers(mesh) if one.domain in ("POINT", "CORNER")]
    layers = [one._replace(values=continued(one)) for one in layers if one.name not in attributes.SHADING]
    points, cells = np.vstack([shape, placement.new_in_mesh(filling.vertices[count:])]), filling.cells[len(triangles) :]
    shapes = [points + blend.means(mesh_data.key_points(key) - shape) for key in mesh_data.key_blocks(mesh)]
    for key, new in zip(mesh_data.key_blocks(mesh), shapes, strict=True):
        new[:count] = mesh_data.key_points(key)
    weights = [blend.means(old)[count:] for old in mesh_data.weights(mesh, obj.vertex_groups.keys())]
    plain = filling.continued(np.zeros((len(triangles), 3, 0)), materials)
    normals = read(mesh.corner_normals, "vector", np.float32, 3) if mesh.has_custom_normals else None

    _add_faces(mesh, points[count:], cells, faces[plain.origins])
    for layer in layers:
        layer.write(mesh)
    for key, new in zip(mesh_data.key_blocks(mesh), shapes, strict=True):
        mesh_data.set_key_points(key, new)
    for group, new in zip(obj.vertex_groups, weights, strict=True):
        mesh_data.add_weights(group, new, count)
    mesh_data.set_points(mesh, shapes[0] if shapes else points)
    if normals is not None:  # they are stored relative to the faces around them, which have changed along the rims
        on_rim = normals[triangles.ravel()[plain.corners.nearest()]] * (cells.reshape(-1, 1) < count)
        mesh.normals_split_custom_set(np.vstack([normals, on_rim]).tolist())  # a zero is Blender's own normal


def _add_faces(mesh: Mesh, points: Array, cells: Array, examples: Array) -> None:
    """Only a BMesh can lengthen shape keys. Each new face takes the material and other values of its example."""
    with mesh_data.editing(mesh) as editable:
        for point in points.tolist():
            editable.verts.new(point)
        editable.verts.ensure_lookup_table()
        editable.faces.ensure_lookup_table()
        for cell, example in zip(cells.tolist(), [editable.faces[index] for index in examples.tolist()], strict=True):
            corners = [editable.verts[index] for index in cell]
            if editable.faces.get(corners):
                raise Refusal("A cap would double a face at its rim. Delete that face, and fill again.", cell)
            face = editable.faces.new(corners, example)
            face.hide_set(example.hide)
            face.select_set(True)
