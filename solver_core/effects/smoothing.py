"""Smooths at once, by the flow of small motions, x(t) = exp(-tΔ²) x, of which only the normal part is kept."""

from functools import cached_property
from math import pi

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.filters import LinearFlow
from ..arrays import TINY, Floats, dot
from ..errors import NO_AREA, InputError
from ..mesh.creases import edges_over
from ..mesh.geometry import Surface
from ..mesh.repair.welding import welded
from ..run.features import checked_angle, checked_sharp, checked_weights
from ..run.input_mesh import normalised
from ..run.quiet import quietly
from ..run.settings import checked_mesh, is_number
from ..run.time_loop import evolve
from .fairing import FOLDED_SHARE, folded_share
from .freedom import Freedom
from .safeguards import unfolded, with_volume

# In the graph's Laplacian, what fades by the first time is noise. What fades by the second may be noise or shape.
NOISE_TIME, SHAPE_TIME = 2.5, 40.0
NOISE_IN_BAND = 0.1  # white noise has this much energy between the two times, of what it has before the first
BAND_GROWTH = 0.75  # the power by which the second band follows the first, as longer waves are more often shape
SHAPE_SWEEPS, NOISE_SWEEPS = 8, 12  # over which each energy is averaged: two or three rings
WIDEST_MEAN = 4  # times as many sweeps at high strengths; more would only cost time
SWEEP = 0.7  # of the way to the neighbours' mean; a full one would not damp a chessboard
MOST_STRENGTH = 20  # about fifty edges; for more, there is `detail`
LARGEST_DETAIL = 4.0  # radii; by then every shape has lost all that it has
WITHERED, WITHERED_SHARE = 0.25, 0.005  # of its area that a place keeps, and the share of such places that is too many
ROUGHEST = 0.25  # the least share of a noisy surface's area that its shadow has


def smooth(
    vertices: ArrayLike,
    cells: ArrayLike,
    *,
    strength: float = 1.0,
    detail: float | None = None,
    weights: ArrayLike = 1.0,
    sharp: ArrayLike = (),
    sharp_angle: float | None = None,
    border: str = "held",
) -> Floats:
    """The vertices (K, d) without their noise. They move along the normals, and each part keeps its volume.

    Args:
        vertices: (K, 2) for a curve, (K, 3) for a surface.
        cells: (J, 2) segments or (J, 3) triangles.
        strength: Scales the width of what is removed. With 0 nothing moves.
        detail: Remove bumps narrower than this length. None removes noise as wide as the edges around it.
        weights: From 0 to 1, a number or (K,): the share of its motion that a vertex makes.
        sharp: (n, 2) edges that stay sharp, and are only smoothed along themselves. For a curve, (n,) corners.
        sharp_angle: The same for all edges at which the faces turn by more than so many degrees, noise aside.
        border: "held", or "smooth" to smooth it along itself.

    Raises:
        InputError: With the cause, the cure, and in `.vertices` the places to look at.
    """
    smoother = Smoother(vertices, cells, weights=weights, sharp=sharp, sharp_angle=sharp_angle, border=border)
    return smoother(strength=strength, detail=detail)


