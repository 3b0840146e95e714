"""Isotropic remeshing by splits, collapses, flips and relaxation, after Botsch and Kobbelt (2004)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Indices
from ..energy.membrane import Membrane
from ..mesh.ordering import banded_order, renumbered
from .clustering import clustered
from .collapses import collapse
from .flips import flip_to_delaunay
from .patch import GOOD_QUALITY, Patch
from .relaxation import iron, relax, spikes
from .sizing import vertex_count
from .splits import split

LONG, SHORT = 1.4142, 0.7071  # edges beyond these shares of the wanted length are split, or collapsed
SURPLUS = 2.0  # times the wanted vertices, from which on clustering pays
TOO_MANY = 200_000  # vertices, from which on nothing is split: a bundle of hairs would ask for millions
NEEDLE = 0.1  # of the wanted length
MOST_ROUNDS = 30  # a round halves or doubles the edges, so only a mesh that cannot settle takes so many
SETTLED = 0.12  # the share of the vertices that the last round may still add and remove
PATIENCE = 4  # rounds that a settled mesh gets to mend its worst triangles


def remesh(
    membrane: Membrane, lengths: Floats, resize: Callable[[Membrane], Floats] | None = None, *, split_held: bool = True
) -> tuple[Membrane, Indices]:
    """A mesh of the same shape with about the given edge lengths, and what became of each old vertex.

    Held vertices stay. `resize` gives new lengths for a mesh that has changed much.
    """
    patch = Patch(membrane, lengths, np.arange(len(lengths)))
    if membrane.surface.dimension == 3 and len(lengths) > SURPLUS * vertex_count(membrane.surface, lengths):
        patch = flip_to_delaunay(clustered(patch))
    patience = PATIENCE
    for round_number in range(MOST_ROUNDS):
        before = len(patch.lengths)
        patch = split(patch, _too_long(patch, split_held)) if before < TOO_MANY else patch
        most = len(patch.lengths)
        for sweep in range(2 * round_number, 2 * round_number + 2):
            count = len(patch.lengths)
            # While the mesh is still far too coarse, its lengths know nothing of thin walls.
            chosen = patch.stretch < NEEDLE if resize and most > 1.3 * before else _too_short(patch)
            patch = flip_to_delaunay(collapse(patch, chosen, sweep))
            if count - len(patch.lengths) < SETTLED * count:
                break
        patch = flip_to_delaunay(relax(patch))
        changed = (2 * most - before - len(patch.lengths)) / most
        if changed > 2 * SETTLED:
            patch = patch if resize is None else replace(patch, lengths=resize(patch.membrane))
            continue
        # A crack, or a fold that crosses itself, is ironed out to its end. A thin fin is only blunted.
        sharp = spikes(patch, cracks_only=patience <= 0)
        patch, patience = iron(patch, sharp), patience - 1
        cracked = resize is not None and (sharp & ~patch.surface.topology.grown(patch.membrane.fixed)).any()
        if changed < SETTLED and not cracked and (patience <= 0 or worst_quality(patch.membrane) > GOOD_QUALITY):
            break
    patch = relax(patch)
    order = banded_order(patch.surface.topology)
    surface, numbers = renumbered(patch.surface, order)
    held = patch.membrane.fixed[order]
    patch = patch.rebuilt(
        surface.topology.cells, surface.positions, np.array([order, order]), held, numbers[patch.successors]
    )
    return patch.membrane, patch.successors


def worst_quality(membrane: Membrane) -> float:
    return float(membrane.surface.quality[membrane.loose_cells].min(initial=1.0))


def _too_long(patch: Patch, split_held: bool) -> np.ndarray:
    topology = patch.surface.topology
    beside_loose = patch.membrane.loose_cells[topology.edge_sides % topology.cell_count].any(axis=0)
    return (patch.stretch > LONG) & (~patch.held_edges | (split_held & (beside_loose | topology.rim_edges)))


def _too_short(patch: Patch) -> np.ndarray:
    """Short edges, and the shortest side of each poor triangle."""
    surface, short = patch.surface, patch.stretch < SHORT
    poor = surface.quality < GOOD_QUALITY
    short[surface.topology.side_edges[surface.squared_sides[:, poor].argmin(axis=0), poor]] = True
    return short
