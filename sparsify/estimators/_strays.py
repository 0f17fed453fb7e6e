"""An embedding that spends no dimension on a few points that are barely attached."""

import math
from typing import Any

import numpy as np

from .._graph.connectivity import forest_among
from .._graph.edge_list import EdgeList
from .._linalg.eigenproblem import Eigenproblem
from .._solver.operand import Operand
from .._utils.options import check_accuracy
from .._utils.types import Floats, Ints, Mask, Matrix
from ._affinity import Affinity

# Tuned: `python -m benchmarks --only estimators`, on the agreement with the classes.
_SHARE_OF_A_CLUSTER = 0.1  # Fewer points than that, and than the root of all, are strays.
# An edge holds if it has these shares of the heaviest edge at its lighter and at its heavier end.
_HOLDS_LIGHTER, _HOLDS_HEAVIER = 1e-3, 1e-8
_STANDS_OUT = 0.05  # Of a vector's largest entry, from its median.
_MOST_EMBEDDINGS = 6
_AUTO_TOLERANCE = 1e-3  # Far below the error of a sparsifier.
_LEAST_DAMPING = 0.1  # Nystrom's extension divides by one less the eigenvalue, or by this.


class Embedding:
    """The lowest eigenvectors of the random walk, with the constant one first."""

    def __init__(self, affinity: Affinity, count: int, tol: Any, rng: np.random.Generator) -> None:
        graph, n = affinity.graph, affinity.n_points
        if count > n:
            raise ValueError(f"that takes {count} eigenvectors, but n_samples={n}; ask for fewer")
        check_accuracy(rtol := _AUTO_TOLERANCE if tol == "auto" else tol or 1e-10)
        few, enough = min(_SHARE_OF_A_CLUSTER * n / count, math.sqrt(n)), max(n / 2, count)
        is_kept = np.ones(n, bool)
        for attempt in range(_MOST_EMBEDDINGS):
            piece = firm_pieces(graph.formed(is_kept))
            is_held = np.bincount(piece)[piece] > max(few, 1)
            is_kept = is_held if is_held.sum() >= enough else is_kept
            self._kept, self.is_stray = np.flatnonzero(is_kept), ~is_kept
            part = graph.formed(is_kept).renumbered(np.cumsum(is_kept) - 1, None, len(self._kept))
            problem = Eigenproblem(Operand(part), normalized=True)
            values, vectors = problem.lowest(min(count + 4 * attempt, part.n_nodes), rtol, rng)
            points = problem.as_potentials(vectors)
            is_stray = _singled_out(points[:, 1:], few)
            is_kept[self._kept[is_stray.any(axis=1)]] = False
            if not is_stray[:, : count - 1].any() or is_kept.sum() < enough:
                break
        self._affinity, points = affinity, points[:, :count]
        self._values = points / np.maximum(1 - values[:count] * affinity.weighs_all, _LEAST_DAMPING)
        self.points = affinity.mean_of_copies(affinity.filled_in(self._kept, points))

    def of_new(self, X: Matrix) -> Floats:
        """A copy of a fitted point gets that point's row."""
        out = self.points[copied := self._affinity.copied(X)]
        if len(new := np.flatnonzero(copied < 0)):
            out[new] = self._affinity.averages(X[new], self._values, self._kept)
        return out


def firm_pieces(graph: EdgeList) -> Ints:
    """The components that are left without the faint edges."""
    heaviest = np.zeros(graph.n_nodes)
    for end in graph.u, graph.v:
        np.maximum.at(heaviest, end, graph.weights)
    ends = heaviest[graph.u], heaviest[graph.v]
    least = np.maximum(_HOLDS_LIGHTER * np.minimum(*ends), _HOLDS_HEAVIER * np.maximum(*ends))
    return forest_among(graph, np.flatnonzero(graph.weights >= least)).component


def _singled_out(points: Floats, few: float) -> Mask:
    """By each column, if it does nothing else."""
    gaps = np.abs(points - np.median(points, axis=0))
    is_far = gaps > _STANDS_OUT * gaps.max(axis=0)
    return is_far & (is_far.sum(axis=0) <= few)
