"""From leverage scores to a random reweighted subgraph with a given number of edges."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from .._graph.connectivity import any_forest, crossing_edges, forest_among
from .._graph.edge_list import EdgeList
from .._kernels import selection
from .._kernels.edges import sum_over_neighbours
from .._kernels.forest import heaviest_first
from .._kernels.panels import ratio
from .._kernels.threads import in_chunks
from .._utils.types import Floats, Ints
from .rates import Rates, Sample, stream

# Tuned: `python -m benchmarks --only sizes`.
_HANDICAP = 1.5  # Ends whose degrees are within this factor take turns to own an edge.
# On bipartite and tree-like parts no scaling reaches the degrees; the last two stop it trying.
_SCALING_ROUNDS = 15
_SCALING_INERTIA = 0.1
_SCALING_LIMIT = 4.0
_HUB_POWER = 0.35
_LEAST_TILT = 0.6  # Less would leave some nodes without an edge.


class Sampler(Rates, ABC):
    def __init__(self, graph: EdgeList, scores: Floats) -> None:
        super().__init__(scores)
        self.graph = graph

    @cached_property
    def rank(self) -> int:
        """The size of a spanning forest."""
        return len(any_forest(self.graph).edges)

    def draw(self, size: int, rng: np.random.Generator) -> Sample:
        """Exactly `size` edges, at least `rank`, with the graph's components; or all edges."""
        if size >= self.graph.n_edges:
            return Sample.whole(self.graph.n_edges)
        rows, rate = self._choose(size, rng)
        return self.weighted(self._connected(rows, rate, rng), rate)

    @abstractmethod
    def _choose(self, size: int, rng: np.random.Generator) -> tuple[Ints, float]:
        """The rows, and the rate that they were drawn at."""

    def _connected(self, rows: Ints, rate: float, rng: np.random.Generator) -> Ints:
        """Join the pieces by their heaviest edges, in exchange for edges on cycles."""
        graph = self.graph
        forest = forest_among(graph, rows)
        if not forest.component.any() or len(forest.edges) == self.rank:
            return rows
        rows = rows[heaviest_first(graph.weights[rows])]
        forest = forest_among(graph, rows)
        links = forest_among(graph, crossing_edges(graph, forest), forest).edges
        spare = np.setdiff1d(rows, forest.edges, assume_unique=True)
        # Give up edges at random, and those that were certain to be kept last of all.
        spare = rng.permutation(spare)
        spare = spare[np.argsort(self.scores[spare] * rate < 1, kind="stable")]
        return np.sort(np.concatenate([forest.edges, links, spare])[: len(rows)])


class IndependentSampler(Sampler):
    """One coin for each edge, so that the weights are unbiased."""

    def draw_beside(self, taken: Ints, size: int, rng: np.random.Generator) -> Ints:
        """`size` of the rows that are not `taken`, or all of them."""
        size = min(size, self.graph.n_edges - len(taken))
        if size == 0:
            return np.zeros(0, np.int64)
        keys = self.priorities(rng)
        keys[taken] = 0
        return np.argpartition(keys, -size)[-size:]

    def _choose(self, size: int, rng: np.random.Generator) -> tuple[Ints, float]:
        return self.by_priority(size, rng)


class BalancedSampler(Sampler):
    """Each node gets its share of the edges that it owns, and then its weighted degree back."""

    @cached_property
    def _owners(self) -> Ints:
        graph = self.graph
        degrees = graph.degrees
        return graph.map_edges(
            lambda u, v, _, out: selection.assign_owners(u, v, degrees, _HANDICAP, out),
            np.empty_like(graph.u),
        )

    def _choose(self, size: int, rng: np.random.Generator) -> tuple[Ints, float]:
        rate, n, owners, seed = self.rate_for(size), self.graph.n_nodes, self._owners, stream(rng)

        def pivot_chunk(chunk: slice) -> tuple[Ints, Ints, Floats]:
            rows, holders, held = _pivotal(
                owners[chunk], n, self.scores[chunk], rate, seed, chunk.start
            )
            return rows + chunk.start, holders + chunk.start, held

        # What each share leaves undecided at a node duels on, and then what the nodes leave.
        rows, leftovers, chances = zip(*in_chunks(pivot_chunk, len(owners), scratch=n), strict=True)
        chosen, holders, held = list(rows), np.concatenate(leftovers), np.concatenate(chances)
        for count in [n, 1][len(rows) == 1 :]:
            groups = owners[holders] if count > 1 else np.zeros(len(held), np.int32)
            won, left, held = _pivotal(groups, count, held, 1.0, stream(rng), 0)
            chosen.append(holders[won])
            holders = holders[left]
        chosen.append(holders[held > 0.5])  # It holds 0 or 1, but for round-off.
        return np.sort(np.concatenate(chosen)), rate

    def weighted(self, rows: Ints, rate: float) -> Sample:
        kept, factors = self.graph.take(rows), super().weighted(rows, rate).factors
        scores, degrees = self.scores[rows], self.graph.degrees
        return Sample(rows, degree_restoring_factors(kept, factors, scores, rate, degrees))


def degree_restoring_factors(
    kept: EdgeList, factors: Floats, scores: Floats, rate: float, degrees: Floats
) -> Floats:
    """Scale the edges at each node towards the weighted degree that it has in the whole graph.

    Only part of a weight may move: little, if the edge matters for a cut and not for its ends'
    degrees, or if it was certain to be kept.
    """
    u, v = kept.u, kept.v
    local_scores = kept.weights / degrees[u] + kept.weights / degrees[v]
    movable = np.minimum(local_scores / scores, 1) * np.minimum(1 / (rate * scores), 1)
    weights = kept.weights * factors * movable
    fixed = kept.reweighted(kept.weights * factors * (1 - movable))
    targets, scales = np.maximum(degrees - fixed.degrees, 0), np.ones(len(degrees))
    inertia = _SCALING_INERTIA * degrees
    selection.scale_to_degrees(
        u, v, weights, targets, inertia, _SCALING_LIMIT, _SCALING_ROUNDS, scales
    )
    return factors * (1 + movable * (scales[u] * scales[v] - 1))


def tilted_to_hubs(graph: EdgeList, scores: Floats) -> Floats:
    """Scores for balanced sampling, which restores the degrees and so can spare other edges.

    A node among hubs is held by its degree almost whichever edges it keeps, while the few edges
    kept between hubs get large weights. So the part w/d of a score grows with that end's number
    of neighbours, relative to the number that they have.
    """
    degree_bias = graph.neighbour_counts() ** _HUB_POWER
    around = graph.reduce_edges(
        lambda *edges: sum_over_neighbours(*edges, degree_bias, np.zeros(graph.n_nodes))
    )
    tilts = np.maximum(degree_bias * ratio(graph.degrees, around), _LEAST_TILT)
    inverse = ratio(1, graph.degrees)
    by_node = np.column_stack([inverse, (tilts - 1) * inverse])
    return graph.map_edges(
        lambda u, v, weights, out: selection.tilt_local_parts(u, v, weights, by_node, out),
        scores.copy(),
    )


def _pivotal(
    owners: Ints, n_owners: int, scores: Floats, rate: float, seed: np.uint64, first: int
) -> tuple[Ints, Ints, Floats]:
    """The chosen items, and the owners' undecided items with their probabilities."""
    holders, held = np.zeros(n_owners, np.int64), np.zeros(n_owners)
    chosen = np.empty(len(owners), np.int64)  # Unused pages cost nothing.
    count = selection.pivotal_sampling(owners, scores, rate, seed, first, holders, held, chosen)
    return chosen[:count].copy(), holders[held > 0], held[held > 0]
