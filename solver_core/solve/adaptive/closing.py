"""Where free rims and borders would change their topology, which ends a run."""

import numpy as np

from ...arrays import Floats, Mask, components
from ...energy.membrane import Membrane
from ...errors import Reason, Stop
from ...remesh.sizing import loop_radii

CLOSED_LOOP = 0.04  # a rim or a border, in radii of its part; the shortest edges still give it twenty sides
THIN_STRIP = 0.25  # the height of a cell between two lines, over its base
SHRINKING = 2e-3  # of its size in one step: such a thing is not at rest
GOOD = "The frames up to there are good"


def check_lines(membrane: Membrane, resolution: float, before: Membrane | None = None) -> None:
    """Raise `Stop` at a pore, a bud's neck or a strip that has all but closed, and has shrunk since `before`."""
    surface = membrane.surface
    least = CLOSED_LOOP * surface.part_radii[surface.topology.parts] / max(resolution, 1)
    closed = loop_radii(membrane) < (np.minimum(least, (1 - SHRINKING) * loop_radii(before)) if before else least)
    if (closed & membrane.free).any():
        raise Stop(Reason.CLOSED, f"a pore has all but closed. Fill it to go on. {GOOD}")
    if closed.any() and _least_area(membrane, closed) > 4 * np.pi * least[closed].max() ** 2:  # else a speck gets round
        raise Stop(Reason.PINCH, f"the neck of a bud has all but closed. {GOOD}")
    thin = np.minimum(THIN_STRIP, (1 - SHRINKING) * _strips(before)) if before else THIN_STRIP
    if (_strips(membrane) < thin).any():
        raise Stop(Reason.PINCH, f"two borders or rims have all but met, and would have to join. {GOOD}")


def _least_area(membrane: Membrane, vertices: Mask) -> float:
    """Of the domains at these vertices."""
    surface, domains = membrane.surface, np.asarray(membrane.surface.topology.domains)
    return float(np.bincount(domains, surface.measures)[domains[surface.at_corners(vertices).any(axis=0)]].min())


def _strips(membrane: Membrane) -> Floats:
    """The height over the base of each cell that has a side on one line, and its tip on another."""
    surface, topology = membrane.surface, membrane.surface.topology
    edges = topology.rim_edges | topology.border_edges
    labels = components(topology.edges[0, edges], topology.edges[1, edges], topology.vertex_count)
    sides = topology.edge_sides[:, edges]
    tips = topology.cells.flat[sides]
    between = sides[(topology.boundary | topology.border)[tips] & (labels[tips] != labels[topology.edges[0, edges]])]
    between = between[membrane.loose_cells[between % topology.cell_count]]
    return 2 * surface.measures[between % topology.cell_count] / surface.squared_sides.flat[between]
