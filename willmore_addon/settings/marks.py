"""The vertices and edges that are held."""

from math import pi
from typing import Annotated

from bpy.props import BoolProperty, EnumProperty, FloatProperty, StringProperty
from bpy.types import Context

from .section import Section, note_format, stamp

# The names that their groups get. One named "Free" is no mark until it is picked, as older files may have such a group.
MARKS = {"navier_group": "Navier", "clamped_group": "Clamped", "free_group": "Free"}
RIMS = [
    ("CLAMPED", "Keep Slope", "Meet the rest smoothly", 0),
    ("NAVIER", "Hinged", "Meet the rest at any angle", 1),
]
KEEP_SHARP = "Edges that are marked sharp or creased stay sharp"
SHARP_ANGLE = "Edges at which the faces turn by more than this stay sharp, noise aside. 0 is off"


def _group_names(self: Section, _context: Context, _typed: str) -> list[str]:
    return self.owner.vertex_groups.keys()


class Marks(Section):
    navier_group: Annotated[
        str,
        StringProperty(
            name="Hinged",
            description="Navier: vertices that stay in place, and let the surface swing",
            default=MARKS["navier_group"],
            search=_group_names,
            update=stamp,
        ),
    ]
    clamped_group: Annotated[
        str,
        StringProperty(
            name="Clamped",
            description="Vertices that stay in place, and keep the slope",
            default=MARKS["clamped_group"],
            search=_group_names,
            update=stamp,
        ),
    ]
    free_group: Annotated[
        str,
        StringProperty(
            name="Free", description="Vertices of the rim that nothing holds", search=_group_names, update=stamp
        ),
    ]
    region_group: Annotated[
        str, StringProperty(name="Limit To", description="Only this vertex group moves", update=stamp)
    ]
    region_boundary: Annotated[
        str, EnumProperty(name="Its Edge", description="How the group meets the rest", items=RIMS, options=set())
    ]
    soft_region: Annotated[
        bool,
        BoolProperty(
            name="Fade by Weight",
            description="Each vertex moves by the share of its weight, with no step at 0.5",
            update=note_format,
            options=set(),
        ),
    ]
    keep_sharp: Annotated[
        bool, BoolProperty(name="Keep Sharp", description=KEEP_SHARP, update=note_format, options=set())
    ]
    sharp_angle: Annotated[
        float,
        FloatProperty(
            name="Sharp Over",
            description=SHARP_ANGLE,
            min=0,
            max=pi,
            step=100,
            subtype="ANGLE",
            update=note_format,
            options=set(),
        ),
    ]
    show_marks: Annotated[
        bool,
        BoolProperty(
            name="Show Marks",
            description="Draw hinged vertices blue, clamped ones green and free ones magenta, and tint phases",
            default=True,
            options=set(),
        ),
    ]
