"""Two promises: what a release made public stays, and what it saved still opens.

The lists only ever grow. Blender's half is in addon/test_promises.py.
"""

import inspect
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import solver_core
from willmore_cli.arguments import parser

ASSETS = Path(__file__).parents[1] / "assets"
NEEDED = inspect.Parameter.empty

SETTINGS = {
    "end_time": None,
    "time_step": None,
    "spontaneous_curvature": 0,
    "navier": (),
    "clamped": (),
    "scheme": "adaptive",
    "tangential": None,
    "initial_curvature": None,
    "frames": 50,
    "spacing": None,
    "detail": None,
    "remesh": True,
    "area": None,
    "volume": None,
    "reduced_volume": None,
    **{"solid": False, "refine": False, "inflate": None, "weights": 1, "sharp": (), "sharp_angle": None},
    **{"terms": (), "resolution": 1, "tolerance": None, "rigidity": 1},
    **{"mobility": 1, "front": None, "handles": ()},
    **{"free": (), "gaussian_modulus": 0, "phases": ()},
}
MESH = {"vertices": NEEDED, "cells": NEEDED}
FAIRING = {"boundary": "clamped", "spontaneous_curvature": 0}
COLUMNS = ["time", "energy", "shape_energy", "dissipation", "mesh_ratio", "remeshed"]
FLOW = dict.fromkeys(["times", "positions", "curvature", "history", "stop_reason"], NEEDED) | {
    "repairs": "",
    "warnings": (),
    "too_coarse": False,
}

# The positional arguments in their order, and the keywords. Each has its default.
SIGNATURES = {
    "evolve": (MESH, SETTINGS | {"on_step": None}),
    "steps": (MESH, {}),
    "equilibrium": (MESH, {"stable": True, "modes": 6, "on_progress": None}),
    "branch": (
        MESH | dict.fromkeys(["parameter", "start", "stop"], NEEDED),
        {"points": 13, "modes": 6, "resume": None, "on_point": None},
    ),
    "fair": (MESH | {"selection": NEEDED}, FAIRING),
    "fill_holes": (MESH | {"rim": NEEDED}, FAIRING),
    "example": ({"name": NEEDED, "resolution": 1}, {}),
    "manifold_distance": ({"first": NEEDED, "second": NEEDED}, {}),
    "sweep": ({"problems": NEEDED, "executor": NEEDED}, {}),
    "preset": ({"name": NEEDED} | MESH, {}),
    "smooth": (MESH, {"strength": 1, "detail": None, "weights": 1, "sharp": (), "sharp_angle": None, "border": "held"}),
    "Contact": ({"obstacles": (), "margin": None}, {}),
    "Pressure": ({"p": NEEDED}, {}),
    "Tension": ({"sigma": NEEDED}, {}),
    "Forces": ({"vectors": NEEDED}, {}),
    "Gravity": ({"vector": NEEDED}, {}),
    "Weight": ({"vector": NEEDED}, {}),
    "AreaDifference": ({"stiffness": NEEDED, "preferred": NEEDED}, {}),
    "Adhesion": ({"strength": NEEDED}, {"obstacles": (), "between_parts": True}),
    "LineTension": ({"gamma": NEEDED}, {}),
    "Phase": ({"cell_indices": NEEDED, "rigidity": None, "spontaneous_curvature": None, "gaussian_modulus": None}, {}),
    "Keyed": ({"times": NEEDED, "values": NEEDED}, {}),
    "Handle": ({"indices": NEEDED, "positions": NEEDED}, {}),
    "Front": (
        {"direction": None, "origin": None, "order": None, "width": 0.25, "by_parts": False, "duration": None},
        {},
    ),
    "load": ({"file": NEEDED}, {}),
    "Flow": (FLOW, {}),
    "History": (dict.fromkeys(COLUMNS, NEEDED), {}),
    "InputError": ({"message": NEEDED, "vertices": ()}, {}),
}
EXAMPLES = """
    circle-growing circle-shrinking arc-navier arc-clamped
    arc-flattening-navier arc-flattening-clamped arc-flattening-mixed
    arc-bulging-navier arc-bulging-clamped arc-bulging-mixed
    arc-flipping-navier arc-flipping-clamped arc-flipping-mixed
    cigar torus torus-growing torus-closing
    cap-bulging-navier cap-flattening-navier cap-bulging-clamped cap-flattening-clamped
    bubble-bulging-navier bubble-flattening-navier bubble-bulging-clamped bubble-flattening-clamped
    pearls-coarse-bgn pearls-coarse-mdr pearls-fine-bgn pearls-fine-mdr
    sphere red-blood-cell dumbbell stomatocyte bud
"""
CHOICES = {"scheme": ["adaptive", "linear", "nonlinear"], "tangential": ["bgn", "mdr"], "spacing": ["time", "motion"]}

