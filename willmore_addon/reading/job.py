"""An object and its settings, as a problem for the solver."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import bpy
import numpy as np
from bpy.types import Mesh, Object

from ..blender import mesh_of, object_by_id, present
from ..core import Array, Fault, Keywords, Refusal, frontend
from ..record import EDITED, bake_of
from ..settings import settings_of
from ..settings.solver import RESOLUTIONS
from . import attributes, baked, conversion, followed, inputs, mesh_data, modifiers, seen, sources
from .keywords import keywords_for

MOST_FACES = 1_000_000  # of a subdivided copy, whose frames would then take gigabytes
OF_FLOWS = ("puddle", "inflate", "front", "follow_timeline")
NO_PAINT = "Nothing is painted, so no bud grows. Weight-paint a patch and pick its group as Paint, or press Bud."


@dataclass(frozen=True)
class Job:
    """All that a bake needs. It holds none of Blender's data, which undo and loading a file would free."""

    object_id: int
    placement: "frontend.Placement"
    keywords: Keywords
    fingerprint: str  # of the mesh that flows
    recipe: seen.Recipe
    bare: bool = False  # it is the lines of a Curve object
    polygons: tuple[Array, ...] | None = None  # if it may be refined
    needs_copy: bool = False  # even if it is not
    continued_from: str | None = None  # the history of the bake that this one goes on from
    warnings: tuple[str, ...] = ()
    inputs: str = ""  # their digest, if Live is on
    followed: str = ""  # the digest of the animation that it follows
    partners: tuple[int, ...] = ()  # the ids of the objects that flow as one with it
    renews: bool = False  # the object is a stand-in, whose sources were edited

    def object(self) -> Object | None:
        return object_by_id(self.object_id)

    @contextmanager
    def own_faults(self) -> Iterator[None]:
        """Lets a refusal point at the vertices that the object has, where another mesh flowed."""
        try:
            yield
        except ValueError as error:
            obj, other = self.object(), self.recipe.from_original or not self.recipe.is_plain
            other = other or self.renews or bool(self.partners)
            if other and isinstance(error, Fault) and len(error.vertices) and obj and obj.type == "MESH":
                places = self.placement.new_in_mesh(self.placement.vertices[error.vertices])
                error.vertices = np.unique(frontend.nearest_points(mesh_data.rest_points(mesh_of(obj)), places))
            raise

    def task(self) -> tuple[Array, Array, tuple[Array, ...] | None, Keywords]:
        """For `worker.run`."""
        return self.placement.vertices, self.placement.cells, self.polygons, self.keywords


def can_flow(obj: Object | None) -> bool:
    return obj is not None and obj.type in ("MESH", *conversion.KINDS)


def read_job(
    obj: Object, partners: Sequence[Object] = (), *, resume: bool = False, draft: bool = False, shaped: bool = False
) -> Job:
    """A `shaped` one takes the mesh with its modifiers, even if it is not to be refined."""
    if not can_flow(obj):
        raise Refusal("The object has no shape. Select a mesh, a text, a curve, a surface or a metaball.")
    for one in (obj, *partners):
        mesh_data.check_editable(one)
    settings_of(obj).check_version()
    present(bpy.context.view_layer).update()
    bare = conversion.is_bare(obj)
    with mesh_data.object_mode(obj), sources.as_mesh(obj, partners, bare=bare, renew=not resume) as meshed:
        baked.check_writable(mesh_of(meshed))
        job = _continuation(meshed) if resume else _new_job(meshed, [obj, *partners], draft=draft, shaped=shaped)
        digest = inputs.digest(obj) if obj.type == "MESH" and settings_of(obj).live else ""
        job = replace(job, renews=meshed != obj and obj.type == "MESH" and not partners, followed=followed.digest(obj))
    ids = tuple(one.session_uid for one in partners)
    return replace(job, object_id=obj.session_uid, bare=bare, inputs=digest, partners=ids)


def equilibrium_job(obj: Object, *, stable: bool, modes: int) -> Job:
    """From the end of the object's bake, if it has one. A mirrored half cannot show what breaks its symmetry."""
    settings, bake = settings_of(obj), bake_of(obj)
    for name in (*OF_FLOWS, *["soft_region"] * bool(settings.region_group)):
        if getattr(settings, name) not in (0, "NONE"):
            label = settings.bl_rna.properties[name].name
            raise Refusal(f"{label} shapes a flow, and has no meaning for an equilibrium. Turn it off.")
    mirrored = obj.type == "MESH" and bool(modifiers.mirrors(obj))
    with mesh_data.object_mode(obj):
        resume = bool(bake and baked.keys(mesh_of(obj)) and bake.fingerprint == mesh_data.fingerprint(mesh_of(obj)))
    job = read_job(obj, resume=resume and not mirrored, shaped=mirrored)
    search = {"equilibrium": {"stable": stable, "modes": modes}, "melt_first": False, "refine": False}
    return replace(job, keywords=job.keywords | search, polygons=None)


def seen_shape(obj: Object, *, bare: bool) -> "frontend.Placement":
    """The shape that an effect would flow."""
    present(bpy.context.view_layer).update()
    with (
        mesh_data.object_mode(obj),
        sources.as_mesh(obj, bare=bare) as meshed,
        seen.mesh(meshed, seen.recipe_for(meshed, shaped=True)) as mesh,
    ):
        return _placement(meshed, mesh, mesh_data.rest_points(mesh), [])


