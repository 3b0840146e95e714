"""The number that changes along a branch: from the name of its flag to the solver's."""

from typing import Any

from solver_core import Adhesion, AreaDifference, Forces, Gravity, InputError, LineTension, Pressure, Tension, Weight

from .materials import PROPERTIES

KEYWORDS = ("reduced-volume", "area", "volume", *PROPERTIES)
# The term and its field.
STRENGTHS: dict[str, tuple[type, str]] = {
    "pressure": (Pressure, "p"),
    "tension": (Tension, "sigma"),
    "adhesion": (Adhesion, "strength"),
    "line-tension": (LineTension, "gamma"),
}
# These need their flag as well, which says the rest.
OF_FLAGS: dict[str, tuple[type, str]] = {
    "forces": (Forces, "vectors"),
    "gravity": (Gravity, "vector"),
    "weight": (Weight, "vector"),
    "area-difference": (AreaDifference, "preferred"),
}
NAMES = (*KEYWORDS, *STRENGTHS, *OF_FLAGS, "handle", *(f"phase-{name}" for name in PROPERTIES))


def varying(name: str, number: int, start: float, settings: dict[str, Any]) -> dict[str, Any]:
    """The settings, with the `parameter` of `branch`. The `number` is that of the handle or the phase."""
    flag, _, field = name.partition("-")
    if flag in ("handle", "phase"):
        if not 0 <= number < (count := len(settings.get(f"{flag}s", ()))):
            cure = f"Count them from 0 to {count - 1} in --of" if count else f"Give --{flag}"
            raise InputError(f"There is no {flag} {number} for the branch to change. {cure}.")
        return settings | {"parameter": f"{flag}s[{number}].{field.replace('-', '_') or 'positions'}"}
    if name in KEYWORDS:
        return settings | {"parameter": name.replace("-", "_")}
    (kind, field), terms = (STRENGTHS | OF_FLAGS)[name], list(settings.get("terms", ()))
    if kind not in map(type, terms):
        if name in OF_FLAGS:
            raise InputError(f"The branch has no {name.replace('-', ' ')} to change. Give --{name}, and not as zero.")
        terms.append(kind(start))
    return settings | {"terms": terms, "parameter": f"terms[{list(map(type, terms)).index(kind)}].{field}"}
