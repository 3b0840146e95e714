"""A membrane while it is being remeshed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices, Mask, dot
from ..energy.membrane import Membrane
from ..mesh.geometry import Surface
from ..mesh.topology import Topology

SPIKE = np.cos(np.radians(62))  # a cube's corner is not one, but a knife's edge is
GOOD_QUALITY = 0.5  # about an angle of 18°; remeshing leaves such triangles be
NEVER = np.iinfo(np.int64).max  # the rank of what does not compete
GRAIN = 1e3 * np.pi  # numbers are compared on this grid, so that rounding breaks no tie on a symmetric mesh


@dataclass(frozen=True)
class Patch:
    membrane: Membrane
    lengths: Floats  # (K,): the edge length wanted at each vertex
    successors: Indices  # what has become of each vertex of the first mesh

    @property
    def surface(self) -> Surface:
        return self.membrane.surface

    @cached_property
    def wanted_lengths(self) -> Floats:
        """(E,)"""
        return self.lengths[self.surface.topology.edges].mean(axis=0)

    @cached_property
    def stretch(self) -> Floats:
        """(E,): each edge's length over the wanted one."""
        return self.surface.edge_lengths / self.wanted_lengths

    @cached_property
    def held_edges(self) -> Mask:
        """(E,): the boundary, and the edges between held vertices unless they only span the boundary."""
        topology = self.surface.topology
        return self.membrane.fixed[topology.edges].all(axis=0) & ~topology.chords

    def with_surface(self, surface: Surface) -> "Patch":
        return replace(self, membrane=replace(self.membrane, surface=surface))

    def rebuilt(
        self,
        cells: Indices,
        positions: Floats,
        parents: Indices,
        held: Mask,
        successors: Indices,
        turned: Floats | float = 0.0,
    ) -> "Patch":
        """A new mesh, in which each vertex takes the mean of what its two `parents` (2, K) carry.

        `turned` is added to the mean of their fixed normals.
        """
        old = self.membrane

        def inherited(values: Floats) -> Floats:
            return 0.5 * (values.take(parents[0], axis=-1) + values.take(parents[1], axis=-1))

        hinged = held & old.hinged[parents].any(axis=0)
        surface = Surface(Topology(cells, len(held)), positions)
        rim_normals = None
        if old.rim_normals is not None:
            rim_normals = (inherited(old.rim_normals) + turned) * (
                held & ~hinged & old.rim_normals.any(axis=0)[parents].all(axis=0)
            )
            rim_normals /= np.sqrt(dot(rim_normals, rim_normals)).clip(1e-12)
        membrane = Membrane(surface, held, hinged, inherited(old.spontaneous_curvature), rim_normals)
        return Patch(membrane, inherited(self.lengths), successors)


def ranks(scores: Floats, salt: int = 0) -> Indices:
    """Distinct ranks, lowest score first. Ties fall in a scattered order, so that many can win at once."""
    scattered = (np.arange(len(scores), dtype=np.uint64) + np.uint64(salt + 1)) * np.uint64(0x9E3779B97F4A7C15)
    scattered = (scattered ^ (scattered >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    return (
        (np.rint(scores).astype(np.int64) << 46)
        | ((scattered >> np.uint64(46)).astype(np.int64) << 28)
        | np.arange(len(scores))
    )
