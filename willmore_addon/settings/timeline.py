"""A bake that follows the scene's animation."""

from typing import Annotated, Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, FloatProperty, PointerProperty, StringProperty
from bpy.types import Object

from .section import Section, note_format


class WillmoreHook(bpy.types.PropertyGroup):
    group: Annotated[str, StringProperty(name="Group", description="The vertex group that is held and led")]
    object: Annotated[Object | None, PointerProperty(type=Object, name="Object", description="What the group follows")]
    bone: Annotated[str, StringProperty(name="Bone", description="Of that armature. Empty is the armature itself")]


class Timeline(Section):
    follow_timeline: Annotated[
        bool,
        BoolProperty(
            name="Follow Timeline",
            description="Bake one shape for each of the scene's frames, and follow obstacles, hooks and keyed amounts",
            update=note_format,
            options=set(),
        ),
    ]
    speed: Annotated[
        float,
        FloatProperty(
            name="Speed",
            description="How quickly the material gives way. Lower is thick like honey, and higher snaps back",
            default=1,
            min=0.01,
            soft_min=0.1,
            soft_max=5,
            max=100,
            options=set(),
        ),
    ]
    hooks: Annotated[Any, CollectionProperty(type=WillmoreHook, name="Hooks")]

    @property
    def active_hooks(self) -> list[WillmoreHook]:
        return list(self.hooks) if self.follow_timeline else []
