"""The choice of Δt and of the damping: which trial steps count, and how long the next may be."""

from math import ceil, sqrt

import numpy as np

from ...arrays import TINY, Floats, Mask, inner
from ...energy.accuracy import energy_error
from ...energy.lagrangian import Lagrangian
from ...energy.membrane import Membrane, relaxation_time
from ...remesh.sizing import even_length
from ..plan import USUAL_TOLERANCE, Plan
from .step import Stepper, Trial
from .strain import LARGEST_STRAIN

# The error of one step, as a root mean square in radii of the part. On the way to a steady state only the path matters.
STEADY_TOLERANCE = 2.5e-2
BRIEF = 1e-3  # relaxation times: a step this short follows fine waves that soon go, and its error with them
FEWEST_STEPS = 24  # of a run to a given time, so that small motions are resolved too
OVERSHOOT = 2.0  # a step is taken back if its error ratio exceeds this
STRAIN = 0.35  # aimed at
LONGEST_STEP = 30  # relaxation times
LARGEST_GROWTH = 3.0  # of the time step
BOLDNESS = 1.6  # the power of that where the way may lag, as the strain grows more slowly than the step
SLIDING = 1e-3  # the share of the bending energy that it may add in a step
ENERGY_FLOOR = 1e-14  # what rounding leaves of the energy of a flat sheet
DAMPING = (0.2, 5.0)  # the least and the most; more would slow the whole surface, and pass for a steady state
ALL_BUT_FOLDED = 0.5  # the cosine between a cell's normal and its neighbours'


