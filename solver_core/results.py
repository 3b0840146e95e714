"""What a run gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from . import pictures
from .arrays import Floats, Indices, Mask, inner


class Balance(NamedTuple):
    """The area and the volume of each part, and the multipliers that hold them."""

    areas: Floats
    volumes: Floats
    tensions: Floats
    pressures: Floats

    @classmethod
    def of(cls, areas: Floats, volumes: Floats) -> "Balance":
        return cls(areas, volumes, np.zeros_like(areas), np.zeros_like(areas))

    def totals(self) -> tuple[float, float, float, float]:
        """The sums of the first two, and the means by area of the others."""
        area = float(self.areas.sum())
        return (
            area,
            float(self.volumes.sum()),
            inner(self.areas, self.tensions) / area,
            inner(self.areas, self.pressures) / area,
        )


class Record(NamedTuple):
    """One entry of the history."""

    time: float
    energy: float
    shape_energy: float
    dissipation: float
    mesh_ratio: float
    remeshed: bool
    area: float
    volume: float
    tension: float
    pressure: float


class Snapshot(NamedTuple):
    """The repaired mesh at one time, in the solver's units and order."""

    time: float
    positions: Floats  # (d, K)
    curvature: Floats  # (K,)


class Notice(NamedTuple):
    """A warning, with what a program needs to know of it."""

    text: str
    poor: bool = False
    too_coarse: bool = False


class Origins(NamedTuple):
    """How a refined mesh comes from the caller's."""

    weights: csr_array  # (K', K): each vertex as a mean of the caller's
    cells: Indices  # (J',): the caller's cell that each one lies in, or beside in the same plane and patch
    turned: Mask  # (J',): the backs of pillows, which are wound the other way


@dataclass(frozen=True, eq=False)
class History:
    """One entry for the start and one for each step."""

    time: Floats
    energy: Floats  # the scheme's own ½‖ϰ - ϰ̄‖², and the energies of the terms
    shape_energy: Floats  # the same, read from the positions alone
    dissipation: Floats  # the step's Δt‖V‖²
    mesh_ratio: Floats  # the largest cell's measure over the smallest's
    remeshed: Mask  # the working mesh was rebuilt before this step, so the energy may jump
    # These are None in a pickle from version 1.0.
    area: Floats | None = None
    volume: Floats | None = None
    tension: Floats | None = None  # that holds the area; zero where that is free
    pressure: Floats | None = None  # that holds the volume

    def __len__(self) -> int:
        return len(self.time)

    def to_csv(self) -> str:
        """A header and a row for each entry."""
        names = [field.name for field in fields(self) if getattr(self, field.name) is not None]
        return _csv({name: getattr(self, name) for name in names})


def _csv(columns: dict[str, Any]) -> str:
    rows = np.column_stack(list(columns.values()))
    return "\n".join([",".join(columns), *(",".join(f"{value:.12g}" for value in row) for row in rows)]) + "\n"


def _listed(values: Floats) -> str:
    return ", ".join(f"{value:.5g}" for value in values) or "none"


def is_idle(positions: Floats) -> bool:
    """Whether frames (F, K, d) all stay within half a percent of the shape's size."""
    return bool(np.ptp(positions, axis=0).max() < 0.005 * np.ptp(positions[0], axis=0).max())


def is_logarithmic(energies: Floats) -> bool:
    """Whether to plot these on a logarithmic axis: they span a decade, and do not end at zero."""
    return bool(energies.max() > 10 * energies.min() > 1e-3 * energies.max())


@dataclass(frozen=True, eq=False)
class SolvedMesh:
    """The mesh that a flow ended on, in the caller's units."""

    vertices: Floats  # (N, d)
    cells: Indices  # (M, d)
    curvature: Floats  # (N,)
    phases: Indices | None = None  # (M,), as in `Flow`


