"""The process that bakes in the background."""

import time

import bpy
import numpy as np
import pytest

from ..scenes import cube, egg, shown, text


def finish(process):
    deadline = time.monotonic() + 120
    try:
        while (result := process.poll()) is None and time.monotonic() < deadline:
            time.sleep(0.05)
        return result
    finally:
        process.close()


def test_a_background_bake_equals_a_blocking_one(addon):
    obj = egg()
    bpy.ops.willmore.bake()
    expected = shown(obj, 5)
    bpy.ops.willmore.clear()
    job = addon.reading.job.read_job(obj)
    addon.writing.baking.store(job, finish(addon.child.background.Process(job)))
    np.testing.assert_allclose(shown(obj, 5), expected, atol=1e-6)


def test_a_stopped_bake_gives_its_frames_so_far_unless_the_mesh_changed(addon):
    obj = egg()
    obj.willmore.time_step = 1e-7
    job = addon.reading.job.read_job(obj)
    process = addon.child.background.Process(job)
    process.stop()
    result = finish(process)
    assert (result["stop_reason"], len(result["positions"])) == ("cancelled", 2)
    obj.data.vertices[0].co.x += 0.1
    with pytest.raises(ValueError, match="changed during"):
        addon.writing.baking.store(job, result)
    assert obj.data.shape_keys is None


def test_a_refusal_comes_back_from_the_background(addon):
    obj = egg()
    obj.willmore.time_step = 0
    with pytest.raises(ValueError, match="needs a time_step"):
        finish(addon.child.background.Process(addon.reading.job.read_job(obj)))


def test_a_refusal_from_the_background_keeps_its_vertices_and_its_cure(addon):
    bpy.ops.mesh.primitive_plane_add()
    with pytest.raises(addon.core.Refusal) as refusal:
        finish(addon.child.background.Process(addon.reading.job.read_job(bpy.context.object)))
    assert (refusal.value.vertices.tolist(), refusal.value.too_coarse) == ([0, 1, 2, 3], True)


def test_the_child_starts_despite_another_programs_python(addon, monkeypatch):
    job = addon.reading.job.read_job(egg())
    monkeypatch.setenv("PYTHONHOME", "/another/python")
    monkeypatch.setenv("PYTHONIOENCODING", "no-such-codec")
    assert finish(addon.child.background.Process(job))["stop_reason"] == "end_time"


@pytest.mark.parametrize("add", [lambda: text("I", 0.1), cube])
def test_an_object_that_is_emptied_during_its_bake_gets_none(addon, add, hasty):
    obj = add()
    bpy.ops.willmore.preset(preset="MELT")
    job = addon.reading.job.read_job(obj)
    result = addon.child.worker.run(addon.core.frontend, job.task())
    if obj.type == "FONT":
        obj.data.body = ""
    else:
        obj.data.clear_geometry()
    with pytest.raises(addon.core.Refusal, match="changed during"):
        addon.writing.baking.store(job, result)
    assert (list(bpy.data.objects), len(bpy.data.meshes)) == ([obj], obj.type == "MESH")


@pytest.mark.parametrize("operator", ["bake", "smooth", "fill_holes", "fair"])
def test_running_out_of_memory_is_a_clear_message(addon, solver, operator, monkeypatch):
    obj = egg()
    bpy.ops.object.mode_set(mode="EDIT")
    monkeypatch.setattr(solver.mesh.topology.Topology, "__init__", lambda *_: np.empty(2**58))
    with pytest.raises(RuntimeError, match=r"^Error: There is not enough memory"):
        getattr(bpy.ops.willmore, operator)()
    assert (obj.mode, obj.data.shape_keys) == ("EDIT", None)


def test_the_child_stays_for_the_next_bake_and_ends_with_blender(addon):
    background, obj = addon.child.background, egg()
    finish(background.Process(addon.reading.job.read_job(obj)))
    child = background.warm_child()
    obj.willmore.time_step = 1e-7
    process = background.Process(addon.reading.job.read_job(obj))
    while process.poll() or not process.progress:
        time.sleep(0.02)
    assert background.warm_child() is child
    child._process.stdin.close()  # as a crash does
    assert child._process.wait(60) == 0


def test_the_panel_asks_for_a_child_only_once(addon, monkeypatch):
    background = addon.child.background
    monkeypatch.setattr(background, "_anticipated", False)
    for expected in (True, False):
        background.anticipate()
        assert bpy.app.timers.is_registered(background._warm_up) == expected
        if expected:
            bpy.app.timers.unregister(background._warm_up)
