"""Envelope (skyline) Cholesky factorization, for graphs that are small, or long and narrow.

A row of the factor fills in only between the matrix's first entry in that row and the diagonal. So
each row is stored as one dense stretch, and a breadth-first order keeps the stretches short.
"""

from functools import partial
from itertools import pairwise

import numpy as np

from .._graph.coordinates import Operator
from .._graph.loops.adjacency import breadth_first
from .._runtime.lanes import LANES, new_panel
from .._runtime.types import Ints
from .grounded import GroundedMatrix
from .loops import envelope

# Keeps the factor positive definite if round-off eats a pivot. The system is not shifted.
# Relative to the diagonal entry: some 50 machine epsilons, the round-off of a row's sum.
_SMALLEST_PIVOT = 1e-14
# Multiplications in one call. A compiled loop cannot be interrupted, so each takes under a second.
WORK_AT_ONCE = 2e9


class Envelope:
    """Where the factor has entries if the ungrounded nodes are eliminated in this order."""

    def __init__(self, matrix: GroundedMatrix, order: Ints) -> None:
        self.matrix = matrix
        self.order = np.ascontiguousarray(order, np.int32)
        self.permutation = np.full(matrix.size, matrix.size, np.int32)
        self.permutation[order] = np.arange(len(order))
        indptr, indices, _ = matrix.rows
        self.lengths = envelope.row_lengths(
            indptr, indices, self.order, self.permutation, np.empty(len(order), np.int64)
        )
        self.entries = int(self.lengths.sum())

    @classmethod
    def narrow(cls, matrix: GroundedMatrix, widest: int = 2**31) -> "Envelope | None":
        """Return the envelope in reverse Cuthill-McKee order, without its sorting by degree.

        Return None if the front of the first search grows beyond `widest` nodes.

        The second search starts where the first ended, at a pseudo-peripheral node.
        """
        nodes = np.flatnonzero(matrix.diagonal > 0)
        order = breadth_first(matrix.rows, nodes, widest)
        if len(order) < len(nodes):
            return None
        return cls(matrix, breadth_first(matrix.rows, order[::-1])[::-1])


class Cholesky:
    """The exact factor of a grounded matrix, stored by rows within its envelope."""

    def __init__(self, profile: Envelope) -> None:
        matrix = profile.matrix
        size = len(profile.order)
        offsets = np.concatenate([[0], np.cumsum(profile.lengths)])
        storage = offsets, np.empty(profile.entries), np.empty(size)
        scratch = new_panel(size)
        work = np.cumsum(np.square(profile.lengths, dtype=float))
        stops = np.flatnonzero(np.diff(work // WORK_AT_ONCE)) // LANES * LANES
        for begin, end in pairwise([0, *stops.tolist(), size]):
            envelope.factor(
                *matrix.rows,
                matrix.diagonal,
                profile.order,
                profile.permutation,
                *storage,
                _SMALLEST_PIVOT,
                scratch,
                begin,
                end,
            )
        self._factor = (profile.order, *storage)
        self._size = size
        self.pivots = 1 / storage[-1]
        self.summary = f"an exact factor of {profile.entries:,} entries"

    def operator(self, narrow: bool = False) -> Operator:
        return partial(envelope.substitute, *self._factor, new_panel(self._size, narrow))
