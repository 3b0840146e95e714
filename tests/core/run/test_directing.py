"""Keyed values, mobility, fronts, handles and moving obstacles."""

import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from benchmarks.truth import area_and_volume, newly_folded_share
from solver_core import (
    AreaDifference,
    Contact,
    Forces,
    Front,
    Gravity,
    Handle,
    InputError,
    Keyed,
    Pressure,
    Problem,
    Tension,
    evolve,
    preset,
    steps,
)
from solver_core.mesh import shapes

BALL, FACES = shapes.sphere(2)
EGG = BALL * [1, 1.2, 1.7]
RING, SEGMENTS = shapes.circle(48)
LINE = np.column_stack([np.linspace(0, 1, 41), np.zeros(41)]), np.column_stack([np.arange(40), np.arange(1, 41)])


def radii(flow):
    return np.linalg.norm(flow.positions - flow.positions.mean(axis=1, keepdims=True), axis=2).mean(axis=1)


def plate(height, width=3.0):
    corners = np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]) * width + [0, 0, height]
    return corners, np.array([[0, 1, 2], [0, 2, 3]])


def test_keyed_is_linear_between_its_keys_and_constant_beyond():
    keyed = pickle.loads(pickle.dumps(Keyed([1, 2, 4], [[0, 1], [2, 1], [0, 5]])))
    assert np.array_equal([keyed.at(time) for time in (-3, 1, 1.5, 3, 9)], [[0, 1], [0, 1], [1, 1], [1, 3], [0, 5]])


def test_a_circle_follows_keyed_pressure_tension_and_curvature():
    pressure, tension = Keyed([0, 0.1, 0.3], [0, 3, -1]), Keyed([0.05, 0.2], [2, 0])
    curvature = Keyed([0.1, 0.25], [0, -2])

    def speed(time, radius):
        return pressure.at(time) - (tension.at(time) + 0.5 * curvature.at(time) ** 2) / radius + 0.5 / radius**3

    settings = {"spontaneous_curvature": curvature, "terms": [Pressure(pressure), Tension(tension)]}
    flow = evolve(*shapes.circle(96), end_time=0.4, frames=9, remesh=False, **settings)
    truth = solve_ivp(speed, (0, 0.4), [1.0], t_eval=flow.times, rtol=1e-9, max_step=1e-3).y[0]
    assert np.allclose(flow.times, np.linspace(0, 0.4, 9))
    assert np.abs(radii(flow) - truth).max() < 1e-3 < 0.1 < np.ptp(truth)


def test_a_brief_pulse_is_not_stepped_over():
    pulse = Keyed([0.5, 0.501, 0.502], [0, 100, 0])
    flow = evolve(BALL, FACES, end_time=1, terms=[Pressure(pulse)], frames=2, remesh=False)
    assert radii(flow)[-1] == pytest.approx(1.1, abs=0.01)


@pytest.mark.parametrize(
    "term",
    [
        lambda key: Gravity(key([0, 0, 0], [0, 1, -2])),
        lambda key: Forces(key(0.02 * shapes.cap(4)[0] * (shapes.cap(4)[0][:, :1] > 0), 0.05 * shapes.cap(4)[0])),
        lambda key: AreaDifference(key(0, 1.4), key(1, 0.5)),
    ],
)
def test_a_keyed_term_ends_as_its_last_value_does(term):
    keyed, plain = (
        evolve(*shapes.cap(4), terms=[term(key)], frames=2, remesh=False)
        for key in (lambda *values: Keyed([0.01, 0.05], values), lambda _, last: last)
    )
    assert keyed.stop_reason == "steady"
    assert keyed.history.energy[-1] == pytest.approx(plain.history.energy[-1], rel=2e-2, abs=1e-4)


