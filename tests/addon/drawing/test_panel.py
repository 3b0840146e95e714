"""What the panel and the overlay show, as far as that needs no window."""

import csv
import sys

import bpy
import numpy as np
import pytest

from ..scenes import egg, quick, select, sheet


def test_mark_buttons_fill_the_groups_and_the_overlay_finds_them(addon):
    obj = sheet()
    bpy.ops.willmore.mark(kind="CLAMPED", scope="BOUNDARY")
    select(obj, np.arange(121) < 11)
    bpy.ops.willmore.mark(kind="NAVIER", scope="SELECTION")
    for mode in ("EDIT", "OBJECT"):
        bpy.ops.object.mode_set(mode=mode)
        assert [len(addon.drawing.overlay.marked_points(obj, group)) for group in obj.vertex_groups] == [29, 11]


def test_the_hint_names_the_radius(addon):
    hint = addon.drawing.membranes.curvature_hint(-2, curve=False, units=bpy.context.scene.unit_settings)
    assert hint == "Bulges outward, like a sphere of radius 1 m"


def test_the_history_is_exported_and_plotted(addon, tmp_path):
    bake = quick(egg()).data.willmore_bake
    bpy.ops.willmore.bake()
    bpy.ops.willmore.export_history(filepath=str(tmp_path / "history.csv"))
    energies = np.array(
        [float(row["energy"]) for row in csv.DictReader((tmp_path / "history.csv").read_text().splitlines())]
    )
    assert np.array_equal(energies, bake.column("energy"))
    rows, columns = np.nonzero(addon.drawing.plot.pixels(energies)[..., 0] == 1)
    assert rows[columns.argmin()] > rows[columns.argmax()] + 200


def test_the_plot_is_logarithmic_over_decades_and_still_drawn_without_the_solver(addon, monkeypatch):
    bake = egg().data.willmore_bake
    bake.history = "time,energy\n0,100\n1,2\n"
    assert addon.drawing.plot.icon(bake)[1] == "Energy 100 to 2 over 1 steps, log scale"
    monkeypatch.setitem(sys.modules, f"{addon.core.solver().__name__}.frontend", None)
    bake.history += "2,1\n"
    assert addon.drawing.plot.icon(bake)[1] == "Energy 100 to 1 over 2 steps"


@pytest.mark.skipif(sys.platform == "win32", reason="links and modes are POSIX's")
def test_exporting_the_history_harms_no_other_file_and_keeps_a_link_and_its_permissions(tmp_path):
    egg()
    bpy.ops.willmore.bake()
    for name in ("link.csv.draft", "real.csv.draft", "real.csv"):
        (tmp_path / name).write_text("mine")
    (tmp_path / "real.csv").chmod(0o640)
    (tmp_path / "link.csv").symlink_to("real.csv")
    bpy.ops.willmore.export_history(filepath=str(tmp_path / "link.csv"))
    starts = {path.name: path.read_text()[:4] for path in tmp_path.iterdir()}
    assert starts == {"link.csv.draft": "mine", "real.csv.draft": "mine", "real.csv": "time", "link.csv": "time"}
    assert (tmp_path / "real.csv").stat().st_mode & 0o777 == 0o640
