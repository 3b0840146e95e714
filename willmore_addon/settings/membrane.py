"""The curvature that the surface prefers, its area and its volume."""

from typing import Annotated

from bpy.props import BoolProperty, EnumProperty, FloatProperty, StringProperty
from bpy.types import Context

from ..core import Keywords
from .section import Section, as_typed, note_format

HOLDS = [
    ("FREE", "Free", "Let it change", 0),
    ("KEEP", "Keep", "Hold it at its first value, for each part", 1),
    ("TARGET", "Target", "Bring it gradually to a value, for each part", 2),
]


def _use_paint(self: Section, _context: Context) -> None:
    self.property_unset("use_paint")
    self.stamp()


def _target(hold: str, value: float) -> float | str | None:
    return as_typed(value) if hold == "TARGET" else "keep" if hold == "KEEP" else None


class Membrane(Section):
    spontaneous_curvature: Annotated[
        float,
        FloatProperty(
            name="Curvature",
            description="The spontaneous curvature, which the surface prefers. Below zero it bulges outward",
            soft_min=-20,
            soft_max=20,
        ),
    ]
    paint_group: Annotated[
        str,
        StringProperty(
            name="Paint", description="Vertex group whose weights blend to another curvature", update=_use_paint
        ),
    ]
    use_paint: Annotated[
        bool,
        BoolProperty(
            name="Use Paint", description="Let the paint count", default=True, update=note_format, options=set()
        ),
    ]
    paint_top: Annotated[
        bool,
        BoolProperty(
            name="Top if Unpainted",
            description="Where nothing is painted, take a round patch on top of the object",
            update=note_format,
            options=set(),
        ),
    ]
    painted_curvature: Annotated[
        float,
        FloatProperty(
            name="Painted Curvature",
            description="The preferred curvature where the weight is 1",
            default=-6,
        ),
    ]

    area: Annotated[
        str, EnumProperty(name="Area", description="The area, or the length of a curve", items=HOLDS, options=set())
    ]
    area_target: Annotated[float, FloatProperty(name="Target", description="The area to reach", default=1, min=0)]
    volume: Annotated[
        str, EnumProperty(name="Volume", description="What the shape encloses", items=HOLDS, options=set())
    ]
    volume_target: Annotated[float, FloatProperty(name="Target", description="The volume to reach", default=1)]
    reduced_volume: Annotated[
        float,
        FloatProperty(
            name="Reduced Volume",
            description="Keep the area, and deflate to this share of a sphere's volume. 0 is off",
            min=0,
            max=1,
            subtype="FACTOR",
        ),
    ]

    def membrane_keywords(self) -> Keywords:
        reduced_volume = as_typed(self.reduced_volume) or None
        return {
            "spontaneous_curvature": as_typed(self.spontaneous_curvature),
            "area": _target(self.area, self.area_target),
            "volume": None if reduced_volume else _target(self.volume, self.volume_target),
            "reduced_volume": reduced_volume,
        }
