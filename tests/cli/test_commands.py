import csv
import signal
import sys
from unittest.mock import ANY
from xml.etree import ElementTree

import numpy as np
import pytest

from solver_core import Problem, evolve, preset
from solver_core.mesh import shapes
from tests.core.meshes import cap, cube, egg

meshio, trimesh = pytest.importorskip("meshio"), pytest.importorskip("trimesh")

from willmore_cli import running  # noqa: E402
from willmore_cli.arguments import parser, with_flags  # noqa: E402
from willmore_cli.reading import read_mesh  # noqa: E402
from willmore_cli.writing import write_mesh  # noqa: E402

from .files import mesh_of, ply, willmore  # noqa: E402

VERTICES, CELLS = cube()
QUADS = np.column_stack([CELLS[::2], CELLS[1::2, 2]])
POINTS = "".join(f"v {x} {y} {z}\n" for x, y, z in VERTICES)
OBJ = POINTS + "".join("f {} {} {} {}\n".format(*quad) for quad in QUADS + 1)
ROWS = POINTS.replace("v ", "") + "".join("4 {} {} {} {}\n".format(*quad) for quad in QUADS)
PLY = "ply\nformat ascii 1.0\ncomment é\nelement vertex 8\nproperty float x\nproperty float y\nproperty float z\n"
PLY += f"element face 6\nproperty list uchar int vertex_indices\nend_header\n{ROWS}"
MESH = trimesh.Trimesh(VERTICES, CELLS, process=False)
TEXTS = {"obj": OBJ, "ply": PLY, "off": f"OFF\n# a comment\n8 6 0\n{ROWS}", "stl": MESH.export(file_type="stl_ascii")}
RELATIVE = (
    POINTS
    + "vt 0 0\nusemtl Stein\n"
    + "".join("f {}/1 {}/1 \\\n {}/1\t{}/1 # é\n".format(*quad) for quad in QUADS - 8)
    + "v 9 9 9 1 0 0\n"
)
FILES = {
    **{f"{name}.{kind}": encode(text) for kind, text in TEXTS.items() for name, encode in {
        "plain": str.encode,
        "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        "wide": lambda text: text.encode("utf-16"),
        "legacy": lambda text: text.encode("cp1252"),
    }.items()},
    "relative.OBJ": RELATIVE.encode(),
    "binary.PLY": MESH.export(file_type="ply"),
    "binary.STL": b"solid" + MESH.export(file_type="stl")[5:],
}  # fmt: skip


def triangles(vertices, cells):
    return sorted(sorted(map(tuple, corners)) for corners in vertices[cells].tolist())


@pytest.fixture
def source(tmp_path):
    write_mesh(tmp_path / "egg.obj", *egg(3))
    return tmp_path / "egg.obj"


@pytest.mark.parametrize("name", FILES)
def test_files_as_programs_save_them_give_the_same_mesh(name, tmp_path):
    (tmp_path / name).write_bytes(FILES[name])
    mesh = read_mesh(tmp_path / name)
    assert triangles(mesh.vertices, mesh.cells) == triangles(VERTICES, CELLS)


