"""An effect that travels through the shape."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import TINY, Floats, is_number, norm, sum_by
from ..errors import InputError
from ..front import Front
from ..keyed import Keyed, as_keyed, smoothstep
from ..results import Flow
from .input_mesh import InputMesh

SWEEP = 0.75  # of the frames, for a front that sets the shape flowing. In the rest, what it reached last catches up.
SAMPLES = 48  # of the way of an origin that moves
REACH = 0.15  # of the shape's size: so far it soon acts, whether it must or not, or a quick one would leave no trace


def onsets(front: Front, mesh: InputMesh, sweep: float) -> tuple[Floats, float]:
    """When the front reaches each vertex, and how long it takes to pass one, as shares of the whole passage.

    That takes the share `sweep` of the frames.
    """
    points, (given, own), topology = mesh.vertices.T, mesh.repaired.links, mesh.repaired.surface.topology
    if front.order is not None:
        order = mesh.field(front.order, "The order of the front")
    elif front.origin is not None:
        origin = as_keyed(front.origin)
        _check_vector(origin.values[0], len(points), "origin")
        order = _from_origin(points, origin, sweep / (1 + front.width))
    else:
        direction = np.eye(len(points))[0] if front.direction is None else front.direction
        if not (direction := _check_vector(direction, len(points), "direction")).any():
            raise InputError("The direction of the front is zero. Give a vector along which it travels.")
        order = direction @ points
    if front.by_parts:
        parts = topology.parts[own]
        ranks = np.argsort(np.argsort(sum_by(parts, order[given], topology.part_count) / np.bincount(parts)))
        order = np.zeros(len(order))
        order[given] = ranks[parts]
    order = ((order - order[given].min()) / (np.ptp(order[given]) + TINY)).clip(0, 1)
    doubled = np.full(topology.vertex_count, np.inf)  # the two sides of a seam start together
    np.minimum.at(doubled, own, order[given])
    order[given] = doubled[own]
    return order[mesh.leaders] / (1 + front.width), front.width / (1 + front.width)


def delayed(flow: Flow, onsets: Floats, rise: float) -> Flow:
    """Each vertex goes through all of the frames while the front passes it. So the end is that of the whole effect."""
    count, vertices = len(flow.times), np.arange(len(onsets))
    positions, curvature = np.empty_like(flow.positions), np.empty_like(flow.curvature)
    for frame, share in enumerate(np.linspace(0, 1, count)):
        places = (count - 1) * smoothstep((share - onsets) / rise + 1e-9 * (share == 1))
        earlier = places.astype(int)
        later, shares = np.minimum(earlier + 1, count - 1), places - earlier
        for new, old in ((positions, flow.positions), (curvature, flow.curvature)):
            first = old[earlier, vertices]
            new[frame] = first + (shares * (old[later, vertices] - first).T).T
    return replace(flow, positions=positions, curvature=curvature)


def _check_vector(vector: ArrayLike, dimension: int, name: str) -> Floats:
    values = np.asarray(vector, object)
    if values.shape != (dimension,) or not all(map(is_number, values)):
        raise InputError(f"The {name} of the front is {vector!r}. Give {dimension} finite numbers.")
    return values.astype(float)


def _from_origin(points: Floats, origin: Keyed, last: float) -> Floats:
    """When a ball about the origin first holds each point. It grows just fast enough to hold all by the time `last`."""
    if len(origin.times) == 1:
        return norm(points - origin.values[0][:, None])
    shares = np.linspace(0, 1, SAMPLES)
    gaps = np.array([norm(points - origin.at(share * last)[:, None]) for share in shares], np.float32)
    gaps -= gaps.min() + REACH * np.ptp(points, axis=1).max() * np.minimum(shares / REACH, 1)[:, None]
    gaps -= shares[:, None] * (gaps[1:] / shares[1:, None]).min(axis=0).max(initial=0) * (1 + 1e-5)
    inside, each = (gaps <= 0).argmax(axis=0), np.arange(gaps.shape[1])
    before, after = gaps[(inside - 1).clip(0), each], gaps[inside, each]
    return inside - np.divide(after, after - before, out=np.zeros_like(after), where=after < before)
