"""The paper's two-round scheme as passes over a graph that is never formed.

A first pass samples edges uniformly, and by their weight relative to their ends' degrees. Solves
on that sample give every edge a score. A second pass keeps each edge by its score, and what it
keeps is the *stand-in*: a graph of linear size that is close to the whole one.

Where the first sample missed too much, the scores add up to more than the stand-in may hold. The
pass then keeps an undersample, which improves the scores for the next one, as in the paper's
Refinement Sampling.
"""

from typing import NamedTuple

import numpy as np

from .._graph.connectivity import any_forest, forest_among, heavy_forest
from .._graph.edge_list import EdgeList
from .._graph.ordering import breadth_first_permutation
from .._graph.unformed.base import Part, UnformedGraph, concatenated
from .._kernels.edges import add_squared_distances, mark_crossing
from .._kernels.panels import ratio
from .._sampling.rates import stream
from .._sampling.samplers import degree_restoring_factors
from .._solver.coordinates import Coordinates
from .._solver.system import MultigridSystem
from .._solver.unformed import WholeGraph
from .._utils.types import Floats, Ints
from .rounds import Log
from .sketch import PROBES_PER_BATCH, for_sampling, remainder_points

# Tuned: `python -m benchmarks --only unformed`, on time and error at 16n.
_BY_DEGREE, _UNIFORM = 12, 6  # Edges a node in the first sample.
# The remainder of a resistance counts this many times: it is the noisy part, and the error across
# a cut cannot be undone by restoring degrees.
_CUT_EMPHASIS = 4
_TO_PRECONDITION = 32  # Edges a node. Each step that it saves an iteration is a pass.
_UNCONFIRMED = 0.15  # An edge with this share of a cut in the sample gets no extra weight.
_HEADROOM = 1.2  # A pass may keep this many times the size that it aims at.
_GOOD_ENOUGH = 0.5  # The share of its rate that a pass must reach to be the last.
_MOST_ROUNDS = 40  # Each divides the sum of the scores by the edges a node that it keeps.


class Embedding(NamedTuple):
    """Squared distances between the lifted `points` are the remainders of the resistances."""

    permutation: Ints
    coordinates: Coordinates
    points: Floats

    @classmethod
    def of(cls, sample: EdgeList, rng: np.random.Generator) -> "Embedding":
        permutation = breadth_first_permutation(sample)
        if permutation is None:
            permutation = np.arange(sample.n_nodes, dtype=np.int32)
        system = MultigridSystem(sample.renumbered(permutation))
        points = remainder_points(system, for_sampling, rng)
        points *= PROBES_PER_BATCH**-0.5
        return cls(permutation, system.coordinates, points)

    def remainders(self, edges: EdgeList) -> Floats:
        """Infinite between two components of the sample."""
        edges, sums = edges.renumbered(self.permutation), np.zeros(edges.n_edges)
        add_squared_distances(*self.coordinates.ends(edges), self.points, sums, 0, len(sums))
        mark_crossing(edges.u, edges.v, self.coordinates.component, sums)
        return sums


class Scorer(NamedTuple):
    """Estimates of any edge's leverage score. This is what a pass sends to its workers."""

    inverse_degrees: Floats
    embedding: Embedding | None
    floor: float = 0.0  # What every edge gets; alone it would give a uniform sample.

    def scores(self, edges: EdgeList) -> Floats:
        scores = self.remainders(edges)
        with np.errstate(over="ignore"):
            scores += self.inverse_degrees[edges.u] + self.inverse_degrees[edges.v]
            scores *= edges.weights
        return np.minimum(scores + self.floor, 1, out=scores)

    def remainders(self, edges: EdgeList) -> Floats:
        if self.embedding is None:
            return np.zeros(edges.n_edges)
        with np.errstate(over="ignore"):
            return _CUT_EMPHASIS * self.embedding.remainders(edges)

    def envelope(self) -> tuple[Floats, Floats]:
        """Plain potentials, with a margin for the digits that they lose behind a weak cut."""
        margin = 1 + 1e-6
        if self.embedding is None:
            return margin * self.inverse_degrees, np.zeros((len(self.inverse_degrees), 0))
        permutation, coordinates, lifted = self.embedding
        points = lifted[coordinates.node_rows[permutation]] * (margin * _CUT_EMPHASIS**0.5)
        parts = margin * self.inverse_degrees + 1e-22 * np.einsum("ij,ij->i", points, points)
        if coordinates.component.any():  # One more axis sets the components infinitely far apart.
            points = np.column_stack([points, 1e160 * coordinates.component[permutation]])
        return parts, points


