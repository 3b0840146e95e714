import numpy as np

from solver_core.mesh import shapes
from solver_core.mesh.geometry import Surface
from solver_core.mesh.topology import Topology
from solver_core.remesh.singularities import ball_around, euler_characteristic


def characteristic(vertices, cells, vertex, radius):
    surface = Surface(Topology(cells.T, len(vertices)), vertices.T)
    return euler_characteristic(surface.topology, ball_around(surface, vertex, radius))


def test_the_waist_of_a_tube_is_a_neck_and_the_foot_of_a_spike_is_none():
    vertices, cells = shapes.revolved(np.full(40, 0.1), np.linspace(-2, 2, 40), np.full(40, 8))
    assert characteristic(vertices, cells, 160, 0.3) == 0
    vertices, cells = shapes.sphere(3)
    tip, beside = cells[0, :2]
    vertices[tip] *= 3
    assert characteristic(vertices, cells, beside, 0.4) == 1
