"""Factors of sparse matrices: banded where that is cheaper. The unknowns must come in a banded order."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import get_lapack_funcs
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from ..arrays import Floats, Indices, Mask
from .cholesky import Cholesky
from .dissection import Dissection, elimination_order
from .forms import Pattern
from .multifrontal import Multifrontal

Inverse = Callable[[Floats], Floats]

# LAPACK's dense kernels beat a sparse factor up to about these half widths: for Cholesky, and for LU.
WIDEST_BAND = {True: 150, False: 24}
# Up to this width, as on curves, a factor costs no more than an iteration, so none is kept.
NARROW_BAND = 8
LARGE = 15_000  # vertices of a surface, from which on stacks of dense fronts beat both


class Sparsity:
    """Where a square matrix has entries. It factors any matrix that has them there."""

    def __init__(self, rows: Indices, columns: Indices, size: int, *, definite: bool, ordered: bool = False) -> None:
        """If `ordered`, the unknowns come in the order in which LU is to eliminate them."""
        self._rows, self._columns, self._size, self._definite = rows, columns, size, definite
        below, self._ordered = rows - columns, ordered
        self._band = int(below.max(initial=0))
        self._banded = self._band <= WIDEST_BAND[definite]
        self.narrow = self._band <= NARROW_BAND
        if self._banded:
            # LAPACK's band storage: the lower half for Cholesky, and room for pivoting for LU.
            self._height = self._band + 1 if definite else 3 * self._band + 1
            self._stored = np.flatnonzero(below >= 0) if definite else slice(None)
            self._places = (columns.astype(np.intp) * self._height + below + 2 * self._band * (not definite))[
                self._stored
            ]

    def has(self, rows: Indices, columns: Indices) -> bool:
        return np.array_equal(rows, self._rows) and np.array_equal(columns, self._columns)

    def factor(self, entries: Floats, *, careful: bool) -> Inverse:
        """Unless `careful`, the factor may be a preconditioner in single precision."""
        if self._size == 0:
            return np.copy
        if self._definite and not self._banded:
            return self._cholesky.factor(entries)
        kind = _kind(entries, careful)
        if self._banded:
            solve = self._band_factor(entries, kind)
        else:
            solve = sparse_factor(
                entries.astype(kind, copy=False), self._rows, self._columns, self._size, ordered=self._ordered
            )
        return lambda load: solve(load.astype(kind, copy=False))

    @cached_property
    def _cholesky(self) -> Cholesky:
        return Cholesky(self._rows, self._columns, self._size)

    def _band_factor(self, entries: Floats, kind: Any) -> Inverse:
        band, storage = self._band, np.zeros(self._size * self._height, kind)
        storage[self._places] = entries[self._stored]
        storage = storage.reshape(self._size, self._height).T
        if self._definite:
            decompose, substitute = get_lapack_funcs(("pbtrf", "pbtrs"), (storage,))
            cholesky, failed = decompose(storage, lower=1, overwrite_ab=1)
            if not failed:
                return lambda load: substitute(cholesky, load, lower=1)[0]
        else:
            decompose, substitute = get_lapack_funcs(("gbtrf", "gbtrs"), (storage,))
            lower_upper, pivots, failed = decompose(storage, band, band, overwrite_ab=1)
            if not failed:
                return lambda load: substitute(lower_upper, band, band, load, pivots)[0]
        raise np.linalg.LinAlgError("singular matrix")


def _kind(entries: Floats, careful: bool) -> Any:
    return entries.dtype if careful else np.complex64 if np.iscomplexobj(entries) else np.float32


def sparse_factor(entries: Floats, rows: Indices, columns: Indices, size: int, *, ordered: bool = False) -> Inverse:
    # SuperLU substitutes faster with the transpose, so the transpose is what it gets to factor.
    transpose = csc_array((entries, (columns, rows)), (size,) * 2)
    try:
        factor = splu(
            transpose,
            permc_spec="NATURAL" if ordered else "MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,  # our matrices have a definite symmetric part, and pivots would undo the order
            relax=4,
            panel_size=8,
            options={"SymmetricMode": True},
        )
    except RuntimeError as error:
        if "singular" not in str(error):  # SuperLU reports a failed allocation so too
            raise MemoryError(str(error)) from error
        raise np.linalg.LinAlgError("singular matrix") from error
    return lambda load: factor.solve(load, "T")


def definite_inverse(matrix: csr_array) -> Inverse:
    """What applies the inverse of a positive definite matrix, in any numbering, to numbers (K,) or vectors (d, K)."""
    if matrix.shape[0] == 0:
        return np.copy
    order = reverse_cuthill_mckee(matrix.tocsr(), symmetric_mode=True)
    places, entries = np.argsort(order), matrix.tocoo()
    sparsity = Sparsity(places[entries.row], places[entries.col], len(order), definite=True)
    solve = sparsity.factor(entries.data, careful=True)
    return lambda load: solve(load.take(order, axis=-1).T).T.take(places, axis=-1)


class Layout:
    """The places of the unknowns `active` (b, K) in a matrix of b × b blocks on a pattern."""

    def __init__(self, pattern: Pattern, active: Mask, order: Indices | None = None, *, definite: bool = False) -> None:
        """The vertices are eliminated in their own order, or in this one."""
        vertices, fields = np.nonzero(active.T if order is None else active.T[order])
        vertices = vertices if order is None else order[vertices]
        self._unknowns = fields * active.shape[1] + vertices
        numbers = np.full(active.shape, -1, np.int32)
        numbers[fields, vertices] = np.arange(len(vertices))
        rows, columns = np.broadcast_arrays(numbers[:, None, pattern.rows], numbers[None, :, pattern.columns])
        self._entries = entries = np.flatnonzero((rows >= 0) & (columns >= 0))
        self._sparsity = Sparsity(
            rows.take(entries), columns.take(entries), len(vertices), definite=definite, ordered=order is not None
        )
        self.narrow = self._sparsity.narrow

    def factor(self, blocks: Floats, *, careful: bool) -> Inverse:
        """Factor the matrix with the entries `blocks` (b, b, N), and return what applies its inverse."""
        solve, unknowns = self._sparsity.factor(blocks.take(self._entries), careful=careful), self._unknowns

        def inverse(load: Floats) -> Floats:
            solution = np.zeros(load.shape, load.dtype)
            solution.ravel()[unknowns] = solve(load.take(unknowns))
            return solution

        return inverse


class FrontalLayout:
    """The same for a large matrix, which must be symmetric."""

    narrow = False

    def __init__(self, dissection: Dissection, active: Mask) -> None:
        self._dissection, self._active = dissection, active

    def factor(self, blocks: Floats, *, careful: bool) -> Inverse:
        return Multifrontal(self._dissection, blocks, self._active, _kind(blocks, careful))


class Layouts:
    """Chooses how the matrices of one mesh are factored. Without its `positions`, nothing is dissected."""

    def __init__(self, pattern: Pattern, positions: Floats | None = None) -> None:
        self.pattern, self._positions, self.dissection = pattern, positions, None
        self.band = int((pattern.rows - pattern.columns).max(initial=0))
        if positions is not None and len(positions) == 3 and positions.shape[1] > LARGE:
            self.dissection = Dissection(pattern, positions)

    def of(self, active: Mask, *, definite: bool = False) -> Layout | FrontalLayout:
        if self.dissection is not None:
            return FrontalLayout(self.dissection, active)
        if self._positions is None or definite or len(active) * self.band <= WIDEST_BAND[False]:
            return Layout(self.pattern, active, definite=definite)
        order = elimination_order(self.pattern.topology.edges, self._positions)
        return Layout(self.pattern, active, order)
