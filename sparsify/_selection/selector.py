"""From scores to the sample that meets a budget or an error, by the sampling asked for."""

from functools import cached_property

import numpy as np

from .._graph.edge_list import EdgeList
from .._graph.scaling import STANDARD_ROUNDING, has_lost_digits, representable
from .._measure.estimator import ErrorEstimator, RitzBounds
from .._sampling.rates import Sample
from .._sampling.samplers import BalancedSampler, IndependentSampler, Sampler, tilted_to_hubs
from .._scores.incidence_matrix import IncidenceMatrix
from .._scores.theorems import proved_sample
from .._utils.progress import Progress
from .._utils.types import Floats
from .optimize.optimizer import QUICK_STEPS, Optimizer, is_small_budget, thorough_steps
from .search import Trial, optimized_model, random_model, smallest_sample

_PRECONDITIONER_EDGES_PER_NODE = 8
_STAND_IN_EDGES_PER_NODE = 12
_FINE = 0.009  # Readings of large graphs come closer to the truth, and vary less.
_CHEAP_EDGES = 50_000  # Up to here a stand-in would cost accuracy and save no time.
_STAND_IN = 8  # Times the edges of the sample that is fitted to it.


class Selector:
    """`stored` are the graph's weights in the user's units, in which the result must exist.

    Optimized sampling begins with the very sample that balanced sampling would return, and only
    gives it up for a better one.
    """

    def __init__(self, graph: EdgeList, scores: Floats, stored: Floats, seed: int) -> None:
        self._graph, self._stored, self._seed = graph, stored, seed
        self._independent = IndependentSampler(graph, scores)

    @property
    def rank(self) -> int:
        return self._independent.rank

    def of_size(
        self, size: int, sampling: str, rng: np.random.Generator, progress_bar: Progress
    ) -> Sample:
        sampler = self._sampler(sampling)
        sample, stored = self._representable(sampler.draw(size, rng)), self._stored
        if size < self._graph.n_edges and sampling != "independent":
            if is_small_budget(sampler, size):
                optimizer = self._optimizer(self._rough_estimator(size), rng, progress_bar)
                sample = optimizer.improved(sample, QUICK_STEPS, stored)
            if sampling == "optimized":
                optimizer = self._optimizer(self._estimator, rng, progress_bar)
                sample = optimizer.improved(sample, thorough_steps(sampler, size), stored)
        return sample

    def within(
        self, epsilon: float, sampling: str, rng: np.random.Generator, progress_bar: Progress
    ) -> Sample:
        def measured(sample: Sample) -> Trial:
            progress_bar.step(f"measuring {len(sample.rows):,} edges")
            sample = self._representable(sample)
            # Rescaling would bias independent weights, and round subnormal ones once more.
            may_rescale = sampling != "independent" and not has_lost_digits(
                self._stored[sample.rows]
            )
            ceiling = 2 * (1 + epsilon) / (1 - epsilon)
            bounds = RitzBounds(self._estimator, self._graph.sampled(*sample), ceiling, rng)
            return Trial(sample, bounds, may_rescale)

        sampler = self._sampler(sampling)
        model = random_model(sampler, sampler.rank, epsilon)
        if self._estimator.is_large:
            model = model._replace(margin=_FINE, resolution=_FINE)
        sample = smallest_sample(model, lambda size: measured(sampler.draw(size, rng)), epsilon)
        if sampling != "optimized" or len(sample.rows) == sampler.rank:
            return sample
        model = optimized_model(self._independent, sample, epsilon)
        attempt = self._optimizer(self._estimator, rng, progress_bar).attempt
        return smallest_sample(model, lambda size: measured(attempt(size, epsilon)), epsilon)

    def proved(self, epsilon: float, rng: np.random.Generator) -> Sample:
        """By the paper's constants, on proved bounds instead of the scores at hand."""
        sample = proved_sample(IncidenceMatrix(self._graph), epsilon - 2 * STANDARD_ROUNDING, rng)
        if has_lost_digits(self._stored[sample.rows[sample.factors != 1]]):
            raise ValueError(
                "some weights are so close to zero that float64 rounds them coarsely, which the "
                "proof does not cover; multiply all weights by a common factor, or drop proved=True"
            )
        return sample

    def _sampler(self, sampling: str) -> Sampler:
        return self._independent if sampling == "independent" else self._balanced

    @cached_property
    def _balanced(self) -> BalancedSampler:
        return BalancedSampler(self._graph, tilted_to_hubs(self._graph, self._independent.scores))

    def _optimizer(
        self, estimator: ErrorEstimator, rng: np.random.Generator, progress_bar: Progress
    ) -> Optimizer:
        return Optimizer(self._balanced, self._independent, estimator, rng, progress_bar)

    def _representable(self, sample: Sample) -> Sample:
        return Sample(sample.rows, representable(self._stored[sample.rows], sample.factors))

    @cached_property
    def _estimator(self) -> ErrorEstimator:
        size = _PRECONDITIONER_EDGES_PER_NODE * self._balanced.rank
        is_thin = self._graph.n_edges <= 2 * size
        return ErrorEstimator(self._graph, self._graph if is_thin else self._fixed_sample(size))

    def _rough_estimator(self, size: int) -> ErrorEstimator:
        """For a sample so small that a larger one can stand in for a dense graph."""
        rank = self._balanced.rank
        stand_in = max(_STAND_IN * size, _STAND_IN_EDGES_PER_NODE * rank)
        if self._graph.n_edges <= max(1.5 * stand_in, _CHEAP_EDGES):
            return self._estimator
        return ErrorEstimator(self._fixed_sample(stand_in), self._fixed_sample(_STAND_IN * rank))

    def _fixed_sample(self, size: int) -> EdgeList:
        return self._graph.sampled(*self._balanced.draw(size, np.random.default_rng(self._seed)))
