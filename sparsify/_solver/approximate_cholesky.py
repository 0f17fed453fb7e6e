"""Approximate Cholesky factorization (Kyng and Sachdeva; Gao, Kyng and Spielman).

It is exact for as long as the fill is cheap, which on a tree or a power grid is to the end.
The `approx-chol` package has no such stage and solves for one vector at a time.
"""

from functools import partial

from .._graph.coordinates import Laplacian, Operator
from .._graph.loops import anchors
from .._runtime.lanes import new_panel
from .._runtime.threads import stop_if_cancelled
from .._runtime.types import Panel
from .elimination import CliqueSampling, Elimination
from .grounded import GroundedMatrix
from .loops import approximate_cholesky

# Tuned: `python -m benchmarks --only solver`.
# The work that may go into exact cliques: for each node and edge, and for any graph. More costs
# meshes more than it saves in iterations.
_EXACT_WORK, _LEAST_EXACT_WORK = 2, 50_000
# Neighbours with over a twelfth of a degree get two edges. That saves a quarter of the iterations.
_HEAVY_SAMPLES, _HEAVY_RATE = 2, 12.0
# No pivot here cancels, so clusters need anchors only where the substitution's round-off would
# show. Every anchor spared keeps couplings that the siblings' matrix leaves out.
_LOOSE_FLOATING_RATIO = 1e20


class ApproximateCholesky:
    def __init__(self, matrix: GroundedMatrix) -> None:
        size = matrix.size + len(matrix.rows.weights) // 2
        work = float(_LEAST_EXACT_WORK + _EXACT_WORK * size)
        sampling = CliqueSampling(work, _HEAVY_SAMPLES, _HEAVY_RATE)
        elimination = Elimination(matrix, matrix.size, sampling, keeps_factor=True)
        for _ in elimination.steps():
            stop_if_cancelled()
        self._factor = elimination.factor()
        kind = "exact" if elimination.is_exact else "approximate"
        self.summary = f"an {kind} factor of {len(self._factor[-1]):,} entries"

    def operator(self, narrow: bool = False) -> Operator:
        return partial(approximate_cholesky.substitute, *self._factor)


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
