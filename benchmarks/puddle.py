"""One press of Puddle on each mesh of a folder, beside Melt, and a wide puddle against its exact depth."""

from functools import partial
from math import pi, sqrt
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from solver_core import Contact, Flow, InputError, Problem, Tension, Weight, preset
from solver_core.mesh import shapes
from solver_core.mesh.geometry import Surface
from solver_core.mesh.occupancy import Occupancy
from solver_core.mesh.topology import Topology
from willmore_cli.reading import read_mesh

from .contact_sheet import sheet, strip
from .melt import MOST_FOLDED, melted, mesh_files
from .timing import header, row, timed
from .truth import newly_folded_share

Array = Any

# In radii of the ball with the body's volume:
DEEPEST, FURTHEST, HOVERING, SPIKE = 0.5, 0.5, 0.03, 0.15
VOLUME_ERROR, VOXELS = 0.03, 100
UP = 1  # as the contact sheet and most formats have it


class Verdict(NamedTuple):
    depth: float
    volume_error: float
    drift: float
    folded: float
    faults: list[str]


def judged(flow: Flow) -> Verdict:
    """A result looks right if it has no faults."""
    assert flow.cells is not None
    frames, cells = flow.positions, flow.cells
    start, end = occupancy(frames[0], cells), occupancy(frames[-1], cells)
    end.fill()
    first, last = start.volume, end.volume
    radius, heights = (0.75 / pi * first) ** (1 / 3), frames[:, np.unique(cells), UP]
    depth, drift = np.ptp(heights[-1]) / radius, np.linalg.norm(np.delete(end.centre - start.centre, UP)) / radius
    gaps, folded = (heights.min(axis=1) - heights[0].min()) / radius, newly_folded_share(frames, cells)
    faults = {
        flow.stop_reason.partition(":")[0]: flow.stop_reason != "steady",
        "poor": flow.poor,
        "deep": depth > DEEPEST,
        "off its floor": gaps.min() < -1e-6 or gaps.max() > HOVERING,
        "volume": abs(last / first - 1) > VOLUME_ERROR,
        "adrift": drift > FURTHEST,
        "folded": folded >= MOST_FOLDED,
        "spike": has_spike(frames, cells, SPIKE * radius),
    }
    return Verdict(depth, last / first - 1, drift, folded, [name for name, found in faults.items() if found])


def occupancy(points: Array, cells: Array) -> Occupancy:
    return Occupancy(Surface(Topology(cells.T, len(points)), points.T), VOXELS)


def has_spike(frames: Array, cells: Array, least: float) -> bool:
    """Whether a vertex in the open comes to stand out from all its neighbours, by so much more than it did."""
    topology = Topology(cells.T, frames.shape[1])
    ends, others = np.hstack([topology.edges, topology.edges[::-1]])

    def heights(frame: Array) -> Array:
        normals, lowest = Surface(topology, frame.T).vertex_normals.T, np.full(len(frame), np.inf)
        np.minimum.at(lowest, ends, ((frame[ends] - frame[others]) * normals[ends]).sum(axis=1))
        return np.where(lowest < np.inf, lowest.clip(0), 0)

    first = heights(frames[0])
    tips = ((frame, frame[heights(frame) - first > least]) for frame in frames[1::3])
    return any(len(points) and occupancy(frame, cells).at(points.T).min() < 0.5 for frame, points in tips)


def upright(path: Path) -> Problem:
    """A part for a printer has z up."""
    mesh = read_mesh(path)
    return Problem(np.roll(mesh.vertices, -1, axis=1), mesh.cells) if path.suffix.lower() == ".stl" else mesh


def puddled(mesh: Problem) -> Flow:
    return mesh.evolve(**preset("puddle", mesh.vertices, mesh.cells, down=-np.eye(3)[UP]))


def wide_puddle(tension: float = 400, weight: float = 10_000) -> tuple[float, float]:
    """Its depth, and that of a boundless one."""
    vertices, cells = shapes.sphere(4)
    floor = np.array([[-30, -20, -0.32], [30, -20, -0.32], [0, 40, -0.32]]), np.array([[0, 1, 2]])
    terms = [Tension(tension), Weight([0, 0, -weight]), Contact([floor])]
    flow = Problem(vertices * [4, 4, 0.3], cells).evolve(volume="keep", terms=terms, frames=2)
    return float(np.ptp(flow.positions[-1, :, 2])), 2 * sqrt(tension / weight)


def puddle(folder: Path | None, picture: Path) -> None:
    header("A wide puddle", "Depth", "Exact", "Error")
    found, exact = wide_puddle()
    row(found, exact, f"{found / exact - 1:+.1%}")
    every_mesh(mesh_files(folder), picture)


def every_mesh(files: list[Path], picture: Path) -> None:
    if not files:
        return
    header("Puddle", "Mesh", "Seconds", "Of Melt's", "Depth", "Volume", "Drift", "Folded area", "Faults")
    strips, right, ratios = [], 0, []
    for path in files:
        mesh = upright(path)
        try:
            seconds, flow = timed(partial(puddled, mesh))
        except InputError as error:
            row(path.name, *[""] * 6, f"refused: {error}")
            continue
        ratios.append(seconds / timed(partial(melted, mesh))[0])
        depth, volume, drift, folded, faults = judged(flow)
        figures = (
            f"{seconds:.1f}",
            f"{ratios[-1]:.1f}",
            f"{depth:.2f}",
            f"{volume:+.1%}",
            f"{drift:.2f}",
            f"{folded:.2%}",
        )
        row(path.name, *figures, ", ".join(faults))
        strips.append(strip(flow.positions, flow.cells, " ".join([path.name, *faults])))
        right += not faults
    picture.parent.mkdir(parents=True, exist_ok=True)
    sheet(strips).save(picture)
    print(
        f"\n{right} of {len(ratios)} bodies look right. In the median they take {np.median(ratios):.1f} times as long "
        f"as Melt, and at most {max(ratios):.1f} times. See {picture}."
    )
