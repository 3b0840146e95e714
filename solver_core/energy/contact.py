"""Contact with no friction: a barrier on each gap, which is zero beyond the gap's range and infinite where it closes.

It follows Li and others, "Incremental potential contact", 2020. For the share x of its range that a gap has left, the
force is its strength times 1/x² - 1. So each force has one width, in closed form.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from ..arrays import TINY, Floats, Mask, is_number, mask_of, sum_by
from ..errors import InputError
from ..keyed import Keyed, converted, each_value
from ..mesh.collisions import Gaps, Proximity
from ..mesh.geometry import Surface
from ..mesh.measures import round_radius
from ..mesh.mesh_map import MeshMap
from ..mesh.uncrossing import uncrossed
from .membrane import Membrane
from .obstacles import Course, placed
from .terms import Energy, Hessian, Model, Term, Units

MARGIN = 0.015  # of the radius of a sphere with the mesh's area
CLOSED = 0.02  # in margins: a gap with no side to keep
STRENGTH = 0.2  # over an edge: a gap is then about as stiff as bending is at one vertex, and many share a load
MISFIT = 0.25  # of a width: a model that errs by less is good enough for a step


@dataclass(frozen=True, eq=False)
class Contact(Term):
    """Keeps the shape `margin` away from itself, and from either side of the `obstacles`, each (vertices, cells).

    An obstacle moves if its vertices are `Keyed`.
    """

    obstacles: Sequence[tuple[ArrayLike | Keyed, ArrayLike]] = ()
    margin: float | Keyed | None = None

    _sticks = False  # it only stands behind adhesion, which holds a gap at the margin

    def __post_init__(self) -> None:
        if self.margin is not None and not all(is_number(one) and one > 0 for one in each_value(self.margin)):
            raise InputError(f"margin is {self.margin!r}. Give a length above zero, or None.")
        check_obstacles(self.obstacles)

    @property
    def _is_keyed(self) -> bool:
        return any(isinstance(one, Keyed) for one in (self.margin, *(vertices for vertices, _ in self.obstacles)))

    def _key_times(self) -> Floats:
        """The barrier follows them itself, as nothing may pass through between two times."""
        return np.zeros(0)

    def _energy(self, units: Units) -> Energy:
        start = units.start
        usual = MARGIN * round_radius(start.surface)
        margins = converted(self.margin, lambda one: usual if one is None else one / units.size, units.time_unit)
        if margins.values.max() > 1:
            raise InputError(f"margin is {self.margin!r}, more than the mesh's radius. Give a smaller one.")
        margin = float(margins.at(0))
        obstacles, paths = placed(self.obstacles, units, min(margin, usual))
        proximity = Proximity(start.surface, start.fixed, margin, obstacles, sticks=self._sticks)
        return Barrier(
            proximity.excusing(proximity.collisions(CLOSED * min(margin, usual))), units.load, Course(paths, margins)
        )


def check_obstacles(meshes: object) -> None:
    if not (isinstance(meshes, Sequence) and all(isinstance(one, Sequence) and len(one) == 2 for one in meshes)):
        raise InputError("obstacles must be a list of meshes, as in [(vertices, cells)].")


@dataclass(frozen=True, eq=False)
class Barrier(Energy):
    """On one mesh. It keeps the gaps that it has found for as long as their surface lives."""

    proximity: Proximity  # `course` puts its obstacles in their places
    load: float  # the mean pressure of the other energies on the start
    course: Course
    _known: WeakKeyDictionary[Surface, tuple[Floats, Gaps]] = field(default_factory=WeakKeyDictionary, init=False)

    def __post_init__(self) -> None:
        vars(self)["driven_until"] = float(self.keys.max(initial=0))

    @property
    def keys(self) -> Floats:
        return self.course.keys

    def gaps(self, membrane: Membrane, before: Membrane | None = None) -> Gaps:
        """With what collides on the way from `before`. If nothing does, that makes no difference."""
        surface, start = membrane.surface, (before or membrane).surface
        origin, gaps = self._known.get(surface, (None, None))
        if gaps is None or (origin is not start.positions and (before or gaps.collided.any())):
            times = (before.time, membrane.time) if before else (membrane.time,)
            proximity = self.course.followed(self.proximity, *times)
            gaps = proximity.gaps(start, surface.positions - start.positions if before else None)
            self._known[surface] = start.positions, gaps
        return gaps

    def value(self, membrane: Membrane) -> Floats:
        gaps, count = self.gaps(membrane), len(membrane.fixed)
        energies = self.strengths(gaps) * (gaps.ranges - gaps.widths) ** 2 / (gaps.widths + TINY)
        own = slice(membrane.surface.dimension)
        return sum_by(gaps.ends[own], gaps.weights[own] * energies, count)

    def strengths(self, gaps: Gaps) -> Floats:
        """(n,): what bending or the load puts on a vertex. A gap that bears as much keeps 70% of its range."""
        rest = self.proximity.rest
        spacing = rest.spacing[gaps.ends[: rest.dimension]].mean(axis=0)
        return (STRENGTH / spacing + self.load * spacing ** (rest.dimension - 1)) * gaps.shares

    def forces(self, gaps: Gaps, widths: Floats) -> Floats:
        return self.strengths(gaps) * ((gaps.ranges / widths) ** 2 - 1)

    def stiffnesses(self, gaps: Gaps, widths: Floats) -> Floats:
        return 2 * self.strengths(gaps) * gaps.ranges**2 / widths**3

    def supports(self, membrane: Membrane) -> Mask:
        gaps = self.gaps(membrane)
        return mask_of(gaps.ends[(gaps.ends >= 0) & (gaps.weights != 0)], len(membrane.fixed))

    def gradient(self, membrane: Membrane) -> Floats:
        gaps = self.gaps(membrane)
        return -gaps.gradient(self.forces(gaps, gaps.widths), len(membrane.fixed))

    def hessian(self, membrane: Membrane, directions: Floats) -> Hessian:
        gaps, positions = self.gaps(membrane), membrane.surface.positions
        obstacles = self.course.followed(self.proximity, membrane.time).obstacles
        positions = np.hstack([positions, obstacles.tree.positions[:, ::-1]]) if obstacles else positions
        bending = gaps.hessian(-self.forces(gaps, gaps.widths), directions, positions)
        return Hessian(_springs(gaps.jacobian(directions), self.stiffnesses(gaps, gaps.widths)) + bending)

    def model(self, membrane: Membrane) -> Model:
        gaps = self.gaps(membrane)
        return _Springs.of(self, membrane, gaps, gaps.widths, np.zeros(len(membrane.fixed)))

    def admits(self, before: Membrane, after: Membrane) -> bool:
        return not self.gaps(after, before).collided.any()

    def fitted(self, membrane: Membrane, change: MeshMap) -> tuple[Energy, Membrane] | None:
        """New cells are drawn back where they cross. Bodies that were tangled may be so still."""
        old, topology = self.course.followed(self.proximity, membrane.time), membrane.surface.topology
        if topology is old.rest.topology:
            return (self, membrane) if self.admits(replace(membrane, surface=change.old), membrane) else None
        new = replace(old, rest=membrane.surface, fixed=membrane.fixed, excused=None)
        excused = old.excused_bodies
        if excused.size:
            firsts = np.unique(topology.parts, return_index=True)[1]
            obstacles = change.old.topology.part_count + np.arange(old.obstacles.count if old.obstacles else 0)
            sources = np.append(change.old.topology.cell_parts[change.sources[0][firsts]], obstacles)
            first, second = (csr_array(sources == bodies[:, None]) for bodies in excused)
            excused = np.array((first.T @ second).nonzero())
        surface, crossings = uncrossed(membrane.surface, new, excused, change.old, old)
        if crossings.bodies.size:
            return None
        if excused.size:
            new = replace(new, rest=surface)
            new = new.excusing(new.collisions(CLOSED * new.margin))
        return Barrier(new, self.load, self.course), replace(membrane, surface=surface)


@dataclass(frozen=True, kw_only=True)
class _Springs(Model):
    """The barrier's expansion about the `widths`, with gaps that are linear about a `normal` displacement.

    It is revised as in a primal-dual method: about the widths at which the barrier gives the forces that the springs
    gave. Those are positive however far a trial has passed through, and near the solution after one solve.
    """

    barrier: Barrier
    membrane: Membrane
    normal: Floats
    gaps: Gaps
    jacobian: csr_array
    forces: Floats  # at that displacement
    stiffnesses: Floats

    @classmethod
    def of(cls, barrier: Barrier, membrane: Membrane, gaps: Gaps, widths: Floats, normal: Floats) -> "_Springs":
        jacobian, stiffnesses = gaps.jacobian(membrane.normals), barrier.stiffnesses(gaps, widths)
        pushes, pulls = barrier.forces(gaps, widths), stiffnesses * (gaps.widths - widths)
        # What a spring is stretched by acts along the normals alone, as its stiffness does.
        stretched = (pulls - stiffnesses * (jacobian @ normal)) @ jacobian
        gradient = membrane.normals * stretched - gaps.gradient(pushes, len(normal))
        hessian = Hessian(_springs(jacobian, stiffnesses)) if len(widths) else None
        return cls(
            gradient,
            hessian,
            barrier=barrier,
            membrane=membrane,
            normal=normal,
            gaps=gaps,
            jacobian=jacobian,
            forces=pushes - pulls,
            stiffnesses=stiffnesses,
        )

    def revised(self, normal: Floats, after: Membrane) -> Model:
        barrier, gaps = self.barrier, self.barrier.gaps(after, self.membrane)
        forces = self.forces - self.stiffnesses * (self.jacobian @ (normal - self.normal))
        _, old, new = np.intersect1d(self.gaps.keys, gaps.keys, assume_unique=True, return_indices=True)
        given = np.zeros(len(gaps.keys))
        given[new] = forces[old]
        pushes = given.clip(0)
        widths = gaps.ranges / np.sqrt(1 + pushes / barrier.strengths(gaps))
        sunk = (gaps.widths < (1 - MISFIT) * widths) | gaps.collided
        if not sunk.any():
            lacking = (barrier.forces(gaps, gaps.widths) - pushes).clip(0).sum()
            stray = np.abs(forces).sum() - pushes.sum()  # of springs that pull, or whose gap is open
            if lacking + stray <= pushes.sum():
                return self
        kept = sunk | (given >= 0)
        return self.of(barrier, self.membrane, gaps.chosen(kept), widths[kept], normal)


def _springs(jacobian: csr_array, stiffnesses: Floats) -> csr_array:
    weighted = jacobian.copy()
    weighted.data *= np.repeat(stiffnesses, np.diff(jacobian.indptr))
    return jacobian.T.tocsr() @ weighted
