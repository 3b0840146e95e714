"""What flows in the place of one group of parts: its own triangles with caps, or else a skin."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Indices, Mask
from ..mesh.geometry import Surface
from ..mesh.pieces import piece
from ..mesh.topology import Topology
from . import caps
from .grouping import SMALL
from .offset_surface import OFFSET, Voxels

# A part flows on its own triangles, which is exact, unless one of these is exceeded:
HIDDEN_SHARE = 0.1  # of its area, that lies within the body
MOST_VERTICES = 40_000  # carrying more through each step costs more than a skin
RELIEF = 0.25  # how far an ornament stands out, in radii of the part
HOLLOW = 0.5  # flat parts that enclose a layer of so many voxels are the walls of a body


class Carrier(NamedTuple):
    surface: Surface
    own: Indices  # the group's vertices that are its first ones
    offset: float  # from the group's other vertices
    seen: Mask  # of the group's vertices: those that are not hidden in the body
    turned: Mask  # of the group's cells: those that face into it


def carrier(group: Surface, apart: Mask, marked: Mask, stuck: Mask, voxel: float, *, outlines: bool) -> Carrier:
    """The parts `apart` touch none of the others. At `stuck` vertices the mesh is no manifold."""
    topology, areas = group.topology, group.part_areas
    cell_parts = topology.cell_parts
    found = [hole for hole in caps.holes(group, marked | stuck) if not apart[hole.part]]
    is_sheet = caps.sheets(group, found)
    large = ((areas >= SMALL * areas.max()) & ~apart) | (topology.over_parts(1.0 * marked) > 0)

    def on_own_triangles() -> Carrier:
        closed = caps.capped(
            group, [hole for hole in caps.to_close(found, is_sheet, outlines=outlines) if large[hole.part]], voxel
        )
        kept = np.append(large[cell_parts], np.ones(closed.topology.cell_count - len(cell_parts), bool))
        surface, old = piece(closed, kept)
        return Carrier(surface, old[old < len(marked)], 0.0, np.ones_like(marked), np.zeros(len(cell_parts), bool))

    oriented = (topology.regular_edges | topology.rim_edges).all()
    slit = any(hole.slit for hole in found if large[hole.part])
    plain = oriented and large.sum() == 1 and not (slit or stuck[large[topology.parts]].any())
    only_sheets = is_sheet[large].all()
    if marked.any() or (only_sheets and plain):
        return on_own_triangles()
    lids = [hole.triangles for hole in found if only_sheets or not is_sheet[hole.part]]
    triangles = np.hstack([topology.cells[:, ~apart[cell_parts]], *lids])
    voxels = Voxels(piece(Surface(Topology(triangles, len(marked)), group.positions))[0], voxel)
    if group.flat_parts[large].all() and voxels.volume < HOLLOW * voxels.size * areas[~apart].sum():
        return on_own_triangles()
    hidden = voxels.hidden(group.positions)
    if plain and _flows_as_it_is(group, large, apart, hidden, voxels):
        return on_own_triangles()
    return Carrier(
        voxels.skin(), np.zeros(0, np.intp), OFFSET * voxels.size, ~hidden, _turned(group, voxels)[cell_parts]
    )


def _flows_as_it_is(group: Surface, large: Mask, apart: Mask, hidden: Mask, voxels: Voxels) -> bool:
    topology = group.topology
    main, old = piece(group, large[topology.cell_parts])
    ornaments = group.positions[:, ~(large | apart)[topology.parts] & ~hidden]
    return bool(
        len(old) <= MOST_VERTICES
        and main.barycentric_areas[hidden[old]].sum() <= HIDDEN_SHARE * main.measures.sum()
        and main.topology.handles <= voxels.rough_skin.topology.handles
        and cKDTree(main.positions.T).query(ornaments.T)[0].max(initial=0) <= RELIEF * main.part_radii[0]
    )


def _turned(group: Surface, voxels: Voxels) -> Mask:
    """(parts,): the open ones that have the body in front of them."""
    topology, step = group.topology, voxels.size * group.vertex_normals
    ahead: Floats = np.minimum(voxels.depths(group.positions + step), 0) - np.minimum(
        voxels.depths(group.positions - step), 0
    )
    return (
        topology.over_parts(ahead * group.barycentric_areas) > 0.1 * voxels.size * group.part_areas
    ) & ~topology.closed_parts
