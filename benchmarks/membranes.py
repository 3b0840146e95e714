"""Free rims, phases and adhesion against the truth, and their times against a plain vesicle's."""

from collections.abc import Callable
from functools import partial
from math import pi, sqrt
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import iv, ivp, jv, jvp

from solver_core import Adhesion, Contact, LineTension, Phase, Pressure, equilibrium, evolve
from solver_core.mesh import shapes
from solver_core.run.preparation import Prepared
from solver_core.run.settings import Settings
from solver_core.solve.equilibrium.search import Search

from .timing import header, row, timed
from .truth import Array, area_and_volume

POISSON = 0.33
PLANE = np.array([[-9, -9, -1.02], [9, -9, -1.02], [9, 9, -1.02], [-9, 9, -1.02]]), np.array([[0, 1, 2], [0, 2, 3]])


class Cap(NamedTuple):
    """A phase on a vesicle of the area 4π, and its equilibrium."""

    share: float
    spontaneous_curvature: float | None
    rigidity: float | None
    line_tension: float
    energy: float
    radius: float  # of the border


# By a Ritz method for the axisymmetric profile, which owes nothing to the solver.
CAPS = [
    Cap(0.1, -4, None, 0, 20.099, 0.507),
    Cap(0.1, -6, None, 0, 21.529, 0.434),
    Cap(0.5, None, None, 1, 31.320, 0.968),
    Cap(0.5, None, None, 3, 42.938, 0.870),
    Cap(0.1, None, None, 2, 32.609, 0.589),
    Cap(0.1, None, None, 6, 46.883, 0.534),
    Cap(0.5, None, 3, 0, 46.919, 1.045),
    Cap(0.5, None, 3, 2, 59.874, 1.016),
]
SPREADING = {3: (24.907, 0.390), 4: (24.193, 0.546), 8: (17.805, 0.822), 16: (-4.114, 1.010)}  # energy, radius
CURLING = {0.0: 5.783, -0.7: 4.20}  # the unit disc's line tension, by its Gaussian modulus


def disc(rings: int) -> tuple[Array, Array, Array]:
    """With its rim."""
    vertices, cells = shapes.disc(rings)
    return vertices, cells, np.arange(len(vertices) - 6 * rings, len(vertices))


def free_plate_rate(waves: int, near: float) -> float:
    """Kirchhoff's, of the unit disc: λ⁴ for the root λ of its frequency equation that is `near`."""

    def rim(root: float, values: Callable[..., float], slopes: Callable[..., float], sign: int) -> Array:
        """The moment and the force."""
        value, slope = values(waves, root), root * slopes(waves, root)
        twisting = sign * (1 - POISSON) * np.array([slope - waves**2 * value, waves**2 * (slope - value)])
        return root**2 * np.array([value, slope]) + twisting

    return brentq(lambda x: np.linalg.det([rim(x, jv, jvp, 1), rim(x, iv, ivp, -1)]), near - 0.2, near + 0.2) ** 4


def plate_errors(rings: int) -> Array:
    """On this mesh alone: of the hinged plate's sag, and of the free plate's three least rates."""
    vertices, cells, rim = disc(rings)

    def solved(**keywords: Any) -> tuple[Any, float]:
        prepared = Prepared(vertices, cells, Settings(gaussian_modulus=POISSON - 1, remesh=False, **keywords))
        return Search(prepared.membrane, prepared.lagrangian, prepared.plan, lambda *_: None).nearest(), prepared.size

    (hinged, size), (free, _) = solved(terms=[Pressure(0.01)]), solved(free=rim)
    free.resolve(4, 1e-7)
    sag = np.ptp(hinged.statics.membrane.surface.positions[2]) * size
    exact = [0.01 * (5 + POISSON) / (64 * (1 + POISSON)), *map(free_plate_rate, (2, 0, 3), (2.3, 3.0, 3.5))]
    return np.array([sag, *free.modes.rates[[0, 2, 3]] / size**4]) / exact - 1


def curling_tension(modulus: float, rings: int) -> float:
    """At which the flat disc's least rate vanishes, from that rate on either side."""
    vertices, cells, rim = disc(rings)
    keywords = {"free": rim, "area": "keep", "gaussian_modulus": modulus, "remesh": False, "stable": False, "modes": 1}
    gammas = CURLING[modulus] * np.array([1.1, 0.9])
    rates = [equilibrium(vertices, cells, terms=[LineTension(gamma)], **keywords).rates[0] for gamma in gammas]
    return float(np.interp(0, rates, gammas))


def patch(mesh: shapes.Mesh, direction: Array, share: float) -> Array:
    """The cells that lie furthest in this direction, so that their border is jagged."""
    order = np.argsort(-mesh[0][mesh[1]].mean(axis=1) @ direction)
    areas = np.cumsum(np.linalg.norm(np.cross(*np.diff(mesh[0][mesh[1][order]], axis=1).swapaxes(0, 1)), axis=1))
    return order[: np.abs(areas / areas[-1] - share).argmin() + 1]


def capped(mesh: shapes.Mesh, cap: Cap) -> dict[str, Any]:
    phase = Phase(patch(mesh, [0.1, 0.2, 1], cap.share), cap.rigidity, cap.spontaneous_curvature)
    return {"area": 4 * pi, "phases": [phase], "terms": [LineTension(cap.line_tension)] * bool(cap.line_tension)}


def area_share(vertices: Array, cells: Array, inside: Array) -> float:
    return area_and_volume(vertices, cells[inside])[0] / area_and_volume(vertices, cells)[0]


