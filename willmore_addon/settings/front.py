"""How an effect travels through the object."""

from typing import Annotated

from bpy.props import BoolProperty, EnumProperty, FloatProperty, FloatVectorProperty, PointerProperty, StringProperty
from bpy.types import Object

from .section import Section, note_format, stamp

FRONTS = [
    ("NONE", "All at Once", "The whole shape starts together", 0),
    ("DIRECTION", "Along a Direction", "The effect sweeps through the shape", 1),
    ("OBJECT", "From an Object", "The effect spreads out from an object, which may be animated", 2),
    ("GROUP", "By Weight", "The effect starts where a vertex group's weight is highest", 3),
]


class Front(Section):
    front: Annotated[str, EnumProperty(name="Travel", items=FRONTS, update=note_format, options=set())]
    front_direction: Annotated[
        tuple[float, float, float],
        FloatVectorProperty(
            name="Direction",
            description="Where the front goes, in the world's axes. Its length does not count",
            default=(1, 0, 0),
            subtype="XYZ",
            options=set(),
        ),
    ]
    front_object: Annotated[
        Object | None, PointerProperty(type=Object, name="Object", description="The effect spreads from its origin")
    ]
    front_group: Annotated[
        str, StringProperty(name="Group", description="The weight 1 starts first, and 0 last", update=stamp)
    ]
    front_width: Annotated[
        float,
        FloatProperty(
            name="Softness",
            description="The width of the front, as a share of its way",
            default=0.25,
            min=0.02,
            max=1,
            subtype="FACTOR",
            options=set(),
        ),
    ]
    front_by_parts: Annotated[
        bool,
        BoolProperty(
            name="Part by Part",
            description="Each loose part, such as a letter, starts as a whole when the front reaches it",
            options=set(),
        ),
    ]
