"""Merges liquid that meets: one surface around the parts that touch, with a fillet, takes their place."""

from math import sqrt

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Indices, components, dot
from ..energy.membrane import Membrane
from ..mesh.bvh import BVH
from ..mesh.geometry import Surface
from ..mesh.mesh_map import Merge
from ..mesh.offset_surface import OFFSET, Voxels
from ..mesh.pieces import joined, piece
from .remeshing import on_vertices

VOXELS = 5_000  # that span the area of what merges. The fillet's radius is about two of them.


def _meeting(surface: Surface, reaches: Floats) -> Indices:
    """(2, n): the cells that cross, once each vertex has reached out so far. Both must have some reach."""
    topology = surface.topology
    cells = BVH(surface.positions + reaches * surface.vertex_normals, topology.cells).crossings()
    return cells[:, (reaches[topology.cells[:, cells]] > 0).any(axis=0).all(axis=0)]


def merged(membrane: Membrane, reaches: Floats) -> tuple[Membrane, Merge] | None:
    """If it meets anywhere, as each vertex reaches out so far. Parts that bear a mark stay apart."""
    old, topology = membrane.surface, membrane.surface.topology
    cells = _meeting(old, reaches)
    cells = cells[:, (topology.over_parts(1.0 * membrane.fixed) == 0)[topology.cell_parts[cells]].all(axis=0)]
    if not (pairs := topology.cell_parts[cells]).size:
        return None
    groups, surfaces, grids = components(pairs[0], pairs[1], topology.part_count), [], []
    for group in np.unique(groups):
        surface = piece(old, (groups == group)[topology.cell_parts])[0]
        if group in groups[pairs]:
            size = max(sqrt(surface.measures.sum() / VOXELS), reaches.max())
            grids.append(Voxels(surface, size, old.cell_centres[:, cells[groups[pairs] == group]]))
            surface = _drawn_in(grids[-1].surface, surface, OFFSET * grids[-1].size)
        surfaces.append(surface)
    new = joined(surfaces)
    successors, sources = (cKDTree(a.positions.T).query(b.positions.T)[1] for a, b in ((new, old), (old, new)))
    return on_vertices(membrane, new, sources), Merge(old, new, successors, groups, grids)


def _drawn_in(wrap: Surface, surface: Surface, offset: float) -> Surface:
    """The `wrap` lies this far out, but its voxels have shrunk it where it bulges. Thin limbs keep some thickness."""
    tree = BVH.of(surface)
    ways = tree.points(tree.closest_points(wrap.positions)) - wrap.positions
    heights = wrap.topology.neighbour_mean(-dot(ways, wrap.vertex_normals))
    return wrap.moved(-heights.clip(0, offset) * wrap.vertex_normals)
