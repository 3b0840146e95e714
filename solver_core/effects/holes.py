"""Fills holes with fair surfaces."""

import warnings
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Indices, Mask, mask_of
from ..errors import InputError, Stop
from ..limits import MOST_RIM_VERTICES
from ..mesh.bvh import crossing
from ..mesh.geometry import Surface
from ..mesh.polygons import rim_loops
from ..mesh.repair.welding import Welded, welded
from ..run.input_mesh import normalised
from ..run.preparation import FURTHEST_CURVATURE
from ..run.quiet import quietly
from ..run.settings import checked_indices, checked_mesh, is_number
from .capping import STEEPEST, cap_of
from .fairing import check_boundary
from .filling import Cap, Filling, Left
from .rims import Rim, islands, outer_borders, rims_of

BORDER, WIDE = "it is the outer border of a sheet", "it is wider than asked for"


def fill_holes(
    vertices: ArrayLike,
    cells: ArrayLike,
    rim: ArrayLike | None,
    *,
    boundary: str = "clamped",
    spontaneous_curvature: float = 0.0,
    largest: float | None = None,
) -> tuple[Floats, Indices]:
    """Close each hole whose whole rim is in `rim`, with triangles as fine as the rim. See `fair` for the rest.

    With `rim=None` it closes all holes, and warns of those that it cannot. Holes wider than `largest` stay open.
    Returns the vertices and the cells, with the new ones after the given ones.
    """
    filling = fill(
        vertices, cells, rim, boundary=boundary, spontaneous_curvature=spontaneous_curvature, largest=largest
    )
    if filling.failed and rim is not None:
        raise InputError(filling.report, filling.failed[0].vertices)
    if filling.failed:
        warnings.warn(filling.report, stacklevel=2)
    return filling.vertices, filling.cells


def fill(
    vertices: ArrayLike,
    cells: ArrayLike,
    rim: ArrayLike | None = None,
    *,
    boundary: str = "clamped",
    spontaneous_curvature: float = 0.0,
    largest: float | None = None,
    spared: Mapping[str, Indices] | None = None,
) -> Filling:
    """As `fill_holes`, with a report and the means to continue attributes. A hole that cannot be filled is left.

    So is one that touches any of the vertices which `spared` lists under a reason.
    """
    vertices, cells = checked_mesh(vertices, cells)
    _check(vertices, boundary, spontaneous_curvature, largest)
    chosen = np.arange(len(vertices)) if rim is None else checked_indices(rim, len(vertices), "rim")
    with quietly():
        positions, size = normalised(vertices, cells)
        if abs(spontaneous_curvature) * size > FURTHEST_CURVATURE:
            raise InputError("spontaneous_curvature is out of all proportion. Check its units: it is 1 / length.")
        mesh = welded(positions, np.ascontiguousarray(cells.T))
        marked = mask_of(mesh.numbers[chosen], mesh.graph.vertex_count + 1)[:-1]
        holes, left = _chosen_holes(
            mesh.surface, marked, np.inf if largest is None else largest / size, rim is not None
        )
        if rim is not None and not holes and not left:
            raise InputError("The selection holds no whole rim of a hole. Select all of its boundary loop.", chosen)
        caps = []
        for rims in holes:
            if reason := _reason_to_spare(mesh, rims, spared or {}):
                left.append(Left(rims[0].vertices, reason, failed=False))
                continue
            try:
                caps.append(_cap(mesh, rims, boundary == "clamped", spontaneous_curvature * size))
            except Stop as stop:
                left.append(Left(rims[0].vertices, stop.cause, failed=True))
        return Filling(vertices, cells, mesh, size, caps, left)


def _check(vertices: Floats, boundary: str, curvature: float, largest: float | None) -> None:
    if vertices.shape[1] != 3:
        raise InputError(
            "Only surfaces have holes to fill. Join the ends of a curve with new segments, and fair those."
        )
    check_boundary(boundary)
    if not is_number(curvature):
        raise InputError(f"spontaneous_curvature is {curvature!r}. Give one finite number.")
    if largest is not None and not (is_number(largest) and largest > 0):
        raise InputError(f"largest is {largest!r}. Give a width above zero, or None.")


def _chosen_holes(surface: Surface, marked: Mask, largest: float, picked: bool) -> tuple[list[list[Rim]], list[Left]]:
    """The rims of each hole to fill, the outer one first, and what is left."""
    loops = rim_loops(surface.topology.cells.T, surface.topology.boundary)
    if not loops:
        return [], []
    rims = rims_of(surface, loops)
    borders = outer_borders(surface, rims)
    within = islands(surface, rims, borders)
    chosen = [rim for rim in rims if marked[rim.vertices].all() and rim not in within]
    if picked and all(rim in borders for rim in chosen):  # then it is these that the caller means
        borders = [rim for rim in borders if abs(rim.bulge) > STEEPEST]
    holes, left = [], []
    for rim in chosen:
        if rim in borders:
            left.append(Left(rim.vertices, BORDER, failed=picked and len(chosen) == 1))
        elif rim.width > largest:
            left.append(Left(rim.vertices, WIDE, failed=False))
        else:
            inner = [island for island, hole in within.items() if hole is rim]
            holes.append([rim, *(each.turned() if each.axis.T @ rim.axis > 0 else each for each in inner)])
    return holes, left


def _reason_to_spare(mesh: Welded, rims: list[Rim], spared: Mapping[str, Indices]) -> str | None:
    rim = np.concatenate([each.vertices for each in rims])
    return next((reason for reason, vertices in spared.items() if np.isin(rim, mesh.numbers[vertices]).any()), None)


def _cap(mesh: Welded, rims: list[Rim], clamped: bool, curvature: float) -> Cap:
    """Where a smooth cap would run into the surface, as from a rough rim, a hinged one may not."""
    outer, rim = rims[0], np.concatenate([each.vertices for each in rims])
    if len(rim) > MOST_RIM_VERTICES:
        raise Stop("large", f"its rim has over {MOST_RIM_VERTICES:,} vertices. Bridge it into smaller ones")
    if outer.is_slit:
        raise Stop("slit", "it is a crack with no area. Merge the vertices along it")
    try:
        return _sound_cap(mesh, rims, rim, clamped, curvature)
    except Stop:
        if not clamped:
            raise
    return _sound_cap(mesh, rims, rim, False, curvature)._replace(hinged=True)


def _sound_cap(mesh: Welded, rims: list[Rim], rim: Indices, clamped: bool, curvature: float) -> Cap:
    outer, graph = rims[0], mesh.graph
    surface = cap_of(rims, curvature * outer.radius, clamped=clamped)
    surface = Surface(surface.topology, outer.centre + outer.radius * surface.positions)
    # Other parts may well pass through a hole, as an eye does through its socket.
    reach = np.abs(surface.positions - outer.centre).max() + np.abs(outer.sides).max()
    near = (np.abs(mesh.positions - outer.centre) < reach).all(axis=0) & (graph.parts == outer.part)
    around = graph.cells[:, near[graph.cells].any(axis=0)]
    own = np.append(rim, graph.vertex_count + np.arange(surface.topology.vertex_count - len(rim)))[
        surface.topology.cells
    ]
    if crossing(np.hstack([mesh.positions, surface.positions[:, len(rim) :]]), own, np.hstack([own, around])).any():
        raise Stop("tangled", "its cap would cross the surface. Delete the faces along its rim, and fill again")
    return Cap(surface, rim)
