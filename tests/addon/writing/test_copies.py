"""The copy that gets a bake which the user's mesh cannot show."""

from itertools import pairwise

import bpy
import numpy as np
import pytest

from ..scenes import (
    area_and_volume,
    cube,
    from_arrays,
    inventory,
    melt,
    on_screen,
    points,
    shown,
    with_modifier,
)

pytestmark = pytest.mark.usefixtures("hasty")


def values(collection, name, width=1, kind=np.float32):
    found = np.empty(len(collection) * width, kind)
    collection.foreach_get(name, found)
    return found.reshape(-1, width) if width > 1 else found


def weights(obj, name):
    index = obj.vertex_groups[name].index
    return np.array([sum(g.weight for g in vertex.groups if g.group == index) for vertex in obj.data.vertices])


def corner_points(mesh):
    return points(mesh.vertices)[values(mesh.loops, "vertex_index", kind=np.int32)]


def uv_of(places, tops):
    """The top is an island of its own."""
    return places[:, :2] * 0.2 + places[:, 2:] * 0.1 + tops[:, None]


def at_corners(mesh, face_values):
    return np.repeat(face_values, values(mesh.polygons, "loop_total", kind=np.int32))


def dressed(obj):
    """Everything on it is a known function of the place, so it can be checked on any finer mesh."""
    mesh = obj.data
    rest, tops = points(mesh.vertices), values(mesh.polygons, "center", 3)[:, 2] > 0.999
    for name in ("Side", "Top"):
        mesh.materials.append(bpy.data.materials.new(name))
    mesh.polygons.foreach_set("material_index", tops.astype(np.int32))
    mesh.uv_layers.new(name="Second").data.foreach_set("uv", uv_of(corner_points(mesh), at_corners(mesh, tops)).ravel())
    mesh.uv_layers["Second"].active = mesh.uv_layers["Second"].active_render = True
    mesh.edges.foreach_set("use_seam", (rest[values(mesh.edges, "vertices", 2, np.int32), 2] > 0.999).all(axis=1))
    mesh.color_attributes.active_color = mesh.color_attributes.new("Tint", "FLOAT_COLOR", "POINT")
    mesh.attributes["Tint"].data.foreach_set("color", np.pad(rest / 2 + 0.5, ((0, 0), (0, 1))).ravel())
    mesh.attributes.new("Part", "INT", "FACE").data.foreach_set("value", 7 * tops.astype(np.int32))
    group = obj.vertex_groups.new(name="Bone")
    for index, height in enumerate(rest[:, 2]):
        group.add([index], height / 2 + 0.5, "REPLACE")
    obj.shape_key_add(name="Rest")
    wide, driven = (obj.shape_key_add(name=name, from_mix=False) for name in ("Wide", "Driven"))
    wide.data.foreach_set("co", (rest * (2, 1, 1)).ravel())
    for frame, value in ((10, 0), (20, 1)):
        wide.value = value
        wide.keyframe_insert("value", frame=frame)
    driven.driver_add("value").driver.expression = "0.5"
    mesh["note"] = "mine"
    bpy.context.scene.frame_set(1)
    return obj


def rigged(obj):
    bpy.ops.object.armature_add()
    rig = bpy.context.object
    for frame, x in ((30, 0), (40, 3)):
        rig.pose.bones[0].location.x = x
        rig.pose.bones[0].keyframe_insert("location", frame=frame)
    rig.select_set(False)
    obj.select_set(True)
    bpy.context.view_layer.objects.active = obj
    bpy.context.scene.frame_set(1)
    return with_modifier(obj, "ARMATURE", object=rig)


def everything(obj):
    mesh = obj.data
    return inventory(obj) | {
        "uv": [values(layer.data, "uv", 2).tobytes() for layer in mesh.uv_layers],
        "faces": [(face.vertices[:], face.material_index, face.use_smooth) for face in mesh.polygons],
        "edges": [(edge.key, edge.use_seam, edge.use_edge_sharp) for edge in mesh.edges],
        "weights": [weights(obj, name).tolist() for name in obj.vertex_groups.keys()],  # noqa: SIM118
        "materials": mesh.materials.keys(),
        "modifiers": [(one.name, one.show_viewport, one.show_render) for one in obj.modifiers],
        "users": (mesh.users, mesh.use_fake_user, len(bpy.data.node_groups)),
    }


