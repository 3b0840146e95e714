import tracemalloc

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.truth import area_and_volume, is_open
from solver_core import InputError, fill_holes
from solver_core.frontend import fill
from solver_core.mesh import shapes
from solver_core.mesh.bvh import crossing
from tests.shared_meshes import shared_mesh

from ..meshes import cap, soup
from .meshes import grid, tube, without

UP, ASIDE = np.array([0, 0, 1]), np.array([1, 0, 0])


def radii(vertices):
    return np.linalg.norm(vertices, axis=1)


@pytest.mark.parametrize("heights", [(0, 0.2), (0, 2), (0, 20), (0, 0.1, 0.2, 0.3), (0, 3, 6)])
def test_a_cylinders_caps_are_hemispheres_however_long_its_faces(heights):
    vertices, cells = fill_holes(*tube(heights), None)
    assert (-vertices[:, 2].min(), vertices[:, 2].max() - heights[-1]) == pytest.approx((1, 1), rel=0.01)
    assert not is_open(vertices, cells)


@pytest.mark.parametrize("rings", [1, 8])
def test_a_cone_gets_the_sphere_that_touches_it(rings):
    shares = np.linspace(0, 1, rings + 1)
    vertices, _ = fill_holes(*shapes.revolved(1 - shares, 2 * shares, np.append(np.full(rings, 32), 1), 0), None)
    assert -vertices[:, 2].min() == pytest.approx(0.5 + np.sqrt(5) / 2, rel=0.03)


@pytest.mark.parametrize("reach", [1.2, 1.7, 1.85])
def test_a_hole_that_takes_most_of_a_sphere_is_the_sphere(reach):
    vertices, cells = fill_holes(*without(*shapes.sphere(3), (UP, reach)), None)
    assert radii(vertices) == pytest.approx(1, abs=0.002)
    assert area_and_volume(vertices, cells)[1] == pytest.approx(4 * np.pi / 3, rel=0.02)


def test_a_hole_in_a_torus_is_the_torus_in_any_units_and_place():
    vertices, cells = without(*shapes.torus(np.sqrt(2), 1, 96, 48), ((1.4, 0, 1), 0.7))
    turn = Rotation.from_rotvec([1, 2, 3]).as_matrix()
    x, y, z = ((fill_holes(1e-3 * vertices @ turn + 7, cells, None)[0] - 7) @ turn.T * 1e3).T
    assert np.hypot(np.hypot(x, y) - np.sqrt(2), z) == pytest.approx(1, abs=0.005)


def test_holes_in_a_soup_are_closed():
    given = soup(*without(*shapes.sphere(3), (UP, 0.5), (ASIDE, 0.3)), np.random.default_rng(0))[:2]
    vertices, cells = fill_holes(*given, range(len(given[0])))
    assert not is_open(vertices, cells)
    assert radii(vertices) == pytest.approx(1, abs=0.002)
    assert np.array_equal(vertices[: len(given[0])], given[0])


def test_a_sheets_holes_are_filled_up_to_a_size_and_its_border_is_none():
    sheet = without(*grid(20), ((0.3, 0.3, 0), 0.1), ((0.7, 0.6, 0), 0.2))
    filling = fill(*sheet)
    assert area_and_volume(filling.vertices, filling.cells)[0] == pytest.approx(1)
    assert filling.report == "Filled 2 holes. Left 1 rim open (at vertex 0): it is the outer border of a sheet."
    assert not filling.failed
    small = fill(*sheet, largest=0.35)
    assert (small.filled, len(small.left)) == (1, 2)
    assert "wider" in small.report


