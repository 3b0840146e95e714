"""The JSON of a glTF file and the bytes that it points into."""

import base64
import copy
import json
import re
import struct
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote, unquote_to_bytes

import numpy as np

from ...model.arrays import Array
from .. import text
from ..base import CUT_SHORT, Unreadable
from ..images import image_type, portable
from ..links import Links, contents

Json = dict[str, Any]

COMPONENTS = {5120: "i1", 5121: "u1", 5122: "i2", 5123: "u2", 5125: "u4", 5126: "f4"}
WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4, "MAT4": 16}
VERTICES, INDICES = 34962, 34963  # what a view is for
COMPRESSIONS = ("KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression")
INSTANCING = "EXT_mesh_gpu_instancing"
# The extensions that are followed, or that have no bearing on the shape and so pass through.
KNOWN = re.compile(
    rf"{INSTANCING}|KHR_(mesh_quantization|animation_pointer|node_visibility|xmp_json_ld|materials_\w+)"
    r"|(KHR|EXT|MSFT)_(texture_(transform|basisu|webp|avif|dds)|lights_(punctual|image_based|ies))"
)
MOST_UNPACKED = 1_000  # times the file's size: arrays may share their bytes, or be all zeros and have none


def item(items: list[Any], index: Any) -> Any:
    """Python would take a negative index too."""
    if not isinstance(index, int) or not 0 <= index < len(items):
        raise Unreadable(f"it refers to the entry {index!r:.20} of a list of {len(items)}")
    return items[index]


