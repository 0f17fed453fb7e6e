"""Hybrid Gauss-Seidel (Baker, Falgout, Kolev and Yang), which is Jacobi between blocks of nodes.

Threads sweep the blocks side by side. A block sees a node of another block only through a *ghost*,
an extra row of the work panel, so no two threads write to the same row.

The blocks depend on the matrix alone, so the result is the same on any number of threads.
"""

from functools import partial

import numpy as np

from .._graph.ordering import CACHED_NODES
from .._runtime.lanes import new_panel
from .._runtime.loops.panels import ratio
from .._runtime.threads import for_row_blocks, row_blocks
from .._runtime.types import Panel
from .grounded import GroundedMatrix
from .loops import v_cycle

# Tuned: `python -m benchmarks --only solver`, on the iterations.
_BLOCK_COUNTS = (16, 8, 2)  # The first is taken that needs few enough ghosts.
_GHOSTS_PER_NODE = 0.5  # A split into blocks may need at most so many.


class Smoother:
    """The forward and backward sweeps on one level of multigrid."""

    def __init__(self, matrix: GroundedMatrix) -> None:
        n = matrix.size
        indptr, indices, weights = matrix.rows
        self._size = n
        self._blocks = [(0, n)]
        self._sources = np.zeros(0, np.int32)  # These are the nodes that the ghosts stand for.
        excess = np.zeros(n)

        # A small graph is in no particular order, and is swept in no time.
        block_counts = _BLOCK_COUNTS if n > CACHED_NODES else ()
        for count in block_counts:
            blocks = row_blocks(indptr, count)
            if len(blocks) == 1:
                break
            cuts = np.array([first for first, _ in blocks] + [n])
            local_indices = np.empty_like(indices)
            sources = np.empty(int(_GHOSTS_PER_NODE * n), np.int32)
            weight_outside = np.zeros(n)
            n_ghosts = v_cycle.make_ghosts(
                *matrix.rows, cuts, np.full(n, -1, np.int32), local_indices, sources, weight_outside
            )
            if n_ghosts >= 0:
                self._blocks = blocks
                self._sources = sources[:n_ghosts].copy()
                indices = local_indices
                # Undamped, two nodes that are tied across a border would only swap their values.
                excess = np.maximum(weight_outside - matrix.diagonal / 2, 0) * (matrix.diagonal > 0)
                break
        self._operands = indptr, indices, weights, ratio(1, matrix.diagonal + excess), excess

    def new_work(self, narrow: bool) -> Panel:
        """Return a panel with a row for each node, and then one for each ghost."""
        return new_panel(self._size + len(self._sources), narrow)

    def forward(self, b: Panel, x: Panel, work: Panel) -> None:
        """Sweep forward, starting from x = 0. The first rows of `work` become the residual."""
        work[self._size :] = 0
        for_row_blocks(partial(v_cycle.sweep_forward, *self._operands, b, x, work), self._blocks)
        if len(self._sources):
            v_cycle.collect_ghosts(self._sources, work)

    def backward(self, b: Panel, x: Panel, work: Panel) -> None:
        """Sweep as the transpose of `forward`, from the values in the first rows of `work`."""
        if len(self._sources):
            work[self._size :] = work.take(self._sources, axis=0)
        for_row_blocks(partial(v_cycle.sweep_backward, *self._operands, b, x, work), self._blocks)
