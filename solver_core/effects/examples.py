"""The paper's seven experiments with every variant, and some that go beyond it. Each is defined here alone."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..mesh import shapes
from ..problems import Problem
from . import loaded_examples, membrane_examples
from .presets import BUD_CURVATURES, TopPatch


class Example(NamedTuple):
    group: str
    title: str
    build: Callable[[float], Problem]  # takes the resolution


def example(name: str, resolution: float = 1.0) -> Problem:
    """One of `EXAMPLES`. At a `resolution` of 2, the edges are half as long as the paper's."""
    if name not in EXAMPLES:
        raise InputError(f"There is no example {name!r}. Choose one of {', '.join(EXAMPLES)}.")
    if not 0.1 <= resolution <= 16:
        raise InputError(f"resolution is {resolution!r}. Give a number from 0.1 to 16.")
    return EXAMPLES[name].build(resolution)


def _paper(mesh: shapes.Mesh, curvature: float, end_time: float, time_step: float = 1e-3, **settings: Any) -> Problem:
    common = {"scheme": "linear", "spontaneous_curvature": curvature, "end_time": end_time, "time_step": time_step}
    return Problem(*mesh, common | settings)


def _circle(curvature: float, resolution: float) -> Problem:
    segments = round(128 * resolution)
    return _paper(shapes.circle(segments, 0.1), curvature, 2.0, (6.4 / segments) ** 2, initial_curvature=-1.0)


def _arc(ends: str, curvature: float, end_time: float, resolution: float) -> Problem:
    segments = round(128 * resolution)
    clamped = {"navier": [], "clamped": [0, segments], "mixed": [0]}[ends]
    return _paper(shapes.arc(segments), curvature, end_time, clamped=clamped)


def _converging_arc(ends: str, resolution: float) -> Problem:
    problem = _arc(ends, -2.0, 2.0, resolution)
    return problem.with_settings(time_step=(6.4 / len(problem.cells)) ** 2, initial_curvature=-1.0)


def _cigar(length: float, count: int, curvature: float, end_time: float, tangential: str, resolution: float) -> Problem:
    return _paper(shapes.cigar(length, round(count * resolution**2)), curvature, end_time, tangential=tangential)


def _torus(curvature: float, end_time: float, resolution: float) -> Problem:
    return _paper(shapes.torus(2.0, 0.5, round(120 * resolution), round(46 * resolution)), curvature, end_time)


def _cap(
    shape: Callable[[int], shapes.Mesh], rings: int, rim: str, curvature: float, end_time: float, resolution: float
) -> Problem:
    rings = round(rings * resolution)
    vertices, cells = shape(rings)
    marks = {rim: np.arange(len(vertices) - 6 * rings, len(vertices))}
    return _paper((vertices, cells), curvature, end_time).with_settings(**marks)


def _sphere(resolution: float) -> Problem:
    return _paper(shapes.sphere_at(resolution), -1.0, 0.5, 2.5e-3 / resolution**2, initial_curvature=-2.0)


def _vesicle(reduced_volume: float, resolution: float) -> Problem:
    return Problem(*shapes.sphere_at(resolution), {"reduced_volume": reduced_volume})


def _bud(resolution: float) -> Problem:
    vertices, cells = shapes.sphere_at(resolution)
    return Problem(vertices, cells, {"spontaneous_curvature": TopPatch(*BUD_CURVATURES)(vertices), "area": "keep"})


def _all_examples() -> dict[str, Example]:
    examples = {}

    def add(name: str, group: str, title: str, build: Callable[..., Problem], *arguments: Any) -> None:
        examples[name] = Example(group, title, partial(build, *arguments))

    for name, curvature in (("growing", -0.5), ("shrinking", -2.0)):
        add(f"circle-{name}", "1. Circle", name.capitalize(), _circle, curvature)
    for ends in ("navier", "clamped"):
        add(f"arc-{ends}", "2. Arc, for convergence", ends.capitalize(), _converging_arc, ends)
    for name, curvature, end_time in (("flattening", -0.5, 50.0), ("bulging", -2.0, 2.0), ("flipping", 2.0, 1.0)):
        for ends in ("navier", "clamped", "mixed"):
            add(
                f"arc-{name}-{ends}",
                "3. Arc",
                f"{ends.capitalize()}, curvature {curvature:g}",
                _arc,
                ends,
                curvature,
                end_time,
            )
    add("cigar", "4. Cigar and torus", "Cigar", _cigar, 4, 4610, 0.0, 1.0, "bgn")
    for name, curvature, end_time in (("torus", 0.0, 1.0), ("torus-growing", -2.0, 1.0), ("torus-closing", 1.0, 0.5)):
        add(name, "4. Cigar and torus", f"Torus, curvature {curvature:g}", _torus, curvature, end_time)
    runs = (
        ("navier", "bulging", -4.0),
        ("navier", "flattening", -1.0),
        ("clamped", "bulging", -4.0),
        ("clamped", "flattening", -1.5),
    )
    for stem, group, shape, rings, end_times in (
        ("cap", "5. Sphere cap", shapes.cap, 19, (0.5, 1.0, 0.1, 5.0)),
        ("bubble", "6. Cap of a quadruple bubble", shapes.quadruple_bubble_cap, 23, (1.0, 1.0, 1.0, 10.0)),
    ):
        for (rim, name, curvature), end_time in zip(runs, end_times, strict=True):
            title = f"{rim.capitalize()}, curvature {curvature:g}"
            add(f"{stem}-{name}-{rim}", group, title, _cap, shape, rings, rim, curvature, end_time)
    for mesh, count in (("coarse", 2178), ("fine", 4354)):
        for motion in ("bgn", "mdr"):
            add(
                f"pearls-{mesh}-{motion}",
                "7. Three spheres",
                f"{motion.upper()}, {mesh}",
                _cigar,
                8,
                count,
                -2.0,
                2.0,
                motion,
            )
    add("sphere", "Beyond the paper", "Growing sphere", _sphere)
    for name, reduced_volume in (("red-blood-cell", 0.62), ("dumbbell", 0.7), ("stomatocyte", 0.58)):
        add(name, "Beyond the paper", name.replace("-", " ").capitalize(), _vesicle, reduced_volume)
    add("bud", "Beyond the paper", "Painted bud", _bud)
    add("rings", "Contact and loads", "Linked rings", loaded_examples.rings)
    add("cage", "Contact and loads", "Balloon in a cage", loaded_examples.cage)
    add("tether", "Contact and loads", "Tether", loaded_examples.tether)
    add("pear", "Contact and loads", "Pear vesicle", loaded_examples.pear)
    add("two-phase", "Membranes", "Two-phase dumbbell", membrane_examples.two_phase)
    add("budding-domain", "Membranes", "Budding domain", membrane_examples.budding_domain)
    add("closing-disc", "Membranes", "Disc that closes", membrane_examples.closing_disc)
    add("wrapped-bead", "Membranes", "Wrapped bead", membrane_examples.wrapped_bead)
    add("leaf", "Membranes", "Leaf that curls", membrane_examples.leaf)
    return examples


EXAMPLES = _all_examples()
