"""Willmore Flow for Blender: an object becomes arrays, and the flow's frames become shape keys."""

import atexit

import bpy

from . import core as core
from . import record, settings
from .blender import declare_properties
from .child import background
from .drawing import membranes, menus, overlay, panel, plot
from .operators import bake, base, edit, effects, equilibrium, example, fair, fill, hooks, live, phases, result, smooth
from .writing import colours, timing

MODULES = (
    *(
        settings,
        record,
        base,
        bake,
        effects,
        equilibrium,
        result,
        edit,
        hooks,
        phases,
        fair,
        smooth,
        fill,
        example,
        live,
    ),
    *(menus, panel, membranes, colours, timing, overlay, plot, background),
)


def register() -> None:
    for module in MODULES:
        for cls in getattr(module, "CLASSES", ()):
            declare_properties(cls)
            bpy.utils.register_class(cls)
        if hasattr(module, "register"):
            module.register()
    if not bpy.app.binary_path:  # bpy 4 as a Python module hangs or crashes at exit if a class is still registered
        atexit.register(unregister)


def unregister() -> None:
    atexit.unregister(unregister)
    for module in reversed(MODULES):
        if hasattr(module, "unregister"):
            module.unregister()
        for cls in reversed(getattr(module, "CLASSES", ())):
            bpy.utils.unregister_class(cls)
