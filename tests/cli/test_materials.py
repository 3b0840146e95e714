"""The flags for free rims, moduli and phases, and values that change in time."""

from pathlib import Path

import numpy as np
import pytest

import solver_core
from solver_core import Problem, load
from solver_core.energy.terms import Term
from solver_core.frontend import KEYWORDS
from solver_core.mesh import shapes
from willmore_cli.arguments import parser, with_flags
from willmore_cli.writing import write_mesh

from . import files
from .files import BRIEFLY, mesh_of, saved, willmore

pytestmark = pytest.mark.usefixtures("no_plot")

# Three by three quads, of which the middle row is a raft.
POINTS = [[x, y, 0] for y in range(4) for x in range(4)]
QUADS = np.array([[at, at + 1, at + 5, at + 4] for at in range(11) if at % 4 < 3])
RAFT = np.arange(9) // 3 == 1
FILES = {
    "in.obj": files.lines(POINTS, "v ")
    + "".join(
        f"g {'Middle' if inside else 'Side'}\nusemtl {'My Raft' if inside else 'Lipid'}\n" + files.lines([quad], "f ")
        for quad, inside in zip(QUADS + 1, RAFT, strict=True)
    ),
    "in.ply": "ply\nformat ascii 1.0\nelement vertex 16\nproperty float x\nproperty float y\nproperty float z\n"
    "element face 9\nproperty list uchar int vertex_indices\nproperty float order\nend_header\n"
    + files.lines(POINTS)
    + files.lines([4, *quad, 0.1 * inside] for quad, inside in zip(QUADS, RAFT, strict=True)),
    "in.vtk": "# vtk DataFile Version 3.0\nraft\nASCII\nDATASET POLYDATA\nPOINTS 16 float\n"
    + files.lines(POINTS)
    + "VERTICES 1 2\n1 0\nPOLYGONS 9 45\n"
    + files.lines(QUADS, "4 ")
    + "CELL_DATA 10\nSCALARS label int 1\nLOOKUP_TABLE default\n7\n"
    + files.lines([2 + 5 * inside] for inside in RAFT),
}


def settings(flags, problem=None):
    problem = problem or Problem(*shapes.disc(1))
    return with_flags(problem, parser().parse_args(f"run in out {flags}".split())).settings


def test_each_keyword_and_each_term_has_a_flag(capsys):
    with pytest.raises(SystemExit):
        willmore("run", "--help")
    text = capsys.readouterr().out.replace("-", "").lower()
    terms = [name for name, kind in vars(solver_core).items() if kind in Term.__subclasses__()]
    names = [name.replace("_", "").lower().removesuffix("s") for name in (*KEYWORDS, *terms) if name != "terms"]
    assert "linetension" in names
    assert [name for name in names if f"[{name}" not in text and f"[no{name}" not in text] == []


@pytest.mark.parametrize(
    ("name", "faces", "result"),
    [
        ("in.obj", "My Raft", "out.ply"),
        ("in.obj", "Middle", "out.vtu"),
        ("in.obj", "3-5", "out.vtk"),
        ("in.obj", "faces.csv", "out.ply"),
        ("in.ply", "order=0.1", "out.ply"),
        ("in.vtk", "label=7", "out.vtp"),
    ],
)
def test_a_phase_comes_from_the_file_and_is_in_each_result(name, faces, result):
    saved("faces.csv", "face\n3\n4\n5\n")
    flags = "--phase", faces, "rigidity=2", "spontaneous-curvature=-1", *BRIEFLY
    assert willmore("run", saved(name, FILES[name]), result, *flags) == 0
    (phase,) = load("out_result.npz").problem.settings["phases"]
    assert (phase.rigidity, phase.spontaneous_curvature, phase.gaussian_modulus) == (2, -1, None)
    assert np.array_equal(mesh_of(result).face_data["phase"], RAFT - 1)
    for mesh in map(mesh_of, ("out_frames/frame_0000.vtu", "out_solved.vtu")):
        heights = mesh.points[mesh.cells, 1].mean(axis=1)
        assert np.array_equal(mesh.face_data["phase"], (np.abs(heights - 1.5) < 0.5) - 1)


def test_a_property_of_the_users_that_is_named_phase_stays():
    source = saved("in.vtk", FILES["in.vtk"].replace("label", "phase"))
    assert willmore("run", source, "out.ply", "--phase", "phase=7", *BRIEFLY) == 0
    assert np.array_equal(mesh_of("out.ply").face_data["phase"], 2 + 5 * RAFT)


