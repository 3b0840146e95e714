"""What directs a flow, from the caller's vertices and units to the solver's: mobility, fronts and handles."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, diags_array

from ..arrays import TINY, Floats, norm
from ..energy.handles import Handles, Path
from ..energy.membrane import Membrane, relaxation_time
from ..energy.mobility import Advancing, Mobility, PaintedMobility
from ..errors import InputError
from ..front import Front
from ..keyed import Keyed, converted, smoothstep
from . import fronts
from .input_mesh import InputMesh
from .settings import Settings, checked_vectors

SLOW_SHARE, SLOWEST = 0.1, 0.01  # time is told by the mobility that this share of the area is below, within limits
PASSAGE = 0.6  # relaxation times of a part, in which a front passes a place
SHOWING = 0.5  # the share of a rise in mobility over which a vertex joins the solved mesh


class Directions:
    """`onto` takes a field (K,) of the input mesh to the `start`."""

    def __init__(self, given: InputMesh, settings: Settings, start: Membrane, onto: Callable[[Floats], Floats]) -> None:
        self._given, self._start = given, start
        self.mobilities: list[Mobility] = []
        self._onsets: list[tuple[Floats, Floats | float]] = []  # of the input's vertices, with the time of their rise
        self.time_unit = given.size**4
        if given.mobility is not None:
            self._paint(given.mobility, onto)
        self._end_time = float(settings.duration or np.inf) / self.time_unit
        self.passage = 0.0  # the time that a front takes to set all flowing
        self.delays: tuple[Floats, float] | None = None  # of a front that only delays the frames
        if settings.front and settings.is_local:
            self.delays = fronts.onsets(settings.front, given, 1.0)
        elif settings.front:
            self._advance(settings.front, onto)
        self._paths = [
            self._path(indices, one.positions) for indices, one in zip(given.led, settings.handles, strict=True)
        ]

    def shown(self, time: float) -> Floats | float:
        """(K,): the share of its motion that each vertex shows. What is still frozen lies on cells that are not."""
        return np.prod([smoothstep((time - onsets) / (SHOWING * rise)) for onsets, rise in self._onsets], axis=0)

    def handles(self, links: csr_array) -> Handles | None:
        """`links` (K, K') tell which vertices of the input stand at each of the start."""
        given = self._given
        if not self._paths:
            return None
        points = np.concatenate(given.led)
        weights = csr_array((np.ones(len(points)), (points, np.arange(len(points)))), (given.count, len(points)))
        marked = links @ diags_array(1.0 * (given.navier | given.clamped))
        weights = diags_array(1 / (marked.sum(axis=1) + TINY)) @ marked @ given.refined(weights)
        return Handles(self._paths, csr_array(weights), self._start.fixed)

    def _paint(self, mobility: Keyed, onto: Callable[[Floats], Floats]) -> None:
        """The unit of time is such that steps and rest are judged by the slow places."""
        values = mobility.values
        most = onto(values.max(axis=0))
        order = np.argsort(most)[(most <= 0).sum() :]
        areas = np.cumsum(self._start.surface.barycentric_areas[order])
        usual = (
            max(most[order[np.searchsorted(areas, SLOW_SHARE * areas[-1])]], SLOWEST * most.max()) if order.size else 1
        )
        self.time_unit /= float(usual)
        if np.ptp(values) > 0:
            keyed = converted(mobility, lambda field: onto(field).clip(0) / usual, self.time_unit)
            first = (values > 0).argmax(axis=0)
            onsets = np.where(first > 0, keyed.times[first - 1], -np.inf)
            self._onsets += [(onsets, 0.2 * np.diff(keyed.times, prepend=-1 + keyed.times[0])[first])] * bool(
                first.any()
            )
            self.mobilities.append(PaintedMobility(keyed))

    def _advance(self, front: Front, onto: Callable[[Floats], Floats]) -> None:
        timed, duration = self._end_time < np.inf, (front.duration or 0) / self.time_unit
        sweep = duration / self._end_time if timed and duration else fronts.SWEEP
        surface, (onsets, rise) = self._start.surface, fronts.onsets(front, self._given, sweep)
        natural = PASSAGE * np.average(relaxation_time(surface.part_radii), weights=surface.part_areas) / rise
        self.passage = passage = sweep * self._end_time if timed else duration or float(natural)
        self._onsets.append((passage * onsets, passage * rise))
        self.mobilities.append(Advancing(passage * onto(onsets), passage * rise, passage))

    def _path(self, indices: Floats, positions: object) -> Path:
        given, shape = self._given, (len(indices), self._start.surface.dimension)
        start = given.positions[:, indices].T

        def in_units(points: Floats) -> Floats:
            return start + (checked_vectors(points, shape, "positions") - given.vertices[indices]) / given.size

        keyed = converted(positions, in_units, self.time_unit)
        if np.abs(keyed.values).max() > 1e3:
            raise InputError(
                "The positions of a Handle lie a thousand radii from the mesh. Check their units.", indices
            )
        lag = float(norm((keyed.at(0) - start).T).max())
        natural = float(relaxation_time(self._start.surface.part_radii).max()) * max(lag, 1)
        return Path(start, keyed, min(natural, 0.5 * self._end_time) if lag > 1e-6 else 0.0)
