"""Puddles, fronts, the timeline and the strengths, from the settings to the shapes that Blender plays."""

import json

import bpy
import numpy as np
import pytest

from ...slow import slow
from ..child.test_background import finish
from ..drawing.test_drawing import draw_all
from ..scenes import area_and_volume, cube, egg, points, shown, text, triangles
from .test_terms import ball, collected, group, in_world
from .test_undo import differences, users_data


@pytest.fixture(autouse=True)
def coarse(solver, monkeypatch):
    monkeypatch.setitem(solver.run.input_mesh.WANTED, 3, 600)


def with_settings(obj, **settings):
    for name, value in ({"quality": "DRAFT"} | settings).items():
        setattr(obj.willmore, name, value)
    bpy.context.view_layer.objects.active = obj
    return obj


def balloon(frames, **settings):
    """At 4 frames a second."""
    bpy.context.scene.frame_end, bpy.context.scene.render.fps = frames, 4
    return with_settings(ball(), follow_timeline=True, solid=True, **settings)


def key(owner, path, values, index=-1):
    for frame, value in values.items():
        if index < 0:
            setattr(owner, path, value)
        else:
            getattr(owner, path)[index] = value
        owner.keyframe_insert(path, index=index, frame=frame)


def plate(height):
    bpy.ops.mesh.primitive_plane_add(size=8, location=(0, 0, height))
    return bpy.context.object


def squeezed(lowest=0.3):
    lid = plate(1.2)
    key(lid, "location", {1: 1.2, 4: lowest, 6: 1.2}, 2)
    return lid, balloon(10, obstacles=collected(lid, plate(-1.05)))


def volume(obj, frame):
    return area_and_volume(shown(obj, frame), triangles(obj))[1]


def test_a_plate_squashes_a_balloon_which_springs_back_and_the_bake_says_when_the_plate_has_changed(addon):
    lid, obj = squeezed()
    scene = bpy.context.scene
    scene.frame_set(3, subframe=0.5)
    job = addon.reading.job.read_job(obj)
    addon.writing.baking.store(job, finish(addon.child.background.Process(job)))
    assert (scene.frame_current, scene.frame_subframe, obj.data.willmore_bake.poor) == (3, 0.5, False)
    for frame in range(1, 11):
        assert -1.05 < shown(obj, frame)[:, 2].min() < shown(obj, frame)[:, 2].max() < lid.location.z
        assert volume(obj, frame) == pytest.approx(volume(obj, 1), rel=0.02)
        assert "has changed" not in draw_all(addon)
    assert np.ptp(shown(obj, 4), axis=0)[0] > 2.2
    assert np.ptp(shown(obj, 10), axis=0) == pytest.approx([2, 2, 2], abs=0.1)
    key(lid, "location", {4: 0.5}, 2)
    scene.frame_set(1)
    bpy.context.view_layer.update()
    lid.update_tag()
    bpy.context.view_layer.update()
    assert "has changed" in draw_all(addon)


def test_a_crush_ends_the_bake_with_its_whole_frames_and_names_the_last():
    lid, obj = squeezed(lowest=-1.3)
    bpy.ops.willmore.bake()
    bake = obj.data.willmore_bake
    assert 2 <= bake.shapes < 4
    assert (bake.stop_reason[:7], f"last frame is {bake.shapes}." in bake.notes) == ("crushed", True)
    assert shown(obj, bake.shapes)[:, 2].max() < lid.location.z


def test_an_obstacle_is_followed_as_it_deforms_and_as_the_object_moves(addon):
    lid = plate(2)
    lid.shape_key_add()
    sag = lid.shape_key_add()
    sag.data[0].co.z = -1
    key(sag, "value", {1: 0, 3: 1})
    obj = balloon(3, obstacles=collected(lid, plate(-2)))

    def heights():
        return [mesh[0] for mesh in addon.reading.job.read_job(obj).keywords["terms"]["Contact"]["obstacles"]]

    moving, still = heights()
    assert moving["by frame"][:, :2, 2] == pytest.approx(np.array([[2, 2], [1.5, 2], [1, 2]]))
    assert still[:, 2] == pytest.approx(-2)
    key(obj, "location", {1: 0, 3: 0.5}, 2)
    assert heights()[1]["by frame"][:, 0, 2] == pytest.approx([-2, -2.25, -2.5])
    key(lid.modifiers.new("Finer", "SUBSURF"), "levels", {1: 0, 3: 2})
    with pytest.raises(RuntimeError, match="gains or loses vertices"):
        bpy.ops.willmore.bake()
    assert bpy.context.scene.frame_current == 1


