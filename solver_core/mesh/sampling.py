"""Points that cover a surface."""

import numpy as np

from ..arrays import Floats, Indices
from .geometry import Surface


def samples(surface: Surface, spacing: float) -> tuple[Floats, Indices]:
    """Points (d, n) that are at most `spacing` apart, and the cell of each."""
    if surface.dimension == 2:
        cells, along = _steps(surface.measures / spacing)
        return surface.positions[:, surface.topology.cells[0, cells]] + along * surface.sides[:, 0, cells], cells
    turn = (surface.squared_sides.argmin(axis=0) + np.arange(3)[:, None]) % 3
    apex, left, right = (surface.positions[:, ends] for ends in np.take_along_axis(surface.topology.cells, turn, 0))
    # Rows run along the shortest side, so that a sliver costs its length and not the square of it.
    lengths = np.sqrt(surface.squared_sides) / spacing
    cells, down = _steps(lengths.max(axis=0))
    rows, across = _steps(lengths.min(axis=0)[cells] * down)
    cells, down = cells[rows], down[rows]
    base = left.take(cells, axis=1) + across * (right - left).take(cells, axis=1)
    apex = apex.take(cells, axis=1)
    return apex + down * (base - apex), cells


def _steps(lengths: Floats) -> tuple[Indices, Floats]:
    """Each length cut into steps of at most 1: which length, and the share of it at the middle of the step."""
    counts = lengths.astype(np.intp) + 1
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, (np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners] + 0.5) / counts[owners]
