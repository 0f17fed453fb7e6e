"""From a graph to the sample that meets a budget or an error, by the sampling asked for."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._graph.edge_list import EdgeList
from .._graph.ordering import breadth_first_permutation
from .._graph.scaling import STANDARD_ROUNDING, has_lost_digits, representable, standardised
from .._measure.estimator import ErrorEstimator, RitzBounds
from .._sampling.rates import Sample
from .._sampling.samplers import (
    BalancedSampler,
    IndependentSampler,
    NestedDraws,
    Sampler,
    balanced_scores,
)
from .._scores.from_samples import scores_from_samples
from .._scores.incidence_matrix import IncidenceMatrix
from .._scores.rounds import Log, Round
from .._scores.schemes import Scheme, direct, halving
from .._scores.theorems import proved_sample
from .._utils.options import Target
from .._utils.progress import Progress
from .._utils.types import Ints
from .optimize.optimizer import CHEAP_EDGES, Optimizer, default_effort, thorough_effort
from .search import Bounds, SizeModel, Trial, optimized_model, random_model, smallest_sample

# Tuned: `python -m benchmarks --only performance`, on the time at equal edges.
_FINE_MARGIN = 0.009  # Estimates on large graphs come closer to the truth, and vary less.
# A descent's stand-in for a dense graph. Tuned: `python -m benchmarks --only small`.
_STAND_IN_TIMES_THE_SIZE, _STAND_IN_EDGES_PER_NODE = 8, 12


class Selection(NamedTuple):
    """A sample of the rows of `source`, which is in the user's units."""

    source: EdgeList
    sample: Sample
    rounds: tuple[Round, ...]

    def kept(self) -> EdgeList:
        with np.errstate(over="ignore"):
            kept = self.source.sampled(*self.sample)
        if not np.isfinite(kept.weights).all():
            raise ValueError(
                "the kept edges need weights too large for float64; "
                "divide all weights by a common factor"
            )
        return kept


