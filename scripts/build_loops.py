"""Compiles each `solver_core/**/*_loops.py` in place. It needs only Python and pip, and fetches the tools it lacks."""

import hashlib
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import threading
import tomllib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "willmore-flow")

_REQUIRES = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["build-system"]["requires"]
CYTHON = next(name for name in _REQUIRES if name.startswith("Cython"))
ZIG = "ziglang==0.17.1"
SYSTEMS = {  # as Blender and as zig name them, with the oldest release that Blender 4.2 runs on
    "linux-x64": "x86_64-linux-gnu.2.28",
    "macos-arm64": "aarch64-macos.11.0",
    "macos-x64": "x86_64-macos.11.0",
    "windows-arm64": "aarch64-windows-gnu",
    "windows-x64": "x86_64-windows-gnu",
}
HEADERS = Path(sysconfig.get_path("include"))
CONFIGURATION, PRELUDE = ROOT / "scripts" / "pyconfig.h", ROOT / "scripts" / "stable_abi.h"
NO_HEADERS = "This Python lacks its C headers. Install them, as python3-dev on Debian, and run this again."

DIRECTIVES = "language_level=3,wraparound=False,cdivision=True,initializedcheck=False,binding=False,auto_pickle=False"
TRANSLATOR = ROOT / "scripts" / "translate_loops.py"
# With no fused multiply-add, every system gives the same digits.
FLAGS = ["-O2", "-g0", "-shared", "-fno-math-errno", "-ffp-contract=off", "-DNDEBUG"]

_LOCKS: dict[Path, threading.Lock] = {}
binary_name = runpy.run_path(str(ROOT / "solver_core" / "loops.py"))["binary_name"]  # with no numpy to import


def sources(root: Path = ROOT) -> list[Path]:
    return sorted(root.glob("solver_core/**/*_loops.py"))


@cache
def system_compiler() -> list[str]:
    """Empty if there is none. On macOS `cc` may be only a prompt to install one."""
    command = shlex.split(os.environ.get("CC", "cc"))
    with suppress(OSError, subprocess.CalledProcessError):
        if command and sys.platform != "win32":
            subprocess.run([*command, "--version"], check=True, capture_output=True)
            return command
    return []


def compiled(source: Path, system: str | None = None) -> Path:
    """The binary of a source, in the cache: for one of the `SYSTEMS`, or else for this machine."""
    if not (HEADERS / "Python.h").exists():
        raise FileNotFoundError(NO_HEADERS)
    if system is None and sys.platform == "win32":
        system = "windows-arm64" if sysconfig.get_platform() == "win-arm64" else "windows-x64"
    compiler = [] if system else system_compiler()
    target = SYSTEMS[system] if system else sysconfig.get_platform()
    flags = [*FLAGS, *(["-target", target, f"-I{_portable_headers()}"] if system else [f"-I{HEADERS}"])]
    if "windows" in target:
        libraries = ["-s", str(_import_library(target))]
    else:
        libraries = ["-fPIC", "-lm", *(["-undefined", "dynamic_lookup"] if "macos" in target else ["-s"])]
    code = _translated(source)
    binary = code.with_name(_digest(target, PRELUDE.read_text("utf-8"), *compiler, *flags, *libraries))
    with _making(binary) as draft:
        if draft:
            arguments = [*flags, "-include", str(PRELUDE), str(code), *libraries, "-o", str(draft)]
            if compiler:
                subprocess.run([*compiler, *arguments], check=True)
            else:
                _run(ZIG, "-m", "ziglang", "cc", *arguments)
    return binary


def binaries(wanted: list[Path], system: str | None = None) -> dict[Path, Path]:
    """For each source, the place of its binary and the copy in the cache. They are compiled side by side."""
    windows = "windows" in system if system else sys.platform == "win32"
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        copies = list(pool.map(partial(compiled, system=system), wanted))
    return {one.with_name(binary_name(one, windows=windows)): copy for one, copy in zip(wanted, copies, strict=True)}