class Survivors(NamedTuple):
    """Each was kept with probability `min(rate * score, 1)`."""

    edges: EdgeList
    scores: Floats
    rate: float

    @property
    def factors(self) -> Floats:
        return 1 / np.minimum(self.rate * self.scores, 1)


class Reservoir:
    """Keeps the edges whose coin is below `rate` times their score.

    The rate falls as far as it must for them to fit, as in priority sampling. So neither the
    order of the edges nor their division into parts changes what is left in the end.
    """

    def __init__(self, scorer: Scorer, seed: np.uint64, rate: float, capacity: int) -> None:
        self.scorer, self.seed, self.rate, self._capacity = scorer, seed, rate, capacity
        self._pieces: list[tuple[EdgeList, Floats, Floats]] = []

    @staticmethod
    def fill(part: Part, arguments: tuple[Scorer, np.uint64, float, int]) -> "Reservoir":
        reservoir = Reservoir(*arguments)
        for edges, coins in part.candidates(reservoir):
            scores = reservoir.scorer.scores(edges)
            with np.errstate(over="ignore", divide="ignore"):
                reservoir._add(edges, scores, coins / scores)
            reservoir._shrink_above(1.5 * reservoir._capacity)
        del reservoir.scorer  # It need not travel back.
        return reservoir

    @staticmethod
    def merge(reservoirs: list["Reservoir"]) -> "Reservoir":
        merged = Reservoir.__new__(Reservoir)
        merged.rate = min(each.rate for each in reservoirs)
        merged._capacity, merged._pieces = reservoirs[0]._capacity, []
        for each in reservoirs:
            for piece in each._pieces:
                merged._add(*piece)
        merged._shrink_above(merged._capacity)
        return merged

    def survivors(self, n_nodes: int) -> Survivors:
        self._shrink_above(self._capacity)
        pieces, self._pieces = self._pieces, []
        scores = np.concatenate([np.zeros(0), *(scores for _, scores, _ in pieces)])
        return Survivors(concatenated(n_nodes, [edges for edges, *_ in pieces]), scores, self.rate)

    def _add(self, edges: EdgeList, scores: Floats, keys: Floats) -> None:
        if not (passes := keys < self.rate).all():
            rows = np.flatnonzero(passes)
            edges, scores, keys = edges.take(rows), scores[rows], keys[rows]
        self._pieces.append((edges, scores, keys))

    def _shrink_above(self, count: float) -> None:
        if sum(len(keys) for *_, keys in self._pieces) <= count:
            return
        keys = np.concatenate([keys for *_, keys in self._pieces])
        keys.partition(self._capacity)
        self.rate, pieces, self._pieces = float(keys[self._capacity]), self._pieces[::-1], []
        while pieces:
            self._add(*pieces.pop())


class StandIn:
    """Survivors with their degrees restored, and the `links` that complete the components."""

    def __init__(self, whole: UnformedGraph, survivors: Survivors, forest: EdgeList) -> None:
        self._whole, self.survivors = whole, survivors
        # Every edge between two trees of the forest was kept, so with its edges all is joined.
        own = any_forest(survivors.edges)
        self._links = forest.take(forest_among(forest, np.arange(forest.n_edges), own).edges)

    @property
    def graph(self) -> EdgeList:
        return self.with_noise(1.0)

    @property
    def unbiased(self) -> EdgeList:
        """Without restoring the degrees."""
        return self._with_factors(self.survivors.factors)

    def with_noise(self, noise: Floats | float) -> EdgeList:
        """With the survivors' weights multiplied by this, before the degrees are restored."""
        (edges, scores, rate), factors = self.survivors, self.survivors.factors * noise
        degrees = self._whole.degrees
        return self._with_factors(degree_restoring_factors(edges, factors, scores, rate, degrees))

    def _with_factors(self, factors: Floats) -> EdgeList:
        edges = self.survivors.edges
        graph = edges.reweighted(np.multiply(factors, edges.weights, out=factors))
        graph = graph.joined(self._links) if self._links.n_edges else graph
        if not self._whole.may_repeat:
            return graph
        return EdgeList.checked(graph.u, graph.v, graph.weights, n_nodes=graph.n_nodes)


