"""A bake in a child process, so that no step can freeze the window. One runs at a time."""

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

running: "Process | None" = None


class Process:
    def __init__(self, job: Job, waiting: int = 0) -> None:
        global running
        self.job, self.stopping, self._waiting = job, False, waiting
        self.progress: worker.Progress | None = None
        # Not by mkdtemp, which on Windows takes a refusal for a name in use and tries two billion more.
        self._folder = Path(bpy.app.tempdir or tempfile.gettempdir()) / f"willmore-{uuid.uuid4().hex[:8]}"
        self._folder.mkdir(mode=0o700)
        try:
            worker.send(self._folder / worker.JOB, job.task())
            self._child = _start(self._folder)
        except BaseException:
            shutil.rmtree(self._folder, ignore_errors=True)
            raise
        running = self

    def poll(self) -> worker.Result | None:
        """The result once there is one. Until then, `progress` is kept up to date."""
        if self._child.poll() is None:
            with suppress(PermissionError):
                self.progress = worker.receive(self._folder / worker.PROGRESS, patient=False) or self.progress
            return None
        try:
            return self._result()
        except OSError as error:
            raise Refusal(f"The result cannot be read from {self._folder} ({error.strerror}). Bake again.") from None

    def _result(self) -> worker.Result:
        if refusal := worker.receive(self._folder / worker.REFUSAL):
            raise Refusal(*refusal)
        result: worker.Result | None = worker.receive(self._folder / worker.RESULT)
        if result is None:
            log = (self._folder / LOG).read_text("utf-8", errors="replace").strip().splitlines()
            raise Refusal(f"The solver ended with no result ({log[-1] if log else 'it may have run out of memory'}).")
        return result

    def stop(self) -> None:
        """Ask for the frames so far."""
        self.stopping = True
        if self._child.stdin:
            self._child.stdin.close()

    def close(self) -> None:
        global running
        running = None if running is self else running
        self.stop()
        self._child.kill()
        self._child.wait()
        shutil.rmtree(self._folder, ignore_errors=True)

    def status(self) -> str:
        if self.stopping:
            return "Stopping…"
        more = f"   {self._waiting} more to bake" if self._waiting else ""
        if self.progress is None:
            return f"Preparing…{more}"
        return "{progress:.0%}   Time {time:.3g}   Energy {energy:.5g}".format(**self.progress) + more


def _start(folder: Path) -> "subprocess.Popen[bytes]":
    """Like Blender, the child ignores the variables that another program's Python has set."""
    paths = [str(Path(present(solver().__file__)).parents[1]), *filter(None, sys.path)]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    environment["OPENBLAS_NUM_THREADS"] = "1"  # the solver uses no more, and new ones spin on every core
    with (folder / LOG).open("wb") as log:
        return subprocess.Popen(
            [sys.executable, "-s", "-P", worker.__file__, str(folder)],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            env=environment | {"PYTHONPATH": os.pathsep.join(paths), "PYTHONUTF8": "1"},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )


@bpy.app.handlers.persistent
def _abandon(*_: object) -> None:
    if running is not None:
        running.close()


def register() -> None:
    bpy.app.handlers.load_pre.append(_abandon)


def unregister() -> None:
    _abandon()
    bpy.app.handlers.load_pre.remove(_abandon)
