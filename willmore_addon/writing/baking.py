"""Puts a flow on an object: on its own mesh, on a copy, or on a stand-in."""

import bpy
import numpy as np
from bpy.types import Mesh, Object

from ..blender import mesh_of, object_by_id, present
from ..child.worker import Result
from ..core import Array, Refusal, frontend
from ..reading import attributes, baked, followed, inputs, mesh_data, modifiers, seen, sources
from ..reading.job import Job
from ..record import bake_of, bake_on, copy_record, extent_of, original_of, record_of, sentence
from ..settings import settings_of
from . import blending, clearing, colours, copies, modes, notes, refined, shape_keys, stand_ins, timing

CHANGED = "The mesh was changed during its bake. Bake it again."


def store(job: Job, result: Result) -> Object:
    """Write what `worker.run` gave, and return the object that got it."""
    obj = job.object()
    if obj is None:
        raise Refusal("The object was deleted during its bake.")
    if len(result["positions"]) < 2:
        raise Refusal(f"The flow did not get past its start. {sentence(result['stop_reason'])}")
    partners = [partner for one in job.partners if (partner := object_by_id(one))]
    with mesh_data.object_mode(obj):
        outdated, in_step = job.inputs and job.inputs != inputs.digest(obj), job.followed == followed.digest(obj)
        if partners or obj.type != "MESH":
            obj = _store_on_new(obj, partners, job, result)
        elif job.renews:
            _store_on_renewed(obj, job, result)
        else:
            copies.follow_transform(obj)
            _store(obj, job, result, extent_of(obj), timing.earlier(obj))
        present(bpy.context.view_layer).update()
        bake = record_of(mesh_of(obj))
        bake.followed = followed.digest(obj) if in_step else "changed meanwhile"
        bake.inputs = inputs.digest(obj) if settings_of(obj).live and not outdated else ""
    return obj


def add_slider(obj: Object) -> None:
    """Bring a bake of format 1 up to date."""
    mesh_data.check_editable(obj)
    baked.check_writable(mesh_of(obj))
    with mesh_data.object_mode(obj):
        before = timing.earlier(obj)
        shape_keys.write(obj, [], [], append=True)
        timing.after_bake(obj, before, append=True)


def _store_on_new(source: Object, partners: list[Object], job: Job, result: Result) -> Object:
    copy = sources.mesh_copy(source, partners, bare=job.bare)
    try:
        stand_ins.note(copy)
        if not job.bare:
            stand_ins.note_sources(copy, [source, *partners])
        _store(copy, job, result, _extent(mesh_of(copy)), None)
    except BaseException:
        sources.remove(copy)
        raise
    stand_ins.put_in(copy, source)
    return copy


def _store_on_renewed(obj: Object, job: Job, result: Result) -> None:
    """A stand-in gets the new mesh of its sources. Its old one goes only once the bake stands."""
    old, before, fresh = mesh_of(obj), timing.earlier(obj), sources.edited_mesh(obj)
    if fresh is None:
        raise Refusal(CHANGED)
    made = attributes.digest(fresh), attributes.material_names(fresh)
    if stand_ins.has_own_materials(obj):
        copies.set_materials(fresh, old)
    sources.exchange_mesh(obj, fresh)
    try:
        _store(obj, job, result, _extent(fresh), before)
    except BaseException:
        sources.exchange_mesh(obj, old)
        copies.remove(fresh)
        raise
    if said := stand_ins.renewed(obj, old, *made):
        bake = record_of(mesh_of(obj))
        bake.notes = "\n".join([*bake.notes.splitlines(), said])


def _extent(mesh: Mesh) -> Array:
    if len(mesh.vertices) == 0:
        raise Refusal(CHANGED)
    return np.ptp(mesh_data.rest_points(mesh), axis=0)


