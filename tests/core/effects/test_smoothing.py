import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.truth import area_and_volume, newly_folded_share
from solver_core import InputError, evolve, smooth
from solver_core.frontend import Smoother
from solver_core.mesh import shapes

from ..meshes import cube, egg, joined, noisy_sphere, soup
from .meshes import grid, tube, voxel_ball


def roughness(vertices):
    return np.linalg.norm(vertices, axis=1).std()


def shaken(vertices, amount):
    return vertices + amount * np.random.default_rng(0).uniform(-1, 1, vertices.shape)


def off_the_cube(vertices):
    return np.abs(np.abs(vertices).max(axis=1) - 1)


@pytest.mark.parametrize("keywords", [{}, {"detail": 0.4}])
def test_noise_goes_and_the_volume_stays_and_nothing_slides(keywords):
    vertices, cells = noisy_sphere(4, 0.3)
    smoothed = smooth(vertices, cells, **keywords)
    assert roughness(smoothed) < 0.25 * roughness(vertices)
    assert area_and_volume(smoothed, cells)[1] == pytest.approx(area_and_volume(vertices, cells)[1], rel=1e-5)
    assert np.linalg.norm(np.cross(smoothed, vertices), axis=1).max() < 0.002  # of edges 0.07 long


def test_more_strength_leaves_less_noise_and_none_leaves_all():
    vertices, cells = noisy_sphere(4, 0.3)
    smoother = Smoother(vertices, cells)
    assert np.array_equal(smoother(strength=0), vertices)
    assert (np.diff([roughness(smoother(strength=strength)) for strength in (0.3, 0.6, 1, 2)]) < 0).all()
    assert np.array_equal(smoother(), smooth(vertices, cells))


@pytest.mark.parametrize(("gap", "tolerance"), [(1, 0.02), (1e-3, 0.06)], ids=["by series", "slivers, by steps"])
@pytest.mark.parametrize("detail", [0.15, 0.25, 0.3])
def test_a_wave_fades_as_the_flow_says(detail, gap, tolerance):
    vertices, cells = grid(40)
    x, y, _ = vertices.T
    y[y == y[1]] *= gap
    wave = 1e-4 * np.sin(4 * np.pi * x) * np.sin(np.pi * y)
    smoothed = smooth(vertices + wave[:, None] * [0, 0, 1], cells, detail=detail)
    assert smoothed[:, 2] @ wave / (wave @ wave) == pytest.approx(np.exp(-((17 * detail**2) ** 2)), abs=tolerance)


def test_a_detail_wider_than_a_limb_does_not_wither_it():
    vertices, cells = shapes.cigar(3, 300)
    smoothed = smooth(vertices, cells, detail=2.2)
    assert np.ptp(smoothed, axis=0) == pytest.approx(
        np.ptp(evolve(vertices, cells, detail=2.2, volume="keep", frames=2).positions[-1], axis=0), rel=0.02
    )
    assert newly_folded_share(np.array([vertices, smoothed]), cells) == 0


@pytest.mark.parametrize("detail", [None, 0.5])
def test_units_place_numbering_and_soup_change_nothing(detail):
    vertices, cells = noisy_sphere(3, 0.3)
    expected, turn = smooth(vertices, cells, detail=detail), Rotation.from_rotvec([1, 2, 3]).as_matrix()
    apart, loose_cells, origins = soup(vertices, cells, np.random.default_rng(1))
    given = np.vstack([1e3 * apart @ turn + 5e4, [1, 2, 3]])
    dirty = np.vstack([loose_cells, loose_cells[:5], [[0, 0, 1]]])
    smoothed = smooth(given, dirty, detail=detail and 1e3 * detail)
    assert (smoothed[:-1] - 5e4) @ turn.T / 1e3 == pytest.approx(expected[origins], abs=1e-7)
    assert np.array_equal(smoothed[-1], [1, 2, 3])


def test_each_part_keeps_its_own_volume():
    (first, cells), second = egg(), 0.2 * egg()[0] + 5
    smoothed = np.split(smooth(*joined((first, cells), (second, cells))), 2)
    for before, after in zip((first, second), smoothed, strict=True):
        assert area_and_volume(after, cells)[1] == pytest.approx(area_and_volume(before, cells)[1], rel=1e-3)


@pytest.mark.parametrize("keywords", [{}, {"detail": 0.3}])
def test_a_curve_is_smoothed_and_keeps_its_area_and_its_marked_corners(keywords):
    vertices, cells = shapes.circle(200)
    vertices = shaken(vertices, 0.008)
    smoothed = smooth(vertices, cells, sharp=[7], **keywords)
    assert roughness(smoothed) < 0.6 * roughness(vertices)
    assert area_and_volume(smoothed, cells)[1] == pytest.approx(area_and_volume(vertices, cells)[1], rel=1e-5)
    assert np.array_equal(smoothed[7], vertices[7])


