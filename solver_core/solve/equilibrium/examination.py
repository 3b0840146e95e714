"""A flow that only ends steady where the forces balance, and then tells whether it is stable."""

from collections.abc import Iterator
from dataclasses import replace

from ...arrays import TINY, dot, inner
from ...energy.membrane import relaxation_time
from ...errors import Reason, Stop
from ..adaptive.scheme import AdaptiveScheme
from ..base import Step
from .descent import RemeshedDescent
from .meshing import Meshing
from .newton import NEAR, newton_step
from .preconditioner import Preconditioner
from .spectrum import Spectrum
from .statics import Statics

RESOLVED = 1e-3  # the share of a mode's stiffness that its rate may err by
MOST_PARTS = 12  # each adds up to ten neutral motions, and two constraints, that cost a solve each
LAGGING = 200  # relaxation times. Long steps all but hold back what a load draws out, as they make a tube stiff.
UNBALANCED = "the flow has all but stopped, though the forces do not balance. Allow remeshing"


class ExaminedScheme(AdaptiveScheme):
    stable: bool | None = None  # no rate is negative beyond the mesh's error

    def steps(self) -> Iterator[Step]:
        try:
            for step in super().steps():
                yield step
                if self._lags():
                    break
            else:
                return
        except Stop as stop:
            if stop.reason != Reason.STEADY or not self._is_examinable() or self._examine():
                raise
        if not self.plan.remesh:
            raise Stop(Reason.STALLED, UNBALANCED)
        yield from self._descent()
        raise Stop(Reason.STEADY)

    def _is_examinable(self) -> bool:
        """What a mobility holds back is no equilibrium, and flat cells hide how a contact rolls."""
        membrane, lagrangian = self.membrane, self.lagrangian
        few = membrane.surface.topology.part_count <= MOST_PARTS
        return few and not (lagrangian.mobilities or lagrangian.supports(membrane).any())

    def _lags(self) -> bool:
        plan, lagrangian = self.plan, self.lagrangian
        if plan.on_time or not (plan.remesh and lagrangian.is_loaded):
            return False
        patience = LAGGING * float(relaxation_time(self.membrane.spans.clip(1)).max())
        return self.membrane.time > lagrangian.driven_until + patience and self._is_examinable()

    def _examine(self) -> bool:
        """Whether the forces balance. If so, it sets `stable`."""
        statics = Statics.of(self.membrane, self.lagrangian)
        preconditioner = Preconditioner(statics)
        if len(changes := preconditioner.multipliers(statics.residual)):
            statics = statics.displaced(0 * self.membrane.normals, changes)
        spectrum = Spectrum(statics, preconditioner)
        spectrum.resolve(1, RESOLVED)
        balanced = statics.size(newton_step(spectrum, statics, 1e3, tolerance=0.3).move) < NEAR
        self.stable = not spectrum.is_saddle if balanced else None
        return balanced

    def _descent(self) -> Iterator[Step]:
        """Each step lasts as long as a flow would take to lose its energy on its way."""
        before = Statics.of(self.membrane, self.lagrangian)
        for after in (descent := RemeshedDescent(before, Meshing(self.membrane, self.plan), self.plan.room)):
            self.maps += after.maps[len(before.maps) :]
            start = self.maps[-1].new if self.maps else self.membrane.surface
            moved = dot(after.membrane.surface.positions - start.positions, after.membrane.normals)
            squares, fall = inner(start.voronoi_areas, moved**2), before.energy - after.energy
            duration = min(squares / (abs(fall) + TINY), float(relaxation_time(start.part_radii).max()))
            self.membrane = replace(after.membrane, time=self.membrane.time * (1 + 1e-9) + duration)
            self.lagrangian, self.remeshed, before = after.lagrangian, bool(self.maps), after
            yield self._step(squares / (duration + TINY))
        self.stable = None if before.touches else not descent.spectrum.is_saddle
