"""The vertex groups that the settings name, as marks, weights and paint for the solver."""

import numpy as np
from bpy.types import Mesh, Object

from ..blender import mesh_of, named
from ..core import Array, Keywords, Refusal, frontend
from ..settings import GROUPS, settings_of
from ..settings.section import as_typed
from ..settings.terms import FORCE_GROUPS
from . import mesh_data
from .mesh_data import THRESHOLD

WHOLLY = 0.999  # the weight of a new vertex that lies between marked ones alone


def names(obj: Object) -> dict[str, str]:
    """The group of each setting that has one."""
    settings = settings_of(obj)
    keyed = settings.follow_timeline  # so that an amount may be 0 just now
    counts = {"paint_group": settings.use_paint, "front_group": settings.front == "GROUP"}
    counts |= {"bulge_group": bool(settings.bulge or keyed)}
    counts |= dict.fromkeys(FORCE_GROUPS, bool(settings.force or settings.relative_force or keyed))
    wanted = [setting for setting in GROUPS if counts.get(setting, True)]
    found = {setting: group.name for setting in wanted if (group := settings.group(setting)) is not None}
    for setting in wanted:
        if setting not in found and (name := getattr(settings, setting)) not in ("", GROUPS[setting]):
            raise Refusal(f'There is no vertex group "{name}". Pick another in the panel, or empty the field.')
    return found


def mark_names(obj: Object) -> tuple[str, ...]:
    settings = settings_of(obj)
    found = [settings.group(setting) for setting in ("navier_group", "clamped_group")]
    found += [settings.group_named(hook.group) for hook in settings.active_hooks]
    return tuple(group.name for group in found if group is not None)


def weights_on(obj: Object, mesh: Mesh, placement: "frontend.Placement") -> dict[str, Array]:
    """For the mesh that flows: the weights of each setting that has a group."""
    groups = names(obj)
    found = mesh_data.weights(mesh, list(groups.values()))
    return {setting: placement.repeated(values) for setting, values in zip(groups, found, strict=True)}


def keywords(obj: Object, weights: dict[str, Array], placement: "frontend.Placement") -> Keywords:
    """The curvature is among them only if something is painted."""
    settings = settings_of(obj)
    nothing = np.zeros(len(placement.vertices))
    marks = {kind: weights.get(f"{kind}_group", nothing) > THRESHOLD for kind in ("navier", "clamped")}
    if "region_group" in weights:
        outside = weights["region_group"] <= (0 if settings.soft_region else THRESHOLD)
        marks[settings.region_boundary.lower()] |= outside & ~marks["navier"] & ~marks["clamped"]
    result: Keywords = {kind: np.flatnonzero(marked) for kind, marked in marks.items()}
    if "region_group" in weights and settings.soft_region:
        result["weights"] = weights["region_group"].clip(0, 1)
    paint = weights.get("paint_group", nothing)
    plain, painted = as_typed(settings.spontaneous_curvature), as_typed(settings.painted_curvature)
    if paint.any():
        result["spontaneous_curvature"] = plain + (painted - plain) * paint
    elif settings.paint_top and settings.use_paint and len(paint):
        result["spontaneous_curvature"] = frontend.TopPatch(plain, painted)(placement.vertices)
        result["top_patch"] = plain, painted
    return result


def sharpen_marks(probe: Object, marks: tuple[str, ...]) -> dict[str, bool]:
    """Make the marks' weights 0 or 1 before faces are cut. Returns whether each marks only the rim."""
    mesh, on_rim = mesh_of(probe), {}
    for name, weights in zip(marks, mesh_data.weights(mesh, list(marks)), strict=True):
        if group := named(probe.vertex_groups, name):
            group.add(np.flatnonzero(weights > THRESHOLD).tolist(), 1.0, "REPLACE")
            group.remove(np.flatnonzero(weights <= THRESHOLD).tolist())
            on_rim[name] = bool(mesh_data.on_rim(mesh)[weights > THRESHOLD].all())
    return on_rim


def trim_marks(mesh: Mesh, on_rim: dict[str, bool]) -> None:
    """Afterwards: a marked line stays a line, and a marked rim does not spread over the faces that it spans."""
    if not on_rim:
        return
    rim = mesh_data.on_rim(mesh)
    with mesh_data.probe_of(mesh) as probe:
        for name, weights in zip(on_rim, mesh_data.weights(mesh, list(on_rim)), strict=True):
            if group := named(probe.vertex_groups, name):
                spread = (weights < WHOLLY) | (~rim & on_rim[name] & rim.any())
                group.remove(np.flatnonzero(spread & (weights > 0)).tolist())
