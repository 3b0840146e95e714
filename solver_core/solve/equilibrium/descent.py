"""Newton's method in a trust region, which only goes downhill and so leaves any saddle.

The region is a ball in the norm of the convex model (Gould and others, 1999). On a surface that norm bounds how far
the normals turn, however wide or narrow a step is.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import brentq

from ...arrays import TINY, Floats, inner, norm
from ...energy.membrane import Membrane
from ...errors import Reason, Stop
from ...mesh.geometry import Surface
from ...remesh.singularities import has_neck
from ..adaptive.closing import check_lines
from ..adaptive.stopping import CLOSED_NECK, FURTHEST, VANISHED
from ..steadiness import LARGEST_GROWTH
from .meshing import Meshing
from .newton import CONVERGED, NEAR, Newton, Step, advanced, relaxed, restored, settled, smoothed, undetermined, watched
from .preconditioner import Preconditioner
from .spectrum import Amounts, Modes, Spectrum
from .statics import Statics

RADIUS = 2.0  # of the first region; it turns the normals by about 0.4
INEXACT = 0.1  # the share of a step that it may err by
NEGLIGIBLE = 1e-2  # of the mesh's error: a fall of the energy that contact need not go on for
MOST_STEPS = 200


class Descent:
    def __init__(self, spectrum: Spectrum) -> None:
        self.spectrum = spectrum  # the last Hessian

    def __iter__(self) -> Iterator[Statics]:
        """After each step. The last is a minimum, and that of the `spectrum`."""
        radius, near, last = RADIUS, NEAR, None
        for _ in range(MOST_STEPS):
            statics, step = self.spectrum.statics, trusted_step(self.spectrum, radius)
            if step.gain < statics.error:  # only now could a mode matter that the force does not show
                step = trusted_step(watched(self.spectrum, last), radius)
            size, touches = statics.size(step.move), statics.touches
            if touches:  # its energy has kinks, and is too far from quadratic for plain Newton's method
                if step.gain < NEGLIGIBLE * statics.error:
                    break
            elif size < near and not step.is_cut:
                found, near = Newton().corrected(self.spectrum), size / 10
                if found:
                    statics, self.spectrum, near = found[0], settled(found[0]), NEAR
                    if not self.spectrum.is_saddle:
                        break
                    step = trusted_step(self.spectrum, radius := RADIUS)
            if not (after := _lowered(self.spectrum, step, radius)):
                if touches or size < NEAR:
                    break
                raise Stop(Reason.STALLED, "no step lowers the energy, though the forces do not balance")
            statics, radius = after[0].remeasured(), after[1]
            yield statics
            last, self.spectrum = self.spectrum, self._next(statics)
        else:
            raise Stop(Reason.NOT_CONVERGED, f"the energy still falls after {MOST_STEPS} of Newton's steps")
        self.spectrum.preconditioner.neutral.check()
        yield statics

    def finished(self) -> Spectrum:
        deque(self, 0)
        return self.spectrum

    def _next(self, statics: Statics) -> Spectrum:
        before, last = self.spectrum.statics, self.spectrum.preconditioner
        statics = restored(statics, last) or statics
        moved = statics.size(statics.taken(statics.membrane.surface.positions - before.membrane.surface.positions))
        same = moved < NEAR and before.touches and statics.touches  # each neutral motion costs a search for contacts
        return Spectrum(statics, Preconditioner(statics, neutral=last.neutral if same else None))


class RemeshedDescent(Descent):
    """On meshes that fit. It comes to the ends that a flow would. `room` is that of a `Plan`."""

    def __init__(self, start: Statics, meshing: Meshing, room: float) -> None:
        super().__init__(smoothed(meshing.renewed(start) or start))
        self._start, self._meshing, self._room = start.membrane.surface, meshing, room
        if not room:
            self.spectrum.preconditioner.neutral.check()

    def _next(self, statics: Statics) -> Spectrum:
        _check_size(statics.membrane.surface, self._start, self._room)
        check_closing(statics.membrane, self._meshing.resolution)
        return smoothed(renewed) if (renewed := self._meshing.renewed(statics)) else super()._next(statics)


def check_closing(membrane: Membrane, resolution: float) -> None:
    if membrane.has_lines:
        check_lines(membrane, resolution)
    if has_neck(membrane, CLOSED_NECK):
        raise Stop(Reason.PINCH, "a neck closes, where the surface would have to tear")


def _check_size(surface: Surface, start: Surface, room: float) -> None:
    growth = max(float(surface.measures.sum() / start.measures.sum()), 1) ** (1 / (surface.dimension - 1))
    far = norm(surface.positions).max() > FURTHEST * growth + room
    if far or (surface.part_radii > LARGEST_GROWTH * start.part_radii).any():
        raise Stop(Reason.UNBOUNDED, "the shape grows for ever. Give a smaller load, or keep its area")
    if (surface.part_radii < VANISHED * start.part_radii).any():
        raise Stop(Reason.VANISHING, "the shape shrinks to a point. Keep its area or its volume")


def trusted_step(spectrum: Spectrum, radius: float) -> Step:
    statics, shifts = spectrum.statics, []

    def amounts(modes: Modes, loads: Floats) -> Amounts:
        used, amounts = ~undetermined(modes, loads[0]), np.zeros_like(modes.rates)
        amounts[used], shift = _least(modes.rates[used], modes.metric[used][:, used], loads[0, used], radius)
        shifts.append(shift)
        return Amounts(amounts, np.ones(1), shift)

    restoring = spectrum.preconditioner.restoring(statics.misses)
    load = statics.residual + spectrum.apply(restoring[None])[0]
    move, _, left = spectrum.solve(load[None], amounts, INEXACT)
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
            after = relaxed(after, preconditioner)
            kept = (statics.energy - after.energy) / (share * abs(step.gain) + TINY)
            if kept > 0:
                return after, 0.5 * length if kept < 0.25 else max(radius * share, 2 * length * (kept > 0.6))
        step = trusted_step(spectrum, radius := 0.3 * length)
    return None
