import numpy as np
import pytest

from solver_core import Contact, InputError, Tension, Weight, evolve
from solver_core.mesh import shapes
from solver_core.run.preparation import Prepared
from solver_core.run.settings import Settings

from ...slow import slow
from ..meshes import cube


def test_lifting_a_body_takes_its_weight_times_the_way():
    vertices, cells = cube(1)
    prepared = Prepared(3 * vertices + 7, cells, Settings(terms=[Weight([1, 0, -2])]))
    lifted = prepared.membrane.moved(np.array([[0.5], [4], [3]]) / prepared.size)
    assert prepared.lagrangian.terms[0].value(lifted).sum() == pytest.approx(6**3 * (2 * 3 - 0.5))


@pytest.mark.parametrize("loads", [(100, 2500), *slow((400, 4000))])
def test_a_wide_puddle_is_two_capillary_lengths_deep(loads):
    tension, weight = loads
    vertices, cells = shapes.circle(200)
    floor = np.array([[-20, -0.35], [20, -0.35]]), np.array([[0, 1]])
    terms = [Tension(tension), Weight([0, -weight]), Contact([floor])]
    flow = evolve(vertices * [4, 0.3], cells, volume="keep", terms=terms, frames=2)
    assert flow.stop_reason == "steady"
    assert np.ptp(flow.positions[-1, :, 1]) == pytest.approx(2 * np.sqrt(tension / weight), rel=0.02)


def test_a_weight_needs_a_vector_of_the_meshs_space():
    with pytest.raises(InputError, match=r"vector of Weight.* 3 finite numbers"):
        evolve(*cube(), terms=[Weight([0, 1])])