def build(root: Path = ROOT) -> None:
    """Puts beside each source under `root` its binary, and removes those that are stale."""
    places = {source.with_name(binary_name(source)): source for source in sources(root)}
    for suffix in ("so", "pyd"):
        for stale in set(root.glob(f"solver_core/**/*_loops.*.{suffix}")) - set(places):
            with suppress(OSError):  # Windows keeps one that is in use
                stale.unlink()
    try:
        made = binaries([source for place, source in places.items() if not place.exists()])
    except FileNotFoundError as error:
        print(f"The loops will run uncompiled. {error}", file=sys.stderr)
        return
    for place, copy in made.items():
        Path(shutil.copy(copy, place.with_suffix(f".{os.getpid()}.part"))).replace(place)


def _portable_headers() -> Path:
    """This Python's, with a configuration that fits all systems."""
    folder = CACHE / f"headers-{_digest(sys.version, CONFIGURATION.read_text('utf-8'))}"
    with _making(folder) as draft:
        if draft:
            shutil.copytree(HEADERS, draft, ignore=shutil.ignore_patterns("pyconfig.h"), copy_function=shutil.copyfile)
            shutil.copyfile(CONFIGURATION, draft / "pyconfig.h")
    return folder


def _import_library(target: str) -> Path:
    """It tells Windows' linker that python3.dll has all names in the headers. A binary asks only for those it uses."""
    library = _portable_headers() / f"{target}.lib"
    with _making(library) as draft:
        if draft:
            text = " ".join(header.read_text("utf-8") for header in library.parent.glob("*.h"))
            names, exports = sorted(set(re.findall(r"\b_?Py\w+", text))), draft.with_suffix(".def")
            exports.write_text("\n".join(["LIBRARY python3.dll", "EXPORTS", *names, ""]))
            machine = "arm64" if target.startswith("aarch64") else "i386:x86-64"
            _run(ZIG, "-m", "ziglang", "dlltool", "-m", machine, "-d", str(exports), "-l", str(draft))
    return library


def _translated(source: Path) -> Path:
    """Its C, in the cache."""
    module = "solver_core." + source.with_suffix("").as_posix().rpartition("/solver_core/")[2].replace("/", ".")
    recipe = CYTHON, DIRECTIVES, TRANSLATOR.read_text("utf-8")
    code = CACHE / _digest(module, binary_name(source, windows=False), *recipe) / "loops.c"
    with _making(code) as draft:
        if draft:
            sys.stderr.write(f"Compiling {module} ...\n")
            _run(CYTHON, str(TRANSLATOR), "-X", DIRECTIVES, "--module-name", module, str(source), "-o", str(draft))
    return code


def _run(requirement: str, *arguments: str) -> None:
    """Runs Python with a package that is in this environment, or else in the cache."""
    name, _, wanted = requirement.partition("==")
    environment = dict(os.environ)
    try:
        installed = version(name) == wanted
    except PackageNotFoundError:
        installed = False
    if not installed:
        environment["PYTHONPATH"] = str(folder := CACHE / f"{name}-{wanted}-{sys.implementation.cache_tag}")
        with _making(folder) as draft:
            if draft:
                install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-compile", f"--target={draft}"]
                subprocess.run([*install, requirement], check=True, stdout=sys.stderr)
    subprocess.run([sys.executable, *arguments], check=True, env=environment, stdout=sys.stderr)


@contextmanager
def _making(path: Path) -> Iterator[Path | None]:
    """Where to write what is to become `path`, or None if that exists. Builds that run at once wait for each other."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with _LOCKS.setdefault(path, threading.Lock()), Path(f"{path}.lock").open("w") as lock:
        if sys.platform != "win32":
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX)
        if path.exists():
            yield None
            return
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            yield (draft := Path(folder, path.name))
            if not path.exists():
                draft.replace(path)


def _digest(*words: str) -> str:
    return hashlib.sha256(" ".join(words).encode()).hexdigest()[:16]


if __name__ == "__main__":
    try:
        build()
    except subprocess.CalledProcessError:
        raise SystemExit("The loops did not compile, for the reason above.") from None
