"""The triangles of a glTF scene as one mesh in the world, and the same scene with those edited."""

import copy
from collections import Counter
from pathlib import Path
from urllib.parse import quote, unquote

import numpy as np

from ...model.arrays import Array, Ragged, counting, grouped, starts_of, unit
from ...model.edit import Edit
from ...model.mesh import FINISH, Labels, Mesh, labelled, rgba
from ..base import Unreadable, Written
from ..links import Companions, Links
from .asset import KNOWN, VERTICES, Asset, Json, item
from .attributes import SKIN, blended_skin, turned_tangents
from .flow import NAME, Piece, put_flow
from .materials import has_finish, mapping, read_materials, srgb
from .nodes import expand_instances
from .scene import TRIANGLES, placed_parts


class Gltf:
    def __init__(self, data: bytes, path: Path) -> None:
        self._links = Links(path)
        self._asset = Asset.parsed(data, self._links)
        self._lost = expand_instances(self._asset)
        self._parts = list(placed_parts(self._asset))
        if not self._parts:
            raise Unreadable("its scene holds no triangles")
        self._starts = starts_of(np.array([*(len(part.used) for part in self._parts), 0]))
        self.mesh = self._mesh()
        # Writing goes through more of the JSON than reading does. Damage there must show now, and not after the run.
        self.rewritten(Edit.moving(self.mesh, np.stack([self.mesh.points] * 2)), path.with_suffix(".glb"))

    def _values(self, name: str, width: int, fill: float = 0) -> Array | None:
        """(K, width), with the `fill` where a primitive has no such attribute or a narrower one."""
        values, found = np.full((self._starts[-1], width), float(fill)), False
        for part, start in zip(self._parts, self._starts, strict=False):
            if name in part.primitive["attributes"]:
                own, found = self._asset.floats(part.primitive["attributes"][name], part.used), True
                values[start : start + len(own), : own.shape[1]] = own
        return values if found else None

    def _uvs(self) -> Array | None:
        """(K, 2), as the other formats have them."""
        uvs, found = np.zeros((self._starts[-1], 2)), False
        for part, start, end in zip(self._parts, self._starts, self._starts[1:], strict=False):
            name, matrix, offset = mapping(self._asset, part.primitive)
            if name in part.primitive["attributes"]:
                own, found = self._asset.floats(part.primitive["attributes"][name], part.used), True
                uvs[start:end] = own @ matrix.T + offset
        return uvs * [1, -1] + [0, 1] if found else None

    def _mesh(self) -> Mesh:
        asset, parts = self._asset, self._parts
        points, normals, uvs = self._values("POSITION", 3), self._values("NORMAL", 3), self._uvs()
        assert points is not None
        for part, start, end in zip(parts, self._starts, self._starts[1:], strict=False):
            points[start:end] = points[start:end] @ part.matrix[:3, :3].T + part.matrix[:3, 3]
            if normals is not None:
                normals[start:end] = unit(normals[start:end] @ np.linalg.inv(part.matrix[:3, :3]))
        triangles = [part.triangles[:, part.winding] + start for part, start in zip(parts, self._starts, strict=False)]
        faces, sections = Ragged.of(np.vstack(triangles)), np.repeat(counting(len(parts)), [*map(len, triangles)])
        nodes, materials = [asset["nodes"][part.node] for part in parts], read_materials(asset)
        names = [str(node.get("name") or asset["meshes"][node["mesh"]].get("name") or "") for node in nodes]
        labels = labelled("object names", names, sections)
        numbers = np.array([_material(asset, part.primitive) for part in parts])
        if (numbers >= 0).any():
            labels["materials"] = Labels([material.name for material in materials], numbers[sections])
        widths = {
            name: asset.array(index).shape[1]
            for part in parts
            for name, index in part.primitive["attributes"].items()
            if name.startswith("_")
        }
        colours = self._values("COLOR_0", 4, 1)
        own = {name: self._values(name, width) for name, width in widths.items()}
        return Mesh(
            points,
            faces,
            single=all(np.array_equal(part.matrix, np.eye(4)) for part in parts),
            uvs=None if uvs is None else uvs[faces.values],
            normals=None if normals is None else normals[faces.values],
            colours=None if colours is None else srgb(rgba(colours, 1)),
            vertex_data={name[1:].lower(): np.squeeze(values) for name, values in own.items() if values is not None},
            labels=labels,
            materials=materials if "materials" in labels else [],
            sections=sections,
            extras=self._extras(),
            missing=tuple(self._links.missing),
        )

    def _extras(self) -> tuple[str, ...]:
        asset, parts = self._asset, self._parts
        attributes = {
            name.partition("_")[0]
            for part in parts
            for name in part.primitive["attributes"].keys() - {"COLOR_0", mapping(asset, part.primitive)[0]}
        }
        placed = sum(len(asset["meshes"][node["mesh"]]["primitives"]) for node in asset["nodes"] if "mesh" in node)
        present = {
            "further UVs": "TEXCOORD" in attributes,
            "further colours": "COLOR" in attributes,
            "tangents": "TANGENT" in attributes,
            "skins": asset["skins"],
            "morph targets": any("targets" in part.primitive for part in parts),
            "animations": any(animation.get("name") != NAME for animation in asset["animations"]),
            "cameras": asset["cameras"],
            "lights": "KHR_lights_punctual" in asset["extensionsUsed"],
            "the tree of nodes": any("children" in node for node in asset["nodes"]),
            "points, lines and hidden meshes": placed > len(parts),
            FINISH: any(has_finish(asset, entry) for entry in asset["materials"]),
            "custom properties": any(node.get("extras") for node in asset["nodes"]),
            "the copyright notice": asset.root["asset"].get("copyright"),
        }
        unknown = [f"the extension {name!r}" for name in asset["extensionsUsed"] if not KNOWN.fullmatch(name)]
        return (*(name for name, there in present.items() if there), *unknown, *self._lost)

    def rewritten(self, edit: Edit, path: Path) -> Written:
        asset, edit = self._asset.copy(), edit.triangulated()
        nodes = list(dict.fromkeys(part.node for part in self._parts))
        _give_own_meshes(asset, nodes)
        assert edit.after.sections is not None
        pieces = [self._piece(asset, edit, number, faces) for number, faces in enumerate(grouped(edit.after.sections))]
        lost = put_flow(asset, edit, pieces, nodes)
        companions = Companions(path)
        for image in asset["images"]:  # those of a kind that could not be taken in
            found = (
                "uri" in image and companions.folder != self._links.folder and self._links.find(unquote(image["uri"]))
            )
            if found and (name := companions.copy(found, self._links)):
                image["uri"] = quote(name)
        return Written(asset.file(path), self._lost + lost + companions.lost, companions.files)

    def _piece(self, asset: Asset, edit: Edit, number: int, faces: Array) -> Piece:
        """Also writes the primitive's other attributes, and its morph targets, for the vertices that it has now."""
        part, start = self._parts[number], self._starts[number]
        primitive = asset["meshes"][asset["nodes"][part.node]["mesh"]]["primitives"][part.number]
        corners = edit.faces.places(faces)
        vertices, firsts, triangles = np.unique(edit.faces.values[corners], return_index=True, return_inverse=True)
        # The faces that fill a hole may reach the vertices of other primitives.
        spare = self.mesh.faces.values[3 * edit.origins[faces[firsts // 3]]]
        sources = edit.vertices.rows(vertices).within(start, len(part.used), spare)
        given = dict(primitive["attributes"])
        skin = blended_skin(
            {name: asset.array(given[name])[part.used] for name in given if name.startswith(SKIN)}, sources
        )
        for holder in [primitive["attributes"], *primitive.get("targets", [])]:
            for name, index in holder.items():
                if holder is not primitive["attributes"] or name not in ("POSITION", "NORMAL", "TANGENT"):
                    values = asset.array(index)[part.used]
                    values = skin[name] if name in skin else sources(values, smooth=not name.startswith("_"))
                    holder[name] = asset.add(
                        values, VERTICES, bounded=name == "POSITION", like=asset["accessors"][index]
                    )
        rows, matrix = part.used[sources.nearest], part.matrix[:3, :3]
        if "TANGENT" in given:
            tangents = asset.floats(given["TANGENT"], rows)
            if "NORMAL" in given and edit.after.normals is not None:
                normals = unit(edit.after.normals[corners[firsts]] @ matrix)
                tangents[:, :3] = turned_tangents(tangents[:, :3], unit(asset.floats(given["NORMAL"], rows)), normals)
            primitive["attributes"]["TANGENT"] = asset.add(tangents, VERTICES)
        if primitive.get("mode", TRIANGLES) != TRIANGLES:
            del primitive["mode"]
        local, world = asset.floats(given["POSITION"], rows), self.mesh.points[start + sources.nearest]
        triangles = triangles.reshape(-1, 3)[:, part.winding]
        return Piece(primitive, triangles, corners[firsts], matrix, local, world, "NORMAL" in given)


def _material(asset: Asset, primitive: Json) -> int:
    if "material" in primitive:
        item(asset["materials"], primitive["material"])
    return primitive.get("material", -1)


def _give_own_meshes(asset: Asset, nodes: list[int]) -> None:
    """Instances of one mesh flow each in its own way."""
    users = Counter(node.get("mesh") for node in asset["nodes"])
    for node in (asset["nodes"][number] for number in reversed(nodes)):
        users[node["mesh"]] -= 1
        if users[node["mesh"]]:
            node["mesh"] = asset.append("meshes", copy.deepcopy(asset["meshes"][node["mesh"]]))
