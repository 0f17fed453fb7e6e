"""From leverage scores to a reweighted subgraph with a given number of edges."""

from functools import cached_property

import numpy as np

from ._connectivity import any_forest, forest_among
from ._incidence import Incidence
from ._kernels.forest import heaviest_first
from ._kernels.selection import assign_owners, duel, priorities, scale_to_degrees, split_at
from ._scores.schemes import Sample
from ._types import Floats, Ints, Mask

_SMALLEST_SCORE = 1e-12  # Keeps the rate finite when the budget reaches negligible edges.
_HANDICAP = 1.5  # Ends whose degrees are within this factor take turns to own an edge.
# On bipartite and tree-like parts no scaling reaches the degrees; the last two stop it trying.
_SCALING_ROUNDS = 15
_SCALING_INERTIA = 0.1
_SCALING_LIMIT = 4.0


class Sampler:
    """Keeps an edge with probability `min(1, rate * score)` and divides its weight by that."""

    def __init__(self, graph: Incidence, scores: Floats) -> None:
        self.graph, self.scores = graph, np.maximum(scores, _SMALLEST_SCORE)

    @cached_property
    def rank(self) -> int:
        """The size of a spanning forest."""
        return len(any_forest(self.graph).edges)

    def draw(self, size: int, sampling: str, rng: np.random.Generator) -> Sample:
        """Exactly `size` edges, at least `rank`, with the graph's components; or all edges."""
        if size >= self.graph.n_edges:
            return Sample.whole(self.graph.n_edges)
        choose = self._balanced if sampling == "balanced" else self._independent
        rows, rate = choose(size, rng)
        rows = self._connected(rows, rate, rng)
        sample = Sample(rows, 1 / np.minimum(rate * self.scores[rows], 1))
        return self._with_degrees_restored(sample, rate) if sampling == "balanced" else sample

    def draw_beside(self, taken: Ints, size: int, rng: np.random.Generator) -> Ints:
        """`size` of the rows that are not `taken`, or all of them, by one coin each."""
        size = min(size, self.graph.n_edges - len(taken))
        if size == 0:
            return np.zeros(0, np.int64)
        keys = priorities(self.scores, _stream(rng), np.empty(self.graph.n_edges))
        keys[taken] = 0
        return np.argpartition(keys, -size)[-size:]

    def size_at(self, rate: float) -> float:
        """The expected number of edges."""
        certain, rest = split_at(self.scores, 1 / rate)
        return certain + rate * rest

    def rate_for(self, size: int) -> float:
        """The inverse of `size_at`, by Newton's method, which ends since that is a polygon."""
        certain, rest = split_at(self.scores, np.inf)
        while True:
            rate = (size - certain) / rest
            before, (certain, rest) = certain, split_at(self.scores, 1 / rate)
            if not before < certain < size:
                return rate

    @cached_property
    def _owners(self) -> Ints:
        graph = self.graph
        return assign_owners(graph.u, graph.v, graph._degrees, _HANDICAP, np.empty_like(graph.u))

    def _balanced(self, size: int, rng: np.random.Generator) -> tuple[Ints, float]:
        """Each node gets its share of the edges that it owns, so none is starved."""
        rate = self.rate_for(size)
        chosen, holders, held = _pivotal(self._owners, self.graph.n_nodes, self.scores, rate, rng)
        # What the nodes have left over duels on, which fixes the total.
        holders, held = holders[held > 0], held[held > 0]
        second, last, last_held = _pivotal(np.zeros(len(held), np.int32), 1, held, 1.0, rng)
        second[last[last_held > 0.5]] = True  # It holds 0 or 1, but for round-off.
        chosen[holders[second]] = True
        return np.flatnonzero(chosen), rate

    def _independent(self, size: int, rng: np.random.Generator) -> tuple[Ints, float]:
        """One coin for each edge, at the rate that lets exactly `size` through.

        This is priority sampling (Duffield, Lund and Thorup); its weights are unbiased.
        """
        keys = priorities(self.scores, _stream(rng), np.empty(self.graph.n_edges))
        order = np.argpartition(keys, -size - 1)
        return np.sort(order[-size:]), 1 / keys[order[-size - 1]]

    def _connected(self, rows: Ints, rate: float, rng: np.random.Generator) -> Ints:
        """Join the pieces by their heaviest edges, in exchange for edges on cycles."""
        graph = self.graph
        forest = forest_among(graph, rows)
        if not forest.component.any() or len(forest.edges) == self.rank:
            return rows
        rows = rows[heaviest_first(graph.weights[rows])]
        forest = forest_among(graph, rows)
        crossing = np.flatnonzero(forest.component[graph.u] != forest.component[graph.v])
        links = forest_among(graph, crossing[heaviest_first(graph.weights[crossing])], forest).edges
        spare = np.setdiff1d(rows, forest.edges, assume_unique=True)
        # Give up edges at random, and those that were certain to be kept last of all.
        spare = rng.permutation(spare)
        spare = spare[np.argsort(self.scores[spare] * rate < 1, kind="stable")]
        return np.sort(np.concatenate([forest.edges, links, spare])[: len(rows)])

    def _with_degrees_restored(self, sample: Sample, rate: float) -> Sample:
        """Scale the edges at each node towards the weighted degree that it has in the graph.

        Only part of a weight may move: little, if the edge matters for a cut and not for its
        ends' degrees, or if it was certain to be kept.
        """
        degrees, kept = self.graph._degrees, self.graph._take(sample.rows)
        u, v, scores = kept.u, kept.v, self.scores[sample.rows]
        local_scores = kept.weights / degrees[u] + kept.weights / degrees[v]
        movable = np.minimum(local_scores / scores, 1) * np.minimum(1 / (rate * scores), 1)
        weights = kept.weights * sample.factors * movable
        fixed = kept._reweighted(kept.weights * sample.factors * (1 - movable))
        targets, scales = np.maximum(degrees - fixed._degrees, 0), np.ones(len(degrees))
        inertia = _SCALING_INERTIA * degrees
        scale_to_degrees(u, v, weights, targets, inertia, _SCALING_LIMIT, _SCALING_ROUNDS, scales)
        return Sample(sample.rows, sample.factors * (1 + movable * (scales[u] * scales[v] - 1)))


def _stream(rng: np.random.Generator) -> np.uint64:
    return rng.integers(2**64, dtype=np.uint64)


def _pivotal(
    owners: Ints, n_owners: int, scores: Floats, rate: float, rng: np.random.Generator
) -> tuple[Mask, Ints, Floats]:
    """The chosen items, and each owner's undecided item with its probability."""
    chosen, holders, held = (
        np.zeros(len(owners), bool),
        np.zeros(n_owners, np.int64),
        np.zeros(n_owners),
    )
    duel(owners, scores, rate, _stream(rng), holders, held, chosen)
    return chosen, holders, held
