"""Hybrid Gauss-Seidel (Baker, Falgout, Kolev and Yang), which is Jacobi between blocks of nodes.

The blocks depend on the matrix alone, so the result is the same on any number of threads.
"""

from functools import partial

import numpy as np

from .._runtime.lanes import new_panel
from .._runtime.loops.panels import ratio
from .._runtime.threads import for_row_blocks, row_blocks
from .._runtime.types import Panel
from .grounded import GroundedMatrix
from .loops import v_cycle

# Tuned: `python -m benchmarks --only solver`, on the iterations.
_BLOCK_COUNTS = (16, 8, 2)  # The first is taken that needs few enough ghosts.
_GHOSTS_PER_NODE = 0.5
_LEAST_NODES = 16_384  # Fewer are in no particular order, and are swept in no time.


class Smoother:
    def __init__(self, matrix: GroundedMatrix) -> None:
        n, (indptr, indices, weights) = matrix.size, matrix.rows
        self._blocks, self._sources, excess = [(0, n)], np.zeros(0, np.int32), np.zeros(n)
        for count in _BLOCK_COUNTS if n > _LEAST_NODES else ():
            if len(blocks := row_blocks(indptr, count)) == 1:
                break
            cuts, local = np.array([*(first for first, _ in blocks), n]), np.empty_like(indices)
            sources, outside = np.empty(int(_GHOSTS_PER_NODE * n), np.int32), np.zeros(n)
            ghosts = v_cycle.make_ghosts(
                *matrix.rows, cuts, np.full(n, -1, np.int32), local, sources, outside
            )
            if ghosts >= 0:
                self._blocks, self._sources, indices = blocks, sources[:ghosts].copy(), local
                # Undamped, two nodes that are tied across a border would only swap their values.
                excess = np.maximum(outside - matrix.diagonal / 2, 0) * (matrix.diagonal > 0)
                break
        self._size = n
        self._operands = indptr, indices, weights, ratio(1, matrix.diagonal + excess), excess

    def new_work(self, narrow: bool) -> Panel:
        return new_panel(self._size + len(self._sources), narrow)

    def forward(self, b: Panel, x: Panel, work: Panel) -> None:
        """From zero. The first rows of `work` become the residual."""
        work[self._size :] = 0
        for_row_blocks(partial(v_cycle.sweep_forward, *self._operands, b, x, work), self._blocks)
        if len(self._sources):
            v_cycle.collect_ghosts(self._sources, work)

    def backward(self, b: Panel, x: Panel, work: Panel) -> None:
        """The transpose of `forward`, from the values in the first rows of `work`."""
        if len(self._sources):
            work[self._size :] = work.take(self._sources, axis=0)
        for_row_blocks(partial(v_cycle.sweep_backward, *self._operands, b, x, work), self._blocks)
