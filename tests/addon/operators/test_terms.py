"""Contact, loads and the area difference, from the settings to the shape that Blender shows."""

import pickle

import bpy
import numpy as np
import pytest
from mathutils.bvhtree import BVHTree

from ..child.test_background import finish
from ..scenes import area_and_volume, cube, from_arrays, points, sheet, shown, text, triangles, with_modifier


def baked(obj, frames=2, **settings):
    """The last shape, in the world."""
    for name, value in settings.items():
        setattr(obj.willmore, name, value)
    obj.willmore.frames, bpy.context.view_layer.objects.active = frames, obj
    bpy.ops.willmore.bake(selected=False)
    return in_world(obj, shown(obj, frames))


def in_world(obj, vertices):
    matrix = np.array(obj.matrix_world)
    return vertices @ matrix[:3, :3].T + matrix[:3, 3]


def terms(addon, obj):
    return addon.reading.job.read_job(obj).keywords["terms"]


def collected(*objects):
    collection = bpy.data.collections.new("Things")
    for obj in objects:
        collection.objects.link(obj)
    return collection


def group(obj, name, vertices):
    obj.vertex_groups.new(name=name).add(list(vertices), 1, "REPLACE")
    return name


def ball(**placement):
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=3, **placement)
    return bpy.context.object


@pytest.fixture
def disc(solver):
    """Clamped, of radius 2 in the world, and upside down. Its first vertex is its middle."""
    vertices, cells = solver.mesh.shapes.disc(10)
    obj = from_arrays(vertices, cells.tolist())
    obj.scale, obj.rotation_euler.x = (2, 2, 2), np.pi
    bpy.ops.willmore.mark(kind="CLAMPED", scope="BOUNDARY")
    return obj


def test_a_clamped_disc_gives_way_to_pressure_along_its_normal(disc):
    assert baked(disc, pressure=0.1)[0, 2] == pytest.approx(-0.1 * 2**4 / 64, rel=0.03)


def test_a_clamped_disc_sags_along_the_scenes_gravity(disc):
    bpy.context.scene.gravity = (0, 0, 3)
    assert baked(disc, gravity=0.1)[0, 2] == pytest.approx(0.1 * 2**4 / 64, rel=0.03)


def test_a_force_lifts_a_clamped_disc_along_the_worlds_axes(disc):
    lifted = baked(disc, force_group=group(disc, "Tip", [0]), force=0.3, force_direction=(0, 0, 5))
    assert lifted[0, 2] == pytest.approx(0.3 * 2**2 / (16 * np.pi), rel=0.05)


def test_the_result_tells_the_pressure_that_holds_a_taut_ball(addon):
    obj = ball()
    baked(obj, tension=3, volume="KEEP")
    _, pressure = addon.drawing.membranes.figures(obj.data.willmore_bake)
    assert pressure.endswith("holds the volume")
    assert float(pressure.split()[1]) == pytest.approx(2 * 3, rel=0.03)


def test_a_finer_copy_bears_the_same_force_and_weight(addon):
    obj = with_modifier(sheet(4), "SUBSURF", subdivision_type="SIMPLE")
    settings = obj.willmore
    settings.scheme, settings.force_group, settings.force, settings.gravity = "ADAPTIVE", group(obj, "Tip", [12]), 3, 2
    settings.counterforce_group, settings.force_direction = group(obj, "Corners", [0, 24]), (1, 0, 0)
    for settings.refine in (False, True):
        vectors = terms(addon, obj)["Forces"]["vectors"]
        assert (len(vectors) > 1000) == settings.refine
        assert vectors.sum(axis=0) == pytest.approx([0, 0, 0])
        assert terms(addon, obj)["Gravity"]["vector"] == pytest.approx([0, 0, -2])
        assert vectors[:, 0].clip(0).sum() == pytest.approx(3)


@pytest.mark.parametrize(
    ("settings", "cure"),
    [
        ({"force": 1}, "Pick a group"),
        ({"force": 1, "force_group": "Empty"}, "Pick a group"),
        ({"force": 1, "force_group": "Gone"}, "no vertex group"),
        ({"force": 1, "force_group": "Tip", "force_direction": (0, 0, 0)}, "no direction"),
        ({"gravity": 1}, "scene has no gravity"),
        ({"pressure": 1}, "Take the adaptive scheme"),
    ],
)
def test_a_load_that_cannot_act_is_refused(settings, cure):
    obj, bpy.context.scene.use_gravity = sheet(4), False
    group(obj, "Tip", [12]), group(obj, "Empty", [])
    with pytest.raises(RuntimeError, match=cure):
        baked(obj, **settings)


def test_linked_rings_cross_only_without_self_collision():
    bpy.ops.willmore.add_example(name="rings", resolution=0.5)
    obj = bpy.context.object
    rings = np.split(triangles(obj), 2)

    def crossings(frame):
        first, second = (BVHTree.FromPolygons(shown(obj, frame).tolist(), ring.tolist()) for ring in rings)
        return len(first.overlap(second))

    baked(obj, 6, end_time=0.015, quality="DRAFT")
    assert [crossings(frame) for frame in range(1, 7)] == [0] * 6
    baked(obj, 6, self_collision=False)
    assert crossings(6) > 0


