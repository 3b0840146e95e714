"""The choice of Δt: which trial steps count, and how long the next may be."""

from math import sqrt

import numpy as np

from ...arrays import TINY, Floats, Mask, inner
from ...energy.accuracy import energy_error
from ...energy.lagrangian import Lagrangian
from ...energy.membrane import Membrane, relaxation_time
from ...remesh.sizing import even_length
from ..plan import USUAL_TOLERANCE, Plan
from .step import LARGEST_STRAIN, Stepper, Trial, X

# The error of one step, as a root mean square in radii of the part. On the way to a steady state only the path matters.
STEADY_TOLERANCE = 2.5e-2
TIMED_TOLERANCE = (1e-4, USUAL_TOLERANCE)  # of a single step, and of a doubled one, which does better than its estimate
BRIEF = 1e-3  # relaxation times: a step this short follows fine waves that soon go, and its error with them
FEWEST_STEPS = 24  # of a run to a given time, so that small motions are resolved too
OVERSHOOT = 2.0  # a step is taken back if it exceeds the error aimed at by this factor
STRAIN = (0.35, 0.45)  # aimed at: as a rule, and in a draft
LONGEST_STEP = 30  # relaxation times
LARGEST_GROWTH = 3.0  # of the time step, against the load
BOLDNESS = 1.6  # the power of that where the way may lag, as the strain grows more slowly than the step
ENERGY_FLOOR = 1e-14  # what rounding leaves of the energy of a flat sheet
DAMPING = (0.2, 5.0)  # the least and the most drag
RESTING_DAMPING = 2.0  # what a torus needs
ALL_BUT_FOLDED = 0.5  # the cosine between a cell's normal and its neighbours'


class Control:
    """Holds the `time_step` and the `damping` for the next trial."""

    def __init__(self, membrane: Membrane, plan: Plan, lagrangian: Lagrangian, longest_first: float = np.inf) -> None:
        """The first step is a guess that the trials shorten."""
        self._plan, self._driven_until, self._strain = plan, lagrangian.driven_until, STRAIN[plan.slack > 2]
        natural = float(relaxation_time(membrane.surface.part_radii).min())
        share = LONGEST_STEP if plan.hurried or will_not_move(membrane, lagrangian) else 0.01 if plan.on_time else 0.05
        self.time_step = min(share * natural, share * plan.end_time, longest_first)
        self._brief = BRIEF * natural
        self.damping = DAMPING[0]
        self.precise = plan.on_time and (plan.tolerance is not None or plan.time_step < np.inf)
        self._last: tuple[Floats, float] | None = None  # the last step's speed and length

    def forget(self) -> None:
        """The last step says nothing about the next, as other vertices move now."""
        self._last = None

    def settle(self) -> None:
        """The shape is all but at rest, and long steps must not overshoot."""
        self.damping = RESTING_DAMPING

    def next_time(self, membrane: Membrane, time: float, moving: Mask) -> float:
        """When the next trial ends. `moving` are the parts that are not yet steady."""
        plan, radii = self._plan, membrane.surface.part_radii[moving]
        longest = min(plan.time_step, plan.end_time / (1 if plan.hurried else FEWEST_STEPS))
        if time < self._driven_until:
            longest = min(longest, self._driven_until / (10 if plan.hurried else 16))
        longest = min(longest, LONGEST_STEP * float(relaxation_time(radii).min(initial=np.inf)))
        end = plan.clipped(time + min(self.time_step, longest))
        self.time_step = end - time
        return end

    def doubles(self) -> bool:
        """Whether the next trial is of second order. BGN slides by as much in any step, so it has no order."""
        plan = self._plan
        return plan.on_time and plan.tangential != "bgn" and (self.precise or self.time_step > self._brief)

    def accepts(
        self, before: Membrane, trial: Trial, stepper: Stepper, time: float, *, first: bool, ironed: bool
    ) -> bool:
        """Judge a trial from `time`, and adapt to it. A mesh that gets `ironed` may fold where it all but has."""
        load, free = self._load(before, trial, stepper), time >= self._driven_until
        fall = float((stepper.lagrangian.value(before) - stepper.lagrangian.value(trial.membrane)).sum())
        if load <= OVERSHOOT and free:
            self._adjust_damping(fall, self.time_step * inner(before.surface.voronoi_areas, trial.speed**2))
        floor = ENERGY_FLOOR * (1 + before.energy)
        descends = trial.normal_change < floor and trial.normal_change + fall > -energy_error(before) - floor
        if "v" in X:
            print(
                f"t {time:.2e} dt {self.time_step:.1e} K {len(before.fixed)} E {before.energy:.5f} normal {trial.normal_change:.1e} all {-fall:.1e} gain {trial.gain.sum():.1e} load {load:.2f} strain {trial.strain:.2f} damping {self.damping:.1f}"
            )
        if (
            load <= OVERSHOOT
            and trial.strain < LARGEST_STRAIN
            and (descends or not free)
            and not _folds(before, trial.membrane, ironed)
        ):
            self._last = trial.speed, self.time_step
            growth = min(1 / (load + TINY), LARGEST_GROWTH if first else 1.0)
            self.time_step *= growth**BOLDNESS if growth > 1 and not self._plan.on_time else growth
            return True
        self.shorten(load if first else 3 * load)  # a crease strains almost as much in any step
        return False

    def shorten(self, load: float = np.inf) -> None:
        self.time_step *= min(max(1 / (load + TINY), 0.1), 0.4) if np.isfinite(load) else 0.2

    def _load(self, membrane: Membrane, trial: Trial, stepper: Stepper) -> float:
        """How long the step was against the longest that its error and its strain allow."""
        plan, surface, time_step = self._plan, membrane.surface, self.time_step
        by_strain = trial.strain / self._strain if np.isfinite(trial.strain) else np.inf
        if plan.hurried and not plan.on_time:
            return by_strain
        usual = TIMED_TOLERANCE[trial.errors is not None] if plan.on_time else STEADY_TOLERANCE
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

    def _adjust_damping(self, fall: float, dissipation: float) -> None:
        """As in Levenberg and Marquardt's method: more drag if the energy fell by less than was dissipated."""
        factor = 3.0 if fall < 0.3 * dissipation else 0.6 if fall > 0.8 * dissipation else 1.0
        self.damping = min(max(factor * self.damping, DAMPING[0]), DAMPING[1])


def wave_life(membrane: Membrane) -> float:
    """The time 1 / k⁴ in which the waves fade that hold most of the bending energy."""
    surface = membrane.surface
    slopes = inner(surface.measures, surface.squared_gradient(membrane.excess[None]))
    finest = 2 / even_length(surface, surface.topology.vertex_count)
    return 1 / (min(slopes / (2 * membrane.energy + TINY), finest**2) ** 2 + TINY)


def will_not_move(membrane: Membrane, lagrangian: Lagrangian) -> bool:
    """It has no energy to lose, and nothing acts on it."""
    return membrane.energy < ENERGY_FLOOR and lagrangian.is_plain


def _folds(before: Membrane, after: Membrane, ironed: bool) -> bool:
    folding = after.surface.folded > before.surface.folded
    if ironed and folding.any():
        folding &= before.surface.facing(before.surface.vertex_normals) > ALL_BUT_FOLDED
    return bool(folding.any())
