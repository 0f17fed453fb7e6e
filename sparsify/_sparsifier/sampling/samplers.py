"""From leverage scores to a random reweighted subgraph with a given number of edges."""

from abc import ABC, abstractmethod

import numpy as np

from ..._graph.connectivity import any_forest, crossing_edges, forest_among
from ..._graph.edge_list import EdgeList
from ..._graph.loops.edges import sum_over_neighbours
from ..._graph.loops.forest import heaviest_first
from ..._runtime.caching import cached_property
from ..._runtime.jit import frozen
from ..._runtime.loops.panels import ratio
from ..._runtime.threads import in_blocks, in_chunks
from ..._runtime.types import Floats, Ints, Mask
from ..loops import selection
from .rates import SCORE, Rates, Sample, stream

# Tuned: `python -m benchmarks --only sizes`.
_HANDICAP = 1.5  # Ends whose degrees are within this factor take turns to own an edge.
# Sinkhorn scaling. It cannot reach the degrees on bipartite and tree-like parts, so a node's scale
# is pulled towards 1 by this share of its degree, and stays within this factor of 1.
_SCALING_ROUNDS, _SCALING_INERTIA, _SCALING_LIMIT = 15, 0.1, 4.0
_MOST_THINNING = 1.5  # Beyond this a sample has little in common with the one it lies within.
_HUB_POWER = 0.35  # A node's share of the edges grows as this power of its number of neighbours,
_LEAST_TILT = 0.6  # and falls by no more than this factor, or some nodes would get no edge.
# What a score has beyond the first multiple of its local part is added again the second many times.
_USUAL_SCORE, _CUT_EMPHASIS = 1.3, 2.0


class Sampler(Rates, ABC):
    def __init__(self, graph: EdgeList, scores: Floats) -> None:
        super().__init__(scores.astype(SCORE, copy=False))
        self.graph = graph

    @cached_property
    def rank(self) -> int:
        """The size of a spanning forest."""
        return len(any_forest(self.graph).edges)

    def draw(self, size: int, rng: np.random.Generator) -> Sample:
        """Exactly `size` edges, at least `rank`, with the graph's components; or all edges."""
        if size >= self.graph.n_edges:
            return Sample.whole(self.graph.n_edges)
        return self.completed(*self.choose(size, rng), rng)

    def completed(self, rows: Ints, rate: float, rng: np.random.Generator) -> Sample:
        return self.weighted(self._connected(rows, rate, rng), rate)

    @abstractmethod
    def choose(self, size: int, rng: np.random.Generator) -> tuple[Ints, float]:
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

    def choose(self, size: int, rng: np.random.Generator) -> tuple[Ints, float]:
        return self.by_priority(size, rng)


class BalancedSampler(Sampler):
    """Each node gets its share of the edges that it owns, and then its weighted degree back."""

    error_power = 0.7  # Tuned: `python -m benchmarks --only performance`.

    @cached_property
    def is_owned_by_v(self) -> Mask:
        graph = self.graph
        degrees = graph.degrees
        return graph.map_edges(
            lambda u, v, _, out: selection.assign_owners(u, v, degrees, _HANDICAP, out),
            np.empty(graph.n_edges, bool),
        )

    def choose(self, size: int, rng: np.random.Generator) -> tuple[Ints, float]:
        graph, is_owned_by_v = self.graph, self.is_owned_by_v
        rate, n, seed = self.rate_for(size), graph.n_nodes, stream(rng)

        def pivot_chunk(chunk: slice) -> tuple[Ints, Ints, Floats]:
            owners = graph.u[chunk], graph.v[chunk], is_owned_by_v[chunk]
            rows, holders, held = _pivotal(owners, n, self.scores[chunk], rate, seed, chunk.start)
            return rows + chunk.start, holders + chunk.start, held

        # What each share leaves undecided at a node duels on, and then what the nodes leave.
        pieces = in_chunks(pivot_chunk, graph.n_edges, scratch=n)
        chosen = [rows for rows, *_ in pieces]
        holders = np.concatenate([left for _, left, _ in pieces])
        held = np.concatenate([chances for *_, chances in pieces])
        for count in [n, 1][len(pieces) == 1 :]:
            ends = [end[holders] * np.int32(count > 1) for end in (graph.u, graph.v)]
            owners = frozen(ends[0]), frozen(ends[1]), is_owned_by_v[holders]
            won, left, held = _pivotal(owners, count, held.astype(SCORE), 1.0, stream(rng), 0)
            chosen.append(holders[won])
            holders = holders[left]
        chosen.append(holders[held > 0.5])  # It holds 0 or 1, but for round-off.
        is_chosen = np.zeros(graph.n_edges, bool)  # Quicker than sorting.
        for rows in chosen:
            is_chosen[rows] = True
        return np.flatnonzero(is_chosen), rate

    def weighted(self, rows: Ints, rate: float) -> Sample:
        kept, factors = self.graph.take(rows), self.inverse_chances(rows, rate)
        scores, degrees = self.scores[rows], self.graph.degrees
        return Sample(rows, degree_restoring_factors(kept, factors, scores, rate, degrees))


