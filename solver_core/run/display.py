"""The way back: from the solver's vertices to the caller's, in their order and units."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import eye_array
from scipy.spatial import cKDTree

from ..arrays import Floats, Indices, Mask, largest_by, mask_of, sum_by
from ..embedding.fading import FadedVolumes
from ..embedding.proxy import Proxy
from ..energy.membrane import Membrane
from ..mesh.repair import Repaired
from ..mesh.repair.seams import SEAM_GAP
from ..results import Origins, Snapshot
from .input_mesh import InputMesh
from .pillows import Backs


class Display:
    """`vertices` and `cells` are the mesh that the frames are of."""

    def __init__(
        self, given: InputMesh, repaired: Repaired, proxy: Proxy | None, start: Membrane, *, pillows: bool
    ) -> None:
        self._given, self._repaired, self._proxy = given, repaired, proxy
        self._stand_ins, self._present = self._find_stand_ins()
        self._fade = self._shared_fade()
        self._volumes = self._faded_volumes()
        self._backs = self._find_backs(start) if pillows and start.surface.dimension == 3 else None
        self.cells = given.cells if self._backs is None else np.vstack([given.cells, self._backs.cells])
        self.vertices, self.phases = self.with_backs(given.vertices), given.phases
        if self.phases is not None and self._backs is not None:
            self.phases = np.append(self.phases, self.phases[self._backs.front_cells])

    def arrays(self, snapshot: Snapshot, shown: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """Positions (K, d) and curvature (K,), with this share of the motion. What has not moved stays exactly."""
        (time, positions, curvature), size = snapshot, self._given.size
        if self._proxy is not None:
            positions, curvature = positions.take(self._proxy.numbers, axis=1), curvature[self._proxy.numbers]
        if self._volumes and time > 0:
            positions = self._volumes.restored(positions)
        displacement = (positions - self._repaired.surface.positions).take(self._stand_ins, axis=1)
        displacement *= size * self._present * shown
        if self._fade is not None:
            displacement *= self._fade
        if self._backs is not None:
            displacement = np.hstack([displacement, self._backs.displacement(displacement, size)])
        return self.vertices + displacement.T, self.curvature(curvature)

    def snapshot(self, time: float, positions: Floats, curvature: Floats) -> Snapshot:
        """The inverse of `arrays`, where they show all of the motion and no proxy's."""
        given, own = self._repaired.links
        moved, values = self._repaired.surface.positions.copy(), np.zeros(self._repaired.surface.topology.vertex_count)
        moved[:, own] += (positions - self.vertices)[given].T / self._given.size
        values[own] = curvature[given] * self._given.size
        return Snapshot(time, moved, values)

    def curvature(self, values: Floats) -> Floats:
        return self.with_backs(values.take(self._stand_ins) * (self._present / self._given.size))

    def gathered(self, vectors: ArrayLike) -> Floats:
        """(d, K): vectors of the caller's vertices, summed at those that they move with."""
        count = self._repaired.surface.topology.vertex_count
        sums = sum_by(self._stand_ins, self._given.vectors(vectors) * self._present, count)
        return self._proxy.gathered(sums) if self._proxy else sums

    def scattered(self, forces: Floats) -> Floats:
        """(K, d): forces (d, K) at the solver's vertices, shared among the caller's that stand at each."""
        count = self._repaired.surface.topology.vertex_count
        sharers = sum_by(self._stand_ins, 1.0 * self._present, count).clip(1)
        return ((self._at_mesh(forces) / sharers).take(self._stand_ins, axis=1) * self._present).T

    def given_vertices(self, chosen: Mask) -> Indices:
        links = self._repaired.links
        return self._given.callers(links[0, self._at_mesh(chosen)[links[1]]])

    def origins(self) -> Origins | None:
        """None if the cells are the caller's."""
        given, backs = self._given, self._backs
        if given.weights is None and backs is None:
            return None
        weights = eye_array(len(given.vertices), format="csr") if given.weights is None else given.weights
        cells = given.origins if backs is None else np.append(given.origins, given.origins[backs.front_cells])
        turned = np.arange(len(cells)) >= len(given.cells)
        return Origins(weights[self.with_backs(np.arange(len(given.vertices)))], cells, turned)

    def seams(self) -> Indices | None:
        """(3, J): labels for the embedded corners at which given vertices are sewn that are not in just one place.

        A program that reads the frames joins exact copies at most, and so shades each side of such a seam by itself.
        """
        given, mesh = self._given, self._proxy.mesh if self._proxy else self._repaired.surface
        numbers = self._proxy.numbers[self._stand_ins] if self._proxy else self._stand_ins
        places = np.zeros_like(mesh.positions.T)
        places[numbers[self._present]] = given.vertices[self._present]
        split = mask_of(numbers[(given.vertices != places[numbers]).any(axis=1) & self._present], len(places))
        if mesh.dimension == 2 or not split.any():
            return None
        cells = given.cells[split[numbers[given.cells]].any(axis=1)]
        spots = 1 + np.unique(given.vertices[cells.ravel()], axis=0, return_inverse=True)[1].reshape(cells.shape)
        near = np.flatnonzero(split[mesh.topology.cells].any(axis=0))
        theirs, ours = numbers[cells], mesh.topology.cells.T[near]
        keys = np.sort(np.vstack([theirs, ours]), axis=1)
        _, firsts, kinds = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        twins = firsts[kinds.ravel()[len(theirs) :]]
        found = twins < len(theirs)  # repair may have flipped an edge, and a cap has no twin
        ours, twins, labels = ours[found], twins[found], np.zeros_like(mesh.topology.cells)
        same = ours[:, :, None] == theirs[twins, None]
        labels[:, near[found]] = ((same * spots[twins, None]).max(axis=2) * split[ours]).T
        return labels

    def _find_stand_ins(self) -> tuple[Indices, Mask]:
        """The repaired vertex that each given one moves with, and whether it has one."""
        given, links = self._given, self._repaired.links
        stand_ins, present = np.zeros(len(given.vertices), np.intp), mask_of(links[0], len(given.vertices))
        stand_ins[links[0]] = links[1]
        strays = mask_of(given.cells, len(present)) & ~present
        if self._proxy is None:
            strays &= ~(given.navier | given.clamped)
        if strays.any():  # the corners of cells that were left out must not stay behind
            gaps, stand_ins[strays] = cKDTree(self._repaired.surface.positions.T).query(given.positions[:, strays].T)
            present[strays] = (gaps <= SEAM_GAP) | (self._proxy is not None)
        return stand_ins[given.leaders], present[given.leaders]

    def _shared_fade(self) -> Floats | None:
        """Doubled vertices take the least of their weights, or the seam would open."""
        fade, present = self._given.fade, self._present
        if fade is None:
            return None
        least = -largest_by(self._stand_ins[present], -fade[present], self._repaired.surface.topology.vertex_count)
        return np.where(present, least[self._stand_ins], fade)

    def _faded_volumes(self) -> FadedVolumes | None:
        """For bodies that have weights, unless a mark holds a vertex that they would move."""
        given, fade, proxy = self._given, self._fade, self._proxy
        if proxy is None or fade is None or fade[given.navier | given.clamped].any():
            return None
        weights = np.zeros(len(proxy.numbers))
        weights[self._stand_ins[self._present]] = fade[self._present]
        return FadedVolumes(self._repaired.surface, weights, proxy.bodies, proxy.surface.topology.closed_parts)

    def _find_backs(self, start: Membrane) -> Backs | None:
        """Of the open parts that bear no mark."""
        given, topology = self._given, start.surface.topology
        marked = self._repaired.marked(given.navier | given.clamped)
        marked = self._proxy.marks(marked) if self._proxy else marked
        sheets = ~topology.closed_parts & (topology.over_parts(1.0 * marked) == 0)
        inner = self._at_mesh(sheets[topology.parts] & ~start.fixed)[self._stand_ins]
        inner &= mask_of(given.cells, len(inner)) & self._present
        normals = self._repaired.surface.angle_normals[:, self._stand_ins]
        return Backs(given.cells, inner, normals) if inner.any() else None

    def with_backs(self, values: Floats) -> Floats:
        return values if self._backs is None else np.concatenate([values, values[self._backs.fronts]])

    def _at_mesh(self, chosen: Mask) -> Mask:
        return self._proxy.at_mesh(chosen) if self._proxy else chosen