def _store(obj: Object, job: Job, result: Result, extent: Array, before: timing.Earlier | None) -> None:
    scene, append = present(bpy.context.scene), job.continued_from is not None
    baked.check_writable(mesh_of(obj))
    if append and not ((bake := bake_of(obj)) and bake.history == job.continued_from):
        raise Refusal(CHANGED)
    try:
        warnings = [*job.warnings, *_write_frames(obj, job, result, append=append)]
    except BaseException:
        if original_of(mesh_of(obj)) and not bake_of(obj):
            copies.swap_out(obj, keep_work=False)
        raise
    mesh = mesh_of(obj)
    bake = record_of(mesh)
    bake.extent, bake.first_frame = tuple(extent), bake.first_frame if append else scene.frame_start
    timing.after_bake(obj, before, append=append, first_frame=job.keywords.get("timeline", {}).get("first_frame"))
    modes.write(obj, result["modes"], job.placement)
    notes.write(obj, result, warnings, append=append)
    settings_of(obj).follow_groups()
    colours.follow(obj, scene)
    if append:
        blending.follow(obj)
    else:
        blending.remove(obj)
        if job.keywords.get("puddle"):
            blending.write(obj, result["positions"], result["places"])
    mesh.update()


def _write_frames(obj: Object, job: Job, result: Result, *, append: bool) -> list[str]:
    """On the mesh that can show them. Returns what the user should know."""
    positions = result["positions"]
    transfer = frontend.Transfer.unpacked(result["transfer"]) if result["transfer"] else None
    if job.needs_copy or transfer:
        said = _show_copy(obj, job, transfer, np.ptp(positions, axis=0).any(axis=1))
    else:
        said = _show_own(obj, job)
    placement = job.placement.refined(transfer) if transfer else job.placement
    shape_keys.write(obj, map(placement.in_mesh, positions[append:]), result["places"][append:], append=append)
    return said


def _show_own(obj: Object, job: Job) -> list[str]:
    """Make ready the mesh that flowed, as it is."""
    if mesh_data.fingerprint(job.recipe.base(obj)) != job.fingerprint:
        raise Refusal(CHANGED)
    said = clearing.clear(obj) if job.recipe.from_original else []
    mesh = mesh_of(obj)
    if bake_on(mesh) is None and (mesh_data.is_shared(obj) or _is_waited_for(mesh)):
        mesh_data.set_mesh(obj, mesh.copy())
        record_of(mesh_of(obj)).shared_mesh = mesh
    return said


def _show_copy(obj: Object, job: Job, transfer: "frontend.Transfer | None", moving: Array) -> list[str]:
    """Make a copy the object's mesh. Nothing of the user's changes before its geometry stands."""
    recipe, mesh = job.recipe, mesh_of(obj)
    with mesh_data.scratch(seen.copy(obj, recipe)) as made:
        if mesh_data.fingerprint(made) != job.fingerprint:
            raise Refusal(CHANGED)
        shapes = seen.key_shapes(obj, recipe, mesh_data.rest_points(made))
        if transfer:
            refined.refine(made, transfer, recipe.marks, moving)
            shapes = [transfer.vertex_blend.means(shape) for shape in shapes]
        refined.shade(made, moving, transfer.pillow_rims() if transfer else None)
        # An earlier copy is used again, so that all that the user has tied to its slider stays.
        of_copy = original_of(mesh) is not None and not recipe.from_original
        again = of_copy or (recipe.from_original and copies.is_as_made(mesh))
        said = clearing.clear(obj) if bake_on(mesh) and not again else []
        if not again:
            copies.swap_in(obj)
        copies.fill(obj, made, shapes)
    copies.hide_modifiers(obj, recipe.modifiers)
    copies.note(obj, as_made=not of_copy)
    copy_record(mesh_of(obj)).two_sided = bool(transfer and transfer.turned.any())
    if bound := modifiers.bound(obj):
        said.append(
            f"These modifiers are bound to your own vertices: {modifiers.listed(bound)}. "
            "Apply them first, or bake without Refine."
        )
    return said


def _is_waited_for(mesh: Mesh) -> bool:
    """Whether clearing another object's bake will bring this mesh back there."""
    return any(
        other.users and (original_of(other) == mesh or ((bake := bake_on(other)) and bake.shared_mesh == mesh))
        for other in bpy.data.meshes
    )
