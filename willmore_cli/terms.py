"""The flags for contact and loads, merged with the terms that a preset or an example brings."""

import argparse
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from solver_core import (
    Adhesion,
    AreaDifference,
    Contact,
    Forces,
    Gravity,
    InputError,
    LineTension,
    Pressure,
    Tension,
    Weight,
)

from .model.arrays import Array
from .model.solving import Subject
from .reading import read_document
from .values import number_or_keys, read_vector, vertex_list

ON_PLANE = 1e-4  # of the curve's size: how far an obstacle may leave its plane


def add_flags(group: Any) -> None:
    group.add_argument("--contact", action=argparse.BooleanOptionalAction, help="nothing passes through anything")
    group.add_argument(
        "--obstacle", action="append", type=Path, metavar="FILE", help="a fixed mesh; repeatable; implies --contact"
    )
    group.add_argument("--margin", type=float, metavar="LENGTH", help="the gap that stays; implies --contact")
    group.add_argument(
        "--adhesion",
        type=number_or_keys,
        metavar="STRENGTH",
        help="to the obstacles and between parts; in 1 / length^2",
    )
    group.add_argument(
        "--stick-to", action="append", metavar="FILE", help='only to this obstacle, or to "parts"; repeatable'
    )
    group.add_argument("--pressure", type=number_or_keys, help="pushes along the normal; in 1 / length^3")
    group.add_argument("--tension", type=number_or_keys, help="draws the surface taut; in 1 / length^2")
    group.add_argument("--line-tension", type=number_or_keys, help="shortens free rims and borders; in 1 / length")
    group.add_argument(
        "--forces",
        action="append",
        nargs=2,
        metavar=("VERTICES", "X,Y,Z"),
        help="these vertices share this force equally; repeatable; in 1 / length",
    )
    group.add_argument("--gravity", metavar="X,Y,Z", help="the force on each unit of area; in 1 / length^3")
    group.add_argument("--weight", metavar="X,Y,Z", help="the force on each unit of volume; in 1 / length^4")
    group.add_argument(
        "--area-difference",
        nargs=2,
        type=float,
        metavar=("STIFFNESS", "PREFERRED"),
        help="a bilayer's elasticity; lipids have the stiffness 1.4, and a sphere has the difference 1",
    )


def add_puddle_flags(group: Any) -> None:
    group.add_argument("--flatness", type=float, metavar="SHARE", help="from 0, a bead, to 1, a thin pool; 0.5")
    group.add_argument(
        "--from-top", type=float, metavar="SHARE", help="from 0, it sinks, to 1, it melts from the top down; 0.5"
    )
    group.add_argument("--down", metavar="X,Y,Z", help="0,0,-1, and in glTF 0,-1,0")


def puddle_options(arguments: argparse.Namespace, subject: Subject, earlier: Iterable[Any]) -> dict[str, Any]:
    """Those of `preset`. The puddle lies on the obstacles of the flags, or of the `earlier` terms."""
    options = {name: value for name, value in vars(arguments).items() if name in ("flatness", "from_top", "down")}
    if getattr(arguments, "preset", "").lower() != "puddle":
        if options:
            raise InputError(f"--{min(options).replace('_', '-')} belongs to the puddle. Add --preset puddle.")
        return {}
    if "down" in options:
        options["down"] = read_vector(options["down"], subject)
    elif "input" in arguments and arguments.input.suffix.lower() in (".glb", ".gltf"):
        options["down"] = 0, -1, 0
    contact = _contact({type(term): term for term in earlier}.get(Contact), arguments, subject)
    return options | {"obstacles": contact.obstacles if contact else ()}