def test_keyed_paint_comes_where_it_is_painted():
    paint = -4.0 * (BALL[:, 2] > 0.7)
    keyed, plain = (
        evolve(BALL, FACES, spontaneous_curvature=value, area="keep", frames=2, remesh=False)
        for value in (Keyed([0.01, 0.03], [0 * paint, paint]), paint)
    )
    assert keyed.history.energy[-1] == pytest.approx(plain.history.energy[-1], rel=5e-3)


def test_each_frame_has_its_keyed_volume():
    first = area_and_volume(EGG, FACES)[1]
    volume = Keyed([0, 0.02, 0.05], first * np.array([1, 1.5, 0.8]))
    flow = evolve(EGG, FACES, volume=volume, end_time=0.06, frames=7)
    found = [area_and_volume(frame, FACES)[1] for frame in flow.positions]
    assert found == pytest.approx([volume.at(time) for time in flow.times], rel=1e-6)


def test_a_keyed_inflation_waits_and_then_swells_as_a_plain_one():
    end = 1e-5
    keyed, plain = (
        evolve(BALL, FACES, inflate=amount, end_time=end, frames=5, spacing="time")
        for amount in (Keyed([0.5 * end, end], [0, 1]), 1.0)
    )
    assert radii(keyed)[2] == pytest.approx(1, abs=1e-3)
    assert radii(keyed)[-1] == pytest.approx(radii(plain)[-1], rel=0.01)
    assert radii(plain)[-1] > 1.1


def test_an_even_mobility_only_scales_the_time():
    slow, usual = evolve(EGG, FACES, mobility=0.01, end_time=2), evolve(EGG, FACES, end_time=0.02)
    assert np.allclose(slow.positions, usual.positions, atol=1e-9)
    assert np.allclose(slow.times, 100 * usual.times)


def test_each_place_moves_as_fast_as_its_mobility():
    mobility = 1 + 0.8 * RING[:, 0]
    flow = evolve(RING, SEGMENTS, mobility=mobility, end_time=1e-4, frames=2, remesh=False)
    speeds = (np.linalg.norm(flow.positions[-1], axis=1) - 1) / 1e-4
    assert speeds == pytest.approx(0.5 * mobility, rel=0.01)


def test_with_a_mobility_the_energy_falls_by_what_is_dissipated():
    history = evolve(EGG, FACES, mobility=np.exp(2 * BALL[:, 2]), end_time=0.005, tolerance=1e-6, remesh=False).history
    assert (np.diff(history.energy) < 0).all()
    assert history.dissipation.sum() == pytest.approx(history.energy[0] - history.energy[-1], rel=0.03)


@pytest.mark.parametrize("solid", [False, True])
def test_what_is_frozen_stays_exactly_until_it_thaws(solid):
    vertices, cells = shapes.cigar(3, 500)
    long = np.ptp(vertices, axis=0).argmax()
    frozen = vertices[:, long] < 0
    mobility = Keyed([0.02, 0.021], [1.0 * ~frozen, np.ones(len(frozen))])
    flow = evolve(vertices, cells, mobility=mobility, end_time=0.04, frames=5, solid=solid)
    assert np.array_equal(flow.positions[2, frozen], vertices[frozen])
    assert np.abs(flow.positions[2] - vertices).max() > 0.05
    assert np.abs(flow.positions[4] - vertices)[frozen].max() > 0.05
    always = evolve(vertices, cells, mobility=1.0 * ~frozen, end_time=0.02, frames=2, solid=solid)
    assert np.array_equal(always.positions[-1, frozen], vertices[frozen])


@pytest.mark.parametrize("effect", ["melt", "inflate", "smooth"])
def test_a_front_leaves_what_it_has_not_reached_and_ends_as_the_effect_does(effect):
    vertices, cells = shapes.sphere(3)
    vertices = vertices * [1.6, 1, 1] * (1 + 0.08 * np.sin(7 * vertices).prod(axis=1, keepdims=True))
    keywords = preset(effect, vertices, cells) | {"refine": False, "resolution": 0.6, "frames": 21}
    flow, plain = (evolve(vertices, cells, **keywords, front=front) for front in (Front(direction=(-1, 0, 0)), None))
    moved = (flow.positions != vertices).any(axis=2)
    for frame in (3, 6, 9):
        assert 0 < moved[frame].mean() < 1
        assert vertices[moved[frame], 0].min() > vertices[~moved[frame], 0].max() - 1e-9
    assert moved[-1].all()
    assert not flow.poor
    assert flow.history.energy[-1] == pytest.approx(plain.history.energy[-1], rel=0.01)


