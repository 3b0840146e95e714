"""Hidden caps, which close the holes of a body so that their rims move with it."""

from typing import NamedTuple

import numpy as np

from ..arrays import Indices, Mask, largest_by, norm
from ..mesh.geometry import Surface
from ..mesh.polygons import rim_loops, spanning_triangles
from ..mesh.repair.refinement import refined
from ..mesh.topology import Topology, times

SHEET = 0.6  # a part whose caps would add more than this share of its area is a sheet; a hemisphere's add half
EVENING_SWEEPS = 2  # they take new vertices off the straight stretches of a rim, where cells would have no area
SLIT = 1e-5  # a hole's area over its squared rim, where a circle has 0.08


class Hole(NamedTuple):
    part: int
    triangles: Indices  # (3, n), on the surface's vertices
    area: float
    marked: bool
    slit: bool  # a crack, whose cap would have no area


def holes(surface: Surface, marked: Mask) -> list[Hole]:
    topology, found = surface.topology, []
    for loop in rim_loops(topology.cells.T, topology.boundary) if topology.boundary.any() else ():
        points = surface.positions[:, loop]
        triangles = spanning_triangles(points.T).T
        area = float(Surface(Topology(triangles, len(loop)), points).measures.sum())
        slit = area < SLIT * float(norm(points - np.roll(points, 1, axis=1)).sum()) ** 2
        found.append(Hole(int(topology.parts[loop[0]]), loop[triangles], area, bool(marked[loop].any()), slit))
    return found


def sheets(surface: Surface, found: list[Hole]) -> Mask:
    """(parts,)"""
    areas = np.bincount(
        np.array([hole.part for hole in found], np.intp), [hole.area for hole in found], surface.topology.part_count
    )
    return areas > SHEET * surface.part_areas


def to_close(found: list[Hole], is_sheet: Mask, *, outlines: bool) -> list[Hole]:
    """All but slits, marked holes, and the outer rim of each sheet or, with `outlines`, all of its rims."""
    outer = {hole.part: hole for hole in sorted(found, key=lambda hole: hole.area) if is_sheet[hole.part]}
    return [
        hole
        for hole in found
        if not (hole.marked or hole.slit or hole is outer.get(hole.part) or (outlines and is_sheet[hole.part]))
    ]


def capped(surface: Surface, found: list[Hole], length: float) -> Surface:
    """With even caps, whose vertices and cells follow the surface's."""
    if not found:
        return surface
    count, positions = surface.topology.vertex_count, surface.positions
    caps = Surface(Topology(np.hstack([hole.triangles for hole in found]), count), positions)
    rim, loops = surface.topology.rim_edges, surface.topology.loop_labels
    longest = largest_by(loops[surface.topology.edges[0, rim]], surface.edge_lengths[rim], count)
    lengths = np.maximum(length, 0.7 * longest[loops])  # the rim is not cut, and finer cells would pile up against it
    one_patch = np.zeros(caps.topology.cell_count, np.intp)
    caps = refined(caps, lengths, np.zeros(count, bool), one_patch, whole_rim=True).without_chords().surface
    inner, topology = np.arange(caps.topology.vertex_count) >= count, caps.topology
    for _ in range(EVENING_SWEEPS):
        pull = np.zeros_like(caps.positions)
        pull[:, inner] = (times(topology.adjacency[inner], caps.positions) / topology.valences[inner]) - caps.positions[
            :, inner
        ]
        caps = caps.moved(0.5 * pull)
    cells = np.hstack([surface.topology.cells, caps.topology.cells])
    return Surface(Topology(cells, caps.topology.vertex_count), caps.positions)
