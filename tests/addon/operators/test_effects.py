"""One press of an effect, on what a new user has at hand."""

from types import SimpleNamespace

import bpy
import numpy as np
import pytest

from ..conftest import ZIP
from ..scenes import (
    area_and_volume,
    area_vectors,
    cube,
    egg,
    from_arrays,
    inventory,
    melt,
    on_screen,
    points,
    shown,
    text,
    with_modifier,
)


def added(primitive, **settings):
    getattr(bpy.ops.mesh, f"primitive_{primitive}_add")(**settings)
    return bpy.context.object


def press(effect):
    bpy.context.object.willmore.frames = 2
    assert bpy.ops.willmore.effect(effect=effect) == {"FINISHED"}
    return bpy.context.object


BODIES = {
    "cube": cube,
    "cylinder": lambda: added("cylinder"),
    "cone": lambda: added("cone"),
    "Suzanne": lambda: added("monkey"),
    "subdivided Suzanne": lambda: with_modifier(added("monkey"), "SUBSURF"),
    "extruded Z": lambda: text("Z", 0.1),
}


@pytest.mark.parametrize("name", BODIES)
def test_melt_leaves_a_ball_on_the_screen(name):
    if ZIP and name not in ("cube", "extruded Z"):
        pytest.skip("the run from the checkout has these, and they are slow")
    BODIES[name]()
    vertices, cells = on_screen(press("MELT"))
    middles, areas = vertices[cells].mean(axis=1), area_vectors(vertices, cells)
    weights = np.linalg.norm(areas, axis=1)
    offsets = middles - np.average(middles, axis=0, weights=weights)
    radii = np.linalg.norm(offsets, axis=1)
    good = (np.abs(radii / np.average(radii, weights=weights) - 1) < 0.05) & ((offsets * areas).sum(axis=1) > 0)
    assert np.average(good, weights=weights) > 0.9


def test_melt_turns_the_torus_into_cliffords_ring_and_is_the_preset_and_a_bake():
    added("torus")
    vertices, _ = on_screen(press("MELT"))
    radii = np.linalg.norm(vertices[:, :2] - vertices[:, :2].mean(axis=0), axis=1)
    assert (radii.max() + radii.min()) / np.ptp(radii) == pytest.approx(2**0.5, rel=0.1)
    scripted = added("torus")
    bpy.ops.willmore.preset(preset="MELT")
    scripted.willmore.frames = 2
    bpy.ops.willmore.bake()
    np.testing.assert_allclose(on_screen(scripted)[0], vertices, atol=1e-5)


def test_inflate_swells_the_cube():
    cube()
    assert area_and_volume(*on_screen(press("INFLATE")))[1] > 1.1 * 8


@pytest.mark.parametrize("body", ["R", "Hi!"])
def test_inflate_makes_pillows_with_the_letters_outline(body):
    text(body)
    obj = press("INFLATE")
    (vertices, cells), flat = on_screen(obj), shown(obj, 1)
    seen_from_above = [np.abs(area_vectors(shape, cells)[:, 2]).sum() / 2 for shape in (vertices, flat)]
    assert seen_from_above[0] == pytest.approx(seen_from_above[1], rel=0.15)
    assert min(vertices[:, 2].max(), -vertices[:, 2].min()) > 0.02
    assert area_and_volume(vertices, cells)[1] > 0.03 * seen_from_above[1]


def test_bud_grows_one_on_top_of_an_unpainted_ball():
    obj = added("ico_sphere", subdivisions=5)
    mesh = obj.data
    vertices, _ = on_screen(press("BUD"))
    assert np.ptp(vertices[:, 2]) > 1.4 * np.ptp(vertices[:, 0])
    assert (obj.data, len(obj.vertex_groups)) == (mesh, 0)


def test_a_bud_takes_its_curvatures_from_the_area(addon):
    obj = cube()
    addon.operators.effects.WILLMORE_OT_effect.prepare(SimpleNamespace(effect="BUD"), obj)
    assert obj.willmore.spontaneous_curvature == pytest.approx(-2 / np.sqrt(24 / (4 * np.pi)))


