import bpy
import numpy as np
import pytest

from tests.shared_meshes import CLEAN, shared_path

from ..scenes import egg, finned, from_arrays, inventory, points, select, sheet, shown, triangles

QUICK = {"scheme": "linear", "time_step": 0.005, "end_time": 0.04, "frames": 5}


def assert_shows(obj, positions, first_frame=1):
    for frame, expected in enumerate(positions, first_frame):
        np.testing.assert_allclose(shown(obj, frame), expected, atol=2e-6 * np.abs(expected).max())


def test_the_default_cube_becomes_a_sphere_and_is_offered_subdivision():
    bpy.ops.mesh.primitive_cube_add()
    obj = bpy.context.object
    rest = points(obj.data.vertices)
    assert bpy.ops.willmore.bake() == {"FINISHED"}
    assert np.array_equal(shown(obj, 1), rest)
    assert np.linalg.norm(shown(obj, 50) - shown(obj, 50).mean(axis=0), axis=1) == pytest.approx(1.27, rel=0.03)
    assert (obj.data.willmore_bake.stop_reason, obj.data.willmore_bake.too_coarse) == ("steady", True)
    bpy.ops.willmore.subdivide()
    assert len(obj.data.vertices) > 500
    assert obj.data.shape_keys is None


@pytest.mark.parametrize("name", CLEAN)
def test_blender_shows_the_solvers_frames_of_real_meshes(name, solver):
    bpy.ops.wm.obj_import(filepath=str(shared_path(name)), forward_axis="Y", up_axis="Z")
    obj = bpy.context.view_layer.objects.active = bpy.context.selected_objects[0]
    flow = solver.evolve(points(obj.data.vertices), triangles(obj))
    bpy.ops.willmore.bake()
    assert flow.stop_reason == "steady"
    assert flow.history.energy[-1] <= flow.history.energy[0] + 1e-12
    assert_shows(obj, flow.positions)


def test_frames_start_at_the_scenes_first_and_hold_at_both_ends(solver):
    obj = egg()
    bpy.context.scene.frame_start = 10
    flow = solver.evolve(points(obj.data.vertices), triangles(obj), **QUICK)
    bpy.ops.willmore.bake()
    assert_shows(obj, flow.positions[[0, 0, 1, 2, 3, 4, 4]], first_frame=9)
    assert len(obj.data.willmore_bake.column("time")) == 9


@pytest.mark.parametrize("scale", [(2, 2, 2), (1, 1.5, 0.8), (-1, 1.5, 1)])
def test_the_flow_follows_the_scale_and_not_the_rotation(scale, solver):
    obj = egg()
    obj.scale, obj.rotation_euler, obj.location = scale, (0.3, 1, 2), (1e5, 0, 0)
    flow = solver.evolve(points(obj.data.vertices) * np.abs(scale), triangles(obj), **QUICK)
    bpy.ops.willmore.bake()
    assert_shows(obj, flow.positions / np.abs(scale))


def test_groups_mark_vertices_above_half_weight(solver):
    obj = sheet()
    rest = points(obj.data.vertices)
    group = obj.vertex_groups.new(name="Clamped")
    group.add(range(11), 0.51, "REPLACE")
    group.add(range(110, 121), 0.49, "REPLACE")
    obj.vertex_groups.new(name="Navier").add([60], 1, "REPLACE")
    flow = solver.evolve(rest, triangles(obj), spontaneous_curvature=-1, clamped=range(11), navier=[60], **QUICK)
    bpy.ops.willmore.bake()
    assert_shows(obj, flow.positions)
    assert np.array_equal(shown(obj, 5)[60], rest[60])


def test_a_refusal_changes_nothing_and_offers_its_vertices():
    obj = sheet()
    for name in ("Navier", "Clamped"):
        obj.vertex_groups.new(name=name).add([0, 3], 1, "REPLACE")
    bpy.ops.willmore.clear()
    before = inventory(obj)
    with pytest.raises(RuntimeError, match="Both navier and clamped"):
        bpy.ops.willmore.bake()
    assert inventory(obj) == before
    bpy.ops.willmore.select_faults()
    bpy.ops.object.mode_set(mode="OBJECT")
    assert [vertex.index for vertex in obj.data.vertices if vertex.select] == [0, 3]


def test_a_failure_while_writing_leaves_the_earlier_bake(addon):
    obj = egg()
    bpy.ops.willmore.bake()
    before = inventory(obj)
    with pytest.raises(RuntimeError):
        addon.writing.shape_keys.write(obj, [points(obj.data.vertices), np.zeros((2, 3))], [0, 1], append=False)
    assert inventory(obj) == before


