"""What all formats have in common."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple, Protocol

import numpy as np

from ..model.arrays import Array, Ragged, spans
from ..model.edit import Edit
from ..model.mesh import Mesh

CUT_SHORT = "it is cut short"


class Unreadable(ValueError):
    """The message is the cause."""

    def __init__(self, cause: str, cure: str = "Export it again") -> None:
        super().__init__(cause)
        self.cure = cure


class Written(NamedTuple):
    data: bytes
    lost: Sequence[str] = ()  # in words
    companions: Mapping[str, bytes] = MappingProxyType({})  # new files that go beside it


class Document(Protocol):
    """A file that was read, with all that only its own format can hold."""

    mesh: Mesh

    def rewritten(self, edit: Edit, path: Path) -> Written: ...


def indices(values: Array, count: int) -> Array:
    if not ((values >= 0) & (values < count) & (values == np.floor(values))).all():
        raise Unreadable(f"a face names a vertex that is not among its {count:,}")
    return values.astype(np.int64)


def segments(lines: Ragged) -> tuple[Ragged, Array]:
    """Those of polylines, and the line of each."""
    firsts = spans(lines.starts, np.maximum(lines.sizes - 1, 0))
    return Ragged.of(lines.values[firsts[:, None] + [0, 1]]), lines.owners[firsts]


def face_rows(cells: Ragged) -> Array:
    """The polygons among cells that tell their kind by their size. If there are none, the segments."""
    return np.flatnonzero(cells.sizes > 2 if (cells.sizes > 2).any() else cells.sizes == 2)


def strip_triangles(strips: Ragged) -> tuple[Ragged, Array]:
    """And the strip of each. Those with a doubled vertex only turn the strip, and are left out."""
    firsts = spans(strips.starts, np.maximum(strips.sizes - 2, 0))
    owners = strips.owners[firsts]
    odd = (firsts - strips.starts[owners]) % 2
    triangles = strips.values[np.column_stack([firsts, firsts + 1 + odd, firsts + 2 - odd])]
    real = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    return Ragged.of(triangles[real]), owners[real]
