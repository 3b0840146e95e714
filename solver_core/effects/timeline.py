"""A run over the frames of an animation: which flow time each has, and what an elastic body needs besides."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..energy.membrane import relaxation_time
from ..keyed import Keyed
from ..results import Flow
from ..run.settings import Settings
from .presets import Keywords
from .proportions import Proportions

BY_FRAME = "by frame"  # {BY_FRAME: values} stands for a number or an array that has one value at each frame
PACE = 16.0  # relaxation times in a second at the speed 1: a squeezed balloon is round again in about half a second
PUDDLE_PACE = 0.5  # a puddle takes about two seconds to melt
EASING = 0.5  # seconds, in which the shape begins to flow


def each_frame(function: Callable[..., Any], *amounts: Any) -> Any:
    """The function of numbers or arrays, frame by frame if any of them changes."""
    counts = [len(amount[BY_FRAME]) for amount in amounts if isinstance(amount, dict)]
    if not counts:
        return function(*amounts)
    columns = (amount[BY_FRAME] if isinstance(amount, dict) else [amount] * counts[0] for amount in amounts)
    return {BY_FRAME: np.array(list(map(function, *columns)))}


def keyed(value: Any, end: float) -> Any:
    """With a `Keyed` for all that is given by frame, in any list or dict. The frames run from the time 0 to `end`."""
    if isinstance(value, dict) and BY_FRAME in value:
        return Keyed(np.linspace(0, end, len(value[BY_FRAME])), value[BY_FRAME])
    if isinstance(value, dict):
        return {name: keyed(item, end) for name, item in value.items()}
    return type(value)(keyed(item, end) for item in value) if isinstance(value, list | tuple) else value


def on_timeline(
    vertices: ArrayLike, cells: ArrayLike, keywords: Keywords, frame_rate: float, speed: float, *, puddle: bool
) -> Keywords:
    """An effect's keywords, for one shape at each of its `frames`. One with a duration is spread over all of them."""
    shape, seconds = Proportions.of(vertices, cells, keywords), (keywords["frames"] - 1) / frame_rate
    duration = Settings(end_time=keywords.get("end_time"), detail=keywords.get("detail")).duration
    end = speed * (
        duration or (PUDDLE_PACE if puddle else PACE) * seconds * float(relaxation_time(np.array(shape.length)))
    )
    timed = keyed(keywords, end) | {"end_time": end, "detail": None, "spacing": "time", "melt_first": False}
    if shape.is_body and _needs_volume(timed):
        timed["volume"] = "keep"
    if keywords.get("scheme", "adaptive") == "adaptive":
        timed["mobility"] = _eased(np.linspace(0, end, keywords["frames"]), EASING / seconds * end)
    return timed


def _needs_volume(keywords: Keywords) -> bool:
    """Unless something else sets a body's size. A solid one with no load keeps it unasked, and more gently."""
    loads, curvature = keywords.get("terms", {}).keys() - {"Contact"}, keywords.get("spontaneous_curvature", 0)
    sized = any(keywords.get(name) for name in ("inflate", "area", "volume", "reduced_volume")) or "Pressure" in loads
    return not (sized or isinstance(curvature, Keyed) or np.any(curvature) or (keywords.get("solid") and not loads))


def _eased(times: Floats, until: float) -> Keyed:
    """A flow smooths lengths that go with the fourth root of its time. They are to grow evenly, lest corners pop."""
    return Keyed(times, np.minimum(times / until, 1) ** 3)


def whole_frames(flow: Flow, keywords: Keywords) -> Flow:
    """Without the state between two frames at which a run may have stopped."""
    count = int(flow.times[-1] / keywords["end_time"] * (keywords["frames"] - 1) + 1e-6) + 1
    return replace(flow, times=flow.times[:count], positions=flow.positions[:count], curvature=flow.curvature[:count])
