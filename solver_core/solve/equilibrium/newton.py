"""Newton's method, which takes the nearest equilibrium, and its descent in a trust region, which finds a minimum."""

from typing import NamedTuple

import numpy as np

from ...arrays import TINY, Floats, Mask, inner
from .preconditioner import Preconditioner
from .spectrum import SLIGHT, Modes, Spectrum
from .statics import LARGEST_STRAIN, Statics

CONVERGED = 1e-5  # the last step, in radii
WATCHED, ROUGHLY = 3, 2e-3  # the modes that are resolved on the way, and how well
MOST_HESSIANS, MOST_STEPS = 8, 30
SLOW = 0.35  # a step that is longer than this share of the last calls for a new Hessian
REACH = 0.4  # the slope that one mode may gain in a step
ON_TARGET = 1e-7  # the move that is left, in radii
RESTORINGS, RELAXATIONS, SMOOTHINGS = 12, 2, 3


class Step(NamedTuple):
    move: Floats  # (n,)
    changes: Floats  # (constraints,): of the multipliers
    gain: float  # the fall of the energy that it promises
    is_cut: bool  # it is shorter than Newton's
    rise: float = 0.0  # of a branch's parameter


def undetermined(modes: Modes, forces: Floats) -> Mask:
    """The modes whose rate and force are both within the mesh's error.

    To follow them would be to follow the mesh, as it turns the branch point of a symmetric shape into a fold.
    """
    return np.maximum(np.abs(modes.rates), np.abs(forces) / (SLIGHT * modes.amplitudes)) < modes.blurs


def newton_step(spectrum: Spectrum, statics: Statics, reach: float = REACH, *, downhill: bool = False) -> Step:
    """From these statics, with the Hessian of ones nearby. If `downhill`, it is the least energy within the reach."""
    restoring, cuts = spectrum.preconditioner.restoring(statics.misses), [False]

    def amounts(modes: Modes, loads: Floats) -> tuple[Floats, Floats]:
        forces, limits = loads[0], reach * modes.amplitudes
        wanted = -forces / (modes.rates + TINY)
        if downhill:
            wanted = np.where(modes.rates > 0, wanted, -np.copysign(np.inf, forces))
        wanted[undetermined(modes, forces)] = 0
        cuts.append(bool((np.abs(wanted) > limits).any()))
        return wanted.clip(-limits, limits), np.ones(1)

    load = statics.residual + spectrum.apply(restoring[None])[0]
    move, _, left = spectrum.solve(load[None], amounts)
    return Step(restoring + move, spectrum.preconditioner.multipliers(left), -0.5 * inner(move, load + left), cuts[-1])


def advanced(statics: Statics, move: Floats, changes: Floats | float = 0.0) -> tuple[Statics, float] | None:
    """After as much of a move as can be made, and that share."""
    displacement = statics.displacement(move)
    share = min(0.7 * LARGEST_STRAIN / (statics.strain(displacement) + TINY), 1.0)
    for _ in range(8):
        if after := statics.tried(share * displacement, share * changes):
            return after, share
        share /= 2
    return None


def linearised(
    statics: Statics, last: Spectrum | None = None, preconditioner: Preconditioner | None = None
) -> Spectrum:
    """With its least modes roughly known. The `last` one has a guess of them."""
    spectrum = Spectrum(statics, preconditioner)
    spectrum.resolve(WATCHED, ROUGHLY, last.least(WATCHED + 1, statics) if last else None)
    return spectrum


def smoothed(statics: Statics, last: Spectrum | None = None) -> Spectrum:
    """The same for a new mesh, once it has lost the roughness that would spoil its Hessian."""
    statics = statics.evened().remeasured()
    preconditioner = Preconditioner(statics)
    for _ in range(SMOOTHINGS):
        move = preconditioner.restoring(statics.misses) - preconditioner(statics.residual)
        changes = preconditioner.multipliers(statics.residual + preconditioner.model.matrix @ move)
        statics = (advanced(statics, move, changes) or (statics,))[0].remeasured()
    return linearised(statics, last, Preconditioner(statics, preconditioner.model))


class Newton:
    """With the inputs fixed. A branch lets one of them go."""

    def step(self, spectrum: Spectrum, statics: Statics) -> Step:
        return newton_step(spectrum, statics)

    def advanced(self, statics: Statics, step: Step) -> tuple[Statics, float] | None:
        return advanced(statics, step.move, step.changes)

    def corrected(self, spectrum: Spectrum, most_hessians: int = MOST_HESSIANS) -> tuple[Statics, Spectrum] | None:
        """The nearest equilibrium and the last Hessian, or None if the method does not converge."""
        statics, last, hessians = spectrum.statics, np.inf, 1
        for _ in range(MOST_STEPS):
            step = self.step(spectrum, statics)
            if statics.size(step.move) > max(SLOW * last, CONVERGED):
                if hessians == most_hessians:
                    return None
                spectrum, hessians = linearised(statics, spectrum), hessians + 1
                step = self.step(spectrum, statics)
            size = statics.size(step.move)
            if not (after := self.advanced(statics, step)):
                return None
            statics, last = after[0].remeasured(), size * (after[1] == 1 and not step.is_cut)
            if size < CONVERGED:
                return statics, spectrum
        return None


def restored(statics: Statics | None, preconditioner: Preconditioner) -> Statics | None:
    """Back on its goals."""
    for _ in range(RESTORINGS):
        if statics is None or statics.size(move := preconditioner.restoring(statics.misses)) < ON_TARGET:
            return statics
        statics = statics.tried(statics.displacement(move))
        if statics and statics.size(preconditioner.restoring(statics.misses)) > SLOW * statics.size(move):
            preconditioner = Preconditioner(statics, preconditioner.model)
    return None


def lowered(spectrum: Spectrum, reach: float) -> tuple[Statics, float] | None:
    """After a step that lowers the energy, with the reach for the next. None if the shortest fails."""
    statics, preconditioner = spectrum.statics, spectrum.preconditioner
    while True:
        step = newton_step(spectrum, statics, reach, downhill=True)
        if statics.size(step.move) < CONVERGED or reach < CONVERGED:
            return None
        after, share = advanced(statics, step.move, step.changes) or (None, 1.0)
        if after := restored(after, preconditioner):
            after = _relaxed(after, preconditioner)
            kept = (statics.energy - after.energy) / (share * abs(step.gain) + TINY)
            if kept > 0:
                return after, reach * (0.5 if kept < 0.25 else 2 if kept > 0.6 and step.is_cut and share == 1 else 1)
        used = np.abs(spectrum.modes.vectors @ step.move / spectrum.modes.amplitudes).max(initial=0)
        reach = 0.3 * share * min(reach, used)


def _relaxed(statics: Statics, preconditioner: Preconditioner) -> Statics:
    """A straight step leaves a curved valley. This takes it back down the stiff sides."""
    for _ in range(RELAXATIONS):
        after = restored(statics.tried(statics.displacement(-preconditioner(statics.residual))), preconditioner)
        if not (after and after.energy < statics.energy):
            break
        statics = after
    return statics
