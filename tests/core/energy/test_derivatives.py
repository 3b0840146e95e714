"""Every energy's gradient and Hessian, against finite differences."""

import numpy as np
import pytest

from solver_core import (
    Adhesion,
    AreaDifference,
    Contact,
    Forces,
    Gravity,
    LineTension,
    Phase,
    Pressure,
    Tension,
    Weight,
)
from solver_core.arrays import dot
from solver_core.energy.sums import SumEnergy, measures
from solver_core.mesh import shapes
from solver_core.run.preparation import Prepared
from solver_core.run.settings import Settings

from ..meshes import cap, egg, joined


def roughened(vertices, cells, share):
    return vertices + share * np.random.default_rng(0).uniform(-1, 1, vertices.shape), cells


OVAL = shapes.circle(30, 0.2)[0] * [1, 1.6], shapes.circle(30)[1]
MESHES = {
    "two eggs": (joined(egg(1), (0.5 * egg(1)[0] + 3, egg(1)[1])), {}),
    "obtuse cells": (roughened(egg(2)[0] * [1, 0.4, 2], egg(2)[1], 0.04), {}),
    "cap": (roughened(*cap(4)[:2], 0.02), {"clamped": cap(4)[2][:12]}),
    "oval": (OVAL, {}),
    "arc": (roughened(*shapes.arc(20), 0.02), {"clamped": [0]}),
}
TERMS = {
    "bending": lambda _: [],
    "pressure": lambda _: [Pressure(1.5)],
    "tension": lambda _: [Tension(2.0)],
    "forces": lambda vertices: [Forces(np.sin(3 * vertices[:, ::-1]))],
    "gravity": lambda vertices: [Gravity([0.3, -0.5, 0.2][: vertices.shape[1]])],
    "weight": lambda vertices: [Weight([0.3, -0.5, 0.2][: vertices.shape[1]])],
    "area difference": lambda _: [AreaDifference(1.4, 1.3)],
}
FOR_SURFACES = {"area difference"}
PAIRS = [(term, mesh) for term in TERMS for mesh in MESHES if term not in FOR_SURFACES or mesh not in ("oval", "arc")]


def assert_derivatives_are_exact(energy, membrane, step=1e-6):
    random = np.random.default_rng(0)
    directions = random.normal(size=membrane.surface.positions.shape) * ~membrane.fixed
    gradient, hessian = energy.gradient(membrane), energy.hessian(membrane, directions)
    np.testing.assert_allclose(energy.model(membrane).gradient, gradient, atol=1e-12)
    for amounts in random.normal(size=(2, len(membrane.fixed))):
        ahead, behind = (membrane.moved(sign * step * amounts * directions) for sign in (1, -1))
        slope = (energy.value(ahead) - energy.value(behind)).sum() / (2 * step)
        assert slope != 0
        assert dot(gradient, directions) @ amounts == pytest.approx(slope, rel=1e-5)
        change = dot(energy.gradient(ahead) - energy.gradient(behind), directions) / (2 * step)
        np.testing.assert_allclose(hessian @ amounts, change, atol=1e-5 * np.abs(change).max() + 1e-12)


@pytest.mark.parametrize(("term", "mesh"), PAIRS)
def test_the_gradient_and_the_hessian_are_the_derivatives_of_the_value(term, mesh):
    (vertices, cells), marks = MESHES[mesh]
    paint = -1 + np.sin(2 * vertices[:, 0])
    prepared = Prepared(vertices, cells, Settings(terms=TERMS[term](vertices), spontaneous_curvature=paint, **marks))
    membrane = prepared.membrane.with_fixed_slope()
    assert_derivatives_are_exact(prepared.lagrangian.energies[-1], membrane)


def test_a_sum_for_each_vertex_counts_in_full():
    class Stars(SumEnergy):
        def summands(self, membrane, points):
            return [measures(points)]

        def of_sums(self, membrane, area):
            return area**2

        def groups(self, membrane):
            return np.arange(len(membrane.fixed))

    assert_derivatives_are_exact(Stars(), Prepared(*egg(1), Settings()).membrane)


