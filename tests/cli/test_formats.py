"""Files as their writers write them, and results that lose nothing."""

import struct
from pathlib import Path

import numpy as np
import pytest

from solver_core.mesh import shapes
from willmore_cli.model.arrays import Ragged
from willmore_cli.model.triangles import area_vectors, triangulated
from willmore_cli.reading import read_mesh

from . import files
from .files import (
    BRIEFLY,
    FACES,
    HOUSES,
    POINTS,
    STRETCH,
    TRIANGLES,
    UVS,
    faces_of,
    lines,
    mesh_of,
    saved,
    stretched,
    willmore,
)

pytestmark = pytest.mark.usefixtures("no_plot")

CORNERS = np.hstack(FACES)
COUNTED = lines([len(face), *face] for face in FACES)
XYZ = "element vertex 9\nproperty float x\nproperty float y\nproperty float z\n"
PLY = f"ply\nformat ascii 1.0\n{XYZ}element face 9\nproperty list uint8 int32 vertex_index\nend_header\n"
PLY += lines(POINTS) + COUNTED
STL, BINARY_STL = files.stl(), files.stl(binary=True)
EMPTY = b"element gc_internal_edge 16\nelement face"


def unpainted_off(order):
    faces = b"".join(struct.pack(f"{order}{len(face) + 1}i", len(face), *face) for face in FACES)
    return b"OFF BINARY\n" + struct.pack(f"{order}3i27f", 9, 9, 0, *POINTS.ravel()) + faces


