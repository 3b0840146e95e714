"""Solves a problem with a bar on the terminal, and keeps the work so far in a file that a later run goes on from."""

import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from solver_core import Branch, Equilibrium, Flow, InputError, Problem, State, equilibrium
from solver_core.frontend import (
    Checkpoints,
    Origins,
    Result,
    ResultFile,
    Settings,
    can_go_on,
    evolve_with_origins,
    is_unfinished,
    solved,
)

from .interrupts import interrupts
from .memory import has_room
from .model.solving import Subject
from .terminal import say

BAR = "{percentage:3.0f}% |{bar}| {elapsed}  {desc}"

Show = Callable[[str, float], None]  # a few words, and the share that is done


class Unfinished(ResultFile):
    """It stands apart from the results, which are replaced only as a whole."""

    @classmethod
    def of(cls, problem: Problem, stem: Path) -> "Unfinished":
        """The file that holds this problem, or else a name that is free: the `stem` with a number."""
        for path in sorted(stem.parent.glob("*.npz")):
            with suppress(InputError):
                if re.fullmatch(rf"{re.escape(stem.name)}\d+", path.stem) and (file := cls(path, problem)).earlier:
                    return file
        names = (stem.with_name(f"{stem.name}{number}.npz") for number in count(1))
        return cls(next(name for name in names if not os.path.lexists(name)), problem)

    def write(self, result: Result) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        super().write(result)

    def mention(self) -> None:
        if self.path.exists():
            say(f"The work so far is in {self.path}. The same command goes on from there.")

    def announce(self) -> None:
        say(f"Going on from {self.path}. Delete it to start afresh.")


def run(problem: Problem, subject: Subject, file: Unfinished) -> tuple[Result, Origins | None]:
    """A signal ends a flow after its step and a branch after its point. A second one ends them at once."""
    with _bar() as show, interrupts.allowed(tolerated=problem.task != "equilibrium"):
        if problem.task == "evolve":
            return _flow(problem, subject, file, show)
        return (_branch(problem, file, show) if problem.task == "branch" else _equilibrium(problem, show)), None


@contextmanager
def _bar() -> Iterator[Show]:
    from tqdm import tqdm

    def show(words: str, share: float) -> None:
        bar.set_description_str(words, refresh=False)
        bar.update(share - bar.n)

    tqdm.monitor_interval = 0  # its thread would have nothing to do
    with (
        tqdm(total=1.0, disable=None, leave=False, miniters=0, bar_format=BAR) as bar,
        warnings.catch_warnings(action="ignore"),  # the result lists them too
    ):
        yield show


def _flow(problem: Problem, subject: Subject, file: Unfinished, show: Show) -> tuple[Flow, Origins | None]:
    steps = count()

    def on_step(state: State) -> bool:
        if next(steps) == 0:  # the solver has accepted the settings
            _check_room(problem)
            if state.time > 0:
                file.announce()
        show(f"time {state.time:.3g}, energy {state.energy:.6g}", state.progress)
        return interrupts.pending > 0

    settings, earlier = problem.settings, file.earlier if isinstance(file.earlier, Flow) else None
    patches, checkpoints = subject.patches if settings.get("refine") else None, Checkpoints(earlier, file.write)
    flow, origins = evolve_with_origins(problem.vertices, problem.cells, patches, on_step, checkpoints, **settings)
    if is_unfinished(flow) and can_go_on(Settings(**settings)):
        file.write(flow)
    return flow, origins if settings.get("refine") else None


def _equilibrium(problem: Problem, show: Show) -> Equilibrium:
    return equilibrium(problem.vertices, problem.cells, on_progress=show, **problem.settings)


def _branch(problem: Problem, file: Unfinished, show: Show) -> Result:
    start, stop = problem.settings["start"], problem.settings["stop"]

    def on_point(path: Branch) -> bool:
        value, rest = path.values[-1], path.equilibria[-1]
        words = f"at {value:.5g}, energy {rest.energy:.6g}, {'stable' if rest.stable else 'unstable'}"
        show(words, min(max((value - start) / (stop - start), 0), 1))
        return interrupts.pending > 0

    if file.earlier:
        file.announce()
    show("Finding the first equilibrium", 0)
    return solved(problem.with_settings(on_point=on_point), file)


def _check_room(problem: Problem) -> None:
    """The frames take their memory only at the end of a run, and then once more in the file that records it."""
    frames, (vertices, dimension) = problem.settings.get("frames") or 1, problem.vertices.shape
    if not has_room(size := 2 * 8 * (dimension + 1) * vertices * frames):
        raise InputError(
            f"{frames:,} frames of {vertices:,} vertices need {size / 1e9:.2g} GB, and there is not that much memory. "
            "Keep fewer with --frames."
        )
