"""A PLY file's elements as a mesh, and a mesh as elements."""

import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ...model.arrays import Array, Ragged, counting
from ...model.edit import Edit
from ...model.mesh import Material, Mesh, colour_bytes, labelled, properties
from .. import text
from ..base import Unreadable, Written, face_rows, indices, strip_triangles
from ..images import textures
from ..links import Companions, Links, contents
from .elements import CHANNELS, COLOURS, TYPES, Element, encoded, parsed

# The names that writers give to one thing.
POSITION, ENDS = ("x", "y", "z"), ("vertex1", "vertex2")
NORMALS = [("nx", "ny", "nz"), ("normal_x", "normal_y", "normal_z")]
UVS = [("s", "t"), ("u", "v"), ("texture_u", "texture_v"), ("texture_s", "texture_t")]
CORNERS = ("vertex_indices", "vertex_index")
TEXTURE = re.compile(rb"(?i)comment\s+TextureFile\s+(.+)")
# The elements of geometry-central, whose rows follow from the order of the faces.
CONNECTIVITY = re.compile(r"gc_internal_\w+|halfedge|corner|edge|boundaryloop")


class Ply:
    def __init__(self, data: bytes, path: Path) -> None:
        self._format, self._comments, self._elements = parsed(data)
        if "vertex" not in self._elements or not self._elements["vertex"].first([POSITION[:2]]):
            raise Unreadable("it has no vertices with x and y")
        self._textures = [text.decoded(name[1]) for name in map(TEXTURE.match, self._comments) if name]
        self._links = Links(path)
        self._images = {name: self._links.needed(name) for name in self._textures}
        self._find_cells()
        self.mesh = self._mesh()

    def _find_cells(self) -> None:
        """The element that holds the faces, and its property that does. A curve's edges have two."""
        elements = self._elements
        if "tristrips" in elements and not ("face" in elements and elements["face"].count):
            elements["face"] = _unstripped(elements.pop("tristrips"))
        face, edge = (elements.get(name, Element(0, {}, {})) for name in ("face", "edge"))
        corners = [name for name, types in face.types.items() if name.startswith(CORNERS) and len(types) == 2]
        if face.count:
            if not corners:
                raise Unreadable(f"its faces have no list {CORNERS[0]}")
            self._holder, self._corners, cells = "face", corners[0], face.columns[corners[0]]
        elif edge.first([ENDS]):
            self._holder, self._corners, cells = "edge", "", Ragged.of(edge.stacked(ENDS))
        else:
            raise Unreadable("it holds no faces", "Make a surface of its points first")
        self._cells = cells.holding(indices(cells.values, elements["vertex"].count))
        self._rows = face_rows(self._cells)

    def _mesh(self) -> Mesh:
        vertex, face = self._elements["vertex"], self._elements[self._holder].taken(self._rows)
        faces, normal, uv = self._cells[self._rows], vertex.first(NORMALS), vertex.first(UVS)
        points = vertex.stacked(vertex.first([POSITION, POSITION[:2]]))
        uvs, pairs = vertex.stacked(uv)[faces.values] if uv else None, face.columns.get("texcoord")
        if isinstance(pairs, Ragged) and (textured := pairs.sizes == 2 * faces.sizes).any():
            uvs = np.zeros((len(faces.values), 2))
            uvs[faces.places(textured)] = pairs[textured].values.reshape(-1, 2)
        numbers = face.stacked(("texnumber",))[:, 0] if face.first([("texnumber",)]) else np.zeros(len(faces))
        numbers = np.where((numbers >= 0) & (numbers < len(self._textures)), numbers, -1).astype(np.int64)
        labels = labelled("materials", self._textures, numbers)
        extras = [
            f"the element {name!r}"
            for name, element in self._elements.items()
            if element.count and element.types and name not in ("vertex", self._holder)
        ]
        lists = {
            name: rows for each in (vertex, face) for name, rows in each.columns.items() if isinstance(rows, Ragged)
        }
        extras += properties(
            {name: rows.values for name, rows in lists.items() if name not in (self._corners, "texcoord")}
        )
        return Mesh(
            np.pad(points, ((0, 0), (0, 3 - points.shape[1]))),
            faces,
            single=vertex.columns["x"].dtype == np.float32,
            uvs=uvs,
            normals=vertex.stacked(normal)[faces.values] if normal and (faces.sizes > 2).any() else None,
            colours=vertex.colours(),
            face_colours=face.colours(),
            vertex_data=vertex.others(*POSITION, *normal, *uv),
            face_data=face.others(*ENDS, *face.first(NORMALS), "texnumber"),
            labels=labels,
            materials=[
                Material(name, texture=str(image), image=partial(contents, image)) if image else Material(name)
                for name, image in self._images.items()
            ],
            extras=(*extras, *["points and edges"] * (len(faces) < len(self._cells))),
            missing=tuple(self._links.missing),
        )

    def rewritten(self, edit: Edit, path: Path) -> Written:
        elements = self._elements | {"vertex": self._vertices(edit), self._holder: self._faces(edit)}
        outdated = [
            name
            for name, element in elements.items()
            if not edit.keeps_faces and CONNECTIVITY.fullmatch(name) and not element.first([ENDS])
        ]
        elements, companions = {name: elements[name] for name in elements if name not in outdated}, Companions(path)
        content = encoded(self._format, [self._comment(line, companions) for line in self._comments], elements)
        return Written(content, [f"the element {name!r}" for name in outdated] + companions.lost, companions.files)

    def _comment(self, line: bytes, companions: Companions) -> bytes:
        """In another folder, one that names an image names a copy."""
        found = TEXTURE.match(line) if companions.folder != self._links.folder else None
        if found and (image := self._images[text.decoded(found[1])]) and (name := companions.copy(image, self._links)):
            return line[: found.start(1)] + os.fsencode(name)
        return line

    def _vertices(self, edit: Edit) -> Element:
        old = self._elements["vertex"]
        vertex = old.taken(edit.vertices.nearest)
        for name, column in old.columns.items():
            if not isinstance(column, Ragged):
                vertex.columns[name] = edit.vertices(column, smooth=name in old.first(COLOURS))
        vertex.put_all(POSITION, edit.points, "double")
        if names := old.first(NORMALS):
            vertex.put_all(names, edit.vertex_normals(old.stacked(names)).round(7), "float")
        return vertex

    def _faces(self, edit: Edit) -> Element:
        cells, rows = edit.among(self._cells, self._rows)
        face, real = self._elements[self._holder].taken(rows), face_rows(cells)
        for name, values in edit.added_to(self._rows, rows).items():
            _put_data(face, name, values)
        if not self._corners:
            face.put_all(ENDS, cells.padded(2), "int")
            return face
        face.put(self._corners, cells, "int", "int")
        if names := face.first(NORMALS) if not edit.before.is_curve else ():
            normals = face.stacked(names)
            normals[real] = edit.face_normals().round(7)
            face.put_all(names, normals, "float")
        old = self._elements["face"].columns.get("texcoord")
        if isinstance(old, Ragged) and edit.after.uvs is not None and not edit.keeps_faces:
            pairs = Ragged(edit.after.uvs.ravel(), 2 * edit.faces.sizes)
            face.put("texcoord", Ragged.joined(pairs, old[rows[len(real) :]]), "int", "float")
        return face


