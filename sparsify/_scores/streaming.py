"""The paper's two-round scheme as passes over a graph that is never formed.

A first pass samples edges uniformly, and by their weight relative to their ends' degrees. Solves
on that sample give every edge a score. A second pass keeps each edge by its score, and what it
keeps is the *stand-in*: a graph of linear size that is close to the whole one.

Where the first sample missed too much, the scores add up to more than the stand-in may hold. The
pass then keeps an undersample, which improves the scores for the next one, as in the paper's
Refinement Sampling.
"""

import numpy as np

from .._graph.connectivity import any_forest, forest_among, heavy_forest
from .._graph.edge_list import EdgeList
from .._graph.unformed.base import UnformedGraph, concatenated
from .._kernels.panels import ratio
from .._sampling.rates import stream
from .._sampling.samplers import degree_restoring_factors
from .._solver.unformed import WholeGraph
from .._utils.types import Floats
from .reservoir import Reservoir, Survivors
from .rounds import Log
from .scorer import Embedding, Scorer

# Tuned: `python -m benchmarks --only unformed`, on time and error at 16n.
_BY_DEGREE, _UNIFORM = 12, 6  # Edges a node in the first sample.
_TO_PRECONDITION = 32  # Edges a node. Each step that it saves an iteration is a pass.
_UNCONFIRMED = 0.15  # An edge with this share of a cut in the sample gets no extra weight.
_HEADROOM = 1.2  # A pass may keep this many times the size that it aims at.
_GOOD_ENOUGH = 0.5  # The share of its rate that a pass must reach to be the last.
_MOST_ROUNDS = 40  # Each divides the sum of the scores by the edges a node that it keeps.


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
