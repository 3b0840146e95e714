"""Results move into place whole or not at all, and nothing else of the user's changes."""

import errno
import json
import os
import signal
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from solver_core.mesh import shapes
from willmore_cli import commands, memory, results, staging, writing

from . import files
from .files import BRIEFLY, mesh_of, saved, willmore
from .stopping import CASES, contents

pytestmark = [pytest.mark.usefixtures("no_plot"), pytest.mark.skipif(os.name != "posix", reason="it needs POSIX")]
ROOT = Path(__file__).parents[2]
LONG = {"equilibrium", "branch"}  # they write as a run does, and take a second for each point


def python(*words, **options):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.run([sys.executable, *map(str, words)], env=environment, text=True, **options)


def run(result="out.ply", *flags):
    return willmore("run", "in.ply", result, *BRIEFLY, *flags)


@pytest.fixture(autouse=True)
def source(in_own_folder):
    return saved("in.ply", files.ply())


@pytest.mark.parametrize(
    ("count", "cases"),
    [
        (10, sorted(CASES.keys() - LONG)),
        *(pytest.param(60 * (case in LONG), [case], marks=pytest.mark.slow, id=case) for case in CASES),
    ],
)
def test_a_command_stopped_at_any_point_leaves_all_old_or_all_new_and_says_which(count, cases, tmp_path):
    printed = python("-m", "tests.cli.stopping", tmp_path, count, *cases, stdout=subprocess.PIPE, check=True).stdout
    outcomes = json.loads(printed.splitlines()[-1])
    for each in outcomes:
        state, said, code = each["state"], each["said"], each["code"]
        assert "Traceback" not in said and not each["lacking"], each
        if each["signal"] == signal.SIGKILL:
            assert state == "old" if "are back" in said else state in ("old", "new"), each
        elif state == "old":
            assert (code, "Nothing was written" in said, "Wrote" in said) == (128 + each["signal"], True, False), each
        elif state == "new":
            assert (code, "Nothing was written" in said, "Wrote" in said) == (0, False, True), each
        else:
            assert (state, code, "Stopped early" in said) == ("beside", 128 + each["signal"], True), each
    assert {"old", "new"} <= {each["state"] for each in outcomes}
    assert count or any("are back" in each["said"] for each in outcomes)


def killed_after(monkeypatch, name):
    """A run that ends as if killed, just after this file has moved into place."""
    move = staging._move

    def dying(source, target):
        move(source, target)
        if target == Path(name).absolute():
            raise SystemExit

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        close = staging.Stage.close
        patch.setattr(staging, "_move", dying)
        patch.setattr(staging.Stage, "close", lambda stage: stage._journal.close() if stage._targets else close(stage))
        run("out.ply", "--spontaneous-curvature", 3)


@pytest.mark.parametrize("has_links", [True, False])
def test_the_next_run_puts_back_all_but_what_the_user_has_changed_since(has_links, monkeypatch, capsys):
    if not has_links:
        monkeypatch.setattr(staging, "_linked", lambda *_: False)
    run("out.ply", "--frames", 4)
    earlier = contents()
    killed_after(monkeypatch, "out_history.csv")
    saved("out_history.csv", "my notes")
    assert willmore("smooth", "out.ply", "../elsewhere.ply") == 0
    assert "The files from before it are back" in capsys.readouterr().err
    assert {path for path, _ in contents().items() ^ earlier.items()} == {Path("out_history.csv")}
    assert Path("out_history.csv").read_text() == "my notes"


def test_a_file_that_cannot_go_back_is_kept_for_the_next_run(monkeypatch, capsys):
    run()
    earlier, move = contents(), staging._move

    def failing(source, target):
        if source.parent.name == "old" or target.suffix == ".csv":
            raise OSError(errno.EIO, "Input/output error")
        move(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(staging, "_move", failing)
        assert run("out.ply", "--spontaneous-curvature", 3) == 1
    assert "Old and new files are mixed" in capsys.readouterr().err
    assert staging.recover(Path())
    assert contents() == earlier


def test_runs_that_write_side_by_side_leave_each_other_alone():
    with staging.staged(Path()) as stage:
        stage.write(Path("first.txt"), b"first")
        assert run() == 0
    assert Path("first.txt").read_text() == "first"
    with pytest.raises(FileExistsError, match="just written"), staging.staged(Path()) as stage:
        stage.write(Path("first.txt"), b"second"), stage.write(Path("texture.png"), b"ours")
        saved("texture.png", "theirs")
    assert [Path(name).read_text() for name in ("first.txt", "texture.png")] == ["first", "theirs"]


def test_a_full_disk_leaves_nothing(monkeypatch, capsys):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    earlier = contents()
    monkeypatch.setattr(results, "plot", full)
    assert run("a/b/out.ply") == 1
    assert "No space left on device. Nothing was written." in capsys.readouterr().err
    assert contents() == earlier


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755])
def test_a_replaced_file_keeps_its_permissions_and_owner(mode, source):
    source.chmod(mode)
    os.utime(source, (0, 0))
    if os.geteuid() == 0:
        os.chown(source, 1234, 5678)
    before = source.stat()
    assert run("in.ply") == 0
    after = source.stat()
    assert (stat.S_IMODE(after.st_mode), after.st_uid, after.st_gid) == (mode, before.st_uid, before.st_gid)
    assert after.st_mtime > 0


