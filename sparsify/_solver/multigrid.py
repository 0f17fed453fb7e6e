"""The V-cycle: one Gauss-Seidel sweep down, one up, and a dense factorization at the bottom."""

from typing import NamedTuple

import numpy as np

from .._kernels import cycle
from .._kernels.adjacency import Adjacency
from .._kernels.lanes import new_panel
from .._types import Floats, Ints, Panel
from .coarsening import LevelMatrix, coarsen
from .coordinates import Operator

_DENSE_SIZE = 200
# Keeps the preconditioner positive definite if round-off eats a pivot. The system is not shifted.
_SMALLEST_PIVOT = 1e-14


class _Level(NamedTuple):
    rows: Adjacency
    inverse_diagonal: Floats
    prolongation: tuple[Ints, Ints, Floats]


class Multigrid:
    """A fixed, symmetric, positive definite approximation of the inverse of a grounded matrix."""

    def __init__(self, matrix: LevelMatrix) -> None:
        self._levels: list[_Level] = []
        self.sizes = [matrix.size]
        self.inverse_diagonal = matrix.inverse_diagonal
        while matrix.size > _DENSE_SIZE:
            prolongation, coarse = coarsen(matrix)
            arrays = prolongation.indptr.astype(np.uint64), prolongation.indices.astype(np.int32)
            self._levels.append(
                _Level(matrix.rows, matrix.inverse_diagonal, (*arrays, prolongation.data))
            )
            matrix = coarse
            self.sizes.append(matrix.size)
        self._factor = np.diag(matrix.diagonal) - matrix.off_diagonal.toarray()
        self._inverse_pivots = matrix.inverse_diagonal.copy()
        cycle.factor_dense(self._factor, self._inverse_pivots, _SMALLEST_PIVOT)

    def cycle(self) -> Operator:
        """The preconditioner, with scratch space of its own: take one for each thread."""
        coarse_b, coarse_x = ([new_panel(size) for size in self.sizes[1:]] for _ in range(2))
        steps = [
            (depth, (*level.rows, level.inverse_diagonal, *level.prolongation))
            for depth, level in enumerate(self._levels)
        ]

        def apply(residual: Panel, out: Panel) -> None:
            b, x = [residual, *coarse_b], [out, *coarse_x]
            for depth, arrays in steps:
                cycle.descend(*arrays, b[depth], x[depth], b[depth + 1])
            cycle.solve_dense(self._factor, self._inverse_pivots, b[-1], x[-1])
            for depth, arrays in reversed(steps):
                cycle.ascend(*arrays, b[depth], x[depth], x[depth + 1])

        return apply
