"""The files of a flow, an equilibrium or a branch."""

import os
import re
import shlex
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count, cycle
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from solver_core import Branch, Equilibrium, Flow, Problem, __version__
from solver_core.frontend import Result, SolvedMesh, packed

from .formats import format_of, vtk
from .formats.links import contents
from .model.arrays import Array
from .model.edit import Edit
from .model.mesh import Labels, Material
from .model.solving import Subject
from .plots import plot
from .staging import Stage
from .writing import Source, draft_mesh

FORMAT_VERSION = 1
MARK = "Willmore Flow results"
# For each task the table, the plot, and the other files beside the mesh.
NAMES = {
    "evolve": ("history.csv", "energy.png", "result.npz", "solved.vtu", "series.pvd", "frames"),
    "equilibrium": ("equilibrium.csv", "rates.png", "result.npz", "solved.vtu", "reactions.csv"),
    "branch": ("branch.csv", "branch.png", "result.npz", "series.pvd", "frames"),
}
COLOURS = ((0.8, 0.15, 0.08, 1.0), (0.08, 0.3, 0.8, 1.0), (0.9, 0.6, 0.05, 1.0))  # of an example's phases


@dataclass(frozen=True)
class Outputs:
    """The names of the results, for OUT as a mesh file or as a folder."""

    output: Path
    tag: str = ""

    @property
    def mesh(self) -> Path:
        return self.output.with_stem(self.output.stem + self.tag) if format_of(self.output) else self.named("final.obj")

    def named(self, name: str) -> Path:
        if format_of(self.output):
            return self.output.with_name(f"{self.output.stem}{self.tag}_{name}")
        return self.output / self.tag.lstrip("_") / name

    def free(self, name: str, source: Source | None) -> Path:
        """The same for the record or the solved mesh, with a number if the user's own file has that name."""
        first = self.named(name)
        paths = (first.with_stem(f"{first.stem}{number or ''}") for number in count())
        return next(path for path in paths if not os.path.lexists(path) or _is_result(path) > _is_input(path, source))

    def of_other_tasks(self, task: str) -> list[Path]:
        """What is there of their files, and this one does not replace."""
        names = dict.fromkeys(name for names in NAMES.values() for name in names if name not in NAMES[task])
        return [path for path in map(self.named, names) if path.exists()]

    def paths(self, task: str) -> list[Path]:
        return [self.mesh, *map(self.named, NAMES[task])]

    def unused(self, task: str) -> "Outputs":
        """Names that nothing has yet, for a run that did not finish."""
        others = (replace(self, tag=f"_partial{number}" if number else "") for number in count())
        return next(other for other in others if not any(map(os.path.lexists, other.paths(task))))


def equilibria_of(result: Equilibrium | Branch) -> Sequence[Equilibrium]:
    return result.equilibria if isinstance(result, Branch) else [result]


