"""Builds the extension zips, with the compiled solver and scipy inside. It needs only Python and pip."""

import argparse
import json
import platform
import re
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from scripts import build_loops  # noqa: E402


class Target(NamedTuple):
    """The Blenders that share a zip."""

    first: str
    last: str  # for the name of the file
    first_unsupported: str | None
    python: str
    scipy: str  # the newest that takes their Python and their numpy


# Given wheels for two Pythons, Blender 4.2 unpacks the wrong one. So each wheel has a zip of its own.
TARGETS = (
    Target("4.2", "4.3", "4.4", "3.11", "1.15.3"),  # numpy 1.24
    Target("4.4", "5.0", "5.1", "3.11", "1.17.1"),  # numpy 1.26.4
    Target("5.1", "later", None, "3.13", "1.18.1"),  # numpy 2
)
PLATFORMS = {
    "linux-x64": ["manylinux_2_28_x86_64", "manylinux2014_x86_64"],
    "macos-arm64": ["macosx_12_0_arm64"],  # macOS 27 refuses the macosx_14_0 wheel of scipy 1.15
    "macos-x64": ["macosx_11_0_x86_64"],
    "windows-arm64": ["win_arm64"],
    "windows-x64": ["win_amd64"],
}


def this_platform() -> str:
    system = {"darwin": "macos", "win32": "windows"}.get(sys.platform, "linux")
    return f"{system}-{'arm64' if platform.machine().lower() in ('arm64', 'aarch64') else 'x64'}"


def targets(blender: str, python: str, *, any_blender: bool) -> list[Target]:
    """Either version may be "all". A distribution's numpy is not known, so it gets the oldest scipy for its Python."""
    found = [target for target in TARGETS if python in ("all", target.python)]
    if any_blender:
        return sorted({target.python: target for target in reversed(found)}.values())
    return [target for target in found if blender == "all" or _admits(target, blender)]


def has_wheel(system: str, target: Target) -> bool:
    """scipy has wheels for Windows on ARM from 1.16 on."""
    return system != "windows-arm64" or target != TARGETS[0]


def _admits(target: Target, blender: str) -> bool:
    def numbers(version: str) -> list[int]:
        return [int(part) for part in version.split(".")]

    return numbers(target.first) <= numbers(blender) < numbers(target.first_unsupported or "999")


def scipy_wheel(system: str, target: Target) -> Path:
    folder = ROOT / "build" / "wheels" / f"{system}-{target.python}-{target.scipy}"
    if not any(folder.glob("*.whl")):
        download = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"]
        tags = [f"--python-version={target.python}", *(f"--platform={tag}" for tag in PLATFORMS[system])]
        subprocess.run([*download, *tags, f"--dest={folder}", f"scipy=={target.scipy}"], check=True)
    return next(folder.glob("*.whl"))


def manifest(system: str, target: Target, wheel: str, *, any_blender: bool) -> str:
    """Blender's extension site takes one zip for each version and platform, so the version names its Blenders."""
    head, permissions, tail = (ROOT / "blender_manifest.toml").read_text("utf-8").partition("[permissions]")
    entries = tomllib.loads(head) | {"platforms": [system], "wheels": [f"./wheels/{wheel}"]}
    if not any_blender:
        entries["version"] = f"{entries['version']}+blender{target.first}"
        entries["blender_version_min"] = f"{target.first}.0"
        if target.first_unsupported:
            entries["blender_version_max"] = f"{target.first_unsupported}.0"
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in entries.items()) + f"\n{permissions}{tail}"


def build(
    system: str, target: Target, folder: Path = ROOT / "dist", *, any_blender: bool = False, native: bool = False
) -> Path:
    wheel = scipy_wheel(system, target)
    binaries = build_loops.binaries(build_loops.sources(), None if native else system)
    text = manifest(system, target, wheel.name, any_blender=any_blender)
    about = tomllib.loads(text)
    blenders = f"python{target.python}-any-blender" if any_blender else f"blender{target.first}-{target.last}"
    path = folder / f"{about['id']}-{about['version'].partition('+')[0]}-{system}-{blenders}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("blender_manifest.toml", text)
        archive.writestr("__init__.py", "from .willmore_addon import register, unregister  # noqa: F401\n")
        archive.write(wheel, f"wheels/{wheel.name}", zipfile.ZIP_STORED)
        for file in [
            ROOT / "LICENSE",
            *sorted(ROOT.glob("solver_core/**/*.py")),
            *sorted(ROOT.glob("willmore_addon/**/*.py")),
        ]:
            archive.write(file, file.relative_to(ROOT))
        for place, copy in binaries.items():
            archive.write(copy, place.relative_to(ROOT))
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--platform", choices=[*PLATFORMS, "all"], default=this_platform(), help="by default this one")
    parser.add_argument("--blender", default="all", help="only the zip for this version, such as 4.5")
    parser.add_argument(
        "--python",
        choices=[*sorted({target.python for target in TARGETS}), "all"],
        default="all",
        help="3.11 for Blender 4.2 to 5.0, 3.13 from 5.1 on",
    )
    parser.add_argument(
        "--any-blender", action="store_true", help="for a Linux distribution's Blender, which may have any Python"
    )
    parser.add_argument(
        "--native", action="store_true", help="take the checkout's binaries: quicker, but only for this machine"
    )
    parser.add_argument("--output", type=Path, default=ROOT / "dist")
    arguments = parser.parse_args()
    if arguments.platform not in (*PLATFORMS, "all"):
        parser.error(f"there is no zip for {arguments.platform}; choose a --platform")
    if not re.fullmatch(r"all|\d+(\.\d+)+", arguments.blender):
        parser.error("--blender takes a version, such as 4.5")
    if not (chosen := targets(arguments.blender, arguments.python, any_blender=arguments.any_blender)):
        parser.error(f"there is no zip for Blender {arguments.blender} with Python {arguments.python}")
    if arguments.native and arguments.platform != this_platform():
        parser.error(f"--native builds only for {this_platform()}")
    systems = PLATFORMS if arguments.platform == "all" else [arguments.platform]
    if not (zips := [(system, target) for system in systems for target in chosen if has_wheel(system, target)]):
        parser.error(f"there is no zip for {arguments.platform} before Blender {TARGETS[1].first}")
    try:
        for system, target in zips:
            print(build(system, target, arguments.output, any_blender=arguments.any_blender, native=arguments.native))
    except (FileNotFoundError, subprocess.CalledProcessError) as error:
        raise SystemExit(f"The zip was not built. {error}") from None


if __name__ == "__main__":
    main()
