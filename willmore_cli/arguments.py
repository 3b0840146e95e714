"""The flags, and the solver's keywords that they stand for."""

import argparse
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from solver_core import InputError, Keyed, Problem, __version__, preset
from solver_core.frontend import CHOICES, KEYWORDS, PRESETS

from . import directions, materials, parameters, terms
from .formats import SUFFIXES
from .model.solving import Subject, bare_mesh
from .values import field, number_or_keys, vertex_list

EPILOG = """exit codes: 0 done, 1 cannot write or out of memory, 2 bad input, 3 stopped early, 130 interrupted.
VERTICES is "boundary", a list such as 0,5,10-20 counted from 0, or a file that holds such a list.
FIELD is a number, or a file with one number for each vertex.
FACES is the name of a material or a group, a value of cell data such as label=2, or a list as for vertices.
In a flow, a curvature, a target, a mobility or a strength may change in time, as in 0:1,0.5:3 (time:value)."""
OUTPUT = f"a mesh file ({SUFFIXES}), with the other results beside it, or a folder for all of them"
SWITCH = argparse.BooleanOptionalAction
OF_STATICS = ("stable", "modes", "points", "start", "stop")  # the arguments of `equilibrium` and `branch`
# A later setting also displaces the earlier ones that it would clash with.
DISPLACED = {
    "detail": ["end_time"],
    "end_time": ["detail"],
    "volume": ["reduced_volume"],
    "reduced_volume": ["volume"],
    "inflate": ["area", "volume", "reduced_volume"],
    "navier": ["clamped"],
    "clamped": ["navier"],
}


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # or -1e-3 would pass for a flag

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def parser() -> Parser:
    top = Parser(prog="willmore", description="Let a curve or a surface relax under its bending energy.")
    top.add_argument("--version", action="version", version=f"Willmore Flow {__version__}")
    commands = top.add_subparsers(dest="command", required=True)
    run = commands.add_parser("run", help="flow a mesh file", epilog=EPILOG)
    rest = commands.add_parser("equilibrium", help="find an equilibrium, and whether it is stable", epilog=EPILOG)
    path = commands.add_parser("branch", help="follow an equilibrium as one number changes", epilog=EPILOG)
    for command in (run, rest, path):
        command.add_argument("input", type=Path, metavar="IN", help=f"a mesh file ({SUFFIXES})")
        command.add_argument("output", type=Path, metavar="OUT", help=OUTPUT)
        command.add_argument(
            "--resolution", type=float, default=argparse.SUPPRESS, help="0.5 is a draft, and 2 halves the solved edges"
        )
    _add_statics(rest, path)
    example = commands.add_parser("example", help="run an example", epilog=EPILOG)
    example.add_argument("name", metavar="NAME", help="see `willmore examples`")
    example.add_argument("output", type=Path, metavar="OUT", help=OUTPUT)
    example.add_argument("--resolution", type=float, default=1.0, help="2 halves the edges of the example's mesh")
    commands.add_parser("examples", help="list the examples")
    fair = commands.add_parser("fair", help="replace a region by the surface of least bending", epilog=EPILOG)
    fill = commands.add_parser("fill", help="fill holes with fair surfaces", epilog=EPILOG)
    fair.add_argument("--selection", metavar="VERTICES", required=True, help="the vertices to move")
    fair.add_argument("--keep-width", action="store_true", help="a bridge between rims does not swell to a ball")
    fill.add_argument("--rim", metavar="VERTICES", default="boundary", help="the rims of the holes; all by default")
    fill.add_argument("--largest", type=float, metavar="WIDTH", help="leave holes that are wider than this")
    smooth = commands.add_parser("smooth", help="remove noise at once, and keep the volume", epilog=EPILOG)
    smooth.add_argument("--strength", type=float, default=1.0, help="scales the width of what is removed")
    smooth.add_argument("--detail", type=float, help="remove bumps narrower than this length, and not just noise")
    smooth.add_argument("--border", choices=["held", "smooth"], default="held", help="held, or smoothed along itself")
    _add_weights(kept := _group(smooth, "what to keep"))
    _add_sharp(kept)
    for command in (fair, fill, smooth):
        command.add_argument("input", type=Path, metavar="IN", help=f"a mesh file ({SUFFIXES})")
        command.add_argument("output", type=Path, metavar="OUT", help="a mesh file")
    for command in (fair, fill):
        command.add_argument(
            "--boundary", choices=["clamped", "navier"], default="clamped", help="smooth, or at a hinge"
        )
        command.add_argument("--spontaneous-curvature", type=float, default=0.0)
    for command in (run, rest, path, example, fair, fill, smooth):
        command.add_argument("--triangles", action="store_true", help="write triangles in the place of polygons")
    for command in (run, example):
        _add_flow(_group(command, "the flow"))
        directions.add_flags(_group(command, "where and when"))
        terms.add_puddle_flags(_group(command, "--preset puddle"))
    for command in (run, rest, path, example):
        materials.add_flags(_group(command, "the material"))
        _add_holds(_group(command, "what is held"))
        terms.add_flags(_group(command, "contact and loads"))
    return top


