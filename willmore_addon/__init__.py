"""Willmore Flow for Blender: an object becomes arrays, and the flow's frames become shape keys."""

import bpy

from . import background, bake_operators, colours, edit_operators, menus, overlay, panel, plot, record, settings, tool_operators

MODULES = (settings, record, bake_operators, edit_operators, tool_operators, menus, panel, colours, overlay, plot, background)


def register() -> None:
    for module in MODULES:
        for cls in getattr(module, "CLASSES", ()):
            bpy.utils.register_class(cls)
        if hasattr(module, "register"):
            module.register()


def unregister() -> None:
    for module in reversed(MODULES):
        if hasattr(module, "unregister"):
            module.unregister()
        for cls in reversed(getattr(module, "CLASSES", ())):
            bpy.utils.unregister_class(cls)
