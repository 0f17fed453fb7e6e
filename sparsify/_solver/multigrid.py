"""The V-cycle: one Gauss-Seidel sweep down, one up, and an exact factorization at the bottom."""

from typing import NamedTuple

import numpy as np

from .._kernels import v_cycle
from .._kernels.adjacency import Adjacency
from .._kernels.lanes import new_panel
from .._utils.types import Floats, Ints, Panel
from .cholesky import Cholesky, Envelope
from .coarsening import coarsen
from .coordinates import Laplacian, Operator
from .grounded import GroundedMatrix

# Tuned: `python -m benchmarks --only solver`.
_COARSEST_NODES = 200  # The most nodes on the coarsest level.


class _Level(NamedTuple):
    rows: Adjacency
    inverse_diagonal: Floats
    prolongation: tuple[Ints, Ints, Floats]


class Multigrid:
    def __init__(self, matrix: GroundedMatrix, is_rough: bool = False) -> None:
        """`is_rough` makes the finest level cheaper, for solves to a few digits."""
        self._levels: list[_Level] = []
        self.sizes = [matrix.size]
        self.inverse_diagonal = matrix.inverse_diagonal
        while matrix.size > _COARSEST_NODES:
            prolongation, coarse = coarsen(matrix, is_rough and not self._levels)
            arrays = prolongation.indptr.astype(np.uint64), prolongation.indices.astype(np.int32)
            self._levels.append(
                _Level(matrix.rows, matrix.inverse_diagonal, (*arrays, prolongation.data))
            )
            matrix = coarse
            self.sizes.append(matrix.size)
        self._coarsest = Cholesky(Envelope(matrix, np.flatnonzero(matrix.diagonal > 0)))
        self.summary = f"levels of {self.sizes} nodes"

    @classmethod
    def of(cls, laplacian: Laplacian, is_rough: bool = False) -> "Multigrid":
        return cls(GroundedMatrix.of(laplacian), is_rough)

    def operator(self, narrow: bool = False) -> Operator:
        solve_coarsest = self._coarsest.operator(narrow)
        coarse_b, coarse_x = (
            [new_panel(size, narrow) for size in self.sizes[1:]] for _ in range(2)
        )
        scratch = new_panel(self.sizes[0], narrow)
        steps = [
            (depth, (*level.rows, level.inverse_diagonal, *level.prolongation))
            for depth, level in enumerate(self._levels)
        ]

        def apply(residual: Panel, out: Panel) -> None:
            b, x = [residual, *coarse_b], [out, *coarse_x]
            for depth, arrays in steps:
                v_cycle.descend(*arrays, b[depth], x[depth], b[depth + 1], scratch)
            solve_coarsest(b[-1], x[-1])
            for depth, arrays in reversed(steps):
                v_cycle.ascend(*arrays, b[depth], x[depth], x[depth + 1])

        return apply
