"""Between glTF's materials and colours and those of the other formats."""

from collections.abc import Container

import numpy as np

from ...model.arrays import Array
from ...model.mesh import Material
from ..images import textures
from .asset import Asset, Json, item

FINISHES = ("normalTexture", "occlusionTexture", "emissiveTexture", "emissiveFactor", "extensions")
REPEAT = 10497


def linear(colours: Array) -> Array:
    rgb = np.nan_to_num(colours[:, :3]).clip(0, 1)
    return np.column_stack(
        [np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92), colours[:, 3].clip(0, 1)]
    )


def srgb(colours: Array) -> Array:
    rgb = colours[:, :3].clip(0, 1)
    return np.column_stack([np.where(rgb > 0.0031308, 1.055 * rgb ** (1 / 2.4) - 0.055, 12.92 * rgb), colours[:, 3]])


def read_materials(asset: Asset) -> list[Material]:
    """With names that differ."""
    materials: dict[str, Material] = {}
    for number, entry in enumerate(asset["materials"]):
        name = str(entry.get("name") or "material")
        while name in materials:
            name += f"_{number}"
        (red, green, blue, alpha), use = _base_colour(entry)
        alpha = 1 if entry.get("alphaMode", "OPAQUE") == "OPAQUE" else alpha
        materials[name] = Material(name, tuple(map(float, (red, green, blue, alpha))))
        if use:
            texture = item(asset["textures"], use["index"])
            sources = [
                each["source"] for each in (texture, *texture.get("extensions", {}).values()) if "source" in each
            ]
            image = item(asset["images"], sources[0]) if sources else {}
            data = memoryview(item(asset.views, image["bufferView"]) if "bufferView" in image else b"")
            label = f"{image.get('name') or image.get('uri', 'image')[:80]} of {name}"
            materials[name] = materials[name]._replace(texture=label, image=data.tobytes)
    return list(materials.values())


def _base_colour(entry: Json) -> tuple[list[float], Json]:
    """Its factor, and how it uses a texture."""
    surface = entry.get("pbrMetallicRoughness", {})
    older = entry.get("extensions", {}).get("KHR_materials_pbrSpecularGlossiness", {})
    factor = surface.get("baseColorFactor", older.get("diffuseFactor", [1, 1, 1, 1]))
    return factor, surface.get("baseColorTexture", older.get("diffuseTexture", {}))


def mapping(asset: Asset, primitive: Json) -> tuple[str, Array, Array]:
    """The attribute with the UVs of the base colour's image, and the matrix and offset that they go through."""
    entry = item(asset["materials"], primitive["material"]) if "material" in primitive else {}
    use = _base_colour(entry)[1]
    transform = use.get("extensions", {}).get("KHR_texture_transform", {})
    cos, sin = np.cos(transform.get("rotation", 0)), np.sin(transform.get("rotation", 0))
    matrix = np.array([[cos, sin], [-sin, cos]]) * transform.get("scale", 1)
    name = f"TEXCOORD_{transform.get('texCoord', use.get('texCoord', 0))}"
    return name, matrix, np.array(transform.get("offset", [0, 0]), float)


def has_finish(asset: Asset, entry: Json) -> bool:
    surface, use = entry.get("pbrMetallicRoughness", {}), _base_colour(entry)[1]
    texture = item(asset["textures"], use["index"]) if use else {}
    sampler = item(asset["samplers"], texture["sampler"]) if "sampler" in texture else {}
    return bool(
        {*entry, *surface} & {*FINISHES, "metallicRoughnessTexture", "roughnessFactor"}
        or surface.get("metallicFactor", 1)
        or entry.get("alphaMode") == "MASK"
        or {sampler.get("wrapS", REPEAT), sampler.get("wrapT", REPEAT)} != {REPEAT}
    )


def add_materials(asset: Asset, materials: list[Material], *, mapped: bool, blended: Container[int]) -> list[str]:
    """And, in words, what glTF cannot hold of them. The `blended` ones have colours with an alpha on their faces."""
    (images, lost), numbers = textures(materials, mapped=mapped), dict[bytes, int]()
    for number, (material, image) in enumerate(zip(materials, images, strict=True)):
        surface: Json = {"baseColorFactor": np.nan_to_num(material.colour).clip(0, 1).tolist(), "metallicFactor": 0}
        if image:
            if image not in numbers:
                numbers[image] = asset.append("textures", {"source": asset.append("images", asset.image(image))})
            surface["baseColorTexture"] = {"index": numbers[image]}
        entry = {"name": material.name, "pbrMetallicRoughness": surface, "doubleSided": True}
        asset.append(
            "materials", entry | ({"alphaMode": "BLEND"} if material.colour[3] < 1 or number in blended else {})
        )
    return lost
