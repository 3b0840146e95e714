"""Stage 2: given how far each vertex moves along its normal, how far it slides.

The paper's multiplier κ only acts along the vertex normals. Testing with tangent vectors removes
it, and leaves a symmetric positive definite system in the d - 1 tangent directions of each vertex.
"""

import numpy as np

from ..algebra.factors import Inverse, Layouts
from ..algebra.linear_solver import Extrapolation, LinearSolver, System, Tolerance
from ..arrays import Floats, Mask, cross, dot, tangential_part, unit


class TangentialStage:
    def __init__(self, layouts: Layouts, held: Mask) -> None:
        self._pattern = pattern = layouts.pattern
        self.free = 1.0 * ~held
        self._layout = layouts.of(np.array([~held] * (pattern.topology.dimension - 1)), definite=True)
        self._first_tangents: Floats | None = None
        self._slides = Extrapolation()
        self.solver = LinearSolver(direct=self._layout.narrow)

    def solve(
        self,
        stiffness: Floats,
        normals: Floats,
        normal_displacement: Floats,
        pull: Floats | None,
        tolerance: Tolerance,
        *,
        extrapolate: bool = False,
    ) -> Floats:
        """(d, K): the displacement δ with δ·ν = `normal_displacement` that minimises ½‖∇ₛδ‖² + `pull`·δ.

        Without a pull this is the minimal deformation rate. With the area's gradient it is BGN.
        """
        pattern, tangents = self._pattern, self._tangents(normals)

        def in_space(slide: Floats) -> Floats:
            return np.einsum("tik,tk->ik", tangents, slide)

        def in_tangents(vectors: Floats) -> Floats:
            return np.einsum("tik,ik->tk", tangents, vectors)

        def factor(careful: bool) -> Inverse:
            blocks = np.zeros((len(tangents), len(tangents), len(stiffness)))
            for components in np.swapaxes(tangents, 0, 1):  # one at a time, for the memory
                blocks += (components.take(pattern.rows, 1) * stiffness)[:, None] * components.take(pattern.columns, 1)
            return self._layout.factor(blocks, careful=careful)

        guess = self._slides.guess() if extrapolate else None
        start = normal_displacement * normals if guess is None else normal_displacement * normals + in_space(guess)
        force = pattern.times(stiffness, start) if pull is None else pattern.times(stiffness, start) + pull
        system = System(lambda slide: in_tangents(pattern.times(stiffness, in_space(slide))), factor)
        correction = self.solver.solve(system, -in_tangents(force), tolerance)
        if extrapolate and not self._layout.narrow:
            self._slides.add(correction if guess is None else guess + correction)
        return start + in_space(correction)

    def transmitted(self, stiffness: Floats, normals: Floats, pull: Floats, tolerance: Tolerance) -> Floats:
        """(K,): the normal force that does the same work as a `pull` (d, K) does on the slide of `solve`."""
        slide = self.solve(stiffness, normals, np.zeros(pull.shape[1]), -pull, tolerance)
        return -dot(self._pattern.times(stiffness, slide), normals)

    def _tangents(self, normals: Floats) -> Floats:
        """(d - 1, d, K), zero at held vertices. They turn with the surface, so an old factor stays useful."""
        if len(normals) == 2:
            return np.array([[normals[1], -normals[0]]]) * self.free
        if self._first_tangents is None:
            self._first_tangents = np.eye(3)[:, np.abs(normals).argmin(axis=0)]
        self._first_tangents = first = unit(tangential_part(self._first_tangents, normals))
        return np.array([first, cross(normals, first)]) * self.free
