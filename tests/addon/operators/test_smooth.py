"""Smooth, at once and as a bake with soft weights and sharp edges."""

from math import radians

import bpy
import numpy as np
import pytest

from ..scenes import (
    area_and_volume,
    cube,
    egg,
    from_arrays,
    inventory,
    points,
    select,
    shown,
    text,
    triangles,
    with_modifier,
    with_own_keys,
)


def roughened(obj, noise):
    clean = points(obj.data.vertices)
    obj.data.vertices.foreach_set("co", (clean + np.random.default_rng(0).uniform(-noise, noise, clean.shape)).ravel())
    obj.data.update()
    return obj, points(obj.data.vertices)


def rough_ball(**placement):
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=4, **placement)
    return roughened(bpy.context.object, 0.03)


def fine_cube():
    obj = with_modifier(cube(), "SUBSURF", levels=4, subdivision_type="SIMPLE")
    bpy.ops.object.modifier_apply(modifier=obj.modifiers[0].name)
    on_edges = (np.abs(points(obj.data.vertices)) > 0.999).sum(axis=1) > 1
    return obj, on_edges, np.array([on_edges[list(edge.vertices)].all() for edge in obj.data.edges])


def own(obj):
    bpy.ops.object.mode_set(mode="OBJECT")
    return points(obj.data.vertices)


def roughness(vertices):
    return np.linalg.norm(vertices, axis=1).std()


def set_values(obj, name, domain, values):
    kind = "BOOLEAN" if values.dtype == bool else "FLOAT"
    obj.data.attributes.new(name, kind, domain).data.foreach_set("value", values)


def weigh(obj, weights):
    group = obj.vertex_groups.new(name="Fade")
    for index in np.flatnonzero(weights).tolist():
        group.add([index], weights[index], "REPLACE")


def test_noise_goes_and_the_volume_stays_whatever_is_selected_in_object_mode():
    obj, rough = rough_ball()
    obj.data.vertices.foreach_set("select", rough[:, 0] > 0)
    bpy.ops.willmore.smooth()
    assert roughness(own(obj)) < 0.35 * roughness(rough)
    assert area_and_volume(own(obj), triangles(obj))[1] == pytest.approx(
        area_and_volume(rough, triangles(obj))[1], 1e-3
    )
    assert obj.data.shape_keys is None


def test_a_detail_is_a_length_in_the_world(solver):
    obj, rough = rough_ball()
    obj.scale = (2, 3, 1)
    bpy.ops.willmore.smooth(detail=0.5)
    expected = solver.smooth(rough * (2, 3, 1), triangles(obj), detail=0.5)
    np.testing.assert_allclose(own(obj) * (2, 3, 1), expected, atol=1e-5)


@pytest.mark.parametrize("limit", ["selection", "mask", "hidden", "group"])
def test_only_what_is_free_moves(limit):
    obj, rough = rough_ball()
    free = rough[:, 0] > 0
    if limit == "selection":
        select(obj, free)
    elif limit == "group":
        weigh(obj, 1.0 * free)
    else:
        set_values(
            obj, *((".sculpt_mask", "POINT", 1.0 * ~free) if limit == "mask" else (".hide_vert", "POINT", ~free))
        )
        bpy.ops.object.mode_set(mode="SCULPT")
    mode = obj.mode
    bpy.ops.willmore.smooth(vertex_group="Fade" if limit == "group" else "")
    assert obj.mode == mode
    assert np.array_equal(own(obj)[~free], rough[~free])
    assert roughness(own(obj)[rough[:, 0] > 0.3]) < 0.4 * roughness(rough)


def test_half_a_mask_gives_half_the_motion(solver):
    obj, rough = rough_ball()
    set_values(obj, ".sculpt_mask", "POINT", np.full(len(rough), 0.6))
    bpy.ops.object.mode_set(mode="SCULPT")
    bpy.ops.willmore.smooth()
    np.testing.assert_allclose(own(obj) - rough, 0.4 * (solver.smooth(rough, triangles(obj)) - rough), atol=5e-4)


