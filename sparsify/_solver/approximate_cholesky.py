"""Approximate Cholesky factorization (Kyng and Sachdeva; Gao, Kyng and Spielman).

Eliminating a node leaves a clique on its neighbours. Here the clique is replaced by a few random
edges whose expected Laplacian is the clique's, so the factor stays sparse and is right on average.

Cliques are kept whole for as long as the fill is cheap, which on a tree or a power grid is to the
end. The `approx-chol` package has no such stage and solves for one vector at a time.
"""

from functools import partial

from .._graph.coordinates import Operator
from .._runtime.threads import stop_if_cancelled
from .elimination import CliqueSampling, Elimination
from .grounded import GroundedMatrix
from .loops import approximate_cholesky

# Tuned: `python -m benchmarks --only solver`.
# The work that may go into exact cliques, for each node and edge. More costs meshes more than it
# saves in iterations.
_EXACT_WORK = 2
_LEAST_EXACT_WORK = 50_000  # Any graph may spend this besides, so small ones are exact.
# A heavy neighbour gets this many edges. That saves a quarter of the iterations.
_HEAVY_SAMPLES = 2
# A neighbour is heavy if its weight times this reaches the smaller of the two nodes' degrees.
_HEAVY_RATE = 12.0


class ApproximateCholesky:
    """The factor of a grounded matrix, which is applied by forward and backward substitution."""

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
