"""The mesh with every edge halved, on the smooth shape that it samples. Its errors are a quarter of the first one's."""

from dataclasses import replace

import numpy as np

from ..arrays import TINY, Floats, Mask, dot, norm, sum_by, tangential_part, unit
from ..energy.membrane import Membrane
from ..mesh.curved import CORNER, bulges
from ..mesh.geometry import Surface
from ..mesh.mesh_map import MeshMap
from ..mesh.ordering import banded_order, first_vertices, renumbered
from ..mesh.topology import Topology
from .remeshing import on_vertices


def halved(membrane: Membrane) -> tuple[Membrane, MeshMap]:
    """As in `remesh`, the material is left to the map. A hinged rim stays its polygon, but for a Gaussian modulus."""
    surface, topology = membrane.surface, membrane.surface.topology
    edges, count = topology.edges, topology.vertex_count
    held = membrane.fixed[edges].all(axis=0) & ~topology.chords
    hinged = held & membrane.hinged[edges].any(axis=0)
    curved = topology.rim_edges & (~hinged | membrane.gaussian_moduli.any())
    clamped, free = curved & held & ~hinged, topology.rim_edges & ~held

    def middles(values: Floats) -> Floats:
        return values[..., edges].mean(axis=-2)

    lifts = bulges(surface, edges, membrane.normals) * ~(held | topology.rim_edges)
    lifts += _rim_bulges(surface, surface.positions, curved)
    if (borders := topology.border_edges & ~held).any():
        lifts += tangential_part(_rim_bulges(surface, surface.positions, borders), unit(middles(membrane.normals)))
    rim_normals = membrane.rim_normals
    if rim_normals is not None:
        between = unit(middles(rim_normals) + _rim_bulges(surface, rim_normals, clamped)) * clamped
        rim_normals = np.hstack([rim_normals, between])
    finer = replace(
        membrane,
        surface=Surface(_quartered(topology), np.hstack([surface.positions, middles(surface.positions) + lifts])),
        fixed=np.append(membrane.fixed, held),
        hinged=np.append(membrane.hinged, hinged | free),
        spontaneous_curvature=np.append(membrane.spontaneous_curvature, middles(membrane.spontaneous_curvature)),
        rim_normals=rim_normals,
    )
    order = banded_order(finer.surface.topology, first_vertices(topology))
    new, numbers = renumbered(finer.surface, order)
    return on_vertices(finer, new, order), MeshMap(surface, new, numbers[:count])


def _quartered(topology: Topology) -> Topology:
    count, middles = topology.vertex_count + topology.edges.shape[1], topology.vertex_count + topology.side_edges
    domains = None if topology.domains is None else np.tile(topology.domains, 2 * topology.dimension - 2)
    if topology.dimension == 2:
        return Topology(np.hstack([[topology.cells[0], middles[0]], [middles[0], topology.cells[1]]]), count, domains)
    (a, b, c), (bc, ca, ab) = topology.cells, middles
    return Topology(np.hstack([[a, ab, ca], [b, bc, ab], [c, ca, bc], [bc, ca, ab]]), count, domains)


def _rim_bulges(surface: Surface, values: Floats, chosen: Mask) -> Floats:
    """(d, E): what a smooth course along the `chosen` edges adds to the mean of the `values` (d, K) on each."""
    ends, lengths, count = surface.topology.edges[:, chosen], surface.edge_lengths[chosen], values.shape[1]

    def turns(values: Floats) -> Floats:
        slopes = (values[:, ends[1]] - values[:, ends[0]]) / lengths
        return sum_by(ends[0], slopes, count) - sum_by(ends[1], slopes, count)

    smooth = norm(turns(surface.positions)) < CORNER
    bends = (2 * smooth * turns(values) / (sum_by(ends.ravel(), np.tile(lengths, 2), count) + TINY))[:, ends]
    agreement = dot(bends[:, 0], bends[:, 1]).clip(0) / (dot(bends, bends).max(axis=0) + TINY)
    lifts = np.zeros((len(values), len(chosen)))
    lifts[:, chosen] = -np.sqrt(agreement) * lengths**2 / 16 * bends.sum(axis=1)
    return lifts
