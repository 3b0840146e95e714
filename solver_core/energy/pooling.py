"""A body that melts: it is liquid in a layer on its ground, sinks into that, and softens meanwhile.

The liquid has a tension and a weight, as with `Tension` and `Weight`. But under those alone a head would wither where
it is, as a gradient flow has no viscosity to make it follow the legs. So what is still solid is moved down as a whole,
and the weight's pressure levels off above the pool until the body has sunk.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, dot, norm, tangential_part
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
THIN = 0.4  # the radius of a limb that flows half as readily as the pool
CAP = 1.25  # the height at which the pressure levels off
# In durations of the melting:
THAW = 0.03  # the age of that layer at the start
EASING = 0.5  # the root of the age at which the body sinks at its full speed
RISE = 0.5  # in which a place turns from solid to liquid
SOFTENING = 0.3  # the share of that way which it makes in a duration, before its turn has come
SHEDDING = 0.1, 1.3  # when an offset surface begins to lose the volume that it added, and how long that takes
SOLID = 1e-5  # the least mobility. What has none could not sink.
WETTING = 0.06  # in depths: from how far the liquid merges
DISH = 1.1  # the pressure that keeps a pool where it stood, in that of the tension in a ball
RUNOFF = 0.15  # the share of its weight that draws the liquid on down, below the ground that it stood on


@dataclass(frozen=True, eq=False)
class Melting:
    """When each place is how soft, and how fast it sinks. Heights are in depths of the pool."""

    ages: Keyed  # (T, K), in durations
    onsets: Floats  # (K,): the age at which it begins to turn liquid
    speed: float
    pace: float  # the mobility of the liquid
    duration: float
    viscosity: float  # of thin limbs, up to 1

    def softness(self, heights: Floats, time: float) -> Floats:
        """(K,): a flow smooths lengths that go with a root of its time, and those are to grow evenly."""
        ages = self.ages.at(time)
        layer = LAYER * np.sqrt(THAW + ages)
        melted = np.maximum(smoothstep((ages - self.onsets) / RISE), smoothstep(1.5 * (1 - heights / layer)))
        return np.maximum(melted, np.minimum(SOFTENING * ages, 1)) ** 3 + SOLID

    def sinking(self, heights: Floats, time: float) -> Floats:
        """(K,): its downward speed. That grows with the layer, or the liquid would squirt out of it in fingers."""
        ages = self.ages.at(time)
        eased = np.minimum(np.sqrt(THAW + ages) / EASING, smoothstep(2 - ages))
        return self.speed * eased * smoothstep((heights - SAGGING[0]) / SAGGING[1])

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
        """The first steps are so short that the layer grows evenly in them."""
        return self.melting.duration * np.linspace(0.1, 0.8, 7) ** 2

    def value(self, membrane: Membrane) -> Floats:
        return Area(self.tension).value(membrane)

    def hessian(self, membrane: Membrane, directions: Floats) -> Hessian:
        return Area(self.tension).hessian(membrane, directions)

    def gradient(self, membrane: Membrane) -> Floats:
        return self.model(membrane).gradient

    def drift(self, membrane: Membrane) -> Floats:
        speeds = self.melting.sinking(self._heights(membrane), membrane.time) * self.melting.pace
        return -self.ground.up[:, None] * speeds / self.mobility(membrane)

    def mobility(self, membrane: Membrane) -> Floats:
        """A thin limb is viscous until it has come down into the pool. Else its tension would pinch it off."""
        heights, melting = self._heights(membrane), self.melting
        thinness = membrane.surface.topology.neighbour_mean(-THIN * self.depth * membrane.curvature).clip(0)
        falling = smoothstep(heights - 1) * smoothstep(2 - melting.ages.at(membrane.time))
        return melting.pace * melting.softness(heights, membrane.time) / (1 + melting.viscosity * falling * thinness**4)

    def sharpness(self, membrane: Membrane) -> Floats:
        """That of a pool's rim, wherever one can swell out."""
        upright = norm(tangential_part(membrane.normals, self.ground.up[:, None]))
        return 2 / self.depth * upright * smoothstep(2 - self._heights(membrane))

    def wets(self, membrane: Membrane) -> Floats:
        """What a front has only just reached still has its own shape, and keeps it."""
        melting, time = self.melting, membrane.time
        liquid = (melting.softness(self._heights(membrane), time) > 0.5) & (melting.ages.at(time) > 3 * THAW)
        return WETTING * self.depth * liquid

    def carried(self, change: MeshMap) -> Energy:
        surface, topology = change.new, change.new.topology
        anchors = topology.over_parts(change.field(self.anchors) * surface.barycentric_areas) / surface.part_areas
        return replace(self, anchors=anchors[:, topology.parts], melting=self.melting.carried(change))

    def _heights(self, membrane: Membrane) -> Floats:
        return self.ground.distances(membrane.surface.positions, membrane.time) / self.depth

    def model(self, membrane: Membrane) -> Model:
        """Above the ground that it stood on, a pool finds its level. Below, it clings to what it runs over."""
        surface, up, bottom = membrane.surface, self.ground.up, 4 * self.tension / self.depth  # a wide pool's pressure
        offsets = surface.positions - self.anchors
        rises, aside = up @ offsets / self.depth, tangential_part(offsets, up[:, None]) / self.radius
        heights = np.maximum(self._heights(membrane) * smoothstep(-rises), rises)
        shares = (1 + (heights / self.melting.caps(membrane.time)) ** 4) ** -0.25
        potential = bottom * (shares * heights + RUNOFF * rises.clip(max=0))
        potential += DISH * self.tension / self.radius * np.log1p(dot(aside, aside))
        springs = levelling(membrane, up[:, None] * bottom / self.depth * shares**5).matrix
        stiffness = Hessian(springs + taut(membrane, np.full(len(heights), self.tension)).matrix)
        return Model(self.tension * surface.area_gradient + potential * surface.weighted_normals, stiffness)
