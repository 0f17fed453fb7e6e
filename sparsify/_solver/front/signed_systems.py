"""Diagonally dominant matrices with positive entries off the diagonal, by Gremban's doubling.

Write M as `S + P`, where P holds the positive entries beside the diagonal. Each row gets a twin
whose unknown is `-x`, and the entries of P join a row to the twins. Then

    [ S  -P] [ x]   [ b]
    [-P   S] [-x] = [-b],

and that matrix is a Laplacian or an SDDM matrix. Residuals and energies both double, so the
relative accuracy of a solve is the same for M.
"""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._io.objects.diagnoses import off_diagonal
from ..._io.objects.matrices import check_square, round_off
from ..._io.objects.square_frames import LabelledMatrix
from ..._runtime.types import Floats, Mask
from ..builder import Strategy
from .columns import ColumnSolver, Unbalanced
from .equations import Equations, read_matrix
from .right_hand_sides import Fixed, read_fixed


class TwinEquations(NamedTuple):
    """The user's labels and fixed nodes, and the doubled equations that are solved behind them."""

    labels: Sequence[Hashable]
    fixed: Fixed
    doubled: Equations
    ignores_diagonal: bool = False

    @property
    def edges_in_words(self) -> str:
        return f"{self.doubled.graph.n_edges // 2:,}"

    def solver(self, strategy: Strategy = "auto") -> "TwinSolver":
        return TwinSolver(self.doubled.solver(strategy), len(self.labels))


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
        own, twins = np.split(x, 2)
        return own / 2 - twins / 2, histories


def read_with_twins(matrix: LabelledMatrix, fixed: Any) -> TwinEquations | None:
    """Return the doubled equations, or None if the matrix does not need or allow doubling."""
    twice = _doubled(matrix.entries)
    if twice is None:
        return None
    n_rows = twice.shape[0] // 2
    labels = matrix.labels or range(n_rows)
    own = read_fixed(fixed, labels)
    with_twins = np.append(own.indices, own.indices + n_rows)
    return TwinEquations(labels, own, read_matrix(LabelledMatrix(twice, None), with_twins))


def _with_negated_twins(columns: np.ndarray) -> np.ndarray:
    if columns.dtype.kind != "f":
        columns = columns.astype(float)
    return np.concatenate([columns, -columns])


def _doubled(matrix: Any) -> sparse.csr_array | None:
    """Return None unless the matrix has positive entries, and is symmetric and dominant."""
    check_square(matrix)
    if matrix.dtype.kind not in "biuf":
        return None
    rows = sparse.csr_array(matrix)
    # Most systems have no such entry, and are spared any copy.
    if np.count_nonzero(rows.data > 0) <= np.count_nonzero(rows.diagonal() > 0):
        return None
    precision = rows.dtype if rows.dtype.kind == "f" else np.float64
    rows = rows.copy().astype(precision)
    rows.sum_duplicates()
    beside = off_diagonal(rows)
    positive = beside.maximum(0)
    sizes = abs(beside).sum(axis=1)
    slack = round_off(matrix) * sizes
    is_dominant = (rows.diagonal() >= sizes - slack).all()
    is_symmetric = (abs(beside - beside.T).sum(axis=1) <= slack).all()
    if not (positive.count_nonzero() and is_dominant and is_symmetric):
        return None
    rest = rows - positive
    return sparse.block_array([[rest, -positive], [-positive, rest]], format="csr")
