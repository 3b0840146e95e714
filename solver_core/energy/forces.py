"""Forces on the caller's vertices: the energy -ΣF·(x - x⁰)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, dot, norm, sum_by
from ..errors import InputError
from ..mesh.geometry import Surface
from ..mesh.mesh_map import MeshMap
from ..mesh.surface_points import SurfacePoints
from .membrane import Membrane
from .terms import Action, Law, Moment, Scene, Term

ANCHORING = 0.005  # a vertex that bears this share of all the force may not slide to mend its triangles


@dataclass(frozen=True, eq=False)
class Forces(Law):
    """Pulls on each vertex with its row of `vectors` (K, d). Their unit is 1 / length, or 1 / length² on a curve."""

    vectors: ArrayLike

    def _term(self, scene: Scene) -> Term:
        surface = scene.start.surface
        given = scene.gathered(self.vectors)
        vectors = given * ~scene.start.fixed
        if given.any() and not vectors.any():
            raise InputError("The forces pull only on vertices that are held, or on the boundary. Pull others.")
        return Pulling(scene.scaled(vectors, 4 - surface.dimension, "force"), surface)


class Pulling(Term):
    is_load = True

    def __init__(self, vectors: Floats, start: Surface) -> None:
        self._own = self._vectors = vectors
        self._start, self._offsets = start.positions, dot(vectors, start.positions)
        corners = np.empty(vectors.shape[1], np.intp)
        corners[start.topology.cells.ravel()] = np.arange(start.topology.cells.size)
        corners, cells = np.divmod(corners, start.topology.cell_count)
        self._points = SurfacePoints(cells, np.eye(start.dimension)[:, corners])
        self.anchors = norm(vectors) > ANCHORING * norm(vectors).sum()

    def energies(self, membrane: Membrane) -> Floats:
        return self._offsets - dot(self._vectors, membrane.surface.positions)

    def action(self, moment: Moment) -> Action:
        action = Action()
        action.pull = self._vectors
        return action

    def carried(self, membrane: Membrane, change: MeshMap, time: float) -> Membrane:
        self._points = cells, weights = change.points(self._points)
        corners, count = change.new.topology.cells[:, cells], len(membrane.fixed)
        self._vectors = sum_by(corners, self._own[:, None] * weights, count)
        self._offsets = sum_by(corners, dot(self._own, self._start) * weights, count)
        return membrane
