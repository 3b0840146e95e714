"""An artist's stickiness: the reduced adhesion W R² / κ, which means the same at any size."""

from numpy.typing import ArrayLike

from .presets import Keywords
from .proportions import Proportions


def with_stickiness(
    vertices: ArrayLike, cells: ArrayLike, keywords: Keywords, *, loaded: bool, liquid: bool
) -> Keywords:
    """The `terms` are as for `strengthened`, and the strength of each adhesion is a stickiness.

    A body whose area costs nothing would spread without end. So it keeps its area. If it keeps its volume, as one
    that is `loaded` will, it gets the tension at which a drop stands upright on its rim. A `liquid` has its own.
    """
    terms = dict(keywords.get("terms", {}))
    if not (sticky := [name for name in terms if name.startswith("Adhesion")]):
        return keywords
    shape = Proportions.of(vertices, cells, keywords)
    terms |= {name: terms[name] | {"strength": terms[name]["strength"] / shape.length**2} for name in sticky}
    bounded = liquid or "Tension" in terms or any(keywords.get(name) for name in ("area", "reduced_volume", "inflate"))
    if shape.is_body and not bounded:
        if not (loaded or keywords.get("volume")):
            return keywords | {"terms": terms, "area": "keep"}
        terms["Tension"] = {"sigma": max(terms[name]["strength"] for name in sticky)}
    return keywords | {"terms": terms}
