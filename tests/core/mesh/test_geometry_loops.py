import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from solver_core.arrays import largest_by
from solver_core.mesh import geometry_loops, topology_loops
from solver_core.mesh.repair.welding import Graph
from solver_core.mesh.topology import Topology


@pytest.mark.parametrize("corners", [2, 3])
def test_any_heap_of_cells_has_the_parts_and_edges_that_sorting_finds(corners):
    cells = np.random.default_rng(0).random((120, 400)).argsort(axis=1)[:, :corners].T
    cells = np.hstack([cells, cells[::-1, :9], cells[:, 5:14]])
    graph, plain = Graph(cells, 400), Topology(cells, 400)
    assert np.array_equal(graph.parts, connected_components(plain.adjacency)[1])
    sides = np.array([plain.side_starts.ravel(), plain.side_ends.ravel()])
    edges, firsts, numbers, counts = np.unique(np.sort(sides, axis=0), True, True, True, axis=1)
    assert np.array_equal(graph.edges, edges)
    assert np.array_equal(plain.edges, sides[:, firsts])
    assert np.array_equal(plain.side_edges.ravel(), numbers.ravel())
    assert np.array_equal(plain.side_counts, counts)
    assert np.array_equal(plain.edge_sides, [firsts, largest_by(numbers.ravel(), np.arange(numbers.size), len(counts))])
    assert np.array_equal(plain.regular_edges, (counts == 2) & np.not_equal(*sides[0, plain.edge_sides]))


@pytest.mark.parametrize("index", [-1, 3])
def test_an_index_out_of_range_is_an_error(index):
    points, cells = np.eye(3), np.array([[0], [1], [index]], np.intp)
    for loop, *arguments in (
        (geometry_loops.area_vectors, points, cells),
        (geometry_loops.squared_sides, points, cells),
        (geometry_loops.enclosed, points, cells, 0 * cells[:1], points),
        (geometry_loops.turned, points, points, cells, 0),
        (topology_loops.around_vertices, np.ones((1, 1)), cells, 3),
        (topology_loops.tally, cells, 3),
    ):
        with pytest.raises(IndexError):
            loop(*arguments)
