"""Contact with no friction: one-sided springs in the normal stage, across each gap that would close.

The springs are as soft as their load allows, as soft ones share it and need fewer solves. A gap that is under the
margin reopens to it in time. They add nothing to the history's energy.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from ..arrays import is_number
from ..errors import InputError
from ..mesh.measures import round_radius
from ..mesh.obstacles import Obstacles
from ..mesh.tangles import given_way
from ..results import Notice
from .terms import Scene, Term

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
class Contact(Term):
    """Keeps the shape `margin` away from itself, and from either side of the `obstacles`, each (vertices, cells)."""

    obstacles: Sequence[tuple[ArrayLike, ArrayLike]] = ()
    margin: float | None = None

    def __post_init__(self) -> None:
        if self.margin is not None and not (is_number(self.margin) and self.margin > 0):
            raise InputError(f"margin is {self.margin!r}. Give a length above zero, or None.")
        meshes = self.obstacles
        if not (isinstance(meshes, Sequence) and all(isinstance(one, Sequence) and len(one) == 2 for one in meshes)):
            raise InputError("obstacles must be a list of meshes, as in [(vertices, cells)].")

    def _energy(self, scene: Scene) -> Term:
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