# Words of the command line, and what they are read as.
SETTING_FLAGS = {
    "--end-time 0.5": {"end_time": 0.5},
    "--detail 0.5": {"detail": 0.5},
    "--time-step 0.5": {"time_step": 0.5},
    "--spontaneous-curvature -2": {"spontaneous_curvature": "-2"},
    "--initial-curvature -2": {"initial_curvature": "-2"},
    "--navier boundary": {"navier": "boundary"},
    "--clamped 0,5-7": {"clamped": "0,5-7"},
    "--frames 3": {"frames": 3},
    "--frames all": {"frames": None},
    "--no-remesh": {"remesh": False},
    "--area keep --volume 2": {"area": "keep", "volume": 2},
    "--area 2 --volume keep": {"area": 2, "volume": "keep"},
    "--reduced-volume 0.5": {"reduced_volume": 0.5},
} | {f"--{name} {choice}": {name: choice} for name, choices in CHOICES.items() for choice in choices}
FAIRING_FLAGS = {
    "": FAIRING,
    "--boundary clamped": {"boundary": "clamped"},
    "--boundary navier": {"boundary": "navier"},
    "--spontaneous-curvature -2": {"spontaneous_curvature": -2},
}
MEMBRANE_FLAGS = {
    "--rigidity 2 --gaussian-modulus -1": {"rigidity": 2, "gaussian_modulus": -1},
    "--free boundary --line-tension 3": {"free": "boundary", "line_tension": 3},
    "--adhesion 4 --stick-to parts": {"adhesion": 4, "stick_to": ["parts"]},
    "--phase Raft rigidity=2": {"phase": [["Raft", "rigidity=2"]]},
}
FILES = {"input": Path("in.obj"), "output": Path("out.obj")}
COMMANDS = {
    "run in.obj out.obj": SETTING_FLAGS | MEMBRANE_FLAGS | {"": FILES},
    "example cigar out": SETTING_FLAGS
    | {"": {"name": "cigar", "output": Path("out"), "resolution": 1}, "--resolution 2": {"resolution": 2}},
    "equilibrium in.obj out.obj": MEMBRANE_FLAGS
    | {"": FILES | {"stable": True, "modes": 6}, "--no-stable --modes 2": {"stable": False, "modes": 2}},
    "branch in.obj out.obj reduced-volume 0.9 0.5": MEMBRANE_FLAGS
    | {"": FILES | {"parameter": "reduced-volume", "start": 0.9, "stop": 0.5, "points": 13, "modes": 6, "of": 0}},
    "examples": {"": {"command": "examples"}},
    "fair in.obj out.obj": {"--selection 1-3": FILES | {"selection": "1-3"}}
    | {f"--selection 1-3 {flags}": read for flags, read in FAIRING_FLAGS.items()},
    "fill in.obj out.obj": FAIRING_FLAGS | {"": FILES | FAIRING | {"rim": "boundary"}, "--rim 1-3": {"rim": "1-3"}},
}


@pytest.fixture(scope="module")
def problem():
    return solver_core.example("circle-growing", 0.5).with_settings(end_time=0.01, time_step=0.005)


def lacking(thing, names):
    return [name for name in names if not hasattr(thing, name)]


def test_the_public_names_stay():
    names = {*SIGNATURES, "EXAMPLES", "Problem", "State"}
    assert names <= set(solver_core.__all__)
    assert not lacking(solver_core, names)


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments_keep_their_order_and_defaults(name):
    positional, keywords = SIGNATURES[name]
    parameters = inspect.signature(getattr(solver_core, name)).parameters.values()
    by_place = [each.name for each in parameters if each.kind == each.POSITIONAL_OR_KEYWORD]
    defaults = {each.name: each.default for each in parameters if each.kind != each.VAR_KEYWORD}
    assert by_place[: len(positional)] == list(positional)
    assert {name: defaults.pop(name) for name in positional | keywords} == positional | keywords
    assert not [name for name, default in defaults.items() if default is NEEDED], "a new argument needs a default"


def test_steps_takes_the_settings_and_defaults_of_evolve(problem):
    mesh = problem.vertices, problem.cells
    spelt_out = solver_core.steps(*mesh, **SETTINGS | {"end_time": 0.01})
    assert [state.energy for state in spelt_out] == [state.energy for state in solver_core.steps(*mesh, end_time=0.01)]


