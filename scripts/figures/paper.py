"""Reruns every experiment of the paper. It remakes the figures in assets/, and the tables in docs/paper-results.md."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np

from benchmarks.convergence import arc_distances, circle_errors, orders, scheme_gap, sphere_error
from benchmarks.reference import CIRCLE_ERRORS, ENERGIES, PAPER_ENERGIES
from solver_core import EXAMPLES, Flow, example

from .drawing import ASSETS, draw_convergence, draw_lines, draw_surface, grid, save

CIRCLES, ARCS, RESOLUTIONS = [32, 64, 128, 256], [32, 64, 128, 256, 512], [0.25, 0.5, 1, 2]
ARC_RUNS: dict[str, tuple[str, dict[str, Any]]] = {
    "Clamped": ("arc-clamped", {}),
    "Navier": ("arc-navier", {}),
    "Navier, Δt = 2e-4": ("arc-navier", {"time_step": 2e-4}),
}
SPHERE_RUNS: dict[str, dict[str, Any]] = {
    "linear": {},
    "nonlinear": {"scheme": "nonlinear"},
    "adaptive": {"scheme": "adaptive", "remesh": False},
}


def table(title: str, figure: str, columns: list[str], rows: list[list[Any]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (columns, ["---"] * len(columns), *rows)]
    return "\n".join([f"## {title}", "", *lines, "", *([f"![{title}](../assets/{figure})", ""] if figure else [])])


def listed(values: Any, form: str) -> str:
    return ", ".join(format(value, form) for value in values)


def convergence(circles: dict[str, Any], arcs: dict[str, Any], spheres: dict[str, Any], gaps: list[float]) -> str:
    figure, axes = grid(2, 3, 3.4, 3)
    rows = []
    for place, (name, errors) in zip(axes[0], circles.items(), strict=False):
        draw_convergence(place, CIRCLES, dict(zip(["position", "ϰ", "κ"], errors.T, strict=True)), f"Example 1: {name}")
        for count, ours, order in zip(
            CIRCLES, errors, ["", *(listed(row, ".2f") for row in orders(errors))], strict=True
        ):
            rows.append([name, count, listed(ours, ".3e"), listed(CIRCLE_ERRORS[name][count], ".3e"), order])
    text = table(
        "Example 1: circles",
        "",
        ["Example", "Segments", "Errors of position, ϰ, κ", "Reference", "Order (paper: 2)"],
        rows,
    )
    draw_convergence(
        axes[0, 2], ARCS[:-1], {name: errors[:, 1] for name, errors in arcs.items()}, "Example 2: manifold distance"
    )
    rows = [[name, listed(errors[:, 1], ".2e"), listed(orders(errors[:, 1]), ".2f")] for name, errors in arcs.items()]
    text += "\n" + table(
        "Example 2: arcs",
        "",
        ["Ends", "Distance to the next finer run at t = 0.5, from 32 segments", "Order (paper: 2)"],
        rows,
    )
    draw_convergence(axes[1, 0], [4, 8, 16, 32], spheres, "Radius of a growing sphere", "edges from corner to corner")
    draw_convergence(axes[1, 1], [1, 2, 4], {"length of the cigar": gaps}, "Adaptive against linear", "refinement")
    axes[1, 2].axis("off")
    rows = [
        [f"Sphere, {name}", listed(errors, ".2e"), listed(orders(errors), ".2f")] for name, errors in spheres.items()
    ]
    rows.append(["Cigar, adaptive against linear", listed(gaps, ".2e"), listed(orders(gaps), ".2f")])
    save(figure, "paper-convergence.png")
    return (
        text
        + "\n"
        + table("Convergence in 3D", "paper-convergence.png", ["Test", "Errors as the edges halve", "Order"], rows)
    )


def energies(flows: dict[str, Flow]) -> str:
    rows = []
    for name, flow in flows.items():
        history, known = flow.history, ENERGIES.get(name, {})
        step, digits = (
            max(known, default=None),
            ".5f" if name.startswith("arc") else ".4f" if name.startswith("cap") else ".3f",
        )
        compared = [step, format(history.energy[step], digits), format(known[step], digits)] if step else [""] * 3
        ending = [f"{history.time[-1]:g}", format(history.energy[-1], digits), PAPER_ENERGIES.get(name, "")]
        rows.append([name, flow.positions.shape[1], *ending, *compared, flow.stop_reason.partition(":")[0]])
    return table(
        "Examples 3 to 7: energies",
        "",
        ["Example", "Vertices", "End time", "Energy", "Paper", "Step", "Energy there", "Reference", "Ends"],
        rows,
    )


def curvature_of(name: str) -> str:
    return f"ϰ̄ = {example(name, 0.2).settings['spontaneous_curvature']:g}"


def arc_figure(flows: dict[str, Flow]) -> None:
    figure, axes = grid(3, 5, 2.6, 2.3)
    for places, motion in zip(axes, ("flattening", "bulging", "flipping"), strict=True):
        runs = {ends: flows[f"arc-{motion}-{ends}"] for ends in ("navier", "clamped", "mixed")}
        for place, (ends, flow) in zip(places, runs.items(), strict=False):
            place.plot(*flow.positions.T[:, :, :-1], color="0.6", linewidth=0.6)
            place.plot(*flow.positions[-1].T, color="tab:red")
            place.set(aspect="equal", ylim=(-0.3, 1.3))
            place.set_title(f"{ends}, {curvature_of(f'arc-{motion}-{ends}')}", fontsize=10)
        for place, field in zip(places[3:], ("energy", "mesh_ratio"), strict=True):
            lines = {ends: (flow.history.time[1:], getattr(flow.history, field)[1:]) for ends, flow in runs.items()}
            draw_lines(place, lines, field.replace("_", " "), xscale="log" if field == "energy" else "linear")
    save(figure, "paper-arcs.png")


def surface_figure(flows: dict[str, Flow], names: list[str], file: str) -> None:
    figure, axes = grid(3, len(names), 2.9, 2.2)
    for places, name in zip(axes.T, names, strict=True):
        flow, cells = flows[name], example(name).cells
        upright = [2, 0, 1] if name.startswith(("cigar", "pearls")) else [0, 1, 2]
        reach = 0.55 * np.ptp(flow.positions[..., upright[0]])
        for place, frame in zip(places, (0, -1), strict=False):
            title = f"{name}\n{curvature_of(name)}, t = 0" if frame == 0 else f"t = {flow.times[-1]:g}"
            draw_surface(place, flow.positions[frame][:, upright], cells, title, reach=reach)
        draw_lines(places[2], {"energy": (flow.history.time, flow.history.energy)}, "energy")
    save(figure, file)


def main() -> None:
    names = [name for name, entry in EXAMPLES.items() if entry.group[0] in "34567"]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        runs = {
            name: pool.submit(example(name).evolve, frames=26 if name.startswith("arc") else 2)
            for name in reversed(names)
        }
        circles = {name: pool.map(circle_errors, [name] * len(CIRCLES), CIRCLES) for name in CIRCLE_ERRORS}
        arcs = {
            label: pool.submit(arc_distances, name, ARCS, **settings) for label, (name, settings) in ARC_RUNS.items()
        }
        spheres = {
            label: [pool.submit(sphere_error, size, **settings) for size in RESOLUTIONS]
            for label, settings in SPHERE_RUNS.items()
        }
        gaps = list(pool.map(scheme_gap, [0.3, 0.6, 1.2]))
    flows = {name: runs[name].result() for name in names}
    sections = [
        "# The paper's results, rerun\n",
        "`scripts/python -m scripts.figures.paper` writes this page. [The examples](examples.md) explains it.\n",
        convergence(
            {name: np.array(list(errors)) for name, errors in circles.items()},
            {label: future.result() for label, future in arcs.items()},
            {label: [future.result() for future in futures] for label, futures in spheres.items()},
            gaps,
        ),
        energies(flows),
        "![Example 3](../assets/paper-arcs.png)\n",
    ]
    arc_figure(flows)
    for number, stem in zip("4567", ("cigar-torus", "caps", "bubble", "pearls"), strict=True):
        surface_figure(flows, [name for name in names if EXAMPLES[name].group[0] == number], f"paper-{stem}.png")
        sections.append(f"![Example {number}](../assets/paper-{stem}.png)\n")
    (ASSETS.parent / "docs" / "paper-results.md").write_text("\n".join(sections), encoding="utf-8")


if __name__ == "__main__":
    main()
