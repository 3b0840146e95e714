import numpy as np
import pytest

from solver_core.mesh import shapes
from solver_core.mesh.geometry import Surface
from solver_core.mesh.occupancy import Occupancy
from solver_core.mesh.topology import Topology


def test_an_overlap_counts_once_and_a_hole_hardly_matters():
    vertices, cells = shapes.sphere(4)
    points = np.vstack([vertices, vertices - [-1, 0, 0]])
    both = np.vstack([cells[vertices[cells, 2].min(axis=1) < 0.97], cells + len(vertices)])
    found = Occupancy(Surface(Topology(both.T, len(points)), points.T), 48)
    assert found.volume == pytest.approx(np.pi * (8 / 3 - 5 / 12), rel=0.01)
    assert found.centre == pytest.approx([0.5, 0, 0], abs=0.01)
    assert found.at(np.array([[0.5, 0, 0], [0.5, 0.9, 0.9]]).T) == pytest.approx([1, 0])
