"""Contact with no friction: one-sided springs in the normal stage, across each gap that would close.

The springs are as soft as their load allows, as soft ones share it and need fewer solves. A gap that is under the
margin reopens to it in time. They add nothing to the history's energy.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, diags_array
from scipy.spatial import cKDTree

from ..algebra.linear_solver import SINGULAR, Tolerance
from ..arrays import TINY, Floats, Mask, dot, is_number, mask_of, norm, sum_by
from ..errors import InputError, Stop
from ..mesh.gaps import Gaps, Search, together
from ..mesh.geometry import Surface
from ..mesh.measures import round_radius
from ..mesh.mesh_map import MeshMap
from ..mesh.obstacles import Obstacles
from ..mesh.tangles import Crossings, among_bodies, bodies_of, given_way, tangled
from ..mesh.uncrossing import Retreats, uncrossed
from ..results import Notice, Snapshot
from .membrane import Membrane
from .terms import Action, Law, Moment, Scene, Term

MARGIN = 0.015  # of the radius of a sphere with the mesh's area
# The least and the most that a coarse mesh needs, in edges. Between them it goes with the turn along an edge: twice
# what a surface bulges by between its vertices, where ridges may cross unseen and a remeshing will put new ones.
BULGES = (0.07, 0.25)
# Shares of the margin: a gap with no side to keep, how far a spring may give way, and what a step must leave.
CLOSED, SUNK, KEPT = 0.02, 0.35, 0.35
GIVING_WAY = 0.25  # the same: how far an obstacle is taken back from a shape that stands on it
HARDNESS = (0.1, 1e3)  # the least and the most, against the stage's own diagonal
SLACKENING = 0.4  # of that depth; at half the hardness they must still be clear of it, or they would swing
REOPENING = 50.0  # the time in which a narrow gap reopens, in fourth powers of the edge length
# What the springs that should let go may pull, as a share of what the others push: for a step, and to judge hardness.
GLUED, SOUND = 1.0, 0.2
DRAGGED = 0.01  # the work that they may do, as a share of the bending energy
MOST_ROUNDS, FEW = 5, 2  # solves in a step, and the springs that may change with no new factor
SMOOTH, TRUSTED = 0.85, 6  # the least cosine between the normals of a cell and its corners, and the frames it spares
LONGEST_MOVE = 0.2  # beyond what was searched, in a step that presses on something

JAMMED = "contact", "the surface cannot be kept from passing through. Give it room, or a smaller load"
TANGLED = Notice(
    "The mesh crosses or touches itself or an obstacle at the start. Contact leaves those places alone, "
    "and ignores an obstacle or a part that is crossed. Move them apart first."
)
CROSSED = Notice("Some faces cross in spite of contact. Subdivide the mesh, or widen the margin.", poor=True)


@dataclass(frozen=True, eq=False)
class Contact(Law):
    """Keeps the shape `margin` away from itself, and from either side of the `obstacles`, each (vertices, cells)."""

    obstacles: Sequence[tuple[ArrayLike, ArrayLike]] = ()
    margin: float | None = None

    def __post_init__(self) -> None:
        if self.margin is not None and not (is_number(self.margin) and self.margin > 0):
            raise InputError(f"margin is {self.margin!r}. Give a length above zero, or None.")
        meshes = self.obstacles
        if not (isinstance(meshes, Sequence) and all(isinstance(one, Sequence) and len(one) == 2 for one in meshes)):
            raise InputError("obstacles must be a list of meshes, as in [(vertices, cells)].")

    def _term(self, scene: Scene) -> Term:
        surface, meshes = scene.start.surface, []
        for number, mesh in enumerate(self.obstacles):
            try:
                meshes.append(scene.placed(*mesh))
            except InputError as error:
                raise InputError(f"Obstacle {number + 1}: {error}") from None
        usual = MARGIN * round_radius(surface)
        margin = usual if self.margin is None else float(self.margin) / scene.size
        if margin > 1:
            raise InputError(f"margin is {self.margin!r}, more than the mesh's radius. Give a smaller one.")
        meshes = [given_way(mesh, surface, ~scene.start.fixed, GIVING_WAY * min(margin, usual)) for mesh in meshes]
        return _Apart(scene.start, Obstacles(meshes, 1.5 * usual) if meshes else None, margin, usual)


class _Apart(Term):
    inert = True

    def __init__(self, start: Membrane, obstacles: Obstacles | None, margin: float, usual: float) -> None:
        self.obstacles, self.margin, self.usual = obstacles, margin, usual
        self.room = float(norm(obstacles.surface.positions).max()) if obstacles else 0.0
        self.slack = np.zeros((2, len(start.fixed)))  # behind and before each vertex
        # What one step leaves the next: where springs pressed, how hard, and the largest speed.
        self.pressed, self.hardness, self.pace = np.zeros((0, start.surface.dimension)), HARDNESS[0], 0.0
        self.aims = np.zeros(0)  # the widths that those springs aimed at
        self.trail: dict[float, Retreats | None] = {}  # at the end of each step
        self._trusted: list[int] = []
        self._excused, self._count = self._crossings(start).bodies, len(start.fixed)
        self._tangled, self._crossed, self._last = bool(self._excused.size), False, start

    @property
    def touching(self) -> bool:
        return len(self.pressed) > 0

    def action(self, moment: Moment) -> Action:
        return _Springs(self, moment)

    def blocked(self, membrane: Membrane) -> Mask | bool:
        if len(self.pressed) == 0:
            return False
        reach = 0.5 * membrane.surface.spacing
        return cKDTree(self.pressed).query(membrane.surface.positions.T, distance_upper_bound=reach.max())[0] < reach

    def earlier_aims(self, surface: Surface) -> Floats:
        """(K,): of the spring that pressed beside each vertex in the last step, or 0."""
        if not self.touching:
            return np.zeros_like(surface.spacing)
        distances, nearest = cKDTree(self.pressed).query(
            surface.positions.T, distance_upper_bound=surface.spacing.max()
        )
        return np.append(self.aims, 0)[nearest] * (distances < surface.spacing)

    def allows(self, membrane: Membrane) -> bool:
        return not self._crossings(membrane).between(self._excused, invert=True).bodies.size

    def carried(self, membrane: Membrane, change: MeshMap, time: float) -> Membrane:
        surface, nearest = membrane.surface, membrane.fixed
        self.slack = np.zeros((2, len(nearest)))
        # A finer mesh has more springs, and stiffer ones.
        self.hardness = max(self.hardness * min(self._count / len(nearest), 1) ** 2, HARDNESS[0])
        self._count, retreats = len(nearest), self.trail.get(time)
        if retreats is None:
            return membrane
        clear = uncrossed(surface, membrane.fixed, [retreats], self.usual, self.obstacles, self._excused)[0]
        return membrane.moved(clear.positions - surface.positions)

    def free_gaps(self, membrane: Membrane, gaps: Gaps, time: float) -> Gaps:
        """Without those that cannot move, and those that are left alone."""
        surface = membrane.surface
        ends, shares = gaps.ends(surface)
        gaps = gaps.chosen(np.abs(shares * ~membrane.fixed[ends]).sum(axis=0) > 0.3)
        closed = gaps.widths < CLOSED * min(self.margin, self.usual)
        if time == 0:
            self._excused = np.hstack([self._excused, bodies_of(surface, gaps)[:, closed]])
        closed &= among_bodies(bodies_of(surface, gaps), self._excused)
        if not (self._tangled or closed.any()):
            return gaps
        crossings = self._crossings(membrane).between(self._excused)
        self._tangled = bool(crossings.bodies.size or closed.any())
        return gaps.chosen(~tangled(surface, gaps, crossings, closed))

    def finished(self, start: Membrane, snapshot: Snapshot) -> Snapshot:
        """Draw back what still crosses: cells far larger than the working mesh's, or a frame between two steps."""
        moments = sorted(self.trail)
        at = int(np.searchsorted(moments, snapshot.time))
        known = [retreats for moment in moments[max(at - 1, 0) : at + 1] if (retreats := self.trail[moment])]
        given = Surface(start.surface.topology, snapshot.positions)
        if snapshot.time == 0 or (not known and self._is_smooth(given, at)):
            self._last = replace(start, surface=given)
            return snapshot
        frame, clear = uncrossed(given, start.fixed, known, self.usual, self.obstacles, self._excused)
        self._last, self._crossed = replace(start, surface=frame), self._crossed or not clear
        return snapshot if frame is given else snapshot._replace(positions=frame.positions)

    def notices(self) -> list[Notice]:
        """The last frame is checked all over, in case something has slipped through unseen."""
        crossed = self._crossed or (any(self.trail.values()) and not self.allows(self._last))
        return [TANGLED] * bool(self._excused.size) + [CROSSED] * crossed

    def _is_smooth(self, frame: Surface, step: int) -> bool:
        """Whether it is far from crumpling. One frame speaks for the next few of its step, as each look is dear."""
        if self._trusted and self._trusted.pop() == step:
            return True
        smooth = bool(frame.facing(frame.vertex_normals).min() > SMOOTH)
        self._trusted = [step] * TRUSTED * smooth
        return smooth

    def _crossings(self, membrane: Membrane) -> Crossings:
        return Crossings.of(membrane.surface, ~membrane.fixed, self.obstacles)


