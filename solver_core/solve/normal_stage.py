"""Stage 1: the normal speed V and the new excess curvature u = ϰ - ϰ̄.

With the mass M, the bending operator S = -Δₛ - |∇ₛν|² + ½(ϰ - ϰ̄)ϰ and the transport T, which is M
and what the motion of the mesh adds to it, every scheme solves

    M V - S u = force,        Δt S V + T u = history.

In the unknowns V and u / √Δt this is, for T = M, the complex system M + i√Δt S of half the size.
"""

from math import sqrt

import numpy as np

from ..algebra.factors import NARROW_BAND, Inverse, Layouts
from ..algebra.linear_solver import LinearSolver, System, Tolerance
from ..arrays import Floats, Mask, inner


class NormalStage:
    def __init__(self, layouts: Layouts, held: Mask, hinged: Mask) -> None:
        self._pattern, self._symmetric = layouts.pattern, layouts.dissection is not None
        self._active = np.array([~held, ~hinged])
        self._all_active = bool(self._active.all())
        # A clamped vertex has u but no V, so it has no complex unknown. A direct solve needs T.
        self._complex = np.array_equal(held, hinged) and layouts.band > NARROW_BAND
        self._layout = layouts.of(self._active[:1] if self._complex else self._active)
        self.solver = LinearSolver(direct=self._layout.narrow and not self._complex)

    def set_up(self, mass: Floats, bending: Floats, transport: Floats, time_step: float) -> None:
        """Take the forms M, S and T of a step."""
        self._root = sqrt(time_step)
        bending = self._root * bending
        pattern, places, active = self._pattern, self._layout, None if self._all_active else self._active
        as_complex, moving = self._complex, self._active[0]

        def apply(unknowns: Floats) -> Floats:
            image = pattern.times(bending, unknowns)[::-1] * [[-1], [1]]
            image[0] += pattern.times(mass, unknowns[0])
            image[1] += pattern.times(transport, unknowns[1])
            return image if active is None else image * active

        def factor(careful: bool) -> Inverse:
            if self._symmetric and not as_complex:  # with M for T, as in the complex system
                symmetric = places.factor(np.array([[mass, -bending], [-bending, -mass]]), careful=careful)
                return lambda load: symmetric(load * [[1], [-1]])
            if not as_complex:
                blocks = np.array([[mass, -bending], [bending, transport]])
                if careful:
                    return places.factor(blocks, careful=True)
                # M alone is too small a pivot for single precision. The sum and the difference of the rows have M + S.
                mixed = places.factor(_sum_and_difference(blocks, moving[pattern.rows]), careful=False)
                return lambda load: mixed(_sum_and_difference(load, moving))
            inverse = places.factor((mass + 1j * bending)[None, None], careful=careful)

            def in_parts(load: Floats) -> Floats:
                solution = inverse(load[0] + 1j * load[1])
                return np.array([solution.real, solution.imag])

            return in_parts

        self._system = System(apply, factor)

    def solve(self, history: Floats, tolerance: Tolerance, guess: Floats | None = None) -> Floats:
        """(2, K): V and u, for the old excess curvature in weak form and no force."""
        scales = np.array([[1.0], [self._root]])
        load = np.array([np.zeros_like(history), history / self._root]) * self._active
        unknowns = self.solver.solve(self._system, load, tolerance, None if guess is None else guess / scales)
        return unknowns * scales

    def response(self, force: Floats, tolerance: Tolerance) -> Floats:
        """(2, K): what a normal force in weak form adds to V and u."""
        load = np.array([force, np.zeros_like(force)]) * self._active
        return self.solver.solve(self._system, load, tolerance) * np.array([[1.0], [self._root]])


def _sum_and_difference(rows: Floats, where: Mask) -> Floats:
    return np.array([rows[0] + where * rows[1], rows[1] - where * rows[0]])


def balanced(solution: Floats, history: Floats, energy: float, dissipation: float) -> float:
    """The factor, 1 up to the solver's error, that makes a solution obey the energy identity exactly.

    Testing the stage with (Δt V, u) gives Δt‖V‖² + ‖u‖² = (history, u), the step from which the
    paper's stability estimate follows. So that estimate does not rest on the solver's tolerance.
    """
    total = dissipation + 2 * energy
    return inner(history, solution[1]) / total if total > 0 else 1.0
