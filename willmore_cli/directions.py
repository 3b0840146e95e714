"""The flags that say where and when a shape flows: mobility, a front and handles."""

import argparse
from typing import Any

import numpy as np

from solver_core import Front, Handle, InputError

from .model.solving import Subject
from .values import field, read_vector, vertex_list


def add_flags(group: Any) -> None:
    group.add_argument("--mobility", metavar="FIELD", help="how readily each vertex flows; 0 is frozen")
    group.add_argument("--front", dest="front_direction", metavar="X,Y,Z", help="the flow travels along this direction")
    group.add_argument("--front-origin", metavar="X,Y,Z", help="or out from this point")
    group.add_argument("--front-order", metavar="FIELD", help="or from the least of these to the greatest")
    group.add_argument("--front-by-parts", action="store_true", help="the parts start one after another")
    group.add_argument("--front-width", type=float, metavar="SHARE", help="of its way; 0.25 by default")
    group.add_argument("--front-duration", type=float, metavar="TIME", help="of its passage; by default from the shape")


def add_handle_flag(group: Any) -> None:
    group.add_argument(
        "--handle",
        action="append",
        nargs=2,
        metavar=("VERTICES", "X,Y,Z"),
        help="these vertices are held, and moved by this much; repeatable",
    )


def keywords(arguments: argparse.Namespace, subject: Subject) -> dict[str, Any]:
    """Those of `mobility`, `front` and `handles` that are given."""
    given, count = dict[str, Any](), len(subject.problem.vertices)
    if "mobility" in arguments:
        given["mobility"] = field(arguments.mobility, count, "mobility")
    if "handle" in arguments:
        given["handles"] = [_handle(names, shift, subject) for names, shift in arguments.handle]
    front = {name.removeprefix("front_"): value for name, value in vars(arguments).items() if name.startswith("front_")}
    if "direction" in front:
        front["direction"] = read_vector(front["direction"], subject)
    if "origin" in front:
        origin, axes = subject.space
        front["origin"] = read_vector(front["origin"], subject) - axes @ origin
    if "order" in front:
        front["order"] = field(front["order"], count, "order")
    ways = len(front.keys() & {"direction", "origin", "order"})
    if ways > 1 or (front and not (ways or "by_parts" in front)):
        raise InputError("A front travels one way. Give just one of --front, --front-origin and --front-order.")
    return given | ({"front": Front(**front)} if front else {})


def _handle(names: str, shift: str, subject: Subject) -> Handle:
    chosen = np.unique(vertex_list(names, subject.problem))
    if len(chosen) == 0 or chosen.max() >= len(subject.problem.vertices):
        raise InputError(f"{names!r} names no vertices of this mesh, so the handle has nothing to hold. Name some.")
    return Handle(chosen, subject.problem.vertices[chosen] + read_vector(shift, subject))
