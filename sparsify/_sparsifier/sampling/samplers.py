"""From leverage scores to a random reweighted subgraph with a given number of edges.

Independent sampling flips one coin for each edge. Its weights are unbiased, but each node's degree
varies by chance, and that is a large part of the error.

Balanced sampling removes that part. Each edge is *owned* by one of its ends, and pivotal sampling
gives each node its expected number of owned edges to within one. The weights are then scaled so
that each node gets back its weighted degree. That needs about half as many edges, but is biased.

Either way, a sample that splits a component is joined up again without changing its size.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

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
from .settings import SamplerSettings

# Tuned: `python -m benchmarks --only sizes`.
_HANDICAP = 1.5  # Ends whose degrees are within this factor take turns to own an edge.
_SCALING_ROUNDS = 15  # Sinkhorn scaling takes this many steps to restore the degrees.
_SCALING_LIMIT = 4.0  # A node's scale stays within this factor of 1.
_LEAST_TILT = 0.6  # A node keeps at least this much of its share, or some would get no edge.
# What a score has beyond this multiple of its local part is due to a cut. At 1, the chances of
# edges that cross no cut would be distorted too.
_USUAL_SCORE = 1.3


class Sampler(Rates, ABC):
    """Draws samples of a graph's edges. A subclass decides how the edges are chosen."""

    def __init__(self, graph: EdgeList, scores: Floats) -> None:
        super().__init__(scores.astype(SCORE, copy=False))
        self.graph = graph

    @cached_property
    def rank(self) -> int:
        """The size of a spanning forest."""
        return len(any_forest(self.graph).edges)

    def draw(self, size: int, rng: np.random.Generator) -> Sample:
        """Draw exactly `size` edges, or all if there are no more, with the graph's components.

        `size` must be at least `rank`.
        """
        if size >= self.graph.n_edges:
            return Sample.whole(self.graph.n_edges)
        rows, rate = self.choose(size, rng)
        return self.completed(rows, rate, rng)

    def completed(self, rows: Ints, rate: float, rng: np.random.Generator) -> Sample:
        """Connect and weight the rows that were chosen at this rate."""
        return self.weighted(self._connected(rows, rate, rng), rate)

    @abstractmethod
    def choose(self, size: int, rng: np.random.Generator) -> tuple[Ints, float]:
        """Return `size` rows, and the rate that they were drawn at."""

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
    """Flips one coin for each edge, so that the weights are unbiased."""

    def draw_beside(self, taken: Ints, size: int, rng: np.random.Generator) -> Ints:
        """Draw `size` of the rows that are not `taken`, or all if there are no more."""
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

    def __init__(
        self, graph: EdgeList, scores: Floats, settings: SamplerSettings | None = None
    ) -> None:
        super().__init__(graph, scores)
        self._settings = settings

    @cached_property
    def is_owned_by_v(self) -> Mask:
        """An edge is owned by its end of smaller degree, or by either if they are close."""
        graph = self.graph
        degrees = graph.degrees
        return graph.map_edges(
            lambda u, v, _, out: selection.assign_owners(u, v, degrees, _HANDICAP, out),
            np.empty(graph.n_edges, bool),
        )

    def choose(self, size: int, rng: np.random.Generator) -> tuple[Ints, float]:
        """Choose by pivotal sampling, in up to three stages.

        A stage leaves each owner with at most one undecided edge, and the next stage settles those.
        """
        graph = self.graph
        is_owned_by_v = self.is_owned_by_v
        rate = self.rate_for(size)
        seed = stream(rng)

        def pivot_chunk(chunk: slice) -> _Pivoted:
            owners = graph.u[chunk], graph.v[chunk], is_owned_by_v[chunk]
            chosen, undecided, chances = _pivotal(
                owners, graph.n_nodes, self.scores[chunk], rate, seed, chunk.start
            )
            return _Pivoted(chosen + chunk.start, undecided + chunk.start, chances)

        # First, the edges of each node compete within each chunk of the list.
        chunks = in_chunks(pivot_chunk, graph.n_edges, scratch=graph.n_nodes)
        chosen = [chunk.chosen for chunk in chunks]
        undecided = np.concatenate([chunk.undecided for chunk in chunks])
        chances = np.concatenate([chunk.chances for chunk in chunks])

        # Then what the chunks leave competes at each node, and last what the nodes leave competes
        # as if one node owned it all.
        owner_counts = [1] if len(chunks) == 1 else [graph.n_nodes, 1]
        for n_owners in owner_counts:
            u, v = graph.u[undecided], graph.v[undecided]
            if n_owners == 1:
                u, v = np.zeros_like(u), np.zeros_like(v)
            owners = frozen(u), frozen(v), is_owned_by_v[undecided]
            stage = _pivotal(owners, n_owners, chances.astype(SCORE), 1.0, stream(rng), 0)
            chosen.append(undecided[stage.chosen])
            undecided = undecided[stage.undecided]
            chances = stage.chances
        chosen.append(undecided[chances > 0.5])  # The last chance is 0 or 1, but for round-off.

        is_chosen = np.zeros(graph.n_edges, bool)  # A mask is quicker than sorting the rows.
        for rows in chosen:
            is_chosen[rows] = True
        return np.flatnonzero(is_chosen), rate

    def weighted(self, rows: Ints, rate: float) -> Sample:
        kept = self.graph.take(rows)
        unbiased = self.inverse_chances(rows, rate)
        scores = self.scores[rows]
        degrees = self.graph.degrees
        factors = degree_restoring_factors(kept, unbiased, scores, rate, degrees, self._settings)
        return Sample(rows, factors)


