"""What contact costs against the same run without it, and the loads against their exact facts."""

import time
from collections.abc import Iterator
from math import pi, sqrt

import numpy as np

from solver_core import Contact, Flow, Forces, Pressure, Problem, Tension, example, preset
from solver_core.mesh import shapes

from . import contact_cases as cases
from .timing import header, row, sculpt

REPEATS = 3


def contact() -> None:
    header("Contact", "Case", "Vertices", "Ends", "Crossings", "Steps", "Plain steps", "Seconds", "Plain", "Ratio")
    for name, problem in _problems().items():
        terms = problem.settings["terms"]
        plain = problem.with_settings(terms=[term for term in terms if not isinstance(term, Contact)])
        runs = [[_timed(one) for one in (problem, plain)] for _ in range(REPEATS)]
        (seconds, flow), (plain_seconds, plain_flow) = (
            min(column, key=lambda run: run[0]) for column in zip(*runs, strict=True)
        )
        found = max(cases.crossings(flow.positions, flow.cells, terms[-1].obstacles))
        counts = found, len(flow.history) - 1, len(plain_flow.history) - 1
        row(name, len(problem.vertices), flow.stop_reason, *counts, seconds, plain_seconds, seconds / plain_seconds)
    header("Loads", "Quantity", "Found", "Exact", "Error")
    for name, value, exact in (*disc_facts(), *sphere_facts(), *tether_facts()):
        row(name, f"{value:.4g}", f"{exact:.4g}", f"{value / exact - 1:+.1%}")


def disc_facts(rings: int = 16) -> Iterator[tuple[str, float, float]]:
    vertices, cells = shapes.disc(rings)
    disc, vectors = Problem(vertices, cells, {"clamped": np.arange(len(vertices))[-6 * rings :]}), 0 * vertices
    vectors[0, 2] = 0.3
    yield "Sag under a pressure", disc.evolve(terms=[Pressure(0.5)]).positions[-1, 0, 2], 0.5 / 64
    yield "Sag under a point force", disc.evolve(terms=[Forces(vectors)]).positions[-1, 0, 2], 0.3 / (16 * pi)


def sphere_facts() -> Iterator[tuple[str, float, float]]:
    flow = Problem(*shapes.sphere(4)).evolve(volume="keep", terms=[Tension(3.0)])
    assert flow.history.pressure is not None
    yield "Pressure in a taut sphere", flow.history.pressure[-1], 6.0


def tether_facts(resolution: float = 1.0) -> Iterator[tuple[str, float, float]]:
    """The example's tube rests with its tip held at two lengths. The force is the slope of the energy."""
    tether = example("tether", resolution)
    tension, pulled = tether.settings["terms"][0], tether.evolve(end_time=0.005).positions
    starts = pulled[np.abs(pulled[:, 0, 2] - 1.1).argmin()], pulled[-1]
    short, long = (Problem(start, tether.cells).evolve(clamped=[0], terms=[tension]) for start in starts)
    last = long.positions[-1]
    tube = last[np.abs(last[:, 2] / last[0, 2] - 0.62) < 0.08, :2]
    slope = (long.history.energy[-1] - short.history.energy[-1]) / (last[0, 2] - short.positions[-1, 0, 2])
    yield "Tether's radius", np.linalg.norm(tube - tube.mean(axis=0), axis=1).mean(), 1 / sqrt(2 * tension.sigma)
    yield "Tether's force", slope, 2 * pi * sqrt(2 * tension.sigma)


def _problems() -> dict[str, Problem]:
    apart, rings = {"terms": [Contact()]}, cases.borromean_rings(120, 16)
    return {
        "Cigar, untouched": Problem(*shapes.cigar(4, 4610), apart),
        "Torus, untouched": Problem(*shapes.torus(2, 0.5, 120, 46), apart),
        "Sculpt, untouched": Problem(*sculpt(20_000), apart),
        "Two linked rings": Problem(*cases.rings(), apart),
        "Borromean rings": Problem(*cases.borromean_rings(), apart),
        "Trefoil": Problem(*cases.trefoil(), apart),
        "Oblate vesicle at 0.4": Problem(*cases.oblate(), apart | {"reduced_volume": 0.4}),
        "Balloon in a cage": example("cage"),
        "Melt of Borromean rings": Problem(*rings, preset("melt", *rings)),
    }


def _timed(problem: Problem) -> tuple[float, Flow]:
    """In processor time, which other programs disturb less."""
    start, flow = time.process_time(), problem.evolve()
    return time.process_time() - start, flow
