"""The sum of a run's energies, with its constraints. It is all that a solver knows of them."""

from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Floats, Mask
from ..mesh.geometry import Surface
from ..mesh.mesh_map import MeshMap
from ..results import Balance
from .accuracy import MARGIN, energy_error, term_error
from .bending import Bending
from .constraints import Constraints
from .handles import Handles
from .keyed_curvature import KeyedCurvature
from .membrane import Membrane
from .mobility import Mobility
from .terms import Energy, tighten_lines
from .unknowns import Unknowns, WithSlips


@dataclass(frozen=True)
class Lagrangian:
    terms: tuple[Energy, ...] = ()  # beside bending
    constraints: Constraints | None = None
    handles: Handles | None = None
    mobilities: tuple[Mobility, ...] = ()  # they multiply
    curvature: KeyedCurvature | None = None

    @property
    def energies(self) -> tuple[Energy, ...]:
        return Bending(), *(term.among(self.terms) for term in self.terms)

    @property
    def is_plain(self) -> bool:
        return not (self.terms or self.constraints or self.handles or self.curvature)

    @property
    def is_loaded(self) -> bool:
        return self.handles is not None or any(term.is_load for term in self.terms)

    @property
    def is_vesicle(self) -> bool:
        """Whether both the area and the volume are held, which a mesh only knows to its own accuracy."""
        return self.constraints is not None and len(self.constraints.kinds) == 2

    @property
    def driven_until(self) -> float:
        """From then on the inputs are fixed and the targets reached, and the energy cannot rise."""
        ramp_time = self.constraints.ramp_time if self.constraints else 0.0
        return max([ramp_time, float(self.keys.max(initial=0)), *(one.driven_until for one in self.terms)])

    @cached_property
    def keys(self) -> Floats:
        """The times, in their order, at which an input changes its pace."""
        inputs = *self.terms, *self.mobilities, self.constraints, self.handles, self.curvature
        return np.unique(np.concatenate([[], *(one.keys for one in inputs if one)]))

    def unknowns(self, membrane: Membrane, moving: Mask) -> Unknowns:
        if not membrane.has_lines:
            return Unknowns(membrane)
        stretching = any(term.at(0).stretches for term in self.terms)
        stretching |= self.constraints is not None and 0 in self.constraints.kinds
        return WithSlips(membrane, moving, taut=tighten_lines(self.terms), stretching=stretching)

    def driven(self, membrane: Membrane, time: float) -> Membrane:
        """With the spontaneous curvature and the slopes that it has in a step to this time."""
        if not membrane.time < self.driven_until:
            return membrane
        membrane = self.curvature.applied(membrane, time) if self.curvature else membrane
        return self.handles.turned(membrane, time) if self.handles else membrane

    def mobility(self, membrane: Membrane, time: float) -> Floats | None:
        """(K,): in such a step. None is 1 everywhere."""
        factors = [one.at(membrane, time) for one in self.mobilities]
        factors += [own for term in self.terms if (own := term.mobility(membrane)) is not None]
        return np.prod(factors, axis=0) if factors else None

    def has_set(self, time: float) -> bool:
        return time >= self.driven_until and any(term.ends_when_undriven for term in self.terms)

    def value(self, membrane: Membrane) -> Floats:
        """(K,): each vertex's share of the energy."""
        if membrane not in self._values:
            self._values[membrane] = np.sum([energy.value(membrane) for energy in self.energies], axis=0)
        return self._values[membrane]

    @cached_property
    def _values(self) -> "WeakKeyDictionary[Membrane, Floats]":
        return WeakKeyDictionary()

    def error(self, membrane: Membrane) -> float:
        """About how far the value is from that of the smooth shape."""
        error = energy_error(membrane) + (self.constraints.energy_error(membrane) if self.constraints else 0.0)
        error += sum(term_error(term, membrane) for term in self.terms if not term.driven_until)
        return MARGIN[membrane.surface.dimension] * error

    def totals(self, membrane: Membrane, surface: Surface | None = None) -> tuple[float, float, float, float]:
        """The area, the volume, the tension and the pressure. The first two may be of another mesh of the shape."""
        surface = surface or membrane.surface
        if self.constraints is None:
            return Balance.of(surface.part_areas, surface.part_volumes).totals()
        return self.constraints.balance(surface, membrane.time, membrane.multipliers).totals()

    def sharpness(self, membrane: Membrane) -> Floats | float:
        values = (term.at(membrane.time).sharpness(membrane) for term in self.terms)
        return np.max(np.broadcast_arrays(0.0, *values), axis=0)

    def supports(self, membrane: Membrane) -> Mask:
        return np.any([energy.supports(membrane) for energy in self.energies], axis=0)

    def supporting(self, membrane: Membrane) -> float:
        """What those terms store that hold some vertex against something."""
        values = (term.value(membrane) for term in self.terms if term.supports(membrane).any())
        return sum(float(one.clip(0).sum()) for one in values)

    def linked(self, membrane: Membrane) -> Mask:
        """(K,): the parts that press on another."""
        parts, linked = membrane.surface.topology.parts, np.zeros(membrane.surface.topology.part_count, bool)
        for term in self.terms:
            if term.supports(membrane).any() and (stiffness := term.model(membrane).stiffness):
                first, second = parts[np.array(stiffness.matrix.nonzero())]
                linked[first[first != second]] = True
        return linked[parts]

    def admits(self, before: Membrane, after: Membrane) -> bool:
        return all(term.admits(before, after) for term in self.terms)

    def fitted(self, membrane: Membrane, change: MeshMap) -> "tuple[Lagrangian, Membrane] | None":
        terms = list(self.terms)
        for number, term in enumerate(terms):
            if (both := term.fitted(membrane, change)) is None:
                return None
            terms[number], membrane = both
        handles = self.handles
        if handles and change.new is not change.old:
            handles = handles.carried(change, membrane.fixed)
        return replace(self, terms=tuple(terms), handles=handles), membrane

    def carried(self, change: MeshMap) -> "Lagrangian | None":
        """On a new mesh, unless something has no meaning there."""
        terms = tuple(new for term in self.terms if (new := term.carried(change)) is not None)
        constraints = self.constraints and self.constraints.carried(change)
        whole = len(terms) == len(self.terms) and (constraints is None) == (self.constraints is None)
        mobilities = tuple(one.carried(change) for one in self.mobilities)
        return replace(self, terms=terms, constraints=constraints, mobilities=mobilities) if whole else None
