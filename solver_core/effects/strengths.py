"""An artist's strengths, from -1 or 0 to 1, as loads in the shape's own units.

Each is a share of what the skin can bear, by its bending and its tension. So none of them tears or crumples it.
"""

from operator import add
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .presets import Keywords
from .proportions import Proportions
from .timeline import each_frame

# In units of the shape's length.
LEAST_TENSION, MOST_TENSION = 6.0, 60.0  # of a loaded skin: with bending alone, it would grow without end
BULGE = {True: 4.0, False: 1.0}  # of a body and of a sheet, which it makes a half sphere
SWELLING = 3.0  # the factor by which the full pressure changes a body's volume
LOAD = {True: 6.0, False: 0.9}  # per tension: what flattens a body to half its height, or all but bursts a sheet
PULL = 8.0  # per root of the tension; 2π√2 pulls an endless tube


def strengthened(vertices: ArrayLike, cells: ArrayLike, keywords: Keywords, strengths: Keywords) -> Keywords:
    """`strengths` has any of "pressure", "tension", "bulge" (a number or (K,)), "gravity" (d,) and "pull" (K, d).

    The keywords' `terms` are the arguments of each, by the name of its class. Any amount may be given by frame.
    A body keeps its volume, and under pressure gets a `volume_factor`.
    """
    is_body, length, dimension = Proportions.of(vertices, cells, keywords)
    keywords, terms = dict(keywords), dict(keywords.get("terms", {}))
    loaded = strengths.keys() - {"bulge"}
    tension = each_frame(lambda share: LEAST_TENSION + MOST_TENSION * share, strengths.get("tension", 0.0))

    def load(term: str, argument: str, amount: Any, power: int) -> None:
        scaled = each_frame(lambda value: value / length**power, amount)
        terms[term] = {argument: each_frame(add, scaled, terms.get(term, {}).get(argument, 0.0))}

    def borne(name: str) -> Any:
        return each_frame(lambda share, taut: LOAD[is_body] * share * taut, strengths[name], tension)

    if "bulge" in strengths:
        keywords["spontaneous_curvature"] = each_frame(
            lambda own, share: own - BULGE[is_body] * share / length,
            keywords.get("spontaneous_curvature", 0.0),
            strengths["bulge"],
        )
    if loaded:
        load("Tension", "sigma", tension, 2)
    if "gravity" in strengths:
        load(*(("Weight", "vector", borne("gravity"), 4) if is_body else ("Gravity", "vector", borne("gravity"), 3)))
    if "pull" in strengths:
        pull = each_frame(lambda shares, taut: PULL * shares * np.sqrt(taut), strengths["pull"], tension)
        load("Forces", "vectors", pull, 4 - dimension)
    if is_body and not any(keywords.get(name) for name in ("inflate", "reduced_volume")):
        if "pressure" in strengths and keywords.get("volume") in (None, "keep"):
            keywords["volume_factor"] = each_frame(lambda share: SWELLING**share, strengths["pressure"])
        keywords["volume"] = keywords.get("volume") or "keep"
    elif "pressure" in strengths:
        load(
            "Pressure",
            "p",
            each_frame(lambda share, taut: LOAD[False] * share * taut, strengths["pressure"], tension),
            3,
        )
    return keywords | {"terms": terms}
