"""Algebraic multigrid, as a V-cycle and in an additive form.

A sweep removes the rough part of an error. What is left is smooth, so a coarser level can represent
it (see `coarsening.py`). The way up is the transpose of the way down, which makes the cycle
symmetric, as conjugate gradients requires.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from .._graph.coordinates import Laplacian, Operator
from .._graph.loops.adjacency import Adjacency
from .._runtime.lanes import LANES, new_panel
from .._runtime.threads import for_any_rows, row_blocks
from .._runtime.types import Floats, Panel
from .cholesky import Cholesky, Envelope
from .coarsening import coarsen
from .grounded import GroundedMatrix
from .loops import v_cycle
from .smoother import Smoother

# Tuned: `python -m benchmarks --only solver`.
_COARSEST_NODES = 200  # The most nodes on the coarsest level.
# Tuned: `python -m benchmarks --only performance`, on the time at epsilon=0.5.
# The additive form takes this share of the coarse correction. In full it would double what the
# diagonal already does for a smooth vector.
_COARSE_SHARE = 0.5
_ADDITIVE_EDGES_PER_NODE = 8  # On denser graphs, rough solves use the additive form.

_NO_DIAGONAL = np.zeros(0)


class _Transfer:
    """A sparse matrix between two levels, plus a diagonal one on the level that it leads to."""

    def __init__(self, rows: Adjacency, diagonal: Floats = _NO_DIAGONAL) -> None:
        # Its rows are few, or short. Either way a panel of the finer level is what takes time.
        row_cost = LANES * max(len(rows.indices) // len(rows.indptr), 1)
        self._operands = *rows, diagonal
        self._narrow_blocks = row_blocks(rows.indptr)
        self._wide_blocks = row_blocks(rows.indptr, row_cost=row_cost)

    def __call__(self, other_level: Panel, own_level: Panel, out: Panel) -> None:
        multiply = partial(v_cycle.transfer, *self._operands, other_level, own_level, out)
        for_any_rows(multiply, self._narrow_blocks if out.ndim == 1 else self._wide_blocks)


class _Level(NamedTuple):
    smoother: Smoother
    restrict: _Transfer
    correct: _Transfer


class Multigrid:
    """One Gauss-Seidel sweep down, one up, and an exact factorization at the bottom."""

    def __init__(self, matrix: GroundedMatrix, is_rough: bool = False) -> None:
        """`is_rough` makes the finest level cheaper, for solves to a few digits."""
        self._levels: list[_Level] = []
        self.sizes = [matrix.size]
        self.inverse_diagonal = matrix.inverse_diagonal
        while matrix.size > _COARSEST_NODES:
            prolongation, restriction, coarse = coarsen(matrix, is_rough and not self._levels)
            correct = _Transfer(prolongation, np.ones(matrix.size))
            self._levels.append(_Level(Smoother(matrix), _Transfer(restriction), correct))
            matrix = coarse
            self.sizes.append(matrix.size)
        self._coarsest = Cholesky(Envelope(matrix, np.flatnonzero(matrix.diagonal > 0)))
        self.summary = f"levels of {self.sizes} nodes"

    @classmethod
    def of(cls, laplacian: Laplacian, is_rough: bool = False) -> "Multigrid":
        return cls(GroundedMatrix.of(laplacian), is_rough)

    def operator(self, narrow: bool = False) -> Operator:
        solve_coarsest = self._coarsest.operator(narrow)
        coarse_b = [new_panel(size, narrow) for size in self.sizes[1:]]
        coarse_x = [new_panel(size, narrow) for size in self.sizes[1:]]
        steps = [
            (depth, level, level.smoother.new_work(narrow))
            for depth, level in enumerate(self._levels)
        ]

        def apply(residual: Panel, out: Panel) -> None:
            b = [residual, *coarse_b]
            x = [out, *coarse_x]
            for depth, level, work in steps:
                level.smoother.forward(b[depth], x[depth], work)
                level.restrict(work, b[depth + 1], b[depth + 1])
            solve_coarsest(b[-1], x[-1])
            for depth, level, work in reversed(steps):
                level.correct(x[depth + 1], x[depth], work)
                level.smoother.backward(b[depth], x[depth], work)

        return apply


class AdditiveMultigrid:
    """Jacobi's preconditioner plus multigrid on the aggregates (Bramble, Pasciak and Xu).

    It never visits the matrix's own edges. Where nodes have many neighbours, the search for extreme
    eigenvalues needs hardly more steps with it than with a full V-cycle.
    """

    def __init__(self, matrix: GroundedMatrix) -> None:
        prolongation, restriction, coarse = coarsen(matrix, is_rough=True)
        self.inverse_diagonal = matrix.inverse_diagonal
        self._coarse = rough_multigrid(coarse)
        self.sizes: list[int] = [matrix.size, *self._coarse.sizes]
        self._restrict = _Transfer(
            restriction._replace(weights=_COARSE_SHARE * restriction.weights)
        )
        self._prolong = _Transfer(prolongation, matrix.inverse_diagonal)

    def operator(self, narrow: bool = False) -> Operator:
        cycle = self._coarse.operator(narrow)
        b = new_panel(self.sizes[1], narrow)
        x = new_panel(self.sizes[1], narrow)

        def apply(residual: Panel, out: Panel) -> None:
            self._restrict(residual, b, b)
            cycle(b, x)
            self._prolong(x, residual, out)

        return apply


AnyMultigrid = Multigrid | AdditiveMultigrid


def rough_multigrid(matrix: GroundedMatrix, edges: int | None = None) -> AnyMultigrid:
    """Return the form of multigrid that suits solves to a few digits.

    If the matrix is a proxy for a larger graph, pass that graph's number of `edges`.
    """
    if edges is None:
        edges = len(matrix.rows.weights) // 2
    if suits_additive_form(matrix.size, edges):
        return AdditiveMultigrid(matrix)
    return Multigrid(matrix, is_rough=True)


def suits_additive_form(n_nodes: int, n_edges: int) -> bool:
    return n_nodes > _COARSEST_NODES and n_edges > _ADDITIVE_EDGES_PER_NODE * n_nodes
