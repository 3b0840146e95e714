"""Undoes the few crossings of a mesh that stands for a surface which has none."""

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import spsolve

from ..arrays import Floats, Indices, Mask, components, dot, mask_of
from .collisions import Collisions, Proximity
from .geometry import Surface

STRIDES = np.minimum(0.15 * 1.4 ** np.arange(18), 1)  # of the rounds: in ranges of contact, or shares of evening out
SHRUNK = 1e-3  # of its first area: a folded cell that has less is evened out, whether it crosses or not


def uncrossed(
    surface: Surface, own: Proximity, excused: Indices, guide: Surface, guides: Proximity
) -> tuple[Surface, Collisions]:
    """The best that was found, and what still crosses in it but for the `excused` pairs of bodies (2, n).

    Cells that cross at a narrow gap of the `guide` are drawn back. A crease or a crumple is evened out.
    """
    crossings = own.crossings(surface).beside(excused)
    folds = _tiny_folds(surface, own)
    if not (crossings.bodies.size or folds.any()):
        return surface, crossings
    topology, count, best = surface.topology, len(own.fixed), (surface, crossings)
    tree, retreats = guides.tree.at(guide.positions), guides.sides(guide) * guides.ranges * guide.vertex_normals
    evened, normals = np.zeros(count, bool), surface.vertex_normals
    for stride in STRIDES:
        corners, bodies = crossings
        near, ways = topology.grown(mask_of(corners, count)) & ~own.fixed, np.zeros_like(normals)
        closest = tree.closest_points(surface.positions[:, near])
        ways[:, near] = (retreats[:, tree.cells[:, closest.cells]] * closest.weights).sum(axis=1)
        ways[:, near] *= np.sign(dot(normals[:, near], guide.cell_normals[:, closest.cells]))  # the other sheet's
        # Two sheets retreat in opposite ways. The walls of a crease hang together, and would tear it open.
        starts, ends = topology.edges[:, near[topology.edges].all(axis=0)]
        first, second = components(starts, ends, count)[corners[:, 0]]
        alike = dot(*ways[:, corners].sum(axis=2).swapaxes(0, 1)) >= 0
        crumpled = (bodies[0] == bodies[1]) & (alike | (first == second))
        retreating = 1.0 * mask_of(corners[..., ~crumpled], count)
        surface = surface.moved(stride * (retreating + topology.neighbour_mean(retreating)) * ways)
        if (again := folds | mask_of(corners[..., crumpled], count)).any():
            # A little of it mends most. Only once it has gone all the way does the patch grow.
            again |= topology.grown(again | topology.grown(again & evened)) & (stride == 1)
            evened = (evened | again) & ~own.fixed
            anchored = topology.over_parts(1.0 * ~evened) > 0
            surface = surface.moved(stride * spanning(surface, evened & anchored[topology.parts]))
        crossings = own.crossings(surface, (near | evened)[topology.cells].any(axis=0)).beside(excused)
        if crossings.bodies.size < best[1].bodies.size or not crossings.bodies.size:
            best = surface, crossings
        if not (crossings.bodies.size or (folds := _tiny_folds(surface, own)).any()):
            break
    return best


def _tiny_folds(surface: Surface, own: Proximity) -> Mask:
    """(K,): their layers lie so close that they would cross in single precision."""
    tiny = surface.measures < SHRUNK * own.rest.measures
    tiny = tiny & surface.folded if tiny.any() else tiny
    return mask_of(surface.topology.cells[:, tiny], len(own.fixed))


def spanning(surface: Surface, free: Mask) -> Floats:
    """(d, K): what puts each `free` vertex at the mean of its neighbours, which unfolds a disc (Tutte, 1963)."""
    topology, displacement = surface.topology, np.zeros_like(surface.positions)
    if free.any():
        laplacian = (diags_array(1.0 * topology.valences) - topology.adjacency).tocsr()[free]
        displacement[:, free] = spsolve(laplacian[:, free].tocsc(), -(laplacian @ surface.positions.T)).T
    return displacement
