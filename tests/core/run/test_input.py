"""Bad input is refused with its cause."""

import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solver_core import Flow, InputError, Problem, evolve, steps, sweep
from solver_core.mesh import shapes
from solver_core.run import quiet

from ..meshes import cap, cube, egg, egg_with_a_fin, joined, moebius_strip, soup

VERTICES, CELLS = egg()
LINEAR = {"scheme": "linear", "time_step": 1e-3, "end_time": 0.01}
FIN = egg_with_a_fin()


@pytest.mark.parametrize(
    ("vertices", "cells", "keywords", "cause"),
    [
        (VERTICES.T, CELLS, {}, "shape"),
        (VERTICES, CELLS[:, :2], {}, "triangles"),
        (VERTICES, [[0, 1, 2], [0, 1, 2, 3]], {}, "differ in length"),
        (VERTICES, [], {}, "no cells"),
        ("text", CELLS, {}, "real numbers"),
        (VERTICES * [1, np.nan, 1], CELLS, {}, "NaN"),
        (VERTICES, CELLS + 1, {}, "out of range"),
        (VERTICES, CELLS - 1, {}, "out of range"),
        (VERTICES, CELLS + 0.5, {}, "whole numbers"),
        (VERTICES * [1, 0, 0], CELLS, {}, "nothing to move"),
        (VERTICES * 1e200, CELLS, {}, "Scale it"),
        (VERTICES, CELLS[:1], {}, "nothing to move"),
        (*moebius_strip(), {}, "cannot be oriented"),
        (*FIN, LINEAR, "three or more faces"),
        (VERTICES, np.vstack([CELLS, [0, 0, 1]]), LINEAR, "no area"),
        (VERTICES, CELLS, {"navier": [3], "clamped": [3]}, "Both navier and clamped"),
        (VERTICES, CELLS, {"navier": [999]}, "out of range"),
        (VERTICES, CELLS, {"clamped": VERTICES[:, 0] > 0}, "flatnonzero"),
        (VERTICES, CELLS, {"scheme": "linear"}, "needs a time_step"),
        (VERTICES, CELLS, {"scheme": "Euler"}, "Choose one"),
        (VERTICES, CELLS, {"end_time": -1}, "above zero"),
        (VERTICES, CELLS, {"time_step": np.nan}, "above zero"),
        (VERTICES, CELLS, {"end_time": 1, "detail": 1}, "one of them"),
        (VERTICES, CELLS, {"end_time": 1, "time_step": 1e-12}, "steps"),
        (VERTICES, CELLS, {"frames": 1}, "whole number"),
        (np.broadcast_to(0.0, (10**6, 3)), CELLS, {"frames": 10**4}, "Keep at most"),
        (np.broadcast_to(0.0, (10**9, 3)), CELLS, {}, "Decimate"),
        (VERTICES, CELLS, {"spontaneous_curvature": [1, 2]}, "one for each"),
        (VERTICES, CELLS, {"spontaneous_curvature": 1e12}, "units"),
        (VERTICES, CELLS, {"area": "same"}, "keep"),
        (VERTICES, CELLS, {"area": 1, "volume": 1}, "No shape"),
        (VERTICES, CELLS, {"volume": -1}, "above zero"),
        (VERTICES, CELLS, {"reduced_volume": 1.1}, "No shape"),
        (*cap()[:2], {"area": 1}, "span the rim"),
        (*cap()[:2], {"area": "keep", "volume": 2}, "No shape"),
    ],
)
def test_bad_input_is_refused_with_its_cause(vertices, cells, keywords, cause):
    with pytest.raises(InputError, match=cause):
        evolve(vertices, cells, **keywords)


def test_an_error_names_its_vertices_at_once_and_pickles():
    with pytest.raises(InputError) as caught:
        steps(*FIN, **LINEAR)
    assert pickle.loads(pickle.dumps(caught.value)).vertices.tolist() == sorted(CELLS[0, :2])


