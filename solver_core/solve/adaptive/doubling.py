"""A step of second order, by Richardson's extrapolation from one whole step and two of half the length.

That holds whatever the implicit operator is, and stiff waves still die out. The difference is the error of the halves.
"""

from ...arrays import dot
from ...energy.membrane import Membrane
from .step import Stepper, Trial


def doubled(stepper: Stepper, membrane: Membrane, time: float, damping: float) -> Trial:
    whole = stepper.step(membrane, time, damping)
    first = stepper.step(membrane, 0.5 * (membrane.time + time), damping)
    second = stepper.step(first.membrane, time, damping)
    excess = second.membrane.surface.positions - whole.membrane.surface.positions
    after = second.membrane.moved(excess)
    changes = first.normal_change, second.normal_change
    return whole._replace(
        membrane=after if stepper.lagrangian.admits(membrane, after) else second.membrane,
        speed=0.5 * (first.speed + second.speed),
        normal_change=sum(changes) if max(changes) < 0 else max(changes),
        errors=dot(excess, second.membrane.normals),
    )
