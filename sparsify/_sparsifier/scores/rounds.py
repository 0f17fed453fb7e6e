"""The default scheme for every kind of graph: sample uniformly, solve, score, resample.

An edge list has room for all its edges, so what it gets from the rounds is their scores. Of any
other graph the rounds keep a *stand-in*, which has linear size and is close to the whole.
"""

import math
from collections.abc import Callable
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
    uniform: float  # Edges a node that the first sample draws uniformly,
    by_degree: float  # and by their weight relative to their ends' degrees.
    # The factor on the remainder of a resistance. A small sample overrates that part, but a
    # stand-in needs it most, since restoring the degrees does not mend a cut.
    emphasis: float
    lucky_share: float  # Of a cut. A sampled edge that holds more may be there by luck.
    most_rounds: int


# Tuned: `python -m benchmarks --only methods`, against the edges in `--only sizes`.
_FOR_SCORES = _Plan(uniform=2.2, by_degree=5.5, emphasis=0.8, lucky_share=0.35, most_rounds=8)
DENSE_EDGES_PER_NODE = 18  # With fewer, a sample saves less than a round costs.
_MOST_DOUBTFUL = 0.05  # Edges a node. A sparsifier keeps them all, which wastes up to 1% of it.
_LARGEST_SUM = 1.5  # Times the nodes. A larger sum of the scores holds gross overestimates.
# Tuned: `python -m benchmarks --only unformed`, on time and error at 16n.
_FOR_A_STAND_IN = _Plan(uniform=6, by_degree=12, emphasis=4.0, lucky_share=0.15, most_rounds=40)
_OVERSHOOT = 1.2  # A pass may keep this many times the size that it aims at.
_GOOD_ENOUGH = 0.5  # The share of its rate that a pass must reach to be the last.


class UniformThenResample:
    """For one graph, whose first sample is kept to save a pass. `seed` fixes that sample."""

    def __init__(self, seed: int, system_of: SystemMaker = RoughSystem) -> None:
        self._seed, self._system_of = seed, system_of
        self._first: Survivors | None = None

    def rounds(
        self, graph: Any, asked: Request, rng: np.random.Generator, log: Log
    ) -> tuple[Survivors, EdgeList]:
        """The edges that were asked for, with their scores; and the sample behind those."""
        draw: Callable[..., Survivors] = draw_from_list
        plan, skeleton = _FOR_SCORES, concatenated(graph.n_nodes, [])
        if not graph.is_listed:
            plan, draw, skeleton = _FOR_A_STAND_IN, draw_in_a_pass, graph.skeleton()
        n, inverse_degrees = (
            int(np.count_nonzero(graph.rough_degrees)),
            ratio(1, graph.rough_degrees),
        )

        # 1. Sample edges uniformly. That alone would miss most of the weight of a narrow kernel,
        #    so add some by degree. Seven deviations make sure of the uniform part's size.
        if self._first is None:
            wanted = plan.uniform * n + 7 * math.sqrt(plan.uniform * n)
            scorer = Scorer(inverse_degrees, floor=wanted / plan.by_degree / graph.n_terms)
            own = np.random.default_rng(self._seed)
            self._first = draw(
                graph, scorer, plan.by_degree, 2 * (wanted + plan.by_degree * n), own
            )
        draws = [self._first]

        for _ in range(plan.most_rounds):
            # 2. Solve with the sample, and with no other graph.
            edges, factors = _pooled(draws, skeleton)
            edges.layout = graph.layout
            sample, embedding = self._solved(edges, factors, plan.lucky_share, rng)

            # 3. Score every edge by the resistance between its ends in the sample.
            scorer, rate = Scorer(inverse_degrees, embedding, plan.emphasis), math.inf
            if asked.size < math.inf:
                rate = max(
                    asked.size / min(max(float(scorer.scores(edges) @ factors), n), 2 * n), 2
                )
                scorer = scorer._replace(floor=asked.uniform / rate / graph.n_terms)

            # 4. Resample by those scores.
            kept = draw(graph, scorer, rate, _OVERSHOOT * (asked.size + asked.uniform) + n, rng)
            total, traced = kept.score_sum(), partial(tuple, (sample, kept.edges))
            log.record(sample.n_edges, kept.scores, self._first.uniform, traced, total)

            # What the sample missed has overestimates. If they matter, go on as Refinement
            # Sampling does: undersample by the scores, and add that to the sample.
            if kept.rate < _GOOD_ENOUGH * rate:  # They crowd out the other edges.
                draws.append(kept)
            elif rate == math.inf and _is_in_doubt(kept, draws, total, n):
                remainders = Scorer(0 * inverse_degrees, embedding)
                draws.append(draw(graph, remainders, plan.by_degree, plan.uniform * n, rng))
            else:
                break
        if kept.rate < _GOOD_ENOUGH * rate:
            raise RuntimeError("the scores did not settle; allow more edges, or a larger epsilon")
        return kept, edges

    def _solved(
        self, edges: EdgeList, factors: Floats, lucky_share: float, rng: np.random.Generator
    ) -> tuple[EdgeList, Embedding]:
        """The weighted sample and its resistances. Some `factors` are reset to 1.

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
        log.in_users_terms = graph.in_users_units
        kept, sample = self.rounds(graph, asked, rng, log)
        # Every edge between two components of the sample was kept, so its forest joins the rest.
        rows = forest_among(sample, heavy_forest(sample).edges, any_forest(kept.edges)).edges
        (edges, scores, rate, *_), links = kept, sample.take(rows)

        def weighted(factors: Floats) -> EdgeList:
            if not asked.is_unbiased:
                factors = degree_restoring_factors(
                    edges, factors, scores, rate, graph.rough_degrees
                )
            found = edges.reweighted(np.multiply(factors, edges.weights, out=factors))
            found = found.joined(links) if links.n_edges else found
            if graph.may_repeat:
                found = EdgeList.checked(found.u, found.v, found.weights, found.n_nodes)
            return graph.in_users_units(found)

        def replica(rng: np.random.Generator) -> EdgeList:
            """Simulates the coins once more, by noise of their variance on the weights."""
            deviations = np.sqrt(1 - np.clip(1 / kept.factors, 0.01, 1))
            return weighted(kept.factors * (1 + rng.choice([-1, 1], len(scores)) * deviations))

        return StandIn(weighted(kept.factors), rate, replica)


def _pooled(draws: list[Survivors], skeleton: EdgeList) -> tuple[EdgeList, Floats]:
    """All their edges, with the factors that make the sum unbiased: the balance heuristic."""
    edges = concatenated(skeleton.n_nodes, [*(each.edges for each in draws), skeleton])
    drawn, factors = edges.take(slice(edges.n_edges - skeleton.n_edges)), np.ones(edges.n_edges)
    chances = [each.chances_of(drawn) for each in draws] if draws[1:] else [1 / draws[0].factors]
    factors[: drawn.n_edges] /= sum(chances)
    return edges, factors


def _is_in_doubt(scored: Survivors, draws: list[Survivors], total: float, n: int) -> bool:
    """An edge is doubtful if a sample should be sure to hold it, and ours was likely to miss it."""
    sure = scored.edges.take(np.flatnonzero(scored.scores >= 1 / draws[0].rate))
    doubtful = np.count_nonzero(sum(each.chances_of(sure) for each in draws) < 0.5)
    return bool(total > _LARGEST_SUM * n or doubtful > _MOST_DOUBTFUL * n)
