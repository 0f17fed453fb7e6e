"""The default scheme for every kind of graph: sample uniformly, solve, score, resample.

These are the four steps of Cohen et al., "Uniform Sampling for Matrix Approximation":

1. Sample edges uniformly.
2. Solve with the sample, and with no other graph.
3. Score every edge by its weight times the resistance between its ends in the sample.
4. Resample by those scores.

Leaving edges out only raises resistances. So the scores against a sample are overestimates, which
are safe to sample by, and the paper shows that their sum is small if the sample is uniform. Our
sample is also reweighted, which gives closer estimates but no proof; for that, see `proved.py`.
Where gross overestimates remain, more edges join the sample and steps 2 to 4 are repeated.

An edge list has room for all its edges, so what it gets from the rounds is their scores. Of any
other graph the rounds keep a *stand-in*, which has linear size and is close to the whole.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._graph.base import Request, StandIn
from ..._graph.connectivity import any_forest, forest_among, heavy_forest
from ..._graph.edge_list import EdgeList, concatenated
from ..._runtime.loops.panels import ratio
from ..._runtime.types import Floats
from ..._solver.system import RoughSystem, SystemMaker
from ..._unformed.base import UnformedGraph
from ..sampling.samplers import degree_restoring_factors
from .draws import Survivors, draw_from_list, draw_in_a_pass
from .log import Log
from .scorer import Embedding, Scorer


class _Plan(NamedTuple):
    """The settings of the rounds, which differ between an edge list and any other graph."""

    uniform: float  # The first sample draws this many edges a node uniformly.
    by_degree: float  # It also draws at this rate by an edge's weight over its ends' degrees.
    # The factor on the remainder of a resistance. A small sample overrates that part, but a
    # stand-in needs it most, since restoring the degrees does not mend a cut.
    emphasis: float
    lucky_share: float  # A sampled edge that holds more than this of a cut may be there by luck.
    most_rounds: int


# Tuned: `python -m benchmarks --only methods`, against the edges in `--only sizes`.
_FOR_SCORES = _Plan(uniform=2.2, by_degree=5.5, emphasis=0.8, lucky_share=0.35, most_rounds=8)
DENSE_EDGES_PER_NODE = 18  # With fewer, a sample saves less than a round costs.
_MOST_DOUBTFUL = 0.05  # Edges a node. A sparsifier keeps them all, which wastes up to 1% of it.
_LARGEST_SUM = 1.5  # Scores that sum to more than this times the nodes hold gross overestimates.
# Tuned: `python -m benchmarks --only unformed`, on time and error at 16n.
_FOR_A_STAND_IN = _Plan(uniform=6, by_degree=12, emphasis=4.0, lucky_share=0.15, most_rounds=40)
_OVERSHOOT = 1.2  # A pass may keep this many times the size that it aims at.
_GOOD_ENOUGH = 0.5  # The share of its rate that a pass must reach to be the last.


class UniformThenResample:
    """Runs the rounds on one graph.

    The first sample is fixed by `seed`, and is kept between calls to save a pass over the graph.
    """

    def __init__(self, seed: int, system_of: SystemMaker = RoughSystem) -> None:
        self._seed = seed
        self._system_of = system_of
        self._first: Survivors | None = None

    def rounds(
        self, graph: Any, asked: Request, rng: np.random.Generator, log: Log
    ) -> tuple[Survivors, EdgeList]:
        """Return the edges that were asked for, with their scores, and the sample behind those.

        The sample's edges have the weights that they have in the graph.
        """
        if graph.is_listed:
            plan = _FOR_SCORES
            skeleton = concatenated(graph.n_nodes, [])
        else:
            plan = _FOR_A_STAND_IN
            skeleton = graph.skeleton()
        n = int(np.count_nonzero(graph.rough_degrees))
        inverse_degrees = ratio(1, graph.rough_degrees)
        capacity = _OVERSHOOT * (asked.size + asked.uniform) + n

        # 1. Sample edges uniformly.
        if self._first is None:
            self._first = self._draw_first_sample(graph, plan, n, inverse_degrees)
        draws = [self._first]

        for _ in range(plan.most_rounds):
            # 2. Solve with the sample, and with no other graph.
            edges, factors = _pool_draws(draws, skeleton)
            edges.layout = graph.layout
            sample, embedding = self._solve_with_sample(edges, factors, plan.lucky_share, rng)

            # 3. Score every edge by the resistance between its ends in the sample. The scorer is
            #    applied to each edge as the draw below meets it.
            scorer = Scorer(inverse_degrees, embedding, plan.emphasis)
            rate = math.inf
            if asked.size < math.inf:
                rate = _rate_for_size(asked.size, float(scorer.scores(edges) @ factors), n)
                scorer = scorer._replace(floor=asked.uniform / rate / graph.n_terms)

            # 4. Resample by those scores.
            kept = _draw(graph, scorer, rate, capacity, rng)
            score_sum = kept.score_sum()
            traced = partial(tuple, (sample, kept.edges))
            log.record(sample.n_edges, kept.scores, self._first.uniform, traced, score_sum)

            # What the sample missed has overestimates. If they matter, go on as Refinement
            # Sampling does: undersample by the scores, and add that to the sample.
            is_crowded_out = kept.rate < _GOOD_ENOUGH * rate
            if is_crowded_out:
                draws.append(kept)
            elif rate == math.inf and _is_in_doubt(kept, draws, score_sum, n):
                by_remainder = Scorer(0 * inverse_degrees, embedding)
                draws.append(_draw(graph, by_remainder, plan.by_degree, plan.uniform * n, rng))
            else:
                break
        if is_crowded_out:
            raise RuntimeError("the scores did not settle; allow more edges, or a larger epsilon")
        return kept, edges

    def _draw_first_sample(
        self, graph: Any, plan: _Plan, n: int, inverse_degrees: Floats
    ) -> Survivors:
        """Draw edges uniformly, and some more by their weight relative to their ends' degrees.

        A uniform sample alone would miss most of the weight of a narrow kernel.
        """
        # Seven standard deviations make sure that the uniform part reaches its size.
        n_uniform = plan.uniform * n + 7 * math.sqrt(plan.uniform * n)
        scorer = Scorer(inverse_degrees, floor=n_uniform / plan.by_degree / graph.n_terms)
        capacity = 2 * (n_uniform + plan.by_degree * n)
        return _draw(graph, scorer, plan.by_degree, capacity, np.random.default_rng(self._seed))

    def _solve_with_sample(
        self, edges: EdgeList, factors: Floats, lucky_share: float, rng: np.random.Generator
    ) -> tuple[EdgeList, Embedding]:
        """Return the weighted sample and its resistances, resetting some `factors` to 1 in place.

        A light edge that was lucky would make its weak cut look strong, and so go unsampled. At
        their own weights, as in the paper's uniform sample, such edges give overestimates.
        """
        sample = edges.reweighted(edges.weights * factors)
        embedding = Embedding.of(sample, self._system_of, rng)
        with np.errstate(over="ignore"):
            is_lucky = (sample.weights * embedding.remainders(sample) > lucky_share) & (factors > 2)
        if is_lucky.any():
            factors[is_lucky] = 1
            sample = edges.reweighted(edges.weights * factors)
            embedding = Embedding.of(sample, self._system_of, rng)
        return sample, embedding

    def stand_in(
        self, log: Log, graph: UnformedGraph, asked: Request, rng: np.random.Generator
    ) -> StandIn:
        """Run the rounds, then weight and connect the edges that they keep."""
        log.in_users_terms = graph.in_users_units
        kept, sample = self.rounds(graph, asked, rng, log)
        # Every edge between two components of the sample was kept, so its forest joins the rest.
        link_rows = forest_among(sample, heavy_forest(sample).edges, any_forest(kept.edges)).edges
        links = sample.take(link_rows)

        def weighted(factors: Floats) -> EdgeList:
            """Return the stand-in's edges for these factors, which may be overwritten."""
            if not asked.is_unbiased:
                factors = degree_restoring_factors(
                    kept.edges, factors, kept.scores, kept.rate, graph.rough_degrees
                )
            edges = kept.edges.reweighted(np.multiply(factors, kept.edges.weights, out=factors))
            if links.n_edges:
                edges = edges.joined(links)
            if graph.may_repeat:
                edges = EdgeList.checked(edges.u, edges.v, edges.weights, edges.n_nodes)
            return graph.in_users_units(edges)

        def replica(rng: np.random.Generator) -> EdgeList:
            """Simulate the coins once more, by noise of their variance on the weights."""
            deviations = np.sqrt(1 - np.clip(1 / kept.factors, 0.01, 1))
            return weighted(kept.factors * (1 + rng.choice([-1, 1], len(kept.scores)) * deviations))

        return StandIn(weighted(kept.factors), kept.rate, replica)


