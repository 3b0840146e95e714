"""Keeps the caller's free rims and borders on those of the solved mesh, so that each cell stays in its phase."""

import numpy as np

from ..arrays import Floats, Mask
from ..energy.membrane import Membrane
from ..mesh.bvh import BVH
from ..mesh.geometry import Surface
from ..mesh.mesh_map import MeshMap
from .placement import Harmonic

JAGGED = 0.15  # what a border keeps of its zigzag: with none, the cells in its teeth would have no area
RINGS = 4  # of neighbours that go along


class LineFollower:
    def __init__(self, start: Membrane) -> None:
        topology, near = start.surface.topology, start.on_lines
        self._rim, self._border = start.free, topology.border & ~start.fixed & ~start.free
        self._junctions = start.free & topology.border
        for _ in range(RINGS):
            near = topology.grown(near)
        self._harmonic = Harmonic(start.surface, near & ~start.on_lines & ~start.fixed)

    def motion(self, change: MeshMap, before: Floats, after: Floats, *, first: bool) -> Floats:
        """(3, K): what takes the places on the new mesh, `after`, back to the lines that they were on `before`."""
        new, motion, border = change.new, np.zeros_like(after), self._border
        if self._rim.any():
            motion[:, self._rim] = _way_to(new, new.topology.rim_edges, after[:, self._rim])
        for chosen in (border, self._junctions):
            if chosen.any():
                motion[:, chosen] += _way_to(new, new.topology.border_edges, (after + motion)[:, chosen])
        if first:
            motion[:, border] *= 1 - JAGGED
        elif border.any():
            motion[:, border] -= _way_to(change.old, change.old.topology.border_edges, before[:, border])
        motion[:, self._harmonic.unknown] = self._harmonic.of(motion)
        return motion


def _way_to(surface: Surface, edges: Mask, places: Floats) -> Floats:
    tree = BVH(surface.positions, surface.topology.edges[:, edges])
    return tree.points(tree.closest_points(places)) - places
