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

The rounds serve one of two goals. An edge list has room for all its edges, so what it gets from
them is their scores (`_AllScores`). Of any other graph they keep a *stand-in*, which has linear
size and is close to the whole (`_StandInEdges`). The steps themselves are in `_run`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._graph.base import Graph, Request, StandIn
from ..._graph.connectivity import any_forest, forest_among, heavy_forest
from ..._graph.edge_list import EdgeList, concatenated
from ..._runtime.loops.panels import ratio
from ..._runtime.types import Floats
from ..._solver.system import System, SystemMaker
from ..._unformed.base import UnformedGraph
from ..sampling.samplers import degree_restoring_factors
from .draws import Survivors, draw_from_list, draw_in_a_pass
from .log import Log
from .scorer import Embedding, Scorer


@dataclass(frozen=True)
class RoundSettings:
    """The numbers that matter most in the rounds. The settings benchmark halves and doubles each.

    They trade time for edges. None can break the promise of epsilon, which rests on a measurement.
    """

    # An edge list with fewer edges a node is solved with directly, since a sample would save less
    # than a round costs.
    dense_edges_per_node: float = 18
    # The first sample draws this many edges a node uniformly, and a later round adds as many.
    uniform_per_node: float = 2
    # The first sample also draws this many by their weight relative to their ends' degrees.
    by_degree_per_node: float = 6
    # A sampled edge may be there by luck if the share of a cut that it holds is this many times the
    # mean score in the first sample.
    lucky_over_mean: float = 3
    # The scores of a list are refined while more edges a node than this are doubtful. A sparsifier
    # keeps all of those, which at the default wastes up to 1% of it.
    doubtful_per_node: float = 0.05

    def is_dense(self, graph: EdgeList) -> bool:
        """Tell whether the rounds cost less than solving with all of the graph's edges."""
        n = int(np.count_nonzero(graph.degrees))
        return n > 0 and graph.n_edges >= self.dense_edges_per_node * n

    def doubled(self) -> "RoundSettings":
        """Return these settings with samples of twice the size."""
        return replace(
            self,
            uniform_per_node=2 * self.uniform_per_node,
            by_degree_per_node=2 * self.by_degree_per_node,
        )


_MOST_ROUNDS = 40  # This guards against an endless loop. Even hard graphs take about four.
# A pass may keep this many times the size that it aims at, and is the last if it reaches the
# `_GOOD_ENOUGH` share of its rate. Their ratio must exceed half of a stand-in's `emphasis`, or even
# true scores could crowd a pass out. To find them again, count the passes in
# `python -m benchmarks --only unformed`.
_OVERSHOOT = 1.2
_GOOD_ENOUGH = 0.5


