"""`equilibrium` and `branch`, what a result records, and going on after a kill."""

import signal
import sys
from io import BytesIO
from math import pi
from pathlib import Path

import numpy as np
import pytest

import solver_core
from benchmarks.equilibria import arch
from benchmarks.truth import pinned_elastica
from solver_core import load
from solver_core.frontend import PRESETS, packed
from solver_core.mesh import shapes
from solver_core.run import checkpoints
from solver_core.run.parameters import varied
from willmore_cli import parameters, running
from willmore_cli.arguments import parser, with_flags
from willmore_cli.reading import read_mesh
from willmore_cli.writing import write_mesh

from .files import mesh_of, willmore

DRAFT = "--resolution 0.4 --modes 2"
BUCKLING = f"branch ring.obj out pressure 0 -5 --area {2 * pi} --points 4 {DRAFT}"


def run(words):
    return willmore(*words.split())


def table(name):
    return np.genfromtxt(name, delimiter=",", names=True)


@pytest.fixture(autouse=True)
def inputs(in_own_folder):
    write_mesh(Path("ring.obj"), *shapes.circle(60))
    write_mesh(Path("disc.ply"), *shapes.disc(4))


def test_a_plate_in_physical_units_and_all_that_its_result_records(no_plot, capsys):
    meshio = pytest.importorskip("meshio")
    words = f"equilibrium disc.ply out.ply --clamped boundary --pressure 10 --rigidity 80 {DRAFT}"
    assert run(words) == 0
    assert capsys.readouterr().out.startswith("stable: energy -0.010")
    assert mesh_of("out.ply").points[0, 2] == pytest.approx(10 / (64 * 80), rel=0.03)
    assert table("out_reactions.csv")["force_z"].sum() == pytest.approx(-10 * pi, rel=0.02)
    assert table("out_equilibrium.csv")["rate_1"] == pytest.approx(80 * 104.36, rel=0.03)
    problem, rest, version = load("out_result.npz")
    assert (problem.task, problem.settings["rigidity"], version) == ("equilibrium", 80, solver_core.__version__)
    solved = meshio.read("out_solved.vtu")
    assert np.array_equal(solved.points, rest.vertices)
    assert np.array_equal(solved.point_data["curvature"], rest.curvature)
    assert np.array_equal(solved.point_data["mode_2"], rest.modes[1])
    assert f"Willmore Flow {version}: willmore {words}" in Path("out_solved.vtu").read_text()


@pytest.mark.parametrize(("flag", "word", "bumps"), [("", "stable", 1), ("--no-stable", "unstable", 2)])
def test_an_elastica_in_a_tilted_plane_leaves_its_second_mode_unless_asked(flag, word, bumps, no_plot, capsys):
    vertices, cells = arch(2)
    write_mesh(Path("in.obj"), vertices @ [[1, 0, 0], [0, 0.6, 0.8]] + [0, 0, 5], cells)
    assert run(f"equilibrium in.obj out --area 1.3 {DRAFT} {flag}") == 0
    assert capsys.readouterr().out.startswith(f"{word}: ")
    assert table("out/equilibrium.csv")["energy"] == pytest.approx(bumps**2 * pinned_elastica(1.3)[0], rel=1e-3)
    solved, normal = mesh_of("out/solved.vtu"), [0, 0.8, -0.6]
    assert (solved.points @ normal, solved.vertex_data["mode_1"] @ normal) == (
        pytest.approx(-3),
        pytest.approx(0, abs=1e-9),
    )


def test_a_ring_buckles_under_the_pressure_3_and_the_plot_shows_both_kinds(capsys, monkeypatch):
    from matplotlib import colors, image

    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert run(BUCKLING) == 0
    said = capsys.readouterr()
    assert "from 0 (stable) to -5 (unstable); stability changes at -" in said.out and "%" in said.err
    assert load("out/result.npz").result.changes == pytest.approx([-3], abs=2e-3)
    rows = table("out/branch.csv")
    assert np.array_equal(rows["stable"], rows["value"] > -3)
    assert len(list(Path("out/frames").iterdir())) == len(rows)
    pixels = image.imread(BytesIO(Path("out/branch.png").read_bytes()))[..., :3]
    for colour in ("tab:blue", "tab:red"):
        assert (np.abs(pixels - colors.to_rgb(colour)).max(axis=2) < 0.01).sum() > 300


