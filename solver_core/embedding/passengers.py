"""The caller's vertices, carried on the working mesh."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array

from ..arrays import Floats, Indices, Mask, limited, norm, unit
from ..energy.membrane import Membrane
from ..mesh.curved import control_points
from ..mesh.geometry import Surface
from ..mesh.mesh_map import Cut
from ..mesh.surface_points import SurfacePoints, cells_beside, walk
from ..mesh.topology import times
from .conformal import Springs
from .detail import Detail
from .mending import Mender

# With this many vertices for each of the working mesh's, cells lie within its triangles, which never fold.
TOO_FINE_TO_FOLD, ALWAYS_MENDED = 4, 20_000
MENDING_PERIOD = 2  # steps; mending after each costs a tenth of a run, and leaves no fewer folds
LONGEST_SLIDE = 2.0  # in edges of the working mesh; a longer one would leave a thin limb


class Passengers:
    _footing: SurfacePoints
    _matrix: csr_array

    def __init__(
        self, start: Membrane, own: Membrane, working: Surface, successors: Indices, time: float, *, conformal: bool
    ) -> None:
        """Board the vertices of `own`, which began as `start`, on the mesh that was made from it.

        If `conformal`, they slide so as to keep their angles. Else they only slide where they would fold.
        Those that `start` holds never slide.
        """
        self.surface = surface = own.surface
        self._held, self._rides = np.flatnonzero(own.fixed), 0
        self.detail = Detail()
        cells = cells_beside(working, successors, surface.positions, surface.vertex_normals)
        self.detail.add_in_bands(
            surface, self._board(working, surface.positions, cells), self.sample(working.spacing), time
        )
        self.fine = fine = len(successors) > max(ALWAYS_MENDED, TOO_FINE_TO_FOLD * working.topology.vertex_count)
        self._mender = None if conformal or fine or surface.dimension == 2 else Mender(start.surface, start.fixed)
        self._springs = Springs(start.surface, start.fixed) if conformal else None

    def change_mesh(self, old: Surface, new: Surface, successors: Indices, time: float) -> None:
        """Step over to a new working mesh. What the two differ by becomes detail, so that nothing jumps."""
        centres = old.cell_centres
        heirs = walk(
            new, centres, cells_beside(new, successors[old.topology.cells[0]], centres, old.cell_normals)
        ).cells
        offsets = self._board(new, times(self._matrix, control_points(old)), heirs[self._footing.cells])
        self.detail.add(offsets, self.sample(new.spacing), time)

    def cross(self, cut: Cut, time: float) -> None:
        """Step over to a mesh whose necks are cut. Those who stood on them gather at the centres of the caps."""
        (cells, weights), old, new, edges = self._footing, cut.old, cut.new, self.surface.topology.edges
        before = times(self._matrix, control_points(old))
        sides, stranded = cut.sides[old.topology.cells[weights.argmax(axis=0), cells]], cut.cells[cells] < 0
        torn = (sides[edges[0]] != sides[edges[1]]) & stranded[edges].any(axis=0)
        stranded[edges[:, torn]] = True
        fans = np.zeros(new.topology.vertex_count, np.intp)
        fans[new.topology.cells[2]] = np.arange(new.topology.cell_count)
        self._footing = SurfacePoints(
            np.where(stranded, fans[sides], cut.cells[cells]), np.where(stranded, [[0], [0], [1]], weights)
        )
        self._matrix = self._footing.matrix(new.topology)
        offsets = before - times(self._matrix, control_points(new))
        self.detail.add(offsets, np.maximum(self.sample(new.spacing), 0.5 * norm(offsets)), time)
        if self._springs is not None:
            self._springs.tear(torn, np.where(stranded, sides, -1))

    def ride(self, working: Surface, time: float, reach: float) -> None:
        """Follow a step of the working mesh, in which its vertices moved by up to `reach`."""
        controls = control_points(working)
        if self._springs is not None:
            self._slide(self._springs, working, controls, reach)
        feet = times(self._matrix, controls)
        positions = feet + self.detail.at(time)
        positions[:, self._held] = self.surface.positions[:, self._held]
        self.surface = Surface(self.surface.topology, positions)
        self._rides += 1
        if self._mender is not None and self._rides % MENDING_PERIOD == 0:
            self._mend(self._mender, working, controls, feet, reach)

    def ironed(self, positions: Floats) -> Floats:
        return positions if self._mender is None else self._mender.ironed(positions)

    def sample(self, values: Floats) -> Floats:
        """Numbers or vectors of the working mesh's vertices, at the passengers."""
        padding = np.zeros((*values.shape[:-1], self._matrix.shape[1] - values.shape[-1]))
        return times(self._matrix, np.concatenate([values, padding], axis=-1))

    def _mend(self, mender: Mender, working: Surface, controls: Floats, feet: Floats, reach: float) -> None:
        detail, (cells, weights) = self.surface.positions - feet, self._footing

        def slider(vertices: Indices, slides: Floats) -> tuple[Floats, Callable[[Mask], None]]:
            footing = walk(working, feet[:, vertices] + slides, cells[vertices])
            landed = footing.points(working.topology, controls)

            def settle(staying: Mask) -> None:
                at = vertices[staying]
                cells[at], weights[:, at], feet[:, at] = (
                    footing.cells[staying],
                    footing.weights[:, staying],
                    landed[:, staying],
                )

            return landed + detail[:, vertices], settle

        mended = mender.mended(self.surface, unit(self.sample(working.sphere_normals)), slider, 0.5 * reach)
        if mended is not self.surface:
            self.surface, self._matrix = mended, self._footing.matrix(working.topology)

    def _slide(self, springs: Springs, working: Surface, controls: Floats, reach: float) -> None:
        feet, normals = times(self._matrix, controls), unit(self.sample(working.sphere_normals))
        longest = np.minimum(reach, LONGEST_SLIDE * self.sample(working.spacing))
        self._footing = walk(working, feet + limited(springs.slides(feet, normals), longest), self._footing.cells)
        self._matrix = self._footing.matrix(working.topology)

    def _board(self, working: Surface, points: Floats, cells: Indices) -> Floats:
        """Find the points' footing, and give their offsets from it."""
        self._footing = walk(working, points, cells)
        self._matrix = self._footing.matrix(working.topology)
        return points - times(self._matrix, control_points(working))
