"""Saves what users of this release keep, as samples that the tests of every later release must open.

Run it with the oldest supported bpy, once for each release. It never replaces a sample. Given some of their endings,
such as "pickle", it saves only those.
"""

import pickle
import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import bpy

import solver_core
import willmore_addon
from solver_core.mesh import shapes

ASSETS = Path(__file__).resolve().parents[1] / "assets"

# None is at its default, as Blender would then leave it out of the file.
SETTINGS = {
    "detail": 0.25,
    "frames": 3,
    "spontaneous_curvature": -1.5,
    "paint_group": "Spot",
    "painted_curvature": -3.0,
    "navier_group": "Hinge",
    "clamped_group": "Clamp",
    "region_group": "Region",
    "region_boundary": "NAVIER",
    "show_marks": False,
    "area": "TARGET",
    "area_target": 2.5,
    "volume": "KEEP",
    "volume_target": 0.5,
    "reduced_volume": 0.75,
    "scheme": "NONLINEAR",
    "time_step": 0.125,
    "tangential": "MDR",
    "spacing": "TIME",
    "remesh": False,
    "use_initial_curvature": True,
    "initial_curvature": -2.0,
    "show_curvature": True,
}
EFFECT_SETTINGS = {
    "effect": "INFLATE",
    "solid": True,
    "refine": True,
    "subdivisions": 1,
    "inflate": 0.5,
    "start_frame": 7,
    "length": 12,
    "reverse": True,
    "use_paint": False,
    "paint_top": True,
    "melt_first": True,
}
TERM_SETTINGS = {
    "quality": "FINE",
    "tolerance": 0.0625,
    "soft_region": True,
    "keep_sharp": True,
    "sharp_angle": 0.5,
    "self_collision": True,
    "margin": 0.125,
    "pressure": 2.0,
    "tension": 3.0,
    "gravity": 0.25,
    "force_group": "Pull",
    "counterforce_group": "Pull Back",
    "force": 5.0,
    "force_direction": (1.0, 0.0, 0.0),
    "area_difference": 1.5,
    "preferred_difference": 0.75,
}


DIRECTING_SETTINGS = {
    "puddle": True,
    "flatness": 0.25,
    "from_top": 0.75,
    "light": True,
    "light_error": 2.0,
    "bulge": -0.5,
    "bulge_group": "Bulge",
    "relative_pressure": 0.5,
    "relative_tension": 0.25,
    "relative_gravity": 0.75,
    "relative_force": 0.125,
    "front": "GROUP",
    "front_direction": (0.0, 1.0, 0.0),
    "front_group": "First",
    "front_width": 0.5,
    "front_by_parts": True,
    "follow_timeline": True,
    "speed": 2.0,
    "free_group": "Loose",
    "gaussian_modulus": -0.5,
    "line_tension": 3.0,
    "stickiness": 4.0,
    "self_stickiness": 8.0,
}
PHASE = {
    "attribute": "Phase",
    "rigidity": 2.0,
    "use_curvature": True,
    "spontaneous_curvature": -4.0,
    "use_gaussian_modulus": True,
    "gaussian_modulus": -1.0,
}


def directed_curve() -> solver_core.Problem:
    """With what a problem can hold beside arrays, on a mesh that takes little room."""
    arc, segments = shapes.arc(12)
    settings = {
        "clamped": [0],
        "handles": [solver_core.Handle([12], solver_core.Keyed([0, 0.01], [arc[12:], 1.05 * arc[12:]]))],
        "phases": [solver_core.Phase([4, 5, 6], rigidity=2.0)],
        "terms": [
            solver_core.Weight([0, -1]),
            solver_core.Adhesion(1.0, [([[-2, 0], [2, 0]], [[0, 1]])]),
        ],
        "front": solver_core.Front(direction=(1, 0)),
    }
    return solver_core.Problem(arc, segments, settings | {"end_time": 0.02, "frames": 3, "remesh": False})


def elastica() -> solver_core.Problem:
    settings = {"parameter": "area", "start": 2.1, "stop": 2.2, "points": 2, "modes": 1, "resolution": 0.25}
    return solver_core.Problem(*shapes.arc(12), settings, "branch")


def save_pickle(path: Path) -> None:
    """Problems, each with its result."""
    path.write_bytes(pickle.dumps([(problem, problem.solve()) for problem in (directed_curve(), elastica())]))


def save_flow(path: Path) -> None:
    replace(directed_curve(), file=path).solve()


