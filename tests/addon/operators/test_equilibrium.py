"""Find Equilibrium: the shape, its stability, and its modes as shape keys."""

from math import pi

import bpy
import numpy as np
import pytest

from ..child.test_background import finish
from ..scenes import from_arrays, inventory, on_screen, points, with_modifier, with_own_keys
from .test_undo import differences, press, users_data

EDGES = [(at, at + 1) for at in range(40)]


def beam(bumps=2):
    """Pinned at both ends, and longer than its span."""
    along = np.linspace(0, 1, 41)
    obj = from_arrays(np.column_stack([along, 0.1 * np.sin(bumps * pi * along), 0 * along]), edges=EDGES)
    obj.willmore.area, obj.willmore.quality = "KEEP", "DRAFT"
    return obj


def key_names(obj):
    return obj.data.shape_keys.key_blocks.keys()


def test_a_saddle_is_named_and_its_first_mode_leads_the_way_that_the_search_then_goes(addon):
    obj = beam()
    bpy.ops.willmore.equilibrium(stable=False, modes=2)
    bake, saddle = obj.data.willmore_bake, on_screen(obj)[0]
    first, second = bake.rates.values()
    assert (bake.stop_reason, first < 0 < second, abs(saddle[20, 1]) < 1e-3) == ("unstable", True, True)
    obj.data.shape_keys.key_blocks["Willmore Mode 1"].value = -1
    shift = on_screen(obj)[0] - saddle
    assert np.linalg.norm(shift, axis=1).max() == pytest.approx(0.1, rel=1e-3)
    assert shift[:, 1] == pytest.approx(shift[::-1, 1], abs=1e-3)  # even, where the saddle is odd
    assert (abs(shift[20, 1]) > 0.05, np.abs(shift[[0, -1]]).max() < 1e-6) == (True, True)
    energy = bake.last("energy")
    bpy.ops.willmore.equilibrium(modes=1)
    assert key_names(obj) == ["Basis", "Willmore 001", "Willmore 002", "Willmore 003", "Willmore Mode 1"]
    assert (bake.stop_reason, bake.last("energy")) == ("stable", pytest.approx(energy / 4, rel=0.01))
    assert abs(on_screen(obj)[0][20, 1]) > 0.15


def test_a_mirrored_half_of_a_sphere_is_solved_whole_in_the_worlds_units():
    bpy.ops.mesh.primitive_uv_sphere_add(segments=16, ring_count=8)
    whole = bpy.context.object
    vertices = points(whole.data.vertices)
    faces = [face.vertices[:] for face in whole.data.polygons if face.center.z > 0]
    bpy.data.objects.remove(whole)
    obj = with_modifier(from_arrays(vertices, faces), "MIRROR", use_axis=(False, False, True))
    obj.scale, obj.willmore.quality = (2, 2, 2), "DRAFT"
    obj.willmore.spontaneous_curvature = -1
    before = inventory(obj)
    bpy.ops.willmore.equilibrium(modes=6)
    for key in obj.data.shape_keys.key_blocks[-6:]:  # some of which are odd in z
        assert np.linalg.norm(points(key.data) - points(obj.data.vertices), axis=1).max() == pytest.approx(0.2, rel=0.1)
    assert obj.data.willmore_bake.last("area") == pytest.approx(16 * pi, rel=0.01)
    bpy.ops.willmore.clear()
    assert (inventory(obj), obj.modifiers[0].show_viewport) == (before, True)


@pytest.mark.parametrize("then", ["clear", "bake", "continue_bake"])
def test_the_modes_go_with_their_equilibrium_and_the_users_keys_stay(then, hasty):
    obj = with_own_keys(beam(1))
    obj.willmore.frames, before = 2, inventory(obj)
    bpy.ops.willmore.equilibrium(modes=2)
    obj.data.shape_keys.key_blocks["Willmore Mode 2"].keyframe_insert("value")
    getattr(bpy.ops.willmore, then)()
    assert not [name for name in key_names(obj) if "Mode" in name]
    bpy.ops.willmore.clear()
    assert inventory(obj) == before


def test_apply_keeps_the_modes_as_the_users_own():
    obj = beam(1)
    bpy.ops.willmore.equilibrium(modes=1)
    obj.data.shape_keys.key_blocks["Willmore Mode 1"].value = 0.5
    seen = on_screen(obj)[0]
    bpy.ops.willmore.apply_frame()
    np.testing.assert_allclose(on_screen(obj)[0], seen, atol=1e-6)
    bpy.ops.willmore.equilibrium(modes=1)
    bpy.ops.willmore.clear()
    assert key_names(obj) == ["Basis", "Willmore Mode 1"]


def test_it_is_one_undo_step():
    beam()
    bpy.ops.ed.undo_push(message="Start")
    before = users_data()
    assert press(bpy.ops.willmore.equilibrium, modes=1)
    after = users_data()
    bpy.ops.ed.undo()
    assert differences(before, after) and not differences(users_data(), before)
    bpy.ops.ed.redo()
    assert not differences(users_data(), after)


def test_the_child_process_finds_it_too(addon):
    obj = beam()
    job = addon.reading.job.equilibrium_job(obj, stable=False, modes=1)
    addon.writing.baking.store(job, finish(addon.child.background.Process(job)))
    assert (obj.data.willmore_bake.stop_reason, key_names(obj)[-1]) == ("unstable", "Willmore Mode 1")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pressure": 100, "area": "FREE"}, "No equilibrium"),
        ({"inflate": 1}, "Inflate shapes a flow"),
        ({"puddle": True}, "Puddle"),
    ],
)
def test_a_refusal_changes_nothing(settings, message):
    obj = beam()
    for name, value in settings.items():
        setattr(obj.willmore, name, value)
    before = inventory(obj)
    with pytest.raises(RuntimeError, match=message):
        bpy.ops.willmore.equilibrium()
    assert inventory(obj) == before
