"""The set of extension zips, against the rules of Blender's extension site."""

import tomllib
import zipfile
from collections import defaultdict
from itertools import pairwise

import pytest

from scripts.build_extension import PLATFORMS, TARGETS, build, has_wheel, manifest, targets
from scripts.build_loops import ROOT, binary_name, sources

ZIPS = [
    tomllib.loads(manifest(system, one, "scipy.whl", any_blender=False))
    for one in TARGETS
    for system in PLATFORMS
    if has_wheel(system, one)
]


def test_no_two_zips_share_a_version_and_a_platform():
    assert len({(about["version"], *about["platforms"]) for about in ZIPS}) == len(ZIPS)


def test_each_blender_from_4_2_on_has_just_one_version():
    ranges = defaultdict(set)
    for about in ZIPS:
        ranges[about["version"]].add((about["blender_version_min"], about.get("blender_version_max")))
    limits = [only for (only,) in ranges.values()]
    assert (limits[0][0], limits[-1][1]) == ("4.2.0", None)
    assert all(earlier[1] == later[0] for earlier, later in pairwise(limits))


def test_a_distributions_blender_gets_the_least_demanding_scipy_and_no_limits():
    (target,) = targets("all", "3.11", any_blender=True)
    about = tomllib.loads(manifest("linux-x64", TARGETS[-1], "scipy.whl", any_blender=True))
    assert (target, about["blender_version_min"], "blender_version_max" in about) == (TARGETS[0], "4.2.0", False)


# How a binary begins, and the number of its processor in the header of that format.
FORMATS = {
    "linux-x64": (b"\x7fELF", b"\x03\x00\x3e\x00"),
    "macos-arm64": (b"\xcf\xfa\xed\xfe", b"\xfe\x0c\x00\x00\x01"),
    "macos-x64": (b"\xcf\xfa\xed\xfe", b"\xfe\x07\x00\x00\x01"),
    "windows-arm64": (b"MZ", b"PE\0\0\x64\xaa"),
    "windows-x64": (b"MZ", b"PE\0\0\x64\x86"),
}


@pytest.mark.slow
@pytest.mark.parametrize("system", PLATFORMS)
def test_a_zip_holds_each_loop_compiled_for_its_system(system, tmp_path):
    start, processor = FORMATS[system]
    with zipfile.ZipFile(build(system, TARGETS[1], tmp_path)) as archive:
        for source in sources():
            place = source.with_name(binary_name(source, windows="windows" in system))
            binary = archive.read(place.relative_to(ROOT).as_posix())
            assert binary.startswith(start)
            assert processor in binary[:300]
            assert f"PyInit_{source.stem}".encode() in binary