class _Choice(NamedTuple):
    """Rows of the graph, and the rate that they were drawn at."""

    rows: Ints
    rate: float


class NestedDraws:
    """Balanced samples for a search, each drawn within the smallest earlier one that is larger.

    That spares a pass over the graph, and such samples have nearly the same extreme vectors.
    """

    def __init__(self, sampler: BalancedSampler, rng: np.random.Generator) -> None:
        self._sampler = sampler
        self._rng = rng
        self._earlier: list[_Choice] = []

    def draw(self, size: int) -> tuple[Sample, bool]:
        """Draw `size` edges, fewer than all, and tell whether they lie within an earlier sample."""
        pools = [pool for pool in self._earlier if len(pool.rows) > size]
        if pools:
            rows, rate = self._choose_within(min(pools, key=lambda pool: len(pool.rows)), size)
        else:
            rows, rate = self._sampler.choose(size, self._rng)
        self._earlier.append(_Choice(rows, rate))
        return self._sampler.completed(rows, rate, self._rng), bool(pools)

    def _choose_within(self, pool: _Choice, size: int) -> tuple[Ints, float]:
        """Choose among the pool's rows, with each score divided by its chance to be in the pool."""
        sampler = self._sampler
        scores = sampler.scores[pool.rows] * sampler.inverse_chances(pool.rows, pool.rate)
        pool_sampler = BalancedSampler(sampler.graph.take(pool.rows), scores)
        pool_sampler.is_owned_by_v = sampler.is_owned_by_v[pool.rows]
        chosen, rate = pool_sampler.choose(size, self._rng)
        return pool.rows[chosen], rate


def degree_restoring_factors(
    kept: EdgeList,
    factors: Floats,
    scores: Floats,
    rate: float,
    degrees: Floats,
    settings: SamplerSettings | None = None,
) -> Floats:
    """Return new factors that scale the edges at each node towards its degree in the whole graph.

    Only part of a weight may move: little, if the edge matters for a cut and not for its ends'
    degrees, or if it was certain to be kept.
    """
    settings = settings or SamplerSettings()
    inverse_degrees = ratio(1, degrees)

    def split_weights(
        u: Ints,
        v: Ints,
        own_weights: Floats,
        factors: Floats,
        scores: Floats,
        movable_shares: Floats,
        fixed_weights: Floats,
    ) -> None:
        local_scores = own_weights * (inverse_degrees[u] + inverse_degrees[v])
        chances = np.multiply(rate, scores, dtype=float)
        np.divide(np.minimum(local_scores / scores, 1), np.maximum(chances, 1), out=movable_shares)
        np.multiply(own_weights * factors, 1 - movable_shares, out=fixed_weights)

    # The fixed parts of the weights leave this much of each degree to the movable parts.
    movable_shares = np.empty(kept.n_edges)
    weights = np.empty(kept.n_edges)
    in_blocks(split_weights, kept.u, kept.v, kept.weights, factors, scores, movable_shares, weights)
    targets = np.maximum(degrees - kept.reweighted(weights.view()).degrees, 0)

    # To save memory, the movable parts take the place of the fixed ones.
    np.multiply(kept.weights, factors, out=weights)
    weights *= movable_shares
    scales = _sinkhorn(kept.reweighted(weights), targets, settings.inertia * degrees)

    def turn_shares_into_factors(u: Ints, v: Ints, factors: Floats, shares: Floats) -> None:
        np.multiply(factors, 1 + shares * (scales[u] * scales[v] - 1), out=shares)

    in_blocks(turn_shares_into_factors, kept.u, kept.v, factors, movable_shares)
    return movable_shares


