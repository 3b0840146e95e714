"""What an artist's amounts are measured against."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..embedding.caps import SHEET
from ..mesh.measures import round_radius
from ..run.input_mesh import InputMesh
from ..run.quiet import quietly
from ..run.settings import Settings
from .presets import Keywords


class Proportions(NamedTuple):
    """The largest part decides what the shape is."""

    is_body: bool
    length: float  # the radius of a ball with the body's area, or a sheet's area over its rim
    dimension: int

    @classmethod
    def of(cls, vertices: ArrayLike, cells: ArrayLike, keywords: Keywords) -> "Proportions":
        with quietly():
            mesh = InputMesh(vertices, cells, Settings(solid=True))
            surface = mesh.repaired.surface
            topology, areas, largest = surface.topology, surface.part_areas, surface.part_areas.argmax()
            marks = np.concatenate([keywords.get("navier", ()), keywords.get("clamped", ())])
            given, own = mesh.repaired.links
            held_rim = topology.boundary[own[np.isin(given, marks)]].any()
            capped = keywords.get("solid") and not held_rim and surface.part_shadows[largest] < SHEET * areas[largest]
            if topology.closed_parts[largest] or (capped and surface.dimension == 3):
                return cls(True, mesh.size * round_radius(surface), surface.dimension)
            ends = topology.edges[0, topology.rim_edges] if surface.dimension == 3 else None
            rim = 2 if ends is None else surface.edge_lengths[topology.rim_edges][topology.parts[ends] == largest].sum()
        return cls(False, mesh.size * float(areas[largest] / rim), surface.dimension)