def test_parts_start_one_after_another():
    vertices = np.vstack([0.5 * EGG + [x, 0, 0] for x in (2, -2, 0)])
    cells = np.vstack([FACES + part * len(EGG) for part in range(3)])
    flow = evolve(vertices, cells, front=Front(by_parts=True), frames=21, remesh=False)
    starts = (flow.positions != vertices).reshape(21, 3, -1).any(axis=2).argmax(axis=0)
    assert starts[1] < starts[2] < starts[0]


def test_a_front_follows_its_origin():
    origin = Keyed([0, 0.4, 0.8], [[0, 1.1], [1.1, 0], [0, -1.1]])
    flow = evolve(RING, SEGMENTS, inflate=1, detail=0.1, front=Front(origin=origin, width=0.1), frames=41)
    starts = (flow.positions != RING).any(axis=2).argmax(axis=0)
    top, right, left = (starts[(RING @ way).argmax()] for way in ([0, 1], [1, 0], [-1, 0]))
    assert top < right < left


def test_a_led_end_bends_a_beam_to_its_cubic():
    flow = evolve(*LINE, clamped=[0], handles=[Handle([40], [[1, 0.01]])], frames=2)
    x, y = flow.positions[-1].T
    assert flow.stop_reason == "steady"
    assert y == pytest.approx(0.005 * x**2 * (3 - x), abs=5e-5)
    assert flow.positions[-1, 40] == pytest.approx([1, 0.01], abs=1e-9)


def test_a_clamped_rim_turns_with_its_handle():
    vertices, cells = shapes.cap(5)
    rim = np.flatnonzero(np.isclose(vertices[:, 2], vertices[np.abs(vertices[:, 2]).argmin(), 2]))
    turns = [np.array([[1, 0, 0], [0, np.cos(a), np.sin(a)], [0, -np.sin(a), np.cos(a)]]) for a in np.linspace(0, 1, 9)]
    handle = Handle(rim, Keyed(np.linspace(0, 0.2, 9), [vertices[rim] @ turn for turn in turns]))
    led, held = (evolve(vertices, cells, clamped=rim, handles=handles, frames=2) for handles in ([handle], []))
    assert led.history.energy[-1] == pytest.approx(held.history.energy[-1], rel=0.01)
    assert np.allclose(led.positions[-1, rim], vertices[rim] @ turns[-1], atol=1e-9)


def test_a_pulled_blob_follows_its_handle_in_every_frame_and_keeps_its_volume():
    top, bottom = np.flatnonzero(BALL[:, 2] > 0.8), np.flatnonzero(BALL[:, 2] < -0.8)
    path = Keyed([0, 0.1], [BALL[top], BALL[top] + [0.6, 0, 1]])
    settings = {"solid": True, "refine": True, "resolution": 0.5, "end_time": 0.15, "frames": 7}
    flow = evolve(BALL, FACES, handles=[Handle(top, path)], clamped=[*top, *bottom], **settings)
    assert flow.stop_reason == "end_time"
    assert not flow.poor
    assert np.allclose(flow.positions[:, top], [path.at(time) for time in flow.times], atol=1e-6)
    volumes = [area_and_volume(frame, flow.cells)[1] for frame in flow.positions]
    assert volumes == pytest.approx(volumes[:1] * 7, rel=0.01)


