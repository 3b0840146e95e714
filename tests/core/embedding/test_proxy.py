"""Which bodies flow on their own triangles, and that those stay as they are beside the others."""

import numpy as np

from solver_core.mesh import shapes
from solver_core.run.preparation import Prepared
from solver_core.run.settings import Settings

from ..meshes import cube, joined


def test_a_ring_with_a_narrow_hole_inflates_on_its_own_triangles_but_melts_on_an_offset_surface():
    ring = shapes.torus(1.03, 1, 60, 30)
    assert Prepared(*ring, Settings(solid=True, inflate=1, detail=0.1)).embedding.has_start
    assert not Prepared(*ring, Settings(solid=True)).embedding.has_start


def test_a_cube_keeps_its_vertices_on_its_edges_beside_a_body_that_needs_an_offset_surface():
    (corners, faces), (ball, cells) = cube(3), shapes.sphere(2)
    corners = np.sign(corners) * np.abs(corners) ** 2 + [6, 0, 0]
    prepared = Prepared(*joined((corners, faces), (ball, cells), (ball + 0.5, cells)), Settings(solid=True))
    start = prepared.membrane
    late = prepared.embedding.follow([], start.surface, start.curvature, 1.0)  # all detail has faded
    assert not prepared.embedding.has_start
    np.testing.assert_allclose(prepared.arrays(late)[0][: len(corners)], corners, atol=1e-6)
