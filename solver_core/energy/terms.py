"""What every energy gives, and how the caller's description of one becomes it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from .. import limits
from ..arrays import Floats, Mask, is_number, norm
from ..errors import InputError
from ..keyed import Keyed, each_value
from ..mesh.geometry import Surface
from ..mesh.mesh_map import MeshMap
from .membrane import Membrane
from .mobility import Mobility


class Hessian(NamedTuple):
    """`matrix` + `rows`ᵀ `weights` `rows`. Multiplied out, the second would be dense where a row spans a part."""

    matrix: csr_array  # (K, K)
    rows: csr_array | None = None  # (m, K)
    weights: csr_array | None = None  # (m, m)

    def __matmul__(self, values: Floats) -> Floats:
        return self.matrix @ values + self.dense_part(values)

    def dense_part(self, values: Floats) -> Floats:
        return 0 * values if self.rows is None else self.rows.T @ (self.weights @ (self.rows @ values))


@dataclass(frozen=True)
class Model:
    """A convex quadratic in the displacement, which stands for an energy in an implicit step."""

    gradient: Floats  # (d, K), at no displacement
    stiffness: Hessian | None = None  # along the normals, or along all of the membrane's frames
    feels_slides: bool = False  # that is along the frames, and so stiff that a step must allow for how the mesh slides

    def revised(self, normal: Floats, after: Membrane) -> "Model":
        """The model about a trial with this `normal` displacement (K,) and this end. A smooth energy's is itself."""
        return self


class Energy(ABC):
    """A function of the membrane alone, in the solver's units. It never changes."""

    is_load = False  # it has no lower bound, so it may drive a shape away or to a point
    is_material = False  # it acts on points of the material, and so changes as the vertices slide
    ends_when_undriven = False  # it stores no energy that could tell rest, so a run until steady must end so
    tightens_lines = False  # it pulls on free rims and borders, so that each of their vertices can slip
    stretches = False  # it pulls on a part's area, which can then change through a free rim
    driven_until = 0.0  # until then something outside works on it, and the total may rise

    @abstractmethod
    def value(self, membrane: Membrane) -> Floats:
        """(K,): each vertex's share."""

    @abstractmethod
    def gradient(self, membrane: Membrane) -> Floats:
        """(d, K)"""

    @abstractmethod
    def hessian(self, membrane: Membrane, directions: Floats) -> Hessian:
        """The second derivative by how far each vertex moves along its one of the `directions` (d, K)."""

    def model(self, membrane: Membrane) -> Model:
        """A stiff energy should add its stiffness, or the steps will be short."""
        return Model(self.gradient(membrane))

    @property
    def keys(self) -> Floats:
        """The times at which what drives it changes its pace. Steps end on them."""
        return np.zeros(0)

    def at(self, time: float) -> "Energy":
        """The energy with the inputs of a step that ends at this time."""
        return self

    def mobility(self, membrane: Membrane) -> Floats | None:
        """(K,): a factor on how readily each place flows, if it has one."""
        return None

    def sharpness(self, membrane: Membrane) -> Floats | float:
        """(K,): the curvature that it is about to give the shape, which the mesh must be fine enough to follow."""
        return 0.0

    def drift(self, membrane: Membrane) -> Floats | None:
        """(d, K): a velocity, for a unit of mobility, that carries the surface along whatever its forces."""
        return None

    def wets(self, membrane: Membrane) -> Floats | None:
        """(K,): from how far each place merges with what it meets, if the shape is a liquid."""
        return None

    def supports(self, membrane: Membrane) -> Mask:
        """(K,): the vertices that it holds against something."""
        return np.zeros(len(membrane.fixed), bool)

    def among(self, terms: "Sequence[Energy]") -> "Energy":
        """The energy as it acts beside these, of which it is one."""
        return self

    def admits(self, before: Membrane, after: Membrane) -> bool:
        """Whether the energy stays finite on the way from one to the other."""
        return True

    def fitted(self, membrane: Membrane, change: MeshMap) -> "tuple[Energy, Membrane] | None":
        """Both, once a new mesh has been moved to where the energy is finite. None if there is no such place."""
        return self, membrane

    def carried(self, change: MeshMap) -> "Energy | None":
        """The energy on a new mesh, or None if it has no meaning there."""
        return self


