import numpy as np
import pytest

from solver_core.energy.membrane import Membrane, relaxation_time
from solver_core.mesh import shapes
from solver_core.mesh.geometry import Surface
from solver_core.mesh.topology import Topology
from solver_core.solve.plan import Plan
from solver_core.solve.steadiness import Steadiness


@pytest.mark.parametrize(("excess", "creeping"), [(lambda n: 0.3**n, False), (lambda n: 2 / n**0.5, True)])
def test_a_slow_descent_is_told_from_one_that_has_arrived(excess, creeping):
    vertices, cells = shapes.sphere(1)
    surface, free = Surface(Topology(cells.T, len(vertices)), vertices.T), np.zeros(len(vertices), bool)
    steadiness = Steadiness(Membrane(surface, free, free, 0.0 * free, None), Plan(), in_parts=True)
    window = 1.01 * relaxation_time(surface.part_radii)[0]
    for number in range(1, 1000):
        fall = excess(number) - excess(number + 1)
        steadiness.update(surface, number * window, fall, fall, 25 + excess(number + 1))
        if steadiness.steady.all():
            break
    assert steadiness.steady.all()
    assert (excess(number) > 0.002 * 25) == creeping == steadiness.creeping.all()
