"""From the press to the result, and the cost of the add-on's own reading and writing."""

import os
import time
from typing import Any

import bpy
import numpy as np

import willmore_addon
from solver_core.mesh import shapes
from willmore_addon.child.background import Process, dismiss
from willmore_addon.child.worker import Result
from willmore_addon.operators import live
from willmore_addon.reading.job import read_job
from willmore_addon.writing import baking

from .timing import header, linear, row, step_time, timed


def add_object(vertices: Any, cells: Any, name: str = "Shape") -> Any:
    mesh = bpy.data.meshes.new(name)
    mesh.from_pydata(vertices.tolist(), [], cells.tolist())
    obj = bpy.data.objects.new(name, mesh)
    bpy.context.collection.objects.link(obj)
    bpy.context.view_layer.objects.active = obj
    return obj


def _processor_time() -> float:
    """With that of the children that have ended."""
    return time.process_time() + os.times().children_user + os.times().children_system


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
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.mesh.primitive_monkey_add()
    start, bpy.context.object.willmore.quality = _processor_time(), quality
    bpy.ops.willmore.preset(preset="MELT")
    process = Process(read_job(bpy.context.object))
    while (result := process.poll()) is None:
        time.sleep(0.1)
    baking.store(process.job, result)
    dismiss()
    return _processor_time() - start


def _live_drafts(count: int) -> tuple[float, float]:
    """The time of all processes for a press and so many changes after it, and that of the longest tick."""
    start, longest = _processor_time(), 0.0
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.mesh.primitive_monkey_add()
    settings = bpy.context.object.willmore
    settings.quality = "DRAFT"
    bpy.ops.willmore.effect(effect="MELT")
    settings.live = True
    for change in range(count):
        settings.frames = 49 + change % 2
        while True:
            before = time.process_time()
            live.tick()
            longest = max(longest, time.process_time() - before)
            if not live.is_busy():
                break
            time.sleep(live.TICK)
    dismiss()
    return _processor_time() - start, longest


def from_the_press() -> None:
    header("Melting Suzanne, beside 50 frames of cloth", "Quality", "Seconds", "Of the cloth's")
    willmore_addon.register()
    cloth = _cloth()
    row("Cloth", cloth, 1.0)
    for quality in ("DRAFT", "NORMAL", "FINE"):
        row(quality.capitalize(), seconds := min(_melt(quality) for _ in range(2)), seconds / cloth)
    (one, _), (six, longest) = _live_drafts(1), _live_drafts(6)
    row("A live draft", (six - one) / 5, (six - one) / 5 / cloth)
    row("Its longest hold on the window", longest, longest / cloth)
    willmore_addon.unregister()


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
        transfer=None,
    )
    seconds, _ = timed(lambda: baking.store(read_job(obj), result))
    step = step_time(problem.with_settings(time_step=1e-5), 40)
    row(seconds, step, seconds / step)
    willmore_addon.unregister()
