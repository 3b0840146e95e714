"""The result as a mesh's own shape, and the frames before it as morph targets that an animation goes through.

So a program that knows no morphs shows the result, and one that does plays the flow.
"""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, unit
from ...model.edit import Edit
from .asset import INDICES, VERTICES, Asset, Json
from .nodes import without_matrix
from .scene import morphed_node

NAME = "Willmore flow"
SECONDS = 4.0
MOST_FRAMES = 100  # each target is a copy of the mesh, and the weights grow with the square of their number


class Piece(NamedTuple):
    """A primitive, with its n vertices in terms of the edited mesh."""

    primitive: Json
    triangles: Array  # (J, 3), from 0 to n
    corners: Array  # (n,): one at each vertex
    matrix: Array  # (3, 3): from the node to the world
    local: Array  # (n, 3): a place near each vertex. What is measured from there stays exact if it does not move.
    world: Array  # (n, 3): the same place in the world
    shaded: bool


def put_flow(asset: Asset, edit: Edit, pieces: list[Piece], nodes: list[int]) -> list[str]:
    """Each of the `nodes` has a mesh of its own. Returns, in words, what is left out."""
    frames = np.unique(np.linspace(len(edit.frames) - 1, 0, MOST_FRAMES).round().astype(int))
    meshes = [asset["meshes"][asset["nodes"][node]["mesh"]] for node in nodes]
    _make_room(asset, nodes, len(frames) - 1)
    finals = _shapes(edit, pieces, edit.points)
    for piece, shape in zip(pieces, finals, strict=True):
        indices = piece.triangles.ravel().astype(np.uint16 if len(piece.corners) < 65_535 else np.uint32)
        piece.primitive["indices"] = asset.add(indices, INDICES)
        piece.primitive["attributes"] |= _accessors(asset, shape)
    for frame in frames[:-1]:
        for piece, shape, final in zip(pieces, _shapes(edit, pieces, edit.frames[frame]), finals, strict=True):
            offsets = {name: values - final[name] for name, values in shape.items()}
            piece.primitive.setdefault("targets", []).append(_accessors(asset, offsets))
    if len(frames) > 1:
        for mesh in meshes:
            _hold_still(asset, mesh)
        nodes = [without_matrix(asset, node) for node in nodes]  # glTF animates no node that has one
        _animate(asset, nodes, [len(mesh["weights"]) for mesh in meshes], frames / frames[-1])
    return [f"{len(edit.frames) - len(frames):,} of the {len(edit.frames):,} frames"] * (len(frames) < len(edit.frames))


def _shapes(edit: Edit, pieces: list[Piece], points: Array) -> list[dict[str, Array]]:
    normals = edit.normals(points) if any(piece.shaded for piece in pieces) else None
    shapes = []
    for piece in pieces:
        offsets = points[edit.faces.values[piece.corners]] - piece.world
        shapes.append({"POSITION": piece.local + offsets @ np.linalg.inv(piece.matrix).T})
        if normals is not None and piece.shaded:
            shapes[-1]["NORMAL"] = unit(normals[piece.corners] @ piece.matrix)
    return shapes


def _accessors(asset: Asset, shape: dict[str, Array]) -> dict[str, int]:
    return {name: asset.add(values, VERTICES, bounded=name == "POSITION") for name, values in shape.items()}


def _make_room(asset: Asset, nodes: list[int], added: int) -> None:
    """All that counts a mesh's targets must count the new ones. Those of an earlier flow go."""
    animations = [animation for animation in asset["animations"] if animation.get("name") != NAME]
    kept: dict[int, tuple[int, list[int]]] = {}
    for number in nodes:
        node = asset["nodes"][number]
        mesh = asset["meshes"][node["mesh"]]
        count, extras = len(mesh["primitives"][0].get("targets", [])), mesh.get("extras", {})
        names = list(extras.get("targetNames", []))[:count] if isinstance(extras, dict) else []
        names += [f"target_{index}" for index in range(len(names), count)]
        own = [index for index, name in enumerate(names) if not str(name).startswith(NAME)]
        kept[number] = count, own
        mesh.setdefault("weights", [0.0] * count)
        for holder in (mesh, node):
            _keep(holder, "weights", own, [0.0] * added)
        for primitive in mesh["primitives"]:
            _keep(primitive, "targets", own, [])
        if count + added and isinstance(extras, dict):
            new = [f"{NAME} {index}" for index in range(added)]
            mesh["extras"] = extras | {"targetNames": [names[index] for index in own] + new}
    for animation in animations:
        _widen(asset, animation, kept, added)
    asset.root["animations"] = [animation for animation in animations if animation["channels"]]
    if not asset["animations"]:
        del asset.root["animations"]


def _keep(holder: Json, key: str, own: list[int], added: list[float]) -> None:
    """glTF allows no empty lists."""
    if (old := holder.pop(key, None)) is not None and (new := [old[index] for index in own] + added):
        holder[key] = new


def _widen(asset: Asset, animation: Json, kept: dict[int, tuple[int, list[int]]], added: int) -> None:
    """Channels may share a sampler, so each gets its own."""
    channels, samplers = [], list[Json]()
    for channel in animation["channels"]:
        sampler, node = dict(animation["samplers"][channel["sampler"]]), morphed_node(channel["target"])
        if node in kept:
            count, own = kept[node]
            if not own:
                continue
            weights = asset.floats(sampler["output"]).reshape(-1, count)[:, own]
            sampler["output"] = asset.add(np.pad(weights, ((0, 0), (0, added))).ravel())
        channels.append(channel | {"sampler": len(samplers)})
        samplers.append(sampler)
    animation.update(channels=channels, samplers=samplers)


def _hold_still(asset: Asset, mesh: Json) -> None:
    """Points and lines need as many targets as the triangles beside them."""
    for primitive in mesh["primitives"]:
        targets = primitive.setdefault("targets", [])
        if missing := len(mesh["weights"]) - len(targets):
            count = len(asset.array(next(iter(primitive["attributes"].values()))))
            still = _accessors(asset, {"POSITION": np.zeros((count, 3))})
            targets += [dict(still) for _ in range(missing)]


def _animate(asset: Asset, nodes: list[int], counts: list[int], times: Array) -> None:
    clock, steps = asset.add(SECONDS * times, bounded=True), np.eye(len(times), len(times) - 1)
    outputs = {
        count: asset.add(np.pad(steps, ((0, 0), (count - steps.shape[1], 0))).ravel()) for count in sorted(set(counts))
    }
    channels = [{"sampler": index, "target": {"node": node, "path": "weights"}} for index, node in enumerate(nodes)]
    samplers = [{"input": clock, "output": outputs[count], "interpolation": "LINEAR"} for count in counts]
    asset.append("animations", {"name": NAME, "channels": channels, "samplers": samplers})
