"""An equilibrium on two meshes. Their errors go with the square of the edges, so Richardson's rule takes them out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...algebra import forms
from ...arrays import Floats, inner, norm
from ...energy.membrane import Membrane
from ...errors import Reason, Stop
from ...mesh.curved import surplus
from ...mesh.topology import times
from ...remesh.halving import halved
from ...results import Balance
from .descent import Descent
from .neutral import MOSTLY, rigid_shares
from .newton import Newton, smoothed, undetermined, watched
from .spectrum import SLIGHT, Spectrum
from .statics import EXACT, Statics

RESOLVED = 2e-4  # the share of a mode's stiffness that its rate may err by
LEFT = 0.3  # the share of the finer mesh's error that may be left. Measured, it is up to about half of that.
STALE = 1e-3  # radii: a Hessian that was taken further away gives the rates less well than the mesh does
UNRESOLVED = "Newton's method loses the shape on the finer mesh. Raise the resolution"


def extrapolated(coarse: Floats | float, fine: Floats | float) -> Floats:
    return np.asarray(fine + (fine - coarse) / 3)


@dataclass(frozen=True, eq=False)
class Solution:
    statics: tuple[Statics, Statics]  # the coarser, and the finer
    spectra: tuple[Spectrum, Spectrum]
    count: int  # of the modes

    @classmethod
    def of(cls, coarse: Spectrum, count: int, methods: Sequence[Newton] = (Newton(),)) -> "Solution":
        """By the first of the `methods` that converges on the finer mesh, or else by descent."""
        if statics := coarse.statics.carried(*halved(coarse.statics.membrane)):
            spectrum = watched(smoothed(statics), coarse)
            for method in () if statics.touches and not coarse.is_saddle else methods:
                if found := method.corrected(spectrum):
                    return cls.resolved(coarse, *found, count)
            if not coarse.is_saddle:
                fine = Descent(spectrum).finished()
                return cls.resolved(coarse, fine.statics, fine, count)
        raise Stop(Reason.NOT_CONVERGED, UNRESOLVED)

    @classmethod
    def resolved(cls, coarse: Spectrum, statics: Statics, fine: Spectrum, count: int) -> "Solution":
        moved = statics.membrane.surface.positions - fine.statics.membrane.surface.positions
        if statics.size(statics.taken(moved)) > STALE:
            fine = watched(Spectrum(statics), fine)
        coarse = Spectrum(coarse.statics, coarse.preconditioner)  # modes that are known would hide their twins
        coarse.resolve(count + 2, RESOLVED)
        fine.resolve(count, RESOLVED, coarse.least(count + 1, statics))
        return cls((coarse.statics, statics), (coarse, fine), min(count, len(coarse.modes.rates)))

    def limit(self, measure: Callable[[Statics], Floats | float]) -> Floats:
        return extrapolated(*map(measure, self.statics))

    @cached_property
    def energy_error(self) -> float:
        """A share of the finer mesh's, and what the modes may hold that it cannot determine.

        The difference of the two meshes may vanish by chance, and the estimate from the shape knows no point loads.
        """
        (coarse, fine), modes = self.statics, self.spectra[1].modes
        own = max(abs(fine.energy - coarse.energy) / 3, fine.error)
        forces = modes.vectors @ fine.residual
        hidden = inner(np.abs(forces) * undetermined(modes, forces), SLIGHT * modes.amplitudes)
        return LEFT * own + hidden + _of_paint(fine.membrane)

    @property
    def disagrees(self) -> bool:
        """Halving has hardly lessened an error that matters, as where a held vertex has drawn a spike."""
        coarse, fine = self.statics
        return fine.error > max(0.7 * coarse.error, 0.01 * max(fine.membrane.energy, 1)) and not fine.touches

    @cached_property
    def rates(self) -> Floats:
        return extrapolated(*(spectrum.modes.rates[: self.count] for spectrum in self.spectra))

    @cached_property
    def margin(self) -> float:
        """The least rate. A rigid motion that only the mesh hinders, as a turn in a round rim, is allowed its error."""
        coarse, fine = self.spectra
        rigid = rigid_shares(fine.statics, fine.modes.vectors[: self.count]) > MOSTLY
        return float((self.rates + rigid * coarse.modes.blurs[: self.count]).min(initial=np.inf))

    @property
    def is_stable(self) -> bool:
        return self.margin >= 0

    @property
    def modes(self) -> Floats:
        """(count, d, K): on the finer mesh, each with its largest displacement outward."""
        statics, vectors = self.spectra[1].statics, self.spectra[1].modes.vectors[: self.count]
        signs = np.sign(np.take_along_axis(vectors, np.abs(vectors * statics.scales).argmax(axis=1)[:, None], 1))
        return np.array([statics.displacement(vector) for vector in signs * vectors])

    @property
    def balance(self) -> Balance:
        def values(statics: Statics) -> Floats:
            surface = statics.membrane.surface
            return np.vstack(
                [np.add([surface.part_areas, surface.part_volumes], surplus(surface)), statics.multipliers[:2]]
            )

        return Balance(*self.limit(values))


def _of_paint(membrane: Membrane) -> float:
    """The vertices sample it. That shifts its borders by a share of an edge, which no second mesh tells."""
    surface = membrane.surface
    slopes = norm(surface.gradient(membrane.spontaneous_curvature))
    return inner(surface.voronoi_areas * np.abs(membrane.excess), slopes * surface.spacing) / 12


def reactions(statics: Statics) -> Floats:
    """(d, K): at the held vertices. What is left at the others lies along the mesh, which passes it on to them."""
    membrane, gradient = statics.membrane, statics.gradient
    laplacian = forms.stiffness(membrane.pattern, membrane.surface)
    slide = statics.freedom.stage.solve(laplacian, membrane.normals, np.zeros(len(membrane.fixed)), gradient, EXACT)
    return (gradient + times(membrane.pattern.matrix(laplacian), slide)) * membrane.fixed
