"""One closed surface around any heap of triangles, from voxels. It flows where the mesh itself cannot."""

from functools import cached_property

import numpy as np
from scipy import ndimage

from ..arrays import Floats, Mask, norm, sum_by
from ..mesh.geometry import Surface
from ..mesh.isosurface import isosurface
from ..mesh.pieces import piece
from ..mesh.sampling import samples

# In voxels:
OFFSET = 1.2  # from the mesh to the surface. With less, that tears around sheets, and the solved mesh cannot follow it
CLOSING = 2.2  # gaps, tunnels and mouths of a smaller radius are sealed
BLUR = 0.7  # hides the grid
SEEN = 0.8  # how deep under the sealed surface the mesh still counts as on it
MOST_VOXELS = 3_000_000  # about a second


class Voxels:
    def __init__(self, surface: Surface, size: float) -> None:
        lowest, extent = surface.positions.min(axis=1, keepdims=True), np.ptp(surface.positions, axis=1)
        margin = np.ceil(CLOSING) + 2
        while np.prod(extent / size + 2 * margin) > MOST_VOXELS:
            size *= 1.1
        shape = tuple((extent / size + 2 * margin + 2).astype(int))
        self.size = size
        self._origin = lowest + 0.5 * (extent - size * (np.array(shape) - 1))[:, None]
        distances = _distances(self._in_grid(samples(surface, 0.6 * size)[0]), shape)
        labels = ndimage.label(distances > CLOSING)[0]
        outside = labels == labels[0, 0, 0]
        # A ball about a free node reaches as far as the mesh is from that node.
        depths, nearest = ndimage.distance_transform_edt(~outside, return_indices=True)
        self._depths = depths - distances[tuple(nearest)]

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
    size = int(np.prod(shape))
    nodes = np.ravel_multi_index(tuple(np.rint(points).astype(np.intp)), shape)
    counts = np.bincount(nodes, minlength=size)
    means = (sum_by(nodes, points, size) / counts.clip(1)).astype(np.float32)
    nearest = ndimage.distance_transform_edt((counts == 0).reshape(shape), return_distances=False, return_indices=True)
    return norm(means[:, np.ravel_multi_index(tuple(nearest), shape)] - np.indices(shape, np.float32))
