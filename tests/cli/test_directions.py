"""The flags for mobility, fronts and handles."""

from pathlib import Path

import numpy as np
import pytest

from solver_core import Front, Handle, evolve
from solver_core.mesh import shapes
from willmore_cli.reading import read_mesh
from willmore_cli.writing import write_mesh

from .files import willmore

pytestmark = pytest.mark.usefixtures("no_plot")
BALL, FACES = shapes.sphere(1)
EGG = BALL * [1, 1.2, 1.7] + [3, 0, 0]
FIELD = (BALL[:, 2] + 0.5).clip(0).round(3)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--mobility field.txt", {"mobility": FIELD}),
        ("--front 0,0,-1 --front-width 0.5", {"front": Front(direction=(0, 0, -1), width=0.5)}),
        ("--front-origin 3,0,2 --front-duration 0.1", {"front": Front(origin=(3, 0, 2), duration=0.1)}),
        ("--front-order field.txt", {"front": Front(order=FIELD)}),
        ("--handle 0,1 0,0,0.1", {"handles": [Handle([0, 1], EGG[:2] + np.array([0, 0, 0.1]))]}),
    ],
)
def test_the_flags_give_what_python_does(flags, keywords):
    write_mesh(Path("in.obj"), EGG, FACES)
    np.savetxt("field.txt", FIELD)
    assert willmore("run", "in.obj", "out.obj", "--end-time", 0.02, "--frames", 2, "--no-remesh", *flags.split()) == 0
    expected = evolve(EGG, FACES, end_time=0.02, frames=2, remesh=False, **keywords).positions[-1]
    assert np.allclose(read_mesh(Path("out.obj")).vertices, expected, atol=1e-5)


@pytest.mark.parametrize("flags", ["--front-width 0.5", "--front 1,0,0 --front-origin 0,0,0", "--handle 999 0,0,1"])
def test_flags_that_direct_nothing_are_refused(flags):
    write_mesh(Path("in.obj"), EGG, FACES)
    assert willmore("run", "in.obj", "out.obj", *flags.split()) == 2
    assert not Path("out.obj").exists()