@pytest.mark.parametrize("leader", ["Empty", "bone"])
def test_a_hooked_group_follows_its_leader(leader):
    obj = balloon(5)
    obj.location, obj.rotation_euler.z = (3, 0, 0), 1
    top = np.flatnonzero(points(obj.data.vertices)[:, 2] > 0.8)
    group(obj, "Top", top.tolist())
    bpy.context.view_layer.update()
    bpy.ops.willmore.add_hook()
    hook = obj.willmore.hooks[0]
    moved = hook.object
    if leader == "bone":
        bpy.ops.object.armature_add(location=moved.location, rotation=(-np.pi / 2, 0, 0))
        hook.object, hook.bone, moved = bpy.context.object, "Bone", bpy.context.object.pose.bones[0]
        moved.rotation_mode, bpy.context.view_layer.objects.active = "XYZ", obj
    key(moved, "location", {1: moved.location.z, 5: moved.location.z + 0.6}, 2)
    key(moved, "rotation_euler", {1: 0, 5: 0.5}, 2)
    bpy.ops.willmore.bake()
    first, last = (in_world(obj, shown(obj, frame))[top] - (3, 0, 0) for frame in (1, 5))
    turn = np.array([[np.cos(0.5), np.sin(0.5), 0], [-np.sin(0.5), np.cos(0.5), 0], [0, 0, 1]])
    np.testing.assert_allclose(last, first @ turn + (0, 0, 0.6), atol=2e-3)
    bpy.ops.willmore.remove_hook(index=0)
    assert len(obj.willmore.hooks) == 0


def test_keyframes_and_drivers_on_the_amounts_are_followed(addon):
    obj = balloon(7)
    key(obj.willmore, "relative_pressure", {1: 0, 4: 0.5, 7: 0})
    obj.willmore.driver_add("tension").driver.expression = "frame - 1"
    assert addon.reading.job.read_job(obj).keywords["terms"]["Tension"]["sigma"]["by frame"] == pytest.approx(range(7))
    bpy.ops.willmore.bake()
    assert [volume(obj, frame) / volume(obj, 1) for frame in (4, 7)] == pytest.approx([3**0.5, 1], rel=0.02)
    digests = {(bpy.context.scene.frame_set(frame), addon.reading.inputs.digest(obj))[1] for frame in (1, 3)}
    assert len(digests) == 1  # or Live would bake at every frame


@pytest.mark.parametrize("front", ["DIRECTION", "OBJECT", "GROUP"])
def test_a_front_leaves_what_it_has_not_reached_as_it_is(front):
    start = bpy.data.objects.new("Start", None)
    bpy.context.collection.objects.link(start)
    key(start, "location", {1: (0, 9, 0), 6: (0, 8, 0)})
    obj = egg()
    obj.rotation_euler.x = -np.pi / 2  # its top points along Y
    heights = points(obj.data.vertices)[:, 2]
    painted = obj.vertex_groups.new(name="Start")
    for index, height in enumerate(heights):
        painted.add([index], 0.5 + height / 3, "REPLACE")
    with_settings(obj, front=front, front_direction=(0, -1, 0), front_object=start, front_group="Start", frames=6)
    bpy.ops.willmore.effect(effect="INFLATE")
    early, late = (np.abs(shown(obj, frame) - shown(obj, 1)).max(axis=1) for frame in (2, 6))
    heights = shown(obj, 1)[:, 2]
    assert early[heights < -1].max() == 0
    assert min(early[heights > 1].max(), late[heights < -1].max()) > 0.01


