"""The primitives of triangles in the default scene, and where its nodes place them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Ragged, counting, unit
from ..base import indices, strip_triangles
from .asset import Asset, Json, item

TRIANGLES, STRIP, FAN = 4, 5, 6


class Part(NamedTuple):
    """A primitive of triangles where one node places it."""

    node: int
    number: int  # among the primitives of the node's mesh
    primitive: Json
    matrix: Array  # (4, 4)
    used: Array  # the rows of its accessors that are the mesh's vertices
    triangles: Array  # (J, 3), into those

    @property
    def winding(self) -> slice:
        """A node that mirrors turns its triangles over."""
        return slice(None, None, 1 if np.linalg.det(self.matrix) > 0 else -1)


def placed_parts(asset: Asset) -> Iterator[Part]:
    worlds = _world_matrices(asset)
    for number in sorted(_scene_nodes(asset)):
        node, matrix = asset["nodes"][number], worlds[number]
        if "skin" in node:  # its joints place it, and in the pose that it was bound in they all agree
            skin = item(asset["skins"], node["skin"])
            matrix = worlds[skin["joints"][0]]
            if "inverseBindMatrices" in skin:
                matrix = matrix @ asset.floats(skin["inverseBindMatrices"])[0].reshape(4, 4).T
        if "mesh" not in node or np.linalg.matrix_rank(matrix[:3, :3]) < 3:
            continue
        for index, primitive in enumerate(item(asset["meshes"], node["mesh"])["primitives"]):
            if len(triangles := _triangles(asset, primitive)):
                asset.spend(4 * triangles.size)
                used, local = np.unique(triangles, return_inverse=True)
                yield Part(number, index, primitive, matrix, used, local.reshape(-1, 3))


def _triangles(asset: Asset, primitive: Json) -> Array:
    mode = primitive.get("mode", TRIANGLES)
    if mode not in (TRIANGLES, STRIP, FAN) or "POSITION" not in primitive["attributes"]:
        return np.zeros((0, 3), np.int64)
    count = len(asset.array(primitive["attributes"]["POSITION"]))
    corners = indices(asset.array(primitive["indices"]).ravel(), count) if "indices" in primitive else counting(count)
    if mode == STRIP:
        return strip_triangles(Ragged.of(corners[None]))[0].values.reshape(-1, 3)
    if mode == FAN:
        return np.column_stack([corners[1:-1], corners[2:], np.repeat(corners[:1], len(corners[2:]))])
    return corners[: len(corners) // 3 * 3].reshape(-1, 3)


def _roots(asset: Asset) -> list[int]:
    children = {child for node in asset["nodes"] for child in node.get("children", [])}
    return [number for number in range(len(asset["nodes"])) if number not in children]


def _descent(asset: Asset, roots: list[int]) -> Iterator[tuple[int, int]]:
    """Each node once, with its parent or -1, and after that."""
    waiting, seen = [(root, -1) for root in roots], set()
    while waiting:
        number, parent = waiting.pop()
        if number not in seen:
            seen.add(number)
            waiting += [(child, number) for child in item(asset["nodes"], number).get("children", [])]
            yield number, parent


def _scene_nodes(asset: Asset) -> list[int]:
    roots = item(asset["scenes"], asset.root.get("scene", 0)).get("nodes", []) if asset["scenes"] else _roots(asset)
    return [number for number, _ in _descent(asset, roots)]


def _world_matrices(asset: Asset) -> dict[int, Array]:
    worlds = {-1: np.eye(4)}
    for number, parent in _descent(asset, _roots(asset)):
        worlds[number] = worlds[parent] @ local_matrix(asset["nodes"][number])
    return worlds


def morphed_node(target: Json) -> int | None:
    """The node whose weights a channel with this target animates."""
    pointer = target.get("extensions", {}).get("KHR_animation_pointer", {}).get("pointer", "")
    if match := re.fullmatch(r"/nodes/(\d+)/weights", pointer):
        return int(match[1])
    return target.get("node") if target["path"] == "weights" else None


def local_matrix(node: Json) -> Array:
    if "matrix" in node:
        return np.array(node["matrix"], float).reshape(4, 4).T
    *axis, real = unit(np.array(node.get("rotation", [0, 0, 0, 1]), float), (0, 0, 0, 1))
    cross, matrix = np.cross(np.eye(3), axis), np.eye(4)
    matrix[:3, :3] = (np.eye(3) + 2 * real * cross + 2 * cross @ cross) * node.get("scale", 1)
    matrix[:3, 3] = node.get("translation", 0)
    return matrix
