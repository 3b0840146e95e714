"""How anything beside bending enters a flow. A term overrides the parts that it has."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from operator import or_
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..algebra.forms import Pattern
from ..arrays import Floats, Mask, is_number
from ..errors import InputError
from ..mesh.geometry import Surface
from ..mesh.mesh_map import MeshMap
from ..results import Balance, Notice, Snapshot
from ..stages.normal import Addition, LumpedNormalStage, NormalStage
from .membrane import Membrane

FINISHING_ROUNDS = 6

Stage = TypeVar("Stage", NormalStage, LumpedNormalStage)


class Moment(NamedTuple, Generic[Stage]):
    """A step that is about to be taken from `membrane`, and ends at `time`."""

    membrane: Membrane
    pattern: Pattern
    stiffness: Floats
    stage: Stage
    time: float
    time_step: float
    blocked: Mask | bool = False  # (K,): the vertices that pressed on something in the last step


class Action:
    """What a term does in one step."""

    force: Floats | float = 0.0  # (K,): minus the energy's derivative along each vertex's normal
    pull: Floats | float = 0.0  # (d, K): the same in all directions, if the energy changes as the vertices slide
    matrices: Sequence[Addition] = ()  # (K, K): Δt times the second derivative, or its stiff part
    work: Floats | float = 0.0  # (K,): what it did on the shape, beyond the change of its own energies

    def steered(self, both: Floats) -> Floats:
        """(2, K): the stage's V and u, with the multipliers of a constraint."""
        return both

    def revised(self, rise: Floats) -> bool:
        """Whether it has changed its force and matrices in view of this rise, which must then be found anew."""
        return False

    def slide(self, rise: Floats) -> Floats | float:
        """(d, K): how far the material slides as the surface rises."""
        return 0.0

    def transmitted(self, pull: Floats) -> Floats | float:
        """(K,): the transpose of `slide`, which makes a normal force of a pull on the material."""
        return 0.0

    def corrected(self, displacement: Floats) -> tuple[Floats, Floats | float]:
        """The step's displacement with a constraint's drift taken out, and what that adds to u.

        If it raises `Stop`, the adaptive scheme tries a shorter step.
        """
        return displacement, 0.0


class Term:
    ramp_time = 0.0  # until then it drives the shape, and the energy may rise
    inert = False  # it does nothing while it does no `work`
    is_load = False  # it may drive a shape away, or to a point
    stresses = False  # it holds both the area and the volume, which a mesh only knows to its own accuracy
    counts_parts = False  # it holds something for each part, so no cut may make another
    room = 0.0  # how far from the origin it may yet stop a shape that drifts
    anchors: Mask | bool = False  # the caller's vertices that must keep their place on the working mesh
    joined: Mask | bool = False  # the parts that it tied together in the last step, which only rest together

    @property
    def touching(self) -> bool:
        """Whether something pressed in the last step. The energy is then only as certain as the gaps are."""
        return False

    def energies(self, membrane: Membrane) -> Floats | float:
        """(K,): what it adds to the energy."""
        return 0.0

    def action(self, moment: Moment) -> Action:
        return Action()

    def blocked(self, membrane: Membrane) -> Mask | bool:
        return False

    def allows(self, membrane: Membrane) -> bool:
        """Whether a shape may be led there with no step of the flow."""
        return True

    def carried(self, membrane: Membrane, change: MeshMap, time: float) -> Membrane:
        """Step over to a new mesh, and give that mesh as the term needs it."""
        return membrane

    def balanced(self, balance: Balance, time: float) -> Balance:
        """The history's entry for the last step, with what the term holds."""
        return balance

    def finished(self, start: Membrane, snapshot: Snapshot) -> Snapshot:
        """A frame of the caller's mesh as the term needs it. It may lie between two steps."""
        return snapshot

    def notices(self) -> list[Notice]:
        return []


class Scene(NamedTuple):
    """What takes the caller's data to the solver's units and vertices, and checks it."""

    start: Membrane
    size: float  # the solver's unit of length
    placed: Callable[[ArrayLike, ArrayLike], Surface]  # another mesh
    gathered: Callable[[ArrayLike], Floats]  # vectors at the caller's vertices, summed at the start's

    def scaled(self, value: Any, power: int, name: str) -> Any:
        """A value whose unit is a length to the power -`power`."""
        scaled = value * self.size**power
        if np.abs(scaled).max() > limits.LARGEST_LOAD:
            raise InputError(f"The {name} is out of all proportion to the mesh. Its unit is 1 / length^{power}.")
        return scaled


