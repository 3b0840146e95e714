"""Blender's half of the two promises: released operators and properties stay, and released files open whole.

The lists only ever grow. A file leaves out a property at its default, and holds an enum's item by its number.
"""

from pathlib import Path

import bpy
import numpy as np
import pytest

from .scenes import points, shown

ASSETS = Path(__file__).parents[2] / "assets"

# Each property has its default, and an enum has its items in the order of their numbers. The first is its default.
RIMS, HOLDS = ["CLAMPED", "NAVIER"], ["FREE", "KEEP", "TARGET"]
PRESETS = ["RELAX", "SMOOTH", "INFLATE", "RED_BLOOD_CELL", "DUMBBELL", "STOMATOCYTE", "BUD", "MELT", "PUDDLE"]
OPERATORS = {
    "add_example": {"name": "cigar", "resolution": 1.0},
    "apply_frame": {},
    "add_slider": {},
    "add_hook": {},
    "remove_hook": {"index": 0},
    "add_phase": {},
    "assign_phase": {"index": 0},
    "remove_phase": {"index": 0},
    "equilibrium": {"stable": True, "modes": 6, "selected": True},
    "bake": {"selected": True},
    "clear": {"selected": False},
    "continue_bake": {},
    "effect": {"selected": True},
    "export_history": {"filepath": "", "check_existing": True, "filter_glob": "*.csv"},
    "fair": {"boundary": RIMS, "spontaneous_curvature": 0.0, "keep_width": True},
    "fill_holes": {"largest": 0.0, "boundary": RIMS, "selected": True},
    "mark": {"kind": [*RIMS, "NONE", "FREE"], "scope": ["SELECTION", "BOUNDARY"]},
    "preset": {"preset": PRESETS, "selected": True},
    "select_faults": {},
    "smooth": {
        **{"strength": 1.0, "detail": 0.0, "keep_sharp": True, "sharp_angle": 0.0},
        **{"border": ["HELD", "SMOOTH"], "vertex_group": "", "selected": True},
    },
    "stop": {},
    "subdivide": {},
}
# Beside each setting stands its value in the sample file.
SETTINGS = {
    "version": (1, 1),
    "group_names": ("[]", '["Spot", "Hinge", "Clamp", "Region"]'),
    "duration": (["STEADY", "DETAIL", "TIME"], "DETAIL"),
    "end_time": (0.0, 0),
    "detail": (0.0, 0.25),
    "frames": (50, 3),
    "spontaneous_curvature": (0.0, -1.5),
    "paint_group": ("", "Spot"),
    "painted_curvature": (-6.0, -3),
    "navier_group": ("Navier", "Hinge"),
    "clamped_group": ("Clamped", "Clamp"),
    "region_group": ("", "Region"),
    "region_boundary": (RIMS, "NAVIER"),
    "show_marks": (True, False),
    "area": (HOLDS, "TARGET"),
    "area_target": (1.0, 2.5),
    "volume": (HOLDS, "KEEP"),
    "volume_target": (1.0, 0.5),
    "reduced_volume": (0.0, 0.75),
    "scheme": (["ADAPTIVE", "LINEAR", "NONLINEAR"], "NONLINEAR"),
    "time_step": (0.0, 0.125),
    "tangential": (["AUTO", "BGN", "MDR"], "MDR"),
    "spacing": (["AUTO", "MOTION", "TIME"], "TIME"),
    "remesh": (True, False),
    "use_initial_curvature": (False, True),
    "initial_curvature": (0.0, -2),
    "show_curvature": (False, True),
}
# Those that came with 1.1.0, with their values on the object "Effect" of its sample.
EFFECT_SETTINGS = {
    "version": (1, 2),
    "effect": ("", "INFLATE"),
    "solid": (False, True),
    "refine": (False, True),
    "subdivisions": (0, 1),
    "inflate": (0.0, 0.5),
    "start_frame": (1, 7),
    "length": (50, 12),
    "reverse": (False, True),
    "use_paint": (True, False),
    "paint_top": (False, True),
    "melt_first": (False, True),
}
# Those for contact, loads and quality, with their values on the object "Terms" of their own sample.
TERM_SETTINGS = {
    "quality": (["NORMAL", "DRAFT", "FINE"], "FINE"),
    "tolerance": (0.0, 0.0625),
    "soft_region": (False, True),
    "keep_sharp": (False, True),
    "sharp_angle": (0.0, 0.5),
    "self_collision": (False, True),
    "margin": (0.0, 0.125),
    "pressure": (0.0, 2),
    "tension": (0.0, 3),
    "gravity": (0.0, 0.25),
    "force_group": ("", "Pull"),
    "counterforce_group": ("", "Pull Back"),
    "force": (0.0, 5),
    "area_difference": (0.0, 1.5),
    "preferred_difference": (1.0, 0.75),
}
# Those of format 3, with their values on the object "Directed" of its sample.
DIRECTING_SETTINGS = {
    "version": (1, 3),
    "puddle": (False, True),
    "flatness": (0.5, 0.25),
    "from_top": (0.5, 0.75),
    "light": (False, True),
    "light_error": (0.5, 2),
    "bulge": (0.0, -0.5),
    "bulge_group": ("", "Bulge"),
    "relative_pressure": (0.0, 0.5),
    "relative_tension": (0.0, 0.25),
    "relative_gravity": (0.0, 0.75),
    "relative_force": (0.0, 0.125),
    "front": (["NONE", "DIRECTION", "OBJECT", "GROUP"], "GROUP"),
    "front_group": ("", "First"),
    "front_width": (0.25, 0.5),
    "front_by_parts": (False, True),
    "follow_timeline": (False, True),
    "speed": (1.0, 2),
    "free_group": ("", "Loose"),
    "gaussian_modulus": (0.0, -0.5),
    "line_tension": (0.0, 3),
    "stickiness": (0.0, 4),
    "self_stickiness": (0.0, 8),
}
# Those of its first phase.
PHASE = {
    "attribute": ("", "Phase"),
    "rigidity": (1.0, 2),
    "use_curvature": (False, True),
    "spontaneous_curvature": (0.0, -4),
    "use_gaussian_modulus": (False, True),
    "gaussian_modulus": (0.0, -1),
}
RECORD = {
    "key_places": "[]",
    "mode_rates": "{}",
    "followed": "",
    "version": 0,
    "key_names": "[]",
    "first_frame": 0,
    "fingerprint": "",
    "stop_reason": "",
    "notes": "",
    "too_coarse": False,
    "history": "",
    "made_basis": False,
    "made_animation": False,
    "made_slot": False,
    "made_action": False,
    "action_name": "",
    "colour_name": "",
    "shared_mesh": None,
    "poor": False,
    "extent": 0.0,
}
COPY = {"original": None, "hidden": "[]", "digest": "", "materials": "[]", "two_sided": False}
STAND_IN = {"source": None, "rendered": False, "digest": "", "materials": "[]"}


