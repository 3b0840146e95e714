"""A grid's cells and data as a mesh, and a mesh as a grid."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from ...model.arrays import Array, Ragged, counting
from ...model.edit import Edit
from ...model.mesh import Mesh, colour_bytes, properties, rgba
from ..base import Unreadable, Written, indices, segments, strip_triangles
from .arrays import TYPES, Decoder, encoded

LINE, POLYLINE, TRIANGLE, STRIP, POLYGON, PIXEL, QUAD = range(3, 10)


class Vtu:
    def __init__(self, data: bytes, path: Path) -> None:
        decoder = Decoder(data)
        pieces = decoder.root.findall("UnstructuredGrid/Piece")
        if not (pieces := [piece for piece in pieces if int(piece.attrib["NumberOfPoints"])]):
            raise Unreadable("it holds no unstructured grid")
        points, cells, kinds = list[Array](), [], []
        for piece in pieces:
            count, before = int(piece.attrib["NumberOfPoints"]), sum(map(len, points))
            points.append(decoder.array(piece.findall("Points/DataArray")[0], count).reshape(count, 3))
            arrays = {
                each.get("Name"): decoder.array(each).astype(np.int64) for each in piece.findall("Cells/DataArray")
            }
            sizes, corners = np.diff(arrays["offsets"], prepend=0), indices(arrays["connectivity"].ravel(), count)
            if (sizes < 0).any() or sizes.sum(dtype=float) != len(corners) or sizes.shape != arrays["types"].shape:
                raise Unreadable("the lists of its cells do not agree")
            cells.append(Ragged(corners + before, sizes))
            kinds.append(arrays["types"])
        self._cells, self._kinds, self._dtype = Ragged.joined(*cells), np.concatenate(kinds), points[0].dtype
        self._skipped: list[str] = []
        self._point_data = self._data(decoder, pieces, "PointData", [len(each) for each in points])
        self._cell_data = self._data(decoder, pieces, "CellData", [len(each) for each in cells])
        self._field_data = self._data(decoder, decoder.root.findall("UnstructuredGrid")[:1], "FieldData", [None])
        self._roles = {tag: each.attrib for tag in ("PointData", "CellData") for each in pieces[0].findall(tag)}
        self.mesh = self._mesh(np.vstack(points).astype(float))

    def _data(
        self, decoder: Decoder, pieces: list[Element], tag: str, counts: Sequence[int | None]
    ) -> dict[str, Array]:
        arrays: dict[str, list[Array]] = {}
        for piece, count in zip(pieces, counts, strict=True):
            for element in piece.findall(f"{tag}/*"):
                if element.get("type") in TYPES:
                    arrays.setdefault(element.get("Name") or "unnamed", []).append(decoder.array(element, count))
                else:
                    self._skipped.append(f"the array {element.get('Name')!r}, which is not of numbers")
        return {name: np.concatenate(parts) for name, parts in arrays.items() if len(parts) == len(pieces)}

    def _role(self, tag: str, role: str, widths: tuple[int, ...]) -> str:
        """The name of the array that plays it, if any does."""
        data, name = (
            self._point_data if tag == "PointData" else self._cell_data,
            self._roles.get(tag, {}).get(role, role),
        )
        fits = name in data and data[name].ndim == 2 and data[name].shape[1] in widths
        return name if fits and (data[name].dtype == np.uint8) == (role == "Scalars") else ""

    def _mesh(self, points: Array) -> Mesh:
        cells, kinds = self._cells, self._kinds
        if (kinds > QUAD).any():
            raise Unreadable("it has solid or curved cells", "Apply Extract Surface and Clean to Grid in ParaView")
        pixels = cells.starts[(kinds == PIXEL) & (cells.sizes == 4), None]
        cells.values[pixels + np.array([2, 3])] = cells.values[pixels + np.array([3, 2])]
        polygons = np.flatnonzero((kinds >= TRIANGLE) & (kinds != STRIP) & (cells.sizes > 2))
        strips, lines = np.flatnonzero(kinds == STRIP), np.flatnonzero((kinds == LINE) | (kinds == POLYLINE))
        triangles, owners = strip_triangles(cells[strips])
        faces, rows = Ragged.joined(cells[polygons], triangles), np.append(polygons, strips[owners])
        if not len(faces):
            faces, owners = segments(cells[lines])
            rows = lines[owners]
        self._rows, vertex = rows, dict(self._point_data)
        face = {name: values[rows] for name, values in self._cell_data.items()}
        uvs, normals, colours = (
            vertex.pop(self._role("PointData", role, widths), None)
            for role, widths in (("TCoords", (2,)), ("Normals", (3,)), ("Scalars", (3, 4)))
        )
        face.pop(self._role("CellData", "Normals", (3,)), None)
        face_colours = face.pop(self._role("CellData", "Scalars", (3, 4)), None)
        others = len(np.unique(rows)) < len(cells)
        return Mesh(
            points,
            faces,
            single=self._dtype == np.float32,
            uvs=None if uvs is None else uvs[faces.values].astype(float),
            normals=None if normals is None or (faces.sizes < 3).all() else normals[faces.values].astype(float),
            colours=None if colours is None else rgba(colours, 255),
            face_colours=None if face_colours is None else rgba(face_colours, 255),
            vertex_data=vertex,
            face_data=face,
            extras=(*["points and lines"] * others, *properties(self._field_data), *self._skipped),
        )

    def rewritten(self, edit: Edit, path: Path) -> Written:
        cells, rows = edit.among(self._cells, self._rows)
        own, colours = np.isin(rows, self._rows), self._role("PointData", "Scalars", (3, 4))
        point_data = {name: edit.vertices(values, smooth=name == colours) for name, values in self._point_data.items()}
        cell_data = {name: values[rows] for name, values in self._cell_data.items()}
        if name := self._role("PointData", "Normals", (3,)):
            point_data[name][:] = edit.vertex_normals(self._point_data[name])
        if (name := self._role("CellData", "Normals", (3,))) and not edit.before.is_curve:
            order = np.argsort(self._rows, kind="stable") if edit.keeps_faces else counting(len(edit.faces))
            cell_data[name][own] = edit.face_normals()[order]
        data = {"PointData": point_data, "CellData": cell_data, "FieldData": self._field_data}
        kinds = np.where(own & (self._kinds[rows] != POLYGON), _kinds(cells), self._kinds[rows])
        points = edit.points.astype(np.float32 if self.mesh.single else float)
        return Written(grid(points, cells, data, self._roles, kinds), self._skipped)


def write(edit: Edit, path: Path) -> Written:
    mesh = edit.after
    uvs, normals = mesh.at_vertices(mesh.uvs), mesh.at_vertices(mesh.normals)
    data = {"PointData": dict(mesh.vertex_data), "CellData": dict(mesh.face_data)}
    roles: dict[str, dict[str, str]] = {tag: {} for tag in data}
    for tag, role, name, values in (
        ("PointData", "TCoords", "TCoords", uvs),
        ("PointData", "Normals", "Normals", normals),
        ("PointData", "Scalars", "RGBA", None if mesh.colours is None else colour_bytes(mesh.colours)),
        ("CellData", "Scalars", "RGBA", None if mesh.face_colours is None else colour_bytes(mesh.face_colours)),
    ):
        if values is not None:
            data[tag][name], roles[tag][role] = values, name
    kept = ["polygons", "vertex colours", "face colours", *properties(mesh.vertex_data | mesh.face_data)]
    lost = mesh.besides(*kept, uvs is not None and "UVs", normals is not None and "normals")
    return Written(grid(mesh.points, mesh.faces, data, roles), lost)


def grid(
    points: Array,
    cells: Ragged,
    data: Mapping[str, dict[str, Array]],
    roles: Mapping[str, dict[str, str]] | None = None,
    kinds: Array | None = None,
) -> bytes:
    """`data` and `roles` are by the tags PointData, CellData and FieldData."""
    root = Element("VTKFile", type="UnstructuredGrid", version="0.1", byte_order="LittleEndian")
    root.set("compressor", "vtkZLibDataCompressor")
    whole = SubElement(root, "UnstructuredGrid")
    piece = Element("Piece", NumberOfPoints=str(len(points)), NumberOfCells=str(len(cells)))
    lists = {"connectivity": cells.values.astype(np.int64), "offsets": cells.starts + cells.sizes}
    lists["types"] = (_kinds(cells) if kinds is None else kinds).astype(np.uint8)
    for tag, arrays in {"Points": {"Points": points}, "Cells": lists, **data}.items():
        if arrays:
            parent = SubElement(whole if tag == "FieldData" else piece, tag, (roles or {}).get(tag, {}))
            parent.extend(encoded(name, values, counted=tag == "FieldData") for name, values in arrays.items())
    whole.append(piece)
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n"


def _kinds(cells: Ragged) -> Array:
    return np.select([cells.sizes == size for size in (2, 3, 4)], [LINE, TRIANGLE, QUAD], POLYGON)
