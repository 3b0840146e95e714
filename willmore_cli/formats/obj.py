"""Wavefront OBJ. A result is the file's own lines, with those of its geometry replaced."""

import os
import re
from pathlib import Path

import numpy as np

from ..model.arrays import Array, Ragged, counting, distinct
from ..model.edit import Edit
from ..model.mesh import FINISH, Labels, Material, Mesh, is_translucent, labelled, rgba
from . import mtl, text
from .base import Unreadable, Written, indices, segments
from .images import textures
from .links import Companions, Links

LISTS = (b"v", b"vt", b"vn")  # that a corner's three indices point into
LABELS = {b"o": "object names", b"g": "groups", b"usemtl": "materials"}
EXTRAS = {b"l": "lines", b"p": "points", b"curv": "free-form curves", b"surf": "free-form surfaces"}
DECIMALS = 8  # of new UVs and of colours
NORMAL_DECIMALS = 6
# A backslash joins two lines, but not in a comment, nor if a statement follows: then it is the end of a name.
CONTINUATION = re.compile(rb"(#.*)|\\[ \t]*\n(?![ \t]*(?:(?:v[tnp]?|[flpogs]|usemtl|mtllib)\s|#|\n))")


class Obj:
    def __init__(self, data: bytes, path: Path) -> None:
        data = text.plain(data)
        if b"\\" in data:
            data = CONTINUATION.sub(lambda match: match[1] or b" ", data)
        self._lines = np.array(data.removesuffix(b"\n").split(b"\n"), object)
        self._kinds = np.array(re.findall(rb"\n[ \t]*([^\s#]{0,8})", b"\n" + data.removesuffix(b"\n")), "S8")
        self._vertices, self._uvs = (self._numbers(kind) for kind in LISTS[:2])
        if (short := np.flatnonzero(self._vertices.sizes < 3)).size:
            raise Unreadable(f"vertex {short[0] + 1} has fewer than three coordinates")
        self._elements = {kind: self._corners(kind) for kind in (b"f", b"l", b"p")}
        if (self._elements[b"f"].sizes < 3).any():
            raise Unreadable("a face has fewer than three corners")
        self._kind = b"f" if len(self._elements[b"f"]) else b"l"
        self._links = Links(path)
        self._libraries = mtl.Libraries(self._links, self._names(b"mtllib"))
        self.mesh = self._mesh()

    def _where(self, kind: bytes) -> Array:
        return np.flatnonzero(self._kinds == kind)

    def _text(self, kind: bytes) -> bytes:
        lines = text.uncommented(b"\n".join(self._lines[self._where(kind)]))
        return lines.replace(kind, b" ").replace(b"\\", b" ")

    def _numbers(self, kind: bytes) -> Ragged:
        return text.numbers(self._text(kind))[: len(self._where(kind))]

    def _names(self, kind: bytes) -> list[str]:
        return [text.decoded(line.strip()[len(kind) :].strip()) for line in self._lines[self._where(kind)]]

    def _corners(self, kind: bytes) -> Ragged:
        """Each value is a row of three indices from 0. A UV or a normal that is not there is -1."""
        words, lines = self._text(kind).replace(b"//", b"/0/") + b" ", self._where(kind)
        words = re.sub(rb"/(?=\s)", b" ", words)
        starts = text.word_starts(words)
        slashes = np.diff(np.searchsorted(text.places_of(ord("/"), words), starts), append=words.count(b"/"))
        numbers = text.numbers(words.replace(b"/", b" "), np.int64).values
        if len(numbers) != len(starts) + slashes.sum():
            raise Unreadable("a corner of a face is damaged")
        corners = Ragged(Ragged(numbers, slashes + 1).padded(3), text.words_per_line(words, starts)[: len(lines)])
        for column, listed in zip(corners.values.T, map(self._where, LISTS), strict=True):
            column += np.where(column < 0, np.searchsorted(listed, lines)[corners.owners], -1)
            column[(column < 0) | (column >= len(listed))] = -1
        if kind != b"f":  # only faces have normals
            corners.values[:, 2] = -1
        indices(corners.values[:, 0], len(self._vertices))
        return corners

    def _mesh(self) -> Mesh:
        elements, lines = self._elements[self._kind], self._where(self._kind)
        if self._kind == b"l":
            pairs, owners = segments(elements.holding(counting(len(elements.values))))
            elements, lines = pairs.holding(elements.values[pairs.values]), lines[owners]
        self._faces, self._face_lines = elements, lines
        vertices, uvs, normals = elements.values.T
        labels: dict[str, Labels] = {}
        for kind, name in LABELS.items():
            labels |= labelled(name, self._names(kind), np.searchsorted(self._where(kind), lines) - 1)
        numbers = self._vertices.padded(7, np.nan)
        coloured = self._vertices.sizes >= 6
        full = 255 if np.nanmax(numbers[coloured, 3:], initial=0) > 2 else 1
        shaded = (normals >= 0).any()
        names = labels["materials"].names if "materials" in labels else []
        extras = [name for kind, name in EXTRAS.items() if kind != self._kind and len(self._where(kind))]
        extras += ["smoothing groups"] * (not shaded and not {*self._names(b"s")} <= {"0", "off"})
        self._corner_uvs = placed = _or_zero(self._uvs.padded(2))[uvs] if (uvs >= 0).any() else None
        if placed is not None and names:
            placements = np.array([self._libraries.placements.get(name, [[1, 1], [0, 0]]) for name in [*names, ""]])
            scales, offsets = placements.swapaxes(0, 1)[:, labels["materials"].faces[elements.owners]]
            placed = placed * scales + offsets
        return Mesh(
            numbers[:, :3].copy(),
            elements.holding(vertices.copy()),
            uvs=placed,
            normals=_or_zero(self._numbers(b"vn").padded(3))[normals] if shaded else None,
            colours=rgba(np.nan_to_num(numbers[:, 3:], nan=full), full) if coloured.any() else None,
            labels=labels,
            materials=[self._libraries.materials.get(name, Material(name)) for name in names],
            sections=np.searchsorted(np.flatnonzero(np.isin(self._kinds, [*LABELS, b"s"])), lines),
            extras=(*extras, *[FINISH] * self._libraries.has_finish),
            missing=tuple(self._links.missing),
        )

    def rewritten(self, edit: Edit, path: Path) -> Written:
        """Each new line takes the number of an old one, and sorting by those puts it in its place."""
        mesh, rest = edit.after, self._vertices.after(3)
        width = int(rest.sizes.max())
        numbers = edit.vertices(rest.padded(width))
        rest = rest[edit.vertices.nearest]
        rest = rest.holding(text.whole_if_so(numbers[np.arange(width) < rest.sizes[:, None]]))
        new = {b"v": text.printed(mesh.points, rest, start=b"v ")}
        corners = self._faces.values[edit.corners.nearest]
        corners[:, 0] = mesh.faces.values
        if self._corner_uvs is not None and edit.corners.blend is not None:
            blended = edit.corners.blend.mixed()
            textured, given = (corners[:, 1] >= 0) & blended, self._uvs.padded(2)
            uvs = np.vstack([given, edit.corners(self._corner_uvs)[textured].round(DECIMALS)])
            firsts, sets = distinct(uvs)
            added = firsts[firsts >= len(given)]
            numbers = np.append(firsts[firsts < len(given)], len(given) + counting(len(added)))
            corners[textured, 1] = numbers[sets[len(given) :]]
            new[b"vt"] = text.printed(Ragged.joined(self._uvs, Ragged.of(uvs[added])), start=b"vt ")
        if mesh.normals is not None:
            new[b"vn"], numbers = _listed(b"vn ", mesh.normals.round(NORMAL_DECIMALS))
            corners[:, 2] = np.where(corners[:, 2] < 0, -1, numbers)
        # The other elements too, as indices that count backward would miss once the lists have grown.
        new |= {kind: _elements(kind, elements) for kind, elements in self._elements.items()}
        places = {kind: self._where(kind) for kind in new}
        if not (edit.keeps_faces and mesh.is_curve):  # whose polylines stay
            new[self._kind] = _elements(self._kind, mesh.faces.holding(corners))
            places[self._kind] = self._face_lines if edit.keeps_faces else self._section_ends()[edit.origins]
        kept = np.flatnonzero(~np.isin(self._kinds, list(new)))
        companions = Companions(path)
        lines, order = [self._with_libraries(companions)[kept]], [kept]
        for kind, block in new.items():
            lines.append(np.array(block.splitlines(), object))
            # A list that has changed goes whole to where it began, ahead of all that points into it.
            in_place = len(lines[-1]) == len(places[kind]) and kind != b"vn"
            order.append(places[kind] if in_place else np.full(len(lines[-1]), places[kind][0]))
        merged = np.concatenate(lines)[np.argsort(np.concatenate(order), kind="stable")]
        return Written(b"\n".join(merged) + b"\n", companions.lost, companions.files)

    def _with_libraries(self, companions: Companions) -> Array:
        """The lines. In another folder, they name copies of the libraries."""
        lines = self._lines.copy()
        if companions.folder != self._links.folder:
            for number, statement in zip(self._where(b"mtllib"), self._names(b"mtllib"), strict=True):
                names = self._libraries.copied(statement, companions)
                if " ".join(names) != statement:
                    lines[number] = b"\n".join(b"mtllib " + os.fsencode(name) for name in names)
        return lines

    def _section_ends(self) -> Array:
        """(F,): the last line of a face in the same object, group and material as each."""
        sections = self.mesh.sections
        assert sections is not None
        return self._face_lines[np.searchsorted(sections, sections, "right") - 1]


