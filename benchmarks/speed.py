"""The solver against the literal scheme, against itself at other sizes, and against linear fairing."""

from concurrent.futures import ProcessPoolExecutor
from itertools import islice
from multiprocessing import get_context

import numpy as np

from solver_core import Problem, evolve, fair, steps
from solver_core.effects.fairing import fair_linearly
from solver_core.mesh import shapes

from .timing import header, linear, literal_run, peak_megabytes, row, sculpt, step_time, timed


def against_literal() -> None:
    header(
        "Linear scheme against the literal one with UMFPACK",
        "Case",
        "Vertices",
        "Literal, ms a step",
        "Ours",
        "Ratio",
        "Difference",
    )
    cases = [
        ("Cigar", linear(shapes.cigar(4, 4610)), 10, 3),
        ("Cigar", linear(shapes.cigar(4, 45_000)), 2, 1),
        ("Arc", linear(shapes.arc(128), spontaneous_curvature=-2.0, navier=[0, 128]), 200, 3),
    ]
    for name, problem, count, repeats in cases:
        _compare(name, problem, count, repeats)


def _compare(name: str, problem: Problem, count: int, repeats: int) -> None:
    """Every literal step costs the same, so a few stand for all. Ours are 1,000, set-up and frames included."""
    run = literal_run(problem)
    next(run)
    ours, theirs = np.inf, np.inf
    for _ in range(repeats):
        seconds, states = timed(lambda: list(islice(run, count)))
        ours, theirs = min(ours, timed(problem.evolve)[0] / 1000), min(theirs, seconds / count)
    ending = problem.evolve(end_time=repeats * count * problem.settings["time_step"]).positions[-1]
    difference = np.abs(ending - states[-1][0]).max() / np.ptp(problem.vertices)
    row(
        name,
        len(problem.vertices),
        round(1e3 * theirs, 1) if theirs < 0.1 else round(1e3 * theirs),
        1e3 * ours,
        theirs / ours,
        f"{difference:.0e} after {repeats * count} steps",
    )


def _shape(kind: str, vertex_count: int) -> Problem:
    if kind == "closed":
        return linear(shapes.cigar(4, vertex_count))
    rings = round((vertex_count / 3) ** 0.5)
    vertices, cells = shapes.cap(rings)
    return linear(
        (vertices, cells), spontaneous_curvature=-4.0, **{kind: np.arange(len(vertices) - 6 * rings, len(vertices))}
    )


def boundaries() -> None:
    header("Clamped against Navier, 1,000 steps on a cap of 4,681 vertices", "Navier, ms a step", "Clamped", "Ratio")
    navier, clamped = (step_time(_shape(kind, 4600), 1000) for kind in ("navier", "clamped"))
    row(1e3 * navier, 1e3 * clamped, clamped / navier)


def _measure_size(kind: str, vertex_count: int) -> tuple[float, float, float]:
    idle = peak_megabytes()
    problem = _shape(kind, vertex_count).with_settings(
        time_step=1e-5, initial_curvature=-2.0 if kind != "closed" else None
    )
    run = steps(problem.vertices, problem.cells, **problem.settings)
    times = [timed(lambda: next(run))[0] for _ in range(11)][1:]
    return max(times), float(np.median(times[3:])), peak_megabytes() - idle


def sizes(largest: int = 1_000_000) -> None:
    header(
        "Linear scheme by size",
        "Mesh",
        "Vertices",
        "Dearest step, ms",
        "Usual step, ms",
        "Growth",
        "Peak memory, MB",
        "Growth",
    )
    for kind in ("closed", "navier", "clamped"):
        last = None
        for vertex_count in (count for count in (10**3, 10**4, 10**5, 10**6) if count <= largest):
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:  # a process has only one peak
                dearest, usual, memory = fresh.submit(_measure_size, kind, vertex_count).result()
            growths = (usual / last[0], memory / last[1]) if last else ("", "")
            row(
                kind,
                vertex_count,
                round(1e3 * dearest),
                round(1e3 * usual, 1) if usual < 0.1 else round(1e3 * usual),
                growths[0],
                round(memory),
                growths[1],
            )
            last = usual, max(memory, 1)


def _measure_sculpt(detail: float | None) -> tuple[float, str, float]:
    mesh = sculpt(500_000, noise=0.2)
    seconds, flow = timed(lambda: evolve(*mesh, detail=detail))
    return seconds, flow.stop_reason, peak_megabytes()


def large_sculpt() -> None:
    header(
        "A noisy sculpt of 500,000 vertices, 50 frames",
        "Goal",
        "Ends",
        "Seconds",
        "200 linear steps at 45,000",
        "Ratio",
        "Peak memory, GB",
    )
    yardstick = 200 * step_time(linear(shapes.cigar(4, 45_000)), 200)
    for detail in (None, 0.03):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            seconds, reason, memory = fresh.submit(_measure_sculpt, detail).result()
        row(
            f"detail={detail}" if detail else "until steady",
            reason,
            seconds,
            yardstick,
            seconds / yardstick,
            memory / 1024,
        )


def fairing() -> None:
    header("Fairing a dent in a sphere", "Method", "Selected", "Seconds", "In linear solves", "Error, of the radius")
    vertices, cells = shapes.sphere(6)
    cells = cells[vertices[cells, 2].min(axis=1) > 0.68]  # so that the rest of the sphere does not pad the linear solve
    dent = np.flatnonzero(vertices[:, 2] > 0.752)
    vertices[dent] *= 1.752 - vertices[dent, 2:]
    runs = {
        "bi-Laplacian": timed(lambda: fair_linearly(vertices, cells, dent), 5),
        "Willmore": timed(lambda: fair(vertices, cells, dent), 5),
    }
    for name, (seconds, faired) in runs.items():
        row(
            name,
            len(dent),
            seconds,
            seconds / runs["bi-Laplacian"][0],
            f"{np.abs(np.linalg.norm(faired, axis=1) - 1).max():.2%}",
        )
