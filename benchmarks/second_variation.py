"""The least rates of a vesicle with an axis, by Ritz's method on a spectral grid. They owe nothing to the solver."""

from itertools import combinations_with_replacement

import numpy as np
from scipy.integrate import cumulative_simpson
from scipy.linalg import eigh, null_space
from scipy.special import lpmv

from .truth import Array, vesicle

ALONG, AROUND, DEGREES = 48, 16, 12
PROBE = 2e-4


def vesicle_rates(reduced_volume: float, *, prolate: bool) -> Array:
    """Of the area 4π. Each of a pair of modes that differ by a turn counts once."""
    solution = vesicle(reduced_volume, prolate=prolate)
    # The profile runs from pole to pole and on round the other side, so that all is periodic.
    angles = (np.arange(2 * ALONG)[:, None] + 0.5) * np.pi / ALONG
    azimuths, fine = np.arange(AROUND) * 2 * np.pi / AROUND, np.linspace(0, 1, 20 * ALONG + 1)
    radius, slope = solution.sol(fine)[:2]
    height = cumulative_simpson(np.sin(slope) * solution.p[0], x=fine, initial=0)
    quarter = np.array([radius, height[-1] - height])[:, 20::40]
    half = np.hstack([quarter, quarter[:, ::-1] * [[1], [-1]]])
    radius, height = np.hstack([half, half[:, ::-1] * [[-1], [1]]])[..., None]
    shape = np.array([radius * np.cos(azimuths), radius * np.sin(azimuths), height + 0 * azimuths])
    odd = np.arange(1, ALONG, 2)  # Fejér's rule, for what is odd about the poles
    weights = (np.sin(angles * odd) / odd).sum(axis=1, keepdims=True) * 4 * np.pi / (ALONG * AROUND)
    normals, areas, total = _geometry(shape)

    def integrals(normal: Array) -> Array:
        """The energy, the area and the volume."""
        moved = shape + normal * normals
        units, elements, curvature = _geometry(moved)
        return (np.array([curvature**2 / 2, curvature**0, (moved * units).sum(axis=0) / 3]) * elements * weights).sum(
            (1, 2)
        )

    rates, factors = [], np.array([1, solution.p[1], solution.p[2]])
    for order in range(4):
        degrees = np.arange(order, order + DEGREES)[:, None, None]
        basis = lpmv(order, degrees, np.cos(angles)) * np.sign(np.sin(angles)) ** order * np.cos(order * azimuths)
        basis /= np.abs(basis).max(axis=(1, 2), keepdims=True)
        hessian = np.zeros((DEGREES, DEGREES))
        for i, j in combinations_with_replacement(range(DEGREES), 2):
            steps = PROBE * (basis[i] + basis[j]), PROBE * (basis[i] - basis[j])
            wide, narrow = (factors @ (integrals(step) + integrals(-step)) for step in steps)
            hessian[i, j] = hessian[j, i] = (wide - narrow) / (4 * PROBE**2)
        barred = np.array([total, total**0, *normals, *np.cross(shape, normals, axis=0)])
        products = np.einsum("aij,bij,ij->ab", np.vstack([barred, basis]), basis, areas * weights)
        free = null_space(products[: len(barred)], 1e-7) if order < 2 else np.eye(DEGREES)
        rates += list(eigh(free.T @ hessian @ free, free.T @ products[len(barred) :] @ free)[0])
    return np.sort(rates)


def _geometry(points: Array) -> tuple[Array, Array, Array]:
    """The outer normal, the element of area, which is negative on the other side, and the total curvature."""

    def derivative(values: Array, axis: int) -> Array:
        count = values.shape[axis]
        waves = np.fft.rfftfreq(count, 1 / count) * (np.arange(count // 2 + 1) < count // 2)
        return np.fft.irfft(np.fft.rfft(values, axis=axis) * 1j * (waves[:, None] if axis == 1 else waves), axis=axis)

    u, v = derivative(points, 1), derivative(points, 2)
    product = np.cross(u, v, axis=0)
    areas = np.linalg.norm(product, axis=0) * np.repeat([1, -1], ALONG)[:, None]
    bends = (
        (v * v).sum(0) * derivative(u, 1) - 2 * (u * v).sum(0) * derivative(u, 2) + (u * u).sum(0) * derivative(v, 2)
    )
    return product / areas, areas, -(bends * product).sum(axis=0) / areas**3