@dataclass(frozen=True, eq=False)
class Flow:
    """The kept frames of a run, in the caller's vertex order and units."""

    times: Floats  # (F,)
    positions: Floats  # (F, K, d)
    curvature: Floats  # (F, K)
    history: History
    stop_reason: str  # "end_time", "steady", or "word: why it could not go on"
    repairs: str = ""  # one line on what was mended in the mesh
    warnings: tuple[str, ...] = ()
    too_coarse: bool = False  # the caller's cells are too large to show the result
    poor: bool = False  # one of the warnings is about the result's quality
    cells: Indices | None = None  # (J, d): the caller's, or the refined ones; None in a pickle from version 1.0
    energy_error: float | None = None  # about how far the mesh leaves the last energy from the smooth shape's
    stable: bool | None = None  # of a run that ended steady; None where it was not examined, as in the effects
    solved: SolvedMesh | None = None  # None in an older pickle
    phases: Indices | None = None  # (J,): each cell's place in the list of phases, or -1; None if there were none

    def _repr_html_(self) -> str:
        history, error = self.history, "" if self.energy_error is None else f" ± {self.energy_error:.2g}"
        numbers = {"time": f"{history.time[-1]:.6g}", "steps": f"{len(history) - 1}"}
        numbers["energy"] = f"{history.energy[0]:.6g} to {history.energy[-1]:.6g}{error}"
        columns = {name: getattr(history, name) for name in ("area", "volume", "tension", "pressure")}
        numbers |= {name: f"{column[-1]:.6g}" for name, column in columns.items() if column is not None and column[-1]}
        numbers |= {} if self.stable is None else {"stable": "yes" if self.stable else "no"}
        figures = [pictures.plot([(np.arange(len(history)), history.energy, True)], "step", "energy")]
        if self.cells is not None:
            ends = {"start": 0, "end": -1}.items()
            figures[:0] = [
                pictures.shape(self.positions[at], self.cells, -self.curvature[at], name) for name, at in ends
            ]
        return pictures.page(f"Flow: {self.stop_reason}", figures, numbers, self.warnings)


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A shape on which the forces balance, in the caller's units. The solved mesh has N vertices, and theirs K."""

    vertices: Floats  # (N, d): the mesh that it was solved on
    cells: Indices  # (M, d)
    curvature: Floats  # (N,)
    positions: Floats  # (K, d): the caller's vertices on it
    energy: float  # of the smooth shape, extrapolated from two meshes, as the next four are
    area: float
    volume: float
    tension: float  # that holds the area; zero where that is free
    pressure: float  # that holds the volume
    energy_error: float
    stable: bool
    rates: Floats  # (n,): the least second derivatives of the energy, in rising order, without the neutral motions
    modes: Floats  # (n, N, d): the displacement that has each rate. Its normal part V has ∫V² = 1.
    position_modes: Floats  # (n, K, d): the same at the caller's vertices
    reactions: Floats  # (K, d): the force that holds each held vertex of the caller's, and zero at the others
    repairs: str = ""
    warnings: tuple[str, ...] = ()
    poor: bool = False  # one of the warnings is about the result's quality
    phases: Indices | None = None  # (M,): each solved cell's place in the list of phases, or -1

    def to_csv(self) -> str:
        """A header and one row."""
        return _csv(_columns([self]))

    def _picture(self, caption: str) -> str:
        return pictures.shape(self.vertices, self.cells, -self.curvature, caption)

    def _repr_html_(self) -> str:
        numbers = {"energy": f"{self.energy:.7g} ± {self.energy_error:.2g}"}
        numbers |= {name: f"{getattr(self, name):.6g}" for name in ("area", "volume", "tension", "pressure")}
        figures = [self._picture("shape")]
        for mode in self.modes[:1]:
            moved = self.vertices + mode * (0.15 * np.ptp(self.vertices, axis=0).max() / np.abs(mode).max())
            figures.append(pictures.shape(moved, self.cells, -self.curvature, "along its softest mode"))
        title = f"Equilibrium: {'stable' if self.stable else 'unstable'}"
        return pictures.page(title, figures, numbers | {"rates": _listed(self.rates)}, self.warnings)


