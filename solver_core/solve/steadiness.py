"""When a flow has ended.

The energy decides, not the motion: without spontaneous curvature every Möbius image of a
minimiser is one too, and a mesh drifts along them for ever.
"""

import numpy as np

from ..arrays import Floats
from ..energy.membrane import Membrane, relaxation_time
from ..errors import Reason, Stop
from ..mesh.geometry import Surface
from .plan import USUAL_TOLERANCE, Plan

# A part is steady once it loses less than this share of its energy in a relaxation time.
STEADY_SHARE = 5e-5
# A coarse mesh has done its part sooner, and a finer one takes over.
PASSAGE_SHARE = 1e-3
# A small load changes the energy by less than that. The loss must also be this many times that share of all its work.
WORK_ALLOWANCE, NOISE = 20, 5e-3  # or the second times that share of the energy, which sliding alone changes
MEMORY = 6  # windows; a descent that has taken more is slow and uneven, and its falls are remembered for longer
CREEP_ALLOWANCE = 40  # times the share; by default that is 0.2%, which is about the mesh's own error
LARGEST_GROWTH = 10  # of a part's radius, or of the one that its spontaneous curvature prefers


class Steadiness:
    """Watches the energy of each part, or of the whole, over windows of one relaxation time."""

    def __init__(
        self, membrane: Membrane, plan: Plan, *, in_parts: bool, time: float = 0.0, passing: bool = False
    ) -> None:
        self._in_parts = in_parts
        # A run to a given time only skips a part that is within its tolerance of rest. The energy goes with its square.
        timed = (plan.tolerance or USUAL_TOLERANCE) ** 2
        self._share = PASSAGE_SHARE if passing else STEADY_SHARE if plan.until_steady else timed
        self._share *= plan.slack**1.5 if in_parts else 1
        self.restart(membrane, time)
        # Of the steady ones, some have only paused in a descent that would take hundreds of steps more.
        self.steady, self.creeping = np.zeros((2, len(self._window)), bool)

    def restart(self, membrane: Membrane, time: float) -> None:
        radii, preferred = self._radii(membrane.surface), float(np.abs(membrane.preferred_curvature).max())
        self._largest_radii = LARGEST_GROWTH * np.maximum(radii, 2 / preferred if preferred else 0)
        # By how much a free rim draws a part's relaxation out
        self._slowness = (membrane.spans / membrane.surface.part_radii) ** 4 if self._in_parts else 1.0
        self._window = self._slowness * relaxation_time(radii)
        self._last_fall, (self._windows, self._trend) = np.full_like(radii, np.inf), np.zeros((2, len(radii)))
        self._opened = np.full_like(radii, time)
        self._fall, self._gain, self.all_work = np.zeros((3, len(radii)))

    def update(
        self,
        surface: Surface,
        time: float,
        fall: Floats | float,
        gain: Floats | float,
        energy: Floats | float,
        work: Floats | None = None,
    ) -> None:
        """Take a step that set `gain` free. `work` is what the loads did in it, if there are any."""
        self.all_work += 0 if work is None else work
        self._fall += fall
        self._gain += gain
        closing = time - self._opened >= self._window
        if not closing.any():
            return
        radii = self._radii(surface)
        # Sliding changes the discrete energy with no gain, and drift gains with no fall. But one window may
        # see no fall by chance, where a long step overshoots beside a neck.
        loss = np.minimum(np.maximum(self._fall, self._last_fall), self._gain)
        self._last_fall = np.where(closing, self._fall, self._last_fall)
        self._windows += closing
        kept = (1 - MEMORY / self._windows.clip(MEMORY)) * self._trend
        self._trend = np.where(closing, np.maximum(self._fall, kept), self._trend)
        scale = np.maximum(np.abs(energy), radii ** (surface.dimension - 3.0))
        share = self._share
        idle = work is None or loss <= share * (WORK_ALLOWANCE * np.abs(self.all_work) + NOISE * scale)
        resting = closing & (loss < share * scale) & idle
        to_come = self._windows * np.minimum(self._trend, self._gain)  # if it went on for as long again
        self.creeping |= resting & ~self.steady & (to_come > CREEP_ALLOWANCE * share * scale)
        self.steady |= resting
        self._window = np.where(closing, self._slowness * relaxation_time(radii), self._window)
        self._opened[closing], self._fall[closing], self._gain[closing] = time, 0, 0

    def check_end(self, surface: Surface, cure: str = "a spontaneous curvature") -> None:
        """Raise `Stop` if a run until steady is over."""
        if self.steady.all():
            raise Stop(Reason.STEADY)
        unbounded = ~self.steady & (self._radii(surface) > self._largest_radii)
        if unbounded.any():
            raise Stop(
                Reason.UNBOUNDED,
                f"the shape has grown {LARGEST_GROWTH}-fold and finds no steady state. "
                f"Give an end time, {cure}, or keep its area",
            )

    def _radii(self, surface: Surface) -> Floats:
        return surface.part_radii if self._in_parts else surface.part_radii.max(keepdims=True)
