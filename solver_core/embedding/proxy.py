"""What flows for a mesh that bounds a body: its own triangles with caps, or else an offset surface."""

from math import sqrt
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Indices, Mask, mask_of, norm
from ..mesh.bvh import BVH
from ..mesh.geometry import Surface
from ..mesh.occupancy import Occupancy
from ..mesh.offset_surface import OFFSET, Voxels
from ..mesh.ordering import banded_order
from ..mesh.pieces import joined, piece
from ..mesh.repair import Repaired
from ..mesh.repair.seams import same_places
from ..mesh.topology import Topology
from . import caps
from .grouping import SMALL, nearest_bodies, touching
from .placement import Placement, projected

VOXELS, FEWEST_VOXELS = 8_000, 1_500  # that span the area of the mesh, and of each body
# A part flows on its own triangles, which is exact, unless one of these is exceeded:
HIDDEN_SHARE = 0.1  # of its area, that lies within the body
MOST_VERTICES = 40_000  # carrying more through each step costs more than an offset surface
RELIEF = 0.25  # how far an ornament stands out, in radii of the part
OPEN = 0.3  # the shadow of all rims together, over the area: such parts enclose no body
OCCUPIED = 64  # voxels along each side of a body, which tell its volume within a percent
LEAST_ENCLOSED = 0.1  # of an offset surface's volume, even if it only lies around sheets
HOLLOW = 0.5  # flat parts that enclose a layer of so many voxels are the walls of a body


def has_bodies_apart(mesh: Surface) -> bool:
    return len(np.unique(nearest_bodies(mesh, _groups(mesh)))) > 1


def _groups(mesh: Surface) -> Indices:
    return touching(mesh, 0.4 * sqrt(mesh.measures.sum() / VOXELS))