class Law(ABC):
    """A term as the caller gives it: data in their units, which pickles, and serves any number of runs."""

    @abstractmethod
    def _term(self, scene: Scene) -> Term: ...

    def _require_numbers(self, *names: str) -> None:
        for name in names:
            if not is_number(value := getattr(self, name)):
                raise InputError(f"{name} of {type(self).__name__} is {value!r}. Give a finite number.")


def terms_of(laws: Iterable[Law], scene: Scene) -> list[Term]:
    return [law._term(scene) for law in laws]


class Terms(Term):
    """Several as one, which is all that a scheme knows of them."""

    def __init__(self, terms: Iterable[Term] = ()) -> None:
        self.members = members = list(terms)
        self.ramp_time = max((term.ramp_time for term in members), default=0.0)
        self.room = max((term.room for term in members), default=0.0)
        self.inert = all(term.inert for term in members)
        self.is_load = any(term.is_load for term in members)
        self.stresses = any(term.stresses for term in members)
        self.counts_parts = any(term.counts_parts for term in members)
        self.anchors = _either(term.anchors for term in members)

    @property
    def touching(self) -> bool:
        return any(term.touching for term in self.members)

    def reached(self, time: float) -> bool:
        return time >= self.ramp_time

    def joined_parts(self) -> Mask | bool:
        return _either(term.joined for term in self.members)

    def vertex_energies(self, membrane: Membrane) -> Floats:
        """(K,): the whole energy, with the bending."""
        return membrane.vertex_energies + self.energies(membrane)

    def energy(self, membrane: Membrane) -> float:
        return float(self.vertex_energies(membrane).sum())

    def energies(self, membrane: Membrane) -> Floats | float:
        return sum(term.energies(membrane) for term in self.members)

    def action(self, moment: Moment) -> Action:
        moment = moment._replace(blocked=_either(term.blocked(moment.membrane) for term in self.members))
        return _Actions([term.action(moment) for term in self.members])

    def allows(self, membrane: Membrane) -> bool:
        return all(term.allows(membrane) for term in self.members)

    def carried(self, membrane: Membrane, change: MeshMap, time: float) -> Membrane:
        for term in self.members:
            membrane = term.carried(membrane, change, time)
        return membrane

    def balance(self, surface: Surface, time: float) -> Balance:
        balance = Balance.of(surface.part_areas, surface.part_volumes)
        for term in self.members:
            balance = term.balanced(balance, time)
        return balance

    def finished(self, start: Membrane, snapshot: Snapshot) -> Snapshot:
        """Each may undo what another did, so they take turns until only one has to. The constraints begin."""
        for _ in range(FINISHING_ROUNDS):
            changes = 0
            for term in reversed(self.members):
                before, snapshot = snapshot, term.finished(start, snapshot)
                changes += snapshot is not before
            if changes < 2:
                break
        return snapshot

    def notices(self) -> list[Notice]:
        return [notice for term in self.members for notice in term.notices()]


def _either(masks: Iterable[Mask | bool]) -> Mask | bool:
    return reduce(or_, masks, False)


class _Actions(Action):
    def __init__(self, actions: list[Action]) -> None:
        self._actions = actions
        self._add_up()

    def _add_up(self) -> None:
        self.force = sum(action.force for action in self._actions)
        self.pull = sum(action.pull for action in self._actions)
        self.matrices = [matrix for action in self._actions for matrix in action.matrices]
        self.work = sum(action.work for action in self._actions)

    def steered(self, both: Floats) -> Floats:
        for action in self._actions:
            both = action.steered(both)
        return both

    def revised(self, rise: Floats) -> bool:
        revisions = sum(action.revised(rise) for action in self._actions)
        self._add_up()
        return revisions > 0

    def slide(self, rise: Floats) -> Floats | float:
        return sum(action.slide(rise) for action in self._actions)

    def transmitted(self, pull: Floats) -> Floats | float:
        return sum(action.transmitted(pull) for action in self._actions)

    def corrected(self, displacement: Floats) -> tuple[Floats, Floats | float]:
        excess: Floats | float = 0.0
        for action in self._actions:
            displacement, change = action.corrected(displacement)
            excess = excess + change
        return displacement, excess