def test_a_bud_with_no_area_is_refused():
    from_arrays([(0, 0, 0), (1, 1, 1), (2, 2, 2)], [(0, 1, 2)])
    with pytest.raises(RuntimeError, match="has an area"):
        bpy.ops.willmore.effect(effect="BUD")
    assert abs(bpy.context.object.willmore.spontaneous_curvature) < 10


def test_the_cube_melts_before_it_deflates_and_so_becomes_a_level_disc(solver, monkeypatch):
    monkeypatch.setitem(solver.run.input_mesh.WANTED, 3, 1500)
    obj = cube()
    obj.willmore.frames = 5
    bpy.ops.willmore.effect(effect="RED_BLOOD_CELL")
    width, depth, height = np.ptp(on_screen(obj)[0], axis=0)
    assert width == pytest.approx(depth, rel=0.03)
    assert height < 0.4 * width
    assert len(obj.data.shape_keys.key_blocks) == 6
    assert (np.diff(obj.data.willmore_bake.column("time")) >= 0).all()


def test_a_vesicle_of_a_flat_shape_says_what_to_do():
    settings = added("plane").willmore
    with pytest.raises(RuntimeError, match="Press Inflate"):
        press("DUMBBELL")
    assert not settings.refine


def test_the_bud_preset_with_no_paint_and_a_shape_at_rest_say_so(capfd):
    obj = added("ico_sphere", subdivisions=3)
    bpy.ops.willmore.preset(preset="BUD")
    obj.willmore.end_time = 1e-6
    bpy.ops.willmore.bake()
    report = capfd.readouterr().out
    assert all(words in report for words in ("Warning: ", "Nothing is painted", "hardly changed"))


RELEASED = {
    "RELAX": {},
    "SMOOTH": {"detail": 0.6, "volume": "keep"},
    "RED_BLOOD_CELL": {"reduced_volume": 0.62},
    "DUMBBELL": {"reduced_volume": 0.7},
    "STOMATOCYTE": {"reduced_volume": 0.58},
    "BUD": {"spontaneous_curvature": -2 / np.sqrt(22 / np.pi), "area": "keep"},
}


def test_the_released_presets_give_the_released_settings_also_after_an_effect():
    obj = cube()
    obj.scale, settings = (1, 3, 2), obj.willmore
    untouched = settings.keywords()
    for name, expected in RELEASED.items():
        bpy.ops.willmore.preset(preset="INFLATE")
        assert settings.version == 2
        bpy.ops.willmore.preset(preset=name)
        assert settings.keywords() == pytest.approx(untouched | expected)
        assert settings.version == 1
    assert settings.painted_curvature == pytest.approx(-4.5 / np.sqrt(22 / np.pi))


def test_a_preset_takes_the_size_from_before_the_bake():
    obj = egg()
    bpy.ops.willmore.bake()
    bpy.ops.willmore.preset(preset="SMOOTH")
    assert obj.willmore.detail == pytest.approx(0.3)


def test_melt_leaves_earlier_paint_aside_and_bud_takes_it_up_again(addon):
    obj = egg()
    obj.vertex_groups.new(name="Spot").add([0, 1], 1, "REPLACE")
    obj.willmore.paint_group = "Spot"
    for name, dimensions in (("MELT", 0), ("BUD", 1)):
        bpy.ops.willmore.preset(preset=name)
        assert np.ndim(addon.reading.job.read_job(obj).keywords["spontaneous_curvature"]) == dimensions