class Proxy:
    """The `surface` that flows for a repaired mesh, and the `mesh` that is embedded in it, with its `placement`.

    That mesh begins with the vertices that are `shared` with the surface, caps included. It has the repaired ones
    at `numbers`.
    """

    def __init__(self, repaired: Repaired, marked: Mask, resolution: float, *, inflating: bool) -> None:
        """The `marked` vertices will be held. When `inflating`, sheets keep their holes and each part stays put."""
        self._repaired = mesh = repaired.surface
        topology, count, area = mesh.topology, mesh.topology.vertex_count, float(mesh.measures.sum())
        # A pleat counts too: it marks a surface that runs into itself, which only an offset surface makes one ball of.
        given, fans = repaired.links
        stuck = mask_of(fans[np.isin(given, repaired.stuck) | (np.bincount(given)[given] > 1)], count)
        labels = _groups(mesh)
        bodies = labels if inflating else nearest_bodies(mesh, labels)
        self._own, self.numbers = np.full(count, -1), np.zeros(count, np.intp)
        surfaces, exact, meshes, placements = list[Surface](), list[Mask](), list[Surface](), list[Placement]()
        first_vertex = first_cell = first_other = 0
        for label in np.unique(bodies):
            group, old = piece(mesh, (bodies == label)[topology.cell_parts])
            apart = (labels != label)[topology.parts[old]]
            voxel = sqrt(min(area / VOXELS, group.measures.sum() / FEWEST_VOXELS)) / resolution
            made = _body(
                group, group.topology.over_parts(1.0 * apart) > 0, marked[old], stuck[old], voxel, outlines=inflating
            )
            self._own[old[made.own]] = first_vertex + np.arange(len(made.own))
            others = self._own[old] < 0
            if others.any():
                rest, chosen, welded = _welded(group, others, made.turned)
                ornaments = apart[chosen] | (made.offset == 0)
                placement = projected(rest, made.surface, made.offset, made.seen[chosen], ornaments)
                points = placement.points._replace(cells=first_cell + placement.points.cells)
                placements.append(placement._replace(points=points))
                meshes.append(rest)
                self.numbers[old[others]] = first_other + welded
                first_other += len(chosen)
            surfaces.append(made.surface)
            exact.append(np.full(made.surface.topology.vertex_count, made.offset == 0))
            first_vertex += made.surface.topology.vertex_count
            first_cell += made.surface.topology.cell_count
        whole = joined(surfaces)
        order = banded_order(whole.topology)
        numbers = np.argsort(order)  # the cells keep their numbers, which the placements name
        self.surface = Surface(Topology(numbers[whole.topology.cells], len(order)), whole.positions[:, order])
        self._own = np.where(self._own < 0, -1, numbers[self._own])

        is_shared = np.concatenate(exact)[order]
        base, self.shared = piece(self.surface, is_shared[self.surface.topology.cells[0]])
        self.numbers = np.where(self._own < 0, len(self.shared) + self.numbers, np.cumsum(is_shared)[self._own] - 1)
        self.mesh = joined([base, *meshes]) if meshes else self.surface
        first = Placement.at_vertices(self.surface, self.shared, base.topology.cell_count)
        self.placement = Placement.joined([first, *placements])

    def carried(self, values: Floats) -> Floats:
        """Values of the repaired vertices, at those that flow. Caps and offset surfaces take the nearest."""
        if np.ptp(values) == 0:
            return np.full(self.surface.topology.vertex_count, values[0])
        nearest = cKDTree(self._repaired.positions.T).query(self.surface.positions.T)[1]
        nearest[self._own[self._own >= 0]] = np.flatnonzero(self._own >= 0)
        return values[nearest]

    def gathered(self, vectors: Floats) -> Floats:
        """Vectors of the repaired vertices, shared among those that flow."""
        return self.placement.points.only(self.numbers).summed(self.surface.topology, vectors)

    @property
    def bodies(self) -> Indices:
        """For each repaired vertex, the part of `surface` that it lies on."""
        return self.surface.topology.cell_parts[self.placement.points.cells[self.numbers]]

    def enclosed_shares(self) -> Floats:
        """(parts,): how much of its volume is the mesh's own. An offset surface adds a layer, and seals pockets."""
        surface, mesh, shares = self.surface, self._repaired, np.ones(self.surface.topology.part_count)
        owners = self.bodies[mesh.topology.cells[0]]
        for part in np.setdiff1d(owners, surface.topology.parts[self.shared]):
            shares[part] = Occupancy(piece(mesh, owners == part)[0], OCCUPIED).volume / surface.part_volumes[part]
        return shares.clip(LEAST_ENCLOSED, 1)

    def marks(self, marked: Mask) -> Mask:
        return mask_of(self._own[marked & (self._own >= 0)], self.surface.topology.vertex_count)

    def at_mesh(self, chosen: Mask) -> Mask:
        """The repaired vertices that are among these of `surface`. Vectors (d, K) go the same way."""
        return chosen[..., self._own] * (self._own >= 0)


def _welded(group: Surface, others: Mask, turned: Mask) -> tuple[Surface, Indices, Indices]:
    """The mesh of the `others`, with one vertex in each place. Also its vertices' old numbers, and their new ones."""
    vertices, cells = np.flatnonzero(others), np.where(turned, group.topology.cells[::-1], group.topology.cells)
    places = same_places(group.positions[:, vertices], np.arange(len(vertices)))
    _, firsts, welded = np.unique(places, return_index=True, return_inverse=True)
    cells = welded[(np.cumsum(others) - 1)[cells[:, others[cells[0]]]]]
    return Surface(Topology(cells, len(firsts)), group.positions[:, vertices[firsts]]), vertices[firsts], welded


class _Body(NamedTuple):
    """What flows for one group of parts."""

    surface: Surface
    own: Indices  # the group's vertices that are its first ones
    offset: float  # from the group's other vertices
    seen: Mask  # of the group's vertices: those that are not hidden in the body
    turned: Mask  # of the group's cells: those that face into it