def test_continuing_equals_one_longer_bake(solver):
    obj = egg()
    flow = solver.evolve(
        points(obj.data.vertices), triangles(obj), **QUICK | {"end_time": 0.08, "frames": 9, "time_step": 1e-3}
    )
    obj.willmore.time_step = 1e-3  # a restart forgets the last step's motion, which is of first order in it
    bpy.ops.willmore.bake()
    bpy.ops.willmore.continue_bake()
    np.testing.assert_allclose([shown(obj, frame) for frame in range(1, 10)], flow.positions, atol=2e-3)
    np.testing.assert_allclose(obj.data.willmore_bake.column("time"), flow.history.time)
    obj.willmore.scheme, obj.willmore.duration, obj.willmore.time_step = "ADAPTIVE", "STEADY", 0
    bpy.ops.willmore.continue_bake()
    assert np.linalg.norm(shown(obj, 13), axis=1).std() < 0.01


def test_baking_again_replaces_and_applying_keeps_the_frame():
    obj = egg()
    bpy.ops.willmore.bake()
    obj.willmore.frames = 3
    bpy.ops.willmore.bake()
    assert obj.data.shape_keys.key_blocks.keys() == ["Basis", "Willmore 001", "Willmore 002", "Willmore 003"]
    expected = shown(obj, 2)
    bpy.ops.willmore.apply_frame()
    assert (obj.data.shape_keys, len(bpy.data.actions)) == (None, 0)
    np.testing.assert_allclose(points(obj.data.vertices), expected, atol=1e-6)


def test_an_edge_mesh_flows_in_its_own_plane():
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    plane = np.array([[1, 2, 2], [2, 1, -2]]) / 3
    ring = np.column_stack([1.3 * np.cos(angles), np.sin(angles)]) @ plane
    obj = from_arrays(ring + 5, edges=[(index, (index + 1) % 48) for index in range(48)])
    obj.willmore.spontaneous_curvature = -2
    bpy.ops.willmore.bake()
    result = shown(obj, 50) - 5
    assert np.linalg.norm(result, axis=1) == pytest.approx(0.5, rel=0.01)
    assert np.abs(result @ np.cross(*plane)).max() < 1e-5


def test_a_curve_in_space_is_refused():
    from_arrays([(0, 0, 0), (1, 0, 0), (1, 1, 0), (1, 1, 1)], edges=[(0, 1), (1, 2), (2, 3)])
    with pytest.raises(RuntimeError, match="one plane"):
        bpy.ops.willmore.bake()


def test_a_curve_object_is_baked_through_a_mesh_copy():
    bpy.ops.curve.primitive_bezier_circle_add()
    curve = bpy.context.object
    curve.data.bevel_depth, curve.willmore.spontaneous_curvature = 0.1, -0.5
    bpy.ops.willmore.bake()
    assert (bpy.context.object.type, len(bpy.data.objects), len(bpy.data.curves)) == ("MESH", 2, 1)
    assert np.linalg.norm(shown(bpy.context.object, 50), axis=1) == pytest.approx(2, rel=0.01)
    assert curve.data.bevel_depth == pytest.approx(0.1)


def test_a_concave_face_flows_on_blenders_triangles():
    outline = [*[(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)][2:], (0, 0), (2, 0)]
    sides = [(index, (index + 1) % 6, (index + 1) % 6 + 6, index + 6) for index in range(6)]
    obj = from_arrays([(*corner, z) for z in (0, 1) for corner in outline], [range(5, -1, -1), range(6, 12), *sides])
    bpy.ops.willmore.bake()
    assert obj.data.willmore_bake.column("energy")[-1] == pytest.approx(8 * np.pi, rel=0.01)


def test_a_half_with_a_mirror_modifier_flows_as_the_whole():
    bpy.ops.mesh.primitive_uv_sphere_add(segments=24, ring_count=12, scale=(1, 1, 1.6))
    obj = bpy.context.object
    select(obj, points(obj.data.vertices)[:, 0] < -1e-4)
    bpy.ops.mesh.delete(type="VERT")
    bpy.ops.object.mode_set(mode="OBJECT")
    mirror = obj.modifiers.new("Mirror", "MIRROR")
    bpy.ops.willmore.bake()
    whole = shown(obj, 50)
    assert len(whole) == 24 * 11 + 2
    assert np.linalg.norm(whole, axis=1).std() < 0.01
    mirror.use_bisect_axis[0] = True
    with pytest.raises(RuntimeError, match="Apply it first"):
        bpy.ops.willmore.bake()


def test_a_bake_can_be_limited_to_a_group():
    obj = egg()
    obj.willmore.scheme = "ADAPTIVE"
    rest = points(obj.data.vertices)
    top = rest[:, 2] > 0.4
    obj.vertex_groups.new(name="Top").add(np.flatnonzero(top).tolist(), 1, "REPLACE")
    obj.willmore.region_group = "Top"
    bpy.ops.willmore.bake()
    assert np.array_equal(shown(obj, 5)[~top], rest[~top])
    assert shown(obj, 5)[:, 2].max() < 1.45


