"""Surfaces cut from, and put together of, others."""

import numpy as np

from ..arrays import Indices, Mask, mask_of
from .geometry import Surface
from .topology import Topology


def piece(surface: Surface, kept: Mask | slice = slice(None)) -> tuple[Surface, Indices]:
    """The `kept` cells, and the old number of each of their vertices."""
    cells = surface.topology.cells[:, kept]
    used = mask_of(cells, surface.topology.vertex_count)
    old = np.flatnonzero(used)
    return Surface(Topology((np.cumsum(used) - 1)[cells], len(old)), surface.positions[:, old]), old


def joined(surfaces: list[Surface]) -> Surface:
    firsts = np.cumsum([0, *(surface.topology.vertex_count for surface in surfaces)])
    cells = np.hstack([surface.topology.cells + first for surface, first in zip(surfaces, firsts, strict=False)])
    return Surface(Topology(cells, int(firsts[-1])), np.hstack([surface.positions for surface in surfaces]))