def _body(group: Surface, apart: Mask, marked: Mask, stuck: Mask, voxel: float, *, outlines: bool) -> _Body:
    """The parts `apart` touch none of the others. At `stuck` vertices the mesh is no manifold."""
    topology, areas = group.topology, group.part_areas
    cell_parts = topology.cell_parts
    found = [hole for hole in caps.holes(group, marked | stuck) if not apart[hole.part]]
    is_sheet = caps.sheets(group, found)
    large = ((areas >= SMALL * areas.max()) & ~apart) | (topology.over_parts(1.0 * marked) > 0)

    def on_own_triangles() -> _Body:
        closed = caps.capped(
            group, [hole for hole in caps.to_close(found, is_sheet, outlines=outlines) if large[hole.part]], voxel
        )
        kept = np.append(large[cell_parts], np.ones(closed.topology.cell_count - len(cell_parts), bool))
        surface, old = piece(closed, kept)
        return _Body(surface, old[old < len(marked)], 0.0, np.ones_like(marked), np.zeros(len(cell_parts), bool))

    oriented = (topology.regular_edges | topology.rim_edges).all()
    slit = any(hole.slit for hole in found if large[hole.part])
    plain = oriented and large.sum() == 1 and not (slit or stuck[large[topology.parts]].any())
    only_sheets = is_sheet[large].all()
    if marked.any() or (only_sheets and plain):
        return on_own_triangles()
    alone = plain and topology.part_count == 1 and len(marked) <= MOST_VERTICES
    if outlines and alone and not BVH.of(group).crossings().size:  # an offset surface would seal the gap of an e
        return on_own_triangles()
    # A slab with no bottom could only cover half of an offset surface. It flows as a sheet, and the rest stands on it.
    slab = (is_sheet & (group.part_shadows > caps.SHEET * areas))[areas.argmax()]  # and no deep shell, as a car's is
    if slab and norm(group.area_vectors.sum(axis=1)) > OPEN * areas.sum():
        large &= is_sheet & (group.flat_parts | (areas >= areas.max() / 2))
        return on_own_triangles()
    lids = [hole.triangles for hole in found if only_sheets or not is_sheet[hole.part]]
    triangles = np.hstack([topology.cells[:, ~apart[cell_parts]], *lids])
    voxels = Voxels(piece(Surface(Topology(triangles, len(marked)), group.positions))[0], voxel)
    if group.flat_parts[large].all() and voxels.volume < HOLLOW * voxels.size * areas[~apart].sum():
        return on_own_triangles()
    hidden = voxels.hidden(group.positions)
    if plain and _flows_as_it_is(group, large, apart, hidden, voxels):
        return on_own_triangles()
    return _Body(
        voxels.surface, np.zeros(0, np.intp), OFFSET * voxels.size, ~hidden, _turned(group, voxels)[cell_parts]
    )


def _flows_as_it_is(group: Surface, large: Mask, apart: Mask, hidden: Mask, voxels: Voxels) -> bool:
    topology = group.topology
    main, old = piece(group, large[topology.cell_parts])
    ornaments = group.positions[:, ~(large | apart)[topology.parts] & ~hidden]
    return bool(
        len(old) <= MOST_VERTICES
        and main.barycentric_areas[hidden[old]].sum() <= HIDDEN_SHARE * main.measures.sum()
        and (main.topology.handles == 0 or main.topology.handles <= voxels.surface.topology.handles)
        and cKDTree(main.positions.T).query(ornaments.T)[0].max(initial=0) <= RELIEF * main.part_radii[0]
    )


def _turned(group: Surface, voxels: Voxels) -> Mask:
    """(parts,): the open ones that have the body in front of them, for more of their area than they stand free."""
    topology, step = group.topology, voxels.size * group.vertex_normals
    front, back = (np.maximum(-voxels.depths(group.positions + side * step), 0) for side in (1, -1))  # clearances
    votes = back - front - np.minimum(front, back)
    return (topology.over_parts(votes * group.barycentric_areas) > 0) & ~topology.closed_parts
