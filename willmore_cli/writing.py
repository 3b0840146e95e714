"""A mesh as a file, in its input's format or in another."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from solver_core import InputError

from .formats import FORMATS, SUFFIXES, Format, format_of
from .formats.base import Document
from .model.arrays import Array
from .model.edit import Edit
from .model.mesh import Mesh
from .model.solving import bare_mesh
from .staging import Stage, check_writable, staged


class Source(NamedTuple):
    """The file that a result comes from."""

    path: Path
    document: Document

    def is_like(self, kind: Format) -> bool:
        """Whether the document can write itself in that format."""
        return _format(self.path).read is kind.read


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
        return draft_mesh(stage, path, edit, source)


def _format(path: Path) -> Format:
    if (kind := format_of(path)) is None:
        raise InputError(f"{path} is of no known format. Let it end in one of {SUFFIXES}.")
    return kind


def draft_mesh(stage: Stage, path: Path, edit: Edit, source: Source | None) -> list[str]:
    kind = _format(path)
    write = source.document.rewritten if source and source.is_like(kind) else kind.write
    with np.errstate(all="ignore"):  # a file's other values may be anything
        written = write(edit, path)
    for name, data in {**written.companions, path.name: written.data}.items():
        stage.write(path.parent / name, data)
    notes = [f"Cannot find {name}, which the input names. Put it beside the input." for name in edit.before.missing]
    return notes + [f"Not kept in {kind.name}: {', '.join(dict.fromkeys(written.lost))}."] * bool(written.lost)
