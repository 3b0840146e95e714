"""Blows a shape up like a balloon, over the whole of a run.

A pressure lifts a taut skin by the u with -Δₛu = ν. That goes with the square of the local width, so
the speed is its root: then a thin stroke and a broad face swell alike, each to its own roundness.
If the skin could not slide, it would rise by the h with -Δₛh + |∇ₛν|²h = 1, which holds edges back and
lets faces bulge. The speed has a share of both. Where the skin presses on something it is tied down, so that it bulges
around it.
"""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array

from ..algebra import forms
from ..algebra.factors import Layout
from ..arrays import TINY, Floats, Mask, dot
from ..keyed import Keyed, turning_times
from ..mesh.geometry import Surface
from ..mesh.mesh_map import MeshMap
from .membrane import Membrane
from .terms import Energy, Hessian

# Over a run at the amount 1: how far a flat strip would rise in half-widths, and a round shape's area would grow.
RISE, STRETCH = 2.0, 0.35
BULGING = 0.7  # the share of the skin that cannot slide; with more, eyes and noses sink in
CATCHING_UP = 0.2  # of the run
LOOSE = 0.05  # ties a closed part to its place, far more weakly than its skin holds it together
RIGID = 1e12  # a spring. With it in place of a held vertex, one layout serves a mesh whatever presses on it

_LAYOUTS = WeakKeyDictionary[forms.Pattern, Layout]()
_WIDTHS = WeakKeyDictionary[Surface, Floats]()


class Inflation(Energy):
    """A pressure that is read from the shape before each step, and is a dead load within it. It stores no energy."""

    def __init__(self, amounts: Keyed, end_time: float, others: Sequence[Energy] = ()) -> None:
        """The `amounts` are those reached by each time, from none at the start."""
        self._amounts, self.driven_until, self._others = amounts, end_time, others

    @classmethod
    def of(cls, amounts: Keyed, end_time: float) -> "Inflation":
        """One amount takes the whole run. Keyed ones that do not begin at 0 catch up."""
        if len(amounts.times) == 1:
            return cls(Keyed([0, end_time], [0, amounts.values[0]]), end_time)
        catching_up = CATCHING_UP * end_time
        times = np.union1d([0, catching_up], amounts.times.clip(0))
        lags = amounts.at(0) * (1 - times / catching_up).clip(0)
        return cls(Keyed(times, np.interp(times, amounts.times, amounts.values) - lags), end_time)

    @property
    def keys(self) -> Floats:
        return turning_times(self._amounts)

    def among(self, terms: Sequence[Energy]) -> Energy:
        return Inflation(self._amounts, self.driven_until, terms)

    def value(self, membrane: Membrane) -> Floats:
        return np.zeros(len(membrane.fixed))

    def hessian(self, membrane: Membrane, directions: Floats) -> Hessian:
        return Hessian(csr_array((len(membrane.fixed),) * 2))

    def carried(self, change: MeshMap) -> Energy | None:
        return self if change.keeps_parts else None

    def gradient(self, membrane: Membrane) -> Floats:
        moment = 1e-6 * self.driven_until  # a step spans no key, so its rate is that at its start
        rate = (self._amounts.at(membrane.time + 2 * moment) - self._amounts.at(membrane.time + moment)) / moment
        if not rate:
            return np.zeros_like(membrane.normals)
        if (widths := _WIDTHS.get(membrane.surface)) is None:
            widths = _WIDTHS[membrane.surface] = _widths(membrane, membrane.fixed)
        blocked = np.any([term.supports(membrane) for term in self._others], axis=0)
        if np.any(blocked):  # with the heights' own ratio and not its root, or a wire would cut in
            widths = _widths(membrane, membrane.fixed | blocked) ** 2 / (widths + TINY)
        surface, topology = membrane.surface, membrane.surface.topology
        weighted = surface.voronoi_areas * widths
        stretching = np.maximum(topology.over_parts(-membrane.curvature * weighted) / surface.part_areas, 0)
        return -membrane.normals * weighted * (rate / (1 / RISE + stretching / STRETCH))[topology.parts]


def _widths(membrane: Membrane, tied: Mask) -> Floats:
    surface, pattern = membrane.surface, membrane.pattern
    if pattern not in _LAYOUTS:
        _LAYOUTS[pattern] = Layout(pattern, np.ones_like(tied)[None], definite=True)
    areas, stiffness, layout = surface.voronoi_areas, forms.stiffness(pattern, surface), _LAYOUTS[pattern]
    ties = LOOSE / surface.part_radii[surface.topology.parts] ** 2 + RIGID * tied / areas

    def lifted(springs: Floats, loads: Floats) -> Floats:
        matrix = (stiffness + pattern.diagonal(areas * springs))[None, None]
        try:  # on a surface, single precision is twice as quick and has digits enough
            inverse = layout.factor(matrix, careful=layout.narrow)
        except np.linalg.LinAlgError:
            inverse = layout.factor(matrix, careful=True)
        return np.array([inverse(load) for load in loads])

    sliding = dot(lifted(ties, surface.weighted_normals), membrane.normals)
    bulging = lifted(ties + membrane.weingarten, areas[None])[0]
    return ((1 - BULGING) * np.sqrt(2 * sliding.clip(0)) + BULGING * np.sqrt(2 * bulging.clip(0))) * ~tied
