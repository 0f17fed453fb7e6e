"""Envelope (skyline) Cholesky factorization, for graphs that are small, or long and narrow."""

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
WORK_AT_ONCE = 2e9  # Multiplications; a kernel cannot be interrupted, so each takes under a second.


class Envelope:
    """Where the factor has entries if the ungrounded nodes are eliminated in this order."""

    def __init__(self, matrix: GroundedMatrix, order: Ints) -> None:
        self.matrix, self.order = matrix, np.ascontiguousarray(order, np.int32)
        self.permutation = np.full(matrix.size, matrix.size, np.int32)
        self.permutation[order] = np.arange(len(order))
        indptr, indices, _ = matrix.rows
        self.lengths = envelope.row_lengths(
            indptr, indices, self.order, self.permutation, np.empty(len(order), np.int64)
        )
        self.entries = int(self.lengths.sum())

    @classmethod
    def narrow(cls, matrix: GroundedMatrix, widest: int = 2**31) -> "Envelope | None":
        """In reverse Cuthill-McKee order, without its sorting by degree; None if too wide.

        The second search starts where the first ended, at a pseudo-peripheral node.
        """
        nodes = np.flatnonzero(matrix.diagonal > 0)
        if len(order := breadth_first(matrix.rows, nodes, widest)) < len(nodes):
            return None
        return cls(matrix, breadth_first(matrix.rows, order[::-1])[::-1])


class Cholesky:
    def __init__(self, profile: Envelope) -> None:
        matrix, size = profile.matrix, len(profile.order)
        offsets = np.concatenate([[0], np.cumsum(profile.lengths)])
        values = offsets, np.empty(profile.entries), np.empty(size)
        block, work = new_panel(size), np.cumsum(np.square(profile.lengths, dtype=float))
        stops = np.flatnonzero(np.diff(work // WORK_AT_ONCE)) // LANES * LANES
        for rows in pairwise([0, *stops.tolist(), size]):
            envelope.factor(
                *(*matrix.rows, matrix.diagonal, profile.order, profile.permutation),
                *(*values, _SMALLEST_PIVOT, block, *rows),
            )
        self._factor, self._size = (profile.order, *values), size
        self.summary = f"an exact factor of {profile.entries:,} entries"

    def operator(self, narrow: bool = False) -> Operator:
        return partial(envelope.substitute, *self._factor, new_panel(self._size, narrow))
