"""The compiled graph algorithms, against numpy's and scipy's."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from solver_core import graph_loops
from solver_core.arrays import components, groups
from solver_core.mesh import shapes
from solver_core.mesh.ordering import banded_order
from solver_core.mesh.topology import Topology

from .meshes import egg, joined


def shuffled_parts():
    vertices, cells = joined(egg(3), shapes.torus(2, 1, 40, 9), egg(0))
    return Topology(np.random.default_rng(0).permutation(len(vertices))[cells].T, len(vertices))


def test_components_are_numbered_by_their_first_nodes():
    links = np.random.default_rng(0).integers(500, size=(2, 300))
    expected = connected_components(csr_array((np.ones(300), tuple(links)), (500, 500)), directed=False)[1]
    assert np.array_equal(components(*links, 500), expected)


@pytest.mark.parametrize("node", [-1, 3])
def test_a_link_to_no_node_is_an_error(node):
    with pytest.raises(IndexError):
        components(np.array([0]), np.array([node]), 3)


@pytest.mark.parametrize(("count", "step"), [(0, 1), (900, 0), (900, 1), (900, -77), (900, 2**55 + 12345)])
def test_keys_are_sorted_stably(count, step):
    keys = step * np.random.default_rng(0).integers(100, size=count)
    assert np.array_equal(groups(keys)[0], np.argsort(keys, kind="stable"))


def test_the_adjacency_has_each_side_of_a_cell_once_each_way():
    topology = shuffled_parts()
    expected = csr_array((np.ones(topology.cells.size), (topology.side_starts.ravel(), topology.side_ends.ravel())))
    assert np.array_equal(topology.adjacency.indices, expected.indices)
    assert np.array_equal(topology.adjacency.indptr, expected.indptr)


def test_the_banded_order_goes_part_by_part_and_keeps_neighbours_close():
    topology = shuffled_parts()
    order = banded_order(topology)
    assert np.array_equal(np.sort(order), np.arange(topology.vertex_count))
    assert np.array_equal(topology.parts[order], np.sort(topology.parts))
    assert np.ptp(np.argsort(order)[topology.edges], axis=0).max() < 3 * topology.vertex_count**0.5


def test_limited_values_are_the_lower_envelope_of_cones():
    topology, random = shuffled_parts(), np.random.default_rng(0)
    values, rises = random.uniform(0, 1, topology.vertex_count) ** 0.1, random.uniform(0, 0.1, topology.edges.shape[1])
    values[::7] = np.inf
    graph = csr_array((rises, tuple(topology.edges)), (len(values),) * 2)
    expected = (dijkstra(graph, directed=False) + values).min(axis=1)
    graph_loops.limit_rises(values, topology.edges, rises)
    assert values == pytest.approx(expected)


def test_equal_keys_find_their_first():
    keys = np.random.default_rng(0).integers(-40, 40, 500).astype(np.intp) << 28
    _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
    assert np.array_equal(graph_loops.first_equals(keys), firsts[kinds])
