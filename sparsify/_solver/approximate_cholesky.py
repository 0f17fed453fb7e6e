"""Approximate Cholesky factorization (Kyng and Sachdeva; Gao, Kyng and Spielman).

It is exact for as long as the fill is cheap, which on a tree or a power grid is to the end.
The `approx-chol` package has no such stage and solves for one vector at a time.
"""

from functools import partial

import numpy as np

from .._kernels import anchors, approximate_cholesky
from .._kernels.lanes import new_panel
from .._utils.tuning import SPARE_SLOTS
from .._utils.types import Panel
from .coordinates import Laplacian, Operator
from .grounded import GroundedMatrix

# Tuned: `python -m benchmarks --only solver`.
# The work that may go into exact cliques: for each node and edge, and for any graph. More costs
# meshes more than it saves in iterations.
_EXACT_WORK, _LEAST_EXACT_WORK = 2, 50_000
# Neighbours with over a twelfth of a degree get two edges. That saves a quarter of the iterations.
_HEAVY_SAMPLES, _HEAVY_RATE = 2, 12.0
# No pivot here cancels, so clusters need anchors only where the substitution's round-off would
# show. Every anchor spared keeps couplings that the siblings' matrix leaves out.
_LOOSE_FLOATING_RATIO = 1e20

_SEED = np.uint64(0)  # Any draw serves, and a fixed one makes solves repeatable.


def neighbour_lists(matrix: GroundedMatrix, capacity: int) -> tuple[np.ndarray, ...]:
    """The first arguments of `eliminate`."""
    nodes, grounding = (
        np.empty((matrix.size, 6), np.int64),
        np.zeros(matrix.size) + matrix.grounding,
    )
    lists = nodes, np.empty(capacity, np.int32), np.empty(capacity), grounding
    approximate_cholesky.fill_lists(*matrix.rows, matrix.diagonal, SPARE_SLOTS, *lists)
    return *lists, matrix.diagonal.copy()


class ApproximateCholesky:
    def __init__(self, matrix: GroundedMatrix) -> None:
        capacity = 4 * (len(matrix.rows.weights) + 4 * matrix.size)  # Unused pages cost nothing.
        while not self._factorize(matrix, capacity):
            capacity *= 2

    def operator(self, narrow: bool = False) -> Operator:
        return partial(approximate_cholesky.substitute, *self._factor)

    def _factorize(self, matrix: GroundedMatrix, capacity: int) -> bool:
        n, weights, lists = matrix.size, matrix.rows.weights, neighbour_lists(matrix, capacity)
        steps = np.empty(n, np.int32), np.empty(n), np.zeros(n + 1, np.uint64)
        entries = np.empty(capacity // 2, np.int32), np.empty(capacity // 2)
        work = float(_LEAST_EXACT_WORK + _EXACT_WORK * (n + len(weights) // 2))
        settings = work, _HEAVY_SAMPLES, _HEAVY_RATE, _SEED
        sampled = approximate_cholesky.eliminate(*lists, *settings, *steps, *entries) if n else 0
        if sampled < 0:
            return False
        count = int(steps[-1][-1])
        self._factor = (*steps, *(each[:count].copy() for each in entries))
        kind = "approximate" if sampled else "exact"
        self.summary = f"an {kind} factor of {count:,} entries"
        return True


class LooseApproximateCholesky:
    """Eliminates in coordinates with fewer anchors, and acts in the Laplacian's own."""

    def __init__(self, laplacian: Laplacian) -> None:
        loose, self._lost = laplacian.coordinates.loosened(_LOOSE_FLOATING_RATIO)
        self._factor = ApproximateCholesky(GroundedMatrix.of(Laplacian(laplacian.graph, loose)))
        self.summary = self._factor.summary

    def operator(self, narrow: bool = False) -> Operator:
        substitute, work = self._factor.operator(), new_panel(len(self._lost), narrow)

        def apply(residual: Panel, out: Panel) -> None:
            anchors.subtract_from_parents(self._lost, residual, out)
            substitute(out, work)
            anchors.subtract_parents(self._lost, work, out)

        return apply
