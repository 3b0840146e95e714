"""One press of Melt on each mesh of a folder: whether it looks right, and a contact sheet to judge that by eye."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from solver_core import Flow, InputError, Problem, preset
from willmore_cli.reading import FORMATS, read_mesh

from .contact_sheet import sheet, strip
from .timing import header, row, timed
from .truth import area_and_volume, is_open, newly_folded_share, shear

LONGEST, MOST_FOLDED, LEAST_KEPT = 90, 0.005, 0.25  # seconds, and shares of the area


class Verdict(NamedTuple):
    folded: float
    kept: float
    shear: float
    faults: list[str]


def judged(flow: Flow, seconds: float) -> Verdict:
    """A result looks right if it has no faults."""
    folded = newly_folded_share(flow.positions, flow.cells)
    first, last = flow.positions[[0, -1]]
    kept = area_and_volume(last, flow.cells)[0] / area_and_volume(first, flow.cells)[0]
    faults = {
        flow.stop_reason.partition(":")[0]: flow.stop_reason != "steady",
        "slow": seconds > LONGEST,
        "coarse": flow.too_coarse,
        "folded": folded >= MOST_FOLDED,
        "collapsed": kept <= LEAST_KEPT and is_open(first, flow.cells),
    }
    return Verdict(folded, kept, shear(first, last, flow.cells), [name for name, found in faults.items() if found])


def melted(mesh: Problem) -> Flow:
    return mesh.evolve(**preset("melt", mesh.vertices, mesh.cells))


def mesh_files(folder: Path | None) -> list[Path]:
    return sorted(path for path in folder.iterdir() if path.suffix.lower()[1:] in FORMATS) if folder else []


def plain_folds(folder: Path | None) -> None:
    """The plain flow, which neither refines nor cuts: how much it folds, and whether it says so."""
    if not (files := mesh_files(folder)):
        return
    header("Folds of the plain flow", "Mesh", "Seconds", "End", "Folded area", "Poor")
    for path in files:
        seconds, flow = timed(read_mesh(path).evolve)
        folded = newly_folded_share(flow.positions, flow.cells)
        row(path.name, f"{seconds:.1f}", flow.stop_reason.partition(":")[0], f"{folded:.2%}", flow.poor)


def every_mesh(folder: Path | None, picture: Path) -> None:
    if not (files := mesh_files(folder)):
        return
    header("Melt", "Mesh", "Vertices", "Refined", "Seconds", "Energy", "Folded area", "Area kept", "Shear", "Faults")
    strips, verdicts, times = [], [], []
    for path in files:
        mesh = read_mesh(path)
        try:
            seconds, flow = timed(partial(melted, mesh))
        except InputError as error:
            row(path.name, len(mesh.vertices), *[""] * 6, f"refused: {error}")
            continue
        folded, kept, sheared, faults = verdict = judged(flow, seconds)
        figures = f"{seconds:.1f}", f"{flow.history.energy[-1]:.1f}", f"{folded:.2%}", f"{kept:.0%}", f"{sheared:.2f}"
        row(path.name, len(mesh.vertices), flow.positions.shape[1], *figures, ", ".join(faults))
        strips.append(strip(flow.positions, flow.cells, " ".join([path.name, *faults])))
        verdicts.append(verdict)
        times.append(seconds)
    picture.parent.mkdir(parents=True, exist_ok=True)
    sheet(strips).save(picture)
    print(
        f"\n{sum(not verdict.faults for verdict in verdicts)} of {len(files)} look right. In the median they take "
        f"{np.median(times):.1f} s, with a shear of {np.median([verdict.shear for verdict in verdicts]):.2f}. "
        f"The longest takes {max(times):.0f} s. See {picture}."
    )