@pytest.mark.parametrize("turned", [False, True])
def test_a_hole_with_islands_is_one_hole(turned):
    vertices, cells = shapes.sphere(4)
    centres = vertices[cells].mean(axis=1)
    islands = cells[(centres[:, 2] > 0) & (np.hypot(np.abs(centres[:, 0]) - 0.3, centres[:, 1]) < 0.15)]
    filling = fill(vertices, np.vstack([cells[centres[:, 2] < 0.7], islands[:, :: -1 if turned else 1]]))
    assert filling.report == "Filled 1 hole."
    assert not is_open(filling.vertices, filling.cells)
    assert radii(filling.vertices) == pytest.approx(1, abs=0.002)
    assert area_and_volume(filling.vertices, filling.cells)[0] == pytest.approx(4 * np.pi, rel=0.003)


def test_a_hinged_cap_is_flat_or_takes_the_curvature_asked_for():
    vertices, cells, rim = cap()
    count = len(vertices)
    assert fill_holes(vertices, cells, rim, boundary="navier")[0][count:, 2] == pytest.approx(0.5)
    mirrored = fill_holes(vertices, cells, rim, boundary="navier", spontaneous_curvature=-1.5)[0][count:]
    assert 0.5 - mirrored[:, 2].min() == pytest.approx(4 / 3 - np.sqrt(16 / 9 - 0.75), rel=0.05)


def test_a_cap_that_would_cross_its_surface_is_refused():
    """The profile runs up a pin, which stands in the mouth of the cup that it belongs to."""
    profile = np.array([(0, 4), (0.2, 4), (0.2, 0), (1, 0), (1, 0.5), (1, 1)])
    mesh = shapes.revolved(*profile.T, np.array([1, 16, 16, 16, 16, 16]), 0)
    with pytest.raises(InputError, match="cross") as error:
        fill_holes(*mesh, range(len(mesh[0])))
    assert (mesh[0][error.value.vertices, 2] == 1).all()
    with pytest.warns(UserWarning, match="cross"):
        assert np.array_equal(fill_holes(*mesh, None)[1], mesh[1])


def test_values_continue_over_a_cap_and_seams_run_on_through_it():
    vertices, cells = without(*grid(20), ((0.5, 0.5, 0), 0.3))
    filling = fill(vertices, cells)
    assert filling.vertex_blend.means(vertices) == pytest.approx(filling.vertices, abs=0.01)  # a fifth of an edge
    right = vertices[cells, 0].mean(axis=1) > 0.5
    uvs, new = vertices[cells, :2] + 10 * right[:, None, None], filling.vertices[filling.cells[len(cells) :], :2]
    blend, origins = filling.continued(uvs, right[:, None])
    continued = blend.means(uvs.reshape(-1, 2)).reshape(new.shape) - 10 * right[origins, None, None]
    assert continued == pytest.approx(new, abs=0.03)
    assert (right[origins] == (new[..., 0].mean(axis=1) > 0.5)).mean() > 0.8


def test_the_bunny_is_closed_and_its_caps_cross_nothing():
    bunny = shared_mesh("stanford-bunny.obj")
    filling = fill(bunny.vertices, bunny.cells)
    assert filling.report == "Filled 5 holes."
    assert not is_open(filling.vertices, filling.cells)
    assert not crossing(filling.vertices.T, filling.cells[len(bunny.cells) :].T, filling.cells.T).any()


@pytest.mark.parametrize("keywords", [{"largest": 0}, {"boundary": "free"}, {"spontaneous_curvature": np.inf}])
def test_bad_settings_are_named(keywords):
    with pytest.raises(InputError, match=next(iter(keywords))):
        fill_holes(*cap()[:2], None, **keywords)


def genus(cells):
    """Of one closed surface, on which each edge runs once in each direction."""
    sides = {*zip(cells.ravel(), np.roll(cells, 1, axis=1).ravel(), strict=True)}
    assert (len(sides), sides) == (cells.size, {(end, start) for start, end in sides})
    return 1 - (len(np.unique(cells)) - len(cells) / 2) / 2


