"""An artist's strengths. They are relative to the object, so a value means the same on a coin and on a house."""

from typing import Annotated, Any

from bpy.props import FloatProperty, StringProperty

from .section import Section, note_format, stamp

STRENGTHS = ("bulge", "relative_pressure", "relative_tension", "relative_gravity", "relative_force")  # off at 0


def _slider(name: str, description: str, least: float = 0) -> Any:
    """Twice its range can be typed in."""
    limits: dict[str, Any] = {"min": 2 * least, "soft_min": least, "soft_max": 1, "max": 2}
    return FloatProperty(name=name, description=description, subtype="FACTOR", update=note_format, **limits)


class Strengths(Section):
    bulge: Annotated[float, _slider("Bulge", "Curves a sheet or a group outward, or inward if below zero", -1)]
    bulge_group: Annotated[
        str, StringProperty(name="Only In", description="Vertex group whose weights say where it bulges", update=stamp)
    ]
    relative_pressure: Annotated[
        float, _slider("Pressure", "Blows a sheet or a body up, or sucks it in if below zero", -1)
    ]
    relative_tension: Annotated[float, _slider("Tension", "Draws the surface taut, from a stiff skin to a soap film")]
    relative_gravity: Annotated[
        float, _slider("Gravity", "Lets the shape sag, along the scene's gravity. Something must hold it up")
    ]
    relative_force: Annotated[float, _slider("Strength", "How hard the group is pulled", -1)]
