"""Live, with a real child process. With no window Blender runs no timers, so the tests call the tick."""

import time
from operator import attrgetter

import bpy
import numpy as np
import pytest

from ..scenes import cube, egg, on_screen, sheet, shown


def settle(addon):
    deadline = time.monotonic() + 120
    bpy.context.view_layer.update()
    while addon.operators.live.tick() and addon.operators.live.is_busy():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def start(addon):
    """The process of the bake that a change has started."""
    bpy.context.view_layer.update()
    for _ in range(2):
        addon.operators.live.tick()
    return addon.operators.live.process


def live(addon, obj):
    bpy.ops.willmore.bake()
    obj.willmore.live = True
    assert start(addon) is None
    return obj


def test_a_change_overtakes_the_running_bake_in_the_same_child_and_keeps_the_frame(addon):
    obj = live(addon, egg())
    before, child = shown(obj, 3), addon.child.background.warm_child()
    obj.willmore.time_step = 1e-8  # for hours
    overtaken = start(addon)
    while not overtaken.progress:
        addon.operators.live.tick()
        time.sleep(0.01)
    assert bpy.ops.willmore.bake.poll()
    obj.willmore.time_step, obj.willmore.spontaneous_curvature = 0.005, -3
    settle(addon)
    assert (overtaken.is_dropped, addon.child.background.warm_child()) == (True, child)
    assert [path.name for path in child.folder.iterdir()] == ["log"]
    drafted = on_screen(obj)[0]
    assert (bpy.context.scene.frame_current, np.allclose(drafted, before, atol=1e-3)) == (3, False)
    bpy.ops.willmore.bake()
    np.testing.assert_allclose(shown(obj, 3), drafted, atol=1e-6)
    assert start(addon) is None


def test_only_what_changes_the_flow_starts_a_bake(addon):
    floor = cube(location=(0, 0, -5))
    obj = live(addon, sheet())
    settings = obj.willmore
    settings.length, settings.reverse, settings.show_curvature, obj.location.x, floor.location.x = 20, True, True, 1, 1
    obj.rotation_euler = 1, 2, 3
    bpy.context.scene.frame_set(2)
    assert start(addon) is None
    things = bpy.data.collections.new("Things")
    things.objects.link(floor)
    changes = [
        lambda: bpy.ops.willmore.mark(kind="CLAMPED", scope="BOUNDARY"),
        lambda: obj.vertex_groups["Clamped"].add([60], 1, "REPLACE"),
        lambda: setattr(obj.scale, "x", 2),
        lambda: setattr(settings, "obstacles", things),
        lambda: setattr(floor.location, "z", -4),
        lambda: floor.modifiers.new("Bevel", "BEVEL"),
    ]
    assert len({(change(), start(addon).job.inputs)[1] for change in changes}) == len(changes)
    settings.live = False
    assert start(addon) is None


def test_a_draft_says_so_and_one_undo_takes_back_the_change_with_all_its_bakes(addon, hasty):
    obj = cube()
    obj.willmore.frames = 2
    bpy.ops.willmore.preset(preset="SMOOTH")
    obj.willmore.refine = True
    live(addon, obj)
    first = obj.data.willmore_bake.history
    bpy.ops.ed.undo_push(message="Live")
    for obj.willmore.detail in (0.1, 0.15):
        settle(addon)
    bpy.ops.ed.undo_push(message="Drag")
    assert (500 < len(obj.data.vertices) < 4000, "live draft" in obj.data.willmore_bake.notes) == (True, True)
    bpy.ops.ed.undo()
    assert (bpy.context.object.data.willmore_bake.history, start(addon)) == (first, None)
    bpy.ops.willmore.clear()
    assert (len(bpy.context.object.data.vertices), len(bpy.data.meshes), start(addon)) == (8, 1, None)


def test_a_refusal_is_shown_until_it_is_cured_and_the_bake_stays(addon):
    obj = live(addon, egg())
    before, faults = shown(obj, 5), addon.operators.base.faults
    obj.willmore.time_step = 0
    settle(addon)
    assert "needs a time_step" in str(faults[obj.session_uid])
    assert (np.array_equal(shown(obj, 5), before), start(addon)) == (True, None)
    obj.willmore.time_step = 0.005
    assert (start(addon), obj.session_uid in faults) == (None, False)


@pytest.mark.parametrize("end", ["object.delete", "willmore.clear", "object.editmode_toggle", "wm.read_homefile"])
def test_a_live_bake_ends_with_its_object_or_its_mode(addon, end):
    live(addon, egg()).willmore.time_step = 1e-8
    process = start(addon)
    attrgetter(end)(bpy.ops)()
    assert (start(addon), process.is_dropped) == (None, True)
