"""What a membrane is made of: its Gaussian modulus, its phases, and the tension of their borders."""

from typing import Annotated, Any

import bpy
from bpy.props import BoolProperty, CollectionProperty, FloatProperty, PointerProperty, StringProperty
from bpy.types import Material

from ..core import Keywords
from .section import Section, as_typed, note_format

GAUSSIAN_MODULUS = "What saddles save, in bending rigidities. From -2 to 0 is safe, and Poisson's ratio is 1 more"


class WillmorePhase(bpy.types.PropertyGroup):
    """Its faces are those of the attribute, if it names one, and else those of the material."""

    material: Annotated[
        Material | None, PointerProperty(type=Material, name="Material", description="Its faces are the phase")
    ]
    attribute: Annotated[
        str,
        StringProperty(name="Faces", description="An attribute of the faces, integer or Boolean, that is 0 outside it"),
    ]
    rigidity: Annotated[
        float,
        FloatProperty(
            name="Rigidity",
            description="How many times as stiff it is as the rest",
            default=1,
            min=0.001,
            soft_min=0.1,
            soft_max=20,
            options=set(),
        ),
    ]
    use_curvature: Annotated[
        bool, BoolProperty(name="Own Curvature", description="Prefer another curvature than the rest", options=set())
    ]
    spontaneous_curvature: Annotated[
        float,
        FloatProperty(name="Curvature", description="What it prefers. Below zero it bulges outward", options=set()),
    ]
    use_gaussian_modulus: Annotated[
        bool, BoolProperty(name="Own Modulus", description="Have another Gaussian modulus than the rest", options=set())
    ]
    gaussian_modulus: Annotated[
        float,
        FloatProperty(name="Gaussian Modulus", description=GAUSSIAN_MODULUS, soft_min=-2, soft_max=0, options=set()),
    ]

    def properties(self) -> Keywords:
        """The arguments of `Phase`, but for its cells."""
        return {
            "rigidity": as_typed(self.rigidity),
            "spontaneous_curvature": as_typed(self.spontaneous_curvature) if self.use_curvature else None,
            "gaussian_modulus": as_typed(self.gaussian_modulus) if self.use_gaussian_modulus else None,
        }


class Materials(Section):
    gaussian_modulus: Annotated[
        float,
        FloatProperty(
            name="Gaussian Modulus",
            description=f"{GAUSSIAN_MODULUS}. It acts at hinged and free rims, and where it differs between phases",
            soft_min=-2,
            soft_max=0,
            update=note_format,
            options=set(),
        ),
    ]
    line_tension: Annotated[
        float,
        FloatProperty(
            name="Line Tension",
            description="Shortens free rims and the borders of phases. In bending rigidities per length: "
            "from 5.8 a free disc of radius 1 curls up",
            min=0,
            precision=3,
            step=10,
            update=note_format,
        ),
    ]
    phases: Annotated[Any, CollectionProperty(type=WillmorePhase, name="Phases")]
