"""Carries a modelling program's polygons, and the values on them, over to a refined mesh of triangles."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import cKDTree

from ..arrays import TINY, Floats, Indices, Mask, components, dot, mask_of, pair_keys
from ..results import Origins
from .geometry import Surface
from .topology import Topology

WARP = 2e-4  # of their edge: how far a triangle may leave the plane of another. Refinement flips far flatter ones
KINK = 1e-4  # of their range: how far corner values may miss an affine map, a third of a pixel on a large texture


class Polygons(NamedTuple):
    """A mesh of K points, E edges and F faces with L corners. With no faces, its edges are its cells."""

    points: Floats  # (K, 3)
    edges: Indices  # (E, 2)
    corners: Indices  # (L,): the vertex of each, face by face
    starts: Indices  # (F,): each face's first corner
    triangles: Indices  # (J, 3): the corners of the faces' triangles
    face_values: Floats  # (F, n): what may not spread from one face to another, such as its material
    kept_edges: Mask  # (E,): seams and the like
    corner_values: Floats  # (L, m): such as texture coordinates

    @property
    def sizes(self) -> Indices:
        return np.diff(self.starts, append=len(self.corners))

    @property
    def triangle_faces(self) -> Indices:
        return np.repeat(np.arange(len(self.starts)), self.sizes)[self.triangles[:, 0]]


class Blend(NamedTuple):
    """Each new element as a weighted mean of old ones: the arrays of a sparse matrix's rows."""

    weights: Floats
    sources: Indices
    starts: Indices

    def means(self, values: Floats) -> Floats:
        return csr_array(tuple(self), (len(self.starts) - 1, len(values))) @ values

    def nearest(self) -> Indices:
        """The old element that counts most, for values that have no mean."""
        rows = np.repeat(np.arange(len(self.starts) - 1), np.diff(self.starts))
        return self.sources[np.lexsort((-self.weights, rows))[self.starts[:-1]]]

    def mixed(self) -> Mask:
        """The new elements that are no plain copies."""
        return np.diff(self.starts) > 1

    def rows(self, chosen: Indices) -> "Blend":
        sizes = self.starts[chosen + 1] - self.starts[chosen]
        starts = np.append(0, np.cumsum(sizes))
        places = np.arange(starts[-1]) + np.repeat(self.starts[chosen] - starts[:-1], sizes)
        return Blend(self.weights[places], self.sources[places], starts)

    def renumbered(self, number: Callable[[Indices], Indices]) -> "Blend":
        """For the old elements in another order."""
        return self._replace(sources=number(self.sources))


class Transfer(NamedTuple):
    """The refined mesh, and where each of its elements comes from. The old vertices come first."""

    vertex_blend: Blend
    edges: Indices  # (E', 2)
    edge_origins: Indices  # (E',): the old edge that each lies on, or -1
    corners: Indices  # (L',)
    corner_edges: Indices  # (L',): the edge that starts at each corner
    corner_blend: Blend
    starts: Indices  # (F',)
    face_origins: Indices  # (F',)
    turned: Mask  # (F',): the backs of pillows

    def packed(self) -> list[Floats | tuple[Floats, ...]]:
        """As builtins and arrays, for another process."""
        return [tuple(field) if isinstance(field, Blend) else field for field in self]

    @classmethod
    def unpacked(cls, fields: list[Floats | tuple[Floats, ...]]) -> "Transfer":
        return cls._make(Blend(*field) if isinstance(field, tuple) else field for field in fields)

    def pillow_rims(self) -> Mask:
        """(E',): the edges at which a front meets its back."""
        turned = np.repeat(self.turned, np.diff(self.starts, append=len(self.corners)))
        front, back = (mask_of(self.corner_edges[side], len(self.edges)) for side in (~turned, turned))
        return front & back