def cylinder():
    bpy.ops.mesh.primitive_cylinder_add(vertices=12)
    return bpy.context.object


@pytest.mark.parametrize(("add", "corners"), [(cube, 4), (cylinder, 3)])
def test_the_copy_has_all_that_the_mesh_had(add, corners):
    obj = dressed(add())
    outline = sum(
        np.linalg.norm(np.subtract(*points(obj.data.vertices)[list(edge.key)]))
        for edge in obj.data.edges
        if edge.use_seam
    )
    mesh = melt().data
    rest, tops = points(mesh.vertices), values(mesh.polygons, "center", 3)[:, 2] > 0.9999
    assert len(rest) > 300
    assert not mesh.validate()
    assert set(values(mesh.polygons, "loop_total", kind=np.int32)) == {corners}
    assert (mesh.materials.keys(), mesh["note"]) == (["Side", "Top"], "mine")
    assert np.array_equal(values(mesh.polygons, "material_index", kind=np.int32), tops)
    assert np.array_equal(values(mesh.attributes["Part"].data, "value", kind=np.int32), 7 * tops)
    assert (mesh.uv_layers.active.name, mesh.uv_layers["Second"].active_render) == ("Second", True)
    expected = uv_of(corner_points(mesh), at_corners(mesh, tops))
    np.testing.assert_allclose(values(mesh.uv_layers["Second"].data, "uv", 2), expected, atol=1e-5)
    np.testing.assert_allclose(
        values(mesh.color_attributes.active_color.data, "color", 4)[:, :3], rest / 2 + 0.5, atol=1e-5
    )
    np.testing.assert_allclose(weights(obj, "Bone"), rest[:, 2] / 2 + 0.5, atol=1e-5)
    seams = rest[values(mesh.edges, "vertices", 2, np.int32)[values(mesh.edges, "use_seam", kind=bool)]]
    assert np.linalg.norm(seams[:, 0] - seams[:, 1], axis=1).sum() == pytest.approx(outline)
    np.testing.assert_allclose(shown(obj, 20) - shown(obj, 10), rest * (1, 0, 0), atol=1e-5)
    assert mesh.shape_keys.key_blocks["Driven"].value == pytest.approx(0.5)
    assert values(mesh.polygons, "use_smooth", kind=bool).mean() > 0.95


def test_a_textured_rigged_quad_model_comes_through_melt_save_reopen_and_clear(tmp_path, monkeypatch):
    obj = with_modifier(rigged(dressed(cube())), "SUBSURF", levels=2, show_render=False)
    before, posed = everything(obj), shown(obj, 40)
    monkeypatch.undo()  # this one runs to its end
    melt()
    for _ in range(2):
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "melted.blend"))
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "melted.blend"))
    obj = bpy.context.object
    assert {len(face.vertices) for face in obj.data.polygons} == {4}
    np.testing.assert_allclose(shown(obj, 40)[:, 0] - shown(obj, 30)[:, 0], 3 * (weights(obj, "Bone") > 0), atol=1e-4)
    bpy.ops.willmore.clear()
    assert everything(obj) == before
    assert np.array_equal(shown(obj, 40), posed)


def multires():
    obj = with_modifier(cube(), "MULTIRES")
    for _ in range(3):
        bpy.ops.object.multires_subdivide(modifier="Multires")
    obj.modifiers[0].levels = 2
    return obj