def place(obj: Object, points: Array, *, mirrored: bool = True) -> "frontend.Placement":
    return _placement(obj, mesh_of(obj), points, modifiers.mirror_planes(obj) if mirrored else [])


def _placement(obj: Object, mesh: Mesh, points: Array, mirrors: list[tuple[int, float]]) -> "frontend.Placement":
    return frontend.Placement(points.astype(float), mesh_data.cells(mesh), np.array(obj.matrix_world)[:3, :3], mirrors)


def _new_job(obj: Object, flowing: list[Object], *, draft: bool, shaped: bool) -> Job:
    """`obj` is the one object that is `flowing`, or their mesh copy."""
    settings = settings_of(obj)
    recipe = seen.recipe_for(obj, shaped=shaped or settings.refine)
    draft &= settings.scheme == "ADAPTIVE" and settings.remesh  # else the mesh flows as it is
    resolution = RESOLUTIONS["DRAFT" if draft else settings.quality]
    if settings.refine:
        recipe = _simplest(obj, recipe, quads=not draft)
    mirrors = [] if shaped or settings.refine else modifiers.mirror_planes(obj, seen.hidden(obj, recipe))
    with seen.mesh(obj, recipe) as mesh:
        placement = _placement(obj, mesh, mesh_data.rest_points(mesh), mirrors)
        keywords = keywords_for(obj, flowing, mesh, placement)
        keywords |= {"melt_first": settings.melt_first, "resolution": resolution}
        return Job(
            obj.session_uid,
            placement,
            keywords,
            mesh_data.fingerprint(mesh),
            recipe,
            polygons=attributes.polygons(mesh) if settings.refine else None,
            needs_copy=not recipe.is_plain or (settings.refine and settings.solid and attributes.is_creased(mesh)),
            warnings=tuple(_warnings(obj, recipe, keywords)),
        )


def _simplest(obj: Object, recipe: seen.Recipe, *, quads: bool) -> seen.Recipe:
    """Without the modifiers if they change no vertex, and with an even subdivision if that will do.

    That keeps `quads`, at up to four times the vertices that refining takes.
    """
    with seen.mesh(obj, recipe) as mesh:
        if recipe.modifiers and mesh_data.fingerprint(mesh) == mesh_data.fingerprint(recipe.base(obj)):
            recipe = replace(recipe, modifiers=())
        if len(mesh.polygons) == 0:
            return recipe
        placement, sizes = _placement(obj, mesh, mesh_data.rest_points(mesh), []), attributes.face_sizes(mesh)
    settings, face_sizes = settings_of(obj), np.repeat(sizes, sizes - 2)
    inflating = settings.inflate > 0 or (settings.follow_timeline and settings.effect == "INFLATE")
    wanted: Keywords = {"inflating": inflating, "resolution": RESOLUTIONS[settings.quality]}
    levels = frontend.even_levels(placement.vertices, placement.cells, face_sizes, **wanted) if quads else 0
    levels += settings.subdivisions
    if levels and sizes.sum() * 4 ** (levels - 1) > MOST_FACES:
        raise Refusal(f"The copy would have more than {MOST_FACES:,} faces. Lower Finer Still.")
    return replace(recipe, levels=levels)


def _continuation(obj: Object) -> Job:
    mesh, bake = mesh_of(obj), bake_of(obj)
    if bake is None or not (keys := baked.keys(mesh)):
        raise Refusal("There is no bake to continue. Bake first.")
    if bake.fingerprint != mesh_data.fingerprint(mesh):
        raise Refusal(EDITED)
    if settings_of(obj).follow_timeline:
        raise Refusal("The bake follows the timeline. Give the scene a later End, and press Bake Again.")
    placement = place(obj, mesh_data.key_points(keys[-1]))
    # The frames so far fix the mesh, and its first shape says where the top is.
    keywords = keywords_for(obj, [obj], mesh, place(obj, mesh_data.rest_points(mesh))) | {
        "refine": False,
        "front": None,
    }
    # Earlier releases may have stored only a part of the curvature.
    known = keywords["scheme"] != "adaptive" and len(bake["curvature"]) == 4 * len(mesh.vertices)
    carried = placement.repeated(np.frombuffer(bake["curvature"], np.float32)) if known else None
    keywords["initial_curvature"] = carried
    return Job(obj.session_uid, placement, keywords, bake.fingerprint, seen.Recipe(), continued_from=bake.history)


def _warnings(obj: Object, recipe: seen.Recipe, keywords: Keywords) -> Iterator[str]:
    settings = settings_of(obj)
    wants_paint = settings.effect == "BUD" or (settings.use_paint and settings.paint_group)
    if wants_paint and isinstance(keywords["spontaneous_curvature"], float):
        yield NO_PAINT
    held = len(keywords["navier"]) + len(keywords["clamped"]) + len(keywords["handles"])
    if not held and np.any(np.array(mesh_data.weights(recipe.base(obj), list(recipe.marks))) > mesh_data.THRESHOLD):
        yield "A modifier drops the marks, so nothing was held. Apply it, and mark again."
    if settings.obstacles and not keywords["terms"]["Contact"]["obstacles"]:
        yield f'"{settings.obstacles.name}" holds no obstacle: nothing with faces, or for a curve nothing in its plane.'
    left_out = modifiers.reshaping(obj, seen.hidden(obj, recipe))
    if left_out and not (settings.refine or recipe.modifiers):
        yield (
            f"The mesh flowed without its modifiers ({modifiers.listed(left_out)}), which act on the result. "
            "Turn Refine on to flow the shape that you see."
        )