@pytest.mark.parametrize(
    ("settings", "cure"),
    [
        ({"front": "DIRECTION", "front_direction": (0, 0, 0)}, "no direction"),
        ({"front": "OBJECT"}, "no object"),
        ({"front": "GROUP"}, "Paint one"),
        ({"relative_force": 1}, "Pick a group"),
    ],
)
def test_a_direction_that_cannot_be_followed_is_refused(settings, cure):
    with_settings(ball(), **settings)
    with pytest.raises(RuntimeError, match=cure):
        bpy.ops.willmore.bake()


@pytest.mark.parametrize("name", ["bulge", "relative_pressure", "relative_gravity", "relative_force"])
def test_a_full_strength_bulges_a_sheet_alike_at_any_size(name):
    bpy.context.scene.gravity, heights = (0, 0, 1), []
    for size in (0.02, 20):
        bpy.ops.mesh.primitive_grid_add(size=size)
        obj = bpy.context.object
        with_settings(obj, frames=2, force_group=group(obj, "Middle", [49, 59, 60, 61, 71]), **{name: 1})
        bpy.ops.willmore.bake()
        assert obj.data.willmore_bake.stop_reason == "steady"
        heights.append(shown(obj, 2)[60, 2] / size)
    assert heights[0] == pytest.approx(heights[1], rel=0.05)
    assert 0.15 < heights[0] < 0.8


def test_a_load_that_crumples_the_shape_ends_the_bake_and_says_so(addon):
    obj = with_settings(ball(), solid=True, gravity=1000, obstacles=collected(plate(-1.05)), frames=2)
    bpy.ops.willmore.bake(selected=False)
    assert (obj.data.willmore_bake.poor, len(obj.data.willmore_bake.column("time")) < 150) == (True, True)
    assert "crumple" in draw_all(addon)
    assert "good" not in draw_all(addon)


def test_pressing_an_effect_again_keeps_what_was_changed_and_scales_the_rest(hasty):
    obj = with_settings(cube(), frames=2)
    bpy.ops.willmore.effect(effect="INFLATE")
    settings, detail = obj.willmore, obj.willmore.detail
    settings.inflate, settings.relative_tension, obj.scale = 0.5, 0.25, (2, 2, 2)
    for _ in range(2):
        bpy.ops.willmore.effect(effect="INFLATE")
        assert (settings.inflate, settings.relative_tension, settings.detail) == pytest.approx((0.5, 0.25, 2 * detail))
    bpy.ops.willmore.effect(effect="MELT")
    assert (settings.inflate, settings.relative_tension) == (0, 0)


def test_bake_again_takes_an_edited_text_and_keeps_the_timing_and_the_material(hasty):
    source = with_settings(text("I", 0.1), frames=2)
    before = users_data()
    bpy.ops.willmore.effect(effect="MELT")
    obj = bpy.context.object
    obj.data.materials.append(bpy.data.materials.new("Mine"))
    obj.willmore.length, width, source.data.body = 9, np.ptp(shown(obj, 1)[:, 0]), ""
    with pytest.raises(RuntimeError, match="nothing to move"):
        bpy.ops.willmore.bake()
    assert np.ptp(shown(obj, 1)[:, 0]) == width
    source.data.body = "II"
    bpy.ops.willmore.bake()
    assert np.ptp(shown(obj, 1)[:, 0]) > 2 * width
    assert (bpy.context.object, obj.willmore.length, obj.active_material.name) == (obj, 9, "Mine")
    bpy.ops.willmore.clear()
    assert (differences(before, users_data()), len(bpy.data.actions)) == ({}, 0)


def test_work_on_the_copy_of_an_edited_text_stays_in_the_file(hasty):
    source = with_settings(text("I", 0.1), frames=2)
    bpy.ops.willmore.effect(effect="MELT")
    old = bpy.context.object.data
    group(bpy.context.object, "Mine", [0])
    source.data.body = "L"
    bpy.ops.willmore.bake()
    assert old.use_fake_user
    assert old.name in bpy.context.object.data.willmore_bake.notes


