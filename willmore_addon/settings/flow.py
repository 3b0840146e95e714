"""What flows, and for how long."""

from typing import Annotated

from bpy.props import BoolProperty, EnumProperty, FloatProperty, IntProperty, StringProperty
from bpy.types import Context

from ..core import Keywords
from ..record import radius
from .section import Section, as_typed, note_format

# Where the two timed durations start, for an object of radius 1. Each visibly smooths it, and keeps its large shape.
FIRST_END_TIME, FIRST_DETAIL = 0.01, 0.2

DURATIONS = [
    ("STEADY", "Until Steady", "Flow until the shape has come to rest", 0),
    ("DETAIL", "Remove Detail", "Flow until bumps below a size are gone, and keep the large shape", 1),
    ("TIME", "Flow Time", "Flow for a given time. It goes with the fourth power of the object's size", 2),
]

MOST_SUBDIVISIONS = 3


def _get_duration(self: "Flow") -> int:
    return 2 if self.end_time > 0 else 1 if self.detail > 0 else 0


def _set_duration(self: "Flow", choice: int) -> None:
    if choice != _get_duration(self):
        size = radius(self.owner)
        self.end_time, self.detail = FIRST_END_TIME * size**4 * (choice == 2), FIRST_DETAIL * size * (choice == 1)


def _only_detail(self: "Flow", _context: Context) -> None:
    if self.detail > 0:
        self.end_time = 0


class Flow(Section):
    effect: Annotated[str, StringProperty(options={"HIDDEN"})]  # the preset that was loaded last
    loaded: Annotated[str, StringProperty(default="{}", options={"HIDDEN"})]  # JSON: the amounts that it gave

    solid: Annotated[
        bool,
        BoolProperty(
            name="Solid Body",
            description="Take the mesh as the skin of a body: holes move with it, and small parts stay on it",
            update=note_format,
            options=set(),
        ),
    ]
    refine: Annotated[
        bool,
        BoolProperty(
            name="Refine",
            description="Flow the shape with its modifiers, on a finer copy of the mesh where that is needed",
            update=note_format,
            options=set(),
        ),
    ]
    melt_first: Annotated[
        bool,
        BoolProperty(
            name="Melt First",
            description="Melt to a ball before this flow. Not with marks, paint, forces, obstacles or Inflate",
            update=note_format,
            options=set(),
        ),
    ]
    subdivisions: Annotated[
        int,
        IntProperty(
            name="Finer Still",
            description="With Refine: halve the copy's edges this many times more",
            min=0,
            max=MOST_SUBDIVISIONS,
            options=set(),
        ),
    ]
    inflate: Annotated[
        float,
        FloatProperty(
            name="Inflate",
            description="How much to blow the shape up. 1 is a full pillow, and 0 is off",
            min=0,
            soft_max=2,
            update=note_format,
        ),
    ]

    puddle: Annotated[
        bool,
        BoolProperty(
            name="Puddle",
            description="Slump and spread on the floor, or on the obstacles below",
            update=note_format,
            options=set(),
        ),
    ]
    flatness: Annotated[
        float,
        FloatProperty(
            name="Flatness",
            description="From a thick drop to a wide, thin pool",
            default=0.5,
            min=0,
            max=1,
            subtype="FACTOR",
            options=set(),
        ),
    ]
    from_top: Annotated[
        float,
        FloatProperty(
            name="From the Top",
            description="At 0 the shape melts at its foot, and sinks. At 1 it stands, and melts from the top down",
            default=0.5,
            min=0,
            max=1,
            subtype="FACTOR",
            options=set(),
        ),
    ]

    duration: Annotated[
        str, EnumProperty(name="Duration", items=DURATIONS, get=_get_duration, set=_set_duration, options=set())
    ]
    detail: Annotated[
        float,
        FloatProperty(
            name="Smaller Than",
            description="Remove bumps narrower than this",
            min=0,
            unit="LENGTH",
            update=_only_detail,
            options=set(),
        ),
    ]
    # After `detail`, which resets it, as `copy_to` sets them in this order.
    end_time: Annotated[
        float,
        FloatProperty(
            name="Flow Time",
            description="How long to flow. 0 is until steady",
            min=0,
            precision=5,
            step=1,
            options=set(),
        ),
    ]
    frames: Annotated[
        int,
        IntProperty(
            name="Frames",
            description="How many shapes to keep, as a shape key each",
            default=50,
            min=2,
            soft_max=250,
            options=set(),
        ),
    ]

    light: Annotated[
        bool,
        BoolProperty(
            name="Light Bake",
            description="Keep only the shape keys that the error allows, for a small file and a quick download",
            update=note_format,
            options=set(),
        ),
    ]
    light_error: Annotated[
        float,
        FloatProperty(
            name="Error",
            description="How far any vertex may be off at any frame, as a share of the object's longest side",
            default=0.5,
            min=0,
            soft_max=5,
            max=100,
            subtype="PERCENTAGE",
            precision=2,
            options=set(),
        ),
    ]

    def flow_keywords(self) -> Keywords:
        return {
            "end_time": as_typed(self.end_time) or None,
            "detail": as_typed(self.detail) if self.duration == "DETAIL" else None,
            "frames": self.frames,
            "solid": self.solid,
            "refine": self.refine,
            "inflate": as_typed(self.inflate) or None,
        }
