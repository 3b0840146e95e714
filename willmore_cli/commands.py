"""What each command does, and what it says."""

import sys
from argparse import Namespace
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import solver_core
from solver_core import Branch, Equilibrium, Flow, InputError
from solver_core.frontend import Origins, Result, fill, is_unfinished

from .arguments import features, in_flags, parser, with_flags
from .formats import SUFFIXES
from .interrupts import interrupts
from .memory import is_exhausted
from .model.edit import Edit
from .model.solving import Subject, bare_mesh
from .reading import read_document
from .results import Outputs, Record, equilibria_of
from .running import Unfinished, run
from .staging import NotRestored, recover, staged
from .terminal import BAD_INPUT, CANNOT_WRITE, DONE, STOPPED_EARLY, interrupted_code, report, say
from .values import vertex_list
from .writing import Source, check_target, write_result

LIBRARIES = ("lz4", "matplotlib", "PIL", "tqdm")
MOST_LISTED = 8  # vertices, in an error
AS_ASKED = ("steady", "end_time", "end", "returned")
STABILITY = {True: "stable", False: "unstable"}


def command(argv: list[str] | None) -> int:
    arguments = Namespace()
    try:
        arguments = parser().parse_args(argv, Namespace(words=sys.argv[1:] if argv is None else argv))
        if arguments.command == "examples":
            for name, example in solver_core.EXAMPLES.items():
                report(f"{name:28}{example.group}: {example.title}")
            return DONE
        if missing := [name for name in LIBRARIES if find_spec(name) is None]:
            raise InputError(f'The command line needs {", ".join(missing)}. Install its extra: pip install ".[cli]".')
        return _mend(arguments) if arguments.command in MENDERS else _solve(arguments)
    except InputError as error:
        places = ", ".join(map(str, error.vertices[:MOST_LISTED])) + " and more" * (len(error.vertices) > MOST_LISTED)
        say(in_flags(str(error)) + f" See the vertices {places}." * bool(places))
        return BAD_INPUT
    except NotRestored as error:
        say(str(error))
        return CANNOT_WRITE
    except OSError as error:
        if is_exhausted(error):
            raise
        cure = " Close it in other programs, or choose another place." * isinstance(error, PermissionError)
        say(f"Cannot write {arguments.output}: {error.strerror or error}. Nothing was written.{cure}")
        return CANNOT_WRITE


def _recover(*paths: Path) -> None:
    """Before the input is read, as that may be among the files of a killed run."""
    for folder in dict.fromkeys(path.parent for path in paths):
        if recover(folder):
            say(f"A run was killed while it wrote into {folder.absolute()}. The files from before it are back.")


def _solve(arguments: Namespace) -> int:
    outputs = Outputs(arguments.output)
    _recover(outputs.mesh, getattr(arguments, "input", outputs.mesh))
    with interrupts.allowed():
        if arguments.command == "example":
            source, problem = None, solver_core.example(arguments.name, arguments.resolution)
            subject = Subject(bare_mesh(problem.vertices, problem.cells))
        else:
            source = Source(arguments.input, read_document(arguments.input))
            subject = Subject(source.document.mesh)
            problem = subject.problem
        problem = with_flags(problem, arguments, subject)
        file = Unfinished.of(problem, outputs.named("unfinished"))
    check_target(subject.mesh, source, *outputs.paths(problem.task))
    if outputs.mesh != arguments.output and arguments.output.suffix[1:2].isalpha() and not arguments.output.exists():
        say(f"{arguments.output} becomes a folder, as it ends in none of {SUFFIXES}.")
    try:
        result, origins = run(problem, subject, file)
        with interrupts.allowed():
            edit = _as_asked(_edit(subject, result, origins), arguments)
        reason = getattr(result, "stop_reason", "end")
        finished, home = reason.partition(":")[0] in AS_ASKED, outputs.mesh.parent
        outputs = outputs if finished else outputs.unused(problem.task)
        with staged(home) as stage:
            run_record = Record(problem, subject, source, arguments.words, getattr(arguments, "parameter", ""))
            notes = run_record.draft(stage, outputs, result, edit)
            if not is_unfinished(result) and file.path.exists():
                stage.remove(file.path)
    finally:
        file.mention()
    say(*map(in_flags, _remarks(result)), *notes, "" if finished else f"Stopped early, {reason}.")
    report(f"{_summary(result)}. Wrote {outputs.mesh}")
    return DONE if finished else interrupted_code() if reason == "cancelled" else STOPPED_EARLY