def test_a_ball_swells_up_to_an_obstacle_as_it_is_seen_also_in_the_background(addon):
    lid = with_modifier(
        cube(location=(5, 0, 4.4), scale=(3, 3, 1)), "DISPLACE", direction="Z", strength=-1, mid_level=0
    )
    obj = ball(location=(5, 0, 1), rotation=(1, 2, 3))
    obj.scale = (1.2, 1.2, -1.2)
    floor = cube(location=(5, 0, -1.4), scale=(3, 3, 1))
    settings = obj.willmore
    settings.obstacles, settings.frames = collected(lid, floor, obj), 2
    settings.pressure, settings.end_time = 5, 0.05
    job = addon.reading.job.read_job(obj)
    assert b"solver_core" not in pickle.dumps(job.task())
    addon.writing.baking.store(job, finish(addon.child.background.Process(job)))
    heights = in_world(obj, shown(obj, 2))[:, 2]
    assert (heights.min(), heights.max()) == pytest.approx((-0.37, 2.37), abs=0.03)
    assert obj.data.willmore_bake.notes == ""


def test_a_curve_meets_the_section_of_an_obstacle():
    box = cube(location=(0, 0, 3), scale=(1.2, 5, 4))
    bpy.ops.mesh.primitive_circle_add(vertices=64, location=(0, 2, 3), rotation=(np.pi / 2, 0, 0))
    grown = baked(bpy.context.object, obstacles=collected(box), margin=0.05, end_time=3)
    assert np.abs(grown[:, 0]).max() == pytest.approx(1.15, abs=0.02)


def test_a_text_is_no_obstacle_to_its_own_mesh_copy(addon, hasty):
    floor, source = cube(location=(0, 0, -2)), text("I")
    things = source.willmore.obstacles = bpy.data.collections.new("Things")
    bpy.context.scene.collection.children.link(things)
    for obj in (floor, source):
        things.objects.link(obj)
    users = things.users
    bpy.ops.willmore.preset(preset="INFLATE")
    assert len(terms(addon, source)["Contact"]["obstacles"]) == 1
    bpy.ops.willmore.bake()
    assert len(things.objects) == 3
    assert len(terms(addon, bpy.context.object)["Contact"]["obstacles"]) == 1
    bpy.ops.willmore.clear()
    assert (source.willmore.obstacles, things.users) == (things, users)


def test_a_curve_is_no_obstacle_to_its_own_mesh_copy(addon):
    bpy.ops.curve.primitive_bezier_circle_add()
    source = bpy.context.object
    source.willmore.obstacles, source.willmore.end_time = collected(cube(size=8), source), 0.01
    bpy.context.view_layer.objects.active = source
    bpy.ops.willmore.bake(selected=False)
    assert bpy.context.object != source
    assert len(terms(addon, bpy.context.object)["Contact"]["obstacles"]) == 1


def test_obstacles_with_no_faces_are_named(hasty):
    bpy.ops.curve.primitive_bezier_circle_add(radius=2)
    things, obj = collected(bpy.context.object, bpy.data.objects.new("Empty", None)), ball()
    baked(obj, obstacles=things)
    assert '"Things" holds no obstacle' in obj.data.willmore_bake.notes


def test_an_effect_sets_self_collision_drops_the_loads_and_keeps_the_obstacles(addon):
    things, obj = collected(cube(location=(0, 0, 5))), ball()
    settings = obj.willmore
    settings.obstacles, settings.margin, settings.pressure, settings.force = things, 0.25, 1, 1
    for preset, collides in (("INFLATE", True), ("MELT", False)):
        bpy.ops.willmore.preset(preset=preset)
        (contact,) = terms(addon, obj).values()
        assert (settings.self_collision, len(contact["obstacles"]), contact["margin"]) == (collides, 1, 0.25)


@pytest.mark.parametrize(
    "name", ["self_collision", "obstacles", "pressure", "tension", "gravity", "force", "area_difference"]
)
def test_a_term_makes_the_settings_too_new_for_the_first_release(name):
    settings = cube().willmore
    setattr(settings, name, collected() if name == "obstacles" else 1)
    assert settings.version == 2
    setattr(settings, name, None if name == "obstacles" else 0)
    assert settings.version == 1


@pytest.mark.parametrize("name", ["rings", "cage", "tether", "pear"])
def test_an_example_with_terms_is_the_solvers_example(name, solver, hasty):
    problem, states = solver.example(name, 0.5), iter([False, False, True])
    flow = problem.evolve(frames=2, on_step=lambda _: next(states))
    bpy.context.scene.cursor.location = (3, 2, 1)
    bpy.ops.willmore.add_example(name=name, resolution=0.5)
    obj = bpy.context.object
    baked(obj)
    assert obj.data.willmore_bake.column("energy") == pytest.approx(flow.history.energy, rel=0.01)
    assert area_and_volume(shown(obj, 2), triangles(obj)) == pytest.approx(
        area_and_volume(flow.positions[-1], problem.cells), rel=0.01
    )


def test_a_problems_terms_come_back_from_its_object(addon, solver):
    cage = solver.example("cage", 0.5)
    (wire,), vectors = cage.settings["terms"][-1].obstacles, np.zeros_like(cage.vertices)
    vectors[:3] = np.outer([2, 1, -3], [1, 2, 2])
    given = [solver.Contact([wire], 0.125), solver.Forces(vectors), solver.Pressure(-2)]
    bpy.context.scene.cursor.location = (3, 2, 1)
    obj = addon.writing.examples.add(bpy.context, "Cage", cage.with_settings(terms=given))
    found = terms(addon, obj)
    np.testing.assert_allclose(found["Forces"]["vectors"], vectors, atol=1e-5)
    np.testing.assert_allclose(found["Contact"]["obstacles"][0][0], wire[0], atol=1e-5)
    assert (found["Contact"]["margin"], found["Pressure"]) == (0.125, {"p": -2})
    assert points(obj.children[0].data.vertices) == pytest.approx(wire[0], abs=1e-6)
