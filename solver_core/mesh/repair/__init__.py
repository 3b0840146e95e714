"""From the mesh that people bring to an oriented manifold, and a line on what that took."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Indices, Mask, components, mask_of
from ...errors import NO_AREA, InputError, counted
from ..editing import Triangles, editable, surface_of
from ..geometry import Surface
from ..ordering import banded_order, canonical_order, renumbered
from ..topology import Topology
from .facets import facet_matches
from .seams import SEAM_GAP, sew, split_fans
from .winding import turned_cells

FLAT_QUALITY = 1e-7  # a triangle below this has no normal to speak of
PLEAT_EDGE = 0.1  # of the mesh's size; the vertex follows one fan, and drags the other's cells by about an edge
FLIP_ROUNDS = 12  # a row of flat triangles goes one a round

PHRASES = {
    "joined": ("joined", "doubled vertex", "doubled vertices"),
    "loose": ("left out", "loose vertex", "loose vertices"),
    "flat": ("bypassed", "cell of no area", "cells of no area"),
    "doubled": ("left out", "doubled cell", "doubled cells"),
    "turned": ("turned", "cell", "cells"),
    "shared": ("held", "vertex that several fans share", "vertices that several fans share"),
    "branched": ("held", "edge with three or more faces", "edges with three or more faces"),
    "forked": ("held", "vertex with three or more segments", "vertices with three or more segments"),
}


@dataclass(frozen=True)
class Repaired:
    surface: Surface
    links: Indices  # (2, n): given vertices, and the surface's vertices that they stand at
    stuck: Indices  # the given vertices that must not move, as the mesh is no manifold there
    tally: Counter[str]

    def report(self, *, held: bool) -> str:
        """`held` tells whether the places that are no manifold will be."""
        done = [
            f"{verb} {counted(self.tally[key], *nouns)}"
            for key, (verb, *nouns) in PHRASES.items()
            if self.tally[key] and (held or verb != "held")
        ]
        return ", ".join(done).capitalize() + "." if done else ""

    def marked(self, given: Mask) -> Mask:
        """The surface's vertices at which one of the marked given vertices stands."""
        return mask_of(self.links[1, given[self.links[0]]], self.surface.topology.vertex_count)

    def limited_to(self, kept: Mask) -> "Repaired":
        """Only these cells."""
        cells = self.surface.topology.cells[:, kept]
        fans = split_fans(cells)
        old = np.empty(fans.max() + 1, np.intp)
        old[fans] = cells
        some_given, some_new = np.full((2, self.surface.topology.vertex_count), -1)
        some_given[self.links[1]], some_new[old] = self.links[0], np.arange(len(old))
        links = np.hstack([[self.links[0], some_new[self.links[1]]], [some_given[old], np.arange(len(old))]])
        surface = Surface(Topology(fans, len(old)), self.surface.positions[:, old])
        return Repaired(surface, links[:, links[1] >= 0], self.stuck, self.tally)

    def ordered(self) -> "Repaired":
        surface, canonical = renumbered(self.surface, canonical_order(self.surface))
        surface, banded = renumbered(surface, banded_order(surface.topology))
        return Repaired(surface, np.array([self.links[0], banded[canonical[self.links[1]]]]), self.stuck, self.tally)


def repair(positions: Floats, cells: Indices, *, strict: bool, any_side: bool = False) -> Repaired:
    """Repair `cells` (d, J) on `positions` (d, K) of size 1.

    With `strict`, cells of no area and branches are refused, as the paper's schemes assume neither.
    With `any_side`, a part that cannot be oriented is let through.
    """
    count = positions.shape[1]
    used = np.flatnonzero(mask_of(cells, count))
    tally = Counter(loose=count - len(used))
    leaders, cells = _without_short_edges(positions, cells, tally, strict=strict)
    sources, fans, branched = _manifold(positions, cells, tally, strict=strict)

    origins, some_fan = np.empty(fans.max() + 1, np.intp), np.full(count, -1)
    origins[fans], some_fan[sources] = sources, fans
    turned = turned_cells(positions[:, origins], fans, None if any_side else origins)
    surface = Surface(Topology(np.where(turned, fans[::-1], fans), len(origins)), positions[:, origins])
    further = some_fan[sources] != fans
    pinned = further.copy()
    if further.any() and not strict:
        pinned[further] = ~_in_pleats(surface, fans[further], some_fan[sources[further]])
    shared = np.setdiff1d(sources[pinned], branched)
    used = used[some_fan[leaders[used]] >= 0]
    links = np.hstack([[used, some_fan[leaders[used]]], [sources[further], fans[further]]])
    joined = len(used) - int(mask_of(links[1, : len(used)], len(origins)).sum())
    tally.update(turned=int(turned.sum()), shared=len(shared), joined=joined)
    return _without_flat_cells(Repaired(surface, links, np.union1d(shared, branched), tally))


