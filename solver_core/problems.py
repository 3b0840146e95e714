"""A problem as a value that pickles, its result in a file, and many of them on any executor."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from numpy.typing import NDArray

from . import archive
from .errors import InputError, Reason
from .results import Branch, Equilibrium, Flow
from .run.branch import branch
from .run.checkpoints import Checkpoints
from .run.equilibrium import equilibrium
from .run.time_loop import evolve, evolve_with_origins

Result = Flow | Equilibrium | Branch
TASKS = ("evolve", "equilibrium", "branch")


@dataclass(frozen=True, eq=False)
class Problem:
    """A mesh, and the keywords of the function that the `task` names. With a `file`, the result is kept there."""

    vertices: NDArray[Any]
    cells: NDArray[Any]
    settings: dict[str, Any] = field(default_factory=dict)
    task: str = "evolve"
    file: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        if self.task not in TASKS:
            raise InputError(f"task is {self.task!r}. Choose one of {', '.join(map(repr, TASKS))}.")

    def with_settings(self, **settings: Any) -> "Problem":
        return replace(self, settings=self.settings | settings)

    def evolve(self, **settings: Any) -> Flow:
        return evolve(self.vertices, self.cells, **self.settings | settings)

    def solve(self, **settings: Any) -> Result:
        """The task's result. A file is written as it goes: what that holds already is not computed again."""
        problem = self.with_settings(**settings)
        if self.file is None:
            return solved(problem, None)
        file = ResultFile(Path(self.file), problem)
        if file.is_taken:
            raise InputError(f"{self.file} holds another problem's result. Delete it, or choose another name.")
        if file.earlier is not None and not is_unfinished(file.earlier):
            return file.earlier
        file.check()
        file.write(result := solved(problem, file))
        return result


class Saved(NamedTuple):
    problem: Problem  # its `solve` takes an unfinished result up again
    result: Result
    version: str


def load(file: str | os.PathLike[str]) -> Saved:
    """What `Problem.solve` or the command line wrote: the problem, its result, and the version that made it."""
    try:
        contents = archive.unpacked(Path(file).read_bytes(), str(file))
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror or error}.") from None
    return Saved(replace(contents["problem"], file=file), contents["result"], contents["version"])


def sweep(problems: Iterable[Problem], executor: Executor) -> list[Result | BaseException]:
    """Solve the problems on a `concurrent.futures` executor. In the place of one that failed stands its error."""
    problems = list(problems)
    files = [os.path.realpath(problem.file) for problem in problems if problem.file is not None]
    if len(set(files)) < len(files):
        raise InputError("Two of the problems have the same file. Give each its own.")
    futures = [executor.submit(Problem.solve, problem) for problem in problems]
    return [future.exception() or future.result() for future in futures]


class ResultFile:
    """`earlier` is what it holds of this problem. It `is_taken` if it holds anything else."""

    def __init__(self, path: Path, problem: Problem) -> None:
        self.path, self._problem = Path(os.path.realpath(path)), _recorded(problem)
        self._draft = self.path.with_name(f".{self.path.name}.draft")
        saved = load(path) if path.exists() else None
        self.earlier = saved.result if saved and archive.are_equal(_recorded(saved.problem), self._problem) else None
        self.is_taken = saved is not None and self.earlier is None

    def check(self) -> None:
        """Fail before the run, and not after it."""
        archive.packed(problem=self._problem)
        self._draft.touch()
        self._draft.unlink()

    def write(self, result: Result) -> None:
        """A kill leaves the last version whole."""
        try:
            with self._draft.open("wb") as draft:
                draft.write(packed(self._problem, result))
                draft.flush()
                os.fsync(draft.fileno())
            self._draft.replace(self.path)
        finally:
            self._draft.unlink(missing_ok=True)


def packed(problem: Problem, result: Result) -> bytes:
    """The file that `load` reads."""
    return archive.packed(problem=_recorded(problem), result=result)


def is_unfinished(result: Result) -> bool:
    return not isinstance(result, Equilibrium) and result.stop_reason in ("", Reason.CANCELLED)


def solved(problem: Problem, file: ResultFile | None) -> Result:
    """From where the file ends, which gets what there is on the way."""
    settings, earlier = dict(problem.settings), file and file.earlier
    if problem.task == "equilibrium":
        return equilibrium(problem.vertices, problem.cells, **settings)
    if problem.task == "branch":
        if file:
            settings |= {"resume": earlier, "on_point": partial(_written, file, settings.get("on_point"))}
        return branch(problem.vertices, problem.cells, **settings)
    if file is None:
        return problem.evolve()
    assert earlier is None or isinstance(earlier, Flow)
    on_step, checkpoints = settings.pop("on_step", None), Checkpoints(earlier, file.write)
    return evolve_with_origins(problem.vertices, problem.cells, None, on_step, checkpoints, **settings)[0]


def _written(file: ResultFile, on_point: Callable[[Branch], object] | None, path: Branch) -> object:
    file.write(path)
    return on_point(path) if on_point else None


def _recorded(problem: Problem) -> Problem:
    """Without what changes no result."""
    settings = {name: value for name, value in problem.settings.items() if not name.startswith("on_")}
    return replace(problem, settings=settings, file=None)
