"""The Free mark, phases, the Gaussian modulus, line tension and stickiness."""

import bpy
import numpy as np
import pytest

from ..scenes import cube, from_arrays, on_screen, points, select, text, with_modifier
from .test_undo import enter, press


def keywords(addon, obj):
    """As the solver gets them."""
    job = addon.reading.job.read_job(obj)
    mesh = job.placement.vertices, job.placement.cells
    return addon.child.worker._unpacked(addon.core.frontend, *mesh, job.keywords) | {"mesh": mesh}


def grid(cuts=6):
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=cuts, y_subdivisions=cuts)
    obj = bpy.context.object
    obj.willmore.frames, obj.willmore.quality = 2, "DRAFT"
    return obj


def painted(obj, inside):
    for name in ("Lipid", "Raft"):
        obj.data.materials.append(bpy.data.materials.new(name))
    for face in obj.data.polygons:
        face.material_index = int(inside(face.center))
    obj.active_material_index = 1
    bpy.ops.willmore.add_phase()
    return obj


def select_faces(obj, inside):
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_mode(type="FACE")
    bpy.ops.mesh.select_all(action="DESELECT")
    bpy.ops.object.mode_set(mode="OBJECT")
    obj.data.polygons.foreach_set("select", [inside(face.center) for face in obj.data.polygons])
    bpy.ops.object.mode_set(mode="EDIT")


def centres(found, number):
    vertices, cells = found["mesh"]
    return vertices[cells[found["phases"][number].cell_indices]].mean(axis=1)


@pytest.mark.parametrize("refine", [False, True])
def test_a_sheet_that_is_clamped_at_one_side_curls_at_its_free_ones(refine, hasty):
    obj = grid()
    rest, settings = points(obj.data.vertices), obj.willmore
    bpy.ops.willmore.mark(kind="FREE", scope="BOUNDARY")
    select(obj, rest[:, 0] < -0.9)
    bpy.ops.willmore.mark(kind="CLAMPED", scope="SELECTION")
    bpy.ops.object.mode_set(mode="OBJECT")
    settings.spontaneous_curvature, settings.area, settings.refine, settings.solid = -1, "KEEP", refine, True
    for operator in (bpy.ops.willmore.bake, bpy.ops.willmore.continue_bake):
        operator()
        start, end = points(obj.data.vertices), on_screen(obj)[0]
        assert np.abs(end - start)[start[:, 0] < -0.999].max() < 1e-6
        assert np.abs(end - start)[start[:, 0] > 0.999, 2].min() > 1e-5
    assert (settings.version, settings.gaussian_modulus) == (3, pytest.approx(-0.7))


def test_only_a_rim_is_marked_free_and_a_group_of_that_name_is_no_mark(addon):
    obj = grid(2)
    obj.vertex_groups.new(name="Free").add(range(9), 1, "REPLACE")
    assert (len(keywords(addon, obj)["free"]), obj.willmore.version) == (0, 2)
    select(obj, np.arange(9) == 4)
    with pytest.raises(RuntimeError, match="Only a rim can be free"):
        bpy.ops.willmore.mark(kind="FREE")
    bpy.ops.mesh.select_all(action="SELECT")
    obj.willmore.gaussian_modulus = 0
    bpy.ops.willmore.mark(kind="FREE")
    assert (list(keywords(addon, obj)["free"]), obj.willmore.free_group) == ([0, 1, 2, 3, 5, 6, 7, 8], "Free.001")
    bpy.ops.willmore.mark(kind="NONE")
    assert (len(keywords(addon, obj)["free"]), obj.willmore.gaussian_modulus) == (0, 0)


def test_a_materials_faces_are_a_phase_through_modifiers_and_a_change_of_slots(addon):
    obj = painted(grid(), lambda centre: centre.y > 0)
    obj.data.transform(np.array([[1, 0, 0, 1], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1.0]]).T)
    phase, obj.willmore.line_tension, obj.willmore.gaussian_modulus = obj.willmore.phases[0], 2, -0.5
    phase.rigidity, phase.use_curvature, phase.spontaneous_curvature, phase.gaussian_modulus = 3, True, -4, -1
    bpy.ops.object.material_slot_move(direction="UP")
    with_modifier(obj, "MIRROR")
    for obj.willmore.refine in (False, True):
        found = keywords(addon, obj)
        assert centres(found, 0)[:, 1].min() > 0 and 2 * len(centres(found, 0)) == len(found["mesh"][1]) >= 144
    (made,) = found["phases"]
    assert (made.rigidity, made.spontaneous_curvature, made.gaussian_modulus) == (3, -4, None)
    assert (found["gaussian_modulus"], found["terms"][0].gamma, obj.willmore.version) == (-0.5, 2, 3)
    with pytest.raises(RuntimeError, match="a phase already"):
        bpy.ops.willmore.add_phase()


def test_selected_faces_are_a_phase_and_leave_the_one_that_they_were_in(addon):
    obj = grid()
    for inside in (lambda centre: centre.x > 0, lambda centre: centre.y > 0):
        select_faces(obj, inside)
        bpy.ops.willmore.add_phase()
    for mode in ("EDIT", "OBJECT"):
        bpy.ops.object.mode_set(mode=mode)
        assert [len(addon.drawing.overlay.phase_triangles(obj, one)) for one in obj.willmore.phases] == [54, 108]
    assert (centres(keywords(addon, obj), 0)[:, :2] * [1, -1]).min() > 0
    select_faces(obj, lambda centre: centre.x < 0)
    bpy.ops.willmore.assign_phase(index=0)
    assert [len(one.cell_indices) for one in keywords(addon, obj)["phases"]] == [36, 18]
    bpy.ops.willmore.remove_phase(index=0)
    assert centres(keywords(addon, obj), 0)[:, :2].min() > 0


