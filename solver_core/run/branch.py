"""The public way to a branch of equilibria."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..arrays import is_number
from ..energy.lagrangian import Lagrangian
from ..energy.membrane import Membrane
from ..errors import InputError, Reason, Stop
from ..results import Branch
from ..solve.equilibrium.changes import Solved, change_between
from ..solve.equilibrium.continuation import Continuation
from ..solve.equilibrium.family import Family
from ..solve.equilibrium.search import Search
from .equilibrium import Presenter, no_equilibrium, static_cause, static_settings
from .parameters import Parameter, varied
from .preparation import Prepared
from .quiet import quietly
from .settings import checked_mesh

RETURNED = "returned: it has gone round a fold, and come back to its start"
MOST_UNMARKED = 100  # points beside those that were asked for
SAME = 0.02  # of the way: a point that is found again lies this near


def branch(
    vertices: ArrayLike,
    cells: ArrayLike,
    parameter: Parameter,
    start: float,
    stop: float,
    *,
    points: int = 13,
    modes: int = 6,
    resume: Branch | None = None,
    on_point: Callable[[Branch], object] | None = None,
    **keywords: Any,
) -> Branch:
    """Follow the equilibrium that is nearest at `start`, stable or not, as one number changes to `stop`.

    Args:
        vertices: (K, 2) for a curve, (K, 3) for a surface.
        cells: (J, 2) segments or (J, 3) triangles.
        parameter: A keyword such as "reduced_volume", or a field such as "terms[0].sigma". An array is multiplied by
            the value, and so is the displacement of "handles[0].positions". Or a function from the value to keywords.
        start: The first value.
        stop: The last, unless the branch ends or turns back.
        points: How many values to stop at, evenly spaced. More are added at folds, and where the shape changes fast.
        modes: How many of the least rates to find.
        resume: What an earlier call with these arguments had found. The result goes on from there.
        on_point: Called with the branch so far after each point. If it returns True, the branch is "cancelled".
        keywords: Those of `evolve`, as in `equilibrium`.

    Raises:
        InputError: For bad input, and where there is no equilibrium at the start.
    """
    if not (is_number(start) and is_number(stop) and start != stop):
        raise InputError(f"start and stop are {start!r} and {stop!r}. Give two numbers that differ.")
    if not (isinstance(points, Integral) and 2 <= points <= limits.MOST_POINTS):
        raise InputError(f"points is {points!r}. Give a whole number from 2 to {limits.MOST_POINTS:,}.")
    if not (resume is None or isinstance(resume, Branch)):
        raise InputError(f"resume is a {type(resume).__name__}. Give a Branch, or None.")
    vertices, cells = checked_mesh(vertices, cells)
    keywords_at = varied(parameter, keywords, vertices)
    name = parameter if isinstance(parameter, str) else getattr(parameter, "__name__", "value").strip("<>")
    path = replace(resume, stop_reason="") if resume else Branch(name, np.zeros(0), (), np.zeros(0), np.zeros(0), "")
    if resume and resume.stop_reason in ("end", RETURNED):
        return resume
    grown = _Growth(vertices, cells, keywords_at, float(start), float(stop), modes).grown(path, points)
    try:
        while True:
            with quietly():
                path = next(grown)
            if on_point and on_point(path) is True:
                raise Stop(Reason.CANCELLED)
    except StopIteration:
        return replace(
            path, stop_reason="end" if abs(path.values[-1] - stop) < abs(path.values[-1] - start) else RETURNED
        )
    except Stop as end:
        if not path.equilibria:
            raise no_equilibrium(end) from None
        return replace(path, stop_reason=f"{end.reason}: {static_cause(end)}" if end.cause else str(end))


class _Growth:
    def __init__(
        self,
        vertices: ArrayLike,
        cells: ArrayLike,
        keywords_at: Callable[[float], dict[str, Any]],
        start: float,
        stop: float,
        modes: int,
    ) -> None:
        self._mesh, self._keywords_at, self._ends, self._modes = (vertices, cells), keywords_at, (start, stop), modes

    def grown(self, path: Branch, points: int) -> Iterator[Branch]:
        """The points that the `path` has already are passed on the coarser mesh alone, which takes the same steps."""
        first, known = self._prepared(0.0), len(path.values)
        self._check(first, self._prepared(1.0))
        search = Search(first.membrane, first.lagrangian, first.plan, lambda *_: None)
        continuation, presenter = Continuation(Family(self._posed), self._modes), Presenter(first)
        last: Solved | None = None
        begun = continuation.first(search.nearest(), search.meshing)
        for number, point in enumerate(chain([begun], continuation.stops(begun, np.linspace(0, 1, points)))):
            if number > 2 * points + MOST_UNMARKED:
                raise Stop(Reason.STEP_LIMIT, "the shape changes on and on, and the value hardly does")
            if number < known and abs(path.values[number] - self._value(point.share)) > SAME * np.ptp(self._ends):
                raise InputError("resume is another branch than this one. Give the arguments that it was made with.")
            if number < known - 1:
                continue
            earlier, last = last, Solved(point, continuation.solved(point))
            if number >= known:
                value = self._value(last.share)
                change = change_between(continuation, earlier, last) if earlier else None
                path = replace(
                    path,
                    values=np.append(path.values, value),
                    equilibria=(*path.equilibria, presenter.shown(last.solution, self._prepared(last.share))),
                    changes=np.append(path.changes, [] if change is None else self._value(change)),
                    folds=np.append(path.folds, [value] * point.is_fold),
                )
                yield path

    def _value(self, share: float) -> float:
        return float((1 - share) * self._ends[0] + share * self._ends[1])

    def _prepared(self, share: float) -> Prepared:
        return Prepared(*self._mesh, static_settings(self._keywords_at(self._value(share)), self._modes))

    def _posed(self, share: float) -> tuple[Membrane, Lagrangian]:
        prepared = self._prepared(share)
        return prepared.membrane, prepared.lagrangian

    @staticmethod
    def _check(first: Prepared, last: Prepared) -> None:
        """A function could change anything."""
        kinds = {tuple(one.lagrangian.constraints.kinds) if one.lagrangian.constraints else () for one in (first, last)}
        if len(kinds) > 1 or not np.array_equal(first.membrane.fixed, last.membrane.fixed):
            raise InputError("The parameter changes what is held. Let it change only numbers.")
