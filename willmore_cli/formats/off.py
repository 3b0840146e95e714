"""Geomview's OFF, as text or binary, with its prefixes for UVs, colours, normals and dimensions."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..model.arrays import Array, Ragged, spans
from ..model.edit import Edit
from ..model.mesh import Mesh, colour_bytes, rgba
from . import text
from .base import CUT_SHORT, Unreadable, Written, face_rows, indices
from .tables import Field, packed, unpacked

COMMENTS = rb"(?:\s|#[^\n]*+)*+"
KEYWORD = rb"(?P<prefix>(?:ST|C|N|4|n)*)OFF"
GREY = 2 / 3  # of a face with no colour


class Layout(NamedTuple):
    """Of a binary file. Geomview's is big-endian, and counts the colours of each face. PMP and OpenMesh count none."""

    order: str
    painted: bool

    @property
    def integer(self) -> np.dtype[Any]:
        return np.dtype(self.order + "i4")

    @property
    def number(self) -> Field:
        return Field(np.dtype(self.order + "f4"))

    @property
    def face(self) -> list[Field]:
        return [Field(self.integer, self.integer), Field(self.number.dtype, self.integer)][: 1 + self.painted]


class Off:
    """A vertex is a row: its position, then its normal, colour and UV. A face is a list, and then its colour."""

    _cells: Ragged
    _paint: Ragged

    def __init__(self, data: bytes, path: Path) -> None:
        head = re.match(COMMENTS + KEYWORD + rb"[ \t]+BINARY[^\n]*\n", data)
        self._binary = head is not None
        if head is None:
            data = text.plain(data)
            head = re.match(COMMENTS + rb"(?:" + KEYWORD + rb"|(?=\d))" + COMMENTS, data)
        if head is None:
            raise Unreadable("it does not begin with OFF")
        self._head, prefix = head[0], head["prefix"] or b""
        (self._read_binary if self._binary else self._read_text)(data[head.end() :], prefix)
        self._cells = self._cells.holding(indices(self._cells.values, len(self._vertices)))
        self._rows = face_rows(self._cells)
        self._homogeneous, self._has_normals = b"4" in prefix, b"N" in prefix
        position, normals, self._rest = np.split(self._vertices, np.cumsum(_widths(prefix)[:2]), axis=1)
        if position.shape[1] + normals.shape[1] < sum(_widths(prefix)[:2]):
            raise Unreadable("a vertex has too few numbers")
        colours, uvs = np.split(self._rest, [self._rest.shape[1] - _widths(prefix)[3]], axis=1)
        faces, painted, coloured = self._cells[self._rows], self._paint[self._rows], colours.shape[1] in (3, 4)
        self.mesh = Mesh(
            position[:, :3].astype(float) / (position[:, 3:] if self._homogeneous else 1),
            faces,
            single=self._binary,
            uvs=uvs[faces.values].astype(float) if uvs.shape[1] == 2 else None,
            normals=normals[faces.values].astype(float) if self._has_normals and (faces.sizes > 2).any() else None,
            colours=rgba(colours, _full(colours)) if coloured else None,
            face_colours=_face_colours(painted),
            face_data={"colour_index": painted.padded(1)[:, 0]} if (painted.sizes == 1).any() else {},
            extras=(
                *["further numbers of vertices"] * (colours.size > 0 and not coloured),
                *["points and edges"] * (len(faces) < len(self._cells)),
            ),
        )

    def _read_binary(self, body: bytes, prefix: bytes) -> None:
        """Nothing names the layout, so it is the one that ends with the file. Else it is Geomview's."""
        for layout in (Layout(order, painted) for order in "><" for painted in (True, False)):
            with suppress(Unreadable):
                if not body[self._unpack(body, prefix, layout) :].strip():
                    return
        self._unpack(body, prefix, Layout(">", True))

    def _unpack(self, body: bytes, prefix: bytes, layout: Layout) -> int:
        """Returns where it ends."""
        count, self._layout = 3 + (b"n" in prefix), layout
        vertex_count, face_count, self._edges = _counts(np.frombuffer(body[: 4 * count], layout.integer), prefix)
        columns, start = unpacked(body, 4 * count, vertex_count, [layout.number] * sum(_widths(prefix)))
        self._vertices = np.column_stack([np.asarray(column) for column in columns])
        lists, end = unpacked(body, start, face_count, layout.face)
        cells, paint = lists if layout.painted else (lists[0], Ragged.of(np.zeros((face_count, 0))))
        assert isinstance(cells, Ragged) and isinstance(paint, Ragged)
        if paint.sizes.max() > 4 or cells.sizes.min() < 1:
            raise Unreadable("its faces are damaged")
        self._cells, self._paint = cells, paint
        return end

    def _read_text(self, body: bytes, prefix: bytes) -> None:
        rows = text.filled_lines(text.uncommented(body))
        skipped = 1 + int(b"n" in prefix and len(rows) > 0 and rows.sizes[0] == 1)
        vertex_count, face_count, self._edges = _counts(rows[:skipped].values, prefix)
        if len(rows) >= skipped + vertex_count + face_count:
            vertices, faces = rows[skipped : skipped + vertex_count], rows[skipped + vertex_count :][:face_count]
            if np.ptp(vertices.sizes) > 1 or vertices.sizes.min() < 3:  # an alpha may be missing
                raise Unreadable("its vertices differ in how many numbers they have")
            self._vertices = vertices.padded(vertices.sizes.max(), _full(vertices.after(3).values))
            sizes = faces.values[faces.starts]
            if not ((sizes >= 0) & (sizes < faces.sizes)).all():
                raise Unreadable("a face has fewer corners than it says")
            sizes = sizes.astype(np.int64)
            self._cells, self._paint = (
                Ragged(faces.values[spans(faces.starts + 1, sizes)], sizes),
                faces.after(sizes + 1),
            )
        else:  # line ends mean nothing, unless faces have colours
            data, double = rows.values[3 + (b"n" in prefix) :].tobytes(), np.dtype(float)
            columns, start = unpacked(data, 0, vertex_count, [Field(double)] * sum(_widths(prefix)))
            (cells,), end = unpacked(data, start, face_count, [Field(double, double)])
            if end < len(data):
                raise Unreadable(CUT_SHORT)
            assert isinstance(cells, Ragged)
            self._vertices, self._cells = np.column_stack([np.asarray(column) for column in columns]), cells
            self._paint = Ragged(np.zeros(0), 0 * cells.sizes)

    def rewritten(self, edit: Edit, path: Path) -> Written:
        cells, rows = edit.among(self._cells, self._rows)
        columns = [*edit.points.T, *[np.ones(len(edit.points))] * self._homogeneous]
        if self._has_normals:
            columns += [*edit.vertex_normals(self._vertices[:, len(columns) :][:, :3]).round(7).T]
        columns += [edit.vertices(_as_given(column, self._rest), smooth=True) for column in self._rest.T]
        paint = self._paint.holding(_as_given(self._paint.values, self._paint.values))[rows]
        counts = [len(edit.points), len(cells), self._edges * edit.keeps_faces]
        counts = [3, *counts] if re.search(rb"n\w*OFF", text.uncommented(self._head)) else counts
        if not self._binary:
            return Written(_text(self._head, counts, columns, cells, paint))
        layout = self._layout
        vertices = packed(columns, [layout.number] * len(columns))
        faces = packed([cells, paint][: len(layout.face)], layout.face)
        return Written(self._head + np.array(counts, layout.integer).tobytes() + vertices + faces)


