"""Adhesion to obstacles and between parts: the term, and the sum of its bonds."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, diags_array, hstack, vstack

from ..arrays import Floats, Indices, Mask, dot, mask_of, norm, sum_by
from ..errors import InputError
from ..keyed import Keyed, each_value
from ..mesh.geometry import LEAST_VORONOI_SHARE
from ..mesh.measures import round_radius
from . import stars
from .bonds import Bonds, Law
from .contact import Barrier, Contact, check_obstacles
from .corners import corner_areas, corner_normals, corner_pulls, corner_stencils
from .integrals import taut
from .membrane import Membrane
from .partners import Partners, Supports, of_parts
from .sums import SumEnergy
from .terms import Energy, Hessian, Model, Term, Units

REACH = 0.1  # of the radius of a sphere with the mesh's area


@dataclass(frozen=True, eq=False)
class Adhesion(Term):
    """Takes `strength` off the energy for each unit of area in contact. Its unit is 1 / length².

    The shape sticks to the `obstacles`, which are as for `Contact`, and if `between_parts`, its parts to each other.
    It brings `Contact` with it, whose margin is the gap at which they stick.
    """

    strength: float | Keyed
    obstacles: Sequence[tuple[ArrayLike | Keyed, ArrayLike]] = ()
    between_parts: bool = True

    def __post_init__(self) -> None:
        self._require_numbers("strength")
        if min(each_value(self.strength)) < 0:
            raise InputError(f"strength of Adhesion is {self.strength!r}. Give 0 or more; Contact alone keeps apart.")
        if np.ndim(self.between_parts) or self.between_parts not in (True, False):
            raise InputError(f"between_parts is {self.between_parts!r}. Choose one of True, False.")
        check_obstacles(self.obstacles)

    def _energy(self, units: Units) -> Energy:
        surface = units.start.surface
        between = bool(self.between_parts) and surface.topology.part_count > 1
        if not (self.obstacles or between):
            raise InputError("Adhesion has nothing to stick to. Give it obstacles, or a mesh of several parts.")
        strength = float(units.scaled(self.strength, 2, "strength of Adhesion"))
        gap = next(one for one in units.others if isinstance(one, Barrier)).course.margin
        reach = REACH * round_radius(surface)
        return Sticking(strength, reach, gap, Supports.of(self.obstacles, units, float(gap.at(0))), between)


def with_contact(terms: Sequence[Term]) -> Sequence[Term]:
    """With a first `Contact` that stands behind all that sticks."""
    adhesions = [term for term in terms if isinstance(term, Adhesion)]
    if not adhesions:
        return terms
    first = next((term for term in terms if isinstance(term, Contact)), Contact())
    meshes = [*first.obstacles, *(mesh for term in adhesions for mesh in term.obstacles)]
    backing = _Backing(list({(id(mesh[0]), id(mesh[1])): mesh for mesh in meshes}.values()), first.margin)
    return [backing, *(term for term in terms if term is not first)]


class _Backing(Contact):
    _sticks = True


@dataclass(frozen=True, eq=False)
class Sticking(Energy):
    strength: float
    reach: float  # beyond the gap
    gap: Keyed  # at which it sticks
    obstacles: Supports | None
    between_parts: bool
    time: float | None = None  # of the obstacles, if not the membrane's
    _known: WeakKeyDictionary[Membrane, list[Partners]] = field(default_factory=WeakKeyDictionary, init=False)

    def at(self, time: float) -> Energy:
        return replace(self, time=time) if self.obstacles and self.obstacles.move else self

    def partners(self, membrane: Membrane) -> list[Partners]:
        if membrane not in self._known:
            time = membrane.time if self.time is None else self.time
            furthest = float(self.gap.at(time)) + self.reach
            found = [self.obstacles.partners(membrane, furthest, time)] if self.obstacles else []
            found += [of_parts(membrane, furthest)] if self.between_parts else []
            self._known[membrane] = [one for one in found if len(one.vertices)]
        return self._known[membrane]

    def bonds(self, membrane: Membrane, *, twice: bool = False) -> list[Bonds]:
        law = Law(self.strength, float(self.gap.at(membrane.time)), self.reach)
        return [Bonds(membrane, one, law, twice=twice) for one in self.partners(membrane)] if self.strength else []

    def sharpness(self, membrane: Membrane) -> Floats:
        """Where a line of contact is, or may soon be."""
        sharpness = np.zeros(len(membrane.fixed))
        for bonds in self.bonds(membrane):
            sharpness[bonds.vertices] = np.maximum(sharpness[bonds.vertices], bonds.sharpness)
        return sharpness

    def supports(self, membrane: Membrane) -> Mask:
        held = [bonds.vertices[bonds.holding] for bonds in self.bonds(membrane)]
        return mask_of(np.concatenate([np.zeros(0, np.intp), *held]), len(membrane.fixed))

    def value(self, membrane: Membrane) -> Floats:
        values = np.zeros(len(membrane.fixed))
        for bonds in self.bonds(membrane):
            values[bonds.vertices] += bonds.energies.plain
        return values

    def gradient(self, membrane: Membrane) -> Floats:
        return _by_positions(membrane, _slopes(membrane, self.bonds(membrane)))

    def hessian(self, membrane: Membrane, directions: Floats) -> Hessian:
        if not self.value(membrane).any():
            return Hessian(csr_array((len(membrane.fixed),) * 2))
        all_bonds = self.bonds(membrane, twice=True)
        rates, matrix = _rates(membrane, directions), _Stars(_slopes(membrane, all_bonds)).hessian(membrane, directions)
        return Hessian(csr_array(sum((rates.T @ bonds.hessian() @ rates for bonds in all_bonds), matrix.matrix)))

    def model(self, membrane: Membrane) -> Model:
        """It takes from the bending's stiffness, which is convex without it too. Else lines of contact would crawl."""
        if not (all_bonds := self.bonds(membrane)):
            return Model(0 * membrane.normals)
        frames = membrane.frames if membrane.has_lines else [membrane.normals]
        rates = hstack([_rates(membrane, directions) for directions in frames], "csr")
        tensions = sum(sum_by(bonds.vertices, bonds.tensions, len(membrane.fixed)) for bonds in all_bonds)
        matrix = taut(membrane, np.asarray(tensions)).matrix.copy()
        matrix.resize(rates.shape[1], rates.shape[1])
        for jacobian, stiffnesses in (springs for bonds in all_bonds for springs in bonds.springs()):
            matrix += (along := jacobian @ rates).T @ diags_array(stiffnesses) @ along
        gradient = _by_positions(membrane, _slopes(membrane, all_bonds))
        return Model(gradient, Hessian(csr_array(matrix)), feels_slides=membrane.has_lines)


