"""One closed surface around any heap of triangles, from voxels. It flows where the mesh itself cannot."""

from functools import cached_property

import numpy as np
from scipy import ndimage

from ..arrays import Floats, Indices, Mask, mask_of, norm, sum_by
from .geometry import Surface
from .isosurface import isosurface
from .pieces import piece
from .sampling import samples

# In voxels:
OFFSET = 1.2  # from the mesh to the surface. With less, that tears around sheets, and the solved mesh cannot follow it
CLOSING = 2.2  # gaps, tunnels and mouths of a smaller radius are sealed
BLUR = 0.7  # hides the grid
SEEN = 0.8  # how deep under the sealed surface the mesh still counts as on it
REACH = 5  # along each axis, to which distances are found. The blur feels none beyond
MOST_VOXELS, NODE_BITS = 3_000_000, 22  # and the bits of their numbers, which leave room for a squared distance


class Voxels:
    def __init__(self, surface: Surface, size: float, joints: Floats | None = None) -> None:
        """If there are `joints` (3, n), gaps are sealed only near these points."""
        lowest, extent = surface.positions.min(axis=1, keepdims=True), np.ptp(surface.positions, axis=1)
        margin = np.ceil(CLOSING) + 2
        while np.prod(extent / size + 2 * margin + 2) > MOST_VOXELS:
            size *= 1.1
        shape = tuple((extent / size + 2 * margin + 2).astype(int))
        self.size = size
        self._origin = lowest + 0.5 * (extent - size * (np.array(shape) - 1))[:, None]
        distances = _distances(self._in_grid(samples(surface, 0.6 * size)[0]), shape)
        closing = True if joints is None else _distances(self._in_grid(joints), shape) < REACH
        labels = ndimage.label(distances > np.where(closing, CLOSING, OFFSET))[0]
        # A ball about a free node reaches as far as the mesh is from that node.
        inside = labels != labels[0, 0, 0]
        squares, nearest = _nearest(~inside, inside)
        self._depths = -distances
        self._depths[inside] = np.sqrt(squares) - distances.take(nearest)

    def hidden(self, points: Floats) -> Mask:
        """Which points lie within the body, and not on it."""
        return self.depths(points) > SEEN * self.size

    def depths(self, points: Floats) -> Floats:
        return self.size * ndimage.map_coordinates(self._depths, self._in_grid(points), order=1, mode="nearest")

    @property
    def volume(self) -> float:
        """Of what lies deep within."""
        return float((self._depths > SEEN).sum() * self.size**3)

    @cached_property
    def surface(self) -> Surface:
        surface = isosurface(ndimage.gaussian_filter(self._depths, BLUR, mode="nearest") + OFFSET)
        topology = surface.topology
        surface = piece(surface, topology.cell_parts == surface.part_areas.argmax())[0]
        return Surface(surface.topology, self._origin + self.size * surface.positions)

    def _in_grid(self, points: Floats) -> Floats:
        return (points - self._origin) / self.size


def _distances(points: Floats, shape: tuple[int, ...]) -> Floats:
    """From each node to the points, by way of their mean in the nearest voxel that has some."""
    nodes = np.ravel_multi_index(tuple(np.rint(points).astype(np.intp)), shape)
    filled = mask_of(nodes, int(np.prod(shape)))
    ranks = np.empty(len(filled), np.int32)
    ranks[filled] = np.arange(count := np.count_nonzero(filled))
    means = (sum_by(ranks[nodes], points, count) / np.bincount(ranks[nodes])).astype(np.float32)
    squares, nearest = _nearest(filled.reshape(shape))
    near = squares < REACH**2
    places = np.array([np.broadcast_to(axis, shape)[near] for axis in np.indices(shape, np.float32, sparse=True)])
    distances = np.full(shape, REACH, np.float32)
    distances[near] = norm(means.take(ranks.take(nearest[near]), axis=1) - places)
    return distances


def _nearest(sources: Mask, wanted: Mask | slice = slice(None)) -> tuple[Indices, Indices]:
    """For the `wanted` nodes, the squared distance and the number of the nearest source.

    Where none is within reach, it is the node itself, far away. So short a search is five times as quick as scipy's.
    """
    keys = np.arange(sources.size, dtype=np.int32).reshape(sources.shape)
    keys += ~sources * np.int32((3 * REACH**2 + 1) << NODE_BITS)
    for _ in range(3):  # each axis comes first in turn, so that the slices are contiguous
        best = keys.copy()
        for step in range(1, REACH + 1):
            further = keys + np.int32(step**2 << NODE_BITS)
            np.minimum(best[step:], further[:-step], out=best[step:])
            np.minimum(best[:-step], further[step:], out=best[:-step])
        keys = np.ascontiguousarray(np.moveaxis(best, 0, -1))
    return keys[wanted] >> NODE_BITS, keys[wanted] & ((1 << NODE_BITS) - 1)
