"""What spares the embedding work must not change its results."""

import numpy as np
import pytest
from scipy import ndimage

from solver_core.embedding.smoothing import Untangling
from solver_core.mesh import shapes
from solver_core.mesh.geometry import Surface
from solver_core.mesh.offset_surface import REACH, _nearest
from solver_core.mesh.topology import Topology


def test_untangling_finds_every_fold_whatever_it_saw_before():
    vertices, cells = shapes.sphere(3)
    sphere, random = Surface(Topology(cells.T, len(vertices)), vertices.T), np.random.default_rng(0)
    used, nobody = Untangling(sphere), np.zeros(len(vertices), bool)
    for noise in (0.04, 0.1, 0.04):
        rough = sphere.moved(random.normal(0, noise, sphere.positions.shape))
        folded = rough.measures[rough.facing(rough.angle_normals) < 0].sum() / rough.measures.sum()
        assert used.untangled(rough.positions, nobody)[1] == pytest.approx(folded)
        mended = used.untangled(rough.positions, ~nobody)[0]
        assert np.array_equal(mended, Untangling(sphere).untangled(rough.positions, ~nobody)[0])


def test_the_nearest_voxel_is_exact_within_reach():
    sources = np.random.default_rng(0).random((23, 30, 17)) < 0.002
    (squares, nearest), exact = _nearest(sources), ndimage.distance_transform_edt(~sources)
    near = exact <= REACH
    assert squares[near] == pytest.approx(exact[near] ** 2)
    assert (squares[~near] > REACH**2).all()
    assert sources.take(nearest[near]).all()
    offsets = np.unravel_index(nearest, sources.shape) - np.indices(sources.shape)
    assert np.array_equal((offsets**2).sum(axis=0)[near], squares[near])