def assert_has(struct, promised):
    for name, expected in promised.items():
        found = struct.properties[name]
        if isinstance(expected, list):
            assert [found.enum_items[item].value for item in expected] == list(range(len(expected))), name
            expected = expected[0]
        default = getattr(found, "default", None)
        assert (name, default, type(default)) == (name, expected, type(expected))


def assert_holds(settings, saved):
    assert {name: getattr(settings, name) for name in saved} == {name: value for name, (_, value) in saved.items()}


@pytest.mark.parametrize("name", OPERATORS)
def test_the_operators_and_their_arguments_stay(name):
    assert name in dir(bpy.ops.willmore)
    assert_has(getattr(bpy.ops.willmore, name).get_rna_type(), OPERATORS[name])


def test_the_settings_stay():
    settings = bpy.types.Object.bl_rna.properties["willmore"].fixed_type
    promised = SETTINGS | EFFECT_SETTINGS | TERM_SETTINGS | DIRECTING_SETTINGS
    assert_has(settings, {name: default for name, (default, _) in promised.items()})
    assert_has(settings.properties["phases"].fixed_type, {name: default for name, (default, _) in PHASE.items()})
    assert settings.properties["front_direction"].default_array[:] == (1, 0, 0)
    assert settings.properties["force_direction"].default_array[:] == (0, 0, 1)


