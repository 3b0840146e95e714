import numpy as np
import pytest
from scipy.sparse import block_diag, csr_array, diags_array, eye_array, kron
from scipy.sparse.linalg import splu

from solver_core.algebra.cholesky import Cholesky
from solver_core.mesh import shapes
from solver_core.mesh.topology import Topology


def definite(links):
    links = csr_array(links + links.T)
    return diags_array(abs(links).sum(axis=1) + 0.1) - links


def on_mesh(vertices, cells):
    return definite(Topology(cells.T, len(vertices)).adjacency)


def scattered(size, density):
    random = np.random.default_rng(size)
    return definite(csr_array(random.normal(size=(size, size)) * (random.random((size, size)) < density)))


TORUS = on_mesh(*shapes.torus(2, 1, 40, 20))
MATRICES = {
    "two rings": TORUS @ TORUS,
    "blocks": kron(TORUS, [[2, 1], [1, 2]]),
    "in parts": block_diag([on_mesh(*shapes.cap(5)), eye_array(3), on_mesh(*shapes.arc(9))]),
    "star": definite(csr_array(np.outer(np.arange(30) == 7, np.arange(30) != 7) * 1.0)),
    **{f"{size} at {density}": scattered(size, density) for size in (1, 2, 13, 150) for density in (0.01, 0.05, 1)},
}


@pytest.mark.parametrize("name", MATRICES)
def test_a_factor_solves_its_matrix(name):
    matrix = csr_array(MATRICES[name]).tocoo()
    exact = np.random.default_rng(0).random((matrix.shape[0], 2))
    solve = Cholesky(matrix.row, matrix.col, len(exact)).factor(matrix.data)
    np.testing.assert_allclose(solve(matrix @ exact), exact, atol=1e-9)
    np.testing.assert_allclose(solve(matrix.tocsr() @ exact[:, 0]), exact[:, 0], atol=1e-9)


def test_an_indefinite_matrix_is_refused():
    matrix = (TORUS - 0.2 * eye_array(TORUS.shape[0])).tocoo()
    with pytest.raises(np.linalg.LinAlgError):
        Cholesky(matrix.row, matrix.col, matrix.shape[0]).factor(matrix.data)


def test_the_order_leaves_about_as_little_fill_as_that_of_superlu():
    matrix = (TORUS @ TORUS).tocoo()
    theirs = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, relax=1, options={"SymmetricMode": True}).L.nnz
    assert Cholesky(matrix.row, matrix.col, matrix.shape[0])._supernodes.room < 1.5 * theirs
