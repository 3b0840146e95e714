"""The public way to an equilibrium, and the way back from a solution to the caller's units and vertices."""

from collections.abc import Sequence
from copy import copy
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from .. import limits
from ..arrays import TINY, Floats, sum_by
from ..embedding.embedding import Embedding
from ..energy.forces import Forces
from ..errors import InputError, Reason, Stop
from ..mesh.geometry import Surface
from ..mesh.mesh_map import MeshMap
from ..results import Equilibrium, Notice, Record, Snapshot
from ..solve.adaptive.closing import GOOD
from ..solve.adaptive.scheme import SPHERE
from ..solve.equilibrium.extrapolation import Solution, reactions
from ..solve.equilibrium.search import Report, Search
from ..solve.equilibrium.statics import Statics
from . import materials, soundness
from .preparation import Prepared
from .quiet import quietly
from .settings import KEYWORDS, Settings

# These say how a flow goes and what is kept of it, which an equilibrium does not depend on.
OF_THE_WAY = ("end_time", "time_step", "detail", "scheme", "tangential", "initial_curvature", "tolerance")
OF_FRAMES = ("frames", "spacing", "refine")
OF_EFFECTS = ("inflate", "melt_first", "weights", "mobility", "front")
FOR_EVER = 1e9  # in the solver's time, in which all detail fades
UNCERTAIN = 0.02  # the share of the bending energy, from which on its error is worth a warning
UNRESOLVED = Notice(
    "The meshes do not resolve the shape, so the numbers are uncertain. "
    "Look for creases and corners in the rim. Else raise the resolution.",
    poor=True,
)
CURES = {
    Reason.UNBOUNDED: "Give a smaller load, keep its area, or hold some vertices",
    Reason.VANISHING: "Keep its area or its volume",
}
SADDLE = Notice("It is a saddle, whose least rate is too near zero for these meshes to leave it. Raise the resolution.")


def equilibrium(
    vertices: ArrayLike,
    cells: ArrayLike,
    *,
    stable: bool = True,
    modes: int = 6,
    on_progress: Report | None = None,
    **keywords: Any,
) -> Equilibrium:
    """Find a shape on which the forces balance, and tell whether it is stable.

    Args:
        vertices: (K, 2) for a curve, (K, 3) for a surface.
        cells: (J, 2) segments or (J, 3) triangles.
        stable: Leave any saddle, and go on to a minimum. False takes the nearest equilibrium, saddle or not.
        modes: How many of the least rates to find.
        on_progress: Called now and then with a few words, and a guess of the share that is done.
        keywords: Those of `evolve`. The ones about time and frames have no effect.

    Raises:
        InputError: For bad input, and where there is no equilibrium.
    """
    if stable not in (True, False):
        raise InputError(f"stable is {stable!r}. Choose one of True, False.")
    settings, report = static_settings(keywords, modes), on_progress or (lambda *_: None)
    with quietly():
        prepared = Prepared(vertices, cells, settings)
        try:
            solution = Search(prepared.membrane, prepared.lagrangian, prepared.plan, report).solution(stable, modes)
        except Stop as stop:
            raise no_equilibrium(stop, _far_area(settings, prepared)) from None
        return Presenter(prepared).shown(solution, prepared, [SADDLE] * (stable and not solution.is_stable))


def static_settings(keywords: dict[str, Any], modes: int) -> Settings:
    if not (isinstance(modes, Integral) and 1 <= modes <= limits.MOST_MODES):
        raise InputError(f"modes is {modes!r}. Give a whole number from 1 to {limits.MOST_MODES}.")
    if unknown := sorted(keywords.keys() - KEYWORDS):
        raise TypeError(f"{unknown[0]!r} is no keyword of evolve, nor of this function.")
    for name in OF_EFFECTS:
        if name in keywords and np.any(keywords[name] != getattr(Settings, name)):
            raise InputError(f"{name} shapes a flow, and has no meaning for an equilibrium. Leave it out.")
    return Settings(**{name: value for name, value in keywords.items() if name not in OF_THE_WAY + OF_FRAMES})


def _far_area(settings: Settings, prepared: Prepared) -> str:
    """A word for what is most likely a slip of units."""
    own = float(prepared.membrane.surface.part_areas.max()) * prepared.size ** (prepared.dimension - 1)
    far = isinstance(settings.area, Real) and not 0.1 < float(settings.area) / own < 10
    return f" The mesh's area is {own:.3g}, far from the {settings.area:.3g} asked for. Check the units." if far else ""


def no_equilibrium(stop: Stop, hint: str = "") -> InputError:
    failed = stop.reason not in (Reason.UNBOUNDED, Reason.VANISHING, Reason.PINCH, Reason.CLOSED)
    return InputError(f"No equilibrium {'was found' if failed else 'lies this way'}: {static_cause(stop)}.{hint}")


