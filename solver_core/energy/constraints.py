"""Area and volume of each part (Helfrich flow), and its domains' shares, held by multipliers in the normal stage."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Indices, Mask, dot, groups, tangential_part
from ..mesh.geometry import Surface
from ..mesh.measures import long_axes
from ..mesh.topology import Topology
from ..results import Balance
from .integrals import Area, Volume
from .membrane import Membrane
from .shares import Shares
from .targets import Target, Targets
from .terms import Model
from .unknowns import DRAGGED

TOLERANCE = 1e-10  # relative
RESTING_MISS = 1e-6  # what an extrapolated step may leave to a part that then sits out
NEWTON_ITERATIONS = 30  # it takes three or four, but near a sphere it converges only linearly
STRETCHINGS = 4  # the same, for a first guess
# On a sphere the two gradients are parallel. Below this share, the weaker direction is let go.
SINGULAR_SHARE = 1e-9


class Coupling(NamedTuple):
    """Parts that press on each other need a solve each for a multiplier. Others share one."""

    topology: Topology
    groups: Indices  # (parts,)
    ranks: Indices  # (parts,): within its group

    @classmethod
    def of(cls, surface: Surface, labels: Indices | None = None) -> "Coupling":
        labels = np.arange(surface.topology.part_count) if labels is None else labels
        (order, starts, sizes), ranks = groups(labels), np.empty_like(labels)
        ranks[order] = np.arange(len(order)) - np.repeat(starts, sizes)
        return cls(surface.topology, labels, ranks)

    def apart(self, fields: Floats, vertices: Indices | slice) -> list[Floats]:
        """Each of the fields (kinds, ..., N) of unknowns at these `vertices`, on the parts of each rank."""
        ranks = self.ranks[self.topology.parts[vertices]]
        return [field * (ranks == rank) for field in fields for rank in range(self.ranks.max() + 1)]

    def amounts(self, rates: Floats, misses: Floats) -> Floats:
        """(n, K): how much of n motions cancels the `misses` (rows, parts), given their `rates` (rows, n, K)."""
        count, size = self.groups.max() + 1, rates.shape[1]
        columns = np.concatenate([self.topology.over_parts(rates), misses[:, None]], axis=1)
        systems = np.zeros((count, len(misses), self.ranks.max() + 1, size + 1))
        systems[self.groups, :, self.ranks] = columns.transpose(2, 0, 1)
        systems = systems.reshape(count, size, size + 1)
        amounts = np.einsum("pij,pj->ip", np.linalg.pinv(systems[..., :-1], SINGULAR_SHARE), systems[..., -1])
        return -amounts[:, self.groups[self.topology.parts]]

    def of_parts(self, amounts: Floats) -> Floats:
        """(kinds, parts): each part's own of these."""
        vertices = np.unique(self.topology.parts, return_index=True)[1]
        return amounts.reshape(-1, self.ranks.max() + 1, amounts.shape[1])[:, self.ranks, vertices]


