"""Files are drafted in hidden folders, and move into place all together or not at all.

Each folder that gets a file has a hidden one, with the drafts in `new` and what they replace in `old`. The first of
them also has the journal, which lists each change before it is made. Its writer holds a lock on it, so a journal that
is not locked is that of a killed run, and tells the next run what to undo.
"""

import errno
import filecmp
import json
import os
import shutil
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from .interrupts import interrupts

PREFIX, JOURNAL = ".willmore-", "journal"
PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8)  # seconds; on Windows a virus scanner locks each new file for a moment


class NotRestored(OSError):
    """Some files are new, and the earlier ones could not come back. The message is whole."""


def check_writable(*paths: Path) -> None:
    """All are in one folder, which need not exist yet."""
    with staged(_nearest(paths[0].parent)):
        pass
    for path in paths:
        if path.is_file():  # on Windows, a file that is open in another program cannot be replaced
            path.open("r+b").close()


@contextmanager
def staged(folder: Path) -> Iterator["Stage"]:
    """A signal ends the drafting at once. Once files move, it is too late for one."""
    folder = _real(folder)
    missing = _missing(folder)
    try:
        stage = Stage.begun(folder)
        try:
            with interrupts.allowed():
                yield stage
            stage.commit()
        finally:
            stage.close()
    finally:
        _remove_empty(missing)


def recover(folder: Path) -> bool:
    """Clears up after runs that were killed while they wrote there. True if files had to come back."""
    restored = False
    for home in _nearest(folder).glob(f"{PREFIX}*"):
        _remove_empty([home])
        if stage := Stage.abandoned(home):
            restored |= stage.close()
    return restored