def test_a_concave_polygon_is_not_overlapped(tmp_path):
    (tmp_path / "dart.obj").write_text("v 0 0 0\nv 2 1 0\nv 4 0 0\nv 2 3 0\nf 1 2 3 4\n")
    mesh = read_mesh(tmp_path / "dart.obj")
    assert trimesh.Trimesh(mesh.vertices, mesh.cells).area == pytest.approx(4)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        (name, FILES[name][: -len(FILES[name]) // 8])
        for name in ("plain.ply", "plain.off", "plain.stl", "binary.PLY", "binary.STL")
    ]
    + [
        ("empty.obj", b""),
        ("noise.obj", bytes(range(256))),
        ("short.obj", b"v 1 2\n"),
        ("far.obj", OBJ.encode() + b"f 1 2 99"),
        ("a.txt", b""),
        ("unnamed.ply", ply().replace(b"vertex_indices", b"corners")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_file_gets_one_line(name, data, tmp_path, capsys):
    (tmp_path / name).write_bytes(data)
    assert willmore("run", tmp_path / name, tmp_path / "out") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert name in line
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("suffix", ["obj", "ply", "stl", "off"])
def test_a_run_writes_the_solvers_result(suffix, source, tmp_path):
    flow = evolve(*egg(3), end_time=0.01, spontaneous_curvature=-1e-1, frames=4)
    assert (
        willmore(
            "run",
            source,
            tmp_path / f"out.{suffix}",
            "--end-time",
            0.01,
            "--spontaneous-curvature",
            "-1e-1",
            "--frames",
            4,
        )
        == 0
    )
    result = read_mesh(tmp_path / f"out.{suffix}")
    np.testing.assert_allclose(result.vertices[result.cells], flow.positions[-1][egg(3)[1]], atol=1e-6)
    series = ElementTree.parse(tmp_path / "out_series.pvd").findall("Collection/DataSet")
    assert [float(entry.get("timestep")) for entry in series] == flow.times.tolist()
    assert np.array_equal(meshio.read(tmp_path / series[2].get("file")).point_data["curvature"], flow.curvature[2])
    rows = csv.DictReader((tmp_path / "out_history.csv").read_text().splitlines())
    assert [float(row["energy"]) for row in rows] == pytest.approx(flow.history.energy)
    assert (tmp_path / "out_energy.png").read_bytes().startswith(b"\x89PNG")


def test_the_boundary_can_be_clamped_by_name(tmp_path):
    write_mesh(tmp_path / "cap.obj", *cap(12)[:2])
    assert (
        willmore(
            "run",
            tmp_path / "cap.obj",
            tmp_path,
            "--clamped",
            "boundary",
            "--spontaneous-curvature",
            -4,
            "--end-time",
            0.1,
        )
        == 0
    )
    assert np.ptp(read_mesh(tmp_path / "final.obj").vertices[:, 2]) == pytest.approx(0.370, rel=0.01)


def test_an_example_of_a_curve_is_written_and_read_again(tmp_path):
    assert willmore("example", "circle-shrinking", tmp_path, "--resolution", 0.5) == 0
    assert np.linalg.norm(read_mesh(tmp_path / "final.obj").vertices, axis=1) == pytest.approx(0.5, abs=0.02)


def test_fair_and_fill_restore_a_sphere(tmp_path):
    vertices, cells = shapes.sphere(3)
    write_mesh(tmp_path / "dent.obj", vertices * np.where(np.arange(len(vertices)) == 10, 0.7, 1)[:, None], cells)
    write_mesh(tmp_path / "hole.obj", vertices, cells[vertices[cells, 2].max(axis=1) < 0.9])
    for command, name, *flags in (("fair", "dent", "--selection", "10"), ("fill", "hole")):
        assert willmore(command, tmp_path / f"{name}.obj", tmp_path / "out.ply", *flags) == 0
        assert np.linalg.norm(read_mesh(tmp_path / "out.ply").vertices, axis=1) == pytest.approx(1, abs=0.005)


def test_ctrl_c_keeps_the_frames_so_far_and_the_earlier_result(source, tmp_path, monkeypatch):
    (tmp_path / "out.obj").write_text("earlier")
    plain = running.evolve_with_origins

    def interrupted(vertices, cells, patches, on_step, *others):
        def press_and_step(state):
            if state.time > 0.005:
                signal.raise_signal(signal.SIGINT)
            return on_step(state)

        return plain(vertices, cells, patches, press_and_step, *others)

    monkeypatch.setattr(running, "evolve_with_origins", interrupted)
    assert willmore("run", source, tmp_path / "out.obj") == 130
    assert (tmp_path / "out.obj").read_text() == "earlier"
    assert len(list((tmp_path / "out_partial1_frames").iterdir())) == 50


def test_exit_codes_tell_failures_apart(source, tmp_path):
    (tmp_path / "file").write_text("earlier")
    write_mesh(tmp_path / "ring.obj", *shapes.circle(40))
    assert willmore("run", source, tmp_path / "file" / "out.obj") == 1
    assert willmore("run", source, tmp_path / "out.obj", "--scheme", "linear") == 2
    assert willmore("run", source, tmp_path / "out.obj", "--frames", "many") == 2
    assert willmore("run", tmp_path / "ring.obj", tmp_path / "out.obj") == 3
    assert (tmp_path / "file").read_text() == "earlier"


def test_a_slip_is_answered_in_the_words_of_the_shell(source, no_plot, capsys):
    assert willmore("run", source, "out", "--frames", 0) == willmore("run", ".", "out") == 2
    assert willmore("run", source, "out.fbx", "--end-time", 1e-9, "--no-remesh", "--frames", 2) == 0
    frames, folder, unknown = capsys.readouterr().err.splitlines()
    assert frames.endswith('or "all".') and ". is a folder" in folder and "out.fbx becomes a folder" in unknown


def test_the_bar_shows_only_on_a_terminal(source, tmp_path, capsys, monkeypatch):
    willmore("run", source, tmp_path / "quiet")
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    willmore("run", source, tmp_path / "loud")
    assert "%" in capsys.readouterr().err


def test_flags_win_over_a_preset_and_displace_what_they_clash_with():
    def settings(flags):
        found = with_flags(Problem(*egg(2)), parser().parse_args(f"run in out {flags}".split())).settings
        return {name: value for name, value in found.items() if name != "terms"}

    assert settings("--preset inflate") | {"terms": ANY} == preset("inflate", *egg(2))
    assert settings("--preset inflate --inflate 2 --end-time 1 --no-refine") == {
        "solid": True,
        "refine": False,
        "inflate": 2,
        "end_time": 1,
    }
    assert settings("--preset smooth --reduced-volume 0.9 --solid").keys() == {
        "detail",
        "reduced_volume",
        "solid",
        "refine",
    }


def test_an_inflated_sheet_gets_a_back_with_its_uvs(tmp_path, monkeypatch):
    monkeypatch.setattr("solver_core.run.input_mesh.WANTED", {3: 200})
    (tmp_path / "in.obj").write_text(
        "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nvn 0 0 1\nf 1/1/1 2/2/1 3/3/1 4/4/1\n"
    )
    assert willmore("run", tmp_path / "in.obj", tmp_path / "out.obj", "--preset", "inflate", "--frames", 2) == 0
    mesh = mesh_of(tmp_path / "out.obj")
    places = mesh.points[mesh.faces.values]
    assert min(places[:, 2].max(), -places[:, 2].min()) > 0.1
    assert mesh.uvs == pytest.approx(places[:, :2], abs=0.2)
    assert (mesh.normals * (places - [0.5, 0.5, 0])).sum(axis=1).min() > 0
    assert len(meshio.read(tmp_path / "out_frames" / "frame_0001.vtu").points) == len(mesh.points)
