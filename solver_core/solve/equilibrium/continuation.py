"""Follows a branch on the coarser mesh by its arclength (Keller, 1977), so that it goes round folds.

A way's length counts the share of the parameter's range, and the largest normal displacement. The unit of that is
about as far as the shape has moved, or the fold of a shape that moves little would be too sharp to follow.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from math import hypot, sqrt
from typing import NamedTuple

import numpy as np

from ...arrays import TINY, Floats, inner
from ...errors import InputError, Reason, Stop
from .descent import check_closing
from .extrapolation import Solution
from .family import Family
from .meshing import Meshing
from .newton import Newton, Step, settled, smoothed, undetermined, watched
from .spectrum import Amounts, Modes, Spectrum
from .statics import Statics

STRAIN = 0.3  # that a prediction may have
SHORTEST, LONGEST = 1e-4, 0.4  # step
LEAST_UNIT, GROWTH = 0.02, 0.5  # in radii, and the share of each move that the unit grows by
MOST_HESSIANS = 4  # a shorter step is cheaper than more
STRAY, NOISE = 0.5, 0.01  # a correction of more than this share of the step, and these radii, may be to another branch
SURE = 0.03  # a step this short stays on its branch, whatever the mesh makes it seem to do
STRAIGHT = 0.8  # the least cosine between two tangents in a row
USUAL = 0.1  # the share of the way, over which a force must stand out from the mesh's error
APART = 0.3  # radii that the shape may move between two stops
MOST_STEPS = 60  # between two stops
LOST = "Newton's method loses the branch, where it may end or meet another. Raise the resolution"


@dataclass(frozen=True, eq=False)
class Tangent:
    """Of unit length."""

    displacement: Floats  # (d, K), in which the vertices slide so that the mesh lasts
    changes: Floats  # (constraints,)
    rise: float  # of the share
    meshes: int  # how many maps lie before its mesh
    unit: float  # of the displacement, in radii

    @property
    def pace(self) -> float:
        """Of the shape, in radii."""
        return self.unit * sqrt(1 - self.rise**2)

    def on(self, statics: Statics) -> Floats:
        """(n,): in the unknowns of this or a later mesh."""
        displacement = self.displacement
        for change in statics.maps[self.meshes :]:
            displacement = change.field(displacement)
        return statics.taken(displacement)

    def across(self, statics: Statics) -> Floats:
        """(n,): whose product with a move, and `rise` times that of the share, tell how far it goes along."""
        move = self.on(statics)
        return move * (1 - self.rise**2) / (inner(move, move) + TINY)


class Point(NamedTuple):
    spectrum: Spectrum
    tangent: Tangent
    meshing: Meshing
    length: float  # of the next step
    is_marked: bool = False  # its share is one that was asked for
    is_fold: bool = False

    @property
    def share(self) -> float:
        return self.spectrum.statics.share

    @property
    def turns_along_its_least_mode(self) -> bool:
        overlaps = self.spectrum.modes.vectors @ self.tangent.on(self.spectrum.statics)
        return self.is_fold and int(np.abs(overlaps).argmax()) == 0


class Arclength(Newton):
    """Newton's method with the share as an unknown, in the plane across a tangent."""

    def __init__(self, family: Family, tangent: Tangent) -> None:
        self._family, self._tangent = family, tangent
        self._known: tuple[Spectrum, Floats, Floats] | None = None

    def step(self, spectrum: Spectrum, statics: Statics, along: float = 0.0) -> Step:
        """If it goes `along` the tangent, it is the next tangent, and corrects nothing."""
        preconditioner, across, (pull, drift) = (
            spectrum.preconditioner,
            self._tangent.across(statics),
            self._slopes(spectrum),
        )
        restoring = preconditioner.restoring(statics.misses) * (not along)
        load = statics.residual * (not along) + spectrum.apply(restoring[None])[0]

        def amounts(modes: Modes, loads: Floats) -> Amounts:
            overlaps = modes.vectors @ across
            idle = undetermined(modes, np.maximum(np.abs(loads[0]), USUAL * np.abs(loads[1])))
            idle &= 4 * overlaps**2 <= inner(across, across)  # at a fold, the branch runs along the mode
            own, driven = -loads * ~idle / (modes.rates + TINY)
            lacking = along - inner(across, restoring) - inner(overlaps, own)
            rise = lacking / (self._tangent.rise + inner(across, drift) + inner(overlaps, driven) + TINY)
            return Amounts(own + rise * driven, np.array([1.0, rise]))

        move, (_, rise), left = spectrum.solve(np.array([load, pull]), amounts)
        return Step(restoring + rise * drift + move, preconditioner.multipliers(left), 0.0, False, float(rise))

    def advanced(self, statics: Statics, step: Step) -> tuple[Statics, float] | None:
        after = _moved(self._family, statics, step.rise, statics.displacement(step.move), step.changes)
        return (after, 1.0) if after else None

    def tangent(self, spectrum: Spectrum, unit: float) -> tuple[Tangent, float]:
        """The next, and its cosine with the last. With no `unit`, it is as far as the shape would move on the way."""
        statics = spectrum.statics
        step = self.step(spectrum, statics, 1.0)
        unit = min(max(unit or statics.size(step.move), LEAST_UNIT), 1.0)
        length = hypot(statics.size(step.move) / unit, step.rise)
        displacement, rise = statics.motion.displacement(statics.normal(step.move) / length), step.rise / length
        last = self._tangent.on(statics)
        cosine = inner(last, step.move) / (np.linalg.norm(last) * np.linalg.norm(step.move) + TINY)
        cosine = cosine * np.sqrt((1 - rise**2) * (1 - self._tangent.rise**2)) + rise * self._tangent.rise
        return Tangent(displacement, step.changes / length, rise, len(statics.maps), unit), float(cosine)

    def _slopes(self, spectrum: Spectrum) -> tuple[Floats, Floats]:
        """For a unit of the share: the force, once the move that keeps up with the targets is made, and that move."""
        if self._known is None or self._known[0] is not spectrum:
            force, misses = self._family.slopes(spectrum.statics)
            drift = spectrum.preconditioner.restoring(misses)
            self._known = spectrum, force + spectrum.apply(drift[None])[0], drift
        return self._known[1:]


