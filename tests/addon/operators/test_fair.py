import bpy
import numpy as np
import pytest

from ..scenes import from_arrays, points, select


def ball(scale=(1, 1, 1)):
    """A unit sphere in the world, whatever the object's scale."""
    bpy.ops.mesh.primitive_uv_sphere_add(segments=48, ring_count=24, scale=1 / np.array(scale))
    bpy.context.object.scale = scale
    bpy.context.view_layer.update()
    return bpy.context.object, points(bpy.context.object.data.vertices) * scale


def radii(obj):
    bpy.ops.object.mode_set(mode="OBJECT")
    return np.linalg.norm(points(obj.data.vertices) * obj.scale, axis=1)


@pytest.mark.parametrize("scale", [(1, 1, 1), (2, 1, 0.5)])
def test_a_dent_comes_back_to_the_sphere_with_no_shape_keys(scale):
    obj, rest = ball(scale)
    dent = rest[:, 0] > 0.75
    obj.data.vertices.foreach_set("co", (rest * np.where(dent, 0.8, 1)[:, None] / scale).ravel())
    select(obj, dent)
    bpy.ops.willmore.fair()
    assert radii(obj) == pytest.approx(1, abs=0.005)
    assert obj.data.shape_keys is None


def test_a_hinged_selection_goes_flat():
    obj, rest = ball()
    select(obj, rest[:, 2] > 0.75)
    bpy.ops.willmore.fair(boundary="NAVIER")
    bpy.ops.object.mode_set(mode="OBJECT")
    assert points(obj.data.vertices)[:, 2].max() == pytest.approx(np.sqrt(0.5), abs=0.005)


def test_the_rim_of_a_hole_is_filled():
    obj, rest = ball()
    select(obj, rest[:, 0] > 0.8)
    bpy.ops.mesh.delete(type="VERT")
    bpy.ops.mesh.select_non_manifold()
    bpy.ops.willmore.fair()
    assert radii(obj) == pytest.approx(1, abs=0.005)
    assert len(obj.data.vertices) - len(obj.data.edges) + len(obj.data.polygons) == 2
    assert all(face.normal.dot(face.center) > 0 for face in obj.data.polygons)


def test_an_empty_selection_is_refused():
    obj, rest = ball()
    select(obj, np.zeros(len(rest), bool))
    with pytest.raises(RuntimeError, match="Select a region"):
        bpy.ops.willmore.fair()


@pytest.mark.parametrize(("keywords", "least", "most"), [({}, 0.28, 0.32), ({"keep_width": False}, 0.6, 2)])
def test_a_long_bridge_keeps_its_width_unless_that_is_turned_off(keywords, least, most):
    heights, angles = np.meshgrid(np.linspace(-1.4, 1.4, 29), np.arange(16) * np.pi / 8, indexing="ij")
    rest = np.column_stack([0.3 * np.cos(angles.ravel()), 0.3 * np.sin(angles.ravel()), heights.ravel()])
    quads = [(i, i - i % 16 + (i + 1) % 16, i - i % 16 + (i + 1) % 16 + 16, i + 16) for i in range(28 * 16)]
    obj = from_arrays(rest, quads)
    for mode in ("EDIT", "OBJECT"):  # until then, deselecting a script's edges crashes Blender 5.0.1
        bpy.ops.object.mode_set(mode=mode)
    select(obj, np.abs(rest[:, 2]) < 1.05)
    bpy.ops.willmore.fair(**keywords)
    bpy.ops.object.mode_set(mode="OBJECT")
    assert least < np.linalg.norm(points(obj.data.vertices)[:, :2], axis=1).max() < most
