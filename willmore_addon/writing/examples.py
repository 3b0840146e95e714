"""A problem of the solver's as an object, with its groups, its settings and its obstacles."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Mesh, Object
from bpy_extras.object_utils import object_data_add
from numpy.typing import ArrayLike

from ..blender import present
from ..core import Array, Refusal, solver_core
from ..reading.mesh_data import add_weights
from ..settings import GROUPS, settings_of
from ..settings.solver import RESOLUTIONS


def add(context: Context, name: str, problem: "solver_core.Problem") -> Object:
    obj = object_data_add(context, _mesh(name, problem.vertices, problem.cells), name=name)
    present(context.view_layer).update()
    for setting, value in problem.settings.items():
        _take_setting(obj, setting, value)
    settings_of(obj).stamp()
    return obj


def _mesh(name: str, vertices: ArrayLike, cells: ArrayLike) -> Mesh:
    mesh, rows = bpy.data.meshes.new(name), np.asarray(cells).tolist()
    mesh.from_pydata(_in_space(vertices).tolist(), *((rows, []) if len(rows[0]) == 2 else ([], rows)))
    return mesh


def _in_space(rows: ArrayLike) -> Array:
    return np.pad(np.asarray(rows, float), ((0, 0), (0, 3 - np.shape(rows)[1])))


def _group(obj: Object, name: str, weights: Array) -> str:
    group = obj.vertex_groups.new(name=name)
    add_weights(group, weights, 0)
    return group.name


def _take_setting(obj: Object, name: str, value: Any) -> None:
    settings = settings_of(obj)
    if name in ("navier", "clamped"):
        obj.vertex_groups.new(name=GROUPS[f"{name}_group"]).add(np.asarray(value).tolist(), 1.0, "REPLACE")
    elif name == "resolution":
        settings.quality = min(RESOLUTIONS, key=lambda quality: abs(RESOLUTIONS[quality] - value))
    elif name == "terms":
        for term in value:
            _take_term(obj, term)
    elif name in ("area", "volume") and not isinstance(value, str):
        setattr(settings, name, "TARGET")
        setattr(settings, f"{name}_target", value)
    elif isinstance(value, np.ndarray):
        settings.spontaneous_curvature, settings.painted_curvature = value.max(), value.min()
        settings.paint_group = _group(obj, "Paint", (value.max() - value) / np.ptp(value))
    else:
        settings.use_initial_curvature |= name == "initial_curvature"
        setattr(settings, name, value.upper() if isinstance(value, str) else value)


def _take_term(obj: Object, term: object) -> None:
    settings = settings_of(obj)
    match term:
        case solver_core.Contact():
            _take_contact(obj, term)
        case solver_core.Pressure():
            settings.pressure = term.p
        case solver_core.Tension():
            settings.tension = term.sigma
        case solver_core.Forces():
            _take_forces(obj, _in_space(term.vectors))
        case solver_core.AreaDifference():
            settings.area_difference, settings.preferred_difference = term.stiffness, term.preferred


def _take_contact(obj: Object, contact: Any) -> None:
    """The obstacles are the object's children, so that they go where it goes."""
    settings = settings_of(obj)
    settings.self_collision, settings.margin = True, contact.margin or 0
    if contact.obstacles:
        settings.obstacles = collection = bpy.data.collections.new(f"{obj.name} Obstacles")
        obj.users_collection[0].children.link(collection)
        for vertices, cells in contact.obstacles:
            obstacle = bpy.data.objects.new("Obstacle", _mesh("Obstacle", vertices, cells))
            obstacle.parent = obj
            collection.objects.link(obstacle)


def _take_forces(obj: Object, vectors: Array) -> None:
    settings, strongest = settings_of(obj), vectors[np.linalg.norm(vectors, axis=1).argmax()]
    shares = vectors @ strongest / (strongest @ strongest)
    ahead, back = shares.clip(0, None), (-shares).clip(0, None)
    if not np.allclose(np.outer(shares, strongest), vectors) or (
        back.any() and not np.isclose(back.sum(), ahead.sum())
    ):
        raise Refusal("The settings hold only one force and its opposite. Run this example from the command line.")
    settings.force = ahead.sum() * np.linalg.norm(strongest)
    settings.force_direction = tuple(np.array(obj.matrix_world)[:3, :3] @ strongest / np.linalg.norm(strongest))
    settings.force_group = _group(obj, "Pull", ahead)
    if back.any():
        settings.counterforce_group = _group(obj, "Pull Back", back)
