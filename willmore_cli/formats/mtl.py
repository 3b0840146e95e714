"""The material libraries of OBJ files. Of a material, other formats take the base colour and its image."""

import os
import posixpath
import re
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from ..model.arrays import Array
from ..model.mesh import Material
from . import text
from .links import Companions, Links, contents

VALUE = rb"[ \t]+(?:on|off|[-+.\de]+)(?=[ \t])"
# A statement with its options, and then the name of an image.
MAP = re.compile(
    rb"(?im)^([ \t]*(map_\w+|bump|disp|decal|refl|norm)[ \t]+"
    rb"(?:-(?:imfchan|type|colorspace)[ \t]+\S+[ \t]+"
    rb"|(?:-[sot](?:%b){1,3}|-mm(?:%b){1,2}|-\w+%b)[ \t]+)*)(\S.*)" % (VALUE, VALUE, VALUE)
)


class Libraries:
    def __init__(self, links: Links, statements: list[str]) -> None:
        self.materials: dict[str, Material] = {}
        self.placements: dict[str, Array] = {}  # (2, 2): the scale and the offset of a material's UVs
        self.has_finish = False
        self._links, self._texts = links, dict[Path, bytes]()
        self._files = {each: {name: self._read(name) for name in self._names(each)} for each in statements}

    def _names(self, statement: str) -> list[str]:
        """One name with spaces, or several names."""
        words = re.findall(r'"[^"]*"|\S+', statement.partition(" #")[0])
        several = any(map(self._links.find, words)) or all(word.lower().endswith(".mtl") for word in words)
        whole = self._links.find(statement) and not any(word.lower().endswith(".mtl") for word in words[:-1])
        return words if several and not whole else [statement]

    def _read(self, name: str) -> Path | None:
        if (path := self._links.needed(name)) is None:
            return None
        data = text.plain(contents(path) or b"")
        if not (self._links.is_near(path) or re.search(rb"(?im)^\s*newmtl\b", data)):  # it could be anything
            return None
        self._texts[path], material = data, Material("")
        for line in data.splitlines():
            keyword, rest = [*text.decoded(line).strip().split(maxsplit=1), "", ""][:2]
            keyword, numbers = keyword.lower(), rest.partition("#")[0].replace(",", ".").split()
            self.has_finish |= keyword[:1].isalpha() and keyword not in ("newmtl", "kd", "d", "map_kd")
            try:
                if keyword == "newmtl":
                    material = Material(rest)
                elif keyword == "kd":
                    red, green, blue = map(float, (numbers * 3)[:3])
                    material = material._replace(colour=(red, green, blue, material.colour[3]))
                elif keyword == "d":
                    material = material._replace(colour=(*material.colour[:3], float("".join(numbers))))
            except ValueError:  # a colour may also be a spectrum
                self.has_finish = True
            if (found := MAP.match(line)) and (image := self._image(found, path)) and keyword == "map_kd":
                material = material._replace(texture=str(image), image=partial(contents, image))
                self.placements[material.name] = np.array([_option(found[1], b"s", 1), _option(found[1], b"o", 0)])
                self.has_finish |= bool(re.search(rb"-(clamp\s+on|mm|t)\s", found[1]))
            if material.texture and not any(material.colour[:3]):  # Maya's way to say that the image alone counts
                material = material._replace(colour=(1.0, 1.0, 1.0, material.colour[3]))
            self.materials[material.name] = material
        return path

    def _image(self, statement: re.Match[bytes], library: Path) -> Path | None:
        name = text.decoded(statement[3]).strip()
        return self._links.find(name, library) or self._links.needed(name.partition(" #")[0].strip(), library)

    def copied(self, statement: str, companions: Companions) -> list[str]:
        """What to name in the place of a statement's libraries, for a result in another folder."""
        return [self._copy(path, companions) if path else name for name, path in self._files[statement].items()]

    def _copy(self, library: Path, companions: Companions) -> str:
        folder = companions.place(library, self._links).parent

        def renamed(statement: re.Match[bytes]) -> bytes:
            image = self._image(statement, library)
            name = image and companions.copy(image, self._links)
            return statement[1] + os.fsencode(posixpath.relpath(name, folder)) if name else statement[0]

        data = MAP.sub(renamed, self._texts[library])
        data = (contents(library) or data) if data == self._texts[library] else data
        return str(companions.copy(library, self._links, data))


def _option(options: bytes, name: bytes, default: float) -> list[float]:
    """Its values for u and v."""
    with suppress(ValueError):
        if found := re.search(rb"\s-%s((?:\s+[-+]?[.\d][-+.\de]*)+)" % name, options):
            return [*map(float, found[1].split()), default][:2]
    return [default, default]


def library(materials: list[Material], names: list[str], images: list[bytes | None], companions: Companions) -> str:
    """Returns its name."""
    lines = []
    for name, material, image in zip(names, materials, images, strict=True):
        lines += [f"newmtl {name}", "Kd {:.6g} {:.6g} {:.6g}".format(*material.colour), f"d {material.colour[3]:.6g}"]
        if image:
            lines.append(f"map_Kd {companions.texture(image)}")
    return companions.library("\n".join([*lines, ""]).encode())
