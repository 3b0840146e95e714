"""Whether cutting all faces evenly, which keeps quads, makes a mesh fine enough to show its flow."""

import numpy as np

from ..arrays import Floats, Indices
from ..mesh.repair.refinement import is_coarse
from ..run.input_mesh import MOST_WANTED, WANTED, InputMesh, wanted_lengths
from ..run.quiet import quietly
from ..run.settings import Settings

MOST_FACES = 1.2 * MOST_WANTED  # beyond these, refining only where it is needed is far cheaper
# A mesh is a quad mesh unless this share of its area lies in other faces, or in quads this many times as long as wide.
ODD_SHARE, OBLONG = 0.25, 6.0


def even_levels(
    vertices: Floats, cells: Indices, sizes: Indices, *, inflating: bool = False, resolution: float = 1.0
) -> int:
    """How often to halve every edge; 0 if there is no need, or no use. Each triangle is of a face of `sizes` (J,)."""
    faces = float((sizes / (sizes - 2)).sum()) / 4  # so that each level makes four of one
    if len(cells) == 0 or 4 * faces > MOST_FACES:
        return 0
    with quietly():
        given = InputMesh(vertices, cells, Settings(solid=True))
        corners = given.positions.T[cells]
        sides = corners - np.roll(corners, 1, axis=1)
        areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
        odd = (sizes != 4) | ((sides**2).sum(axis=2).max(axis=1) > OBLONG * areas)
        if areas[odd].sum() > ODD_SHARE * areas.sum():
            return 0
        surface = given.repaired.surface
        lengths, levels = wanted_lengths(surface, inflating=inflating) / resolution, 0
        while is_coarse(surface, lengths * 2**levels):
            levels += 1
    if levels and faces * 4 ** (levels + 1) < 1.5 * WANTED[3] * resolution**2:  # else it shows its facets
        levels += 1
    return levels if faces * 4**levels <= MOST_FACES else 0
