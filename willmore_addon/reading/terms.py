"""The solver's terms, packed for the child process: the arguments of each, by the name of its class."""

import bpy
import numpy as np
from bpy.types import Object

from ..blender import present
from ..core import Array, Keywords, Refusal, frontend
from ..settings import WillmoreSettings, settings_of
from ..settings.section import as_typed
from ..settings.terms import FORCE_GROUPS
from . import obstacles
from .space import Space

Packed = dict[str, Keywords]


def packed(obj: Object, source: Object, weights: dict[str, Array], placement: "frontend.Placement") -> Packed:
    """`obj` is the `source`, or its mesh copy."""
    settings, space, terms = settings_of(obj), Space.of(obj, placement), Packed()
    if settings.has_contact:
        members = obstacles.members(settings.obstacles, source) if settings.obstacles else []
        meshes = list(obstacles.meshes(members, space, placement.vertices))
        terms["Contact"] = {"obstacles": meshes, "margin": as_typed(settings.margin) or None}
    if settings.pressure:
        terms["Pressure"] = {"p": as_typed(settings.pressure)}
    if settings.tension:
        terms["Tension"] = {"sigma": as_typed(settings.tension)}
    if forces := _pulls(settings, weights, space):
        terms["Forces"] = {"vectors": sum(forces)}
    if settings.gravity:
        terms["Gravity"] = {"vector": as_typed(settings.gravity) * space.vector(_down())}
    if settings.area_difference:
        stiffness, preferred = as_typed(settings.area_difference), as_typed(settings.preferred_difference)
        terms["AreaDifference"] = {"stiffness": stiffness, "preferred": preferred}
    return terms


def _pulls(settings: WillmoreSettings, weights: dict[str, Array], space: Space) -> list[Array]:
    """A group shares one force, so that it is the same on a finer copy."""
    if not settings.force:
        return []
    signs = {setting: sign for setting, sign in zip(FORCE_GROUPS, (1, -1), strict=True) if setting in weights}
    if not (signs and all(weights[setting].any() for setting in signs)):
        raise Refusal("The force has no vertices to pull. Pick a group with weights as Pull, or set Strength to 0.")
    if not any(settings.force_direction):
        raise Refusal("The force has no direction. Give it one, or set Strength to 0.")
    force = as_typed(settings.force) * space.vector(_unit(np.array(settings.force_direction)))
    return [np.outer(sign * weights[setting] / weights[setting].sum(), force) for setting, sign in signs.items()]


def _down() -> Array:
    scene = present(bpy.context.scene)
    if not (scene.use_gravity and scene.gravity.length):
        raise Refusal("The scene has no gravity. Turn it on under Scene Properties > Gravity, or set Gravity to 0.")
    return _unit(np.array(scene.gravity))


def _unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)
