"""The add-on in real bpy: from the checkout, or installed from the zip that WILLMORE_ZIP names."""

import atexit
import importlib
import importlib.util
import itertools
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

ZIP = os.environ.get("WILLMORE_ZIP")
RESOURCES = os.environ["BLENDER_USER_RESOURCES"] = tempfile.mkdtemp(prefix="willmore-tests-")

collect_ignore_glob = [] if importlib.util.find_spec("bpy") else ["test_*.py"]


def pytest_sessionfinish(session, exitstatus):
    def leave():
        shutil.rmtree(RESOURCES, ignore_errors=True)
        if ZIP:  # bpy 4.2.0 crashes as Python shuts down, which would hide the tests' own exit code
            sys.stdout.flush()
            os._exit(int(exitstatus))

    atexit.register(leave)


@pytest.fixture(scope="session")
def addon():
    import bpy

    if ZIP:
        assert importlib.util.find_spec("scipy") is None, "a scipy in the environment would hide a broken bundle"
        bpy.ops.extensions.package_install_files(
            filepath=str(Path(ZIP).resolve()), repo="user_default", enable_on_install=True
        )
        return importlib.import_module("bl_ext.user_default.willmore_flow.willmore_addon")
    module = importlib.import_module("willmore_addon")
    module.register()
    return module


@pytest.fixture(scope="session")
def solver(addon):
    return addon.core.solver()


@pytest.fixture(autouse=True)
def empty_scene(addon):
    import bpy

    bpy.ops.wm.read_homefile(use_empty=True)


@pytest.fixture
def hasty(addon, solver, monkeypatch):
    """Refines less, and stops each bake after two steps. For tests that are about the mesh and not its flow."""
    run = addon.child.worker.run

    def stopped(frontend, task):
        states = itertools.count()
        return run(frontend, task, lambda _: next(states) == 2)

    monkeypatch.setitem(solver.run.input_mesh.WANTED, 3, 600)
    monkeypatch.setattr(addon.child.worker, "run", stopped)