def write(edit: Edit, path: Path) -> Written:
    mesh, companions, parts = edit.after, Companions(path), []
    names = {name: _on_one_line(labels.names) for name, labels in mesh.labels.items()}
    images, unmapped = textures(mesh.materials, mapped=mesh.uvs is not None)
    if "materials" in names:
        parts.append(f"mtllib {mtl.library(mesh.materials, names['materials'], images, companions)}\n".encode())
    colours = np.zeros((len(mesh.points), 0)) if mesh.colours is None else mesh.colours[:, :3].round(DECIMALS)
    parts.append(text.printed(mesh.points, colours, start=b"v "))
    corners = np.full((len(mesh.faces.values), 3), -1, np.int64)
    corners[:, 0] = mesh.faces.values
    for column, values, decimals in ((1, mesh.uvs, DECIMALS), (2, mesh.normals, NORMAL_DECIMALS)):
        if values is not None:
            listed, corners[:, column] = _listed(LISTS[column] + b" ", values.round(decimals))
            parts.append(listed)
    lines = np.array(_elements(b"l" if mesh.is_curve else b"f", mesh.faces.holding(corners)).splitlines(True), object)
    for kind, name in reversed(LABELS.items()):
        statements = np.array(
            [b"%s %s\n" % (kind, each.encode()) for each in [*names.get(name, []), "default"]], object
        )
        numbers = mesh.label(name).faces
        changes = np.flatnonzero(np.diff(numbers, prepend=-1))
        lines[changes] = statements[numbers[changes]] + lines[changes]
    lost = mesh.besides("polygons", "UVs", "normals", "vertex colours", *LABELS.values())
    lost += ["the alpha of colours"] * is_translucent(mesh.colours) + unmapped
    for name, labels in mesh.labels.items():
        pairs = zip(labels.names, names[name], strict=True)
        lost += [f"the name {given!r} (now {new!r})" for given, new in pairs if given != new]
    return Written(b"".join([*parts, *lines]), lost, companions.files)


