"""Results in files: what they record, and going on from them."""

import json
import tomllib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import solver_core
from solver_core import Contact, Forces, Front, Handle, InputError, Keyed, Problem, Tension, load, sweep
from solver_core.archive import are_equal
from solver_core.mesh import shapes

from .meshes import cap, egg

RING = shapes.circle(32)[0] * [3, 5] + [7, 0], shapes.circle(32)[1]
CAP, CELLS, RIM = cap(5)
FLOWS = {
    "vesicle": Problem(*egg(3), {"reduced_volume": 0.85, "frames": 5, "resolution": 0.7}),
    "clamped": Problem(
        3 * CAP, CELLS, {"clamped": RIM, "spontaneous_curvature": -1.5, "end_time": 0.3, "remesh": False}
    ),
    "keyed": Problem(*RING, {"terms": [Tension(Keyed([0, 60], [0, 0.1]))], "end_time": 60, "frames": 7}),
    "led": Problem(
        *shapes.arc(24), {"handles": [Handle([0], Keyed([0, 0.3], [[[-0.866, 0.5]], [[-0.5, 0]]]))], "end_time": 0.1}
    ),
    "linear": Problem(*RING, {"scheme": "linear", "time_step": 1, "end_time": 30, "frames": None, "area": "keep"}),
}


class Killed(Exception):
    pass


def killed_after(steps):
    counter = count()

    def on_step(_):
        if next(counter) > steps:
            raise Killed

    return on_step


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr("solver_core.run.checkpoints.INTERVAL", 0)
    monkeypatch.setattr("solver_core.run.checkpoints.PATIENCE", 0)


@pytest.fixture
def small(tmp_path):
    return Problem(*RING, {"end_time": 1.0, "frames": 2}, file=tmp_path / "ring.npz")


def test_the_version_is_the_packages():
    for name, keys in (("pyproject.toml", ["project", "version"]), ("blender_manifest.toml", ["version"])):
        found = tomllib.loads((Path(__file__).parents[2] / name).read_text(encoding="utf-8"))
        version = found[keys[0]] if len(keys) == 1 else found[keys[0]][keys[1]]
        assert version.partition("+")[0] == solver_core.__version__  # a zip adds its Blenders


def test_a_file_records_all_that_made_its_result(small):
    terms = [
        Contact([(RING[0] + 20, RING[1])], 0.1),
        Forces(Keyed([0, 1], [0 * RING[0], 1e-4 * RING[0]])),
        Tension(0.01),
    ]
    problem = small.with_settings(
        terms=terms, navier={3, 1}, front=Front([1, 0]), remesh=False, rigidity=np.float32(2), area="keep"
    )
    flow, saved = problem.solve(on_step=lambda _: None), load(small.file)
    assert saved.version == solver_core.__version__
    assert are_equal(saved.result, flow)
    assert (saved.problem.settings["rigidity"], saved.problem.settings["terms"][2]) == (2, Tension(0.01))
    assert (saved.problem.evolve().positions == flow.positions).all()
    assert [path.name for path in small.file.parent.iterdir()] == ["ring.npz"]


def test_a_file_has_the_solved_mesh_for_numpy_alone(tmp_path):
    vertices, cells = egg(2)
    Problem(5 * vertices + 9, cells, {"frames": 2}, file=tmp_path / "egg.npz").solve()
    with np.load(tmp_path / "egg.npz") as arrays:
        solved, last = arrays["result/solved/vertices"], arrays["result/positions"][-1]
        radius = np.linalg.norm(last - last.mean(axis=0), axis=1).mean()
        assert arrays["result/solved/cells"].max() + 1 == len(solved) > 3 * len(vertices)
        assert (solved.max(axis=0) + solved.min(axis=0)) / 2 == pytest.approx(last.mean(axis=0), abs=0.1 * radius)
        assert arrays["result/solved/curvature"] == pytest.approx(-2 / radius, rel=0.03)
        assert json.loads(arrays["header"].tobytes())["format"] == 1


