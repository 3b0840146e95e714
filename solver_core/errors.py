"""What can go wrong: input that cannot flow, and a flow that cannot go on."""

from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike

NO_AREA = "No cell of the mesh has an area, so there is nothing to move. Check its scale."


class InputError(ValueError):
    """Bad input. The message names the cause and the cure, and `vertices` are the places to look at."""

    too_coarse = False  # a finer mesh would cure it

    def __init__(self, message: str, vertices: ArrayLike = (), *, too_coarse: bool = False) -> None:
        super().__init__(message)
        self.too_coarse = too_coarse
        self.vertices = np.unique(np.asarray(vertices, dtype=np.intp))

    def at(self, vertices: ArrayLike) -> "InputError":
        """The same error, with its places in another numbering."""
        return InputError(str(self), vertices, too_coarse=self.too_coarse)


class Reason(StrEnum):
    """Why a run ends: the first word of its `stop_reason`."""

    END_TIME = "end_time"
    STEADY = "steady"
    CANCELLED = "cancelled"
    PINCH = "pinch"
    CLOSED = "closed"
    UNBOUNDED = "unbounded"
    VANISHING = "vanishing"
    CRUSHED = "crushed"
    STALLED = "stalled"
    TANGLED = "tangled"
    NOT_CONVERGED = "not converged"
    SINGULAR = "singular"
    CONSTRAINED = "constrained"
    STEP_LIMIT = "step limit"
    MEMORY = "memory"


class Stop(Exception):
    """A run ends. The message is its `stop_reason`: the reason, then a colon and the cause if it failed."""

    def __init__(self, reason: Reason, cause: str = "") -> None:
        super().__init__(f"{reason}: {cause}" if cause else str(reason))
        self.reason, self.cause = reason, cause


def counted(count: int, singular: str, plural: str = "") -> str:
    """For messages: "1 edge", "3 edges"."""
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"