class NestedDraws:
    """Balanced samples for a search, each drawn within the smallest earlier one that is larger.

    That spares a pass over the graph, and such samples have nearly the same extreme vectors.
    """

    def __init__(self, sampler: BalancedSampler, rng: np.random.Generator) -> None:
        self._sampler, self._rng = sampler, rng
        self._earlier: list[tuple[Ints, float]] = []

    def draw(self, size: int) -> tuple[Sample, bool]:
        """Of fewer than all edges; and whether it lies within an earlier sample."""
        sampler = self._sampler
        larger = [each for each in self._earlier if size < len(each[0]) < _MOST_THINNING * size]
        if larger:
            pool, pool_rate = min(larger, key=lambda each: len(each[0]))
            scores = sampler.scores[pool] * sampler.inverse_chances(pool, pool_rate)
            within = BalancedSampler(sampler.graph.take(pool), scores)
            within.is_owned_by_v = sampler.is_owned_by_v[pool]
            chosen, rate = within.choose(size, self._rng)
            rows = pool[chosen]
        else:
            rows, rate = sampler.choose(size, self._rng)
        self._earlier.append((rows, rate))
        return sampler.completed(rows, rate, self._rng), bool(larger)


def degree_restoring_factors(
    kept: EdgeList, factors: Floats, scores: Floats, rate: float, degrees: Floats
) -> Floats:
    """Scale the edges at each node towards the weighted degree that it has in the whole graph.

    Only part of a weight may move: little, if the edge matters for a cut and not for its ends'
    degrees, or if it was certain to be kept.
    """
    inverse, movable = ratio(1, degrees), np.empty(kept.n_edges)
    ends, weights = (kept.u, kept.v), np.empty(kept.n_edges)

    def split(u: Ints, v: Ints, own: Floats, factors: Floats, scores: Floats, *out: Floats) -> None:
        local_scores, chances = (
            own * (inverse[u] + inverse[v]),
            np.multiply(rate, scores, dtype=float),
        )
        np.divide(np.minimum(local_scores / scores, 1), np.maximum(chances, 1), out=out[0])
        np.multiply(own * factors, 1 - out[0], out=out[1])

    def rescale(u: Ints, v: Ints, factors: Floats, out: Floats) -> None:
        np.multiply(factors, 1 + out * (scales[u] * scales[v] - 1), out=out)

    in_blocks(split, *ends, kept.weights, factors, scores, movable, weights)
    targets = np.maximum(degrees - kept.reweighted(weights.view()).degrees, 0)
    np.multiply(kept.weights, factors, out=weights)
    weights *= movable
    scales = _sinkhorn(kept.reweighted(weights), targets, _SCALING_INERTIA * degrees)
    in_blocks(rescale, *ends, factors, movable)
    return movable


def _sinkhorn(graph: EdgeList, targets: Floats, inertia: Floats) -> Floats:
    """Scales s such that the weights w s_u s_v sum to `targets`; `inertia` pulls them to one."""
    scales = np.ones(graph.n_nodes)
    for _ in range(_SCALING_ROUNDS):
        sums = graph.reduce_edges(
            lambda *edges: sum_over_neighbours(*edges, scales, np.zeros(graph.n_nodes))
        )
        in_blocks(_sinkhorn_step, sums, targets, inertia, scales)
    return scales


def _sinkhorn_step(sums: Floats, targets: Floats, inertia: Floats, scales: Floats) -> None:
    squares = ratio(targets + inertia / scales, sums * scales + inertia)
    changed = np.minimum(np.maximum(scales * np.sqrt(squares), 1 / _SCALING_LIMIT), _SCALING_LIMIT)
    np.copyto(scales, changed, where=sums > 0)


def balanced_scores(graph: EdgeList, scores: Floats) -> Floats:
    """Scores for balanced sampling, which restores the degrees and so can spare other edges.

    A node among hubs is held by its degree almost whichever edges it keeps, while the few edges
    kept between hubs get large weights. So the part w/d of a score grows with that end's number
    of neighbours, relative to the number that they have. A score far above that part
    belongs to a cut, whose error no degree can undo, and grows too.
    """
    degree_bias = graph.neighbour_counts() ** _HUB_POWER
    around = graph.reduce_edges(
        lambda *edges: sum_over_neighbours(*edges, degree_bias, np.zeros(graph.n_nodes))
    )
    tilts = np.maximum(degree_bias * ratio(graph.degrees, around), _LEAST_TILT)
    inverse = ratio(1, graph.degrees)
    by_node = np.column_stack([inverse, (tilts - 1) * inverse])
    return graph.map_edges(
        lambda u, v, weights, out: selection.tilt_local_parts(
            u, v, weights, by_node, _USUAL_SCORE, _CUT_EMPHASIS, out
        ),
        scores.copy(),
    )


def _pivotal(
    owners: tuple[Ints, Ints, Mask],
    n_owners: int,
    scores: Floats,
    rate: float,
    seed: np.uint64,
    first: int,
) -> tuple[Ints, Ints, Floats]:
    """The chosen items, and the owners' undecided items with their probabilities."""
    holders, held = np.zeros(n_owners, np.int64), np.zeros(n_owners)
    chosen = np.empty(len(scores), np.int64)  # Unused pages cost nothing.
    count = selection.pivotal_sampling(*owners, scores, rate, seed, first, holders, held, chosen)
    return chosen[:count].copy(), holders[held > 0], held[held > 0]
