"""Every panel, menu and redo panel draws with no error. With no window, only a popup gives one of Blender's layouts."""

import re
from types import SimpleNamespace

import bpy
import pytest

from ..operators.test_equilibrium import beam
from ..scenes import cube, egg, melt, sheet, text
from ..test_promises import ASSETS


class Drawn(SimpleNamespace):
    """For `self`, as only a window can make a panel."""

    def __getattr__(self, name):
        return getattr(self.kind, name).__get__(self)


def draw_all(addon, modules=None):
    """The texts of all that is drawn."""
    kinds = [kind for module in modules or addon.MODULES for kind in getattr(module, "CLASSES", ())]
    shown = [kind for kind in kinds if issubclass(kind, bpy.types.Panel | bpy.types.Menu)]
    manager = bpy.context.window_manager
    layout = manager.popmenu_begin__internal("").layout
    for kind in shown:
        if not hasattr(kind, "poll") or kind.poll(bpy.context):
            kind.draw(Drawn(kind=kind, layout=layout.column()), bpy.context)
    for entries in (addon.drawing.menus._in_add_menu, addon.drawing.menus._in_vertex_menu):
        entries(Drawn(layout=layout), bpy.context)
    addon.operators.smooth.draw_settings(layout, manager.operator_properties_last("willmore.smooth"), bpy.context)
    return str(layout.introspect())


def refused(_addon):
    bpy.ops.mesh.primitive_plane_add()
    with pytest.raises(RuntimeError):
        bpy.ops.willmore.bake()


def with_all_settings(_addon):
    settings = sheet().willmore
    settings.region_group = settings.paint_group = settings.force_group = "Group"
    settings.area = settings.volume = "TARGET"
    settings.refine = settings.use_initial_curvature = True
    settings.obstacles, settings.front = bpy.data.collections.new("Things"), "GROUP"
    settings.hooks.add().object = bpy.data.objects.new("Rig", bpy.data.armatures.new("Rig"))
    settings.obstacles.objects.link(bpy.data.objects.new("Wall", bpy.data.meshes.new("Wall")))
    settings.phases.add().attribute = "Phase"
    settings.phases.add()
    bpy.ops.object.mode_set(mode="EDIT")


def edited_after_its_bake(_addon):
    obj = egg()
    bpy.ops.willmore.bake()
    obj.data.shape_keys.key_blocks[0].data[0].co.x += 1
    bpy.context.view_layer.update()


def in_equilibrium(_addon):
    beam()
    bpy.ops.willmore.equilibrium(stable=False, modes=1)


def baking(addon):
    addon.child.background.Process(addon.reading.job.read_job(egg()))


def released(_addon):
    bpy.ops.wm.open_mainfile(filepath=str(ASSETS / "release-1.0.0.blend"))
    bpy.context.view_layer.objects.active = bpy.data.objects["Baked"]


SCENES = {
    "Select a mesh": lambda _: None,
    "Select a mesh,": lambda _: bpy.ops.object.camera_add(),
    "For 2 selected": lambda _: (cube(), cube(), bpy.ops.object.select_all(action="SELECT")),
    "This is a copy": lambda _: (cube(), melt()),
    "This is a mesh copy": lambda _: (text("I", 0.1), melt()),
    "Bud Curvature": lambda _: (cube(), bpy.ops.willmore.effect(effect="BUD")),
    "willmore.select_faults": refused,
    "Pull Back": with_all_settings,
    "Phase 1": with_all_settings,
    "Wall": with_all_settings,
    "Mode 1, rate -": in_equilibrium,
    "was edited": edited_after_its_bake,
    "willmore.stop": baking,
    "willmore.add_slider": released,
}


@pytest.mark.parametrize("expected", SCENES)
def test_the_panels_draw_with_no_error(addon, expected, hasty, capfd):
    SCENES[expected](addon)
    capfd.readouterr()
    assert expected in draw_all(addon)
    printed = "".join(capfd.readouterr())  # Blender raises nothing for a wrong name
    assert not re.search("not found|unknown operator|Traceback", printed)


def test_the_membranes_words_stay_in_their_own_panel(addon, hasty):
    jargon = re.compile("navier|bgn|reduced.volume|flow.time|energy", re.IGNORECASE)
    cube()
    bpy.ops.willmore.effect(effect="DUMBBELL")
    assert jargon.search(draw_all(addon, [addon.drawing.membranes]))
    assert not jargon.findall(draw_all(addon, [addon.drawing.panel]).replace("kind='NAVIER'", ""))