def _sinkhorn(graph: EdgeList, targets: Floats, inertia: Floats) -> Floats:
    """Return scales s such that the weights w s_u s_v at each node sum to about its target.

    A node's `inertia` pulls its scale towards 1.
    """
    scales = np.ones(graph.n_nodes)
    for _ in range(_SCALING_ROUNDS):
        sums = _neighbour_sums(graph, scales)
        in_blocks(_sinkhorn_step, sums, targets, inertia, scales)
    return scales


def _neighbour_sums(graph: EdgeList, values: Floats) -> Floats:
    """Return the product of the weighted adjacency matrix with `values`."""
    return graph.reduce_edges(
        lambda *edges: sum_over_neighbours(*edges, values, np.zeros(graph.n_nodes))
    )


def _sinkhorn_step(sums: Floats, targets: Floats, inertia: Floats, scales: Floats) -> None:
    """Multiply each scale in place by the root of its shortfall, as both ends of an edge move."""
    shortfalls = ratio(targets + inertia / scales, sums * scales + inertia)
    moved = scales * np.sqrt(shortfalls)
    limited = np.minimum(np.maximum(moved, 1 / _SCALING_LIMIT), _SCALING_LIMIT)
    np.copyto(scales, limited, where=sums > 0)


def balanced_scores(
    graph: EdgeList, scores: Floats, settings: SamplerSettings | None = None
) -> Floats:
    """Return scores for balanced sampling, which restores degrees and so can spare other edges.

    A node among hubs is held by its degree almost whichever edges it keeps, while the few edges
    kept between hubs get large weights. So the part w/d of a score grows with that end's number
    of neighbours, relative to the number that they have. A score far above that part
    belongs to a cut, whose error no degree can undo, and grows too.
    """
    settings = settings or SamplerSettings()
    degree_bias = np.power(graph.neighbour_counts(), settings.hub_power)
    neighbours_bias = _neighbour_sums(graph, degree_bias)
    tilts = np.maximum(degree_bias * ratio(graph.degrees, neighbours_bias), _LEAST_TILT)
    inverse_degrees = ratio(1, graph.degrees)
    by_node = np.column_stack([inverse_degrees, (tilts - 1) * inverse_degrees])
    return graph.map_edges(
        lambda u, v, weights, out: selection.tilt_local_parts(
            u, v, weights, by_node, _USUAL_SCORE, settings.cut_emphasis, out
        ),
        scores.copy(),
    )


class _Pivoted(NamedTuple):
    """The outcome of one stage of pivotal sampling."""

    chosen: Ints
    undecided: Ints  # Each owner is left with at most one such item.
    chances: Floats  # The probability that each undecided item still has.


def _pivotal(
    owners: tuple[Ints, Ints, Mask],
    n_owners: int,
    scores: Floats,
    rate: float,
    seed: np.uint64,
    first: int,
) -> _Pivoted:
    """Run pivotal sampling among the items of each owner.

    `owners` holds both ends of each item, and whether the second owns it. The items draw from the
    stream `seed`, from its `first` number on.
    """
    holders = np.zeros(n_owners, np.int64)
    held = np.zeros(n_owners)
    chosen = np.empty(len(scores), np.int64)  # Unused pages cost nothing.
    count = selection.pivotal_sampling(*owners, scores, rate, seed, first, holders, held, chosen)
    return _Pivoted(chosen[:count].copy(), holders[held > 0], held[held > 0])
