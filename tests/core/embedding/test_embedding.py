"""The caller's mesh on the solved one: it covers the surface, stays on its side, and folds little or says so."""

import numpy as np
import pytest

from benchmarks.melt import melted
from benchmarks.truth import area_and_volume, newly_folded_share, sphere_fit
from solver_core import Problem, evolve
from solver_core.embedding import smoothing
from solver_core.embedding.embedding import FOLDS
from solver_core.mesh import shapes
from solver_core.mesh.bvh import BVH
from solver_core.mesh.geometry import Surface
from solver_core.mesh.isosurface import isosurface
from solver_core.mesh.surface_points import SurfacePoints, walk
from solver_core.mesh.topology import Topology
from solver_core.run.input_mesh import InputMesh
from solver_core.run.settings import Settings
from tests.slow import slow

from ..meshes import cube, egg, joined
from .test_melting import assert_looks_right, ball, without


def surface_of(vertices, cells):
    return Surface(Topology(cells.T, len(vertices)), vertices.T)


def arrays_of(surface):
    return surface.positions.T, surface.topology.cells.T


def rough_disc():
    vertices, cells = shapes.sphere(2)
    return vertices * (1 + 0.45 * np.random.default_rng(1).uniform(-1, 1, (len(vertices), 1))) * [1, 1, 0.15], cells


def untangle(vertices, cells, tangled):
    untangling = smoothing.Untangling(surface_of(vertices, cells))
    positions, left = untangling.untangled(tangled.T, np.ones(len(vertices), bool))
    return positions.T, left


def deepest_gap(vertices, cells, on_ball):
    """How far any point of the ball through `on_ball` is from the mesh, in radii."""
    radius, centre = sphere_fit(on_ball)[0], 0.5 * (on_ball.min(axis=0) + on_ball.max(axis=0))
    points = centre + radius * shapes.sphere(5)[0]
    return BVH(vertices.T, cells.T).closest_points(points.T).distances.max() / radius


def outermost(vertices):
    distances = np.linalg.norm(vertices - 0.5 * (vertices.min(axis=0) + vertices.max(axis=0)), axis=1)
    return vertices[distances > 0.97 * distances.max()]


def test_an_isosurface_is_a_closed_manifold_even_of_noise():
    noise = np.pad(np.random.default_rng(0).normal(size=(9, 10, 11)) - 1.2, 2, constant_values=-1)
    assert isosurface(noise).topology.regular_edges.all()
    sphere = isosurface(8 - np.linalg.norm(np.indices((22, 22, 22)) - 10.3, axis=0))
    assert sphere.part_volumes == pytest.approx([4 / 3 * np.pi * 8**3], rel=0.02)


@pytest.mark.parametrize("mesh", [shapes.sphere(3), shapes.circle(60)])
def test_a_walk_finds_the_projection_from_far_away(mesh):
    surface = surface_of(*mesh)
    directions = np.random.default_rng(0).normal(size=(surface.dimension, 200))
    directions /= np.linalg.norm(directions, axis=0)
    starts = np.abs(surface.cell_centres.T @ directions - 0.7).argmin(axis=0)
    found = walk(surface, 1.1 * directions, starts).interpolated(surface.topology, surface.positions)
    np.testing.assert_allclose(found, directions, atol=0.01)


def test_a_point_in_no_cell_is_an_error():
    surface = surface_of(*shapes.sphere(1))
    with pytest.raises(IndexError):
        SurfacePoints(np.array([10**6]), np.ones((3, 1))).interpolated(surface.topology, surface.positions)


def test_untangling_undoes_folds_and_leaves_the_rest_alone():
    vertices, cells = shapes.sphere(3)
    tangled = vertices.copy()
    tangled[vertices[:, 2] > 0.8, :2] += np.random.default_rng(0).normal(0, 0.1, (np.sum(vertices[:, 2] > 0.8), 2))
    untangled, left = untangle(vertices, cells, tangled)
    assert newly_folded_share(np.array([vertices, tangled]), cells) > 0.01
    assert newly_folded_share(np.array([vertices, untangled]), cells) == pytest.approx(left, abs=2e-4)
    assert left < 1e-3
    assert np.array_equal(untangled[vertices[:, 2] < 0.5], vertices[vertices[:, 2] < 0.5])


