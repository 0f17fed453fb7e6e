"""The driver, which takes any kind of graph to a sample that meets a budget or an error.

1. Get a *stand-in*: an edge list of linear size that is close to the graph, and larger than the
   sample will be. An edge list is its own stand-in.
2. Estimate the leverage scores of its edges, which are the *candidates*, unless scores are given.
3. For a budget, draw one sample of that size by the scores. For an error, measure samples until
   the smallest that passes is found. Either may be improved by a descent.

The first two steps both run the paper's rounds: sample uniformly, solve on the sample, score every
edge, resample (`scores/rounds.py`). The promise of epsilon rests on the measurement alone, so poor
scores only cost edges. If not even the whole stand-in passes, a larger one is drawn.
"""

import math
from dataclasses import InitVar, dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from .._graph.base import WHOLE, Graph, Request
from .._graph.edge_arrays import pair_keys
from .._graph.edge_list import EdgeList
from .._graph.operand import Operand
from .._measure.estimator import ErrorEstimator
from .._runtime.options import Target
from .._runtime.progress import Progress
from .._solver.builder import Strategy
from .._solver.cost_model import EDGES_PER_NODE
from .._solver.preconditioners import check_strategy
from .._solver.system import System, SystemMaker
from .candidates import Candidates
from .descent.effort import Effort, Sampling
from .descent.optimizer import Optimizer, rough_proxy
from .given_scores import GivenScores
from .judges import Judge, StandInTooFar, judge_of
from .measuring import error_of_stand_in
from .safeguards import WaryOptimizer
from .sampling.rates import Sample
from .sampling.samplers import NestedDraws
from .scores.log import Log, Round
from .scores.rounds import UniformThenResample
from .scores.schemes import Method
from .search import Trial, random_model, smallest_sample
from .settings import Settings
from .stand_ins import fresh_sample, within_tolerance

# The stand-in's size. To find these again, see the error against the time in
# `python -m benchmarks --only unformed`.
_TIMES_THE_BUDGET = 5  # It has at least this many edges for each one that is to be kept.
_LEAST_PER_NODE = 48  # It has at least this many edges a node.
_PER_NODE_AT_EPSILON_ONE = 22  # For an error, it has at least this over epsilon squared a node.
_PRODUCT_SHARE_OF_EPSILON = 0.005  # Approximate products may use so much. It costs 1.5% more edges.
# An uncertified result leaves room for this times its stand-in's estimated error. To find it again,
# see the true errors in `python -m benchmarks --only partitioned`.
_ALLOWANCE = 1.5


class Selection(NamedTuple):
    """A sample of the rows of `source`, which is in the user's units."""

    source: EdgeList
    sample: Sample
    rounds: tuple[Round, ...]
    method: Method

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