def instanced():
    """Its nodes give only an instance, of twice the size."""
    tree = bpy.data.node_groups.new("Nodes", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    kinds = ("NodeGroupInput", "GeometryNodeGeometryToInstance", "GeometryNodeTransform", "NodeGroupOutput")
    nodes = [tree.nodes.new(kind) for kind in kinds]
    nodes[2].inputs["Scale"].default_value = (2, 2, 2)
    for first, second in pairwise(nodes):
        tree.links.new(first.outputs[0], second.inputs[0])
    return with_modifier(cube(), "NODES", node_group=tree)


def mirrored():
    obj = cube()
    obj.data.vertices.foreach_set("co", (points(obj.data.vertices) + np.array([0.5, 0, 0])).ravel())
    return with_modifier(obj, "MIRROR", use_bisect_axis=(True, False, False))


SHAPED = {
    "Multires": multires,
    "Solidify": lambda: with_modifier(from_arrays(np.eye(4)[:, :3], [(0, 1, 2), (0, 3, 1)]), "SOLIDIFY", thickness=0.2),
    "Mirror": mirrored,
    "Bevel and Array": lambda: with_modifier(
        with_modifier(cube(), "BEVEL", width=0.3), "ARRAY", relative_offset_displace=(2, 0, 0)
    ),
    "Remesh": lambda: with_modifier(dressed(cube()), "REMESH", voxel_size=0.2),
    "Geometry Nodes": instanced,
}


@pytest.mark.parametrize("name", SHAPED)
def test_what_flows_is_what_the_user_sees(name):
    obj = SHAPED[name]()
    before, seen = everything(obj), on_screen(obj)
    melt()
    shown(obj, 1)
    expected = (96, 64) if name == "Geometry Nodes" else area_and_volume(*seen)
    assert area_and_volume(*on_screen(obj)) == pytest.approx(expected, rel=0.01)
    assert not any(modifier.show_viewport or modifier.show_render for modifier in obj.modifiers)
    bpy.ops.willmore.clear()
    assert everything(obj) == before
    assert np.array_equal(on_screen(obj)[0], seen[0])


def fine_ball():
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=4, scale=(1, 1, 1.2))
    return bpy.context.object


def test_a_fine_mesh_gets_the_bake_itself_unless_sharp_edges_would_streak_it():
    obj = fine_ball()
    mesh = obj.data
    assert melt().data == mesh
    mesh.shade_smooth()
    mesh.normals_split_custom_set_from_vertices([(0, 0, 1)] * len(mesh.vertices))
    copy = melt().data
    assert (copy != mesh, copy.has_custom_normals, mesh.has_custom_normals, mesh.shape_keys) == (
        True,
        False,
        True,
        None,
    )


def test_a_marked_rim_holds_on_the_copy_and_nothing_else_does():
    bpy.ops.mesh.primitive_plane_add()
    obj = bpy.context.object
    bpy.ops.willmore.mark(kind="CLAMPED", scope="BOUNDARY")
    bpy.ops.willmore.preset(preset="INFLATE")
    obj.willmore.frames = 2
    bpy.ops.willmore.bake()
    rest = shown(obj, 1)
    rim = np.abs(rest).max(axis=1) > 0.9999
    assert np.array_equal(weights(obj, "Clamped") > 0.5, rim)
    assert np.array_equal((shown(obj, 2) == rest).all(axis=1), rim)


def test_baking_again_starts_from_the_original_and_keeps_the_materials_chosen_since():
    obj = with_modifier(cube(), "SUBSURF")
    original, count = obj.data, len(melt().data.vertices)
    obj.data.materials.append(bpy.data.materials.new("Gold"))
    bpy.ops.willmore.bake()
    assert (len(obj.data.vertices), len(bpy.data.meshes), obj.data.materials.keys()) == (count, 2, ["Gold"])
    bpy.ops.willmore.preset(preset="RELAX")
    bpy.ops.willmore.bake()
    assert (obj.data, len(bpy.data.meshes), original.materials.keys()) == (original, 1, ["Gold"])
    assert obj.modifiers[0].show_viewport


def test_work_on_the_copy_counts_in_the_next_bake_and_survives_clear():
    obj = cube()
    original, copy = obj.data, melt().data
    obj.vertex_groups.new(name="Navier").add([0], 1, "REPLACE")
    bpy.ops.willmore.bake()
    assert np.array_equal(shown(obj, 3)[0], shown(obj, 1)[0])
    assert not np.array_equal(shown(obj, 3)[1], shown(obj, 1)[1])
    bpy.ops.willmore.clear()
    assert (obj.data, copy.use_fake_user, copy.shape_keys) == (original, True, None)


def test_a_visit_to_edit_mode_is_no_work_on_the_copy():
    obj = dressed(cylinder())
    before = everything(obj)
    obj.willmore.show_curvature = True
    melt()
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.willmore.clear()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert len(bpy.data.meshes) == 1
    assert everything(obj)["faces"] == before["faces"]


def test_apply_makes_the_copy_the_mesh_with_its_modifiers_applied():
    obj = with_modifier(with_modifier(cube(), "SUBSURF"), "WAVE", height=0)
    expected = on_screen(melt())[0]
    bpy.ops.willmore.apply_frame()
    assert (obj.modifiers.keys(), bpy.data.meshes.keys(), obj.data.shape_keys) == (["Wave"], ["Cube"], None)
    np.testing.assert_allclose(points(obj.data.vertices), expected, atol=1e-6)