@pytest.mark.parametrize("way", ["sharp_edge", "crease_edge", "angle", "none"])
def test_sharp_edges_stay(way):
    obj, on_edges, edges = fine_cube()
    if way != "angle":
        set_values(
            obj, *(("crease_edge", "EDGE", 0.7 * edges) if way == "crease_edge" else ("sharp_edge", "EDGE", edges))
        )
    roughened(obj, 0.02)
    bpy.ops.willmore.smooth(keep_sharp=way != "none", sharp_angle=radians(40) * (way == "angle"))
    lost = 1 - np.sort(np.abs(own(obj)[on_edges]))[:, 1:].mean()
    assert lost > 0.02 if way == "none" else abs(lost) < 0.003


def test_a_border_is_held_or_smoothed_along_itself():
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=20, y_subdivisions=20)
    obj, rough = roughened(bpy.context.object, 0.02)
    border = np.abs(rough).max(axis=1) > 0.95
    bpy.ops.willmore.smooth()
    assert np.array_equal(own(obj)[border], rough[border])
    bpy.ops.willmore.smooth(border="SMOOTH")
    assert own(obj)[border, 2].std() < 0.7 * rough[border, 2].std()


def test_a_mirrored_half_is_smoothed_across_its_plane_and_a_wire_in_its_own():
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=10, y_subdivisions=20)
    obj = with_modifier(bpy.context.object, "MIRROR")
    rough = points(obj.data.vertices) * (0.5, 1, 0) + (0.5, 0, 0)
    rough[:, 2] = np.random.default_rng(0).uniform(-0.02, 0.02, len(rough))
    obj.data.vertices.foreach_set("co", rough.ravel())
    bpy.ops.willmore.smooth()
    seam = own(obj)[rough[:, 0] == 0][2:-2]
    assert (seam[:, 0] == 0).all()
    assert seam[:, 2].std() < 0.006
    obj.select_set(False)
    angles, radii = np.linspace(0, 2 * np.pi, 100, endpoint=False), 1 + 0.01 * (-1) ** np.arange(100)
    ring = np.column_stack([radii * np.cos(angles), 0 * angles, radii * np.sin(angles)])
    wire = from_arrays(ring, edges=[(k, (k + 1) % 100) for k in range(100)])
    bpy.ops.willmore.smooth()
    assert roughness(own(wire)) < 1e-3


@pytest.mark.parametrize(("mode", "changed"), [("OBJECT", [0, 1, 2]), ("EDIT", [1, 2]), ("SCULPT", [1, 2])])
def test_the_edited_shape_key_is_smoothed_and_those_on_it_follow(mode, changed):
    obj, rough = rough_ball()
    for number in range(3):
        obj.shape_key_add(from_mix=False).data.foreach_set("co", np.add(rough, (number, 0, 0)).ravel())
    keys = obj.data.shape_keys.key_blocks
    keys[2].relative_key, obj.active_shape_key_index = keys[1], 1
    bpy.ops.object.mode_set(mode=mode)
    bpy.ops.willmore.smooth()
    assert np.array_equal(own(obj), points(keys[0].data))
    smooth = [roughness(points(key.data) - (number, 0, 0)) < 0.4 * roughness(rough) for number, key in enumerate(keys)]
    assert np.flatnonzero(smooth).tolist() == changed


def test_each_selected_mesh_is_smoothed_once(solver):
    (first, rough), (second, _), (other, _) = rough_ball(), rough_ball(), rough_ball()
    twin, letter = bpy.data.objects.new("Twin", first.data), text("I")
    bpy.context.collection.objects.link(twin)
    for obj in (first, second, twin, letter):
        obj.select_set(True)
    bpy.context.view_layer.objects.active = first
    bpy.ops.willmore.smooth()
    for obj in (first, second):
        np.testing.assert_allclose(own(obj), solver.smooth(rough, triangles(obj)), atol=1e-6)
    assert np.array_equal(own(other), rough)


def test_the_preparation_serves_other_strengths_but_no_other_mesh(addon, solver):
    obj, rough = rough_ball()

    def prepared(start, **arguments):
        obj.data.vertices.foreach_set("co", start.ravel())
        bpy.ops.willmore.smooth(**arguments)
        np.testing.assert_allclose(own(obj), solver.smooth(start, triangles(obj), **arguments), atol=1e-6)
        return addon.operators.smooth._prepared[obj.session_uid][1]

    assert prepared(rough) is prepared(rough, strength=2) is not prepared(rough * 2)


