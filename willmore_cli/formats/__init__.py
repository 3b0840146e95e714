"""Each format reads a file as a document, which can write itself again with an edit. It also writes any other mesh."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ..model.edit import Edit
from . import gltf, obj, off, ply, stl, vtk
from .base import Document, Written


class Format(NamedTuple):
    name: str
    read: Callable[[bytes, Path], Document]
    write: Callable[[Edit, Path], Written]
    has_curves: bool = False
    has_face_data: bool = False


GLTF = Format("glTF", gltf.Gltf, gltf.write)
FORMATS = {
    "obj": Format("OBJ", obj.Obj, obj.write, has_curves=True),
    "ply": Format("PLY", ply.Ply, ply.write, has_curves=True, has_face_data=True),
    "stl": Format("STL", stl.read, stl.write),
    "off": Format("OFF", off.Off, off.write),
    **{
        suffix: Format(suffix.upper(), vtk.Vtk, vtk.write, has_curves=True, has_face_data=True)
        for suffix in ("vtu", "vtp", "vtk")
    },
    "glb": GLTF,
    "gltf": GLTF,
}
SUFFIXES = " ".join(f".{suffix}" for suffix in FORMATS)


def format_of(path: Path) -> Format | None:
    return FORMATS.get(path.suffix.lower().removeprefix("."))
