"""What the operators share: a refusal becomes a report, and its vertices can be selected."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import bpy
from bpy.props import BoolProperty, IntProperty
from bpy.types import Context, Object

from ..blender import Outcome, object_by_id, present, widen_undo_step
from ..child import background, worker
from ..core import Fault, Refusal
from ..reading.conversion import family
from ..reading.job import can_flow
from ..record import bake_of

# The last refusal of each object. It is not kept in the file, as a failure must change nothing there.
faults: dict[int, Refusal] = {}


class Operator(bpy.types.Operator):
    bl_options = {"REGISTER", "UNDO"}
    only_geometry = False  # whether all that it changes lies in Edit Mode's own undo step

    @classmethod
    def poll(cls, context: Context) -> bool:
        return context.object is not None and context.object.type == "MESH"

    def run(self, context: Context) -> None:
        raise NotImplementedError

    def execute(self, context: Context) -> Outcome:
        object_id = context.object.session_uid if context.object else 0
        try:
            with enough_memory():
                self.run(context)
        except ValueError as error:
            note_fault(error, object_id)
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        faults.pop(object_id, None)
        return self.finish()

    def finish(self) -> Outcome:
        if "UNDO" in self.bl_options and not self.only_geometry:
            widen_undo_step()
        if "UNDO" in self.bl_options:
            renew_brush_data_on_undo()
        return {"FINISHED"}


class OnBake(Operator):
    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select a baked mesh, and wait for any running bake")
        return bake_of(context.object) is not None and background.running is None


class ForSelected(Operator):
    """Works on the active object and the selected ones. One that is refused does not hold up the others."""

    selected: Annotated[bool, BoolProperty(name="All Selected", default=True, options={"HIDDEN", "SKIP_SAVE"})]

    def run_on(self, obj: Object) -> None:
        raise NotImplementedError

    def begin(self, context: Context, *, by_hand: bool = False) -> None:
        objects = chosen(context, by_hand=by_hand) if self.selected or not context.object else [context.object]
        self.waiting, self._first = [obj.session_uid for obj in objects], objects[0].session_uid
        self._done = 0
        self._refused: list[tuple[int, str]] = []

    def execute(self, context: Context) -> Outcome:
        self.begin(context)
        while obj := self.next_object():
            with self.attempt(obj.session_uid):
                self.run_on(obj)
                self.count_done()
        return self.end(context)

    def next_object(self) -> Object | None:
        while self.waiting:
            if obj := object_by_id(self.waiting.pop(0)):
                return obj
        return None

    @contextmanager
    def attempt(self, object_id: int) -> Iterator[None]:
        faults.pop(object_id, None)
        try:
            with enough_memory():
                yield
        except ValueError as error:
            note_fault(error, object_id)
            self._refused.append((object_id, self.about(object_id, str(error))))

    def count_done(self) -> None:
        self._done += 1

    def about(self, object_id: int, message: str) -> str:
        obj = object_by_id(object_id)
        return message if obj is None or object_id == self._first else f"{obj.name}: {message}"

    def end(self, _context: Context) -> Outcome:
        """Only a refusal of the active object is an error, which a script gets as an exception."""
        for object_id, message in self._refused:
            self.report({"ERROR" if object_id == self._first else "WARNING"}, message)
        return self.finish() if self._done else {"CANCELLED"}


@contextmanager
def enough_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise Refusal(worker.NO_MEMORY) from None


def renew_brush_data_on_undo() -> None:
    """Change each object that is in a mode with brushes.

    Where only its mesh differs, undo keeps the brushes' tree of the other mesh's faces, and Blender 4.2 crashes on it.
    """
    for obj in bpy.data.objects:
        if obj.mode in ("SCULPT", "VERTEX_PAINT", "WEIGHT_PAINT") and obj.library is None:
            obj.willmore_undo_count += 1


def chosen(context: Context, *, by_hand: bool) -> list[Object]:
    """The active object first. One that is not selected stands alone in a script, and gives way by hand."""
    active, selected = context.object, [obj for obj in context.selected_objects or () if can_flow(obj)]
    if active and (not selected or (can_flow(active) and active not in selected and not by_hand)):
        return [active]
    surfaces: dict[Object, Object] = {}
    for obj in sorted(selected, key=lambda obj: obj != active):
        surfaces.setdefault(family(obj)[0], obj)
    return list(surfaces.values())


def note_fault(error: Exception, object_id: int) -> None:
    if not isinstance(error, Fault):  # neither a Refusal nor the solver's InputError, so a bug of ours
        raise error
    faults[object_id] = Refusal(str(error), error.vertices, error.too_coarse)  # with no traceback to hold on to data


def is_editing(window: bpy.types.Window) -> bool:
    """A move or a stroke that is under way holds on to the mesh, so a result waits for its end."""
    return any(
        one.bl_idname.startswith(("TRANSFORM_OT", "SCULPT_OT", "PAINT_OT", "MESH_OT")) for one in window.modal_operators
    )


def redraw() -> None:
    for window in present(bpy.context.window_manager).windows:
        for area in window.screen.areas:
            area.tag_redraw()


def register() -> None:
    Object.willmore_undo_count = IntProperty(options={"HIDDEN"})  # type: ignore[attr-defined, func-returns-value]


def unregister() -> None:
    del Object.willmore_undo_count  # type: ignore[attr-defined]
    faults.clear()