def static_cause(stop: Stop) -> str:
    """A flow's cures speak of time and frames."""
    cure = CURES.get(stop.reason)
    return f"{stop.cause.partition('. ')[0]}. {cure}" if cure else stop.cause.removesuffix(f". {GOOD}")


class Presenter:
    """Takes the caller's vertices from mesh to mesh. Later solutions must come after the same maps."""

    def __init__(self, prepared: Prepared) -> None:
        self._embedding, self._followed, self._time = prepared.embedding, 0, 0.0

    def shown(self, solution: Solution, prepared: Prepared, notices: Sequence[Notice] = ()) -> Equilibrium:
        """`prepared` has the inputs of this solution."""
        order = np.argsort(solution.rates)  # extrapolation may swap two that are near
        (coarse, fine), modes = solution.statics, solution.modes[order]
        membrane, size, dimension = fine.membrane, prepared.size, prepared.dimension
        self._follow(self._embedding, coarse.maps[self._followed :])
        self._followed, embedding = len(coarse.maps), copy(self._embedding)
        self._follow(embedding, fine.maps[self._followed :])
        modes = modes / size ** ((dimension - 1) / 2)
        _, positions, sampled = embedding.finished(self._moved(embedding, membrane.surface, np.vstack(modes)))
        positions = prepared.display.arrays(Snapshot(self._time, positions, sampled[0]))[0]
        at_vertices = [prepared.display.arrays(Snapshot(0.0, embedding.mesh.positions, row))[1] for row in sampled]
        energy = float(solution.limit(lambda statics: statics.energy))
        record = prepared.record(Record(0.0, energy, energy, 0.0, 0.0, False, *solution.balance.totals()))
        unresolved = solution.disagrees or solution.energy_error > UNCERTAIN * max(membrane.energy, 1)
        constraints, start = fine.lagrangian.constraints, prepared.membrane
        notices = [
            *notices,
            *materials.notices(start),
            *(notice for uncrossing in prepared.uncrossings for notice in uncrossing.notices()),
            *materials.unstuck(prepared.given.settings, membrane, fine.lagrangian),
            *[UNRESOLVED] * unresolved,
            *[SPHERE] * bool(constraints and constraints.holds_a_sphere()),
        ]
        notices += soundness.notices(start, membrane, strict=prepared.energy_matters) + embedding.notices()
        return Equilibrium(
            vertices=size * (membrane.surface.positions.T - prepared.given.origin),
            cells=membrane.surface.topology.cells.T,
            curvature=membrane.curvature / size,
            positions=positions,
            energy=record.energy,
            area=record.area,
            volume=record.volume,
            tension=record.tension,
            pressure=record.pressure,
            energy_error=solution.energy_error * prepared.energy_unit,
            stable=solution.is_stable,
            rates=solution.rates[order] * prepared.rigidity / size**4,
            modes=modes.swapaxes(1, 2),
            position_modes=size * np.reshape(at_vertices, (len(modes), dimension, -1)).swapaxes(1, 2),
            reactions=_reactions(solution, prepared),
            repairs=prepared.repairs,
            phases=membrane.cell_phases,
            warnings=tuple(dict.fromkeys(notice.text for notice in notices)),
            poor=any(notice.poor for notice in notices),
        )

    def _follow(self, embedding: Embedding, maps: Sequence[MeshMap]) -> None:
        for change in maps:
            self._moved(embedding, change.old, change.old.positions)
            self._moved(embedding, change.new, change.new.positions, [change])

    def _moved(self, embedding: Embedding, surface: Surface, fields: Floats, maps: Sequence[MeshMap] = ()) -> Snapshot:
        """With the `fields` (m, K) in the place of its curvature."""
        self._time += FOR_EVER
        return embedding.follow(maps, surface, fields, self._time)


def _reactions(solution: Solution, prepared: Prepared) -> Floats:
    """(K, d). A held vertex that remeshing added passes its force on to the caller's two beside it."""
    start = prepared.membrane
    if not len(held := np.flatnonzero(start.fixed)):
        return np.zeros_like(prepared.display.vertices)

    def gathered(statics: Statics) -> Floats:
        places, own = statics.membrane.surface.positions.T, held
        for change in statics.maps:
            own = change.successors[own]
        gaps, beside = cKDTree(places[own]).query(places[statics.membrane.fixed], [1, min(2, len(own))])
        weights = (gaps[:, ::-1] + TINY) / (gaps.sum(axis=1, keepdims=True) + 2 * TINY)
        return sum_by(beside, reactions(statics)[:, statics.membrane.fixed, None] * weights, len(own))

    at_start = np.zeros_like(start.surface.positions)
    at_start[:, held] = solution.limit(gathered) * prepared.energy_unit / prepared.size
    for term in prepared.given.settings.terms:
        if isinstance(term, Forces):  # what pulls on a held vertex goes straight to what holds it
            at_start -= prepared.display.gathered(term.vectors) * start.fixed
    return prepared.display.scattered(at_start)
