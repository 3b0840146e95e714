"""What each of VTK's files holds."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...model.arrays import Array, Ragged
from ..base import Unreadable, indices

VERTEX, POLYVERTEX, LINE, POLYLINE, TRIANGLE, STRIP, POLYGON, PIXEL, QUAD = range(1, 10)
POINT, CELL, FIELD = TAGS = ("PointData", "CellData", "FieldData")
# Polygonal data has no kinds of cells, but four lists of them, in this order.
VERTS, LINES, POLYS, STRIPS = range(4)
NO_SURFACE = ("it holds an image or a block of cells", "Apply Contour or Extract Surface in ParaView")


@dataclass
class Dataset:
    points: Array
    cells: Ragged
    kinds: Array
    # By tag. An array of texts has objects of bytes, and one of bits has booleans.
    data: dict[str, dict[str, Array]] = field(default_factory=lambda: {tag: {} for tag in TAGS})
    roles: dict[str, dict[str, str]] = field(default_factory=lambda: {tag: {} for tag in TAGS})  # as Normals: a name
    components: dict[tuple[str, str], dict[int, str]] = field(default_factory=dict)  # their names, by tag and array
    skipped: list[str] = field(default_factory=list)  # in words
    # These are of a legacy file.
    title: bytes = b""
    binary: bool = True
    polygonal: bool = True

    def add(self, tag: str, name: str, values: Array, components: dict[int, str] | None = None) -> str:
        """Returns its name, which no other has."""
        name = name or "unnamed"
        while name in self.data[tag]:
            name += "_"
        self.data[tag][name] = values
        if components:
            self.components[tag, name] = components
        return name

    def check(self) -> None:
        self.cells = self.cells.holding(indices(self.cells.values, len(self.points)))
        if self.kinds.shape != self.cells.sizes.shape:
            raise Unreadable("the lists of its cells do not agree")
        for tag, count in ((POINT, len(self.points)), (CELL, len(self.cells))):
            for name, values in self.data[tag].items():
                if len(values) != count:
                    raise Unreadable(f"its array {name!r} has the wrong length")

    def as_polygonal(self) -> tuple["Dataset", list[Ragged]]:
        """With its cells in the order of the four lists, and those lists."""
        kinds = self.kinds
        lists = np.select([kinds <= POLYVERTEX, kinds <= POLYLINE, kinds == STRIP], [VERTS, LINES, STRIPS], POLYS)
        order = np.argsort(lists, kind="stable")
        data = self.data | {CELL: {name: values[order] for name, values in self.data[CELL].items()}}
        ordered = replace(self, cells=self.cells[order], kinds=kinds[order], data=data)
        return ordered, [self.cells[lists == number] for number in range(4)]


def kinds_of(cells: Ragged, among: int = POLYS) -> Array:
    """For the cells of one of the four lists. The polygons may be a curve's segments too."""
    special, other = [
        ({1: VERTEX}, POLYVERTEX),
        ({2: LINE}, POLYLINE),
        ({1: VERTEX, 2: LINE, 3: TRIANGLE, 4: QUAD}, POLYGON),
        ({0: STRIP}, STRIP),
    ][among]
    return np.select([cells.sizes == size for size in special], list(special.values()), other)


def cells_of(ends: Array, corners: Array) -> Ragged:
    sizes = np.diff(ends.astype(np.int64), prepend=0)
    if (sizes < 0).any() or sizes.sum(dtype=float) != corners.size:
        raise Unreadable("the lists of its cells do not agree")
    return Ragged(corners.astype(np.int64).ravel(), sizes)


def shaped(values: Array, width: int, name: str) -> Array:
    if width < 1 or len(values) % width:
        raise Unreadable(f"its array {name!r} has the wrong length")
    return values.reshape(-1, width) if width > 1 else values
