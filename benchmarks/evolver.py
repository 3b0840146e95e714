"""Against Surface Evolver (Debian's evolver-nox): the time to the same energy from the same mesh."""

import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from solver_core import Problem, example
from solver_core.mesh import shapes
from solver_core.mesh.topology import Topology
from willmore_cli.reading import read_mesh

from .equilibria import spheroid
from .second_variation import vesicle_rates
from .timing import header, row, timed
from .truth import Array, area_and_volume, vesicle_energy

TIME_LIMIT = 20  # seconds
WITHIN = 1.005  # of our final energy
# Second order steps alone, and with the grooming that Evolver's manual advises. The better one counts.
ACCURACIES = (5e-4, 0.05), (1e-4, 0.02)  # of the energy and of the least rate
BEGINNINGS = "g 5", "{u; V; g 5; hessian_seek} 3"  # of an equilibrium, plain and groomed
NEUTRAL = 5  # motions of a vesicle with an axis
RECIPES = {"hessian_seek": "hessian_seek", "groomed": "u; V; g 5; hessian_seek; hessian_seek"}


def _datafile(problem: Problem, targets: tuple[float, float] | None = None) -> str:
    """With settings, it holds these `targets` for the area and the volume, or the mesh's own."""
    area, volume = targets or area_and_volume(problem.vertices, problem.cells)
    vertices, topology = problem.vertices, Topology(problem.cells.T, len(problem.vertices))
    forward = topology.side_starts == topology.edges[0][topology.side_edges]
    faces = np.where(forward, 1, -1) * (topology.side_edges + 1)
    lines = ["quantity bending energy modulus 2 method star_perp_sq_mean_curvature global"]
    if problem.settings:
        lines.append(f"quantity skin fixed = {area} method facet_area global")
    lines += ["vertices", *(f"{number} {x} {y} {z}" for number, (x, y, z) in enumerate(vertices, 1))]
    lines += ["edges", *(f"{number} {start} {end}" for number, (start, end) in enumerate(topology.edges.T + 1, 1))]
    lines += ["faces", *(f"{number} {a} {b} {c} tension 0" for number, (a, b, c) in enumerate(faces.T, 1))]
    if problem.settings:
        rows = " \\\n".join(map(str, range(1, len(problem.cells) + 1)))
        lines += ["bodies", f"1 {rows} volume {volume}"]
    return "\n".join([*lines, ""])


def _reports(datafile: str, commands: str, limit: float, width: int) -> Array:
    """The rows of numbers that it prints after "AT", until it ends or these seconds are over."""
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "shape.fe").write_text(
            f"{datafile}read\nhessian_normal on\nbegan := clock\n{commands}\nquit 0\n"
        )
        command = ["prlimit", f"--cpu={limit}", "stdbuf", "-oL", "evolver", "-x", "shape.fe"]
        output = subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False
        ).stdout
    rows = [line.split()[1:] for line in output.splitlines() if line.startswith("AT ")]
    return np.array(rows, float).reshape(-1, width)


def _evolver(problem: Problem, recipe: str, goal: float) -> tuple[float, float]:
    """The seconds on its own clock to reach the goal, or the limit, and the least energy that it saw."""
    report = 'printf "AT %g %.10g\\n", clock - began, total_energy; flush_counts'
    reports = _reports(_datafile(problem), f"while total_energy > {goal} do {{ {recipe}; {report} }}", TIME_LIMIT, 2)
    least = float(np.nanmin(reports[:, 1], initial=np.inf))
    return (float(reports[-1, 0]) if least <= goal else TIME_LIMIT), least


def _refinements(problem: Problem, recipe: str, limit: int) -> Array:
    """A row for each mesh: its vertices, the seconds to its equilibrium and for its rate, its energy, and that rate."""
    settle = "do { last := total_energy; hessian_seek } while abs(last - total_energy) > 1e-5 * total_energy"
    probe = f"since := clock; ritz(-1, {NEUTRAL + 3}); took := clock - since"
    numbers = f"vertex_count, since - began, took, total_energy, eigenvalues[{NEUTRAL + 1}]"
    report = f'printf "AT %d %g %g %.10g %g\\n", {numbers}; began += took'
    commands = f"linear_metric on\n{recipe}\nwhile 1 do {{ {settle}; {probe}; {report}; r; g 5 }}"
    return _reports(
        _datafile(problem, (4 * np.pi, problem.settings["reduced_volume"] * 4 * np.pi / 3)), commands, limit, 5
    )


