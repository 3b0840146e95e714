"""Factors of the matrices that share one sparsity pattern: banded where that is cheaper, else sparse."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import get_lapack_funcs
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from .arrays import Floats, Indices, Mask
from .forms import Pattern

Inverse = Callable[[Floats], Floats]

# LAPACK's dense kernels beat SuperLU up to about this many vertices across the band.
WIDEST_BAND = 130
# Up to this width, as on curves, a factor costs no more than an iteration, so none is kept.
NARROW_BAND = 4


class Layout:
    """The places of the unknowns `active` (b, K) in a matrix of b × b blocks on a pattern.

    The vertices are expected in an order that keeps the band narrow.
    """

    def __init__(self, pattern: Pattern, active: Mask, *, definite: bool = False) -> None:
        fields, count = active.shape
        self._definite = definite
        vertices, field_numbers = np.nonzero(active.T)
        self._unknowns = field_numbers * count + vertices
        self._size = len(vertices)
        numbers = np.full(active.shape, -1, np.int32)
        numbers[field_numbers, vertices] = np.arange(self._size)
        rows, columns = np.broadcast_arrays(numbers[:, None, pattern.rows], numbers[None, :, pattern.columns])
        self._entries = np.flatnonzero((rows >= 0) & (columns >= 0))
        self._rows, self._columns = rows.ravel()[self._entries], columns.ravel()[self._entries]
        self._band = int((self._rows - self._columns).max(initial=0))
        self._banded = self._band <= fields * WIDEST_BAND
        self.narrow = self._band <= fields * NARROW_BAND
        if self._banded:
            self._lay_out_band()

    def _lay_out_band(self) -> None:
        """LAPACK's band storage: the lower half for Cholesky, and room for pivoting for LU."""
        below = (self._rows - self._columns).astype(np.intp)
        self._height = self._band + 1 if self._definite else 3 * self._band + 1
        kept = below >= 0 if self._definite else slice(None)
        places = self._columns.astype(np.intp) * self._height + below + (0 if self._definite else 2 * self._band)
        self._band_entries: Indices = self._entries[kept]
        self._band_places: Indices = places[kept]

    def factor(self, blocks: Floats, *, careful: bool) -> Inverse:
        """Factor the matrix with the entries `blocks` (b, b, N), and return what applies its inverse.

        Unless `careful`, the factor is a preconditioner: in single precision, and without pivoting if sparse.
        """
        if self._size == 0:
            return np.zeros_like
        kind: Any = blocks.dtype if careful else np.complex64 if np.iscomplexobj(blocks) else np.float32
        solve = self._band_factor(blocks, kind) if self._banded else self._sparse_factor(blocks, kind, careful)
        unknowns = self._unknowns

        def inverse(load: Floats) -> Floats:
            solution = np.zeros(load.shape, load.dtype)
            solution.ravel()[unknowns] = solve(load.take(unknowns).astype(kind, copy=False))
            return solution

        return inverse

    def _band_factor(self, blocks: Floats, kind: Any) -> Inverse:
        band, storage = self._band, np.zeros(self._size * self._height, kind)
        storage[self._band_places] = blocks.take(self._band_entries)
        storage = storage.reshape(self._size, self._height).T
        if self._definite:
            decompose, substitute = get_lapack_funcs(("pbtrf", "pbtrs"), (storage,))
            cholesky, failed = decompose(storage, lower=1, overwrite_ab=1)
            arguments = (cholesky,)
        else:
            decompose, substitute = get_lapack_funcs(("gbtrf", "gbtrs"), (storage,))
            lower_upper, pivots, failed = decompose(storage, band, band, overwrite_ab=1)
        if failed:
            raise np.linalg.LinAlgError("singular matrix")
        if self._definite:
            return lambda load: substitute(*arguments, load, lower=1, overwrite_b=1)[0]
        return lambda load: substitute(lower_upper, band, band, load, pivots, overwrite_b=1)[0]

    def _sparse_factor(self, blocks: Floats, kind: Any, careful: bool) -> Inverse:
        # SuperLU substitutes faster with the transpose, so the transpose is what it gets to factor.
        entries = blocks.take(self._entries).astype(kind, copy=False)
        transpose = csc_matrix((entries, (self._columns, self._rows)), (self._size,) * 2)
        try:
            factor = splu(
                transpose,
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.01 if careful and not self._definite else 0.0,
                relax=4,
                panel_size=8,
                options={"SymmetricMode": True},
            )
        except RuntimeError as error:
            raise np.linalg.LinAlgError("singular matrix") from error
        return lambda load: factor.solve(load, "T")