class _Springs(Action):
    """Which springs press is found in rounds, beginning with those of the last step."""

    def __init__(self, contact: _Apart, moment: Moment) -> None:
        self._contact, self._moment, self._surface = contact, moment, moment.membrane.surface
        self._search: Search | None = None
        self._gaps, self._pressing = Gaps.none(self._surface.dimension), np.zeros(0, bool)
        self._hardness, self._depth, self._rounds = contact.hardness, 0.0, 0
        self._aims = contact.earlier_aims(self._surface)
        if contact.touching:
            self._measure(np.zeros(len(moment.membrane.fixed)), min(2 * contact.pace * moment.time_step, LONGEST_MOVE))
        if len(self._pressing):
            self._press(np.asarray(moment.blocked)[self._ends[0]] & (self._gaps.widths < 1.3 * self._margins))

    def revised(self, rise: Floats) -> bool:
        move, time_step = float(np.abs(rise).max()), self._moment.time_step
        if not np.isfinite(move):
            raise Stop(*SINGULAR)
        self._contact.pace, self._rounds = move / time_step, self._rounds + 1
        self._measure(rise, move)
        if len(self._pressing) == 0:
            return False
        self._widths = self._gaps.widths + self._opening @ rise
        depths = (self._targets - self._widths) / self._targets
        pushes = self._hardness * self._stiffness * self._targets * depths * self._pressing / time_step
        self.work, self._depth = rise * (self._opening.T @ pushes), float(depths[self._pressing].max(initial=0))
        pulls = -pushes.clip(None, 0).sum() / (pushes.clip(0).sum() + TINY)
        dragged = (pushes.clip(None, 0) * (self._opening @ rise)).sum() > DRAGGED * max(self._moment.membrane.energy, 1)
        if dragged and self._rounds == MOST_ROUNDS:
            raise Stop(*JAMMED)
        if self._rounds == MOST_ROUNDS or not (depths.max() > SUNK or pulls > GLUED or dragged):
            self._pressing = depths > 0
            return False
        if self._depth > SUNK and pulls < SOUND:
            self._hardness = min(4 * self._hardness, HARDNESS[1])
        self._press(depths > 0)
        return True

    def corrected(self, displacement: Floats) -> tuple[Floats, Floats | float]:
        """Makes up for what the springs missed: they knew neither the sliding, nor that gaps are not linear."""
        contact, gaps, surface = self._contact, self._gaps, self._surface
        if self._search is None or len(self._pressing) == 0:
            contact.joined, contact.pressed, contact.trail[self._moment.time] = False, contact.pressed[:0], None
            return displacement, 0.0
        moved, move = surface.moved(displacement), float(norm(displacement).max())
        near = self._widths < 2 * self._margins + 0.2 * move
        widths = gaps.chosen(near).after(surface, moved, contact.obstacles, float(self._margins.max()) + move)
        least = KEPT * np.minimum(gaps.widths, self._margins)[near]
        if self._pressing.any():
            rise = self._making_up(near, widths)
            if ((mended := widths + self._opening[near] @ rise) >= least).all():
                displacement, widths = displacement + rise * self._moment.membrane.normals, mended
        unseen = move > LONGEST_MOVE + self._search.move and self._pressing.any()
        if unseen or (widths < least).any():
            raise Stop(*JAMMED)
        contact.hardness = max(self._hardness * (0.5 if self._depth < SLACKENING * SUNK else 1), HARDNESS[0])
        contact.pressed = moved.positions[:, self._ends[0, self._pressing]].T
        contact.aims = self._targets[self._pressing]
        parts = surface.topology.parts[self._ends[:2, self._pressing]]
        contact.joined = mask_of(parts[:, parts[0] != parts[1]], surface.topology.part_count)
        close = np.flatnonzero(near)[widths < 1.5 * self._margins[near]]
        sides = np.sign(sum_by(self._ends[:, close], self._rates[:, close], surface.topology.vertex_count))
        contact.trail[self._moment.time] = Retreats.of(moved, sides, contact.usual) if sides.any() else None
        return displacement, 0.0

    def _making_up(self, near: Mask, widths: Floats) -> Floats:
        """(K,): the rise that brings the pressed gaps from these true `widths` to those that were planned."""
        lacks = np.zeros(len(near))
        lacks[near] = np.where(np.isfinite(widths), self._widths[near] - widths, 0)
        pushes = self._hardness * self._stiffness * self._pressing * lacks.clip(-self._margins, self._margins)
        return self._moment.stage.response(self._opening.T @ pushes, Tolerance(1e-13, 1e-2))[0]

    def _measure(self, rise: Floats, move: float) -> None:
        """Add a spring for each gap that this rise might close."""
        contact, (membrane, *_, time, time_step, _), surface = self._contact, self._moment, self._surface
        if self._search is None:
            self._search = Search(surface, contact.obstacles, 0.5 * contact.margin + contact.slack.max(axis=0), move)
        new = self._search.closing(rise * membrane.normals)
        if len(new.widths) == 0:
            return
        new = contact.free_gaps(membrane, new, time - time_step)
        self._gaps = gaps = together([self._gaps, new])
        self._pressing = np.append(self._pressing, np.zeros(len(new.widths), bool))
        self._ends, shares = ends, _ = gaps.ends(surface)
        self._rates = rates = shares * dot(membrane.normals[:, ends], gaps.directions[:, None])
        rows = np.arange(0, ends.size + 1, len(ends))
        self._opening = csr_array((rates.T.ravel(), ends.T.ravel(), rows), (len(gaps.widths), len(membrane.fixed)))
        spacing, areas = surface.spacing[ends].max(axis=0), surface.voronoi_areas[ends].min(axis=0)
        slack = (np.abs(shares) * contact.slack[1 * (rates < 0), ends]).sum(axis=0)
        turns = surface.topology.neighbour_mean(surface.spacing * np.sqrt(np.abs(membrane.weingarten)))
        bulges = surface.spacing * (0.25 * turns).clip(*BULGES)
        bulges = (np.abs(shares) * bulges[ends]).sum(axis=0) / np.abs(shares).sum(axis=0)
        self._margins = np.maximum(contact.margin, bulges) + slack
        reopened = time_step / (time_step + REOPENING * spacing**4)
        # A spring that has given way keeps its aim, or in short steps a load would close the gap bit by bit.
        aims = self._aims[ends[0]].clip(gaps.widths, gaps.widths / (1 - SUNK))
        self._targets = self._margins - (1 - reopened) * np.maximum(self._margins - aims, 0)
        sides = surface.dimension - 1
        self._stiffness = areas * (3 + 6 * sides * time_step / areas ** (4 / sides))

    def _press(self, pressing: Mask) -> None:
        if (pressing != self._pressing).sum() > FEW:
            self._moment.stage.solver.forget()
        opening, stiffness = self._opening[pressing], self._hardness * self._stiffness[pressing]
        self.force = opening.T @ (stiffness * (self._targets - self._gaps.widths)[pressing]) / self._moment.time_step
        self._pressing, self.matrices = pressing, [(opening.T @ diags_array(stiffness) @ opening).tocsr()]
