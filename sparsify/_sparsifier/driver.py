"""Choosing a sample of any graph, by way of its stand-in.

A graph that is never formed is first reduced to a stand-in: an edge list of linear size that is
close to it, and larger than the sample will be. A `Selector` then samples that list. If not even
the whole stand-in meets epsilon, a larger one is drawn. An edge list is its own stand-in.
"""

import math
from dataclasses import InitVar, dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .._graph.base import Graph, Request
from .._graph.edge_arrays import pair_keys
from .._graph.edge_list import EdgeList
from .._graph.operand import Operand
from .._runtime.options import Target
from .._runtime.progress import Progress
from .._solver.builder import Strategy
from .._solver.cost_model import EDGES_PER_NODE
from .._solver.preconditioners import check_strategy
from .._solver.system import RoughSystem, SystemMaker
from .descent.effort import Sampling
from .measuring import measure
from .sampling.rates import Sample
from .scores.log import Log, Round
from .scores.rounds import UniformThenResample
from .scores.schemes import Method
from .selector import Selection, Selector, StandInTooFar
from .stand_ins import fresh_sample, within_tolerance

# The stand-in's size. Tuned: `python -m benchmarks --only unformed`, on error against time.
_TIMES_THE_BUDGET = 5  # It has at least this many edges for each one that is to be kept.
_LEAST_PER_NODE = 48  # It has at least this many edges a node.
_PER_NODE_AT_EPSILON_ONE = 22  # For an error, it has at least this over epsilon squared a node.
# The share of epsilon that approximate products may use. Edges grow by three times this share.
# Tuned: `python -m benchmarks --only kernels`.
_PRODUCT_SHARE_OF_EPSILON = 0.005
# Tuned: `python -m benchmarks --only partitioned`.
_ALLOWANCE = 1.5  # An uncertified result leaves room for this times its stand-in's estimated error.


class _ScoredStandIn(NamedTuple):
    """A selector, and the request that its stand-in was drawn for."""

    request: Request
    selector: Selector