@pytest.mark.parametrize("place", [".", "/dev/shm"], ids=["near", "on another file system"])
def test_links_stay_and_what_they_point_to_gets_the_result(place):
    if not os.access(place, os.W_OK):
        pytest.skip(f"there is no {place}")
    with tempfile.TemporaryDirectory(dir=place) as folder:
        real = saved(f"{folder}/real.ply", files.ply())
        Path("link.ply").symlink_to(real), Path("link_frames").symlink_to(folder)
        assert willmore("run", "link.ply", "link.ply", *BRIEFLY) == 0
        assert Path("link.ply").is_symlink() and Path("link_frames").is_symlink()
        assert (mesh_of(real).points != files.POINTS).any()
        assert sorted(path.name for path in Path(folder).iterdir()) == ["frame_0000.vtu", "frame_0001.vtu", "real.ply"]


def test_only_a_plain_file_is_replaced():
    os.mkfifo("pipe.ply")
    assert willmore("smooth", "in.ply", "pipe.ply") == 1
    assert Path("pipe.ply").is_fifo()


def test_a_rerun_with_fewer_frames_removes_its_own_stale_ones_but_not_its_input():
    run("out", "--frames", 6)
    saved("out/frames/frame_0077.vtu", "mine")
    assert willmore("run", "out/frames/frame_0005.vtu", "out", *BRIEFLY) == 0
    assert sorted(int(path.stem[6:]) for path in Path("out/frames").iterdir()) == [0, 1, 5, 77]


def test_a_signal_that_is_ignored_stays_so(monkeypatch):
    monkeypatch.setattr(results, "plot", lambda *_: signal.raise_signal(signal.SIGHUP) or b"")
    earlier = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        assert run() == 0
    finally:
        signal.signal(signal.SIGHUP, earlier)


@pytest.mark.parametrize("instead", [None, TypeError])
def test_ctrl_c_counts_though_a_library_swallows_it(instead, monkeypatch, capsys):
    def careless(*_):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            if instead:
                raise instead from None
        return b""

    monkeypatch.setattr(results, "plot", careless)
    assert run() == 130
    assert capsys.readouterr().err == "willmore: Interrupted. Nothing was written.\n"
    assert list(contents()) == [Path("in.ply")]


def test_a_pipe_that_nobody_reads_is_no_failure():
    reading, written = os.pipe()
    os.close(reading)
    result = python("-m", "willmore_cli", "smooth", "in.ply", "out.ply", stdout=written, stderr=subprocess.PIPE)
    os.close(written)
    assert (result.returncode, result.stderr, Path("out.ply").exists()) == (0, "", True)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps the memory so")
@pytest.mark.parametrize(
    ("megabytes", "code", "message"),
    [(3000, 2, "97,000 frames of 2,562 vertices need 16 GB"), (150, 1, "Out of memory")],
)
def test_a_run_that_the_memory_cannot_hold_is_refused_at_the_start(megabytes, code, message):
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20, megabytes << 20))

    writing.write_mesh(Path("ball.ply"), *shapes.sphere(4))
    words = "-m willmore_cli run ball.ply out --frames 97000 --no-remesh"
    result = python(*words.split(), capture_output=True, preexec_fn=cap, timeout=120)
    assert result.returncode == code
    assert result.stderr.splitlines()[-1].startswith(f"willmore: {message}")


def test_the_limit_of_a_container_counts_too(monkeypatch, capsys):
    monkeypatch.setattr(memory, "LIMITS", [saved("unlimited", "max\n"), saved("limit", "10000\n")])
    assert (run(), run("out.ply", "--frames", 50)) == (0, 2)
    assert "Keep fewer with --frames" in capsys.readouterr().err


@pytest.mark.parametrize("place", ["read_document", "Subject", "Record"])
@pytest.mark.parametrize(
    "error",
    [MemoryError(), OSError(errno.ENOMEM, "no"), ImportError("a.so: failed to map segment from shared object")],
    ids=repr,
)
def test_running_out_of_memory_is_one_line(place, error, monkeypatch, capsys):
    def failing(*_):
        raise error

    monkeypatch.setattr(commands, place, failing)
    assert run() == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "Out of memory. Nothing was written." in line


def test_the_users_own_record_and_an_input_named_like_the_solved_mesh_stay(capsys):
    assert run("out") == 0
    Path("out/result.npz").write_bytes(b"mine")
    solved = Path("out/solved.vtu").read_bytes()
    for _ in range(2):
        assert willmore("run", "out/solved.vtu", "out", *BRIEFLY) == 0
    assert (Path("out/result.npz").read_bytes(), Path("out/solved.vtu").read_bytes()) == (b"mine", solved)
    assert sorted(path.name for path in Path("out").glob("*[0-9].*")) == ["result1.npz", "solved1.vtu"]
    assert "result1.npz" in capsys.readouterr().err


def test_the_files_that_another_command_left_are_named(capsys):
    saved("out/branch.csv", b"")
    assert run("out") == 0
    assert "left as they were: branch.csv" in capsys.readouterr().err
