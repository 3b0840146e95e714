"""The objects of a collection, as meshes in the space of the one that flows."""

from collections.abc import Iterator

import bmesh
import bpy
import numpy as np
from bpy.types import Collection, Mesh, Object

from ..core import Array, frontend
from ..record import sources_of
from . import conversion, mesh_data
from .space import Space, in_world

ON_PLANE = 1e-5  # of an obstacle's size, which Blender keeps in single precision


def members(collection: Collection, *flowing: Object) -> list[Object]:
    """Those with a shape, but for the ones that flow and the hidden sources of mesh copies."""
    own = [member for obj in flowing for member in conversion.family(obj)]
    own += [source for obj in bpy.data.objects for source in sources_of(obj) if source and source.hide_render]
    return [
        one
        for one in collection.all_objects
        if one not in own
        and (one.type == "MESH" or (one.type in conversion.KINDS and not (one.hide_render and one.hide_get())))
    ]


def meshes(objects: list[Object], space: Space, own: Array) -> Iterator[tuple[Object, tuple[Array, Array]]]:
    """Each as the viewport shows it. A curve meets their lines in its plane, and a surface only their faces.

    A Curve object stays in view beside its mesh copy, whose vertices are `own`, and is no obstacle to that.
    """
    graph = bpy.context.evaluated_depsgraph_get()
    for obj in objects:
        shown = obj.evaluated_get(graph)
        try:
            if (mesh := shown.to_mesh()) is None or len(mesh.edges) == 0:
                continue
            points = in_world(shown, mesh_data.read(mesh.vertices, "co", np.float32, 3))
            points, cells = _section(mesh, points, space) if len(space.axes) == 2 else (points, mesh_data.cells(mesh))
        finally:
            shown.to_mesh_clear()
        points = space.points(points)
        if len(cells) and cells.shape[1] == len(space.axes) and not (obj.type == "CURVE" and _lie_on(points, own)):
            yield obj, (points, cells)


def _lie_on(points: Array, vertices: Array) -> bool:
    return np.allclose(vertices[frontend.nearest_points(vertices, points)], points, 0, ON_PLANE * np.ptp(vertices))


def _section(mesh: Mesh, points: Array, space: Space) -> tuple[Array, Array]:
    normal, near = np.cross(*space.axes), ON_PLANE * float(np.abs(points - space.origin).max())
    editable = bmesh.new()
    editable.from_mesh(mesh)
    for vertex, point in zip(editable.verts, points - space.origin, strict=True):
        vertex.co = point
    everything = [*editable.verts, *editable.edges, *editable.faces]
    bmesh.ops.bisect_plane(editable, geom=everything, dist=near, plane_no=normal.tolist())
    ends = np.array([[vertex.co for vertex in edge.verts] for edge in editable.edges], float)
    editable.free()
    ends = ends[(np.abs(ends @ normal) <= 2 * near).all(axis=1)].reshape(-1, 3)
    return ends + space.origin, np.arange(len(ends)).reshape(-1, 2)
