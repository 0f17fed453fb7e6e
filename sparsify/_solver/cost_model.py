"""What each preconditioner would cost, told from the shape of the graph alone.

Costs are rough nanoseconds on one core. Only their ratios matter, and no clock is read, so the
same graph always gets the same choice.
"""

import math
from typing import NamedTuple

import numpy as np

from .._kernels.adjacency import breadth_first
from .cholesky import Envelope
from .grounded import GroundedMatrix

MAX_FACTOR_ENTRIES = 2**28  # 2 GB.

# Tuned, as are the coefficients below: `python -m benchmarks --only solver` gives the times and
# iterations that they predict, and `--only preconditioning` those of a sparsifier.
_TREE_LIKE = 1.6  # Edges for each node.
_HUB = 8  # Times the mean number of neighbours.


class Cost(NamedTuple):
    set_up: float
    iterations: float
    application: float


class CostModel:
    def __init__(self, matrix: GroundedMatrix) -> None:
        # The second search starts where the first ended, at a pseudo-peripheral node. Reversed,
        # it is the reverse Cuthill-McKee order, without the sorting by degree.
        order, _ = breadth_first(matrix.rows, np.flatnonzero(matrix.diagonal > 0))
        order, self.depth = breadth_first(matrix.rows, order[::-1])
        self.envelope = Envelope(matrix, order[::-1])
        self.nodes, self.edges = matrix.size, len(matrix.rows.weights) // 2
        self.is_tree_like = self.edges <= _TREE_LIKE * self.nodes
        most_neighbours = int(np.diff(matrix.rows.indptr)[order].max(initial=0))
        self.has_hubs = most_neighbours * self.nodes > _HUB * 2 * self.edges

    def iteration(self) -> float:
        """A conjugate gradient step without its preconditioner."""
        return 1.5 * self.edges + 10 * self.nodes + 10e3

    def diagonal(self) -> Cost:
        """Hopeful, since giving up costs little. Sparse graphs with hubs have tight communities."""
        return Cost(
            0,
            15 + (7 if self.has_hubs and self.edges < 25 * self.nodes else 3) * self.depth,
            4 * self.nodes,
        )

    def cholesky(self) -> Cost:
        entries, work = self.envelope.entries, float(np.square(self.envelope.lengths * 1.0).sum())
        set_up = 0.036 * work + 4 * entries + 30 * self.nodes
        return Cost(set_up if entries <= MAX_FACTOR_ENTRIES else math.inf, 1.5, 2 * entries)

    def approximate_cholesky(self) -> Cost:
        application = 2.5 * self.edges + 8 * self.nodes
        if self.is_tree_like:
            return Cost(100 * self.edges + 100 * self.nodes, 5, application)
        return Cost(170 * self.edges + 250 * self.nodes, 18 if self.has_hubs else 28, application)

    def multigrid(self, edges: int | None = None) -> Cost:
        """On the graph, or on a sample of that many edges."""
        edges, unevenness = self.edges if edges is None else edges, 2 if self.has_hubs else 1
        set_up = 2e6 + 25 * edges + 700 * unevenness * self.nodes
        return Cost(set_up, 8 + 7 * unevenness, 3.5 * edges + 20 * self.nodes)

    def sparsifier(self, edges: int) -> Cost:
        """Sampling that many edges, and multigrid on them."""
        set_up, iterations, application = self.multigrid(min(edges, self.edges))
        return Cost(110 * self.edges + 5000 * self.nodes + set_up, 2 * iterations, application)
