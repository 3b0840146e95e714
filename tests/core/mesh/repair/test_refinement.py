import numpy as np
import pytest

from benchmarks.truth import area_and_volume, is_open
from solver_core import evolve, steps
from solver_core.frontend import evolve_with_origins
from solver_core.mesh import shapes
from solver_core.remesh.policy import WORST_QUALITY

from ...meshes import cube, egg

SQUARE = np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]), np.array([[0, 1, 2], [0, 2, 3]])


def start(*mesh, **keywords):
    state = next(steps(*mesh, refine=True, **keywords))
    return state.positions, state.cells


def test_the_shape_stays_and_the_new_vertices_follow_the_given_ones():
    vertices, cells = start(*cube())
    assert np.array_equal(vertices[:8], cube()[0])
    assert 4_000 < len(vertices) < 12_000
    assert area_and_volume(vertices, cells) == pytest.approx((24, 8), rel=1e-12)
    assert not is_open(vertices, cells)


def test_a_mesh_that_is_fine_enough_is_left_as_it_is():
    assert np.array_equal(start(*egg(4))[1], egg(4)[1])


def test_a_fan_of_slivers_becomes_even_triangles():
    rim = np.pad(shapes.circle(200)[0], ((0, 0), (0, 1)))
    vertices, cells = start(rim, np.column_stack([np.zeros(198, int), np.arange(1, 199), np.arange(2, 200)]))
    sides = vertices[cells] - vertices[np.roll(cells, 1, axis=1)]
    quality = 2 * 3**0.5 * np.abs(np.cross(sides[:, 0], sides[:, 1])[:, 2]) / (sides**2).sum(axis=(1, 2))
    assert np.quantile(quality, 0.05) > WORST_QUALITY


def test_no_triangle_spans_two_patches_and_the_weights_give_the_vertices():
    vertices = SQUARE[0] * [1, 0.2, 0]
    flow, origins = evolve_with_origins(vertices, SQUARE[1], np.array([0, 1]), lambda _: True, refine=True)
    corners = flow.positions[0][flow.cells]
    above = (corners[..., 1] - 0.2 * corners[..., 0]) * np.where(origins.cells, 1, -1)[:, None]
    assert above.min() > -1e-12
    np.testing.assert_allclose(origins.weights @ vertices, flow.positions[0], atol=1e-15)


def test_marks_spread_along_the_rim_and_not_across_it():
    hinged, clamped = (
        evolve(*SQUARE, refine=True, spontaneous_curvature=-0.1, frames=2, clamped=marks).positions[-1]
        for marks in ([], [0, 1, 2, 3])
    )
    assert hinged[:, 2].max() == pytest.approx(0.00737, rel=0.005)  # Δu = -0.1 on the unit square
    assert np.abs(clamped[:, 2]).max() < 1e-4
    half = evolve(*SQUARE, refine=True, spontaneous_curvature=-0.1, frames=2, clamped=[0, 2]).positions[-1]
    assert half[:, 2].max() == pytest.approx(hinged[:, 2].max(), rel=0.02)


def test_a_curve_is_refined_too():
    flow = evolve(*shapes.circle(4), refine=True, spontaneous_curvature=-2)
    assert (len(flow.cells) > 100, flow.too_coarse) == (True, False)