class Smoother:
    """`smooth` in two halves. The mesh is checked and prepared once, for any number of strengths and details."""

    def __init__(
        self,
        vertices: ArrayLike,
        cells: ArrayLike,
        *,
        weights: ArrayLike = 1.0,
        sharp: ArrayLike = (),
        sharp_angle: float | None = None,
        border: str = "held",
    ) -> None:
        if not isinstance(border, str) or border not in ("held", "smooth"):
            raise InputError(f"border is {border!r}. Choose 'held' or 'smooth'.")
        self._vertices, cells = checked_mesh(vertices, cells)
        count, dimension = self._vertices.shape
        weights, sharp = checked_weights(weights, count), checked_sharp(sharp, count, dimension)
        with quietly():
            positions, self._size = normalised(self._vertices, cells)
            mesh = welded(positions, np.ascontiguousarray(cells.T))
            self._numbers, self._graph, self._start = mesh.numbers, mesh.graph, mesh.surface
            if not self._start.area_vectors.any():
                raise InputError(NO_AREA)
            sharp = mesh.numbers[sharp]
            if sharp_angle is not None:
                sharp = np.hstack([sharp, edges_over(self._start, checked_angle(sharp_angle))])
            least = np.ones(mesh.graph.vertex_count + 1)  # doubled vertices move as one, and the last is for loose ones
            np.minimum.at(least, mesh.numbers[weights < 1], weights[weights < 1])
            self._freedom = Freedom(mesh.graph, least[:-1], sharp[:, sharp.min(axis=0) >= 0], border == "held")

    def __call__(self, *, strength: float = 1.0, detail: float | None = None) -> Floats:
        if not (is_number(strength) and 0 <= strength <= MOST_STRENGTH):
            raise InputError(f"strength is {strength!r}. Give a number from 0 to {MOST_STRENGTH}.")
        if detail is not None and not (is_number(detail) and detail > 0):
            raise InputError(f"detail is {detail!r}. Give a length above zero, or None.")
        width = float(strength) if detail is None else min(float(strength) * float(detail) / self._size, LARGEST_DETAIL)
        if width**4 < TINY**0.25:
            return self._vertices.copy()
        with quietly():
            end = self._denoised(width**4) if detail is None else self._flowed(width)
        displacement = (end.positions - self._start.positions) * self._size
        return self._vertices + np.where(self._numbers >= 0, displacement.take(self._numbers, axis=1), 0).T

    @cached_property
    def _along_edges(self) -> LinearFlow:
        return LinearFlow(self._freedom.graph_laplacian(self._start))

    @cached_property
    def _along_surface(self) -> LinearFlow:
        return LinearFlow(self._freedom.laplacian(self._start))

    def _denoised(self, scale: float) -> Surface:
        """The finest band goes. Of the next, as much goes as noise can account for: a Wiener filter."""
        flow, start, freedom = self._along_edges, self._start, self._freedom
        times = scale * NOISE_TIME + np.array([0, min(scale, scale**BAND_GROWTH) * (SHAPE_TIME - NOISE_TIME)])
        (finest, lift), (both, _), *later = self._changes(flow, *times, *(2 * times if scale > 1 else ()))
        for change, (doubled, _) in zip((finest, both), later, strict=False):
            change += (1 - 1 / scale) * (change - doubled)  # a sharper cut, which spares the longer waves
        riddled = self._graph.riddled  # there, the noise is wider than the edges
        finest[:, riddled] = both[:, riddled]
        normals = start.moved(finest).vertex_normals
        noise, band = dot(finest, normals), dot(both - finest, normals)

        def spread(values: Floats, sweeps: int) -> Floats:
            for _ in range(sweeps):
                values = values - SWEEP * (flow.laplacian @ values)
            return values

        # White noise has as much energy in a band as the band has waves, and those that outlast t are as many as 1/√t.
        waves = min(np.ptp(times**-0.5) / (NOISE_TIME**-0.5 - SHAPE_TIME**-0.5), 1)
        expected = NOISE_IN_BAND * waves * spread(noise**2, NOISE_SWEEPS)
        sweeps = round(SHAPE_SWEEPS * np.clip(scale**0.5, 1, WIDEST_MEAN))  # as far as the band's waves are long
        share = np.minimum(expected / (spread(band**2, sweeps) + TINY), 0.5)
        share *= 1 + 2 * share  # pure noise may by chance have twice its expected energy, and should go all the same
        guide = start.moved(finest + share * (both - finest))
        survival = np.where(riddled, 1, _survival(start, guide))
        if scale > 1 and self._withers(survival):
            return self._denoised(max(scale / 4, 1))
        weights = freedom.weights * (survival / WITHERED - 1).clip(0, 1)  # limbs of a few edges are no noise
        end = unfolded(start, freedom.across(start, guide) * weights, weights)
        return with_volume(start, end, lift * guide.vertex_normals)

    def _flowed(self, detail: float) -> Surface:
        """In one linear step if that is right, and else by the flow itself."""
        start, freedom = self._start, self._freedom
        [(change, lift)] = self._changes(self._along_surface, (detail / pi) ** 4)
        guide = start.moved(change)
        if self._withers(_survival(start, guide)):
            motion = self._by_flow(detail)
            guide, end = start.moved(motion), start.moved(motion * freedom.weights)
        else:
            end = unfolded(start, freedom.across(start, guide) * freedom.weights, freedom.weights)
        return with_volume(start, end, lift * guide.vertex_normals)

    def _changes(self, flow: LinearFlow, *times: float) -> list[tuple[Floats, Floats]]:
        """At each time the linear motion, and how far each vertex may rise to restore the volume."""
        positions, weights, free = self._start.positions, self._freedom.weights, self._freedom.free
        if free.all():
            return [(change, weights) for change in flow.changes(positions, *times)]
        # The rise fades towards what cannot rise, or there would be a step.
        changes = flow.changes(np.vstack([positions, free]), *times)
        return [(change[:-1], weights * free * np.maximum(1 + change[-1], 0)) for change in changes]

    def _by_flow(self, detail: float) -> Floats:
        """(d, K): the motion, with creases and borders held at a hinge."""
        start, freedom = self._start, self._freedom
        held, volume = np.flatnonzero(~freedom.free), "keep" if freedom.free.all() else None
        try:
            flow = evolve(
                start.positions.T, start.topology.cells.T, detail=detail, volume=volume, navier=held, frames=2
            )
        except InputError as error:
            raise error.at(np.flatnonzero(np.isin(self._numbers, error.vertices))) from None
        motion, fault = flow.positions[-1].T - start.positions, ""
        if flow.stop_reason not in ("end_time", "steady"):
            fault = flow.stop_reason.partition(".")[0]
        elif folded_share(start.moved(motion)) > folded_share(start) + FOLDED_SHARE:
            fault = "its faces fold over"
        if fault:
            raise InputError(f"The shape does not survive so large a detail ({fault}). Give a smaller one, or melt it.")
        return motion

    def _withers(self, survival: Floats) -> bool:
        """Whether the linear flow has shrunk limbs that are narrower than the detail, which the true flow does not."""
        areas = self._start.barycentric_areas * (self._freedom.weights > 0)
        return bool(areas[survival < WITHERED].sum() > WITHERED_SHARE * areas.sum())


def _survival(start: Surface, end: Surface) -> Floats:
    """(K,): the share of the area around each vertex that is left, with no regard to what noise had added."""
    topology, shadows = start.topology, dot(start.area_vectors, end.cell_normals)
    around = topology.around_vertices(np.array([shadows, end.measures, start.measures]))
    shadows, after, before = topology.around_vertices(np.array([start.at_corners(each).sum(axis=0) for each in around]))
    return after / np.maximum(shadows, ROUGHEST * before)
