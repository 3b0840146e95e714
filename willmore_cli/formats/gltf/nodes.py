"""Nodes in the form that a flow can animate: one for each instance, and none with a matrix."""

import numpy as np

from ...model.arrays import Array
from ..base import Unreadable
from .asset import INSTANCING, Asset, Json
from .scene import local_matrix, morphed_node

PLACES = ("TRANSLATION", "ROTATION", "SCALE")
SQUARE = 1e-5  # how far from right angles rounding leaves the axes of a matrix


def expand_instances(asset: Asset) -> list[str]:
    """Each becomes a child of its node. Returns, in words, what that loses."""
    lost = []
    for number, node in enumerate(list(asset["nodes"])):
        if instancing := node.get("extensions", {}).pop(INSTANCING, None):
            attributes = instancing["attributes"]
            counts = {len(asset.array(index)) for index in attributes.values()}
            if len(counts) != 1:
                raise Unreadable("the lists of its instances do not agree")
            (count,), name = counts, node.get("name") or "instance"
            asset.spend(1_000 * count)  # about the bytes of a node
            places = {key.lower(): asset.floats(attributes[key]).tolist() for key in PLACES if key in attributes}
            children = [{"name": f"{name}.{at}"} | {key: places[key][at] for key in places} for at in range(count)]
            _hand_down(asset, number, children)
            lost += [f"the instances' attribute {key!r}" for key in attributes if key not in PLACES]
            if not node["extensions"]:
                del node["extensions"]
    for key in ("extensionsUsed", "extensionsRequired"):
        if names := [name for name in asset.root.pop(key, []) if name != INSTANCING]:
            asset.root[key] = names
    return lost


def without_matrix(asset: Asset, number: int) -> int:
    """The node that has the mesh afterwards. That is a new child, if the matrix shears or flattens."""
    from scipy.spatial.transform import Rotation

    node = asset["nodes"][number]
    if "matrix" not in node:
        return number
    matrix = local_matrix(node)
    scale: Array = np.linalg.norm(matrix[:3, :3], axis=0) * [np.sign(np.linalg.det(matrix[:3, :3])), 1, 1]
    axes = matrix[:3, :3] / np.where(scale, scale, np.inf)
    if not np.allclose(axes.T @ axes, np.eye(3), rtol=0, atol=SQUARE):
        return _hand_down(asset, number, [{"name": node["name"]} if "name" in node else {}])[0]
    del node["matrix"]
    rotation = Rotation.from_matrix(axes).as_quat()
    node.update(translation=matrix[:3, 3].tolist(), rotation=rotation.tolist(), scale=scale.tolist())
    return number


def _hand_down(asset: Asset, number: int, children: list[Json]) -> list[int]:
    """New children take over the node's mesh, and the channels that morph it."""
    node = asset["nodes"][number]
    handed = {key: node.pop(key) for key in ("mesh", "skin", "weights") if key in node}
    numbers = [asset.append("nodes", child | handed) for child in children]
    node["children"] = [*node.get("children", []), *numbers]
    for animation in asset["animations"]:
        animation["channels"] = [
            channel | {"target": target}
            for channel in animation["channels"]
            for target in (
                [{"node": child, "path": "weights"} for child in numbers]
                if morphed_node(channel["target"]) == number
                else [channel["target"]]
            )
        ]
    return numbers