def test_the_table_has_the_force_on_a_handle(no_plot):
    """A cantilever of length 1 takes 3κ for each unit of its tip's way."""
    write_mesh(Path("in.obj"), np.linspace([0, 0], [1, 0], 21), np.arange(20)[:, None] + [0, 1])
    assert run(f"branch in.obj out handle 0.01 0.02 --points 2 --clamped 0 --handle 20 0,1,0 --rigidity 7 {DRAFT}") == 0
    rows = table("out/branch.csv")
    assert rows["handle_0_force_y"] == pytest.approx(3 * 7 * rows["value"], rel=0.01)


@pytest.mark.parametrize("name", parameters.NAMES)
def test_each_parameter_changes_the_problem(name):
    flags = "--forces 0 0,0,1 --gravity 0,0,1 --weight 0,0,1 --area-difference 1 1 --handle 0 0,0,1 --phase 0-5"
    arguments = parser().parse_args(f"branch in out {name} 0.5 1 {flags}".split())
    problem = with_flags(solver_core.Problem(*shapes.disc(2)), arguments)
    keywords_at = varied(problem.settings["parameter"], problem.settings, problem.vertices)
    assert repr(keywords_at(0.5)) != repr(keywords_at(1))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("branch disc.ply out forces 0 1", "Give --forces"),
        ("branch disc.ply out handle 0 1", "Give --handle"),
        ("branch disc.ply out phase-rigidity 1 2 --phase 0-5 --of 1", "from 0 to 0 in --of"),
        ("branch disc.ply out pressure 1 1", "two numbers that differ"),
        ("branch disc.ply out colour 0 1", "reduced-volume"),
        ("equilibrium ring.obj out", "No equilibrium"),
        ("equilibrium ring.obj out --modes 0", "whole number"),
    ],
)
def test_a_refusal_is_one_line_and_writes_nothing(words, message, capsys):
    assert run(words) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and not Path("out").exists()


@pytest.mark.parametrize("name", PRESETS)
def test_a_file_can_record_each_preset(name):
    mesh = shapes.sphere(2)
    problem = solver_core.Problem(*mesh, solver_core.preset(name, *mesh))
    Path("file.npz").write_bytes(packed(problem, None))
    assert load("file.npz").problem.settings.keys() == problem.settings.keys()


def stopped(words, monkeypatch, writes, stop):
    """A command that is stopped just after it has kept its work so many times."""
    write, counts = running.Unfinished.write, iter(range(1, 1000))

    def writing(file, result):
        write(file, result)
        if next(counts) == writes:
            stop()

    with monkeypatch.context() as patch:
        patch.setattr(running.Unfinished, "write", writing)
        patch.setattr(checkpoints, "INTERVAL", 0)
        patch.setattr(checkpoints, "PATIENCE", 0)
        try:
            return run(words)
        except SystemExit:
            return None


@pytest.mark.parametrize(("stop", "code"), [(sys.exit, None), (lambda: signal.raise_signal(signal.SIGTERM), 143)])
def test_a_stopped_branch_goes_on_and_replaces_the_earlier_results_only_then(stop, code, no_plot, monkeypatch, capsys):
    assert run(BUCKLING) == 0
    whole, earlier = table("out/branch.csv"), Path("out/result.npz").read_bytes()
    assert stopped(BUCKLING, monkeypatch, 2, stop) == code
    assert (Path("out/result.npz").read_bytes(), Path("out/partial1").exists()) == (earlier, bool(code))
    assert "The same command goes on from there" in capsys.readouterr().err
    assert len(load("out/unfinished1.npz").result.values) == 2
    assert stopped(BUCKLING, monkeypatch, len(whole) - 1, sys.exit) == 0  # so many points are not left
    assert "Going on from" in capsys.readouterr().err and not Path("out/unfinished1.npz").exists()
    assert table("out/branch.csv")["energy"] == pytest.approx(whole["energy"], rel=1e-6)


def test_a_killed_flow_goes_on_and_another_leaves_its_work_alone(no_plot, monkeypatch, capsys):
    words = "run ring.obj out.obj --spontaneous-curvature -0.5 --end-time 2 --frames 5"
    assert run(words.replace("out", "whole")) == 0
    assert stopped(words, monkeypatch, 4, sys.exit) is None
    assert stopped(f"{words} --rigidity 2", monkeypatch, 2, sys.exit) is None
    first = load("out_unfinished1.npz").result.history.time
    assert (len(first), Path("out.obj").exists()) == (4, False)
    assert run(words) == 0
    assert "Going on from" in capsys.readouterr().err
    assert [path.name for path in Path().glob("*unfinished*")] == ["out_unfinished2.npz"]
    radii = [np.linalg.norm(read_mesh(Path(name)).vertices, axis=1) for name in ("out.obj", "whole.obj")]
    assert radii[0] == pytest.approx(radii[1], rel=2e-3)
