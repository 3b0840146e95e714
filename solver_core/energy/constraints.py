"""Area and volume of each part, held by Lagrange multipliers in the normal stage (Helfrich flow)."""

import numpy as np

from ..algebra.linear_solver import Tolerance
from ..arrays import Floats, Mask, dot, norm
from ..errors import Stop
from ..mesh.geometry import Surface
from ..mesh.measures import long_axes
from ..mesh.mesh_map import MeshMap
from ..results import Balance, Notice, Snapshot
from .membrane import Membrane
from .pressure import resistance
from .targets import Target, Targets
from .terms import Action, Moment, Term

TOLERANCE = 1e-10  # relative
RESTING_MISS = 1e-6  # what an extrapolated step may leave to a part that then sits out
NEWTON_ITERATIONS = 30  # it takes three or four, but near a sphere it converges only linearly
STRETCHINGS = 4  # the same, for a first guess
# On a sphere the two gradients are parallel. Below this share, the weaker direction is let go.
SINGULAR_SHARE = 1e-9
OFF_TARGET = "The mesh is too coarse to hold the area and the volume in every frame. Subdivide it."
# Where ϰ is nearly even, as on a dumbbell, the little that flat cells lack takes a large change of shape to make up.
DISTORTION = 0.05  # of a part's radius
DISTORTED = "The mesh is so coarse that holding the area and the volume distorts its frames. Subdivide it."


class Constraints(Targets, Term):
    counts_parts = True

    def __init__(
        self,
        membrane: Membrane,
        end_time: float,
        area: Target = None,
        volume: Target = None,
        reduced_volume: float | None = None,
        *,
        unhindered: bool = True,
    ) -> None:
        super().__init__(membrane, end_time, area, volume, reduced_volume)
        self.stresses = len(self._kinds) == 2
        self._missed = False  # a frame of the caller's mesh could not be put on the targets
        self._distorted = False  # that changed the last frame much
        self._multipliers = np.zeros_like(self._goals)
        self.pressures = self._multipliers[1]
        # Only the end of a run until steady is the flow's own, so on its ramp a long vesicle may be led.
        free = self._closed & (membrane.surface.topology.over_parts(1.0 * membrane.fixed) == 0)
        self._led = free & (unhindered and self.stresses and end_time == np.inf and self._dimension == 3)

    def multipliers(self, surface: Surface, gradients: Floats, directions: Floats, misses: Floats) -> Floats:
        """(kinds, K): how much of each of the `directions` (kinds, K) cancels the misses, to first order."""
        jacobians = surface.topology.over_parts(gradients[:, None] * directions).transpose(2, 0, 1)
        inverses = np.linalg.pinv(jacobians, SINGULAR_SHARE)
        return -np.einsum("pij,jp->ip", inverses, misses)[:, surface.topology.parts]

    def project(
        self, surface: Surface, normals: Floats, directions: Floats, time: float, *, own: bool = False
    ) -> Floats | None:
        """(kinds, K): how much of each direction puts the surface on its targets, by Newton's method."""
        amounts, moved = np.zeros_like(directions), surface
        moving = surface.topology.over_parts(np.abs(directions).sum(axis=0)) != 0
        for _ in range(NEWTON_ITERATIONS):
            misses = self.misses(moved, time, own=own)
            misses *= moving | (np.abs(misses) > RESTING_MISS)
            if not np.abs(misses).max() < 10:
                break
            if np.abs(misses).max() < TOLERANCE:
                return amounts
            amounts += self.multipliers(moved, self.gradients(moved, normals, time), directions, misses)
            moved = surface.moved(dot(amounts, directions) * normals)
        return None

    def long_parts(self, surface: Surface) -> Mask:
        return self._led & long_axes(surface).any(axis=0) if self._led.any() else self._led

    def stretched(self, surface: Surface, time: float, *, own: bool = False) -> Floats:
        """(d, K): puts the long parts on their targets, by scaling them, and stretching them along their axes.

        Pushed along its normals, a tube could only lengthen through its tips, and would buckle.
        """
        long, topology = self.long_parts(surface), surface.topology
        displacement = np.zeros_like(surface.positions)
        if not long.any():
            return displacement
        offsets = (surface.positions - surface.part_centres[:, topology.parts]) * long[topology.parts]
        axes = long_axes(surface)[:, topology.parts]
        ways = np.array([offsets, axes * dot(axes, offsets)])
        for _ in range(STRETCHINGS):
            moved = surface.moved(displacement)
            jacobians = topology.over_parts(np.array([self.gradients(moved, way, time) for way in ways])).T
            amounts = np.einsum("pij,jp->ip", np.linalg.pinv(jacobians), self.misses(moved, time, own=own))
            displacement -= dot(amounts.clip(-0.5, 0.5)[:, None, topology.parts], ways)
        return displacement

    def enforced(self, membrane: Membrane, curvature: Floats, time: float, *, own: bool = False) -> Floats | None:
        """(d, K): a small, smooth displacement that puts a mesh on its targets with no step of the flow."""
        stretch, topology = self.stretched(membrane.surface, time, own=own), membrane.surface.topology
        surface = membrane.surface.moved(stretch)
        free = 1.0 * ~membrane.fixed
        directions = np.array([-curvature, free])[self._kinds] * free
        for _ in range(3):
            directions = topology.neighbour_mean(directions) * free
        amounts = self.project(surface, surface.vertex_normals, directions, time, own=own)
        return None if amounts is None else stretch + dot(amounts, directions) * surface.vertex_normals

    def action(self, moment: Moment) -> Action:
        return _Steering(self, moment)

    def carried(self, membrane: Membrane, change: MeshMap, time: float) -> Membrane:
        self.follow(membrane.surface, change.old)
        displacement = self.enforced(membrane, membrane.curvature, time)
        return membrane if displacement is None else membrane.moved(displacement)

    def note(self, amounts: Floats, time: float) -> None:
        """Keep how much of each of the `gradients` (kinds, parts) a step took as a force. A part at rest takes none."""
        forces = np.array([[-1.0], [1.0]])[self._kinds] * amounts * self._weights(time)
        self._multipliers[self._kinds] = np.where(amounts == 0, self._multipliers[self._kinds], forces)

    def balanced(self, balance: Balance, time: float) -> Balance:
        """What is held counts as it stands in the frames."""
        values = np.array(balance[:2])
        values[self._kinds] = np.where(self._binding(time), self.targets(time)[self._kinds], values[self._kinds])
        return Balance(*values, *self._multipliers)

    def finished(self, start: Membrane, snapshot: Snapshot) -> Snapshot:
        membrane = start.moved(snapshot.positions - start.surface.positions)
        displacement = self.enforced(membrane, snapshot.curvature, snapshot.time, own=True)
        self._missed |= displacement is None
        if displacement is None:
            return snapshot
        if self.stresses:
            radii = membrane.surface.part_radii[membrane.surface.topology.parts]
            self._distorted = bool((norm(displacement) > DISTORTION * radii).any())
        return snapshot._replace(positions=snapshot.positions + displacement)

    def notices(self) -> list[Notice]:
        text = OFF_TARGET if self._missed else DISTORTED
        return [Notice(text, poor=True, too_coarse=True)] * (self._missed or self._distorted)


