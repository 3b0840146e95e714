"""The bake among the rest of the user's file."""

import os
import subprocess
import sys
from pathlib import Path

import bpy
import numpy as np
import pytest

from ..scenes import egg, inventory, points, select, sheet, shown, with_own_keys

SAVED = Path(__file__).parents[3] / "assets" / "format-1.blend"


def test_clear_restores_a_plain_mesh():
    obj = egg()
    before = inventory(obj)
    bpy.ops.willmore.bake()
    bpy.ops.willmore.clear()
    assert inventory(obj) == before


def test_own_keys_actions_and_drivers_keep_working_and_clear_restores_them():
    plain = egg()
    bpy.ops.willmore.bake()
    obj = with_own_keys(egg())
    obj.modifiers.new("Triangulate", "TRIANGULATE")
    obj.vertex_groups.new(name="Navier")
    before = inventory(obj)
    for _ in range(2):
        bpy.ops.willmore.bake()
    np.testing.assert_allclose(shown(obj, 5), shown(plain, 5) + np.array([0.5, 0, 1]), atol=1e-5)
    bpy.ops.willmore.clear()
    assert inventory(obj) == before


def test_what_the_user_adds_after_a_bake_survives_clear():
    obj = egg()
    bpy.ops.willmore.bake()
    obj.shape_key_add(name="Mine", from_mix=False).keyframe_insert("value", frame=3)
    obj.data.shape_keys.key_blocks["Willmore 002"].name = 'renamed "key" \\ 形'
    bpy.ops.willmore.clear()
    assert obj.data.shape_keys.key_blocks.keys() == ["Basis", "Mine"]
    assert [paths for paths, _ in inventory(obj)["actions"].values()] == [['key_blocks["Mine"].value']]


def test_a_users_key_of_our_name_is_left_alone():
    obj = egg()
    obj.shape_key_add(name="Basis")
    obj.shape_key_add(name="Willmore 001")
    before = inventory(obj)
    bpy.ops.willmore.bake()
    bpy.ops.willmore.clear()
    assert inventory(obj) == before


def test_absolute_keys_are_refused():
    with_own_keys(egg()).data.shape_keys.use_relative = False
    with pytest.raises(RuntimeError, match="absolute"):
        bpy.ops.willmore.bake()


def test_edit_mode_is_read_and_kept():
    obj = egg()
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.transform.translate(value=(4, 0, 0))
    bpy.ops.willmore.bake()
    assert obj.mode == "EDIT"
    bpy.ops.object.mode_set(mode="OBJECT")
    assert shown(obj, 5)[:, 0].mean() == pytest.approx(4, abs=1e-3)
    assert shown(obj, 5)[:, 2].max() < 1.45


def test_objects_that_share_the_mesh_stay_as_they_are():
    obj = egg()
    twin = bpy.data.objects.new("Twin", obj.data)
    bpy.context.collection.objects.link(twin)
    before, rest = inventory(obj), points(obj.data.vertices)
    bpy.ops.willmore.bake()
    assert np.array_equal(shown(twin, 5), rest)
    assert not np.allclose(shown(obj, 5), rest)
    bpy.ops.willmore.clear()
    assert obj.data == twin.data
    assert inventory(obj) == before


@pytest.mark.parametrize("edited", [False, True])
def test_clear_shares_the_mesh_again_after_a_selection_but_not_after_an_edit(edited):
    obj = egg()
    twin = bpy.data.objects.new("Twin", obj.data)
    bpy.ops.willmore.bake()
    select(obj, np.arange(len(obj.data.vertices)) < 40)
    if edited:
        bpy.ops.mesh.faces_shade_smooth()
    bpy.ops.willmore.clear()
    assert (obj.data == twin.data) != edited


@pytest.mark.parametrize("copy_action", [False, True])
def test_clearing_a_duplicate_leaves_the_original_playing(copy_action):
    obj = egg()
    bpy.ops.willmore.bake()
    expected = shown(obj, 5)
    bpy.ops.object.duplicate()
    if not copy_action:
        bpy.context.object.data.shape_keys.animation_data.action = obj.data.shape_keys.animation_data.action
    bpy.ops.willmore.clear()
    assert bpy.context.object.data.shape_keys is None
    assert np.array_equal(shown(obj, 5), expected)
    assert not np.array_equal(shown(obj, 1), expected)


def test_linked_data_is_refused(tmp_path):
    bpy.data.libraries.write(str(tmp_path / "library.blend"), {egg().data}, compress=True)  # wine reads no other
    obj = egg()
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (source, target):
        target.meshes = source.meshes
    obj.data = target.meshes[0]
    with pytest.raises(RuntimeError, match="Make Local"):
        bpy.ops.willmore.bake()


def test_renamed_objects_and_groups_are_followed():
    obj = sheet()
    bpy.ops.willmore.mark(kind="CLAMPED", scope="BOUNDARY")
    bpy.ops.willmore.bake()
    expected = shown(obj, 5)
    obj.name = obj.data.name = obj.vertex_groups[0].name = 'Край "один" \\ 縁'
    bpy.ops.willmore.bake()
    assert np.array_equal(shown(obj, 5), expected)
    obj.vertex_groups.clear()
    with pytest.raises(RuntimeError, match="no vertex group"):
        bpy.ops.willmore.bake()


