"""What is drawn over the viewport: the marks, and the shape of a running bake. Neither touches the user's data."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import bmesh
import bpy
import gpu
import numpy as np
from bpy.types import Object, SpaceView3D, VertexGroup
from gpu_extras.batch import batch_for_shader
from mathutils import Matrix

from ..blender import mesh_of, present
from ..child import background
from ..child.worker import Progress
from ..core import Array, frontend
from ..reading import conversion, followed, materials, mesh_data
from ..record import radius
from ..settings import settings_of
from ..settings.materials import WillmorePhase
from ..writing import colours

MARK_COLOURS = {
    "navier_group": (0.15, 0.55, 1, 1),
    "clamped_group": (0.1, 0.9, 0.25, 1),
    "free_group": (1, 0.2, 0.9, 1),
}
# The tints of the phases, and the icons of those colours.
PHASE_COLOURS = ((0.95, 0.2, 0.1, 0.45), (0.1, 0.35, 0.95, 0.45), (0.95, 0.85, 0.1, 0.45))
PHASE_ICONS: tuple[Any, ...] = ("COLORSET_01_VEC", "COLORSET_04_VEC", "COLORSET_09_VEC")
TINT_LEAD = 2e-3  # of its distance: how far a tint lies before its faces, so that they do not hide it
POINT_SIZE = 7  # pixels, so that a mark shows around Edit Mode's own dot
GAMMA = 0.45  # the palette is linear, and the viewport's shader takes the display's colours
AMBIENT = 0.3  # the light on a surface seen edge on, so that its colour still shows

_handle: object = None
_preview: tuple[Progress, gpu.types.GPUBatch] | None = None

# What was worked out since the scene last changed, by the object's id:
_marks: dict[tuple[int, int], Array] = {}  # and the group's index
_tints: dict[tuple[int, str, int], Array] = {}  # and the phase's attribute and the id of its material
_fingerprints: dict[int, str] = {}
_followed: dict[int, str] = {}


def fingerprint(obj: Object) -> str:
    """The mesh's, which is too slow to take at every redraw."""
    if obj.session_uid not in _fingerprints:
        _fingerprints[obj.session_uid] = mesh_data.fingerprint(mesh_of(obj))
    return _fingerprints[obj.session_uid]


def followed_digest(obj: Object) -> str:
    if obj.session_uid not in _followed:
        _followed[obj.session_uid] = followed.digest(obj)
    return _followed[obj.session_uid]


def marked_points(obj: Object, group: VertexGroup) -> Array:
    """Vertex by vertex, since drawing may not make the copy that reading in bulk needs."""
    mesh = mesh_of(obj)
    if mesh.is_editmode:
        editable = bmesh.from_edit_mesh(mesh)
        layer = editable.verts.layers.deform.active
        points = [
            v.co[:]
            for v in editable.verts
            if layer and v[layer].get(group.index, 0) > mesh_data.THRESHOLD  # type: ignore[func-returns-value, operator]
        ]
    else:
        points = [
            v.co[:]
            for v in mesh.vertices
            for g in v.groups
            if g.group == group.index and g.weight > mesh_data.THRESHOLD
        ]
    return np.array(points, np.float32).reshape(-1, 3)


def phase_triangles(obj: Object, phase: WillmorePhase) -> Array:
    """(3n, 3): their corners, where the viewport shows them."""
    if (mesh := mesh_of(obj)).is_editmode:
        editable, slots = bmesh.from_edit_mesh(mesh), materials.slots_of(phase.material, obj, mesh)
        layer: Any = editable.faces.layers.int.get(phase.attribute)
        inside = {
            face
            for face in editable.faces
            if (layer and face[layer] if phase.attribute else face.material_index in slots)
        }
        loops = (loop for triangle in editable.calc_loop_triangles() for loop in triangle if loop.face in inside)
        return np.array([loop.vert.co[:] for loop in loops], np.float32).reshape(-1, 3)
    shown = mesh_of(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()))
    cells = mesh_data.read(shown.loop_triangles, "vertices", np.int32, 3)[materials.cells_of(phase, obj, shown)]
    return mesh_data.read(shown.vertices, "co", np.float32, 3)[cells.ravel()]


def _draw() -> None:
    obj, space, process = bpy.context.object, bpy.context.space_data, background.running
    if process is not None and process.progress is not None and (baked := process.job.object()) is not None:
        _draw_preview(conversion.family(baked)[0], process.job.placement, process.progress)
    if (
        obj is not None
        and obj.type == "MESH"
        and settings_of(obj).show_marks
        and isinstance(space, SpaceView3D)
        and space.overlay.show_overlays
        and obj.visible_get()
    ):
        for phase, tint in zip(settings_of(obj).phases, cycle(PHASE_COLOURS)):
            _draw_tint(obj, phase, tint)
        for setting, colour in MARK_COLOURS.items():
            if (group := settings_of(obj).group(setting)) is not None:
                _draw_marks(obj, group, colour)