class Control:
    """Holds the `time_step` and the `damping` for the next trial."""

    def __init__(self, membrane: Membrane, plan: Plan, lagrangian: Lagrangian, longest_first: float = np.inf) -> None:
        """The first step is a guess that the trials shorten."""
        self._plan, self._driven_until, self._keys = plan, lagrangian.driven_until, lagrangian.keys
        natural = float(relaxation_time(membrane.surface.part_radii).min())
        share = LONGEST_STEP if plan.hurried or will_not_move(membrane, lagrangian) else 0.01 if plan.on_time else 0.05
        self.time_step, self.damping = min(share * natural, share * plan.end_time, longest_first), DAMPING[0]
        self._wanted = self.time_step  # before a key shortened it
        self._brief = BRIEF * natural
        self.precise = plan.on_time and (plan.tolerance is not None or plan.time_step < np.inf)
        self._last: tuple[Floats, float] | None = None  # the last step's speed and length

    def forget(self) -> None:
        """The last step says nothing about the next, as other vertices move now."""
        self._last = None

    def next_time(self, membrane: Membrane, moving: Mask) -> float:
        """When the next trial ends. `moving` are the parts that are not yet steady."""
        plan, time, spans = self._plan, membrane.time, membrane.spans[moving]
        longest = min(plan.time_step, plan.end_time / (1 if plan.hurried else FEWEST_STEPS))
        if time < self._driven_until:
            longest = min(longest, self._driven_until / (10 if plan.hurried else 16))
        longest = min(longest, LONGEST_STEP * float(relaxation_time(spans).min(initial=np.inf)))
        self._wanted = min(self.time_step, longest)
        end = plan.clipped(time + self._wanted)
        if (key := self._keys[self._keys > time * (1 + 1e-9)].min(initial=np.inf)) < plan.end_time * (1 - 1e-9):
            # Equal steps up to it, or one that is cut short would be followed by short ones.
            count = ceil((key - time) / self._wanted - 1e-6)
            end = float(key) if count <= 1 else time + float(key - time) / count
        self.time_step = end - time
        return end

    def doubles(self) -> bool:
        """Whether the next trial is of second order. BGN slides by as much in any step, so it has no order."""
        plan = self._plan
        return plan.on_time and plan.tangential != "bgn" and (self.precise or self.time_step > self._brief)

    def accepts(self, before: Membrane, trial: Trial, stepper: Stepper, *, first: bool) -> bool:
        """Judge a trial, and adapt to it."""
        ratio = self._error_ratio(before, trial, stepper)
        if (
            ratio <= OVERSHOOT
            and (before.time < self._driven_until or self._descends(before, trial, stepper.lagrangian))
            and trial.strain < LARGEST_STRAIN
            and not _folds(before, trial.membrane, self._plan.remesh)
        ):
            self._last = trial.speed, self.time_step
            growth = min(1 / (ratio + TINY), LARGEST_GROWTH if first else 1.0)
            self.time_step *= growth**BOLDNESS if growth > 1 and not self._plan.on_time else growth
            if growth > 1:
                self.time_step = max(self.time_step, min(self._wanted, self._last[1] / (ratio + TINY)))
            return True
        self.shorten(ratio if first else 3 * ratio)  # a crease strains almost as much in any step
        return False

    def shorten(self, ratio: float = np.inf) -> None:
        self.time_step *= min(max(1 / (ratio + TINY), 0.1), 0.4) if np.isfinite(ratio) else 0.2

    def _descends(self, before: Membrane, trial: Trial, lagrangian: Lagrangian) -> bool:
        """Whether the normal stage lowers the energy, and the slide leaves it within the mesh's error of where it was.

        As in Levenberg and Marquardt's method, the damping grows if the energy falls by less than the models promise.
        """
        fall = float((lagrangian.value(before) - lagrangian.value(trial.membrane)).sum())
        kept = -trial.normal_change / (trial.gain.sum() + TINY)  # a true model keeps at least half
        factor = 3.0 if kept < 0.25 else 0.6 if kept > 0.45 else 1.0
        self.damping = min(max(factor * self.damping, DAMPING[0]), DAMPING[1])
        rounding = ENERGY_FLOOR * (1 + np.abs(lagrangian.value(before)).sum())
        return trial.normal_change < rounding and (
            fall > -rounding or -fall < min(energy_error(before), SLIDING * before.energy)
        )

    def _error_ratio(self, membrane: Membrane, trial: Trial, stepper: Stepper) -> float:
        """How long the step was against the longest that its error and its strain allow."""
        plan, surface, time_step = self._plan, membrane.surface, self.time_step
        by_strain = trial.strain / STRAIN if np.isfinite(trial.strain) else np.inf
        if plan.hurried and not plan.on_time:
            return by_strain
        # A doubled step does better than its estimate, and a single one does not.
        usual = STEADY_TOLERANCE if not plan.on_time else USUAL_TOLERANCE / (3 if trial.errors is None else 1)
        tolerance = plan.tolerance or usual * sqrt(plan.slack)

        def by_error(errors: Floats) -> float:
            squares = surface.topology.over_parts(surface.barycentric_areas * errors**2) / surface.part_areas
            error = float((np.sqrt(squares) / surface.part_radii).max())
            return sqrt(error / tolerance) if np.isfinite(error) else np.inf

        if trial.errors is not None:
            return max(by_error(trial.errors), by_strain)
        # A step errs by half the change of speed over it, but stiff waves die out either way.
        if self._last is None:
            errors = 0.5 * time_step * trial.speed
        else:
            errors = (trial.speed - self._last[0]) * time_step**2 / (time_step + self._last[1])
        if by_error(errors) <= by_strain:  # which spares the solves
            return by_strain
        if self._last is None:
            errors -= stepper.damped(membrane, errors)
        return max(by_error(stepper.damped(membrane, errors)), by_strain)


def wave_life(membrane: Membrane) -> float:
    """The time 1 / k⁴ in which the waves fade that hold most of the bending energy."""
    surface = membrane.surface
    slopes = inner(surface.side_weights, surface.along_sides(membrane.excess) ** 2)
    finest = 2 / even_length(surface, surface.topology.vertex_count)
    return 1 / (min(slopes / (2 * membrane.energy + TINY), finest**2) ** 2 + TINY)


def will_not_move(membrane: Membrane, lagrangian: Lagrangian) -> bool:
    """It has no energy to lose, and nothing acts on it."""
    return membrane.energy < ENERGY_FLOOR and lagrangian.is_plain


def _folds(before: Membrane, after: Membrane, remeshing: bool) -> bool:
    """If `remeshing` follows, which mends it, a cell may fold where it all but has."""
    folding = after.surface.folded > before.surface.folded
    if remeshing and folding.any():
        folding &= before.surface.facing(before.surface.vertex_normals) > ALL_BUT_FOLDED
    return bool(folding.any())
