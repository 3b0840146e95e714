import numpy as np
import pytest

from solver_core.energy.membrane import Membrane
from solver_core.mesh import shapes
from solver_core.mesh.editing import editable
from solver_core.mesh.geometry import Surface
from solver_core.mesh.topology import Topology
from solver_core.remesh.remeshing import remesh
from solver_core.remesh.sizing import vertex_count

from ..meshes import cap, cube, disc, egg, joined, noisy_sphere


def membrane_of(vertices, cells, pins=()):
    surface = Surface(Topology(cells.T, len(vertices)), vertices.T)
    fixed = surface.topology.boundary.copy()
    fixed[list(pins)] = True
    return Membrane(surface, fixed, fixed, np.zeros(len(vertices)))


def remeshed(mesh, length, pins=()):
    return remesh(membrane_of(*mesh[:2], pins), np.full(len(mesh[0]), length))


def arc(count):
    angles = np.linspace(0, 2, count)
    return np.column_stack([np.cos(angles), np.sin(angles)]), np.arange(count - 1)[:, None] + [0, 1]


def fan_of_slivers():
    rim = np.pad(shapes.circle(60)[0], ((0, 0), (0, 1)))
    return rim, np.column_stack([np.zeros(58, int), np.arange(1, 59), np.arange(2, 60)])


CASES = {
    "coarse egg": (egg(1), 0.12),
    "fine egg": (egg(5), 0.2),
    "noise": (noisy_sphere(5, 0.5), 0.15),
    "cube": (cube(), 0.17),
    "torus": (shapes.torus(1, 0.3, 200, 8), 0.1),
    "cap": (cap(5), 0.06),
    "slivers": (fan_of_slivers(), 0.1),
    "coarse circle": (shapes.circle(20), 0.03),
    "fine circle": (shapes.circle(900), 0.1),
    "arc": (arc(300), 0.08),
}


@pytest.mark.parametrize("name", CASES)
def test_the_new_mesh_is_a_manifold_of_the_same_kind_with_even_cells_of_the_wanted_size(name):
    mesh, length = CASES[name]
    _, change = remeshed(mesh, length)
    old, new, topology = change.old, change.new, change.new.topology
    if new.dimension == 3:
        assert (topology.regular_edges | topology.rim_edges).all()
        assert topology.handles == old.topology.handles
    else:
        assert all(len(set(ends)) == len(ends) for ends in topology.cells)
    assert (topology.part_count, topology.closed_parts) == (1, old.topology.closed_parts)
    assert topology.valences.min() > 0
    assert 0.5 < topology.vertex_count / vertex_count(new, np.full(topology.vertex_count, length)) < 2
    assert length / 3 < new.edge_lengths.min() < new.edge_lengths.max() < 1.7 * length
    assert new.quality.min() > 0.5
    assert new.quality.mean() > 0.85  # right-angled triangles have 0.87
    assert not new.folded.any()
    assert np.linalg.norm(new.positions[:, change.successors] - old.positions, axis=0).max() < 2 * length


def test_the_edges_follow_lengths_that_vary():
    membrane = membrane_of(*shapes.sphere(3))
    new = remesh(membrane, 0.13 + 0.09 * membrane.surface.positions[2])[0].surface
    stretch = new.edge_lengths / (0.13 + 0.09 * new.positions[2, new.topology.edges].mean(axis=0))
    assert 0.6 < np.quantile(stretch, 0.01) < np.quantile(stretch, 0.99) < 1.45


@pytest.mark.parametrize(
    ("mesh", "length"),
    [(shapes.sphere(3), 0.05), (shapes.sphere(5), 0.15), (shapes.circle(40), 0.03), (shapes.circle(999), 0.1)],
)
def test_a_sphere_stays_exact(mesh, length):
    """The middle of a flat edge of 0.15 lies 3e-3 inside."""
    assert np.linalg.norm(remeshed(mesh, length)[0].surface.positions, axis=0) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(("subdivisions", "length"), [(0, 0.17), (5, 0.3)])
def test_a_cube_keeps_its_faces_and_creases(subdivisions, length):
    new = remeshed(cube(subdivisions), length)[0].surface
    assert np.abs(new.positions).max(axis=0) == pytest.approx(1, abs=0.1 * length)
    assert new.part_volumes == pytest.approx(8, rel=5e-3)


def test_a_square_keeps_its_corners():
    new = remeshed(shapes.circle(4), 0.13)[0].surface
    assert (new.part_areas[0], abs(new.part_volumes[0])) == pytest.approx((4 * 2**0.5, 2))


def test_a_wall_that_is_thinner_than_the_edges_are_long_stays():
    vertices, cells = cube(4)
    new = remeshed((vertices * [1, 1, 0.04], cells), 0.2)[0].surface
    assert new.part_volumes == pytest.approx(0.32, rel=0.05)


def test_a_fold_is_smoothed_out():
    vertices, cells, _ = disc(8)
    vertices[0] = [0.3, 0.05, 0]
    new = remeshed((vertices, cells), 0.13)[0].surface
    assert np.ptp(np.sign(new.area_vectors[2])) == 0