def tighten_lines(terms: Sequence[Energy]) -> bool:
    """Whether any of them does so, at any time."""
    return any(term.at(time).tightens_lines for term in terms for time in (0, *term.keys))


class Units(NamedTuple):
    """What takes the caller's data to the solver's units and vertices, and checks it."""

    start: Membrane
    size: float  # the solver's unit of length
    origin: Floats  # (d,): where the caller's lies for the solver, whose mesh is centred
    placed: Callable[[ArrayLike, ArrayLike], Surface]  # another mesh
    gathered: Callable[[ArrayLike], Floats]  # vectors at the caller's vertices, summed at the start's
    others: Sequence[Energy] = ()  # those that have been made so far
    rigidity: float = 1.0  # the solver's is 1
    time_unit: float = 1.0  # the solver's, in the caller's
    end_time: float = np.inf
    mobilities: Sequence[Mobility] = ()  # the caller's
    enclosed: Floats | float = 1.0  # (parts,): the share of the start's volumes that the caller's mesh encloses

    @property
    def load(self) -> float:
        """The mean pressure of the `others` on the start: the largest of each, at a few times."""
        total = 0.0
        for energy in self.others:
            times = np.unique(np.linspace(0, energy.keys.max(initial=0), 6))
            total += max(float(norm(energy.gradient(replace(self.start, time=time))).sum()) for time in times)
        return total / float(self.start.surface.measures.sum())

    def point(self, position: ArrayLike) -> Floats:
        """(d,): a place of the caller's."""
        return np.asarray(position, float) / self.size + self.origin

    def scaled(self, value: Any, power: int, name: str) -> Any:
        """A load or a modulus, whose unit is the rigidity's over a length to this `power`."""
        scaled = value * self.size**power / self.rigidity
        if not np.abs(scaled).max() <= limits.LARGEST_LOAD:
            raise InputError(
                f"The {name} is not finite, or out of all proportion to the mesh. "
                f"Its unit is rigidity / length^{power}."
            )
        return scaled


class Term(ABC):
    """An energy as the caller gives it: data in their units, which pickles, and serves any number of runs."""

    @abstractmethod
    def _energy(self, units: Units) -> Energy: ...

    @property
    def _is_keyed(self) -> bool:
        return bool(self._key_times().size)

    def _key_times(self) -> Floats:
        """Of all its fields that are `Keyed`. `_energy` is only asked of the term `_at` such a time."""
        return np.unique(np.concatenate([[], *(one.times for one in vars(self).values() if isinstance(one, Keyed))]))

    def _at(self: Any, time: float) -> "Term":
        return replace(self, **{name: one.at(time) for name, one in vars(self).items() if isinstance(one, Keyed)})

    def _energies(self, terms: "Sequence[Term]", units: Units) -> Sequence[Energy]:
        """Of the term at its keys. Their arrays must have the same shapes."""
        return [term._energy(units) for term in terms]

    def _require_numbers(self, *names: str) -> None:
        for name in names:
            if not all(map(is_number, each_value(value := getattr(self, name)))):
                raise InputError(f"{name} of {type(self).__name__} is {value!r}. Give a finite number.")


def checked_vector(vector: ArrayLike, dimension: int, name: str) -> Floats:
    numbers = np.asarray(vector, object)
    if numbers.shape != (dimension,) or not all(map(is_number, numbers)):
        raise InputError(f"{name} is {vector!r}. Give {dimension} finite numbers.")
    return numbers.astype(float)
