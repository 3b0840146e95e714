"""The legacy format: lines of keywords, each followed by its numbers as text or as big-endian bytes."""

import re
from functools import cached_property
from urllib.parse import quote, quote_from_bytes, unquote_to_bytes

import numpy as np

from ...model.arrays import Array, Ragged
from .. import text
from ..base import CUT_SHORT, Unreadable
from ..tables import Field, unpacked
from .dataset import CELL, FIELD, NO_SURFACE, POINT, Dataset, cells_of, kinds_of, shaped

TYPES = {"char": "i1", "unsigned_char": "u1", "short": "i2", "unsigned_short": "u2", "int": "i4", "unsigned_int": "u4"}
TYPES |= {"long": "i8", "unsigned_long": "u8", "float": "f4", "double": "f8", "bit": "?", "string": "O"}
TYPES |= {f"vtktype{sign}int{8 * size}": f"{sign or 'i'}{size}" for sign in ("", "u") for size in (1, 2, 4, 8)}
TYPES |= {"signed_char": "i1", "vtkidtype": "i4", "vtktypefloat32": "f4", "vtktypefloat64": "f8", "utf8_string": "O"}
NAMES = {np.dtype(code): name for name, code in reversed(TYPES.items())}
NAMES |= {np.dtype("i8"): "vtktypeint64", np.dtype("u8"): "vtktypeuint64"}  # a long is shorter on Windows
LISTS = ("VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS")
# The keywords that are followed by just a name and a type, with their roles and widths.
ATTRIBUTES = {
    "VECTORS": ("Vectors", 3),
    "NORMALS": ("Normals", 3),
    "TENSORS": ("Tensors", 9),
    "TENSORS6": ("Tensors", 6),
    "GLOBAL_IDS": ("GlobalIds", 1),
    "PEDIGREE_IDS": ("PedigreeIds", 1),
    "EDGE_FLAGS": ("EdgeFlag", 1),
}
HEAD = re.compile(rb"(?i)\s*#.*vtk.*\n(?:(.*)\n)??\s*(ASCII|BINARY)\s+DATASET\s+(\w+)")
LINE = re.compile(rb"\s*(.*)\n?")
PLAIN = "".join(sorted({*map(chr, range(33, 127))} - {*'%"'}))  # all else is escaped in names
LONGEST_TITLE = 255


