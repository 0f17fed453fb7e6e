"""The edges that a sample is drawn from, with their leverage scores.

They are the edges of a graph's stand-in, which for an edge list is the list itself. All work is
done in standard units, so that a change of unit does not change which edges are drawn.
"""

import math

import numpy as np

from .._graph.connectivity import any_forest
from .._graph.edge_list import EdgeList
from .._graph.operand import Operand
from .._graph.ordering import breadth_first_permutation
from .._graph.scaling import STANDARD_ROUNDING, has_lost_digits, representable, standardised
from .._measure.estimator import ErrorEstimator
from .._runtime.caching import cached_property
from .._runtime.types import Floats, Ints
from .._solver.system import SystemMaker
from .descent.effort import Sampling
from .given_scores import GivenScores, as_leverage_scores
from .safeguards import WaryBalancedSampler, WaryIndependentSampler
from .sampling.rates import Sample
from .sampling.samplers import BalancedSampler, IndependentSampler, Sampler, balanced_scores
from .scores.incidence_matrix import IncidenceMatrix
from .scores.log import Log, Round
from .scores.proved import proved_sample
from .scores.rounds import UniformThenResample
from .scores.schemes import Method, direct, method_that_ran, read_method
from .settings import Settings


class Candidates:
    """The edges of an operand's stand-in, in the user's units as `source` and in ours as `graph`.

    After `estimate_scores`, `take_scores` or `proved_sample`, `rounds` and `method` say what ran.
    """

    rounds: tuple[Round, ...]
    method: Method
    independent: IndependentSampler
    has_given_scores = False
    # Given scores that are all equal are a baseline, so nothing improves on their chances unasked.
    is_uniform = False

    def __init__(self, operand: Operand, system_of: SystemMaker, settings: Settings) -> None:
        self.settings = settings
        self.operand = operand
        self.source = operand.stand_in
        self.graph = standardised(operand.stand_in)
        self._system_of = system_of

    def estimate_scores(self, method: Method, rng: np.random.Generator, log: Log) -> None:
        """Score every edge. `log` may already hold the rounds that drew the stand-in."""
        n_earlier_rounds = len(log.rounds)
        self.independent = IndependentSampler(self.graph, self._run_scheme(method, rng, log))
        self.rounds = tuple(log.rounds)
        self.method = method_that_ran(method, self.rounds[n_earlier_rounds:], self.graph.n_edges)
        if n_earlier_rounds and self.method == "direct" and method != "direct":
            # The stand-in was too small to sample, but the default rounds drew it.
            self.method = "auto"

    def take_scores(self, given: GivenScores) -> None:
        """Sample by these scores, and estimate none."""
        scores = as_leverage_scores(given.values, len(any_forest(self.graph).edges))
        self.independent = WaryIndependentSampler(self.graph, scores)
        self.has_given_scores = True
        self.is_uniform = bool((scores == scores[:1]).all())
        self.rounds = ()
        self.method = given.name

    def proved_sample(
        self, method: Method, epsilon: float, rng: np.random.Generator, log: Log
    ) -> Sample:
        """Draw a sample whose error is proved, by rounds with the paper's constants.

        The rounds of "auto" have no proof, so halving takes their place.
        """
        if method == "auto":
            method = "halving"
        epsilon -= 2 * STANDARD_ROUNDING
        sample = proved_sample(self._logged_matrix(log), read_method(method), epsilon, rng, log)
        reweighted_rows = sample.rows[sample.factors != 1]
        if has_lost_digits(self.source.weights[reweighted_rows]):
            raise ValueError(
                "some weights are so close to zero that float64 rounds them coarsely, which the "
                "proof does not cover; multiply all weights by a common factor, or drop proved=True"
            )
        self.rounds = tuple(log.rounds)
        self.method = method_that_ran(method, log.rounds, self.graph.n_edges)
        return sample

    def sampler(self, sampling: Sampling) -> Sampler:
        return self.independent if sampling.is_independent else self.balanced

    def representable(self, sample: Sample) -> Sample:
        """Return the sample with factors that float64 can apply to the user's weights."""
        users_weights = self.source.weights[sample.rows]
        return Sample(sample.rows, representable(users_weights, sample.factors))

    def in_our_terms(self, operand: Operand) -> Operand:
        """Return an operand whose stand-in is `source`, in the units and order of `ordered`."""
        return operand.in_units_of(self.graph).renumbered(self._permutation)

    @cached_property
    def balanced(self) -> BalancedSampler:
        scores = self.independent.scores
        settings = self.settings.sampler
        if not self.is_uniform:
            scores = balanced_scores(self.graph, scores, settings)
        kind = WaryBalancedSampler if self.has_given_scores else BalancedSampler
        return kind(self.graph, scores, settings)

    @cached_property
    def ordered(self) -> EdgeList:
        """`graph` with its nodes in an order for quick products. A plain sample never builds it."""
        return Operand(self.graph).renumbered(self._permutation).stand_in

    @cached_property
    def estimator(self) -> ErrorEstimator:
        """Estimates the errors of samples against all the candidates."""
        return ErrorEstimator(Operand(self.ordered))

    @cached_property
    def _permutation(self) -> Ints | None:
        return breadth_first_permutation(self.graph)

    def _run_scheme(self, method: Method, rng: np.random.Generator, log: Log) -> Floats:
        """Return the scores. "auto" samples a dense graph, and solves with all of a sparse one."""
        if method != "auto":
            return read_method(method)(self._logged_matrix(log), rng, log)
        if not self.settings.rounds.is_dense(self.graph):
            return direct(self._logged_matrix(log), rng, log)
        self._prepare_log(log, None)
        seed = int(rng.integers(2**63))
        scheme = UniformThenResample(seed, self._system_of, self.settings.rounds)
        return scheme.scores(self.graph, rng, log)

    def _logged_matrix(self, log: Log) -> IncidenceMatrix:
        """Return the graph's incidence matrix, and prepare `log` for rounds on it."""
        matrix = IncidenceMatrix(self.ordered, self._system_of)
        self._prepare_log(log, self._permutation)
        return matrix

    def _prepare_log(self, log: Log, new_index: Ints | None) -> None:
        """Have `log` time and trace rounds on the standardised graph, with nodes at `new_index`."""

        def in_users_terms(graph: EdgeList) -> EdgeList:
            our_unit = self.graph.weights.max(initial=0)
            users_unit = self.source.weights.max(initial=0)
            weights = np.maximum(graph.weights / our_unit * users_unit, math.ulp(0.0))
            old_index = np.arange(graph.n_nodes) if new_index is None else np.argsort(new_index)
            return graph.reweighted(weights).renumbered(old_index, self.source.labels)

        log.in_users_terms = in_users_terms
        log.restart_clock()
