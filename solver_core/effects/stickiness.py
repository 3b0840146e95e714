"""An artist's stickiness: the reduced adhesion W R² / κ, which means the same at any size."""

from numpy.typing import ArrayLike

from .presets import Keywords
from .proportions import Proportions


def stickiness_unit(vertices: ArrayLike, cells: ArrayLike, keywords: Keywords) -> float:
    """The strength of the adhesion at the stickiness 1."""
    return Proportions.of(vertices, cells, keywords).length ** -2


def with_stickiness(vertices: ArrayLike, cells: ArrayLike, keywords: Keywords) -> Keywords:
    """The `terms` are as for `strengthened`, and the strength of each adhesion is a stickiness."""
    terms = keywords.get("terms", {})
    if not (sticky := [name for name in terms if name.startswith("Adhesion")]):
        return keywords
    unit = stickiness_unit(vertices, cells, keywords)
    scaled = {name: terms[name] | {"strength": unit * terms[name]["strength"]} for name in sticky}
    return keywords | {"terms": terms | scaled}
