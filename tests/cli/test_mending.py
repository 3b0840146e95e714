"""`willmore smooth` and `willmore fill`."""

from pathlib import Path

import numpy as np
import pytest

from benchmarks.truth import area_and_volume, is_open
from solver_core import smooth
from solver_core.frontend import Blend
from solver_core.mesh import shapes
from tests.core.effects.meshes import grid, without
from tests.core.meshes import egg, noisy_sphere
from willmore_cli.formats.gltf.attributes import blended_skin
from willmore_cli.model.edit import Sources
from willmore_cli.reading import read_mesh
from willmore_cli.writing import write_mesh

from .files import mesh_of, willmore


def rows(start, values):
    return "".join(f"{start} {' '.join(map(str, row))}\n" for row in values)


def test_smooth_writes_what_the_function_gives():
    vertices, cells = noisy_sphere(2, 0.3)
    write_mesh(Path("in.ply"), vertices, cells)
    weights = np.linspace(0, 1, len(vertices))
    np.savetxt("weights.txt", weights)
    edge = ",".join(map(str, cells[-1, :2]))
    flags = ("--strength", "1.5", "--detail", "0.4", "--weights", "weights.txt", "--sharp", edge)
    assert willmore("smooth", "in.ply", "out.ply", *flags) == 0
    expected = smooth(vertices, cells, strength=1.5, detail=0.4, weights=weights, sharp=cells[-1:, :2])
    assert read_mesh(Path("out.ply")).vertices == pytest.approx(expected, abs=1e-6)
    assert willmore("smooth", "in.ply", "out.ply", "--sharp-angle", "200") == 2


def test_an_stl_is_closed(capsys):
    write_mesh(Path("in.stl"), *without(*shapes.sphere(3), ((0, 0, 1), 0.5), ((1, 0, 0), 0.3)))
    assert willmore("fill", "in.stl", "out.stl") == 0
    result = read_mesh(Path("out.stl"))
    assert not is_open(result.vertices, result.cells)
    assert np.linalg.norm(result.vertices, axis=1) == pytest.approx(1, abs=0.005)
    assert "Filled 2 holes." in capsys.readouterr().out
    assert willmore("fill", "in.stl", "out.stl", "--largest", "0.8") == 0
    assert "Filled 1 hole. Left 1 rim open" in capsys.readouterr().out


def test_a_mesh_with_no_hole_is_bad_input(capsys):
    write_mesh(Path("in.obj"), *egg())
    assert willmore("fill", "in.obj", "out.obj") == 2
    assert "no holes" in capsys.readouterr().err


@pytest.mark.parametrize("suffix", ["obj", "gltf"])
def test_a_patch_continues_uvs_colours_and_materials_on_both_sides_of_a_seam(suffix):
    vertices, cells = without(*grid(20), ((0.5, 0.5, 0), 0.3))
    right = vertices[cells, 0].mean(axis=1) > 0.5
    text = rows("v", np.hstack([vertices, 0.5 + 0.2 * vertices])) + rows("vt", vertices[:, :2])
    text += rows("vt", vertices[:, :2] + 10)
    for name, side in (("left", 0), ("right", 1)):
        corners = [[f"{at}/{at + side * len(vertices)}" for at in cell] for cell in cells[right == side] + 1]
        text += f"usemtl {name}\n" + rows("f", corners)
    Path("in.obj").write_text(text)
    assert willmore("smooth", "in.obj", f"holed.{suffix}", "--strength", "0") == 0
    assert willmore("fill", f"holed.{suffix}", f"out.{suffix}") == 0
    mesh = mesh_of(f"out.{suffix}")
    names, materials = mesh.label("materials")
    shifts = np.repeat(10 * (np.array(names)[materials] == "right"), 3)[:, None]
    assert area_and_volume(mesh.points, mesh.cells)[0] == pytest.approx(1)
    assert mesh.uvs - shifts == pytest.approx(mesh.points[mesh.faces.values, :2], abs=0.03)
    assert mesh.colours[:, :3] == pytest.approx(0.5 + 0.2 * mesh.points, abs=0.012)  # glTF blends linear light


@pytest.mark.parametrize(("kind", "full"), [(np.float32, 1), (np.uint8, 255)])
def test_a_new_vertex_blends_the_weight_of_each_joint(kind, full):
    joints = np.array([[3, 0, 0, 0], [7, 3, 0, 0]], np.uint8)
    weights = (full * np.array([[1, 0, 0, 0], [0.8, 0.2, 0, 0]])).astype(kind)
    sources = Sources.of(Blend(np.array([1, 1, 0.5, 0.5]), np.array([0, 1, 0, 1]), np.array([0, 1, 2, 4])))
    skin = blended_skin({"JOINTS_0": joints, "WEIGHTS_0": weights}, sources)
    assert skin["JOINTS_0"].tolist() == [*joints.tolist(), [3, 7, 0, 0]]
    assert skin["WEIGHTS_0"][2] / full == pytest.approx([0.6, 0.4, 0, 0], abs=0.005)
