"""Melt and the plain flow, beside the last release. Each version has a process, and they take turns."""

import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from willmore_cli.reading import read_mesh

from .melt import mesh_files
from .timing import header, row

RELEASE, ROOT = "180c845", Path(__file__).parents[1]
TIMER = """
import pickle, sys, time, warnings
from solver_core import evolve, preset
warnings.simplefilter("ignore")
vertices, cells, effect = pickle.load(sys.stdin.buffer)
seconds = []
while len(seconds) < 3 and sum(seconds) < 1:
    start = time.process_time()
    flow = evolve(vertices, cells, **preset(effect, vertices, cells) if effect else {})
    seconds.append(time.process_time() - start)
pickle.dump((min(seconds), flow.history.energy[-1], flow.stop_reason.partition(":")[0]), sys.stdout.buffer)
"""


@contextmanager
def released() -> Iterator[str]:
    """A folder with the packages of the last release."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE, "solver_core", "willmore_addon"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        yield folder


def _run(checkout: Path | str, *job: Any) -> tuple[float, float, str]:
    done = subprocess.run([sys.executable, "-c", TIMER], input=pickle.dumps(job), cwd=checkout, stdout=subprocess.PIPE)
    return pickle.loads(done.stdout)


def against_release(folder: Path | None) -> None:
    if not (files := mesh_files(folder)):
        return
    header("Beside the last release", "Mesh", *["Then, s", "Times faster", "Energy then", "Now"] * 2)
    gains = []
    with released() as earlier:
        for path in files:
            mesh = read_mesh(path)
            cells: list[Any] = []
            for effect in ("melt", None):
                then, now = (_run(checkout, mesh.vertices, mesh.cells, effect) for checkout in (earlier, ROOT))
                ends = [f"{energy:.2f}" + f", {end}" * (end != "steady") for _, energy, end in (then, now)]
                cells += [then[0], then[0] / now[0], *ends]
            gains.append(cells[1::4])
            row(path.name, *cells)
    melt, plain = np.exp(np.log(gains).mean(axis=0)).tolist()
    row("Geometric mean of Melt, and of the plain flow", "", melt, "", "", "", plain, "", "")
