"""Splits long edges, all at once."""

import numpy as np

from ..arrays import Floats, Indices, Mask
from .patch import GRAIN, Patch, bulges, smoothness


def split(patch: Patch, chosen: Mask) -> Patch:
    """Put a vertex on each chosen edge: on the smooth surface, but exactly on a held edge."""
    surface, topology = patch.surface, patch.surface.topology
    if not chosen.any():
        return patch
    count, edges, held = topology.vertex_count, topology.edges[:, chosen], patch.held_edges[chosen]
    middles = surface.positions[:, edges].mean(axis=1) + bulges(surface, smoothness(surface), edges) * ~held
    numbers = np.where(chosen, count + np.cumsum(chosen) - 1, -1)[topology.side_edges]
    if surface.dimension == 2:
        (starts, ends), cut = topology.cells, numbers[0] >= 0
        cells = np.hstack([[starts, np.where(cut, numbers[0], ends)], [numbers[0, cut], ends[cut]]])
    else:
        cells = _bisected(topology.cells, numbers, np.rint(GRAIN * np.log(surface.squared_sides)))
    parents = np.hstack([np.tile(np.arange(count), (2, 1)), edges])
    positions = np.hstack([surface.positions, middles])
    return patch.rebuilt(cells, positions, parents, np.append(patch.membrane.held, held), patch.successors)


def _bisected(cells: Indices, middles: Indices, lengths: Floats) -> Indices:
    """Cut each triangle at the `middles` of its sides (-1 for none), the longest side first."""
    done = []
    while cells.size:
        cut = (middles >= 0).any(axis=0)
        done.append(cells[:, ~cut])
        turn = (np.where(middles >= 0, lengths, -np.inf)[:, cut].argmax(axis=0) + np.arange(3)[:, None]) % 3
        (apex, left, right), middles, lengths = (
            np.take_along_axis(a[:, cut], turn, 0) for a in (cells, middles, lengths)
        )
        none = np.full_like(apex, -1)
        cells = np.hstack([[apex, left, middles[0]], [apex, middles[0], right]])
        middles = np.hstack([[none, none, middles[2]], [none, middles[1], none]])
        lengths = np.tile(lengths, 2)
    return np.hstack(done)
