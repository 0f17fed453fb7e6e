"""From an edge list to the sample that meets a budget or an error, by the sampling asked for.

The scores are estimated once. For a budget, one sample of that size is drawn by them, and a descent
may improve it. For an error, samples are measured until the smallest that passes is found, by a
search among random ones (`search.py`) or along a descent. So the promise of epsilon rests on the
measurement, and poor scores only cost edges.

The edge list may be the stand-in of a larger graph. Samples are then drawn from the stand-in, but
certified against the whole graph.
"""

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
from .._runtime.types import Floats, Ints
from .._solver.system import SystemMaker
from .descent.effort import Effort, Sampling
from .descent.optimizer import Optimizer, rough_proxy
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
from .scores.schemes import Method, direct, method_that_ran, read_method
from .search import SizeModel, Trial, random_model, smallest_sample

# Tuned: `python -m benchmarks --only performance`, on the time at equal edges.
_DESCENDED_MARGIN = 0.008  # A descended spectrum ends sharply, which Ritz values find well.
_FINE_MARGIN = 0.009  # Estimates on large graphs come closer to the truth, and vary less.
# Tuned: `python -m benchmarks --only unformed`, on the time at epsilon=0.5.
_COSTLY_MARGIN = 0.025  # Wider than in memory, since each step of a certificate is a pass.
# A stand-in that was drawn at rate r adds about this over r to the square of a sample's error.
_VARIANCE = 2.0
_WITH_A_FRESH_SAMPLE = 3.0  # Measuring against a fresh sample multiplies that by this factor.


class StandInTooFar(Exception):
    """Not even the whole stand-in is within epsilon of the graph.

    The argument, if there is one, is an estimate of the stand-in's error.
    """