@dataclass
class Driver:
    """Selects samples of a graph, and keeps the latest `candidates` for the next one.

    With `most_edges`, it holds no sample but one stand-in of about that size. Nothing else can then
    tell how far the stand-in is from the graph, so its `stand_in_error` is estimated.
    Only a graph that is an edge list can have `given` scores.
    """

    graph: Graph
    rng: InitVar[np.random.Generator]
    method: Method = "auto"
    strategy: Strategy = "auto"
    trace: bool = False
    most_edges: int | None = None
    settings: Settings = field(default_factory=Settings)
    given: GivenScores | None = None

    def __post_init__(self, rng: np.random.Generator) -> None:
        self._system_of = system_maker(self.strategy)
        self._seed = int(rng.integers(2**63))
        self._scheme = UniformThenResample(
            int(rng.integers(2**63)), self._system_of, self.settings.rounds
        )
        self._request: Request | None = None
        self.candidates: Candidates | None = None
        self.stand_in_error = 0.0

    def prepare(self, progress: Progress) -> None:
        """Estimate the scores now, if even the smallest request gets the whole graph."""
        if self.graph.granted(Request(0)) == WHOLE:
            self._candidates_for(WHOLE, None, progress)

    def select(
        self,
        target: Target,
        sampling: Sampling,
        rng: np.random.Generator,
        progress: Progress,
        certify: bool = True,
    ) -> Selection:
        """Choose a sample that meets the target.

        Raises StandInTooFar if `most_edges` are too few for the target's epsilon.
        """
        if target.keep is not None:
            target = Target(edges=target.budget(self.graph.count_edges()))
        request = self._request_for(target, sampling)
        while True:
            candidates = self._candidates_for(request, rng, progress)
            try:
                if target.epsilon is None:
                    budget = target.budget(candidates.graph.n_edges)
                    sample = _sample_of_size(candidates, budget, sampling, rng, progress)
                else:
                    judge, epsilon, scale = self._judge(candidates, target.epsilon, certify, rng)
                    sample = _smallest_sample(candidates, judge, epsilon, sampling, rng, progress)
                    sample = Sample(sample.rows, scale * sample.factors)
                return self._in_edge_order(candidates, sample)
            except StandInTooFar:
                if self.most_edges is not None:
                    raise
                request = request._replace(size=4 * request.size)

    def proved(self, epsilon: float, rng: np.random.Generator, progress: Progress) -> Selection:
        """Choose a sample whose error is proved.

        This forms the graph, since the proof keeps most edges of most graphs anyway.
        """
        candidates = Candidates(Operand(self.graph.formed()), self._system_of, self.settings)
        sample = candidates.proved_sample(self.method, epsilon, rng, Log(progress, self.trace))
        return Selection(candidates.source, sample, candidates.rounds, candidates.method)

    def _request_for(self, target: Target, sampling: Sampling) -> Request:
        """Return the request for a stand-in that is large enough for this budget or error."""
        if self.most_edges is not None:
            return Request(self.most_edges, has_replica=target.epsilon is not None)
        per_node: float = _LEAST_PER_NODE
        if target.epsilon:
            per_node = max(_PER_NODE_AT_EPSILON_ONE / max(target.epsilon, 1e-9) ** 2, per_node)
        budget = target.edges or 0
        size = int(max(_TIMES_THE_BUDGET * budget, per_node * self.graph.n_nodes))
        return self.graph.granted(Request(size, budget, is_unbiased=sampling.is_independent))

    def _candidates_for(
        self, request: Request, rng: np.random.Generator | None, progress: Progress
    ) -> Candidates:
        """Draw a stand-in and score its edges.

        A request always gets the same one, except that an unbiased sample needs one of its own.
        """
        if rng is None or not request.is_unbiased:
            if self.candidates is not None and self._request == request:
                return self.candidates
            rng = np.random.default_rng(self._seed)
        self.candidates = None  # The old stand-in is freed before the new one is drawn.
        log = Log(progress, self.trace)

        stand_in = self.graph.stand_in(request, rng, partial(self._scheme.stand_in, log))
        self.stand_in_error = error_of_stand_in(stand_in, rng)
        candidates = Candidates(Operand.of(self.graph, stand_in), self._system_of, self.settings)
        del stand_in  # Its replica would keep the survivors of the last pass in memory.

        if self.given is None:
            candidates.estimate_scores(self.method, rng, log)
        else:
            candidates.take_scores(self.given)
        self._request = request
        self.candidates = candidates
        return candidates

    def _judge(
        self, candidates: Candidates, epsilon: float, certify: bool, rng: np.random.Generator
    ) -> tuple[Judge, float, float]:
        """Return a judge, the error that it may allow, and a factor for the winner's weights."""
        whole = candidates.operand
        if not certify and self.most_edges is not None:
            return Judge(candidates), *_leave_room(epsilon, _ALLOWANCE * self.stand_in_error)
        if not certify:
            second_sample = whole.with_graph(lambda graph, _: fresh_sample(graph, rng, epsilon))
            if second_sample is not whole:
                return judge_of(candidates, second_sample, is_sample=True), epsilon, 1.0
        # Products may be approximated, and their error is then taken out of epsilon.
        tolerance = _PRODUCT_SHARE_OF_EPSILON * epsilon
        whole = within_tolerance(whole, tolerance, rng)
        slack = whole.product_error
        judge = judge_of(candidates, whole, is_last=self.most_edges is not None)
        return judge, (epsilon - slack) / (1 + slack), 1.0

    def _in_edge_order(self, candidates: Candidates, sample: Sample) -> Selection:
        """Order the edges as in the graph's list, or else as in the upper triangle of a matrix."""
        source = candidates.source
        if source is not self.graph:
            kept = source.take(sample.rows).upward()
            order = np.argsort(pair_keys(kept.n_nodes, kept.u, kept.v), kind="stable")
            source = kept.take(order)
            sample = Sample(np.arange(kept.n_edges), sample.factors[order])
        return Selection(source, sample, candidates.rounds, candidates.method)