@dataclass(frozen=True)
class Record:
    """What a result was made from."""

    problem: Problem
    subject: Subject
    source: Source | None
    words: Sequence[str]  # of the command
    parameter: str  # a branch's, among them

    def draft(self, stage: Stage, outputs: Outputs, result: Result, edit: Edit) -> list[str]:
        """Returns what to tell the user."""
        notes = draft_mesh(stage, outputs.mesh, self._with_phases(edit, outputs.mesh), self.source)
        table, picture = map(outputs.named, NAMES[self.problem.task][:2])
        stage.write(table, (result.history.to_csv() if isinstance(result, Flow) else self._table(result)).encode())
        stage.write(picture, plot(result, self.parameter))
        record, solved = (outputs.free(name, self.source) for name in ("result.npz", "solved.vtu"))
        stage.write(record, packed(self.problem, result))
        if isinstance(result, Flow):
            assert result.cells is not None and result.solved is not None
            frames = (
                vtk.grid(positions, result.cells, {"curvature": curvature}, result.phases)
                for positions, curvature in zip(edit.frames, result.curvature, strict=True)
            )
            self._draft_series(stage, outputs, result.times, frames)
            stage.write(solved, self._solved(result.solved))
        elif isinstance(result, Equilibrium):
            stage.write(solved, self._solved(result))
            stage.write(outputs.named("reactions.csv"), self._reactions(result).encode())
        else:  # after a fold the values run back, so they are no times
            self._draft_series(stage, outputs, np.arange(len(result.values)), map(self._solved, result.equilibria))
        taken = {"result.npz": record} | ({} if isinstance(result, Branch) else {"solved.vtu": solved})
        notes += [
            f"{outputs.named(name)} is yours, so the new one is {path.name}."
            for name, path in taken.items()
            if path != outputs.named(name)
        ]
        others = ", ".join(path.name for path in outputs.of_other_tasks(self.problem.task))
        return notes + [f"Not of this result, and left as they were: {others}."] * bool(others)

    def _with_phases(self, edit: Edit, path: Path) -> Edit:
        """As a property, unless the user has one of that name. An example's become materials in other formats."""
        mesh, kind, phases = edit.before, format_of(path), self.problem.settings.get("phases", ())
        if not phases or "phase" in mesh.face_data:
            return edit
        numbers = np.full(len(mesh.faces), -1, np.int32)
        for number, phase in enumerate(phases):
            numbers[mesh.cell_faces[phase.cell_indices]] = number
        if kind and kind.has_face_data:
            return replace(edit, face_data={"phase": numbers[edit.origins]})
        if self.source:
            return edit
        materials = [Material("rest"), *map(Material, (f"phase_{one}" for one in range(len(phases))), cycle(COLOURS))]
        labels = {"materials": Labels([material.name for material in materials], numbers + 1)}
        return replace(edit, before=replace(mesh, labels=labels, materials=materials))

    def _table(self, result: Equilibrium | Branch) -> str:
        """With the force that holds each handle."""
        (header, *rows), axes = result.to_csv().splitlines(), self.subject.space[1]
        for number, handle in enumerate(self.problem.settings.get("handles", ())):
            header += "".join(f",handle_{number}_force_{axis}" for axis in "xyz")
            forces = (rest.reactions[handle.indices].sum(axis=0) @ axes for rest in equilibria_of(result))
            rows = [f"{row},{_joined(force)}" for row, force in zip(rows, forces, strict=True)]
        return "\n".join([header, *rows, ""])

    def _reactions(self, rest: Equilibrium) -> str:
        forces = rest.reactions @ self.subject.space[1]
        rows = (f"{vertex},{_joined(forces[vertex])}" for vertex in np.flatnonzero(forces.any(axis=1)))
        return "\n".join(["vertex,force_x,force_y,force_z", *rows, ""])

    def _solved(self, mesh: Equilibrium | SolvedMesh) -> bytes:
        (origin, axes), at_points = self.subject.space, {"curvature": mesh.curvature}
        if isinstance(mesh, Equilibrium):
            at_points |= {f"mode_{number}": mode @ axes for number, mode in enumerate(mesh.modes, 1)}
        source = f"Willmore Flow {__version__}: {shlex.join(['willmore', *self.words])}"
        return vtk.grid(origin + mesh.vertices @ axes, mesh.cells, at_points, mesh.phases, source)

    def _draft_series(self, stage: Stage, outputs: Outputs, times: Array, frames: Iterable[bytes]) -> None:
        series, folder, source = outputs.named("series.pvd"), outputs.named("frames"), self.source
        for stale in _earlier_frames(series, folder)[len(times) :]:
            if stale.exists() and not _is_input(stale, source):
                stage.remove(stale)
        lines = [
            '<?xml version="1.0"?>',
            f"<!-- {MARK}, format {FORMAT_VERSION} -->",
            '<VTKFile type="Collection" version="0.1">',
            "<Collection>",
        ]
        for index, (time, frame) in enumerate(zip(times, frames, strict=True)):
            name = f"{folder.name}/frame_{index:04}.vtu"
            stage.write(folder.parent / name, frame)
            lines.append(f'<DataSet timestep="{time:.17g}" file={quoteattr(name)}/>')
        stage.write(series, "\n".join([*lines, "</Collection>", "</VTKFile>", ""]).encode(errors="replace"))


def _is_input(path: Path, source: Source | None) -> bool:
    return bool(source and source.path.exists() and path.exists() and path.samefile(source.path))


def _is_result(path: Path) -> bool:
    """A record and a solved mesh both name their maker at their start."""
    with suppress(OSError), path.open("rb") as file:
        return b"Willmore Flow" in file.read(1000)
    return False


def _joined(values: Array) -> str:
    return ",".join(f"{value:.12g}" for value in values)


def _earlier_frames(series: Path, folder: Path) -> list[Path]:
    """Those that an earlier run's series lists. Other files among them are the user's."""
    listed = contents(series) or b""
    names = re.findall(rb"/(frame_\d+\.vtu)[\"']", listed) if MARK.encode() in listed else []
    return [folder / name.decode() for name in names]
