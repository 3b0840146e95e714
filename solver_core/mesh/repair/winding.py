"""One winding for each part."""

import numpy as np

from ...arrays import Floats, Indices, Mask, components, dot, mask_of, sum_by
from ...errors import InputError
from ..geometry import Surface
from ..topology import Topology
from .facets import facet_matches, runs_forward


def turned_cells(positions: Floats, cells: Indices, origins: Indices | None) -> Mask:
    """(J,): the cells to turn over. A closed part faces out, and an open one as most of its area does.

    `origins` names each vertex in the error for a surface with one side. Without them it is left as it is.
    """
    count = cells.shape[1]
    pairs, shared = facet_matches(cells)
    forward = runs_forward(cells)
    clashing, (first, second) = forward[pairs[0]] == forward[pairs[1]], pairs % count
    if clashing.any():
        # Node j is cell j as it is, and node J + j is that cell turned over.
        links = np.array([second + count * clashing, second + count * ~clashing])
        as_given, turned_over = components(np.array([first, first + count]), links, 2 * count).reshape(2, count)
        one_sided = clashing & (as_given == turned_over)[first]
        if one_sided.any() and origins is not None:
            raise InputError(
                "The surface has only one side, like a Möbius strip, so it cannot be oriented. "
                "Cut it open where its normals clash, and leave a gap.",
                origins[cells[:, first[one_sided]]],
            )
        parts, turned = np.minimum(as_given, turned_over), as_given > turned_over
    else:
        parts, turned = components(first, second, count), np.zeros(count, bool)

    surface, part_count = Surface(Topology(cells, positions.shape[1]), positions), int(parts.max()) + 1
    corners, anchors = positions[:, cells[0]], np.zeros((len(cells), part_count))
    anchors[:, parts] = corners
    is_open = mask_of(parts[np.flatnonzero(shared == 1) % count], part_count)
    votes = np.where(is_open[parts], surface.measures, dot(corners - anchors[:, parts], surface.area_vectors))
    return turned ^ (sum_by(parts, np.where(turned, -votes, votes), part_count) < 0)[parts]
