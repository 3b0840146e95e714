"""The drivers of a bake's keys, and the curve of their slider, which lives in the action of the shape keys."""

import bpy
import numpy as np
from bpy.types import Action, AnimData, FCurve, Mesh, ShapeKey

from ..blender import named, present
from ..core import Array
from ..reading import baked
from ..reading.baked import GROUP, HAS_SLOTS, SLIDER, SLIDER_PATH, VARIABLE, Holder, holders, plays_another_bake
from ..reading.mesh_data import action_of, animation_of
from ..record import record_of

LINEAR = 1  # the number of this interpolation


def drive(mesh: Mesh, blocks: list[ShapeKey], places: list[int]) -> None:
    """Let the slider blend from each key to the next. Blender evaluates so simple an expression with no Python."""
    keys = present(mesh.shape_keys)
    record_of(mesh).made_animation |= keys.animation_data is None
    keys[SLIDER] = baked.slider_value(mesh) or 0.0
    keys.id_properties_ui(SLIDER).update(  # type: ignore[attr-defined, func-returns-value]
        min=0.0, max=1.0, subtype="FACTOR", description="From the first shape to the result. It can be keyed"
    )
    for index, block in enumerate(blocks):
        curve = follow_slider(block.driver_add("value"), mesh, places[-1])
        near = places[max(index - 1, 0) : index + 2]
        _set_line(curve, np.array([(place, place == places[index]) for place in near]))


def follow_slider(curve: object, mesh: Mesh, last: int) -> FCurve:
    """Let a new driver give the number of the shape, up to the `last`."""
    assert isinstance(curve, FCurve)
    for modifier in list(curve.modifiers):
        curve.modifiers.remove(modifier)
    curve.keyframe_points.clear()
    driver = present(curve.driver)
    variable = driver.variables.new()
    variable.name, target = VARIABLE, variable.targets[0]
    target.id_type, target.id, target.data_path = "KEY", mesh.shape_keys, SLIDER_PATH
    driver.expression = f"{VARIABLE} * {last}"
    return curve


def key_slider(mesh: Mesh, points: Array) -> FCurve:
    """Give the slider these keyframes (n, 2), with straight lines between."""
    keys, bake = present(mesh.shape_keys), record_of(mesh)
    animation = keys.animation_data or keys.animation_data_create()
    if animation.action is None:
        animation.action, bake.made_action = bpy.data.actions.new(GROUP), True
    bake.action_name = animation.action.name
    holder = _holder(mesh)
    curve = holder.fcurves.find(SLIDER_PATH) or holder.fcurves.new(SLIDER_PATH)
    curve.group = named(holder.groups, GROUP) or holder.groups.new(GROUP)
    _set_line(curve, points)
    return curve


def own_action(mesh: Mesh) -> None:
    """Give the keys their own copy of an action whose curves a duplicate of the baked mesh plays too."""
    animation = animation_of(mesh)
    if not animation or animation.action is None:
        return
    if any(one == animation.action and plays_another_bake(holder, mesh) for holder, one in baked.played(mesh).items()):
        play(animation, animation.action.copy(), like=animation)
        record_of(mesh).action_name = animation.action.name


def play(animation: AnimData, action: Action, *, like: AnimData) -> None:
    """Assign the action, with the slot that `like` has in it or in its original."""
    slot = like.action_slot.identifier if HAS_SLOTS and like.action_slot else None
    animation.action = action
    if slot:
        animation.action_slot = action.slots[slot]


def remove(mesh: Mesh, paths: set[str], *, tidy: bool) -> None:
    """Remove these curves and drivers. With `tidy`, also what was made for them and holds nothing of the user's."""
    _undrive(mesh, paths)
    ours = {
        holder: action for holder, action in baked.own_holders(mesh).items() if not plays_another_bake(holder, mesh)
    }
    for holder in ours:
        for curve in [curve for curve in holder.fcurves if curve.data_path in paths]:
            holder.fcurves.remove(curve)
        if GROUP in holder.groups and len(holder.groups[GROUP].channels) == 0:
            holder.groups.remove(holder.groups[GROUP])
    if tidy:
        _tidy(mesh, {holder: action for holder, action in ours.items() if len(holder.fcurves) == 0})


def _tidy(mesh: Mesh, emptied: dict[Holder, Action]) -> None:
    animation, bake = animation_of(mesh), record_of(mesh)
    for holder, action in emptied.items():
        if bake.made_slot and not isinstance(holder, Action):
            action.slots.remove(holder.slot)
    for action in set(emptied.values()) if bake.made_action else ():
        if not any(len(holder.fcurves) for holder in holders(action)):
            bpy.data.actions.remove(action)
        elif HAS_SLOTS and animation and animation.action == action and animation.action_slot is None:
            animation.action = None  # others have slots in it by now
    if (
        animation
        and bake.made_animation
        and not (animation.action or len(animation.drivers) or len(animation.nla_tracks))
    ):
        present(mesh.shape_keys).animation_data_clear()


def _undrive(mesh: Mesh, paths: set[str]) -> None:
    if animation := animation_of(mesh):
        for curve in [curve for curve in animation.drivers if curve.data_path in paths]:
            animation.drivers.remove(curve)


def _set_line(curve: FCurve, points: Array) -> None:
    curve.extrapolation = "CONSTANT"
    curve.keyframe_points.clear()
    curve.keyframe_points.add(len(points))
    curve.keyframe_points.foreach_set("co", points.astype(np.float32).ravel())
    curve.keyframe_points.foreach_set("interpolation", [LINEAR] * len(points))
    curve.update()


def _holder(mesh: Mesh) -> Holder:
    animation, action = present(animation_of(mesh)), present(action_of(mesh))
    if not HAS_SLOTS:
        return action
    if animation.action_slot is None:
        animation.action_slot = action.slots.new("KEY", present(mesh.shape_keys).name)
        record_of(mesh).made_slot = True
    record_of(mesh).slot_handle = animation.action_slot.handle
    layer = action.layers[0] if len(action.layers) else action.layers.new("Layer")
    strip = layer.strips[0] if len(layer.strips) else layer.strips.new(type="KEYFRAME")
    assert isinstance(strip, bpy.types.ActionKeyframeStrip)
    return strip.channelbag(animation.action_slot, ensure=True)
