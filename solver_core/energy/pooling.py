"""A body that melts: it is liquid in a layer on its ground, sinks into that, and softens meanwhile.

The liquid has a tension and a weight, as with `Tension` and `Weight`. But under those alone a head would wither where
it is, as a gradient flow has no viscosity to make it follow the legs. So what is still solid is moved down as a whole,
and the weight's pressure levels off above the pool until the body has sunk.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, dot, tangential_part
from ..keyed import Keyed, Ratio, smoothstep
from ..mesh.geometry import Surface
from ..mesh.mesh_map import MeshMap
from .ground import Ground
from .integrals import Area, taut
from .membrane import Membrane
from .terms import Energy, Hessian, Model
from .weight import levelling

# In depths of the pool:
LAYER = 5.5  # up to which the ground has softened it after a duration, as heat spreads. The lowest third is liquid.
SAGGING = 0.5, 3.5  # the height at which the body begins to sink, and over how much more it gains its full speed
CAP = 1.25  # the height at which the pressure levels off
# In durations of the melting:
THAW = 0.01  # the age of that layer at the start
RISE = 0.5  # in which a place turns from solid to liquid
SOFTENING = 0.3  # the share of that way which it makes in a duration, before its turn has come
SHEDDING = 0.1, 1.3  # when an offset surface begins to lose the volume that it added, and how long that takes
SOLID = 1e-5  # the least mobility. What has none could not sink.
DISH = 0.5  # the pressure that keeps a pool where it stood, in that of the tension in a ball
RUNOFF = 0.05  # the share of its weight that draws the liquid on down, below the ground that it stood on


@dataclass(frozen=True, eq=False)
class Melting:
    """When each place is how soft, and how fast it sinks. Heights are in depths of the pool."""

    ages: Keyed  # (T, K), in durations
    onsets: Floats  # (K,): the age at which it begins to turn liquid
    speed: float
    pace: float  # the mobility of the liquid
    duration: float

    def softness(self, heights: Floats, time: float) -> Floats:
        """(K,): a flow smooths lengths that go with a root of its time, and those are to grow evenly."""
        ages = self.ages.at(time)
        layer = LAYER * np.sqrt(THAW + ages)
        melted = np.maximum(smoothstep((ages - self.onsets) / RISE), smoothstep(1.5 * (1 - heights / layer)))
        return np.maximum(melted, np.minimum(SOFTENING * ages, 1)) ** 3 + SOLID

    def sinking(self, heights: Floats, time: float) -> Floats:
        """(K,): the downward force on a unit of area that moves it at its speed, however soft it is."""
        shares = smoothstep((heights - SAGGING[0]) / SAGGING[1]) * smoothstep(2 - self.ages.at(time))
        return self.speed * shares / self.softness(heights, time)

    def caps(self, time: float) -> Floats:
        return CAP * (1 + 2 * (self.ages.at(time) - 1).clip(0) ** 2)

    def volumes(self, start: Surface, enclosed: Floats) -> Ratio:
        """Of each part. It loses all but the share `enclosed` as it melts, and the mesh comes to lie in it."""
        keys = self.ages.times[:-1]
        times = np.append(keys, keys[-1] + self.duration * np.linspace(0, sum(SHEDDING), 5)[1:])
        shed = np.array([smoothstep((self.ages.at(time) - SHEDDING[0]) / SHEDDING[1]) for time in times])
        shares = start.topology.over_parts(shed * start.barycentric_areas) / start.part_areas
        return Ratio(times, 1 - (1 - enclosed) * shares)

    def carried(self, change: MeshMap) -> "Melting":
        return replace(
            self, ages=Keyed(self.ages.times, change.field(self.ages.values)), onsets=change.field(self.onsets)
        )


@dataclass(frozen=True, eq=False)
class Pooling(Energy):
    """It stores the tension's energy. The rest is read from the shape before each step, and is a dead load in it."""

    ground: Ground
    depth: float  # of a wide pool
    radius: float  # of the ball with its volume
    tension: float
    anchors: Floats  # (3, K): the middle of each part's pool, at the level of the ground that the part stood on
    melting: Melting
    driven_until: float = 0.0

    ends_when_undriven = True

    @property
    def keys(self) -> Floats:
        """The first step is short, as the layer is yet to grow."""
        return np.array([THAW * self.melting.duration])

    def value(self, membrane: Membrane) -> Floats:
        return Area(self.tension).value(membrane)

    def hessian(self, membrane: Membrane, directions: Floats) -> Hessian:
        return Area(self.tension).hessian(membrane, directions)

    def gradient(self, membrane: Membrane) -> Floats:
        """Without the force that sinks the solid, which is no measure of what the ground must bear."""
        return self._liquid(membrane, self._heights(membrane)).gradient

    def model(self, membrane: Membrane) -> Model:
        heights, normals = self._heights(membrane), membrane.normals
        forces = self.melting.sinking(heights, membrane.time) * membrane.surface.voronoi_areas
        liquid = self._liquid(membrane, heights)
        return replace(liquid, gradient=liquid.gradient + normals * (self.ground.up @ normals) * forces)

    def mobility(self, membrane: Membrane) -> Floats:
        return self.melting.pace * self.melting.softness(self._heights(membrane), membrane.time)

    def carried(self, change: MeshMap) -> Energy:
        surface, topology = change.new, change.new.topology
        anchors = topology.over_parts(change.field(self.anchors) * surface.barycentric_areas) / surface.part_areas
        return replace(self, anchors=anchors[:, topology.parts], melting=self.melting.carried(change))

    def _heights(self, membrane: Membrane) -> Floats:
        return self.ground.distances(membrane.surface.positions, membrane.time) / self.depth

    def _liquid(self, membrane: Membrane, heights: Floats) -> Model:
        """Above the ground that it stood on, a pool finds its level. Below, it clings to what it runs over."""
        surface, up, bottom = membrane.surface, self.ground.up, 4 * self.tension / self.depth  # a wide pool's pressure
        offsets = surface.positions - self.anchors
        rises, aside = up @ offsets / self.depth, tangential_part(offsets, up[:, None]) / self.radius
        heights = np.maximum(heights, rises)
        shares = (1 + (heights / self.melting.caps(membrane.time)) ** 4) ** -0.25
        potential = bottom * (shares * heights + RUNOFF * rises.clip(max=0))
        potential += DISH * self.tension / self.radius * np.log1p(dot(aside, aside))
        springs = levelling(membrane, up[:, None] * bottom / self.depth * shares**5).matrix
        stiffness = Hessian(springs + taut(membrane, np.full(len(heights), self.tension)).matrix)
        return Model(self.tension * surface.area_gradient + potential * surface.weighted_normals, stiffness)
