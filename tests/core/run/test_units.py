"""With `rigidity`, all numbers are in the caller's units."""

from math import pi

import numpy as np
import pytest

from solver_core import AreaDifference, Forces, Gravity, InputError, Pressure, Tension, evolve, steps
from solver_core.mesh import shapes

from ..meshes import egg

MESHES = {"egg": egg(), "curve": (shapes.circle(40, 0.2)[0] * [1, 1.6], shapes.circle(40)[1])}


@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.parametrize(("length", "rigidity"), [(512.0, 82.0), (1e-6, 8.2e-20)], ids=["pN and nm", "SI"])
def test_a_flow_is_the_same_in_any_units(mesh, length, rigidity):
    vertices, cells = MESHES[mesh]
    dimension, vectors = vertices.shape[1], np.sin(3 * vertices[:, ::-1]) / len(vertices)

    def flow(size, stiffness):
        terms = [Pressure(stiffness / size**3), Tension(2 * stiffness / size**2)]
        terms += [Forces(vectors * stiffness / size ** (4 - dimension)), *[AreaDifference(1, 1.2)] * (dimension == 3)]
        terms += [Gravity(np.ones(dimension) * stiffness / size**3)]
        settings = {"end_time": 0.002 * size**4, "area": "keep", "volume": "keep", "remesh": False, "frames": 2}
        return evolve(size * vertices, cells, terms=terms, rigidity=stiffness, **settings)

    plain, scaled, energy = flow(1, 1), flow(length, rigidity), rigidity * length ** (dimension - 3)
    units = {"energy": energy, "shape_energy": energy, "dissipation": energy, "time": length**4}
    units |= {"tension": rigidity / length**2, "pressure": rigidity / length**3, "area": length ** (dimension - 1)}
    np.testing.assert_allclose(scaled.positions / length, plain.positions, atol=1e-5)
    assert scaled.energy_error / energy == pytest.approx(plain.energy_error, rel=1e-4)
    for name, unit in units.items():
        assert getattr(scaled.history, name) / unit == pytest.approx(getattr(plain.history, name), rel=1e-3), name


@pytest.mark.parametrize("settings", [{}, {"scheme": "linear", "time_step": 1.0}, {"melt_first": True}])
def test_a_sphere_has_eight_pi_times_its_rigidity(settings):
    assert next(steps(*shapes.sphere(3), rigidity=82, **settings)).energy == pytest.approx(8 * pi * 82, rel=0.01)


@pytest.mark.parametrize("rigidity", [0, -1, np.nan, None, "1", [1, 2]])
def test_a_bad_rigidity_is_refused(rigidity):
    with pytest.raises(InputError, match="rigidity is"):
        evolve(*egg(), rigidity=rigidity)
