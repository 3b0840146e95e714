"""The caller's vertices, carried on the working mesh."""

import numpy as np

from ..arrays import TINY, Floats, Indices, Mask, dot, mask_of, norm, tangential_part, unit
from ..geometry import Surface
from ..membrane import Membrane
from ..topology import times
from .detail import Detail
from .footing import Footing, cells_beside, control_points, walk

# A cell is mended once it is below both this quality and this share of its first one. Folded ones count as negative.
POOR_QUALITY, POOR_SHARE = 0.3, 0.5
MENDING_SWEEPS = 6
MOST_MENDED = 60_000  # vertices; finer meshes follow the working mesh's own triangles, which never fold


class Passengers:
    def __init__(self, start: Membrane, own: Membrane, working: Surface, successors: Indices, time: float) -> None:
        """Board the vertices of `own`, which began as `start`, on the mesh that was made from it."""
        surface = own.surface
        self._topology, self._held = surface.topology, own.held
        self.positions = surface.positions
        self.detail = Detail()
        offsets = self._board(working, surface.positions, cells_beside(working, successors, surface.positions, surface.vertex_normals))
        self.detail.add_in_bands(surface, offsets, self.sample(working.spacing), time)
        self._mending = len(successors) <= MOST_MENDED and surface.dimension == 3
        if self._mending:
            first = np.minimum(start.surface.quality, self._health(surface, unit(self.sample(working.sphere_normals))))
            self._poor = np.where(first > 0, np.minimum(POOR_QUALITY, POOR_SHARE * first), -np.inf)

    @property
    def surface(self) -> Surface:
        return Surface(self._topology, self.positions)

    def change_mesh(self, old: Surface, new: Surface, successors: Indices, time: float) -> None:
        """Step over to a new working mesh. What the two differ by becomes detail, so that nothing jumps."""
        centres = old.at_corners(old.positions).mean(axis=1)
        heirs = walk(new, centres, cells_beside(new, successors[old.topology.cells[0]], centres, old.cell_normals)).cells
        offsets = self._board(new, times(self._matrix, control_points(old)), heirs[self._footing.cells])
        self.detail.add(offsets, self.sample(new.spacing), time)

    def ride(self, working: Surface, time: float, reach: float) -> None:
        """Follow a step of the working mesh. To mend their cells, vertices may slide by up to `reach`."""
        controls, detail = control_points(working), self.detail.at(time)
        fixed = self.positions
        for sweep in range(MENDING_SWEEPS + 1):
            self.positions = np.where(self._held, fixed, times(self._matrix, controls) + detail)
            if not (self._mending and sweep < MENDING_SWEEPS and self._mend(working, detail, reach / MENDING_SWEEPS)):
                break

    def sample(self, values: Floats) -> Floats:
        """Numbers or vectors of the working mesh's vertices, at the passengers."""
        padding = np.zeros((*values.shape[:-1], self._matrix.shape[1] - values.shape[-1]))
        return times(self._matrix, np.concatenate([values, padding], axis=-1))

    def _board(self, working: Surface, points: Floats, cells: Indices) -> Floats:
        self._stand(working, walk(working, points, cells))
        return points - times(self._matrix, control_points(working))

    def _stand(self, working: Surface, footing: Footing) -> None:
        self._footing, self._matrix = footing, footing.matrix(working.topology)

    def _health(self, surface: Surface, normals: Floats) -> Floats:
        return surface.quality * np.minimum(surface.facing(normals), 3 * surface.facing(surface.vertex_normals))

    def _mend(self, working: Surface, detail: Floats | float, reach: float) -> bool:
        """Slide the corners of poor cells towards the middle of their neighbours."""
        surface, topology, normals = self.surface, self._topology, unit(self.sample(working.sphere_normals))
        poor = self._health(surface, normals) < self._poor
        moving = np.flatnonzero(mask_of(topology.cells[:, poor], topology.vertex_count) & ~self._held)
        if len(moving) == 0:
            return False
        slide = 0.6 * tangential_part(topology.neighbour_mean(self.positions) - self.positions, normals)[:, moving]
        slide *= np.minimum(1, reach / (norm(slide) + TINY))
        cells, weights = self._footing
        cells[moving], weights[:, moving] = walk(working, (self.positions - detail)[:, moving] + slide, cells[moving])
        self._stand(working, self._footing)
        return True
