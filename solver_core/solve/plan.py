"""What a scheme is asked to do, checked and in the solver's units, where the mesh has size 1."""

from dataclasses import dataclass
from math import ceil, inf, sqrt

from ..arrays import Floats
from ..errors import Reason, Stop
from ..limits import MOST_STEPS_UNTIL_STEADY

USUAL_TOLERANCE = 3e-4


@dataclass(frozen=True)
class Plan:
    end_time: float = inf
    time_step: float = inf
    tangential: str | None = None
    initial_curvature: Floats | None = None
    remesh: bool = True
    solid: bool = False  # necks are cut, and the vertices slide so as to keep their angles
    hurried: bool = False  # only the end matters, and not the exact way there
    resolution: float = 1.0
    tolerance: float | None = None
    room: float = 0.0  # how far from the origin an obstacle may yet stop a shape that drifts

    @property
    def until_steady(self) -> bool:
        return self.end_time == inf

    @property
    def on_time(self) -> bool:
        """Whether it matters when the shape is where. Else the way may lag, and only the end must be right."""
        return self.tolerance is not None or not (self.until_steady or self.hurried)

    @property
    def slack(self) -> float:
        """By how much a draft's errors exceed the usual ones. Those in time may do so too."""
        return max(1 / self.resolution**2, 1.0)

    @property
    def patience(self) -> int:
        """How many steps a tight tolerance takes for a usual one."""
        return ceil(sqrt(USUAL_TOLERANCE / self.tolerance)) if self.tolerance else 1

    def check_count(self, steps: int) -> None:
        if self.until_steady and steps >= MOST_STEPS_UNTIL_STEADY:
            raise Stop(Reason.STEP_LIMIT, f"not steady after {steps:,} steps. Take a larger time step")

    def clipped(self, time: float) -> float:
        """The time, or the end time if that is earlier or only a rounding error later."""
        return self.end_time if time >= self.end_time * (1 - 1e-10) else time