def _cases(meshes: Path | None) -> dict[str, Problem]:
    sphere, cells = shapes.sphere(4)
    disc = sphere * [1, 1, 0.3]
    area, volume = area_and_volume(disc, cells)
    cases = {
        "Cigar": Problem(example("cigar").vertices, example("cigar").cells),
        "Torus": Problem(example("torus").vertices, example("torus").cells),
        "Noisy sphere": Problem(sphere * (1 + np.random.default_rng(0).uniform(-0.02, 0.02, (len(sphere), 1))), cells),
        f"Red blood cell, v = {6 * np.pi**0.5 * volume / area**1.5:.2f}": Problem(
            disc, cells, {"area": "keep", "volume": "keep"}
        ),
    }
    return cases | (
        {"Bunny scan": read_mesh(meshes / "bunny.obj")} if meshes and (meshes / "bunny.obj").exists() else {}
    )


def against_evolver(meshes: Path | None) -> None:
    if shutil.which("evolver") is None:
        print("\nSurface Evolver is not installed (apt-get install evolver-nox), so it is left out.")
        return
    header(
        "Against Surface Evolver",
        "Case",
        "Vertices",
        "Our energy",
        "Our seconds",
        "Evolver's energy",
        "Its seconds",
        "Its recipe",
        "Ratio",
        "With two frames and not 50",
    )
    ratios = []
    for name, problem in _cases(meshes).items():
        ours, flow = timed(problem.evolve, 3)
        energy = flow.history.energy[-1]
        theirs, least, recipe = min(
            (*_evolver(problem, text, WITHIN * energy), recipe) for recipe, text in RECIPES.items()
        )
        ratios.append(theirs / ours)
        over = "over " * (theirs == TIME_LIMIT)
        row(
            name,
            len(problem.vertices),
            f"{energy:.2f}",
            ours,
            f"{least:.2f}",
            f"{over}{theirs:.3g}",
            recipe,
            f"{over}{ratios[-1]:.3g}",
            f"{over}{theirs / timed(partial(problem.evolve, frames=2), 3)[0]:.3g}",
        )
    row("Geometric mean", *[""] * 6, float(np.exp(np.log(ratios).mean())), "")


def equilibria_against_evolver() -> None:
    """Evolver halves its edges until it is as near to the truth as is asked. We take the fastest resolution that is."""
    if shutil.which("evolver") is None:
        return
    columns = "Within", "Our resolution", "Our seconds", "Evolver's vertices", "Its seconds", "Ratio"
    header("An equilibrium and its least rate, against Surface Evolver", "Case", *columns)
    for name, height, volume in (("Prolate", 2.9, 0.8), ("Oblate", 0.33, 0.7)):
        settings = {"area": 4 * np.pi, "reduced_volume": volume, "modes": 1}
        problem = Problem(*spheroid(height), settings, "equilibrium")
        truth = np.array([vesicle_energy(volume, prolate=height > 1), vesicle_rates(volume, prolate=height > 1)[0]])
        runs = {one: timed(partial(problem.solve, resolution=one), 3) for one in (0.5, 0.7, 1.0, 1.4)}
        theirs = np.vstack([_refinements(problem, recipe, TIME_LIMIT) for recipe in BEGINNINGS])
        for within in ACCURACIES:
            ours, resolution = min(
                (seconds, one)
                for one, (seconds, rest) in runs.items()
                if (np.abs([rest.energy, rest.rates[0]] / truth - 1) < within).all()
            )
            good = theirs[(np.abs(theirs[:, 3:] / truth - 1) < within).all(axis=1)]
            seconds, count = min(((one[1] + one[2], f"{one[0]:,.0f}") for one in good), default=(TIME_LIMIT, ""))
            over, accuracy = "" if count else "over ", f"{within[0]:.2%} and {within[1]:.0%}"
            times = f"{over}{seconds:.3g}", f"{over}{seconds / ours:.3g}"
            row(f"{name}, v = {volume}", accuracy, resolution, ours, count, *times)
