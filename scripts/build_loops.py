"""Compiles each `solver_core/**/*_loops.py` in place. It needs only Python and pip, and fetches the tools it lacks."""

import hashlib
import os
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import tomllib
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "willmore-flow")

_REQUIRES = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["build-system"]["requires"]
CYTHON = next(name for name in _REQUIRES if name.startswith("Cython"))
ZIG = "ziglang==0.17.1"

DIRECTIVES = "language_level=3,wraparound=False,cdivision=True,initializedcheck=False,binding=False,auto_pickle=False"
TRANSLATOR = ROOT / "scripts" / "translate_loops.py"
# With no fused multiply-add, every system gives the same digits.
FLAGS = ["-O2", "-g0", "-shared", "-fno-math-errno", "-ffp-contract=off", "-DNDEBUG", "-DPy_LIMITED_API=0x030B0000"]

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


def compiled(source: Path) -> Path:
    """The binary of a source, in the cache."""
    flags = [*FLAGS, f"-I{sysconfig.get_path('include')}"]
    if sys.platform == "win32":
        libraries = ["-DMS_WIN64", str(Path(sys.base_prefix, "libs", "python3.lib"))]
    else:
        libraries = ["-fPIC", "-lm", *(["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else ["-s"])]
    code = _translated(source)
    binary = code.with_name(_digest(sysconfig.get_platform(), *FLAGS, *system_compiler()))
    with _making(binary) as draft:
        if draft:
            arguments = [*flags, str(code), *libraries, "-o", str(draft)]
            if system_compiler():
                subprocess.run([*system_compiler(), *arguments], check=True)
            else:
                _run(ZIG, "-m", "ziglang", "cc", *arguments)
    return binary


def build(root: Path = ROOT) -> None:
    """Puts beside each source under `root` its binary, and removes those that are stale."""
    binaries = {source: source.with_name(binary_name(source)) for source in sources(root)}
    for suffix in ("so", "pyd"):
        for stale in set(root.glob(f"solver_core/**/*_loops.*.{suffix}")) - set(binaries.values()):
            with suppress(OSError):  # Windows keeps one that is in use
                stale.unlink()
    missing = [source for source, binary in binaries.items() if not binary.exists()]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for source, binary in zip(missing, pool.map(compiled, missing), strict=True):
            draft = source.with_suffix(f".{os.getpid()}.part")
            shutil.copy(binary, draft)
            draft.replace(binaries[source])


def _translated(source: Path) -> Path:
    """Its C, in the cache."""
    module = "solver_core." + source.with_suffix("").as_posix().rpartition("/solver_core/")[2].replace("/", ".")
    recipe = CYTHON, DIRECTIVES, TRANSLATOR.read_text("utf-8")
    code = CACHE / _digest(module, binary_name(source, windows=False), *recipe) / "loops.c"
    with _making(code) as draft:
        if draft:
            print(f"Compiling {module} ...", file=sys.stderr)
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
    with Path(f"{path}.lock").open("w") as lock:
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