def _group(command: argparse.ArgumentParser, title: str) -> Any:
    """Its flags are left out of the arguments unless they are given."""
    return command.add_argument_group(title, argument_default=argparse.SUPPRESS)


def _add_statics(rest: argparse.ArgumentParser, path: argparse.ArgumentParser) -> None:
    rest.add_argument("--no-stable", dest="stable", action="store_false", help="the nearest one, even if a saddle")
    path.add_argument("parameter", metavar="PARAMETER", choices=parameters.NAMES, help=", ".join(parameters.NAMES))
    path.add_argument("start", metavar="START", type=float, help="its first value; a vector or a field is multiplied")
    path.add_argument("stop", metavar="STOP", type=float, help="its last")
    path.add_argument("--points", type=int, default=13, help="how many values to stop at; 13 by default")
    path.add_argument("--of", type=int, default=0, metavar="NUMBER", help="which --handle or --phase, counted from 0")
    for command in (rest, path):
        command.add_argument("--modes", type=int, default=6, help="how many of the least rates to find; 6 by default")


def _add_weights(group: Any) -> None:
    group.add_argument("--weights", metavar="FIELD", help="from 0 to 1: the share of its motion that a vertex makes")


def _add_sharp(group: Any) -> None:
    group.add_argument("--sharp", metavar="VERTICES", help="the edges between these stay sharp; a curve's corners")
    group.add_argument("--sharp-angle", type=float, metavar="DEGREES", help="edges that turn by more stay sharp")


def _add_flow(group: Any) -> None:
    group.add_argument("--preset", metavar="NAME", help=f"{', '.join(PRESETS)}; the other flags win over it")
    group.add_argument("--refine", action=SWITCH, help="add vertices where the mesh is too coarse to show its flow")
    group.add_argument("--melt-first", action=SWITCH, help="melt the shape to a ball before this flow")
    group.add_argument("--inflate", type=number_or_keys, metavar="AMOUNT", help="blow the shape up; 1 is a full pillow")
    _add_weights(group)
    group.add_argument("--end-time", type=float, help="by default, until steady")
    group.add_argument("--detail", type=float, help="flow until bumps narrower than this length are gone")
    group.add_argument("--time-step", type=float, help="needed by the paper's schemes; else an upper limit")
    group.add_argument("--tolerance", type=float, help="the error in time, as a share of the shape's radius")
    group.add_argument("--initial-curvature", metavar="FIELD", help="for the paper's schemes")
    for name in ("scheme", "tangential", "spacing"):
        group.add_argument(f"--{name}", type=str.lower, choices=[choice for choice in CHOICES[name] if choice])
    group.add_argument("--frames", type=count_or_all, help='how many states to keep, or "all"; 50 by default')


def _add_holds(group: Any) -> None:
    group.add_argument("--navier", metavar="VERTICES", help="held at a hinge, as is any unmarked boundary")
    group.add_argument("--clamped", metavar="VERTICES", help="held with their slope")
    group.add_argument("--free", metavar="VERTICES", help="those of the boundary that nothing holds")
    directions.add_handle_flag(group)
    _add_sharp(group)
    group.add_argument("--area", type=number_or_keep, help='"keep", or a target for each part')
    group.add_argument("--volume", type=number_or_keep, help='"keep", or a target for each part')
    group.add_argument("--reduced-volume", type=number_or_keys, help="keep the area; the share of a sphere's volume")
    group.add_argument("--solid", action=SWITCH, help="the mesh is the skin of a body: holes and small parts go along")
    group.add_argument("--no-remesh", dest="remesh", action="store_false", help="solve on the given triangles")