@pytest.mark.parametrize(
    ("name", "flags", "message"),
    [
        ("in.obj", "--phase Raft", "Lipid, My Raft"),
        ("in.vtk", "--phase labels=7", "label=NUMBER"),
        ("in.vtk", "--phase label=3", "The file has 2, 7"),
        ("in.obj", "--phase 9", "from 0 to 8"),
        ("in.obj", "--phase Middle stiffness=2", "as in rigidity=2"),
        ("in.obj", "--phase Middle rigidity=stiff", "as in rigidity=2"),
        ("in.obj", "--phase Middle --phase 4", "overlap"),
        ("in.obj", "--free 5", "See the vertices 5"),
        ("in.obj", "--free boundary --gaussian-modulus 1", "no lower bound"),
        ("in.obj", "--line-tension 1", "free rims"),
        ("in.obj", "--adhesion 1", "nothing to stick to"),
        ("in.obj", "--adhesion 1 --no-contact", "needs contact"),
        ("in.obj", "--stick-to parts", "Give --adhesion"),
        ("in.obj", "--pressure 1:0,0:1", "--pressure"),
    ],
)
def test_a_bad_flag_gets_one_line(name, flags, message, capsys):
    assert willmore("run", saved(name, FILES[name]), "out", *flags.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_hinged_plate_sags_by_its_poissons_ratio():
    write_mesh(Path("in.obj"), *shapes.disc(8))
    flags = "--pressure 0.1 --gaussian-modulus -0.7 --resolution 0.5 --modes 1"
    assert willmore("equilibrium", "in.obj", "out.obj", *flags.split()) == 0
    assert mesh_of("out.obj").points[0, 2] == pytest.approx(0.1 * 5.3 / (64 * 1.3), rel=0.02)


def test_the_boundary_is_free_but_for_what_is_held():
    assert list(settings("--free boundary --clamped 1,2 --handle 3 0,0,1")["free"]) == [4, 5, 6]
    found = settings("--free 1,2", Problem(*shapes.disc(1), {"clamped": range(1, 7)}))
    assert (list(found["free"]), list(found["clamped"])) == ([1, 2], [3, 4, 5, 6])
    assert list(settings("--navier 1-4", Problem(*shapes.disc(1), {"free": range(1, 7)}))["free"]) == [5, 6]


def test_adhesion_is_to_all_obstacles_and_parts_unless_some_are_named():
    def sticking(flags, problem=None):
        *_, last = settings(flags, problem)["terms"]
        return last.strength, [vertices[0, 2] for vertices, _ in last.obstacles], last.between_parts

    vertices, cells = shapes.disc(1)
    for name, height in (("floor.obj", -1), ("lid.obj", 1)):
        write_mesh(Path(name), vertices + np.array([0, 0, height]), cells)
    assert sticking("--adhesion 4 --obstacle floor.obj --obstacle lid.obj") == (4, [-1, 1], True)
    assert sticking("--adhesion 4 --obstacle floor.obj --stick-to lid.obj") == (4, [1], False)
    assert sticking("--adhesion 4 --obstacle floor.obj --stick-to parts") == (4, [], True)
    example = Problem(vertices, cells, {"terms": [solver_core.Adhesion(1, [(vertices, cells)], between_parts=False)]})
    assert sticking("--adhesion 4", example) == (4, [0], False)
    assert settings("--adhesion 0", example)["terms"] == []


def test_a_number_may_change_in_time():
    found = settings("--pressure 0:0,0.5:-3e1 --spontaneous-curvature 1:2,2:4 --volume 0:1,1:2")
    assert (found["terms"][0].p.at(0.25), found["spontaneous_curvature"].at(1.5), found["volume"].at(9)) == (-15, 3, 2)


def test_an_examples_phases_are_materials_that_a_later_run_can_name():
    assert willmore("example", "two-phase", "out", "--resolution", 0.3, "--area", "keep", *BRIEFLY) == 0
    assert willmore("run", "out/final.obj", "again", "--phase", "phase_0", "--area", "keep", *BRIEFLY) == 0
    first, second = (load(f"{name}/result.npz").result.phases for name in ("out", "again"))
    assert set(first) == {-1, 0} and np.array_equal(first, second)