class _Steering(Action):
    """The constraints in one step: a tension and a pressure, which cost one more solve each."""

    def __init__(self, constraints: Constraints, moment: Moment) -> None:
        self._constraints, self._moment = constraints, moment
        if constraints.stresses:  # S² has no stiffness against the pearling of a tube, but its pressure has
            self.matrices = [resistance(moment, constraints.pressures[moment.membrane.surface.topology.parts])]

    def steered(self, both: Floats) -> Floats:
        """With the multipliers that meet the targets to first order."""
        constraints, moment, surface = self._constraints, self._moment, self._moment.membrane.surface
        gradients = constraints.gradients(surface, moment.membrane.normals, moment.time)
        responses = [moment.stage.response(force, Tolerance(relative=1e-8)) for force in gradients]
        self._speeds, self._excesses = np.swapaxes(responses, 0, 1)
        misses = constraints.misses(surface, moment.time) / moment.time_step
        self._ramping = moment.time - moment.time_step < constraints.ramp_time
        misses *= ~constraints.long_parts(surface) if self._ramping else 1
        misses += surface.topology.over_parts(gradients * both[0])
        amounts = constraints.multipliers(surface, gradients, self._speeds, misses)
        constraints.note(surface.topology.over_parts(amounts) / np.bincount(surface.topology.parts), moment.time)
        return both + np.array([dot(amounts, self._speeds), dot(amounts, self._excesses)])

    def corrected(self, displacement: Floats) -> tuple[Floats, Floats | float]:
        moment = self._moment
        if self._ramping:
            moved = moment.membrane.surface.moved(displacement)
            displacement = displacement + self._constraints.stretched(moved, moment.time)
        normals, moved = moment.membrane.normals, moment.membrane.surface.moved(displacement)
        amounts = self._constraints.project(moved, normals, self._speeds, moment.time)
        if amounts is None:
            raise Stop("constrained", "no shape near this one has the area and the volume asked for")
        return displacement + dot(amounts, self._speeds) * normals, dot(amounts, self._excesses) / moment.time_step
