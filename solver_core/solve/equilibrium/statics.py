"""The forces on a membrane that stands still, as a function of one unknown for each vertex that can move.

The unknown is √A times the normal displacement, so that its plain length is the norm of ∫V². The slips of free
rims and borders follow, each times the root of its mass.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...algebra.factors import Layouts
from ...algebra.linear_solver import LinearSolver, Tolerance
from ...arrays import Floats, Mask, dot, inner
from ...energy.integrals import Area, Volume
from ...energy.lagrangian import Lagrangian
from ...energy.membrane import Membrane
from ...energy.shares import Shares
from ...energy.terms import Energy
from ...energy.unknowns import Unknowns, WithSlips
from ...mesh.curved import surplus
from ...mesh.mesh_map import MeshMap
from ..adaptive.motion import EvenStretching, Motion
from ..adaptive.sliding import Sliding
from ..tangential_stage import TangentialStage

EXACT = Tolerance(0.0, 1e-10)  # of a slide, whose force is differenced
SIGNS = np.array([[1.0], [-1.0]])  # the Lagrangian is E + σA - pV
LARGEST_STRAIN = 0.6  # of one move
NEAR = 3e-6  # in radii: a shape within a finite difference of another


class Freedom:
    """How the vertices of one mesh may move: along their normals, unless the energy knows the material.

    Then they slide as they do in the flow, so that both come to the same rest.
    """

    def __init__(self, membrane: Membrane, lagrangian: Lagrangian) -> None:
        self._pattern, self._held = membrane.pattern, membrane.fixed
        self.moving = ~membrane.fixed[lagrangian.unknowns(membrane, ~membrane.fixed).vertices]  # of the unknowns
        self._factored: tuple[Floats, Sliding] | None = None
        self.slides = bool(membrane.material or membrane.has_lines) or any(
            term.is_material for term in lagrangian.terms
        )

    @cached_property
    def stage(self) -> TangentialStage:
        stage = TangentialStage(Layouts(self._pattern), self._held)
        stage.solver = LinearSolver(direct=stage.solver.direct, careful=True)  # one iteration is then `EXACT`
        return stage

    def motion(self, unknowns: Unknowns) -> Motion:
        membrane = unknowns.membrane
        if not isinstance(unknowns, WithSlips):
            return (EvenStretching if membrane.material else Motion)(membrane, self.stage, EXACT)
        if self._factored and np.abs(membrane.surface.positions - self._factored[0]).max() < NEAR:
            return Sliding(unknowns, ~self._held, self._factored[1])
        self._factored = membrane.surface.positions, Sliding(unknowns, ~self._held)
        return self._factored[1]


@dataclass(frozen=True, eq=False)
class Statics:
    membrane: Membrane
    lagrangian: Lagrangian
    freedom: Freedom
    held: Mask  # (2 + rows, parts): the areas and the volumes that have a target, and the domains' shares
    goals: Floats  # (2, parts): for the flat cells
    maps: tuple[MeshMap, ...] = ()  # from the mesh that the run started with to this one
    share: float = 0.0  # of the way along a branch's parameter

    @classmethod
    def of(cls, membrane: Membrane, lagrangian: Lagrangian, maps: tuple[MeshMap, ...] = ()) -> "Statics":
        """With the area and the volume that it has as its goals."""
        surface, constraints = membrane.surface, lagrangian.constraints
        values = np.array([surface.part_areas, surface.part_volumes])
        held = constraints.held if constraints else np.zeros(values.shape, bool)
        held = np.vstack([held, constraints.shares.held]) if constraints and constraints.shares else held
        if membrane.multipliers is None:
            membrane = replace(membrane, multipliers=np.zeros(held.shape))
        return cls(membrane, lagrangian, Freedom(membrane, lagrangian), held, values, maps)

    def remeasured(self) -> "Statics":
        """With the goals at which the smooth shape through this mesh meets the targets."""
        constraints = self.lagrangian.constraints
        return replace(self, goals=constraints.smooth_goals - surplus(self.membrane.surface)) if constraints else self

    def carried(self, membrane: Membrane, change: MeshMap) -> "Statics | None":
        """On a new mesh, if the energies can go there."""
        lagrangian = self.lagrangian.carried(change)
        if not (lagrangian and (fitted := lagrangian.fitted(membrane.repainted(self.membrane, change), change))):
            return None
        return replace(Statics.of(fitted[1], fitted[0], (*self.maps, change)), share=self.share).remeasured()

    def evened(self) -> "Statics":
        """With what a slide does only to first order made up, such as to keep each vertex's rest area."""
        still = np.zeros_like(self.membrane.normals)
        return (self.membrane.material and self.tried(self.motion.second_stage(still, 0.0))) or self

    @property
    def touches(self) -> bool:
        return bool(self.lagrangian.supports(self.membrane).any())

    @property
    def multipliers(self) -> Floats:
        assert self.membrane.multipliers is not None
        return self.membrane.multipliers * self.held

    @property
    def shares(self) -> Shares | None:
        return self.lagrangian.constraints.shares if self.lagrangian.constraints else None

    @property
    def loads(self) -> list[Energy]:
        """The tension and the pressure that hold the targets, as energies."""
        kinds = zip((Area, Volume), SIGNS * self.multipliers[:2], self.held[:2], strict=True)
        loads: list[Energy] = [kind(factors) for kind, factors, held in kinds if held.any()]
        return [*loads, self.shares.load(self.multipliers[2:])] if self.shares else loads

    @cached_property
    def misses(self) -> Floats:
        """(constraints,)"""
        surface = self.membrane.surface
        misses = SIGNS * (np.array([surface.part_areas, surface.part_volumes]) - self.goals)
        return (np.vstack([misses, self.shares.misses(surface)]) if self.shares else misses)[self.held]

    @cached_property
    def energy(self) -> float:
        """What it would be on the targets, to first order."""
        return float(self.lagrangian.value(self.membrane).sum()) + inner(self.multipliers[self.held], self.misses)

    @cached_property
    def error(self) -> float:
        """About how far that is from the smooth shape's. The goals allow for the flat cells already."""
        return replace(self.lagrangian, constraints=None).error(self.membrane)

    @cached_property
    def constraint_gradients(self) -> Floats:
        """(constraints, d, K): of the `misses`."""
        surface, (kinds, parts) = self.membrane.surface, np.nonzero(self.held)
        gradients = np.array([surface.area_gradient, -surface.weighted_normals])
        gradients = np.concatenate([gradients, self.shares.gradients(surface)]) if self.shares else gradients
        return gradients[kinds] * (surface.topology.parts == parts[:, None, None])

    @cached_property
    def gradient(self) -> Floats:
        """(d, K): of the Lagrangian."""
        return np.sum([energy.gradient(self.membrane) for energy in (*self.lagrangian.energies, *self.loads)], axis=0)

    @cached_property
    def coordinates(self) -> Unknowns:
        """The unknowns, with those of the held vertices and without their scales."""
        return self.lagrangian.unknowns(self.membrane, ~self.membrane.fixed)

    @cached_property
    def motion(self) -> Motion:
        return self.freedom.motion(self.coordinates)

    @cached_property
    def scales(self) -> Floats:
        """(n,): the normal displacement for a unit of each unknown."""
        return self.coordinates.masses[self.freedom.moving] ** -0.5

    @cached_property
    def residual(self) -> Floats:
        """(n,): the Lagrangian's derivative by the unknowns."""
        return self.reduced(self.gradient)

    def reduced(self, gradient: Floats) -> Floats:
        """(n,): a derivative by the positions, as one by the unknowns."""
        normal = self.motion.transposed(gradient) if self.freedom.slides else dot(gradient, self.membrane.normals)
        return self.scales * normal[self.freedom.moving]

    def normal(self, unknowns: Floats) -> Floats:
        """(..., N): the normal displacement, and then the slips."""
        normal = np.zeros((*unknowns.shape[:-1], len(self.freedom.moving)))
        normal[..., self.freedom.moving] = self.scales * unknowns
        return normal

    def taken(self, displacements: Floats) -> Floats:
        """(..., n): the unknowns that change the shape as these (..., d, K) do."""
        return self.coordinates.of(displacements)[..., self.freedom.moving] / self.scales

    def displacement(self, unknowns: Floats) -> Floats:
        """(d, K)"""
        normal = self.normal(unknowns)
        return self.motion.displacement(normal) if self.freedom.slides else normal * self.membrane.normals

    def displaced(self, displacement: Floats, changes: Floats | float = 0.0) -> "Statics":
        """With these `changes` (constraints,) of the multipliers."""
        multipliers = self.multipliers
        multipliers[self.held] += changes
        return replace(self, membrane=replace(self.membrane.moved(displacement), multipliers=multipliers))

    def strain(self, displacement: Floats) -> float:
        return float(np.sqrt(self.membrane.surface.squared_gradient(displacement).max()))

    def tried(self, displacement: Floats, changes: Floats | float = 0.0) -> "Statics | None":
        """The same, or None if that is too far, folds a cell, or passes through something."""
        if not self.strain(displacement) <= LARGEST_STRAIN:
            return None
        after = self.displaced(displacement, changes)
        folds = (after.membrane.surface.folded > self.membrane.surface.folded).any()
        return after if not folds and self.lagrangian.admits(self.membrane, after.membrane) else None

    def size(self, unknowns: Floats) -> float:
        """The largest normal displacement, in radii of its part."""
        surface = self.membrane.surface
        return float(
            np.abs(self.normal(unknowns) / surface.part_radii[surface.topology.parts[self.coordinates.vertices]]).max()
        )
