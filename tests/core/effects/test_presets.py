import pickle

import numpy as np
import pytest

from benchmarks.truth import area_and_volume, is_open, newly_folded_share
from solver_core import Contact, InputError, evolve, preset, steps
from solver_core.frontend import PRESETS
from solver_core.mesh import shapes

from ..meshes import cube, disc, egg


def pressed(name, *mesh, **changes):
    return evolve(*mesh, **preset(name, *mesh) | changes)


def frame():
    """A flat square with a square hole."""
    outer = np.array([[-1.0, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]])
    here, there = np.arange(4), np.arange(1, 5) % 4
    return np.vstack([outer, 0.6 * outer]), np.vstack([np.c_[here, there, here + 4], np.c_[there, there + 4, here + 4]])


def test_an_inflated_cube_gains_volume_bulges_and_stays_a_cube():
    flow = pressed("inflate", *cube(), frames=3)
    end = flow.positions[-1]
    assert area_and_volume(end, flow.cells)[1] > 1.5 * 8
    corners, middles = np.linalg.norm(end[:8], axis=1), np.abs(end).max(axis=0)
    assert corners.min() > 1.3 * middles.max()
    assert np.abs(end[:8]).max() < 0.95 * middles.min()


def test_one_setting_says_how_much():
    volumes = [
        area_and_volume(pressed("inflate", *egg(3), inflate=amount, refine=False).positions[-1], egg(3)[1])[1]
        for amount in (0.25, 1, 2)
    ]
    assert area_and_volume(*egg(3))[1] < volumes[0] < 0.8 * volumes[1] < 0.64 * volumes[2]


def test_a_flat_shape_becomes_a_closed_pillow_with_its_outline_and_its_hole():
    flow = pressed("inflate", *frame(), frames=5)
    end = flow.positions[-1]
    assert not is_open(end, flow.cells)
    assert area_and_volume(end, flow.cells)[1] > 0
    assert end[:, 2].max() == pytest.approx(-end[:, 2].min(), rel=0.01)
    assert 0.5 * 0.2 < end[:, 2].max() < 1.3 * 0.2
    assert np.abs(end[:, :2]).max(axis=1) == pytest.approx(0.8, abs=1.15 * 0.2)
    assert newly_folded_share(flow.positions, flow.cells) < 0.005


def test_a_sheet_with_a_marked_rim_bulges_on_one_side():
    *mesh, rim = disc()
    end = pressed("inflate", *mesh, navier=rim, frames=2).positions[-1]
    assert end[:, 2].min() == 0
    assert end[:, 2].max() > 0.3


def test_a_closed_curve_melts_to_the_circle_of_its_length():
    vertices, cells = shapes.circle(4)
    end = pressed("melt", vertices * [2, 1], cells).positions[-1]
    assert np.linalg.norm(end, axis=1) == pytest.approx(4 * 5**0.5 / (2 * np.pi), rel=0.01)


@pytest.mark.parametrize("name", sorted(PRESETS.keys() - {"puddle"}))  # whose floor is a place
def test_a_preset_scales_with_the_shape(name):
    vertices, cells = egg()
    small, large = preset(name, vertices, cells), preset(name.upper(), 10 * vertices + 3, cells)
    powers = {"detail": 1, "spontaneous_curvature": -1}
    assert small.keys() == large.keys()
    assert repr(small.pop("terms", None)) == repr(large.pop("terms", None))  # a term is equal only to itself
    for key, value in small.items():
        assert large[key] == (pytest.approx(value * 10.0 ** powers[key]) if key in powers else value)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [({}, "no steady state"), ({"detail": 1, "volume": "keep"}, "Leave them free"), ({"inflate": -1}, "above zero")],
)
def test_inflating_refuses_what_contradicts_it(keywords, cause):
    with pytest.raises(InputError, match=cause):
        evolve(*egg(), **{"inflate": 1} | keywords)


def test_an_unknown_preset_names_the_others():
    with pytest.raises(InputError, match="melt, inflate"):
        preset("boil", *egg())


def test_a_bud_is_painted_on_the_refined_mesh_unless_its_array_was_changed():
    """No corner of a cube lies in the patch."""

    def first_energy(keywords):
        return next(steps(*cube(), **keywords)).energy

    keywords = preset("bud", *cube())
    field = keywords["spontaneous_curvature"]
    unpainted = first_energy(keywords | {"spontaneous_curvature": field.max()})
    assert first_energy(pickle.loads(pickle.dumps(keywords))) == first_energy(keywords) != pytest.approx(unpainted)
    field[:] = 0
    assert first_energy(keywords) == first_energy(keywords | {"spontaneous_curvature": 0})


@pytest.mark.parametrize("frames", [2, 5])
def test_an_egg_melts_to_a_ball_before_it_deflates_in_evolve_and_in_steps(frames):
    keywords = preset("dumbbell", *egg(2)) | {"refine": False, "end_time": 1e-3, "reduced_volume": 0.9}
    flow, states = evolve(*egg(2), **keywords, frames=frames), list(steps(*egg(2), **keywords))
    assert (len(flow.times), flow.stop_reason) == (frames, "end_time")
    assert np.array_equal(flow.positions[0], egg(2)[0])
    assert flow.history.energy.min() == pytest.approx(8 * np.pi, rel=0.02)
    assert [state.time for state in states] == pytest.approx(flow.history.time)
    assert states[-1].positions == pytest.approx(flow.positions[-1], abs=0.01)


@pytest.mark.parametrize("placed", [{"navier": [0]}, {"terms": [Contact([(cube()[0] + 9, cube()[1])])]}])
def test_nothing_melts_first_that_is_tied_to_a_place(placed):
    assert evolve(*egg(2), melt_first=True, end_time=1e-4, frames=2, **placed).times[-1] == 1e-4


@pytest.mark.parametrize("change", [{"scheme": "linear", "time_step": 1e-4}, {"remesh": False}])
def test_a_preset_runs_with_a_scheme_that_knows_no_solid_bodies(change):
    assert pressed("smooth", *egg(2), refine=False, **change).stop_reason == "end_time"
