"""Replaces a region by the surface of least bending that meets the rest."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import diags_array

from ..algebra import forms
from ..algebra.factors import definite_inverse
from ..arrays import Floats, Indices, Mask, components, dot, mask_of
from ..embedding.embedding import FOLDED_SHARE, Embedding
from ..energy.membrane import Membrane
from ..errors import InputError, Reason, Stop
from ..mesh.curved import CREASE
from ..mesh.geometry import Surface
from ..mesh.pieces import piece
from ..mesh.repair.welding import welded
from ..mesh.topology import times
from ..results import Snapshot
from ..run.input_mesh import normalised
from ..run.preparation import Prepared
from ..run.quiet import quietly
from ..run.settings import Settings, checked_field, checked_indices, checked_mesh
from ..solve.adaptive.scheme import AdaptiveScheme
from .extension import Extension

OWN_MESH_STEPS = 40  # then the region gets a working mesh


def fair(
    vertices: ArrayLike,
    cells: ArrayLike,
    selection: ArrayLike,
    *,
    boundary: str = "clamped",
    spontaneous_curvature: ArrayLike = 0.0,
    keep_width: bool = False,
) -> Floats:
    """The vertices (K, d), with those in `selection` moved to the steady state of the flow.

    The others stay, and so does the mesh's own boundary. The region meets them smoothly if
    `boundary` is "clamped", and at a hinge if it is "navier". A long tube of least bending swells to a ball.
    With `keep_width`, a region between several rims prefers the curvature that the surface has beyond them.
    """
    vertices, cells = checked_mesh(vertices, cells)
    curvature = checked_field(spontaneous_curvature, len(vertices), "spontaneous_curvature")
    if keep_width and cells.shape[1] == 3:
        with quietly():
            curvature = curvature + _bridging_curvature(vertices, cells, _selected(selection, len(vertices)))
    return _replaced(_steady, vertices, cells, selection, boundary, curvature)


def fair_linearly(vertices: Floats, cells: Indices, selection: ArrayLike, boundary: str = "clamped") -> Floats:
    """The same by one bi-Laplacian solve, which flattens what should be round."""

    def solve(prepared: Prepared) -> Floats:
        faired = _bi_laplacian(prepared.membrane)
        return prepared.arrays(Snapshot(0.0, faired.surface.positions, faired.curvature))[0]

    return _replaced(solve, vertices.copy(), cells, selection, boundary, 0.0)


def check_boundary(boundary: str) -> None:
    if boundary not in ("clamped", "navier"):
        raise InputError(f"boundary is {boundary!r}. Choose 'clamped' or 'navier'.")


def _selected(selection: ArrayLike, count: int) -> Mask:
    return mask_of(checked_indices(selection, count, "selection"), count)


def _bridging_curvature(vertices: Floats, cells: Indices, selected: Mask) -> Floats:
    """(K,): on each selected region with several rims, harmonic between the median curvatures beyond those. Else 0."""
    positions, size = normalised(vertices, cells)
    mesh = welded(positions, np.ascontiguousarray(cells.T))
    free = ~mask_of(mesh.numbers[~selected], mesh.graph.vertex_count + 1)[:-1]
    surface, graph, result = mesh.surface, mesh.graph, np.zeros(len(free) + 1)
    curvature = -dot(surface.area_gradient, surface.sphere_normals) / surface.voronoi_areas
    sound = ~graph.boundary & (surface.flatness > CREASE) & ~graph.grown(free)
    inner = graph.edges[:, free[graph.edges].all(axis=0)]
    regions = components(inner[0], inner[1], len(free))
    for region in np.unique(regions[free]):
        bridge, old = piece(surface, (regions == region)[graph.cells].any(axis=0))
        held = np.flatnonzero(~free[old])
        loops = bridge.topology.loop_labels[held]
        if len(np.unique(loops)) < 2:
            continue
        values = np.zeros(len(old))
        for loop in np.unique(loops):
            rim = old[held[loops == loop]]
            beyond = graph.grown(mask_of(rim, len(free))) & sound  # which know nothing of the region's present shape
            values[held[loops == loop]] = np.median(curvature[beyond if beyond.any() else rim])
        result[old] = Extension.over(bridge, held, held).means(values)
    return result[mesh.numbers] / size


def _replaced(
    solve: Callable[[Prepared], Floats],
    vertices: Floats,
    cells: Indices,
    selection: ArrayLike,
    boundary: str,
    curvature: ArrayLike,
) -> Floats:
    check_boundary(boundary)
    selected = _selected(selection, len(vertices))
    # The flow feels two rings of the surroundings, so the rest of a large mesh costs nothing.
    near = mask_of(cells[selected[cells].any(axis=1)], len(vertices))
    if not near.any():
        raise InputError("The selection holds no vertex of a cell, so there is nothing to move. Select a region.")
    used, local = np.unique(cells[near[cells].any(axis=1)], return_inverse=True)
    held = np.flatnonzero(~selected[used])
    settings = Settings(
        spontaneous_curvature=checked_field(curvature, len(vertices), "spontaneous_curvature")[used],
        navier=held if boundary == "navier" else (),
        clamped=held if boundary == "clamped" else (),
    )
    try:
        with quietly():
            vertices[used] = solve(Prepared(vertices[used], local.reshape(-1, cells.shape[1]), settings))
    except InputError as error:
        raise error.at(used[error.vertices]) from None
    return vertices


def _steady(prepared: Prepared) -> Floats:
    start, reason = _head_start(prepared.membrane), ""
    for remesh in (False, True):
        scheme = AdaptiveScheme(start, replace(prepared.plan, remesh=remesh, hurried=not remesh), prepared.lagrangian)
        embedding = Embedding(start, None, False, None, conformal=False)
        try:
            for count, step in enumerate(scheme.steps()):
                shown = embedding.follow(step.maps, step.membrane.surface, step.curvature, step.record.time)
                if count == OWN_MESH_STEPS and not remesh:
                    break
        except Stop as stop:
            result = Surface(start.surface.topology, embedding.finished(shown).positions)
            if (
                stop.reason == Reason.STEADY
                and folded_share(result) <= folded_share(prepared.membrane.surface) + FOLDED_SHARE
            ):
                return prepared.arrays(shown)[0]
            reason = "its triangles fold over" if stop.reason == Reason.STEADY else str(stop)
    raise InputError(
        f"The region finds no fair shape ({reason.partition('.')[0]}). Select a smaller or a simpler one.",
        prepared.given_vertices(np.flatnonzero(~start.fixed)),
    )


def folded_share(surface: Surface) -> float:
    return float(surface.measures[surface.folded].sum() / surface.measures.sum())


def _head_start(membrane: Membrane) -> Membrane:
    """The linear fairing, if it is any good. It forgets bumps of any height at once."""
    faired = _bi_laplacian(membrane)
    better = faired.energy < membrane.energy and folded_share(faired.surface) <= folded_share(membrane.surface)
    return faired if better else membrane


def _bi_laplacian(membrane: Membrane) -> Membrane:
    """The membrane with Δₛ²X = 0, for the Laplacian of the surface as it is. Where that has no solution, it stays."""
    surface = membrane.surface
    if not surface.topology.over_parts(1.0 * membrane.fixed).all():
        return membrane
    stiffness, free = membrane.pattern.matrix(forms.stiffness(membrane.pattern, surface)), ~membrane.fixed
    rows, displacement = (
        (stiffness @ diags_array(~membrane.hinged / surface.voronoi_areas))[free],
        0 * surface.positions,
    )
    try:
        displacement[:, free] = -definite_inverse(rows @ stiffness[:, free])(times(rows, surface.area_gradient))
    except np.linalg.LinAlgError:
        return membrane
    return membrane.moved(displacement)