def test_the_record_of_a_bake_stays():
    assert_has(bpy.types.Mesh.bl_rna.properties["willmore_bake"].fixed_type, RECORD)
    assert_has(bpy.types.Mesh.bl_rna.properties["willmore_copy"].fixed_type, COPY)
    assert_has(bpy.types.Object.bl_rna.properties["willmore_stand_in"].fixed_type, STAND_IN)


@pytest.fixture(params=["release-1.0.0.blend", "release-1.1.0.blend"])
def saved(request, empty_scene):
    bpy.ops.wm.open_mainfile(filepath=str(ASSETS / request.param))
    bpy.context.view_layer.objects.active = bpy.data.objects["Baked"]
    return bpy.data.objects


def test_released_settings_open_whole(saved):
    assert_holds(saved["Settings"].willmore, SETTINGS)


def test_released_contact_loads_and_quality_open_whole():
    bpy.ops.wm.open_mainfile(filepath=str(ASSETS / "release-1.1.0.terms.blend"))
    settings = bpy.data.objects["Terms"].willmore
    assert_holds(settings, TERM_SETTINGS)
    assert (settings.version, settings.force_direction[:]) == (2, (1, 0, 0))
    assert settings.obstacles.objects.keys() == ["Cube"]


def test_a_file_of_format_3_opens_whole_plays_and_clears():
    bpy.ops.wm.open_mainfile(filepath=str(ASSETS / "format-3.blend"))
    objects = bpy.data.objects
    settings, obj = objects["Directed"].willmore, objects["Puddles"]
    assert_holds(settings, DIRECTING_SETTINGS)
    assert (settings.front_object.name, settings.front_direction[:]) == ("Empty", (0, 1, 0))
    assert [(hook.group, hook.object.name, hook.bone) for hook in settings.hooks] == [("Bulge", "Empty", "Tip")]
    assert_holds(settings.phases[0], PHASE)
    assert settings.phases[1].material.name == "Raft"
    bake = obj.data.willmore_bake
    assert (bake.version, bake.shapes, len(bake.names) < 12) == (3, 12, True)
    assert np.ptp(shown(obj, 12)[:, 2]) < np.ptp(shown(obj, 6)[:, 2]) < np.ptp(shown(obj, 1)[:, 2])
    bpy.context.view_layer.objects.active = obj
    bpy.ops.willmore.clear()
    visible = [one.name for one in objects if one.visible_get()]
    assert visible == ["Directed", "Empty", "Icosphere", "Icosphere.001", "Ring"]


def test_an_equilibrium_of_format_3_has_its_modes_and_clears():
    bpy.ops.wm.open_mainfile(filepath=str(ASSETS / "format-3.blend"))
    obj = bpy.context.view_layer.objects.active = bpy.data.objects["Ring"]
    bake = obj.data.willmore_bake
    assert (bake.version, bake.stop_reason) == (3, "stable")
    assert bake.rates == {"Willmore Mode 1": pytest.approx(9, rel=0.02)}  # (n² - 1)² on the unit circle
    bpy.ops.willmore.clear()
    assert obj.data.shape_keys is None


def test_released_files_have_the_later_settings_off(saved):
    for obj in saved:
        assert not any(map(obj.willmore.is_property_set, TERM_SETTINGS))
        assert (obj.willmore.has_terms, obj.willmore.quality) == (False, "NORMAL")


