"""numpy 1 on Windows, whose default integers have 32 bits, so that a product of two indices can overflow."""

import sys
from itertools import islice
from types import ModuleType

import numpy as np
import pytest

from solver_core import smooth, steps
from solver_core.frontend import fill
from solver_core.mesh import shapes
from solver_core.mesh.repair.seams import first_of_each

NARROW = np.int16  # stands in for 32 bits, so that the products overflow on a small mesh
SMALL = np.iinfo(NARROW).max // 3  # sums of such indices do not, as they do not in 32 bits
# These give the default integer there, unless they are given a wider one.
MAKERS = ("arange", "array", "asarray", "cumsum", "full", "indices", "sum", "where")


def is_wide(value):
    if isinstance(value, list | tuple):
        return any(map(is_wide, value))
    if isinstance(value, np.ndarray | np.integer):
        return value.dtype in (np.int32, np.int64)
    return value is np.int64 or hasattr(value, "suboffsets")  # a memory view has a type of its own


def narrowed(function):
    def call(*arguments, **keywords):
        made = function(*arguments, **keywords)
        by_default = getattr(made, "dtype", None) == np.int64 and not is_wide([arguments, *keywords.values()])
        return made.astype(NARROW) if by_default and np.abs(made).max(initial=0) <= SMALL else made

    return call


def narrow_the_solver(monkeypatch):
    windows = ModuleType("numpy")
    vars(windows).update(vars(np), **{name: narrowed(getattr(np, name)) for name in MAKERS})
    for name, module in list(sys.modules.items()):
        if name.startswith("solver_core.") and hasattr(module, "np"):
            monkeypatch.setattr(module, "np", windows)


def test_cells_whose_keys_agree_in_32_bits_are_not_taken_for_repeats():
    last, step = 2**17 - 1, 2**15  # the count times the step wraps to 0, and the sums agree
    cells = np.array([[0, 2 * step + 1, last], [step, step + 1, last], [last, 0, 2 * step + 1]], np.int32)
    assert first_of_each(cells.T).tolist() == [True, True, False]


def damaged_torus():
    """With a repeated cell, and one that is cut loose along a seam."""
    vertices, cells = shapes.torus(2, 0.6, 60, 24)
    loose = np.array([len(vertices), len(vertices) + 1, len(vertices) + 2], cells.dtype)
    return np.vstack([vertices, vertices[cells[-1]]]), np.vstack([cells[:-1], cells[-2], loose])


def first_steps(vertices, cells, **settings):
    return [state.positions for state in islice(steps(vertices, cells, end_time=0.1, **settings), 3)]


@pytest.mark.skipif(np.arange(1).dtype != np.int64, reason="here all other tests run with narrow integers")
@pytest.mark.parametrize(
    "tool",
    [
        first_steps,
        lambda *mesh: first_steps(*mesh, scheme="linear", time_step=1e-4),
        lambda vertices, cells: first_steps(vertices, cells[9:], solid=True, refine=True),
        lambda vertices, cells: smooth(vertices, cells, detail=2.0),
        lambda vertices, cells: fill(vertices, cells[4:]).vertices,
    ],
    ids=["adaptive", "linear", "solid", "smooth", "fill"],
)
def test_results_are_the_same_with_narrow_default_integers(tool, monkeypatch):
    expected = tool(*damaged_torus())
    narrow_the_solver(monkeypatch)
    vertices, cells = damaged_torus()
    assert cells.dtype == NARROW
    np.testing.assert_array_equal(tool(vertices, cells), expected)
