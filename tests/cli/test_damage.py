"""Whatever has happened to a file, it gives a mesh that can be written again, or one line."""

import base64
import json
import os
import random
import re
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pytest

from solver_core import InputError
from willmore_cli.formats import FORMATS, format_of
from willmore_cli.model.edit import Edit
from willmore_cli.reading import read_document, read_mesh

from . import files
from .files import ALL, saved

ROUNDS = int(os.environ.get("WILLMORE_FUZZ_ROUNDS", "60"))
NUMBERS = [b"0", b"1", b"2", b"-1", b"0.5", b"99", b"4000000000", b"1e300", b"nan", b"9" * 30, b""]
MANY = b"2000000000"


def damaged(data, choose):
    start = choose.randrange(len(data))
    match choose.randrange(5):
        case 0:
            return data[:start]
        case 1:
            return data[:start] + choose.randbytes(1) + data[start + 1 :]
        case 2:
            return data[:start] + data[start + choose.randrange(1, 40) :]
        case 3:
            lines = data.split(b"\n")
            lines.insert(choose.randrange(len(lines)), choose.choice(lines))
            return b"\n".join(lines)
    number = choose.choice(list(re.finditer(rb"[\d.]+|\Z", data)))
    return data[: number.start()] + choose.choice(NUMBERS) + data[number.end() :]


def gltf_text():
    root, data = files.gltf_root()
    return json.dumps(root | {"buffers": [{"uri": "data:;base64," + base64.b64encode(data).decode()}]}).encode()


@pytest.mark.parametrize("name", [*ALL, "house.gltf"])
def test_random_damage_gives_a_mesh_or_one_line(name):
    choose, whole, refusals = random.Random(name), ALL.get(name) or gltf_text(), []
    for _ in range(ROUNDS):
        try:
            document = read_document(saved(name, damaged(whole, choose)))
        except InputError as error:
            refusals.append(str(error))
            continue
        mesh, suffix = document.mesh, choose.choice(list(FORMATS))
        with np.errstate(all="ignore"):
            assert 0 <= mesh.cells.min() <= mesh.cells.max() < len(mesh.points)
            edit = Edit.moving(mesh, mesh.points[None])
            again = format_of(Path(name)).read(document.rewritten(edit, Path(name)).data, Path(name)).mesh
            assert len(again.faces) == len(mesh.faces)
            assert mesh.is_curve or FORMATS[suffix].write(edit, Path(f"out.{suffix}")).data
    assert 0 < len(refusals) < ROUNDS
    assert [line for line in refusals if len(line.splitlines()) > 1 or name not in line or len(line) > 250] == []


def bomb():
    """Forty arrays that all point to the same packed zeros."""
    data = zlib.compress(bytes(2_000_000))
    arrays = b'<DataArray Name="a" type="UInt8" format="appended" offset="0"/>' * 40
    start = files.vtu().replace(b"<VTKFile", b'<VTKFile compressor="vtkZLibDataCompressor"')
    start = start.replace(b"<FieldData>", b"<FieldData>" + arrays).removesuffix(b"</VTKFile>")
    return start + b'<AppendedData encoding="raw">_' + np.array([1, 0, 0, len(data)], ">u8").tobytes() + data


def empty_accessor():
    root, data = files.gltf_root()
    root["accessors"][0] = {"count": int(MANY), "type": "VEC3", "componentType": 5126}
    return files.glb(root, data)


BOASTS = {
    "vertices.ply": files.ply().replace(b"vertex 9", b"vertex " + MANY),
    "faces.ply": files.ply("ascii").replace(b"face 9", b"face " + MANY),
    "list.ply": files.ply("ascii").replace(b"0 3 4 5 8", b"0 " + MANY + b" 4 5 8"),
    # In 32 bits, four times this length is 12, as it is for a triangle.
    "wrapping.ply": b"ply\nformat binary_big_endian 1.0\nelement face 1\nproperty list int int vertex_indices\n"
    + b"end_header\n\x40\0\0\3" + bytes(12),
    "vertices.off": files.off().replace(b"9 9 16", MANY + b" 9 16"),
    "faces.off": files.off(binary=True).replace(b"\0\0\0\x09\0\0\0\x10", b"\x7f\0\0\0\0\0\0\x10"),
    "facets.stl": files.stl(binary=True)[:80] + b"\xff" * 4 + bytes(500),
    "points.vtu": files.vtu().replace(b'Points="9', b'Points="' + MANY),
    "points.vtk": files.legacy_vtk().replace(b"POINTS 9", b"POINTS " + MANY),
    "empty.ply": files.ply("ascii").replace(b"end_header", b"element none " + MANY + b"\nend_header"),
    "zeros.glb": empty_accessor(),
    "bomb.vtu": bomb(),
}  # fmt: skip


@pytest.mark.parametrize("name", BOASTS)
def test_a_count_cannot_take_the_memory(name):
    saved(name, BOASTS[name])
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"cut short|wrong length|far more"):
            read_mesh(Path(name))
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
