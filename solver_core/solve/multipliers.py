"""The constraints in the normal stage: a tension and a pressure, which cost one more solve each."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Indices, dot
from ..energy.constraints import Constraints, Coupling
from ..energy.membrane import Membrane
from ..energy.unknowns import Unknowns
from ..errors import Reason, Stop


class Multipliers:
    """For the step from `membrane` to `time`."""

    def __init__(
        self,
        constraints: Constraints,
        membrane: Membrane,
        time: float,
        response: Callable[[Floats], Floats],
        along_normals: Callable[[Floats], Floats],
        groups: Indices | None = None,
        slipping: tuple[Unknowns, Callable[[Floats], Floats]] | None = None,
    ) -> None:
        """`along_normals` takes a force (d, K) to (K,), and `response` that to the stage's unknowns, the speed first.

        The stage couples the parts that share a label of `groups`. If the speed has slips too, `slipping` are its
        unknowns, and what takes it to a velocity.
        """
        self._constraints, self._membrane, self._time = constraints, membrane, time
        self._unknowns, velocity = slipping or (Unknowns(membrane), lambda speed: speed * membrane.normals)
        self._coupling, self._ramping = Coupling.of(membrane.surface, groups), membrane.time < constraints.ramp_time
        self._gradients = np.array([along_normals(one) for one in constraints.gradients(membrane.surface, time)])
        self._responses = np.array(
            [response(force) for force in self._coupling.apart(self._gradients, self._unknowns.vertices)]
        )
        self._motions = np.array([velocity(response[0]) for response in self._responses])
        self.values = np.zeros((2, membrane.surface.topology.part_count))  # the tension and the pressure

    def added(self, unknowns: Floats, time_step: float) -> Floats:
        """With the multipliers that meet the targets to first order."""
        constraints, membrane, surface = self._constraints, self._membrane, self._membrane.surface
        misses = constraints.misses(surface, self._time) / time_step
        misses *= ~constraints.long_parts(surface) if self._ramping else 1
        misses += surface.topology.over_parts(self._unknowns.at_vertices(self._gradients * unknowns[0]))
        rates = self._unknowns.at_vertices(self._gradients[:, None] * self._responses[:, 0])
        amounts = self._coupling.amounts(rates, misses)
        self.values = constraints.multipliers(self._coupling.of_parts(amounts), self._time, membrane.multipliers)
        return unknowns + dot(amounts[:, None, self._unknowns.vertices], self._responses)

    def projected(self, displacement: Floats) -> tuple[Floats, Floats]:
        """A displacement that meets the targets exactly, and what that adds to the unknowns times Δt."""
        constraints, surface = self._constraints, self._membrane.surface
        if self._ramping:
            displacement = displacement + constraints.stretched(surface.moved(displacement), self._time)
        amounts = constraints.project(surface.moved(displacement), self._motions, self._time, self._coupling)
        if amounts is None:
            raise Stop(Reason.CONSTRAINED, "no shape near this one has the area and the volume asked for")
        added = dot(amounts[:, None, self._unknowns.vertices], self._responses)
        return displacement + dot(amounts[:, None], self._motions), added
