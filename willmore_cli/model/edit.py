"""What a command did to a mesh, in terms that every format can apply to all that it holds."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver_core.frontend import Blend, Extension

from .arrays import Array, Ragged, counting, distinct, summed, unit
from .mesh import Labels, Mesh
from .triangles import area_vectors, fans

NORMAL_DECIMALS = 3  # to which given normals must agree for their corners to count as smooth


class Sources(NamedTuple):
    """For each new vertex or corner, the old ones that it takes its values from."""

    nearest: Array
    blend: Blend | Extension | None = None  # None if each is a copy

    @classmethod
    def of(cls, blend: Blend | Extension) -> "Sources":
        return cls(blend.nearest(), blend)

    def rows(self, chosen: Array) -> "Sources":
        if self.blend is None:
            return Sources(self.nearest[chosen])
        return Sources(self.nearest[chosen], self.blend.rows(chosen))

    def within(self, start: int, count: int, spare: Array) -> "Sources":
        """For values of only some old ones in a row. A new one that has none among them takes its `spare`."""
        inside = (self.nearest >= start) & (self.nearest < start + count)
        blend = self.blend and self.blend.renumbered(lambda sources: (sources - start).clip(0, count - 1))
        return Sources(np.where(inside, self.nearest, spare) - start, blend)

    def __call__(self, values: Array, *, smooth: bool = False) -> Array:
        """Whole numbers are taken for labels, which have no mean, unless they are `smooth`."""
        whole = values.dtype.kind != "f"
        if self.blend is None or (whole and not smooth):
            return values[self.nearest]
        means = self.blend.means(values.astype(float))
        if whole and values.dtype.kind != "b":  # a blend may extrapolate
            means = means.clip(np.iinfo(values.dtype).min, np.iinfo(values.dtype).max)
        return (np.rint(means) if whole else means).astype(values.dtype)


@dataclass(frozen=True, eq=False)
class Edit:
    before: Mesh
    frames: Array  # (n, K', 3): the flow, which ends in the result. New vertices follow the given ones.
    faces: Ragged
    vertices: Sources
    corners: Sources
    origins: Array  # (F',): the old face that each lies in, or beside
    face_data: dict[str, Array] = field(default_factory=dict)  # (F',) of whole numbers: properties that it adds

    @classmethod
    def moving(cls, mesh: Mesh, frames: Array) -> "Edit":
        vertices, corners = (Sources(counting(len(rows))) for rows in (mesh.points, mesh.faces.values))
        return cls(mesh, frames, mesh.faces, vertices, corners, counting(len(mesh.faces)))

    @property
    def points(self) -> Array:
        return self.frames[-1]

    @property
    def keeps_faces(self) -> bool:
        return self.faces is self.before.faces

    def triangulated(self) -> "Edit":
        """The triangles are those that flowed."""
        if self.faces.sizes.max() <= 3:
            return self
        corners = Mesh(self.vertices(self.before.points), self.faces).cell_corners
        sources = self.corners.rows(corners.ravel())
        origins = self.origins[self.faces.owners[corners[:, 0]]]
        return replace(self, faces=Ragged.of(self.faces.values[corners]), corners=sources, origins=origins)

    def among(self, cells: Ragged, face_rows: Array) -> tuple[Ragged, Array]:
        """For a file's `cells`, of which the faces came from `face_rows`: the new ones, and the old row of each."""
        others = np.flatnonzero(np.bincount(face_rows, minlength=len(cells)) == 0)
        rows = np.append(face_rows[self.origins], others)
        order = np.argsort(rows, kind="stable") if self.keeps_faces else counting(len(rows))
        return Ragged.joined(self.faces, cells[others])[order], rows[order]

    def added_to(self, face_rows: Array, rows: Array) -> dict[str, Array]:
        """The `face_data` for the `rows` that `among` gave. Cells that are no faces get -1."""
        added = {}
        for name, values in self.face_data.items():
            by_row = np.full(rows.max() + 1, -1, np.int32)
            by_row[face_rows[self.origins]] = values
            added[name] = by_row[rows]
        return added

    @cached_property
    def after(self) -> Mesh:
        mesh, origins = self.before, self.origins
        return replace(
            mesh,
            points=self.points,
            faces=self.faces,
            uvs=None if mesh.uvs is None else self.corners(mesh.uvs),
            normals=None if mesh.normals is None else self.normals(self.points),
            colours=None if mesh.colours is None else self.vertices(mesh.colours),
            face_colours=None if mesh.face_colours is None else mesh.face_colours[origins],
            vertex_data={name: self.vertices(values) for name, values in mesh.vertex_data.items()},
            face_data={name: values[origins] for name, values in mesh.face_data.items()} | self.face_data,
            labels={name: Labels(names, faces[origins]) for name, (names, faces) in mesh.labels.items()},
            sections=None if mesh.sections is None else mesh.sections[origins],
        )

    def normals(self, points: Array) -> Array:
        """(L', 3), for any frame. Corners that shared their place and their normal share the new one."""
        given, sets = self._shading
        return unit(summed(sets, self._areas(points)[self.faces.owners], len(given)), given)[sets]

    def face_normals(self) -> Array:
        return unit(self._areas(self.points))

    def vertex_normals(self, given: Array) -> Array:
        """(K', 3), for a file that has one for each vertex. Those of no face stay."""
        normals = self.vertices(given).astype(float)
        if self.after.normals is not None:
            normals[self.faces.values] = self.after.normals
        return normals

    def _areas(self, points: Array) -> Array:
        triangles, owners = self._fans
        return summed(owners, area_vectors(points, triangles), len(self.faces))

    @cached_property
    def _fans(self) -> tuple[Array, Array]:
        corners = fans(self.faces)
        return self.faces.values[corners], self.faces.owners[corners[:, 0]]

    @cached_property
    def _shading(self) -> tuple[Array, Array]:
        """The given normal of each set of smooth corners, and the set of each corner."""
        assert self.before.normals is not None
        given, places = unit(self.corners(self.before.normals)), distinct(self.points)[1]
        firsts, sets = distinct(places[self.faces.values], given.round(NORMAL_DECIMALS))
        return given[firsts], sets
