"""The time loop that all schemes share, and the two public ways to run it."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..arrays import Floats, Indices
from ..energy.accuracy import energy_error
from ..energy.handles import Handle
from ..energy.phases import Phase
from ..energy.terms import Term
from ..errors import InputError, Reason, Stop
from ..front import Front
from ..keyed import Keyed
from ..results import Flow, History, Notice, Origins, Record, Snapshot, State, is_idle
from ..solve.adaptive.scheme import AdaptiveScheme
from ..solve.base import Step
from ..solve.equilibrium.examination import ExaminedScheme
from ..solve.paper import LinearScheme, NonlinearScheme
from .checkpoints import Checkpoints, can_go_on
from .frames import EveryStep, keeper
from .fronts import delayed
from .materials import unstuck
from .melt_first import melted_first, melting
from .preparation import Prepared
from .quiet import quietly
from .settings import KEYWORDS, Settings

SCHEMES: dict[str, Any] = {"adaptive": AdaptiveScheme, "linear": LinearScheme, "nonlinear": NonlinearScheme}

BRANCHES = Notice(
    "The mesh is non-manifold. Edges with three or more faces, and forks of a curve, are held fixed.", poor=True
)
UNRESOLVED_SHARE = 0.05  # of the bending energy; a draft of a smooth shape does better
UNRESOLVED = Notice(
    "The mesh does not resolve the shape, so the energy is uncertain. "
    "Look for creases and corners in the rim. Else raise the quality or resolution, or subdivide if remeshing is off."
)
DRAFT_END = Notice("A draft can close thin limbs and handles that the normal quality keeps. Try that too.")
SADDLE = Notice(
    "The shape rests on a saddle, which the slightest push would leave. `equilibrium` goes on to a stable one."
)
IDLE = Notice("The shape is at rest already, so nothing moves. Inflating would change it.", poor=True)


class _Loop:
    """A scheme on a prepared problem."""

    def __init__(
        self, vertices: ArrayLike, cells: ArrayLike, settings: Settings, patches: Indices | None = None
    ) -> None:
        self.stop: Stop | None = None
        with quietly():
            self.prepared = prepared = Prepared(vertices, cells, settings, patches)
            try:
                examined = settings.scheme == "adaptive" and prepared.energy_matters
                scheme = ExaminedScheme if examined else SCHEMES[settings.scheme]
                self._scheme = prepared.small_motions or scheme(prepared.membrane, prepared.plan, prepared.lagrangian)
            except Stop as stop:
                raise InputError(f"The mesh gives no initial data ({stop}). Take the adaptive scheme.") from None
        self._steps: Iterator[Step] = self._scheme.steps()
        self._shown = Snapshot(0.0, prepared.embedding.mesh.positions, np.zeros(0))
        if prepared.branches:
            warnings.warn(BRANCHES.text, stacklevel=3)

    def advance(self) -> Step | None:
        try:
            with quietly():
                return self._embedded(next(self._steps))
        except StopIteration:
            self.stop = self.stop or Stop(Reason.END_TIME)
        except Stop as stop:
            self.stop = stop.with_traceback(None)
        return None

    def _embedded(self, step: Step) -> Step:
        """Take the start's mesh through the step. The history's area and volume, and the motion, are of that mesh."""
        prepared, record, last = self.prepared, step.record, self._shown
        self._shown = prepared.embedding.follow(
            step.maps, step.membrane.surface, step.curvature, record.time, step.mobility
        )
        for uncrossing in prepared.uncrossings:
            uncrossing.follow(step.maps, step.membrane, record.time)
        if prepared.embedding.surface is not step.membrane.surface:
            area, volume, *_ = self._scheme.lagrangian.totals(step.membrane, prepared.embedding.surface)
            record = record._replace(area=area, volume=volume)
        if prepared.projection and (constraints := self._scheme.lagrangian.constraints):
            prepared.projection.constraints = constraints  # a scheme may delay the way to the targets
        motion = prepared.embedding.distance(last, self._shown) if step.motion is None else step.motion
        return step._replace(record=record, motion=motion)

    def state(self, step: Step) -> State:
        prepared, snapshot = self.prepared, self._shown

        def tangential_curvature() -> Floats | None:
            return prepared.display.curvature(step.tangential_curvature()) if step.tangential_curvature else None

        return State(
            prepared.record(step.record),
            prepared.progress(step.record.time),
            prepared.display.cells,
            lambda: prepared.arrays(snapshot),
            tangential_curvature,
        )

    def flow(
        self, frames: EveryStep, on_step: Callable[[State], object] | None, checkpoints: Checkpoints | None = None
    ) -> Flow:
        prepared = self.prepared
        records = self._taken_up(checkpoints.earlier, frames) if checkpoints and checkpoints.earlier else []
        while step := self.advance():
            records.append(prepared.record(step.record))
            frames.add(self._shown, step.motion or 0.0)
            if on_step is not None and on_step(self.state(step)) is True:
                self.stop = Stop(Reason.CANCELLED)
                break
            if (
                type(frames) is EveryStep
                and (len(records) + 1) * len(prepared.display.vertices) > limits.MOST_KEPT_POSITIONS
            ):
                self.stop = Stop(Reason.MEMORY, "the limit of kept positions is reached. Keep fewer frames")
                break
            if checkpoints:
                checkpoints.offer(lambda: self._result(frames, records))
        return self._result(frames, records)

    def _taken_up(self, earlier: Flow, frames: EveryStep) -> list[Record]:
        """Go on from the last frame of an unfinished flow of this problem. That gives its history, or none."""
        prepared, history = self.prepared, earlier.history
        snapshots = list(
            map(prepared.display.snapshot, earlier.times / prepared.time_unit, earlier.positions, earlier.curvature)
        )
        constraints, last = prepared.lagrangian.constraints, snapshots[-1]
        if prepared.small_motions or last.time <= (constraints.ramp_time if constraints else 0):
            return []
        for before, snapshot in pairwise([snapshots[0], *snapshots]):
            frames.add(snapshot, prepared.embedding.distance(before, snapshot))
        with quietly():
            self._scheme.take_up(last, remeshed=bool(history.remeshed.any()))
            self._shown = prepared.embedding.follow([], self._scheme.membrane.surface, last.curvature, last.time)
        self.advance()  # its start is that frame
        return list(map(Record, *astuple(history)))

    def _result(self, frames: EveryStep, records: list[Record]) -> Flow:
        """Before the end, its `stop_reason` is empty."""
        prepared, reason = self.prepared, self.stop and self.stop.reason
        times, positions = np.empty(len(frames)), np.empty((len(frames), *prepared.display.vertices.shape))
        curvature = np.empty(positions.shape[:2])
        with quietly():
            for index, snapshot in enumerate(frames.frames()):
                times[index] = prepared.time(snapshot.time)
                positions[index], curvature[index] = prepared.arrays(snapshot)
            last = self._scheme.membrane
            error, unresolved = (
                self._scheme.lagrangian.error(last),
                energy_error(last) > UNRESOLVED_SHARE * max(last.energy, 1),
            )
            notices = self._scheme.notices() + [BRANCHES] * prepared.branches + prepared.notices()
            notices += prepared.faults(last, self._shown)
            if reason == Reason.STEADY:
                notices += unstuck(prepared.given.settings, last, self._scheme.lagrangian)
        stable = self._scheme.stable if isinstance(self._scheme, ExaminedScheme) else None
        error = error * prepared.energy_unit + abs(records[-1].energy - records[-1].shape_energy)
        if prepared.energy_matters and reason in (Reason.STEADY, Reason.END_TIME) and unresolved:
            notices.append(UNRESOLVED)
        if stable is False:
            notices.append(SADDLE)
        if prepared.plan.slack > 1 and reason == Reason.PINCH:
            notices.append(DRAFT_END)
        if prepared.plan.solid and is_idle(positions):
            notices.append(IDLE)
        return Flow(
            times,
            positions,
            curvature,
            History(*map(np.array, zip(*records, strict=True))),
            str(self.stop or ""),
            prepared.repairs,
            warnings=tuple(dict.fromkeys(notice.text for notice in notices)),
            too_coarse=any(notice.too_coarse for notice in notices),
            poor=any(notice.poor for notice in notices),
            cells=prepared.display.cells,
            energy_error=error,
            stable=stable,
            solved=prepared.solved_mesh(last),
            phases=prepared.display.phases,
        )


class Run(Iterator[State]):
    """The start, then one state for each step. `stop_reason` is None until they run out."""

    def __init__(self, loop: _Loop, then: Settings | None = None) -> None:
        """If the loop comes to rest, the shape flows on with the settings `then`."""
        self._loop, self._then, self._elapsed = loop, then, 0.0
        self._last: State | None = None

    @property
    def stop_reason(self) -> str | None:
        return str(self._loop.stop) if self._loop.stop else None

    def __next__(self) -> State:
        step = self._loop.advance()
        if self.stop_reason == Reason.STEADY and self._then and (last := self._last):
            self._loop, self._then, self._elapsed = _Loop(last.positions, last.cells, self._then), None, last.time
            step = self._loop.advance() and self._loop.advance()  # its start is the last state
        if step is None:
            raise StopIteration
        self._last = self._loop.state(step)
        self._last.time += self._elapsed
        return self._last


def steps(vertices: ArrayLike, cells: ArrayLike, **settings: Any) -> Run:
    """Run the flow one step at a time, in constant memory. The settings are those of `evolve`.

    The input is checked at once. The iterator yields the start and then a `State` for each step,
    and has a `stop_reason` once it is used up.
    """
    asked = Settings(**settings)
    if asked.front and asked.is_local:
        raise InputError("With inflate or detail, a front needs all frames at once. Call evolve.")
    free = melting(vertices, cells, asked)
    return Run(_Loop(vertices, cells, free or asked), free and replace(asked, refine=False))


def evolve(
    vertices: ArrayLike,
    cells: ArrayLike,
    *,
    end_time: float | None = None,
    time_step: float | None = None,
    spontaneous_curvature: ArrayLike | Keyed = 0.0,
    navier: ArrayLike = (),
    clamped: ArrayLike = (),
    scheme: str = "adaptive",
    tangential: str | None = None,
    initial_curvature: ArrayLike | None = None,
    frames: int | None = 50,
    spacing: str | None = None,
    detail: float | None = None,
    remesh: bool = True,
    area: float | Keyed | str | None = None,
    volume: float | Keyed | str | None = None,
    reduced_volume: float | Keyed | None = None,
    solid: bool | str = False,
    refine: bool = False,
    melt_first: bool = False,
    inflate: float | Keyed | None = None,
    weights: ArrayLike = 1.0,
    sharp: ArrayLike = (),
    sharp_angle: float | None = None,
    terms: Sequence[Term] = (),
    resolution: float = 1.0,
    tolerance: float | None = None,
    rigidity: float = 1.0,
    mobility: ArrayLike | Keyed = 1.0,
    front: Front | None = None,
    handles: Sequence[Handle] = (),
    free: ArrayLike = (),
    gaussian_modulus: float = 0.0,
    phases: Sequence[Phase] = (),
    on_step: Callable[[State], object] | None = None,
) -> Flow:
    """Let a plane curve or a surface relax under its bending energy ½∫(ϰ - ϰ̄)².

    The curvature, the targets, `inflate`, `mobility` and the numbers of the terms may be `Keyed` in flow time.

    Args:
        vertices: (K, 2) for a curve, (K, 3) for a surface.
        cells: (J, 2) segments or (J, 3) triangles.
        end_time: None runs until the shape is steady.
        time_step: The paper's schemes need one. For "adaptive" it is an upper limit.
        spontaneous_curvature: ϰ̄, a number or (K,). The unit sphere has the curvature -2.
        navier: Vertices to hold at a hinge. A boundary vertex in neither group is Navier.
        clamped: Vertices to hold with their slope.
        scheme: "adaptive", or the paper's "linear" and "nonlinear".
        tangential: "bgn" or "mdr". None is BGN for the paper's schemes, and MDR for "adaptive".
        initial_curvature: ϰ⁰ of the paper's schemes, a number or (K,). None takes it from the mesh.
        frames: How many states to keep, first and last included. None keeps every step.
        spacing: Frames at equal "time" or equal "motion". None is "time" for the paper's schemes
            or with keyed values if there is an end time, and else "motion".
        detail: In place of `end_time`: flow until bumps narrower than this length are gone.
        remesh: Whether "adaptive" may flow a working mesh of its own, which carries the given vertices.
        area: Of each part (the length, for a curve): None is free, "keep" holds it, a number is a target.
        volume: The same for what each part encloses.
        reduced_volume: In place of `volume`: its share of a sphere's of the same area. It keeps the area.
        solid: The mesh bounds a body. Unmarked holes move with it, small parts stay on it, parts that
            overlap flow as one, and necks that close are cut. "auto" is True if the scheme allows it.
        refine: Add vertices where the mesh is too coarse to show its flow. See `Flow.cells`.
        melt_first: Melt a surface to a ball before this flow, unless it has marks, paint, forces or obstacles.
        inflate: Blow the shape up over the run, by this amount; 1 is a full pillow. With `refine`, sheets get a back.
        weights: From 0 to 1, a number or (K,): the share of its motion that a vertex shows. At 0 it is clamped.
        sharp: (n, 2) edges that stay sharp, as they are held at a hinge. For a curve, (n,) corners.
        sharp_angle: The same for all edges at which the faces turn by more than so many degrees, noise aside.
        terms: Any of `Contact`, `Pressure`, `Tension`, `Forces`, `Gravity`, `Weight`, `AreaDifference`,
            `LineTension` and `Adhesion`.
        resolution: Of the working mesh, and of `refine`: 0.5 is a draft, and 2 has edges half as long.
        tolerance: The error in time of "adaptive", as a share of the shape's radius. See `Flow.energy_error` too.
        rigidity: κ of the energy ½κ∫(ϰ - ϰ̄)². Loads, energies, tensions and pressures are in its units. Time is not.
        mobility: A number or (K,): how readily each place flows. 0 is frozen.
        front: Lets the flow travel through the shape.
        handles: Vertices to hold and to lead.
        free: Vertices of the rim, or ends of a curve, that nothing holds.
        gaussian_modulus: Adds this times the integral of the Gaussian curvature. From -2 × `rigidity` to 0 is safe.
        phases: Regions of other materials, each a `Phase`. See `Flow.phases`.
        on_step: Called with the start and each new `State`. If it returns True, the run is "cancelled".

    Raises:
        InputError: With the cause, the cure, and in `.vertices` the places to look at.
    """
    keywords = dict(locals())
    return evolve_with_origins(vertices, cells, None, on_step, **{name: keywords[name] for name in KEYWORDS})[0]


def evolve_with_origins(
    vertices: ArrayLike,
    cells: ArrayLike,
    patches: Indices | None,
    on_step: Callable[[State], object] | None,
    checkpoints: Checkpoints | None = None,
    **keywords: Any,
) -> tuple[Flow, Origins | None]:
    """For carrying attributes over to a refined mesh. None of its cells spans two labels of `patches` (J,)."""

    def run(
        vertices: ArrayLike, cells: ArrayLike, settings: Settings, patches: Indices | None
    ) -> tuple[Flow, Origins | None]:
        _check_memory(vertices, settings)
        loop = _Loop(vertices, cells, settings, patches)
        _check_memory(loop.prepared.display.vertices, settings)
        prepared = loop.prepared
        flow = loop.flow(keeper(settings, prepared.plan, prepared.directions.passage), on_step, checkpoints)
        if delays := prepared.directions.delays:
            flow = delayed(flow, prepared.display.with_backs(delays[0]), delays[1])
        return flow, prepared.display.origins()

    asked = Settings(**keywords)
    checkpoints = checkpoints if checkpoints and can_go_on(asked) else None
    if (free := melting(vertices, cells, asked)) is None:
        return run(vertices, cells, asked, patches)
    return melted_first(run, vertices, cells, free, asked, patches)


def _check_memory(vertices: Any, settings: Settings) -> None:
    every_step = settings.duration / settings.time_step if settings.duration and settings.time_step else 2
    count = len(vertices) if hasattr(vertices, "__len__") and getattr(vertices, "ndim", 1) > 0 else 0
    if count <= limits.MOST_VERTICES and (settings.frames or every_step) * count > limits.MOST_KEPT_POSITIONS:
        raise InputError(
            f"Frames times vertices may not exceed {limits.MOST_KEPT_POSITIONS:,}. "
            f"Keep at most {limits.MOST_KEPT_POSITIONS // count:,} frames."
        )
