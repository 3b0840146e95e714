"""Fairs the selection, or fills the hole whose rim it is."""

from typing import Annotated

import numpy as np
from bpy.props import BoolProperty, EnumProperty, FloatProperty
from bpy.types import Context

from ..blender import mesh_of, present
from ..core import Keywords, Refusal, frontend, solver_core
from ..reading import mesh_data, modes
from ..reading.job import place
from ..settings.marks import RIMS
from ..writing import caps, moving
from .base import Operator


class WILLMORE_OT_fair(Operator):
    """Replace the selection by the surface of least bending. If it is the rim of a hole, fill the hole"""

    bl_idname = "willmore.fair"
    bl_label = "Fair Selection"
    only_geometry = True

    boundary: Annotated[str, EnumProperty(name="Edge", description="How the new surface meets the rest", items=RIMS)]
    spontaneous_curvature: Annotated[
        float, FloatProperty(name="Curvature", description="The curvature to prefer. Below zero it bulges outward")
    ]
    keep_width: Annotated[
        bool,
        BoolProperty(
            name="Keep Width",
            description="A bridge stays as wide as its ends, and does not swell. Only with Keep Slope and no Curvature",
            default=True,
        ),
    ]

    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.mode == "EDIT_MESH"

    def run(self, context: Context) -> None:
        obj = present(context.object)
        keywords: Keywords = {"boundary": self.boundary.lower(), "spontaneous_curvature": self.spontaneous_curvature}
        with mesh_data.object_mode(obj):
            mesh, points = mesh_of(obj), modes.edited_points(obj, "EDIT")
            selected = mesh_data.read(mesh.vertices, "select", bool)
            if selected.any() and mesh_data.on_rim(mesh)[selected].all():
                placement = place(obj, points, mirrored=False)
                filling = frontend.fill(placement.vertices, placement.cells, np.flatnonzero(selected), **keywords)
                if filling.failed:
                    raise Refusal(filling.report, filling.failed[0].vertices)
                caps.add(obj, filling, placement, points)
                self.report({"INFO"}, filling.report)
            else:
                placement = place(obj, points)
                region = np.flatnonzero(placement.repeated(selected))
                plain = self.boundary == "CLAMPED" and not self.spontaneous_curvature
                keywords["keep_width"] = self.keep_width and plain
                faired = placement.in_mesh(solver_core.fair(placement.vertices, placement.cells, region, **keywords))
                moving.move(mesh, modes.edited_key(obj, "EDIT"), np.where(selected[:, None], faired, points))


CLASSES = (WILLMORE_OT_fair,)
