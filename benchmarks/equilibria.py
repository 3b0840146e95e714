"""Equilibria against the truth: energies with their error bars, least rates, random starts, and forces."""

from collections.abc import Callable
from functools import partial
from math import pi, sqrt
from typing import Any

import numpy as np

from solver_core import Equilibrium, Forces, Gravity, Handle, Pressure, Tension, branch, equilibrium, example
from solver_core.mesh import shapes

from .reference import OBLATE_RATES, PROLATE_ENERGIES, PROLATE_RATES
from .second_variation import vesicle_rates
from .timing import header, row, timed
from .truth import Array, area_and_volume, pinned_elastica, vesicle_energy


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


def wavy_arch(seed: int) -> shapes.Mesh:
    """Each third one is odd about its middle, so that its flow leads to a saddle."""
    (vertices, cells), amplitudes = arch(1), 0.08 * np.random.default_rng(seed).normal(size=4)
    amplitudes[::2] *= seed % 3 > 0
    vertices[:, 1] = np.sin(np.outer(vertices[:, 0], np.arange(1, 5)) * pi) @ amplitudes
    return vertices, cells


def random_vesicle(seed: int) -> shapes.Mesh:
    """Each other one is a flat spheroid, whose flow leads to a saddle."""
    return bumpy(spheroid(0.4) if seed % 2 else shapes.sphere(3), seed, 0.01 if seed % 2 else 0.15)


def energies() -> None:
    header("Energies of equilibria", "Case", "Truth", "Ours", "Error bar", "Error", "In error bars", "Seconds")
    vertices, cells, rim = clamped_disc(12)
    cases: dict[str, tuple[shapes.Mesh, dict[str, Any], float]] = {
        f"Prolate, v = {volume}": (spheroid(3), {"reduced_volume": volume}, vesicle_energy(volume, prolate=True))
        for volume in PROLATE_ENERGIES
    }
    cases |= {
        "Oblate, v = 0.6": (spheroid(0.3), {"reduced_volume": 0.6}, vesicle_energy(0.6, prolate=False)),
        "Sphere": (spheroid(2), {}, 8 * pi),
        "Torus": (shapes.torus(2, 0.5, 60, 23), {}, 4 * pi**2),
        "Torus, v = 0.8": (shapes.torus(1.6, 0.9, 40, 20), {"reduced_volume": 0.8}, 4 * pi**2),
        "Pinned elastica": (arch(1), {"area": 1.3}, pinned_elastica(1.3)[0]),
        "Its second mode": (arch(2), {"area": 1.3, "stable": False}, pinned_elastica(1.3, 2)[0]),
        "Clamped plate": ((vertices, cells), {"clamped": rim, "terms": [Pressure(0.1)]}, -pi * 0.1**2 / 384),
    }
    for name, (mesh, settings, truth) in cases.items():
        seconds, rest = timed(partial(equilibrium, *mesh, modes=1, **settings))
        error = rest.energy - truth
        bars = (
            f"{rest.energy_error / abs(truth):.4%}",
            f"{error / abs(truth):+.4%}",
            f"{abs(error) / rest.energy_error:.2f}",
        )
        row(name, f"{truth:.6g}", f"{rest.energy:.6g}", *bars, seconds)


def rates() -> None:
    header("Least rates", "Family", "Reduced volume", "Spectral", "Ours", "Plain mesh of 2,562 vertices")
    for name, height, plain in (("Oblate", 0.6, OBLATE_RATES), ("Prolate", 1.5, PROLATE_RATES)):
        path = branch(*spheroid(height), "reduced_volume", 0.95, 0.65, points=7, modes=1, area=4 * pi)
        for value, rest in zip(path.values.round(6), path.equilibria, strict=True):
            truth = vesicle_rates(value, prolate=height > 1)[0]
            row(name, value, f"{truth:.2f}", f"{rest.rates[0]:.2f}", plain.get(value, ""))
        row(name, f"changes at {path.changes.round(4)}", "", "", "")
    row("Sphere", 1, "24 five times, 120", equilibrium(*shapes.sphere(4)).rates.round(2), "")


def random_starts(count: int = 20) -> None:
    header(f"From {count} random starts", "Case", "Stable, at the least energy", "Largest error, in bars", "Seconds")
    cases: dict[str, tuple[Callable[[int], shapes.Mesh], dict[str, Any], float]] = {
        "Vesicle, v = 0.85": (random_vesicle, {"reduced_volume": 0.85}, vesicle_energy(0.85, prolate=True)),
        "Torus": (lambda seed: bumpy(shapes.torus(1.6, 0.6, 40, 16), seed, 0.15), {}, 4 * pi**2),
        "Elastica": (wavy_arch, {"area": 1.3}, pinned_elastica(1.3)[0]),
    }
    for name, (start, settings, truth) in cases.items():
        runs = [timed(partial(equilibrium, *start(seed), modes=1, **settings)) for seed in range(count)]
        bars = np.array([abs(rest.energy - truth) / rest.energy_error for _, rest in runs])
        right = int(np.sum((bars < 1) & [rest.stable for _, rest in runs]))
        row(name, right, float(bars.max()), float(np.median([seconds for seconds, _ in runs])))


def reactions() -> None:
    header("Reactions", "Case", "What they leave of the load")
    vertices, cells, rim = clamped_disc(12)
    (dome, _), (arc, segments), point = shapes.cap(12), shapes.arc(40), np.zeros_like(vertices)
    point[40], pulls = [2, 1, 3], np.tile([0.01, 0.02], (len(arc), 1))
    cases: dict[str, tuple[shapes.Mesh, dict[str, Any], Callable[[Equilibrium], Array]]] = {
        "Clamped plate, pressure": (
            (vertices, cells),
            {"clamped": rim, "terms": [Pressure(8)]},
            lambda _: [0, 0, 8 * pi],
        ),
        "Hinged plate, slanting force": (
            (vertices, cells),
            {"terms": [Tension(20), Forces(point)]},
            lambda _: point[40],
        ),
        "Clamped dome, slanting gravity": (
            (dome, cells),
            {"clamped": rim, "area": "keep", "terms": [Gravity([2, 0, -4])]},
            lambda rest: rest.area * np.array([2, 0, -4]),
        ),
        "Arc, forces": (
            (arc, segments),
            {"clamped": [0], "area": "keep", "terms": [Forces(pulls)]},
            lambda _: pulls.sum(0),
        ),
    }
    for name, (mesh, settings, load) in cases.items():
        rest = equilibrium(*mesh, modes=1, **settings)
        row(name, f"{np.linalg.norm(rest.reactions.sum(axis=0) + load(rest)) / np.linalg.norm(load(rest)):.4%}")


def tether() -> None:
    disc, tension = example("tether"), 72.0
    settings: dict[str, Any] = {"terms": [Tension(tension)], "handles": [Handle([0], [[0, 0, 1.0]])], "modes": 1}
    seconds, path = timed(lambda: branch(disc.vertices, disc.cells, "handles[0].positions", 0, 1.5, **settings))
    header(
        f"A tether of the radius 1/12, from the unit disc ({seconds:.1f} s)", "Length", "Force over 2π√(2σ)", "Stable"
    )
    for length, rest in zip(path.values, path.equilibria, strict=True):
        row(float(length), f"{rest.reactions[0, 2] / (2 * pi * sqrt(2 * tension)):.4f}", str(rest.stable))


def equilibria() -> None:
    for table in (energies, rates, random_starts, reactions, tether):
        table()
