"""Newton's method in a trust region, which only goes downhill and so leaves any saddle.

The region is a ball in the norm of the convex model (Gould and others, 1999). On a surface that norm bounds how far
the normals turn, however wide or narrow a step is.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import brentq

from ...arrays import TINY, Floats, inner
from ...errors import Reason, Stop
from .newton import CONVERGED, Newton, Step, advanced, linearised, relaxed, restored, smoothed, undetermined
from .spectrum import Amounts, Modes, Spectrum
from .statics import Statics

RADIUS = 2.0  # of the first region; it turns the normals by about 0.4
ROUGHLY = 0.1  # the share of a step that it may err by
NEAR = 0.03  # radii: a step this short needs no trust region
NEGLIGIBLE = 1e-3  # of the mesh's error: a fall of the energy that contact need not go on for
MOST_STEPS = 200


def descended(
    spectrum: Spectrum, watch: Callable[[Statics], Statics | None] = lambda _: None
) -> tuple[Statics, Spectrum]:
    """A minimum, and the last Hessian. `watch` sees each step, and may give it a new mesh."""
    radius, near = RADIUS, NEAR
    for _ in range(MOST_STEPS):
        statics, step = spectrum.statics, trusted_step(spectrum, radius)
        size = statics.size(step.move)
        if statics.touches:  # its energy has kinks, and is too far from quadratic for plain Newton's method
            if step.gain < NEGLIGIBLE * statics.error:
                return statics, spectrum
        elif size < near and not step.is_cut:
            found, near = Newton().corrected(spectrum), size / 10
            if found and not found[1].is_saddle:
                return found
        if not (after := _lowered(spectrum, step, radius)):
            if statics.touches or size < NEAR:
                return statics, spectrum
            raise Stop(Reason.STALLED, "no step lowers the energy, though the forces do not balance")
        statics, radius = after[0].remeasured(), after[1]
        if renewed := watch(statics):
            spectrum, near = smoothed(renewed, spectrum), NEAR
        else:
            spectrum = linearised(restored(statics, spectrum.preconditioner) or statics, spectrum)
    raise Stop(Reason.NOT_CONVERGED, f"the energy still falls after {MOST_STEPS} of Newton's steps")


def trusted_step(spectrum: Spectrum, radius: float) -> Step:
    statics, shifts = spectrum.statics, []

    def amounts(modes: Modes, loads: Floats) -> Amounts:
        used, amounts = ~undetermined(modes, loads[0]), np.zeros_like(modes.rates)
        amounts[used], shift = _least(modes.rates[used], modes.metric[used][:, used], loads[0, used], radius)
        shifts.append(shift)
        return Amounts(amounts, np.ones(1), shift)

    restoring = spectrum.preconditioner.restoring(statics.misses)
    load = statics.residual + spectrum.apply(restoring[None])[0]
    move, _, left = spectrum.solve(load[None], amounts, ROUGHLY)
    gain = -0.5 * inner(move, load + left)
    return Step(restoring + move, spectrum.preconditioner.multipliers(left), gain, shifts[-1] > 0)


def _least(rates: Floats, metric: Floats, forces: Floats, radius: float) -> tuple[Floats, float]:
    """The minimum of a quadratic in the ball, and the multiple of the `metric` that its Hessian is shifted by."""
    if not len(rates):
        return rates, 0.0
    values, vectors = eigh(np.diag(rates), metric)
    forces, least = forces @ vectors, min(values[0], 0)
    if least == 0 and np.linalg.norm(forces / (values + TINY)) <= radius:
        return vectors @ (-forces / (values + TINY)), 0.0
    forces[0] = np.copysign(max(abs(forces[0]), -CONVERGED * least * radius), forces[0])  # the push off a saddle

    def amounts(logarithm: float) -> Floats:
        return -forces / (values - least + np.exp(logarithm))

    most = np.log(2 * np.linalg.norm(forces) / radius)
    root = brentq(lambda at: np.linalg.norm(amounts(at)) - radius, most - 100, most, xtol=1e-6)
    return vectors @ amounts(root), float(np.exp(root) - least)


def _lowered(spectrum: Spectrum, step: Step, radius: float) -> tuple[Statics, float] | None:
    """After this step or a shorter one that lowers the energy, with the next radius. None if the shortest fails."""
    statics, preconditioner = spectrum.statics, spectrum.preconditioner
    while statics.size(step.move) > CONVERGED and radius > CONVERGED:
        moved, share = advanced(statics, step.move, step.changes) or (None, 1.0)
        length = min(share * preconditioner.model.norm(step.move), radius)
        if after := restored(moved and moved.evened(), preconditioner):
            after = relaxed(after, preconditioner)  # a straight step leaves a curved valley
            kept = (statics.energy - after.energy) / (share * abs(step.gain) + TINY)
            if kept > 0:
                return after, 0.5 * length if kept < 0.25 else max(radius * share, 2 * length * (kept > 0.6))
        step = trusted_step(spectrum, radius := 0.3 * length)
    return None
