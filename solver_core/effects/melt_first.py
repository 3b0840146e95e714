"""Two flows in a row. Only a sphere deflates to a vesicle of a chosen family, so any other shape melts to one first."""

from collections.abc import Callable
from dataclasses import astuple, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Indices
from ..energy.contact import Contact
from ..results import Flow, History, Origins, State, is_idle
from ..run.time_loop import evolve_with_origins

MELTING = 0.4  # its share of the frames


def evolve_melted(
    vertices: ArrayLike,
    cells: ArrayLike,
    patches: Indices | None,
    on_step: Callable[[State], object] | None,
    **keywords: Any,
) -> tuple[Flow, Origins | None]:
    """As `evolve_with_origins`, after a flow with no constraints. There may be no marks and no paint."""
    count = max(round(MELTING * keywords["frames"]), 2)
    free: dict[str, Any] = {name: keywords[name] for name in ("solid", "refine", "resolution") if name in keywords}
    free |= {"frames": count, "terms": [term for term in keywords.get("terms", ()) if isinstance(term, Contact)]}
    first, origins = evolve_with_origins(vertices, cells, patches, on_step, **free)
    if first.stop_reason != "steady":
        return first, origins
    if keywords["frames"] <= count or is_idle(first.positions):
        return evolve_with_origins(vertices, cells, patches, on_step, **keywords)
    rest = keywords | {"refine": False, "frames": keywords["frames"] - count + 1}
    assert first.cells is not None
    second, _ = evolve_with_origins(first.positions[-1], first.cells, None, on_step, **rest)
    return _joined(first, second), origins


def _joined(first: Flow, second: Flow) -> Flow:
    later = replace(second.history, time=second.history.time + first.times[-1])
    columns = (np.append(old, new[1:]) for old, new in zip(astuple(first.history), astuple(later), strict=True))
    return replace(
        second,
        times=np.append(first.times, second.times[1:] + first.times[-1]),
        positions=np.concatenate([first.positions, second.positions[1:]]),
        curvature=np.concatenate([first.curvature, second.curvature[1:]]),
        history=History(*columns),
        repairs=first.repairs,
        warnings=tuple(dict.fromkeys(first.warnings + second.warnings)),
        too_coarse=first.too_coarse or second.too_coarse,
        poor=first.poor or second.poor,
    )