def test_a_slide_out_of_folds_keeps_to_the_surface():
    vertices, cells = shapes.sphere(2)
    tangled = vertices + np.random.default_rng(0).normal(0, 0.15, vertices.shape)
    tangled /= np.linalg.norm(tangled, axis=1, keepdims=True)
    untangling = smoothing.Untangling(surface_of(vertices, cells))
    untangled = tangled + untangling.slide(tangled.T, tangled.T, np.ones(len(vertices), bool)).T
    before, after = (newly_folded_share(np.array([vertices, frame]), cells) for frame in (tangled, untangled))
    assert after < 2e-3 < 0.02 < before
    assert np.linalg.norm(untangled, axis=1) == pytest.approx(1, abs=1e-6)


def test_rounding_makes_no_folds_where_cells_have_shrunk_to_points():
    vertices, cells = shapes.sphere(3)
    poles = np.random.default_rng(0).normal(size=(60, 3))
    poles /= np.linalg.norm(poles, axis=1, keepdims=True)
    shrunk = smoothing.kept_apart(poles[(vertices @ poles.T).argmax(axis=1)], vertices)
    untangled, left = untangle(vertices, cells, shrunk)
    rounded = vertices + (untangled - vertices)
    assert newly_folded_share(np.array([vertices, rounded]), cells) == pytest.approx(left, abs=2e-4)


def test_the_folded_share_is_of_the_area_that_smoothing_leaves(monkeypatch):
    monkeypatch.setattr(smoothing, "SWEEPS", (1, 1))
    vertices, cells = shapes.sphere(3)
    untangled, left = untangle(vertices, cells, vertices + np.random.default_rng(0).normal(0, 0.3, vertices.shape))
    assert left > 0.005
    assert newly_folded_share(np.array([vertices, untangled]), cells) == pytest.approx(left, rel=0.01)


def test_a_seam_that_rounding_has_split_folds_on_neither_side():
    vertices, cells = rough_disc()
    soup, loose = vertices[cells], np.arange(cells.size).reshape(cells.shape)
    stripes = np.sin(8 * soup[..., 0].mean(axis=1)) > 0
    soup[stripes] = np.nextafter(soup[stripes], 2)
    flow = evolve(soup.reshape(-1, 3), loose, resolution=0.6, frames=15)
    assert newly_folded_share(flow.positions, loose) < 0.005


def test_a_doubled_cell_of_a_soup_moves_with_its_twin():
    vertices, cells = egg(2)
    soup = vertices[np.vstack([cells, cells[:1]])].reshape(-1, 3)
    flow = evolve(soup, np.arange(len(soup)).reshape(-1, 3), end_time=0.05, frames=3)
    assert np.abs(flow.positions[-1, :3] - soup[:3]).max() > 0.01
    assert np.array_equal(flow.positions[:, -3:], flow.positions[:, :3])


@pytest.mark.parametrize("sweeps", [(0, 0), smoothing.SWEEPS])
def test_the_plain_flow_says_so_just_if_it_folds(sweeps, monkeypatch):
    monkeypatch.setattr(smoothing, "SWEEPS", sweeps)
    rough, cells = rough_disc()
    flow = evolve(rough, cells, resolution=0.6, frames=15)
    folds = newly_folded_share(flow.positions, cells) >= 0.005
    assert folds == (sweeps == (0, 0)) == (FOLDS.text in flow.warnings)
    assert flow.poor or not folds