@dataclass(frozen=True, eq=False)
class _Stars(SumEnergy):
    """The features that are sums over corners, times their `slopes` (3d + 1, K)."""

    slopes: Floats

    def stencils(self, membrane: Membrane) -> Indices:
        return corner_stencils(membrane.surface.topology)[:, self._corners(membrane)]

    def summands(self, membrane: Membrane, points: Any) -> list[Any]:
        topology, corners = membrane.surface.topology, self._corners(membrane)
        vertices, (voronoi, barycentric) = topology.cells.ravel()[corners], corner_areas(points)
        (_, by_normal, by_pull), least = np.split(self.slopes[:-1, vertices], 3), stars.floored(membrane)[vertices]
        areas = ~least * voronoi + least * LEAST_VORONOI_SHARE * barycentric
        vectors = corner_normals(points, topology, corners) * by_normal + corner_pulls(points) * by_pull
        return [vectors.sum(0) + areas * self.slopes[-1, vertices]]

    def of_sums(self, membrane: Membrane, *sums: Any) -> Any:
        return sums[0]

    def _corners(self, membrane: Membrane) -> Indices:
        return np.flatnonzero(self.slopes.any(axis=0)[membrane.surface.topology.cells.ravel()])


def _slopes(membrane: Membrane, all_bonds: list[Bonds]) -> Floats:
    """(3d + 1, K): the derivatives by the features."""
    none = np.zeros((3 * membrane.surface.dimension + 1, len(membrane.fixed)))
    return sum((bonds.gradient().reshape(none.shape) for bonds in all_bonds), none)


def _by_positions(membrane: Membrane, slopes: Floats) -> Floats:
    return slopes[: membrane.surface.dimension] + stars.gradient(membrane, _of_stars(membrane, slopes))


def _rates(membrane: Membrane, directions: Floats) -> csr_array:
    """((3d + 1) K, K): how the features change as each vertex moves along its one of the `directions`."""
    pattern, dimension, ones = membrane.pattern, len(directions), np.ones(len(membrane.fixed))
    slopes = (_of_stars(membrane, np.outer(axis, ones)) for axis in np.eye(3 * dimension + 1)[dimension:])
    along = directions[:, pattern.columns]
    rates = [pattern.matrix(dot(stars.entries(membrane, one), along)) for one in slopes]
    return vstack([*(diags_array(one, format="csr") for one in directions), *rates], "csr")


def _of_stars(membrane: Membrane, slopes: Floats) -> Floats:
    _, by_normal, by_pull = np.split(slopes[:-1], 3)
    return stars.slopes_of(membrane, by_pull, by_normal * norm(membrane.surface.sphere_vectors), slopes[-1])
