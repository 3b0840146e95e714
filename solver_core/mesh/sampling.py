"""Points that cover a surface."""

from ..arrays import Floats, Indices
from . import geometry_loops
from .geometry import Surface


def samples(surface: Surface, spacing: float) -> tuple[Floats, Indices]:
    """Points (d, n) that are at most `spacing` apart, and the cell of each."""
    return geometry_loops.samples(surface.positions, surface.topology.cells, surface.squared_sides, spacing)