class UniformThenResample:
    """Runs the rounds on one graph.

    The first sample is fixed by `seed`, and is kept between calls to save a pass over the graph.
    """

    def __init__(
        self,
        seed: int,
        system_of: SystemMaker = System.rough,
        settings: RoundSettings | None = None,
    ) -> None:
        self._seed = seed
        self._system_of = system_of
        self._settings = settings or RoundSettings()
        self._first: Survivors | None = None

    def scores(self, graph: EdgeList, rng: np.random.Generator, log: Log) -> Floats:
        """Estimate the leverage score of every edge of a list."""
        scored, _ = self._run(_AllScores(graph, self._settings), rng, log)
        return scored.scores

    def stand_in(
        self, log: Log, graph: UnformedGraph, asked: Request, rng: np.random.Generator
    ) -> StandIn:
        """Draw a stand-in for a graph that is never formed."""
        log.in_users_terms = graph.in_users_units
        goal = _StandInEdges(graph, asked, self._settings)
        kept, sample = self._run(goal, rng, log)
        if goal.is_crowded_out(kept):
            raise RuntimeError("the scores did not settle; allow more edges, or a larger epsilon")
        return _as_stand_in(graph, kept, sample, asked)

    def _run(self, goal: "_Goal", rng: np.random.Generator, log: Log) -> tuple[Survivors, EdgeList]:
        """Return the edges that the last round kept, and the sample that they were scored against.

        The sample's edges have the weights that they have in the graph.
        """
        # 1. Sample edges uniformly.
        if self._first is None:
            self._first = _draw_first_sample(goal, np.random.default_rng(self._seed))
        draws = [self._first]

        for _ in range(_MOST_ROUNDS):
            # 2. Solve with the sample, and with no other graph.
            edges, factors = _pool_draws(draws, goal.skeleton)
            edges.layout = goal.graph.layout
            sample, embedding = self._solve_with_sample(edges, factors, goal.settings, rng)

            # 3. Score every edge by the resistance between its ends in the sample. The scorer is
            #    applied to each edge as the next step meets it.
            scorer = Scorer(goal.inverse_degrees, embedding, goal.emphasis)

            # 4. Resample by those scores.
            kept = goal.resample(scorer, edges, factors, rng)
            traced = partial(tuple, (sample, kept.edges))
            log.record(sample.n_edges, kept.scores, self._first.uniform, traced, kept.score_sum())

            # What the sample missed has overestimates. If they matter, go on as Refinement
            # Sampling does: undersample by the scores, and add that to the sample.
            refinement = goal.refinement(kept, draws, rng)
            if refinement is None:
                break
            draws.append(refinement)
        return kept, edges

    def _solve_with_sample(
        self, edges: EdgeList, factors: Floats, settings: RoundSettings, rng: np.random.Generator
    ) -> tuple[EdgeList, Embedding]:
        """Return the weighted sample and its resistances, resetting some `factors` to 1 in place.

        A light edge that was lucky would make its weak cut look strong, and so go unsampled. At
        their own weights, as in the paper's uniform sample, such edges give overestimates.
        """
        mean_score = 1 / (settings.uniform_per_node + settings.by_degree_per_node)
        lucky_share = settings.lucky_over_mean * mean_score
        sample = edges.reweighted(edges.weights * factors)
        embedding = Embedding.of(sample, self._system_of, rng)
        with np.errstate(over="ignore"):
            is_lucky = (sample.weights * embedding.remainders(sample) > lucky_share) & (factors > 2)
        if is_lucky.any():
            factors[is_lucky] = 1
            sample = edges.reweighted(edges.weights * factors)
            embedding = Embedding.of(sample, self._system_of, rng)
        return sample, embedding


def _draw_first_sample(goal: "_Goal", rng: np.random.Generator) -> Survivors:
    """Draw edges uniformly, and some more by their weight relative to their ends' degrees.

    A uniform sample alone would miss most of the weight of a narrow kernel.
    """
    rate = goal.settings.by_degree_per_node
    n_uniform = goal.settings.uniform_per_node * goal.n
    # Seven standard deviations make sure that the uniform part reaches its size.
    n_uniform += 7 * math.sqrt(n_uniform)
    scorer = Scorer(goal.inverse_degrees, floor=n_uniform / rate / goal.graph.n_terms)
    capacity = 2 * (n_uniform + rate * goal.n)
    return goal.draw(scorer, rate, capacity, rng)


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


class _Goal(ABC):
    """What the rounds are to deliver for one graph, and so which edges they keep."""

    emphasis: float  # The remainder of a resistance counts this many times in a score.
    skeleton: EdgeList  # Edges that join every sample without being drawn.
    # Takes a scorer, a rate, a capacity and a generator, and flips a coin for each edge.
    draw: Callable[[Scorer, float, float, np.random.Generator], Survivors]

    def __init__(self, graph: Graph, settings: RoundSettings) -> None:
        self.graph = graph
        self.settings = settings
        self.n = int(np.count_nonzero(graph.rough_degrees))  # Only nodes with edges count.
        self.inverse_degrees = ratio(1, graph.rough_degrees)

    @abstractmethod
    def resample(
        self, scorer: Scorer, sampled: EdgeList, factors: Floats, rng: np.random.Generator
    ) -> Survivors:
        """Score all edges, and keep some. The `sampled` ones stand for `factors` edges each."""

    @abstractmethod
    def refinement(
        self, kept: Survivors, draws: list[Survivors], rng: np.random.Generator
    ) -> Survivors | None:
        """Return edges to add to the sample of these `draws`, or None if it was good enough."""


class _AllScores(_Goal):
    """Keeps every edge of a list with its score, for the samplers to choose from later."""

    # A small sample overrates the remainders. To find this again, compare the edges in
    # `python -m benchmarks --only sizes`.
    emphasis = 0.8

    def __init__(self, graph: EdgeList, settings: RoundSettings) -> None:
        super().__init__(graph, settings)
        self.skeleton = concatenated(graph.n_nodes, [])
        self.draw = partial(draw_from_list, graph)

    def resample(
        self, scorer: Scorer, sampled: EdgeList, factors: Floats, rng: np.random.Generator
    ) -> Survivors:
        return self.draw(scorer, math.inf, math.inf, rng)

    def refinement(
        self, kept: Survivors, draws: list[Survivors], rng: np.random.Generator
    ) -> Survivors | None:
        # An edge is doubtful if a sample should be sure to hold it, and ours was likely to miss it.
        important = kept.edges.take(np.flatnonzero(kept.scores >= 1 / draws[0].rate))
        chances = sum(draw.chances_of(important) for draw in draws)
        if np.count_nonzero(chances < 0.5) <= self.settings.doubtful_per_node * self.n:
            return None
        by_remainder = Scorer(np.zeros(self.graph.n_nodes), kept.scorer.embedding)
        capacity = self.settings.uniform_per_node * self.n
        return self.draw(by_remainder, self.settings.by_degree_per_node, capacity, rng)