@pytest.mark.parametrize("linked", [False, True])
def test_a_duplicate_of_a_melted_object_clears_by_itself(linked):
    obj = with_modifier(cube(), "SUBSURF")
    original = obj.data
    expected = shown(melt(), 3)
    bpy.ops.object.duplicate(linked=linked)
    twin = bpy.context.object
    bpy.ops.willmore.clear()
    assert (twin.data, twin.modifiers[0].show_viewport) == (original, True)
    twin.willmore.refine = False
    bpy.ops.willmore.bake()
    assert original.shape_keys is None
    assert np.array_equal(shown(obj, 3), expected)
    assert not np.array_equal(shown(obj, 1), expected)


def test_a_modifier_that_changes_during_the_bake_refuses_its_result(addon):
    obj = with_modifier(cube(), "SUBSURF")
    bpy.ops.willmore.preset(preset="MELT")
    job = addon.reading.job.read_job(obj)
    result = addon.child.worker.run(addon.core.frontend, job.task())
    obj.modifiers[0].levels = 2
    before = everything(obj)
    with pytest.raises(ValueError, match="changed during"):
        addon.writing.baking.store(job, result)
    assert everything(obj) == before


def test_a_failure_while_writing_brings_the_original_back(addon, monkeypatch):
    obj = with_modifier(dressed(cube()), "SUBSURF")
    before = everything(obj)
    monkeypatch.setattr(addon.writing.shape_keys, "write", None)
    with pytest.raises(RuntimeError, match="not callable"):
        melt()
    assert everything(obj) == before


def test_marks_that_a_modifier_drops_and_modifiers_that_are_bound_are_named():
    obj = with_modifier(with_modifier(cube(), "REMESH", mode="SMOOTH"), "HOOK")
    obj.modifiers["Hook"].vertex_indices_set([0])
    obj.vertex_groups.new(name="Navier").add([0], 1, "REPLACE")
    bake = melt().data.willmore_bake
    assert bake.poor
    assert all(words in bake.notes for words in ("drops the marks", "bound to your own vertices: Hook"))


def in_world(obj):
    bpy.context.view_layer.update()
    return np.array([obj.matrix_world @ vertex.co for vertex in obj.data.vertices])


def apply_all(_obj):
    bpy.ops.object.transform_apply()


def set_origin(_obj):
    bpy.ops.object.origin_set(type="ORIGIN_CURSOR")


def dent_and_apply(obj):
    for point in obj.data.shape_keys.key_blocks[0].data[:40]:
        point.co *= 0.8
    bpy.ops.object.transform_apply()


def apply_to_a_released_copy(obj):
    del obj.data.willmore_copy["points"]
    bpy.ops.object.transform_apply()


def apply_and_bake(_obj):
    bpy.ops.object.transform_apply()
    bpy.ops.willmore.bake()


@pytest.mark.parametrize("change", [apply_all, set_origin, dent_and_apply, apply_to_a_released_copy, apply_and_bake])
@pytest.mark.parametrize(("primitive", "effect"), [("cube", "MELT"), ("plane", "INFLATE")])
def test_clear_leaves_the_mesh_in_place_after_its_transform_was_applied(primitive, effect, change, hasty):
    getattr(bpy.ops.mesh, f"primitive_{primitive}_add")(location=(5, 0, 0), rotation=(0.3, 0, 0))
    obj = bpy.context.object
    obj.scale, obj.willmore.frames = (2, 1, 1), 2
    before = in_world(obj)
    bpy.ops.willmore.effect(effect=effect)
    change(obj)
    np.testing.assert_allclose(in_world(obj).max(axis=0), before.max(axis=0), atol=1e-2)
    bpy.ops.willmore.clear()
    np.testing.assert_allclose(in_world(obj), before, atol=1e-4)
    assert len(bpy.data.meshes) == 1 + (change in (dent_and_apply, apply_to_a_released_copy))


def test_an_applied_transform_does_not_move_another_object_with_the_same_mesh(hasty):
    other = cube()
    obj = cube(location=(5, 0, 0))
    obj.data = other.data
    places = in_world(obj), in_world(other)
    melt()
    bpy.ops.object.transform_apply()
    bpy.ops.willmore.clear()
    np.testing.assert_allclose((in_world(obj), in_world(other)), places, atol=1e-4)
