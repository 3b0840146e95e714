"""The solver's terms, packed for the child process: the arguments of each, by the name of its class.

A word may follow that name, to tell terms of one class apart. The strength of an adhesion is an artist's stickiness.
"""

import bpy
import numpy as np
from bpy.types import Object

from ..blender import present
from ..core import Array, Keywords, Refusal
from ..settings import WillmoreSettings, settings_of
from ..settings.section import as_typed
from ..settings.terms import FORCE_GROUPS
from .space import Space

Packed = dict[str, Keywords]
Walls = dict[Object, tuple[Array, Array]]  # the meshes of the obstacles


def packed(
    settings: WillmoreSettings, weights: dict[str, Array], space: Space, walls: Walls, *, has_lines: bool
) -> Packed:
    """The mesh `has_lines` if it has free rims or phases."""
    terms = Packed()
    if settings.has_contact:
        terms["Contact"] = {"obstacles": list(walls.values()), "margin": as_typed(settings.margin) or None}
    for stickiness in sorted({settings.self_stickiness, *(settings_of(one).stickiness for one in walls)} - {0}):
        terms[f"Adhesion {stickiness}"] = {
            "strength": as_typed(stickiness),
            "obstacles": [wall for one, wall in walls.items() if settings_of(one).stickiness == stickiness],
            "between_parts": settings.self_stickiness == stickiness,
        }
    if settings.line_tension and has_lines:
        terms["LineTension"] = {"gamma": as_typed(settings.line_tension)}
    if settings.pressure:
        terms["Pressure"] = {"p": as_typed(settings.pressure)}
    if settings.tension:
        terms["Tension"] = {"sigma": as_typed(settings.tension)}
    if settings.force:
        terms["Forces"] = {"vectors": as_typed(settings.force) * pull(settings, weights, space)}
    if settings.gravity:
        terms["Gravity"] = {"vector": as_typed(settings.gravity) * space.vector(down())}
    if settings.area_difference:
        stiffness, preferred = as_typed(settings.area_difference), as_typed(settings.preferred_difference)
        terms["AreaDifference"] = {"stiffness": stiffness, "preferred": preferred}
    return terms


def pull(settings: WillmoreSettings, weights: dict[str, Array], space: Space) -> Array:
    """(K, d). A group shares one force of 1, so that it is the same on a finer copy."""
    signs = {setting: sign for setting, sign in zip(FORCE_GROUPS, (1, -1), strict=True) if setting in weights}
    if not (signs and all(weights[setting].any() for setting in signs)):
        raise Refusal("The force has no vertices to pull. Pick a group with weights as Pull, or set Strength to 0.")
    if not any(settings.force_direction):
        raise Refusal("The force has no direction. Give it one, or set Strength to 0.")
    force = space.vector(_unit(np.array(settings.force_direction)))
    return np.outer(sum(sign * weights[setting] / weights[setting].sum() for setting, sign in signs.items()), force)


def down() -> Array:
    scene = present(bpy.context.scene)
    if not (scene.use_gravity and scene.gravity.length):
        raise Refusal("The scene has no gravity. Turn it on under Scene Properties > Gravity.")
    return _unit(np.array(scene.gravity))


def _unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)
