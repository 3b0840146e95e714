"""Smooths at once, by the flow of small motions, x(t) = exp(-tΔ²) x, of which only the normal part is kept."""

from functools import cached_property
from math import pi

import numpy as np
from numpy.typing import ArrayLike

from ..algebra.filters import LinearFlow
from ..arrays import TINY, Floats, dot, norm, tangential_part
from ..errors import NO_AREA, InputError, Reason
from ..mesh.creases import edges_over
from ..mesh.geometry import Surface
from ..mesh.repair.welding import welded
from ..mesh.topology import times
from ..run.features import checked_angle, checked_sharp, checked_weights
from ..run.input_mesh import normalised
from ..run.quiet import quietly
from ..run.settings import checked_mesh, is_number
from ..run.time_loop import evolve
from .fairing import FOLDED_SHARE, folded_share
from .freedom import Freedom
from .safeguards import upright, with_volume

# In the graph's Laplacian, what fades by the first time is noise. What fades by the second may be noise or shape.
NOISE_TIME, SHAPE_TIME = 2.5, 40.0
NOISE_IN_BAND = 0.1  # white noise has this much energy between the two times, of what it has before the first
SWEEPS = 7  # over which each energy is averaged: two or three rings
MOST_STRENGTH = 20  # about fifty edges; for more, there is `detail`
LARGEST_DETAIL = 4.0  # radii; by then every shape has lost all that it has
WITHERED = 0.25  # of its area that a place keeps; below that, a limb is lost and not smoothed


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
            mesh = welded(positions, np.ascontiguousarray(cells.T), walls=True)
            self._numbers, self._graph, self._start = mesh.numbers, mesh.graph, mesh.surface
            if not mesh.surface.area_vectors.any():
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
        displacement = np.zeros((self._graph.vertex_count + 1, self._graph.dimension))  # the last is for loose ones
        np.subtract(end.positions, self._start.positions, out=displacement[:-1].T)
        return self._vertices + self._size * displacement.take(self._numbers, axis=0)

    @cached_property
    def _along_edges(self) -> LinearFlow:
        # On a copy, which takes the measures of its cells with it: on a large scan, fresh memory is half of the time.
        return LinearFlow(self._freedom.graph_laplacian(Surface(self._graph, self._start.positions)))

    @cached_property
    def _along_surface(self) -> LinearFlow:
        return LinearFlow(self._freedom.laplacian(self._start))

    def _filtered(self, fields: Floats, scale: float) -> tuple[Floats, Floats]:
        """The change of `fields` (n, K) that begin with the positions, and the rise.

        The finest band goes. Of the next, as much goes as noise can account for: a Wiener filter.
        """
        flow, riddled, axes = self._along_edges, self._graph.riddled, slice(self._graph.dimension)
        (finest, lift), (wider, _) = self._changes(flow, fields, scale * NOISE_TIME, scale * SHAPE_TIME)
        finest[:, riddled] = wider[:, riddled]  # there, the noise is wider than the edges
        wider -= finest
        normals = self._start.moved(finest[axes]).vertex_normals
        noise, band = flow.averages(np.array([dot(finest[axes], normals), dot(wider[axes], normals)]) ** 2, SWEEPS)
        share = np.minimum(NOISE_IN_BAND * noise / (band + TINY), 0.5)
        wider *= share * (1 + 2 * share)  # pure noise may by chance have twice its expected energy, and should go too
        return finest + wider, lift

    def _lifted(self, guide: Surface, of_squares: Floats) -> Surface:
        """With what the filter has sunk it by, from its change `of_squares` |x|². On a sphere that is exact."""
        positions, normals = self._start.positions, guide.vertex_normals
        heights, spans = self._along_edges.averages(np.array(self._heights(guide, normals)[1:]), SWEEPS)
        # A mean of points on a sphere lies below it, by half their variance times the curvature.
        variances = of_squares - dot(guide.positions - positions, guide.positions + positions)
        return guide.moved(normals * (0.5 * variances * heights / np.where(spans > 0, spans, np.inf)))

    def _heights(self, surface: Surface, normals: Floats) -> tuple[Floats, Floats, Floats]:
        """Each vertex's offset from its neighbours, its height over them, and half their squared distance.

        On a sphere, the ratio of the last two is the curvature.
        """
        laplacian, positions = self._along_edges.laplacian, surface.positions
        offsets, regular = times(laplacian, positions), self._freedom.free & ~self._graph.branching
        spans = dot(positions, offsets) - 0.5 * (laplacian @ dot(positions, positions))
        return offsets, regular * dot(offsets, normals), regular * spans

    def _denoised(self, scale: float) -> Surface:
        start, freedom, riddled = self._start, self._freedom, self._graph.riddled
        positions, strong = start.positions, scale > 1  # what only a strong smoothing needs would take a third longer
        fields = np.vstack([positions, dot(positions, positions)]) if strong else positions
        changes, lift = self._filtered(fields, min(scale, 1))
        guide = start.moved(changes[: start.dimension])
        survival = np.where(riddled, 1, self._survival(guide))
        weights = freedom.weights * (survival / WITHERED - 1).clip(0, 1)  # limbs of a few edges are no noise
        guide = self._lifted(guide, changes[-1]) if strong else guide
        while scale > 1:
            evened, rise = self._evened(guide, (scale - 1) * NOISE_TIME)
            kept = self._survival(evened) * (dot(evened.vertex_normals, guide.vertex_normals) > np.cos(pi / 4))
            if not self._withers(np.where(survival < WITHERED, 1, kept)):  # beyond 45°, no motion is small
                guide, lift = evened, rise
                break
            scale /= 4
        motion = freedom.across(start, guide, guide.sphere_normals if strong else guide.vertex_normals)
        end = start.moved(upright(start, guide, motion) * weights)
        return with_volume(start, end, lift * guide.vertex_normals)

    def _evened(self, surface: Surface, time: float) -> tuple[Surface, Floats]:
        """With its curvature smoothed for this time, and how far each vertex may rise to restore the volume.

        Smoothing the positions for so long would also bend a sphere, wherever its edges differ in length.
        """
        flow, free = self._along_edges, self._freedom.free
        offsets, heights, spans = self._heights(surface, normals := surface.sphere_normals)
        [changes] = flow.changes(np.array([heights, spans, free]), time)
        wide_heights, wide_spans = heights + changes[0], spans + changes[1]
        excess = normals * (heights * wide_spans - spans * wide_heights) / (np.maximum(wide_spans, spans / 2) + TINY)
        if offsets[:, ~free].any():  # creases and borders are curves of their own
            excess -= ~free * flow.changes(offsets * ~free, time)[0]
        return surface.moved(flow.responses(excess, time)[0]), self._rise(changes[2])

    def _flowed(self, detail: float) -> Surface:
        """In one linear step if that is right, and else by the flow itself."""
        start, freedom = self._start, self._freedom
        [(change, lift)] = self._changes(self._along_surface, start.positions, (detail / pi) ** 4)
        guide = start.moved(change)
        if self._withers(self._survival(guide)):
            motion = self._by_flow(detail)
            guide, end = start.moved(motion), start.moved(motion * freedom.weights)
        else:
            if guide.folded.any():  # this Laplacian does not slide, and so cannot set a flipped cell upright
                slide = self._along_edges.changes(guide.positions, NOISE_TIME)[0]
                guide = guide.moved(tangential_part(slide, guide.vertex_normals))
            motion = freedom.across(start, guide, guide.vertex_normals)
            end = start.moved(upright(start, guide, motion) * freedom.weights)
        return with_volume(start, end, lift * guide.vertex_normals)

    def _changes(self, flow: LinearFlow, fields: Floats, *times: float) -> list[tuple[Floats, Floats]]:
        """At each time the change of the `fields` (n, K), and how far each vertex may rise to restore the volume."""
        weights, free = self._freedom.weights, self._freedom.free
        if free.all():
            return [(change, weights) for change in flow.changes(fields, *times)]
        changes = flow.changes(np.vstack([fields, free]), *times)
        return [(change[:-1], self._rise(change[-1])) for change in changes]

    def _rise(self, change: Floats) -> Floats:
        """From the flow's change to the mask of free vertices. It fades towards the others, so as to leave no step."""
        return self._freedom.weights * self._freedom.free * np.maximum(1 + change, 0)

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
        if flow.stop_reason not in (Reason.END_TIME, Reason.STEADY):
            fault = flow.stop_reason.partition(".")[0]
        elif folded_share(start.moved(motion)) > folded_share(start) + FOLDED_SHARE:
            fault = "its faces fold over"
        if fault:
            raise InputError(f"The shape does not survive so large a detail ({fault}). Give a smaller one, or melt it.")
        return motion

    def _withers(self, survival: Floats) -> bool:
        """Whether the linear flow has shrunk narrow limbs to nothing, which the true flow does not."""
        areas = self._start.barycentric_areas * (self._freedom.weights > 0)
        return bool(areas[survival < WITHERED].sum() > FOLDED_SHARE * areas.sum())

    def _survival(self, end: Surface) -> Floats:
        """(K,): the share that is left of the area around each vertex. Its shadow counts, to which noise adds none."""
        shadows = np.array([norm(surface.weighted_normals) for surface in (end, self._start)])
        after, before = self._along_edges.averages(shadows, 2)
        return (after + TINY) / (before + TINY)
