"""The clean surfaces that flow for a whole mesh, and the mesh on them."""

from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Indices, Mask, mask_of, sum_by
from ..mesh.geometry import Surface
from ..mesh.ordering import banded_order, renumbered
from ..mesh.pieces import joined, piece
from ..mesh.repair import Repaired
from ..mesh.repair.seams import same_places
from ..mesh.topology import Topology
from ..results import Notice
from .binding import Binding
from .embedding import COARSE_GAP, TOO_COARSE
from .grouping import nearest_bodies, touching
from .proxy import carrier
from .unfolding import folded, unfolded

VOXELS, FEWEST_VOXELS = 8_000, 1_500  # that span the area of the mesh, and of each body
FOLDED_SHARE = 0.005  # of the area, from which on folds can be seen
COLLAPSED, TRACE = 1e-12, 1e-4  # a cell with less than that share of its first area gets this share of its first size
FOLDS = Notice("Some faces fold over. Refine the mesh, or give it a Remesh modifier.", poor=True)


def has_bodies_apart(mesh: Surface) -> bool:
    return len(np.unique(nearest_bodies(mesh, _groups(mesh)))) > 1


def _groups(mesh: Surface) -> Indices:
    return touching(mesh, 0.4 * sqrt(mesh.measures.sum() / VOXELS))


class Guests(NamedTuple):
    """The vertices of a group that are not its carrier's own."""

    binding: Binding
    carrier: Indices  # of all carriers' vertices
    vertices: Indices  # of the mesh
    welded: Indices  # the binding's vertex for each


class Body:
    """`surface` flows, and `shown` gives the repaired mesh from it."""

    def __init__(self, repaired: Repaired, marked: Mask, resolution: float, *, inflating: bool) -> None:
        """The `marked` vertices will be held. When `inflating`, sheets keep their holes and each part stays put."""
        mesh, topology = repaired.surface, repaired.surface.topology
        count, area = topology.vertex_count, float(mesh.measures.sum())
        # A pleat counts too: it is the mark of a surface that runs into itself, which only a skin makes one ball of.
        given, fans = repaired.links
        stuck = mask_of(fans[np.isin(given, repaired.stuck) | (np.bincount(given)[given] > 1)], count)
        labels = _groups(mesh)
        bodies = labels if inflating else nearest_bodies(mesh, labels)
        self._spots = same_places(mesh.positions, np.arange(count))
        self._own, self._guests, surfaces = np.full(count, -1), list[Guests](), list[Surface]()
        self.skins = first = 0
        for label in np.unique(bodies):
            group, old = piece(mesh, (bodies == label)[topology.cell_parts])
            apart = (labels != label)[topology.parts[old]]
            voxel = sqrt(min(area / VOXELS, group.measures.sum() / FEWEST_VOXELS)) / resolution
            made = carrier(
                group, group.topology.over_parts(1.0 * apart) > 0, marked[old], stuck[old], voxel, outlines=inflating
            )
            place = first + np.arange(made.surface.topology.vertex_count)
            self._own[old[made.own]] = first + np.arange(len(made.own))
            self.skins += made.offset > 0
            riding = self._own[old] < 0
            if riding.any():
                cells = np.where(made.turned, group.topology.cells[::-1], group.topology.cells)
                _, firsts, welded = np.unique(self._spots[old[riding]], return_index=True, return_inverse=True)
                chosen = np.flatnonzero(riding)[firsts]
                cells = welded[(np.cumsum(riding) - 1)[cells[:, riding[cells[0]]]]]
                guests = Surface(Topology(cells, len(chosen)), group.positions[:, chosen])
                perched = apart[chosen] | (made.offset == 0)
                binding = Binding(guests, made.surface, made.offset, made.seen[chosen], perched)
                self._guests.append(Guests(binding, place, old[riding], welded))
            surfaces.append(made.surface)
            first += len(place)
        whole = joined(surfaces)
        self.surface, numbers = renumbered(whole, banded_order(whole.topology))
        self._guests = [guests._replace(carrier=numbers[guests.carrier]) for guests in self._guests]
        self._own = np.where(self._own < 0, -1, numbers[self._own])

        _, self._leaders, self._spots = np.unique(self._spots, return_index=True, return_inverse=True)
        self._welded = Surface(
            Topology(self._spots[topology.cells], len(self._leaders)), mesh.positions[:, self._leaders]
        )
        self._excused, self._folded_share = folded(self._welded), 0.0
        held = self._own >= 0
        held[held] = self.surface.topology.boundary[self._own[held]]
        self._held, self._mesh = mask_of(self._spots[held | marked], len(self._leaders)), mesh

    def carried(self, values: Floats) -> Floats:
        """Values of the mesh's vertices, at those that flow. Caps and skins take the nearest."""
        nearest = cKDTree(self._mesh.positions.T).query(self.surface.positions.T)[1]
        nearest[self._own[self._own >= 0]] = np.flatnonzero(self._own >= 0)
        return values[nearest]

    def gathered(self, vectors: Floats) -> Floats:
        """Vectors of the mesh's vertices, summed at the nearest of those that flow."""
        nearest = cKDTree(self.surface.positions.T).query(self._mesh.positions.T)[1]
        return sum_by(np.where(self._own < 0, nearest, self._own), vectors, self.surface.topology.vertex_count)

    def marks(self, marked: Mask) -> Mask:
        return mask_of(self._own[marked], self.surface.topology.vertex_count)

    def at_mesh(self, chosen: Mask) -> Mask:
        """The mesh's vertices that are among these of `surface`."""
        return chosen[self._own] & (self._own >= 0)

    def shown(self, positions: Floats, curvature: Floats, time: float) -> tuple[Floats, Floats]:
        """The mesh's positions and curvature, from those of `surface`."""
        shown, values = positions[:, self._own], curvature[self._own]
        for binding, place, vertices, welded in self._guests:
            shown[:, vertices] = binding.positions(positions[:, place], time)[:, welded]
            values[vertices] = binding.sample(curvature[place])[welded]
        if time == 0:
            return self._mesh.positions, values
        rough = shown[:, self._leaders]
        ironed, share = unfolded(self._loosened(rough), self._excused, self._held)
        self._folded_share = max(self._folded_share, share)
        return shown + (ironed - rough)[:, self._spots], values

    def _loosened(self, positions: Floats) -> Surface:
        """The cells of a cut neck gather in a point, where their normals would come from rounding."""
        start, topology = self._welded, self._welded.topology
        surface = Surface(topology, positions)
        collapsed = surface.measures < COLLAPSED * start.measures
        if not collapsed.any():
            return surface
        knots = mask_of(topology.cells[:, collapsed], topology.vertex_count)
        return surface.moved(TRACE * knots * (start.positions - positions))

    def notices(self, positions: Floats) -> list[Notice]:
        """On the frames that were shown, and on the last `positions`."""
        lost = sum(guests.binding.lost_area(positions[:, guests.carrier]) for guests in self._guests)
        coarse = bool(lost > COARSE_GAP * Surface(self.surface.topology, positions).measures.sum())
        return [TOO_COARSE] * coarse + [FOLDS] * (self._folded_share > FOLDED_SHARE)