class Continuation:
    def __init__(self, family: Family, modes: int) -> None:
        self._family, self._modes = family, modes

    def first(self, spectrum: Spectrum, meshing: Meshing) -> Point:
        statics = spectrum.statics
        onward = Tangent(0 * statics.membrane.normals, np.zeros(0), 1.0, len(statics.maps), 1.0)
        return Point(spectrum, Arclength(self._family, onward).tangent(spectrum, 0.0)[0], meshing, LONGEST, True)

    def stops(self, point: Point, marks: Floats) -> Iterator[Point]:
        """After this point: those at the `marks`, at folds, and enough between. It ends at the first or last mark."""
        while True:
            travelled = 0.0
            for _ in range(MOST_STEPS):
                after, length = self._stepped(point, marks)
                if after.tangent.rise * point.tangent.rise < 0 and not point.is_fold:
                    turn = length * point.tangent.rise / (point.tangent.rise - after.tangent.rise)
                    yield (self._tried(point, turn, None) or after)._replace(is_fold=True, is_marked=False)
                    travelled = 0.0
                travelled += length * point.tangent.pace
                point = after
                if point.is_marked or travelled > APART:
                    break
            else:
                raise Stop(Reason.NOT_CONVERGED, LOST)
            yield point
            if point.is_marked and point.share in (marks[0], marks[-1]):
                return

    def solved(self, point: Point) -> Solution:
        """Beside a fold, the finer mesh may have no equilibrium at the same share."""
        methods = [Newton()] * point.is_marked + [Arclength(self._family, point.tangent)]
        return Solution.of(point.spectrum, self._modes, methods)

    def _stepped(self, point: Point, marks: Floats) -> tuple[Point, float]:
        """And the step's length. It goes no further than the next mark."""
        statics, tangent = point.spectrum.statics, point.tangent
        probed = self._predicted(point, SHORTEST, SHORTEST * tangent.rise) or statics
        strain = statics.strain(probed.membrane.surface.positions - statics.membrane.surface.positions) / SHORTEST
        length, ahead = min(point.length, STRAIN / (strain + TINY)), (marks - point.share) / (tangent.rise + TINY)
        ahead = np.where(ahead > 0, ahead, np.inf)
        while length > SHORTEST:
            mark = float(marks[ahead.argmin()]) if ahead.min() < 1.3 * length else None
            taken = length if mark is None else float(ahead.min())
            after = self._tried(point, taken, mark)
            if after and not ((marks - point.share) * (marks - after.share) < 0).any():  # it has passed no mark
                return self._renewed(after)._replace(length=min(max(length, 1.6 * taken), LONGEST)), taken
            length = 0.4 * taken
        raise Stop(Reason.NOT_CONVERGED, LOST)

    def _predicted(self, point: Point, length: float, rise: float) -> Statics | None:
        statics, tangent = point.spectrum.statics, point.tangent
        return _moved(self._family, statics, rise, length * tangent.displacement, length * tangent.changes)

    def _tried(self, point: Point, length: float, mark: float | None) -> Point | None:
        """A prediction and its correction."""
        arclength = Arclength(self._family, point.tangent)
        rise = length * point.tangent.rise if mark is None else mark - point.share
        if not (predicted := self._predicted(point, length, rise)):
            return None
        predicted = replace(predicted, share=predicted.share if mark is None else mark)
        method = arclength if mark is None else Newton()
        found = method.corrected(watched(smoothed(predicted), point.spectrum), MOST_HESSIANS)
        if not found:
            return None
        before, after = predicted.membrane, found[0]
        correction = after.taken(after.membrane.surface.positions - before.surface.positions)
        modes = found[1].modes
        blurred = modes.vectors[np.abs(modes.rates) < modes.blurs]  # these stay put, until they jump all at once
        correction -= correction @ blurred.T @ blurred
        unit, strayed = point.tangent.unit, max(after.size(correction) - NOISE, 0)
        if length > SURE and hypot(strayed / unit, after.share - predicted.share) > STRAY * length:
            return None
        found[1].preconditioner.neutral.check()
        check_closing(after.membrane, point.meshing.resolution)
        onward, cosine = arclength.tangent(spectrum := settled(after), unit + GROWTH * length * point.tangent.pace)
        straight = cosine > STRAIGHT or length <= SURE
        return Point(spectrum, onward, point.meshing, length, mark is not None) if straight else None

    def _renewed(self, point: Point) -> Point:
        """On a new mesh, if it needs one and the branch is there too. Beside a fold it may not be."""
        meshing = copy(point.meshing)
        if not (statics := meshing.renewed(point.spectrum.statics)):
            return point
        if not (found := Newton().corrected(watched(smoothed(statics), point.spectrum))):
            return point
        spectrum = settled(found[0])
        onward = Arclength(self._family, point.tangent).tangent(spectrum, point.tangent.unit)[0]
        same_way = onward.rise * point.tangent.rise > 0
        return point._replace(spectrum=spectrum, tangent=onward, meshing=meshing) if same_way else point


def _moved(family: Family, statics: Statics, rise: float, displacement: Floats, changes: Floats) -> Statics | None:
    try:
        return family.moved(statics, statics.share + rise, displacement, changes)
    except InputError:  # the parameter has left the range in which it has a meaning
        return None
