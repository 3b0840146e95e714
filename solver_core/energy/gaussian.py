"""The energy ∫κK of the Gaussian curvature. By Gauss and Bonnet it only changes with how rims and borders turn.

That turn is measured in the tangent plane, which the mesh gives to first order only. So the plane may tilt about the
line, which also changes the curvature ϰ on either side, and it takes the tilt of least energy. Then the moments
α (ϰ - ϰ̄) + κ k balance, for the line's normal curvature k. The tilt is small, so that has a closed form, and what it
changes the bending energy by is counted here.
"""

from collections.abc import Sequence
from math import pi
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..algebra import jets
from ..arrays import Floats, Indices, Mask, largest_by, sum_by
from .corners import corner_areas, corner_pulls, corner_stencils
from .membrane import Membrane
from .sums import SumEnergy
from .terms import Hessian, Model


class _Lines(NamedTuple):
    """The B vertices on rims and borders, and their n corners. The left side is a rim's, or the higher domain's."""

    vertices: Indices  # (B,)
    corners: Indices  # (n,): into `cells.ravel()`
    owners: Indices  # (n,): into the vertices
    left: Mask  # (n,)
    moduli: Floats  # (n,)

    @classmethod
    def of(cls, membrane: Membrane) -> "_Lines":
        topology = membrane.surface.topology
        corners = np.flatnonzero((topology.boundary | topology.border)[topology.cells.ravel()])
        vertices, owners = np.unique(topology.cells.ravel()[corners], return_inverse=True)
        cells = corners % topology.cell_count
        domains = 0.0 * cells if topology.domains is None else 1.0 * topology.domains[cells]
        left = domains == largest_by(owners, domains, len(vertices))[owners]
        return cls(vertices, corners, owners, left, membrane.gaussian_moduli[cells])

    def sides(self, values: Floats) -> Floats:
        """(2, B): the mean of values (n,) on the left and on the right. It is zero beyond a rim."""
        masks = np.array([self.left, ~self.left]) * 1.0
        return sum_by(self.owners, masks * values, len(self.vertices)) / sum_by(self.owners, masks, 0).clip(1)


class Gaussian(SumEnergy):
    """Each vertex on a line is a group, of its corners. The mesh must have one."""

    def value(self, membrane: Membrane) -> Floats:
        """The angles of a cell exceed π by its ∫K. Those around a vertex off the lines add up to 2π."""
        topology, moduli, lines = membrane.surface.topology, membrane.gaussian_moduli, _Lines.of(membrane)
        values = 2 * pi * topology.around_vertices(moduli) / np.bincount(topology.cells.ravel())
        values[lines.vertices] = self.of_sums(membrane, *self.sums(membrane)) if len(lines.vertices) else 0
        return values - pi / 3 * topology.around_vertices(moduli)

    def model(self, membrane: Membrane) -> Model:
        """It is not convex. But for a safe modulus its sum with the bending is, as far as the finest waves go."""
        stiffness = self.hessian(membrane, membrane.normals)
        assert stiffness.rows is not None and stiffness.weights is not None
        whole = stiffness.matrix + stiffness.rows.T @ stiffness.weights @ stiffness.rows
        return Model(self.gradient(membrane), Hessian(whole.tocsr()))

    def stencils(self, membrane: Membrane) -> Indices:
        return corner_stencils(membrane.surface.topology)[:, _Lines.of(membrane).corners]

    def groups(self, membrane: Membrane) -> Indices:
        topology = membrane.surface.topology
        return (np.cumsum(topology.boundary | topology.border) - 1).clip(0)

    def summands(self, membrane: Membrane, points: Any) -> list[Any]:
        """The unit vectors to the line's next and last vertex, each side's pull and area, the angles, the length."""
        topology, lines = membrane.surface.topology, _Lines.of(membrane)
        on_line = (topology.rim_edges | topology.border_edges)[topology.side_edges]
        leaving, arriving = (np.roll(on_line, turn, axis=0).ravel()[lines.corners] & lines.left for turn in (1, -1))
        sides = [points[:, end] - points[:, 0] for end in (1, 2)]
        lengths = [jets.norm(side) for side in sides]
        first, second = (side / length for side, length in zip(sides, lengths, strict=True))
        pulls, areas = corner_pulls(points), corner_areas(points)[0]
        angles = jets.arctan2(jets.norm(jets.cross(first, second)), jets.dot(first, second))
        vectors = leaving * first, arriving * second, lines.left * pulls, ~lines.left * pulls
        excess = (
            lines.moduli - lines.sides(lines.moduli)[1, lines.owners] * ~topology.boundary[lines.vertices][lines.owners]
        )
        return [
            *(vector[axis] for vector in vectors for axis in range(3)),
            lines.left * areas,
            ~lines.left * areas,
            excess * angles,
            (leaving * lengths[0] + arriving * lengths[1]) / 2,
        ]

    def of_sums(self, membrane: Membrane, *sums: Any) -> Any:
        topology, lines = membrane.surface.topology, _Lines.of(membrane)
        rim, junction = topology.boundary[lines.vertices], topology.junctions[lines.vertices]
        clamped = rim & ~membrane.hinged[lines.vertices]
        ahead, behind, pull, other_pull = (_vector(sums[first : first + 3]) for first in range(0, 12, 3))
        area, other_area, angles, length = sums[12:]
        moduli = lines.sides(lines.moduli)
        curvatures, compliances = (lines.sides(values[lines.corners]) for values in membrane.corner_material)

        # A junction has no one line, and its own angles are good enough. Its stand-in only has to be finite.
        along = ~junction * (ahead - behind) + junction * np.array([[1.0], [0], [0]])
        across = ~junction * (pull - other_pull) + junction * np.array([[0], [1.0], [0]])
        normal = ~clamped * jets.cross(across, along) + (clamped & junction) * np.array([[0], [0], [1.0]])
        normal = normal + (clamped & ~junction) * membrane.normals[:, lines.vertices]
        normal, bend, width = normal / jets.norm(normal), ahead + behind, jets.norm(along)
        turn = 2 * jets.arctan2(jets.dot(bend, jets.cross(normal, along)) / width, width)

        jump, own = moduli[0] - moduli[1], -jets.dot(pull, normal) - area * curvatures[0]
        moment = jump * jets.dot(bend, normal) / length
        both = own - jets.dot(other_pull, normal) - other_area * curvatures[1]
        share = ~rim * compliances[0] / compliances.sum(axis=0)
        tilting = moment * (share * both - own) - 0.5 * moment**2 * area * compliances[0] * (1 - share)
        smooth = jump * (pi - turn) + ~clamped * tilting
        return ~junction * smooth + junction * angles + ~rim * 2 * pi * moduli[1]


class Constant(Gaussian):
    """On a mesh with no rim and no border, it only knows the number of handles."""

    def gradient(self, membrane: Membrane) -> Floats:
        return 0 * membrane.normals

    def hessian(self, membrane: Membrane, directions: Floats) -> Hessian:
        return Hessian(csr_array((directions.size // 3,) * 2))

    def model(self, membrane: Membrane) -> Model:
        return Model(self.gradient(membrane))


def _vector(components: Sequence[Any]) -> Any:
    return sum(axis[:, None] * component for axis, component in zip(np.eye(3), components, strict=True))
