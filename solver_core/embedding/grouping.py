"""Which parts of a mesh make one body."""

import numpy as np
from scipy.spatial import cKDTree

from .. import graph_loops
from ..arrays import Floats, Indices, components, cross, dot, norm
from ..mesh.geometry import Surface
from ..mesh.sampling import samples

SMALL = 0.15  # of the largest area: such a part is an ornament of another, and no body
MOST_NESTED = 60  # groups, the largest first, that are checked for lying within another


def touching(surface: Surface, gap: float) -> Indices:
    """(parts,): a label that parts share if they cross, come about this close, or lie within each other."""
    topology = surface.topology
    if topology.part_count == 1:
        return np.zeros(1, np.intp)
    points, cells = samples(surface, 0.7 * gap)
    parts, links = topology.cell_parts[cells], []
    points = (points - points.min(axis=1, keepdims=True)) / gap
    for shift in (0.21, 0.71):  # what a wall of one grid parts, the other joins
        boxes = (points + shift).astype(np.intp)
        others = parts[graph_loops.first_equals(np.ravel_multi_index(tuple(boxes), boxes.max(axis=1) + 1))]
        links.append(np.array([parts, others]).compress(parts != others, axis=1))
    first, second = np.hstack(links)
    labels = components(first, second, topology.part_count)
    return _enclosing(surface, labels)[labels]


def nearest_bodies(surface: Surface, labels: Indices) -> Indices:
    """(parts,): the labels, but for small groups that of the nearest large one."""
    areas, parts = np.bincount(labels, surface.part_areas), surface.topology.parts
    large = (areas >= SMALL * areas.max())[labels]
    if large.all():
        return labels
    on_bodies = np.flatnonzero(large[parts])
    leaders = np.unique(labels, return_index=True)[1][np.unique(labels, return_inverse=True)[1]]
    nearest = cKDTree(surface.positions[:, on_bodies].T).query(surface.part_centres[:, leaders].T)[1]
    return np.where(large, labels, labels[parts[on_bodies[nearest]]])


def _enclosing(surface: Surface, labels: Indices) -> Indices:
    """For each group, the largest one that encloses it, or itself."""
    groups, areas = labels[surface.topology.parts], np.bincount(labels, surface.part_areas)
    outermost, order = np.arange(len(areas)), np.argsort(-areas)[:MOST_NESTED]
    points = surface.positions[:, np.unique(groups, return_index=True)[1]]
    for rank, outer in enumerate(order[:-1]):
        corners = surface.positions[:, surface.topology.cells[:, groups[surface.topology.cells[0]] == outer]]
        lowest, highest = corners.min(axis=(1, 2)), corners.max(axis=(1, 2))
        for inner in order[rank + 1 :]:
            within = ((lowest < points[:, inner]) & (points[:, inner] < highest)).all()
            if (
                within
                and outermost[inner] == inner
                and abs(_winding_number(corners - points[:, inner, None, None])) > 0.9
            ):
                outermost[inner] = outermost[outer]
    return outermost


def _winding_number(corners: Floats) -> float:
    """Of triangles (3, 3, J) about the origin, by the solid angles of Van Oosterom and Strackee (1983)."""
    a, b, c = np.moveaxis(corners / norm(corners), 1, 0)
    return float(np.arctan2(dot(a, cross(b, c)), 1 + dot(a, b) + dot(b, c) + dot(c, a)).sum() / (2 * np.pi))
