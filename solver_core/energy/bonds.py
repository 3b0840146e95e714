"""The energy of a vertex that sticks, for the adhesion W of each unit of area in contact.

Where a membrane leaves what it sticks to, its curvature jumps by c = √(2W / α). So a vertex whose curvature exceeds its
partner's by κ has the share 1 - κ / c of its area in contact, and bends only in the rest. Beside its bending, that
leaves -W (1 - κ / c)²: all of it where the vertex lies flat, and none where it has left.

A well in the gap and the slope confines this to what is near. The sharp line of contact is a solution with any such
well, so its width hardly enters the result, and that line moves between the vertices with no hitch.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ..algebra.adjoints import Traced
from ..algebra.jets import Jet, dot, norm, value_of
from ..arrays import TINY, Floats, largest_by, sum_by
from .membrane import Membrane
from .partners import Geometry, Partners, foot_weights

CORE = 0.2  # of the reach: the half width of the well. A wider one gains too much, and a narrower one hitches.
# In contact, the bond cancels the bending's stiffness. This share of (c h)² is left, or fine wrinkles would grow.
KEPT = 0.25
LEAST_SHARPNESS = 0.4  # over the reach: a weak adhesion has a small foot, which needs cells as fine as a stronger one
SMOOTHING = 10.0  # how much more a gap's direction heeds the partner's normals than its facets, which turn by jumps
HOLLOW = 0.5  # of c: what curves the other way by more than this bends as usual again


class Law(NamedTuple):
    strength: float
    gap: float  # at which it sticks
    reach: float  # on either side of that


class Bonds:
    """Of n vertices. Each depends on m of the features (3d + 1, K): the position, normal, area gradient and area."""

    def __init__(self, membrane: Membrane, partners: Partners, law: Law, *, twice: bool = False) -> None:
        """They can be differentiated once, or `twice`."""
        surface, dimension, self.vertices = membrane.surface, membrane.surface.dimension, partners.vertices
        self._trace(membrane, partners, twice)
        point, normal, pull, area, *others = self._inputs
        corners, normals, curvatures = partners.geometry or _geometry(others)
        # On a border it is the softer side's, so that a bond never cancels more stiffness than there is.
        softest = largest_by(surface.topology.cells.ravel(), membrane.corner_material[1], len(membrane.fixed))
        compliances = np.zeros((dimension, 1)) if partners.geometry else softest[partners.corners]
        share = 1.0 if partners.geometry else 0.5  # between parts, each side counts half
        weights = foot_weights(point, corners, partners.sizes)

        def at_foot(values: Any) -> Any:
            return sum(weight * value for weight, value in zip(weights, values, strict=True))

        offset = point - at_foot(corners)
        distance, across = norm(offset), at_foot(normals)
        direction = offset + across * (SMOOTHING * dot(across, offset))
        direction = direction / norm(direction)
        convexity = -dot(direction, at_foot(curvatures))
        # The membrane lies on a parallel surface, which curves less than its partner, and has more area.
        growth = law.gap * convexity
        excess = convexity * (-growth / (dimension - 1)).exp() - dot(pull, direction) / area
        strength = law.strength * (-growth).exp()
        squared_jump = 2 * strength * (softest[self.vertices] + at_foot(compliances))
        self._bends = excess * (squared_jump * (1 + KEPT * squared_jump * area ** (2 / (dimension - 1)))) ** -0.5

        self._offsets = (distance - law.gap) / law.reach
        squares, facing = self._offsets**2, dot(normal, direction) ** 2 / dot(normal, normal)
        well = ((1 - squares).positive_part() * facing) ** 2 / (1 + squares / CORE**2)
        self._depths = share * strength * area * well
        # A rim has no bending to cancel. There the excess is its slope, which makes up what its neighbours turn by.
        rim = surface.topology.boundary[self.vertices]
        inner = (1 - self._bends).positive_part() ** 2 - (-HOLLOW - self._bends).positive_part() ** 2
        self._gains = self._depths * (~rim * inner + rim * (1 - 2 * self._bends).positive_part())
        # What curves too much to stick could else rest inside the gap.
        self._pushes = share * strength * area * ((self._offsets.plain < 0) / CORE**2)
        self.energies: Traced = self._pushes * squares - self._gains
        slipping = surface.topology.grown(membrane.on_lines)[self.vertices]  # bending's model ties those to the slips
        self._cancelling = ~(rim | slipping) & (self._bends.plain > -HOLLOW) & (self._bends.plain < 1)
        self.sharpness = np.maximum(share * np.sqrt(squared_jump.plain), LEAST_SHARPNESS / law.reach) * (
            self._bends.plain > 0.5
        )
        self.holding = (self.energies.plain != 0) & (self._offsets.plain < 2 * CORE)  # further out it barely pulls
        self.tensions = 3 * self._gains.plain / area.plain  # the well's four powers of the slope, less the area's

    def gradient(self) -> Floats:
        return sum_by(self._places, self._derivatives(self.energies), self._size)

    def hessian(self) -> csr_array:
        blocks = np.vstack([one.first.reshape(-1, *self._places.shape[::-1]) for one in self._by_inputs(self.energies)])
        rows, columns = np.broadcast_arrays(self._places[..., None], self._places.T)
        return csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())), (self._size,) * 2)

    def springs(self) -> Iterator[tuple[csr_array, Floats]]:
        """Each with its Jacobian and stiffness: those that would draw the gaps to the well's middle, and the bends'."""
        squares, bonds = self._offsets.plain**2, np.broadcast_to(np.arange(len(self.vertices)), self._places.shape)
        of_gaps = self._gains.plain * (4 / (1 - squares).clip(TINY) + 2 / (CORE**2 + squares)) + 2 * self._pushes.plain
        for lengths, stiffnesses in (self._offsets, of_gaps), (self._bends, -2 * self._depths.plain * self._cancelling):
            entries = self._derivatives(lengths).ravel(), (bonds.ravel(), self._places.ravel())
            yield csr_array(entries, (len(self.vertices), self._size)), stiffnesses

    def _trace(self, membrane: Membrane, partners: Partners, twice: bool) -> None:
        """The inputs are the four features of the vertex, and of each corner of a partner in the membrane."""
        surface, count = membrane.surface, len(membrane.fixed)
        features = np.vstack([surface.positions, surface.sphere_vectors, surface.area_gradient, surface.voronoi_areas])
        rows = *np.arange(len(features) - 1).reshape(3, -1, 1), len(features) - 1
        ends = [self.vertices] if partners.geometry else [self.vertices, *partners.corners]
        places = [count * row + end for end in ends for row in rows]
        self._places, self._size = np.vstack(places), features.size
        values: list[Any] = [features.take(one) for one in places]
        if twice:
            sizes = np.cumsum([one.size for one in places]) // len(self.vertices)
            seeds = np.split(np.eye(sizes[-1]), sizes[:-1])
            values = [
                Jet.linear(one, seed.reshape(*one.shape[:-1], 1, -1), 1)
                for one, seed in zip(values, seeds, strict=True)
            ]
        self._inputs = [Traced(one) for one in values]

    def _by_inputs(self, result: Traced) -> list[Any]:
        return result.derivatives(self._inputs)

    def _derivatives(self, result: Traced) -> Floats:
        """(m, n)"""
        return np.vstack([value_of(one) for one in self._by_inputs(result)])


def _geometry(inputs: list[Traced]) -> Geometry:
    points, normals, pulls, areas = (inputs[first::4] for first in range(4))
    curvatures = [-pull / area for pull, area in zip(pulls, areas, strict=True)]
    return Geometry(points, [normal / norm(normal) for normal in normals], curvatures)
