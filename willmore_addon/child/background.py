"""Bakes in a child process, so that no step can freeze the window. The child stays, so that the next starts at once."""

import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path

import bpy

from ..blender import present
from ..core import Refusal, solver
from ..reading.job import Job
from . import worker

LOG = "log"
KEPT_FOR = 600.0  # seconds after its last bake, for which an idle child holds on to its memory

running: "Process | None" = None  # the bake that the user has asked for
_child: "Child | None" = None
_anticipated = False


class Child:
    """It does one job at a time, each in a numbered folder within its own."""

    def __init__(self) -> None:
        self.numbers = itertools.count()
        self.serves: Process | None = None
        # Not by mkdtemp, which on Windows takes a refusal for a name in use and tries two billion more.
        self.folder = Path(bpy.app.tempdir or tempfile.gettempdir()) / f"willmore-{uuid.uuid4().hex[:8]}"
        self.folder.mkdir(mode=0o700)
        try:
            self._process = _start(self.folder)
        except BaseException:
            shutil.rmtree(self.folder, ignore_errors=True)
            raise

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None and self.folder.exists()

    def tell(self, line: str) -> None:
        with suppress(OSError, ValueError):  # it has ended, as `Process.poll` will find
            present(self._process.stdin).write(f"{line}\n".encode())

    def last_words(self) -> str:
        with suppress(OSError, IndexError):
            return (self.folder / LOG).read_text("utf-8", errors="replace").strip().splitlines()[-1]
        return "it may have run out of memory"

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        present(self._process.stdin).close()
        shutil.rmtree(self.folder, ignore_errors=True)


class Process:
    """A job that the child works on. It overtakes any other. A `live` one does not hold up the buttons."""

    def __init__(self, job: Job, waiting: int = 0, *, live: bool = False) -> None:
        global running
        self.job, self.stopping, self._waiting, self._done = job, False, waiting, False
        self.progress: worker.Progress | None = None
        self._child = child = warm_child()
        solver()  # which says why, if the child cannot load it either
        if child.serves:
            child.serves.drop()
        self._folder = child.folder / str(next(child.numbers))
        self._folder.mkdir()
        try:
            worker.send(self._folder / worker.JOB, job.task())
        except BaseException:
            shutil.rmtree(self._folder, ignore_errors=True)
            raise
        child.tell(self._folder.name)
        child.serves, running = self, running if live else self

    @property
    def is_dropped(self) -> bool:
        return self._child.serves is not self

    def poll(self) -> worker.Result | None:
        """The result once there is one. Until then, `progress` is kept up to date."""
        alive = self._child.is_alive
        try:
            outcome: worker.Result | worker.Fault | None = worker.receive(self._folder / worker.RESULT)
        except OSError as error:
            raise Refusal(f"The result cannot be read from {self._folder} ({error.strerror}). Bake again.") from None
        if outcome is None and not alive:
            raise Refusal(f"The solver ended with no result ({self._child.last_words()}).")
        if outcome is None:
            with suppress(PermissionError):
                self.progress = worker.receive(self._folder / worker.PROGRESS, patient=False) or self.progress
            return None
        self._done = True
        if isinstance(outcome, tuple):
            raise Refusal(*outcome)
        return outcome

    def stop(self) -> None:
        """Ask for the frames so far."""
        self.stopping = True
        self._child.tell(worker.STOP)

    def drop(self) -> None:
        """The child leaves the job after the step that it is in, and is ready for the next."""
        global running
        running = None if running is self else running
        if not self.is_dropped:
            self._child.tell(worker.DROP)
            self._child.serves = None
        shutil.rmtree(self._folder, ignore_errors=True)

    def close(self) -> None:
        """Drop it at once, even if that costs the child."""
        unfinished = not (self._done or self.is_dropped)
        self.drop()
        if unfinished:
            self._child.end()

    def status(self) -> str:
        if self.stopping:
            return "Stopping…"
        more = f"   {self._waiting} more to bake" if self._waiting else ""
        if self.progress is None:
            return f"Preparing…{more}"
        return f"{self.progress['progress']:.0%}{more}"


def warm_child() -> Child:
    """It is started now if there is none, and loads the solver meanwhile."""
    global _child
    if _child is None or not _child.is_alive:
        dismiss()
        _child = Child()
    if bpy.app.timers.is_registered(_dismiss_if_idle):
        bpy.app.timers.unregister(_dismiss_if_idle)
    bpy.app.timers.register(_dismiss_if_idle, first_interval=KEPT_FOR)
    return _child


def anticipate() -> None:
    """Start a child once, while the user looks at the panel, so that it is ready for their first press."""
    global _anticipated
    if not _anticipated:
        _anticipated = True
        bpy.app.timers.register(_warm_up)


def _warm_up() -> None:
    with suppress(OSError):  # a press will say so
        warm_child()


def _start(folder: Path) -> "subprocess.Popen[bytes]":
    """Like Blender, the child ignores the variables that another program's Python has set."""
    paths = [str(Path(__file__).parents[2]), *filter(None, sys.path)]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    environment["OPENBLAS_NUM_THREADS"] = "1"  # the solver uses no more, and new ones spin on every core
    with (folder / LOG).open("wb") as log:
        return subprocess.Popen(
            [sys.executable, "-s", "-P", worker.__file__, str(folder)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            env=environment | {"PYTHONPATH": os.pathsep.join(paths), "PYTHONUTF8": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )


def _dismiss_if_idle() -> float | None:
    if _child and _child.serves:
        return KEPT_FOR
    dismiss()
    return None


@bpy.app.handlers.persistent
def dismiss(*_: object) -> None:
    global _child
    if _child is not None:
        if _child.serves:
            _child.serves.drop()
        _child.end()
    _child = None


def register() -> None:
    bpy.app.handlers.load_pre.append(dismiss)


def unregister() -> None:
    dismiss()
    for timer in (_dismiss_if_idle, _warm_up):
        if bpy.app.timers.is_registered(timer):
            bpy.app.timers.unregister(timer)
    bpy.app.handlers.load_pre.remove(dismiss)
