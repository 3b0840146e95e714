"""Follows the guide's five recipes step by step, and renders them: word, statue, balloon, blob and logo.

Name some to make only those. The camera, the light and the colours are all that it adds.
"""

import sys
from collections.abc import Callable
from math import radians
from typing import Any, NamedTuple

import bpy
import numpy as np

import willmore_addon
from willmore_addon.reading import mesh_data

from .renders import BLUE, CLAY, animation, denoise, paint, render, studio

GOLD, STEEL, GLOSS = (0.85, 0.5, 0.08, 1), (0.3, 0.34, 0.4, 1), 0.22
LETTERS = (0.8, 0.05, 0.12, 1), (0.9, 0.42, 0.03, 1), (0.05, 0.5, 0.35, 1), BLUE


def _text(body: str) -> Any:
    bpy.ops.object.text_add(rotation=(radians(90), 0, 0))
    bpy.context.object.data.body = body
    return bpy.context.object


def _key_heights(obj: Any, heights: dict[int, float]) -> None:
    for frame, obj.location.z in heights.items():
        obj.keyframe_insert("location", frame=frame)


def word() -> None:
    text = _text("MELT")
    text.data.extrude = 0.2
    for number, colour in enumerate(LETTERS):
        paint(text, colour, GLOSS)
        text.data.body_format[number].material_index = number
    text.willmore.front, text.willmore.front_by_parts = "DIRECTION", True
    text.willmore.quality = "FINE"
    bpy.ops.willmore.effect(effect="PUDDLE")


def statue() -> None:
    bpy.ops.mesh.primitive_cone_add(radius2=0.3)
    bpy.ops.mesh.primitive_monkey_add(location=(0, 0, 1.3))
    bpy.ops.object.subdivision_set(level=2)
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.willmore.effect(effect="PUDDLE")
    bpy.context.object.willmore.from_top = 0.8
    bpy.ops.willmore.bake()


def balloon() -> None:
    bpy.context.scene.frame_end = 48
    bpy.ops.mesh.primitive_plane_add(size=4, location=(0, 0, -1.05))
    bpy.ops.mesh.primitive_plane_add(size=4)
    _key_heights(bpy.context.object, {1: 1.3, 18: -0.1, 24: -0.1, 30: 1.3})
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=4)
    settings = bpy.context.object.willmore
    settings.obstacles, settings.follow_timeline = bpy.context.collection, True
    bpy.ops.willmore.effect(effect="MELT")


def blob() -> None:
    bpy.context.scene.frame_end = 48
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=4)
    obj = bpy.context.object
    _select(obj, lambda z: z < -0.7)
    bpy.ops.willmore.mark(kind="CLAMPED", scope="SELECTION")
    _select(obj, lambda z: z > 0.85)
    bpy.ops.willmore.mark(kind="CLAMPED", scope="SELECTION")
    bpy.ops.willmore.add_hook()
    bpy.ops.object.mode_set(mode="OBJECT")
    empty = obj.willmore.hooks[0].object
    for frame, place, turn in ((1, empty.location[:], 0), (20, (0, 0, 2.2), 0), (40, (1.6, 0, 1.4), 80)):
        empty.location, empty.rotation_euler.y = place, radians(turn)
        empty.keyframe_insert("location", frame=frame)
        empty.keyframe_insert("rotation_euler", frame=frame)
    bpy.ops.willmore.effect(effect="MELT")


def _select(obj: Any, by_height: Callable[[float], bool]) -> None:
    """As a box in Edit Mode would."""
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.mesh.select_all(action="DESELECT")
    bpy.ops.object.mode_set(mode="OBJECT")
    obj.data.vertices.foreach_set("select", [by_height(vertex.co.z) for vertex in obj.data.vertices])
    bpy.ops.object.mode_set(mode="EDIT")


def logo() -> None:
    text = _text("Soft")
    text.data.offset, text.data.space_character = 0.025, 1.2
    text.willmore.front = "DIRECTION"
    bpy.ops.willmore.effect(effect="INFLATE")


class Shot(NamedTuple):
    size: tuple[int, int]  # pixels
    elevation: float  # degrees
    colour: tuple[float, ...]
    has_floor: bool = True


RECIPES = {
    word: Shot((600, 230), 22, CLAY),
    statue: Shot((320, 260), 16, GOLD),
    balloon: Shot((320, 240), 3, CLAY, has_floor=False),
    blob: Shot((300, 260), 10, BLUE, has_floor=False),
    logo: Shot((440, 190), 10, BLUE, has_floor=False),
}


def bake(recipe: Callable[[], None]) -> tuple[Any, range]:
    """The object that has the bake, and its frames."""
    bpy.ops.wm.read_homefile(use_empty=True)
    collection = bpy.data.collections.new("Collection")
    bpy.context.scene.collection.children.link(collection)
    bpy.context.view_layer.active_layer_collection = bpy.context.view_layer.layer_collection.children[0]
    recipe()
    obj = bpy.context.object
    return obj, range(1, 1 + obj.willmore.length)


def _in_world(obj: Any) -> Any:
    matrix = np.array(obj.matrix_world)
    return mesh_data.read(obj.data.vertices, "co", np.float32, 3) @ matrix[:3, :3].T + matrix[:3, 3]


def _corners(frame: int) -> Any:
    bpy.context.scene.frame_set(frame)
    graph = bpy.context.evaluated_depsgraph_get()
    shown = [obj.evaluated_get(graph) for obj in bpy.data.objects if obj.type == "MESH" and not obj.hide_render]
    return np.vstack([_in_world(obj) for obj in shown])


def shown(frames: range) -> list[int]:
    return [*frames[:-1:2], frames[-1]]


def film(name: str, obj: Any, frames: range, shot: Shot) -> None:
    points, tilt = np.vstack([_corners(frame) for frame in (*frames[::8], frames[-1])]), radians(shot.elevation)
    seen = np.array([[1, 0, 0], [0, np.sin(tilt), np.cos(tilt)]])
    low, high = (points @ seen.T).min(axis=0), (points @ seen.T).max(axis=0)
    for other in [one for one in bpy.data.objects if one.type == "MESH" and not any(one.data.materials)]:
        other.data.materials.clear()
        paint(other, shot.colour if other == obj else STEEL, GLOSS)
    studio(1.15 * max((high - low) * shot.size[0] / shot.size), shot.elevation, keep=True)
    scene = bpy.context.scene
    scene.camera.location = scene.camera.location[:] + (low + high) / 2 @ seen
    if shot.has_floor:
        bpy.ops.mesh.primitive_plane_add(size=50, location=(0, 0, points[:, 2].min()))
        paint(bpy.context.object, (0.75, 0.75, 0.75, 1), 1)
        scene.world, scene.render.film_transparent = bpy.data.worlds.new("Ambience"), False
        scene.world.node_tree.nodes["Background"].inputs["Color"].default_value = (0.4, 0.4, 0.4, 1)
        for light in bpy.data.lights:
            light.energy *= 0.8
    scene.render.resolution_x, scene.render.resolution_y = shot.size
    denoise(5)
    animation(f"{name}.gif", [render(frame) for frame in shown(frames)])


if __name__ == "__main__":
    willmore_addon.register()
    for steps, view in RECIPES.items():
        if steps.__name__ in sys.argv or not sys.argv[1:]:
            film(steps.__name__, *bake(steps), view)
