"""Splits long edges, all at once."""

import numpy as np

from ..arrays import TINY, Indices, Mask, tangential_part, unit
from ..mesh.curved import bulges, rim_bulges
from ..mesh.geometry import Surface
from .patch import GRAIN, Patch


def split(patch: Patch, chosen: Mask) -> Patch:
    """Put a vertex on each chosen edge: on the smooth surface, but exactly on a hinged edge.

    A clamped edge that stayed straight would meet the next in a kink, which its fixed slope forbids.
    """
    surface, topology = patch.surface, patch.surface.topology
    if not chosen.any():
        return patch
    count, edges, held = topology.vertex_count, topology.edges[:, chosen], patch.held_edges[chosen]
    normals, straight = patch.membrane.normals, held & patch.membrane.hinged[edges].any(axis=0)
    lifts, turned = bulges(surface, edges, normals), np.zeros((surface.dimension, count + len(held)))
    if patch.membrane.rim_normals is not None:
        sideways, turned[:, count:] = (rim_bulges(surface, along)[:, chosen] for along in (surface.positions, normals))
        lifts += tangential_part(sideways, unit(normals[:, edges].sum(axis=1)))
    middles = surface.positions[:, edges].mean(axis=1) + lifts * ~straight
    numbers = np.where(chosen, count + np.cumsum(chosen) - 1, -1)[topology.side_edges]
    cells = bisected(surface, numbers)[0]
    parents = np.hstack([np.tile(np.arange(count), (2, 1)), edges])
    positions = np.hstack([surface.positions, middles])
    return patch.rebuilt(cells, positions, parents, np.append(patch.membrane.fixed, held), patch.successors, turned)


def bisected(surface: Surface, middles: Indices) -> tuple[Indices, Indices]:
    """The cells cut at the `middles` of their sides (-1 for none), the longest first, and each piece's cell."""
    if surface.dimension == 2:
        (starts, ends), cut = surface.topology.cells, middles[0] >= 0
        cells = np.hstack([[starts, np.where(cut, middles[0], ends)], [middles[0, cut], ends[cut]]])
        return cells, np.append(np.arange(len(cut)), np.flatnonzero(cut))
    cells, lengths = surface.topology.cells, np.rint(GRAIN * np.log(surface.squared_sides + TINY))
    done, origins = [], np.arange(cells.shape[1])
    while cells.size:
        cut = (middles >= 0).any(axis=0)
        done.append(np.vstack([cells, origins])[:, ~cut])
        turn = (np.where(middles >= 0, lengths, -np.inf)[:, cut].argmax(axis=0) + np.arange(3)[:, None]) % 3
        (apex, left, right), middles, lengths = (
            np.take_along_axis(a[:, cut], turn, 0) for a in (cells, middles, lengths)
        )
        none = np.full_like(apex, -1)
        cells = np.hstack([[apex, left, middles[0]], [apex, middles[0], right]])
        middles = np.hstack([[none, none, middles[2]], [none, middles[1], none]])
        lengths, origins = np.tile(lengths, 2), np.tile(origins[cut], 2)
    pieces = np.hstack(done)
    return pieces[:3], pieces[3]
