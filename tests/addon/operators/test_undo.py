"""Undo and redo around each operator, and in random sequences with saving and reopening.

WILLMORE_SEEDS=0:200 runs those sequences, and each operator on each scene in each mode.
"""

import os
import random
from contextlib import suppress
from itertools import product
from pathlib import Path

import bpy
import numpy as np
import pytest

from ..scenes import cube, curves_of, from_arrays, inventory, points, quick, text, with_modifier, with_own_keys

RELEASED = Path(__file__).parents[3] / "assets" / "release-1.0.0.blend"
ASKED = os.environ.get("WILLMORE_SEEDS")
SEEDS = range(*map(int, (ASKED or "0:8").split(":")))
MODES = ("OBJECT", "EDIT", "SCULPT", "WEIGHT_PAINT", "VERTEX_PAINT", "TEXTURE_PAINT")


@pytest.fixture(autouse=True)
def coarse(hasty, solver, monkeypatch):
    monkeypatch.setitem(solver.run.input_mesh.WANTED, 3, 100)


def press(operator, **arguments):
    """As a button does, with an undo step. Returns whether it ran."""
    if not operator.poll():
        return False
    try:
        return operator("EXEC_DEFAULT", True, **arguments) == {"FINISHED"}
    except RuntimeError as error:
        if "Traceback" in str(error):
            raise
        return False


def enter(mode):
    if bpy.context.object.mode != mode:
        with suppress(TypeError):  # a text has no Sculpt Mode
            bpy.ops.object.mode_set(mode=mode)
            bpy.ops.ed.undo_push(message="Mode")


def ball():
    bpy.ops.mesh.primitive_ico_sphere_add(subdivisions=2, scale=(1, 1, 1.5))
    return quick(bpy.context.object, frames=3)


def keyed():
    return with_own_keys(ball())


def torn():
    whole = ball()
    vertices, faces = points(whole.data.vertices), [face.vertices[:] for face in whole.data.polygons]
    bpy.data.batch_remove([whole, whole.data])
    return with_own_keys(quick(from_arrays(vertices, faces[:-1]), frames=3))


def pair():
    other = keyed()
    ball()
    other.select_set(True)


def shared():
    bpy.context.collection.objects.link(bpy.data.objects.new("Twin", ball().data))


def modified():
    obj = with_modifier(with_own_keys(quick(cube(), frames=3)), "SUBSURF", levels=2)
    obj.willmore.refine = True


def letter():
    text("I", 0.1).willmore.frames = 3
    bpy.ops.willmore.preset(preset="MELT")


def format_1():
    bpy.ops.wm.open_mainfile(filepath=str(RELEASED))
    for obj in [obj for obj in bpy.data.objects if obj.name != "Baked"]:
        bpy.data.objects.remove(obj)
    bpy.data.orphans_purge(do_recursive=True)
    bpy.context.view_layer.objects.active = quick(bpy.data.objects["Baked"], frames=3)
    bpy.context.scene.frame_set(2)


def users_data():
    """Of every object."""
    found = {"counts": [len(data) for data in (bpy.data.objects, bpy.data.meshes, bpy.data.shape_keys)]}
    for obj in bpy.data.objects:
        obj.update_from_editmode()
        found[obj.name] = obj.visible_get(), obj.hide_render, [one.show_viewport for one in obj.modifiers]
        if obj.type == "MESH":
            found |= {(obj.name, part): value for part, value in inventory(obj).items()}
            name, _, layers, baked = found[obj.name, "mesh"]
            layers = [layer for layer in layers if not layer.startswith(".")]  # each mode adds its own
            found[obj.name, "mesh"] = name, rounded(points(obj.data.vertices)), layers, baked
            keys = obj.data.shape_keys
            found[obj.name, "keys"] = keys and [(key.name, rounded(points(key.data))) for key in keys.key_blocks]
            found[obj.name, "faces"] = hash(tuple(face.vertices[:] for face in obj.data.polygons))
            found[obj.name, "slider"] = keys and list(keys.keys())
            found[obj.name, "weights"] = [[one.group for one in vertex.groups] for vertex in obj.data.vertices]
            found[obj.name, "bake"] = baked and (obj.data.willmore_bake.key_names, obj.data.willmore_bake.version)
    found["names of keys"] = sorted(name for keys in bpy.data.shape_keys for name in keys.key_blocks.keys())  # noqa: SIM118
    found["curves"] = [[key.co[:] for key in c.keyframe_points] for one in bpy.data.actions for c in curves_of(one)]
    return found


