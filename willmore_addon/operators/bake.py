"""Bake, continue and stop."""

import bpy
from bpy.types import Context, Event, Object

from ..blender import Outcome, mesh_of, object_by_id, present
from ..child import background, worker
from ..core import frontend
from ..reading import baked, mesh_data
from ..reading.job import Job, can_flow, read_job
from ..record import AS_ASKED, record_of, sentence
from ..settings import settings_of
from ..writing import baking, copies, timing
from .base import ForSelected, OnBake, chosen, is_editing, redraw

TICK = worker.PAUSE / 2  # seconds, so that no report of progress waits long


class Baking(ForSelected):
    """Blocks in a script. From the interface, the objects bake one after another in the background."""

    bl_options = {"UNDO"}
    resume = False
    escape = "Esc stops, and keeps the frames so far"

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select an object with a shape, and wait for any running bake")
        return background.running is None and any(map(can_flow, chosen(context, by_hand=True)))

    def prepare(self, obj: Object) -> None:
        """Called before the object's settings are read."""

    def is_puddle(self, obj: Object) -> bool:
        """Whether it will be one once it is prepared. Those flow as one."""
        return settings_of(obj).puddle

    def begin(self, context: Context, *, by_hand: bool = False) -> None:
        super().begin(context, by_hand=by_hand)
        self._by_hand, self._shown = by_hand, 0

    def run_on(self, obj: Object) -> None:
        job = self._read(obj)
        with job.own_faults():
            result = worker.run(frontend, job.task())
        self._store(job, result)

    def end(self, context: Context) -> Outcome:
        """Show the result, unless it follows the timeline. A researcher's script keeps a frame within the bake."""
        scene = present(context.scene)
        if obj := object_by_id(self._shown):
            present(context.view_layer).update()
            settings, at_start = settings_of(obj), not baked.progress(mesh_of(obj), scene.frame_current)
            if (self._by_hand or settings.is_effect or at_start) and not settings.follow_timeline:
                timing.show_result(obj, scene)
            if self._by_hand and context.object and not context.object.select_get():
                present(context.view_layer).objects.active = obj
        return super().end(context)

    def invoke(self, context: Context, _event: Event) -> Outcome:
        if bpy.app.background:
            return self.execute(context)
        self.begin(context, by_hand=True)
        if not self._start_next():
            return self.end(context)
        manager = present(context.window_manager)
        self._timer = manager.event_timer_add(TICK, window=context.window)
        manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: Context, event: Event) -> Outcome:
        process, escape = self._process, event.type == "ESC" and event.value == "PRESS"
        if background.running is not process or (escape and process.stopping):
            return self._leave(context)
        if escape:
            process.stop()
            return {"RUNNING_MODAL"}
        if event.type != "TIMER":
            return {"PASS_THROUGH"}
        try:
            if self._is_running(context):
                return {"PASS_THROUGH"}
            stopped = process.stopping
            process.close()
            return {"PASS_THROUGH"} if not stopped and self._start_next() else self._leave(context)
        except BaseException:
            self.cancel(context)
            raise

    def cancel(self, context: Context) -> None:
        self._process.close()
        present(context.window_manager).event_timer_remove(self._timer)
        if context.workspace:
            context.workspace.status_text_set(None)
        redraw()

    def _leave(self, context: Context) -> Outcome:
        self.cancel(context)
        return self.end(context)

    def _start_next(self) -> bool:
        """Whether a child process now works on the next object."""
        while obj := self.next_object():
            with self.attempt(obj.session_uid):
                try:
                    self._process = background.Process(self._read(obj), len(self.waiting))
                    return True
                except OSError:  # no child process may start here
                    self.run_on(obj)
                    self.count_done()
        return False

    def _is_running(self, context: Context) -> bool:
        """Once it is not, its result is stored."""
        process, shown = self._process, self._process.progress
        if process.job.object() is None:
            self.report({"WARNING"}, "The object is gone, so its bake was dropped.")
            return False
        busy = is_editing(present(context.window))
        with self.attempt(process.job.object_id):
            with process.job.own_faults():
                result = None if busy else process.poll()
            if result is None:
                present(context.workspace).status_text_set(f"Willmore Flow   {process.status()}   ({self.escape})")
                if process.progress is not shown:
                    redraw()
                return True
            self._store(process.job, result)
            self.count_done()
        return False

    def _read(self, obj: Object) -> Job:
        with mesh_data.object_mode(obj):
            copies.follow_transform(obj)
        self.prepare(obj)
        others = map(object_by_id, self.waiting) if self.is_puddle(obj) else ()
        partners = [other for other in others if other and self.is_puddle(other)]
        self.waiting = [one for one in self.waiting if object_by_id(one) not in partners]
        return self.job(obj, partners)

    def job(self, obj: Object, partners: list[Object]) -> Job:
        return read_job(obj, partners, resume=self.resume)

    def _store(self, job: Job, result: worker.Result) -> None:
        obj = baking.store(job, result)
        bake, self._shown = record_of(mesh_of(obj)), self._shown or obj.session_uid
        message = self.about(job.object_id, " ".join([sentence(bake.stop_reason), *bake.notes.splitlines()]))
        self.report({"INFO" if bake.stop_reason in AS_ASKED and not bake.poor else "WARNING"}, message)


class WILLMORE_OT_bake(Baking):
    """Let each selected shape flow with its settings, as an animation of shape keys. It replaces an earlier bake"""

    bl_idname = "willmore.bake"
    bl_label = "Bake"


class WILLMORE_OT_continue_bake(OnBake, Baking):
    """Flow on from the last frame, with the settings as they are now"""

    bl_idname = "willmore.continue_bake"
    bl_label = "Continue"
    bl_options = {"UNDO"}
    resume = True

    def begin(self, context: Context, *, by_hand: bool = False) -> None:
        self.selected = False
        super().begin(context, by_hand=by_hand)


class WILLMORE_OT_stop(bpy.types.Operator):
    """Stop the bake, and keep the frames so far"""

    bl_idname = "willmore.stop"
    bl_label = "Stop"

    def execute(self, _context: Context) -> Outcome:
        if background.running is not None:
            background.running.stop()
        return {"FINISHED"}


CLASSES = (WILLMORE_OT_bake, WILLMORE_OT_continue_bake, WILLMORE_OT_stop)
