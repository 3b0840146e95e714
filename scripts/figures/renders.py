"""Renders real bakes with Cycles: effects, vesicles, bud, fairing and terms. Name some to make only those."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import bpy
import numpy as np
from PIL import Image, ImageDraw

import willmore_addon
from benchmarks.blender import add_object
from solver_core import fair, fill_holes
from solver_core.effects.fairing import fair_linearly
from solver_core.mesh import shapes
from willmore_addon.drawing.membranes import VESICLES
from willmore_addon.drawing.panel import EFFECTS
from willmore_addon.reading import mesh_data

from .drawing import ASSETS

SIZE = 300  # pixels
FLICKER = 2  # levels of 255, up to which a pixel's change is the denoiser's, and not worth storing
CLAY, BLUE = (0.75, 0.24, 0.12, 1), (0.1, 0.32, 0.75, 1)


def studio(width: float, elevation: float, *, keep: bool = False) -> None:
    if not keep:
        bpy.ops.wm.read_homefile(use_empty=True)
    scene, tilt = bpy.context.scene, np.radians(elevation)
    bpy.ops.object.camera_add(location=(0, -9 * np.cos(tilt), 9 * np.sin(tilt)), rotation=(np.pi / 2 - tilt, 0, 0))
    scene.camera = bpy.context.object
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", width
    for strength, rotation in ((3.2, (0.8, -0.6, -0.3)), (0.9, (1.4, 0.5, 1.0)), (0.5, (1.9, 0, -0.3))):
        bpy.ops.object.light_add(type="SUN", rotation=rotation)
        bpy.context.object.data.energy, bpy.context.object.data.angle = strength, 0.6
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 48, False
    scene.render.resolution_x = scene.render.resolution_y = SIZE
    scene.render.film_transparent, scene.view_settings.view_transform = True, "Standard"


def denoise(samples: int) -> None:
    """For frames that take a second each."""
    scene = bpy.context.scene
    scene.cycles.samples, scene.cycles.max_bounces, scene.render.use_persistent_data = samples, 1, True
    scene.cycles.use_denoising, scene.cycles.denoising_quality, scene.cycles.denoising_prefilter = True, "FAST", "FAST"


def paint(obj: Any, colour: tuple[float, ...] = CLAY, roughness: float = 0.4) -> None:
    material = bpy.data.materials.new("Clay")
    material.use_nodes = True
    inputs = material.node_tree.nodes["Principled BSDF"].inputs
    inputs["Base Color"].default_value, inputs["Roughness"].default_value = colour, roughness
    obj.data.materials.append(material)


def render(frame: int) -> Image.Image:
    scene = bpy.context.scene
    scene.frame_set(frame)
    scene.render.filepath = f"{bpy.app.tempdir}shot.png"
    bpy.ops.render.render(write_still=True)
    image = Image.open(scene.render.filepath)
    return Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")


def _shot(label: str = "", frame: int = 1) -> Image.Image:
    obj = bpy.context.object
    paint(obj)
    obj.data.shade_smooth()
    bpy.context.scene.frame_set(frame)
    points = mesh_data.read(obj.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.vertices, "co", np.float32, 3)
    obj.location = -np.array(obj.rotation_euler.to_matrix()) @ (points.min(axis=0) + points.max(axis=0)) / 2
    image = render(frame)
    ImageDraw.Draw(image).text((SIZE / 2, SIZE - 4), label, "black", anchor="md", font_size=15)
    return image


def _strip(name: str, images: list[Image.Image]) -> None:
    Image.fromarray(np.hstack([np.array(image.convert("RGB")) for image in images])).save(ASSETS / name, quality=88)


def _baked(add: Callable[[], Any], width: float, elevation: float) -> Any:
    studio(width, elevation)
    add()
    bpy.ops.willmore.bake()
    return bpy.context.object


def animation(name: str, images: list[Image.Image]) -> None:
    """It rests at both ends, and goes back in fewer steps. One palette for all keeps it from flickering."""
    images = list(images)
    for number in range(1, len(images)):
        old, new = (np.array(image, int) for image in images[number - 1 : number + 1])
        still = np.abs(new - old).max(axis=2, keepdims=True) <= FLICKER
        images[number] = Image.fromarray(np.where(still, old, new).astype(np.uint8))
    palette = Image.fromarray(np.vstack([np.array(image) for image in images[::5]])).quantize(
        255, Image.Quantize.MAXCOVERAGE, kmeans=3
    )
    frames = [image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images]
    back = frames[-4:0:-4]
    durations = [900, *[80] * (len(frames) - 2), 1200, *[60] * len(back)]
    frames[0].save(ASSETS / name, save_all=True, append_images=frames[1:] + back, duration=durations, loop=0)


def _vesicle(name: str, label: str, *, cut: bool) -> Image.Image:
    obj = _baked(lambda: bpy.ops.willmore.add_example(name=name), 4.2 if name == "dumbbell" else 3.4, 25)
    if cut:  # the mesh is symmetric, so its front half stays in front
        half = obj.vertex_groups.new(name="Back")
        half.add(np.flatnonzero(mesh_data.rest_points(obj.data)[:, 1] > -1e-4).tolist(), 1, "REPLACE")
        obj.modifiers.new("Cut", "MASK").vertex_group = half.name
    return _shot(label, 50)


def fairing() -> None:
    vertices, cells = shapes.sphere(5)
    dent = np.flatnonzero(vertices[:, 2] > 0.55)
    dented = vertices.copy()
    dented[dent] *= 1 - 0.45 * np.sin((vertices[dent, 2:] - 0.55) / 0.45 * np.pi / 2) ** 2
    holed = cells[vertices[cells, 2].mean(axis=1) < 0.55]
    images = []
    for label, mesh in {
        "a dent": (dented, cells),
        "bi-Laplacian": (fair_linearly(dented, cells, dent), cells),
        "Willmore": (fair(dented, cells, dent), cells),
        "a hole": (vertices[np.unique(holed)], np.unique(holed, return_inverse=True)[1].reshape(-1, 3)),
        "filled": fill_holes(vertices, holed, range(len(vertices))),
    }.items():
        studio(2.5, 15)
        add_object(*mesh)
        images.append(_shot(label))
    _strip("fairing.jpg", images)


def vesicles() -> None:
    shown = [
        ("red-blood-cell", "red blood cell", False),
        ("red-blood-cell", "cut open", True),
        ("dumbbell", "dumbbell", False),
        ("stomatocyte", "stomatocyte, cut open", True),
    ]
    _strip("vesicles.jpg", [_vesicle(name, label, cut=cut) for name, label, cut in shown])


def bud() -> None:
    _baked(lambda: bpy.ops.willmore.add_example(name="bud"), 3.8, 8)
    _strip("bud.jpg", [_shot(frame=frame) for frame in (1, 15, 32, 50)])


def terms() -> None:
    """The examples with contact and loads. The cage's wire is the child of its balloon."""
    for name, width, elevation in (("rings", 3.9, 30), ("cage", 3.3, 22), ("tether", 2.2, 18), ("pear", 4.2, 8)):
        obj = _baked(partial(bpy.ops.willmore.add_example, name=name), width, elevation)
        bpy.context.scene.cycles.samples, bpy.context.scene.cycles.use_denoising = 12, True
        obj.rotation_euler.z = 0.4
        for wire in obj.children:
            wire.hide_render = False
            wire.data.shade_smooth()
            paint(wire, BLUE)
        _strip(
            f"{name}.jpg", [_shot(frame=frame).resize((240, 240), Image.Resampling.LANCZOS) for frame in (1, 25, 50)]
        )


def effects() -> None:
    """One press of each effect on the default cube."""
    images = []
    for name, label in ({name: name.title() for name in (*EFFECTS, "SMOOTH")} | VESICLES).items():
        studio(6.4 if name in ("PUDDLE", "DUMBBELL", "BUD") else 4.6, 20)
        denoise(8)
        bpy.ops.mesh.primitive_cube_add(rotation=(0, 0, 0.5))
        bpy.ops.willmore.effect(effect=name)
        images.append(_shot(label, 50).resize((200, 200), Image.Resampling.LANCZOS))
    _strip("effects.jpg", images)


if __name__ == "__main__":
    willmore_addon.register()
    for picture in (effects, vesicles, bud, fairing, terms):
        if picture.__name__ in sys.argv or not sys.argv[1:]:
            picture()
