"""Contact, loads and the area difference. The bending rigidity is 1, which makes their units powers of a length."""

from typing import Annotated

from bpy.props import BoolProperty, FloatProperty, FloatVectorProperty, PointerProperty, StringProperty
from bpy.types import Collection

from .section import Section, note_format, stamp

LOADS = ("pressure", "tension", "force", "gravity", "area_difference")  # each is off at 0
FORCE_GROUPS = ("force_group", "counterforce_group")
STICKINESS = "From 2 a ball starts to spread, at 16 it is a dome, and at 50 a flat drop"


class Terms(Section):
    self_collision: Annotated[
        bool,
        BoolProperty(
            name="Self Collision",
            description="Keep the shape from passing through itself and its other parts. Obstacles turn this on too",
            update=note_format,
            options=set(),
        ),
    ]
    obstacles: Annotated[
        Collection | None,
        PointerProperty(
            type=Collection,
            name="Obstacles",
            description="Objects that the shape cannot pass through. They move as animated with Follow Timeline",
            update=note_format,
        ),
    ]
    margin: Annotated[
        float,
        FloatProperty(
            name="Margin",
            description="The gap that stays where surfaces touch. 0 takes it from the object's size",
            min=0,
            precision=4,
            step=0.1,
            unit="LENGTH",
            options=set(),
        ),
    ]
    stickiness: Annotated[
        float,
        FloatProperty(
            name="Stickiness",
            description=f"How firmly a shape clings to this obstacle. {STICKINESS}",
            min=0,
            soft_max=50,
            step=10,
            update=note_format,
            options=set(),
        ),
    ]
    self_stickiness: Annotated[
        float,
        FloatProperty(
            name="Parts Stick",
            description=f"How firmly the shape's separate parts cling to each other. {STICKINESS}",
            min=0,
            soft_max=50,
            step=10,
            update=note_format,
            options=set(),
        ),
    ]

    pressure: Annotated[
        float,
        FloatProperty(
            name="Pressure",
            description="Pushes along the normals, or sucks if below zero. In bending rigidities per length³: "
            "6.4 lifts the middle of a clamped disc of radius 1 by about 0.1",
            precision=3,
            step=10,
            update=note_format,
        ),
    ]
    tension: Annotated[
        float,
        FloatProperty(
            name="Tension",
            description="Draws the surface taut, like a soap film. In bending rigidities per length²: "
            "it wins over bending beyond the length 1 / √tension",
            soft_min=0,
            precision=3,
            step=10,
            update=note_format,
        ),
    ]
    gravity: Annotated[
        float,
        FloatProperty(
            name="Gravity",
            description="The weight of a unit of area, along the scene's gravity. Its unit is that of Pressure",
            soft_min=0,
            precision=3,
            step=10,
            update=note_format,
        ),
    ]
    force_group: Annotated[
        str,
        StringProperty(name="Pull", description="Vertex group that shares the force by its weights", update=stamp),
    ]
    counterforce_group: Annotated[
        str,
        StringProperty(
            name="Pull Back",
            description="Vertex group that shares the opposite force, so that a free body stretches and stays in place",
            update=stamp,
        ),
    ]
    force: Annotated[
        float,
        FloatProperty(
            name="Strength",
            description="The whole force on the group. In bending rigidities per length: "
            "5 lifts the middle of a clamped disc of radius 1 by about 0.1",
            precision=3,
            step=10,
            update=note_format,
        ),
    ]
    force_direction: Annotated[
        tuple[float, float, float],
        FloatVectorProperty(
            name="Direction",
            description="Where the force pulls, in the world's axes. Its length does not count",
            default=(0, 0, 1),
            subtype="XYZ",
        ),
    ]

    area_difference: Annotated[
        float,
        FloatProperty(
            name="Stiffness",
            description="α: how firmly a bilayer keeps the difference between its two layers' areas, "
            "in bending rigidities. Lipids have 1.4, and 0 is off",
            min=0,
            soft_max=10,
            update=note_format,
            options=set(),
        ),
    ]
    preferred_difference: Annotated[
        float,
        FloatProperty(
            name="Preferred",
            description="Δa₀: the difference at rest, where a sphere has 1. More gives pears and arms, less cups",
            default=1,
            soft_min=0,
            soft_max=3,
            precision=3,
            step=1,
            options=set(),
        ),
    ]

    @property
    def has_contact(self) -> bool:
        return self.self_collision or self.obstacles is not None or self.self_stickiness > 0

    @property
    def has_terms(self) -> bool:
        return self.has_contact or any(getattr(self, name) for name in LOADS)