def write(edit: Edit, path: Path) -> Written:
    mesh = edit.after
    normals, uvs = mesh.at_vertices(mesh.normals), mesh.at_vertices(mesh.uvs)
    colours = None if mesh.colours is None else colour_bytes(mesh.colours)
    parts = {b"N": normals, b"C": colours, b"ST": uvs}
    parts = {prefix: rows for prefix, rows in parts.items() if rows is not None}
    paint = np.zeros((len(mesh.faces), 0)) if mesh.face_colours is None else colour_bytes(mesh.face_colours)
    head, counts = b"".join(reversed(parts)) + b"OFF\n", [len(mesh.points), len(mesh.faces), 0]
    data = _text(head, counts, [mesh.points, *(rows for rows in parts.values() if rows is not None)], mesh.faces, paint)
    kept = ("polygons", "vertex colours", "face colours", b"N" in parts and "normals", b"ST" in parts and "UVs")
    return Written(data, mesh.besides(*kept))


def _text(head: bytes, counts: list[int], vertices: list[Array], cells: Ragged, paint: Array | Ragged) -> bytes:
    """The counts get a line of their own, as strict readers need."""
    head = head.rstrip() + b"\n" if head else b""
    return head + text.printed(np.array([counts])) + text.printed(*vertices) + text.printed(cells.sizes, cells, paint)


def _widths(prefix: bytes) -> list[int]:
    return [3 + (b"4" in prefix), 3 * (b"N" in prefix), 4 * (b"C" in prefix), 2 * (b"ST" in prefix)]


def _counts(numbers: Array, prefix: bytes) -> list[int]:
    if b"n" in prefix and numbers[:1].tolist() != [3]:
        raise Unreadable("its vertices do not have three dimensions")
    counts = text.whole_if_so(numbers[int(b"n" in prefix) :][:3])
    if len(counts) < 2 or counts.dtype.kind != "i" or counts.min() < 0:
        raise Unreadable("it does not count its vertices and faces")
    if not counts[:2].all():
        raise Unreadable("it holds no faces", "Make a surface of its points first")
    return [*counts.tolist(), 0][:3]


def _full(channels: Array) -> int:
    return 255 if channels.max(initial=0) > 1 else 1


def _as_given(values: Array, among: Array) -> Array:
    """Readers tell colours up to 255 from those up to 1 by the decimal point."""
    return text.whole_if_so(values) if _full(among) > 1 else values


def _face_colours(paint: Ragged) -> Array | None:
    coloured = paint.sizes >= 3
    if not coloured.any():
        return None
    full = _full(paint[coloured].values)
    return np.where(coloured[:, None], paint.padded(4, full) / full, [GREY, GREY, GREY, 1])
