import numpy as np
import pytest
from scipy.sparse import block_array
from scipy.sparse.linalg import splu

from solver_core import evolve
from solver_core.algebra import factors, forms
from solver_core.algebra.dissection import Dissection, elimination_order
from solver_core.algebra.multifrontal import Multifrontal
from solver_core.mesh import shapes
from solver_core.mesh.geometry import Surface
from solver_core.mesh.topology import Topology

from ..meshes import cap, egg, joined

MESHES = {"closed": egg(3), "open": shapes.cap(12), "in parts": joined(egg(1), shapes.torus(3, 1, 30, 9), egg(2))}


@pytest.mark.parametrize("name", MESHES)
@pytest.mark.parametrize("kind", [complex, float])
def test_a_factor_solves_its_matrix_in_the_active_unknowns(name, kind):
    (vertices, cells), random = MESHES[name], np.random.default_rng(0)
    surface = Surface(Topology(cells.T, len(vertices)), vertices.T)
    pattern = forms.Pattern(surface.topology)
    mass, bending = forms.mass(pattern, surface.measures), 0.1 * forms.stiffness(pattern, surface)
    blocks = np.array([[mass + 1j * bending]] if kind is complex else [[mass, -bending], [-bending, -mass]])
    active = random.random((len(blocks), len(vertices))) > 0.1
    exact = (random.random(active.shape) * active).astype(kind)
    load = block_array([[pattern.matrix(block) for block in row] for row in blocks]) @ exact.ravel()
    inverse = Multifrontal(Dissection(pattern, surface.positions), blocks, active, kind)
    np.testing.assert_allclose(inverse(load.reshape(active.shape)), exact, atol=1e-10)


@pytest.mark.parametrize("rim", ["navier", "clamped"])
@pytest.mark.parametrize("scheme", ["linear", "nonlinear"])
def test_the_papers_flow_does_not_depend_on_the_factor(monkeypatch, rim, scheme):
    vertices, cells, held = cap(10)
    settings = {"scheme": scheme, "time_step": 1e-3, "end_time": 5e-3, "spontaneous_curvature": -4, rim: held}
    usual = evolve(vertices, cells, **settings).positions[-1]
    monkeypatch.setattr(factors, "WIDEST_BAND", {True: 0, False: 0})
    np.testing.assert_allclose(evolve(vertices, cells, **settings).positions[-1], usual, atol=1e-5)
    monkeypatch.setattr(factors, "LARGE", 0)
    monkeypatch.setattr(factors, "Layout", None)
    np.testing.assert_allclose(evolve(vertices, cells, **settings).positions[-1], usual, atol=1e-5)


def test_dissection_leaves_about_as_little_fill_as_minimum_degree():
    vertices, cells = shapes.cap(30)
    surface = Surface(Topology(cells.T, len(vertices)), vertices.T)
    pattern, order = forms.Pattern(surface.topology), elimination_order(surface.topology.edges, surface.positions)
    matrix = pattern.matrix(forms.mass(pattern, surface.measures))[order][:, order].tocsc()
    ours, theirs = (splu(matrix, spec, options={"SymmetricMode": True}).nnz for spec in ("NATURAL", "MMD_AT_PLUS_A"))
    assert ours < 1.2 * theirs
