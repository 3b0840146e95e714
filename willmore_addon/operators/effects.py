"""The effects and presets: settings that are scaled to an object."""

from typing import Annotated

import numpy as np
from bpy.props import EnumProperty
from bpy.types import Context, Object, OperatorProperties

from ..core import Keywords, Refusal, frontend, solver_core
from ..reading.job import seen_shape
from ..record import extent_of, radius
from ..settings import settings_of
from ..settings.terms import LOADS
from .bake import Baking
from .base import ForSelected

# Each has a label and a tooltip. Blender numbers them in this order.
PRESETS = {
    "RELAX": ("Relax", "Flow until the shape is at rest. These are the default settings"),
    "SMOOTH": ("Smooth", "Remove small bumps, and keep the large shape and its volume"),
    "INFLATE": ("Inflate", "Swell like a balloon. A flat shape becomes a pillow with its outline"),
    "RED_BLOOD_CELL": ("Red Blood Cell", "Deflate a ball to a disc with two dimples"),
    "DUMBBELL": ("Dumbbell", "Deflate a ball to a dumbbell"),
    "STOMATOCYTE": ("Stomatocyte", "Deflate a ball to a cup with a narrow mouth"),
    "BUD": ("Bud", "Grow a bud on a ball, where the paint group has weight"),
    "MELT": ("Melt", "Round off the corners and draw in the limbs, until the object is a ball or a ring"),
}
ITEMS = [(name, label, tooltip) for name, (label, tooltip) in PRESETS.items()]
OF_THE_SHAPE = ("MELT", "INFLATE")  # the others need only the object's size
OF_A_BALL = ("RED_BLOOD_CELL", "DUMBBELL", "STOMATOCYTE", "BUD")
RESET = (
    *("end_time", "detail", "spontaneous_curvature", "area", "volume", "reduced_volume", "scheme", "time_step"),
    *("tangential", "remesh", "solid", "refine", "subdivisions", "inflate", "use_paint", "paint_top", "melt_first"),
    *("tolerance", "self_collision", *LOADS),  # the obstacles and the quality stay, as marks do
)
FLAT = 1e-4  # of its length: the thickness of a sheet

# An octahedron of radius 1 stands in for the object.
CORNERS = np.vstack([np.eye(3), -np.eye(3)])
FACES = np.array([[0, 1, 2], [1, 3, 2], [3, 4, 2], [4, 0, 2], [1, 0, 5], [3, 1, 5], [4, 3, 5], [0, 4, 5]])


def load(obj: Object, name: str) -> None:
    """Set the object's settings to the solver's preset."""
    settings = settings_of(obj)
    settings.check_version()
    keywords = _keywords(obj, name)
    for setting in RESET:
        settings.property_unset(setting)
    for setting, value in keywords.items():
        if isinstance(value, np.ndarray):
            settings.spontaneous_curvature, settings.painted_curvature = value.max(), value.min()
        elif setting == "terms":
            settings.self_collision = any(isinstance(term, solver_core.Contact) for term in value)
        else:
            setattr(settings, setting, value.upper() if isinstance(value, str) else value)
    if name in OF_THE_SHAPE and settings.paint_group:
        settings.use_paint = False
    settings.effect = name
    settings.follow_groups()


def _keywords(obj: Object, name: str) -> Keywords:
    if name in OF_THE_SHAPE:
        shape = seen_shape(obj)
        return solver_core.preset(name, shape.vertices, shape.cells)
    return solver_core.preset(name, radius(obj) * CORNERS, FACES)


def _is_flat(obj: Object) -> bool:
    """Whether it is a plane surface. A curve deflates in its plane."""
    sides = extent_of(obj)
    return bool(sides.min() < FLAT * sides.max()) and seen_shape(obj).cells.shape[1] == 3


class WILLMORE_OT_preset(ForSelected):
    """Load settings that are scaled to each selected object"""

    bl_idname = "willmore.preset"
    bl_label = "Preset"

    preset: Annotated[str, EnumProperty(name="Preset", items=ITEMS)]

    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.object is not None

    def run_on(self, obj: Object) -> None:
        load(obj, self.preset)


class WILLMORE_OT_effect(Baking):
    """Load an effect's settings and bake it, for each selected object"""

    bl_idname = "willmore.effect"
    bl_label = "Willmore Effect"

    effect: Annotated[str, EnumProperty(name="Effect", items=ITEMS, default="MELT")]

    @classmethod
    def description(cls, _context: Context, properties: OperatorProperties) -> str:
        return PRESETS[properties.effect][1]

    def prepare(self, obj: Object) -> None:
        """The released presets keep the user's vertices, but a press must show something on any object."""
        if self.effect in OF_A_BALL and _is_flat(obj):
            raise Refusal("This effect needs a closed body, such as a sphere. Press Inflate and Apply first.")
        load(obj, self.effect)
        settings = settings_of(obj)
        if self.effect not in OF_THE_SHAPE:
            settings.refine = True
            settings.solid = self.effect != "RELAX"
            settings.melt_first = settings.reduced_volume > 0
            settings.paint_top = self.effect == "BUD"
            settings.use_paint = self.effect == "BUD" or not settings.paint_group
        if self.effect == "BUD":  # the area is kept, so it decides the size; on a cube the neck would close otherwise
            shape = seen_shape(obj)
            scale = radius(obj) / frontend.ball_radius(shape.vertices, shape.cells)
            settings.spontaneous_curvature *= scale
            settings.painted_curvature *= scale


CLASSES = (WILLMORE_OT_preset, WILLMORE_OT_effect)
