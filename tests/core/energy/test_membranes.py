"""Area and volume, and paint."""

import numpy as np
import pytest

from benchmarks.truth import area_and_volume, area_shares, sphere_fit, vesicle_energy
from solver_core import evolve, example, preset, steps
from solver_core.mesh import shapes

from ...slow import slow
from ..meshes import cap, cube, disc, egg, joined

ELLIPSE = shapes.circle(60)[0] * [2, 1], shapes.circle(60)[1]
LINEAR = {"scheme": "linear", "time_step": 1e-3, "end_time": 0.05}


def measures(flow, cells):
    return np.array([area_and_volume(positions, cells) for positions in flow.positions])


@pytest.mark.parametrize("keywords", [{}, LINEAR, LINEAR | {"scheme": "nonlinear"}])
@pytest.mark.parametrize("kept", [["area"], ["volume"], ["area", "volume"]])
@pytest.mark.parametrize("mesh", [egg(3), ELLIPSE, (cap(8)[0] * [1, 1.3, 2.5] - [0, 0, 1.25], cap(8)[1])])
def test_what_is_kept_stays_in_every_frame(mesh, kept, keywords):
    flow = evolve(*mesh, **dict.fromkeys(kept, "keep"), **keywords)
    values = measures(flow, mesh[1])[:, [["area", "volume"].index(name) for name in kept]]
    assert flow.stop_reason in ("steady", "end_time")
    assert values / values[0] == pytest.approx(1, abs=1e-6)
    assert flow.history.energy[-1] < flow.history.energy[0]


def test_the_callers_mesh_keeps_its_volume_while_it_rides_a_working_mesh():
    vertices, cells = cube(3)
    flow = evolve(vertices, cells, volume="keep")
    assert flow.history.remeshed.sum() > 1
    assert measures(flow, cells)[:, 1] == pytest.approx(8, rel=1e-6)


def test_each_part_reaches_a_target_gradually():
    vertices, cells = egg(3)
    flow = evolve(*joined((vertices, cells), (0.8 * vertices + 5, cells)), volume=5)
    for part in np.split(flow.positions, 2, axis=1):
        volumes = np.array([area_and_volume(positions, cells)[1] for positions in part])
        assert volumes[-1] == pytest.approx(5, rel=1e-6)
        assert np.abs(np.diff(volumes)).max() < 0.15 * np.ptp(volumes)


def test_a_flat_disc_is_blown_up_to_a_volume():
    vertices, cells, _ = disc(10)
    assert measures(evolve(vertices, cells, volume=0.3), cells)[-1, 1] == pytest.approx(0.3, rel=1e-6)


@pytest.mark.parametrize(("reduced_volume", "stretch"), [(0.62, 0.4), (0.7, 2.5), (0.8, 2), (0.62, 1), (0.7, 1)])
def test_vesicles_have_the_energy_of_the_shape_equations(reduced_volume, stretch):
    vertices, cells = shapes.sphere(4)
    flow = evolve(vertices * [1, 1, stretch], cells, reduced_volume=reduced_volume)
    prolate = reduced_volume > 0.65
    assert flow.history.energy[-1] == pytest.approx(vesicle_energy(reduced_volume, prolate=prolate), rel=0.01)
    x, y, z = flow.positions[-1].T
    waist = np.hypot(x, y)[np.abs(z) < 0.1].max() / np.hypot(x, y).max() if prolate else np.ptp(z[10:12]) / np.ptp(z)
    assert waist < (0.99 if prolate else 0.6)
    areas = measures(flow, cells)[:, 0]
    assert areas == pytest.approx(areas[0], rel=1e-6)


def test_the_stomatocyte_has_a_cavity_past_its_centre():
    flow = example("stomatocyte").evolve()
    heights = flow.positions[-1, :, 2]
    assert flow.history.energy[-1] == pytest.approx(16 * np.pi, rel=0.03)
    assert heights[10] < heights.min() + 0.3 * np.ptp(heights)


def test_a_painted_patch_grows_a_bud_of_its_curvature():
    problem = example("bud")
    flow = problem.evolve()
    x, y, z = flow.positions[-1].T
    bud = problem.vertices[:, 2] > 0.85
    radius = sphere_fit(flow.positions[-1, bud])[0]
    assert radius == pytest.approx(2 / 4.5, rel=0.1)
    assert np.hypot(x, y)[np.abs(problem.vertices[:, 2] - 0.6) < 0.2].min() < 0.6 * radius
    assert z[bud].min() > np.median(z)


