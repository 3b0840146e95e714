"""Between a surface, which never changes, and a mesh that is edited in place."""

import numpy as np

from ...arrays import Floats, Indices, Mask
from ..geometry import Surface
from ..topology import Topology
from .passes_loops import Polyline, Triangles


def editable(
    surface: Surface, lengths: Floats, fixed: Mask, *, exact: bool, patches: Indices | None = None
) -> Polyline | Triangles:
    """With the wanted edge `lengths` (K,). No flip joins cells that differ in their label of `patches`."""
    topology = surface.topology
    if surface.dimension == 2:
        return Polyline(surface.positions, topology.cells, lengths, fixed, exact)
    mesh = Triangles(surface.positions, topology.cells, lengths, fixed, exact)
    mesh.connect(topology.side_edges, np.zeros(topology.cell_count, np.intp) if patches is None else patches)
    return mesh


def surface_of(mesh: Polyline | Triangles, domains: Indices | None = None) -> Surface:
    """`domains` are those of the cells that the mesh began with."""
    positions, cells = mesh.geometry()
    domains = None if domains is None else domains[mesh.ancestry()[1]]
    return Surface(Topology(cells, mesh.vertex_count, domains), positions)
