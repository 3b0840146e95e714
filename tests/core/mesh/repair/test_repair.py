"""Ordinary damage is repaired."""

import numpy as np
import pytest
from scipy.sparse.csgraph import shortest_path

from solver_core import evolve, steps
from solver_core.mesh import shapes
from solver_core.mesh.topology import Topology

from ...meshes import cap, cube, disc, egg, egg_with_a_fin, joined, soup

VERTICES, CELLS = egg()
LINEAR = {"scheme": "linear", "time_step": 1e-3, "end_time": 0.01}
FIN = egg_with_a_fin()


@pytest.mark.parametrize("keywords", [{}, LINEAR])
@pytest.mark.parametrize("mesh", [egg(), cap()[:2], shapes.circle(30, 0.2)])
def test_shuffled_soup_with_turned_cells_gives_the_clean_result(mesh, keywords):
    vertices, cells, origins = soup(*mesh, np.random.default_rng(0))
    clean, flow = (evolve(*each, spontaneous_curvature=-1.5, **keywords) for each in (mesh, (vertices, cells)))
    np.testing.assert_allclose(flow.positions, clean.positions[:, origins], atol=1e-9)
    assert flow.repairs.startswith("Joined")
    assert clean.repairs == ""


def test_a_closed_part_faces_out_and_an_open_one_follows_its_winding():
    assert next(steps(shapes.sphere(3)[0], shapes.sphere(3)[1][:, ::-1])).curvature == pytest.approx(-2, rel=0.01)
    vertices, cells, _ = disc()
    for winding, sign in ((cells, 1), (cells[:, ::-1], -1)):
        assert sign * evolve(vertices, winding, spontaneous_curvature=-1).positions[-1, 0, 2] > 0.15


def test_loose_vertices_doubled_and_flat_cells_change_nothing():
    vertices = np.vstack([VERTICES, [9, 9, 9], VERTICES[CELLS[5, :2]].mean(axis=0)])
    cells = np.vstack([CELLS, CELLS[:3], CELLS[7, ::-1], [0, 0, 1], [*CELLS[5, :2], len(VERTICES) + 1]])
    given = vertices.copy()
    flow = evolve(vertices, cells)
    np.testing.assert_allclose(flow.positions[:, :-2], evolve(VERTICES, CELLS).positions, atol=1e-9)
    assert (flow.positions[:, -2] == 9).all()
    assert np.array_equal(vertices, given)


def test_a_flat_cell_that_closes_a_crack_keeps_the_surface_closed():
    (a, b, c), middle = CELLS[0], len(VERTICES)
    cells = np.vstack([CELLS[1:], [[a, middle, c], [middle, b, c], [a, b, middle]]])
    flow = evolve(np.vstack([VERTICES, VERTICES[[a, b]].mean(axis=0)]), cells)
    assert flow.history.energy[-1] == pytest.approx(8 * np.pi, rel=0.01)


@pytest.mark.parametrize(("offset", "as_soup"), [((2, 0, 0), False), ((2, 2, 0), True), ((2, 2, 2), True)])
def test_cubes_that_touch_are_not_glued(offset, as_soup):
    vertices, cells = joined(cube(1), (cube(1)[0] + offset, cube(1)[1]))
    if as_soup:
        vertices, cells, _ = soup(vertices, cells, np.random.default_rng(0))
    assert evolve(vertices, cells).history.energy[-1] == pytest.approx(16 * np.pi, rel=0.01)


def test_a_vertex_of_two_fans_is_held():
    points, faces = egg(3)
    vertices, cells = joined((points, faces), (2 * points[10] - points, faces))
    flow = evolve(vertices, np.where(cells == len(points) + 10, 10, cells))
    assert (flow.positions[:, 10] == points[10]).all()
    assert flow.history.energy[-1] == pytest.approx(16 * np.pi, rel=0.01)


def test_a_pleat_that_is_stitched_in_one_vertex_opens():
    points, faces = egg(5)
    links = Topology(faces.T, len(points)).adjacency
    other = np.flatnonzero(shortest_path(links, indices=0) == 3)[0]
    points[0] = points[other] = (points[0] + points[other]) / 2
    flow = evolve(points, np.where(faces == other, 0, faces))
    assert "held" not in flow.repairs.lower()
    assert (flow.stop_reason, flow.history.energy[-1]) == ("steady", pytest.approx(8 * np.pi, rel=0.01))


def test_an_edge_of_three_faces_is_held_with_a_warning():
    with pytest.warns(UserWarning, match="non-manifold"):
        flow = evolve(*FIN)
    assert (flow.positions[:, CELLS[0, :2]] == VERTICES[CELLS[0, :2]]).all()
    assert (flow.stop_reason, flow.poor, flow.too_coarse) == ("steady", True, False)


def test_a_part_with_no_free_vertex_stays_while_the_rest_flows():
    flow = evolve(*joined((VERTICES, CELLS), (np.eye(3) + 5, np.array([[0, 1, 2]]))))
    assert (flow.positions[:, -3:] == np.eye(3) + 5).all()
    assert flow.history.energy[-1] == pytest.approx(8 * np.pi, rel=0.01)