class Asset:
    """`views` has the bytes of each buffer view. Buffers exist only in files."""

    def __init__(self, root: Json, views: list[bytes | memoryview], size: int = 0) -> None:
        self.root, self.views, self._budget = root, views, MOST_UNPACKED * size
        self._arrays: dict[int, Array] = {}
        self._given = {name: (len(self[name]), self._used(name)) for name in ("accessors", "bufferViews")}

    @classmethod
    def parsed(cls, data: bytes, links: Links) -> "Asset":
        content, binary = _chunks(data) if data.startswith(b"glTF") else (data, b"")
        try:
            root = json.loads(text.decoded(text.plain(content)))
        except ValueError as error:
            raise Unreadable(f"its JSON is damaged ({error})") from None
        if not str(root["asset"].get("version")).startswith("2"):
            raise Unreadable("it is not of version 2")
        if packed := [name for name in COMPRESSIONS if name in root.get("extensionsUsed", [])]:
            raise Unreadable(f"it is compressed by {packed[0]}", "Export it without compression")
        if unknown := [name for name in root.get("extensionsRequired", []) if not KNOWN.fullmatch(name)]:
            raise Unreadable(f"it requires the unknown extension {unknown[0]!r:.80}", "Export it without that")
        buffers = [memoryview(_buffer(each, binary, links)) for each in root.pop("buffers", [])]
        views: list[bytes | memoryview] = []
        for view in root.get("bufferViews", []):
            views.append(item(buffers, view["buffer"])[view.get("byteOffset", 0) :][: view["byteLength"]])
            if len(views[-1]) != view["byteLength"]:
                raise Unreadable(CUT_SHORT)
        asset = cls(root, views, len(data) + sum(map(len, buffers)))
        asset.spend(sum(map(len, views)))
        for image in root.get("images", []):  # so that the result stands alone
            if uri := image.get("uri"):
                path = None if uri.startswith("data:") else _found(uri, links) or links.needed(unquote(uri))
                picture = (contents(path) if path else _inline(uri)) or b""
                if known := picture if image_type(picture) else portable(picture):
                    del image["uri"]
                    image.update(asset.image(known))
        return asset

    def __getitem__(self, name: str) -> list[Any]:
        return self.root.get(name, [])

    def append(self, name: str, entry: Json) -> int:
        self.root.setdefault(name, []).append(entry)
        return len(self.root[name]) - 1

    def copy(self) -> "Asset":
        twin = Asset(copy.deepcopy(self.root), list(self.views))
        twin._budget, twin._arrays = self._budget, dict(self._arrays)
        return twin

    def spend(self, size: int) -> None:
        self._budget -= size
        if size < 0 or self._budget < 0:
            raise Unreadable("it counts far more data than it holds")

    def array(self, index: int) -> Array:
        """(count, width), in the accessor's own type."""
        accessor = item(self["accessors"], index)
        if index not in self._arrays:
            shape, kind = (accessor["count"], WIDTHS[accessor["type"]]), accessor["componentType"]
            self.spend(4 * shape[0] * shape[1])
            values = (
                self._rows(accessor, shape, kind) if "bufferView" in accessor else np.zeros(shape, COMPONENTS[kind])
            )
            if sparse := accessor.get("sparse"):
                places = self._rows(sparse["indices"], (sparse["count"], 1), sparse["indices"]["componentType"])
                values[places[:, 0]] = self._rows(sparse["values"], (sparse["count"], shape[1]), kind)
            self._arrays[index] = values
        return self._arrays[index]

    def floats(self, index: int, rows: Array | slice = slice(None)) -> Array:
        values = self.array(index)[rows]
        if self["accessors"][index].get("normalized") and values.dtype.kind != "f":
            return np.maximum(values / np.iinfo(values.dtype).max, -1)
        return values.astype(float)

    def _rows(self, place: Json, shape: tuple[int, int], kind: int) -> Array:
        view, dtype = item(self["bufferViews"], place["bufferView"]), np.dtype("<" + COMPONENTS[kind])
        data, start, width = self.views[place["bufferView"]], place.get("byteOffset", 0), shape[1] * dtype.itemsize
        stride = view.get("byteStride") or width
        if start < 0 or stride < width or start + (shape[0] - 1) * stride + width > len(data):
            raise Unreadable("an accessor reaches out of its buffer view")
        return np.ndarray(shape, dtype, data, start, (stride, dtype.itemsize)).copy()

    def add(self, values: Array, target: int | None = None, *, bounded: bool = False, like: Json | None = None) -> int:
        """A new accessor, which takes its name and whether it is normalised from one that it is `like`."""
        rows = values.reshape(len(values), -1).astype("<f4" if values.dtype.kind == "f" else values.dtype, order="C")
        data, view = rows.view(np.uint8), {"target": target} if target else {}
        if target == VERTICES and data.shape[1] % 4:  # each vertex must begin at a multiple of four bytes
            data = np.pad(data, ((0, 0), (0, -data.shape[1] % 4)))
            view["byteStride"] = data.shape[1]
        accessor = {key: value for key, value in (like or {}).items() if key in ("name", "normalized", "extras")}
        accessor |= {
            "bufferView": self._view(data.tobytes(), view),
            "componentType": next(kind for kind, code in COMPONENTS.items() if code == rows.dtype.str[1:]),
            "count": len(rows),
            "type": next(name for name, width in WIDTHS.items() if width == rows.shape[1]),
        }
        if bounded:
            accessor |= {"min": rows.min(axis=0).tolist(), "max": rows.max(axis=0).tolist()}
        return self.append("accessors", accessor)

    def image(self, data: bytes) -> Json:
        return {"bufferView": self._view(data, {}), "mimeType": f"image/{image_type(data)}"}

    def _view(self, data: bytes, view: Json) -> int:
        self.views.append(data)
        return self.append("bufferViews", view)

    def file(self, path: Path) -> bytes:
        """One file, whichever its kind."""
        self._recycle("accessors", {"componentType": 5126, "count": 1, "type": "SCALAR"})
        self.views = [self.views[old] if old >= 0 else bytes(4) for old in self._recycle("bufferViews", {})]
        parts: list[bytes | memoryview] = []
        size = 0
        for view, data in zip(self["bufferViews"], self.views, strict=True):
            view.update(buffer=0, byteOffset=size, byteLength=len(data))
            parts += [data, bytes(-len(data) % 4)]
            size += len(data) + len(parts[-1])
        if path.suffix.lower() == ".gltf":
            uri = "data:application/octet-stream;base64," + base64.b64encode(b"".join(parts)).decode()
            return json.dumps(self.root | {"buffers": [{"byteLength": size, "uri": uri}]}, indent=1).encode()
        content = json.dumps(self.root | {"buffers": [{"byteLength": size}]}, separators=(",", ":")).encode()
        content += b" " * (-len(content) % 4)
        head = struct.pack("<4sIII4s", b"glTF", 2, 28 + len(content) + size, len(content), b"JSON")
        return b"".join([head, content, struct.pack("<I4s", size, b"BIN\0"), *parts])

    def _recycle(self, name: str, stub: Json) -> list[int]:
        """New entries take the places of those that fell out of use. Returns the old number of each, or -1 for a stub.

        The given entries keep their numbers, as an unknown extension may refer to them.
        """
        (count, given), used = self._given[name], self._used(name)
        new = deque(sorted(number for number in used if number >= count))
        freed = given - used
        order = [number if number not in freed else new.popleft() if new else -1 for number in range(count)] + [*new]
        self.root[name] = [self[name][number] if number >= 0 else dict(stub) for number in order]
        places = {number: place for place, number in enumerate(order)}
        for holder, key in self._references(name):
            holder[key] = places[holder[key]]
        return order

    def _used(self, name: str) -> set[int]:
        return {holder[key] for holder, key in self._references(name)}

    def _references(self, name: str) -> Iterator[tuple[Json, str]]:
        if name == "bufferViews":
            sparse = [
                each["sparse"][key] for each in self["accessors"] if "sparse" in each for key in ("indices", "values")
            ]
            yield from (
                (each, "bufferView") for each in [*self["accessors"], *sparse, *self["images"]] if "bufferView" in each
            )
            return
        primitives = [primitive for mesh in self["meshes"] for primitive in mesh["primitives"]]
        for primitive in primitives:
            yield from (
                (each, key) for each in [primitive["attributes"], *primitive.get("targets", [])] for key in each
            )
        samplers = [sampler for animation in self["animations"] for sampler in animation["samplers"]]
        for each in [*primitives, *samplers, *self["skins"]]:
            yield from ((each, key) for key in ("indices", "input", "output", "inverseBindMatrices") if key in each)


