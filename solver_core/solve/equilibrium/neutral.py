"""The motions that change nothing: those of the conformal group that the energies and the constraints leave alone."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...arrays import TINY, Floats, Mask, dot, norm
from ...energy.membrane import Membrane
from ...energy.terms import Energy
from ...errors import Reason, Stop
from ...mesh.geometry import Surface
from .statics import Statics

PROBE = 1e-5  # in radii
ROUNDING = 1e-6  # relative: a symmetry is exact on any mesh
# A motion whose normal part is less than this share of it only slides, as a turn about an axis of symmetry does.
SLIDING = 0.02
MOSTLY = 0.95  # the share of a mode, from which on it is such a motion


class Neutral(NamedTuple):
    motions: Floats  # (m, n): orthonormal, in the unknowns
    is_pushed: bool  # the loads work along one of them at a constant rate, so nothing can balance them
    scalings: Floats  # (m, n): of the loose parts whose bending has no scale, which any mesh knows exactly

    def check(self) -> None:
        if self.is_pushed:
            raise Stop(Reason.UNBOUNDED, "the loads have a net force or torque, and nothing holds the shape against it")


def neutral_motions(statics: Statics) -> Neutral:
    membrane, surface = statics.membrane, statics.membrane.surface
    chosen, none = _of_bending(statics), np.zeros((0, len(statics.scales)))
    if not chosen.any():
        return Neutral(none, False, none)
    fields = _generators(surface, chosen, 0.0)
    flat = fields.reshape(len(fields), -1)
    gradients = statics.constraint_gradients.reshape(-1, flat.shape[1])
    held = np.linalg.qr(fields[..., membrane.fixed].reshape(len(fields), -1).T, "r")
    combined = _null(np.vstack([held, gradients @ flat.T / (np.abs(gradients).sum(axis=1, keepdims=True) + TINY)]))
    terms, is_pushed = [term for term in statics.lagrangian.energies[1:] if term.gradient(membrane).any()], False
    if terms and len(combined):
        changes, work = _of_terms(
            membrane, terms, lambda moved: np.tensordot(combined, _generators(surface, chosen, moved), 1)
        )
        kept = _null(changes)
        if is_pushed := bool(np.abs(kept @ work).max(initial=0) > ROUNDING):  # it may yet fall on something
            kept = _null((kept @ work)[None]) @ kept
        combined = kept @ combined
    motions = _in_unknowns(statics, np.tensordot(combined, fields, 1))
    is_scaling = np.arange(len(chosen)) == len(chosen) - surface.dimension - 1
    chosen &= is_scaling[:, None] & (surface.topology.over_parts(1.0 * membrane.fixed) == 0) & bool(terms)
    scalings = _in_unknowns(statics, _generators(surface, chosen, 0.0)) if chosen.any() else none
    return Neutral(motions, is_pushed, scalings)


def rigid_shares(statics: Statics, modes: Floats) -> Floats:
    """(m,): how much of each of the unit vectors (m, n) is a rigid motion of the parts."""
    surface = statics.membrane.surface
    chosen = np.ones((surface.dimension * (surface.dimension + 1) // 2, surface.topology.part_count), bool)
    return np.linalg.norm(modes @ _in_unknowns(statics, _generators(surface, chosen, 0.0)).T, axis=1)


def _in_unknowns(statics: Statics, fields: Floats) -> Floats:
    """An orthonormal basis of what the fields (m, d, K) do to the shape."""
    membrane, shape = statics.membrane, statics.membrane.normals.shape
    roots = np.sqrt(membrane.surface.voronoi_areas)
    basis = np.linalg.qr((fields * roots).reshape(-1, shape[0] * shape[1]).T)[0].T.reshape(-1, *shape)
    _, shares, motions = np.linalg.svd(statics.taken(basis / roots), full_matrices=False)
    return motions[shares > SLIDING]


def _generators(surface: Surface, chosen: Mask, displacement: Floats | float) -> Floats:
    """(m, d, K): the `chosen` (kinds, parts) of shifts, turns, scaling and inversions, at the displaced vertices."""
    parts, axes = surface.topology.parts, np.eye(surface.dimension)[..., None]
    x = (surface.positions + displacement - surface.part_centres[:, parts]) / surface.part_radii[parts]
    shifts = [axis + 0 * x for axis in axes]
    turns = [axes[i] * x[j] - axes[j] * x[i] for i, j in combinations(range(len(x)), 2)]
    inversions = [along * x - 0.5 * axis * dot(x, x) for along, axis in zip(x, axes, strict=True)]
    kinds, owners = np.nonzero(chosen)
    return np.array([*shifts, *turns, x, *inversions])[kinds] * (parts == owners[:, None, None])


def _of_bending(statics: Statics) -> Mask:
    """(kinds, parts): the symmetries of the bending energy. A mesh has the inversions only to its own accuracy."""
    membrane, topology, dimension = statics.membrane, statics.membrane.surface.topology, len(statics.membrane.normals)
    rigid = topology.over_parts(1.0 * (membrane.fixed & topology.boundary & ~membrane.hinged)) == 0
    scaling = (
        rigid & (topology.over_parts(np.abs(membrane.preferred_curvature) + membrane.free) == 0) & (dimension == 3)
    )
    # With both targets the pressure must vanish, which takes a handle.
    unloaded = np.abs(statics.multipliers[1] * membrane.surface.part_volumes) < statics.error
    unloaded = ~statics.held[:2].all(axis=0) | (unloaded & (topology.handles > 0))
    inversions = scaling & topology.closed_parts & unloaded & (membrane.material is membrane.phases is None)
    return np.array([rigid] * (dimension * (dimension + 1) // 2) + [scaling] + [inversions] * dimension)


def _of_terms(membrane: Membrane, terms: list[Energy], fields: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """The work of the terms along each field (m,), and first how that changes along each (m, m). Both are relative.

    `fields` gives them (m, d, K) at the displaced vertices.
    """

    def work(displacement: Floats) -> tuple[Floats, float]:
        moved = membrane.moved(displacement)
        gradients = np.array([term.gradient(moved) for term in terms])
        return np.tensordot(fields(displacement), gradients.sum(axis=0)), float(norm(gradients.swapaxes(0, 1)).sum())

    still, probe = np.zeros_like(membrane.normals), PROBE * membrane.surface.part_radii.min()
    here, scale = work(still)
    changes = np.array([work(probe * field)[0] - here for field in fields(still)]) / PROBE
    scale += np.abs(changes).max() + 1  # the rigidity, against which rounding is nothing
    return changes / scale, here / scale


def _null(conditions: Floats) -> Floats:
    """Orthonormal rows that meet them all."""
    count = conditions.shape[1]
    _, sizes, rows = np.linalg.svd(np.vstack([conditions, np.zeros((count, count))]), full_matrices=False)
    return rows[sizes < ROUNDING]