def test_a_light_bake_keeps_its_error_with_few_keys_and_continues():
    obj = egg()
    obj.willmore.frames = 30
    bpy.ops.willmore.bake()
    full = np.array([shown(obj, frame) for frame in range(1, 31)])
    obj.willmore.light, obj.willmore.light_error = True, 0.1
    bpy.ops.willmore.bake()
    error = np.linalg.norm([shown(obj, frame) for frame in range(1, 31)] - full, axis=2).max()
    assert 0.0005 < error < 0.001 * 3
    assert (len(obj.data.shape_keys.key_blocks) < 10, obj.data.willmore_bake.version) == (True, 3)
    bpy.ops.willmore.continue_bake()
    assert obj.data.willmore_bake.shapes == 59
    np.testing.assert_allclose(shown(obj, 30), full[-1], atol=1e-6)
    middle = shown(obj, 12)
    bpy.ops.willmore.apply_frame()
    np.testing.assert_allclose(points(obj.data.vertices), middle, atol=1e-6)


def test_a_puddle_runs_along_the_scenes_gravity():
    bpy.context.scene.gravity = (-5, 0, 0)
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=4, rotation=(1, 2, 3))
    obj = with_settings(bpy.context.object, frames=2)
    bpy.ops.willmore.preset(preset="PUDDLE")
    bpy.ops.willmore.bake()
    last = in_world(obj, shown(obj, 2))
    assert (last[:, 0].min(), np.ptp(last[:, 0]) < 0.3 * np.ptp(last[:, 2])) == (pytest.approx(-1, abs=0.05), True)


def two_puddles():
    first, second = ball(location=(-1.2, 0, 0)), ball(location=(1.2, 0, 0), rotation=(1, 0, 0))
    second.scale.x = -1
    for obj in (first, second):
        obj.data.materials.append(bpy.data.materials.new(obj.name))
        obj.select_set(True)
    with_settings(first, frames=3, light=True, light_error=10)
    return first, second


def test_selected_objects_flow_as_one_puddle_and_come_back_with_clear(hasty):
    first, second = two_puddles()
    bpy.ops.willmore.effect(effect="PUDDLE")
    obj = bpy.context.object
    assert (first.visible_get(), second.visible_get(), second.hide_render) == (False, False, True)
    assert volume(obj, 1) == pytest.approx(2 * area_and_volume(points(first.data.vertices), triangles(first))[1])
    assert [slot.name for slot in obj.material_slots] == [first.name, second.name]
    second.location.x = 2
    bpy.ops.willmore.bake()
    assert in_world(obj, shown(obj, 1))[:, 0].max() == pytest.approx(3, abs=0.06)
    bpy.ops.willmore.clear()
    assert (set(bpy.context.selected_objects), len(bpy.data.objects), len(bpy.data.meshes)) == ({first, second}, 2, 2)


def seen_from_above(frame, path):
    """The colours along the x axis, from -1 to 1. They are read as bytes, as Blender loads no image under wine."""
    scene = bpy.context.scene
    scene.frame_set(frame)
    scene.render.filepath, scene.render.image_settings.file_format = str(path), "TARGA_RAW"
    scene.render.image_settings.color_mode = "RGB"
    bpy.ops.render.render(write_still=True)
    return np.fromfile(path, np.uint8, 4 * 60 * 3, offset=18).reshape(4, 60, 3)[2, :, ::-1] / 255


