"""How the compiled loops are found, and that their sources give the same results as plain Python."""

import shutil
import subprocess
import sys
from importlib import import_module
from importlib.machinery import ExtensionFileLoader

import numpy as np
import pytest

from scripts.build_loops import ROOT, sources
from solver_core.loops import binary_name

# An egg and an ellipse are remeshed, refined, smoothed and flowed. `cython` cannot be imported, as in Blender.
SCRIPT = """
import sys
from itertools import islice
sys.modules["cython"] = None
import numpy as np
import solver_core
from solver_core.energy.membrane import Membrane
from solver_core.mesh import shapes
from solver_core.mesh.geometry import Surface
from solver_core.mesh.repair.refinement import refined
from solver_core.mesh.topology import Topology
from solver_core.remesh.remeshing import remesh

results = []
for vertices, cells in shapes.sphere(1), shapes.circle(20):
    vertices[:, 0] *= 1.5
    surface, free = Surface(Topology(cells.T, len(vertices)), vertices.T), np.zeros(len(vertices), bool)
    lengths = 0.5 + 0.25 * vertices[:, 1]
    results.append(remesh(Membrane(surface, free, free, 0.0 * free), lengths)[0].surface.positions)
    results.append(refined(surface, lengths, free, np.zeros(len(cells), np.intp)).surface.positions)
    results.append(solver_core.smooth(vertices, cells, detail=1.0))
    run = solver_core.steps(vertices, cells, remesh=False, terms=[solver_core.Contact()])
    results += [state.positions for state in islice(run, 2)]
np.save(sys.argv[1], np.concatenate([result.ravel() for result in results]))
"""


@pytest.fixture
def package(tmp_path):
    return shutil.copytree(ROOT / "solver_core", tmp_path / "solver_core", ignore=shutil.ignore_patterns("__pycache__"))


def warnings_of(package, script="import solver_core", *arguments):
    command = [sys.executable, "-B", "-c", script, *arguments]
    done = subprocess.run(command, cwd=package.parent, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return [line for line in done.stderr.splitlines() if "Warning" in line]


@pytest.mark.parametrize("source", sources(), ids=lambda source: source.stem)
def test_the_tests_run_on_the_binaries(source):
    module = import_module(".".join(source.relative_to(ROOT).with_suffix("").parts))
    assert isinstance(module.__spec__.loader, ExtensionFileLoader)


def test_with_no_binary_and_no_cython_the_results_are_the_same_and_one_warning_says_so(package):
    assert warnings_of(package, SCRIPT, "compiled.npy") == []
    for source in sources(package.parent):
        source.with_name(binary_name(source)).unlink()
    (warning,) = warnings_of(package, SCRIPT, "plain.npy")
    assert "uncompiled" in warning
    assert "scripts/build_loops.py" in warning
    plain, compiled = (np.load(package.parent / f"{name}.npy") for name in ("plain", "compiled"))
    assert plain == pytest.approx(compiled, abs=1e-7)  # some loops are in single precision


def test_a_binary_is_not_used_after_an_edit_of_a_module_that_it_holds(package):
    with (package / "mesh" / "editing" / "flips_inline.py").open("a") as source:
        source.write("EDITED = True\n")
    script = "import sys, solver_core; assert sys.modules['solver_core.mesh.editing.flips_inline'].EDITED"
    (warning,) = warnings_of(package, script)
    assert "passes_loops.py has not been built" in warning


def test_a_binary_that_does_not_load_is_named(package):
    name = binary_name(package / "graph_loops.py")
    (package / name).write_bytes(b"for another system")
    (warning,) = warnings_of(package)
    assert f"cannot load {name}" in warning