def _columns(equilibria: Sequence[Equilibrium]) -> dict[str, Any]:
    names = ["energy", "energy_error", "area", "volume", "tension", "pressure", "stable"]
    columns = {name: [getattr(one, name) for one in equilibria] for name in names}
    count = min((len(one.rates) for one in equilibria), default=0)
    return columns | {f"rate_{number + 1}": [one.rates[number] for one in equilibria] for number in range(count)}


@dataclass(frozen=True, eq=False)
class Branch:
    """Equilibria along a curve, in the order in which it was followed. After a fold the values run back."""

    parameter: str  # the number that changes
    values: Floats  # (n,)
    equilibria: tuple[Equilibrium, ...]  # one for each value
    changes: Floats  # the values at which stability is lost or gained
    folds: Floats  # the values at which it turns back
    stop_reason: str  # "end", "cancelled", or "word: why it could not go on". It is "" while the branch grows.

    def to_csv(self) -> str:
        """A header and a row for each equilibrium."""
        return _csv({"value": self.values} | _columns(self.equilibria))

    def stretches(self, name: str = "energy") -> list[tuple[Floats, Floats, bool]]:
        """For a plot: the values, this field of the equilibria, and their stability, between each two `changes`."""
        if not self.equilibria:
            return []
        stable = np.array([one.stable for one in self.equilibria])
        points = np.array([self.values, [getattr(one, name) for one in self.equilibria]])
        starts = np.flatnonzero(np.diff(stable)) + 1
        pieces, changes = np.split(points, starts, axis=1), iter(self.changes)
        for number, start in enumerate(starts):
            before, after = points[:, start - 1], points[:, start]
            share = (next(changes, after[0]) - before[0]) / (after[0] - before[0] or 1)
            border = (before + min(max(share, 0), 1) * (after - before))[:, None]
            pieces[number : number + 2] = np.hstack([pieces[number], border]), np.hstack([border, pieces[number + 1]])
        return [(x, y, bool(stable[start])) for (x, y), start in zip(pieces, [0, *starts], strict=True)]

    def _repr_html_(self) -> str:
        count = len(self.values)
        figures = [pictures.plot(self.stretches(), f"{self.parameter} (dashed is unstable)", "energy")] if count else []
        shown = np.linspace(0, count - 1, min(count, 3)).round().astype(int)
        figures += [self.equilibria[at]._picture(f"{self.values[at]:.5g}") for at in shown]
        numbers = {"equilibria": f"{count}", "stability changes": _listed(self.changes), "folds": _listed(self.folds)}
        warnings = dict.fromkeys(warning for one in self.equilibria for warning in one.warnings)
        return pictures.page(f"Branch: {self.stop_reason or 'unfinished'}", figures, numbers, warnings)


class State:
    """The flow after one step. The arrays are computed when first asked for."""

    def __init__(
        self,
        record: Record,
        progress: float,
        cells: Indices,
        arrays: Callable[[], tuple[Floats, Floats]],
        multiplier: Callable[[], Floats | None],
    ) -> None:
        self.time, self.energy, self.shape_energy, self.dissipation, self.mesh_ratio, self.remeshed = record[:6]
        self.area, self.volume, self.tension, self.pressure = record[6:]
        self.progress = progress  # from 0 to 1; in a run until steady, a guess
        self.cells = cells
        self._compute, self._multiplier = arrays, multiplier

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats]:
        return self._compute()

    @property
    def positions(self) -> Floats:
        """(K, d)"""
        return self._arrays[0]

    @property
    def curvature(self) -> Floats:
        """(K,): ϰ."""
        return self._arrays[1]

    @cached_property
    def tangential_curvature(self) -> Floats | None:
        """(K,): the multiplier κ of the paper's tangential stage. The adaptive scheme has none."""
        return self._multiplier()
