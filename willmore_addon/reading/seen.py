"""The mesh that the user sees: the basis, after the modifiers that shape it. It is worked out on a probe."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

import bpy
import numpy as np
from bpy.types import Mesh, NodesModifier, Object, SubsurfModifier

from ..blender import mesh_of, present
from ..core import Array, frontend
from ..record import copy_record, original_of
from . import attributes, baked, groups, mesh_data, modifiers


@dataclass(frozen=True)
class Recipe:
    """How the mesh that flows comes from an object."""

    from_original: bool = False  # and not from the copy that an earlier bake put in its place
    modifiers: tuple[int, ...] = ()  # the ids of those to apply
    levels: int = 0  # of even subdivision after them
    marks: tuple[str, ...] = ()  # the vertex groups that hold vertices

    @property
    def is_plain(self) -> bool:
        return not (self.modifiers or self.levels)

    def base(self, obj: Object) -> Mesh:
        return (original_of(mesh_of(obj)) if self.from_original else None) or mesh_of(obj)


def recipe_for(obj: Object, *, shaped: bool) -> Recipe:
    """A copy that the user has worked on is their mesh now. A pillow is not, as its two sides lie in one plane."""
    mesh = mesh_of(obj)
    copy = copy_record(mesh) if original_of(mesh) else None
    recipe = Recipe(from_original=copy is not None and (copy.two_sided or copy.digest == attributes.digest(mesh)))
    if not shaped:
        return recipe
    shaping = modifiers.shaping(obj, hidden(obj, recipe))
    return replace(recipe, modifiers=tuple(one.persistent_uid for one in shaping), marks=groups.mark_names(obj))


def hidden(obj: Object, recipe: Recipe) -> list[int]:
    """The ids of the modifiers that an earlier bake has turned off, and that count again."""
    return list(copy_record(mesh_of(obj)).modifiers) if recipe.from_original else []


@contextmanager
def mesh(obj: Object, recipe: Recipe) -> Iterator[Mesh]:
    """To be read only: it may be the user's own."""
    if recipe.is_plain:
        yield recipe.base(obj)
    else:
        with mesh_data.scratch(copy(obj, recipe)) as made:
            yield made


def copy(obj: Object, recipe: Recipe) -> Mesh:
    """A new mesh with no shape keys."""
    base = recipe.base(obj)
    if recipe.is_plain:
        return mesh_data.bare_copy(base)
    with _probe(obj, recipe) as probe:
        on_rim = groups.sharpen_marks(probe, recipe.marks)
        graph = bpy.context.evaluated_depsgraph_get()
        made = bpy.data.meshes.new_from_object(
            probe.evaluated_get(graph), preserve_all_data_layers=True, depsgraph=graph
        )
    groups.trim_marks(made, on_rim)
    return made


def key_shapes(obj: Object, recipe: Recipe, points: Array) -> list[Array]:
    """The user's shape keys on that mesh, whose vertices are the `points`."""
    shapes = [mesh_data.key_points(key) for key in baked.own_keys(recipe.base(obj))]
    if recipe.is_plain or not shapes:
        return shapes
    with _probe(obj, recipe) as probe:
        return [points, *(_shaped(probe, shape, shapes[0], points) for shape in shapes[1:])]


def _shaped(probe: Object, shape: Array, basis: Array, points: Array) -> Array:
    def evaluated(positions: Array) -> tuple[Array, Array]:
        mesh_data.set_points(mesh_of(probe), positions)
        result = mesh_of(probe.evaluated_get(bpy.context.evaluated_depsgraph_get()))
        return mesh_data.read(result.vertices, "co", np.float32, 3), mesh_data.corners(result)

    corners = evaluated(basis)[1]
    moved, moved_corners = evaluated(shape)
    if len(moved) == len(points) and np.array_equal(corners, moved_corners):
        return moved
    # A Remesh or a Weld gives each shape other vertices.
    return points + (shape - basis)[frontend.nearest_points(basis, points)]


@contextmanager
def _probe(obj: Object, recipe: Recipe) -> Iterator[Object]:
    """A twin in the scene, with only the recipe's modifiers."""
    with ExitStack() as cleanup:
        data = cleanup.enter_context(mesh_data.scratch(mesh_data.bare_copy(recipe.base(obj))))
        probe = obj.copy()
        cleanup.callback(bpy.data.objects.remove, probe)
        probe.animation_data_clear()
        probe.hide_viewport = False
        mesh_data.set_mesh(probe, data)
        for modifier in list(probe.modifiers):
            modifier.show_viewport = modifier.persistent_uid in recipe.modifiers
            modifier.use_pin_to_last = False
        if any(one.show_viewport and one.type == "NODES" for one in probe.modifiers):
            cleanup.callback(bpy.data.node_groups.remove, _realize_instances(probe))
        if recipe.levels:
            even = probe.modifiers.new("Even", "SUBSURF")
            assert isinstance(even, SubsurfModifier)
            even.subdivision_type, even.levels, even.uv_smooth = "SIMPLE", recipe.levels, "NONE"
            even.show_only_control_edges = False
        present(bpy.context.scene).collection.objects.link(probe)
        yield probe


def _realize_instances(probe: Object) -> bpy.types.NodeTree:
    """Instances are seen, but are no part of the mesh."""
    tree = bpy.data.node_groups.new("Willmore Probe", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        present(tree.interface).new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    first, middle, last = map(tree.nodes.new, ("NodeGroupInput", "GeometryNodeRealizeInstances", "NodeGroupOutput"))
    tree.links.new(first.outputs[0], middle.inputs[0])
    tree.links.new(middle.outputs[0], last.inputs[0])
    modifier = probe.modifiers.new("Realize", "NODES")
    assert isinstance(modifier, NodesModifier)
    modifier.node_group = tree
    return tree