def with_settings():
    settings = {obj.name: obj.willmore for obj in bpy.data.objects}
    names = [one.identifier for one in bpy.context.object.willmore.bl_rna.properties]
    values = {(owner, name): getattr(one, name) for owner, one in settings.items() for name in names}
    # A vector points into the object, which undo frees.
    return users_data() | {key: value[:] if hasattr(value, "__len__") else value for key, value in values.items()}


def rounded(values):
    return hash((np.round(values, 4) + 0.0).tobytes())


def differences(first, second):
    return {key: (first.get(key), second.get(key)) for key in first | second if first.get(key) != second.get(key)}


def prepare(scene):
    bpy.ops.wm.read_homefile(use_empty=True)
    scene()
    if bpy.context.object.type == "MESH":
        mesh = bpy.context.object.data
        mesh.color_attributes.new("Paint", "BYTE_COLOR", "CORNER")  # or the paint modes would add one
        mesh.color_attributes.active_color_name = mesh.color_attributes.default_color_name = "Paint"
        bpy.ops.object.mode_set(mode="EDIT")
        bpy.ops.mesh.select_all(action="DESELECT")
        bpy.ops.object.mode_set(mode="OBJECT")
        mesh.vertices.foreach_set("select", points(mesh.vertices)[:, 2] > -0.1)


OPERATORS = {
    "bake": {},
    "effect": {"effect": "MELT"},
    "continue_bake": {},
    "clear": {},
    "apply_frame": {},
    "add_slider": {},
    "subdivide": {},
    "mark": {"kind": "CLAMPED"},
    "fair": {},
    "smooth": {"keep_sharp": False, "detail": 1.0},
    "fill_holes": {},
    "preset": {"preset": "SMOOTH"},
    "add_example": {"resolution": 0.1},
}
ON_A_BAKE = ("continue_bake", "clear", "apply_frame", "subdivide")
SCENES = (ball, keyed, shared, modified, letter, format_1, torn, pair)
TELLING = [
    *((keyed, "EDIT", name) for name in OPERATORS if name not in ("add_slider", "add_example", "fill_holes")),
    *((keyed, mode, "bake") for mode in MODES if mode != "EDIT"),
    (ball, "TEXTURE_PAINT", "mark"),
    (ball, "OBJECT", "add_example"),
    (torn, "EDIT", "fill_holes"),
    (format_1, "EDIT", "add_slider"),
    (modified, "SCULPT", "clear"),
    (letter, "EDIT", "effect"),
]


@pytest.mark.parametrize(("scene", "mode", "name"), list(product(SCENES, MODES, OPERATORS)) if ASKED else TELLING)
def test_undo_takes_an_operator_back_and_redo_repeats_it(scene, mode, name):
    prepare(scene)
    if name in ON_A_BAKE and scene is not format_1:
        bpy.ops.willmore.bake()
    bpy.ops.ed.undo_push(message="Start")
    enter(mode)
    before = with_settings()
    ran = press(getattr(bpy.ops.willmore, name), **OPERATORS[name])
    after = with_settings()
    assert ASKED or differences(before, after)
    if ran:
        bpy.ops.ed.undo()
    assert not differences(with_settings(), before)
    if ran:
        bpy.ops.ed.redo()
        assert not differences(with_settings(), after)