def in_flags(message: str) -> str:
    """With flags in the place of the solver's keywords of two words. The others read as plain words."""
    keywords = "|".join(name for name in (*KEYWORDS, "from_top") if "_" in name)
    message = message.replace(" or None.", ' or "all".' if message.startswith("frames") else " or leave it out.")
    return re.sub(rf"(?<!\S)({keywords})(?=[.,]?(\s|$))", lambda found: "--" + found[1].replace("_", "-"), message)


def count_or_all(text: str) -> int | None:
    return None if text == "all" else int(text)


def number_or_keep(text: str) -> float | Keyed | str:
    return text if text == "keep" else number_or_keys(text)


def features(problem: Problem, arguments: argparse.Namespace) -> dict[str, Any]:
    """Those of the keywords `weights`, `sharp` and `sharp_angle` that are given."""
    given = {name: value for name, value in vars(arguments).items() if name in ("weights", "sharp", "sharp_angle")}
    if "weights" in given:
        given["weights"] = field(given["weights"], len(problem.vertices), "weight")
    if "sharp" in given:
        given["sharp"], cells = vertex_list(given["sharp"], problem), np.asarray(problem.cells)
        if cells.shape[1] == 3:
            sides = np.column_stack([cells.ravel(), np.roll(cells, 1, axis=1).ravel()])
            given["sharp"] = sides[np.isin(sides, given["sharp"]).all(axis=1)]
    return given


def with_flags(problem: Problem, arguments: argparse.Namespace, subject: Subject | None = None) -> Problem:
    """The flags win over the preset, and that over an example's settings. The `subject` is the problem's mesh."""
    subject = subject or Subject(bare_mesh(problem.vertices, problem.cells))
    given = {name: value for name, value in vars(arguments).items() if name in KEYWORDS}
    if arguments.command == "example":
        given.pop("resolution", None)  # the example was built with it
    for name in given.keys() & {"navier", "clamped", "free"}:
        given[name] = vertex_list(given[name], problem)
    for name in given.keys() & {"spontaneous_curvature", "initial_curvature"}:
        given[name] = field(given[name], len(problem.vertices), "curvature")
    given |= features(problem, arguments) | directions.keywords(arguments, subject)
    given |= materials.keywords(arguments, subject)
    options = terms.puddle_options(arguments, subject, problem.settings.get("terms", ()))
    chosen = preset(arguments.preset, problem.vertices, problem.cells, **options) if "preset" in arguments else {}
    # An example's own contact wins over a preset's, and so keeps its obstacles.
    earlier = [*chosen.get("terms", ()), *problem.settings.get("terms", ())]
    if (merged := terms.merged(earlier, arguments, subject)) or earlier:
        given["terms"] = merged
    return _with_task(_one_mark_each(_overridden(_overridden(problem, chosen), given), arguments), arguments)


def _one_mark_each(problem: Problem, arguments: argparse.Namespace) -> Problem:
    """What is held is not free, unless --free lists it. Then it loses an example's marks, and a flag's is refused."""
    settings = problem.settings
    if "free" not in settings:
        return problem
    if getattr(arguments, "free", "boundary") == "boundary":
        holds = [name for name in ("navier", "clamped") if name in arguments or "free" not in arguments]
        held = [*(settings.get(name, ()) for name in holds), *(one.indices for one in settings.get("handles", ()))]
        settings = settings | {"free": np.setdiff1d(settings["free"], np.concatenate([[], *held]))}
    earlier = (settings.keys() & {"navier", "clamped"}) - vars(arguments).keys()
    return replace(problem, settings=settings | {one: np.setdiff1d(settings[one], settings["free"]) for one in earlier})


def _with_task(problem: Problem, arguments: argparse.Namespace) -> Problem:
    if arguments.command not in ("equilibrium", "branch"):
        return problem
    own = {name: value for name, value in vars(arguments).items() if name in OF_STATICS}
    settings = problem.settings | own
    if arguments.command == "branch":
        settings = parameters.varying(arguments.parameter, arguments.of, arguments.start, settings)
    return replace(problem, settings=settings, task=arguments.command)


def _overridden(problem: Problem, settings: dict[str, Any]) -> Problem:
    displaced = {other for name in settings for other in DISPLACED.get(name, [])}
    kept = {name: value for name, value in problem.settings.items() if name not in displaced}
    return Problem(problem.vertices, problem.cells, kept | settings)