def test_adding_a_phase_in_edit_mode_is_one_undo_step():
    select_faces(grid(), lambda centre: centre.x > 0)
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.ed.undo_push(message="Start")
    enter("EDIT")
    press(bpy.ops.willmore.add_phase)
    for step, count in ((bpy.ops.ed.undo, 0), (bpy.ops.ed.redo, 1)):
        step()
        obj = bpy.context.object
        assert len(obj.willmore.phases) == obj.data.attributes.keys().count("Phase") == count


def test_a_phase_with_no_faces_is_refused_and_a_line_tension_with_no_line_is_off(addon):
    obj = grid()
    obj.willmore.line_tension = 1
    assert keywords(addon, obj)["terms"] == []
    with pytest.raises(RuntimeError, match="no material"):
        bpy.ops.willmore.add_phase()
    painted(obj, lambda _: False)
    with pytest.raises(RuntimeError, match='Assign "Raft" to some'):
        bpy.ops.willmore.bake()


def test_a_stand_in_takes_the_phases_along(addon):
    source, other = text("I").willmore, painted(grid(), lambda centre: centre.x > 0).willmore
    other.phases[0].rigidity = 4
    for _ in range(2):
        other.copy_to(source)
    assert [(one.material.name, one.material.users, one.rigidity) for one in source.phases] == [("Raft", 3, 4)]


def test_live_sees_a_change_of_a_phase(addon):
    obj = painted(grid(), lambda centre: centre.x > 0)
    digests = {addon.reading.inputs.digest(obj)}
    obj.willmore.phases[0].rigidity = 2
    digests.add(addon.reading.inputs.digest(obj))
    obj.data.polygons[0].material_index = 1
    assert len(digests | {addon.reading.inputs.digest(obj)}) == 3


def test_a_stiff_half_has_the_energy_of_the_shape_equations():
    bpy.ops.mesh.primitive_uv_sphere_add()
    obj = painted(bpy.context.object, lambda centre: centre.z > 0)
    settings = obj.willmore
    settings.phases[0].rigidity, settings.line_tension, settings.quality = 3, 2, "DRAFT"
    settings.area, settings.area_target = "TARGET", 4 * np.pi
    bpy.ops.willmore.equilibrium(modes=1)
    assert obj.data.willmore_bake.last("energy") == pytest.approx(59.874, rel=0.005)


def test_each_obstacle_has_its_own_stickiness_at_any_size(addon, solver):
    walls = bpy.data.collections.new("Walls")
    for height, stickiness in ((-4, 8), (4, 0), (9, 2)):
        walls.objects.link(wall := cube(location=(0, 0, height)))
        wall.willmore.stickiness = stickiness
    vertices, cells = solver.mesh.shapes.sphere(2)
    obj = from_arrays(vertices, cells.tolist())
    obj.scale, obj.willmore.obstacles, obj.willmore.self_stickiness = (2, 2, 2), walls, 2
    contact, *adhesions = keywords(addon, obj)["terms"]
    found = [(one.strength, one.obstacles[0][0][:, 2].mean(), one.between_parts) for one in adhesions]
    assert np.allclose(found, [(2 / 4, 9, True), (8 / 4, -4, False)], rtol=0.03)
    assert (len(contact.obstacles), obj.willmore.version) == (3, 3)


@pytest.mark.parametrize("volume", ["FREE", "KEEP"])
def test_a_ball_on_a_sticky_floor_becomes_a_dome_and_spreads_no_further(volume, solver):
    floor = cube(location=(0, 0, -4.02), scale=(3, 3, 3))
    vertices, cells = solver.mesh.shapes.sphere(2)
    settings = from_arrays(vertices, cells.tolist()).willmore
    settings.obstacles, floor.willmore.stickiness = bpy.data.collections.new("Floor"), 16
    settings.obstacles.objects.link(floor)
    settings.quality, settings.frames, settings.volume = "DRAFT", 2, volume
    bpy.ops.willmore.bake(selected=False)
    width, _, height = np.ptp(on_screen(bpy.context.object)[0], axis=0)
    assert (bpy.context.object.data.willmore_bake.stop_reason, 2.05 < width < 2.6, height < 1.8) == (
        "steady",
        True,
        True,
    )


@pytest.mark.parametrize("name", ["two-phase", "budding-domain", "closing-disc", "wrapped-bead", "leaf"])
def test_an_example_from_the_menu_starts_as_the_solvers_does(name, addon, solver):
    problem = solver.example(name, 0.5)
    bpy.ops.willmore.add_example(name=name, resolution=0.5)
    found = keywords(addon, bpy.context.object)
    ours = next(solver.steps(*found.pop("mesh"), **found | {"remesh": False}))
    theirs = next(solver.steps(problem.vertices, problem.cells, **problem.settings, remesh=False))
    assert ours.energy == pytest.approx(theirs.energy, rel=1e-4)
    for mark in ("free", "clamped"):
        assert set(found[mark]) == set(problem.settings.get(mark, ()))
