"""The default scheme for every kind of graph: sample uniformly, solve, score, resample.

An edge list has room for all its edges, so what it gets from the rounds is their scores. Of any
other graph the rounds keep a *stand-in*, which has linear size and is close to the whole.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from .._graph.base import Graph, Request, StandIn
from .._graph.connectivity import any_forest, forest_among, heavy_forest
from .._graph.edge_list import EdgeList, concatenated
from .._graph.unformed.base import UnformedGraph
from .._kernels.panels import ratio
from .._sampling.samplers import degree_restoring_factors
from .._solver.operand import Operand
from .._solver.system import RoughSystem, SystemMaker
from .._utils.progress import Progress
from .._utils.types import Floats
from .draws import Survivors, draw_from_list, draw_in_a_pass
from .rounds import Log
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
_LARGEST_SUM = 1.5  # Of the scores, over the nodes.
# Tuned: `python -m benchmarks --only unformed`, on time and error at 16n.
_FOR_A_STAND_IN = _Plan(uniform=6, by_degree=12, emphasis=4.0, lucky_share=0.15, most_rounds=40)
_HEADROOM = 1.2  # A pass may keep this many times the size that it aims at.
_GOOD_ENOUGH = 0.5  # The share of its rate that a pass must reach to be the last.
# Edges a node. Each step that they save an iteration is a pass. Time `LaplacianSolver` to find it.
_TO_PRECONDITION = 32

Draw = Callable[[Scorer, float, float, np.random.Generator], Survivors]


class UniformThenResample:
    """For one graph, whose first sample is kept to save a pass. `seed` fixes that sample."""

    def __init__(self, seed: int, system_of: SystemMaker = RoughSystem) -> None:
        self._seed, self._system_of = seed, system_of
        self._first: Survivors | None = None

    def scores(self, graph: EdgeList, rng: np.random.Generator, log: Log) -> Floats:
        draw, skeleton = partial(draw_from_list, graph), concatenated(graph.n_nodes, [])
        return self._rounds(graph, draw, skeleton, _FOR_SCORES, math.inf, 0, rng, log)[0].scores

    def stand_in(
        self, log: Log, graph: UnformedGraph, asked: Request, uniform: int, rng: np.random.Generator
    ) -> StandIn:
        """Up to about `asked.size` terms by their scores, and about `uniform` more."""
        log.in_users_terms, draw = graph.in_users_units, partial(draw_in_a_pass, graph)
        kept, sample, is_settled = self._rounds(
            graph, draw, graph.skeleton(), _FOR_A_STAND_IN, asked.size, uniform, rng, log
        )
        if not is_settled:
            raise RuntimeError("the scores did not settle; allow more edges, or a larger epsilon")
        return _as_stand_in(graph, kept, sample, asked.is_unbiased)

    def _rounds(
        self,
        graph: Graph,
        draw: Draw,
        skeleton: EdgeList,
        plan: _Plan,
        size: float,
        uniform: int,
        rng: np.random.Generator,
        log: Log,
    ) -> tuple[Survivors, EdgeList, bool]:
        """About `size` edges with their scores; the sample behind those; and is no doubt left?"""
        n, inverse_degrees = int(np.count_nonzero(graph.degrees)), ratio(1, graph.degrees)
        log.restart_clock()

        # 1. Sample edges uniformly. That alone would miss most of the weight of a narrow kernel,
        #    so add some by degree. Seven deviations make sure of the uniform part's size.
        if self._first is None:
            wanted = plan.uniform * n + 7 * math.sqrt(plan.uniform * n)
            scorer = Scorer(inverse_degrees, floor=wanted / plan.by_degree / graph.n_terms)
            room = 2 * (wanted + plan.by_degree * n)
            self._first = draw(scorer, plan.by_degree, room, np.random.default_rng(self._seed))
        draws = [self._first]

        for _ in range(plan.most_rounds):
            # 2. Solve with the sample, and with no other graph.
            edges, factors = _pooled(draws, skeleton)
            sample, embedding = self._solved(edges, factors, plan.lucky_share, rng)

            # 3. Score every edge by the resistance between its ends in the sample.
            scorer, rate = Scorer(inverse_degrees, embedding, plan.emphasis), math.inf
            if size < math.inf:
                total = float(scorer.scores(edges) @ factors)
                rate = max(size / min(max(total, n), 2 * n), 1 / _GOOD_ENOUGH)
                scorer = scorer._replace(floor=uniform / rate / graph.n_terms)

            # 4. Resample by those scores.
            kept = draw(scorer, rate, _HEADROOM * (size + uniform) + n, rng)
            total = float(kept.scores.sum() if size == math.inf else kept.scores @ kept.factors)
            traced = partial(tuple, (sample, kept.edges))
            log.record(sample.n_edges, kept.scores, self._first.uniform, traced, total)

            # What the sample missed has overestimates. If they matter, go on as Refinement
            # Sampling does: undersample by the scores, and add that to the sample.
            if size < math.inf:
                if kept.rate >= _GOOD_ENOUGH * rate:
                    return kept, edges, True
                draws.append(kept)
            else:
                if total <= _LARGEST_SUM * n and _doubtful(kept, draws) <= _MOST_DOUBTFUL * n:
                    return kept, edges, True
                remainders = Scorer(0 * inverse_degrees, embedding)
                draws.append(draw(remainders, plan.by_degree, plan.uniform * n, rng))
        return kept, edges, False

    def _solved(
        self, edges: EdgeList, factors: Floats, lucky_share: float, rng: np.random.Generator
    ) -> tuple[EdgeList, Embedding]:
        """The weighted sample and its resistances.

        A light edge that was lucky would make its weak cut look strong, and so go unsampled. At
        their own weights, as in the paper's uniform sample, such edges give overestimates.
        """
        sample = edges.reweighted(edges.weights * factors)
        embedding = Embedding.of(sample, self._system_of, rng)
        with np.errstate(over="ignore"):
            is_lucky = (sample.weights * embedding.remainders(sample) > lucky_share) & (factors > 2)
        if is_lucky.any():
            sample = edges.reweighted(edges.weights * np.where(is_lucky, 1, factors))
            embedding = Embedding.of(sample, self._system_of, rng)
        return sample, embedding


def operand_of(graph: Graph, rng: np.random.Generator) -> Operand:
    """With a stand-in that is to precondition. A graph of up to thrice that size is formed."""
    size, scheme = _TO_PRECONDITION * graph.n_nodes, UniformThenResample(int(rng.integers(2**63)))
    request = Request(size if graph.n_edges > 3 * size else graph.n_edges)
    return Operand.of(
        graph, graph.stand_in(request, rng, partial(scheme.stand_in, Log(Progress(False))))
    )


def _pooled(draws: list[Survivors], skeleton: EdgeList) -> tuple[EdgeList, Floats]:
    """All their edges, with the factors that make the sum unbiased: the balance heuristic."""
    edges = concatenated(skeleton.n_nodes, [*(each.edges for each in draws), skeleton])
    drawn, factors = edges.take(slice(edges.n_edges - skeleton.n_edges)), np.ones(edges.n_edges)
    chances = [each.chances_of(drawn) for each in draws] if draws[1:] else [1 / draws[0].factors]
    factors[: drawn.n_edges] /= sum(chances)
    return edges, factors


def _doubtful(scored: Survivors, draws: list[Survivors]) -> int:
    """How many edges a sample should now be sure to hold, though ours was likely to miss them."""
    sure = scored.edges.take(np.flatnonzero(scored.scores >= 1 / draws[0].rate))
    return int(np.count_nonzero(sum(each.chances_of(sure) for each in draws) < 0.5))


def _as_stand_in(
    graph: UnformedGraph, kept: Survivors, sample: EdgeList, is_unbiased: bool
) -> StandIn:
    # Every edge between two components of the sample was kept, so with its forest all is joined.
    forest = sample.take(heavy_forest(sample).edges)
    links = forest.take(
        forest_among(forest, np.arange(forest.n_edges), any_forest(kept.edges)).edges
    )

    def weighted(factors: Floats) -> EdgeList:
        if not is_unbiased:
            factors = degree_restoring_factors(
                kept.edges, factors, kept.scores, kept.rate, graph.degrees
            )
        edges = kept.edges.reweighted(np.multiply(factors, kept.edges.weights, out=factors))
        edges = edges.joined(links) if links.n_edges else edges
        if graph.may_repeat:
            edges = EdgeList.checked(edges.u, edges.v, edges.weights, edges.n_nodes)
        return graph.in_users_units(edges)

    def replica(rng: np.random.Generator) -> EdgeList:
        """Simulates the coins once more, by noise of their variance on the weights."""
        deviations = np.sqrt(1 - np.clip(1 / kept.factors, 0.01, 1))
        return weighted(kept.factors * (1 + rng.choice([-1, 1], len(deviations)) * deviations))

    return StandIn(weighted(kept.factors), kept.rate, replica)