def _sample_of_size(
    candidates: Candidates,
    size: int,
    sampling: Sampling,
    rng: np.random.Generator,
    progress: Progress,
) -> Sample:
    """Draw `size` edges, and improve them by as much descent as the effort allows."""
    graph = candidates.graph
    # As many edges as nodes are always enough, and then no forest need be found.
    if size < graph.n_nodes and size < candidates.independent.rank:
        least = candidates.independent.rank
        raise ValueError(
            f"a budget of {size} edges cannot keep the graph's components connected: the "
            f"minimum is a spanning forest of {least} edges; pass edges={least} or more"
        )
    sampler = candidates.sampler(sampling)
    sample = candidates.representable(sampler.draw(size, rng))
    if size >= graph.n_edges or sampling.is_independent:
        return sample

    # A few isolated nodes count, as they do in a user's `4 * n`; a crowd of them does not.
    n_nodes = min(graph.n_nodes, 1.1 * np.count_nonzero(graph.degrees))
    default = Effort(0) if candidates.is_uniform else Effort.for_budget(size / n_nodes)
    asked = default if sampling.effort is None else sampling.effort
    # A high effort starts from the default's result, so that it is never worse.
    efforts = [default, asked] if asked.level > 1 else [asked]
    for effort in efforts:
        if effort.level == 0:
            continue
        # A proxy that is drawn by given scores may be nothing like the graph.
        may_use_proxy = effort.level <= 1 and not candidates.has_given_scores
        proxy = rough_proxy(sampler, size, rng) if may_use_proxy else None
        if proxy is None:
            estimator = judge_of(candidates, candidates.operand).estimator
        else:
            estimator = ErrorEstimator(Operand(candidates.ordered.sampled(*proxy)))
        optimizer = _optimizer(candidates, estimator, rng, progress)
        sample = optimizer.improved(sample, effort, candidates.source.weights)
    return sample


def _smallest_sample(
    candidates: Candidates,
    judge: Judge,
    epsilon: float,
    sampling: Sampling,
    rng: np.random.Generator,
    progress: Progress,
) -> Sample:
    """Return a small sample whose error is at most epsilon.

    An effort of 0 searches among random samples. One of up to 1 descends, and searches only if the
    descent finds nothing. A higher one does both, and keeps the smaller sample.
    """
    sampler = candidates.sampler(sampling)
    level = 0 if sampling.effort is None else sampling.effort.level
    start_trial = judge.trials(epsilon, sampling, rng, progress)
    model = random_model(sampler, sampler.rank, epsilon)
    nested_draws = None if sampling.is_independent else NestedDraws(candidates.balanced, rng)

    def random_trial(size: int) -> Trial:
        if nested_draws is None:
            return start_trial(sampler.draw(size, rng))
        sample, is_nested = nested_draws.draw(size)
        return start_trial(sample, resembles_latest=is_nested)

    winners = []
    if level > 1:
        winners.append(smallest_sample(judge.with_margin(model), random_trial, epsilon))
    if level > 0:
        descent_model = judge.with_margin(model, is_descended=True)
        descended = _optimizer(candidates, judge.estimator, rng, progress).within(
            epsilon, Effort(level), descent_model, start_trial, judge.calibration
        )
        if descended is not None:
            winners.append(descended)
    if not winners:
        winners.append(smallest_sample(judge.with_margin(model), random_trial, epsilon))
    smallest = min(winners, key=lambda sample: len(sample.rows))
    return judge.confirmed(smallest, epsilon, start_trial)


def _optimizer(
    candidates: Candidates, estimator: ErrorEstimator, rng: np.random.Generator, progress: Progress
) -> Optimizer:
    """Return an optimizer that fits samples to the estimator's graph."""
    samplers = candidates.balanced, candidates.independent
    settings = candidates.settings.descent
    kind = WaryOptimizer if candidates.has_given_scores else Optimizer
    return kind(candidates.ordered, *samplers, estimator, rng, progress, settings)


def _leave_room(epsilon: float, allowance: float) -> tuple[float, float]:
    """Return the error that a sample of a stand-in may have, and the scale for its weights.

    The stand-in is taken to lie between exp(-allowance) and exp(allowance) times the graph. The
    ranges of the two stages multiply, and the scale centres their product on 1.
    """
    if allowance == 0:
        return epsilon, 1.0
    rest = math.tanh(math.atanh(epsilon) - allowance)
    if rest <= 0:
        raise StandInTooFar(allowance)
    lower = (1 - rest) * math.exp(-allowance)
    upper = (1 + rest) * math.exp(allowance)
    return rest, 2 / (lower + upper)


def system_maker(strategy: Strategy) -> SystemMaker:
    """Return what builds the systems for the solves behind scores."""
    check_strategy(strategy)
    return partial(System.rough, strategy=strategy, sparsify=to_precondition)


def to_precondition(graph: EdgeList, has_ground: bool = False) -> EdgeList:
    """Return a sparsifier to precondition with, which is the same each time.

    Edges to the ground, which is the last node, stand for a diagonal and are all kept.
    """
    ground = graph.n_nodes - 1 if has_ground else -1
    is_tie = (graph.u == ground) | (graph.v == ground)
    rng = np.random.default_rng(0)
    driver = Driver(graph.take(~is_tie) if has_ground else graph, rng)
    target = Target(edges=EDGES_PER_NODE * graph.n_nodes)
    selection = driver.select(target, Sampling(), rng, Progress(False))
    return selection.kept().joined(graph.take(is_tie))
