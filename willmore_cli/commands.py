"""What each command does, and what it says."""

import io
import signal
import sys
import warnings
from argparse import Namespace
from importlib.util import find_spec
from typing import Any

import solver_core
from solver_core import Flow, InputError, Problem, State
from solver_core.frontend import Origins, evolve_with_origins, fill

from .arguments import features, in_flags, parser, with_flags
from .model.edit import Edit
from .model.solving import Subject, bare_mesh
from .reading import read_document
from .values import vertex_list
from .writing import Outputs, Source, check_target, write_flow, write_result

DONE, CANNOT_WRITE, BAD_INPUT, STOPPED_EARLY, INTERRUPTED = 0, 1, 2, 3, 130
LIBRARIES = ("matplotlib", "tqdm")
MOST_LISTED = 8  # vertices, in an error
BAR = "{percentage:3.0f}% |{bar}| {elapsed}  {desc}"


def main(argv: list[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):  # on Windows, a pipe or a file has a code page with no Greek
        if isinstance(stream, io.TextIOWrapper) and stream.errors != "backslashreplace":
            stream.reconfigure(errors="backslashreplace")
    arguments = Namespace()
    try:
        arguments = parser().parse_args(argv)
        if arguments.command == "examples":
            for name, example in solver_core.EXAMPLES.items():
                print(f"{name:28}{example.group}: {example.title}")
            return DONE
        if missing := [name for name in LIBRARIES if find_spec(name) is None]:
            raise InputError(f'The command line needs {", ".join(missing)}. Install its extra: pip install ".[cli]".')
        return _mend(arguments) if arguments.command in MENDERS else _flow(arguments)
    except InputError as error:
        places = ", ".join(map(str, error.vertices[:MOST_LISTED])) + ", ..." * (len(error.vertices) > MOST_LISTED)
        _say(in_flags(str(error)) + f" See the vertices {places}." * bool(places))
        return BAD_INPUT
    except OSError as error:
        cure = " Close it in other programs, or choose another place." * isinstance(error, PermissionError)
        _say(f"Cannot write {getattr(arguments, 'output', 'the list')}: {error.strerror or error}.{cure}")
        return CANNOT_WRITE
    except KeyboardInterrupt:
        _say("Interrupted. Nothing was written.")
        return INTERRUPTED


def _flow(arguments: Namespace) -> int:
    if arguments.command == "run":
        source: Source | None = Source(arguments.input, document := read_document(arguments.input))
        subject = Subject(document.mesh)
        problem = subject.problem
    else:
        source, problem = None, solver_core.example(arguments.name, arguments.resolution)
        subject = Subject(bare_mesh(problem.vertices, problem.cells))
    problem, outputs = with_flags(problem, arguments, subject), Outputs.at(arguments.output)
    check_target(subject.mesh, source, *outputs)
    flow, origins = _watched(problem, subject)
    finished = flow.stop_reason in ("steady", "end_time")
    outputs = outputs if finished else Outputs.unused(arguments.output)
    notes = write_flow(outputs, flow, _as_asked(subject.flowed(flow, origins), arguments), source)
    _say(flow.repairs, *map(in_flags, flow.warnings), *notes, "" if finished else f"Stopped early, {flow.stop_reason}.")
    print(f"{_summary(flow)}. Wrote {outputs.mesh}")
    return DONE if finished else INTERRUPTED if flow.stop_reason == "cancelled" else STOPPED_EARLY


def _summary(flow: Flow) -> str:
    history = flow.history
    error = "" if flow.energy_error is None else f" ± {flow.energy_error:.2g}"
    holding = {"tension": history.tension, "pressure": history.pressure}
    return (
        f"{flow.stop_reason.partition(':')[0]}: time {history.time[-1]:.6g}, {len(history) - 1} steps, "
        f"energy {history.energy[0]:.6g} to {history.energy[-1]:.6g}{error}"
    ) + "".join(f", {name} {values[-1]:.6g}" for name, values in holding.items() if values is not None and values[-1])


def _watched(problem: Problem, subject: Subject) -> tuple[Flow, Origins | None]:
    """Run with a bar on a terminal. Ctrl-C ends the run after its step, and a second one ends it at once."""
    from tqdm import tqdm

    interrupted = False

    def on_interrupt(*_: Any) -> None:
        nonlocal interrupted
        interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    def on_step(state: State) -> bool:
        bar.set_description_str(f"time {state.time:.3g}, energy {state.energy:.6g}", refresh=False)
        bar.update(state.progress - bar.n)
        return interrupted

    earlier = signal.signal(signal.SIGINT, on_interrupt)
    try:
        with tqdm(total=1.0, disable=None, leave=False, miniters=0, bar_format=BAR) as bar, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the flow lists them too
            if not problem.settings.get("refine"):
                return problem.evolve(on_step=on_step), None
            return evolve_with_origins(problem.vertices, problem.cells, subject.patches, on_step, **problem.settings)
    finally:
        signal.signal(signal.SIGINT, earlier)


def _mend(arguments: Namespace) -> int:
    source = Source(arguments.input, read_document(arguments.input))
    subject = Subject(source.document.mesh)
    check_target(subject.mesh, source, arguments.output)
    edit, code = MENDERS[arguments.command](subject, arguments)
    _say(*write_result(arguments.output, _as_asked(edit, arguments), source))
    print(f"Wrote {arguments.output}")
    return code


def _smooth(subject: Subject, arguments: Namespace) -> tuple[Edit, int]:
    problem = subject.problem
    keywords = _chosen(arguments, "strength", "detail", "border") | features(problem, arguments)
    return subject.moved(solver_core.smooth(problem.vertices, problem.cells, **keywords)), DONE


def _fair(subject: Subject, arguments: Namespace) -> tuple[Edit, int]:
    problem, keywords = subject.problem, _chosen(arguments, "boundary", "spontaneous_curvature")
    selection = vertex_list(arguments.selection, problem)
    return subject.moved(solver_core.fair(problem.vertices, problem.cells, selection, **keywords)), DONE


def _fill(subject: Subject, arguments: Namespace) -> tuple[Edit, int]:
    problem, keywords = subject.problem, _chosen(arguments, "boundary", "spontaneous_curvature", "largest")
    rim = None if arguments.rim == "boundary" else vertex_list(arguments.rim, problem)
    filling = fill(problem.vertices, problem.cells, rim, **keywords)
    if not filling.filled and (filling.failed or not filling.left):
        raise InputError(filling.report)
    print(filling.report)
    return subject.filled(filling), STOPPED_EARLY if filling.failed else DONE


MENDERS = {"smooth": _smooth, "fair": _fair, "fill": _fill}


def _chosen(arguments: Namespace, *names: str) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in names}


def _as_asked(edit: Edit, arguments: Namespace) -> Edit:
    return edit.triangulated() if arguments.triangles else edit


def _say(*messages: str) -> None:
    for message in filter(None, messages):
        print(f"willmore: {message}", file=sys.stderr)