@pytest.mark.parametrize(("name", "choice"), [(name, choice) for name in CHOICES for choice in CHOICES[name]])
def test_the_choices_of_evolve_stay(problem, name, choice):
    assert problem.evolve(**{name: choice}).stop_reason == "end_time"


def test_a_problem_keeps_its_fields_and_methods(problem):
    assert solver_core.Problem(vertices=problem.vertices, cells=problem.cells).settings == {}
    copy = solver_core.Problem(problem.vertices, problem.cells, problem.settings).with_settings(frames=3)
    assert copy.settings == problem.settings | {"frames": 3}
    assert copy.evolve(frames=2).positions.shape == (2, *copy.vertices.shape)


def test_a_flow_and_its_history_keep_their_fields_and_columns(problem):
    flow = problem.evolve()
    assert (type(flow), type(flow.history), len(flow.history)) == (solver_core.Flow, solver_core.History, 3)
    assert not lacking(flow, FLOW) + lacking(flow.history, COLUMNS)
    assert flow.history.to_csv().splitlines()[0].split(",")[: len(COLUMNS)] == COLUMNS


def test_the_steps_and_their_states_keep_their_attributes(problem):
    run = solver_core.steps(problem.vertices, problem.cells, **problem.settings)
    state = next(run)
    assert isinstance(state, solver_core.State)
    assert not lacking(state, [*COLUMNS, "progress", "positions", "curvature", "tangential_curvature"])
    assert (iter(run), run.stop_reason) == (run, None)
    assert (len(list(run)), run.stop_reason) == (2, "end_time")


def test_an_input_error_is_a_value_error_with_vertices():
    error = solver_core.InputError("Why.", [3, 1])
    assert isinstance(error, ValueError)
    assert (str(error), error.vertices.tolist()) == ("Why.", [1, 3])


@pytest.mark.parametrize("name", EXAMPLES.split())
def test_the_examples_stay(name):
    assert not lacking(solver_core.EXAMPLES[name], ["group", "title"])


@pytest.mark.parametrize("command", COMMANDS)
def test_commands_and_flags_stay(command):
    for flags, expected in COMMANDS[command].items():
        read = vars(parser().parse_args(f"{command} {flags}".split()))
        assert {name: read[name] for name in expected} == expected


@pytest.mark.parametrize("sample", ["release-1.0.0.pickle"])
def test_a_released_problem_and_flow_open_whole(sample):
    problem, saved = pickle.loads((ASSETS / sample).read_bytes())
    flow = problem.evolve()
    assert not lacking(saved, vars(flow)) + lacking(saved.history, vars(flow.history))
    assert (saved.stop_reason, saved.repairs, len(saved.warnings), saved.too_coarse) == ("end_time", "", 1, False)
    for name in ("times", "positions", "curvature"):
        np.testing.assert_allclose(getattr(saved, name), getattr(flow, name), atol=1e-6)
    tables = [np.genfromtxt(each.history.to_csv().splitlines(), delimiter=",", names=True) for each in (saved, flow)]
    for name in COLUMNS:
        np.testing.assert_allclose(tables[0][name], tables[1][name], rtol=1e-6, atol=1e-9)


def test_a_released_problem_with_terms_opens_whole():
    problem, saved = pickle.loads((ASSETS / "release-1.1.0.pickle").read_bytes())
    names = [type(term).__name__ for term in problem.settings["terms"]]
    assert names == ["Contact", "Pressure", "Tension", "Forces", "Gravity", "AreaDifference"]
    flow = problem.evolve()
    assert not lacking(saved, vars(flow)) + lacking(saved.history, vars(flow.history))
    assert saved.history.volume[-1] == pytest.approx(flow.history.volume[-1], rel=0.02)


@pytest.mark.parametrize("number, kind", [(0, "flow"), (1, "branch")])
@pytest.mark.parametrize("pickled", [True, False])
def test_released_results_open_whole_from_pickles_and_files(pickled, number, kind):
    if pickled:
        problem, saved = pickle.loads((ASSETS / "release-1.2.0.pickle").read_bytes())[number]
    else:
        problem, saved, version = solver_core.load(ASSETS / f"release-1.2.0.{kind}.npz")
        assert version == "1.2.0"
    result = replace(problem, file=None).solve()
    assert not lacking(saved, vars(result))
    if kind == "branch":
        saved, result = saved.equilibria[-1], result.equilibria[-1]
        assert not lacking(saved, vars(result))
    np.testing.assert_allclose(saved.positions, result.positions, atol=0.02)