def _in_pleats(surface: Surface, fans: Indices, others: Indices) -> Mask:
    """Which fans lie within four short edges of their `others`. Held together, a pleat could never open."""
    adjacency = surface.topology.adjacency
    common = (adjacency[fans] @ adjacency).multiply(adjacency[others] @ adjacency)
    return (common.sum(axis=1) > 0) & (np.maximum(surface.spacing[fans], surface.spacing[others]) < PLEAT_EDGE)


def _without_short_edges(
    positions: Floats, cells: Indices, tally: Counter[str], *, strict: bool
) -> tuple[Indices, Indices]:
    """The vertex that stands for each one, and the cells that keep all their corners apart."""
    surface, leaders = Surface(Topology(cells, positions.shape[1]), positions), np.arange(positions.shape[1])
    short = surface.squared_sides <= SEAM_GAP**2
    flat = short.any(axis=0) | (surface.quality < FLAT_QUALITY)
    if strict and flat.any():
        raise InputError(
            f"The mesh has {counted(int(flat.sum()), 'cell')} of no area, which the paper's schemes cannot take. "
            "Dissolve them, or take the adaptive scheme.",
            cells[:, flat],
        )
    tally["flat"] = int(flat.sum())
    if short.any():
        labels = components(surface.topology.side_starts[short], surface.topology.side_ends[short], len(leaders))
        leaders = np.unique(labels, return_index=True)[1][labels]
        cells = leaders[cells]
        cells = cells[:, (cells != np.roll(cells, 1, axis=0)).all(axis=0)]
    return leaders, cells


def _manifold(
    positions: Floats, cells: Indices, tally: Counter[str], *, strict: bool
) -> tuple[Indices, Indices, Indices]:
    """The cells on the given vertices and on the fans, and the given vertices at branches."""
    while cells.size:
        sewn = sew(positions, cells)
        tally["doubled"] += int((~sewn.kept).sum())
        cells, fans = cells[:, sewn.kept], sewn.fans
        # A flat cell may close a crack. One that hangs by fewer than all its facets does not.
        flat = Surface(Topology(cells, positions.shape[1]), positions).quality < FLAT_QUALITY
        useless = flat & ~mask_of(sewn.pairs, cells.size).reshape(cells.shape).all(axis=0)
        useless |= (fans == np.roll(fans, 1, axis=0)).any(axis=0)
        if sewn.altered:
            useless |= (facet_matches(fans)[1] > 2).reshape(cells.shape).any(axis=0)
        if not useless.any():
            kind = "branched" if len(cells) == 3 else "forked"
            if strict and sewn.branch_count:
                raise InputError(
                    f"The mesh has {counted(sewn.branch_count, *PHRASES[kind][1:])}, so it is non-manifold. "
                    "Select them with Select > All by Trait > Non Manifold, or take the adaptive scheme.",
                    sewn.branched,
                )
            tally[kind] = sewn.branch_count
            return cells, fans, sewn.branched
        cells = cells[:, ~useless]
    raise InputError(NO_AREA)


def _without_flat_cells(repaired: Repaired) -> Repaired:
    """Flip away the flat triangles that close cracks. What is left of them becomes a crack again."""
    surface = repaired.surface
    if surface.quality.min() < FLAT_QUALITY:
        count = surface.topology.vertex_count
        mesh = editable(surface, np.ones(count), np.zeros(count, bool), exact=True)
        assert isinstance(mesh, Triangles)
        for _ in range(FLIP_ROUNDS):
            if not mesh.flip_flat_cells(FLAT_QUALITY):
                break
        surface = surface_of(mesh)
    repaired = Repaired(surface, repaired.links, repaired.stuck, repaired.tally)
    sound = surface.quality >= FLAT_QUALITY
    if not sound.any():
        raise InputError(NO_AREA)
    return repaired if sound.all() else repaired.limited_to(sound)
