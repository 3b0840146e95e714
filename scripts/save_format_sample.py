"""Saves a small bake in the current format, which the tests of every later version must open.

Run it with the oldest supported bpy, once for each new format. It never replaces a sample.
"""

from pathlib import Path

import bpy

import willmore_addon

willmore_addon.register()
path = Path(__file__).resolve().parents[1] / "assets" / f"format-{willmore_addon.record.FORMAT_VERSION}.blend"
if path.exists():
    raise SystemExit(f"{path.name} exists, and stands for files that users have saved.")
bpy.ops.wm.read_homefile(use_empty=True)
bpy.ops.willmore.add_example(name="cap-bulging-clamped", resolution=0.3)
bpy.context.object.willmore.frames = 4
bpy.context.object.willmore.show_curvature = True
bpy.ops.willmore.bake()
bpy.data.libraries.write(str(path), {bpy.context.scene}, compress=True)
