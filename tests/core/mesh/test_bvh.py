"""The hierarchy against every pair in turn, each measured by a general solver."""

import numpy as np
import pytest
from scipy.optimize import nnls

from solver_core.mesh import shapes
from solver_core.mesh.bvh import BVH, Ignored, crossing, is_star_shaped, neighbourhoods
from solver_core.mesh.geometry import Surface
from solver_core.mesh.topology import Topology


def soup(seed, dimension, corners, count, size=0.25):
    random = np.random.default_rng(seed)
    points = random.random((dimension, 1, count)) + size * random.normal(size=(dimension, corners, count))
    return points.reshape(dimension, -1), np.arange(corners * count).reshape(corners, count)


def distance(first, second):
    """Between the hulls of two sets of points: the least-distance problem of Lawson and Hanson."""
    differences = (first[:, :, None] - second[:, None]).reshape(len(first), -1)
    weights = nnls(np.vstack([differences, np.ones(differences.shape[1])]), np.eye(len(first) + 1)[-1])[0]
    return np.linalg.norm(differences @ weights) / weights.sum()


def distances(first, second):
    return np.array([[distance(first[0][:, a], second[0][:, b]) for b in second[1].T] for a in first[1].T])


@pytest.mark.parametrize(("dimension", "corners"), [(2, 1), (2, 2), (3, 1), (3, 2), (3, 3)])
def test_the_closest_cell_is_found_with_both_closest_points(dimension, corners):
    cells, (positions, simplices) = soup(0, dimension, dimension, 25, 0.08), soup(1, dimension, corners, 40, 0.08)
    cells[0][:, cells[1][1, :3]] = cells[0][:, cells[1][0, :3]]  # some have no area
    least, tree = distances((positions, simplices), cells).min(axis=1), BVH(*cells)
    apart = least > 1e-9
    found = tree.closest(positions, simplices[:, apart], np.inf)
    np.testing.assert_allclose(found.distances, least[apart], atol=1e-9)
    offsets = (positions[:, simplices[:, apart]] * found.own_weights).sum(axis=1) - tree.points(found)
    np.testing.assert_allclose(np.linalg.norm(offsets, axis=0), least[apart], atol=1e-9)
    assert min(found.weights.min(), found.own_weights.min()) >= 0
    assert ((tree.closest(positions, simplices[:, apart], 0.05).cells >= 0) == (least[apart] < 0.05)).all()


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_cells_that_cross_are_those_with_no_distance(dimension):
    first, second = soup(2, dimension, dimension, 40, 0.5), soup(3, dimension, dimension, 30, 0.5)
    expected = np.argwhere(distances(first, second) < 1e-9)
    assert len(expected) > 80  # more than there is room for at first
    assert sorted(BVH(*first).crossings(BVH(*second)).T.tolist()) == expected.tolist()
    own = np.argwhere(np.triu(distances(first, first) < 1e-9, 1))
    assert sorted(np.sort(BVH(*first).crossings().T).tolist()) == own.tolist()


def test_cells_that_share_a_vertex_or_a_plane_do_not_cross():
    vertices, cells = shapes.sphere(2)
    assert not crossing(vertices.T, cells.T, cells.T).any()
    points, triangles = soup(4, 2, 3, 20)
    assert BVH(np.array([[0.6, 0], [0, 1], [0.8, 0]]) @ points, triangles).crossings().size == 0
    assert BVH(vertices.T, cells.T[:, :0]).crossings(BVH(vertices.T, cells.T)).size == 0


@pytest.mark.parametrize(("dimension", "corners"), [(2, 1), (2, 2), (3, 1), (3, 2), (3, 3)])
def test_what_moves_meets_the_first_cell_in_its_way(dimension, corners):
    (points, cells), (positions, simplices) = (
        soup(5, dimension, dimension, 8, 0.15),
        soup(6, dimension, corners, 40, 0.05),
    )
    random, reach, share = np.random.default_rng(7), 0.1, 0.3
    theirs, ours = 0.1 * random.normal(size=points.shape), 0.05 * random.normal(size=positions.shape) + 0.4
    simplices = simplices[:, distances((positions, simplices), (points, cells)).min(axis=1) > 1e-9]
    found = BVH(points, cells, theirs).closest(positions, simplices, reach, None, ours, share)
    times = np.linspace(0, 1, 21)
    gaps = np.array([distances((positions + t * ours, simplices), (points + t * theirs, cells)) for t in times])
    aims, met = share * np.minimum(gaps[0], reach), found.times < 1
    assert 2 < met.sum() < len(met)
    assert (gaps > aims - 1e-9)[times[:, None] <= found.times].all()
    assert (found.distances[met] < 1.11 * aims[met, found.cells[met]]).all()
    np.testing.assert_allclose(found.distances[~met], gaps[-1, ~met].min(axis=1).clip(None, reach), atol=1e-9)


@pytest.mark.parametrize("turns", [1, 2])
def test_a_surface_that_winds_twice_around_its_centre_is_no_star(turns):
    vertices, cells = shapes.sphere(3)
    around = (vertices[:, 0] + 1j * vertices[:, 1]) ** turns
    points = np.array([around.real, around.imag, vertices[:, 2]])
    assert is_star_shaped(Surface(Topology(cells.T, len(vertices)), points)) == (turns == 1)
    assert not is_star_shaped(Surface(Topology(cells[1:].T, len(vertices)), points))


def test_a_vertex_sees_the_sheet_across_but_not_its_own_neighbourhood():
    vertices, cells = shapes.sphere(3)
    surface = Surface(Topology(cells.T, len(vertices)), (vertices * [1, 1, 0.02]).T)
    names = neighbourhoods(surface, 0.3)
    names.resize(len(vertices), len(cells) + 1)
    everyone, ignored = np.arange(len(vertices))[None], Ignored(names, np.zeros(len(cells), int))
    found, radii = BVH.of(surface).closest(surface.positions, everyone, 0.1, ignored), np.hypot(*vertices.T[:2])
    np.testing.assert_allclose(found.distances[radii < 0.6], 0.04 * np.abs(vertices[radii < 0.6, 2]), rtol=0.01)
    assert (found.cells[radii > 0.75] == -1).all()


@pytest.mark.parametrize("vertex", [-1, 3])
def test_a_vertex_that_does_not_exist_is_an_index_error(vertex):
    with pytest.raises(IndexError):
        BVH(np.eye(3), np.array([[0], [1], [vertex]]))
