import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from solver_core.mesh import geometry_loops, topology_loops
from solver_core.mesh.repair.welding import Graph
from solver_core.mesh.topology import Topology


@pytest.mark.parametrize("corners", [2, 3])
def test_any_heap_of_cells_has_the_parts_and_edges_that_sorting_finds(corners):
    cells = np.random.default_rng(0).random((120, 400)).argsort(axis=1)[:, :corners].T
    cells = np.hstack([cells, cells[::-1, :9], cells[:, 5:14]])
    graph, plain = Graph(cells, 400), Topology(cells, 400)
    assert np.array_equal(graph.parts, connected_components(plain.adjacency)[1])
    assert np.array_equal(graph.edges, np.sort(plain.edges, axis=0))
    assert np.array_equal(graph.regular_edges, plain.regular_edges)
    assert np.array_equal(graph.rim_edges, plain.rim_edges)


@pytest.mark.parametrize("index", [-1, 3])
def test_an_index_out_of_range_is_an_error(index):
    points, cells = np.eye(3), np.array([[0], [1], [index]], np.intp)
    for loop, *arguments in (
        (geometry_loops.area_vectors, points, cells),
        (geometry_loops.squared_sides, points, cells),
        (geometry_loops.turned, points, points, cells, 0),
        (topology_loops.around_vertices, np.ones((1, 1)), cells, 3),
        (topology_loops.tally, cells, 3),
    ):
        with pytest.raises(IndexError):
            loop(*arguments)
