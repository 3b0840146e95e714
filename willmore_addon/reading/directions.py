"""What an artist directs the flow with: the front, the hooks, the strengths and the puddle, packed for the child."""

from functools import cached_property

import bpy
import numpy as np
from bpy.types import Mesh, Object

from ..blender import named, present
from ..core import Array, Keywords, Refusal, frontend
from ..settings import WillmoreSettings, settings_of
from ..settings.section import as_typed
from ..settings.timeline import WillmoreHook
from . import mesh_data, terms, timeline
from .space import Space


def front(source: Object, weights: dict[str, Array], placement: "frontend.Placement") -> Keywords | None:
    """The arguments of `Front`."""
    settings = settings_of(source)
    shared = {"width": as_typed(settings.front_width), "by_parts": settings.front_by_parts}
    if settings.front == "DIRECTION":
        direction = Space.of(source, placement).vector(np.array(settings.front_direction))
        if not direction.any():
            raise Refusal("The front has no direction. Give it one, or choose All at Once.")
        return shared | {"direction": direction}
    if settings.front == "OBJECT":
        if (leader := settings.front_object) is None:
            raise Refusal("The front has no object to start from. Pick one, or choose All at Once.")
        return shared | timeline.played(
            lambda: {"origin": Space.of(source, placement).points(_matrix(leader)[:3, 3])}, timeline.frames_of(source)
        )
    if settings.front == "GROUP":
        if not np.ptp(weights.get("front_group", 0.0)):
            raise Refusal("The front needs a vertex group whose weights differ. Paint one, or choose All at Once.")
        painted = weights["front_group"]
        return shared | {"order": (painted.max() - painted) / np.ptp(painted)}
    return None


def strengths(settings: WillmoreSettings, weights: dict[str, Array], space: Space) -> Keywords:
    """The arguments of `frontend.strengthened` that are not off."""
    found: Keywords = {}
    if settings.bulge:
        found["bulge"] = as_typed(settings.bulge) * weights.get("bulge_group", 1.0)
    if settings.relative_pressure:
        found["pressure"] = as_typed(settings.relative_pressure)
    if settings.relative_tension:
        found["tension"] = as_typed(settings.relative_tension)
    if settings.relative_gravity:
        found["gravity"] = as_typed(settings.relative_gravity) * space.vector(terms.down())
    if settings.relative_force:
        found["pull"] = as_typed(settings.relative_force) * terms.pull(settings, weights, space)
    return found


def puddle(settings: WillmoreSettings, space: Space) -> Keywords | None:
    """The arguments of its preset."""
    if not settings.puddle:
        return None
    down = space.vector(terms.down())
    return {"flatness": as_typed(settings.flatness), "from_top": as_typed(settings.from_top), "down": down}


class Hooked:
    """The vertices of a hook. They are tied to its object as it stands when they are first asked for."""

    def __init__(
        self, hook: WillmoreHook, group: str, source: Object, mesh: Mesh, placement: "frontend.Placement"
    ) -> None:
        if hook.object is None:
            raise Refusal("A hook has no object to follow. Pick one, or remove the hook.")
        self._leader, self._bone, self._source, self._placement = hook.object, hook.bone, source, placement
        self.indices = np.flatnonzero(placement.repeated(mesh_data.weights(mesh, [group])[0]) > mesh_data.THRESHOLD)
        if len(self.indices) == 0:
            raise Refusal(f'The hook to "{hook.object.name}" has no vertices. Pick a group with weights, or remove it.')

    def handle(self) -> Keywords:
        """The arguments of `Handle`, at this frame."""
        places = self._tied @ _matrix(self._leader, self._bone)[:3].T
        return {"indices": self.indices, "positions": Space.of(self._source, self._placement).points(places)}

    @cached_property
    def _tied(self) -> Array:
        places = Space.of(self._source, self._placement).in_world(self._placement.vertices[self.indices])
        matrix = _matrix(self._leader, self._bone)
        if not np.linalg.det(matrix):
            raise Refusal(f'"{self._leader.name}" is scaled to nothing at the first frame. Give it a size there.')
        return np.column_stack([places, np.ones(len(places))]) @ np.linalg.inv(matrix).T


def _matrix(obj: Object, bone: str = "") -> Array:
    shown = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    if not (bone and obj.type == "ARMATURE"):
        return np.array(shown.matrix_world, float)
    if (posed := named(present(shown.pose).bones, bone)) is None:
        raise Refusal(f'"{obj.name}" has no bone "{bone}". Pick another for the hook.')
    return np.array(shown.matrix_world @ posed.matrix, float)
