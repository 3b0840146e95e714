"""What each command does, and what it says."""

import warnings
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import solver_core
from solver_core import Flow, InputError, Problem, State
from solver_core.frontend import Origins, evolve_with_origins, fill

from .arguments import features, in_flags, parser, with_flags
from .formats import SUFFIXES
from .interrupts import interrupts
from .memory import has_room, is_exhausted
from .model.edit import Edit
from .model.solving import Subject, bare_mesh
from .reading import read_document
from .staging import NotRestored, recover
from .terminal import BAD_INPUT, CANNOT_WRITE, DONE, STOPPED_EARLY, interrupted_code, report, say
from .values import vertex_list
from .writing import Outputs, Source, check_target, write_flow, write_result

LIBRARIES = ("lz4", "matplotlib", "PIL", "tqdm")
MOST_LISTED = 8  # vertices, in an error
BAR = "{percentage:3.0f}% |{bar}| {elapsed}  {desc}"


def command(argv: list[str] | None) -> int:
    arguments = Namespace()
    try:
        arguments = parser().parse_args(argv)
        if arguments.command == "examples":
            for name, example in solver_core.EXAMPLES.items():
                report(f"{name:28}{example.group}: {example.title}")
            return DONE
        if missing := [name for name in LIBRARIES if find_spec(name) is None]:
            raise InputError(f'The command line needs {", ".join(missing)}. Install its extra: pip install ".[cli]".')
        return _mend(arguments) if arguments.command in MENDERS else _flow(arguments)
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


def _flow(arguments: Namespace) -> int:
    outputs = Outputs.at(arguments.output)
    _recover(outputs.mesh, getattr(arguments, "input", outputs.mesh))
    with interrupts.allowed():
        if arguments.command == "run":
            source: Source | None = Source(arguments.input, document := read_document(arguments.input))
            subject = Subject(document.mesh)
            problem = subject.problem
        else:
            source, problem = None, solver_core.example(arguments.name, arguments.resolution)
            subject = Subject(bare_mesh(problem.vertices, problem.cells))
        problem = with_flags(problem, arguments, subject)
    check_target(subject.mesh, source, *outputs)
    if outputs.mesh != arguments.output and arguments.output.suffix[1:2].isalpha() and not arguments.output.exists():
        say(f"{arguments.output} becomes a folder, as it ends in none of {SUFFIXES}.")
    flow, origins = _watched(problem, subject)
    with interrupts.allowed():
        edit = _as_asked(subject.flowed(flow, origins), arguments)
    finished, folder = flow.stop_reason in ("steady", "end_time"), outputs.mesh.parent
    outputs = outputs if finished else Outputs.unused(arguments.output)
    notes = write_flow(folder, outputs, flow, edit, source)
    say(flow.repairs, *map(in_flags, flow.warnings), *notes, "" if finished else f"Stopped early, {flow.stop_reason}.")
    report(f"{_summary(flow)}. Wrote {outputs.mesh}")
    return DONE if finished else interrupted_code() if flow.stop_reason == "cancelled" else STOPPED_EARLY


def _check_room(problem: Problem) -> None:
    """The frames take their memory only at the end of a run."""
    frames, (count, dimension) = problem.settings.get("frames") or 1, problem.vertices.shape
    if not has_room(size := 8 * (dimension + 1) * count * frames):
        raise InputError(
            f"{frames:,} frames of {count:,} vertices need {size / 1e9:.2g} GB, and there is not that much memory. "
            "Keep fewer with --frames."
        )


def _summary(flow: Flow) -> str:
    history = flow.history
    error = "" if flow.energy_error is None else f" ± {flow.energy_error:.2g}"
    holding = {"tension": history.tension, "pressure": history.pressure}
    return (
        f"{flow.stop_reason.partition(':')[0]}: time {history.time[-1]:.6g}, {len(history) - 1} steps, "
        f"energy {history.energy[0]:.6g} to {history.energy[-1]:.6g}{error}"
    ) + "".join(f", {name} {values[-1]:.6g}" for name, values in holding.items() if values is not None and values[-1])


def _watched(problem: Problem, subject: Subject) -> tuple[Flow, Origins | None]:
    """Run with a bar on a terminal. A signal ends the run after its step, and a second one ends it at once."""
    from tqdm import tqdm

    def on_step(state: State) -> bool:
        if state.time == 0:  # the solver has accepted the settings
            _check_room(problem)
        bar.set_description_str(f"time {state.time:.3g}, energy {state.energy:.6g}", refresh=False)
        bar.update(state.progress - bar.n)
        return interrupts.pending > 0

    tqdm.monitor_interval = 0  # its thread would have nothing to do
    with (
        tqdm(total=1.0, disable=None, leave=False, miniters=0, bar_format=BAR) as bar,
        warnings.catch_warnings(action="ignore"),  # the flow lists them too
        interrupts.allowed(tolerated=1),
    ):
        if not problem.settings.get("refine"):
            return problem.evolve(on_step=on_step), None
        return evolve_with_origins(problem.vertices, problem.cells, subject.patches, on_step, **problem.settings)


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
