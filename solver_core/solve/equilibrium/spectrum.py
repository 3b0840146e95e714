"""The Hessian on a subspace that grows as in Davidson's method. It gives the least rates, and Newton's steps."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import TINY, Floats, inner
from .neutral import MOSTLY
from .preconditioner import Preconditioner
from .statics import Statics

PROBE = 1e-7  # in radii and in slope, for differences of the force
MOST_ROUNDS = 40
DEPENDENT = 1e-6  # a unit vector that is nearer to the subspace adds nothing to it
SOLVED = 1e-2  # the share of a step that it may err by
# A mesh's rates err by about this share of a mode's stiffness, times the squared angle that the normal turns by
# along an edge. So it is on spheres, vesicles and tori.
BLUR = 0.2
SLIGHT = 0.1  # the slope of a bump, up to which a mesh's own unevenness may be the cause of it


class Modes(NamedTuple):
    """The Ritz pairs, by rising rate."""

    rates: Floats  # (k,)
    vectors: Floats  # (k, n)
    images: Floats  # (k, n): the Hessian times each
    stiffnesses: Floats  # (k,): the rates of the convex model, which tell how wide each is
    blurs: Floats  # (k,): how far the mesh may leave each rate from the smooth shape's
    amplitudes: Floats  # (k,): at which each has a slope of about 1
    metric: Floats  # (k, k): the convex model


class Amounts(NamedTuple):
    of_modes: Floats  # (k,)
    of_loads: Floats  # (m,)
    shift: float = 0.0  # the multiple of the convex model that is added to the Hessian


class Response(NamedTuple):
    move: Floats  # (n,)
    shares: Floats  # (m,): of the loads
    left: Floats  # (n,): the force after it, which is for the multipliers to bear


class Spectrum:
    def __init__(self, statics: Statics, preconditioner: Preconditioner | None = None) -> None:
        self.statics, self.preconditioner = statics, preconditioner or Preconditioner(statics)
        self._basis, self._images, self._convex = np.zeros((3, 0, len(statics.scales)))
        self.apply = _hessian(statics)
        membrane = statics.membrane
        turning = membrane.surface.voronoi_areas * membrane.weingarten
        self._blur = BLUR * inner(turning, membrane.weingarten * membrane.surface.spacing**2) / (turning.sum() + 1)

    @cached_property
    def modes(self) -> Modes:
        """Differences are not quite symmetric. The least force is taken off them that makes them so."""
        matrix, convex = self._images @ self._basis.T, self._convex @ self._basis.T
        rates, rotation = np.linalg.eigh(0.5 * (matrix + matrix.T))
        vectors, metric = rotation.T @ self._basis, rotation.T @ convex @ rotation
        stiffnesses = metric.diagonal()
        images = self._images - np.linalg.solve(convex, 0.5 * (matrix.T - matrix)).T @ self._convex
        amplitudes = stiffnesses**-0.25 / np.abs(vectors * self.statics.scales).max(axis=1, initial=TINY)
        blurred = np.linalg.norm(vectors @ self.preconditioner.neutral.scalings.T, axis=1) < MOSTLY
        return Modes(
            rates, vectors, rotation.T @ images, stiffnesses, self._blur * stiffnesses * blurred, amplitudes, metric
        )

    def least(self, count: int, later: Statics) -> Floats:
        """(count, n): the first modes, in the unknowns of these statics. That of a line may lie within the surface."""
        displacements = np.array([self.statics.displacement(vector) for vector in self.modes.vectors[:count]])
        for change in later.maps[len(self.statics.maps) :]:
            displacements = change.field(displacements)
        return later.taken(displacements)

    @property
    def is_saddle(self) -> bool:
        """Beyond the mesh's error."""
        return bool((self.modes.rates < -self.modes.blurs).any())

    def resolve(self, count: int, tolerance: float, guesses: Floats | None = None) -> None:
        """Find the least rates, to this share of their stiffness. There may be `guesses` (m, n) of their modes."""
        known = np.zeros((0, self._basis.shape[1])) if guesses is None else guesses
        noise = np.random.default_rng(len(self._basis)).normal(size=(max(count + 1 - len(known), 0), known.shape[1]))
        if guesses is not None:  # they are rough, if they come from another mesh
            known = self.preconditioner(known)
        self._extend(np.vstack([known, self.preconditioner(noise)]))
        for _ in range(MOST_ROUNDS):
            rates, vectors, images, stiffnesses = (field[:count] for field in self.modes[:4])
            residuals = self._outside(images - rates[:, None] * vectors)
            corrections = self.preconditioner(residuals)
            open_ = (residuals * corrections).sum(axis=1) > tolerance * stiffnesses
            if not self._extend(corrections[open_]):
                return

    def solve(self, loads: Floats, amounts: Callable[[Modes, Floats], Amounts], tolerance: float = SOLVED) -> Response:
        """`amounts` chooses how much to take of each mode and of each of the `loads` (m, n), given their products.

        All that lies outside the modes is balanced.
        """
        for _ in range(MOST_ROUNDS):
            modes = self.modes
            of_modes, of_loads, shift = amounts(modes, loads @ modes.vectors.T)
            move, left = of_modes @ modes.vectors, of_loads @ loads + of_modes @ modes.images
            residual = self._outside(left + shift * (self._basis @ move) @ self._convex) / (1 + shift)
            correction = self.preconditioner(residual)
            solved = inner(residual, correction) <= tolerance**2 * (of_modes @ modes.metric @ of_modes)
            if solved or not self._extend(correction[None]):
                break
        return Response(move - correction, of_loads, left)

    def _outside(self, vectors: Floats) -> Floats:
        vectors = self.preconditioner.projected(vectors)
        return vectors - vectors @ self._basis.T @ self._basis

    def _extend(self, vectors: Floats) -> bool:
        vectors = self._outside(vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + TINY))
        squares, rotation = np.linalg.eigh(vectors @ vectors.T)
        new = squares > DEPENDENT**2
        if not new.any():
            return False
        vectors = np.linalg.qr(self._outside((rotation[:, new] / np.sqrt(squares[new])).T @ vectors).T)[0].T
        self._basis = np.vstack([self._basis, vectors])
        self._images = np.vstack([self._images, self.apply(vectors)])
        self._convex = np.vstack([self._convex, self.preconditioner.model.times(vectors)])
        vars(self).pop("modes", None)
        return True