def test_all_selected_objects_bake_in_one_undo_step_and_a_refused_one_holds_up_none(capfd):
    egg().name = "First"
    egg().name = "Refused"
    bpy.context.object.willmore.time_step = 0
    bpy.ops.object.camera_add()
    egg().name = "Active"
    bpy.ops.object.select_all(action="SELECT")
    egg().select_set(False)
    bpy.context.view_layer.objects.active = bpy.data.objects["Active"]
    for name in ("First", "Refused", "Camera", "Active"):
        bpy.data.objects[name].select_set(True)

    def baked():
        return sorted(obj.name for obj in bpy.data.objects if obj.type == "MESH" and obj.data.shape_keys)

    bpy.ops.ed.undo_push(message="Before")
    bpy.ops.willmore.bake("EXEC_DEFAULT", True)
    assert baked() == ["Active", "First"]
    assert "Warning: Refused: " in capfd.readouterr().out
    bpy.ops.ed.undo()
    assert baked() == []
    bpy.ops.ed.redo()
    bpy.ops.willmore.clear(selected=True)
    assert baked() == []


def test_a_preset_is_scaled_to_each_selected_object():
    small, large = cube(size=1), cube(size=10)
    small.select_set(True)
    bpy.ops.willmore.preset(preset="INFLATE")
    assert large.willmore.detail == pytest.approx(10 * small.willmore.detail)
    assert small.willmore.detail > 0


def bevelled_ring():
    bpy.ops.curve.primitive_bezier_circle_add()
    bpy.context.object.data.bevel_depth = 0.3


def two_metaballs():
    for x in (0, 1):
        bpy.ops.object.metaball_add(radius=1, location=(x, 0, 0))
    bpy.ops.object.select_all(action="SELECT")


@pytest.mark.parametrize(
    "add", [lambda: text("I", 0.1), bevelled_ring, bpy.ops.surface.primitive_nurbs_surface_torus_add, two_metaballs]
)
def test_other_kinds_of_object_flow_as_they_are_seen_and_come_back_with_clear(add, hasty):
    add()
    source, sources = bpy.context.object, list(bpy.data.objects)
    sources[0].rotation_euler.x = 0.5
    bpy.context.view_layer.update()
    seen = points(sources[0].evaluated_get(bpy.context.evaluated_depsgraph_get()).to_mesh().vertices)
    copy = melt()
    assert (copy.type, len(bpy.data.objects)) == ("MESH", len(sources) + 1)
    assert all(obj.hide_render and not obj.visible_get() for obj in sources)
    np.testing.assert_allclose(np.ptp(shown(copy, 1), axis=0), np.ptp(seen, axis=0), atol=1e-5)
    np.testing.assert_allclose(copy.matrix_world, sources[0].matrix_world, atol=1e-6)
    bpy.ops.willmore.clear()
    assert (bpy.context.object, list(bpy.data.objects), len(bpy.data.meshes)) == (source, sources, 0)
    assert all(obj.visible_get() and not obj.hide_render for obj in sources)


def test_a_mesh_copy_that_the_user_has_moved_stays(hasty):
    source = text("I", 0.1)
    copy = melt()
    copy.location.x = 3
    bpy.ops.willmore.clear()
    assert source.visible_get()
    assert (bpy.context.object, copy.data.shape_keys) == (copy, None)


def test_an_empty_text_is_refused_and_leaves_nothing():
    source = text("")
    with pytest.raises(RuntimeError, match="nothing to move"):
        bpy.ops.willmore.effect(effect="MELT")
    assert (list(bpy.data.objects), len(bpy.data.meshes), source.visible_get()) == ([source], 0, True)


def test_untouched_settings_flow_the_users_vertices_and_say_that_modifiers_were_left_out(capfd):
    obj = with_modifier(egg(), "SUBSURF")
    mesh = obj.data
    bpy.ops.willmore.bake()
    assert (obj.data, obj.modifiers[0].show_viewport) == (mesh, True)
    assert "Warning: The bake is complete. The mesh flowed without its modifiers (Subsurf)" in capfd.readouterr().out


def test_subdivide_leaves_the_cage_of_a_subdivision_surface_alone():
    obj = with_modifier(cube(), "SUBSURF", levels=2)
    before = inventory(obj)
    for subdivisions in range(4):
        bpy.ops.willmore.subdivide()
        assert (inventory(obj), obj.willmore.refine, obj.willmore.subdivisions) == (before, True, subdivisions)
    with pytest.raises(RuntimeError, match="at its most"):
        bpy.ops.willmore.subdivide()