class _StandInEdges(_Goal):
    """Keeps about as many edges as are asked for, in one pass over a graph that is never formed."""

    # A stand-in needs the remainders most, since restoring its degrees does not mend a cut. To find
    # this again, compare the errors at 16 edges a node in `python -m benchmarks --only unformed`.
    emphasis = 4.0

    def __init__(self, graph: UnformedGraph, asked: Request, settings: RoundSettings) -> None:
        # Another round would cost another pass, so the first sample is larger than for a list.
        super().__init__(graph, settings.doubled())
        self.skeleton = graph.skeleton()
        self.draw = partial(draw_in_a_pass, graph)
        self._asked = asked
        self._rate = 0.0  # The rate at which the latest pass began.

    def resample(
        self, scorer: Scorer, sampled: EdgeList, factors: Floats, rng: np.random.Generator
    ) -> Survivors:
        asked = self._asked
        # The rate must be known before the pass, so the sample estimates the sum of all scores.
        # True scores sum to about n, and a sum far above that is no guide to them.
        score_sum = float(np.clip(scorer.scores(sampled) @ factors, self.n, 2 * self.n))
        self._rate = max(asked.size / score_sum, 2)
        scorer = scorer._replace(floor=asked.uniform / self._rate / self.graph.n_terms)
        capacity = _OVERSHOOT * (asked.size + asked.uniform) + self.n
        return self.draw(scorer, self._rate, capacity, rng)

    def refinement(
        self, kept: Survivors, draws: list[Survivors], rng: np.random.Generator
    ) -> Survivors | None:
        # What the pass kept is already a sample by the scores, so no further pass is needed.
        return kept if self.is_crowded_out(kept) else None

    def is_crowded_out(self, kept: Survivors) -> bool:
        """Tell whether overestimates took up so much room that the pass had to lower its rate."""
        return kept.rate < _GOOD_ENOUGH * self._rate


def _as_stand_in(
    graph: UnformedGraph, kept: Survivors, sample: EdgeList, asked: Request
) -> StandIn:
    """Weight and connect the edges that the rounds kept, after scoring them against `sample`."""
    # Every edge between two components of the sample was kept, so its forest joins the rest.
    link_rows = forest_among(sample, heavy_forest(sample).edges, any_forest(kept.edges)).edges
    links = sample.take(link_rows)

    def weighted(factors: Floats) -> EdgeList:
        """Return the stand-in's edges for these factors, which may be overwritten."""
        if not asked.is_unbiased:
            degrees = _plausible_degrees(graph.rough_degrees, kept, factors)
            factors = degree_restoring_factors(kept.edges, factors, kept.scores, kept.rate, degrees)
        edges = kept.edges.reweighted(np.multiply(factors, kept.edges.weights, out=factors))
        if links.n_edges:
            edges = edges.joined(links)
        return graph.in_users_units(graph.merged(edges))

    def replica(rng: np.random.Generator) -> EdgeList:
        """Simulate the coins once more, by noise of their variance on the weights."""
        deviations = np.sqrt(1 - np.clip(1 / kept.factors, 0.01, 1))
        return weighted(kept.factors * (1 + rng.choice([-1, 1], len(kept.scores)) * deviations))

    return StandIn(weighted(kept.factors), kept.rate, replica if asked.has_replica else None)


def _plausible_degrees(rough_degrees: Floats, kept: Survivors, factors: Floats) -> Floats:
    """Bring the degrees within three standard deviations of the sample's own estimates.

    A stand-in that was fitted to a wrong degree would otherwise keep that flaw at any size.
    """
    sampled = kept.edges.reweighted(factors * kept.edges.weights).degrees
    spread = 3 * rough_degrees / math.sqrt(kept.rate)
    return np.clip(rough_degrees, sampled - spread, sampled + spread)
