"""The term of the Puddle effect. It takes all its lengths, strengths and times from the body."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ..arrays import TINY, Floats, Indices, Mask, components, largest_by, norm, sum_by, tangential_part
from ..errors import InputError
from ..keyed import Keyed
from ..mesh.geometry import Surface
from .floor import Floor
from .ground import Ground
from .membrane import relaxation_time
from .pooling import Melting, Pooling
from .terms import Energy, Term, Units

DEPTHS = 0.8, 0.13  # of a wide pool, from no flatness to all, in radii of the ball with its volume
TENSION = 4.0  # over the depth's square. With more, bending no longer keeps a melting head round.
DURATION = 0.4  # of the melting, in the time that the tension takes to draw in a ball by the body's height
SLOWEST = 10  # times that, so that it takes as long as the other effects do
SETTLING = 1.5  # durations, after which the pool has set
SINKING, STANDING = 1.2, 0.7  # heights of the body in a duration, and the share of that which `from_top` takes away
ONSET, SWEEP = 0.5, 0.7  # durations: when all softens, and how long a front takes from the top to the feet
SIDEWAYS = 0.25  # what a way along the level counts for, against one downward
RESOLUTION, COARSEST = 0.22, 0.7  # over the depth, which makes edges about as long as that, and the least


@dataclass(frozen=True, eq=False)
class Liquid(Term):
    """`preset` explains the options."""

    flatness: float
    from_top: float
    floor: Floor
    obstacles: Sequence[tuple[Any, Any]] = ()

    @property
    def depth(self) -> float:
        return DEPTHS[0] * (DEPTHS[1] / DEPTHS[0]) ** self.flatness

    @property
    def resolution(self) -> float:
        """Of the working mesh, as a factor. What is solid only carries its detail, so it is the pool that needs it."""
        return max(RESOLUTION / self.depth, COARSEST)

    def _energy(self, units: Units) -> Energy:
        surface, up = units.start.surface, self.floor.up
        if not surface.topology.closed_parts.all():
            raise InputError("A sheet has no volume to make a puddle of. Give it a thickness, or close its holes.")
        ground, parts = Ground(self.floor, self.obstacles, units), surface.topology.parts
        centres, volume = _pools(surface, np.abs(surface.part_volumes) * units.enclosed, up)
        radius, heights = _ball_radius(volume), up @ surface.positions
        depth = radius * self.depth
        tension, lowest = TENSION / depth**2, _lowest(heights, parts)
        bases = ground.levels(surface.positions[:, lowest])
        tallest = float((heights - bases[parts]).max())

        natural = DURATION * (tallest + 2 * radius) * radius / tension
        usual = float(np.average(relaxation_time(surface.part_radii), weights=surface.part_areas))
        duration = float(np.clip(usual, natural, SLOWEST * natural))
        ranks = _ranks(surface, heights, heights < heights[lowest][parts] + depth)
        onsets = ONSET * (1 - self.from_top) + SWEEP * self.from_top * (1 - ranks)
        sinking = SINKING * tallest / natural * (1 - STANDING * self.from_top)
        viscosity = min(2 * (1 - self.from_top), 1) ** 4  # else ears would stand on a head that has melted away
        melting = Melting(_ages(units, duration), onsets, sinking, natural / duration, duration, viscosity)

        end = max(melting.ages.times[-2], ground.still_from) + (1 + SETTLING) * duration
        anchors = (centres + up[:, None] * bases)[:, parts]
        return Pooling(
            ground, depth, radius, tension, anchors, melting, end if units.end_time == np.inf else units.end_time
        )


def _ages(units: Units, duration: float) -> Keyed:
    """(T, K): for how many durations each place has flowed under the caller's mobility. The last key is far off."""
    start, ones = units.start, np.ones(len(units.start.fixed))
    keys = np.unique(np.concatenate([[0.0], *(mobility.keys for mobility in units.mobilities)]))
    times = np.append(keys, keys[-1] + 100 * duration)
    gains = [
        (end - begin) * np.prod([ones, *(one.at(replace(start, time=begin), end) for one in units.mobilities)], axis=0)
        for begin, end in pairwise(times)
    ]
    return Keyed(times, np.cumsum([0 * ones, *gains], axis=0) / duration)


def _lowest(heights: Floats, parts: Indices) -> Indices:
    """The lowest vertex of each part."""
    order = np.lexsort((heights, parts))
    return order[np.unique(parts[order], return_index=True)[1]]


def _ranks(surface: Surface, heights: Floats, feet: Mask) -> Floats:
    """(K,): from 0 at the feet to 1 at the top. It is the way along the surface, so a hand melts before its arm."""
    starts, ends = surface.topology.edges
    ways = np.hypot(heights[starts] - heights[ends], SIDEWAYS * surface.edge_lengths)
    graph = csr_array((ways, (starts, ends)), (len(heights),) * 2)
    distances = dijkstra(graph, directed=False, indices=np.flatnonzero(feet), min_only=True)
    return distances / (distances.max() + TINY)


def _pools(surface: Surface, volumes: Floats, up: Floats) -> tuple[Floats, float]:
    """Where each part's pool is to lie, seen from above, and the largest volume. Parts that stand close share one."""
    parts = surface.topology.parts
    centres = tangential_part(surface.part_centres, up[:, None])
    spans = norm(tangential_part(surface.positions, up[:, None]) - centres[:, parts])
    reaches = largest_by(parts, spans, len(volumes)) + _ball_radius(volumes)
    first, second = np.nonzero(norm(centres[:, None] - centres[..., None]) < reaches + reaches[:, None])
    pools = components(first, second, len(volumes))
    totals = np.bincount(pools, volumes)
    return (sum_by(pools, centres * volumes, len(totals)) / totals)[:, pools], float(totals.max())


def _ball_radius(volume: Any) -> Any:
    return (0.75 / np.pi * volume) ** (1 / 3)
