"""From a mesh to the solver's arrays, and from the solver's results to an edit of the mesh."""

from functools import cached_property

import numpy as np

from solver_core import Flow, Problem
from solver_core.frontend import Blend, Extension, Filling, Origins, Placement, Polygons, patches, transfer

from .arrays import Array, Ragged, counting, distinct
from .edit import Edit, Sources
from .mesh import Mesh


def bare_mesh(vertices: Array, cells: Array) -> Mesh:
    return Mesh(in_space(np.asarray(vertices, float)), Ragged.of(np.asarray(cells, np.int64)))


def in_space(vertices: Array) -> Array:
    return vertices if vertices.shape[-1] == 3 else np.insert(vertices, 2, 0, axis=-1)


class Subject:
    """A mesh, as the solver sees it."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, cells = mesh, mesh.cells
        tilted = mesh.is_curve and mesh.points[:, 2].any()
        self._plane = Placement(mesh.points, cells, np.eye(3), []) if tilted else None
        self.problem = Problem(self._plane.vertices if self._plane else mesh.points[:, : cells.shape[1]], cells)

    @cached_property
    def patches(self) -> Array | None:
        """What refinement must not mix. None leaves it free to join the triangles of a soup."""
        mesh = self.mesh
        bare = not mesh.besides("polygons", "object names") and not np.ptp(self._polygons.face_values, axis=0).any()
        return None if mesh.is_curve or bare else patches(self._polygons)

    @cached_property
    def space(self) -> tuple[Array, Array]:
        """The solver's origin (3,) and axes (d, 3), in the file's coordinates."""
        dimension = self.problem.vertices.shape[1]
        corners = np.eye(dimension + 1, dimension)
        corners = self._plane.new_in_mesh(corners) if self._plane else in_space(corners)
        return corners[-1], corners[:-1] - corners[-1]

    def moved(self, *frames: Array) -> Edit:
        return Edit.moving(self.mesh, self._placed(np.array(frames), Sources(counting(len(self.mesh.points)))))

    def flowed(self, flow: Flow, origins: Origins | None) -> Edit:
        mesh = self.mesh
        if origins is None or flow.cells is None:
            return Edit.moving(mesh, self._placed(flow.positions, Sources(counting(len(mesh.points)))))
        if mesh.is_curve:
            weights = origins.weights.tocsr()
            vertices = Sources.of(Blend(weights.data, weights.indices, weights.indptr))
            corners, faces = Sources(mesh.cell_corners[origins.cells].ravel()), Ragged.of(flow.cells)
            return Edit(mesh, self._placed(flow.positions, vertices), faces, vertices, corners, origins.cells)
        labels = counting(len(mesh.cell_corners)) if self.patches is None else self.patches
        finer = transfer(self._polygons, labels, flow.cells, origins)
        faces = Ragged(finer.corners, np.diff(finer.starts, append=len(finer.corners)))
        vertices, corners = Sources.of(finer.vertex_blend), Sources.of(finer.corner_blend)
        return Edit(mesh, flow.positions, faces, vertices, corners, finer.face_origins)

    def filled(self, filling: Filling) -> Edit:
        """The new vertices and faces continue the values around their hole."""
        mesh, given = self.mesh, self.mesh.cell_corners
        points, added, owners = filling.vertices, filling.cells[len(given) :], mesh.cell_faces
        if len(added) == 0:
            return Edit.moving(mesh, points[None])
        labels = (labels.faces for labels in mesh.labels.values())
        blend, origins = filling.continued(
            _columns(len(mesh.faces.values), mesh.uvs)[given], _columns(len(mesh.faces), mesh.sections, *labels)[owners]
        )
        corners, vertices = blend.renumbered(given.take), Sources.of(filling.vertex_blend)
        if mesh.at_vertices(mesh.uvs) is not None and len(distinct(mesh.points)[0]) < len(mesh.points):
            points, added, vertices = self._with_seams(points, added, corners)
        return Edit(
            mesh,
            points[None],
            Ragged.joined(mesh.faces, Ragged.of(added)),
            vertices,
            Sources.of(corners.after_copies(len(mesh.faces.values))),
            np.append(counting(len(mesh.faces)), owners[origins]),
        )

    def _with_seams(self, points: Array, added: Array, corners: Extension) -> tuple[Array, Array, Sources]:
        """For a mesh whose seams are doubled vertices: where one runs through a cap, the cap's are doubled too."""
        mesh, count = self.mesh, len(self.mesh.points)
        assert mesh.uvs is not None
        sources = corners.renumbered(mesh.faces.values.take)
        firsts, sets = distinct(added.ravel(), corners.means(mesh.uvs))
        places, numbers = points[added.ravel()[firsts]], sources.nearest()[firsts]
        new = (places != mesh.points[numbers]).any(axis=1)
        numbers[new] = count + counting(new.sum())
        vertices = Sources.of(sources.rows(firsts[new]).after_copies(count))
        return np.vstack([mesh.points, places[new]]), numbers[sets].reshape(-1, 3), vertices

    def _placed(self, frames: Array, vertices: Sources) -> Array:
        if self._plane is None:
            return in_space(frames)
        return vertices(self.mesh.points) + self._plane.new_in_mesh(frames - vertices(self.problem.vertices))

    @cached_property
    def _polygons(self) -> Polygons:
        mesh, faces = self.mesh, self.mesh.faces
        following = counting(len(faces.values)) + 1
        following[faces.starts + faces.sizes - 1] = faces.starts
        labels = [labels.faces for labels in mesh.labels.values()]
        return Polygons(
            points=mesh.points,
            edges=np.column_stack([faces.values, faces.values[following]]),
            corners=faces.values,
            starts=faces.starts,
            triangles=mesh.cell_corners,
            face_values=_columns(len(faces), mesh.sections, mesh.face_colours, *labels, *mesh.face_data.values()),
            kept_edges=np.zeros(len(following), bool),
            corner_values=_columns(len(following), mesh.uvs, mesh.normals),
        )


def _columns(count: int, *arrays: Array | None) -> Array:
    return np.column_stack([np.zeros(count), *(array for array in arrays if array is not None)])
