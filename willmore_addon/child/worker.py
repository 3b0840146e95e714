"""Runs a flow. As a script it runs one after another in a process of its own, with no Blender, talking through files.

Only builtins and arrays cross over, since the solver's classes go by another name inside an extension.
"""

import os
import pickle
import select
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, TypeVar

if TYPE_CHECKING:
    from ..core import Array, Keywords, solver_core

T = TypeVar("T")

Fault = tuple[str, "Array", bool] | tuple[str]  # the arguments of a `Refusal`

JOB, PROGRESS, RESULT = "job", "progress", "result"  # the files in a job's folder
STOP, DROP = "stop", "drop"  # lines of the input. Any other is the name of a job's folder
PAUSE = 0.1  # seconds between reports: enough to look like motion, and each costs a copy of the shape
LOCK_PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)  # seconds; on Windows a virus scanner locks each new file for a moment
IDLE = "The shape has hardly changed. Remove larger detail, or try Melt or Inflate."
RESTING = "The shape was at rest already. Try Puddle or Inflate."
NO_MEMORY = "There is not enough memory. Keep fewer frames, lower the quality, or decimate the mesh."
WEAK = "The shape has hardly changed. Raise the loads: a smaller object needs far larger ones."


class Progress(TypedDict):
    """Of a `State`."""

    progress: float
    time: float
    energy: float
    positions: "Array"
    curvature: "Array"
    cells: "Array"


class Result(TypedDict):
    """Of a `Flow`."""

    positions: "Array"
    curvature: "Array"
    history: str  # CSV
    energy_error: float | None
    stop_reason: str
    notes: list[str]
    too_coarse: bool
    poor: bool
    transfer: "list[Array | tuple[Array, ...]] | None"  # packed, if the mesh was refined


def run(
    frontend: Any,
    task: "tuple[Array, Array, tuple[Array, ...] | None, Keywords]",
    on_step: "Callable[[solver_core.State], bool] | None" = None,
) -> Result:
    """The solver's `frontend` is given, as this file may not import it by either of its names."""
    vertices, cells, fields, keywords = task
    polygons = frontend.Polygons(*fields) if fields else None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the flow lists them too
        patches = frontend.patches(polygons) if polygons and cells.shape[1] == 3 else None
        solver, packed = import_module(frontend.__package__), keywords.get("terms", {})
        keywords = keywords | {"terms": [getattr(solver, name)(**arguments) for name, arguments in packed.items()]}
        if (patch := keywords.pop("top_patch", None)) and keywords["refine"]:
            keywords["spontaneous_curvature"] = frontend.Sampled.of(frontend.TopPatch(*patch), vertices)
        flow, origins = frontend.evolve_with_origins(vertices, cells, patches, on_step, **keywords)
    refined = origins is not None and not (flow.cells.shape == cells.shape and (flow.cells == cells).all())
    idle = not flow.poor and flow.stop_reason != "cancelled" and frontend.is_idle(flow.positions)
    advice = WEAK if packed.keys() - {"Contact"} else RESTING if flow.stop_reason == "steady" else IDLE
    slow = next(iter(frontend.uncompiled.values()), "")  # nobody sees the warnings of a child process
    return Result(
        positions=flow.positions,
        curvature=flow.curvature,
        history=flow.history.to_csv(),
        energy_error=flow.energy_error,
        stop_reason=flow.stop_reason,
        notes=[note for note in (flow.repairs, *flow.warnings, advice * idle, slow) if note],
        too_coarse=flow.too_coarse,
        poor=flow.poor or idle,
        transfer=frontend.transfer(polygons, patches, flow.cells, origins).packed() if refined else None,
    )


def send(path: Path, message: object, *, patient: bool = True) -> None:
    draft = path.with_suffix(".draft")
    with _once_free(lambda: draft.open("wb"), patient) as file:
        pickle.dump(message, file, pickle.HIGHEST_PROTOCOL)
    _once_free(lambda: draft.replace(path), patient)


def receive(path: Path, *, patient: bool = True) -> Any:
    """The message, which is then used up, or None."""
    try:
        with _once_free(lambda: path.open("rb"), patient) as file:
            message = pickle.load(file)
    except FileNotFoundError:
        return None
    with suppress(PermissionError):
        path.unlink()
    return message


def _once_free(use: Callable[[], T], patient: bool) -> T:
    """Use a file that may be locked. A report of progress is not worth waiting for."""
    for pause in LOCK_PAUSES if patient else ():
        with suppress(PermissionError):
            return use()
        time.sleep(pause)
    return use()


def _progress(state: "solver_core.State") -> Progress:
    return Progress(
        progress=state.progress,
        time=state.time,
        energy=state.energy,
        positions=state.positions,
        curvature=state.curvature,
        cells=state.cells,
    )


class _Dropped(Exception):
    """Blender no longer wants the result."""


def _has_input() -> bool:
    """Whether a line or the input's end can be read with no wait."""
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        try:
            return _winapi.PeekNamedPipe(msvcrt.get_osfhandle(0))[0] > 0
        except BrokenPipeError:
            return True
    return bool(select.select([0], [], [], 0)[0])


def _next_line() -> str:
    """Empty once Blender has gone. Unbuffered, or `_has_input` would miss what the buffer holds."""
    return b"".join(takewhile(bool, iter(lambda: os.read(0, 1), b"\n"))).decode()


def work(frontend: Any, folder: Path) -> None:
    stopped, reported = False, 0.0

    def on_step(state: "solver_core.State") -> bool:
        nonlocal stopped, reported
        if _has_input() and not (stopped := _next_line() == STOP):
            raise _Dropped
        with suppress(PermissionError):
            if time.monotonic() > reported + PAUSE and not (folder / PROGRESS).exists():
                send(folder / PROGRESS, _progress(state), patient=False)
                reported = time.monotonic()
        return stopped and state.time > 0

    if (task := receive(folder / JOB)) is None:
        return
    try:
        send(folder / RESULT, run(frontend, task, on_step))
    except import_module(frontend.__package__).InputError as error:
        send(folder / RESULT, (str(error), error.vertices, error.too_coarse))
    except MemoryError:
        send(folder / RESULT, (NO_MEMORY,))


def main(folder: Path) -> None:
    from solver_core import frontend

    while line := _next_line():
        if line not in (STOP, DROP):
            with suppress(_Dropped, FileNotFoundError):  # Blender removes the folder of a job that it drops
                work(frontend, folder / line)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
