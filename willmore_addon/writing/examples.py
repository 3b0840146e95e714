"""A problem of the solver's as an object, with its groups, its settings and its obstacles."""

from typing import Any

import bpy
import numpy as np
from bpy.types import Context, Mesh, Object
from bpy_extras.object_utils import object_data_add
from numpy.typing import ArrayLike

from ..blender import mesh_of, present
from ..core import Array, Refusal, frontend, solver_core
from ..reading.mesh_data import add_weights
from ..settings import settings_of
from ..settings.marks import MARKS
from ..settings.solver import RESOLUTIONS
from . import phases


def add(context: Context, name: str, problem: "solver_core.Problem") -> Object:
    obj = object_data_add(context, _mesh(name, problem.vertices, problem.cells), name=name)
    present(context.view_layer).update()
    for setting, value in problem.settings.items():
        if setting != "terms":
            _take_setting(obj, setting, value)
    for term in problem.settings.get("terms", ()):
        _take_term(obj, term, problem)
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
    if (mark := f"{name}_group") in MARKS:
        obj.vertex_groups.new(name=MARKS[mark]).add(np.asarray(value).tolist(), 1.0, "REPLACE")
        setattr(settings, mark, MARKS[mark])
    elif name == "resolution":
        settings.quality = min(RESOLUTIONS, key=lambda quality: abs(RESOLUTIONS[quality] - value))
    elif name == "phases":
        for phase in value:
            _take_phase(obj, phase)
    elif name in ("area", "volume") and not isinstance(value, str):
        setattr(settings, name, "TARGET")
        setattr(settings, f"{name}_target", value)
    elif isinstance(value, np.ndarray):
        settings.spontaneous_curvature, settings.painted_curvature = value.max(), value.min()
        settings.paint_group = _group(obj, "Paint", (value.max() - value) / np.ptp(value))
    else:
        settings.use_initial_curvature |= name == "initial_curvature"
        setattr(settings, name, value.upper() if isinstance(value, str) else value)


def _take_phase(obj: Object, given: "solver_core.Phase") -> None:
    phase = phases.add(obj, np.isin(np.arange(len(mesh_of(obj).polygons)), given.cell_indices))
    phase.rigidity = given.rigidity or 1
    phase.use_curvature, phase.spontaneous_curvature = _optional(given.spontaneous_curvature)
    phase.use_gaussian_modulus, phase.gaussian_modulus = _optional(given.gaussian_modulus)


def _optional(value: float | None) -> tuple[bool, float]:
    return value is not None, value or 0.0


def _take_term(obj: Object, term: object, problem: "solver_core.Problem") -> None:
    settings: Any = settings_of(obj)  # an example has no keyed numbers
    match term:
        case solver_core.Contact():
            settings.self_collision, settings.margin = True, term.margin or 0
            _take_obstacles(obj, term.obstacles)
        case solver_core.Adhesion():
            length = frontend.Proportions.of(problem.vertices, problem.cells, problem.settings).length
            stickiness = length**2 * np.asarray(term.strength)
            settings.self_stickiness = stickiness * (term.between_parts and not term.obstacles)
            for obstacle in _take_obstacles(obj, term.obstacles):
                settings_of(obstacle).stickiness = stickiness
        case solver_core.LineTension():
            settings.line_tension = term.gamma
        case solver_core.Pressure():
            settings.pressure = term.p
        case solver_core.Tension():
            settings.tension = term.sigma
        case solver_core.Forces():
            _take_forces(obj, _in_space(term.vectors))
        case solver_core.AreaDifference():
            settings.area_difference, settings.preferred_difference = term.stiffness, term.preferred


def _take_obstacles(obj: Object, meshes: Any) -> list[Object]:
    """They are the object's children, so that they go where it goes. Two terms share theirs."""
    settings = settings_of(obj)
    if meshes and settings.obstacles is None:
        settings.obstacles = collection = bpy.data.collections.new(f"{obj.name} Obstacles")
        obj.users_collection[0].children.link(collection)
        for vertices, cells in meshes:
            obstacle = bpy.data.objects.new("Obstacle", _mesh("Obstacle", vertices, cells))
            obstacle.parent = obj
            collection.objects.link(obstacle)
    return list(settings.obstacles.objects) if meshes and settings.obstacles else []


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