def save_branch(path: Path) -> None:
    replace(elastica(), file=path).solve()


def save_blend(path: Path) -> None:
    """An object with every setting changed, and a baked one that has a shape key of its own."""
    bpy.ops.wm.read_homefile(use_empty=True)
    _add_plane("Settings", SETTINGS)
    bpy.ops.willmore.add_example(name="cap-bulging-clamped", resolution=0.3)
    obj = bpy.context.object
    obj.name, obj.willmore.frames, obj.willmore.show_curvature = "Baked", 3, True
    for name in ("Basis", "Own"):
        obj.shape_key_add(name=name).value = 0
    bpy.ops.willmore.bake()
    _add_effects()
    bpy.data.libraries.write(str(path), {bpy.context.scene}, compress=True)


def save_terms(path: Path) -> None:
    """An object with the settings for contact, loads and quality, and its obstacle."""
    bpy.ops.wm.read_homefile(use_empty=True)
    obstacles = bpy.data.collections.new("Obstacles")
    bpy.ops.mesh.primitive_cube_add(location=(0, 0, -3))
    obstacles.objects.link(bpy.context.object)
    _add_plane("Terms", TERM_SETTINGS | {"obstacles": obstacles})
    bpy.data.libraries.write(str(path), {bpy.context.scene}, compress=True)


def save_format_3(path: Path) -> None:
    """An object with the settings of that format, the light bake of two objects as one, and an equilibrium."""
    bpy.ops.wm.read_homefile(use_empty=True)
    for x in (-2, 2):
        bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=2, location=(x, 0, 0))
    bpy.ops.object.select_all(action="SELECT")
    bpy.ops.willmore.preset(preset="PUDDLE")
    settings = bpy.context.object.willmore
    settings.frames, settings.light, settings.light_error, settings.refine, settings.quality = (
        12,
        True,
        5,
        False,
        "DRAFT",
    )
    bpy.ops.willmore.bake()
    bpy.context.object.name = "Puddles"
    bpy.ops.object.empty_add()
    _add_plane("Directed", DIRECTING_SETTINGS | {"front_object": bpy.context.object})
    hook = bpy.context.object.willmore.hooks.add()
    hook.group, hook.object, hook.bone = "Bulge", bpy.data.objects["Empty"], "Tip"
    first = bpy.context.object.willmore.phases.add()
    for setting, value in PHASE.items():
        setattr(first, setting, value)
    bpy.context.object.willmore.phases.add().material = bpy.data.materials.new("Raft")
    bpy.ops.mesh.primitive_circle_add()
    bpy.context.object.name, bpy.context.object.willmore.area = "Ring", "KEEP"
    bpy.ops.willmore.equilibrium(modes=1)
    bpy.data.libraries.write(str(path), {bpy.context.scene}, compress=True)


def _add_plane(name: str, settings: dict[str, object]) -> None:
    bpy.ops.mesh.primitive_plane_add()
    obj = bpy.context.object
    obj.name = name
    for setting, value in settings.items():
        if setting.endswith("_group"):
            obj.vertex_groups.new(name=value)
        setattr(obj.willmore, setting, value)


def _add_effects() -> None:
    """An object with the settings of effects, one that shows a copy, and a text with its stand-in. All are small."""
    _add_plane("Effect", EFFECT_SETTINGS)
    bpy.ops.mesh.primitive_cube_add()
    obj = bpy.context.object
    obj.name, obj.willmore.frames = "Copy", 2
    obj.modifiers.new("Subdivision", "SUBSURF").levels = 4
    bpy.ops.willmore.effect(effect="MELT")
    bpy.ops.object.text_add()
    obj = bpy.context.object
    obj.data.body, obj.data.extrude, obj.willmore.frames = ".", 0.05, 2
    bpy.ops.willmore.bake()


if __name__ == "__main__":
    manifest = Path(solver_core.__file__).parents[1] / "blender_manifest.toml"
    release = tomllib.loads(manifest.read_text())["version"]
    willmore_addon.register()
    samples = {"pickle": save_pickle, "blend": save_blend, "terms.blend": save_terms, "format-3.blend": save_format_3}
    samples |= {"flow.npz": save_flow, "branch.npz": save_branch}
    for suffix, save in samples.items():
        path = ASSETS / (suffix if suffix.startswith("format") else f"release-{release}.{suffix}")
        if sys.argv[1:] and suffix not in sys.argv:
            continue
        if path.exists():
            raise SystemExit(f"{path.name} exists, and stands for files that users have saved.")
        save(path)