def test_the_seam_of_two_balls_is_a_fillet_with_no_crack():
    flow = melted(Problem(*joined(ball(), ball(0.9, (1.4, 0, 0)))))
    frame, angles = flow.positions[len(flow.positions) // 2], np.linspace(0, 2 * np.pi, 90)
    # Seen from a cylinder around the waist, the depth changes smoothly along the axis.
    along = np.linspace(0.4, 1.1, 60)[:, None] + 0 * angles
    radii = np.zeros_like(along) + 2
    for _ in range(30):
        points = np.array([along, radii * np.cos(angles), radii * np.sin(angles)]).reshape(3, -1)
        radii -= BVH(frame.T, flow.cells.T).closest_points(points).distances.reshape(radii.shape)
    assert np.abs(np.diff(radii, axis=0)).max() < 0.02


def test_deep_grooves_end_facing_outward():
    vertices, cells = shapes.sphere(5)
    x, y, z = vertices.T
    grooves = np.exp(-(((np.sin(7 * x + 2 * np.sin(4 * y)) + 0.7 * np.sin(6 * z)) / 0.3) ** 2))
    vertices = vertices * (1 - 0.35 * grooves[:, None])
    vertices[:, 0] += 0.1 * np.sin(9 * y) * (1 - grooves)  # so that their walls overhang
    flow = melted(Problem(vertices, cells))
    last = surface_of(flow.positions[-1], flow.cells)
    inward = (last.cell_normals * (last.cell_centres - last.part_centres)).sum(axis=0) < 0
    assert last.measures[inward].sum() < 0.005 * last.measures.sum()
    assert_looks_right(flow)


@pytest.mark.slow
def test_the_slots_of_a_grille_close():
    x, y, z = np.abs(np.indices((90, 90, 14)) - np.reshape([44.5, 44.5, 6.5], (3, 1, 1, 1)))
    slots = np.maximum(np.abs(x % 12 - 6) - 1.7, np.maximum(x, y) - 26)
    flow = melted(Problem(*arrays_of(isosurface(np.minimum(np.minimum(40 - np.maximum(x, y), 3 - z), slots)))))
    assert_looks_right(flow)
    assert deepest_gap(flow.positions[-1], flow.cells, outermost(flow.positions[-1])) < 0.03


def test_a_part_that_is_sunk_into_a_thin_slab_stays_on_its_side():
    slab, (corners, faces) = cube(4), cube(1)
    slab = slab[0] * [1, 0.02, 1], slab[1]
    flow = evolve(*joined(slab, (0.06 * corners + [0.3, 0.045, 0.2], faces)), solid=True, frames=10)
    body, part = np.split(flow.positions[-1], [len(slab[0])])
    assert part[:, 1].min() > body[:, 1].mean()


def test_a_slab_with_no_bottom_takes_in_what_stands_on_it_with_no_spikes_below():
    corners, faces = cube(2)
    slab = without((corners * [1, 0.03, 1], faces), lambda x, y, z: y < -0.029)
    flow = melted(Problem(*joined(slab, ball(0.45, (0.3, 0.45, 0), 2), ball(0.3, (-0.5, 0.3, 0.4), 2))))
    assert_looks_right(flow)
    assert flow.positions[..., 1].min() > -0.04
    assert flow.positions[-1, :, 1].max() < 0.01


@pytest.mark.parametrize("axis", [0, *slow(2)])
def test_a_body_with_fading_weights_keeps_its_volume(axis):
    vertices, cells = egg(3)
    vertices = vertices * [0.6, 0.6, 1.5]
    weights = (vertices[:, axis] - vertices[:, axis].min()) / np.ptp(vertices[:, axis])
    flow = evolve(vertices, cells, solid=True, weights=weights, frames=6)
    volumes = [area_and_volume(frame, cells)[1] for frame in flow.positions]
    assert volumes == pytest.approx([volumes[0]] * 6, rel=0.01)
    assert np.abs(flow.positions[-1] - vertices).max() > 0.2


@pytest.mark.parametrize(("around", "refined"), [(8, True), (16, False)])
def test_a_thin_tube_is_refined_by_its_girth(around, refined):
    mesh = InputMesh(*shapes.torus(1, 0.02, 50 * around, around), Settings(solid=True, refine=True))
    assert (mesh.weights is not None) == refined
