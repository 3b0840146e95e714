"""The quality, the tolerance and the error of the energy."""

import bpy
import pytest

from ..scenes import cube, melt, points, triangles


def test_an_effect_keeps_the_quality_and_drops_the_tolerance(addon):
    obj = cube()
    obj.willmore.quality, obj.willmore.tolerance = "FINE", 0.05
    keywords = addon.reading.job.read_job(obj).keywords
    assert (keywords["resolution"], keywords["tolerance"], obj.willmore.version) == (2, 0.05, 2)
    bpy.ops.willmore.preset(preset="MELT")
    keywords = addon.reading.job.read_job(obj).keywords
    assert (keywords["resolution"], keywords["tolerance"]) == (2, None)


def test_each_quality_halves_the_edges_of_a_copy_and_keeps_its_quads(hasty):
    obj, counts = cube(), []
    for obj.willmore.quality in ("DRAFT", "NORMAL", "FINE"):
        counts.append(len(melt().data.polygons))
        assert {len(face.vertices) for face in obj.data.polygons} == {4}
    assert counts == [counts[0], 4 * counts[0], 16 * counts[0]]


def test_a_draft_shows_the_solvers_energy_and_its_error(addon, solver):
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=3, scale=(1, 1, 1.5))
    obj = bpy.context.object
    flow = solver.evolve(points(obj.data.vertices), triangles(obj), resolution=0.5, frames=2)
    obj.willmore.quality, obj.willmore.frames = "DRAFT", 2
    bpy.ops.willmore.bake()
    (line,) = addon.drawing.membranes.figures(obj.data.willmore_bake)
    energy, error = map(float, line.removeprefix("Energy").split("±"))
    assert energy == pytest.approx(flow.history.energy[-1], rel=1e-3)
    assert error == pytest.approx(flow.energy_error, rel=0.1)
