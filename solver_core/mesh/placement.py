"""Between a mesh as a modelling program holds it and the shape that it stands for."""

from copy import copy

import numpy as np

from ..arrays import Floats, Indices, unit
from ..errors import InputError
from .attributes import Transfer
from .geometry import Surface
from .topology import Topology

WARP = 1e-4  # of its size: how far a plane curve may leave its plane
TRIMMINGS = 20  # fits, each to the half of the points that the last one suited best; a few mostly do


class Placement:
    """Scale, mirror planes and, for a curve in space, its plane.

    `matrix` (3, 3) takes the mesh to the world. Only its stretch counts, so a turned or mirrored
    object flows as it would upright. `mirrors` are axes, each with the distance within which vertices
    lie on its mirror plane.
    """

    def __init__(self, points: Floats, cells: Indices, matrix: Floats, mirrors: list[tuple[int, float]]) -> None:
        _, stretches, axes = np.linalg.svd(matrix) if np.isfinite(matrix).all() else (None, np.zeros(3), np.eye(3))
        if not stretches[2] > 1e-9 * stretches[0]:
            raise InputError("The object is scaled to nothing along an axis. Give it a scale other than zero.")
        self._count, self._flips = len(points), []
        self._points, self._axes = points, axes.T * stretches @ axes
        for axis, distance in mirrors:
            on_plane = np.abs(points[:, axis]) <= distance
            if on_plane.any():
                flip = np.where(np.arange(3) == axis, -1.0, 1.0)
                points = np.where(on_plane[:, None] & (flip < 0), 0.0, points)
                points, cells = np.vstack([points, points * flip]), np.vstack([cells, cells[:, ::-1] + len(points)])
                self._flips.append(flip)
        self._inverse = np.linalg.inv(self._axes)
        if cells.shape[1] == 2 and len(cells) and np.isfinite(points).all():
            plane = self._plane(points @ self._axes, np.unique(cells))
            self._axes, self._inverse = self._axes @ plane.T, plane @ self._inverse
        self.vertices, self.cells = points @ self._axes, cells

    def repeated(self, values: Floats) -> Floats:
        """Values of the mesh's vertices, for their mirror images too."""
        return np.tile(values, 2 ** len(self._flips))

    def with_images(self, vertices: Indices) -> Indices:
        """Rows of the mesh's vertex numbers, and then those of their mirror images."""
        return np.concatenate([vertices + image * self._count for image in range(2 ** len(self._flips))])

    def own(self, vertices: Indices) -> Indices:
        return np.unique(vertices % self._count)

    def in_mesh(self, positions: Floats) -> Floats:
        """(K, 3): flowed positions in the mesh's coordinates, made exactly symmetric."""
        displacement = (positions - self.vertices) @ self._inverse
        for flip in reversed(self._flips):
            half, image = np.split(displacement, 2)
            displacement = 0.5 * (half + image * flip)
        return self._points + displacement

    def new_in_mesh(self, positions: Floats) -> Floats:
        """The same for any vertices, such as new ones and mirror images."""
        used = self.cells[0, 0] % self._count
        off_plane = self._points[used] - self.vertices[used] @ self._inverse if positions.shape[1] == 2 else 0
        return positions @ self._inverse + off_plane

    def refined(self, transfer: Transfer) -> "Placement":
        """That of the refined mesh, for `in_mesh`. There may be no mirrors."""
        assert not self._flips
        finer, blend = copy(self), transfer.vertex_blend
        finer._points, finer.vertices = blend.means(self._points), blend.means(self.vertices)
        return finer

    def _plane(self, points: Floats, used: Indices) -> Floats:
        """(2, 3): the axes of the curve's plane, seen from the side that a coordinate axis points to."""
        offsets = points[used] - points[used].mean(axis=0)
        spread = offsets.T @ offsets
        # A straight line lies in many planes, of which the small second term picks the most level.
        normal = np.linalg.eigh(spread + 1e-12 * np.trace(spread) * np.diag([2.0, 1, 0]))[1][:, 0]
        off_plane = np.abs(offsets @ normal) > WARP * np.abs(offsets).max()
        if off_plane.any():
            raise InputError(
                "A mesh with no faces flows as a curve, which must lie in one plane. Flatten it, or give it faces.",
                self.own(used[off_plane]),
            )
        nearest = int(np.abs(normal).argmax())
        normal *= np.sign(normal[nearest])
        first = np.cross(np.eye(3)[(nearest + 2) % 3], normal)
        first /= np.linalg.norm(first)
        return np.array([first, np.cross(normal, first)])


def facing(points: Floats, cells: Indices, direction: Floats) -> Floats:
    """(K,): from 0 where a surface is seen edge on from a direction, to 1 where it faces it."""
    return np.abs(vertex_normals(points, cells) @ unit(direction))


def vertex_normals(points: Floats, cells: Indices) -> Floats:
    """(K, 3), of unit length."""
    return unit(Surface(Topology(cells.T, len(points)), points.T.astype(float)).vertex_normals).T


def affine_map(before: Floats, after: Floats) -> tuple[Floats, bool] | None:
    """The matrix (4, 4) that took most of the points (K, 3) to their new places, and whether it took all.

    None if there is none, or if most have stayed. Points in one plane keep their normal.
    """
    before, after = before.astype(float), after.astype(float)
    rounding = 8 * np.finfo(np.float32).eps * (np.abs(before).max() + np.abs(after).max())
    kept = np.ones(len(before), bool)
    if np.median(np.abs(after - before).max(axis=1)) <= rounding:
        return None
    for _ in range(TRIMMINGS):
        old, new = before[kept].mean(axis=0), after[kept].mean(axis=0)
        linear, _, rank, _ = np.linalg.lstsq(before[kept] - old, after[kept] - new, WARP)
        misses = np.abs((before - old) @ linear + new - after).max(axis=1)
        if np.median(misses) <= rounding:
            break
        kept = misses <= np.median(misses)
    else:
        return None
    sources, stretches, images = np.linalg.svd(linear)
    stretches[rank:] = stretches[:rank].mean()
    if rank < 3 and np.linalg.det(sources @ images) < 0:
        images[2] *= -1
    linear = sources * stretches @ images
    return np.block([[linear.T, (new - old @ linear)[:, None]], [np.eye(4)[3]]]), bool(misses.max() <= 4 * rounding)
