"""STL, as text or binary. Each facet has vertices of its own."""

import re
from pathlib import Path

import numpy as np

from ..model.arrays import Array, Ragged, counting, grouped
from ..model.edit import Edit
from ..model.mesh import Mesh, is_translucent, labelled
from . import text
from .base import CUT_SHORT, Unreadable, Written

FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
TITLE, HEAD = 80, 84  # bytes
ROUNDING = 1e-5  # of the mesh's size; single precision loses a hundredth of that on a mesh around the origin


def read(data: bytes, path: Path) -> "BinaryStl | TextStl":
    """Binary files may begin with "solid" too, so the size and the words decide."""
    count, room = int.from_bytes(data[TITLE:HEAD], "little"), (len(data) - HEAD) / FACET.itemsize
    if count != room and re.match(rb"(?is)\s*(solid\b.{0,1000}?\s)?(facet\s|end\s*solid)", text.plain(data[:4000])):
        return TextStl(text.plain(data))
    if count > room:
        raise Unreadable(CUT_SHORT)
    return BinaryStl(data, count or int(room) * room.is_integer())  # a writer that streams cannot know the count


class BinaryStl:
    def __init__(self, data: bytes, count: int) -> None:
        facets = np.frombuffer(data, FACET, count, HEAD)
        self._title, self._attributes = data[:TITLE], facets["attribute"]
        self.mesh = Mesh(
            facets["corners"].reshape(-1, 3).astype(float),
            Ragged.of(counting(3 * count).reshape(-1, 3)),
            single=True,
            face_colours=_colours(self._attributes, self._title),
            sections=self._attributes,
        )

    def rewritten(self, edit: Edit, path: Path) -> Written:
        return Written(_binary(self._title, edit, self._attributes[edit.origins]))


class TextStl:
    def __init__(self, data: bytes) -> None:
        # Each of these patterns begins with a fixed word, which is many times as fast to search for.
        lower = data.lower()
        marks = [
            match
            for match in re.finditer(rb"solid\b(.*?)(?=\sfacet\s+normal|$)", lower, re.MULTILINE)
            if not lower[max(match.start() - 20, 0) : match.start()].rstrip(b" \t_").endswith(b"end")
        ]
        self._names = [data[slice(*match.span(1))].strip() for match in marks] or [b""]
        starts, ends = [match.end() for match in marks] or [0], [*(match.start() for match in marks[1:]), len(data)]
        solids = [_loops(lower[start:end]) for start, end in zip(starts, ends, strict=True)]
        loops = Ragged.joined(*solids)
        if (loops.sizes % 3).any() or (loops.sizes < 9).any():
            raise Unreadable("a facet has too few coordinates")
        numbers = np.repeat(counting(len(solids)), [len(solid) for solid in solids])
        self.mesh = Mesh(
            loops.values.reshape(-1, 3),
            Ragged(counting(len(loops.values) // 3), loops.sizes // 3),
            labels=labelled("object names", [text.decoded(name) for name in self._names], numbers),
            sections=numbers,
        )

    def rewritten(self, edit: Edit, path: Path) -> Written:
        assert edit.after.sections is not None
        solids = grouped(edit.after.sections, len(self._names))
        corners = Ragged(edit.points[edit.faces.values].ravel(), 3 * edit.faces.sizes)
        rows, parts = Ragged.beside(Ragged.of(edit.face_normals().round(7)), corners), []
        facets = {
            size: b"facet normal %r %r %r\n outer loop\n" + b"  vertex %r %r %r\n" * size + b" endloop\nendfacet\n"
            for size in np.unique(edit.faces.sizes).tolist()
        }
        for name, own in zip(self._names, solids, strict=True):
            template = b"".join(map(facets.__getitem__, edit.faces.sizes[own].tolist()))
            parts += [b"solid %s\n" % name, template % tuple(rows[own].values.tolist()), b"endsolid %s\n" % name]
        return Written(b"".join(parts))


def write(edit: Edit, path: Path) -> Written:
    lost, edit = edit.after.besides("normals", "face colours"), edit.triangulated()
    points, colours = edit.points[edit.faces.values], edit.after.face_colours
    if (error := np.abs(points.astype(np.float32) - points).max()) > ROUNDING * np.ptp(points, axis=0).max():
        lost.insert(0, f"coordinates this far from the origin (they move by up to {error:.2g})")
    lost += ["the alpha of colours"] * is_translucent(colours) + ["loose vertices"] * edit.after.has_loose_points
    attributes = 0 if colours is None else np.rint(31 * colours[:, :3].clip(0, 1)) @ [1024, 32, 1] + 32768
    return Written(_binary(b"Willmore Flow".ljust(TITLE), edit, attributes), lost)


def _loops(solid: bytes) -> Ragged:
    """The coordinates of each facet."""
    loops = re.findall(rb"loop\s++(vertex[^l]*?)end\s*loop", solid) if b"vertex" in solid else []
    if len(loops) != len(re.findall(rb"facet\s+normal", solid)) and len(loops) != solid.count(b"outer"):
        raise Unreadable(CUT_SHORT)
    if loops and not re.search(rb"end\s*(solid|facet\s*\Z)", solid[solid.rfind(b"loop") :]):
        raise Unreadable(CUT_SHORT)
    return text.filled_lines(b"|".join(loops).replace(b"\n", b" ").replace(b"|", b"\n").replace(b"vertex", b" "))


def _colours(attributes: Array, title: bytes) -> Array | None:
    """Magics marks its files, has red in the low bits, and clears the top one. VisCAM and SolidView do the opposite."""
    magics, top = b"COLOR=" in title, attributes >= 32768
    painted = ~top if magics else top
    if not painted.any() or not attributes.any():
        return None
    channels = (attributes[:, None] >> np.array([0, 5, 10] if magics else [10, 5, 0]) & 31) / 31
    plain = np.frombuffer(title.partition(b"COLOR=")[2][:3].ljust(3, b"\xaa"), np.uint8) / 255
    return np.column_stack([np.where(painted[:, None], channels, plain), np.ones(len(top))])


def _binary(title: bytes, edit: Edit, attributes: Array | int) -> bytes:
    facets = np.zeros(len(edit.faces), FACET)
    facets["normal"], facets["attribute"] = edit.face_normals(), attributes
    facets["corners"] = edit.points[edit.faces.padded(3)]
    return title + len(facets).to_bytes(4, "little") + facets.tobytes()
