"""Choosing a sample of any graph, by way of its stand-in. An edge list is its own."""

import math
from dataclasses import InitVar, dataclass
from functools import partial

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
_TIMES_THE_BUDGET, _LEAST_PER_NODE = 5, 48
_PER_NODE_AT_EPSILON_ONE = 22
# Edges grow by three times this share. Tuned: `python -m benchmarks --only kernels`.
_PRODUCT_SHARE_OF_EPSILON = 0.005
# Tuned: `python -m benchmarks --only partitioned`.
_ALLOWANCE = 1.5  # Times a stand-in's estimated error, if the result is not certified.


@dataclass
class GraphSelector:
    """Keeps the latest stand-in with its scores. Nothing is computed before it is needed."""

    graph: Graph
    rng: InitVar[np.random.Generator]
    method: Method = "auto"
    strategy: Strategy = "auto"
    trace: bool = False

    def __post_init__(self, rng: np.random.Generator) -> None:
        self._system_of, self._seed = system_maker(self.strategy), int(rng.integers(2**63))
        self._scheme = UniformThenResample(int(rng.integers(2**63)), self._system_of)
        self._latest: tuple[Request, Selector] | None = None

    @property
    def rounds(self) -> tuple[Round, ...]:
        return () if self._latest is None else self._latest[1].rounds

    def prepare(self, progress: Progress) -> None:
        """Estimate the scores now, unless they depend on the target."""
        if self.graph.is_listed:
            self._selector(Request(0), None, progress)

    def select(
        self,
        target: Target,
        sampling: Sampling,
        rng: np.random.Generator,
        progress: Progress,
        certify: bool = True,
    ) -> Selection:
        (target, request), whole = self._request(target, sampling), self.graph
        if not certify and target.epsilon is not None:
            progress.step("sampling to measure against")
            whole = fresh_sample(self.graph, rng, target.epsilon)
        while True:
            # Independent samples each need a stand-in of their own, to be unbiased.
            selector = self._selector(request, rng if request.is_unbiased else None, progress)
            if whole is self.graph and target.epsilon is not None:
                tolerance = _PRODUCT_SHARE_OF_EPSILON * target.epsilon
                whole = within_tolerance(whole, selector.stand_in, tolerance, rng)
                if slack := whole.product_error:
                    target = Target((target.epsilon - slack) / (1 + slack))
            if whole is not self.graph:
                selector = selector.measured_against(whole, certify or not whole.is_listed)
            try:
                return self._in_order(selector.select(target, sampling, rng, progress))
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
        """From a stand-in of about this size. Raises StandInTooFar if that cannot meet epsilon.

        Its `stand_in_error` is about the least a for which the stand-in lies between exp(-a) and
        exp(a) times the graph. Unless the result is to be certified, that is allowed for.
        """
        log, error = Log(progress, self.trace), 0.0
        stand_in = self.graph.stand_in(Request(size), rng, partial(self._scheme.stand_in, log))
        if target.epsilon is not None and stand_in.replica is not None:
            found = measure(stand_in.edges, stand_in.replica(rng), rng, precision=0.02)
            error = max(math.log(found.upper), -math.log(found.lower), 0)
        operand = Operand.of(self.graph, stand_in) if certify else Operand(stand_in.edges)
        del stand_in  # It holds the survivors too.
        target, scale = self._request(target, sampling)[0], 1.0
        if target.epsilon is not None and (allowance := _ALLOWANCE * error * (not certify)):
            # The ranges of the two stages multiply, and their product is centred.
            if (rest := math.tanh(math.atanh(target.epsilon) - allowance)) <= 0:
                raise StandInTooFar(allowance)
            scale = 2 / ((1 - rest) * math.exp(-allowance) + (1 + rest) * math.exp(allowance))
            target = Target(rest)
        selection = self._scored(operand, rng, log).select(target, sampling, rng, progress)
        sample = selection.sample._replace(factors=scale * selection.sample.factors)
        return selection._replace(sample=sample, stand_in_error=error)

    def proved(self, epsilon: float, rng: np.random.Generator, progress: Progress) -> Selection:
        """Forms the graph, since the proof keeps most edges of most graphs anyway."""
        selector = Selector(Operand(self.graph.formed()), self.method, self._system_of)
        return selector.proved(epsilon, rng, Log(progress, self.trace))

    def _request(self, target: Target, sampling: Sampling) -> tuple[Target, Request]:
        if target.keep is not None:
            target = Target(edges=target.budget(self.graph.count_edges()))
        if self.graph.is_listed:
            return target, Request(0)
        per_node = _PER_NODE_AT_EPSILON_ONE / max(target.epsilon or math.inf, 1e-9) ** 2
        budget, size = target.edges or 0, max(per_node, _LEAST_PER_NODE) * self.graph.n_nodes
        size = int(max(_TIMES_THE_BUDGET * budget, size))
        return target, Request(size, budget, is_unbiased=sampling.is_independent)

    def _selector(
        self, request: Request, rng: np.random.Generator | None, progress: Progress
    ) -> Selector:
        """Without `rng`, always the same one for a request."""
        if rng is None and (latest := self._latest) is not None and latest[0] == request:
            return latest[1]
        self._latest = latest = None  # Frees its memory first.
        log, own = Log(progress, self.trace), rng or np.random.default_rng(self._seed)
        rounds = partial(self._scheme.stand_in, log)
        operand = Operand.of(self.graph, self.graph.stand_in(request, own, rounds))
        self._latest = latest = request, self._scored(operand, own, log)
        return latest[1]

    def _scored(self, operand: Operand, rng: np.random.Generator, log: Log) -> Selector:
        selector = Selector(operand, self.method, self._system_of)
        selector.estimate_scores(rng, log)
        return selector

    def _in_order(self, selection: Selection) -> Selection:
        """That of the graph's list, or else that of the upper triangle of a matrix."""
        if self.graph.is_listed:
            return selection
        kept = selection.source.take(selection.sample.rows).upward()
        order = np.argsort(pair_keys(kept.n_nodes, kept.u, kept.v), kind="stable")
        sample = Sample(np.arange(kept.n_edges), selection.sample.factors[order])
        return selection._replace(source=kept.take(order), sample=sample)


def system_maker(strategy: Strategy) -> SystemMaker:
    """For the solves behind scores."""
    check_strategy(strategy)
    return partial(RoughSystem, strategy=strategy, sparsify=to_precondition)


def to_precondition(graph: EdgeList, has_ground: bool = False) -> EdgeList:
    """A sparsifier, the same each time. Edges to the ground stand for a diagonal, and all stay."""
    ground, rng = graph.n_nodes - 1 if has_ground else -1, np.random.default_rng(0)
    is_tie = (graph.u == ground) | (graph.v == ground)
    selector = GraphSelector(graph.take(~is_tie) if has_ground else graph, rng)
    target = Target(edges=EDGES_PER_NODE * graph.n_nodes)
    selection = selector.select(target, Sampling(), rng, Progress(False))
    return selection.kept().joined(graph.take(is_tie))