def _edit(subject: Subject, result: Result, origins: Origins | None) -> Edit:
    if isinstance(result, Flow):
        return subject.flowed(result, origins)
    return subject.moved(*(rest.positions for rest in equilibria_of(result)))


def _remarks(result: Result) -> list[str]:
    """Those of a branch say at which values they hold."""
    if not isinstance(result, Branch):
        return [result.repairs, *result.warnings]
    places: dict[str, list[float]] = {}
    for value, rest in zip(result.values, result.equilibria, strict=True):
        for warning in rest.warnings:
            places.setdefault(warning, []).append(value)
    return [result.equilibria[0].repairs, *(f"At {_listed(values)}: {text}" for text, values in places.items())]


def _listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.5g}" for value in values)


def _summary(result: Result) -> str:
    if isinstance(result, Equilibrium):
        energy = f"energy {result.energy:.7g} ± {result.energy_error:.2g}{_holding(result.tension, result.pressure)}"
        return f"{STABILITY[result.stable]}: {energy}, least rates {_listed(result.rates)}"
    if isinstance(result, Branch):
        values, events = result.values, {"stability changes": result.changes, "folds": result.folds}
        ends = [f"{values[at]:.6g} ({STABILITY[result.equilibria[at].stable]})" for at in (0, -1)]
        words = "".join(f"; {name} at {_listed(places)}" for name, places in events.items() if len(places))
        return f"{result.stop_reason.partition(':')[0]}: {len(values)} equilibria from {ends[0]} to {ends[1]}{words}"
    history, error = result.history, "" if result.energy_error is None else f" ± {result.energy_error:.2g}"
    holding = _holding(*(0 if values is None else values[-1] for values in (history.tension, history.pressure)))
    return (
        f"{result.stop_reason.partition(':')[0]}: time {history.time[-1]:.6g}, {len(history) - 1} steps, "
        f"energy {history.energy[0]:.6g} to {history.energy[-1]:.6g}{error}{holding}"
    ) + ("" if result.stable is None else f", {STABILITY[result.stable]}")


def _holding(tension: float, pressure: float) -> str:
    return "".join(f", {name} {value:.6g}" for name, value in (("tension", tension), ("pressure", pressure)) if value)


def _mend(arguments: Namespace) -> int:
    _recover(arguments.output, arguments.input)
    with interrupts.allowed():
        source = Source(arguments.input, read_document(arguments.input))
        subject = Subject(source.document.mesh)
    check_target(subject.mesh, source, arguments.output)
    with interrupts.allowed():
        edit, code = MENDERS[arguments.command](subject, arguments)
        edit = _as_asked(edit, arguments)
    say(*write_result(arguments.output, edit, source))
    report(f"Wrote {arguments.output}")
    return code


def _smooth(subject: Subject, arguments: Namespace) -> tuple[Edit, int]:
    problem = subject.problem
    keywords = _chosen(arguments, "strength", "detail", "border") | features(problem, arguments)
    return subject.moved(solver_core.smooth(problem.vertices, problem.cells, **keywords)), DONE


def _fair(subject: Subject, arguments: Namespace) -> tuple[Edit, int]:
    problem, keywords = subject.problem, _chosen(arguments, "boundary", "spontaneous_curvature", "keep_width")
    selection = vertex_list(arguments.selection, problem)
    return subject.moved(solver_core.fair(problem.vertices, problem.cells, selection, **keywords)), DONE


def _fill(subject: Subject, arguments: Namespace) -> tuple[Edit, int]:
    problem, keywords = subject.problem, _chosen(arguments, "boundary", "spontaneous_curvature", "largest")
    rim = None if arguments.rim == "boundary" else vertex_list(arguments.rim, problem)
    filling = fill(problem.vertices, problem.cells, rim, **keywords)
    if not filling.filled and (filling.failed or not filling.left):
        raise InputError(filling.report)
    report(filling.report)
    return subject.filled(filling), STOPPED_EARLY if filling.failed else DONE


MENDERS = {"smooth": _smooth, "fair": _fair, "fill": _fill}


def _chosen(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names}


def _as_asked(edit: Edit, arguments: Namespace) -> Edit:
    return edit.triangulated() if arguments.triangles else edit
