"""Textures are found however they are named, and the files beside a result replace no others."""

from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from willmore_cli.formats.mtl import MAP

from . import files
from .files import UVS, mesh_of, saved, stretched, willmore

PIXELS = np.random.default_rng(0).integers(0, 256, (3, 2, 3), np.uint8)
CASES = Path(__file__).parents[3] / "shared" / "cases"


def picture(kind="PNG", pixels=PIXELS):
    Image.fromarray(pixels).save(result := BytesIO(), kind)
    return result.getvalue()


def pixels_of(name):
    (image,) = (material.image() for material in mesh_of(name).materials if material.texture)
    return np.asarray(Image.open(BytesIO(image)).convert("RGB"))


def jar(name, folder="in", library="house.mtl"):
    saved(f"{folder}/house.mtl", f"newmtl Tiles\nnewmtl Brick\nKd 1 1 1\nmap_Kd {name}\n")
    return saved(f"{folder}/house.obj", files.obj().replace(b"house.mtl", library.encode()))


def alone(name):
    """A result, once nothing but its own folder is left."""
    for path in [*Path("in").rglob("*"), *Path("far").rglob("*")]:
        if path.is_file():
            path.unlink()
    return name


NAMES = {
    '"old brick.png"': "in/old brick.png",
    "-bm 1 -clamp off 'old brick.png'": "in/old brick.png",
    "brick.png  # the wall": "in/brick.png",
    "brick #2.png": "in/brick #2.png",
    "HERE/far/brick.png": "far/brick.png",
    "file://HERE/far/old%20brick.png": "far/old brick.png",
    "../far/brick.png": "far/brick.png",
    "/home/someone/maps/brick.png": "in/maps/brick.png",
    r"C:\Models\maps\old brick.png": "in/old brick.png",
    r".\Maps\BRICK.PNG": "in/maps/brick.png",
    "bru\u0308cke.png": "in/brücke.png",
    "brick.tga": "in/brick.tga",
    "brick.bmp": "in/brick.bmp",
    "brick.tiff": "in/brick.tiff",
}


@pytest.mark.parametrize("suffix", ["obj", "ply", "glb"])
@pytest.mark.parametrize("name", NAMES)
def test_a_texture_is_kept_however_it_is_named(name, suffix):
    source = jar(name.replace("HERE", Path.cwd().as_posix()))
    saved(NAMES[name], picture(NAMES[name].rpartition(".")[2]))
    assert "Cannot find" not in str(stretched(source, f"out/a.{suffix}"))
    assert np.array_equal(pixels_of(alone(f"out/a.{suffix}")), PIXELS)
    if suffix == "obj":  # any reader can follow the name
        (written,) = (line for line in Path("out/house.mtl").read_text().splitlines() if "map_Kd" in line)
        assert Path("out", written.removeprefix("map_Kd ").removeprefix("-bm 1 -clamp off ")).is_file()
    if suffix == "glb":
        assert mesh_of("out/a.glb").materials[1].image().startswith(b"\x89PNG")


@pytest.mark.parametrize("library", ['"house.mtl"', r"D:\work\House.MTL", "none.mtl house.mtl", "house.mtl # mine"])
def test_a_library_is_found_however_it_is_named(library):
    source = jar("brick.png", library=library)
    saved("in/brick.png", picture())
    assert len(stretched(source, "out/a.obj")) == ("none" in library)
    assert np.array_equal(pixels_of(alone("out/a.obj")), PIXELS)


def test_a_ply_finds_its_texture_and_takes_it_along():
    saved("in/brick.tga", picture("TGA")), saved("out/brick.tga", "mine")
    source = saved(
        "in/a.ply", files.ply().replace(b"element", b'comment TextureFile "C:\\scan\\Brick.tga"\nelement', 1)
    )
    assert stretched(source, "out/a.ply") == []
    assert np.array_equal(pixels_of(alone("out/a.ply")), PIXELS)
    assert Path("out/brick.tga").read_text() == "mine"


@pytest.mark.parametrize("result", ["in/a.obj", "out/a.obj", "out/a.ply", "out/a.glb"])
def test_a_texture_that_cannot_be_found_is_named(result):
    assert r"Cannot find C:\maps\gone.png" in stretched(jar(r"C:\maps\gone.png"), result)[0]


@pytest.mark.parametrize("suffix", ["obj", "ply", "glb"])
def test_a_file_from_elsewhere_that_is_no_image_stays_there_and_is_named(suffix):
    saved("far/notes.png", "private")
    assert (
        "notes.png" in stretched(jar("../far/notes.png", library="house.mtl ../far/notes.png"), f"out/a.{suffix}")[-1]
    )
    assert not any(b"private" in path.read_bytes() for path in Path("out").iterdir())


def test_the_scale_and_offset_of_a_texture_go_into_the_uvs_of_other_formats():
    source = jar("-s 2 3 1 -o 0.5 -1 0 brick.png")
    saved("in/brick.png", picture())
    stretched(source, "a.glb", 1), stretched(source, "a.obj", 1)
    for mesh in map(mesh_of, ("a.glb", "a.obj")):
        brick = mesh.labels["materials"].faces[mesh.faces.owners, None] == 1
        plain = mesh.points[mesh.faces.values][:, [0, 2]] / 2
        assert mesh.uvs == pytest.approx(np.where(brick, plain * [2, 3] + [0.5, -1], plain))
    assert files.lines(UVS, "vt ").encode() in Path("a.obj").read_bytes()


@pytest.mark.parametrize("names", [("cat.obj", "cat.ply"), ("my cat.obj", "my_cat.obj"), ("#1.obj", "_1.obj")])
def test_the_files_beside_one_result_do_not_replace_those_of_another(names):
    for name, pixels in zip(names, (PIXELS, 255 - PIXELS), strict=True):
        source = jar("brick.png")
        saved("in/brick.png", picture(pixels=pixels))
        stretched(source, "in/a.glb"), stretched("in/a.glb", f"out/{name}")
    assert np.array_equal([pixels_of(f"out/{name}") for name in names], [PIXELS, 255 - PIXELS])
    earlier = sorted(Path("out").iterdir())
    stretched("in/a.glb", f"out/{names[1]}")
    assert sorted(Path("out").iterdir()) == earlier


def test_two_models_with_files_of_the_same_names_share_a_folder():
    for folder, pixels in (("in", PIXELS), ("far", 255 - PIXELS)):
        saved(f"{folder}/brick.png", picture(pixels=pixels))
        assert stretched(jar("brick.png", folder), f"out/{folder}.obj") == []
    assert np.array_equal([pixels_of(alone(f"out/{name}.obj")) for name in ("in", "far")], [PIXELS, 255 - PIXELS])


@pytest.mark.skipif(not CASES.is_dir(), reason="the shared cases are absent")
@pytest.mark.parametrize("name", ["jar-quoted", "jar-windows-path"])
@pytest.mark.parametrize("suffix", ["obj", "glb"])
def test_the_jars_keep_their_glaze(name, suffix):
    assert willmore("smooth", CASES / f"{name}.obj", f"out/jar.{suffix}") == 0
    assert mesh_of(f"out/jar.{suffix}").materials[0].image() == (CASES / "jar glaze.png").read_bytes()


@pytest.mark.parametrize("options", ["-s 1 1 1", "-mm 0 1", "-bm 2", "-clamp off"])
def test_a_name_that_starts_with_a_number_is_no_value_of_an_option(options):
    assert MAP.match(f"map_Kd {options} 2 spec.tga".encode())[3] == b"2 spec.tga"
