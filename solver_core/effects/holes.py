"""Fills holes with fair surfaces."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.spatial import cKDTree

from ..arrays import Floats, Indices, Mask, mask_of
from ..errors import InputError, Reason, Stop
from ..limits import FURTHEST_CURVATURE, MOST_RIM_VERTICES
from ..mesh.bvh import crossing
from ..mesh.geometry import Surface
from ..mesh.repair.welding import Welded, welded
from ..run.input_mesh import normalised
from ..run.quiet import quietly
from ..run.settings import checked_indices, checked_mesh, is_number
from .capping import STEEPEST, cap_of
from .fairing import check_boundary
from .filling import Cap, Filling, Left
from .rims import Rim, islands, outer_borders, rims_of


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
        all_rims, apart = rims_of(mesh.surface) if mesh.graph.boundary.any() else ([], mesh.surface)
        widest = np.inf if largest is None else largest / size
        holes, left = _chosen_holes(apart, all_rims, marked, widest, rim is not None) if all_rims else ([], [])
        if rim is not None and not holes and not left:
            raise InputError("The selection holds no whole rim of a hole. Select all of its boundary loop.", chosen)
        caps, obstacle = [], _Surroundings(mesh, apart.topology.cell_parts)
        for rims in holes:
            if reason := _reason_to_spare(mesh, rims, spared or {}):
                left.append(Left(rims[0].vertices, reason, failed=False))
                continue
            try:
                caps.append(_cap(obstacle, rims, boundary == "clamped", spontaneous_curvature * size))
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


def _chosen_holes(
    surface: Surface, rims: list[Rim], marked: Mask, largest: float, picked: bool
) -> tuple[list[list[Rim]], list[Left]]:
    """The rims of each hole to fill, the outer one first, and what is left."""
    borders = outer_borders(surface, rims)
    within = islands(surface, rims, borders)
    chosen = [rim for rim in rims if marked[rim.vertices].all() and rim not in within]
    if picked and all(rim in borders for rim in chosen):  # then it is these that the caller means
        borders = [rim for rim in borders if abs(rim.bulge) > STEEPEST]
    holes, left = [], []
    for rim in chosen:
        if rim in borders:
            left.append(Left(rim.vertices, "it is the outer border of a sheet", failed=picked and len(chosen) == 1))
        elif rim.width > largest:
            left.append(Left(rim.vertices, "it is wider than asked for", failed=False))
        else:
            inner = [island for island, hole in within.items() if hole is rim]
            holes.append([rim, *(each.turned() if each.axis.T @ rim.axis > 0 else each for each in inner)])
    return holes, left


def _reason_to_spare(mesh: Welded, rims: list[Rim], spared: Mapping[str, Indices]) -> str | None:
    rim = np.concatenate([each.vertices for each in rims])
    return next((reason for reason, vertices in spared.items() if np.isin(rim, mesh.numbers[vertices]).any()), None)


class _Surroundings:
    """The mesh, as far as a cap must not cross it. Other parts may well pass through a hole, as an eye does."""

    def __init__(self, mesh: Welded, cell_parts: Indices) -> None:
        self._mesh, self._cell_parts = mesh, cell_parts

    @cached_property
    def _index(self) -> tuple[cKDTree, csr_array]:
        return cKDTree(self._mesh.positions.T, balanced_tree=False), self._mesh.graph.incidence.tocsr()

    def cross(self, cap: Cap, outer: Rim) -> bool:
        (tree, cells_at), (surface, rim, _) = self._index, cap
        reach = np.abs(surface.positions - outer.centre).max() + np.abs(outer.sides).max()
        near = np.unique(cells_at[tree.query_ball_point(outer.centre[:, 0], reach, np.inf)].indices)
        around = self._mesh.graph.cells[:, near[self._cell_parts[near] == outer.part]]
        used, numbers = np.unique(np.append(rim, around), return_inverse=True)
        inner = surface.positions[:, len(rim) :]
        own = np.append(numbers[: len(rim)], len(used) + np.arange(inner.shape[1]))[surface.topology.cells]
        cells = np.hstack([own, numbers[len(rim) :].reshape(3, -1)])
        return bool(crossing(np.hstack([self._mesh.positions[:, used], inner]), own, cells).any())


def _cap(mesh: _Surroundings, rims: list[Rim], clamped: bool, curvature: float) -> Cap:
    """Where a smooth cap would run into the surface, as from a rough rim, a hinged one may not.

    A piece that hangs on the rim is taken in, unless it stands so far out of the surface that no cap reaches it.
    """
    if sum(len(rim.vertices) for rim in rims) > MOST_RIM_VERTICES:
        raise Stop(Reason.STEP_LIMIT, f"its rim has over {MOST_RIM_VERTICES:,} vertices. Bridge it into smaller ones")
    if rims[0].is_slit:
        raise Stop(Reason.SINGULAR, "it is a crack with no area. Merge the vertices along it")
    outer, *others = _joined(rims)
    outlines = [outer] if outer is rims[0] else [outer, rims[0]]
    *trials, last = product(outlines, [True, False][not clamped :])
    for outline, smooth in trials:
        with suppress(Stop):
            return _sound_cap(mesh, [outline, *others], smooth, curvature)._replace(hinged=clamped and not smooth)
    return _sound_cap(mesh, [last[0], *others], False, curvature)._replace(hinged=clamped)


def _joined(rims: list[Rim]) -> list[Rim]:
    """Those that touch become one. The first stays first."""
    joined, waiting = [], list(rims)
    while waiting:
        rim = waiting.pop(0)
        while touching := next((other for other in waiting if np.isin(other.vertices, rim.vertices).any()), None):
            waiting.remove(touching)
            rim = rim.around(touching)
        joined.append(rim)
    return joined


def _sound_cap(mesh: _Surroundings, rims: list[Rim], clamped: bool, curvature: float) -> Cap:
    outer = rims[0]
    surface = cap_of(rims, curvature * outer.radius, clamped=clamped)
    surface = Surface(surface.topology, outer.centre + outer.radius * surface.positions)
    cap = Cap(surface, np.concatenate([rim.vertices for rim in rims]))
    if mesh.cross(cap, outer):
        raise Stop(Reason.TANGLED, "its cap would cross the surface. Delete the faces along its rim, and fill again")
    return cap
