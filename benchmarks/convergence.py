"""The errors of the paper's convergence tests, and of two that it lacks."""

import itertools
from typing import Any

import numpy as np

from solver_core import example, manifold_distance, steps

from .truth import round_radius

Array = Any


def circle_errors(name: str, segments: int) -> Array:
    """The largest errors of the position, of ϰ and of κ over all steps."""
    problem = example(name, segments / 128)
    states = list(steps(problem.vertices, problem.cells, **problem.settings))[1:]
    radii = round_radius(2, problem.settings["spontaneous_curvature"], [state.time for state in states])[:, None]
    errors = [
        np.linalg.norm([state.positions for state in states], axis=2) - radii,
        np.array([state.curvature for state in states]) + 1 / radii,
        np.array([state.tangential_curvature for state in states]) + 1 / radii,
    ]
    return np.abs(errors).max(axis=(1, 2))


def arc_distances(name: str, segment_counts: list[int], **settings: Any) -> Array:
    """(counts - 1, 2): the manifold distance of each run from the next finer one, at the times 0.1 and 0.5."""
    runs = [
        example(name, segments / 128).evolve(frames=6, end_time=0.5, **settings).positions[[1, 5]]
        for segments in segment_counts
    ]
    return np.array([list(map(manifold_distance, coarse, fine)) for coarse, fine in itertools.pairwise(runs)])


def sphere_error(resolution: float, **settings: Any) -> float:
    """The largest error of the radius of a growing sphere, with Δt in proportion to h²."""
    problem = example("sphere", resolution)
    flow = problem.evolve(frames=11, spacing="time", **settings)
    radii = round_radius(3, problem.settings["spontaneous_curvature"], flow.times)
    return float(np.abs(np.linalg.norm(flow.positions, axis=2) - radii[:, None]).max())


def scheme_gap(resolution: float) -> float:
    """How far the adaptive and the linear scheme differ in the cigar's length at the time 0.05."""
    problem = example("cigar", resolution).with_settings(end_time=0.05, time_step=2.5e-4 / resolution**2, frames=2)
    lengths = [
        np.ptp(problem.evolve(scheme=scheme, remesh=False).positions[-1, :, 2]) for scheme in ("linear", "adaptive")
    ]
    return float(abs(lengths[0] - lengths[1]))


def orders(errors: Any) -> Array:
    """Between runs that each halve the edge length."""
    return -np.diff(np.log2(errors), axis=0)
