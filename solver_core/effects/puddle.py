"""The recipe of the Puddle effect."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import is_number, unit
from ..energy.contact import Contact
from ..energy.floor import Floor
from ..energy.liquid import Liquid
from ..energy.terms import checked_vector
from ..errors import InputError
from ..keyed import each_value
from ..run.input_mesh import InputMesh
from ..run.settings import checked_mesh


def puddle(
    mesh: InputMesh,
    *,
    flatness: float = 0.5,
    from_top: float = 0.5,
    down: ArrayLike = (0, 0, -1),
    obstacles: Sequence[tuple[Any, ArrayLike]] = (),
) -> dict[str, Any]:
    if mesh.vertices.shape[1] == 2:
        raise InputError("A curve has no volume to make a puddle of. Give a surface.")
    for name, share in (("flatness", flatness), ("from_top", from_top)):
        if not (is_number(share) and 0 <= share <= 1):
            raise InputError(f"{name} is {share!r}. Give a number from 0 to 1.")
    if not (down := checked_vector(down, 3, "down")).any():
        raise InputError("down is zero. Give the direction in which the liquid falls.")
    contact, up = Contact(obstacles), -unit(down / np.abs(down).max())
    points = np.vstack([mesh.vertices[np.unique(mesh.cells)], *_lowest_points(contact, up)])
    floor = Floor(points[(points @ up).argmin()], up)
    terms = [Liquid(float(flatness), float(from_top), floor, obstacles), floor, *[contact] * bool(obstacles)]
    return {"solid": True, "refine": True, "volume": "keep", "terms": terms}


def _lowest_points(contact: Contact, up: Any) -> list[Any]:
    """Of each obstacle at each of its keys."""
    points = []
    for number, (path, cells) in enumerate(contact.obstacles):
        for vertices in each_value(path):
            try:
                vertices, corners = checked_mesh(vertices, cells)
            except InputError as error:
                raise InputError(f"Obstacle {number + 1}: {error}") from None
            if vertices.shape[1] != 3:
                raise InputError(f"Obstacle {number + 1} is a curve. Give a surface.")
            points.append(vertices[corners.flat[(vertices @ up)[corners].argmin()]])
    return points