def test_a_weight_fades_the_motion_in_proportion():
    vertices, cells = noisy_sphere(3, 0.3)
    whole = smooth(vertices, cells) - vertices
    for weight in (0.2, 0.49, 0.51):
        assert smooth(vertices, cells, weights=weight) - vertices == pytest.approx(weight * whole, abs=5e-4)
    upper = vertices[:, 2] > 0
    half = smooth(vertices, cells, weights=upper)
    assert np.array_equal(half[~upper], vertices[~upper])
    assert roughness(half[upper]) < 0.5 * roughness(vertices)


@pytest.mark.parametrize("detail", [None, 0.5])
@pytest.mark.parametrize("by_angle", [False, True])
def test_a_noisy_cube_gets_flat_faces_and_keeps_its_edges(by_angle, detail):
    clean, cells = cube(4)
    sides = np.column_stack([cells.ravel(), np.roll(cells, 1, axis=1).ravel()])
    sharp = sides[(np.abs(clean[sides].mean(axis=1)) == 1).sum(axis=1) == 2]
    vertices, edges = shaken(clean, 0.03), np.unique(sharp)
    smoothed = smooth(vertices, cells, detail=detail, **{"sharp_angle": 45} if by_angle else {"sharp": sharp})
    assert off_the_cube(smoothed).mean() < 0.4 * off_the_cube(vertices).mean()
    assert np.abs(np.sort(np.abs(smoothed[edges]))[:, 1:] - 1).mean() < 0.01
    assert np.abs(np.sort(np.abs(smooth(vertices, cells, detail=detail)[edges]))[:, 1:] - 1).mean() > 0.02


def test_a_jagged_border_is_held_or_smoothed_along_itself():
    vertices, cells = tube(np.linspace(0, 1, 8), 48)
    top = vertices[:, 2] == 1
    vertices[top, 2] += 0.04 * (-1) ** np.arange(48)
    assert np.array_equal(smooth(vertices, cells)[top], vertices[top])
    border = smooth(vertices, cells, border="smooth")[top]
    assert border[:, 2] == pytest.approx(1, abs=0.004)
    assert np.linalg.norm(border[:, :2], axis=1) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("keywords", [{}, {"detail": 4}])
def test_voxels_that_touch_along_edges_leave_no_spikes(keywords):
    radii = np.linalg.norm(smooth(*voxel_ball(), **keywords), axis=1)
    assert radii == pytest.approx(np.median(radii), abs=0.5)


@pytest.mark.parametrize("keywords", [{}, {"detail": 0.2}])
def test_a_cylinder_of_slivers_stays_one(keywords):
    vertices, cells = shapes.revolved(np.array([0, 1, 1, 0.0]), np.array([0, 0, 4, 4.0]), np.array([1, 200, 200, 1]), 0)
    smoothed = smooth(vertices, cells, **keywords)
    assert smoothed == pytest.approx(vertices, abs=0.02)


def test_a_cad_part_keeps_its_small_steps_but_loses_noise():
    radii, heights = np.array([0, 1, 1, 0.9, 0.9, 0.8, 0.8, 0]), np.array([0, 0, 4, 4, 4.1, 4.1, 4.2, 4.2])
    vertices, cells = shapes.revolved(radii, heights, np.where(radii > 0, 64, 1), 0)
    assert smooth(vertices, cells) == pytest.approx(vertices, abs=1e-9)
    assert np.abs(smooth(shaken(vertices, 0.01), cells) - shaken(vertices, 0.01)).max() > 0.005


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"strength": -1}, "strength"),
        ({"detail": np.nan}, "detail"),
        ({"weights": 2}, "between 0 and 1"),
        ({"weights": [1, 0]}, "one for each"),
        ({"sharp": [1, 2, 3]}, "two vertices"),
        ({"sharp_angle": 0}, "degrees"),
        ({"border": "free"}, "held"),
    ],
)
def test_bad_settings_are_named(keywords, message):
    with pytest.raises(InputError, match=message):
        smooth(*egg(), **keywords)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("volume", [None, "keep"])
def test_a_short_run_on_voxels_leaves_no_spikes_either(volume):
    flow = evolve(*voxel_ball(), detail=4, volume=volume, frames=3)
    radii = np.linalg.norm(flow.positions[-1], axis=1)
    assert (flow.stop_reason, flow.warnings) == ("end_time", ())
    assert radii == pytest.approx(np.median(radii), abs=0.5)


