"""An object's settings and what they point to, as the keywords that `worker.run` takes."""

import bpy
import numpy as np
from bpy.types import Mesh, Object

from ..blender import present
from ..core import Keywords, Refusal, frontend
from ..settings import settings_of
from ..settings.section import as_typed
from . import attributes, directions, groups, materials, mesh_data, obstacles, terms, timeline
from .space import Space


def keywords_for(obj: Object, flowing: list[Object], mesh: Mesh, placement: "frontend.Placement") -> Keywords:
    """`obj` has the vertex groups of the `mesh`. It may be a copy, which the scene does not animate."""
    if len(placement.cells) == 0:
        raise Refusal("The object has no faces and no edges, so there is nothing to move.")
    source, weights = flowing[0], groups.weights_on(obj, mesh, placement)
    settings = settings_of(source)
    members = obstacles.members(settings.obstacles, *flowing) if settings.obstacles else []
    named = [(hook, settings_of(obj).group_named(hook.group)) for hook in settings.active_hooks]
    hooks = [directions.Hooked(hook, group.name if group else "", source, mesh, placement) for hook, group in named]

    marks = groups.keywords(source, weights, placement)
    held = np.concatenate([marks["navier"], marks["clamped"], *(hook.indices for hook in hooks)])
    free = np.flatnonzero(weights.get("free_group", np.zeros(0)) > mesh_data.THRESHOLD)
    fixed = materials.keywords(source, mesh, free, held, placement)
    has_lines = bool(fixed["phases"] or len(fixed["free"]))

    def now() -> Keywords:
        space = Space.of(source, placement)
        walls = dict(obstacles.meshes(members, space, placement.vertices))
        return {
            **settings.keywords(),
            **groups.keywords(source, weights, placement),
            "terms": terms.packed(settings, weights, space, walls, has_lines=has_lines),
            "strengths": directions.strengths(settings, weights, space),
            "handles": [hook.handle() for hook in hooks],
        }

    fixed |= {
        "sharp": attributes.sharp(mesh, placement) if settings.keep_sharp else (),
        "puddle": directions.puddle(settings, Space.of(source, placement)),
        "front": directions.front(source, weights, placement),
        "light": as_typed(settings.light_error) / 100 if settings.light else None,
    }
    if not settings.follow_timeline:
        return now() | fixed
    if hooks:  # they keep their slope, unless they are marked as hinged
        led = np.concatenate([marks["clamped"], *(hook.indices for hook in hooks)])
        fixed["clamped"] = np.setdiff1d(led, marks["navier"])
    frames, render = timeline.frames_of(source), present(bpy.context.scene).render
    clock = {"frame_rate": render.fps / render.fps_base, "speed": as_typed(settings.speed), "first_frame": frames[0]}
    return timeline.played(now, frames) | fixed | {"frames": len(frames), "timeline": clock}