@pytest.mark.parametrize(
    ("cause", "cure"),
    [("bake", "Apply or Clear"), ("group", "Pick another"), ("lock", "Unlock"), ("multires", "Sculpt level")],
)
def test_a_refusal_changes_nothing(cause, cure):
    obj, rough = roughened(egg(), 0.01)
    if cause == "bake":
        bpy.ops.willmore.bake()
    elif cause == "lock":
        obj.shape_key_add().lock_shape = True
    elif cause == "multires":
        bpy.ops.object.multires_subdivide(modifier=with_modifier(obj, "MULTIRES").modifiers[0].name)
        bpy.ops.object.mode_set(mode="SCULPT")
    with pytest.raises(RuntimeError, match=cure):
        bpy.ops.willmore.smooth(vertex_group="Missing" * (cause == "group"))
    assert np.array_equal(own(obj), rough)


@pytest.mark.parametrize("mode", ["OBJECT", "EDIT", "SCULPT"])
@pytest.mark.parametrize("name", ["smooth", "fill_holes"])
def test_undo_and_redo(name, mode):
    def after(*steps):
        bpy.ops.wm.read_homefile(use_empty=True)
        bpy.ops.mesh.primitive_monkey_add()
        with_own_keys(bpy.context.object).active_shape_key_index = 0
        bpy.ops.ed.undo_push(message="Start")
        bpy.ops.object.mode_set("EXEC_DEFAULT", True, mode=mode)
        for step in steps:
            getattr(bpy.ops.willmore, name)("EXEC_DEFAULT", True) if step == "press" else getattr(bpy.ops.ed, step)()
        assert bpy.context.object.mode == mode
        return own(bpy.context.object).tobytes(), inventory(bpy.context.object)["keys"]

    before, pressed = after(), after("press")
    assert before != pressed
    assert after("press", "undo") == before
    assert after("press", "undo", "redo") == pressed


def test_a_bake_fades_by_weight_only_if_asked():
    obj = egg()
    rest = points(obj.data.vertices)
    weigh(obj, (0.4 + rest[:, 2]).clip(0, 1))
    faint = (rest[:, 2] > -0.3) & (rest[:, 2] < 0.05)
    obj.willmore.region_group, obj.willmore.scheme = "Fade", "ADAPTIVE"
    for soft in (False, True):
        obj.willmore.soft_region = soft
        bpy.ops.willmore.bake()
        moved = np.linalg.norm(shown(obj, 5) - rest, axis=1)
        assert (obj.willmore.version, moved[faint].all(), moved[faint].any()) == (1 + soft, soft, soft)
        assert not moved[rest[:, 2] < -0.4].any()


@pytest.mark.parametrize("setting", ["keep_sharp", "sharp_angle", "none"])
def test_a_bake_keeps_sharp_edges_only_if_asked(setting):
    obj, on_edges, edges = fine_cube()
    set_values(obj, "sharp_edge", "EDGE", edges & (setting != "sharp_angle"))
    rest, settings = points(obj.data.vertices), obj.willmore
    settings.detail, settings.frames, settings.spontaneous_curvature = 0.3, 2, -1
    settings.keep_sharp, settings.sharp_angle = setting == "keep_sharp", radians(40) * (setting == "sharp_angle")
    bpy.ops.willmore.bake()
    kept = np.array_equal(shown(obj, 2)[on_edges], rest[on_edges])
    assert (kept, settings.version) == ((False, 1) if setting == "none" else (True, 2))


@pytest.mark.parametrize(("value", "pinned", "said"), [(0, False, False), (1, False, True), (0, True, True)])
def test_smoothing_the_basis_says_if_another_shape_key_is_shown(value, pinned, said, capfd):
    bpy.ops.mesh.primitive_ico_sphere_add()
    obj = bpy.context.object
    obj.shape_key_add(name="Basis")
    obj.shape_key_add(name="Smile").value = value
    obj.active_shape_key_index, obj.show_only_shape_key = 1, pinned
    bpy.ops.willmore.smooth()
    assert ('shape key "Basis", but you also see "Smile"' in capfd.readouterr().out) == said
