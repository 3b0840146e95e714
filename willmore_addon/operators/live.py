"""Live: a bake whose inputs have changed is baked again as a draft, in the background and with no undo step."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import bpy
from bpy.types import Object

from ..blender import mesh_of, named, present
from ..child import background
from ..core import Refusal
from ..reading import inputs
from ..reading.job import read_job
from ..record import bake_of, record_of
from ..settings import settings_of
from ..settings.playback import on_live
from ..writing import baking, copies
from .base import enough_memory, faults, is_editing, note_fault, redraw, renew_brush_data_on_undo

TICK = 0.04  # seconds. A bake starts once its inputs have stood still for one, so that a drag stays smooth
DRAFT = "This is a live draft. Press Bake Again for your own quality."
HANDLERS = ("depsgraph_update_post", "undo_post", "redo_post", "load_post")

process: background.Process | None = None
_changed = False  # anything in the scene, since the last tick
_stale = False  # a bake is behind its inputs
_chosen: dict[str, str] = {}  # the settings of each live object, by its name
_wanted: dict[int, str] = {}  # the digest of all its inputs, by its id
_refused: dict[int, str] = {}  # the digest at which its last bake failed


def tick() -> float | None:
    """Returns how long to wait for the next, or None if no object is live."""
    global _changed
    if _must_wait():
        return TICK
    layer = present(bpy.context.view_layer)
    layer.update()  # or a change that is still pending would pass for this tick's own
    # Blender tells of no change when a script sets one of our properties.
    for name, chosen in _chosen.items():
        _changed |= (obj := named(bpy.data.objects, name)) is None or inputs.chosen(obj) != chosen
    if _changed or is_busy():
        _advance()
        layer.update()
        _changed = False  # by anything but this tick's own work
    return TICK if _chosen else None


def is_busy() -> bool:
    return bool(process or _stale)


def _must_wait() -> bool:
    painting = bpy.context.mode == "PAINT_WEIGHT" and any(map(is_editing, present(bpy.context.window_manager).windows))
    rendering = bpy.app.is_job_running("RENDER")  # type: ignore[func-returns-value]
    return bool(painting or rendering or background.running)


def _advance() -> None:
    global _chosen, _wanted, _stale
    objects, earlier = _live_objects(), _wanted
    if _changed:
        _chosen = {obj.name: inputs.chosen(obj) for obj in objects}
        _wanted = {obj.session_uid: inputs.digest(obj) for obj in objects}
    stale = [obj for obj in objects if _is_stale(obj)]
    _stale = bool(stale)
    if process and (process.is_dropped or process.job.inputs != _wanted.get(process.job.object_id)):
        _drop()
    if process:
        _collect(process)
    elif stale and earlier == _wanted:
        _start(stale[0])


def _live_objects() -> list[Object]:
    """Edit and Sculpt Mode work on a copy of the mesh, so there an object waits."""
    objects = (obj for obj in present(bpy.context.view_layer).objects if obj and obj.is_property_set("willmore"))
    return [
        obj
        for obj in objects
        if settings_of(obj).live and bake_of(obj) and not obj.library and obj.mode in ("OBJECT", "WEIGHT_PAINT")
    ]


def _is_stale(obj: Object) -> bool:
    wanted = _wanted.get(obj.session_uid)
    if wanted == record_of(mesh_of(obj)).inputs and _refused.pop(obj.session_uid, ""):
        faults.pop(obj.session_uid, None)
        redraw()
    return wanted not in (None, record_of(mesh_of(obj)).inputs, _refused.get(obj.session_uid))


def _start(obj: Object) -> None:
    global process
    with _attempt(obj.session_uid):
        copies.follow_transform(obj)
        job = read_job(obj, draft=True)
        _wanted[obj.session_uid] = job.inputs
        try:
            process = background.Process(job, live=True)
        except OSError as error:
            raise Refusal(f"Live needs a second process, which cannot start ({error}). Press Bake Again.") from None
    redraw()


def _collect(current: background.Process) -> None:
    with _attempt(current.job.object_id):
        with current.job.own_faults():
            result = current.poll()
        if result is None:
            return
        _drop()
        keywords = current.job.keywords
        if keywords["scheme"] == "adaptive" and keywords["remesh"]:  # else the mesh has flowed as it is
            result["notes"].append(DRAFT)
        obj = baking.store(current.job, result)
        renew_brush_data_on_undo()
        _wanted[obj.session_uid] = record_of(mesh_of(obj)).inputs
        _refused.pop(obj.session_uid, None)
        faults.pop(obj.session_uid, None)


def _drop() -> None:
    global process
    if process:
        process.drop()
    process = None
    redraw()


@contextmanager
def _attempt(object_id: int) -> Iterator[None]:
    """The panel shows a refusal, and the same inputs are not tried again."""
    try:
        with enough_memory():
            yield
    except ValueError as error:
        _drop()
        _refused[object_id] = _wanted[object_id]
        note_fault(error, object_id)


def _switch(obj: Object) -> None:
    if settings_of(obj).live and (bake := bake_of(obj)):
        bake.inputs = inputs.digest(obj)
        with suppress(OSError, Refusal):  # the first bake will say so
            background.warm_child()
    _on_change()


@bpy.app.handlers.persistent
def _on_change(*_: object) -> None:
    global _changed
    _changed = True
    if not bpy.app.timers.is_registered(tick):
        bpy.app.timers.register(tick, first_interval=TICK)


def register() -> None:
    on_live.append(_switch)
    for name in HANDLERS:
        getattr(bpy.app.handlers, name).append(_on_change)


def unregister() -> None:
    on_live.remove(_switch)
    for name in HANDLERS:
        getattr(bpy.app.handlers, name).remove(_on_change)
    if bpy.app.timers.is_registered(tick):
        bpy.app.timers.unregister(tick)