def merged(earlier: Iterable[Any], arguments: argparse.Namespace, subject: Subject) -> list[Any]:
    """A flag replaces the term of its kind, and a zero takes it away. Of earlier ones of a kind, the last counts."""
    terms: dict[type, Any] = {type(term): term for term in earlier}
    terms[Contact] = _contact(terms.get(Contact), arguments, subject)
    terms[Adhesion] = _adhesion(terms.get(Adhesion), terms[Contact], arguments, subject)
    for name, kind in (("pressure", Pressure), ("tension", Tension), ("line_tension", LineTension)):
        if name in arguments:
            terms[kind] = kind(strength) if (strength := getattr(arguments, name)) else None
    if "area_difference" in arguments:
        terms[AreaDifference] = AreaDifference(*arguments.area_difference) if arguments.area_difference[0] else None
    if "forces" in arguments:
        terms[Forces] = _forces(arguments.forces, subject)
    if "gravity" in arguments:
        terms[Gravity] = Gravity(vector) if (vector := read_vector(arguments.gravity, subject)).any() else None
    if "weight" in arguments:
        terms[Weight] = Weight(vector) if (vector := read_vector(arguments.weight, subject)).any() else None
    return [term for term in terms.values() if term is not None]


def _contact(earlier: Contact | None, arguments: argparse.Namespace, subject: Subject) -> Contact | None:
    if not getattr(arguments, "contact", True):
        if "obstacle" in arguments or "margin" in arguments:
            raise InputError("--obstacle and --margin need contact. Leave them out, or --no-contact.")
        return None
    changes: dict[str, Any] = {"margin": arguments.margin or None} if "margin" in arguments else {}
    if "obstacle" in arguments:
        changes["obstacles"] = [_obstacle(path, subject) for path in arguments.obstacle]
    return replace(earlier or Contact(), **changes) if changes or "contact" in arguments else earlier


def _adhesion(
    earlier: Adhesion | None, contact: Contact | None, arguments: argparse.Namespace, subject: Subject
) -> Adhesion | None:
    strength = getattr(arguments, "adhesion", earlier and earlier.strength)
    if getattr(arguments, "parameter", "") == "adhesion":
        strength = strength or arguments.start or arguments.stop
    if not strength:
        if "stick_to" in arguments:
            raise InputError("--stick-to needs a strength. Give --adhesion.")
        return None
    if not getattr(arguments, "contact", True):
        raise InputError("Adhesion needs contact. Give --adhesion 0, or leave --no-contact out.")
    if "stick_to" in arguments:
        obstacles = [_obstacle(Path(name), subject) for name in arguments.stick_to if name != "parts"]
        return Adhesion(strength, obstacles, between_parts="parts" in arguments.stick_to)
    if earlier and "obstacle" not in arguments:
        return replace(earlier, strength=strength)
    return Adhesion(strength, contact.obstacles if contact else ())


def _obstacle(path: Path, subject: Subject) -> tuple[Array, Array]:
    mesh, (origin, axes) = read_document(path).mesh, subject.space
    if mesh.is_curve != subject.mesh.is_curve:
        wanted = "lines and no faces, as a curve flows" if subject.mesh.is_curve else "faces, as a surface flows"
        raise InputError(f"{path} cannot be an obstacle. Give a file with {wanted}.")
    vertices = (mesh.points - origin) @ axes.T
    astray = np.abs(origin + vertices @ axes - mesh.points)[mesh.cells].max()
    if mesh.is_curve and astray > ON_PLANE * np.ptp(subject.problem.vertices, axis=0).max():
        raise InputError(f"{path} does not lie in the curve's plane. Move it there.")
    return vertices, mesh.cells


def _forces(pulls: list[list[str]], subject: Subject) -> Forces | None:
    vectors = np.zeros(subject.problem.vertices.shape)
    for names, force in pulls:
        if len(chosen := np.unique(vertex_list(names, subject.problem))) == 0:
            raise InputError(f"{names!r} names no vertices, so the force has nothing to pull. Name at least one.")
        vectors[chosen] += read_vector(force, subject) / len(chosen)
    return Forces(vectors) if vectors.any() else None