class StreamingScheme:
    """Makes the first pass. Stand-ins of any size then follow from its sample."""

    def __init__(self, graph: UnformedGraph, rng: np.random.Generator, log: Log) -> None:
        self._graph = graph
        self._linked = int(np.count_nonzero(graph.degrees))
        floor = _UNIFORM / _BY_DEGREE * self._linked / graph.n_terms
        scorer = Scorer(ratio(1, graph.degrees), None, floor)
        first = self._pass("sampling", scorer, _BY_DEGREE, 3 * _BY_DEGREE * graph.n_nodes, rng)
        self._first = _Estimate(graph, [first], rng, log)

    def stand_in(self, size: int, rng: np.random.Generator, log: Log, uniform: int = 0) -> StandIn:
        """Up to about `size` terms by their scores, and about `uniform` more."""
        estimate, capacity = self._first, int(_HEADROOM * (size + uniform)) + self._linked
        for _ in range(_MOST_ROUNDS):
            rate = max(size / estimate.score_sum, 1 / _GOOD_ENOUGH)
            scorer = estimate.scorer._replace(floor=uniform / rate / self._graph.n_terms)
            survivors = self._pass("resampling", scorer, rate, capacity, rng)
            if survivors.rate >= _GOOD_ENOUGH * rate:
                return StandIn(self._graph, survivors, estimate.forest)
            estimate = _Estimate(self._graph, [*estimate.samples, survivors], rng, log)
        raise RuntimeError("the scores did not settle; allow more edges, or a larger epsilon")

    def _pass(
        self, purpose: str, scorer: Scorer, rate: float, capacity: int, rng: np.random.Generator
    ) -> Survivors:
        shared = scorer, stream(rng), float(rate), capacity
        reservoir = self._graph.run(purpose, Reservoir.fill, shared, Reservoir.merge)
        edges, scores, rate = reservoir.survivors(self._graph.n_nodes)
        return Survivors(*self._graph.canonical(edges, scores), rate)


class _Estimate:
    """Scores against the mean of the samples so far."""

    def __init__(
        self, graph: UnformedGraph, samples: list[Survivors], rng: np.random.Generator, log: Log
    ) -> None:
        self.samples, skeleton = samples, graph.skeleton()
        edges = concatenated(graph.n_nodes, [*(each.edges for each in samples), skeleton])
        factors = np.concatenate([*(each.factors for each in samples), np.ones(skeleton.n_edges)])
        factors = np.maximum(factors / len(samples), 1)
        sample = edges.reweighted(edges.weights * factors)
        embedding = Embedding.of(sample, rng)
        # A light edge that was lucky would make its weak cut look strong, and so go unsampled.
        # At their own weights, as in the paper's uniform sample, such edges give overestimates.
        with np.errstate(over="ignore"):
            shares = sample.weights * embedding.remainders(sample)
        if (is_unconfirmed := (shares > _UNCONFIRMED) & (factors > 2)).any():
            factors[is_unconfirmed] = 1
            embedding = Embedding.of(edges.reweighted(edges.weights * factors), rng)
        self.scorer = Scorer(ratio(1, graph.degrees), embedding)
        self.forest = edges.take(heavy_forest(edges).edges)
        scores = log.record(edges.n_edges, self.scorer.scores(edges) * factors)
        linked = int(np.count_nonzero(graph.degrees))
        self.score_sum = min(max(float(scores.sum()), linked), 2 * linked)


def preconditioning_pair(
    graph: EdgeList | UnformedGraph, rng: np.random.Generator
) -> tuple[EdgeList, WholeGraph | None]:
    """A small stand-in and the whole, in the user's units; or all edges and None."""
    if isinstance(graph, EdgeList):
        return graph, None
    size = _TO_PRECONDITION * graph.n_nodes
    if graph.fits_in(2 * size):
        return graph.formed(), None
    log = Log(graph.passes.progress)
    stand_in = StreamingScheme(graph, rng, log).stand_in(size, rng, log)
    return graph.in_users_units(stand_in.graph), WholeGraph.of(graph, 1 / graph.scale)
