"""Isotropic remeshing by splits, collapses, flips and relaxation, after Botsch and Kobbelt (2004)."""

from collections.abc import Callable

from ..arrays import Floats, Indices
from ..energy.membrane import Membrane
from ..mesh.editing import Polyline, Triangles, editable, surface_of
from ..mesh.geometry import Surface
from ..mesh.mesh_map import MeshMap
from ..mesh.ordering import banded_order, first_vertices, renumbered

TOO_MANY = 200_000  # vertices, from which on nothing is split: a bundle of hairs would ask for millions
MOST_ROUNDS = 30  # a round halves or doubles the edges, so only a mesh that cannot settle takes so many
SETTLED = 0.12  # the share of the vertices that the last round may still add and remove; twice that is much
PATIENCE = 4  # rounds that a settled mesh gets to mend its worst triangles; one of slivers only seems settled
FAIRINGS = 12  # rounds, after which a border has no waves left that are under ten edges long


def remesh(
    membrane: Membrane,
    lengths: Floats,
    resize: Callable[[Membrane], Floats] | None = None,
    *,
    split_rim: bool = True,
    most_vertices: int = TOO_MANY,
    jagged: bool = False,
) -> tuple[Membrane, MeshMap]:
    """A mesh of the same shape with about the given edge `lengths` (K,), and the map to it.

    Fixed vertices stay, free rims and borders keep their course, and parts and domains their numbers. The spontaneous
    curvature is interpolated, and all else of the material is left to the map. `resize` gives new lengths for a mesh
    that has changed much. Borders that are `jagged`, as those of a selection of cells are, become smooth.
    """
    topology = membrane.surface.topology
    mesh = editable(membrane.surface, lengths, membrane.fixed, exact=False, patches=topology.domains)
    # The Gaussian modulus would take the straight sides of a hinged rim for those of a polygon (Babuška's paradox).
    curved = topology.boundary & membrane.gaussian_moduli.any()
    mesh.set_lines(membrane.free, topology.border, membrane.on_lines & ~topology.junctions, curved)
    mesh.set_material(membrane.spontaneous_curvature, membrane.hinged, membrane.rim_normals)
    for _ in range(FAIRINGS if jagged and topology.domains is not None else 0):  # among coarser cells, teeth would jam
        mesh.fair_borders()
        mesh.flip_edges()
    patience = PATIENCE
    for _ in range(MOST_ROUNDS):
        before = mesh.vertex_count
        added = mesh.split_long_edges(split_rim) if before < most_vertices else 0
        # While the mesh is still far too coarse, its lengths know nothing of thin walls.
        needles_only = resize is not None and added > 2 * SETTLED * before
        while mesh.collapse_short_edges(needles_only) > SETTLED * mesh.vertex_count:
            mesh.flip_edges()
        mesh.flip_edges()
        mesh.relax()
        mesh.flip_edges()
        changed = (before + 2 * added - mesh.vertex_count) / (before + added)
        if resize and changed > 2 * SETTLED:
            mesh.set_lengths(resize(_membrane(mesh, membrane)))
        elif changed < SETTLED and not needles_only:
            patience -= 1
            if not (patience and mesh.is_poor()):
                break
    for _ in range(FAIRINGS if jagged and topology.domains is not None else 0):
        mesh.fair_borders()
        mesh.flip_edges()
        mesh.collapse_short_edges(False)
        mesh.relax()
        mesh.flip_edges()
    new, successors = _membrane(mesh, membrane), mesh.successors()
    order = banded_order(new.surface.topology, successors[first_vertices(topology)])
    surface, numbers = renumbered(new.surface, order)
    return on_vertices(new, surface, order), MeshMap(membrane.surface, surface, numbers[successors])


def on_vertices(membrane: Membrane, surface: Surface, sources: Indices) -> Membrane:
    """The membrane's boundary and spontaneous curvature on a surface whose vertices are copies of its `sources`."""
    rim_normals = None if membrane.rim_normals is None else membrane.rim_normals[:, sources]
    fixed, hinged, curvature = (
        one[sources] for one in (membrane.fixed, membrane.hinged, membrane.spontaneous_curvature)
    )
    return Membrane(surface, fixed, hinged, curvature, rim_normals, phases=membrane.phases)


def _membrane(mesh: Polyline | Triangles, old: Membrane) -> Membrane:
    fixed, hinged, spontaneous_curvature, rim_normals = mesh.material()
    surface, normals = surface_of(mesh, old.surface.topology.domains), rim_normals if rim_normals.any() else None
    return Membrane(surface, fixed, hinged, spontaneous_curvature, normals, phases=old.phases)
