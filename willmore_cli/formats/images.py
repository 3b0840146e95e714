"""Textures, in the formats that all readers know."""

from io import BytesIO

from ..model.mesh import Material

SIGNATURES = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpeg", b"RIFF": "webp", b"\xabKTX": "ktx2"}
HIGH_RANGE = (b"v/1\x01", b"#?RADIANCE", b"#?RGBE")  # OpenEXR and HDR, which are only ever copied
# Pillow knows more, but starts other programs for some.
CONVERTED = ("BMP", "DDS", "GIF", "PPM", "PSD", "TIFF", "WEBP", "TGA")


def image_type(data: bytes) -> str | None:
    return next((kind for start, kind in SIGNATURES.items() if data.startswith(start)), None)


def is_image(data: bytes) -> bool:
    return bool(image_type(data) or data.startswith(HIGH_RANGE) or portable(data))


def portable(data: bytes) -> bytes | None:
    """As PNG or JPEG, with the same pixels. None if it is no image that can be read."""
    if image_type(data) in ("png", "jpeg"):
        return data
    from PIL import Image

    try:
        with Image.open(BytesIO(data), formats=CONVERTED) as image:
            fits = image.mode in ("1", "L", "LA", "I;16", "RGB", "RGBA")
            (image if fits else image.convert("RGBA")).save(result := BytesIO(), "PNG")
    except MemoryError:
        raise
    except Exception:  # each decoder fails in its own way
        return None
    return result.getvalue()


def textures(materials: list[Material], *, mapped: bool) -> tuple[list[bytes | None], list[str]]:
    """The image of each material and, in words, those that are left out. Without UVs, none is `mapped`."""
    sources = {material.texture: material.image for material in materials if material.texture}
    images = {name: portable(read() or b"") if mapped else None for name, read in sources.items()}
    lost = [f"the texture {name!r}" for name, image in images.items() if image is None]
    return [images.get(material.texture) for material in materials], lost