class Reader:
    def __init__(self, data: bytes) -> None:
        if not ((head := HEAD.match(data)) and head[2].upper() == b"BINARY"):
            head = HEAD.match(data := text.plain(data))
        if head is None:
            raise Unreadable("it does not begin with # vtk DataFile, a title, ASCII or BINARY, and DATASET")
        if (kind := head[3].upper()) not in (b"POLYDATA", b"UNSTRUCTURED_GRID"):
            raise Unreadable(*NO_SURFACE)
        self._data, self._at, self._binary = data, head.end(), head[2].upper() == b"BINARY"
        nothing = np.zeros(0, np.int64)
        self.dataset = dataset = Dataset(np.zeros((0, 3)), Ragged.of(nothing), nothing, binary=self._binary)
        dataset.title, dataset.polygonal = (head[1] or b"").strip(), kind == b"POLYDATA"
        self._lists: dict[int, Ragged] = {}
        self._tag, self._count = FIELD, 0
        while words := self._line():
            self._section(words[0].upper(), words[1:])
        if lists := sorted(self._lists.items()):
            dataset.cells = Ragged.joined(*(cells for _, cells in lists))
            dataset.kinds = np.concatenate([kinds_of(cells, among) for among, cells in lists])
        dataset.check()

    def _section(self, keyword: str, words: list[str]) -> None:
        dataset = self.dataset
        match keyword, *words:
            case "POINTS", count, kind:
                dataset.points = self._values(3 * int(count), kind).reshape(-1, 3)
            case "CELLS", count, size:
                dataset.cells = self._cells(int(count), int(size))
            case _, count, size if keyword in LISTS:
                self._lists[LISTS.index(keyword)] = self._cells(int(count), int(size))
            case "CELL_TYPES", count:
                dataset.kinds = self._values(int(count), "int")
            case "POINT_DATA" | "CELL_DATA", count:
                self._tag, self._count = POINT if keyword == "POINT_DATA" else CELL, int(count)
            case "SCALARS", name, kind, *widths:
                self._next_is("LOOKUP_TABLE")
                self._array(name, kind, int(widths[0]) if widths else 1, self._count, "Scalars")
            case "COLOR_SCALARS", name, width:
                self._array(name, "colour", int(width), self._count, "Scalars")
            case "TEXTURE_COORDINATES", name, width, kind:
                self._array(name, kind, int(width), self._count, "TCoords")
            case _, name, kind if keyword in ATTRIBUTES:
                self._array(name, kind, ATTRIBUTES[keyword][1], self._count, ATTRIBUTES[keyword][0])
            case "LOOKUP_TABLE", name, count:
                self._values(4 * int(count), "colour")
                dataset.skipped.append(f"the lookup table {name!r}")
            case "FIELD", _, count:
                for _ in range(int(count)):
                    if (line := self._line()) != ["NULL_ARRAY"]:
                        name, width, rows, kind = line
                        self._array(name, kind, int(width), int(rows))
            case "METADATA", *_:
                self._metadata()
            case _:
                raise Unreadable(f"it has the line {' '.join([keyword, *words])!r:.60}")

    def _line(self) -> list[str]:
        line = LINE.match(self._data, self._at)
        assert line is not None
        self._at = line.end()
        return [text.decoded(word) for word in line[1].split()]

    def _next_is(self, keyword: str) -> list[str]:
        """The words of the next line, which is passed only if it begins so."""
        found = re.compile(rb"(?i)\s*%s\b" % keyword.encode()).match(self._data, self._at)
        return self._line() if found else []

    def _cells(self, count: int, size: int) -> Ragged:
        if words := self._next_is("OFFSETS"):  # since version 5
            starts = self._values(count, words[1])
            if self._next_is("METADATA"):
                self._metadata()
            return cells_of(starts[1:], self._values(size, self._next_is("CONNECTIVITY")[1]))
        numbers = self._values(size, "int")
        (cells,), end = unpacked(numbers.tobytes(), 0, count, [Field(numbers.dtype, numbers.dtype)])
        if end != numbers.nbytes:
            raise Unreadable("the lists of its cells do not agree")
        assert isinstance(cells, Ragged)
        return cells

    def _array(self, name: str, kind: str, width: int, count: int, role: str = "") -> None:
        if width > len(self._data):
            raise Unreadable(CUT_SHORT)
        values = shaped(self._values(width * count, kind), width, name)
        lines = self._metadata(width) if self._next_is("METADATA") else []
        components = {number: _unescaped(line) for number, line in enumerate(lines) if line}
        name = self.dataset.add(self._tag, _unescaped(name), values, components)
        if role:
            self.dataset.roles[self._tag].setdefault(role, name)

    def _metadata(self, width: int = 3) -> list[str]:
        """The names of the components. What else there is, up to an empty line, VTK computes again."""
        names = [text.decoded(self._raw_line()) for _ in range(width)] if self._next_is("COMPONENT_NAMES") else []
        while self._raw_line():
            pass
        return names

    def _raw_line(self) -> bytes:
        start, self._at = self._at, self._data.find(b"\n", self._at) + 1 or len(self._data)
        return self._data[start : self._at].strip()

    def _bytes(self, size: int) -> bytes:
        if self._at + size > len(self._data):
            raise Unreadable(CUT_SHORT)
        self._at += size
        return self._data[self._at - size : self._at]

    def _values(self, count: int, kind: str) -> Array:
        if not 0 <= count <= 8 * (len(self._data) - self._at):
            raise Unreadable(CUT_SHORT)
        if kind == "colour":  # bytes, which as text are from 0 to 1
            if self._binary:
                return self._values(count, "unsigned_char")
            return np.rint(255 * self._values(count, "float").clip(0, 1)).astype(np.uint8)
        if kind.lower() not in TYPES:
            raise Unreadable(f"it has an array of the type {kind!r:.40}", "Save it without that array")
        dtype = np.dtype(TYPES[kind.lower()])
        if dtype.kind == "O":
            return np.array([self._text() for _ in range(count)], object)
        if self._binary and dtype.kind == "b":
            return np.unpackbits(np.frombuffer(self._bytes(-(-count // 8)), np.uint8), count=count).astype(bool)
        if self._binary:
            return np.frombuffer(self._bytes(count * dtype.itemsize), dtype.newbyteorder(">")).astype(dtype)
        if (last := np.searchsorted(self._words, self._at) + count) >= len(self._words):
            raise Unreadable(CUT_SHORT)
        words = self._bytes(int(self._words[last]) - self._at)
        return text.numbers(words, dtype.type if dtype.itemsize == 8 else float).values.astype(dtype)

    def _text(self) -> bytes:
        if not self._binary:
            return unquote_to_bytes(self._raw_line())
        (first,) = self._bytes(1)  # its two highest bits tell how long the length is
        return self._bytes(int.from_bytes(bytes([first & 63]) + self._bytes((8 >> (first >> 6)) - 1), "big"))

    @cached_property
    def _words(self) -> Array:
        """Where each begins, and then the file's end."""
        return np.append(text.word_starts(self._data), len(self._data))


def _unescaped(name: str) -> str:
    return text.decoded(unquote_to_bytes(name))


def file(dataset: Dataset) -> bytes:
    """Of version 4.2, which old and new readers know."""
    binary, polygonal = dataset.binary, dataset.polygonal
    dataset, lists = dataset.as_polygonal() if polygonal else (dataset, [dataset.cells])
    parts = [b"# vtk DataFile Version 4.2\n%s\n" % (dataset.title[:LONGEST_TITLE] or b"Willmore Flow")]
    parts.append(b"BINARY\n" if binary else b"ASCII\n")
    parts.append(b"DATASET POLYDATA\n" if polygonal else b"DATASET UNSTRUCTURED_GRID\n")
    parts += _arrays(dataset, FIELD)
    parts.append(_block(f"POINTS {len(dataset.points)} {NAMES[dataset.points.dtype]}", dataset.points, binary))
    for keyword, cells in zip(LISTS if polygonal else ["CELLS"], lists, strict=True):
        if len(cells):
            rows = Ragged.beside(Ragged.of(cells.sizes), cells)
            numbers = rows.values.astype(">i4").tobytes() + b"\n" if binary else text.printed(rows)
            parts.append(f"{keyword} {len(cells)} {len(rows.values)}\n".encode() + numbers)
    if not polygonal:
        parts.append(_block(f"CELL_TYPES {len(dataset.kinds)}", dataset.kinds.astype(np.int32), binary))
    for tag, line in ((CELL, f"CELL_DATA {len(dataset.cells)}\n"), (POINT, f"POINT_DATA {len(dataset.points)}\n")):
        parts += [line.encode(), *_arrays(dataset, tag)] if dataset.data[tag] else []
    return b"".join(parts)


def _arrays(dataset: Dataset, tag: str) -> list[bytes]:
    """Those that play a role, and then the others as a field."""
    roles = {name: role for role, name in dataset.roles[tag].items()}
    attributes, others = list[bytes](), list[bytes]()
    keywords = {role: keyword for keyword, role in ATTRIBUTES.items()}
    for given, values in dataset.data[tag].items():
        name, kind, role = quote(given, PLAIN), NAMES[values.dtype], roles.get(given, "")
        width, group = values.shape[1] if values.ndim > 1 else 1, attributes
        if role == "Scalars" and values.dtype == np.uint8 and width in (3, 4):
            line, values = f"COLOR_SCALARS {name} {width}", values if dataset.binary else (values / 255).round(6)
        elif role == "Scalars" and width <= 4:
            line = f"SCALARS {name} {kind} {width}\nLOOKUP_TABLE default"
        elif role == "TCoords" and width <= 3:
            line = f"TEXTURE_COORDINATES {name} {width} {kind}"
        elif (role, width) in keywords:
            line = f"{keywords[role, width]} {name} {kind}"
        else:
            line, group = f"{name} {width} {len(values)} {kind}", others
        group.append(_block(line, values, dataset.binary))
        if (components := dataset.components.get((tag, given))) and not line.startswith("COLOR_SCALARS "):
            names = "".join(quote(components.get(number, ""), PLAIN) + "\n" for number in range(width))
            group[-1] += f"METADATA\nCOMPONENT_NAMES\n{names}\n".encode()
    return attributes + ([b"FIELD FieldData %d\n" % len(others), *others] if others else [])


def _block(line: str, values: Array, binary: bool) -> bytes:
    if values.dtype.kind == "O" and binary:
        body = b"".join((1 << 30 | len(each)).to_bytes(4, "big") + each for each in values.flat)
    elif values.dtype.kind == "O":
        body = "".join(quote_from_bytes(each, PLAIN) + "\n" for each in values.flat).encode()
    elif binary:
        body = (
            np.packbits(values) if values.dtype == bool else values.astype(values.dtype.newbyteorder(">"))
        ).tobytes()
    else:
        body = text.printed(values.astype(np.uint8) if values.dtype == bool else values).removesuffix(b"\n")
    return line.encode() + b"\n" + body + b"\n"
