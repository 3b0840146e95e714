"""The flags for contact and loads."""

import csv
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from solver_core import Problem, example
from solver_core.mesh import shapes
from willmore_cli.arguments import parser, with_flags
from willmore_cli.reading import read_document, read_mesh
from willmore_cli.writing import write_mesh

from .files import willmore

pytestmark = pytest.mark.usefixtures("no_plot")


def run(mesh, flags):
    write_mesh(Path("in.obj"), *mesh)
    assert willmore("run", "in.obj", "out.obj", "--frames", 2, *flags.split()) == 0
    return read_document(Path("out.obj")).mesh.points


def terms(problem, flags):
    found = with_flags(problem, parser().parse_args(f"run in out {flags}".split())).settings.get("terms", ())
    return {type(term).__name__: asdict(term) for term in found}


@pytest.mark.parametrize(
    ("flags", "sag"),
    [
        ("--pressure 0.5", 0.5 / 64),
        ("--gravity 0,0,-0.5", -0.5 / 64),
        ("--forces 0 0,0,0.7 --forces 0,0 -0,0,-0.2", 0.5 / (16 * np.pi)),
    ],
)
def test_a_clamped_disc_sags_as_a_plate_does(flags, sag):
    assert run(shapes.disc(10), f"--clamped boundary {flags}")[0, 2] == pytest.approx(sag, rel=0.04)


def test_the_history_tells_the_pressure_in_a_taut_ball(capsys):
    run(shapes.sphere(2), "--tension 3 --volume keep")
    *_, last = csv.DictReader(Path("out_history.csv").read_text().splitlines())
    assert float(last["pressure"]) == pytest.approx(2 * 3, rel=0.03)
    assert f"pressure {float(last['pressure']):.6g}" in capsys.readouterr().out


def test_a_ball_swells_up_to_two_obstacles():
    vertices, cells = shapes.disc(1)
    for name, height in (("lid.stl", 1.2), ("floor.ply", -1.2)):
        write_mesh(Path(name), 5 * vertices + [0, 0, height], cells)
    flags = "--pressure 8 --end-time 0.03 --obstacle lid.stl --obstacle floor.ply"
    heights = run(shapes.sphere(2), flags)[:, 2]
    assert (heights.min(), heights.max()) == pytest.approx((-1.17, 1.17), abs=0.03)


def test_a_tilted_curve_falls_onto_an_obstacle_in_its_plane():
    def upright(points):
        return np.insert(points, 1, 2, axis=1)

    vertices, cells = shapes.circle(48)
    write_mesh(Path("floor.obj"), upright(np.array([[-9.0, -1.5], [9, -1.5]])), np.array([[0, 1]]))
    fallen = run((upright(vertices), cells), "--area keep --gravity 0,0,-1 --end-time 2 --obstacle floor.obj")
    assert fallen[:, 2].min() == pytest.approx(-1.48, abs=0.02)


def test_flags_replace_the_term_of_their_kind_and_leave_the_others():
    cage, tether = example("cage", 0.5), example("tether", 0.5)
    for flags in ("--margin 0.1", "--margin 0.1 --preset inflate --contact"):
        contact = terms(cage, flags)["Contact"]
        assert (len(contact["obstacles"]), contact["margin"]) == (1, 0.1)
    assert terms(cage, "--no-contact --tension 2") == {"Tension": {"sigma": 2}}
    assert terms(cage, "--no-contact --tension 0 --area-difference 1.4 2") == {
        "AreaDifference": {"stiffness": 1.4, "preferred": 2}
    }
    assert terms(Problem(*shapes.sphere(1)), "--preset inflate --pressure 1").keys() == {"Contact", "Pressure"}
    assert terms(Problem(*shapes.sphere(1)), "--contact").keys() == {"Contact"}
    assert terms(tether, "--forces 1-4 2,0,0")["Forces"]["vectors"].sum(axis=0).tolist() == [2, 0, 0]
    pull = tether.settings["terms"][-1].vectors.sum()
    both = terms(tether, "--gravity 1,0,0")
    assert both["Forces"]["vectors"].sum(axis=0) == pytest.approx([0, 0, pull])
    assert both["Gravity"]["vector"] == pytest.approx([1, 0, 0])
    assert terms(tether, "--weight 0,0,-2")["Weight"]["vector"] == pytest.approx([0, 0, -2])


def test_a_puddle_takes_its_options_and_obstacles_from_the_flags():
    ball = Problem(*shapes.sphere(1))
    write_mesh(Path("floor.obj"), np.array([[-9.0, -2, 9], [9, -2, 9], [0, -2, -9]]), np.array([[0, 1, 2]]))
    found = terms(ball, "--preset puddle --flatness 0.2 --from-top 1 --down 0,-3,0 --obstacle floor.obj")
    assert (found["Liquid"]["flatness"], found["Liquid"]["from_top"]) == (0.2, 1)
    assert (found["Floor"]["up"].tolist(), found["Floor"]["point"][1]) == ([0, 1, 0], -2)
    assert len(found["Liquid"]["obstacles"]) == len(found["Contact"]["obstacles"]) == 1


def test_a_ball_becomes_a_puddle_on_its_floor():
    heights = run(shapes.sphere(3), "--preset puddle --no-refine")[:, 2]
    assert heights.min() == pytest.approx(-1, abs=1e-6)
    assert heights.max() < -0.5


def test_an_example_runs_with_its_terms():
    flow = example("tether", 0.5).evolve(end_time=1e-6, frames=2)
    assert willmore("example", "tether", "out", "--resolution", 0.5, "--end-time", 1e-6, "--frames", 2) == 0
    assert read_mesh(Path("out/final.obj")).vertices == pytest.approx(flow.positions[-1], abs=1e-6)


@pytest.mark.parametrize(
    ("flags", "cure"),
    [
        ("ball.obj --forces 0 1,2", "three numbers"),
        ("ball.obj --from-top 1", "Add --preset puddle"),
        ("ball.obj --preset puddle --from-top 2", "--from-top is 2"),
        ("ball.obj --gravity down", "three numbers"),
        ("ball.obj --gravity 0,0,nan", "three numbers"),
        ("ball.obj --forces boundary 0,0,1", "at least one"),
        ("ball.obj --forces 99 0,0,1", "from 0 to 41"),
        ("ball.obj --obstacle gone.obj", "Cannot read gone.obj"),
        ("ball.obj --obstacle ring.obj", "with faces"),
        ("ring.obj --obstacle ball.obj", "with lines"),
        ("ring.obj --obstacle above.obj", "curve's plane"),
        ("ball.obj --no-contact --margin 1", "need contact"),
        ("ball.obj --margin -1", "above zero"),
        ("ball.obj --pressure nan", "Pressure"),
        ("ball.obj --tension 1 --scheme linear --time-step 1", "adaptive scheme"),
    ],
)
def test_a_bad_flag_gets_one_line(flags, cure, capsys):
    vertices, cells = shapes.circle(12)
    write_mesh(Path("ball.obj"), *shapes.sphere(1))
    write_mesh(Path("ring.obj"), vertices, cells)
    write_mesh(Path("above.obj"), np.insert(vertices, 2, 1, axis=1), cells)
    name, *rest = flags.split()
    assert willmore("run", name, "out", *rest) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cure in line