def _hessian(statics: Statics) -> Callable[[Floats], Floats]:
    """What applies it to vectors (m, n).

    Bending's Hessian costs as much as a hundred of its gradients, and fewer vectors are asked for. So those are
    differenced. So is all else where the vertices slide, as a slide spans the mesh and changes with the shape.
    """
    membrane, slides = statics.membrane, statics.freedom.slides
    if slides:
        statics.freedom.stage.solver.forget()  # a factor of this very shape will soon have paid
    terms = () if slides else statics.lagrangian.energies[1:]
    hessians = [term.hessian(membrane, membrane.normals) for term in terms]
    rest = replace(statics, lagrangian=replace(statics.lagrangian, terms=())) if terms else statics

    def image(vector: Floats) -> Floats:
        displacement = statics.displacement(vector)
        amount = PROBE / (statics.size(vector) + statics.strain(displacement))
        moved = rest.displaced(amount * displacement)
        residual = moved.residual * statics.scales / moved.scales if slides else statics.reduced(moved.gradient)
        exact = sum((hessian @ statics.normal(vector) for hessian in hessians), np.zeros(len(statics.freedom.moving)))
        return (residual - rest.residual) / amount + statics.scales * exact[statics.freedom.moving]

    return lambda vectors: np.array([image(vector) if vector.any() else vector for vector in vectors])
