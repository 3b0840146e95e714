"""A step of second order, by Richardson's extrapolation from one whole step and two of half the length.

That holds whatever the implicit operator is, and stiff waves still die out. The difference is the error of the halves.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Floats, dot
from ...energy.membrane import Membrane
from .step import LumpedStepper, Manner, Trial


def doubled(stepper: LumpedStepper, membrane: Membrane, time: float, time_step: float, manner: Manner) -> Trial:
    half = 0.5 * time_step
    whole = stepper.step(membrane, time, time_step, manner)
    first = stepper.step(membrane, time - half, half, manner)
    second = stepper.step(first.membrane, time, half, manner)
    after, work = second.membrane, first.work + second.work
    excess: Floats = first.displacement + second.displacement - whole.displacement
    errors = dot(excess, after.normals)
    if not np.any(work):  # where something presses, the shape is not smooth in time
        old, paint = membrane.spontaneous_curvature, after.spontaneous_curvature
        paint = 2 * paint - whole.membrane.spontaneous_curvature
        after = replace(after.moved(excess), spontaneous_curvature=paint.clip(old.min(), old.max()))
    displacement = after.surface.positions - membrane.surface.positions
    return Trial(after, 0.5 * (first.speed + second.speed), displacement, whole.strain, work, whole.gain, errors)
