"""Newton's method, which takes the nearest equilibrium, saddle or not."""

from typing import NamedTuple

import numpy as np

from ...arrays import TINY, Floats, Mask, inner
from .preconditioner import Preconditioner
from .spectrum import SLIGHT, SOLVED, Amounts, Modes, Spectrum
from .statics import LARGEST_STRAIN, Statics

CONVERGED = 1e-5  # the last step, in radii
NEAR = 0.03  # radii: a step this short is as good as straight
WATCHED, ROUGHLY = 3, 2e-3  # the modes that are resolved on the way, and how well
SURELY = 1e-4  # the same from a random start, before they count as the least
MOST_HESSIANS, MOST_STEPS = 8, 30
SLOW = 0.35  # a step that is longer than this share of the last calls for a new Hessian
REACH = 0.4  # the slope that one mode may gain in a step
ON_TARGET = 1e-7  # the move that is left, in radii
RELAXED = 0.03  # the last fall of the energy, as a share of the mesh's error
RESTORINGS, RELAXATIONS = 12, 8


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


def newton_step(spectrum: Spectrum, statics: Statics, reach: float = REACH, tolerance: float = SOLVED) -> Step:
    """From these statics, with the Hessian of ones nearby."""
    restoring, cuts = spectrum.preconditioner.restoring(statics.misses), [False]

    def amounts(modes: Modes, loads: Floats) -> Amounts:
        forces, limits = loads[0], reach * modes.amplitudes
        wanted = -forces / (modes.rates + TINY)
        wanted[undetermined(modes, forces)] = 0
        cuts.append(bool((np.abs(wanted) > limits).any()))
        return Amounts(wanted.clip(-limits, limits), np.ones(1))

    load = statics.residual + spectrum.apply(restoring[None])[0]
    move, _, left = spectrum.solve(load[None], amounts, tolerance)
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


def watched(spectrum: Spectrum, last: Spectrum | None = None) -> Spectrum:
    """With its least modes roughly known. The `last` one has a guess of them."""
    spectrum.resolve(WATCHED, ROUGHLY, last.least(WATCHED + 1, spectrum.statics) if last else None)
    return spectrum


def smoothed(statics: Statics) -> Spectrum:
    """Of a new mesh, once it has lost the roughness that would spoil its Hessian."""
    statics = statics.evened().remeasured()
    preconditioner = Preconditioner(statics)
    statics = relaxed(restored(statics, preconditioner) or statics, preconditioner).remeasured()
    return Spectrum(statics, Preconditioner(statics, preconditioner.model))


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
                spectrum, hessians = watched(Spectrum(statics), spectrum), hessians + 1
                step = self.step(spectrum, statics)
            size = statics.size(step.move)
            if not (after := self.advanced(statics, step)):
                return None
            statics, last = after[0].remeasured(), size * (after[1] == 1 and not step.is_cut)
            if size > NEAR:  # a straight step leaves a curved valley
                statics = relaxed(statics, spectrum.preconditioner)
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
            preconditioner = Preconditioner(statics, preconditioner.model, preconditioner.neutral)
    return None


def relaxed(statics: Statics, preconditioner: Preconditioner) -> Statics:
    """After a few steps down the convex model. They take out what is stiff, and hardly change the shape."""
    share, error = 1.0, statics.error
    for _ in range(RELAXATIONS):
        move, changes = -share * preconditioner(statics.residual), preconditioner.multipliers(statics.residual)
        after = restored(statics.tried(statics.displacement(move), changes), preconditioner)
        if not (after and after.energy < statics.energy):
            share /= 3  # the model knows nothing of a slide's stiffness, nor of a contact that is yet to come
            continue
        statics, fall = after, statics.energy - after.energy
        if fall < RELAXED * error:
            break
    return statics


def settled(statics: Statics) -> Spectrum:
    """The Hessian at an equilibrium. A guess of its modes could hide a lesser one."""
    spectrum = Spectrum(statics)
    spectrum.resolve(2, SURELY)
    return spectrum
