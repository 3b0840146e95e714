"""Whether a shape on which a flow has come to rest is an equilibrium, and a stable one. It takes one Hessian."""

from typing import NamedTuple

from ...energy.lagrangian import Lagrangian
from ...energy.membrane import Membrane
from .newton import newton_step
from .preconditioner import Preconditioner
from .spectrum import Spectrum
from .statics import Statics

RESOLVED = 1e-3  # the share of a mode's stiffness that its rate may err by
MOST_PARTS = 12  # each adds up to ten neutral motions, and two constraints, that cost a solve each
BALANCED = 0.1  # radii


class Examination(NamedTuple):
    stable: bool  # no rate is negative beyond the mesh's error
    imbalance: float  # how far Newton's step would move, in radii

    @property
    def balanced(self) -> bool:
        return self.imbalance < BALANCED


def examined(membrane: Membrane, lagrangian: Lagrangian) -> Examination | None:
    """None if it has too many parts for that to be cheap, or touches something: facets hide how a contact rolls."""
    if membrane.surface.topology.part_count > MOST_PARTS or lagrangian.supports(membrane).any():
        return None
    statics = Statics.of(membrane, lagrangian)
    preconditioner = Preconditioner(statics)
    changes = preconditioner.multipliers(statics.residual)
    spectrum = Spectrum(statics.displaced(0 * membrane.normals, changes) if len(changes) else statics, preconditioner)
    spectrum.resolve(1, RESOLVED)
    imbalance = statics.size(newton_step(spectrum, spectrum.statics, 1e3).move)
    return Examination(not spectrum.is_saddle, imbalance)