@pytest.mark.parametrize("name", ["circle-growing", "arc-bulging-mixed", "cap-bulging-clamped", "bud"])
def test_an_example_from_the_menu_is_the_solvers_example(name, solver):
    flow = solver.example(name, 0.4).evolve(frames=3)
    bpy.ops.willmore.add_example(name=name, resolution=0.4)
    bpy.context.object.willmore.frames = 3
    bpy.ops.willmore.bake()
    assert bpy.context.object.data.willmore_bake.column("energy")[-1] == pytest.approx(
        flow.history.energy[-1], rel=0.05
    )
    np.testing.assert_allclose(
        np.ptp(shown(bpy.context.object, 3), axis=0)[:2], np.ptp(flow.positions[-1], axis=0)[:2], rtol=0.01
    )


def test_the_red_blood_cell_preset_dimples_a_uv_sphere():
    bpy.ops.mesh.primitive_uv_sphere_add(radius=3)
    obj = bpy.context.object
    poles = np.abs(points(obj.data.vertices)[:, 2]) > 2.999
    bpy.ops.willmore.preset(preset="RED_BLOOD_CELL")
    bpy.ops.willmore.bake()
    heights = shown(obj, 50)[:, 2]
    assert np.ptp(heights[poles]) < 0.5 * np.ptp(heights)


def test_the_three_durations_exclude_each_other():
    settings = egg().willmore
    assert settings.duration == "TIME"
    settings.detail = 0.25
    assert (settings.duration, settings.keywords()["end_time"], settings.keywords()["detail"]) == ("DETAIL", None, 0.25)
    settings.duration = "STEADY"
    assert (settings.end_time, settings.detail) == (0, 0)


def test_colours_follow_the_frame_and_go_with_the_bake():
    obj = egg()
    before, tip = inventory(obj), points(obj.data.vertices)[:, 2].argmax()
    obj.willmore.show_curvature = True
    bpy.ops.willmore.bake()
    greens = []
    for frame in (1, 5):
        bpy.context.scene.frame_set(frame)
        evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
        greens.append(evaluated.data.color_attributes["Willmore Curvature"].data[tip].color[1])
    assert greens[0] < greens[1] - 0.03  # the tip gets blunter, and so paler
    bpy.ops.willmore.clear()
    assert inventory(obj) == before


def test_only_a_refusal_that_a_finer_mesh_would_cure_offers_subdivision(addon):
    obj = sheet()
    obj.willmore.paint_group = "Subdivide"
    with pytest.raises(RuntimeError, match="Subdivide"):
        bpy.ops.willmore.bake()
    assert not addon.operators.base.faults[obj.session_uid].too_coarse
    bpy.ops.mesh.primitive_plane_add()
    with pytest.raises(RuntimeError):
        bpy.ops.willmore.bake()
    assert addon.operators.base.faults[bpy.context.object.session_uid].too_coarse


@pytest.mark.parametrize(
    ("add", "level"), [(egg, "Info"), (bpy.ops.mesh.primitive_cube_add, "Warning"), (finned, "Warning")]
)
def test_only_a_poor_result_is_reported_as_a_warning(add, level, capfd):
    add()
    bpy.ops.willmore.bake()
    assert f"{level}: The " in capfd.readouterr().out


def test_an_empty_is_refused_in_words():
    other = egg()
    bpy.ops.object.empty_add()
    other.select_set(True)
    with pytest.raises(RuntimeError, match="has no shape"):
        bpy.ops.willmore.bake(selected=False)


def test_the_mesh_copy_of_a_curve_takes_its_duration():
    bpy.ops.curve.primitive_bezier_circle_add()
    settings = bpy.context.object.willmore
    settings.detail, settings.end_time = 0.5, 0.001
    bpy.ops.willmore.bake()
    assert bpy.context.object.data.willmore_bake.last("time") == pytest.approx(0.001)


def test_a_history_that_cannot_be_written_is_refused_in_words(tmp_path):
    egg()
    bpy.ops.willmore.bake()
    (tmp_path / "file").touch()
    with pytest.raises(RuntimeError, match=r"^Error: Cannot write"):
        bpy.ops.willmore.export_history(filepath=str(tmp_path / "file" / "history.csv"))


def test_a_bake_that_replaced_another_continues_like_a_first_one():
    ends = []
    for bakes in (1, 2):
        obj = egg()
        for _ in range(bakes):
            bpy.ops.willmore.bake(selected=False)
        bpy.ops.willmore.continue_bake()
        ends.append(shown(obj, 9))
    np.testing.assert_array_equal(*ends)


def test_a_bake_says_if_the_solver_runs_uncompiled(solver, monkeypatch):
    monkeypatch.setitem(solver.loops.uncompiled, "some_loops", solver.loops.SLOW.format("a reason"))
    obj = egg()
    bpy.ops.willmore.bake()
    assert "install the zip made for this system" in obj.data.willmore_bake.notes
