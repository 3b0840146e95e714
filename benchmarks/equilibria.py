"""Equilibria against the truth: energies with their error bars, least rates, and random starts."""

from math import pi, sqrt

import numpy as np

from solver_core.mesh import shapes

from .truth import Array, area_and_volume


def spheroid(height: float, width: float = 1.0, subdivisions: int = 3) -> shapes.Mesh:
    """Of about the area 4π."""
    vertices, cells = shapes.sphere(subdivisions)
    vertices = vertices * [width, 1, height]
    return vertices * sqrt(4 * pi / area_and_volume(vertices, cells)[0]), cells


def arch(mode: int, segments: int = 60) -> shapes.Mesh:
    along = np.linspace(0, 1, segments + 1)
    return np.column_stack([along, 0.3 / mode * np.sin(mode * pi * along)]), shapes.arc(segments)[1]


def clamped_disc(rings: int) -> tuple[Array, Array, Array]:
    vertices, cells = shapes.disc(rings)
    return vertices, cells, np.arange(len(vertices) - 6 * rings, len(vertices))


def bumpy(mesh: shapes.Mesh, seed: int, height: float) -> shapes.Mesh:
    """Stretched along random axes, and pushed about by a few long waves."""
    vertices, random = mesh[0], np.random.default_rng(seed)
    dimension = vertices.shape[1]
    waves = np.sin(vertices @ random.normal(size=(dimension, 6)) + random.uniform(0, 2 * pi, 6))
    axes = np.linalg.qr(random.normal(size=(dimension, dimension)))[0]
    stretch = axes * np.exp(random.uniform(-3, 3, dimension) * height) @ axes.T
    return (vertices + height * waves @ random.normal(size=(6, dimension)) / sqrt(6)) @ stretch, mesh[1]
