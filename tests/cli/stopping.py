"""Stops commands at their points of contact with the disk, each in a fork of this one process.

    python -m tests.cli.stopping FOLDER COUNT CASE...

It tries COUNT seeded pairs of a point and a signal for each case, or with 0 all of them, and prints the outcomes.
"""

import hashlib
import itertools
import json
import os
import random
import shutil
import signal
import sys
import traceback
from pathlib import Path

from benchmarks.equilibria import arch
from solver_core.mesh import shapes
from willmore_cli import commands, main, results, writing

from . import files
from .files import saved

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL)
CALLS = {"open", "read", "write", "flush", "fsync", "close", "__exit__", "flock", "mkdir", "rmdir", "unlink", "remove"}
CALLS |= {"replace", "rename", "link", "chmod", "chown", "utime", "scandir"}
RUN = "--no-remesh --end-time 1e-9 --frames"
ARCH = "arch.obj out/a.obj --resolution 0.25 --modes 1"
# An earlier command, and the one that is stopped.
CASES = {
    "run": (f"run in/house.obj out/a.obj {RUN} 4", f"run in/house.obj out/a.obj {RUN} 2 --spontaneous-curvature 3"),
    "example": ("", "example circle-shrinking new/folder --resolution 0.2 --end-time 1e-3 --frames 2"),
    "equilibrium": (f"equilibrium {ARCH} --area 1.3", f"equilibrium {ARCH} --area 1.2"),
    "branch": (f"branch {ARCH} area 1.3 1.32 --points 3", f"branch {ARCH} area 1.2 1.21 --points 2"),
    "smooth": ("smooth ball.obj out/a.obj", "smooth in/house.obj out/a.obj"),
    "fair": ("", "fair ball.obj link.obj --selection 3"),
    "fill": ("", "fill ball.obj ball.obj"),
}


def contents():
    def digest(path):
        return path.is_file() and hashlib.sha1(path.read_bytes()).hexdigest()

    return {path: (path.is_symlink(), path.lstat().st_mode, digest(path)) for path in Path().rglob("*")}


def forked(action, point=-1, number=0):
    """The exit code, what was said, and how many points were passed. A point is the return of a call to the system."""
    passed = 0

    def watch(frame, event, function):
        nonlocal passed
        if event in ("c_return", "c_exception") and function.__name__ in CALLS:
            owner = function.__module__ or type(function.__self__).__module__
            if owner in ("posix", "io", "_io", "fcntl"):
                passed += 1
                if passed - 1 == point:
                    signal.raise_signal(number)

    reading, written = os.pipe()
    if (child := os.fork()) == 0:
        code = 99
        try:
            os.dup2(written, 1), os.dup2(written, 2)
            sys.setprofile(watch)
            code = action()
            sys.setprofile(None)
            print(f"\0{passed}", flush=True)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(code)
    os.close(written)
    with os.fdopen(reading) as pipe:
        said, _, count = pipe.read().partition("\0")
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), said, int(count or 0)


def outcomes(folder, count):
    case = folder.name
    for number in SIGNALS[:3]:  # whatever started the tests may have them ignored
        signal.signal(number, signal.default_int_handler if number == signal.SIGINT else signal.SIG_DFL)
    results.plot = lambda *_: b""  # drawing takes most of a run's time
    earlier, words = (line.split() for line in CASES[case])
    (folder / "start").mkdir(parents=True)
    os.chdir(folder / "start")
    files.textured_obj("in")
    vertices, cells = shapes.sphere(1)
    writing.write_mesh(Path("ball.obj"), vertices * [1, 1, 1.2], cells[1:])
    writing.write_mesh(Path("arch.obj"), *arch(1))
    Path("link.obj").symlink_to(saved("elsewhere/real.obj", "earlier"))
    assert not earlier or main(earlier) == 0

    def reset():
        os.chdir(folder)
        shutil.rmtree("work", ignore_errors=True)
        os.chdir(shutil.copytree("start", "work", symlinks=True))

    def next_run():
        """One that is refused, so that it leaves what it found."""
        return main([words[0], str(Path(words[1]).with_name("none.obj")), *words[2:]])

    reset()
    assert main(words) == 0  # so that all is imported
    new = contents()
    reset()
    old, points = contents(), forked(lambda: main(words))[2]
    assert old != new == contents()
    stops = list(itertools.product(range(points), SIGNALS))
    for point, number in random.Random(case).sample(stops, count) if count else stops:
        reset()
        code, said, _ = forked(lambda: main(words), point, number)
        lacking = [str(path) for path in old.keys() & new.keys() if not os.path.lexists(path)]
        if number == signal.SIGKILL:
            said = forked(next_run)[1]
        now = {path: kind for path, kind in contents().items() if "_unfinished" not in path.name}  # is no result
        if number == signal.SIGKILL:  # the output's own folder is made before there is a journal to note it in
            now = {path: kind for path, kind in now.items() if path in old or now == new or not _is_bare(path)}
        beside = old.items() <= now.items() and ".willmore" not in str(now)
        state = "old" if now == old else "new" if now == new else "beside" if beside else "mixed"
        yield {
            "case": case,
            "point": point,
            "signal": number,
            "code": code,
            "said": said,
            "state": state,
            "lacking": lacking,
        }


def _is_bare(path):
    return path.is_dir() and all(each.is_dir() and ".willmore" not in each.name for each in [path, *path.rglob("*")])


if __name__ == "__main__":
    assert commands.MENDERS.keys() <= CASES.keys()
    print(json.dumps([each for case in sys.argv[3:] for each in outcomes(Path(sys.argv[1], case), int(sys.argv[2]))]))
