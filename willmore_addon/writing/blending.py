"""Blends the colours of a puddle's bodies across their seams, from the frame at which they meet.

The mesh gets the blended colour as an attribute, and its materials a few nodes that mix that in. Those do
nothing on any other mesh, and exporters still find the user's own shader.
"""

from typing import Any

import bpy
import numpy as np
from bpy.types import Material, Mesh, Object

from ..blender import mesh_of, named, present
from ..core import Array, frontend
from ..reading import attributes, mesh_data
from ..reading.attributes import BLEND, BLEND_TIMING
from ..record import record_of
from . import animation

CLOCK = "Willmore Shape"  # a custom property of the object, which a shader can read: the number of the shape shown
FADE = 8  # shapes, over which a blend comes in


def write(obj: Object, frames: Array, places: list[int]) -> None:
    """`frames` (F, K, 3) are the shapes of these numbers."""
    mesh = mesh_of(obj)
    colours = _colours(mesh)
    if len(np.unique(colours[np.isfinite(colours[:, 0])], axis=0)) < 2:
        return
    colours, shares, onsets = frontend.mingling(frames, mesh_data.cells(mesh), colours)
    if not shares.any():
        return
    onsets = np.interp(onsets, range(len(places)), places).clip(max=max(places[-1] - FADE, 0))
    timing = np.column_stack([shares, onsets, 0 * shares])
    for name, values in ((BLEND, colours), (BLEND_TIMING, timing)):
        attributes.Layer(name, "FLOAT_VECTOR", "POINT", values).write(mesh)
    for material in filter(None, mesh.materials):
        _remove_nodes(material)
        if not material.library and (shader := _shader(material)):
            _add_nodes(material, shader)
    follow(obj)


def follow(obj: Object) -> None:
    """Let the blend keep time with the bake as it is now."""
    if BLEND in (mesh := mesh_of(obj)).attributes:
        freeze(obj)
        obj[CLOCK] = 0.0
        animation.follow_slider(obj.driver_add(f'["{CLOCK}"]'), mesh, record_of(mesh).shapes - 1)


def freeze(obj: Object) -> None:
    """The blend stays as it shows now."""
    if obj.get(CLOCK) is not None and (player := obj.animation_data):
        obj.driver_remove(f'["{CLOCK}"]')
        if not (player.action or len(player.drivers) or len(player.nla_tracks)):
            obj.animation_data_clear()


def remove(obj: Object) -> None:
    mesh = mesh_of(obj)
    freeze(obj)
    obj.pop(CLOCK, None)
    if BLEND not in mesh.attributes:
        return
    for name in (BLEND, BLEND_TIMING):
        if attribute := named(mesh.attributes, name):
            mesh.attributes.remove(attribute)
    needed = {one for other in bpy.data.meshes if BLEND in other.attributes for one in other.materials}
    for material in set(bpy.data.materials) - needed:
        _remove_nodes(material)


def _shader(material: Material | None) -> Any:
    """Its Principled BSDF, if that is all of its surface."""
    tree: Any = material and material.node_tree
    output = tree and tree.get_output_node("ALL")
    node = output and _source(output.inputs["Surface"])
    if node and BLEND in node:
        node = _source(node.inputs[1])
    return node if node and node.type == "BSDF_PRINCIPLED" else None


def _source(socket: Any) -> Any:
    return socket.links[0].from_node if socket.is_linked else None


def _colours(mesh: Mesh) -> Array:
    """(K, 3): the base colours. They are NaN where a texture or other nodes make them."""
    corners, colours = mesh_data.corners(mesh), np.full((len(mesh.vertices), 3), np.nan)
    slots = np.repeat(mesh_data.read(mesh.polygons, "material_index", np.int32), attributes.face_sizes(mesh))
    for slot, shader in enumerate(map(_shader, mesh.materials)):
        if shader is None:
            continue
        chosen, node = slots == slot, _source(socket := shader.inputs["Base Color"])
        if node is None:
            colours[corners[chosen]] = socket.default_value[:3]
        elif node.type in ("VERTEX_COLOR", "ATTRIBUTE"):
            name = node.attribute_name if node.type == "ATTRIBUTE" else node.layer_name
            layer: Any = named(mesh.color_attributes, name or mesh.color_attributes.default_color_name)
            if layer:
                values = mesh_data.read(layer.data, "color", np.float32, 4)[:, :3]
                colours[corners[chosen]] = (values[corners] if layer.domain == "POINT" else values)[chosen]
    return colours


def _add_nodes(material: Material, shader: Any) -> None:
    tree: Any = present(material.node_tree)
    surface = tree.get_output_node("ALL").inputs["Surface"]

    def add(kind: str, column: int, row: int, inputs: dict[int, Any], **settings: Any) -> Any:
        node = tree.nodes.new(f"ShaderNode{kind}")
        node[BLEND], node.label, node.hide = True, BLEND, True
        node.location = shader.location.x + 180 * column, shader.location.y + 50 * row
        for name, value in settings.items():
            setattr(node, name, value)
        for index, value in inputs.items():
            if isinstance(value, bpy.types.NodeSocket):
                tree.links.new(value, node.inputs[index])
            else:
                node.inputs[index].default_value = value
        return node.outputs

    timing = add("Attribute", -3, 3, {}, attribute_name=BLEND_TIMING)["Vector"]
    share, onset, _ = add("SeparateXYZ", -2, 3, {0: timing})
    clock = add("Attribute", -2, 4, {}, attribute_type="OBJECT", attribute_name=f'["{CLOCK}"]')[2]
    since = add("Math", -1, 4, {0: clock, 1: onset}, operation="SUBTRACT")[0]
    factor = add("MapRange", 0, 3, {0: since, 2: FADE, 4: share})[0]
    same = {
        index: socket.links[0].from_socket if socket.is_linked else socket.default_value
        for index, socket in enumerate(shader.inputs)
    }
    other = add("BsdfPrincipled", 0, 1, same | {0: add("Attribute", -2, 1, {}, attribute_name=BLEND)["Color"]})[0]
    tree.links.new(add("MixShader", 1, 2, {0: factor, 1: shader.outputs[0], 2: other})[0], surface)


def _remove_nodes(material: Material) -> None:
    tree: Any = material.node_tree
    for node in [node for node in tree.nodes if BLEND in node] if tree and not material.library else ():
        if node.type == "MIX_SHADER" and node.inputs[1].is_linked:
            for socket in [link.to_socket for link in node.outputs[0].links]:
                tree.links.new(node.inputs[1].links[0].from_socket, socket)
        tree.nodes.remove(node)
