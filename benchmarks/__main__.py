"""Runs the benchmarks, and prints their tables in Markdown."""

import argparse
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from . import (
    accuracy,
    contact,
    energy_budget,
    equilibria,
    evolver,
    files,
    melt,
    membranes,
    phase_diagram,
    puddle,
    release,
    scaling,
    smoothing,
    speed,
)


def main() -> None:
    def in_blender(module: str) -> Any:
        return import_module(f"{__package__}.{module}")

    benchmarks: dict[str, Callable[[], None]] = {
        "release": lambda: release.against_release(arguments.meshes),
        "accuracy": accuracy.accuracy,
        "budget": energy_budget.energy_budget,
        "literal": speed.against_literal,
        "boundaries": speed.boundaries,
        "evolver": lambda: evolver.against_evolver(arguments.meshes),
        "equilibria": equilibria.equilibria,
        "eigenvalues": evolver.equilibria_against_evolver,
        "press": lambda: in_blender("blender").from_the_press(),
        "word": lambda: in_blender("blender").inflating(),
        "sculpt": speed.large_sculpt,
        "fairing": speed.fairing,
        "addon": lambda: in_blender("blender").reading_and_writing(),
        "sweep": phase_diagram.phase_diagram,
        "meshes": lambda: in_blender("meshes").every_mesh(arguments.meshes),
        "folds": lambda: melt.plain_folds(arguments.meshes),
        "melt": lambda: melt.every_mesh(arguments.meshes, arguments.sheet),
        "puddle": lambda: puddle.puddle(arguments.meshes, arguments.sheet.with_name("puddle.png")),
        "smoothing": lambda: smoothing.smoothing([arguments.meshes] if arguments.meshes else [], arguments.largest),
        "contact": contact.contact,
        "membranes": membranes.membranes,
        "files": files.files,
        "scaling": lambda: scaling.scaling(arguments.largest),
        "sizes": lambda: speed.sizes(arguments.largest),
    }
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", help=f"some of {', '.join(benchmarks)}; all by default")
    parser.add_argument("--meshes", type=Path, help="a folder of mesh files to flow as well")
    parser.add_argument(
        "--sheet",
        type=Path,
        default=Path("out/melt.png"),
        help="the contact sheet of `melt`; puddle.png goes beside it",
    )
    parser.add_argument("--largest", type=int, default=1_000_000, help="the most vertices of any mesh")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - benchmarks.keys():
        parser.error(f"there is no benchmark {', '.join(unknown)}")
    for name in arguments.names or benchmarks:
        benchmarks[name]()


if __name__ == "__main__":
    main()