def patches(mesh: Polygons) -> Indices:
    """(J,): labels of the plane regions that may be triangulated anew with no change to any value on them.

    Each is the index of its region's largest triangle, whose affine map gives the corner values of all.
    """
    count = len(mesh.points)
    surface = Surface(Topology(mesh.corners[mesh.triangles].T, count), mesh.points.T.astype(float))
    topology, faces, own = surface.topology, mesh.triangle_faces, np.arange(len(mesh.triangles))
    areas, pairs = surface.measures, topology.edge_sides % topology.cell_count
    small, large = np.where(areas[pairs[0]] <= areas[pairs[1]], pairs, pairs[::-1])
    kept = np.isin(_keys(topology.edges.T, count), _keys(mesh.edges[mesh.kept_edges], count))
    centres = surface.cell_centres
    heights = 3 * dot(surface.cell_normals[:, large], centres[:, small] - centres[:, large])
    joined = topology.regular_edges & ~kept & (np.abs(heights) <= WARP * surface.edge_lengths)
    joined[joined] = (mesh.face_values[faces[small[joined]]] == mesh.face_values[faces[large[joined]]]).all(axis=1)
    joined[joined] = _continues(mesh, large[joined], small[joined])
    regions, largest = components(small[joined], large[joined], len(own)), np.empty_like(own)
    order = np.argsort(areas, kind="stable")
    largest[regions[order]] = order
    labels = largest[regions]
    # A region can reach around the end of a seam, and small kinks can add up.
    alone = mask_of(small[kept & (small != large) & (labels[small] == labels[large])], len(own))
    alone[labels != own] |= ~_continues(mesh, labels[labels != own], own[labels != own])
    return np.where(alone, own, labels)


def transfer(mesh: Polygons, labels: Indices | None, cells: Indices, origins: Origins) -> Transfer:
    """For the refined `cells`, and the `labels` that `patches` gave. Faces that were not cut stay polygons."""
    weights = origins.weights.tocsr()
    vertex_blend = Blend(weights.data, weights.indices, weights.indptr)
    if labels is None:
        none = np.zeros(0, np.intp)
        blend = Blend(np.zeros(0), none, np.zeros(1, np.intp))
        return Transfer(vertex_blend, cells, origins.cells, none, none, blend, none, none, none > 0)
    old_vertices = np.where(np.diff(weights.indptr) == 1, weights.indices[weights.indptr[:-1]], -1)
    front, back = (_whole_faces(mesh, cells, origins, old_vertices, side) for side in (False, True))
    faces = mesh.triangle_faces[origins.cells]
    cut = ~np.where(origins.turned, back.faces[faces], front.faces[faces])
    references = labels[origins.cells[cut]]
    shares = _barycentric(mesh, references, (weights @ mesh.points.astype(float))[cells[cut]])

    corners = np.concatenate([front.vertices, back.vertices, cells[cut].ravel()])
    face_origins = np.concatenate([np.flatnonzero(front.faces), np.flatnonzero(back.faces), faces[cut]])
    whole, copied = front.faces.sum() + back.faces.sum(), len(front.corners) + len(back.corners)
    sizes = np.where(np.arange(len(face_origins)) < whole, mesh.sizes[face_origins], 3)
    starts = np.cumsum(sizes) - sizes
    corner_blend = Blend(
        np.append(np.ones(copied), shares),
        np.concatenate([front.corners, back.corners, np.repeat(mesh.triangles[references], 3, axis=0).ravel()]),
        np.append(np.arange(copied), copied + 3 * np.arange(3 * cut.sum() + 1)),
    )
    turned = np.append(np.arange(whole) >= front.faces.sum(), origins.turned[cut])
    edges, corner_edges = _edges(mesh, corners, starts, weights.shape[0])
    edge_origins = _edge_origins(mesh, edges, weights)
    return Transfer(
        vertex_blend, edges, edge_origins, corners, corner_edges, corner_blend, starts, face_origins, turned
    )


def nearest_points(points: Floats, places: Floats) -> Indices:
    """For each of the places (n, 3), the index of the nearest point."""
    return cKDTree(points).query(places)[1]


class _Whole(NamedTuple):
    faces: Mask  # (F,)
    corners: Indices  # the old ones, in the order of the new
    vertices: Indices  # the new ones at those