@pytest.mark.parametrize("name", FLOWS)
def test_a_killed_flow_goes_on_from_its_file(name, eager, tmp_path, monkeypatch):
    problem = replace(FLOWS[name], file=tmp_path / "flow.npz")
    whole, times = problem.evolve(), []
    last = int(0.8 * len(whole.history))

    def on_step(state):
        monkeypatch.setattr("solver_core.run.checkpoints.Checkpoints.offer", offer if len(times) == last else ignore)
        times.append(state.time)
        if len(times) > last + 1:
            raise Killed

    offer, ignore = solver_core.run.checkpoints.Checkpoints.offer, lambda *_: None
    with pytest.raises(Killed):
        problem.solve(on_step=on_step)
    saved, later = load(problem.file), []
    assert (saved.result.stop_reason, len(saved.result.history)) == ("", last + 1)
    flow = saved.problem.solve(on_step=lambda state: later.append(state.time))
    assert later[0] > times[last]
    assert (flow.stop_reason, flow.warnings, flow.positions.shape) == (whole.stop_reason, (), whole.positions.shape)
    assert flow.history.time.tolist() == times[: last + 1] + later
    assert flow.history.energy[-1] == pytest.approx(whole.history.energy[-1], rel=1e-3, abs=whole.energy_error)
    assert np.ptp(flow.positions[-1], axis=0) == pytest.approx(np.ptp(whole.positions[-1], axis=0), rel=0.01)
    np.testing.assert_allclose(flow.positions[0], whole.positions[0], atol=1e-12)
    assert are_equal(load(problem.file).result, flow)


def test_a_killed_branch_goes_on_from_its_file(tmp_path):
    settings = {"parameter": "area", "start": 25, "stop": 28, "points": 3, "modes": 1, "resolution": 0.3}
    problem, counts = Problem(*RING, settings, "branch", tmp_path / "branch.npz"), []
    with pytest.raises(Killed):
        problem.solve(on_point=killed_after(0))
    saved = load(problem.file)
    assert (saved.result.stop_reason, len(saved.result.values)) == ("", 2)
    path = saved.problem.solve(on_point=lambda path: counts.append(len(path.values)))
    assert (path.stop_reason, counts) == ("end", [3])
    assert [rest.energy for rest in path.equilibria] == pytest.approx(2 * np.pi**2 / path.values, rel=1e-4)
    assert are_equal(load(problem.file).result, path)


def test_an_effect_starts_again(small):
    problem = small.with_settings(weights=0.5)
    assert problem.solve(on_step=lambda state: state.time > 0.5).stop_reason == "cancelled"
    assert (problem.solve().positions == problem.evolve().positions).all()


def test_what_is_finished_is_not_computed_again(small):
    first = small.solve()
    assert are_equal(small.solve(on_step=killed_after(-1)), first)


@pytest.mark.parametrize("change", [{"settings": {"end_time": 2.0, "frames": 2}}, {"vertices": RING[0] + 1e-9}])
def test_another_problems_file_is_left_alone(small, change):
    small.solve()
    before = small.file.read_bytes()
    with pytest.raises(InputError, match="another problem"):
        replace(small, **change).solve()
    assert small.file.read_bytes() == before


@pytest.mark.parametrize("damage", [lambda data: b"notes", lambda data: data[:-99], lambda data: b""])
def test_a_file_of_another_kind_is_left_alone(small, damage):
    small.solve()
    small.file.write_bytes(data := damage(small.file.read_bytes()))
    with pytest.raises(InputError, match="no result of Willmore Flow"):
        small.solve()
    assert small.file.read_bytes() == data


def test_a_later_format_asks_for_an_update(small, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("solver_core.archive.FORMAT", 2)
        small.solve()
    with pytest.raises(InputError, match="Update it"):
        load(small.file)


def test_what_cannot_be_written_fails_before_the_run(small):
    class Own(Tension):
        pass

    with pytest.raises(InputError, match="cannot record terms/0"):
        small.solve(terms=[Own(1)], on_step=killed_after(-1))
    with pytest.raises(FileNotFoundError):
        replace(small, file=small.file / "nowhere.npz").solve(on_step=killed_after(-1))
    with pytest.raises(InputError, match="same file"):
        sweep([small, small.with_settings(frames=3)], ThreadPoolExecutor(1))
    assert not list(small.file.parent.iterdir())
