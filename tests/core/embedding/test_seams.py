import numpy as np

from solver_core import evolve
from solver_core.mesh import shapes
from solver_core.mesh.geometry import Surface
from solver_core.mesh.topology import Topology


def worst_tilt(points, cells, spots, up):
    """In degrees from `up`, of the smooth normals that are seen from there over the `spots`."""
    across = np.linalg.svd([up])[2][1:].T
    corners, normals = points[cells] @ across, Surface(Topology(cells.T, len(points)), points.T).angle_normals.T
    tilts = []
    for spot in spots @ across:
        near = np.flatnonzero(((corners.min(axis=1) <= spot) & (spot <= corners.max(axis=1))).all(axis=1))
        (ax, ay), (bx, by) = (np.roll(corners[near] - spot, shift, axis=1).transpose(2, 0, 1) for shift in (1, 2))
        weights = ax * by - ay * bx
        weights /= weights.sum(axis=1, keepdims=True) + 1e-300
        heights = np.where((weights >= 0).all(axis=1), (weights * (points[cells[near]] @ up)).sum(axis=1), -np.inf)
        normal = weights[heights.argmax()] @ normals[cells[near[heights.argmax()]]]
        tilts.append(np.degrees(np.arccos(min(normal @ up / np.linalg.norm(normal), 1))))
    return max(tilts)


def test_the_seam_of_two_joined_balls_is_shaded_as_a_fillet():
    vertices, cells = shapes.sphere(4)
    vertices, cells = (
        np.vstack([vertices - [0.7, 0, 0], vertices - [-0.7, 0, 0]]),
        np.vstack([cells, cells + len(vertices)]),
    )
    middle = evolve(vertices, cells, solid=True, frames=3).positions[1]
    spots = np.linspace([-0.06, 0, 0], [0.06, 0, 0], 25)
    for angle in np.arange(6.0):
        assert worst_tilt(middle, cells, spots, np.array([0, np.cos(angle), np.sin(angle)])) < 6
