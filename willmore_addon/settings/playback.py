"""How a bake is shown and kept up to date. These act at once, and change no shape."""

from collections.abc import Callable
from typing import Annotated

from bpy.props import BoolProperty, IntProperty
from bpy.types import Context, Object, Scene

from ..blender import present
from .section import Section

# Called when `live`, `show_curvature` or the timing changes. What acts is above this module, and enters itself here.
on_show_curvature: list[Callable[[Object, Scene], None]] = []
on_live: list[Callable[[Object], None]] = []
on_timing: list[Callable[[Object, str], None]] = []


def _retime(name: str) -> Callable[[Section, Context], None]:
    def update(self: Section, _context: Context) -> None:
        for listener in on_timing:
            listener(self.owner, name)

    return update


def _show_curvature(self: Section, context: Context) -> None:
    for listener in on_show_curvature:
        listener(self.owner, present(context.scene))


def _live(self: Section, _context: Context) -> None:
    for listener in on_live:
        listener(self.owner)


class Playback(Section):
    live: Annotated[
        bool,
        BoolProperty(
            name="Live",
            description="Bake a draft again whenever a setting, a mark or an obstacle changes",
            update=_live,
            options=set(),
        ),
    ]
    start_frame: Annotated[
        int,
        IntProperty(
            name="Start",
            description="The frame at which the animation starts",
            default=1,
            update=_retime("start_frame"),
            options=set(),
        ),
    ]
    length: Annotated[
        int,
        IntProperty(
            name="Length",
            description="How many frames the animation plays for",
            default=50,
            min=2,
            update=_retime("length"),
            options=set(),
        ),
    ]
    reverse: Annotated[
        bool,
        BoolProperty(
            name="Reverse",
            description="Play from the result back to the first shape",
            update=_retime("reverse"),
            options=set(),
        ),
    ]
    show_curvature: Annotated[
        bool,
        BoolProperty(
            name="Curvature Colours",
            description="Keep a colour attribute with the frame's curvature: red bulges, blue is hollow",
            update=_show_curvature,
            options=set(),
        ),
    ]
