"""The files of a result."""

import os
import re
from io import BytesIO
from itertools import count
from pathlib import Path
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

import numpy as np

from solver_core import Flow, History, InputError
from solver_core.frontend import is_logarithmic

from .formats import FORMATS, SUFFIXES, Format, format_of, vtk
from .formats.base import Document
from .formats.links import contents
from .model.arrays import Array, Ragged
from .model.edit import Edit
from .model.mesh import Mesh
from .model.solving import bare_mesh
from .staging import Stage, check_writable, staged

FORMAT_VERSION = 1
MARK = "Willmore Flow results"


class Source(NamedTuple):
    """The file that a result comes from."""

    path: Path
    document: Document

    def is_like(self, kind: Format) -> bool:
        """Whether the document can write itself in that format."""
        return _format(self.path).read is kind.read


class Outputs(NamedTuple):
    mesh: Path
    series: Path
    frames: Path
    history: Path
    plot: Path

    @classmethod
    def at(cls, output: Path, tag: str = "") -> "Outputs":
        others = ("series.pvd", "frames", "history.csv", "energy.png")
        if format_of(output):
            stem = output.stem + tag
            return cls(output.with_stem(stem), *(output.with_name(f"{stem}_{name}") for name in others))
        folder = output / tag.lstrip("_")
        return cls(folder / "final.obj", *(folder / name for name in others))

    @classmethod
    def unused(cls, output: Path) -> "Outputs":
        """Names that nothing has yet, for a run that did not finish."""
        tags = ("" if number == 0 else f"_partial{number}" for number in count())
        return next(paths for paths in (cls.at(output, tag) for tag in tags) if not any(map(os.path.lexists, paths)))


def check_target(mesh: Mesh, source: Source | None, path: Path, *others: Path) -> None:
    """Fail before the run, and not after it."""
    kind = _format(path)
    if mesh.is_curve and not kind.has_curves and not (source and source.is_like(kind)):
        suffixes = " ".join(f".{suffix}" for suffix, each in FORMATS.items() if each.has_curves)
        raise InputError(f"{kind.name} cannot hold a curve. Let {path} end in one of {suffixes}.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the mesh another name.")
    check_writable(path, *others)


def write_mesh(path: Path, vertices: Array, cells: Array) -> None:
    mesh = bare_mesh(vertices, cells)
    write_result(path, Edit.moving(mesh, mesh.points[None]), None)


def write_result(path: Path, edit: Edit, source: Source | None) -> list[str]:
    """And what to tell the user of it."""
    with staged(path.parent) as stage:
        return _draft_result(stage, path, edit, source)


def write_flow(folder: Path, outputs: Outputs, flow: Flow, edit: Edit, source: Source | None) -> list[str]:
    """The `folder` is where the next run looks, should this one be killed."""
    with staged(folder) as stage:
        notes = _draft_result(stage, outputs.mesh, edit, source)
        for stale in _earlier_frames(outputs)[len(flow.times) :]:
            if stale.exists() and not (source and source.path.exists() and stale.samefile(source.path)):
                stage.remove(stale)
        _draft_series(stage, outputs, flow, edit.frames)
        stage.write(outputs.history, flow.history.to_csv().encode())
        stage.write(outputs.plot, _plot(flow.history))
    return notes


def _format(path: Path) -> Format:
    if (kind := format_of(path)) is None:
        raise InputError(f"{path} is of no known format. Let it end in one of {SUFFIXES}.")
    return kind


def _draft_result(stage: Stage, path: Path, edit: Edit, source: Source | None) -> list[str]:
    kind = _format(path)
    write = source.document.rewritten if source and source.is_like(kind) else kind.write
    with np.errstate(all="ignore"):  # a file's other values may be anything
        written = write(edit, path)
    for name, data in {**written.companions, path.name: written.data}.items():
        stage.write(path.parent / name, data)
    notes = [f"Cannot find {name}, which the input names. Put it beside the input." for name in edit.before.missing]
    return notes + [f"Not kept in {kind.name}: {', '.join(dict.fromkeys(written.lost))}."] * bool(written.lost)


def _earlier_frames(outputs: Outputs) -> list[Path]:
    """Those that an earlier run's series lists. Other files among them are the user's."""
    series = contents(outputs.series) or b""
    names = re.findall(rb"/(frame_\d+\.vtu)[\"']", series) if MARK.encode() in series else []
    return [outputs.frames / name.decode() for name in names]


def _draft_series(stage: Stage, outputs: Outputs, flow: Flow, frames: Array) -> None:
    assert flow.cells is not None
    lines = [
        '<?xml version="1.0"?>',
        f"<!-- {MARK}, format {FORMAT_VERSION} -->",
        '<VTKFile type="Collection" version="0.1">',
        "<Collection>",
    ]
    for index, (time, positions, curvature) in enumerate(zip(flow.times, frames, flow.curvature, strict=True)):
        name = f"{outputs.frames.name}/frame_{index:04}.vtu"
        grid = vtk.frame(positions, Ragged.of(flow.cells), curvature)
        stage.write(outputs.frames.parent / name, grid)
        lines.append(f'<DataSet timestep="{time:.17g}" file={quoteattr(name)}/>')
    stage.write(outputs.series, "\n".join([*lines, "</Collection>", "</VTKFile>", ""]).encode(errors="replace"))


def _plot(history: History) -> bytes:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(history.time, history.energy, label="energy")
    if not np.array_equal(history.energy, history.shape_energy):
        axes.plot(history.time, history.shape_energy, "--", label="energy of the shape")
    if history.remeshed.any():
        axes.plot(history.time[history.remeshed], history.energy[history.remeshed], ".", label="remeshed")
    if len(history) > 2 and history.time[-1] > 30 * len(history) * history.time[1]:  # steps of very different lengths
        axes.set_xscale("symlog", linthresh=history.time[1])
        axes.set_xlim(left=0)
    if is_logarithmic(history.energy):
        axes.set_yscale("log")
    axes.set(xlabel="time", ylabel="energy")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(picture := BytesIO(), format="png", dpi=120)
    return picture.getvalue()
