import pickle
from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.puddle import judged, wide_puddle
from benchmarks.truth import area_and_volume, newly_folded_share
from solver_core import Front, InputError, evolve, preset
from solver_core.mesh import shapes
from solver_core.mesh.topology import Topology

from ..embedding.test_seams import worst_tilt
from ..meshes import cap, egg


def puddle(vertices, cells, keywords=(), **options):
    return evolve(vertices, cells, **preset("puddle", vertices, cells, **options) | {"frames": 12} | dict(keywords))


def ball_radius(vertices, cells):
    return (0.75 / np.pi * area_and_volume(vertices, cells)[1]) ** (1 / 3)


def pillar():
    """With a knob on its side, near the top."""
    vertices, cells = shapes.cigar(2.5, 1200)
    knob = np.exp(-(np.linalg.norm(vertices - [0.5, 0, 0.7], axis=1) ** 2) / 0.02)
    return vertices + 0.15 * knob[:, None] * [1, 0, 0], cells


@cache
def melted_pillar(from_top):
    return puddle(*pillar(), {"refine": False}, from_top=from_top)


def test_a_body_ends_as_a_pool_of_its_volume_on_its_floor():
    (vertices, cells), flow = pillar(), melted_pillar(0)
    radius, floor, last = ball_radius(vertices, cells), vertices[:, 2].min(), flow.positions[-1]
    assert (flow.stop_reason, flow.warnings) == ("steady", ())
    assert flow.positions[..., 2].min(axis=1) == pytest.approx(floor, abs=0.02 * radius)
    assert flow.positions[..., 2].min() > floor - 1e-12
    assert 0.3 * radius < np.ptp(last[:, 2]) < 0.5 * radius
    assert [ball_radius(frame, cells) for frame in flow.positions] == pytest.approx([radius] * 12, rel=0.005)
    assert newly_folded_share(flow.positions, cells) < 0.005


def balls(*centres):
    vertices, cells = shapes.sphere(4)
    return np.vstack([vertices + centre for centre in centres]), np.vstack(
        [cells + number * len(vertices) for number in range(len(centres))]
    )


def test_two_bodies_merge_into_one_pool_of_their_volume_with_no_crease():
    flow = puddle(*balls([-1.2, 0, 0], [1.2, 0, 0]), down=[0, -1, 0])
    assert (judged(flow).faults, flow.warnings) == ([], ())
    assert Topology(flow.solved.cells.T, len(flow.solved.vertices)).part_count == 1
    assert worst_tilt(flow.positions[-1], flow.cells, np.linspace([-1, 0, 0], [1, 0, 0], 400), [0, 1, 0]) < 8


def test_bodies_merge_one_after_another_behind_a_front():
    mesh, front = balls([-2.3, 0, 0], [0, 0, 0], [2.3, 0, 0]), Front(by_parts=True)
    flow = puddle(*mesh, {"front": front, "resolution": 0.5, "refine": False}, down=[0, -1, 0])
    assert Topology(flow.solved.cells.T, len(flow.solved.vertices)).part_count == 1
    assert area_and_volume(flow.solved.vertices, flow.solved.cells)[1] == pytest.approx(4 * np.pi, rel=0.03)


@pytest.mark.slow
def test_it_fills_a_bowl_and_no_frame_passes_through_it():
    vertices, cells = shapes.sphere(3)
    bowl = 2 * vertices, cells[vertices[cells, 2].max(axis=1) < 0.1]
    flow = puddle(0.8 * vertices - [0, 0, 1.1], cells, {"resolution": 0.5}, obstacles=[bowl])
    assert np.linalg.norm(flow.positions, axis=2).max() < 2
    # A cap of that sphere with the ball's volume is 0.62 high, and the rim's meniscus adds to that.
    assert 0.62 < flow.positions[-1, :, 2].max() + 2 < 0.85


@pytest.mark.slow
def test_it_drapes_over_a_step():
    vertices, cells = shapes.sphere(4)
    profile = [(-6, -1.05), (0.7, -1.05), (0.7, -1.85), (7, -1.85)]
    strips = [[first + one for one in corners] for first in (0, 2, 4) for corners in ((0, 1, 2), (1, 3, 2))]
    step = [[x, y, z] for x, z in profile for y in (-5, 5)], strips
    frames = puddle(vertices, cells, obstacles=[step]).positions
    assert not ((frames[..., 0] < 0.7) & (frames[..., 2] < -1.05)).any()
    assert (frames[-1, :, 0].min() < 0, frames[-1, :, 2].min() < -1.8) == (True, True)


def test_a_wide_puddle_has_the_depth_that_its_tension_and_weight_give():
    found, exact = wide_puddle()
    assert found == pytest.approx(exact, rel=0.1)


def test_it_knows_no_units_place_or_direction_and_its_keywords_pickle():
    (vertices, cells), turn = egg(3), Rotation.from_rotvec([1, 0.3, 2])
    moved = 50 * turn.apply(vertices) + 700
    keywords = pickle.loads(pickle.dumps(preset("puddle", moved, cells, flatness=0, down=turn.apply([0, 0, -9.8]))))
    back = turn.inv().apply(evolve(moved, cells, **keywords | {"refine": False}).positions[-1] - 700) / 50
    plain = puddle(vertices, cells, {"refine": False}, flatness=0).positions[-1]
    assert np.ptp(back, axis=0) == pytest.approx(np.ptp(plain, axis=0), rel=0.03)
    assert back[:, 2].min() == pytest.approx(plain[:, 2].min())


@pytest.mark.parametrize(
    ("mesh", "options", "cause"),
    [
        (egg(), {"flatness": 1.5}, "flatness is 1.5"),
        (egg(), {"from_top": None}, "from_top is None"),
        (egg(), {"down": [0, 0, 0]}, "down is zero"),
        (egg(), {"down": [0, -1]}, "3 finite numbers"),
        (egg(), {"obstacles": egg()}, "list of meshes"),
        (egg(), {"obstacles": [shapes.circle(5)]}, "Obstacle 1"),
        (egg(), {"depth": 1}, "no option depth. Choose from flatness"),
        (shapes.circle(8), {}, "A curve has no volume"),
        (cap()[:2], {}, "A sheet has no volume"),
    ],
)
def test_bad_input_is_refused_with_its_cause(mesh, options, cause):
    with pytest.raises(InputError, match=cause):
        puddle(*mesh, **options)


def test_the_other_presets_have_no_options():
    with pytest.raises(InputError, match="melt has no option flatness"):
        preset("melt", *egg(), flatness=1)