def test_an_edited_mesh_cannot_continue_but_bakes_again_and_clears():
    obj = egg()
    obj.willmore.show_curvature = True
    bpy.ops.willmore.bake()
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="SELECT")
    bpy.ops.mesh.subdivide()
    bpy.ops.object.mode_set(mode="OBJECT")
    edited = shown(obj, 0), points(obj.data.vertices)
    with pytest.raises(RuntimeError, match="edited"):
        bpy.ops.willmore.continue_bake()
    bpy.ops.willmore.bake()
    bpy.ops.willmore.clear()
    assert np.array_equal(shown(obj, 5), edited[1])


def test_a_bake_is_one_undo_step():
    egg()
    bpy.ops.ed.undo_push(message="Before")
    bpy.ops.willmore.bake("EXEC_DEFAULT", True)
    bpy.ops.ed.undo()
    assert bpy.context.object.data.shape_keys is None
    bpy.ops.ed.redo()
    assert len(bpy.context.object.data.shape_keys.key_blocks) == 6


def test_the_bake_plays_where_the_addon_is_not_installed(tmp_path):
    obj = egg()
    bpy.ops.willmore.bake()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "baked.blend"))
    script = (
        "import bpy, numpy, sys; from tests.addon.scenes import shown;"
        "bpy.ops.wm.open_mainfile(filepath=sys.argv[1] + '/baked.blend');"
        "assert not hasattr(bpy.types.Object, 'willmore');"
        "numpy.save(sys.argv[1] + '/shown', shown(bpy.data.objects[0], 4))"
    )
    bare = os.environ | {"BLENDER_USER_RESOURCES": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script, str(tmp_path)], env=bare, cwd=SAVED.parents[1], check=False)
    assert np.array_equal(np.load(tmp_path / "shown.npy"), shown(obj, 4))


@pytest.mark.parametrize("kind", ["glb", "abc"])
def test_the_animation_survives_export(kind, tmp_path):
    obj, path = egg(), str(tmp_path / f"flow.{kind}")
    bpy.ops.object.shade_smooth()
    bpy.ops.willmore.bake()
    expected = {frame: shown(obj, frame) for frame in (1, 3, 5)}
    if kind == "glb":
        bpy.ops.export_scene.gltf(filepath=path)
    else:
        bpy.ops.wm.alembic_export(filepath=path, start=1, end=5, as_background_job=False)
    bpy.ops.wm.read_homefile(use_empty=True)
    if kind == "glb":
        bpy.ops.import_scene.gltf(filepath=path)
    else:
        bpy.ops.wm.alembic_import(filepath=path, as_background_job=False)
    imported = next(obj for obj in bpy.data.objects if obj.type == "MESH")
    for frame, positions in expected.items():
        assert np.linalg.norm(shown(imported, frame)[:, None] - positions, axis=2).min(axis=1).max() < 1e-4


@pytest.mark.parametrize(("all_actions", "nla_strips"), [(False, False), (True, False), (False, True), (True, True)])
def test_fbx_keeps_the_animation_only_with_all_actions_and_nla_strips_off(all_actions, nla_strips, tmp_path):
    obj, path = egg(), str(tmp_path / "flow.fbx")
    bpy.ops.willmore.bake()
    obj.willmore.length = bpy.context.scene.frame_end = 9
    expected = [shown(obj, frame) for frame in (1, 4, 9)]
    bpy.ops.export_scene.fbx(filepath=path, bake_anim_use_all_actions=all_actions, bake_anim_use_nla_strips=nla_strips)
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.import_scene.fbx(filepath=path, anim_offset=0)
    played = [shown(bpy.data.objects[0], frame) for frame in (1, 4, 9)]
    assert np.allclose(played, expected, atol=1e-4) == (not all_actions and not nla_strips)


def test_a_file_of_format_1_opens_whole():
    bpy.ops.wm.open_mainfile(filepath=str(SAVED))
    obj = bpy.context.view_layer.objects.active = bpy.data.objects["cap-bulging-clamped"]
    settings, bake = obj.willmore, obj.data.willmore_bake
    assert (settings.version, settings.scheme, settings.spontaneous_curvature, settings.frames) == (1, "LINEAR", -4, 4)
    assert (bake.version, bake.stop_reason, len(bake.column("energy"))) == (1, "end_time", 101)
    assert np.ptp(shown(obj, 4)[:, 2]) < np.ptp(shown(obj, 1)[:, 2]) - 0.03
    bpy.ops.willmore.continue_bake()
    assert len(obj.data.shape_keys.key_blocks) == 8
    bpy.ops.willmore.clear()
    assert (obj.data.shape_keys, len(bpy.data.actions), len(obj.data.color_attributes)) == (None, 0, 0)


def test_a_newer_format_is_left_untouched():
    obj = egg()
    bpy.ops.willmore.bake()
    obj.data.willmore_bake.version = 99
    for operator in (bpy.ops.willmore.bake, bpy.ops.willmore.clear):
        with pytest.raises(RuntimeError, match="newer"):
            operator()
    assert len(obj.data.shape_keys.key_blocks) == 6
