"""A spontaneous curvature that varies, as the paper's schemes carry it: their material moves along the normal."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, dot, largest_by, tangential_part
from .membrane import Membrane


def is_painted(membrane: Membrane) -> bool:
    values = membrane.spontaneous_curvature
    return bool(values.min() < values.max())


def slid(membrane: Membrane, displacement: Floats) -> Membrane:
    """The membrane with its vertices displaced. Where they slide over the material, they find other paint."""
    moved = membrane.moved(displacement)
    if not is_painted(membrane):
        return moved
    surface, values = membrane.surface, membrane.spontaneous_curvature
    change = dot(surface.gradient(values), tangential_part(displacement, membrane.normals))
    # No value may leave the range of its neighbours, or a sharp rim of paint would ring.
    edges, count = surface.topology.edges, len(values)
    neighbours = values[edges[::-1].ravel()]
    highest = np.maximum(values, largest_by(edges.ravel(), neighbours, count))
    lowest = np.minimum(values, -largest_by(edges.ravel(), -neighbours, count))
    return replace(moved, spontaneous_curvature=(values + change).clip(lowest, highest))
