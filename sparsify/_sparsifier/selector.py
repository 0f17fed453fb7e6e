"""From an edge list to the sample that meets a budget or an error, by the sampling asked for."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._graph.base import Graph, Request, StandIn
from .._graph.edge_list import EdgeList
from .._graph.operand import Operand
from .._graph.ordering import breadth_first_permutation
from .._graph.scaling import STANDARD_ROUNDING, has_lost_digits, representable, standardised
from .._measure.estimator import Calibration, ErrorEstimator, RitzBounds, StandInBounds
from .._runtime.caching import cached_property
from .._runtime.options import Target
from .._runtime.progress import Progress
from .._runtime.types import Ints
from .._solver.system import SystemMaker
from .descent.effort import Effort, Sampling
from .descent.optimizer import Optimizer, rough_stand_in
from .sampling.rates import Sample
from .sampling.samplers import (
    BalancedSampler,
    IndependentSampler,
    NestedDraws,
    Sampler,
    balanced_scores,
)
from .scores.incidence_matrix import IncidenceMatrix
from .scores.log import Log, Round
from .scores.proved import proved_sample
from .scores.rounds import DENSE_EDGES_PER_NODE, UniformThenResample
from .scores.schemes import Method, method_that_ran, read_method
from .search import SizeModel, Trial, random_model, smallest_sample

# Tuned: `python -m benchmarks --only performance`, on the time at equal edges.
_DESCENDED_MARGIN = 0.008  # Its spectrum ends sharply, which Ritz values find well.
_FINE_MARGIN = 0.009  # Estimates on large graphs come closer to the truth, and vary less.
# Tuned: `python -m benchmarks --only unformed`, on the time at epsilon=0.5.
_COSTLY_MARGIN = 0.025  # Wider than in memory, since each step of a certificate is a pass.
# A stand-in that was drawn at rate r adds about this over r to the square of a sample's error.
_VARIANCE, _WITH_A_FRESH_SAMPLE = 2.0, 3.0  # The second is the factor that an estimate adds.


class StandInTooFar(Exception):
    """Not even the whole stand-in is within epsilon of the graph. Its argument is any estimate."""


class Selection(NamedTuple):
    """A sample of the rows of `source`, which is in the user's units."""

    source: EdgeList
    sample: Sample
    rounds: tuple[Round, ...]
    method: Method
    stand_in_error: float = 0.0  # If it was estimated: see `GraphSelector.select_within`.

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
    """Estimates the scores of an operand's stand-in once, and then selects any number of samples.

    Their errors are certified against the whole graph. An effort above one begins with the very
    sample that the default would return, and only gives it up for a better one.
    """

    def __init__(self, operand: Operand, method: Method, system_of: SystemMaker) -> None:
        self._source, self._graph = operand.stand_in, standardised(operand.stand_in)
        self._standard, self._asked = operand.in_units_of(self._graph), method
        self._system_of, self._certifies = system_of, True
        # If so, a search runs against the stand-in, and only its winner meets the whole graph.
        self._is_costly = not operand.is_exact and operand.product_cost >= self._graph.n_edges

    def estimate_scores(self, rng: np.random.Generator, log: Log) -> None:
        """`log` may already hold the rounds that drew the stand-in."""
        graph, method, earlier = self._graph, self._asked, len(log.rounds)
        is_dense = graph.n_edges >= DENSE_EDGES_PER_NODE * int(np.count_nonzero(graph.degrees)) > 0
        if method == "auto" and is_dense:
            self._follow(log, None)
            rounds = UniformThenResample(int(rng.integers(2**63)), self._system_of).rounds
            scores = rounds(graph, Request(math.inf), rng, log)[0].scores
        else:
            scheme = read_method("direct" if method == "auto" else method)
            scores = scheme(self._matrix(log), rng, log)
        self._independent, self.rounds = IndependentSampler(graph, scores), tuple(log.rounds)
        self.method = method_that_ran(method, self.rounds[earlier:], graph.n_edges)
        if earlier and self.method == "direct" != method:
            self.method = "auto"

    @property
    def stand_in(self) -> StandIn:
        return StandIn(self._source, self._standard.rate)

    def measured_against(self, whole: Graph, certify: bool) -> "Selector":
        """With the same stand-in and scores, for a graph that takes the place of the whole."""
        other = Selector(Operand.of(whole, self.stand_in), self._asked, self._system_of)
        other._independent, other.rounds, other.method = self._independent, self.rounds, self.method
        other._certifies = certify
        return other

    def select(
        self, target: Target, sampling: Sampling, rng: np.random.Generator, progress: Progress
    ) -> Selection:
        if target.epsilon is None:
            sample = self._of_size(self._budget(target), sampling, rng, progress)
        else:
            sample = self._within(target.epsilon, sampling, rng, progress)
        return Selection(self._source, sample, self.rounds, self.method)

    def proved(self, epsilon: float, rng: np.random.Generator, log: Log) -> Selection:
        """By rounds of its own, with the paper's constants. Those of "auto" have no proof."""
        method = "halving" if self._asked == "auto" else self._asked
        epsilon -= 2 * STANDARD_ROUNDING
        sample = proved_sample(self._matrix(log), read_method(method), epsilon, rng, log)
        if has_lost_digits(self._source.weights[sample.rows[sample.factors != 1]]):
            raise ValueError(
                "some weights are so close to zero that float64 rounds them coarsely, which the "
                "proof does not cover; multiply all weights by a common factor, or drop proved=True"
            )
        method = method_that_ran(method, log.rounds, self._graph.n_edges)
        return Selection(self._source, sample, tuple(log.rounds), method)

    def _matrix(self, log: Log) -> IncidenceMatrix:
        matrix = IncidenceMatrix(self._ordered, self._system_of)
        self._follow(log, self._permutation)
        return matrix

    def _follow(self, log: Log, new_index: Ints | None) -> None:
        """Have `log` time and trace rounds on the standardised graph in this order."""

        def in_users_terms(graph: EdgeList) -> EdgeList:
            ours, theirs = (each.weights.max(initial=0) for each in (self._graph, self._source))
            graph = graph.reweighted(np.maximum(graph.weights / ours * theirs, math.ulp(0.0)))
            old_index = np.arange(graph.n_nodes) if new_index is None else np.argsort(new_index)
            return graph.renumbered(old_index, self._source.labels)

        log.in_users_terms = in_users_terms
        log.restart_clock()

    def _of_size(
        self, size: int, sampling: Sampling, rng: np.random.Generator, progress: Progress
    ) -> Sample:
        sampler, stored = self._sampler(sampling), self._source.weights
        sample = self._representable(sampler.draw(size, rng))
        if size >= self._graph.n_edges or sampling.is_independent:
            return sample
        # A few isolated nodes count, as they do in a user's `4 * n`; a crowd of them does not.
        nodes = min(self._graph.n_nodes, 1.1 * np.count_nonzero(self._graph.degrees))
        default = Effort.for_budget(size / nodes)
        effort = sampling.effort or default
        for each in (default, effort) if effort.level > 1 else (effort,):
            if each.level:
                target = rough_stand_in(sampler, size, rng) if each.level <= 1 else None
                sample = self._optimizer(rng, progress, target).improved(sample, each, stored)
        return sample

    def _within(
        self, epsilon: float, sampling: Sampling, rng: np.random.Generator, progress: Progress
    ) -> Sample:
        """By a search among random samples, or by a descent, or by the better of the two."""
        sampler, level = self._sampler(sampling), (sampling.effort or Effort(0)).level
        judge, calibration = self._judge(epsilon, sampling, rng, progress)
        model = self._with_margin(random_model(sampler, sampler.rank, epsilon))
        draws = None if sampling.is_independent else NestedDraws(self._balanced, rng)

        def random_trial(size: int) -> Trial:
            return judge(sampler.draw(size, rng)) if draws is None else judge(*draws.draw(size))

        found = [] if 0 < level <= 1 else [smallest_sample(model, random_trial, epsilon)]
        if level:
            fine = model if self._is_costly else model._replace(margin=_DESCENDED_MARGIN)
            descend = self._optimizer(rng, progress).within
            found += filter(None, [descend(epsilon, Effort(level), fine, judge, calibration)])
        found = found or [smallest_sample(model, random_trial, epsilon)]
        sample = min(found, key=lambda each: len(each.rows))
        if self._standard.is_exact or len(sample.rows) < self._graph.n_edges:
            return sample
        if (certified := judge(sample).certified(epsilon, _COSTLY_MARGIN)) is None:
            raise StandInTooFar
        return certified

    def _judge(
        self, epsilon: float, sampling: Sampling, rng: np.random.Generator, progress: Progress
    ) -> tuple[Callable[..., Trial], Calibration]:
        ceiling, whole, calibration = 2 * (1 + epsilon) / (1 - epsilon), None, Calibration(1.0)
        if self._is_costly:
            whole, rate = self._operand.laplacian(self._estimator.laplacian), self._operand.rate
            variance = _VARIANCE / rate * (1 if self._certifies else _WITH_A_FRESH_SAMPLE)
            calibration = Calibration((1 + variance / math.atanh(epsilon) ** 2) ** 0.5)
        latest: RitzBounds | None = None

        def judge(sample: Sample, resembles_latest: bool = False) -> Trial:
            nonlocal latest
            progress.step(f"measuring {len(sample.rows):,} edges")
            sample = self._representable(sample)
            # Rescaling would bias independent weights, and round subnormal ones once more.
            is_coarse = has_lost_digits(self._source.weights[sample.rows])
            may_rescale = not sampling.is_independent and not is_coarse
            edges, start = self._ordered.sampled(*sample), latest if resembles_latest else None
            latest = RitzBounds(self._estimator, edges, ceiling, rng, start)
            bounds = (
                latest
                if whole is None
                else StandInBounds(latest, whole, calibration, self._certifies)
            )
            return Trial(sample, bounds, may_rescale)

        return judge, calibration

    def _with_margin(self, model: SizeModel) -> SizeModel:
        if self._is_costly:
            return model._replace(margin=_COSTLY_MARGIN)
        is_fine = self._estimator.is_large
        return model._replace(margin=_FINE_MARGIN, resolution=_FINE_MARGIN) if is_fine else model

    def _budget(self, target: Target) -> int:
        budget = target.budget(self._graph.n_edges)
        if budget < self._graph.n_nodes and budget < (least := self._independent.rank):
            raise ValueError(
                f"a budget of {budget} edges cannot keep the graph's components connected: the "
                f"minimum is a spanning forest of {least} edges; pass edges={least} or more"
            )
        return budget

    def _sampler(self, sampling: Sampling) -> Sampler:
        return self._independent if sampling.is_independent else self._balanced

    @cached_property
    def _permutation(self) -> Ints | None:
        return breadth_first_permutation(self._graph)

    @cached_property
    def _operand(self) -> Operand:
        """For products with all edges. A plain sample needs none, and is spared this copy."""
        return self._standard.renumbered(self._permutation)

    @property
    def _ordered(self) -> EdgeList:
        return self._operand.stand_in

    @cached_property
    def _balanced(self) -> BalancedSampler:
        return BalancedSampler(self._graph, balanced_scores(self._graph, self._independent.scores))

    def _optimizer(
        self, rng: np.random.Generator, progress: Progress, target: Sample | None = None
    ) -> Optimizer:
        """It fits samples to the graph, or to this sample of it."""
        stand_in = None if target is None else Operand(self._ordered.sampled(*target))
        estimator = self._estimator if stand_in is None else ErrorEstimator(stand_in)
        return Optimizer(self._ordered, self._balanced, self._independent, estimator, rng, progress)

    def _representable(self, sample: Sample) -> Sample:
        stored = self._source.weights[sample.rows]
        return Sample(sample.rows, representable(stored, sample.factors))

    @cached_property
    def _estimator(self) -> ErrorEstimator:
        return ErrorEstimator(Operand(self._ordered) if self._is_costly else self._operand)