def _cap_of_three_materials():
    vertices, cells, rim = cap(4)
    x, y, _ = vertices[cells].mean(axis=1).T
    phases = [Phase(np.flatnonzero(x > 0.2), 2, -1, -0.5), Phase(np.flatnonzero((x <= 0.2) & (y > 0.3)), None, 1, -0.1)]
    marks = {"free": rim[:10], "clamped": rim[14:20], "gaussian_modulus": -0.7, "terms": [LineTension(1.5)]}
    return *roughened(vertices, cells, 0.04), marks | {"phases": phases}


WITH_LINES = {
    "free cap": (*MESHES["cap"][0], {"free": cap(4)[2], "gaussian_modulus": -1.2, "terms": [LineTension(2)]}),
    "phases that meet each other and three kinds of rim": _cap_of_three_materials(),
    "arc": (*MESHES["arc"][0], {"free": [0], "phases": [Phase(range(5, 9), 2, -3)]}),
}


@pytest.mark.parametrize("name", WITH_LINES)
def test_so_are_those_with_free_rims_and_phases(name):
    vertices, cells, keywords = WITH_LINES[name]
    prepared = Prepared(vertices, cells, Settings(spontaneous_curvature=-1 + np.sin(2 * vertices[:, 0]), **keywords))
    energies, constraints = list(prepared.lagrangian.energies), prepared.lagrangian.constraints
    assert len(energies) == (1 if name == "arc" else 4)
    if constraints:
        energies.append(constraints.shares.load(1 + np.arange(constraints.shares.held.size)[:, None]))
    for energy in energies:
        assert_derivatives_are_exact(energy, prepared.membrane.with_fixed_slope())


NESTED = {
    "curves": (shapes.circle(16), (0.87 * shapes.circle(37)[0], shapes.circle(37)[1])),
    "surfaces": (shapes.torus(1, 0.6, 9, 6), shapes.torus(1, 0.33, 13, 5)),
}


@pytest.mark.parametrize("name", NESTED)
@pytest.mark.parametrize("obstacle", [False, True], ids=["parts", "obstacle"])
def test_so_are_those_of_contact_at_vertices_edges_and_tips(name, obstacle):
    outer, inner = (roughened(*mesh, 0.02) for mesh in NESTED[name])
    mesh, obstacles = (outer, [inner]) if obstacle else (joined(outer, inner), [])
    prepared = Prepared(*mesh, Settings(terms=[Contact(obstacles, 0.3)]))
    barrier, membrane = prepared.lagrangian.energies[-1], prepared.membrane
    corners = (barrier.gaps(membrane).weights != 0).reshape(2, prepared.dimension, -1).sum(axis=1)
    kinds = {(1, 2), (1, 3), (2, 2), (3, 1)} if name == "surfaces" else {(1, 2), (2, 1)}
    assert set(zip(*corners, strict=True)) >= {kind for kind in kinds if obstacle or kind[0] <= kind[1]}
    assert_derivatives_are_exact(barrier, membrane)


@pytest.mark.parametrize("name", NESTED)
@pytest.mark.parametrize("obstacle", [False, True], ids=["parts", "obstacle"])
def test_so_are_those_of_adhesion_at_vertices_edges_and_cells(name, obstacle):
    outer, inner = (roughened(*mesh, 0.02) for mesh in NESTED[name])
    mesh, obstacles = (outer, [inner]) if obstacle else (joined(outer, inner), [])
    terms = [Contact(margin=0.12 if name == "curves" else 0.25), Adhesion(1.0, obstacles)]
    prepared = Prepared(*mesh, Settings(terms=terms, phases=[Phase(range(8), rigidity=2)]))
    sticking, membrane = prepared.lagrangian.energies[-1], prepared.membrane
    assert set(sticking.partners(membrane)[0].sizes) >= {prepared.dimension - 1, prepared.dimension}
    assert_derivatives_are_exact(sticking, membrane)