class Selection(NamedTuple):
    """A sample of the rows of `source`, which is in the user's units."""

    source: EdgeList
    sample: Sample
    rounds: tuple[Round, ...]
    method: Method
    stand_in_error: float = 0.0  # Only `GraphSelector.select_within` estimates this.

    def kept(self) -> EdgeList:
        """Return the sampled edges with their new weights."""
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
        self._source = operand.stand_in  # In the user's units.
        self._graph = standardised(operand.stand_in)  # The same edges, in standard units.
        self._standard_operand = operand.in_units_of(self._graph)
        self._asked_method = method
        self._system_of = system_of
        self._certifies = True
        # If products with the whole graph are costly, a search runs against the stand-in, and only
        # its winner meets the whole graph.
        self._is_costly = not operand.is_exact and operand.product_cost >= self._graph.n_edges

    def estimate_scores(self, rng: np.random.Generator, log: Log) -> None:
        """Score every edge. `log` may already hold the rounds that drew the stand-in."""
        n_earlier_rounds = len(log.rounds)
        scores = self._run_scheme(rng, log)
        self._independent = IndependentSampler(self._graph, scores)
        self.rounds = tuple(log.rounds)
        own_rounds = self.rounds[n_earlier_rounds:]
        self.method = method_that_ran(self._asked_method, own_rounds, self._graph.n_edges)
        if n_earlier_rounds and self.method == "direct" and self._asked_method != "direct":
            # The stand-in was too small to sample, but the default rounds drew it.
            self.method = "auto"

    @property
    def stand_in(self) -> StandIn:
        return StandIn(self._source, self._standard_operand.rate)

    def measured_against(self, whole: Graph, certify: bool) -> "Selector":
        """Return a selector with the same stand-in and scores that measures against `whole`."""
        other = Selector(Operand.of(whole, self.stand_in), self._asked_method, self._system_of)
        other._independent = self._independent
        other.rounds = self.rounds
        other.method = self.method
        other._certifies = certify
        return other

    def select(
        self, target: Target, sampling: Sampling, rng: np.random.Generator, progress: Progress
    ) -> Selection:
        """Choose a sample that meets the target's budget or its error."""
        if target.epsilon is None:
            sample = self._sample_of_size(self._checked_budget(target), sampling, rng, progress)
        else:
            sample = self._sample_within_epsilon(target.epsilon, sampling, rng, progress)
        return Selection(self._source, sample, self.rounds, self.method)

    def proved(self, epsilon: float, rng: np.random.Generator, log: Log) -> Selection:
        """Choose a sample whose error is proved, by new rounds with the paper's constants.

        The rounds of "auto" have no proof, so halving takes their place.
        """
        method = "halving" if self._asked_method == "auto" else self._asked_method
        epsilon -= 2 * STANDARD_ROUNDING
        sample = proved_sample(self._logged_matrix(log), read_method(method), epsilon, rng, log)
        reweighted_rows = sample.rows[sample.factors != 1]
        if has_lost_digits(self._source.weights[reweighted_rows]):
            raise ValueError(
                "some weights are so close to zero that float64 rounds them coarsely, which the "
                "proof does not cover; multiply all weights by a common factor, or drop proved=True"
            )
        method = method_that_ran(method, log.rounds, self._graph.n_edges)
        return Selection(self._source, sample, tuple(log.rounds), method)

    def _run_scheme(self, rng: np.random.Generator, log: Log) -> Floats:
        """Return the scores. "auto" samples a dense graph, and solves with all of a sparse one."""
        graph = self._graph
        n_nodes_with_edges = int(np.count_nonzero(graph.degrees))
        is_dense = graph.n_edges >= DENSE_EDGES_PER_NODE * n_nodes_with_edges > 0
        if self._asked_method != "auto":
            return read_method(self._asked_method)(self._logged_matrix(log), rng, log)
        if not is_dense:
            return direct(self._logged_matrix(log), rng, log)
        self._prepare_log(log, None)
        scheme = UniformThenResample(int(rng.integers(2**63)), self._system_of)
        scored, _ = scheme.rounds(graph, Request(math.inf), rng, log)
        return scored.scores

    def _logged_matrix(self, log: Log) -> IncidenceMatrix:
        """Return the graph's incidence matrix, and prepare `log` for rounds on it."""
        matrix = IncidenceMatrix(self._ordered, self._system_of)
        self._prepare_log(log, self._permutation)
        return matrix

    def _prepare_log(self, log: Log, new_index: Ints | None) -> None:
        """Have `log` time and trace rounds on the standardised graph, with nodes at `new_index`."""

        def in_users_terms(graph: EdgeList) -> EdgeList:
            our_unit = self._graph.weights.max(initial=0)
            users_unit = self._source.weights.max(initial=0)
            weights = np.maximum(graph.weights / our_unit * users_unit, math.ulp(0.0))
            old_index = np.arange(graph.n_nodes) if new_index is None else np.argsort(new_index)
            return graph.reweighted(weights).renumbered(old_index, self._source.labels)

        log.in_users_terms = in_users_terms
        log.restart_clock()

    def _sample_of_size(
        self, size: int, sampling: Sampling, rng: np.random.Generator, progress: Progress
    ) -> Sample:
        """Draw `size` edges, and improve them by as much descent as the effort allows."""
        sampler = self._sampler(sampling)
        sample = self._representable(sampler.draw(size, rng))
        if size >= self._graph.n_edges or sampling.is_independent:
            return sample

        # A few isolated nodes count, as they do in a user's `4 * n`; a crowd of them does not.
        n_nodes = min(self._graph.n_nodes, 1.1 * np.count_nonzero(self._graph.degrees))
        default = Effort.for_budget(size / n_nodes)
        asked = default if sampling.effort is None else sampling.effort
        # A high effort starts from the default's result, so that it is never worse.
        efforts = [default, asked] if asked.level > 1 else [asked]
        for effort in efforts:
            if effort.level == 0:
                continue
            proxy = rough_proxy(sampler, size, rng) if effort.level <= 1 else None
            sample = self._optimizer(rng, progress, proxy).improved(
                sample, effort, self._source.weights
            )
        return sample

    def _sample_within_epsilon(
        self, epsilon: float, sampling: Sampling, rng: np.random.Generator, progress: Progress
    ) -> Sample:
        """Return a small sample whose error is at most epsilon.

        An effort of 0 searches among random samples. One of up to 1 descends, and searches only
        if the descent finds nothing. A higher one does both, and keeps the smaller sample.
        """
        sampler = self._sampler(sampling)
        level = 0 if sampling.effort is None else sampling.effort.level
        start_trial, calibration = self._trial_maker(epsilon, sampling, rng, progress)
        model = self._with_margin(random_model(sampler, sampler.rank, epsilon))
        nested_draws = None if sampling.is_independent else NestedDraws(self._balanced, rng)

        def random_trial(size: int) -> Trial:
            if nested_draws is None:
                return start_trial(sampler.draw(size, rng))
            sample, is_nested = nested_draws.draw(size)
            return start_trial(sample, resembles_latest=is_nested)

        candidates = []
        if level > 1:
            candidates.append(smallest_sample(model, random_trial, epsilon))
        if level > 0:
            descent_model = model if self._is_costly else model._replace(margin=_DESCENDED_MARGIN)
            optimizer = self._optimizer(rng, progress)
            descended = optimizer.within(
                epsilon, Effort(level), descent_model, start_trial, calibration
            )
            if descended is not None:
                candidates.append(descended)
        if not candidates:
            candidates.append(smallest_sample(model, random_trial, epsilon))
        smallest = min(candidates, key=lambda sample: len(sample.rows))
        if self._standard_operand.is_exact or len(smallest.rows) < self._graph.n_edges:
            return smallest

        # The search fell back on the whole stand-in, whose own error has yet to be certified.
        certified = start_trial(smallest).certified(epsilon, _COSTLY_MARGIN)
        if certified is None:
            raise StandInTooFar
        return certified

    def _trial_maker(
        self, epsilon: float, sampling: Sampling, rng: np.random.Generator, progress: Progress
    ) -> tuple[Callable[..., Trial], Calibration]:
        """Return a function that estimates a sample's error, and the calibration that it uses.

        The calibration relates an error against the stand-in to that against the whole graph.
        """
        ceiling = 2 * (1 + epsilon) / (1 - epsilon)  # Twice the condition number that may pass.
        whole = None
        calibration = Calibration(1.0)
        if self._is_costly:
            whole = self._operand.laplacian(self._estimator.laplacian)
            variance = _VARIANCE / self._operand.rate
            if not self._certifies:
                variance *= _WITH_A_FRESH_SAMPLE
            calibration = Calibration((1 + variance / math.atanh(epsilon) ** 2) ** 0.5)
        latest: RitzBounds | None = None

        def start_trial(sample: Sample, resembles_latest: bool = False) -> Trial:
            nonlocal latest
            progress.step(f"measuring {len(sample.rows):,} edges")
            sample = self._representable(sample)
            # Rescaling would bias independent weights, and round subnormal ones once more.
            is_coarse = has_lost_digits(self._source.weights[sample.rows])
            may_rescale = not sampling.is_independent and not is_coarse
            edges = self._ordered.sampled(*sample)
            warm_start = latest if resembles_latest else None
            latest = RitzBounds(self._estimator, edges, ceiling, rng, warm_start)
            if whole is None:
                return Trial(sample, latest, may_rescale)
            bounds = StandInBounds(latest, whole, calibration, self._certifies)
            return Trial(sample, bounds, may_rescale)

        return start_trial, calibration

    def _with_margin(self, model: SizeModel) -> SizeModel:
        """Return the model with the margin that suits the cost and the size of the graph."""
        if self._is_costly:
            return model._replace(margin=_COSTLY_MARGIN)
        if self._estimator.is_large:
            return model._replace(margin=_FINE_MARGIN, resolution=_FINE_MARGIN)
        return model

    def _checked_budget(self, target: Target) -> int:
        """Return the number of edges to keep, which must be enough for a spanning forest."""
        budget = target.budget(self._graph.n_edges)
        if budget >= self._graph.n_nodes:  # That is enough, so no forest need be found.
            return budget
        least = self._independent.rank
        if budget < least:
            raise ValueError(
                f"a budget of {budget} edges cannot keep the graph's components connected: the "
                f"minimum is a spanning forest of {least} edges; pass edges={least} or more"
            )
        return budget

    def _sampler(self, sampling: Sampling) -> Sampler:
        return self._independent if sampling.is_independent else self._balanced

    def _optimizer(
        self, rng: np.random.Generator, progress: Progress, proxy: Sample | None = None
    ) -> Optimizer:
        """Return an optimizer that fits samples to the graph, or to `proxy`, a sample of it."""
        if proxy is None:
            estimator = self._estimator
        else:
            estimator = ErrorEstimator(Operand(self._ordered.sampled(*proxy)))
        return Optimizer(self._ordered, self._balanced, self._independent, estimator, rng, progress)

    def _representable(self, sample: Sample) -> Sample:
        """Return the sample with factors that float64 can apply to the user's weights."""
        users_weights = self._source.weights[sample.rows]
        return Sample(sample.rows, representable(users_weights, sample.factors))

    @cached_property
    def _permutation(self) -> Ints | None:
        return breadth_first_permutation(self._graph)

    @cached_property
    def _operand(self) -> Operand:
        """A renumbered copy for products with all edges. A plain sample never builds it."""
        return self._standard_operand.renumbered(self._permutation)

    @property
    def _ordered(self) -> EdgeList:
        """The standardised edges, with their nodes renumbered by `_permutation`."""
        return self._operand.stand_in

    @cached_property
    def _balanced(self) -> BalancedSampler:
        return BalancedSampler(self._graph, balanced_scores(self._graph, self._independent.scores))

    @cached_property
    def _estimator(self) -> ErrorEstimator:
        """Estimates errors against the whole graph, or if that is costly, against the stand-in."""
        return ErrorEstimator(Operand(self._ordered) if self._is_costly else self._operand)
