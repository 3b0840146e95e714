"""Meshes with holes, borders and branches."""

import numpy as np

from solver_core.mesh import shapes


def grid(count):
    """The unit square."""
    x, y = np.meshgrid(*[np.linspace(0, 1, count + 1)] * 2, indexing="ij")
    numbers = np.arange(x.size).reshape(x.shape)
    a, b, c, d = numbers[:-1, :-1], numbers[1:, :-1], numbers[1:, 1:], numbers[:-1, 1:]
    return np.column_stack([x.ravel(), y.ravel(), 0 * x.ravel()]), np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)


def tube(heights, around=32):
    return shapes.revolved(np.ones(len(heights)), np.asarray(heights, float), np.full(len(heights), around), 0)


def without(vertices, cells, *balls):
    """Less the cells whose centres lie in the balls, each a centre and a radius."""
    centres = vertices[cells].mean(axis=1)
    return vertices, cells[np.all([np.linalg.norm(centres - at, axis=1) > radius for at, radius in balls], axis=0)]


def voxel_ball(radius=7):
    """About the origin. It is rough, so that dozens of its edges have four faces."""
    places = np.moveaxis(np.mgrid[(slice(-radius - 2, radius + 3),) * 3], 0, -1)
    full = np.linalg.norm(places, axis=-1) < radius + np.random.default_rng(0).uniform(-0.5, 0.5, places.shape[:3])
    quads = []
    for axis in range(3):
        out, u, v = np.roll(np.eye(3), -axis, axis=0)
        for sign in (1, -1):
            centres = places[full & ~np.roll(full, -sign, axis)] + 0.5 * sign * out
            quads.append(centres[:, None] + 0.5 * np.array([-u - v, u - v, u + v, v - u])[::sign])
    vertices, corners = np.unique(np.vstack(quads).reshape(-1, 3), axis=0, return_inverse=True)
    return vertices, corners.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