@pytest.mark.parametrize("share", [0.2, 0.4, 0.6])
def test_holes_that_touch_at_any_number_of_vertices_close_the_sphere(share):
    vertices, cells = shapes.sphere(3)
    removed = (vertices[cells, 2].min(axis=1) > 0.6) & (np.random.default_rng(1).random(len(cells)) < share)
    filling = fill(vertices, cells[~removed])
    assert (genus(filling.cells), filling.left) == (0, [])
    assert radii(filling.vertices) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("lift", [0, 3])
def test_a_face_that_hangs_on_a_rim_is_taken_in_unless_it_stands_out(lift):
    vertices, cells = shapes.sphere(3)
    inside = vertices[:, 2] > 0.8
    kept = cells[~inside[cells].any(axis=1)]
    hanging = cells[inside[cells].sum(axis=1) == 2][:1]
    vertices[hanging[inside[hanging]], 2] += lift
    filling = fill(vertices, np.vstack([hanging, kept]))
    assert (filling.filled, len(filling.left), filling.failed) == (1, bool(lift), [])
    assert genus(filling.cells[bool(lift) :]) == 0
    assert radii(filling.vertices[len(vertices) :]) == pytest.approx(1, abs=0.01)


def test_two_cups_whose_rims_touch_are_closed_each_by_itself():
    vertices, cells = tube((0, 1, 2), 16)
    tilted = (vertices - ASIDE) @ Rotation.from_rotvec([0, -0.5, 0]).as_matrix().T
    filling = fill(*shapes.joined((vertices - ASIDE, cells), (tilted * [-1, 1, 1], cells[:, ::-1])))
    assert (filling.filled, filling.left) == (4, [])


@pytest.mark.parametrize(("inner", "around"), [(0.6, 32), (0.3, 24), (0.9, 192)])
def test_a_wall_that_is_cut_open_gets_a_ring_at_each_end(inner, around):
    vertices, cells = tube(np.linspace(0, 2, 5), around)
    wall = shapes.joined((vertices, cells), (vertices * [inner, inner, 1], cells[:, ::-1]))
    flat, rounded = (fill(*wall, boundary=boundary) for boundary in ("navier", "clamped"))
    assert (flat.report, rounded.report, genus(rounded.cells)) == ("Filled 2 holes.", "Filled 2 holes.", 1)
    volume, torus = 2 * np.pi * (1 - inner**2), np.pi**2 * (1 + inner) * (1 - inner) ** 2 / 4
    assert area_and_volume(flat.vertices, flat.cells)[1] == pytest.approx(volume, rel=0.015)
    added = area_and_volume(rounded.vertices, rounded.cells)[1] - area_and_volume(flat.vertices, flat.cells)[1]
    assert added == pytest.approx(torus, rel=0.2)


def test_half_a_torus_is_closed_to_the_torus():
    vertices, cells = shapes.torus(2, 0.5, 64, 16)
    vertices, cells = fill_holes(vertices, cells[vertices[cells, 2].mean(axis=1) < 0], None)
    x, y, z = vertices.T
    assert (genus(cells), np.hypot(np.hypot(x, y) - 2, z)) == (1, pytest.approx(0.5, abs=0.05))


def test_a_long_rim_with_a_seam_at_every_side_takes_memory_like_its_cap():
    vertices, cells = tube((0, 2), 600)
    filling = fill(vertices, cells, np.flatnonzero(vertices[:, 2] == 2))
    uvs = np.arange(cells.size, dtype=float).reshape(-1, 3, 1) // 3
    tracemalloc.start()
    places, (corners, origins) = filling.vertex_blend.means(vertices), filling.continued(uvs, cells[:, :0])
    continued, peak = corners.means(uvs.reshape(-1, 1)), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 600 * len(filling.vertices)  # which is one weight for each vertex and each of the rim
    assert places[len(vertices) :, 2] == pytest.approx(2)
    assert continued.ravel() == pytest.approx(np.repeat(origins, 3), abs=1e-3)
