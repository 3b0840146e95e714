"""The attributes that a plain mean would spoil: a skin's joints and weights, and tangents."""

import numpy as np

from ...model.arrays import Array, counting, unit
from ...model.edit import Sources

SKIN = ("JOINTS_", "WEIGHTS_")


def blended_skin(given: dict[str, Array], sources: Sources) -> dict[str, Array]:
    """Joints are labels, so it is the weight of each joint that is blended. A new vertex keeps the largest ones."""
    skin = {name: values[sources.nearest] for name, values in given.items()}
    names = [[f"{kind}{number}" for number in range(len(given) // 2)] for kind in SKIN]
    if sources.blend is None or not given or {*names[0], *names[1]} != given.keys():
        return skin
    new = np.flatnonzero(sources.blend.mixed())
    if len(new) == 0 or any(values.shape[1:] != (4,) for values in given.values()):
        return skin
    joints, weights = (np.hstack([given[name] for name in kind]) for kind in names)
    labels, columns = np.unique(joints, return_inverse=True)
    table = np.zeros((len(joints), max(len(labels), joints.shape[1])))
    np.add.at(table, (counting(len(joints))[:, None], columns.reshape(joints.shape)), weights)
    table = sources.rows(new)(table).clip(0)
    largest = np.argsort(-table, axis=1, kind="stable")[:, : joints.shape[1]]
    kept, totals = np.take_along_axis(table, largest, axis=1), weights[sources.nearest[new]].sum(axis=1, dtype=float)
    kept *= (totals / kept.sum(axis=1).clip(1e-30))[:, None]
    if weights.dtype.kind != "f":  # they must still add up to exactly 1
        kept = np.floor(kept)
        kept[:, 0] += totals - kept.sum(axis=1)
    for kind, values in zip(names, (labels.take(largest, mode="clip") * (kept > 0), kept), strict=True):
        for name, block in zip(kind, np.split(values, len(kind), axis=1), strict=True):
            skin[name][new] = block
    return skin


def turned_tangents(tangents: Array, old: Array, new: Array) -> Array:
    """By the least turn that takes the old normals to the new."""
    halfway = unit(old + new, 0.0)
    tangents = tangents - 2 * (tangents * halfway).sum(axis=1, keepdims=True) * halfway
    return unit(tangents - (tangents * new).sum(axis=1, keepdims=True) * new, (1.0, 0.0, 0.0))
