import numpy as np
import pytest

from solver_core import InputError, evolve, fair, fill_holes
from solver_core.effects.fairing import fair_linearly
from solver_core.mesh import shapes

from ..meshes import cap


def test_a_dent_comes_back_to_the_sphere_where_linear_fairing_leaves_it_flat():
    vertices, cells = shapes.sphere(4)
    dent = np.flatnonzero(vertices[:, 2] > 0.6)
    dented = vertices.copy()
    dented[dent] *= 1.6 - vertices[dent, 2:]
    faired = fair(dented, cells, dent)
    assert np.linalg.norm(faired, axis=1) == pytest.approx(1, abs=0.005)
    assert np.array_equal(np.delete(faired, dent, 0), np.delete(vertices, dent, 0))
    assert np.abs(np.linalg.norm(fair_linearly(dented, cells, dent), axis=1) - 1).max() > 0.03


@pytest.mark.parametrize("height", [0.95, 0.8, 0.5])
def test_a_filled_hole_is_the_sphere(height):
    vertices, cells = shapes.sphere(4)
    filled, closed = fill_holes(vertices, cells[vertices[cells, 2].mean(axis=1) < height], range(len(vertices)))
    assert np.linalg.norm(filled, axis=1) == pytest.approx(1, abs=0.005)
    sides = {*zip(closed.ravel(), np.roll(closed, 1, axis=1).ravel(), strict=True)}
    assert len(sides) == closed.size
    assert sides == {(end, start) for start, end in sides}


def test_half_a_rim_fills_no_hole():
    vertices, cells, rim = cap()
    with pytest.raises(InputError, match="whole rim"):
        fill_holes(vertices, cells, rim[:10])


@pytest.mark.parametrize(("by_flow", "keep_width"), [(False, False), (False, True), (True, False)])
def test_a_clamped_tube_with_a_catenoids_rings_and_slopes_is_the_catenoid(by_flow, keep_width):
    heights = np.linspace(-0.8, 0.8, 33)
    bulge = 0.3 * np.cos(np.minimum(np.abs(heights) / 0.6, 1) * np.pi / 2) ** 4
    vertices, cells = shapes.revolved(np.cosh(heights) + bulge, heights, np.full(33, 96))
    if by_flow:
        result = evolve(vertices, cells, clamped=np.flatnonzero(np.abs(vertices[:, 2]) > 0.799)).positions[-1]
    else:
        result = fair(vertices, cells, np.flatnonzero(np.abs(vertices[:, 2]) < 0.71), keep_width=keep_width)
    assert np.linalg.norm(result[:, :2], axis=1) == pytest.approx(np.cosh(result[:, 2]), rel=0.005)


@pytest.mark.parametrize(("lower", "upper", "winding"), [(0.3, 0.3, 1), (0.4, 0.25, -1)])
def test_a_long_bridge_keeps_the_width_of_its_pipes_if_asked_to(lower, upper, winding):
    heights = np.linspace(-2, 2, 41)
    widths = np.interp(heights, [-1.5, -0.5, 0.5, 1.5], [lower, 0.5, 0.15, upper])
    vertices, cells = shapes.revolved(widths, heights, np.full(41, 20))
    bridge = np.flatnonzero(np.abs(vertices[:, 2]) < 1.45)
    radii = np.linalg.norm(fair(vertices, cells[:, ::winding], bridge, keep_width=True)[:, :2], axis=1)
    assert 0.95 * upper < radii.min() <= radii.max() < 1.05 * lower
