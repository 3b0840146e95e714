"""Solutions that owe nothing to the solver, and measures of a mesh to compare them by."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.integrate import solve_bvp, solve_ivp
from scipy.optimize import brentq
from scipy.sparse import coo_array
from scipy.special import ellipe, ellipk

Array = Any


def round_radius(dimension: int, spontaneous_curvature: float, times: Array) -> Array:
    """The radius of a circle or a sphere that starts at 1."""

    def rate(_time: float, radius: Array) -> Array:
        curvature = -(dimension - 1) / radius
        excess = curvature - spontaneous_curvature
        return -excess * (dimension - 1) / radius**2 + excess**2 * curvature / 2

    return solve_ivp(rate, (0, times[-1]), [1.0], t_eval=times, rtol=1e-11, atol=1e-13).y[0]


def vesicle_energy(reduced_volume: float, *, prolate: bool) -> float:
    return float(vesicle(reduced_volume, prolate=prolate).y[6, -1])


def vesicle(reduced_volume: float, *, prolate: bool) -> Any:
    """From the axisymmetric shape equations with no spontaneous curvature, followed out from near the sphere.

    Along the arc from the pole to the equator, with the radius r and the slope ψ, the total curvature
    is h = ψ' + sin ψ / r. It obeys Δh + h (h² / 2 - 2K) = σh + p, at the area 4π.
    """
    near_pole = 1e-4

    def equations(_: Array, state: Array, parameters: Array) -> Array:
        (radius, slope, total, flux, *_), (length, tension, pressure) = state, parameters
        around = np.sin(slope) / radius
        source = tension * total + pressure - total * (total**2 / 2 - 2 * around * (total - around))
        shape = [np.cos(slope), total - around, flux / radius, radius * source]
        return length * np.array([*shape, radius, 1.5 * radius**2 * np.sin(slope), 2 * np.pi * radius * total**2])

    def solve(volume: float, guess: Array, parameters: Array) -> Any:
        def ends(pole: Array, equator: Array, _: Array) -> Array:
            start = [pole[0] - near_pole, pole[1] - pole[2] * near_pole / 2, *pole[3:]]
            return np.array([*start, equator[1] - np.pi / 2, equator[3], equator[4] - 1, equator[5] - volume])

        solution = solve_bvp(equations, ends, along, guess, parameters, tol=1e-5, max_nodes=20_000)
        if not solution.success:
            raise RuntimeError(solution.message)
        return solution

    along = np.linspace(0, 1, 200) ** 2
    angle, wave = near_pole + along * np.pi / 2, 0.15 if prolate else -0.17
    slope = angle + 1.5 * wave * np.sin(2 * angle)
    total, flux = 2 + 2 * wave * (3 * np.cos(angle) ** 2 - 1), -6 * wave * np.sin(2 * angle) * np.sin(angle)
    guess = np.array([np.sin(angle), slope, total, flux, 1 - np.cos(angle), along, 4 * np.pi * along])
    solution = solve(0.98, guess, [np.pi / 2, -6, 12])
    for volume in np.linspace(0.98, reduced_volume, 40)[1:]:
        solution = solve(volume, solution.sol(along), solution.p)
    return solution


def elastica_energy(length: float, mode: int = 1) -> float:
    """Euler's, between pins that are 1 apart. One that is clamped in line has the energy of the second mode."""
    return pinned_elastica(length, mode)[0]


def area_and_volume(positions: Array, cells: Array) -> tuple[float, float]:
    corners = positions[cells]
    spans = corners[:, 1:] - corners[:, :1]
    if cells.shape[1] == 2:
        return np.linalg.norm(spans, axis=2).sum(), -np.linalg.det(corners).sum() / 2
    return np.linalg.norm(np.cross(spans[:, 0], spans[:, 1]), axis=1).sum() / 2, np.linalg.det(corners).sum() / 6


def sphere_fit(positions: Array) -> tuple[float, Array]:
    """The radius of the best sphere, and each point's relative distance from it."""
    offsets = positions - positions.mean(axis=0)
    centre = np.linalg.lstsq(
        np.column_stack([2 * offsets, np.ones(len(offsets))]), (offsets**2).sum(axis=1), rcond=None
    )[0]
    radii = np.linalg.norm(offsets - centre[:-1], axis=1)
    return radii.mean(), radii / radii.mean() - 1


def newly_folded_share(frames: Array, cells: Array) -> float:
    """The most area, in any frame, of triangles that newly face against their corners' angle-weighted normals."""
    spots = np.unique(frames[0], axis=0, return_inverse=True)[1].ravel()[cells]
    gather = coo_array((np.ones(spots.size), (spots.T.ravel(), np.arange(spots.size)))).tocsr()

    def folded(positions: Array) -> tuple[Array, Array]:
        sides = [positions[cells[:, end]] - positions[cells[:, start]] for start, end in pairwise([0, 1, 2, 0])]
        wedges = np.cross(sides[0], sides[1])
        areas = np.linalg.norm(wedges, axis=1) + 1e-300
        angles = np.concatenate(
            [np.arctan2(areas, -(sides[corner] * sides[corner - 1]).sum(axis=1)) for corner in range(3)]
        )
        normals = gather @ (np.tile(wedges / areas[:, None], (3, 1)) * angles[:, None])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
        return (normals[spots].sum(axis=1) * wedges).sum(axis=1) < 0, areas

    at_first = folded(frames[0])[0]
    return max(float(areas[now & ~at_first].sum() / areas.sum()) for now, areas in map(folded, frames))


def is_open(positions: Array, cells: Array) -> bool:
    """Whether an edge has one triangle, with the vertices in one place taken as one."""
    spots = np.unique(positions, axis=0, return_inverse=True)[1].ravel()[cells]
    edges = np.sort(np.stack([spots, np.roll(spots, 1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    return bool((np.unique(edges, axis=0, return_counts=True)[1] == 1).any())


def shear(first: Array, last: Array, cells: Array) -> float:
    """The median, over the last area, of the long axis over the short one of the ellipse that a circle has become."""
    before, after = (positions[cells[:, 1:]] - positions[cells[:, :1]] for positions in (first, last))
    stretches = np.linalg.svd(np.linalg.pinv(before) @ after, compute_uv=False)
    ratios = stretches[:, 0] / (stretches[:, 1] + 1e-300)
    order, areas = np.argsort(ratios), np.linalg.norm(np.cross(after[:, 0], after[:, 1]), axis=1)
    return float(ratios[order][np.searchsorted(np.cumsum(areas[order]), 0.5 * areas.sum())])


def area_shares(vertices: Array, cells: Array) -> Array:
    """Each vertex's share of a surface's area."""
    areas = np.linalg.norm(np.cross(*np.diff(vertices[cells], axis=1).swapaxes(0, 1)), axis=1)
    return np.bincount(cells.ravel(), np.repeat(areas, 3)) / (3 * areas.sum())


def pinned_elastica(length: float, mode: int = 1) -> tuple[float, float]:
    """The energy and the tension of Euler's elastica between hinges 1 apart, with so many arches."""
    m = brentq(lambda m: 2 * ellipe(m) / ellipk(m) - 1 - 1 / length, 1e-12, 0.82, xtol=1e-14)
    force = (2 * mode * ellipk(m) / length) ** 2
    return 2 * force * length * (ellipe(m) / ellipk(m) - 1 + m), force * (2 * m - 1)