def _chunks(data: bytes) -> tuple[bytes, bytes]:
    if data[4:8] != b"\2\0\0\0":
        raise Unreadable("it is not of version 2")
    chunks, start, end = dict[bytes, bytes](), 12, min(len(data), int.from_bytes(data[8:12], "little"))
    while start + 8 <= end:
        size, kind = struct.unpack_from("<I4s", data, start)
        if start + 8 + size > len(data):
            raise Unreadable(CUT_SHORT)
        chunks.setdefault(kind, data[start + 8 : start + 8 + size])
        start += 8 + size
    return chunks.get(b"JSON", b""), chunks.get(b"BIN\0", b"")


def _inline(uri: str) -> bytes | None:
    head, _, content = uri.partition(",")
    if not head.startswith("data:"):
        return None
    return base64.b64decode(content + "==") if head.endswith(";base64") else unquote_to_bytes(content)


def _found(uri: str, links: Links) -> Path | None:
    """Not every writer escapes its names."""
    return links.find(unquote(uri)) or links.find(uri)


def _buffer(buffer: Json, binary: bytes, links: Links) -> bytes:
    """A result takes in the bytes of its buffers, so a file may not name one outside its own folder."""
    if "uri" not in buffer:
        return binary
    if (data := _inline(buffer["uri"])) is not None:
        return data
    path = _found(buffer["uri"], links)
    if path is None or not links.is_near(path):
        raise Unreadable(f"its buffer {buffer['uri']!r:.80} is not in its folder", "Put it there, or export a GLB")
    return path.read_bytes()