def damaged(random):
    vertices, cells = [egg(1), cube(1), cap(3)[:2], shapes.torus(2, 0.7, 10, 5), shapes.circle(12), shapes.arc(8)][
        random.integers(6)
    ]
    vertices, cells = vertices.copy(), cells.copy()
    for damage in random.integers(9, size=random.integers(1, 5)):
        some, others = random.integers(len(vertices), size=(2, 3))
        if damage == 0:
            cells = cells[random.random(len(cells)) > 0.15]
        elif damage == 1:
            cells = np.vstack([cells, random.integers(len(vertices), size=(3, cells.shape[1]))])
        elif damage == 2:
            vertices[some] = vertices[others]
        elif damage == 3:
            vertices += random.normal(size=vertices.shape) * random.choice([1e-7, 0.02, 0.3])
        elif damage == 4 and len(cells):
            vertices, cells, _ = soup(vertices, cells, random)
        elif damage == 5:
            vertices[:, -1] *= random.choice([0, 1e-5, 30])
        elif damage == 6:
            cells[cells == some[0]] = others[0]
        elif damage == 7:
            vertices, cells = joined((vertices, cells), (vertices * random.choice([1, -1, 1e-4]), cells))
        else:
            vertices = (vertices * 10.0 ** random.integers(-6, 7)).astype(np.float32).astype(float)
    size = np.ptp(vertices)
    choices = [
        {},
        {"remesh": False},
        {"volume": "keep"},
        {"reduced_volume": 0.8},
        {"detail": 0.3 * size},
        {"clamped": [0, 1, 2]},
    ]
    choices += [{"scheme": scheme, "time_step": 1e-4 * size**4} for scheme in ("linear", "nonlinear")]
    choices += [{"spontaneous_curvature": random.normal(size=len(vertices)) / size}]
    return vertices, cells, choices[random.integers(len(choices))]


def assert_result_or_input_error(seed):
    vertices, cells, keywords = damaged(np.random.default_rng(seed))
    countdown = iter(range(6, -1, -1))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            flow = evolve(vertices, cells, frames=4, on_step=lambda _: next(countdown) == 0, **keywords)
    except InputError as error:
        assert str(error).endswith(".")
    else:
        assert flow.positions.shape[1:] == vertices.shape
        assert all(
            np.isfinite(values).all() for values in (flow.positions, flow.curvature, *vars(flow.history).values())
        )


@pytest.mark.parametrize("seed", range(12))
def test_a_damaged_mesh_gives_a_result_or_an_input_error(seed):
    assert_result_or_input_error(seed)


@pytest.mark.slow
@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6))
def test_more_damaged_meshes_give_a_result_or_an_input_error(seed):
    assert_result_or_input_error(seed)


def test_a_sweep_on_processes_keeps_the_good_runs_beside_a_failed_one():
    problem = Problem(*shapes.circle(32))
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        results = sweep([problem.with_settings(spontaneous_curvature=value) for value in (-2, np.nan, -0.5)], pool)
    assert [type(result) for result in results] == [Flow, InputError, Flow]
    assert [np.linalg.norm(flow.positions[-1, 0]) for flow in results[::2]] == pytest.approx([0.5, 2], rel=0.01)


def test_the_core_is_silent_and_needs_only_numpy_and_scipy():
    script = (
        "import sys, solver_core; solver_core.example('dumbbell', 0.25).evolve();"
        "assert not {'bpy', 'matplotlib', 'meshio', 'trimesh', 'tqdm', 'willmore_cli'} & set(sys.modules)"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True)
    assert (result.returncode, result.stdout, result.stderr) == (0, b"", b"")


def test_blas_has_one_thread_during_a_step_and_its_own_number_after():
    controls = quiet._thread_controls()
    if not controls:
        pytest.skip("this numpy has no OpenBLAS")
    get_threads, set_threads = controls[0]
    earlier = get_threads()
    set_threads(2)
    with quiet.quietly():
        assert get_threads() == 1
    assert get_threads() == 2
    first, second = quiet.quietly(), quiet.quietly()  # as on two threads, where the first to begin ends first
    with np.errstate(**np.geterr()):
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert get_threads() == 1
        second.__exit__(None, None, None)
    assert get_threads() == 2
    set_threads(earlier)
