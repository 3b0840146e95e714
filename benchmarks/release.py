"""Runs until steady, beside the first release. Each version has a process, and they take turns."""

import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from willmore_cli.reading import read_mesh

from .melt import mesh_files
from .timing import header, row

RELEASE, ROOT = "823de48", Path(__file__).parents[1]
TIMER = """
import pickle, sys, time, warnings
from solver_core import evolve
warnings.simplefilter("ignore")
vertices, cells, settings = pickle.load(sys.stdin.buffer)
seconds = []
while len(seconds) < 3 and sum(seconds) < 1:
    start = time.process_time()
    flow = evolve(vertices, cells, **settings)
    seconds.append(time.process_time() - start)
pickle.dump((min(seconds), flow.history.energy[-1], flow.stop_reason.partition(":")[0]), sys.stdout.buffer)
"""


def _run(checkout: Path | str, *job: Any) -> tuple[float, float, str]:
    done = subprocess.run([sys.executable, "-c", TIMER], input=pickle.dumps(job), cwd=checkout, stdout=subprocess.PIPE)
    return pickle.loads(done.stdout)


def against_release(folder: Path | None) -> None:
    if not (files := mesh_files(folder)):
        return
    columns = "Version 1.0, s", "Its energy", "Times faster", "Energy", "As a draft", "Draft's energy"
    header("Beside version 1.0", "Mesh", *columns)
    gains = []
    with tempfile.TemporaryDirectory() as released:
        archive = subprocess.check_output(["git", "archive", RELEASE, "solver_core"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=released, check=True)
        for path in files:
            mesh = read_mesh(path)
            versions: Any = (released, {}), (ROOT, {}), (ROOT, {"resolution": 0.5})
            then, *now = (_run(checkout, mesh.vertices, mesh.cells, settings) for checkout, settings in versions)
            gains.append([then[0] / run[0] for run in now])
            ends = [f"{energy:.2f}" + f", {end}" * (end != "steady") for _, energy, end in (then, *now)]
            row(path.name, then[0], ends[0], gains[-1][0], ends[1], gains[-1][1], ends[2])
    normal, draft = np.exp(np.log(gains).mean(axis=0)).tolist()
    row("Geometric mean", "", "", normal, "", draft, "")
