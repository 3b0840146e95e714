"""Pinches: necks that close, where the surface would have to tear."""

import numpy as np

from .arrays import components, mask_of, norm
from .errors import Stop
from .membrane import Membrane
from .working_mesh.sizing import shortest_lengths

# A neck is closed once its radius is below this many of the shortest edges, and a run that
# stalls has pinched if it is below the second number.
CLOSED, NARROW = 0.6, 3.0
SUSPECTS = 4  # the sharpest places to examine
PINCH = "pinch: a neck has closed, where the surface would have to tear. The frames up to there are good"


class Necks:
    """A neck that the mesh came with, such as a stray handle of a scan, may yet open, and ends no run."""

    def __init__(self) -> None:
        self._were_open = False

    def check(self, membrane: Membrane) -> None:
        closed = has_neck(membrane, CLOSED if self._were_open else NARROW / 2)
        if closed and self._were_open:
            raise Stop(PINCH)
        self._were_open |= not closed

    def explain(self, membrane: Membrane, otherwise: str) -> Stop:
        return Stop(PINCH if has_neck(membrane, NARROW) else otherwise)


def has_neck(membrane: Membrane, width: float) -> bool:
    """Whether the surface is a tube, and no disc, around one of its sharpest places."""
    surface, topology = membrane.surface, membrane.surface.topology
    radii = width * shortest_lengths(surface)
    sharpness = np.sqrt(membrane.anisotropy) * radii * ~membrane.held
    for _ in range(SUSPECTS):
        vertex = int(sharpness.argmax())
        if sharpness[vertex] < 0.5:
            break
        near = norm(surface.positions - surface.positions[:, [vertex]]) < 2.5 * radii[vertex]
        edges = topology.edges[:, near[topology.edges].all(axis=0)]
        labels = components(*edges, len(near))
        near = labels == labels[vertex]
        cells = near[topology.cells].all(axis=0)
        if near.sum() - near[edges[0]].sum() + cells.sum() < 1 and not _is_hole(membrane, near):
            return True
        sharpness[near] = 0
    return False


def _is_hole(membrane: Membrane, near: np.ndarray) -> bool:
    """A small hole makes a ring of its surroundings too."""
    topology = membrane.surface.topology
    rim = topology.edges[:, topology.rim_edges]
    inside = near[rim]
    return bool(inside.any() and (inside[0] == inside[1]).all())
