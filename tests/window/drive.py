"""Runs inside a real Blender window, and uses the add-on by mouse and keys. Start it with scripts/test-window."""

import re
import subprocess
import sys
import time
import traceback
from pathlib import Path

import bmesh
import bpy
import numpy as np

SHOTS, ONLY = Path(sys.argv[-2]), sys.argv[-1]
addon = sys.modules["bl_ext.user_default.willmore_flow.willmore_addon"]
bpy.context.preferences.view.show_splash = False
bpy.context.preferences.view.show_tooltips = False
bpy.context.preferences.view.smooth_view = 0


def window():
    return bpy.context.window_manager.windows[0]


def view():
    return next(area for area in window().screen.areas if area.type == "VIEW_3D")


def region(kind):
    return next(region for region in view().regions if region.type == kind)


def run(operator, *arguments, **properties):
    with bpy.context.temp_override(window=window(), area=view(), region=region("WINDOW")):
        return operator(*(arguments or ("EXEC_DEFAULT", True)), **properties)


def active():
    return window().view_layer.objects.active


def key_count():
    return len(active().data.shape_keys.key_blocks) if getattr(active().data, "shape_keys", None) else 0


def press(key, x=500, y=500, **modifiers):
    window().event_simulate("MOUSEMOVE", "NOTHING", x=x, y=y)
    yield 0.2
    for value in ("PRESS", "RELEASE"):
        window().event_simulate(key, value, x=x, y=y, **modifiers)
        yield 0.1


def place(down, across):
    sidebar = region("UI")
    return int(sidebar.x + across * sidebar.width), sidebar.y + sidebar.height - down


def settle():
    """Panels slide into place over a few redraws, and a button keeps its look until the mouse moves."""
    for step in range(3):
        window().event_simulate("MOUSEMOVE", "NOTHING", x=300 + step, y=300)
        view().tag_redraw()
        yield 0.25


def click(button):
    yield from settle()
    yield from press("LEFTMOUSE", *place(*BUTTONS[button]))