class Selector:
    """Estimates the scores once, and then selects any number of samples.

    Optimized sampling begins with the very sample that balanced sampling would return, and only
    gives it up for a better one.
    """

    def __init__(self, graph: EdgeList, scheme: Scheme, rng: np.random.Generator, log: Log) -> None:
        self._source, self._seed = graph, int(rng.integers(2**63))
        self._graph = standardised(graph)
        log.restart_clock()
        # On a graph, halving takes the form that its degrees allow.
        scores = scores_from_samples(self._graph, rng, log) if scheme is halving else None
        if scores is None:
            matrix = IncidenceMatrix(self._ordered)
            scores = (direct if scheme is halving else scheme)(matrix, rng, log)
        self._independent, self.rounds = IndependentSampler(self._graph, scores), tuple(log.rounds)

    def select(
        self, target: Target, sampling: str, rng: np.random.Generator, progress: Progress
    ) -> Selection:
        if target.epsilon is None:
            sample = self._of_size(self._budget(target), sampling, rng, progress)
        else:
            sample = self._within(target.epsilon, sampling, rng, progress)
        return Selection(self._source, sample, self.rounds)

    def proved(self, epsilon: float, rng: np.random.Generator) -> Selection:
        """By the paper's constants, on proved bounds instead of the scores at hand."""
        sample = proved_sample(IncidenceMatrix(self._ordered), epsilon - 2 * STANDARD_ROUNDING, rng)
        if has_lost_digits(self._source.weights[sample.rows[sample.factors != 1]]):
            raise ValueError(
                "some weights are so close to zero that float64 rounds them coarsely, which the "
                "proof does not cover; multiply all weights by a common factor, or drop proved=True"
            )
        return Selection(self._source, sample, self.rounds)

    def _of_size(
        self, size: int, sampling: str, rng: np.random.Generator, progress: Progress
    ) -> Sample:
        sampler, stored = self._sampler(sampling), self._source.weights
        sample = self._representable(sampler.draw(size, rng))
        if size < self._graph.n_edges and sampling != "independent":
            if (effort := default_effort(sampler, size)) is not None:
                optimizer = self._optimizer(self._rough_estimator(size), rng, progress)
                sample = optimizer.improved(sample, effort, stored)
            if sampling == "optimized":
                optimizer = self._optimizer(self._estimator, rng, progress)
                sample = optimizer.improved(sample, thorough_effort(sampler, size), stored)
        return sample

    def _within(
        self, epsilon: float, sampling: str, rng: np.random.Generator, progress: Progress
    ) -> Sample:
        """Search among random samples, and then, if asked, among optimized ones below that size."""
        sampler, judge = self._sampler(sampling), self._judge(epsilon, sampling, rng, progress)
        model = self._with_margin(random_model(sampler, sampler.rank, epsilon), is_random=True)
        if sampling == "independent":
            return smallest_sample(model, lambda size: judge(sampler.draw(size, rng)), epsilon)
        draws = NestedDraws(self._balanced, rng)
        sample = smallest_sample(model, lambda size: judge(*draws.draw(size)), epsilon)
        if sampling != "optimized" or len(sample.rows) == sampler.rank:
            return sample
        model = self._with_margin(optimized_model(self._independent, sample, epsilon), False)
        attempt = self._optimizer(self._estimator, rng, progress).attempt
        return smallest_sample(model, lambda size: judge(attempt(size, epsilon)), epsilon)

    def _judge(
        self, epsilon: float, sampling: str, rng: np.random.Generator, progress: Progress
    ) -> Callable[..., Trial]:
        ceiling, as_bounds = 2 * (1 + epsilon) / (1 - epsilon), self._bounds_maker(epsilon)
        latest: RitzBounds | None = None

        def judge(sample: Sample, resembles_latest: bool = False) -> Trial:
            nonlocal latest
            progress.step(f"measuring {len(sample.rows):,} edges")
            sample = self._representable(sample)
            # Rescaling would bias independent weights, and round subnormal ones once more.
            is_coarse = has_lost_digits(self._source.weights[sample.rows])
            may_rescale = sampling != "independent" and not is_coarse
            edges, start = self._ordered.sampled(*sample), latest if resembles_latest else None
            latest = RitzBounds(self._estimator, edges, ceiling, rng, start)
            return Trial(sample, as_bounds(latest), may_rescale)

        return judge

    def _bounds_maker(self, epsilon: float) -> Callable[[RitzBounds], Bounds]:
        return lambda bounds: bounds

    def _with_margin(self, model: SizeModel, is_random: bool) -> SizeModel:
        is_fine = is_random and self._estimator.is_large
        return model._replace(margin=_FINE_MARGIN, resolution=_FINE_MARGIN) if is_fine else model

    def _budget(self, target: Target) -> int:
        budget = target.budget(self._graph.n_edges)
        if budget < self._graph.n_nodes and budget < (least := self._independent.rank):
            raise ValueError(
                f"a budget of {budget} edges cannot keep the graph's components connected: the "
                f"minimum is a spanning forest of {least} edges; pass edges={least} or more"
            )
        return budget

    def _sampler(self, sampling: str) -> Sampler:
        return self._independent if sampling == "independent" else self._balanced

    @cached_property
    def _permutation(self) -> Ints | None:
        return breadth_first_permutation(self._graph)

    @cached_property
    def _ordered(self) -> EdgeList:
        """For products with all edges. A plain sample needs none, and is spared this copy."""
        graph, permutation = self._graph, self._permutation
        return graph if permutation is None else graph.renumbered(permutation)

    @cached_property
    def _balanced(self) -> BalancedSampler:
        return BalancedSampler(self._graph, balanced_scores(self._graph, self._independent.scores))

    def _optimizer(
        self, estimator: ErrorEstimator, rng: np.random.Generator, progress: Progress
    ) -> Optimizer:
        return Optimizer(self._ordered, self._balanced, self._independent, estimator, rng, progress)

    def _representable(self, sample: Sample) -> Sample:
        stored = self._source.weights[sample.rows]
        return Sample(sample.rows, representable(stored, sample.factors))

    @cached_property
    def _estimator(self) -> ErrorEstimator:
        return ErrorEstimator(self._ordered)

    def _rough_estimator(self, size: int) -> ErrorEstimator:
        """For a sample so small that a larger one can stand in for a dense graph."""
        rank = self._balanced.rank
        stand_in = max(_STAND_IN_TIMES_THE_SIZE * size, _STAND_IN_EDGES_PER_NODE * rank)
        if self._graph.n_edges <= max(1.5 * stand_in, CHEAP_EDGES):
            return self._estimator
        sample = self._balanced.draw(stand_in, np.random.default_rng(self._seed))
        return ErrorEstimator(self._ordered.sampled(*sample))
