"""A glTF file for a mesh from another format: a node for each object, and a primitive for each of its materials."""

import re
from pathlib import Path

import numpy as np

from ...model.arrays import Array, distinct, grouped
from ...model.edit import Edit
from ...model.mesh import Material, properties
from ..base import Written
from .asset import VERTICES, Asset
from .flow import Piece, put_flow
from .materials import add_materials, linear

FAR = 10  # sizes from the origin. Beyond that the node takes the offset, which JSON holds in double precision.
PLAIN = Material("Plain", (0.8, 0.8, 0.8, 1.0))  # glTF's own default is a metal, seen from one side


def write(edit: Edit, path: Path) -> Written:
    has_polygons, edit = edit.faces.sizes.max() > 3, edit.triangulated()
    mesh, asset = edit.after, Asset({"asset": {"version": "2.0", "generator": "Willmore Flow"}, "scene": 0}, [])
    objects, materials = mesh.label("object names"), mesh.label("materials").faces
    attributes, kept = _corner_attributes(edit)
    colours = attributes.get("COLOR_0")
    plain = PLAIN if colours is None else Material(PLAIN.name)  # white, as it multiplies them
    listed = mesh.materials + [plain] * bool((materials < 0).any())
    materials = materials % len(listed)
    blended = [] if colours is None else np.unique(materials[mesh.faces.owners[colours[:, 3] < 1]]).tolist()
    lost = add_materials(asset, listed, mapped=mesh.uvs is not None, blended=blended)
    apart = [values for values in (mesh.uvs, mesh.normals, colours) if values is not None]
    vertices = distinct(mesh.faces.values, *apart)[1]  # in glTF, corners that differ are vertices that do
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    origin = 0.5 * (low + high) * (np.abs(low + high).max() > 2 * FAR * (high - low).max())
    pieces, nodes = [], dict[int, int]()
    for faces in grouped(distinct(objects.faces, materials)[1]):
        if (owner := int(objects.faces[faces[0]])) not in nodes:
            name = objects.names[owner] if owner >= 0 else path.stem
            node = {"name": name, "mesh": asset.append("meshes", {"name": name, "primitives": []})}
            nodes[owner] = asset.append("nodes", node | ({"translation": origin.tolist()} if origin.any() else {}))
        corners = mesh.faces.places(faces)
        # In the mesh's own order, so that the vertices keep their numbers if none is doubled.
        keys = mesh.faces.values[corners].astype(np.int64) * len(vertices) + vertices[corners]
        _, firsts, triangles = np.unique(keys, return_index=True, return_inverse=True)
        primitive = {
            "attributes": {name: asset.add(values[corners[firsts]], VERTICES) for name, values in attributes.items()},
            "material": int(materials[faces[0]]),
        }
        asset["meshes"][nodes[owner]]["primitives"].append(primitive)
        pieces.append(
            Piece(primitive, triangles, corners[firsts], np.eye(3), 0 * origin, origin, mesh.normals is not None)
        )
    asset.append("scenes", {"nodes": list(nodes.values())})
    lost += put_flow(asset, edit, pieces, list(nodes.values())) + ["loose vertices"] * mesh.has_loose_points
    lost += mesh.besides("UVs", "normals", "vertex colours", "object names", "materials", *kept)
    return Written(asset.file(path), ["polygons"] * bool(has_polygons) + lost)


def _corner_attributes(edit: Edit) -> tuple[dict[str, Array], list[str]]:
    """And, in words, those among them that glTF cannot always hold."""
    mesh, attributes, kept = edit.after, {}, []
    if mesh.uvs is not None:
        attributes["TEXCOORD_0"] = np.nan_to_num(mesh.uvs * [1, -1] + [0, 1])
    if mesh.colours is not None:
        attributes["COLOR_0"] = linear(mesh.colours)[mesh.faces.values]
    elif mesh.face_colours is not None:
        attributes["COLOR_0"] = linear(mesh.face_colours)[mesh.faces.owners]
        kept.append("face colours")
    for name, values in mesh.vertex_data.items():
        key = "_" + re.sub(r"\W", "_", name.lstrip("_")).upper()
        if key not in attributes and values[0].size <= 4 and np.isfinite(values.astype(np.float32)).all():
            attributes[key] = values[mesh.faces.values].astype(float)
            exact = values.dtype.kind == "f" or np.array_equal(values.astype(np.float32), values)
            kept += properties({name: values}) * exact
    return attributes, kept