@pytest.mark.parametrize("seed", SEEDS)
def test_after_any_sequence_clear_gives_the_users_data_back(seed, tmp_path):
    chance, scene, ops = random.Random(seed), SCENES[seed % len(SCENES)], bpy.ops.willmore

    def clear():
        enter("OBJECT")
        for name in [obj.name for obj in bpy.data.objects if obj.type == "MESH"]:
            bpy.context.view_layer.objects.active = bpy.data.objects[name]
            ops.clear()

    def change(setting, value):
        setattr(bpy.context.object.willmore, setting, value)
        bpy.ops.ed.undo_push(message="Setting")

    def reopen():
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
        bpy.ops.ed.undo_push(message="Opened")

    def apply():
        """Its geometry is the user's data from then on."""
        nonlocal expected
        if press(ops.apply_frame):
            clear()
            applied = users_data()
            assert (applied["names of keys"], applied["curves"]) == (expected["names of keys"], expected["curves"])
            expected = applied
            reopen()  # so that no undo goes back before it

    steps = {
        "bake": lambda: press(ops.bake),
        "melt": lambda: press(ops.effect, effect="MELT"),
        "continue": lambda: press(ops.continue_bake),
        "clear": lambda: press(ops.clear),
        "slider": lambda: press(ops.add_slider),
        "preset": lambda: press(ops.preset, preset=chance.choice(["SMOOTH", "INFLATE"])),
        "apply": apply,
        "undo": lambda: bpy.ops.ed.undo.poll() and bpy.ops.ed.undo(),
        "redo": lambda: bpy.ops.ed.redo.poll() and bpy.ops.ed.redo(),
        "edit": lambda: enter("EDIT"),
        "mode": lambda: enter(chance.choice(MODES)),
        "start": lambda: change("start_frame", chance.randint(1, 9)),
        "reverse": lambda: change("reverse", chance.random() < 0.5),
        "colours": lambda: change("show_curvature", chance.random() < 0.7),
        "reopen": reopen,
    }
    prepare(scene)
    clear()
    expected = users_data()
    prepare(scene)
    bpy.ops.ed.undo_push(message="Start")
    for name in chance.choices([*steps, "bake", "bake", "undo", "undo", "undo"], k=14):
        print(name, bpy.context.object.mode)  # shown if it fails
        steps[name]()
    clear()
    assert not differences(users_data(), expected)


def test_undo_takes_back_the_selection_of_faults_on_a_mesh_that_a_script_made():
    """Blender 5.0.1 crashes on a write to the selection of such a mesh's edges."""
    obj = from_arrays(np.vstack([np.eye(3), -np.eye(3)]), [(0, 1, 2), (3, 4, 5)])
    for name in ("Navier", "Clamped"):
        obj.vertex_groups.new(name=name).add([1], 1, "REPLACE")
    assert not press(bpy.ops.willmore.bake)
    bpy.ops.ed.undo_push(message="Start")
    assert press(bpy.ops.willmore.select_faults)
    for step, state in ((bpy.ops.ed.undo, ("OBJECT", 0)), (bpy.ops.ed.redo, ("EDIT", 1))):
        step()
        assert (bpy.context.object.mode, bpy.context.object.data.total_vert_sel) == state


@pytest.mark.parametrize("mode", ["SCULPT", "VERTEX_PAINT", "WEIGHT_PAINT"])
def test_undo_between_meshes_of_two_sizes_does_not_crash_under_a_brush(mode):
    prepare(torn)
    bpy.ops.ed.undo_push(message="Start")
    enter(mode)
    before = len(bpy.context.object.data.polygons)
    assert press(bpy.ops.willmore.subdivide)
    after = len(bpy.context.object.data.polygons)
    assert after > before
    for step, count in 4 * [(bpy.ops.ed.undo, before), (bpy.ops.ed.redo, after)]:
        step()
        assert (bpy.context.object.mode, len(bpy.context.object.data.polygons)) == (mode, count)