def write(edit: Edit, path: Path) -> Written:
    mesh = edit.after
    vertex, face = Element(len(mesh.points), {}, {}), Element(len(mesh.faces), {}, {})
    vertex.put_all(POSITION, mesh.points, "float" if mesh.single else "double")
    if mesh.is_curve:
        face.put_all(ENDS, mesh.cells, "int")
    else:
        face.put(CORNERS[0], mesh.faces, "uchar" if mesh.faces.sizes.max() < 128 else "int", "int")
    if (normals := mesh.at_vertices(mesh.normals)) is not None:
        vertex.put_all(NORMALS[0], normals, "float")
    if (uvs := mesh.at_vertices(mesh.uvs)) is not None:
        vertex.put_all(UVS[0], uvs, "float")
    elif mesh.uvs is not None:  # doubling the vertices along seams would change their numbers
        face.put("texcoord", Ragged(mesh.uvs.ravel(), 2 * mesh.faces.sizes), face.types[CORNERS[0]][0], "float")
    for element, colours, data in ((vertex, mesh.colours, mesh.vertex_data), (face, mesh.face_colours, mesh.face_data)):
        if colours is not None:
            element.put_all(CHANNELS, colour_bytes(colours), "uchar")
        for name, values in data.items():
            _put_data(element, name, values)
    (images, unmapped), companions = textures(mesh.materials, mapped=mesh.uvs is not None), Companions(path)
    names = [image and companions.texture(image) for image in images]
    files, materials = [name for name in dict.fromkeys(names) if name], mesh.label("materials").faces
    if files and (numbers := np.array([files.index(name) if name else -1 for name in [*names, None]])[materials]).any():
        face.put("texnumber", numbers, "int")
    comments = [f"comment TextureFile {name}".encode() for name in files]
    content = encoded("binary_little_endian", comments, {"vertex": vertex, "edge" if mesh.is_curve else "face": face})
    exact = {name: values for name, values in (mesh.vertex_data | mesh.face_data).items() if not _is_rounded(values)}
    kept = ["polygons", "UVs", "vertex colours", "face colours", *properties(exact)]
    return Written(content, mesh.besides(*kept, normals is not None and "normals") + unmapped, companions.files)


def _is_rounded(values: Array) -> bool:
    """In double precision."""
    return values.dtype.kind in "iu" and max(int(values.max(initial=0)), -int(values.min(initial=0))) > 2**53


def _put_data(element: Element, name: str, values: Array) -> None:
    """A vector becomes a property for each component. Readers know no integers of 64 bits."""
    kind = next(kind for kind, code in TYPES.items() if np.dtype(code) == values.dtype.newbyteorder("="))
    if kind.endswith("int64"):
        kind = "int" if np.abs(values).max(initial=0) < 2**31 else "double"
    for number, column in enumerate(np.atleast_2d(values.T)):
        word = "_".join(name.split()) + f"_{number}" * (values.ndim > 1)
        while word in element.types or not word:
            word += "_"
        element.put(word, column, kind)


def _unstripped(strips: Element) -> Element:
    """Triangles in the place of strips, which end with their row or at -1."""
    rows = strips.columns[CORNERS[0]]
    real = rows.values >= 0
    numbers = (np.cumsum(~real) + rows.owners)[real]
    triangles, owners = strip_triangles(Ragged(rows.values[real], np.bincount(numbers)))
    face = replace(strips, columns=strips.columns | {CORNERS[0]: counting(strips.count)})
    face = face.taken(rows.owners[real][np.searchsorted(numbers, owners)])
    face.types[CORNERS[0]], face.columns[CORNERS[0]] = ("uchar", "int"), triangles
    return face
