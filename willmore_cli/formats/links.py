"""The files that a mesh file names: finding those of the input, and naming those of the result."""

import os
import re
import unicodedata
from contextlib import suppress
from itertools import count
from pathlib import Path, PurePosixPath
from urllib.parse import unquote

from .images import image_type, is_image


class Links:
    """Those of one input."""

    def __init__(self, path: Path) -> None:
        self.folder = Path(os.path.realpath(path.parent))
        self._folders = [self.folder, Path(os.path.realpath(path)).parent]
        self.missing: list[str] = []

    def find(self, name: str, beside: Path | None = None) -> Path | None:
        """The name may be in quotes or in another letter case. Of a path that leads nowhere, as one of another
        computer does, the longest end counts that is found beside the input, or `beside` the file that has the name.
        """
        name = unquoted(name)
        if name.lower().startswith("file:"):
            name = re.sub(r"(?i)^file:(//)?(/(?=[a-z]:))?", "", unquote(name))
        path = PurePosixPath(name.replace("\\", "/"))
        folders = dict.fromkeys([*([beside.parent] if beside else []), *self._folders])
        whole = Path(path)
        with suppress(OSError, ValueError):  # a name that begins with two slashes would call another computer
            if whole.is_absolute() and not whole.as_posix().startswith("//") and whole.is_file():
                return whole
        ends = (path.parts[start:] for start in range(bool(whole.anchor), len(path.parts)))
        return next(filter(None, (_in_any_case(folder, end) for end in ends for folder in folders)), None)

    def is_near(self, path: Path) -> bool:
        """Whether it is in the input's folder, or below."""
        return ".." not in path.parts and any(map(path.is_relative_to, self._folders))

    def needed(self, name: str, beside: Path | None = None) -> Path | None:
        if (path := self.find(name, beside)) is None and unquoted(name) not in self.missing:
            self.missing.append(unquoted(name))
        return path


class Companions:
    """The files that go beside one result. None takes the name of a file that has other contents."""

    def __init__(self, path: Path) -> None:
        self.folder = Path(os.path.realpath(path.parent))
        self.files: dict[str, bytes] = {}  # those that are not there yet
        self.lost: list[str] = []
        self._stem = re.sub(r'^-|[\s#"\\\ud800-\udfff]+', "_", path.stem)  # readers would take these for syntax

    def library(self, data: bytes) -> str:
        return self._add(PurePosixPath(f"{self._stem}_materials.mtl"), data)

    def texture(self, image: bytes) -> str:
        return self._add(PurePosixPath(f"{self._stem}_texture.{image_type(image)}"), image, first="1")

    def copy(self, path: Path, links: Links, data: bytes | None = None) -> str | None:
        """The name for a copy of one of the input's files, or for the `data` that take its place.

        Of the files outside the input's folder only images are taken, as a mesh file can name anything.
        """
        place = self.place(path, links)
        if data is None:
            data = contents(path)
            if not data or not (links.is_near(path) or is_image(data)):
                self.lost.append(f"the file {path.name!r}")
                return None
        return self._add(place, data)

    def place(self, path: Path, links: Links) -> PurePosixPath:
        """Where a copy goes: into the same subfolder, if it is in one."""
        inside = links.is_near(path) and path.is_relative_to(links.folder)
        return PurePosixPath(*path.relative_to(links.folder).parts if inside else [path.name])

    def _add(self, wanted: PurePosixPath, data: bytes, first: str = "") -> str:
        names = (str(wanted.with_stem(f"{wanted.stem}{number if number > 1 else first}")) for number in count(1))
        planned = {_folded(name): content for name, content in self.files.items()}
        for name in names:
            there = os.path.lexists(self.folder / name)
            if not there and planned.get(_folded(name), data) == data:
                self.files[name] = data
            elif not there or contents(self.folder / name) != data:
                continue
            break
        return name


def unquoted(name: str) -> str:
    return name[1:-1] if len(name) > 1 and name[0] == name[-1] and name[0] in "\"'" else name


def contents(path: Path) -> bytes | None:
    try:
        return path.read_bytes() if path.is_file() else None
    except OSError:
        return None


def _folded(name: str) -> str:
    """As Windows and macOS compare names."""
    return unicodedata.normalize("NFC", name).casefold()


def _in_any_case(path: Path, parts: tuple[str, ...]) -> Path | None:
    try:
        for part in parts:
            if (path / part).exists():
                path /= part
            else:
                (path,) = (each for each in path.iterdir() if _folded(each.name) == _folded(part))
        return path if path.is_file() else None
    except (OSError, ValueError):  # there is none, or there are several
        return None