@pytest.mark.parametrize(
    "keywords", [{}, {"tangential": "mdr"}, {"scheme": "linear"}, {"scheme": "linear", "tangential": "mdr"}]
)
@pytest.mark.parametrize("mesh", [egg(4), (shapes.circle(400)[0] * [1.5, 1], shapes.circle(400)[1])])
def test_the_painted_speed_is_the_gradient_of_the_energy(mesh, keywords):
    """A finite difference of the shape's energy along the flow is -‖V‖² only if no term is missing."""
    paint = -2 + 1.5 * np.sin(1.5 * mesh[0][:, 0]) + mesh[0][:, 1] ** 2
    history = evolve(
        *mesh, spontaneous_curvature=paint, end_time=2e-3, time_step=5e-5, remesh=False, **keywords
    ).history
    assert history.shape_energy[20] - history.shape_energy[-1] == pytest.approx(
        history.dissipation[21:].sum(), rel=0.03
    )


def test_paint_stays_with_the_material_however_the_mesh_slides():
    vertices, cells = shapes.sphere(4)
    paint = -2 - 3 * np.exp(4 * (vertices[:, 2] - 1))
    flows = [
        evolve(vertices, cells, spontaneous_curvature=paint, end_time=0.05, tangential=motion)
        for motion in (None, "mdr", "bgn")
    ]
    heights = [np.ptp(flow.positions[-1, :, 2]) for flow in flows]
    assert heights[0] > 2.05
    assert heights == pytest.approx([heights[0]] * 3, rel=0.01)


@pytest.mark.parametrize("subdivisions", [3, *slow(4, 5)])
def test_a_patch_keeps_its_share_and_restarts_agree(subdivisions):
    """The energy is from a Ritz method for the profile, with a sharp border, which the coarsest sphere blurs."""
    vertices, cells = shapes.sphere(subdivisions)
    patch, flows = vertices[:, 2] > 0.8, []
    share = area_shares(vertices, cells)[patch].sum()
    for _ in range(4):
        flows.append(evolve(vertices, cells, spontaneous_curvature=-6.0 * patch, area="keep", frames=2))
        vertices = flows[-1].positions[-1]
        assert flows[-1].stop_reason == "steady"
        assert area_shares(vertices, cells)[patch].sum() == pytest.approx(share, rel=0.01)
        assert flows[-1].history.energy[-1] == pytest.approx(flows[0].history.energy[-1], abs=flows[0].energy_error)
    if subdivisions > 3:
        assert flows[0].history.energy[-1] == pytest.approx(21.529, abs=flows[0].energy_error)


def test_cells_that_a_closing_neck_draws_out_are_called_too_coarse():
    vertices, cells = shapes.sphere(4)
    patch = vertices[:, 2] > 0.8
    flow = evolve(vertices, cells, spontaneous_curvature=-2 - 4.0 * patch, area="keep", frames=2)
    first, last = (area_shares(frame, cells)[patch].sum() for frame in flow.positions)
    assert flow.too_coarse or last == pytest.approx(first, rel=0.01)


def test_the_buds_cells_all_keep_their_size_away_from_its_neck():
    vertices, cells = shapes.sphere(4)
    first, last = evolve(vertices, cells, frames=2, **preset("bud", vertices, cells)).positions
    growth = area_shares(last, cells) / area_shares(first, cells)
    assert growth[first[:, 2] > 0.8].mean() == pytest.approx(growth[first[:, 2] < 0.3].mean(), rel=0.01)


def test_even_paint_is_a_plain_spontaneous_curvature():
    vertices, cells = egg()
    ends = [
        list(steps(vertices, cells, spontaneous_curvature=value))[-1].positions
        for value in (-1, np.full(len(vertices), -1))
    ]
    assert np.array_equal(*ends)


def test_a_flat_sheet_that_the_papers_scheme_cannot_bulge_does_not_pass_for_having_grown():
    vertices, cells, _ = disc()
    flow = evolve(vertices, cells, area=1.2 * area_and_volume(vertices, cells)[0], **LINEAR)
    assert flow.stop_reason.startswith(("stalled", "constrained"))
