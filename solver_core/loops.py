"""Imports each `*_loops` module from its binary, or else runs its source as plain Python.

A binary holds the `*_inline` modules that its source imports. Its name has the digest of them all, so a stale one is
never found. `scripts/build_loops.py` makes them.
"""

import builtins
import hashlib
import math
import re
import sys
import warnings
from collections.abc import Sequence
from importlib.machinery import ExtensionFileLoader, ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

SLOW = (
    "Willmore Flow runs uncompiled, and up to a hundred times slower: {}. In Blender, install the zip made for this "
    "system. In a checkout, run scripts/build_loops.py. Else install the package again, on a Python that has "
    "its C headers."
)

uncompiled: dict[str, str] = {}  # the modules that run as plain Python, each with the warning that says why


def binary_name(source: Path, *, windows: bool = sys.platform == "win32") -> str:
    texts, sources = [], [source]
    for path in sources:
        texts.append(path.read_text("utf-8"))  # whatever its line ends
        imported = re.findall(r"^from (\.+)([\w.]+_inline) import", texts[-1], re.MULTILINE)
        paths = [path.parents[len(dots) - 1] / f"{name.replace('.', '/')}.py" for dots, name in imported]
        sources += [path for path in dict.fromkeys(paths) if path not in sources]
    digest = hashlib.sha256("".join(texts).encode()).hexdigest()[:12]
    return f"{source.stem}.{digest}.{'pyd' if windows else 'abi3.so'}"


class Finder:
    """For `sys.meta_path`. It answers only for this package, under whichever name that was imported."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if not (path and name.startswith(f"{__package__}.") and name.endswith(("_loops", "_inline"))):
            return None
        source = Path(path[0], f"{name.rpartition('.')[2]}.py")
        if not source.exists():
            return None
        plain = spec_from_file_location(name, source, loader=PlainLoader(name, str(source)))
        if name.endswith("_inline"):
            return plain
        binary = source.with_name(binary_name(source))
        reason = f"{source.name} has not been built as it now is"
        if binary.exists():
            loader = ExtensionFileLoader(name, str(binary))
            spec = ModuleSpec(name, loader, origin=str(binary))
            try:
                loader.create_module(spec)  # only to see whether this system takes it
                return spec
            except ImportError:
                reason = f"this system cannot load {binary.name}"
        if not uncompiled:
            warnings.warn(SLOW.format(reason), RuntimeWarning, stacklevel=2)
        uncompiled[name] = SLOW.format(reason)
        return plain


class PlainLoader(SourceFileLoader):
    """Runs a source with a stand-in for `cython`, which Blender does not have. No other module sees the stand-in."""

    def exec_module(self, module: ModuleType) -> None:
        def import_(name: str, *arguments: Any) -> Any:
            return stand_ins[name] if name in stand_ins else builtins.__import__(name, *arguments)

        stand_ins = {"cython": _Cython(), "cython.cimports.libc.math": SimpleNamespace(**vars(math), INFINITY=math.inf)}
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": import_}
        super().exec_module(module)


class _Declaration:
    """A C type, a decorator or a `with` block of Cython's, none of which does anything in plain Python."""

    def __init__(self, name: str, length: object = None) -> None:
        self.name, self.length = name, length

    def __getitem__(self, length: object) -> "_Declaration":
        return _Declaration(self.name, length)

    def __call__(self, target: Any = None, **options: object) -> Any:
        return target if callable(target) and not isinstance(target, _Declaration) else self

    def __enter__(self) -> None:
        pass

    def __exit__(self, *error: object) -> None:
        pass


class _Cython:
    """As much of `cython` as docs/building.md allows."""

    compiled = False

    def __getattr__(self, name: str) -> _Declaration:
        return _Declaration(name)

    def typedef(self, kind: object) -> _Declaration:
        return kind if isinstance(kind, _Declaration) else _Declaration("tuple")

    def cast(self, kind: _Declaration, value: Any) -> Any:
        return {"double": float, "float": float, "bint": bool}.get(kind.name, int)(value)

    def declare(self, kind: Any, value: Any = None, **options: object) -> Any:
        length = getattr(kind, "length", None)
        return [0] * length if value is None and isinstance(length, int) else value


if __package__:  # the build runs this file alone, for `binary_name`
    sys.meta_path.insert(0, Finder())