SPELLINGS = {
    "little-endian.off": unpainted_off("<"),
    "big-endian.off": unpainted_off(">"),
    "spaces.ply": files.ply().replace(b"label", b"scalar_Scan Angle"),
    "empty-element.ply": files.ply().replace(b"element face", EMPTY),
    "empty-rows.ply": PLY.replace(COUNTED, "\n" * 16 + COUNTED).encode().replace(b"element face", EMPTY),
    "backslash-in-name.obj": lines(POINTS, "v ") + lines(([at + 1 for at in face] for face in FACES), "g a\\\nf \\ \n"),
    "lower-case.vtk": files.legacy_vtk().lower().replace(b"\n", b"\r\n"),
    "counts-on-first-line.off": f"OFF9 9 0\n{lines(POINTS)}{COUNTED}",
    "no-keyword.off": f"9 9\n{lines(POINTS)}{COUNTED}",
    "one-line.off": f"OFF 9 9 0 {lines(POINTS)}{COUNTED}".replace("\n", " "),
    "dimension.off": f"nOFF\n3\n9 9 0 # é\n{lines(POINTS)}{COUNTED}",
    "homogeneous.off": f"4OFF\n9 9 0\n{lines(np.insert(2 * POINTS, 3, 2, axis=1))}{COUNTED}",
    "latin-1.ply": PLY.replace("element", "comment Größe\nelement", 1).encode("latin-1"),
    "no-keyword.ply": PLY.replace("element", "Created by a scanner\nelement", 1),
    "wrapped.ply": PLY.replace("\n4 ", "\n4\n"),
    "windows.ply": files.ply().replace(b"\n", b"\r\n", files.ply().partition(b"end_header")[0].count(b"\n") + 1),
    "end-solid.stl": STL.replace(b"endsolid", b"end solid"),
    "no-end.stl": STL.removesuffix(b"endsolid Rest\n"),
    "padded.stl": STL.upper() + b"\x1a\0\0",
    "one-line.stl": STL.replace(b"\n", b" "),
    "windows-normals.stl": STL.replace(b"normal 0 0 0", b"normal -1.#IND00 1.#QNAN0 0"),
    "trailing-bytes.stl": BINARY_STL + b"\r\n",
    "no-count.stl": BINARY_STL[:80] + bytes(4) + BINARY_STL[84:],
    "missing-uvs.obj": lines(POINTS, "v ") + lines(([f"{at + 1}/7/" for at in face] for face in FACES), "  f\t"),
    "path-in-comment.obj": "# C:\\models\\\n"
    + lines(POINTS, "v ")
    + lines(([at - 9 for at in f] for f in FACES), "f "),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_each_spelling_gives_the_same_mesh_and_a_result_that_does(name):
    stretched(saved(name, SPELLINGS[name]), f"out-{name}")
    for path, stretch in ((name, 1), (f"out-{name}", STRETCH)):
        mesh = read_mesh(Path(path))
        assert np.array_equal(mesh.vertices[mesh.cells], (POINTS * stretch)[TRIANGLES])


@pytest.mark.parametrize("name", HOUSES)
def test_a_result_in_the_same_format_is_the_input_with_new_positions(name):
    files.textured_obj()
    assert stretched(saved(name, HOUSES[name]), f"out-{name}") == []
    given, result = mesh_of(name), mesh_of(f"out-{name}")
    assert np.array_equal(result.points, POINTS * STRETCH)
    assert faces_of(result) == FACES
    assert np.array_equal(result.uvs, UVS[CORNERS])
    assert np.ptp(result.colours) > 0.5
    assert (result.besides(), result.single) == (given.besides(), given.single)
    for field in ("colours", "face_colours", "vertex_data", "face_data", "labels"):
        np.testing.assert_equal(getattr(result, field), getattr(given, field))
    assert result.normals[2] == pytest.approx([0, -0.894427, 0.447214] if "obj" in name else [0, 0, 1], abs=1e-6)


@pytest.mark.parametrize("form", ["binary_little_endian", "binary_big_endian"])
@pytest.mark.parametrize("kind", ["float", "double"])
def test_a_binary_ply_differs_only_in_its_positions_and_normals(form, kind):
    stretched(saved("in.ply", files.ply(form, kind=kind)), "out.ply")
    result = mesh_of("out.ply")
    assert Path("out.ply").read_bytes() == files.ply(form, POINTS * STRETCH, result.at_vertices(result.normals), kind)


def test_an_obj_keeps_every_other_line_and_finds_its_materials_in_another_folder():
    stretched(files.textured_obj("in"), "out/house.obj")
    given, result = (
        [line.split(b"/")[0] for line in Path(folder, "house.obj").read_bytes().splitlines() if line[:2] not in b"v vn"]
        for folder in ("in", "out")
    )
    assert result == given
    assert mesh_of("out/house.obj").materials[1].image() == files.PNG


def test_a_library_of_the_same_name_is_not_replaced():
    saved("out/house.mtl", "mine")
    assert stretched(files.textured_obj("in"), "out/house.obj") == []
    assert mesh_of("out/house.obj").materials[1].image() == files.PNG
    assert Path("out/house.mtl").read_text() == "mine"


def test_a_binary_off_keeps_its_layout():
    stretched(saved("in.off", unpainted_off("<")), "out.off", 1)
    assert Path("out.off").read_bytes() == unpainted_off("<")


def test_connectivity_that_new_faces_outdate_is_left_out_and_named(capsys):
    saved("in.ply", SPELLINGS["empty-element.ply"])
    for flags, kept in (((), True), (["--triangles"], False)):
        assert willmore("run", "in.ply", "out.ply", *BRIEFLY, *flags) == 0
        assert (EMPTY in Path("out.ply").read_bytes()) == kept != ("gc_internal_edge" in capsys.readouterr().err)


def test_no_name_breaks_a_line_of_an_obj():
    root, data = files.gltf_root()
    root["nodes"][1]["name"], root["nodes"][2]["name"] = "parts\\", "a\nf 1 2 3"
    root["materials"][0]["name"], root["materials"][1]["name"] = "red \\ ", "red  \\"
    (note,) = stretched(saved("in.glb", files.glb(root, data)), "out.obj")
    given, result = mesh_of("in.glb"), mesh_of("out.obj")
    assert b"\\\n" not in Path("out.obj").read_bytes() + Path("out_materials.mtl").read_bytes()
    assert faces_of(result) == faces_of(given)
    assert [material.colour for material in result.materials[:2]] == [each.colour for each in given.materials]
    assert note.count("the name ") == 4


@pytest.mark.parametrize("suffix", ["stl", "glb"])
def test_loose_vertices_and_smoothing_groups_are_named_when_they_go(suffix):
    (note,) = stretched(saved("in.obj", lines(POINTS, "v ") + "s 1\nf 1 2 3\n"), f"out.{suffix}")
    assert "loose vertices" in note and "smoothing groups" in note


def test_an_stl_keeps_its_names_title_and_colours():
    for name in ("text.stl", "binary.stl"):
        stretched(saved(name, files.ALL[name]), f"out-{name}")
    names, faces = mesh_of("out-text.stl").labels["object names"]
    assert (names, faces.tolist()) == (["Solid vertex", "Rest"], [0] * 5 + [1] * 9)
    data = Path("out-binary.stl").read_bytes()
    assert data[:84] == BINARY_STL[:84]
    assert struct.unpack_from("<3f36xH", data, 84 + 50) == (0, 0, -1, 32769)


@pytest.mark.parametrize(
    ("name", "suffix", "lost"),
    [
        ("house.obj", "ply", "normals, object names, groups, materials, lines"),
        ("house.obj", "glb", "polygons, groups, lines"),
        ("little.ply", "obj", "the property 'label', the property 'flags', the property 'quality', "
                              "the element 'camera', the element 'edge'"),
        ("little.ply", "vtu", "the element 'camera', the element 'edge'"),
        ("raw.vtu", "ply", "points and lines, the property 'TimeValue'"),
        ("raw.vtu", "off", "the property 'label', the property 'quality', points and lines, the property 'TimeValue'"),
        ("text.off", "stl", "polygons, UVs, vertex colours"),
    ],
)  # fmt: skip
def test_another_format_keeps_what_it_can_and_names_the_rest(name, suffix, lost):
    files.textured_obj()
    (note,) = stretched(saved(name, HOUSES[name]), f"out.{suffix}")
    given, result = mesh_of(name), mesh_of(f"out.{suffix}")
    assert note.partition(": ")[2] == lost + "."
    assert {each for each in given.besides() if each not in lost} - {"normals"} <= set(result.besides())
    if suffix != "stl":
        places = np.unique(result.points, axis=0, return_index=True)[1][np.argsort(np.lexsort(POINTS.T[::-1]))]
        assert result.colours[places] == pytest.approx(given.colours, abs=0.003)
        assert result.uvs == pytest.approx((result.points / STRETCH)[result.faces.values][:, [0, 2]] / 2)


def test_materials_and_their_images_cross_between_formats():
    stretched(files.textured_obj(), "a/one.glb")
    stretched("a/one.glb", "b/two words.obj")
    stretched("b/two words.obj", "c/three.ply")
    tiles, brick = mesh_of("b/two words.obj").materials
    assert (tiles.name, tiles.colour, brick.name, brick.image()) == ("Tiles", (0.5, 0, 0, 1), "Brick", files.PNG)
    assert mesh_of("c/three.ply").materials[0].image() == files.PNG


def test_other_libraries_read_what_is_written():
    meshio, trimesh = pytest.importorskip("meshio"), pytest.importorskip("trimesh")
    for suffix in ("obj", "ply", "stl", "glb"):
        stretched(saved("in.vtu", HOUSES["raw.vtu"]), f"out.{suffix}")
        if suffix != "ply":  # trimesh reads no mixed polygons in binary
            assert trimesh.load(f"out.{suffix}", force="mesh").volume == pytest.approx(8 * 7 / 6)
    stretched("out.ply", "out.vtu", 1)
    assert meshio.read("out.vtu").point_data["label"].tolist() == list(range(0, -9, -1))


def test_strips_of_a_ply_become_triangles():
    strips = "element tristrips 1\nproperty list int int vertex_indices\nend_header\n"
    saved("in.ply", f"ply\nformat ascii 1.0\n{XYZ}{strips}{lines(POINTS)}8 4 0 5 1 -1 4 5 8\n")
    assert read_mesh(Path("in.ply")).cells.tolist() == [[4, 0, 5], [0, 1, 5], [4, 5, 8]]


@pytest.mark.parametrize("count", [4, 12, 400])
def test_a_concave_polygon_of_any_size_is_not_overlapped(count):
    angles = np.arange(count) * 2 * np.pi / count
    star = np.exp(1j * angles) * (np.array([1, -0.3, 1, 1]) if count == 4 else 1 - 0.7 * (np.arange(count) % 2))
    points = np.column_stack([star.real, star.imag, star.real])
    triangles = triangulated(points, Ragged.of(np.arange(count)[None]))
    assert len(triangles) == count - 2
    assert area_vectors(points, triangles)[:, 2].min() >= 0


def test_pentagons_flow_and_stay_unless_triangles_are_asked_for():
    ring = np.exp(0.4j * np.pi * np.arange(5))
    points = [[at.real, at.imag, z] for z in (0, 1) for at in ring]
    faces = [[4, 3, 2, 1, 0], [5, 6, 7, 8, 9], *([at, (at + 1) % 5, (at + 1) % 5 + 5, at + 5] for at in range(5))]
    saved("in.off", "OFF\n10 7 0\n" + lines(points) + lines([len(face), *face] for face in faces))
    assert willmore("run", "in.off", "out.off", *BRIEFLY, "--spontaneous-curvature", -9) == 0
    assert willmore("run", "in.off", "cut.off", "--triangles", *BRIEFLY) == 0
    assert faces_of(mesh_of("out.off")) == faces
    assert faces_of(mesh_of("cut.off")) == read_mesh(Path("in.off")).cells.tolist()
    assert np.abs(mesh_of("out.off").points - points).max() > 1e-4


def test_survey_coordinates_stay_exact_and_stl_says_that_it_cannot_hold_them(capsys):
    points = POINTS * 10.1 + [500_000.123, 5_400_000.456, 300]
    saved("in.ply", files.ply(points=points, kind="double"))
    for suffix in ("ply", "obj", "off", "vtu", "glb", "stl"):
        assert willmore("run", "in.ply", f"out.{suffix}", "--navier", "0-3", *BRIEFLY) == 0
        assert ("from the origin" in capsys.readouterr().err) == (suffix == "stl")
        error = np.abs(mesh_of(f"out.{suffix}").points[:4] - points[:4]).max()
        assert suffix == "stl" or error <= 1e-6 * (suffix == "glb")


@pytest.mark.parametrize("name", ["house.obj", "little.ply", "text.off", "raw.vtu", "house.glb", "text.stl"])
def test_a_refined_result_keeps_its_values_where_they_were(name, monkeypatch):
    monkeypatch.setattr("solver_core.run.input_mesh.WANTED", {3: 150})
    monkeypatch.setattr("solver_core.run.input_mesh.WANTED_IN_A_PART", {3: 150})
    assert willmore("run", saved(name, files.ALL[name]), f"out-{name}", "--refine", *BRIEFLY, "--end-time", 1e-14) == 0
    given, result = mesh_of(name), mesh_of(f"out-{name}")
    assert len(result.faces) > 5 * len(given.faces)
    assert set(given.besides("polygons")) == set(result.besides("polygons"))
    places = result.points[result.faces.values]
    own = places[:, 0] < 2  # of two houses, the one at the origin
    if name != "text.stl":
        assert result.uvs[own] == pytest.approx(places[own][:, [0, 2]] / 2, abs=0.01)
    if name in ("little.ply", "raw.vtu"):
        assert 255 * result.colours[:, :3] == pytest.approx(100 * result.points, abs=1.5)
    if "materials" in result.labels:
        roof = result.labels["materials"].faces[result.faces.owners] == 0
        assert places[own & roof, 2].min() > 0.98
        assert places[own & ~roof, 2].max() < 1.02


@pytest.mark.parametrize("suffix", ["obj", "ply", "off", "vtu", "glb"])
def test_fill_adds_faces_after_those_that_stay(suffix):
    vertices, cells = shapes.sphere(2)
    cells = cells[vertices[cells, 2].max(axis=1) < 0.9]
    text = "o Ball\n" + lines(vertices, "v ") + lines(vertices[:, :2], "vt ") + lines(vertices, "vn ")
    stretched(
        saved("in.obj", text + lines(([f"{at}/{at}/{at}" for at in cell] for cell in cells + 1), "f ")),
        f"a.{suffix}",
        1,
    )
    assert willmore("fill", f"a.{suffix}", f"b.{suffix}") == 0
    given, result = mesh_of(f"a.{suffix}"), mesh_of(f"b.{suffix}")
    assert faces_of(result)[: len(cells)] == faces_of(given)
    assert np.array_equal(result.uvs[: cells.size], given.uvs)
    assert result.normals == pytest.approx(result.points[result.faces.values], abs=0.1)
    assert len(result.faces) == 2 * len(np.unique(result.faces.values)) - 4


@pytest.mark.parametrize("flags", [(), ("--refine",)])
def test_a_curve_in_space_stays_in_its_plane(flags):
    ring = np.exp(2j * np.pi * np.arange(12) / 12)
    saved("in.obj", lines(([at.real, 7, at.imag] for at in ring), "v ") + lines([[*range(1, 13), 1]], "l "))
    assert willmore("run", "in.obj", "out.obj", *BRIEFLY, *flags) == 0
    stretched("out.obj", "out.ply", 1)
    result = mesh_of("out.ply")
    assert result.points[:, 1] == pytest.approx(7)
    assert np.linalg.norm(result.points[:, ::2], axis=1) == pytest.approx(1, abs=0.05)
    assert len(result.faces) == len(result.points) >= 12 + 50 * len(flags)
    assert Path("out.obj").read_text().count("l") == (len(result.faces) if flags else 1)