def test_a_released_history_is_shown_and_grows_the_new_columns(saved, addon, tmp_path):
    bake = saved["Baked"].data.willmore_bake
    energies = bake.column("energy")
    assert addon.drawing.membranes.figures(bake) == [f"Energy {energies[-1]:.4g}"]
    bpy.ops.willmore.continue_bake()
    bpy.ops.willmore.export_history(filepath=str(tmp_path / "history.csv"))
    old, new = np.split(np.genfromtxt(tmp_path / "history.csv", delimiter=",", names=True), [len(energies)])
    assert np.array_equal(old["energy"], energies)
    assert (np.isnan(old["area"]).all(), (new["area"] > 0).all()) == (True, True)
    assert f"over {len(old) + len(new) - 1} steps" in addon.drawing.plot.icon(bake)[1]


def test_a_released_bake_plays_in_colour_as_a_new_one_does(saved):
    obj = saved["Baked"]

    def played():
        frames = []
        for frame in (1, 2, 3):
            positions = shown(obj, frame)
            colours = [point.color[:] for point in obj.data.color_attributes["Willmore Curvature"].data]
            frames.append((positions, colours))
        return *map(np.array, zip(*frames, strict=True)), obj.data.willmore_bake.column("energy")

    positions, colours, energies = played()
    assert np.abs(positions[-1] - positions[0]).max() > 0.03
    assert np.abs(colours[-1] - colours[0]).max() > 0.03
    bpy.ops.willmore.bake()
    for old, new, tolerance in zip((positions, colours, energies), played(), (1e-5, 0.02, 1e-5), strict=True):
        np.testing.assert_allclose(old, new, atol=tolerance)


def test_a_released_bake_continues_and_clears(saved):
    obj = saved["Baked"]
    rest, last, actions = points(obj.data.vertices), shown(obj, 3), len(bpy.data.actions)
    bpy.ops.willmore.continue_bake()
    assert np.array_equal(shown(obj, 3), last)
    assert not np.array_equal(shown(obj, 5), last)
    assert obj.data.willmore_bake.column("time")[-1] == pytest.approx(0.2)
    bpy.ops.willmore.clear()
    assert obj.data.shape_keys.key_blocks.keys() == ["Basis", "Own"]
    assert (len(bpy.data.actions), len(obj.data.color_attributes)) == (actions - 1, 0)
    assert np.array_equal(shown(obj, 3), rest)


def test_a_bake_of_format_1_plays_the_same_with_a_slider():
    bpy.ops.wm.open_mainfile(filepath=str(ASSETS / "release-1.0.0.blend"))
    obj = bpy.context.view_layer.objects.active = bpy.data.objects["Baked"]
    frames = [shown(obj, frame) for frame in (1, 2, 3)]
    bpy.ops.willmore.add_slider()
    obj.willmore.start_frame = 11
    assert obj.data.willmore_bake.version == 2
    np.testing.assert_array_equal([shown(obj, frame) for frame in (11, 12, 13)], frames)


def test_released_effects_open_whole_and_clear_to_their_originals():
    bpy.ops.wm.open_mainfile(filepath=str(ASSETS / "release-1.1.0.blend"))
    objects, layer = bpy.data.objects, bpy.context.view_layer
    assert_holds(objects["Effect"].willmore, EFFECT_SETTINGS)
    for name in ("Copy", "Text Flow"):
        layer.objects.active = objects[name]
        assert not np.array_equal(shown(objects[name], 1), shown(objects[name], 2))
        bpy.ops.willmore.clear()
    assert (len(objects["Copy"].data.vertices), objects["Copy"].modifiers[0].show_viewport) == (8, True)
    assert (objects["Text"].visible_get(), "Text Flow" in objects) == (True, False)
    assert not any(mesh.use_fake_user for mesh in bpy.data.meshes)
