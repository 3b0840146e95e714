"""The adaptive scheme against exact solutions, in time and in space."""

from typing import Any

import numpy as np

from solver_core import Flow, evolve
from solver_core.mesh import shapes

from .timing import header, row
from .truth import area_shares, round_radius

# The least energies of prolate vesicles, by a Ritz method for the profile's tangent angle.
PROLATES = {0.9: 29.899, 0.8: 34.870, 0.7: 41.300, 0.65: 45.941, 0.6: 51.781, 0.55: 59.232, 0.5: 69.049}
COAT = 21.529  # by the same method, with a sharp border


def prolate(reduced_volume: float, resolution: float = 1.0) -> Flow:
    vertices, cells = shapes.sphere(4)
    return evolve(vertices * [1, 1, 1.6], cells, reduced_volume=reduced_volume, resolution=resolution, frames=2)


def growing_sphere(subdivisions: int, **settings: Any) -> Flow:
    """The unit sphere with ϰ̄ = -1.2, up to the time 0.2."""
    return evolve(*shapes.sphere(subdivisions), spontaneous_curvature=-1.2, end_time=0.2, frames=2, **settings)


def sphere_error(flow: Flow) -> float:
    """In the radius, at its worst vertex."""
    return float(np.abs(np.linalg.norm(flow.positions[-1], axis=1) - round_radius(3, -1.2, flow.times)[-1]).max())


def ellipsoid(**settings: Any) -> Flow:
    vertices, cells = shapes.sphere(2)
    return evolve(vertices * [1, 1.2, 1.6], cells, end_time=0.02, remesh=False, frames=2, **settings)


def in_time() -> None:
    header("Errors in time", "Tolerance", "Sphere, steps", "Error", "Ellipsoid, steps", "Error")
    exact = growing_sphere(3, time_step=0.2 / 512), ellipsoid(time_step=0.02 / 2048)
    for settings in ({}, *({"tolerance": tolerance} for tolerance in (1e-5, 1e-6, 1e-7))):
        flows = growing_sphere(3, **settings), ellipsoid(**settings)
        cells: list[object] = []
        for flow, true in zip(flows, exact, strict=True):
            cells += [len(flow.history) - 1, f"{np.abs(flow.positions[-1] - true.positions[-1]).max():.1e}"]
        row(settings.get("tolerance", "default"), *cells)


def in_space() -> None:
    header("A growing sphere", "Vertices", "Error in the radius")
    for flow in (growing_sphere(subdivisions, tolerance=1e-7) for subdivisions in (3, 4, 5)):
        row(flow.positions.shape[1], f"{sphere_error(flow):.1e}")
    header("Prolate vesicles", "Reduced volume", "Truth", "Error", "Estimate", "Error at resolution 2", "Estimate")
    for reduced_volume, truth in PROLATES.items():
        flows = [prolate(reduced_volume, resolution) for resolution in (1, 2)]
        shares = [(flow.history.energy[-1] / truth - 1, (flow.energy_error or 0) / truth) for flow in flows]
        row(reduced_volume, f"{truth:.3f}", *(f"{share:.2%}" for pair in shares for share in pair))


def coats() -> None:
    header("A coat with ϰ̄ = -6 on a tenth of a sphere", "Vertices", "Truth", "Energy", "Estimate", "Share of the area")
    for subdivisions in (3, 4, 5):
        vertices, cells = shapes.sphere(subdivisions)
        order = np.argsort(-vertices[:, 2], kind="stable")
        coat = np.isin(np.arange(len(order)), order[np.cumsum(area_shares(vertices, cells)[order]) <= 0.1])
        flow = evolve(vertices, cells, spontaneous_curvature=-6.0 * coat, area="keep", frames=2)
        first, last = (area_shares(frame, cells)[coat].sum() for frame in flow.positions)
        energy, error = f"{flow.history.energy[-1]:.3f}", f"{flow.energy_error:.3f}"
        row(len(vertices), f"{COAT:.3f}", energy, error, f"{last / first - 1:+.2%}")


def accuracy() -> None:
    in_time()
    in_space()
    coats()