def _on_one_line(names: list[str]) -> list[str]:
    """They still differ, and none ends in the backslash that would join it to the next line."""
    written: dict[str, None] = {}
    for given in names:
        name = " ".join(given.encode(errors="replace").decode().replace("\0", " ").split())
        while not name or name.endswith("\\") or name in written:
            name += "_"
        written[name] = None
    return list(written)


def _or_zero(rows: Array) -> Array:
    """With a last row for the index -1."""
    return np.pad(rows, ((0, 1), (0, 0)))


def _listed(start: bytes, rows: Array) -> tuple[bytes, Array]:
    firsts, numbers = distinct(rows)
    return text.printed(rows[firsts], start=start), numbers


def _elements(kind: bytes, corners: Ragged) -> bytes:
    """The corners of one element must all have the same form."""
    corners = corners[corners.sizes > 0] if len(corners) else corners
    if not len(corners):
        return b""
    there = np.logical_and.reduceat(corners.values >= 0, corners.starts)
    forms, keys = [b" %d", b" %d/%d", b" %d//%d", b" %d/%d/%d"], 4 * corners.sizes + there @ [0, 1, 2]
    templates = {key: kind + forms[key % 4] * (key // 4) + b"\n" for key in np.unique(keys).tolist()}
    template = b"".join(map(templates.__getitem__, keys.tolist()))
    return template % tuple((corners.values[there[corners.owners]] + 1).tolist())
