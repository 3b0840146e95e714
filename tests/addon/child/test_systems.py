"""What Windows and macOS do to a bake, by simulating each cause."""

import os
import re
import sys
import tempfile
from collections import Counter
from pathlib import Path

import bpy
import pytest

from ..scenes import egg
from .test_background import finish


@pytest.fixture
def worker(addon):
    return addon.child.worker


@pytest.fixture
def lock(worker, monkeypatch):
    """As a virus scanner does: `lock("replace", 2)` refuses that twice for each file, or for the one of this name."""
    monkeypatch.setattr(worker, "LOCK_PAUSES", (0.001,) * 3)

    def refuse(method, times, name=None):
        original, tries = getattr(Path, method), Counter()

        def locked(path, *arguments, **keywords):
            tries[path] += 1
            if tries[path] <= times and name in (None, path.stem):
                raise PermissionError(13, "The file is being used by another process")
            return original(path, *arguments, **keywords)

        monkeypatch.setattr(Path, method, locked)

    return refuse


def start(addon):
    return addon.child.background.Process(addon.reading.job.read_job(egg()))


def work_here(addon, folder, monkeypatch):
    """The child's work, in this process. Returns its result."""
    worker = addon.child.worker
    monkeypatch.setattr(worker, "_has_input", lambda: False)
    worker.send(folder / worker.JOB, addon.reading.job.read_job(egg()).task())
    worker.work(addon.core._load("solver_core.frontend"), folder)
    return worker.receive(folder / worker.RESULT)


@pytest.mark.parametrize("method", ["replace", "open", "unlink"])
def test_a_bake_outlasts_files_that_are_locked_for_a_moment(addon, lock, method, tmp_path, monkeypatch):
    lock(method, 2)
    assert work_here(addon, tmp_path, monkeypatch)["stop_reason"] == "end_time"


@pytest.mark.parametrize("method", ["replace", "exists"])
def test_a_bake_goes_on_without_its_reports_if_they_stay_locked(addon, lock, method, tmp_path, monkeypatch):
    lock(method, 999, "progress")
    assert work_here(addon, tmp_path, monkeypatch)["stop_reason"] == "end_time"


def test_blender_waits_for_a_locked_result_and_names_one_that_stays_locked(addon, lock):
    lock("open", 2, "result")
    assert finish(start(addon))["stop_reason"] == "end_time"
    lock("open", 9999, "result")
    with pytest.raises(addon.core.Refusal, match="used by another process"):
        finish(start(addon))


def test_a_folder_that_cannot_be_written_fails_at_once(addon, monkeypatch):
    tries = []

    def refused(path, *_):
        tries.append(path)
        assert len(tries) < 10, "tempfile would try two billion names"
        raise PermissionError(13, "Access is denied")

    job, system = addon.reading.job.read_job(egg()), type(os)("os")
    vars(system).update(vars(os), name="nt", mkdir=refused)
    monkeypatch.setattr(tempfile, "_os", system)
    monkeypatch.setattr(Path, "mkdir", lambda path, *_, **__: refused(path))
    with pytest.raises(PermissionError):  # the operator then bakes in Blender's own process
        addon.child.background.Process(job)


def test_a_child_that_may_not_start_leaves_no_folder(addon, monkeypatch, tmp_path):
    before = set(Path(bpy.app.tempdir).iterdir())
    monkeypatch.setattr(sys, "executable", str(tmp_path / "blocked"))
    with pytest.raises(FileNotFoundError):
        start(addon)
    assert set(Path(bpy.app.tempdir).iterdir()) == before


def test_the_childs_last_words_are_read_in_any_locale(addon, monkeypatch, tmp_path):
    (tmp_path / "failing.py").write_text(r"raise SystemExit('C:\\Users\\Zo\u00eb \u5f62')", "ascii")
    monkeypatch.setattr(addon.child.worker, "__file__", str(tmp_path / "failing.py"))
    for name, value in {"LC_ALL": "POSIX", "PYTHONUTF8": "0", "PYTHONIOENCODING": "cp1252"}.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(addon.core.Refusal, match="Zoë 形"):
        finish(start(addon))


def test_nothing_that_goes_into_the_zip_imports_threading(addon, solver):
    """Blender's extension site has turned add-ons away for that."""
    sources = [path for package in (addon, solver) for path in Path(package.__file__).parent.rglob("*.py")]
    assert len(sources) > 100
    assert not [
        path for path in sources if re.search(r"(import|from) threading|start_new_thread", path.read_text("utf-8"))
    ]


DYLD = (
    f"dlopen({'/long' * 40}/_spropack.cpython-311-darwin.so, 0x0002): tried: '{'/long' * 40}' "
    "(section '__DATA/__thread_bss' has a zero-fill section type, but offset field is not zero)"
)


@pytest.mark.parametrize(
    ("error", "why", "cure"),
    [
        (ImportError(DYLD), "This macOS refuses", "Blender 4.4"),
        (ModuleNotFoundError("No module named 'scipy'"), "No module named 'scipy'", "Install the zip"),
        (ValueError("numpy.dtype size changed"), "numpy.dtype size changed", "other add-ons"),
        (OSError(f"{'/long' * 40}/_flapack.so: blocked by a policy.{' Tried.' * 99}"), "by a policy", "restart"),
    ],
)
def test_if_scipy_does_not_load_the_panel_is_told_why_and_what_to_do(addon, solver, monkeypatch, error, why, cure):
    class Broken:
        @staticmethod
        def find_spec(name, *_):
            if name == "scipy":
                raise error

    obj = egg()
    for name in [name for name in sys.modules if name.startswith(("scipy", solver.__name__))]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setattr(sys, "meta_path", [Broken, *sys.meta_path])
    for operator in (bpy.ops.willmore.bake, bpy.ops.willmore.effect):
        with pytest.raises(RuntimeError, match=why):
            operator()
        message = str(addon.operators.base.faults.pop(obj.session_uid))
        assert (why in message, cure in message, len(message) < 400) == (True, True, True)
