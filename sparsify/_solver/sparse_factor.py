"""An exact sparse factor, from SciPy's SuperLU, for meshes, grids and graphs that are nearly trees.

SuperLU cannot tell beforehand how much it will fill in, and solves for one column at a time. So
the entries are counted first, and the substitution is ours.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu, splu

from .._kernels.adjacency import breadth_first
from .._kernels.approximate_cholesky import substitute
from .._kernels.lanes import new_panel
from .._kernels.sparse_factor import count_columns, invert_selected
from .._utils.types import Floats, Ints, Panel
from .cholesky import WORK_AT_ONCE
from .coordinates import Operator
from .cost_model import TREE_LIKE
from .grounded import GroundedMatrix

_MOST_SPARSE_ENTRIES = 2**26  # SuperLU then takes about 3 GB.
# Nodes in one level of a search. Beyond it the ordering is slow, and seldom finds little fill.
_WIDEST_ORDERED = 5000
_WITHOUT_PIVOTING = {"diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}


class Fill(NamedTuple):
    """The ungrounded nodes in an order of minimum degree, and what eliminating them takes."""

    order: Ints
    matrix: sparse.csc_array  # In that order.
    entries: int
    work: float  # Multiplications.

    @classmethod
    def of(cls, grounded: GroundedMatrix) -> "Fill | None":
        """None if there is too much."""
        (indptr, indices, weights), n = grounded.rows, grounded.size
        free = np.flatnonzero(grounded.diagonal > 0)
        is_narrow = len(breadth_first(grounded.rows, free, _WIDEST_ORDERED)) >= len(free)
        if not (is_narrow or len(weights) <= 2 * TREE_LIKE * n) or len(weights) >= 2**30:
            return None
        layout = -weights, indices.astype(np.int32), indptr.astype(np.int32)
        matrix = sparse.csc_array(layout, (n, n)) + sparse.diags_array(grounded.diagonal)
        matrix, counts = sparse.csc_array(matrix[free][:, free]), np.zeros(len(free), np.int64)
        if len(free) == 0:
            return None
        # SciPy gives the ordering only with a factor, so ask for one that drops everything.
        heavy = sparse.csc_array(matrix + sparse.diags_array(matrix.diagonal()))
        order = np.argsort(spilu(heavy, 1.0, 1, None, "MMD_AT_PLUS_A", **_WITHOUT_PIVOTING).perm_c)
        matrix = sparse.csc_array(matrix[order][:, order])
        if not count_columns(matrix.indptr, matrix.indices, _MOST_SPARSE_ENTRIES, counts):
            return None
        return cls(free[order], matrix, int(counts.sum()), float(counts @ counts.astype(float)))


class SparseFactor:
    """Raises ArithmeticError if a pivot cancels away, as it may behind a very weak cut."""

    def __init__(self, fill: Fill, size: int) -> None:
        try:
            found = splu(fill.matrix, "NATURAL", **_WITHOUT_PIVOTING)
        except RuntimeError as error:
            raise ArithmeticError from error
        pivots, lower = found.U.diagonal(), found.L
        if not ((pivots > 0).all() and np.array_equal(found.perm_r, found.perm_c)):
            raise ArithmeticError
        self.order, self._size = fill.order[np.argsort(found.perm_c)], size
        del found
        lower.sort_indices()
        is_below = np.ones(lower.nnz, bool)
        is_below[lower.indptr[:-1]] = False
        indptr = (lower.indptr - np.arange(len(lower.indptr))).astype(np.uint64)
        rows, multipliers = (
            lower.indices[is_below].astype(np.int32, copy=False),
            -lower.data[is_below],
        )
        self._factor = 1 / pivots, indptr, rows, multipliers
        self.summary = f"an exact sparse factor of {len(rows):,} entries"

    def operator(self, narrow: bool = False) -> Operator:
        steps = np.arange(len(self.order), dtype=np.int32)
        work = new_panel(len(steps), narrow)

        def apply(residual: Panel, out: Panel) -> None:
            residual.take(self.order, axis=0, out=work, mode="clip")
            substitute(steps, *self._factor, work, work)
            out[:] = 0
            out[self.order] = work

        return apply

    def selected_inverse(self, u: Ints, v: Ints) -> tuple[Floats, Floats]:
        """Its diagonal, and its entries at these edges of the matrix; zero at grounded nodes."""
        _, indptr, rows, _ = self._factor
        n, lengths = len(self.order), np.diff(indptr.astype(np.int64))
        entries, inner = np.empty(len(rows)), np.empty(n)
        front = np.empty((lengths.max() + 1, lengths.max() + 1))
        stops = np.flatnonzero(np.diff(np.cumsum(lengths * lengths.astype(float)) // WORK_AT_ONCE))
        for end, begin in pairwise([n, *stops[::-1].tolist(), 0]):
            invert_selected(*self._factor, entries, inner, front, begin, end)
        diagonal, place = np.zeros(self._size), np.full(self._size, n)
        diagonal[self.order], place[self.order] = inner, np.arange(n)
        if len(u) == 0:
            return diagonal, np.zeros(0)
        inverse = sparse.csr_array((entries, rows, indptr.astype(np.int32)), (n, n + 1))
        return diagonal, inverse[np.minimum(place[u], place[v]), np.maximum(place[u], place[v])]