@pytest.mark.parametrize("mesh", [cap(6), arc(40)])
@pytest.mark.parametrize("length", [0.02, 0.4])
def test_fixed_vertices_stay_and_a_hinged_rim_stays_straight(mesh, length):
    old = membrane_of(*mesh[:2], pins=[10])
    new, change = remesh(old, np.full(len(old.fixed), length))
    assert np.array_equal(new.surface.positions[:, change.successors[old.fixed]], old.surface.positions[:, old.fixed])
    assert np.array_equal(new.fixed, new.hinged)
    assert new.fixed[new.surface.topology.boundary].all()
    assert np.flatnonzero(new.fixed & ~new.surface.topology.boundary) == [change.successors[10]]
    rims = [one.surface.edge_lengths[one.surface.topology.rim_edges].sum() for one in (old, new)]
    assert rims[1] == pytest.approx(rims[0], rel=1e-12)


def test_a_clamped_rim_is_refined_along_its_circle_with_its_normals():
    vertices, cells, rim = cap(6)
    old, height = membrane_of(vertices, cells), vertices[rim[0], 2]
    sign = np.sign(old.normals[:, 0] @ vertices[0])
    old = Membrane(
        old.surface, old.fixed, np.zeros_like(old.fixed), np.zeros(len(vertices)), sign * vertices.T * old.fixed
    )
    new = remesh(old, np.full(len(vertices), 0.04))[0]
    points = new.surface.positions[:, new.fixed]
    assert points.shape[1] == 4 * len(rim)
    assert not new.hinged.any()
    assert np.hypot(*points[:2]) == pytest.approx(np.sqrt(1 - height**2), abs=1e-4)
    assert new.rim_normals == pytest.approx(sign * new.surface.positions * new.fixed, abs=1e-4)


def test_the_spontaneous_curvature_is_interpolated_for_the_new_lengths():
    old, seen = membrane_of(*cube()), []

    def resize(membrane):
        seen.append(membrane.spontaneous_curvature - membrane.surface.positions[0])
        return np.full(len(membrane.fixed), 0.2)

    remesh(Membrane(old.surface, old.fixed, old.hinged, old.surface.positions[0]), np.full(8, 0.2), resize)
    assert len(seen) > 1
    assert np.abs(np.concatenate(seen)).max() < 0.02


def test_parts_keep_their_numbers_and_a_tiny_one_is_not_lost():
    vertices, cells = joined(*[(size * egg(2)[0] + 4 * n, egg(2)[1]) for n, size in enumerate([1, 1e-3, 0.5, 0.7])])
    order = np.random.default_rng(0).permutation(len(vertices))
    change = remeshed((vertices[order], np.argsort(order)[cells]), 0.5)[1]
    assert change.new.part_centres == pytest.approx(change.old.part_centres, abs=0.1)
    assert change.new.topology.regular_edges.all()
    assert np.bincount(change.new.topology.parts).min() >= 4


@pytest.mark.parametrize("name", ["coarse egg", "fine egg", "cube", "torus", "cap", "fine circle"])
def test_neither_units_nor_place_nor_rounding_change_the_mesh(name):
    (vertices, cells, *_), length = CASES[name]
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(len(cells.T),) * 2))[0]
    turn[0] *= np.linalg.det(turn)
    first = remeshed((vertices, cells), length)[0].surface
    second = remeshed((730 * (vertices @ turn + 3), cells), 730 * length)[0].surface
    assert np.array_equal(first.topology.cells, second.topology.cells)
    assert pytest.approx(first.positions.T @ turn, abs=1e-8) == second.positions.T / 730 - 3


@pytest.mark.parametrize("seed", range(40))
def test_a_crumpled_mesh_with_any_pins_and_lengths_keeps_its_topology(seed):
    random = np.random.default_rng(seed)
    vertices, cells, *_ = [egg(1), cap(3), shapes.torus(2, 1, 8, 5), cube()][seed % 4]
    vertices = (vertices + random.normal(size=vertices.shape) * random.uniform(0, 0.3)) * 10 ** random.uniform(-2, 0, 3)
    old = membrane_of(vertices, cells, random.choice(len(vertices), seed % 3, replace=False))
    new, change = remesh(old, 10 ** (random.uniform(-1.3, 1) + random.uniform(0, 0.5, len(vertices))))
    topology = new.surface.topology
    assert (topology.regular_edges | topology.rim_edges).all()
    assert (topology.part_count, topology.handles) == (1, old.surface.topology.handles)
    assert (topology.valences + topology.boundary).min() >= 3
    assert np.isfinite(new.surface.positions).all()
    assert np.array_equal(new.surface.positions[:, change.successors[old.fixed]], vertices.T[:, old.fixed])


@pytest.mark.parametrize("wrong", [-1, 8])
def test_a_cell_that_names_no_vertex_is_an_error(wrong):
    vertices, cells = cube()
    cells[3, 1] = wrong
    with pytest.raises(IndexError):
        editable(Surface(Topology(cells.T, 8), vertices.T), np.ones(8), np.zeros(8, bool), exact=True)
