"""The paper's linear scheme, written as it is printed: the truth to compare with, and the baseline for speed.

It shares no code with the solver. Each step assembles and factors a 2K system and a (d + 1)K saddle
point system.
"""

from collections.abc import Callable, Iterator
from math import factorial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

Array = Any
Solver = Callable[[Any, Array], Array]


def umfpack(matrix: Any, load: Array) -> Array:
    """The paper's solver."""
    import cvxopt
    import cvxopt.umfpack

    entries, solution = matrix.tocsc().tocoo(), cvxopt.matrix(load)
    rows, columns = (cvxopt.matrix(indices.astype(int)) for indices in (entries.row, entries.col))
    cvxopt.umfpack.linsolve(cvxopt.spmatrix(cvxopt.matrix(entries.data), rows, columns, entries.shape), solution)
    return np.array(solution).ravel()


def _quadrature(dimension: int) -> tuple[Array, Array]:
    """Barycentric points, and weights that sum to one. It is exact to degree four."""
    points, weights = np.polynomial.legendre.leggauss(3)
    points, weights = (points + 1) / 2, weights / 2
    if dimension == 2:
        return np.column_stack([1 - points, points]), weights
    first, second = np.repeat(points, 3), np.outer(1 - points, points).ravel()
    return np.column_stack([1 - first - second, first, second]), 2 * np.outer(weights * (1 - points), weights).ravel()


class Mesh:
    def __init__(self, vertices: Array, cells: Array) -> None:
        self.vertices, self.cells = vertices, cells
        self.count, self.dimension = vertices.shape
        spans = vertices[cells[:, 1:]] - vertices[cells[:, :1]]
        wedge = spans[:, 0, ::-1] * [-1, 1] if self.dimension == 2 else np.cross(spans[:, 0], spans[:, 1])
        self.measures = np.linalg.norm(wedge, axis=1) / factorial(self.dimension - 1)
        duals = np.linalg.solve(spans @ spans.transpose(0, 2, 1), spans)
        self.gradients = np.concatenate([-duals.sum(axis=1, keepdims=True), duals], axis=1)
        self.hats, self.weights = QUADRATURE[self.dimension]
        self.lumped_normals = np.zeros_like(vertices)
        np.add.at(self.lumped_normals, cells, wedge[:, None] / factorial(self.dimension))
        self.stiffness = self.assemble(self.gradients @ self.gradients.transpose(0, 2, 1))

    def assemble(self, means: Array) -> Any:
        rows, columns = np.broadcast_arrays(self.cells[:, :, None], self.cells[:, None, :])
        entries = (means * self.measures[:, None, None]).ravel()
        return sparse.csr_array((entries, (rows.ravel(), columns.ravel())), (self.count, self.count))

    def at_points(self, values: Array) -> Array:
        return values[self.cells] @ self.hats.T

    def mass(self, coefficient: Array = 1.0) -> Any:
        weighted = np.broadcast_to(coefficient * self.weights, (len(self.cells), len(self.weights)))
        return self.assemble(np.tensordot(weighted, self.hats[:, :, None] * self.hats[:, None], 1))


QUADRATURE = {dimension: _quadrature(dimension) for dimension in (2, 3)}


def _solve(blocks: list[list[Any]], load: Array, free: Array, solver: Solver) -> Array:
    solution = np.zeros(len(load))
    solution[free] = solver(sparse.block_array(blocks, format="csr")[free][:, free], load[free])
    return solution


def _tangential(mesh: Mesh, rise: Array, inner: Array, tangential: str, solver: Solver) -> tuple[Array, Array]:
    """The displacement, and κ at the inner vertices."""
    normals = sparse.vstack([sparse.diags_array(component) for component in mesh.lumped_normals.T])
    stiffness = sparse.block_diag([mesh.stiffness] * mesh.dimension)
    pull = stiffness @ mesh.vertices.T.ravel() * (tangential == "bgn")
    free = np.tile(inner, mesh.dimension + 1)
    solution = _solve([[stiffness, normals], [normals.T, None]], np.append(-pull, rise), free, solver)
    return solution[: -mesh.count].reshape(mesh.dimension, -1).T, solution[-mesh.count :]


def literal_steps(
    vertices: Array,
    cells: Array,
    time_step: float,
    spontaneous_curvature: float = 0.0,
    navier: Array = (),
    clamped: Array = (),
    tangential: str = "bgn",
    solver: Solver = spsolve,
) -> Iterator[tuple[Array, Array, float]]:
    """Positions, curvature and energy: at the start, then after each step. The whole boundary must be marked."""
    bending = ~np.isin(np.arange(len(vertices)), navier)
    inner = bending & ~np.isin(np.arange(len(vertices)), clamped)
    shift, curvature = _tangential(Mesh(vertices, cells), np.zeros(len(vertices)), inner, "bgn", solver)
    mesh = last = Mesh(vertices + shift, cells)
    excess = (curvature - spontaneous_curvature) * inner
    yield mesh.vertices, excess + spontaneous_curvature, excess @ mesh.mass() @ excess / 2
    while True:
        normals = mesh.lumped_normals / np.linalg.norm(mesh.lumped_normals, axis=1, keepdims=True)
        weingarten = ((mesh.gradients.transpose(0, 2, 1) @ normals[cells]) ** 2).sum(axis=(1, 2))
        cubic = mesh.at_points(excess) * mesh.at_points(excess + spontaneous_curvature)
        mass, operator = mesh.mass(), mesh.stiffness + mesh.mass(cubic / 2 - weingarten[:, None])
        velocities = (mesh.vertices - last.vertices)[cells] / time_step
        tested = (mesh.hats.T * mesh.weights) @ mesh.hats @ velocities
        convection = mesh.assemble(tested @ mesh.gradients.transpose(0, 2, 1))
        history = mesh.mass(np.sqrt(last.measures / mesh.measures)[:, None]) @ excess / time_step

        blocks = [[mass, -operator], [operator, mass / time_step - (convection - convection.T) / 2]]
        speed, excess = np.split(_solve(blocks, np.append(0 * history, history), np.append(inner, bending), solver), 2)
        shift, _ = _tangential(mesh, time_step * (mass @ speed), inner, tangential, solver)
        mesh, last = Mesh(mesh.vertices + shift, cells), mesh
        yield mesh.vertices, excess + spontaneous_curvature, excess @ mass @ excess / 2
