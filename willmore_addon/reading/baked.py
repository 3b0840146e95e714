"""Finds an earlier bake among the user's shape keys and actions, and checks that one can go there."""

from typing import TypeAlias

import bpy
import numpy as np
from bpy.types import Action, AnimData, FCurve, Mesh, NlaStrip, ShapeKey

from ..blender import named, present
from ..core import Array, Refusal
from ..record import bake_on, record_of
from . import mesh_data

GROUP = "Willmore Flow"
SLIDER = "Willmore Progress"  # a custom property of the shape keys, which needs no add-on
SLIDER_PATH = f'["{SLIDER}"]'
VARIABLE = "willmore"  # the slider's name in the keys' drivers
HAS_SLOTS = bpy.app.version >= (4, 4)  # since then, an action keeps its curves in channel bags, one for each slot

Holder: TypeAlias = "Action | bpy.types.ActionChannelbag"


def check_writable(mesh: Mesh) -> None:
    keys, animation = mesh.shape_keys, mesh_data.animation_of(mesh)
    if bake := bake_on(mesh):
        bake.check_version()
    if keys and not keys.use_relative:
        raise Refusal("The mesh has absolute shape keys, which cannot mix with a bake. Make them relative first.")
    if animation and animation.action and animation.action.library:
        raise Refusal("The action of the shape keys is linked from another file. Make it local first.")
    if animation and animation.action and animation.use_tweak_mode:
        raise Refusal("An NLA strip of the shape keys is being tweaked. Leave Tweak Mode first.")


def path_of(key: ShapeKey) -> str:
    return key.path_from_id("value")


def holders(action: Action) -> list[Holder]:
    """What has `fcurves` and `groups` in an action."""
    if not HAS_SLOTS:
        return [action]
    strips = (strip for layer in action.layers for strip in layer.strips)
    return [bag for strip in strips if isinstance(strip, bpy.types.ActionKeyframeStrip) for bag in strip.channelbags]


def played(mesh: Mesh) -> dict[Holder, Action]:
    """The holders that the mesh's keys play, in their action and then in their NLA strips."""
    return played_by(mesh_data.animation_of(mesh))


def played_by(animation: AnimData | None) -> dict[Holder, Action]:
    if animation is None:
        return {}
    players: list[AnimData | NlaStrip] = [animation, *(one for track in animation.nla_tracks for one in track.strips)]
    return {
        holder: player.action
        for player in players
        if player.action
        for holder in holders(player.action)
        if isinstance(holder, Action) or holder.slot == player.action_slot
    }


def own_holders(mesh: Mesh) -> dict[Holder, Action]:
    """Where the bake's curves may be by now: the user can push them down, or set them aside."""
    found, bake = played(mesh), record_of(mesh)
    aside = named(bpy.data.actions, (bake.action_name, None))
    if aside and aside not in found.values():
        for holder in holders(aside):
            ours = isinstance(holder, Action) or bake.slot_handle in (0, holder.slot_handle)
            if ours and not plays_another_bake(holder, mesh):
                found[holder] = aside
    return {holder: action for holder, action in found.items() if not action.library}


def plays_another_bake(holder: Holder, mesh: Mesh) -> bool:
    return any(
        other != mesh and other.users and bake_on(other) and holder in played(other) for other in bpy.data.meshes
    )


def _curves_in_time(mesh: Mesh) -> list[FCurve]:
    return [curve for holder in own_holders(mesh) for curve in holder.fcurves]


def slider_value(mesh: Mesh) -> float | None:
    value: float | None = mesh.shape_keys.get(SLIDER) if mesh.shape_keys else None
    return value


def slider_curve(mesh: Mesh) -> FCurve | None:
    """The keyframes of the slider, if it has any."""
    curves = (holder.fcurves.find(SLIDER_PATH) for holder in own_holders(mesh))
    return next((curve for curve in curves if curve and len(curve.keyframe_points)), None)


def curves(mesh: Mesh) -> dict[str, FCurve]:
    """The curve of each key by its path, which Blender updates when a key is renamed.

    It is a driver over the number of the shape, or in format 1 a curve over the frame.
    """
    if not record_of(mesh).has_slider:
        return {curve.data_path: curve for curve in _curves_in_time(mesh) if curve.group and curve.group.name == GROUP}
    animation = mesh_data.animation_of(mesh)
    return {
        curve.data_path: curve
        for curve in (animation.drivers if animation else ())
        if (variable := named(present(curve.driver).variables, VARIABLE))
        and variable.targets[0].data_path == SLIDER_PATH
    }


def keys(mesh: Mesh) -> list[ShapeKey]:
    """The bake's keys from first to last, also those that were renamed or moved."""
    bake = bake_on(mesh)
    if mesh.shape_keys is None or bake is None:
        return []
    by_path, places = curves(mesh), dict(zip(bake.names, bake.places, strict=True))

    def peak(key: ShapeKey) -> float:
        curve = by_path.get(path_of(key))
        if curve is None or len(curve.keyframe_points) == 0:
            return places.get(key.name, 0) + (0 if bake.has_slider else bake.first_frame)
        return max(curve.keyframe_points, key=lambda point: point.co[1]).co[0]

    ours = (key for key in mesh.shape_keys.key_blocks[1:] if key.name in places or path_of(key) in by_path)
    return sorted(ours, key=peak)


def modes(mesh: Mesh) -> list[ShapeKey]:
    """The keys of an equilibrium's modes. One that was renamed is the user's."""
    rates = bake.rates if (bake := bake_on(mesh)) else {}
    return [key for key in mesh_data.key_blocks(mesh)[1:] if key.name in rates]


def own_keys(mesh: Mesh) -> list[ShapeKey]:
    """The user's keys, with their basis."""
    ours, blocks = [*keys(mesh), *modes(mesh)], mesh_data.key_blocks(mesh)
    own, bake = [key for key in blocks if key not in ours], bake_on(mesh)
    return [] if len(own) == 1 and bake and bake.made_basis else own


def progress(mesh: Mesh, frame: float) -> float:
    """From 0 to 1: where the bake stands. The slider is as it was last evaluated, or dragged."""
    bake = record_of(mesh)
    by_frame = (frame - bake.first_frame) / max(len(bake.names) - 1, 1)
    return float(np.clip((slider_value(mesh) or 0.0) if bake.has_slider else by_frame, 0, 1))


def displacement_at(mesh: Mesh, frame: float) -> Array:
    """How far the bake has moved each vertex at the current frame."""
    bake, rest, by_path = record_of(mesh), mesh_data.rest_points(mesh), curves(mesh)
    place = progress(mesh, frame) * (bake.shapes - 1) if bake.has_slider else frame
    displacement = 0 * rest
    for key in keys(mesh):
        curve = by_path.get(path_of(key))
        if value := (np.interp(place, *keyframes(curve).T) if curve and len(curve.keyframe_points) else key.value):
            displacement += value * (mesh_data.key_points(key) - rest)
    return displacement


def keyframes(curve: FCurve) -> Array:
    return mesh_data.read(curve.keyframe_points, "co", np.float32, 2)