def _draw(
    graph: Any, scorer: Scorer, rate: float, capacity: float, rng: np.random.Generator
) -> Survivors:
    """Score all edges and flip a coin for each, in the way that suits the kind of graph."""
    if graph.is_listed:
        return draw_from_list(graph, scorer, rate, capacity, rng)
    return draw_in_a_pass(graph, scorer, rate, capacity, rng)


def _rate_for_size(size: float, estimated_score_sum: float, n: int) -> float:
    """Return the rate, at least 2, that keeps about `size` edges of a graph on `n` nodes."""
    score_sum = min(max(estimated_score_sum, n), 2 * n)
    return max(size / score_sum, 2)


def _pool_draws(draws: list[Survivors], skeleton: EdgeList) -> tuple[EdgeList, Floats]:
    """Return the edges of all draws and of the skeleton, with a factor for each weight.

    A drawn edge is divided by the sum of its chances in all draws, which makes their union
    unbiased. This is the balance heuristic. The skeleton's edges keep their weights.
    """
    edges = concatenated(skeleton.n_nodes, [draw.edges for draw in draws] + [skeleton])
    drawn = edges.take(slice(edges.n_edges - skeleton.n_edges))
    factors = np.ones(edges.n_edges)
    if len(draws) == 1:
        chances = [1 / draws[0].factors]
    else:
        chances = [draw.chances_of(drawn) for draw in draws]
    factors[: drawn.n_edges] /= sum(chances)
    return edges, factors


def _is_in_doubt(scored: Survivors, draws: list[Survivors], score_sum: float, n: int) -> bool:
    """Tell whether the scores sum to too much, or too many edges are doubtful.

    An edge is doubtful if a sample should be sure to hold it, and ours was likely to miss it.
    """
    important = scored.edges.take(np.flatnonzero(scored.scores >= 1 / draws[0].rate))
    chances = sum(draw.chances_of(important) for draw in draws)
    n_doubtful = np.count_nonzero(chances < 0.5)
    return bool(score_sum > _LARGEST_SUM * n or n_doubtful > _MOST_DOUBTFUL * n)