@contextmanager
def _in_space_of(obj: Object) -> Iterator[None]:
    with gpu.matrix.push_pop():  # type: ignore[attr-defined, func-returns-value]
        gpu.matrix.multiply_matrix(obj.matrix_world)
        yield


def _draw_marks(obj: Object, group: VertexGroup, colour: tuple[float, ...]) -> None:
    shader = gpu.shader.from_builtin("POINT_UNIFORM_COLOR" if bpy.app.version >= (4, 5) else "UNIFORM_COLOR")
    key = (obj.session_uid, group.index)
    if key not in _marks:
        _marks[key] = marked_points(obj, group)
    if len(points := _marks[key]):
        with _in_space_of(obj):
            gpu.state.point_size_set(POINT_SIZE)
            shader.uniform_float("color", colour)
            batch_for_shader(shader, "POINTS", {"pos": points}).draw(shader)  # type: ignore[dict-item]
            gpu.state.point_size_set(1)


def _draw_tint(obj: Object, phase: WillmorePhase, colour: tuple[float, ...]) -> None:
    shader = gpu.shader.from_builtin("UNIFORM_COLOR")
    key = obj.session_uid, phase.attribute, phase.material.session_uid if phase.material else 0
    if key not in _tints:
        _tints[key] = phase_triangles(obj, phase)
    if len(points := _tints[key]):
        region = present(bpy.context.region_data)
        # In perspective, scaling about the eye moves nothing on the screen.
        nearer = Matrix.Translation((0, 0, TINT_LEAD * region.view_distance))
        nearer = Matrix.Scale(1 - TINT_LEAD, 4) if region.is_perspective else nearer
        with gpu.matrix.push_pop():  # type: ignore[attr-defined, func-returns-value]
            gpu.matrix.load_matrix(nearer @ region.view_matrix @ obj.matrix_world)
            gpu.state.blend_set("ALPHA")
            gpu.state.depth_test_set("LESS_EQUAL")
            shader.uniform_float("color", colour)
            batch_for_shader(shader, "TRIS", {"pos": points}).draw(shader)  # type: ignore[dict-item]
            gpu.state.depth_test_set("NONE")
            gpu.state.blend_set("NONE")


def _draw_preview(obj: Object, placement: "frontend.Placement", progress: Progress) -> None:
    """The evolving shape in front of the object, in the colours of its curvature and lit from the eye."""
    global _preview
    shader = gpu.shader.from_builtin("SMOOTH_COLOR")
    if _preview is None or _preview[0] is not progress:
        points = placement.new_in_mesh(progress["positions"]).astype(np.float32)
        cells = np.ascontiguousarray(progress["cells"], np.int32)
        tints = colours.PALETTE[colours.levels(progress["curvature"], radius(obj))] ** GAMMA
        if cells.shape[1] == 3:
            view = present(bpy.context.region_data).view_matrix
            eye = np.array(obj.matrix_world.inverted_safe() @ view.inverted())[:3, 2]
            tints[:, :3] *= AMBIENT + (1 - AMBIENT) * frontend.facing(points, cells, eye)[:, None]
        content = {"pos": points, "color": tints.astype(np.float32)}
        kind = "TRIS" if cells.shape[1] == 3 else "LINES"
        _preview = progress, batch_for_shader(shader, kind, content, indices=cells)  # type: ignore[arg-type]
    with _in_space_of(obj):
        gpu.state.depth_mask_set(True)
        gpu.state.active_framebuffer_get().clear(depth=1.0)  # type: ignore[attr-defined, call-arg, func-returns-value]
        gpu.state.depth_test_set("LESS_EQUAL")
        _preview[1].draw(shader)
        gpu.state.depth_test_set("NONE")
        gpu.state.depth_mask_set(False)


def _forget() -> None:
    _marks.clear()
    _tints.clear()
    _fingerprints.clear()
    _followed.clear()


@bpy.app.handlers.persistent
def _on_change(_scene: object, depsgraph: object = None) -> None:
    _followed.clear()
    if not isinstance(depsgraph, bpy.types.Depsgraph) or any(
        update.is_updated_geometry for update in depsgraph.updates
    ):
        _forget()


@bpy.app.handlers.persistent
def _on_frame(*_: object) -> None:
    _tints.clear()


HANDLERS = ("depsgraph_update_post", "undo_post", "redo_post", "load_post")


def register() -> None:
    global _handle
    _handle = SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW")
    for name in HANDLERS:
        getattr(bpy.app.handlers, name).append(_on_change)
    bpy.app.handlers.frame_change_post.append(_on_frame)


def unregister() -> None:
    global _preview
    SpaceView3D.draw_handler_remove(_handle, "WINDOW")
    for name in HANDLERS:
        getattr(bpy.app.handlers, name).remove(_on_change)
    bpy.app.handlers.frame_change_post.remove(_on_frame)
    _preview = None
    _forget()
