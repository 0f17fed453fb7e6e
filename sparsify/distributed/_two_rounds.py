"""The paper's two-round scheme over partitions: sample uniformly, score everything, resample."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._graph.connectivity import any_forest, forest_among, heavy_forest
from .._graph.convert.edges import pair_keys
from .._graph.edge_list import EdgeList
from .._graph.ordering import breadth_first_permutation
from .._kernels.edges import add_local, add_squared_distances, mark_crossing
from .._kernels.hashing import edge_coins
from .._kernels.panels import ratio
from .._measure.error import measure
from .._sampling.rates import Rates
from .._sampling.samplers import degree_restoring_factors
from .._scores.sketch import PROBES_PER_BATCH, for_sampling, remainder_points
from .._solver.coordinates import Coordinates
from .._solver.system import MultigridSystem
from .._utils.types import Floats, Ints
from ._graph import CHANGED, PartitionedGraph, concatenate, edges_on, upward

_LEAST_PER_NODE = 16
_OVERSAMPLING = 2  # Of Theorem 1's upper bounds, when the driver may hold no more.
_HELD_OUT = 16  # One in so many edges of the uniform sample only sets the rate.
# The part of a score that is not about its ends' degrees counts this many times: it is the noisy
# part, and the error across a cut cannot be undone by restoring degrees.
_CUT_EMPHASIS = 4
_CERTAIN = 1e9


def least_driver_edges(graph: PartitionedGraph) -> int:
    """With s uniform edges the estimates sum to m n / s, so both rounds are least at the root."""
    n = graph.n_nodes
    return max(math.isqrt(_OVERSAMPLING * graph.n_edges * n), _LEAST_PER_NODE * n)


class _RepeatedEdge(Exception):
    """A sample holds several rows of one edge, which shared a coin but not their scores."""


class Survivors:
    """About `size` of the graph's edges, reweighted to stand in for it; or all of them.

    They run upward, and are sorted. So nothing that follows depends on how they were listed.
    `downward` has the `pair_keys` of those that the frame lists from the larger id to the smaller.
    """

    def __init__(self, graph: PartitionedGraph, size: int, rng: np.random.Generator) -> None:
        self._whole, self.downward = graph, np.zeros(0, np.int64)
        seeds = rng.integers(2**63, size=3).tolist()  # The same, whenever repeats are found.
        try:
            self._draw(size, *seeds)
        except _RepeatedEdge:
            graph.merge_rows()
            self.downward = self.downward[:0]
            self._draw(size, *seeds)

    def _gather(self, purpose: str, task: Callable[..., Any], shared: Any) -> list[Any]:
        """The edges that `task` keeps, and any further columns that it gives for them."""
        graph = self._whole
        u, v, *columns = graph.run(purpose, task, shared, concatenate)
        keys = pair_keys(graph.n_nodes, u, v)
        self.downward = np.append(self.downward, keys[u > v])
        order = np.argsort(keys)
        if not np.diff(keys[order]).all():
            if graph.is_merged:
                raise ValueError(CHANGED.format("the frame"))
            raise _RepeatedEdge
        u, v, weights, *others = (column[order] for column in (u, v, *columns))
        return [upward(edges_on(graph.n_nodes, u, v, weights)), *others]

    def _draw(self, size: int, uniform_seed: int, resampling_seed: int, driver_seed: int) -> None:
        graph, n = self._whole, self._whole.n_nodes
        self.are_all = graph.n_edges <= size
        if self.are_all:
            (self.graph,) = self._gather("collecting", _sample_uniformly, (1.0, 0))
            return
        share = min(max(_OVERSAMPLING * n / size, _LEAST_PER_NODE * n / graph.n_edges), 1.0)
        rng = np.random.default_rng(driver_seed)
        scorer, self._rate, forest = _estimate(
            graph,
            self._gather("sampling uniformly", _sample_uniformly, (share, uniform_seed)).pop(),
            share,
            size,
            rng,
        )
        self._kept, self._scores = self._gather(
            "resampling", _resample, (scorer, self._rate, resampling_seed)
        )
        # Every edge between the uniform sample's components is kept, so with its forest all is.
        both = self._kept.joined(forest)
        links = forest_among(
            both, np.arange(self._kept.n_edges, both.n_edges), any_forest(self._kept)
        )
        self._links = both.take(links.edges)
        self.graph = self._stand_in(1.0)

    def own_error(self, rng: np.random.Generator) -> float:
        """About the least a for which the stand-in lies between exp(-a) and exp(a) times the graph.

        The coins are simulated once more, by noise of their variance on the survivors' weights.
        The error that this causes is measured.
        """
        if self.are_all:
            return 0.0
        deviations = np.sqrt(1 - np.clip(self._rate * self._scores, 0.01, 1))
        replica = self._stand_in(1 + rng.choice([-1, 1], len(deviations)) * deviations)
        error = measure(self.graph, replica, rng, precision=0.02)
        return max(math.log(error.upper), -math.log(error.lower), 0)

    def _stand_in(self, noise: Floats | float) -> EdgeList:
        kept, factors = self._kept, noise / np.minimum(self._rate * self._scores, 1)
        factors = degree_restoring_factors(
            kept, factors, self._scores, self._rate, self._whole.degrees
        )
        graph = kept.reweighted(kept.weights * factors).joined(self._links)
        return EdgeList.checked(graph.u, graph.v, graph.weights, n_nodes=graph.n_nodes)


class _Scorer(NamedTuple):
    """What is broadcast. Its nodes stand at `permutation`."""

    permutation: Ints
    coordinates: Coordinates
    points: Floats
    inverse_degrees: Floats
    share: float  # Of the edges, in the sample.

    def scores(self, edges: EdgeList) -> Floats:
        """Estimates of the leverage scores, uncapped."""
        edges, scores = edges.renumbered(self.permutation), np.zeros(edges.n_edges)
        add_squared_distances(*self.coordinates.ends(edges), self.points, scores, 0, len(scores))
        with np.errstate(over="ignore"):
            scores *= _CUT_EMPHASIS / PROBES_PER_BATCH
            add_local(edges.u, edges.v, edges.weights[:0], self.inverse_degrees, scores)
            scores *= edges.weights * self.share
        mark_crossing(edges.u, edges.v, self.coordinates.component, scores)
        return np.minimum(scores, _CERTAIN)


def _estimate(
    graph: PartitionedGraph, uniform: EdgeList, share: float, size: int, rng: np.random.Generator
) -> tuple[_Scorer, float, EdgeList]:
    """The scorer, the rate that lets about `size` edges through, and a forest of the sample."""
    n = graph.n_nodes
    is_held_out = rng.integers(_HELD_OUT, size=uniform.n_edges, dtype=np.uint8) == 0
    held_out, sample = uniform.take(is_held_out), uniform.take(~is_held_out)
    del uniform
    forest, permutation = sample.take(heavy_forest(sample).edges), breadth_first_permutation(sample)
    permutation = np.arange(n, dtype=np.int32) if permutation is None else permutation
    system = MultigridSystem(sample.renumbered(permutation))
    # A node that the sample happens to favour still gets the edges that its true degree asks for.
    degrees = np.minimum(system.graph.degrees, share * graph.degrees[np.argsort(permutation)])
    points = remainder_points(system, for_sampling, rng)
    scorer = _Scorer(permutation, system.coordinates, points, ratio(1, degrees), share)
    rates, wanted = Rates(scorer.scores(held_out)), size * share / _HELD_OUT
    is_within_reach = np.count_nonzero(rates.scores == _CERTAIN) < wanted < held_out.n_edges
    # At 1 / share, an edge's chance is its upper bound in Theorem 1, and a bridge is certain.
    return scorer, max(rates.rate_for(wanted) if is_within_reach else size / n, 1 / share), forest


def _coins(edges: EdgeList, seed: int) -> Floats:
    return edge_coins(np.uint64(seed), edges.u, edges.v, np.empty(edges.n_edges))


def _sample_uniformly(
    edges: EdgeList, _: int, shared: tuple[float, int]
) -> tuple[Ints, Ints, Floats]:
    share, seed = shared
    kept = edges.take(_coins(edges, seed) < share)
    return kept.u, kept.v, kept.weights


def _resample(
    edges: EdgeList, _: int, shared: tuple[_Scorer, float, int]
) -> tuple[Ints, Ints, Floats, Floats]:
    scorer, rate, seed = shared
    scores = scorer.scores(upward(edges))
    rows = np.flatnonzero(_coins(edges, seed) < rate * scores)
    return edges.u[rows], edges.v[rows], edges.weights[rows], scores[rows]