def pressed(depth):
    heights = Keyed([0, 0.1, 0.15], [1.1, depth, 1.3])
    press = Keyed(heights.times, [plate(height)[0] for height in heights.values]), plate(0)[1]
    settings = {"solid": True, "refine": True, "resolution": 0.5, "end_time": 0.6, "frames": 25}
    return evolve(*shapes.sphere(3), terms=[Contact([press, plate(-1.05)])], **settings), heights


def test_a_plate_presses_a_balloon_which_recovers():
    flow, heights = pressed(0.0)
    assert flow.stop_reason == "end_time"
    assert not flow.poor
    assert (flow.positions[..., 2].max(axis=1) < [heights.at(time) for time in flow.times]).all()
    assert flow.positions[..., 2].min() > -1.05
    assert np.ptp(flow.positions[4, :, 0]) > 2.3
    assert np.ptp(flow.positions[-1], axis=0) == pytest.approx(2, abs=0.06)


def test_a_crush_ends_the_run_with_the_good_frames():
    flow, heights = pressed(-1.2)
    assert flow.stop_reason.startswith("crushed: ")
    assert len(flow.times) > 3
    assert newly_folded_share(flow.positions, flow.cells) == 0
    assert (flow.positions[..., 2].max(axis=1) < [heights.at(time) for time in flow.times]).all()


def test_a_directed_run_scales_and_pickles():
    def run(size):
        time, top = 0.02 * size**4, np.flatnonzero(BALL[:, 2] > 0.9)
        settings = {
            "handles": [Handle(top, Keyed([0, time], size * np.array([EGG[top], EGG[top] + 0.2])))],
            "terms": [Pressure(Keyed([0, time], [0, 2 / size**3]))],
            "front": Front(origin=size * EGG[0], width=1),
            "end_time": time,
        }
        return pickle.loads(pickle.dumps(Problem(size * EGG, FACES, settings))).evolve(frames=3, remesh=False)

    assert np.allclose(run(1).positions, run(64).positions / 64, atol=1e-7)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (lambda: {"mobility": Keyed([1, 0], [1, 2])}, "do not rise"),
        (lambda: {"mobility": Keyed([0, 1], [1])}, "one value for each"),
        (lambda: {"mobility": Keyed([0, 1], [1, np.nan])}, "NaN"),
        (lambda: {"mobility": -1}, "negative"),
        (lambda: {"mobility": 0}, "largest mobility"),
        (lambda: {"mobility": [1, 2]}, "shape"),
        (lambda: {"mobility": 2, "scheme": "linear", "time_step": 0.1}, "adaptive"),
        (lambda: {"area": Keyed([0, 1], [10, -1])}, "above zero"),
        (lambda: {"reduced_volume": Keyed([0, 1], [0.9, 1.1])}, "above 1"),
        (lambda: {"end_time": Keyed([0], [1])}, "end_time"),
        (lambda: {"terms": [Pressure(Keyed([0, 1], [[1, 2], [3, 4]]))]}, "finite number"),
        (lambda: {"terms": [Contact([(Keyed([0, 1], np.ones((2, 4, 2))), [[0, 1]])])]}, "Obstacle 1"),
        (lambda: {"front": (1, 0, 0)}, "Front"),
        (lambda: {"front": Front()}, "one way"),
        (lambda: {"front": Front(direction=(0, 0, 0))}, "zero"),
        (lambda: {"front": Front(origin=(0, 1))}, "3 finite"),
        (lambda: {"front": Front(order=[0, 1])}, "shape"),
        (lambda: {"front": Front(direction=(1, 0, 0)), "detail": 0.1}, "evolve"),
        (lambda: {"handles": Handle([0], BALL[:1])}, "list"),
        (lambda: {"handles": [Handle([], [])]}, "no vertices"),
        (lambda: {"handles": [Handle([0, 1], BALL[:1])]}, "shape"),
        (lambda: {"handles": [Handle([0], BALL[:1])] * 2}, "twice"),
        (lambda: {"handles": [Handle([999], BALL[:1])]}, "out of range"),
    ],
)
def test_bad_directions_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        steps(BALL, FACES, **settings())
