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

import numpy as np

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
WEAK = "The shape has hardly changed. Raise the forces."
CREASED = "The forces have crumpled the shape. Lower them."
CRUMPLED = "crumpled: the forces are too strong, and crumple the shape. Lower them"  # a stop reason
LOADS = {"Pressure", "Tension", "Forces", "Gravity", "AreaDifference"}
MODE_HEIGHT = 0.1  # of the shape's longest side: the largest displacement in a mode's shape key
WATCHED_EVERY = 16  # steps, as a shape costs more to show than to step


class Progress(TypedDict):
    """Of a `State`."""

    progress: float
    time: float
    energy: float
    positions: "Array"
    curvature: "Array"
    cells: "Array"


class Result(TypedDict):
    """Of a `Flow`, or of an `Equilibrium` as the second of two frames."""

    positions: "Array"  # of the frames that get a key
    places: list[int]  # their numbers
    curvature: "Array"  # of all frames
    history: str  # CSV
    energy_error: float | None
    stop_reason: str
    notes: list[str]
    too_coarse: bool
    poor: bool
    transfer: "list[Array | tuple[Array, ...]] | None"  # packed, if the mesh was refined
    modes: "list[tuple[float, Array]]"  # each rate, with its displacement


def run(
    frontend: Any,
    task: "tuple[Array, Array, tuple[Array, ...] | None, Keywords]",
    on_step: "Callable[[solver_core.State], bool] | None" = None,
) -> Result:
    """The solver's `frontend` is given, as this file may not import it by either of its names."""
    vertices, cells, fields, packed = task
    if "equilibrium" in packed:
        return _equilibrium(frontend, vertices, cells, packed, on_step)
    polygons = frontend.Polygons(*fields) if fields else None
    loaded = bool(packed.get("strengths") or packed.get("terms", {}).keys() & LOADS)
    watch = _Watch(frontend, on_step, for_crumpling=loaded and bool(packed.get("solid") or packed.get("strengths")))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the flow lists them too
        patches = frontend.patches(polygons) if polygons and cells.shape[1] == 3 else None
        keywords = _unpacked(frontend, vertices, cells, packed)
        flow, origins = frontend.evolve_with_origins(vertices, cells, patches, watch, **keywords)
        crumpled = watch.crumpled or (loaded and frontend.is_crumpled(*flow.positions[[0, -1]], flow.cells))
    if "timeline" in packed:
        flow = frontend.whole_frames(flow, keywords)
    refined = origins is not None and not (flow.cells.shape == cells.shape and (flow.cells == cells).all())
    idle = not flow.poor and flow.stop_reason != "cancelled" and frontend.is_idle(flow.positions)
    advice = WEAK if loaded else RESTING if flow.stop_reason == "steady" else IDLE
    notes = flow.repairs, *flow.warnings, advice * idle, CREASED * (crumpled and not watch.crumpled)
    places = list(range(len(flow.times)))
    if packed.get("light") is not None:
        places = frontend.needed_frames(flow.positions, packed["light"])
    return Result(
        positions=flow.positions if len(places) == len(flow.times) else flow.positions[places],
        places=places,
        curvature=flow.curvature,
        history=flow.history.to_csv(),
        energy_error=flow.energy_error,
        stop_reason=CRUMPLED if watch.crumpled else flow.stop_reason,
        notes=_notes(frontend, *notes),
        too_coarse=flow.too_coarse and not crumpled,
        poor=flow.poor or idle or crumpled,
        transfer=frontend.transfer(polygons, patches, flow.cells, origins).packed() if refined else None,
        modes=[],
    )


