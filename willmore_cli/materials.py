"""The flags for what a membrane is made of: its moduli, and phases from a file's materials or cell data."""

import argparse
import os
from typing import Any

import numpy as np

from solver_core import InputError, Phase

from .model.arrays import Array
from .model.mesh import Mesh
from .model.solving import Subject
from .values import LIST, index_list

PROPERTIES = ("rigidity", "spontaneous-curvature", "gaussian-modulus")
MOST_NAMED = 8  # in an error


def add_flags(group: Any) -> None:
    group.add_argument("--spontaneous-curvature", metavar="FIELD", help="the unit sphere has -2")
    group.add_argument("--rigidity", type=float, help="of bending, 1 by default; loads and energies are in its units")
    group.add_argument("--gaussian-modulus", type=float, metavar="MODULUS", help="from -2 times the rigidity to 0")
    group.add_argument(
        "--phase",
        action="append",
        nargs="+",
        metavar=("FACES", "PROPERTY=NUMBER"),
        help=f"these faces are of another material, with its own {', '.join(PROPERTIES)}; repeatable",
    )


def keywords(arguments: argparse.Namespace, subject: Subject) -> dict[str, Any]:
    """`phases`, if any are given."""
    phases = [
        Phase(np.flatnonzero(_faces(faces, subject.mesh)[subject.mesh.cell_faces]), **dict(map(_property, words)))
        for faces, *words in getattr(arguments, "phase", ())
    ]
    return {"phases": phases} if phases else {}


def _property(word: str) -> tuple[str, float]:
    name, _, value = word.replace("_", "-").partition("=")
    if name not in PROPERTIES or np.isnan(_number(value)):
        raise InputError(f"{word!r} is no property of a phase. Give {' or '.join(PROPERTIES)}, as in rigidity=2.")
    return name.replace("-", "_"), float(value)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def _faces(text: str, mesh: Mesh) -> Array:
    """(F,): whether each is among them. A material wins over a group or an object of the same name."""
    for names, faces in (mesh.label("materials"), *mesh.labels.values()):
        if text in names:
            return np.equal(faces, names.index(text))
    data = {name: values for name, values in mesh.face_data.items() if values.ndim == 1}
    name, _, value = text.rpartition("=")
    if name in data:
        if not (chosen := np.equal(data[name], _number(value))).any():  # in the precision of the data
            raise InputError(f"No face has {text}. The file has {_listed(np.unique(data[name]).astype(str))}.")
        return chosen
    if not (LIST.fullmatch(text) or os.path.exists(text)):  # noqa: PTH110 (Path's can raise)
        known = [*(name for names, _ in mesh.labels.values() for name in names), *(f"{name}=NUMBER" for name in data)]
        offer = f"one of {_listed(known)}, or " if known else ""
        raise InputError(f"{text!r} names no faces. Give {offer}their numbers, as in 0,5,10-20 or in a file.")
    return np.isin(np.arange(len(mesh.faces)), index_list(text, len(mesh.faces), "faces"))


def _listed(names: Any) -> str:
    return ", ".join(names[:MOST_NAMED]) + " and more" * (len(names) > MOST_NAMED)
