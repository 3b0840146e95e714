"""What one format can hand to another."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .arrays import Array, Ragged, counting
from .triangles import triangulated

FINISH = "the finish of materials"  # all but their base colour and its image


class Material(NamedTuple):
    name: str
    colour: tuple[float, ...] = (1.0, 1.0, 1.0, 1.0)  # linear RGBA
    texture: str = ""  # the name of the base colour's image
    image: Callable[[], bytes | None] = lambda: None  # read only if another format wants it


class Labels(NamedTuple):
    names: list[str]
    faces: Array  # (F,): the number of each face's name, or -1


@dataclass(frozen=True, eq=False)
class Mesh:
    """K vertices, and F faces with L corners. A curve's faces are its segments."""

    points: Array  # (K, 3)
    faces: Ragged
    single: bool = False  # the coordinates came in single precision
    uvs: Array | None = None  # (L, 2): where the base colour's image is read, from its lower left
    normals: Array | None = None  # (L, 3)
    colours: Array | None = None  # (K, 4): sRGB and alpha, from 0 to 1
    face_colours: Array | None = None  # (F, 4)
    vertex_data: dict[str, Array] = field(default_factory=dict)  # (K,) or (K, n)
    face_data: dict[str, Array] = field(default_factory=dict)
    labels: dict[str, Labels] = field(default_factory=dict)  # of "object names", "groups" and "materials"
    materials: list[Material] = field(default_factory=list)  # one for each name of that label
    sections: Array | None = None  # (F,): faces that the file keeps apart for reasons of its own
    extras: tuple[str, ...] = ()  # in words, what only the file's own format holds
    missing: tuple[str, ...] = ()  # the files that it names, and that cannot be found

    @property
    def is_curve(self) -> bool:
        return bool(self.faces.sizes[0] == 2)

    @cached_property
    def cell_corners(self) -> Array:
        """(J, 3), or (J, 2) for a curve."""
        if self.is_curve:
            return counting(len(self.faces.values)).reshape(-1, 2)
        return triangulated(self.points, self.faces)

    @property
    def cells(self) -> Array:
        return self.faces.values[self.cell_corners]

    @property
    def cell_faces(self) -> Array:
        """(J,): the face that each cell lies in."""
        return self.faces.owners[self.cell_corners[:, 0]]

    @property
    def has_loose_points(self) -> bool:
        return not np.bincount(self.faces.values, minlength=len(self.points)).all()

    def label(self, name: str) -> Labels:
        return self.labels.get(name) or Labels([], np.full(len(self.faces), -1))

    def at_vertices(self, corner_values: Array | None) -> Array | None:
        """The same values for each vertex, or None if the corners of one differ."""
        if corner_values is None:
            return None
        values = np.zeros((len(self.points), corner_values.shape[1]))
        values[self.faces.values] = corner_values
        return values if np.allclose(values[self.faces.values], corner_values, rtol=0, atol=1e-7) else None

    def besides(self, *kept: str | bool) -> list[str]:
        """In words, all that it has but for what is `kept`."""
        present = {
            "polygons": self.faces.sizes.max() > 3,
            "UVs": self.uvs is not None,
            "normals": self.normals is not None,
            "vertex colours": self.colours is not None,
            "face colours": self.face_colours is not None,
        }
        names = [name for name, there in present.items() if there]
        names += [*self.labels, *properties(self.vertex_data), *properties(self.face_data), *self.extras]
        return [name for name in dict.fromkeys(names) if name not in kept]


def properties(data: dict[str, Array]) -> list[str]:
    return [f"the property {name!r}" for name in data]


def labelled(name: str, names: list[str], faces: Array) -> dict[str, Labels]:
    """An entry for `Mesh.labels`, unless no face has a name. Equal names become one."""
    numbers = {text: number for number, text in enumerate(dict.fromkeys(filter(None, names)))}
    faces = np.array([*(numbers.get(text, -1) for text in names), -1])[faces]
    return {name: Labels(list(numbers), faces)} if (faces >= 0).any() else {}


def is_translucent(colours: Array | None) -> bool:
    return colours is not None and bool((colours[:, 3] < 1).any())


def rgba(channels: Array, full: float) -> Array:
    """From three or four channels, in which `full` stands for 1."""
    return np.column_stack([channels / full, np.ones(len(channels))])[:, :4]


def colour_bytes(colours: Array) -> Array:
    return np.rint(255 * np.nan_to_num(colours).clip(0, 1)).astype(np.uint8)