def border_radii(vertices: Array, cells: Array, inside: Array) -> Array:
    """Of each vertex on it, about the circle that fits best."""
    points = vertices[np.intersect1d(cells[inside], np.delete(cells, inside, axis=0))]
    points = points - points.mean(axis=0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2][:2].T
    centre = np.linalg.lstsq(np.insert(2 * points, 2, 1, axis=1), (points**2).sum(axis=1), rcond=None)[0][:2]
    return np.linalg.norm(points - centre, axis=1)


def contact_radius(vertices: Array) -> float:
    """Beyond it the height over the flat foot grows as a square, whose root is followed down to zero."""
    radii = np.linalg.norm(vertices[:, :2] - (vertices[:, :2].max(axis=0) + vertices[:, :2].min(axis=0)) / 2, axis=1)
    heights = vertices[:, 2] - vertices[np.argmin(radii + vertices[:, 2]), 2]
    rising = (heights > 0.004) & (heights < 0.05)
    return float(np.polyfit(np.sqrt(heights[rising]), radii[rising], 1)[1])


def three_domains(mesh: shapes.Mesh) -> dict[str, Any]:
    places = ([0, 0, 1], 0.1), ([1, 0.2, -0.3], 0.15), ([-0.5, 0.8, -0.4], 0.07)
    materials = (2.0, -2.0), (None, -3.0), (0.7, None)
    phases = [Phase(patch(mesh, *place), *material) for place, material in zip(places, materials, strict=True)]
    return {"area": "keep", "phases": phases, "terms": [LineTension(1.5)]}


def membranes() -> None:
    _plates()
    mesh = shapes.sphere(4)
    plain = [timed(partial(solve, *mesh, reduced_volume=0.8), 3)[0] for solve in (evolve, equilibrium)]
    print(f"\nA plain vesicle takes {plain[0]:.2f} s to flow, and {plain[1]:.2f} s for its equilibrium.")

    def both(**keywords: Any) -> tuple[Any, Any, list[float]]:
        (first, flow), (second, rest) = (timed(partial(solve, *mesh, **keywords)) for solve in (evolve, equilibrium))
        return flow, rest, [first / plain[0], second / plain[1]]

    _caps(mesh, both)
    _spreading(both)
    flow, rest, times = both(**three_domains(mesh))
    header("Three domains", "Flow", "Stable", "Equilibrium stable", "Least rate", "Flow's time", "Equilibrium's time")
    row(flow.stop_reason, str(flow.stable), str(rest.stable), float(rest.rates[0]), *times)


def _plates() -> None:
    header("Plates", "Rings", "Hinged sag", "Free, two waves", "Free, a bowl", "Free, three waves")
    for rings in (4, 8, 16, 32):
        row(rings, *(f"{error:+.3%}" for error in plate_errors(rings)))
    header("A free disc curls", "Gaussian modulus", "Line tension", "Exact", "At twice that", "Its reduced volume")
    vertices, cells, rim = disc(12)
    vertices[:, 2] = -0.02 * (vertices**2).sum(axis=1)
    for modulus, exact in CURLING.items():
        flow = evolve(vertices, cells, free=rim, area="keep", gaussian_modulus=modulus, terms=[LineTension(2 * exact)])
        area, volume = area_and_volume(flow.positions[-1] - flow.positions[-1, rim].mean(axis=0), cells)
        reduced = 6 * sqrt(pi) * volume / area**1.5
        row(modulus, f"{curling_tension(modulus, 12):.3f}", f"{exact:.3f}", flow.stop_reason.split(":")[0], reduced)


def _caps(mesh: shapes.Mesh, both: Callable[..., Any]) -> None:
    columns = "Energy", "Radius", "Share", "Time"
    header("Caps", "Share, ϰ̄, rigidity, γ", *(f"{of} {one}" for of in ("Flow:", "Equilibrium:") for one in columns))
    for cap in CAPS:
        keywords = capped(mesh, cap)
        (flow, rest, times), inside, cells = both(**keywords), keywords["phases"][0].cell_indices, []
        ends = (flow.positions[-1], mesh[1], inside), (rest.vertices, rest.cells, np.flatnonzero(rest.phases == 0))
        for energy, end, time in zip((flow.history.energy[-1], rest.energy), ends, times, strict=True):
            ratios = (
                energy / cap.energy,
                border_radii(*end).mean() / cap.radius,
                area_share(*end) / area_share(*mesh, inside),
            )
            cells += [*(f"{ratio - 1:+.2%}" for ratio in ratios), time]
        row(", ".join("–" if value is None else f"{value:g}" for value in cap[:4]), *cells)


def _spreading(both: Callable[..., Any]) -> None:
    header("Adhesion", "W", "Margin", "Gain", "Radius", "Time", "Flow: gain", "Flow: radius", "Flow: time")
    for strength, margin in [*((one, None) for one in SPREADING), (4, 0.003), (4, 0.05)]:
        flow, rest, times = both(area=4 * pi, terms=[Contact(margin=margin), Adhesion(strength, [PLANE])])
        (energy, radius), cells = SPREADING[strength], []
        ends = (rest.energy, rest.vertices, times[1]), (flow.history.energy[-1], flow.positions[-1], times[0])
        for found, vertices, time in ends:
            cells += [
                f"{(energy - found) / (8 * pi - energy):+.1%}",
                f"{contact_radius(vertices) / radius - 1:+.1%}",
                time,
            ]
        row(strength, margin or "usual", *cells)
    spheres = shapes.joined(*((shapes.sphere(3)[0] + [0, 0, height], shapes.sphere(3)[1]) for height in (-1.01, 1.01)))
    found, energy = equilibrium(*spheres, area=4 * pi, terms=[Adhesion(16)]).energy / 2, SPREADING[8][0]
    print(f"\nA doublet with W = 16 is as on a plane with 8. Its gain: {(energy - found) / (8 * pi - energy):+.1%}.")
