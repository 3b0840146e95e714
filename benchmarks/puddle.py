"""One press of Puddle on each mesh of a folder, beside Melt, and a wide puddle against its exact depth."""

from functools import partial
from math import pi, sqrt
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from solver_core import Contact, Flow, InputError, Problem, Tension, Weight, preset
from solver_core.mesh import shapes
from solver_core.mesh.geometry import Surface
from solver_core.mesh.sampling import samples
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
    (first, start), (last, end) = inside(frames[0], cells), inside(frames[-1], cells)
    radius, heights = (0.75 / pi * first) ** (1 / 3), frames[:, np.unique(cells), UP]
    depth, drift = np.ptp(heights[-1]) / radius, np.linalg.norm(np.delete(end - start, UP)) / radius
    gaps, folded = (heights.min(axis=1) - heights[0].min()) / radius, newly_folded_share(frames, cells)
    faults = {
        flow.stop_reason.partition(":")[0]: flow.stop_reason != "steady",
        "poor": flow.poor,
        "deep": depth > DEEPEST,
        "off its floor": gaps.min() < -1e-9 or gaps.max() > HOVERING,
        "volume": abs(last / first - 1) > VOLUME_ERROR,
        "adrift": drift > FURTHEST,
        "folded": folded >= MOST_FOLDED,
        "spike": spike(frames, cells) > SPIKE * radius,
    }
    return Verdict(depth, last / first - 1, drift, folded, [name for name, found in faults.items() if found])


def inside(points: Array, cells: Array) -> tuple[float, Array]:
    """The volume and the centre of where the winding number is over a half, in the mean of six directions.

    So parts that overlap count once, and holes hardly matter.
    """
    used = points[np.unique(cells)]
    size = np.ptp(used, axis=0) / (VOXELS - 2.4)
    lowest = used.min(axis=0) - 1.2 * size
    surface = Surface(Topology(cells.T, len(points)), ((points - lowest) / size).T)
    spots, owners = samples(surface, 0.3)
    fluxes = (surface.area_vectors / np.bincount(owners, minlength=len(cells)).clip(1))[:, owners]
    voxels, windings = np.ravel_multi_index(tuple(spots.astype(int)), (VOXELS,) * 3), np.zeros((VOXELS,) * 3)
    for axis, (flux, shares) in enumerate(zip(fluxes, spots % 1, strict=True)):
        whole, within = (np.bincount(voxels, one, VOXELS**3).reshape(windings.shape) for one in (flux, flux * shares))
        windings += (within - whole.cumsum(axis) + 0.5 * whole.sum(axis, keepdims=True)) / 3
    # Within the body the sampling's noise is rounded off. On its surface, a voxel counts by its share.
    shares = np.abs(windings).clip(0, 1)
    shares = np.where(np.bincount(voxels, minlength=VOXELS**3).reshape(shares.shape) > 0, shares, shares.round())
    centre = np.tensordot(np.indices(shares.shape) + 0.5, shares, 3) / shares.sum()
    return float(shares.sum() * size.prod()), lowest + size * centre


def spike(frames: Array, cells: Array) -> float:
    """The most that a vertex comes to stand out from all its neighbours, more than it did."""
    topology = Topology(cells.T, frames.shape[1])
    ends, others = np.hstack([topology.edges, topology.edges[::-1]])

    def heights(frame: Array) -> Array:
        normals, least = Surface(topology, frame.T).vertex_normals.T, np.full(len(frame), np.inf)
        np.minimum.at(least, ends, ((frame[ends] - frame[others]) * normals[ends]).sum(axis=1))
        return least[np.unique(cells)].clip(0)

    first = heights(frames[0])
    return max(float((heights(frame) - first).max()) for frame in frames[1::3])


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
