"""The paper's two-round scheme over partitions: sample uniformly, score everything, resample."""

import math
from typing import NamedTuple

import numpy as np

from .._connectivity import any_forest, forest_among, heavy_forest
from .._incidence import Incidence
from .._kernels.edges import add_local, add_squared_distances, mark_crossing
from .._kernels.panels import ratio
from .._locality import local_places
from .._measure.error import measure
from .._rates import Rates
from .._sampling import degree_restoring_factors
from .._scores.sketch import PROBES_PER_BATCH, for_sampling, remainder_points
from .._solver.coordinates import Coordinates
from .._solver.system import MultigridSystem
from .._types import Floats, Ints
from .graph import PartitionedGraph, concatenate, edges_on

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


class Survivors:
    """About `size` of the graph's edges, reweighted to stand in for it; or all of them."""

    def __init__(self, graph: PartitionedGraph, size: int, rng: np.random.Generator) -> None:
        self._degrees, self.are_all = graph.degrees, graph.n_edges <= size
        if self.are_all:
            rows = graph.run("collecting", _sample_uniformly, (1.0, 0), concatenate)
            self.graph = Incidence.from_edges(*rows, n_nodes=graph.n_nodes)
            return
        scorer, self._rate, forest = _estimate(graph, size, rng)
        shared = scorer, self._rate, int(rng.integers(2**63))
        *rows, self._scores = graph.run("resampling", _resample, shared, concatenate)
        self._kept = edges_on(graph.n_nodes, *rows)
        # Every edge between the uniform sample's components is kept, so with its forest all is.
        both = self._kept._joined(forest)
        links = forest_among(
            both, np.arange(self._kept.n_edges, both.n_edges), any_forest(self._kept)
        )
        self._links = both._take(links.edges)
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

    def _stand_in(self, noise: Floats | float) -> Incidence:
        kept, factors = self._kept, noise / np.minimum(self._rate * self._scores, 1)
        factors = degree_restoring_factors(kept, factors, self._scores, self._rate, self._degrees)
        graph = kept._reweighted(kept.weights * factors)._joined(self._links)
        return Incidence.from_edges(graph.u, graph.v, graph.weights, n_nodes=graph.n_nodes)


class _Scorer(NamedTuple):
    """What is broadcast. Its nodes stand at `places`."""

    places: Ints
    coordinates: Coordinates
    points: Floats
    inverse_degrees: Floats
    share: float  # Of the edges, in the sample.

    def scores(self, edges: Incidence) -> Floats:
        """Estimates of the leverage scores, uncapped."""
        edges, scores = edges._renumbered(self.places), np.zeros(edges.n_edges)
        add_squared_distances(*self.coordinates.ends(edges), self.points, scores, 0, len(scores))
        with np.errstate(over="ignore"):
            scores *= _CUT_EMPHASIS / PROBES_PER_BATCH
            add_local(edges.u, edges.v, edges.weights[:0], self.inverse_degrees, scores)
            scores *= edges.weights * self.share
        mark_crossing(edges.u, edges.v, self.coordinates.component, scores)
        return np.minimum(scores, _CERTAIN)


def _estimate(
    graph: PartitionedGraph, size: int, rng: np.random.Generator
) -> tuple[_Scorer, float, Incidence]:
    """The scorer, the rate that lets about `size` edges through, and a forest of the sample."""
    n = graph.n_nodes
    share = min(max(_OVERSAMPLING * n / size, _LEAST_PER_NODE * n / graph.n_edges), 1.0)
    shared = share, int(rng.integers(2**63))
    uniform = edges_on(n, *graph.run("sampling uniformly", _sample_uniformly, shared, concatenate))
    is_held_out = rng.integers(_HELD_OUT, size=uniform.n_edges, dtype=np.uint8) == 0
    held_out, sample = uniform._take(is_held_out), uniform._take(~is_held_out)
    del uniform
    forest, places = sample._take(heavy_forest(sample).edges), local_places(sample)
    places = np.arange(n, dtype=np.int32) if places is None else places
    system = MultigridSystem(sample._renumbered(places))
    # A node that the sample happens to favour still gets the edges that its true degree asks for.
    degrees = np.minimum(system.graph._degrees, share * graph.degrees[np.argsort(places)])
    points = remainder_points(system, for_sampling, rng)
    scorer = _Scorer(places, system.coordinates, points, ratio(1, degrees), share)
    rates, wanted = Rates(scorer.scores(held_out)), size * share / _HELD_OUT
    is_within_reach = np.count_nonzero(rates.scores == _CERTAIN) < wanted < held_out.n_edges
    # At 1 / share, an edge's chance is its upper bound in Theorem 1, and a bridge is certain.
    return scorer, max(rates.rate_for(wanted) if is_within_reach else size / n, 1 / share), forest


def _sample_uniformly(
    edges: Incidence, number: int, shared: tuple[float, int]
) -> tuple[Ints, Ints, Floats]:
    share, seed = shared
    kept = edges._take(np.random.default_rng([seed, number]).random(edges.n_edges) < share)
    return kept.u, kept.v, kept.weights


def _resample(
    edges: Incidence, number: int, shared: tuple[_Scorer, float, int]
) -> tuple[Ints, Ints, Floats, Floats]:
    scorer, rate, seed = shared
    scores = scorer.scores(edges)
    rows = np.flatnonzero(np.random.default_rng([seed, number]).random(len(scores)) < rate * scores)
    return edges.u[rows], edges.v[rows], edges.weights[rows], scores[rows]