def test_a_run_shows_the_weighted_share_of_its_motion():
    vertices, cells = egg()
    weights = np.interp(vertices[:, 2], [-1.5, 1.5], [0.1, 1])
    whole, faded = (evolve(vertices, cells, detail=1, frames=3, weights=each).positions for each in (1, weights))
    assert faded - vertices == pytest.approx(weights[:, None] * (whole - vertices), abs=1e-12)
    lower = np.flatnonzero(vertices[:, 2] < 0)
    masked = evolve(vertices, cells, detail=1, frames=2, weights=vertices[:, 2] >= 0).positions
    assert np.array_equal(masked, evolve(vertices, cells, detail=1, frames=2, clamped=lower).positions)


@pytest.mark.parametrize("by_angle", [False, True])
def test_a_run_keeps_sharp_edges_through_refinement(by_angle):
    vertices, cells = cube()
    sides = np.column_stack([cells.ravel(), np.roll(cells, 1, axis=1).ravel()])
    sharp = {"sharp_angle": 45} if by_angle else {"sharp": sides[np.ptp(vertices[sides], axis=1).sum(axis=1) == 2]}
    start, end = evolve(vertices, cells, detail=0.3, refine=True, spontaneous_curvature=-1, frames=2, **sharp).positions
    on_edges = (np.abs(start) == 1).sum(axis=1) >= 2
    assert on_edges.sum() > 100
    assert np.array_equal((end == start).all(axis=1), on_edges)


@pytest.mark.parametrize("strength", [1, 20])
def test_a_shape_of_a_few_edges_is_no_noise(strength):
    vertices, cells = cube()
    assert smooth(vertices, cells, strength=strength) == pytest.approx(vertices, abs=0.05)


@pytest.mark.parametrize("keywords", [{}, {"strength": 3}, {"detail": 0.2}])
def test_cells_that_noise_has_flipped_are_set_upright(keywords):
    clean, cells = shapes.sphere(4)
    vertices = clean + np.random.default_rng(0).normal(0, 0.025, clean.shape)

    def flipped(points):
        a, b, c = points[cells.T]
        return ((np.cross(b - a, c - a) * a).sum(axis=1) < 0).sum()

    assert flipped(vertices) > 100
    assert flipped(smooth(vertices, cells, **keywords)) <= 0.01 * flipped(vertices)


@pytest.mark.parametrize("keywords", [{}, {"strength": 3}, {"detail": 0.5}])
def test_the_wall_between_two_closed_regions_stays_shut(keywords):
    vertices, cells = cube(3)
    first, second = np.split(
        smooth(*joined((vertices, cells), (vertices * [-1, 1, 1] + [2, 0, 0], cells[:, ::-1])), **keywords), 2
    )
    wall = vertices[:, 0] == 1
    assert np.abs(first - vertices)[wall].max() > 0.02
    assert np.array_equal(first[wall], second[wall])
    assert area_and_volume(first, cells)[1] == pytest.approx(8, rel=0.01)


@pytest.mark.parametrize("strength", [3, 5, 10])
def test_a_ball_with_uneven_edges_stays_round_at_any_strength(strength):
    """As those of marching cubes are, the edges are shorter towards the corners of a cube."""
    vertices, cells = cube(4)
    vertices = shaken(vertices / np.linalg.norm(vertices, axis=1, keepdims=True), 0.01)
    assert roughness(smooth(vertices, cells, strength=strength)) < 0.25 * roughness(vertices)


@pytest.mark.parametrize("radius", [7, 11])
def test_a_ball_from_marching_cubes_on_exact_distances_comes_nearer_to_the_truth(radius):
    vtk, support = pytest.importorskip("vtk"), pytest.importorskip("vtk.util.numpy_support")
    centre, image, cubes = np.array([12.4, 12.15, 12.3]), vtk.vtkImageData(), vtk.vtkMarchingCubes()
    image.SetDimensions(26, 26, 26)
    distances = np.linalg.norm(np.indices((26, 26, 26)).T.reshape(-1, 3) - centre, axis=1)
    image.GetPointData().SetScalars(support.numpy_to_vtk(distances, deep=True))
    cubes.SetInputData(image)
    cubes.SetValue(0, radius)
    cubes.Update()
    vertices = support.vtk_to_numpy(cubes.GetOutput().GetPoints().GetData()) - centre
    cells = support.vtk_to_numpy(cubes.GetOutput().GetPolys().GetConnectivityArray()).reshape(-1, 3)
    smoothed = smooth(vertices, cells, strength=5)
    before, after = (np.linalg.norm(np.linalg.norm(one, axis=1) - radius) for one in (vertices, smoothed))
    assert after < before
