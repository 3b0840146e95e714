"""From the press to the result, and the cost of the add-on's own reading and writing."""

import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from typing import Any

import bpy
import numpy as np

import willmore_addon
from solver_core.mesh import shapes
from willmore_addon.child import background
from willmore_addon.child.worker import Result
from willmore_addon.operators import live
from willmore_addon.reading.job import read_job
from willmore_addon.writing import baking

from .release import ROOT, released
from .timing import header, linear, row, step_time, timed

WORD = """
import os, sys, time, bpy, willmore_addon
willmore_addon.register()
bpy.ops.object.text_add()
bpy.context.object.data.body, bpy.context.object.willmore.quality = "Willmore", "FINE"
bpy.context.object.data.extrude = float(sys.argv[1])
start = time.process_time()
bpy.ops.willmore.effect(effect="INFLATE")
print(time.process_time() - start, flush=True)
os._exit(0)
"""


def add_object(vertices: Any, cells: Any, name: str = "Shape") -> Any:
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(vertices.tolist(), [], cells.tolist())
    obj = bpy.data.objects.new(name, mesh)
    bpy.context.collection.objects.link(obj)
    bpy.context.view_layer.objects.active = obj
    return obj


def _processor_time() -> float:
    """With that of the child, as Linux counts it."""
    child = background._child and Path(f"/proc/{background._child._process.pid}/schedstat").read_text()
    return time.process_time() + (1e-9 * int(child.split()[0]) if child else 0)


def _cloth() -> float:
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.mesh.primitive_monkey_add()
    bpy.context.object.modifiers.new("Finer", "SUBSURF").levels = 2
    bpy.ops.object.modifier_apply(modifier="Finer")
    settings = bpy.context.object.modifiers.new("Cloth", "CLOTH").settings
    settings.use_pressure, settings.uniform_pressure_force, settings.effector_weights.gravity = True, 1.0, 0.0
    start = _processor_time()
    for frame in range(1, 51):
        bpy.context.scene.frame_set(frame)
    return _processor_time() - start


def _melt(quality: str) -> float:
    """As the window does it, in a child process."""
    bpy.ops.mesh.primitive_monkey_add()
    start, bpy.context.object.willmore.quality = _processor_time(), quality
    bpy.ops.willmore.preset(preset="MELT")
    process = background.Process(read_job(bpy.context.object))
    while (result := process.poll()) is None:
        time.sleep(0.1)
    baking.store(process.job, result)
    process.close()
    return _processor_time() - start


def _inflated_word(checkout: Path | str, extrude: float) -> float:
    done = subprocess.run([sys.executable, "-c", WORD, str(extrude)], cwd=checkout, stdout=subprocess.PIPE, text=True)
    return float(done.stdout.split()[-1])


def _live_draft(frames: int) -> tuple[float, float]:
    """The time of a change to the active object's settings, and that of the longest tick."""
    start, longest, bpy.context.object.willmore.frames = _processor_time(), 0.0, frames
    while True:
        before = time.process_time()
        live.tick()
        longest = max(longest, time.process_time() - before)
        if not live.is_busy():
            return _processor_time() - start, longest
        time.sleep(live.TICK)


def from_the_press() -> None:
    header(
        "Melting Suzanne, beside 50 frames of cloth", "Quality", "Seconds", "Of the cloth's", "With the child's start"
    )
    willmore_addon.register()
    cloth = _cloth()
    row("Cloth", cloth, 1.0)
    for quality in ("DRAFT", "NORMAL", "FINE"):
        bpy.ops.wm.read_homefile(use_empty=True)  # which ends the child
        first, *later = (_melt(quality) for _ in range(4))
        row(quality.capitalize(), seconds := median(later), seconds / cloth, first)
    bpy.ops.wm.read_homefile(use_empty=True)
    _melt("DRAFT")
    bpy.context.object.willmore.live = True
    seconds, longest = map(median, zip(*(_live_draft(49 + change % 2) for change in range(7)), strict=True))
    row("A live draft", seconds, seconds / cloth)
    row("Its longest hold on the window", longest, longest / cloth)
    willmore_addon.unregister()


def inflating() -> None:
    header("Fine Inflate of a word, beside the last release", "Extrude", "Then, s", "Now", "Times faster")
    with released() as checkout:
        for extrude in (0.1, 0.0):
            then, now = _inflated_word(checkout, extrude), _inflated_word(ROOT, extrude)
            row(extrude, then, now, then / now)


def reading_and_writing() -> None:
    header(
        "Reading an object of 100,000 vertices and writing 50 frames",
        "Seconds",
        "A linear step, as the mean of 40",
        "In steps",
    )
    willmore_addon.register()
    bpy.ops.wm.read_homefile(use_empty=True)
    problem = linear(shapes.cigar(4, 100_000))
    obj = add_object(problem.vertices, problem.cells)
    obj.vertex_groups.new(name="Clamped").add(range(100), 1, "REPLACE")
    positions = np.linspace(1, 2, 50)[:, None, None] * problem.vertices
    result = Result(
        positions=positions,
        places=list(range(len(positions))),
        curvature=positions[..., 0],
        history="",
        energy_error=None,
        stop_reason="end_time",
        notes=[],
        too_coarse=False,
        poor=False,
        modes=[],
        transfer=None,
    )
    seconds, _ = timed(lambda: baking.store(read_job(obj), result))
    step = step_time(problem.with_settings(time_step=1e-5), 40)
    row(seconds, step, seconds / step)
    willmore_addon.unregister()