@dataclass
class GraphSelector:
    """Selects samples of any kind of graph.

    It keeps the latest stand-in with its scores. Nothing is computed before it is needed.
    """

    graph: Graph
    rng: InitVar[np.random.Generator]
    method: Method = "auto"
    strategy: Strategy = "auto"
    trace: bool = False

    def __post_init__(self, rng: np.random.Generator) -> None:
        self._system_of = system_maker(self.strategy)
        self._seed = int(rng.integers(2**63))
        self._scheme = UniformThenResample(int(rng.integers(2**63)), self._system_of)
        self._latest: _ScoredStandIn | None = None

    @property
    def rounds(self) -> tuple[Round, ...]:
        if self._latest is None:
            return ()
        return self._latest.selector.rounds

    def prepare(self, progress: Progress) -> None:
        """Estimate the scores now, unless they depend on the target."""
        if self.graph.is_listed:
            self._selector_for(Request(0), None, progress)

    def select(
        self,
        target: Target,
        sampling: Sampling,
        rng: np.random.Generator,
        progress: Progress,
        certify: bool = True,
    ) -> Selection:
        """Choose a sample that meets the target, from as large a stand-in as that takes."""
        target = self._with_share_as_budget(target)
        request = self._request_for(target, sampling)
        whole = self.graph  # Errors are measured against this.
        if not certify and target.epsilon is not None:
            progress.step("sampling to measure against")
            whole = fresh_sample(self.graph, rng, target.epsilon)
        while True:
            # Independent samples each need a stand-in of their own, to be unbiased.
            selector = self._selector_for(request, rng if request.is_unbiased else None, progress)
            if whole is self.graph and target.epsilon is not None:
                # Products may be approximated, and their error is then taken out of epsilon.
                tolerance = _PRODUCT_SHARE_OF_EPSILON * target.epsilon
                whole = within_tolerance(whole, selector.stand_in, tolerance, rng)
                slack = whole.product_error
                if slack:
                    target = Target((target.epsilon - slack) / (1 + slack))
            if whole is not self.graph:
                selector = selector.measured_against(whole, certify or not whole.is_listed)
            try:
                return self._in_edge_order(selector.select(target, sampling, rng, progress))
            except StandInTooFar:
                request = request._replace(size=4 * request.size)

    def select_within(
        self,
        size: int,
        certify: bool,
        target: Target,
        sampling: Sampling,
        rng: np.random.Generator,
        progress: Progress,
    ) -> Selection:
        """Choose a sample from a stand-in of about `size` edges.

        Raises StandInTooFar if that stand-in cannot meet epsilon. The result's `stand_in_error` is
        about the least a for which the stand-in lies between exp(-a) and exp(a) times the graph.
        Unless the result is to be certified, epsilon is narrowed to leave room for that error.
        """
        log = Log(progress, self.trace)
        stand_in = self.graph.stand_in(Request(size), rng, partial(self._scheme.stand_in, log))
        stand_in_error = 0.0
        if target.epsilon is not None and stand_in.replica is not None:
            measured = measure(stand_in.edges, stand_in.replica(rng), rng, precision=0.02)
            stand_in_error = max(math.log(measured.upper), -math.log(measured.lower), 0)
        operand = Operand.of(self.graph, stand_in) if certify else Operand(stand_in.edges)
        del stand_in  # Its replica would keep the survivors of the last pass in memory.

        target = self._with_share_as_budget(target)
        scale = 1.0
        if target.epsilon is not None and not certify and stand_in_error > 0:
            epsilon, scale = _leave_room(target.epsilon, _ALLOWANCE * stand_in_error)
            target = Target(epsilon)
        selection = self._scored_selector(operand, rng, log).select(target, sampling, rng, progress)
        sample = selection.sample._replace(factors=scale * selection.sample.factors)
        return selection._replace(sample=sample, stand_in_error=stand_in_error)

    def proved(self, epsilon: float, rng: np.random.Generator, progress: Progress) -> Selection:
        """Choose a sample whose error is proved.

        This forms the graph, since the proof keeps most edges of most graphs anyway.
        """
        selector = Selector(Operand(self.graph.formed()), self.method, self._system_of)
        return selector.proved(epsilon, rng, Log(progress, self.trace))

    def _with_share_as_budget(self, target: Target) -> Target:
        """Turn a share to keep into a number of edges, since it is a share of the whole graph."""
        if target.keep is None:
            return target
        return Target(edges=target.budget(self.graph.count_edges()))

    def _request_for(self, target: Target, sampling: Sampling) -> Request:
        """Return the request for a stand-in that is large enough for this budget or error."""
        if self.graph.is_listed:
            return Request(0)
        per_node: float = _LEAST_PER_NODE
        if target.epsilon:
            per_node = max(_PER_NODE_AT_EPSILON_ONE / max(target.epsilon, 1e-9) ** 2, per_node)
        budget = target.edges or 0
        size = int(max(_TIMES_THE_BUDGET * budget, per_node * self.graph.n_nodes))
        return Request(size, budget, is_unbiased=sampling.is_independent)

    def _selector_for(
        self, request: Request, rng: np.random.Generator | None, progress: Progress
    ) -> Selector:
        """Draw and score a stand-in. Without `rng`, a request always gets the same one."""
        if rng is None:
            latest = self._latest
            if latest is not None and latest.request == request:
                return latest.selector
            del latest
            rng = np.random.default_rng(self._seed)
        self._latest = None  # The old stand-in is freed before the new one is drawn.
        log = Log(progress, self.trace)
        rounds = partial(self._scheme.stand_in, log)
        operand = Operand.of(self.graph, self.graph.stand_in(request, rng, rounds))
        selector = self._scored_selector(operand, rng, log)
        self._latest = _ScoredStandIn(request, selector)
        return selector

    def _scored_selector(self, operand: Operand, rng: np.random.Generator, log: Log) -> Selector:
        selector = Selector(operand, self.method, self._system_of)
        selector.estimate_scores(rng, log)
        return selector

    def _in_edge_order(self, selection: Selection) -> Selection:
        """Order the edges as in the graph's list, or else as in the upper triangle of a matrix."""
        if self.graph.is_listed:
            return selection
        kept = selection.source.take(selection.sample.rows).upward()
        order = np.argsort(pair_keys(kept.n_nodes, kept.u, kept.v), kind="stable")
        sample = Sample(np.arange(kept.n_edges), selection.sample.factors[order])
        return selection._replace(source=kept.take(order), sample=sample)


def _leave_room(epsilon: float, allowance: float) -> tuple[float, float]:
    """Return the error that a sample of a stand-in may have, and the scale for its weights.

    The stand-in is taken to lie between exp(-allowance) and exp(allowance) times the graph. The
    ranges of the two stages multiply, and the scale centres their product on 1.
    """
    rest = math.tanh(math.atanh(epsilon) - allowance)
    if rest <= 0:
        raise StandInTooFar(allowance)
    lower = (1 - rest) * math.exp(-allowance)
    upper = (1 + rest) * math.exp(allowance)
    return rest, 2 / (lower + upper)


def system_maker(strategy: Strategy) -> SystemMaker:
    """Return what builds the systems for the solves behind scores."""
    check_strategy(strategy)
    return partial(RoughSystem, strategy=strategy, sparsify=to_precondition)


def to_precondition(graph: EdgeList, has_ground: bool = False) -> EdgeList:
    """Return a sparsifier to precondition with, which is the same each time.

    Edges to the ground, which is the last node, stand for a diagonal and are all kept.
    """
    ground = graph.n_nodes - 1 if has_ground else -1
    is_tie = (graph.u == ground) | (graph.v == ground)
    rng = np.random.default_rng(0)
    selector = GraphSelector(graph.take(~is_tie) if has_ground else graph, rng)
    target = Target(edges=EDGES_PER_NODE * graph.n_nodes)
    selection = selector.select(target, Sampling(), rng, Progress(False))
    return selection.kept().joined(graph.take(is_tie))
