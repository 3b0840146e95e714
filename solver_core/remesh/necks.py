"""Cuts necks, so that a body can melt on where a membrane would have to tear."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from ..arrays import Indices, Mask, components, mask_of, sum_by
from ..energy.membrane import Membrane
from ..mesh.geometry import Surface
from ..mesh.mesh_map import Cut
from ..mesh.pieces import piece
from ..mesh.topology import Topology
from .remeshing import on_vertices
from .singularities import NECK_BALL, ball_around, balls, euler_characteristic, neck_sharpness
from .sizing import shortest_lengths

# A tunnel or a handle this narrow against its part's thickness is cut. The hole of Clifford's torus has 0.41.
NARROW = 0.25
SUSPECTS = 24  # the sharpest places to examine in a step
WIDEST_CUT = 6.0  # in shortest edges: the radius of a neck that holds the flow back
CRUMB = 0.05  # of a part's area


def narrow_handles(membrane: Membrane, *, bars: bool = True) -> Mask:
    """The vertices to remove so that narrow tunnels and `bars` go, and nothing comes apart."""
    surface, topology = membrane.surface, membrane.surface.topology
    removed = np.zeros(topology.vertex_count, bool)
    if topology.handles == 0:
        return removed
    thickness = (2 * surface.part_volumes / surface.part_areas * topology.closed_parts)[topology.parts]
    radii = np.maximum(NARROW * thickness, shortest_lengths(surface))
    for vertex, ball in balls(membrane, neck_sharpness(membrane, radii), NECK_BALL * radii, SUSPECTS):
        if euler_characteristic(topology, ball) > 0 or not (bars or _is_tunnel(surface, ball)):
            continue
        for share in (0.35, 0.6, 1.0):  # the least that will do
            ball = ball_around(surface, vertex, share * NECK_BALL * radii[vertex])
            clear = not (topology.grown(topology.grown(ball)) & (removed | membrane.fixed)).any()
            if clear and euler_characteristic(topology, ball) <= 0 and _stays_whole(topology, removed | ball):
                removed |= ball
                break
    return removed


def sharpest_places(membrane: Membrane) -> Mask:
    """The vertices around the sharpest places, for a flow that gets no further."""
    surface, topology = membrane.surface, membrane.surface.topology
    radii, removed = WIDEST_CUT * shortest_lengths(surface), np.zeros(topology.vertex_count, bool)
    sharpness = neck_sharpness(membrane, radii)
    for _, ball in balls(membrane, sharpness * (sharpness > 0.5 * sharpness.max()), radii, SUSPECTS):
        if not (topology.grown(ball) & membrane.fixed).any():
            removed |= ball
    return removed


def cut(membrane: Membrane, removed: Mask) -> tuple[Membrane, Cut] | None:
    """Without these vertices and the crumbs that they leave, with a fan over each rim. None if a part would go."""
    surface, topology = membrane.surface, membrane.surface.topology
    removed = _with_pinched_rims(topology, removed)
    kept = ~removed[topology.cells].any(axis=0)
    if not kept.any():
        return None
    trial, old = _capped(surface, kept)
    parents = np.empty(trial.topology.part_count, np.intp)
    parents[trial.topology.parts[: len(old)]] = topology.parts[old]
    # What faces inward is the wall of a cavity whose mouth has closed.
    worthy = (trial.part_areas > CRUMB * surface.part_areas[parents]) & (trial.part_volumes > 0)
    worthy |= mask_of(trial.topology.parts[: len(old)][membrane.fixed[old]], len(worthy))
    if len(np.unique(parents[worthy])) < topology.part_count:
        return None
    kept[kept] = worthy[trial.topology.parts[trial.topology.cells[0, : kept.sum()]]]
    closed, old = _capped(surface, kept)

    fans = closed.topology.cells[:, kept.sum() :]
    centres = np.full(topology.vertex_count, -1)
    centres[old[fans[0]]] = fans[2]
    sources = dijkstra(topology.adjacency, indices=old[fans[0]], min_only=True, return_predecessors=True)[2]
    inherited = np.append(old, old[fans[0, np.unique(fans[2], return_index=True)[1]]])
    sides = np.where(sources < 0, -1, centres[sources.clip(0)])
    successors = sides.clip(0)
    successors[old] = np.arange(len(old))
    cells = np.where(kept, np.cumsum(kept) - 1, -1)
    return on_vertices(membrane, closed, inherited), Cut(surface, closed, successors, cells, sides)


def _is_tunnel(surface: Surface, ring: Mask) -> bool:
    """Then it faces its own middle."""
    positions = surface.positions[:, ring]
    return bool(((positions - positions.mean(axis=1, keepdims=True)) * surface.weighted_normals[:, ring]).sum() < 0)


def _capped(surface: Surface, kept: Mask) -> tuple[Surface, Indices]:
    """The kept cells and then the fans, whose centres are their last corners. Also the old vertices."""
    rest, old = piece(surface, kept)
    starts, ends = rest.topology.edges[:, rest.topology.rim_edges]
    new = ~surface.topology.boundary[old[starts]]
    starts, ends = starts[new], ends[new]
    loops, labels = np.unique(rest.topology.loop_labels[starts], return_inverse=True)
    centres = sum_by(labels, rest.positions[:, starts], len(loops)) / np.bincount(labels)
    cells = np.hstack([rest.topology.cells, [ends, starts, len(old) + labels]])
    return Surface(Topology(cells, len(old) + len(loops)), np.hstack([rest.positions, centres])), old


def _with_pinched_rims(topology: Topology, removed: Mask) -> Mask:
    """And the vertices at which what is left would touch itself."""
    while True:
        kept = ~removed[topology.cells].any(axis=0)
        sides = kept[topology.edge_sides % topology.cell_count]
        pinched = np.bincount(topology.edges[:, sides[0] != sides[1]].ravel(), minlength=len(removed)) > 2
        if not pinched.any():
            return removed
        removed = removed | pinched


def _stays_whole(topology: Topology, removed: Mask) -> bool:
    starts, ends = topology.edges[:, ~removed[topology.edges].any(axis=0)]
    sizes = np.bincount(components(starts, ends, len(removed))[~removed])
    return bool((sizes > 3).sum() == topology.part_count)