def test_colours_blend_across_the_seam_once_the_pools_have_met(solver, monkeypatch, tmp_path):
    monkeypatch.setitem(solver.run.input_mesh.WANTED, 3, 6000)
    scene, objects = bpy.context.scene, two_puddles()
    materials = [obj.active_material for obj in objects]
    for material, colour in zip(materials, [(1, 0, 0, 1), (0, 0, 1, 1)], strict=True):
        if material.node_tree is None:  # until Blender 5.0
            material.use_nodes = True
        inputs = material.node_tree.nodes["Principled BSDF"].inputs
        inputs["Base Color"].default_value, inputs["Specular IOR Level"].default_value = colour, 0
    with_settings(objects[0], frames=30, light=False)
    bpy.ops.willmore.effect(effect="PUDDLE")
    bpy.ops.willmore.bake()
    for name, data in (("Camera", bpy.data.cameras.new("")), ("Sun", bpy.data.lights.new("", "SUN"))):
        scene.collection.objects.link(added := bpy.data.objects.new(name, data))
        added.location.z, added.rotation_euler.x = 9, 0.1 * (name == "Sun")
    scene.camera, added.data.energy = bpy.data.objects["Camera"], 3
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", 2
    scene.render.engine, scene.render.resolution_x, scene.render.resolution_y = "CYCLES", 60, 4
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.max_bounces = 16, False, 0
    scene.view_settings.view_transform = "Standard"

    first, last = (seen_from_above(frame, tmp_path / "seen.tga") for frame in (1, 30))
    assert np.minimum(first[:, 0], first[:, 2]).max() < 0.05
    blues = last[:, 2] / (last[:, 0] + last[:, 2])
    assert (blues[0] < 0.2, blues[-1] > 0.8, np.abs(np.diff(blues)).max() < 0.12) == (True, True, True)
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "flow.gltf"), export_format="GLTF_SEPARATE", use_selection=True)
    exported = json.loads((tmp_path / "flow.gltf").read_text())["materials"]
    assert [one["pbrMetallicRoughness"]["baseColorFactor"] for one in exported] == [[1, 0, 0, 1], [0, 0, 1, 1]]
    names = [material.name for material in materials]
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    np.testing.assert_allclose(seen_from_above(30, tmp_path / "seen.tga"), last, atol=0.02)
    bpy.ops.willmore.clear()
    trees = [bpy.data.materials[name].node_tree for name in names]
    assert [(len(tree.nodes), len(tree.links)) for tree in trees] == [(2, 1)] * 2
    assert [obj.visible_get() for obj in bpy.data.objects if obj.type == "MESH"] == [True, True]


def pulled():
    obj = balloon(3)
    group(obj, "Top", [11])
    bpy.ops.willmore.add_hook()
    key(obj.willmore.hooks[0].object, "location", {1: 1, 3: 1.2}, 2)


DIRECTED = {
    "puddles": ("PUDDLE", two_puddles),
    "plate": ("MELT", squeezed),
    "hook": ("MELT", pulled),
    "front": ("INFLATE", lambda: with_settings(text("I"), front="DIRECTION", frames=3)),
}


@pytest.mark.parametrize("name", ["puddles", "hook", *slow("plate", "front")])
def test_a_directed_bake_survives_undo_saving_export_and_clear(addon, name, tmp_path):
    effect, scene = DIRECTED[name]
    scene()
    bpy.context.scene.frame_set(1)
    before = users_data()
    bpy.ops.ed.undo_push(message="Before")
    bpy.ops.willmore.effect("EXEC_DEFAULT", True, effect=effect)
    expected = [shown(bpy.context.object, frame) for frame in (3, 2, 1)]
    assert np.abs(expected[0] - expected[2]).max() > 0.02
    bpy.ops.ed.undo()
    assert differences(before, users_data()) == {}
    bpy.ops.ed.redo()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    np.testing.assert_array_equal([shown(bpy.context.object, frame) for frame in (3, 2, 1)], expected)
    assert (bpy.context.object.willmore.version, "has changed" in draw_all(addon)) == (3, False)
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "flow.glb"), use_selection=True)
    bpy.ops.willmore.clear()
    assert differences(before, users_data()) == {}
    bpy.data.batch_remove(list(bpy.data.objects))
    bpy.ops.import_scene.gltf(filepath=str(tmp_path / "flow.glb"))
    imported = next(obj for obj in bpy.data.objects if obj.type == "MESH" and obj.data.shape_keys)
    for frame, positions in zip((3, 2, 1), expected, strict=True):
        assert np.linalg.norm(shown(imported, frame)[::7, None] - positions, axis=2).min(axis=1).max() < 1e-4
