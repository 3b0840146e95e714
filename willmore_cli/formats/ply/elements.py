"""PLY's header, and its elements as tables of properties."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...model.arrays import Array, Ragged
from ...model.mesh import rgba
from .. import text
from ..base import CUT_SHORT, Unreadable
from ..tables import Column, Field, packed, unpacked

TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
TYPES |= {"float": "f4", "double": "f8"}
TYPES |= {np.dtype(code).name: code for code in [*TYPES.values(), "i8", "u8"]}
ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}

CHANNELS = ("red", "green", "blue", "alpha")
COLOURS = [
    names[:count]
    for names in (CHANNELS, tuple("rgba"), tuple(f"diffuse_{name}" for name in CHANNELS))
    for count in (4, 3)
]


@dataclass
class Element:
    count: int
    types: dict[str, tuple[str, ...]]  # of a number, or of a list's count and of its numbers
    columns: dict[str, Any]

    def fields(self, order: str) -> list[Field]:
        """Text is read as one run of doubles."""
        dtypes = [[np.dtype(order + TYPES[name] if order else "f8") for name in names] for names in self.types.values()]
        return [Field(*reversed(each)) for each in dtypes]

    def first(self, choices: list[Any]) -> tuple[str, ...]:
        return next((names for names in choices if all(len(self.types.get(name, ())) == 1 for name in names)), ())

    def stacked(self, names: tuple[str, ...]) -> Array:
        return np.column_stack([self.columns[name] for name in names]).astype(float)

    def colours(self) -> Array | None:
        if not (names := self.first(COLOURS)):
            return None
        channels, dtype = self.stacked(names), np.dtype(TYPES[self.types[names[0]][0]])
        full = 65535 if dtype == "u2" else 255 if dtype.kind != "f" or channels.max(initial=0) > 1 else 1
        return rgba(channels, full)

    def others(self, *known: str) -> dict[str, Array]:
        known += self.first(COLOURS)
        return {name: self.columns[name] for name, types in self.types.items() if len(types) == 1 and name not in known}

    def put(self, name: str, column: Column, *types: str) -> None:
        """A type that the property has already stays, if it can hold the values."""
        parts = [column.sizes, column.values] if isinstance(column, Ragged) else [column]
        kept = zip(self.types.get(name, types), types, parts, strict=True)
        self.types[name] = tuple(old if _fits(values, old) else new for old, new, values in kept)
        self.columns[name] = column

    def put_all(self, names: tuple[str, ...], rows: Array, kind: str) -> None:
        for name, column in zip(names, rows.T, strict=False):
            self.put(name, column, kind)

    def taken(self, rows: Array) -> "Element":
        return Element(len(rows), dict(self.types), {name: column[rows] for name, column in self.columns.items()})


def _fits(values: Array, kind: str) -> bool:
    dtype = np.dtype(TYPES[kind])
    return dtype.kind == "f" or (values.dtype.kind != "f" and values.max(initial=0) <= np.iinfo(dtype).max)


def parsed(data: bytes) -> tuple[str, list[bytes], dict[str, Element]]:
    """The format, the comments and the elements."""
    if not re.search(rb"format\s+binary", data[: data.find(b"end_header")], re.IGNORECASE):
        data = text.plain(data)
    form, comments, elements, start = _header(data)
    _read_body(data, start, ORDERS[form], elements)
    return form, comments, elements


def encoded(form: str, comments: list[bytes], elements: dict[str, Element]) -> bytes:
    header, body, order = [f"ply\nformat {form} 1.0".encode(), *comments], [], ORDERS[form]
    for name, element in elements.items():
        header.append(f"element {name} {element.count}".encode())
        header += [
            f"property {'list ' * (len(types) - 1)}{' '.join(types)} {name}".encode()
            for name, types in element.types.items()
        ]
        columns = [element.columns[name] for name in element.types]
        if order:
            body.append(packed(columns, element.fields(order)))
        elif not columns:
            body.append(b"\n" * element.count)
        elif element.count:
            counted = ((each.sizes, each) if isinstance(each, Ragged) else (each,) for each in columns)
            body.append(text.printed(*(part for parts in counted for part in parts)))
    return b"".join([b"\n".join([*header, b"end_header\n"]), *body])


def _header(data: bytes) -> tuple[str, list[bytes], dict[str, Element], int]:
    if not data.lstrip()[:3].lower() == b"ply":
        raise Unreadable("it does not begin with ply")
    # A binary body may begin with a line feed, so the header's last line ends as its first one does.
    ending = rb"\r\n?|\n" if re.match(rb"\s*...[ \t]*\r\n", data) else rb"\r?\n|\r"
    if not (end := re.search(rb"[\r\n][ \t]*end_header[ \t]*(?:" + ending + rb"|\Z)", data)):
        raise Unreadable("its header has no end")
    form, comments, elements, element = "", [], dict[str, Element](), None
    for line in data[: end.start()].strip().splitlines()[1:]:
        match text.decoded(line).split():
            case ["format", name, *_] if name.lower() in ORDERS:
                form = name.lower()
            case ["element", name, count] if re.fullmatch("[0-9]{1,18}", count) and name not in elements:
                element = elements[name] = Element(int(count), {}, {})
            case ["property", *words] if element and (found := _property(words)) and found[0] not in element.types:
                element.types[found[0]] = found[1]
            case ["format" | "element" | "property", *_]:
                raise Unreadable(f"its header has the line {text.decoded(line.strip())[:60]!r}")
            case ["comment" | "obj_info", *_]:
                comments.append(line.strip())
            case [_, *_]:  # some writers forget the keyword
                comments.append(b"comment " + line.strip())
    if not form:
        raise Unreadable("its header names no format")
    return form, comments, elements, end.end()


def _property(words: list[str]) -> tuple[str, tuple[str, ...]] | None:
    """Its name, in which some writers leave spaces, and its types."""
    types, name = (words[1:3], words[3:]) if words[:1] == ["list"] else (words[:1], words[1:])
    return (" ".join(name), tuple(types)) if name and set(types) <= TYPES.keys() else None


def _read_body(data: bytes, start: int, order: str, elements: dict[str, Element]) -> None:
    lines, size = None, len(data)
    if not order:
        rows = text.filled_lines(re.sub(rb"comment.*", b"", data[start:]))
        data, start = rows.values.tobytes(), 0
        if len(rows) == sum(element.count for element in elements.values() if element.types):
            lines = 8 * rows.starts
    for element in elements.values():
        if not element.types:  # its rows are empty
            if element.count > size:
                raise Unreadable(CUT_SHORT)
            continue
        own, lines = (None, None) if lines is None else np.split(lines, [element.count])
        columns, start = unpacked(data, start, element.count, element.fields(order), own)
        for (name, types), column in zip(element.types.items(), columns, strict=True):
            if not order and TYPES[types[-1]][0] != "f":
                whole = text.whole_if_so
                column = column.holding(whole(column.values)) if isinstance(column, Ragged) else whole(column)
            element.columns[name] = column