def _whole_faces(mesh: Polygons, cells: Indices, origins: Origins, old_vertices: Indices, turned: bool) -> _Whole:
    """The faces whose triangles are all still there, on the front or on the back."""
    side = origins.turned == turned
    cells, given = cells[side, :: -1 if turned else 1], origins.cells[side]
    faces, triangles, sizes = mesh.triangle_faces[given], mesh.triangles[given], mesh.sizes
    matches = mesh.corners[triangles][:, :, None] == old_vertices[cells][:, None, :]
    same = matches.any(axis=2).all(axis=1)
    whole = (np.bincount(faces[same], minlength=len(sizes)) == sizes - 2) & ~mask_of(faces[~same], len(sizes))
    vertices = np.empty_like(mesh.corners)
    vertices[triangles[same]] = np.take_along_axis(cells[same], matches[same].argmax(axis=2), axis=1)
    corners = np.flatnonzero(np.repeat(whole, sizes))
    if turned:  # from the same first corner, so that a quad keeps its diagonal
        first, size = np.repeat(mesh.starts, sizes)[corners], np.repeat(sizes, sizes)[corners]
        corners = first + (first - corners) % size
    return _Whole(whole, corners, vertices[corners])


def _keys(edges: Indices, count: int) -> Indices:
    return pair_keys(edges[:, 0], edges[:, 1], count)


def _sides(corners: Indices, starts: Indices, count: int) -> Indices:
    """(L,): a key for the edge that starts at each corner."""
    following = np.arange(1, len(corners) + 1)
    following[np.append(starts[1:], len(corners)) - 1] = starts
    return pair_keys(corners, corners[following], count)


def _edges(mesh: Polygons, corners: Indices, starts: Indices, count: int) -> tuple[Indices, Indices]:
    """Those of the new faces and the old loose ones, and the edge of each corner."""
    old = _keys(mesh.edges, count)
    loose = old[~np.isin(old, _sides(mesh.corners, mesh.starts, count))]
    keys, places = np.unique(np.append(_sides(corners, starts, count), loose), return_inverse=True)
    return np.column_stack(np.divmod(keys, count)), places[: len(corners)]


def _edge_origins(mesh: Polygons, edges: Indices, weights: csr_array) -> Indices:
    """An edge lies on an old one if its ends are means of just that one's two."""
    count, both = len(mesh.points), weights[edges[:, 0]] + weights[edges[:, 1]]
    keys = pair_keys(both.indices[both.indptr[:-1]], both.indices[both.indptr[1:] - 1], count)
    old = _keys(mesh.edges, count)
    order = np.argsort(old)
    found = order.take(np.searchsorted(old, keys, sorter=order), mode="clip")
    return np.where((np.diff(both.indptr) == 2) & (old[found] == keys), found, -1)


def _continues(mesh: Polygons, triangles: Indices, others: Indices) -> Mask:
    """Whether the affine map of each triangle's corner values also gives those of the other one."""
    values = mesh.corner_values
    if values.size == 0:
        return np.ones(len(others), bool)
    shares = _barycentric(mesh, triangles, mesh.points[mesh.corners[mesh.triangles[others]]])
    misses = shares @ values[mesh.triangles[triangles]] - values[mesh.triangles[others]]
    return (np.abs(misses) <= KINK * (np.ptp(values, axis=0) + 0.01 * np.abs(values).max(axis=0))).all(axis=(1, 2))


def _barycentric(mesh: Polygons, triangles: Indices, places: Floats) -> Floats:
    """(n, 3, 3): the shares of each triangle's corners in three `places` (n, 3, 3), which may lie beside it."""
    corners = mesh.points[mesh.corners[mesh.triangles[triangles]]].astype(float)
    sides = corners[:, 1:] - corners[:, :1]
    gram = sides @ sides.transpose(0, 2, 1)
    gram += (1e-14 * np.trace(gram, axis1=1, axis2=2) + TINY**0.25)[:, None, None] * np.eye(2)  # for one with no area
    shares = np.linalg.solve(gram, sides @ (places - corners[:, :1]).transpose(0, 2, 1)).transpose(0, 2, 1)
    return np.concatenate([1 - shares.sum(axis=2, keepdims=True), shares], axis=2)