class Stage:
    def __init__(self, home: Path, journal: BinaryIO) -> None:
        self._home, self._journal = home, journal
        self._folders: set[Path] = set()
        self._targets: dict[Path, bool] = {}  # and whether each was there

    @classmethod
    def begun(cls, folder: Path) -> "Stage":
        """Not by tempfile. On Windows that takes a refusal for a name in use and tries two billion more, and the
        owner-only rights of its folder stay on the files that leave it.
        """
        while True:  # until it is locked, another run may take it for abandoned
            home = folder / f"{PREFIX}{uuid.uuid4().hex[:8]}"
            home.mkdir(parents=True)
            try:
                journal = (home / JOURNAL).open("x+b", buffering=0)
            except OSError:
                if not home.exists():
                    continue
                home.rmdir()
                raise
            if _lock(journal) is not False and (home / JOURNAL).exists():
                return cls(home, journal)
            journal.close()

    @classmethod
    def abandoned(cls, home: Path) -> "Stage | None":
        try:
            journal = (home / JOURNAL).open("r+b", buffering=0)
        except OSError:
            return None
        if _lock(journal):
            return cls(home, journal)
        journal.close()
        return None

    def write(self, path: Path, data: bytes) -> None:
        """A link stays, and the file that it points to is replaced. That keeps its owner and permissions."""
        target = _real(path)
        if os.path.lexists(target) and not target.is_file():
            raise OSError(errno.EINVAL, f"{path.name} is a folder, a device or a loop of links")
        self._add(target)
        with self._hidden(target, "new").open("wb") as draft:
            if self._targets[target]:
                _copy_rights(target, self._hidden(target, "new"))
            draft.write(data)
            if self._targets[target]:  # or a power cut could leave neither version
                draft.flush()
                os.fsync(draft.fileno())

    def remove(self, path: Path) -> None:
        """Of a link, only the link."""
        self._add(_real(path.parent) / path.name)

    def commit(self) -> None:
        for target, was_there in self._targets.items():
            new, old = self._hidden(target, "new"), self._hidden(target, "old")
            stamp, there = _stamp(new), os.path.lexists(target)
            if there and not was_there and not (stamp and filecmp.cmp(new, target, shallow=False)):
                raise FileExistsError(errno.EEXIST, f"Another program has just written {target.name}")
            self._note("replaced" if there else "added", target, stamp)
            if there and not (stamp and _linked(target, old)):
                _move(target, old)
            if stamp:
                _move(new, target)
        self._note("done", self._home)

    def close(self) -> bool:
        """Undoes a commit that did not end, and says if there was one. It may be cut off and begun again."""
        with self._journal:
            entries = list(self._entries())
            done = any(kind == "done" for kind, *_ in entries)
            undone = [] if done else [entry for entry in entries if entry[0] in ("replaced", "added")]
            try:
                for kind, target, stamp in reversed(undone):
                    self._restore(kind, target, stamp)
            except OSError as error:
                raise NotRestored(
                    f"Old and new files are mixed, as {target} cannot be put back: {error.strerror}. Close it in other "
                    f"programs and run again. The old ones are safe in {self._hidden(target, 'old').parent}."
                ) from error
            for hidden in (path / self._home.name for kind, path, _ in entries if kind == "folder"):
                for name in ("new", "old"):
                    shutil.rmtree(hidden / name, ignore_errors=True)
                _remove_empty([hidden])
            _remove_empty([path for kind, path, _ in reversed(entries) if kind == "made"])
            if sys.platform == "win32":  # where an open file cannot go
                self._journal.close()
            with suppress(OSError):
                (self._home / JOURNAL).unlink()
        _remove_empty([self._home])
        return bool(undone)

    def _add(self, target: Path) -> None:
        if (folder := target.parent) not in self._folders:
            for missing in reversed(_missing(folder)):
                self._note("made", missing)
            self._note("folder", folder)
            for name in ("new", "old"):
                self._hidden(target, name).parent.mkdir(parents=True)
            self._folders.add(folder)
        self._targets[target] = os.path.lexists(target)

    def _hidden(self, target: Path, name: str) -> Path:
        """Beside the target, as a move is one step only within a file system."""
        return target.parent / self._home.name / name / target.name

    def _restore(self, kind: str, target: Path, stamp: list[int] | None) -> None:
        """A file that is not the draft is the old one still, or the user's later work."""
        if _stamp(target) in (stamp, None):
            if os.path.lexists(old := self._hidden(target, "old")):
                _move(old, target)
            elif kind == "added":
                target.unlink(missing_ok=True)

    def _note(self, kind: str, path: Path, stamp: list[int] | None = None) -> None:
        folder = self._home.parent  # which may be renamed before the next run
        name = path.relative_to(folder) if path.is_relative_to(folder) else path
        line = json.dumps([kind, str(name), stamp]).encode() + b"\n"
        while line:
            line = line[self._journal.write(line) :]

    def _entries(self) -> Iterator[tuple[str, Path, Any]]:
        self._journal.seek(0)
        for line in self._journal.read().split(b"\n")[:-1]:
            with suppress(ValueError, TypeError):
                kind, name, stamp = json.loads(line)
                yield kind, self._home.parent / name, stamp


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _nearest(folder: Path) -> Path:
    """The folder or, if it is not there, the one that it would be made in."""
    missing = _missing(folder := _real(folder))
    return missing[-1].parent if missing else folder


def _missing(folder: Path) -> list[Path]:
    return [each for each in (folder, *folder.parents) if not os.path.lexists(each)]


def _remove_empty(folders: list[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()


def _stamp(path: Path) -> list[int] | None:
    """What tells a file from another of its name, and stays when it moves."""
    try:
        status = path.lstat()
    except FileNotFoundError:
        return None
    return [status.st_size, status.st_mtime_ns]


def _lock(file: BinaryIO) -> bool | None:
    """False if another has the lock, and None if the file system has no locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return False if isinstance(error, BlockingIOError | PermissionError) else None
    return True


def _copy_rights(source: Path, target: Path) -> None:
    """As far as the file system and the user's own rights allow."""
    if sys.platform != "win32":
        status = source.stat()
        for owner in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(target, *owner)
    with suppress(OSError):
        shutil.copystat(source, target)


def _linked(source: Path, target: Path) -> bool:
    """With a second name for the old file, its own is never missing. Not every file system can do that."""
    try:
        os.link(source, target)
    except OSError:
        return False
    return True


def _move(source: Path, target: Path) -> None:
    for pause in PAUSES:
        try:
            source.replace(target)
            return
        except PermissionError:
            time.sleep(pause)
    source.replace(target)
