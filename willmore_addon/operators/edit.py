"""Makes a mesh ready for a bake: marks, the vertices at fault, and subdivision."""

from typing import Annotated

import bmesh
import bpy
import numpy as np
from bpy.props import EnumProperty
from bpy.types import Context, Object

from ..blender import mesh_of, present
from ..core import Array, Refusal, frontend
from ..reading import materials, mesh_data, modifiers
from ..reading.job import place
from ..record import bake_of, original_of
from ..settings import settings_of
from ..settings.flow import MOST_SUBDIVISIONS
from ..settings.marks import MARKS, RIMS
from ..writing import clearing
from .base import Operator, faults

FINE_ENOUGH = 1_000  # vertices, which one press of Subdivide aims for: they show a round shape, and bake in seconds
MOST_CUTS = 15  # of an edge: a lone face, where the aim overshoots, becomes 16 by 16
PLATE = -0.7  # the Gaussian modulus of a sheet of metal or plastic, whose Poisson's ratio is 0.3
KINDS = [*RIMS, ("FREE", "Free", "Let the rim move", 3), ("NONE", "Unmark", "An unmarked boundary is hinged", 2)]


class WILLMORE_OT_mark(Operator):
    """Hinged vertices stay and let the surface swing, clamped ones keep its slope too, and a free rim moves"""

    bl_idname = "willmore.mark"
    bl_label = "Mark Vertices"

    kind: Annotated[str, EnumProperty(name="Mark", items=KINDS)]
    scope: Annotated[
        str, EnumProperty(name="Where", items=[("SELECTION", "Selection", ""), ("BOUNDARY", "Whole Boundary", "")])
    ]

    def run(self, context: Context) -> None:
        obj = present(context.object)
        settings = settings_of(obj)
        mesh_data.check_editable(obj)
        with mesh_data.object_mode(obj):
            vertices = self._vertices(obj).tolist()
            settings.follow_groups()
            for kind in ("NAVIER", "CLAMPED", "FREE"):
                setting = f"{kind.lower()}_group"
                group = settings.group(setting)
                if kind == self.kind:
                    group = group or obj.vertex_groups.new(name=getattr(settings, setting) or MARKS[setting])
                    group.add(vertices, 1.0, "REPLACE")
                    setattr(settings, setting, group.name)
                elif group is not None:
                    group.remove(vertices)
            if self.kind == "FREE" and len(mesh_of(obj).polygons) and not settings.is_property_set("gaussian_modulus"):
                settings.gaussian_modulus = PLATE
                self.report({"INFO"}, f"The Gaussian modulus is now {PLATE}, which keeps a free rim from rippling.")
            mesh_of(obj).update()

    def _vertices(self, obj: Object) -> Array:
        if self.scope == "SELECTION":
            vertices = np.flatnonzero(mesh_data.read(mesh_of(obj).vertices, "select", bool))
            if self.kind == "FREE":
                placement = place(obj, mesh_data.rest_points(mesh_of(obj)))
                vertices = placement.own(materials.on_rim(placement.with_images(vertices), placement))
        else:
            placement = place(obj, mesh_data.rest_points(mesh_of(obj)))
            vertices = placement.own(frontend.boundary_vertices(placement.vertices, placement.cells))
        if len(vertices) == 0:
            raise Refusal(
                "Nothing is selected."
                if self.scope == "SELECTION"
                else "The mesh is closed, so it has no boundary. Mark a selection."
            )
        return vertices


class WILLMORE_OT_select_faults(Operator):
    """Select the vertices that the last refusal was about, in Edit Mode"""

    bl_idname = "willmore.select_faults"
    bl_label = "Select the Vertices at Fault"

    @classmethod
    def poll(cls, context: Context) -> bool:
        fault = faults.get(present(context.object).session_uid) if super().poll(context) else None
        return fault is not None and len(fault.vertices) > 0

    def run(self, context: Context) -> None:
        obj = present(context.object)
        mesh = mesh_of(obj)
        bpy.ops.object.mode_set(mode="EDIT")  # outside it, deselecting a script's edges crashes Blender 5.0.1
        bpy.ops.mesh.select_all(action="DESELECT")
        bpy.ops.object.mode_set(mode="OBJECT")
        selected = np.zeros(len(mesh.vertices), bool)
        selected[faults[obj.session_uid].vertices % len(selected)] = True  # mirror images follow the mesh's own
        present(context.tool_settings).mesh_select_mode = (True, False, False)
        mesh.vertices.foreach_set("select", selected)
        bpy.ops.object.mode_set(mode="EDIT")


class WILLMORE_OT_subdivide(Operator):
    """Cut the faces finer, so that the next bake can show its shape. With modifiers or Refine, only a copy is cut"""

    bl_idname = "willmore.subdivide"
    bl_label = "Subdivide"

    def run(self, context: Context) -> None:
        obj = present(context.object)
        mesh_data.check_editable(obj)
        settings = settings_of(obj)
        if settings.refine or original_of(mesh_of(obj)) or modifiers.reshaping(obj):
            # Cutting the cage of a Subdivision Surface would change the shape.
            if settings.refine and settings.subdivisions == MOST_SUBDIVISIONS:
                raise Refusal("Finer Still is at its most. Subdivide the mesh itself, or choose the quality Fine.")
            settings.subdivisions += settings.refine
            settings.refine = True
            self.report({"INFO"}, "Your mesh stays as it is, and the next bake takes a finer copy. Bake again.")
            return
        with mesh_data.object_mode(obj):
            for message in clearing.clear(obj, share_again=False) if bake_of(obj) else ():
                self.report({"WARNING"}, message)
            with mesh_data.editing(mesh_of(obj)) as editable:
                bmesh.ops.triangulate(editable, faces=[face for face in editable.faces if len(face.verts) > 4])
                cuts = min(max(round((FINE_ENOUGH / max(len(editable.verts), 1)) ** 0.5), 1), MOST_CUTS)
                bmesh.ops.subdivide_edges(editable, edges=editable.edges[:], cuts=cuts, use_grid_fill=True)
            mesh_of(obj).update()


CLASSES = (WILLMORE_OT_mark, WILLMORE_OT_select_faults, WILLMORE_OT_subdivide)
