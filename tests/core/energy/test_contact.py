"""Contact, judged in every frame by Blender's BVHTree."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks import contact_cases as cases
from solver_core import Contact, Gravity, InputError, Pressure, Tension, evolve, example, preset
from solver_core.embedding.uncrossing import TANGLED
from solver_core.mesh import shapes
from solver_core.mesh.geometry import Surface
from solver_core.mesh.mesh_map import MeshMap
from solver_core.mesh.topology import Topology
from solver_core.run.preparation import Prepared
from solver_core.run.settings import Settings

from ...shared_meshes import shared_mesh
from ...slow import slow
from ..meshes import cube, egg

pytest.importorskip("bpy")

FLOOR = np.array([[-50, -50, -1.2], [50, -50, -1.2], [50, 50, -1.2], [-50, 50, -1.2]]), np.array([[0, 1, 2], [0, 2, 3]])


def turned(mesh, size):
    return size * (mesh[0] @ Rotation.from_rotvec([0.4, 1.1, -0.7]).as_matrix() + 3), mesh[1]


LINKS = {
    "coarse rings": (turned(cases.rings(20, 7), 100), {}),
    "oblate": (turned(cases.oblate(3), 5), {"reduced_volume": 0.4}),
    "coarse trefoil": (turned(cases.trefoil(60, 7), 0.1), {}),
    "rings": (cases.rings(), {}),
    "fine rings": (turned(cases.rings(120, 36), 0.01), {}),
    "thin rings": (turned(cases.rings(64, 8, 0.08), 1), {}),
    "rings as a draft": (cases.rings(), {"resolution": 0.5}),
    "rings on their own mesh": (cases.rings(), {"remesh": False}),
    "borromean rings": (cases.borromean_rings(), {}),
    "coarse borromean rings": (turned(cases.borromean_rings(28, 6), 30), {}),
    "trefoil": (cases.trefoil(), {}),
    "fine oblate": (cases.oblate(), {"reduced_volume": 0.4}),
}


def rests_apart(flow, obstacles=()):
    assert (flow.stop_reason, flow.warnings) == ("steady", ())
    assert not any(cases.crossings(flow.positions, flow.cells, obstacles))


def curve_crossings(points, cells):
    starts, ends = (points[column] @ [1, 1j] for column in cells.T)
    sides = [np.imag((tips[:, None] - starts) * np.conj(ends - starts)) for tips in (starts, ends)]
    straddles = sides[0] * sides[1] < -1e-20
    return (straddles & straddles.T).sum()


@pytest.mark.parametrize("name", [*list(LINKS)[:2], *slow(*list(LINKS)[2:])])
def test_what_would_pass_through_itself_rests_with_no_crossing(name):
    mesh, settings = LINKS[name]
    rests_apart(evolve(*mesh, terms=[Contact()], **settings))


@pytest.mark.parametrize("name", ["oblate", *slow("rings", "borromean rings", "trefoil")])
def test_without_contact_it_does_pass_through(name):
    mesh, settings = LINKS[name]
    flow = evolve(*mesh, frames=12, **settings)
    assert any(cases.crossings(flow.positions, flow.cells))


@pytest.mark.parametrize("resolution", [0.5, *slow(1.0)])
def test_a_balloon_bulges_between_the_bars_of_its_cage(resolution):
    cage = example("cage", resolution)
    flow = cage.evolve()
    rests_apart(flow, cage.settings["terms"][-1].obstacles)
    radii, under_a_bar = np.linalg.norm(flow.positions[-1], axis=1), np.abs(flow.positions[-1]).min(axis=1) < 0.02
    assert radii[under_a_bar].max() < 1.18 < 1.3 < radii.max()


@pytest.mark.slow
def test_the_linked_rings_of_the_example_rest():
    rests_apart(example("rings").evolve())


def test_a_box_holds_a_pressure_from_inside():
    box = 1.1 * cube()[0], cube()[1]
    flow = evolve(*shapes.sphere(3), terms=[Pressure(30), Contact([box])])
    rests_apart(flow, [box])
    assert 0.8 * 2.2**3 < flow.history.volume[-1] < 2.2**3
    assert len(flow.history) < 40


def test_a_taut_skin_wraps_the_corners_of_a_box():
    box = 0.33 * cube()[0], cube()[1]
    flow = evolve(*shapes.sphere(3), terms=[Tension(20), Contact([box])])
    rests_apart(flow, [box])
    assert np.abs(flow.positions[-1]).max() < 0.33 * np.sqrt(3)
    assert len(flow.history) < 60


@pytest.mark.parametrize(("margin", "turn"), [(0.05, 1), (0.15, -1)])
def test_a_ball_comes_to_lie_a_margin_over_either_side_of_a_floor(margin, turn):
    floor = FLOOR[0], FLOOR[1][:, ::turn]
    flow = evolve(*shapes.sphere(3), area="keep", terms=[Gravity([0, 0, -2]), Contact([floor], margin)])
    rests_apart(flow, [floor])
    assert 0.6 * margin < flow.positions[-1, :, 2].min() + 1.2 < 1.1 * margin
    falls = -np.diff(flow.history.energy)[~flow.history.remeshed[1:]]
    assert len(falls) > 5
    assert falls.min() > -1e-4  # which sliding may add, at rest


def test_a_timed_run_keeps_a_painted_sheet_with_a_held_rim_under_a_ceiling():
    vertices, cells = shapes.disc(8)
    ceiling, paint = (FLOOR[0] + [0, 0, 1.4], FLOOR[1]), -1.0 * (vertices[:, 0] > 0)
    terms = [Pressure(20), Contact([ceiling])]
    flow = evolve(vertices, cells, end_time=0.03, resolution=0.5, spontaneous_curvature=paint, terms=terms)
    assert flow.stop_reason == "end_time"
    assert 0.17 < flow.positions[..., 2].max() < 0.2
    assert (flow.positions[:, -48:] == vertices[-48:]).all()


def test_a_curve_stays_inside_another():
    outer, inner = shapes.circle(60), (0.5 * shapes.circle(40)[0] + [0.3, 0], shapes.circle(40)[1])
    vertices, cells = shapes.joined(outer, inner)
    settings = {"spontaneous_curvature": np.repeat([-2.0, -1.0], [60, 40]), "end_time": 1.0}
    plain, flow = (evolve(vertices, cells, terms=terms, **settings) for terms in ([], [Contact()]))
    radii = [[sphere.std(axis=0).mean() for sphere in np.split(run.positions[-1], [60])] for run in (plain, flow)]
    assert radii[0][0] < radii[0][1]
    assert 0.9 * radii[1][0] < radii[1][1] < radii[1][0]
    assert not any(curve_crossings(frame, cells) for frame in flow.positions)


def test_a_deflated_curve_does_not_cross_itself():
    vertices, cells = shapes.circle(100)
    plain, flow = (evolve(vertices * [2, 1], cells, reduced_volume=0.15, terms=terms) for terms in ([], [Contact()]))
    assert flow.stop_reason == "steady"
    assert curve_crossings(plain.positions[-1], cells)
    assert not any(curve_crossings(frame, cells) for frame in flow.positions)


def test_a_curve_fills_a_square():
    square = 1.2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]), shapes.circle(4)[1]
    flow = evolve(*shapes.circle(80), terms=[Pressure(20), Contact([square])])
    assert flow.stop_reason == "steady"
    assert np.abs(flow.positions).max() < 1.2
    assert flow.history.volume[-1] > 0.9 * 2.4**2


def test_contact_changes_nothing_where_nothing_touches():
    plain, flow = (
        evolve(*egg(3), spontaneous_curvature=-2, terms=terms) for terms in ([], [Contact([(2 * FLOOR[0], FLOOR[1])])])
    )
    assert flow.warnings == ()
    assert flow.history.energy[-1] == pytest.approx(plain.history.energy[-1], abs=1e-3)
    assert flow.history.area[-1] == pytest.approx(plain.history.area[-1], rel=1e-3)


def test_a_shape_that_winds_twice_around_its_centre_is_seen_to_cross():
    angles = 4 * np.pi * np.arange(81) / 81
    vertices = (1 + 0.2 * np.cos(angles[:, None] / 2)) * np.column_stack([np.cos(angles), -np.sin(angles)])
    flow = evolve(vertices, shapes.circle(81)[1], end_time=1e-4, terms=[Contact()])
    assert TANGLED.text in flow.warnings and flow.poor


@pytest.mark.parametrize("obstacle", [False, True])
def test_what_crosses_at_the_start_is_left_alone_and_reported(obstacle):
    vertices, cells = egg()
    other = vertices + np.array([0.9, 0, 0]), cells
    mesh, obstacles = ((vertices, cells), [other]) if obstacle else (shapes.joined((vertices, cells), other), [])
    settings = {"end_time": 0.02, "remesh": False}
    plain, flow = (evolve(*mesh, terms=terms, **settings) for terms in ([], [Contact(obstacles)]))
    assert flow.warnings == (TANGLED.text,)
    np.testing.assert_allclose(flow.positions[-1], plain.positions[-1], atol=1e-3)


def test_short_steps_keep_the_margin_at_any_scale():
    def flow(size):
        terms = [Gravity([0, 0, -10 / size**3]), Contact([(size * FLOOR[0], FLOOR[1])], 0.1 * size)]
        vertices, cells = shapes.sphere(2)
        settings = {"end_time": 0.02 * size**4, "remesh": False, "frames": 2}
        return evolve(size * vertices, cells, terms=terms, **settings).positions[-1] / size

    small = flow(1 / 64)
    assert small[:, 2].min() == pytest.approx(-1.12, abs=0.03)
    np.testing.assert_allclose(small, flow(64), atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("effect", ["inflate", "melt"])
@pytest.mark.parametrize("name", ["bunny.obj", "koala_low_resolution.obj"])
def test_effects_on_real_meshes_do_not_cross(effect, name):
    mesh = shared_mesh(name)
    flow = mesh.evolve(**preset(effect, mesh.vertices, mesh.cells) | {"terms": [Contact()]})
    assert not any(cases.crossings(flow.positions, flow.cells))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"margin": 0}, "above zero"),
        ({"margin": np.nan}, "above zero"),
        ({"margin": 50}, "more than the mesh's radius"),
        ({"obstacles": FLOOR}, "list of meshes"),
        ({"obstacles": [FLOOR, shapes.circle(8)]}, "Obstacle 2: .* 2 coordinates"),
        ({"obstacles": [(FLOOR[0], FLOOR[1] + 9)]}, "Obstacle 1: .* out of range"),
        ({"obstacles": [(FLOOR[0] * np.nan, FLOOR[1])]}, "Obstacle 1: NaN"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        evolve(*egg(), terms=[Contact(**arguments)])


@pytest.mark.parametrize("mesh", [shapes.sphere(2), cube(2)], ids=["ball", "cube"])
def test_what_stands_on_a_floor_stays_above_it(mesh):
    floor = np.array([[-9.0, -9, -1], [9, -9, -1], [0, 9, -1]]), np.array([[0, 1, 2]])
    flow = evolve(
        *mesh, area="keep", end_time=0.05, resolution=0.5, terms=[Gravity([0, 0, -4]), Contact([floor], 0.02)]
    )
    assert flow.positions[..., 2].min() > -1 - 0.02 / 4
    assert not any("at the start" in warning for warning in flow.warnings)


def barrier_of(mesh, *contact):
    prepared = Prepared(*mesh, Settings(terms=[Contact(*contact)]))
    return prepared.lagrangian.terms[0], prepared.membrane


def test_the_energy_grows_without_bound_as_a_gap_closes_and_is_the_same_on_the_way_back():
    barrier, start = barrier_of(shapes.sphere(2), [FLOOR], 0.1)
    gap, down = start.surface.positions[2].min() - barrier.proximity.obstacles.tree.positions[2, 0], [[0], [0], [-1]]
    shares = np.array([0.6, 0.4, 0.1, 1e-3, 1e-6])
    there, back = (
        [barrier.value(start.moved((1 - share) * gap * np.array(down))).sum() for share in way]
        for way in (shares, shares[::-1])
    )
    assert there == back[::-1]
    assert there[0] == 0 < there[1] < there[2]
    assert there[4] == pytest.approx(1000 * there[3], rel=0.01)


def test_the_history_counts_it():
    keywords = {"end_time": 1e-9, "remesh": False, "frames": 2}
    plain, flow = (evolve(*shapes.sphere(2), terms=terms, **keywords) for terms in ([], [Contact([FLOOR], 0.3)]))
    assert flow.history.energy[0] > plain.history.energy[0] + 0.01


@pytest.mark.parametrize(
    "obstacle",
    [FLOOR, ([[-9, 0.11, -2], [9, 0.1, -2], [9, 0.1, -2]], [[0, 1, 2]]), ([[0.1, 0.13, -2]], [[0, 0, 0]])],
    ids=["floor", "line", "point"],
)
def test_no_step_may_jump_over_an_obstacle_however_thin(obstacle):
    barrier, start = barrier_of(shapes.sphere(1), [obstacle])
    assert not barrier.admits(start, start.moved(np.array([[0], [0], [-8.0]]) + 0 * start.normals))
    assert barrier.admits(start, start.moved(np.array([[8.0], [0], [0]]) + 0 * start.normals))


@pytest.mark.parametrize("pressure", [1e3, 1e8])
def test_a_square_holds_any_pressure_at_about_the_margin(pressure):
    square = 1.2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]), shapes.circle(4)[1]
    flow = evolve(*shapes.circle(80), resolution=0.5, terms=[Pressure(pressure), Contact([square], 0.05)])
    assert flow.stop_reason == "steady"
    assert 1.2 - 0.05 < np.abs(flow.positions).max() < 1.2 - 0.05 / 3


def test_a_new_mesh_whose_cells_cut_an_obstacle_is_drawn_back():
    (vertices, cells), coarse = shapes.sphere(3), shapes.sphere(1)
    barrier, start = barrier_of((vertices, cells), [(0.96 * vertices, cells)])
    radius = np.linalg.norm(start.surface.positions, axis=0).mean()
    surface, none = Surface(Topology(coarse[1].T, len(coarse[0])), radius * coarse[0].T), np.zeros(len(coarse[0]), bool)
    new = replace(start, surface=surface, fixed=none, hinged=none, spontaneous_curvature=0.0 * none)
    _, mended = barrier.fitted(new, MeshMap(start.surface, surface, np.zeros(len(vertices), int)))
    frames = np.array([surface.positions.T, mended.surface.positions.T]) / radius
    before, after = cases.crossings(frames, coarse[1], [(0.96 * vertices, cells)])
    assert before > 0 == after
    assert np.linalg.norm(frames[1], axis=1).max() < 1.1


def test_within_one_part_only_the_place_that_crosses_is_left_alone():
    vertices, cells = shapes.circle(200)
    dents = sum(depth * np.exp(-(((vertices[:, 0] - at) / 0.2) ** 2)) for at, depth in [(-0.5, 1.2), (0.5, 0.99)])
    barrier, start = barrier_of((vertices * np.column_stack([0 * dents + 1, 0.5 * (1 - dents)]), cells))
    pressed = start.surface.positions[0, barrier.supports(start)]
    assert len(pressed) > 0
    assert pressed.min() > 0


@pytest.mark.parametrize("counts", [(28, 6), *slow((120, 16))])
def test_melted_borromean_rings_stay_linked_and_cross_in_no_frame(counts):
    mesh = cases.borromean_rings(*counts)
    flow = evolve(*mesh, **preset("melt", *mesh) | {"resolution": 0.5 if counts == (28, 6) else 1, "frames": 20})
    rests_apart(flow)
    assert flow.history.energy[-1] > 3 * 4 * np.pi**2  # the least that three rings can have


def test_an_inflated_ball_bulges_on_both_sides_of_a_wire():
    ball, wire = shapes.sphere(3), shapes.torus(1.06, 0.02, 48, 5)
    settings = {"inflate": 2.0, "terms": [Contact([wire])], "frames": 10, "resolution": 0.6}
    flow = evolve(*ball, **preset("inflate", *ball) | settings)
    assert not any(cases.crossings(flow.positions, flow.cells, [wire]))
    radii, heights = np.hypot(*flow.positions[-1, :, :2].T), np.abs(flow.positions[-1, :, 2])
    assert radii[heights < 0.02].max() < 1.04 < 1.1 < radii.max()
    assert heights[radii.argmax()] > 0.3  # a groove, and no cut
