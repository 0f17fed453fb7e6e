"""Choosing a sample of a graph that is never formed, by way of a stand-in of linear size."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._graph.edge_list import EdgeList
from .._graph.unformed.base import UnformedGraph
from .._measure.estimator import Calibration, ErrorEstimator, RitzBounds, StandInBounds
from .._sampling.rates import Sample
from .._scores.rounds import Log
from .._scores.schemes import Scheme
from .._scores.streaming import StreamingScheme
from .._solver.unformed import UnformedLaplacian, WholeGraph
from .._utils.options import Target
from .._utils.progress import Progress
from .search import Bounds, SizeModel
from .selector import Selection, Selector

# The stand-in's size. Tuned: `python -m benchmarks --only unformed`, on error against time.
_TIMES_THE_BUDGET, _LEAST_PER_NODE = 5, 48
_PER_NODE_AT_EPSILON_ONE = 22
_GROWTH = 4  # After a stand-in has proved too far from the whole graph.
# A stand-in that was drawn at rate r adds about this over r to the square of a sample's error.
_VARIANCE = 2.0
_MARGIN = 0.025  # Wider than in memory, since each step of a certificate is a pass.


class UnformedSelector:
    """Makes the first round of the streaming scheme, and the second when the target is known."""

    def __init__(
        self, graph: UnformedGraph, scheme: Scheme, rng: np.random.Generator, log: Log
    ) -> None:
        self._graph, self._scheme, self._seed = graph, scheme, int(rng.integers(2**63))
        self._latest: tuple[tuple[int, int], Selector] | None = None
        self._streaming = None
        if not graph.fits_in(_LEAST_PER_NODE * graph.n_nodes):
            self._streaming = StreamingScheme(graph, rng, log)
        self.rounds = tuple(log.rounds)

    def select(
        self, target: Target, sampling: str, rng: np.random.Generator, progress: Progress
    ) -> Selection:
        graph = self._graph
        if target.keep is not None:
            target = Target(edges=target.budget(graph.count_edges()))
        budget = target.edges or 0
        per_node = _PER_NODE_AT_EPSILON_ONE / max(target.epsilon or math.inf, 1e-9) ** 2
        size = int(max(_TIMES_THE_BUDGET * budget, max(per_node, _LEAST_PER_NODE) * graph.n_nodes))
        with graph.passes.shown(progress):
            while True:
                selector = self._selector(size, budget, sampling, rng, progress)
                try:
                    selection = selector.select(target, sampling, rng, progress)
                except StandInTooFar:
                    size *= _GROWTH
                else:
                    return _in_row_order(selection._replace(rounds=self.rounds + selection.rounds))

    def proved(self, epsilon: float, rng: np.random.Generator) -> Selection:
        """Forms the graph, since the proof keeps most edges of most graphs anyway."""
        return self._formed_selector(Log(Progress(False))).proved(epsilon, rng)

    def _selector(
        self, size: int, budget: int, sampling: str, rng: np.random.Generator, progress: Progress
    ) -> Selector:
        """The latest is kept. Independent samples each need their own, to be unbiased."""
        log = Log(progress)
        if sampling == "independent":
            return self._new_selector(size, budget, False, rng, log)
        latest = self._latest
        if latest is None or latest[0] != (size, budget):
            self._latest = latest = None  # Frees its memory first.
            own = np.random.default_rng(self._seed)
            latest = (size, budget), self._new_selector(size, budget, True, own, log)
            self._latest = latest
        return latest[1]

    def _new_selector(
        self, size: int, budget: int, restores_degrees: bool, rng: np.random.Generator, log: Log
    ) -> Selector:
        graph, uniform = self._graph, 0
        while self._streaming is not None and not graph.fits_in(size + uniform):
            stand_in = self._streaming.stand_in(size, rng, log, uniform)
            edges = graph.in_users_units(stand_in.graph if restores_degrees else stand_in.unbiased)
            rate = stand_in.survivors.rate
            del stand_in
            if edges.n_edges >= budget:
                return StandInSelector(edges, graph, rate, self._scheme, rng, log)
            # Nearly all weights are negligible, or the graph has fewer edges than terms.
            if graph.count_edges() <= size:
                break
            uniform = max(2 * budget, _GROWTH * uniform)
        return self._formed_selector(log)

    def _formed_selector(self, log: Log) -> Selector:
        return Selector(self._graph.formed(), self._scheme, np.random.default_rng(self._seed), log)


def selector_for(
    graph: EdgeList | UnformedGraph, scheme: Scheme, rng: np.random.Generator, log: Log
) -> Selector | UnformedSelector:
    if isinstance(graph, EdgeList):
        return Selector(graph, scheme, rng, log)
    return UnformedSelector(graph, scheme, rng, log)


class StandInTooFar(Exception):
    """Not even the whole stand-in is within epsilon of the graph."""


class StandInSelector(Selector):
    """Samples come from the stand-in, and their errors are certified against the whole graph."""

    def __init__(
        self,
        stand_in: EdgeList,
        whole: UnformedGraph,
        rate: float,
        scheme: Scheme,
        rng: np.random.Generator,
        log: Log,
    ) -> None:
        super().__init__(stand_in, scheme, rng, log)
        factor = self._graph.weight_range[1] / (stand_in.weight_range[1] * whole.scale)
        self._whole = WholeGraph.of(whole, factor).renumbered(self._permutation)
        self._rate, self._is_cheap = rate, whole.product_cost < stand_in.n_edges

    def _within(
        self, epsilon: float, sampling: str, rng: np.random.Generator, progress: Progress
    ) -> Sample:
        sample = super()._within(epsilon, sampling, rng, progress)
        if len(sample.rows) < self._graph.n_edges:
            return sample
        trial = self._judge(epsilon, sampling, rng, progress)(sample)
        if (certified := trial.certified(epsilon, _MARGIN)) is None:
            raise StandInTooFar
        return certified

    def _with_margin(self, model: SizeModel, is_random: bool) -> SizeModel:
        if self._is_cheap:
            return super()._with_margin(model, is_random)
        return model._replace(margin=_MARGIN)

    def _bounds_maker(self, epsilon: float) -> Callable[[RitzBounds], Bounds]:
        if self._is_cheap:
            return super()._bounds_maker(epsilon)
        laplacian = UnformedLaplacian(self._whole, self._estimator.laplacian.coordinates)
        calibration = Calibration((1 + _VARIANCE / self._rate / math.atanh(epsilon) ** 2) ** 0.5)
        return lambda bounds: StandInBounds(bounds, laplacian, calibration)

    @cached_property
    def _estimator(self) -> ErrorEstimator:
        whole = self._whole if self._is_cheap else None
        return ErrorEstimator(self._ordered, whole)


def _in_row_order(selection: Selection) -> Selection:
    """Each edge from its smaller end, and sorted, as in the upper triangle of a matrix."""
    kept = selection.source.take(selection.sample.rows).upward()
    order = np.lexsort((kept.v, kept.u))
    sample = Sample(np.arange(kept.n_edges), selection.sample.factors[order])
    return selection._replace(source=kept.take(order), sample=sample)
