"""A dataset's cells and data as a mesh, and a mesh as a dataset."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...model.arrays import Array, Ragged, counting
from ...model.edit import Edit
from ...model.mesh import Mesh, colour_bytes, properties, rgba
from .. import text
from ..base import Unreadable, Written, segments, strip_triangles
from . import legacy, xml_file
from .dataset import CELL, FIELD, LINE, PIXEL, POINT, POLYGON, POLYLINE, QUAD, STRIP, TRIANGLE, Dataset, kinds_of

WIDTHS = {"TCoords": (2,), "Normals": (3,), "Scalars": (3, 4)}  # of UVs, normals and colours


class Vtk:
    def __init__(self, data: bytes, path: Path) -> None:
        is_xml = text.plain(data[:1000]).lstrip().startswith(b"<")
        self._dataset = xml_file.parsed(data) if is_xml else legacy.Reader(data).dataset
        self.mesh = self._mesh()

    def _role(self, tag: str, role: str) -> str:
        """The name of the array that plays it, if any does."""
        data, name = self._dataset.data[tag], self._dataset.roles[tag].get(role, role)
        fits = name in data and data[name].ndim == 2 and data[name].shape[1] in WIDTHS[role]
        return (
            name
            if fits and (data[name].dtype == np.uint8 if role == "Scalars" else data[name].dtype.kind == "f")
            else ""
        )

    def _mesh(self) -> Mesh:
        dataset = self._dataset
        cells, kinds = dataset.cells, dataset.kinds
        if (kinds > QUAD).any():
            raise Unreadable("it has solid or curved cells", "Apply Extract Surface in ParaView")
        pixels = cells.starts[(kinds == PIXEL) & (cells.sizes == 4), None]
        cells.values[pixels + np.array([2, 3])] = cells.values[pixels + np.array([3, 2])]
        polygons = np.flatnonzero((kinds >= TRIANGLE) & (kinds != STRIP) & (cells.sizes > 2))
        strips, lines = np.flatnonzero(kinds == STRIP), np.flatnonzero((kinds == LINE) | (kinds == POLYLINE))
        triangles, owners = strip_triangles(cells[strips])
        faces, rows = Ragged.joined(cells[polygons], triangles), np.append(polygons, strips[owners])
        if not len(faces):
            faces, owners = segments(cells[lines])
            rows = lines[owners]
        self._rows, vertex = rows, _numbers(dataset.data[POINT])
        face = {name: values[rows] for name, values in _numbers(dataset.data[CELL]).items()}
        uvs, normals, colours = (vertex.pop(self._role(POINT, role), None) for role in WIDTHS)
        face.pop(self._role(CELL, "Normals"), None)
        face_colours = face.pop(self._role(CELL, "Scalars"), None)
        texts = {
            name: each for tag in (POINT, CELL) for name, each in dataset.data[tag].items() if each.dtype == object
        }
        return Mesh(
            dataset.points.astype(float),
            faces,
            single=dataset.points.dtype == np.float32,
            uvs=None if uvs is None else uvs[faces.values].astype(float),
            normals=None if normals is None or (faces.sizes < 3).all() else normals[faces.values].astype(float),
            colours=None if colours is None else rgba(colours, 255),
            face_colours=None if face_colours is None else rgba(face_colours, 255),
            vertex_data=vertex,
            face_data=face,
            extras=(
                *["points and lines"] * (len(np.unique(rows)) < len(cells)),
                *properties(texts | dataset.data[FIELD]),
                *["the names of components"] * bool(dataset.components),
                *dataset.skipped,
                *self._title(),
            ),
        )

    def _title(self) -> list[str]:
        """In words, if it is one that matters: 3D Slicer says there which way the axes point."""
        title = text.decoded(self._dataset.title)
        return [f"the title {title!r}"] if "SPACE=" in title else []

    def rewritten(self, edit: Edit, path: Path) -> Written:
        old = self._dataset
        cells, rows = edit.among(old.cells, self._rows)
        own, colours = np.isin(rows, self._rows), self._role(POINT, "Scalars")
        point_data = {name: edit.vertices(values, smooth=name == colours) for name, values in old.data[POINT].items()}
        cell_data = {name: values[rows] for name, values in old.data[CELL].items()}
        cell_data = edit.added_to(self._rows, rows) | cell_data
        if name := self._role(POINT, "Normals"):
            point_data[name][:] = edit.vertex_normals(old.data[POINT][name])
        if (name := self._role(CELL, "Normals")) and not edit.before.is_curve:
            order = np.argsort(self._rows, kind="stable") if edit.keeps_faces else counting(len(edit.faces))
            cell_data[name][own] = edit.face_normals()[order]
        new = replace(
            old,
            points=edit.points.astype(np.float32 if self.mesh.single else float),
            cells=cells,
            kinds=np.where(own & (old.kinds[rows] != POLYGON), kinds_of(cells), old.kinds[rows]),
            data=old.data | {POINT: point_data, CELL: cell_data},
        )
        return Written(_file(new, path), old.skipped + self._title() * (path.suffix.lower() != ".vtk"))


def write(edit: Edit, path: Path) -> Written:
    mesh = edit.after
    uvs, normals = mesh.at_vertices(mesh.uvs), mesh.at_vertices(mesh.normals)
    dataset = Dataset(mesh.points, mesh.faces, kinds_of(mesh.faces))
    dataset.data |= {POINT: dict(mesh.vertex_data), CELL: dict(mesh.face_data)}
    for tag, role, name, values in (
        (POINT, "TCoords", "TCoords", uvs),
        (POINT, "Normals", "Normals", normals),
        (POINT, "Scalars", "RGBA", None if mesh.colours is None else colour_bytes(mesh.colours)),
        (CELL, "Scalars", "RGBA", None if mesh.face_colours is None else colour_bytes(mesh.face_colours)),
    ):
        if values is not None:
            dataset.roles[tag][role] = dataset.add(tag, name, values)
    kept = ["polygons", "vertex colours", "face colours", *properties(mesh.vertex_data | mesh.face_data)]
    lost = mesh.besides(*kept, uvs is not None and "UVs", normals is not None and "normals")
    return Written(_file(dataset, path), lost)


def grid(points: Array, cells: Array, at_points: dict[str, Array], phases: Array | None, source: str = "") -> bytes:
    """A VTU of the solver's own. The `source` says what made it."""
    dataset = Dataset(points, faces := Ragged.of(cells), kinds_of(faces))
    dataset.data[POINT] |= at_points
    dataset.data[CELL] |= {} if phases is None else {"phase": phases.astype(np.int32)}
    return xml_file.file(dataset, polygonal=False, source=source)


def _file(dataset: Dataset, path: Path) -> bytes:
    suffix = path.suffix.lower()
    return legacy.file(dataset) if suffix == ".vtk" else xml_file.file(dataset, polygonal=suffix == ".vtp")


def _numbers(data: dict[str, Array]) -> dict[str, Array]:
    """The arrays that other formats can take."""
    numbers = {name: values for name, values in data.items() if values.dtype != object}
    return {name: values.astype(np.uint8) if values.dtype == bool else values for name, values in numbers.items()}