class Constraints(Targets):
    _part_masks = *Targets._part_masks, "_free", "_led"

    def __init__(
        self,
        membrane: Membrane,
        end_time: float,
        area: Target = None,
        volume: Target = None,
        reduced_volume: Target = None,
        *,
        unhindered: bool = True,
    ) -> None:
        super().__init__(membrane, end_time, area, volume, reduced_volume)
        # Only the end of a run until steady is the flow's own, so on its ramp a long vesicle may be led.
        self._free = membrane.surface.topology.over_parts(1.0 * membrane.fixed) == 0
        self._led = self._free & (unhindered and len(self.kinds) == 2 and end_time == np.inf and self._dimension == 3)
        self.shares = Shares(membrane.surface) if membrane.surface.topology.border.any() else None

    def misses(self, surface: Surface, time: float) -> Floats:
        """(rows, parts): those of the `kinds`, and then those of the `shares`."""
        misses = super().misses(surface, time)
        return np.vstack([misses, self.shares.misses(surface)]) if self.shares else misses

    def gradients(self, surface: Surface, time: float) -> Floats:
        gradients = super().gradients(surface, time)
        return np.concatenate([gradients, self.shares.gradients(surface)]) if self.shares else gradients

    def models(self, membrane: Membrane) -> list[Model]:
        """The stiffness of the last tension and pressure, without which a tube would pearl."""
        if membrane.multipliers is None:
            return []
        loads = Area(membrane.multipliers[0]), Volume(-membrane.multipliers[1])
        held = [loads[kind] for kind in self.kinds] + (
            [self.shares.load(membrane.multipliers[2:])] if self.shares else []
        )
        return [Model(0 * membrane.normals, load.model(membrane).stiffness) for load in held]

    def project(self, surface: Surface, motions: Floats, time: float, coupling: Coupling) -> Floats | None:
        """(n, K): how much of each of the `motions` (n, d, K) puts the surface on its targets, by Newton's method."""
        amounts, moved = np.zeros_like(motions[:, 0]), surface
        moving = surface.topology.over_parts(np.abs(motions).sum(axis=(0, 1))) != 0
        for _ in range(NEWTON_ITERATIONS):
            misses = self.misses(moved, time)
            misses *= moving | (np.abs(misses) > RESTING_MISS)
            if not np.abs(misses).max() < 10:
                break
            if np.abs(misses).max() < TOLERANCE:
                return amounts
            amounts += coupling.amounts(np.einsum("mik,nik->mnk", self.gradients(moved, time), motions), misses)
            moved = surface.moved(dot(amounts[:, None], motions))
        return None

    def long_parts(self, surface: Surface) -> Mask:
        return self._led & long_axes(surface).any(axis=0) if self._led.any() else self._led

    def stretched(self, surface: Surface, time: float) -> Floats:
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
            jacobians = topology.over_parts((self.gradients(moved, time) * ways[:, None]).sum(axis=2)).T
            amounts = np.einsum("pij,jp->ip", np.linalg.pinv(jacobians), self.misses(moved, time))
            displacement -= dot(amounts.clip(-0.5, 0.5)[:, None, topology.parts], ways)
        return displacement

    def enforced(self, membrane: Membrane, curvature: Floats, time: float) -> Floats | None:
        """(d, K): a small, smooth displacement that puts a mesh on its targets with no step of the flow."""
        stretch, topology = self.stretched(membrane.surface, time), membrane.surface.topology
        if self.kinds.tolist() == [0]:
            stretch = self._scaling(membrane.surface, time)
        surface = membrane.surface.moved(stretch)
        free = 1.0 * ~membrane.fixed
        directions = np.array([-curvature, free])[self.kinds] * free
        if self.shares:  # a bud swells, as its short border would have to slip far
            rates = topology.around_vertices(self.shares.rates(surface)) / np.bincount(topology.cells.ravel())
            widths = DRAGGED * surface.part_radii[topology.parts]
            directions = np.vstack([directions, -curvature * rates * widths * free])
        motions = _smoothed(topology, directions, free)[:, None] * surface.vertex_normals
        if membrane.has_lines or self.shares:
            motions = motions + _slips(membrane, self.gradients(surface, time), len(self.kinds))
        amounts = self.project(surface, motions, time, Coupling.of(surface))
        return None if amounts is None else stretch + dot(amounts[:, None], motions)

    def _scaling(self, surface: Surface, time: float) -> Floats:
        """(d, K): gives each part that nothing holds its area. A push along ϰ would take all that from its buds."""
        growth = (1 + self.misses(surface, time)[0] * self._free) ** (-1 / (surface.dimension - 1)) - 1
        return (surface.positions - surface.part_centres[:, surface.topology.parts]) * growth[surface.topology.parts]

    def multipliers(self, amounts: Floats, time: float, last: Floats | None) -> Floats:
        """(2 + rows, parts): from how much of each of the `gradients` a step took as a force. At rest it takes none."""
        amounts, of_shares = np.split(amounts, [len(self.kinds)])
        values = np.zeros((2 + len(of_shares), amounts.shape[1])) if last is None else last.copy()
        values[2:] = np.where(of_shares == 0, values[2:], -of_shares)
        forces = np.array([[-1.0], [1.0]])[self.kinds] * amounts * self._weights(time)
        values[self.kinds] = np.where(amounts == 0, values[self.kinds], forces)
        return values

    def balance(self, surface: Surface, time: float, multipliers: Floats | None) -> Balance:
        """What is held counts as it stands in the frames."""
        values = np.array([surface.part_areas, surface.part_volumes])
        values[self.kinds] = np.where(self._binding(time), self.targets(time)[self.kinds], values[self.kinds])
        return Balance(*values, *(0 * values if multipliers is None else multipliers[:2]))


def _smoothed(topology: Topology, fields: Floats, free: Floats) -> Floats:
    for _ in range(3):
        fields = (
            topology.neighbour_mean(fields.reshape(-1, len(free))).reshape(fields.shape) * free
            if fields.size
            else fields
        )
    return fields


def _slips(membrane: Membrane, gradients: Floats, kinds: int) -> Floats:
    """A domain's area is mended at its border. A part's is mended at a free rim too, the more the flatter it is."""
    surface, topology, lines = membrane.surface, membrane.surface.topology, membrane.on_lines
    gradients[:kinds] = surface.area_gradient * membrane.free / surface.part_radii[topology.parts] / DRAGGED
    slips = _smoothed(topology, gradients * lines / np.where(lines, membrane.line_lengths, 1), 1.0 * ~membrane.fixed)
    return tangential_part(slips.swapaxes(0, 1), membrane.normals[:, None]).swapaxes(0, 1)
