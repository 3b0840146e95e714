"""A button, Python and the shell give the same result for an effect."""

import bpy
import numpy as np
import pytest

from ..slow import slow
from .conftest import ZIP
from .scenes import area_and_volume, cube, from_arrays, on_screen, points, triangles

pytestmark = pytest.mark.skipif(bool(ZIP), reason="the zip has no command line")


def three_results(name, obj, folder):
    """The last vertices and the triangles, each as a draft."""
    from solver_core import evolve, preset
    from willmore_cli import main
    from willmore_cli.reading import read_mesh

    mesh = points(obj.data.vertices), triangles(obj)
    flow = evolve(*mesh, **preset(name, *mesh), frames=3, resolution=0.5)
    lines = [f"v {x} {y} {z}" for x, y, z in mesh[0].tolist()]
    lines += ["f " + " ".join(str(index + 1) for index in face.vertices) for face in obj.data.polygons]
    (folder / "in.obj").write_text("\n".join(lines))
    flags = f"--preset {name} --frames 3 --resolution 0.5".split()
    assert main(["run", str(folder / "in.obj"), str(folder / "out.obj"), *flags]) == 0
    written = read_mesh(folder / "out.obj")
    obj.willmore.frames, obj.willmore.quality = 3, "DRAFT"
    bpy.ops.willmore.effect(effect=name.upper())
    return on_screen(obj), (flow.positions[-1], flow.cells), (written.vertices, written.cells)


@pytest.mark.parametrize(
    "name", ["red_blood_cell", *slow("melt", "inflate", "smooth", "relax", "dumbbell", "stomatocyte", "bud")]
)
def test_on_triangles_they_give_the_same_vertices(name, tmp_path):
    corners = np.vstack([np.eye(3), -np.eye(3)]) * [1, 1.125, 1.25]
    faces = [[0, 1, 2], [1, 3, 2], [3, 4, 2], [4, 0, 2], [1, 0, 5], [3, 1, 5], [4, 3, 5], [0, 4, 5]]
    button, python, shell = three_results(name, from_arrays(corners, faces), tmp_path)
    assert np.abs(python[0][:6] - corners).max() > 0.02
    np.testing.assert_allclose(shell[0], python[0], atol=1e-4)
    np.testing.assert_allclose(button[0], python[0], atol=1e-3)


@pytest.mark.parametrize("name", ["inflate", *slow("smooth", "red_blood_cell", "bud")])
def test_on_quads_which_only_blender_keeps_they_give_the_same_shape(name, tmp_path):
    button, *others = three_results(name, cube(), tmp_path)
    for other in others:
        assert area_and_volume(*other) == pytest.approx(area_and_volume(*button), rel=0.03)
        assert np.ptp(other[0], axis=0) == pytest.approx(np.ptp(button[0], axis=0), rel=0.05)
        assert np.mean([np.linalg.norm(button[0] - point, axis=1).min() for point in other[0]]) < 0.1
