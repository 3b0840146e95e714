"""What the benchmarks share: clocks, and tables in Markdown."""

import time
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from solver_core import Problem, steps
from solver_core.mesh import shapes

from .literal import literal_steps, umfpack


def timed(
    function: Callable[[], Any], repeats: int = 1, clock: Callable[[], float] = time.process_time
) -> tuple[float, Any]:
    """The shortest time, in seconds, and the result."""
    best = np.inf
    for _ in range(repeats):
        start = clock()
        result = function()
        best = min(best, clock() - start)
    return best, result


def peak_megabytes() -> float:
    """Linux's own count. That of `resource` would start at the parent's peak."""
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024


def header(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: Any) -> None:
    print(
        "| "
        + " | ".join(
            f"{cell:.3g}" if isinstance(cell, float) else f"{cell:,}" if isinstance(cell, int) else str(cell)
            for cell in cells
        )
        + " |",
        flush=True,
    )


def linear(mesh: shapes.Mesh, **settings: Any) -> Problem:
    return Problem(*mesh, {"scheme": "linear", "time_step": 1e-3, "end_time": 1.0} | settings)


def step_time(problem: Problem, count: int) -> float:
    """Seconds for a step, as the mean of the first ones with their factors, but without the initial data."""
    run = steps(problem.vertices, problem.cells, **problem.settings)
    next(run)
    seconds, taken = timed(lambda: sum(1 for _ in islice(run, count)))
    return float(seconds / taken)


def literal_run(problem: Problem) -> Iterator[Any]:
    keywords = {name: value for name, value in problem.settings.items() if name not in ("scheme", "end_time")}
    return literal_steps(problem.vertices, problem.cells, solver=umfpack, **keywords)


def sculpt(vertex_count: int, noise: float = 0.0) -> shapes.Mesh:
    """A lumpy, closed shape about 2 long, with noise of this share of an edge."""
    vertices, cells = shapes.cigar(2, vertex_count)
    x, y, z = vertices.T[..., None]
    vertices = vertices * (1 + 0.15 * np.sin(9 * y) * np.sin(7 * z) + 0.1 * np.sin(11 * x))
    edge = np.linalg.norm(vertices[cells[:, 0]] - vertices[cells[:, 1]], axis=1).mean()
    return vertices + noise * edge * np.random.default_rng(0).uniform(-1, 1, vertices.shape), cells
