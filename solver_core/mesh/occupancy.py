"""What a heap of triangles encloses: where its winding number is over a half, in the mean of six directions.

So parts that overlap count once, and holes hardly matter.
"""

import numpy as np
from scipy import ndimage

from ..arrays import Floats
from .geometry import Surface
from .sampling import samples

MARGIN, SPACING = 1.2, 0.3  # in voxels: around the mesh, and between its samples


class Occupancy:
    def __init__(self, surface: Surface, count: int) -> None:
        """On `count` voxels along each side of its box."""
        used, shape = surface.positions[:, surface.topology.cells.ravel()], (count,) * 3
        self._sizes = np.ptp(used, axis=1, keepdims=True) / (count - 2 * MARGIN)
        self._origin = used.min(axis=1, keepdims=True) - MARGIN * self._sizes
        surface = Surface(surface.topology, (surface.positions - self._origin) / self._sizes)
        spots, owners = samples(surface, SPACING)
        fluxes = (surface.area_vectors / np.bincount(owners, minlength=surface.topology.cell_count).clip(1))[:, owners]
        voxels, windings = np.ravel_multi_index(tuple(spots.astype(int)), shape), np.zeros(shape)
        for axis, (flux, shares) in enumerate(zip(fluxes, spots % 1, strict=True)):
            whole, within = (np.bincount(voxels, one, count**3).reshape(shape) for one in (flux, flux * shares))
            windings += (within - whole.cumsum(axis) + 0.5 * whole.sum(axis, keepdims=True)) / 3
        # Within the body the sampling's noise is rounded off. On its surface, a voxel counts by its share.
        shares = np.abs(windings).clip(0, 1)
        self._surface = np.bincount(voxels, minlength=count**3).reshape(shape) > 0
        self._shares = np.where(self._surface, shares, shares.round())

    @property
    def volume(self) -> float:
        return float(self._shares.sum() * self._sizes.prod())

    def fill(self) -> None:
        """Count all that cannot be seen from outside, whichever way the cells within it face."""
        self._shares[ndimage.binary_erosion(ndimage.binary_fill_holes(self._surface | (self._shares > 0)))] = 1

    @property
    def centre(self) -> Floats:
        return self._origin[:, 0] + self._sizes[:, 0] * (np.array(ndimage.center_of_mass(self._shares)) + 0.5)

    def at(self, points: Floats) -> Floats:
        """(n,): from 0 outside to 1 within."""
        return ndimage.map_coordinates(self._shares, (points - self._origin) / self._sizes - 0.5, order=1)