def drag(x, y, pixels):
    moves = [("MOUSEMOVE", "NOTHING", x + pixels * step // 5) for step in range(6)]
    for kind, value, at in [moves[0], ("LEFTMOUSE", "PRESS", x), *moves, ("LEFTMOUSE", "RELEASE", x + pixels)]:
        window().event_simulate(kind, value, x=at, y=y)
        yield 0.2


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        yield 0.05


def screenshot(name, *, at_once=False):
    yield from () if at_once else settle()
    subprocess.run(f"xwd -root | xwdtopnm 2>/dev/null | pnmtopng > {SHOTS / name}.png", shell=True, check=True)


def fresh(add, **properties):
    for obj in list(bpy.data.objects):
        bpy.data.objects.remove(obj)
    window().scene.frame_set(1)
    run(add, **properties)
    view().spaces[0].show_region_ui = True
    view().spaces[0].region_3d.view_distance = 6
    yield 0.5
    region("UI").active_panel_category = "Willmore"
    yield 0.5


def slow_bake():
    """Start a bake of thousands of steps, and wait until it has shown some."""
    yield from fresh(bpy.ops.mesh.primitive_monkey_add, size=2.5, rotation=(0, 0, 0.7))
    active().willmore.time_step = 2e-6
    run(bpy.ops.ed.undo_push, message="Settings")
    run(bpy.ops.willmore.bake, "INVOKE_DEFAULT", True)
    yield from wait_until(lambda: (addon.child.background.running.progress or {}).get("time", 0) > 5e-5)


def bake_by(button):
    yield from click(button)
    assert addon.child.background.running, f"the click missed {button}"
    yield from wait_until(lambda: not addon.child.background.running)


def on_screen():
    with bpy.context.temp_override(window=window()):
        mesh = active().evaluated_get(bpy.context.evaluated_depsgraph_get()).data
    return np.array([vertex.co[:] for vertex in mesh.vertices])


def is_ball(points):
    radii = np.linalg.norm(points - (points.min(axis=0) + points.max(axis=0)) / 2, axis=1)
    return np.mean(np.abs(radii / np.median(radii) - 1) < 0.05) > 0.9


def progress():
    return active().data.shape_keys["Willmore Progress"]


AMOUNT_ROW = 26  # pixels, by which an effect's amount moves the buttons below it
# Pixels below the top of the sidebar, and the share of its width.
BUTTONS = {
    "Puddle": (55, 0.45),
    "Melt": (89, 0.45),
    "Inflate": (123, 0.45),
    "Smooth": (157, 0.45),
    "Fill Holes": (192, 0.25),
    "Animated Smooth": (192, 0.65),
    "Slider": (285, 0.7),
    "Reverse": (341, 0.08),
    "Bake Again": (368, 0.45),
    "Live": (368, 0.72),
    "Apply": (388, 0.45),
    "Clear": (388, 0.72),
    "Subdivide": (349, 0.45),
    # With no bake, and with the panels above closed:
    "Front": (250, 0.45),
    "Part by Part": (401, 0.42),
    "Timeline": (276, 0.45),
    "Follow Timeline": (307, 0.42),
    "Membranes": (406, 0.45),
    "Blood Cell": (437, 0.25),
    "Dumbbell": (437, 0.65),
    "Cup": (458, 0.25),
    "Bud": (458, 0.65),
    # The same in Edit Mode:
    "Add Hook": (385, 0.45),
    "Held Vertices": (380, 0.45),
}


def test_melt_shows_its_result_and_the_slider_reverse_and_clear_work():
    yield from fresh(bpy.ops.mesh.primitive_monkey_add, rotation=(0, 0, 0.7))
    view().spaces[0].region_3d.view_distance = 4.5
    run(bpy.ops.object.subdivision_set, level=3)
    yield from screenshot("fresh")
    yield from click("Melt")
    background = addon.child.background
    yield from wait_until(
        lambda: not background.running or (background.running.progress or {}).get("progress", 0) > 0.25
    )
    yield from screenshot("running", at_once=True)
    yield from wait_until(key_count)
    assert is_ball(on_screen())
    yield from screenshot("melt")
    yield from drag(*place(*BUTTONS["Slider"]), -200)
    assert 0.05 < progress() < 0.7
    assert not is_ball(on_screen())
    yield from screenshot("result")
    yield from click("Reverse")
    assert (progress(), window().scene.frame_current) == (0, 50)
    yield from click("Clear")
    assert (len(active().data.vertices), key_count(), active().modifiers[0].show_viewport) == (507, 0, True)
    yield from press("Z", ctrl=True)
    assert key_count() == 51


def test_inflate_makes_pillows_of_a_text():
    yield from fresh(bpy.ops.object.text_add, radius=1.6, rotation=(1.57, 0, 1), location=(0, -0.4, -0.3))
    active().data.align_x = "CENTER"
    yield from bake_by("Inflate")
    assert (active().type, bpy.data.objects["Text"].visible_get()) == ("MESH", False)
    assert np.ptp(on_screen()[:, 2]) > 0.1
    yield from screenshot("inflate")


def toggle(panel):
    """Panels stay open or closed from one object to the next."""
    yield from fresh(bpy.ops.mesh.primitive_cube_add)
    yield from click(panel)


def heights_at(frame):
    window().scene.frame_set(frame)
    return (on_screen() @ np.array(active().matrix_world)[2, :3]) + active().matrix_world[2][3]


def key_heights(obj, heights):
    for frame, obj.location.z in heights.items():
        obj.keyframe_insert("location", frame=frame)


def test_a_word_melts_letter_by_letter_and_a_logo_inflates_from_the_left():
    yield from toggle("Front")
    for effect, extrude in (("Puddle", 0.2), ("Inflate", 0)):
        yield from fresh(bpy.ops.object.text_add, radius=1, rotation=(np.pi / 2, 0, 0), location=(0, 0, 0))
        active().data.body, active().data.extrude, active().willmore.front = "MELT", extrude, "DIRECTION"
        yield from click("Part by Part") if extrude else ()
        assert active().willmore.front_by_parts == bool(extrude)
        yield from bake_by(effect)
        last = on_screen()
        window().scene.frame_set(1)
        first = on_screen()
        window().scene.frame_set(15)
        moved, left, right = np.abs(on_screen() - first).max(axis=1), first[:, 0] < 0.3, first[:, 0] > 1.7
        assert moved[right].max() == 0
        assert min(moved[left].max(), np.abs(last - first)[right].max()) > 0.01
        yield from screenshot(f"front-{effect.lower()}")
    yield from toggle("Front")


def test_selected_objects_melt_into_one_puddle_in_one_undo_step():
    yield from fresh(bpy.ops.mesh.primitive_cone_add, radius2=0.3)
    run(bpy.ops.mesh.primitive_monkey_add, location=(0, 0, 1.3))
    run(bpy.ops.object.subdivision_set, level=2)
    run(bpy.ops.object.select_all, action="SELECT")
    yield from bake_by("Puddle")
    assert [obj for obj in bpy.data.objects if obj.visible_get()] == [active()]
    assert heights_at(50).max() < 0
    yield from screenshot("puddle")
    yield from press("Z", ctrl=True)
    assert [obj.visible_get() for obj in bpy.data.objects] == [True, True]
    yield from press("Z", ctrl=True, shift=True)
    middle, active().willmore.from_top = heights_at(15), 0.8
    run(bpy.ops.willmore.bake, "INVOKE_DEFAULT", True)
    yield from wait_until(lambda: not addon.child.background.running)
    assert (heights_at(50).max() < 0, np.array_equal(heights_at(15), middle)) == (True, False)


def test_a_plate_squashes_a_balloon_and_an_empty_pulls_a_blob():
    yield from toggle("Timeline")
    window().scene.frame_end = 48
    yield from fresh(bpy.ops.mesh.primitive_plane_add, size=4)
    key_heights(plate := active(), {1: 1.3, 18: -0.1, 24: -0.1, 30: 1.3})
    run(bpy.ops.mesh.primitive_plane_add, size=4, location=(0, 0, -1.05))
    run(bpy.ops.mesh.primitive_ico_sphere_add, subdivisions=4)
    active().willmore.obstacles = active().users_collection[0]
    yield from click("Follow Timeline")
    yield from bake_by("Melt")
    assert (window().scene.frame_current, key_count()) == (1, 49)
    assert all(heights_at(frame).max() < plate.location.z for frame in range(1, 49))
    assert np.ptp(heights_at(48)) > 1.9
    key_heights(plate, {20: 0})
    window().scene.frame_set(16)
    yield from screenshot("timeline")
    assert addon.drawing.overlay.followed_digest(active()) != active().data.willmore_bake.followed

    yield from fresh(bpy.ops.mesh.primitive_ico_sphere_add, subdivisions=4)
    yield from press("TAB")
    for side, height in ((-1, 0.7), (1, 0.85)):
        run(bpy.ops.mesh.select_all, action="DESELECT")
        for vertex in bmesh.from_edit_mesh(active().data).verts:
            vertex.select = side * vertex.co.z > height
        run(bpy.ops.willmore.mark, kind="CLAMPED", scope="SELECTION")
    yield from click("Add Hook")
    yield from press("TAB")
    empty = active().willmore.hooks[0].object
    key_heights(empty, {1: empty.location.z, 20: empty.location.z + 1.2})
    yield from bake_by("Melt")
    assert abs(heights_at(20).max() - 2.2) < 0.01
    yield from screenshot("hook")
    window().scene.frame_end = 250
    yield from toggle("Timeline")


def test_each_other_effect_changes_the_default_cube():
    yield from toggle("Membranes")
    for effect, button in ({"SMOOTH": "Animated Smooth"} | addon.drawing.membranes.VESICLES).items():
        yield from fresh(bpy.ops.mesh.primitive_cube_add)
        view().spaces[0].region_3d.view_distance = 10
        active().willmore.frames = 5
        yield from bake_by(button)
        assert active().willmore.effect == effect
        assert np.abs(on_screen() - [vertex.co for vertex in active().data.vertices]).max() > 0.02
        yield from screenshot(button.lower().replace(" ", "-"))
    yield from toggle("Membranes")


def noisy_ball():
    yield from fresh(bpy.ops.mesh.primitive_ico_sphere_add, subdivisions=5, radius=1.5)
    clean = own_points()
    noise = np.random.default_rng(0).uniform(-0.03, 0.03, clean.shape)
    active().data.vertices.foreach_set("co", (clean + noise).ravel())
    active().data.update()
    run(bpy.ops.ed.undo_push, message="Noise")


def own_points():
    if active().mode == "EDIT":
        return np.array([vertex.co[:] for vertex in bmesh.from_edit_mesh(active().data).verts])
    return np.array([vertex.co[:] for vertex in active().data.vertices])


def last_operator():
    return bpy.context.window_manager.operators[-1]


def in_redo_panel(row):
    """Opens the panel, and gives the place of a row's field."""
    yield from settle()
    if region("HUD").height < 60:
        yield from press("LEFTMOUSE", region("HUD").x + 60, region("HUD").y + 12)
        yield from settle()
    panel = region("HUD")
    return panel.x + int(0.6 * panel.width), panel.y + panel.height - 42 - 25 * row


def smooth_and_drag(mode):
    """Each drag starts from the same mesh, and one undo brings that back."""
    before, cells, strength = own_points(), addon.reading.mesh_data.cells(active().data), 0
    for step in range(3):
        yield from drag(*(yield from in_redo_panel(0)), 15) if step else click("Smooth")
        assert last_operator().strength > strength
        strength = last_operator().strength
        assert np.allclose(own_points(), addon.core.solver().smooth(before, cells, strength=strength), atol=1e-5)
    yield from screenshot(f"smooth-{mode.lower()}")
    after = own_points()
    yield from press("Z", ctrl=True)
    assert active().mode == mode
    assert np.array_equal(own_points(), before)
    yield from press("Z", ctrl=True, shift=True)
    assert active().mode == mode
    assert np.array_equal(own_points(), after)


def test_smooth_follows_its_redo_panel_in_object_and_edit_mode():
    for mode in ("OBJECT", "EDIT"):
        yield from noisy_ball()
        if mode == "EDIT":
            yield from press("TAB")
        yield from smooth_and_drag(mode)
    yield from press("TAB")


def test_smooth_follows_its_redo_panel_between_the_strokes_of_sculpt_mode():
    yield from noisy_ball()
    bpy.data.brushes.new("Draw", mode="SCULPT").asset_mark()  # Debian's Blender has none
    run(bpy.ops.ed.undo_push, message="Brush")
    run(bpy.ops.sculpt.sculptmode_toggle)
    yield from settle()
    run(bpy.ops.brush.asset_activate, asset_library_type="LOCAL", relative_asset_identifier="Brush/Draw")
    first = own_points()
    yield from drag(560, 500, 100)
    stroked = own_points()
    assert not np.array_equal(first, stroked)
    yield from smooth_and_drag("SCULPT")
    smoothed = own_points()
    yield from drag(560, 560, 100)
    assert not np.array_equal(own_points(), smoothed)
    seen = []
    for _ in range(4):
        yield from press("Z", ctrl=True)
        seen.append([np.array_equal(own_points(), shape) for shape in (smoothed, stroked, first)].index(True))
    assert seen == [0, 1, 1, 2], seen
    run(bpy.ops.object.mode_set, mode="OBJECT")


def test_fill_holes_closes_a_tube_and_follows_its_redo_panel():
    yield from fresh(bpy.ops.mesh.primitive_cylinder_add, end_fill_type="NOTHING", rotation=(0, 1, 0), depth=1.5)
    yield from click("Fill Holes")
    assert not addon.reading.mesh_data.on_rim(active().data).any()
    place = yield from in_redo_panel(0)
    yield from screenshot("fill")
    yield from drag(*place, 40)
    assert 0 < last_operator().largest < 2
    assert len(active().data.vertices) == 64
    yield from screenshot("fill-none")


def test_all_selected_objects_melt_in_one_undo_step_and_apply_asks():
    yield from fresh(bpy.ops.mesh.primitive_torus_add, location=(-1.3, -1, 0))
    view().spaces[0].region_3d.view_distance = 9
    run(bpy.ops.mesh.primitive_cube_add, size=1.5, location=(1, 0.8, 0))
    run(bpy.ops.object.select_all, action="SELECT")
    yield from bake_by("Melt")
    assert all(obj.data.shape_keys for obj in bpy.data.objects)
    yield from screenshot("several")
    yield from press("Z", ctrl=True)
    assert not any(obj.data.shape_keys for obj in bpy.data.objects)
    yield from press("Z", ctrl=True, shift=True)
    bpy.data.objects["Torus"].select_set(False, view_layer=window().view_layer)
    yield from bake_by("Bake Again")
    yield from click("Apply")
    yield 0.5
    yield from screenshot("apply", at_once=True)
    assert key_count() == 51
    yield from press("RET", *place(*BUTTONS["Apply"]))
    assert key_count() == 0
    assert is_ball(on_screen())


def test_escape_keeps_the_frames_and_one_undo_takes_them_away():
    yield from slow_bake()
    assert key_count() == 0
    yield from press("ESC")
    yield from wait_until(lambda: not addon.child.background.running)
    assert key_count() == 51
    assert active().data.willmore_bake.stop_reason == "cancelled"
    yield from press("Z", ctrl=True)
    assert key_count() == 0
    assert active().willmore.time_step > 0
    yield from press("Z", ctrl=True, shift=True)
    assert key_count() == 51


def test_deleting_the_object_ends_its_bake():
    yield from slow_bake()
    yield from press("DEL")
    yield from wait_until(lambda: not addon.child.background.running)
    assert len(bpy.data.objects) == 0


def test_undo_and_edit_mode_during_a_bake_are_safe():
    yield from slow_bake()
    yield from press("Z", ctrl=True)
    yield from press("TAB")
    assert active().mode == "EDIT"
    yield from press("ESC")
    yield from wait_until(lambda: not addon.child.background.running)
    assert (active().mode, key_count()) == ("EDIT", 51)
    yield from press("TAB")


def test_a_refusal_offers_its_vertices_and_marks_are_drawn():
    yield from fresh(bpy.ops.mesh.primitive_grid_add, size=3)
    run(bpy.ops.willmore.mark, kind="CLAMPED", scope="BOUNDARY")
    active().vertex_groups.new(name="Navier").add([*range(11), 60], 1, "REPLACE")
    run(bpy.ops.willmore.bake, "INVOKE_DEFAULT", True)
    yield from wait_until(lambda: active().session_uid in addon.operators.base.faults)
    yield from press("ESC")
    run(bpy.ops.willmore.select_faults)
    assert (active().data.total_vert_sel, key_count()) == (11, 0)
    run(bpy.ops.willmore.mark, kind="NAVIER", scope="SELECTION")
    yield from click("Held Vertices")
    yield from screenshot("marks")
    yield from press("TAB")


def test_a_mesh_too_coarse_to_move_is_offered_subdivision():
    yield from fresh(bpy.ops.mesh.primitive_plane_add)
    run(bpy.ops.willmore.bake, "INVOKE_DEFAULT", True)
    yield from wait_until(lambda: active().session_uid in addon.operators.base.faults)
    yield from press("ESC")
    yield from screenshot("coarse")
    yield from click("Subdivide")
    assert len(active().data.vertices) > 4


def test_the_add_menu_lists_the_examples_and_bakes_one():
    yield from fresh(bpy.ops.object.empty_add)
    window().event_simulate("MOUSEMOVE", "NOTHING", x=400, y=800)
    yield 0.3
    run(bpy.ops.wm.call_menu, name="WILLMORE_MT_examples")
    yield 1.0
    yield from screenshot("examples", at_once=True)
    yield from press("ESC")
    run(bpy.ops.willmore.add_example, "INVOKE_DEFAULT", True, name="arc-bulging-mixed")
    yield from wait_until(key_count)
    assert active().data.willmore_bake.stop_reason == "end_time"


def test_live_follows_a_drag_and_a_moved_obstacle_and_adds_no_undo_step():
    def baked_anew(history=None):
        history = history or active_bake().history
        yield from wait_until(lambda: active_bake().history != history and not addon.operators.live.process)

    def active_bake():
        return bpy.data.objects["Cube"].data.willmore_bake

    yield from fresh(bpy.ops.mesh.primitive_cube_add)
    yield from bake_by("Inflate")
    window().scene.frame_set(40)
    x, y = place(*BUTTONS["Live"])
    yield from settle()
    yield from press("LEFTMOUSE", x, y - AMOUNT_ROW)
    assert active().willmore.live
    first = on_screen()
    x -= 100
    moves = [("MOUSEMOVE", "NOTHING", 0), ("LEFTMOUSE", "PRESS", 0)] + 3 * [("MOUSEMOVE", "NOTHING", 15)]
    for kind, value, pixels in moves:
        window().event_simulate(kind, value, x=(x := x + pixels), y=y)
        yield 0.1
    yield from baked_anew()  # with the button still held
    amount = active().willmore.inflate
    window().event_simulate("MOUSEMOVE", "NOTHING", x=x + 20, y=y)
    yield 0.1
    window().event_simulate("LEFTMOUSE", "RELEASE", x=x + 20, y=y)
    yield from baked_anew()
    assert active().willmore.inflate > amount > 1
    assert (window().scene.frame_current, np.ptp(on_screen()) > np.ptp(first)) == (40, True)
    yield from screenshot("live")
    yield from press("Z", ctrl=True)
    assert (active().willmore.inflate, active().willmore.live, len(on_screen())) == (1, True, len(first))

    active().willmore.obstacles = bpy.data.collections.new("Obstacles")
    run(bpy.ops.mesh.primitive_plane_add, size=6, location=(0, 0, -3))
    bpy.data.objects["Cube"].willmore.obstacles.objects.link(active())
    yield from baked_anew()
    yield from settle()
    before = active_bake().history  # a draft may be done before the last key has been drawn
    for key, letter in {"G": "g", "Z": "z", "ONE": "1", "PERIOD": ".", "NINE": "9"}.items():
        window().event_simulate(key, "PRESS", x=500, y=500, unicode=letter)
        yield 0.1
    yield from baked_anew(before)  # during the move
    yield from press("RET")
    yield from wait_until(lambda: not addon.operators.live.is_busy())
    lowest = min(point.co.z for point in bpy.data.objects["Cube"].data.shape_keys.key_blocks[-1].data)
    assert -1.1 < lowest < -1, lowest


def test_find_equilibrium_leaves_the_window_alive_can_be_cancelled_and_is_one_undo_step():
    yield from fresh(bpy.ops.mesh.primitive_uv_sphere_add, radius=1.3)
    run(bpy.ops.object.shade_smooth)
    for element in (*active().data.vertices, *active().data.edges):
        element.select = False
    for face in active().data.polygons:
        face.select = face.center.z > 0
    run(bpy.ops.object.mode_set, mode="EDIT")
    run(bpy.ops.willmore.add_phase)
    yield from screenshot("phase")
    run(bpy.ops.object.mode_set, mode="OBJECT")
    active().willmore.area, active().willmore.line_tension = "KEEP", 2.5
    run(bpy.ops.ed.undo_push, message="Settings")
    run(bpy.ops.willmore.equilibrium, "INVOKE_DEFAULT", True)
    yield from press("ESC")
    yield from wait_until(lambda: not addon.child.background.running)
    assert key_count() == 0
    run(bpy.ops.willmore.equilibrium, "INVOKE_DEFAULT", True, modes=3)
    assert addon.child.background.running
    yield from wait_until(lambda: not addon.child.background.running)
    assert (active().data.willmore_bake.stop_reason, key_count()) == ("stable", 1 + 2 + 3)
    yield from screenshot("equilibrium")
    yield from press("Z", ctrl=True)
    assert (key_count(), len(active().willmore.phases)) == (0, 1)


def test_every_panel_draws():
    """Blender only prints what goes wrong in a panel, so scripts/test-window reads its output."""
    yield from fresh(bpy.ops.mesh.primitive_ico_sphere_add)
    run(bpy.ops.willmore.bake)
    settings = active().willmore
    settings.paint_top, settings.force, settings.region_group = True, 1, "Region"
    for panel in (*addon.drawing.panel.CLASSES, *addon.drawing.membranes.CLASSES):
        assert run(bpy.ops.wm.call_panel, "INVOKE_DEFAULT", name=panel.__name__) == {"INTERFACE"}
        yield 0.3
        yield from screenshot(panel.__name__, at_once=True)
        yield from press("ESC")


def test_loading_a_file_ends_the_bake():
    yield from slow_bake()
    child = addon.child.background.running._child._process
    bpy.ops.wm.read_homefile()
    yield 1.0
    assert addon.child.background.running is None
    assert child.poll() is not None


def all_tests():
    tests, failures = (
        [test for name, test in globals().items() if name.startswith("test_") and re.search(ONLY, name)],
        [],
    )
    yield from press("ESC")
    for test in tests:
        try:
            yield from test()
        except Exception:
            failures.append(traceback.format_exc())
            yield from screenshot(test.__name__)
    (SHOTS / "verdict").write_text("".join(failures) + f"{len(tests) - len(failures)} passed, {len(failures)} failed\n")
    bpy.ops.wm.quit_blender()


script = all_tests()
bpy.app.timers.register(lambda: next(script, None), first_interval=2, persistent=True)