def _equilibrium(
    frontend: Any,
    vertices: "Array",
    cells: "Array",
    packed: "Keywords",
    on_step: "Callable[[solver_core.State], bool] | None",
) -> Result:
    """While it is sought, the start is all that there is to show."""
    solver, keywords = import_module(frontend.__package__), _unpacked(frontend, vertices, cells, packed)
    search = keywords.pop("equilibrium")

    def on_progress(_words: str, share: float) -> None:
        start.progress = share
        if on_step:
            on_step(start)

    with warnings.catch_warnings(action="ignore"):  # the result lists them too
        start = next(solver.steps(vertices, cells, **vars(frontend.static_settings(keywords, search["modes"]))))
        rest = solver.equilibrium(vertices, cells, on_progress=on_progress, **search, **keywords)
    last = vars(rest) | {"time": 0, "shape_energy": rest.energy, "dissipation": 0, "remeshed": True}
    names = solver.History.__dataclass_fields__
    history = solver.History(*([getattr(start, name), last.get(name, np.nan)] for name in names))
    heights = np.linalg.norm(rest.position_modes, axis=2).max(axis=1)
    scales = MODE_HEIGHT * np.ptp(rest.positions, axis=0).max() / np.where(heights > 0, heights, 1)
    return Result(
        positions=np.array([vertices, rest.positions]),
        places=[0, 1],
        curvature=np.array([start.curvature, rest.curvature[frontend.nearest_points(rest.vertices, rest.positions)]]),
        history=history.to_csv(),
        energy_error=rest.energy_error,
        stop_reason="stable" if rest.stable else "unstable",
        notes=_notes(frontend, rest.repairs, *rest.warnings),
        too_coarse=False,
        poor=rest.poor,
        transfer=None,
        modes=list(zip(rest.rates.tolist(), scales[:, None, None] * rest.position_modes, strict=True)),
    )


def _notes(frontend: Any, *notes: str) -> list[str]:
    slow = next(iter(frontend.uncompiled.values()), "")  # nobody sees the warnings of a child process
    return [note for note in (*notes, slow) if note]


def _unpacked(frontend: Any, vertices: "Array", cells: "Array", packed: "Keywords") -> "Keywords":
    """The keywords of `evolve`, from those of `reading.keywords`."""
    solver, keywords = import_module(frontend.__package__), {name: packed[name] for name in packed.keys() - {"light"}}
    strengths, clock, puddle, front = (
        keywords.pop(name, None) for name in ("strengths", "timeline", "puddle", "front")
    )
    if (
        (patch := keywords.pop("top_patch", None))
        and keywords["refine"]
        and not any(type(one) is dict for one in patch)
    ):
        keywords["spontaneous_curvature"] = frontend.Sampled.of(frontend.TopPatch(*patch), vertices)
    keywords = frontend.with_stickiness(vertices, cells, keywords, loaded=bool(strengths), liquid=bool(puddle))
    if strengths:
        keywords = frontend.strengthened(vertices, cells, keywords, strengths)
    if clock:
        keywords = frontend.on_timeline(
            vertices, cells, keywords, clock["frame_rate"], clock["speed"], puddle=bool(puddle)
        )
    if (factor := keywords.pop("volume_factor", None)) is not None:
        keys = (factor.times, factor.values) if isinstance(factor, solver.Keyed) else ([0], [factor])
        keywords["volume"] = frontend.Ratio(*keys)
    arguments = keywords.get("terms", {})
    keywords["terms"] = [getattr(solver, name.split()[0])(**arguments[name]) for name in arguments]
    keywords["phases"] = [solver.Phase(**phase) for phase in keywords.get("phases", ())]
    keywords["handles"] = [solver.Handle(**handle) for handle in keywords.get("handles", ())]
    keywords["front"] = front and solver.Front(**frontend.keyed(front, 1.0))
    if puddle:
        obstacles = arguments.get("Contact", {}).get("obstacles", ())
        effect = solver.preset("puddle", vertices, cells, obstacles=obstacles, **puddle)
        keywords["terms"] += [term for term in effect["terms"] if type(term).__name__ not in arguments]
        keywords = effect | {name: value for name, value in keywords.items() if value is not None}
    return keywords


class _Watch:
    """An `on_step` that also ends a run whose shape has crumpled."""

    def __init__(
        self, frontend: Any, on_step: "Callable[[solver_core.State], bool] | None", *, for_crumpling: bool
    ) -> None:
        self._frontend, self._on_step, self._for_crumpling = frontend, on_step, for_crumpling
        self._steps, self.crumpled = 0, False

    def __call__(self, state: "solver_core.State") -> bool:
        if self._for_crumpling and self._steps == 0:
            self._first = state.positions
        elif self._for_crumpling and self._steps % WATCHED_EVERY == 0:
            self.crumpled = self._frontend.is_crumpled(self._first, state.positions, state.cells)
        self._steps += 1
        return bool(self._on_step and self._on_step(state)) or self.crumpled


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
