"""Vertices that are held and led."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, diags_array

from ..arrays import TINY, Floats, Indices, Mask, norm
from ..keyed import Keyed, smoothstep, turning_times
from ..mesh.mesh_map import MeshMap
from .membrane import Membrane


@dataclass(frozen=True, eq=False)
class Handle:
    """Holds the vertices `indices` (n,), and leads them to their `positions` (n, d), which may be `Keyed`.

    They are hinged, or clamped if they are in `clamped` too. Where they do not begin at their positions, they are led
    there in about one relaxation time.
    """

    indices: ArrayLike
    positions: ArrayLike | Keyed


@dataclass(frozen=True, eq=False)
class Path:
    """Of one handle's points, in the solver's units."""

    start: Floats  # (n, d)
    positions: Keyed
    ramp_time: float  # in which they catch up with their positions

    def displacement(self, time: float) -> Floats:
        lag = 1 - smoothstep(time / self.ramp_time) if self.ramp_time else 0.0
        return self.positions.at(time) - self.start - lag * (self.positions.at(0) - self.start)

    def rotation(self, time: float) -> Floats:
        """(d, d): the one that fits best (Kabsch, 1976). Points on one line in space, or just one, tell none."""
        first = self.start - self.start.mean(axis=0)
        left, spread, right = np.linalg.svd((first + self.displacement(time)).T @ first)
        if not spread[-2] > 1e-9 * spread[0] + TINY:
            return np.eye(len(spread))
        left[:, -1] *= np.linalg.det(left @ right)
        return left @ right


@dataclass(frozen=True, eq=False)
class Handles:
    """On one mesh. A vertex that remeshing has put between held ones moves as their mean."""

    paths: Sequence[Path]
    weights: csr_array  # (K, n): of the points of all paths
    held: Mask  # (K,): all fixed vertices

    @cached_property
    def keys(self) -> Floats:
        ramps = [path.ramp_time for path in self.paths if path.ramp_time]
        return np.concatenate([ramps, *(turning_times(path.positions) for path in self.paths)])

    @cached_property
    def led(self) -> Mask:
        return np.diff(self.weights.indptr) > 0

    def displacement(self, time: float) -> Floats:
        """(d, K): since the start."""
        return (self.weights @ np.vstack([path.displacement(time) for path in self.paths])).T

    def turned(self, membrane: Membrane, time: float) -> Membrane:
        """With the slope that a clamped rim has at this time, as it turns with its handle."""
        if membrane.rim_normals is None or not (rim := self.led & membrane.rim_normals.any(axis=0)).any():
            return membrane
        turns = np.array([path.rotation(time) @ path.rotation(membrane.time).T for path in self.paths])
        normals = membrane.rim_normals.copy()
        normals[:, rim] = np.einsum("nij,jn->in", turns[self._owners[rim]], normals[:, rim])
        return replace(membrane, rim_normals=normals)

    def carried(self, change: MeshMap, fixed: Mask) -> "Handles":
        """To a mesh with these `fixed` vertices."""
        (cells, shares), kept = change.sources, np.flatnonzero(self.held)
        corners = change.old.topology.cells[:, cells]
        shares = shares.clip(1e-6) * self.held[corners] * fixed
        heirs = change.successors[kept]
        same = norm(change.new.positions[:, heirs] - change.old.positions[:, kept]) == 0
        corners[:, heirs[same]], shares[:, heirs[same]] = kept[same], 1.0
        rows = np.broadcast_to(np.arange(len(fixed)), corners.shape)
        means = csr_array((shares.ravel(), (rows.ravel(), corners.ravel())), (len(fixed), len(self.held)))
        weights = csr_array(diags_array(1 / (shares.sum(axis=0) + TINY)) @ means @ self.weights)
        weights.eliminate_zeros()
        return Handles(self.paths, weights, fixed)

    @cached_property
    def _owners(self) -> Indices:
        """(K,): the path of each led vertex."""
        paths = np.repeat(np.arange(len(self.paths)), [len(path.start) for path in self.paths])
        return paths[self.weights.argmax(axis=1).ravel()]
