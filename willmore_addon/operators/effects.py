"""The effects and presets: settings that are scaled to an object."""

import json
from dataclasses import astuple
from typing import Annotated

from bpy.props import EnumProperty
from bpy.types import Context, Object, OperatorProperties

from ..core import frontend, solver_core
from ..reading.job import seen_shape
from ..settings import settings_of
from ..settings.strengths import STRENGTHS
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
    "PUDDLE": ("Puddle", "Slump and spread on the floor, or on the obstacles below. Selected objects flow as one"),
}
ITEMS = [(name, label, tooltip) for name, (label, tooltip) in PRESETS.items()]
# Scripts count on it that, loaded as presets, these flow the user's own vertices and paint.
OF_OWN_VERTICES = ("RELAX", "SMOOTH", "RED_BLOOD_CELL", "DUMBBELL", "STOMATOCYTE", "BUD")
# An effect sets these. The obstacles, the quality, the front and the timeline stay, as marks do.
AMOUNTS = (
    *("detail", "end_time", "inflate", "spontaneous_curvature", "area", "volume", "reduced_volume", "subdivisions"),
    *("self_collision", *LOADS, *STRENGTHS),
)
METHOD = (
    *("scheme", "time_step", "tolerance", "tangential", "remesh"),
    *("solid", "refine", "use_paint", "paint_top", "melt_first", "puddle"),
)


def press(obj: Object, name: str) -> None:
    """Load an effect. If it is the last one again, the amounts that the user has changed since stay."""
    settings = settings_of(obj)
    loaded, amounts = json.loads(settings.loaded), _amounts(obj)
    changed = {key: value for key, value in amounts.items() if settings.effect == name and loaded.get(key) != value}
    load(obj, name)
    for setting, value in changed.items():
        setattr(settings, setting, value)


def _amounts(obj: Object) -> dict[str, object]:
    return {setting: getattr(settings_of(obj), setting) for setting in (*AMOUNTS, "painted_curvature")}


def load(obj: Object, name: str, *, own_vertices: bool = False) -> None:
    """Set the object's settings to the solver's preset."""
    settings = settings_of(obj)
    settings.check_version()
    shape = seen_shape(obj, bare=own_vertices and obj.type == "CURVE")
    keywords = solver_core.preset(name, shape.vertices, shape.cells)
    for setting in (*AMOUNTS, *METHOD):
        settings.property_unset(setting)
    if name == "PUDDLE":  # the rest of it depends on the scene, and is made anew for each bake
        keywords = {"solid": True, "refine": True, "puddle": True}
    for setting, value in keywords.items():
        if isinstance(value, frontend.Sampled) and isinstance(value.function, frontend.TopPatch):
            settings.spontaneous_curvature, settings.painted_curvature = astuple(value.function)
            settings.paint_top = not own_vertices
        elif setting == "terms":
            settings.self_collision = any(isinstance(term, solver_core.Contact) for term in value)
        elif setting in ("solid", "refine", "melt_first"):
            setattr(settings, setting, not own_vertices)
        else:
            setattr(settings, setting, value.upper() if isinstance(value, str) else value)
    if settings.paint_group and not (own_vertices or settings.paint_top):
        settings.use_paint = False
    settings.effect, settings.loaded = name, json.dumps(_amounts(obj))
    settings.follow_groups()


class WILLMORE_OT_preset(ForSelected):
    """Load settings that are scaled to each selected object"""

    bl_idname = "willmore.preset"
    bl_label = "Preset"

    preset: Annotated[str, EnumProperty(name="Preset", items=ITEMS)]

    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.object is not None

    def run_on(self, obj: Object) -> None:
        load(obj, self.preset, own_vertices=self.preset in OF_OWN_VERTICES)


class WILLMORE_OT_effect(Baking):
    """Load an effect's settings and bake it, for each selected object"""

    bl_idname = "willmore.effect"
    bl_label = "Willmore Effect"

    effect: Annotated[str, EnumProperty(name="Effect", items=ITEMS, default="MELT")]

    @classmethod
    def description(cls, _context: Context, properties: OperatorProperties) -> str:
        return PRESETS[properties.effect][1]

    def prepare(self, obj: Object) -> None:
        press(obj, self.effect)

    def is_puddle(self, obj: Object) -> bool:
        return self.effect == "PUDDLE"


CLASSES = (WILLMORE_OT_preset, WILLMORE_OT_effect)
