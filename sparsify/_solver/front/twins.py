"""Diagonally dominant matrices with positive entries off the diagonal, by Gremban's doubling.

Write M as `S + P`, where P holds the positive entries beside the diagonal. Each row gets a twin
whose unknown is `-x`, and the entries of P join a row to the twins. Then

    [ S  -P] [ x]   [ b]
    [-P   S] [-x] = [-b],

and that matrix is a Laplacian or an SDDM matrix. Residuals and energies both double, so the
relative accuracy of a solve is the same for M.
"""

from collections.abc import Callable

import numpy as np

from ..._graph.edge_list import EdgeList
from ..._runtime.types import Floats, Mask
from .columns import ColumnSolver, Unbalanced


def with_twins(graph: EdgeList) -> EdgeList:
    """Return the doubled graph, in which the twin of node i is node n + i."""
    n = graph.n_nodes
    crossing = np.where(graph.weights < 0, n, 0)
    u = np.append(graph.u, graph.u + n)
    v = np.append(graph.v + crossing, graph.v + n - crossing)
    return EdgeList.unchecked(2 * n, u, v, np.tile(np.abs(graph.weights), 2))


def through_twins(inverse: Callable[[Floats], Floats], columns: Floats) -> Floats:
    """Apply an inverse of the doubled matrix as an inverse of M."""
    return _without_twins(inverse(_with_negated_twins(columns)))


class TwinSolver:
    """Solves for the user's `n_rows` unknowns with a solver for twice as many."""

    def __init__(self, doubled: ColumnSolver, n_rows: int) -> None:
        self._doubled = doubled
        self._n_rows = n_rows
        self.system = doubled.system
        # A component without a fixed node is left at zero, which is the least solution of M too.
        self.is_floating: Mask = np.zeros(n_rows, bool)

    def solve_with_history(
        self,
        currents: np.ndarray,
        values: np.ndarray,
        rtol: float,
        project: bool = False,
        guesses: np.ndarray | None = None,
    ) -> tuple[Floats, list[Floats]]:
        if guesses is not None:
            guesses = _with_negated_twins(guesses)
        try:
            x, histories = self._doubled.solve_with_history(
                _with_negated_twins(currents), _with_negated_twins(values), rtol, project, guesses
            )
        except Unbalanced as failure:
            raise Unbalanced(failure.column, failure.node % self._n_rows) from None
        return _without_twins(x), histories


def _without_twins(x: Floats) -> Floats:
    own, twins = np.split(x, 2)
    return own / 2 - twins / 2


def _with_negated_twins(columns: np.ndarray) -> np.ndarray:
    if columns.dtype.kind != "f":
        columns = columns.astype(float)
    return np.concatenate([columns, -columns])
